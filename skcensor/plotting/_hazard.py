"""The fitted failure rate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from skcensor._typing import Seed
from skcensor.estimators._internal import Effort
from skcensor.plotting._axes import one_axes, require_matplotlib
from skcensor.plotting._curves import curves_of, fitted_model
from skcensor.plotting._drawing import Trace, draw_traces, time_axis, trace, whole_test, widened
from skcensor.plotting._legend import add_legend
from skcensor.plotting._style import literal, time_label
from skcensor.plotting._ticks import log_axis, plain_numbers
from skcensor.quantities import Hazard

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_hazard(
    model: Any,
    *,
    group: Any = None,
    cause: Any = None,
    at: Any = None,
    under: str = "test",
    level: float | None = 0.95,
    method: str = "auto",
    time_range: tuple[float, float] | None = None,
    label: Any = None,
    n_resamples: int = 2000,
    random_state: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the fitted failure rate among the survivors, with its band.

    The arguments are those of `plot_survival`. A rate that is infinite at time 0, or a band or a
    component far above the main curves, runs off the top of the axes.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skcensor import LifetimeModel
    >>> from skcensor.plotting import plot_hazard
    >>> model = LifetimeModel("weibull").fit([1.2, 1.9, 2.3, 3.1, 4.4])
    >>> plot_hazard(model, ax=Figure().subplots()).get_ylabel()
    'Hazard (failures per unit of time)'
    """
    require_matplotlib()
    model, effort = fitted_model(model), Effort(n_resamples, random_state=random_state)
    curves = curves_of(model, group, under, cause, at)
    span, log = time_axis(curves, time_range, ax)
    traces = [trace(curve, Hazard, span, level, method, effort, log) for curve in curves]
    needed = np.array([_height_needed(one, span, time_range is None) for one in traces])
    # A component's rate can soar long after its units are gone, and flatten the population's.
    top = min(needed.max(), 2 * needed[[not curve.is_aside for curve in curves]].max()) or 1.0
    ax = one_axes(ax)
    is_new = not ax.has_data()
    if not is_new:
        top, span = max(top, ax.get_ylim()[1]), widened(ax, span, time_range)
    # A band with an infinite limit would not be drawn at all.
    draw_traces(ax, traces, label, lambda hazard: np.minimum(hazard, 1e300 if log else 1e3 * top))
    unit = str(model.table_.attrs.get("unit") or "unit of time")
    per = unit.removesuffix("s") if len(unit) > 3 else unit
    ax.set(xlim=span, xlabel=time_label(model.table_))
    if log:
        # Rates differ as much as lives do. Each counts while most of its units fail.
        own = np.ravel([curve.hazard(curve.lives(np.linspace(0.01, 0.9, 30))) for curve in curves])
        rates = [*own[np.isfinite(own)], *([] if is_new else ax.get_ylim())]
        log_axis(ax, "x", *span)
        log_axis(ax, "y", min(x for x in rates if x > 0) / 2, 2 * max(rates))
    else:
        ax.set(ylim=(0, top))
    ax.set_ylabel(literal(f"Hazard (failures per {per})"))
    plain_numbers(ax)
    add_legend(ax)
    return ax


def _height_needed(one: Trace, span: tuple[float, float], by_data: bool) -> float:
    start = span[0] + 0.01 * (span[1] - span[0])
    # One group's rate long after its last unit would dwarf the rates that the data bear on.
    table = one.curve.table() if by_data and not one.curve.is_carried else None
    end = span[1] if table is None else whole_test(table)[1]
    curve = one.values[(one.times >= start) & (one.times <= end)]
    band = one.limits[(one.band_times >= start) & (one.band_times <= end), 1]
    highest = curve[np.isfinite(curve)].max(initial=0)
    return 1.06 * float(np.clip(band[~np.isnan(band)].max(initial=0), highest, 3 * highest))
