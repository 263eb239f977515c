"""Draw a model's curves with their bands, for the survival, hazard and probability plots."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor._validation import check_level
from skcensor.estimators._internal import Effort, LifeTestModel
from skcensor.exceptions import DataError
from skcensor.plotting._axes import one_axes
from skcensor.plotting._curves import Curve, change_times_of
from skcensor.plotting._empirical import require_ages
from skcensor.plotting._style import GREY, Look, entry, looks_of, mark_time, percent
from skcensor.quantities import Survival
from skcensor.quantities._internal import check_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURVE_POINTS, BAND_POINTS = 241, 31
# On a linear axis this many times its median life, a curve would hug the edge.
_SQUEEZED = 20


@dataclass(frozen=True, eq=False)
class Trace:
    """A curve's values at `times`, and its limits at `band_times`, which may be none."""

    curve: Curve
    times: Array
    values: Array
    band_times: Array
    limits: Array
    band_name: str


def whole_test(table: pd.DataFrame) -> tuple[float, float]:
    """Return the times from 0, or from before a negative time, to just past the end of a test."""
    require_ages(table)
    first, last = table["time"].min(), table["time"].max()
    low = 0.0 if first > 0 else first - 0.1 * (last - first or 1.0)
    return float(low), float(last + 0.04 * (last - low))


def widened(ax: Axes, span: tuple[float, float], time_range: Any) -> tuple[float, float]:
    """Return a span that keeps in view what the axes already show, unless the user set one."""
    if time_range is not None or not ax.has_data():
        return span
    return min(span[0], ax.get_xlim()[0]), max(span[1], ax.get_xlim()[1])


def time_span(model: LifeTestModel, time_range: Any) -> tuple[float, float]:
    """Return the times to draw between: the user's, or by default the whole test."""
    if time_range is None:
        return whole_test(model.table_)
    return read_time_range(time_range, model._state().structure.family.positive)


def far_lives(curves: list[Curve]) -> list[float]:
    """Return the B1 and B95 of each curve that is carried to a life longer than the test."""
    end = curves[0].model.table_["time"].max()
    lives = (curve.lives([0.01, 0.5, 0.95]) for curve in curves if curve.is_carried)
    return [float(x) for own in lives if own[1] > end for x in own[::2] if np.isfinite(x)]


def time_axis(curves: list[Curve], time_range: Any, ax: Any) -> tuple[tuple[float, float], bool]:
    """Return the times to draw between, and whether the lives differ enough to need a log scale.

    Axes that already hold a plot keep their scale.
    """
    model, is_taken = curves[0].model, ax is not None and one_axes(ax).has_data()
    (low, high), log = time_span(model, time_range), is_taken and one_axes(ax).get_xscale() == "log"
    far = far_lives(curves) if time_range is None else []
    if not (log or far):
        return (low, high), False
    early, medians = np.array([curve.lives([0.01, 0.5]) for curve in curves]).T
    high = max([high, *far])
    if not is_taken:
        log = model._state().structure.family.positive and high > _SQUEEZED * medians.min()
    if log and low <= 0:
        first = min(early.min(), model.table_["time"].min()) / 1.5
        low = float(np.clip(first, medians.min() / 1000, high / 10))
    return (low, high), log


def read_time_range(time_range: Any, positive: bool) -> tuple[float, float]:
    ends = check_points(time_range, "time_range", positive)
    if ends.shape != (2,) or not np.isfinite(ends).all() or ends[0] >= ends[1]:
        raise DataError(
            f"time_range must be a first and a later time, such as (0, 500); got {time_range!r}."
        )
    return float(ends[0]), float(ends[1])


