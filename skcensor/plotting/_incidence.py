"""Each cause's fitted incidence, over the steps that the data show."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from skcensor._typing import Array, Seed
from skcensor._validation import check_level
from skcensor.estimators._internal import Effort
from skcensor.nonparametric._internal import aalen_johansen
from skcensor.plotting._axes import one_axes, require_matplotlib
from skcensor.plotting._curves import Curve, change_times_of, fitted_model, main_curves
from skcensor.plotting._drawing import (
    BAND_POINTS,
    CURVE_POINTS,
    Trace,
    draw_traces,
    time_axis,
    time_grid,
    widened,
)
from skcensor.plotting._legend import add_legend
from skcensor.plotting._style import INK, percent, time_label
from skcensor.plotting._ticks import log_axis, plain_numbers
from skcensor.quantities import Incidence
from skcensor.quantities._internal import by_cause
from skcensor.table._internal import rows_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEPS = 1000


def plot_incidence(
    model: Any,
    *,
    cause: Any = None,
    group: Any = None,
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
    """Draw the share of units that each cause has taken, over the Aalen-Johansen steps.

    If some causes are unknown, the steps are scaled up by the share that is known. A failure in
    an interval steps up at the interval's end.

    Parameters
    ----------
    model : fitted CompetingRisksModel, or a model that holds one
    cause : label or list of labels, optional
        The causes to draw; by default all. Every cause acts, whichever are drawn.
    group, at, under, level, method, time_range, label, n_resamples, random_state, ax
        As for `plot_survival`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import pandas as pd
    >>> from matplotlib.figure import Figure
    >>> from skcensor import CompetingRisksModel
    >>> from skcensor.plotting import plot_incidence
    >>> frame = pd.DataFrame({"time": [1, 2, 3, 6], "cause": ["surge", "wear", "surge", "wear"]})
    >>> model = CompetingRisksModel("exponential").fit(frame)
    >>> plot_incidence(model, level=None, ax=Figure().subplots()).get_ylabel()
    'Share failed, by cause'
    """
    require_matplotlib()
    model, effort = fitted_model(model), Effort(n_resamples, random_state=random_state)
    structure, shown = model._state().structure, main_curves(model, group, under, at)
    span, log = time_axis(shown, time_range, ax)
    curves = [
        replace(
            curve,
            name=f"{one}, {curve.name}" if curve.name else str(one),
            condition=replace(curve.condition, cause=(one,)),
        )
        for each in by_cause(structure, replace(shown[0].condition, cause=cause)).each
        for one in each.cause
        for curve in shown
    ]
    traces = [_trace(curve, span, level, method, effort, log) for curve in curves]
    ax = one_axes(ax)
    span = widened(ax, span, time_range)
    if log:
        log_axis(ax, "x", *span)
    looks = draw_traces(ax, traces, label)
    steps = [_steps(curve) for curve in curves]
    for corners, style in zip(steps, looks, strict=True):
        if corners is not None:
            ax.step(*corners, where="post", color=style.color, lw=0.9, gid="steps", zorder=4)
    if any(corners is not None for corners in steps):
        scaled = ", scaled for unknown causes" if structure.labelled < 1 else ""
        ax.plot([], [], color=INK, lw=0.9, label="Aalen-Johansen" + scaled)
    top = min(1.02, 1.08 * ax.dataLim.y1) or 1.0
    ax.set(xlim=span, ylim=(-0.02 * top, top))
    ax.set(xlabel=time_label(model.table_), ylabel="Share failed, by cause")
    plain_numbers(ax)
    add_legend(ax)
    return ax


def _incidence(curve: Curve, times: Any) -> Array:
    return curve.model._predict("incidence", times, curve.condition)


def _trace(
    curve: Curve,
    span: tuple[float, float],
    level: float | None,
    method: str,
    effort: Effort,
    log: bool,
) -> Trace:
    times, band_times = (time_grid(curve, span, n, log) for n in (CURVE_POINTS, BAND_POINTS))
    values, heights = _incidence(curve, times), _incidence(curve, band_times)
    band_times = band_times[(heights > 1e-12) & (heights < 1 - 1e-12)]
    if level is None or not curve.has_band or not len(band_times):
        return Trace(curve, times, values, np.empty(0), np.empty((0, 2)), "")

    limits, used = curve.band(Incidence, band_times, check_level(level), method, effort)
    return Trace(curve, times, values, band_times, limits, f"{percent(level)} band ({used})")


def _steps(curve: Curve) -> tuple[Array, Array] | None:
    """Return the times at which the Aalen-Johansen estimate rises, and its heights from then on."""
    every = replace(curve, condition=replace(curve.condition, cause=None))
    table, changes = every.table(), change_times_of(curve.model)
    if table is None or "cause" not in table or (changes and curve.condition.under == "use"):
        return None
    rows, causes = rows_of(table), table["cause"].to_numpy(object)
    own = rows.failed * (causes == curve.condition.cause[0])
    known = (rows.failed * table["cause"].notna().to_numpy()).sum()
    heights = aalen_johansen(rows, own[None])[0, 0] * rows.failed.sum() / max(known, 1)
    start, height = min(0.0, rows.time.min()), 0.0
    if rows.entry is not None and rows.entry.min() > 0:
        # The data cannot say what happened before the first entry, so the fit has to.
        start = float(rows.entry.min())
        height = float(_incidence(curve, start))
        heights = height + every.survival(start) * heights
    rises = np.flatnonzero(own[0])
    rises = np.append(rises[:: len(rises) // _MOST_STEPS + 1], -1)
    return np.append(start, rows.time[0, rises]), np.append(height, heights[rises])