def trace(
    curve: Curve,
    kind: Any,
    span: tuple[float, float],
    level: float | None,
    method: str,
    effort: Effort,
    log: bool = False,
) -> Trace:
    """Work out the `Survival` or the `Hazard` of a curve over a span of time."""
    times = time_grid(curve, span, CURVE_POINTS, log)
    values = curve.survival(times) if kind is Survival else curve.hazard(times)
    if level is None or curve.is_aside or not curve.has_band:
        return Trace(curve, times, values, np.empty(0), np.empty((0, 2)), "")
    band_times = time_grid(curve, span, BAND_POINTS, log)
    # Where a curve is 0 or 1 to the last digit no method finds limits, and none could be seen.
    survival = curve.survival(band_times)
    band_times = band_times[(survival > 1e-100) & (survival < 1)]
    if not len(band_times):
        return Trace(curve, times, values, band_times, np.empty((0, 2)), "")
    limits, used = curve.band(kind, band_times, check_level(level), method, effort)
    return Trace(curve, times, values, band_times, limits, f"{percent(level)} band ({used})")


def draw_traces(
    ax: Axes, traces: list[Trace], label: Any, height: Callable[[Array], Array] = np.asarray
) -> list[Look]:
    """Draw curves and bands in the next looks that these axes have not used, and return those."""
    taken = sum(str(line.get_gid()).startswith("fit-") for line in ax.lines)
    looks = looks_of([one.curve for one in traces], taken)
    # Many bands on top of each other would bury the curves.
    alpha = min(0.2, 0.6 / max(1, sum(bool(one.band_name) for one in traces)))
    for k, (one, style) in enumerate(zip(traces, looks, strict=True), taken):
        name = one.curve.name
        if label is not None:
            name = label if len(traces) == 1 else f"{label}: {name}"
        ax.plot(
            one.times,
            height(one.values),
            color=style.color,
            ls=style.linestyle,
            lw=1.2 if one.curve.is_aside else 1.8,
            label=entry(name),
            gid=f"fit-{k}",
            zorder=2.5 if one.curve.is_aside else 3,
        )
        if one.band_name:
            lower, upper = height(one.limits).T
            fill: dict[str, Any] = {"color": style.color, "alpha": alpha, "lw": 0}
            ax.fill_between(one.band_times, lower, upper, gid=f"band-{k}", **fill)
    banded = [(one, style) for one, style in zip(traces, looks, strict=True) if one.band_name]
    for one, style in banded:
        color = style.color if len(banded) == 1 and not taken else GREY
        ax.fill([], [], color=color, alpha=0.2, lw=0, label=entry(one.band_name))
    changes = _changes_along(traces[0].curve)
    for change_time in changes:
        mark_time(ax, change_time, "Stress raised at")
        if len(changes) > 1:
            ax.lines[-1].set_label("Change of stress")
    return looks


def time_grid(curve: Curve, span: tuple[float, float], size: int, log: bool) -> Array:
    """Return even steps in time, and as many again that are even in the fall of the curve."""
    fine = np.geomspace(*span, 8 * size) if log else np.linspace(*span, 8 * size)
    if fine[0] == 0:
        fine = np.concatenate([fine[1] * np.geomspace(1e-3, 0.5, 10), fine[1:]])
    fitted = curve.model._state()
    with np.errstate(all="ignore"):
        logsf = fitted.structure.distribution(fitted.values, curve.condition).logsf(fine)
    # The arcsine puts more points where the curve leaves 1 and nears 0, and so bends most.
    fall = -np.arcsin(np.exp(np.minimum(np.nan_to_num(logsf), 0) / 2))
    way = np.linspace(0, 1, len(fine)) + (fall - fall[0]) / max(np.ptp(fall), 1e-12)
    times = np.interp(np.linspace(0, way[-1], 2 * size - 1), way, fine)
    for change_time in _changes_along(curve):
        if span[0] < change_time < span[1]:
            times = np.append(times, [change_time, change_time * (1 + 1e-9)])
    return np.unique(times)


def _changes_along(curve: Curve) -> tuple[float, ...]:
    return change_times_of(curve.model) if curve.condition.under == "test" else ()
