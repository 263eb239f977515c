"""The data and the fit on probability paper."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array, Seed
from skcensor._validation import is_number
from skcensor.estimators._internal import Effort
from skcensor.families import LocationScaleFamily
from skcensor.families._internal import get_family
from skcensor.inference._internal import median_ranks
from skcensor.plotting._axes import one_axes, require_matplotlib
from skcensor.plotting._captions import (
    ROW,
    box_lines,
    draw_b_life,
    draw_box,
    draw_suspensions,
    suspension_rows,
)
from skcensor.plotting._curves import Curve, curves_of, fitted_model
from skcensor.plotting._drawing import draw_traces, far_lives, time_span, trace, widened
from skcensor.plotting._empirical import require_steps
from skcensor.plotting._legend import add_legend
from skcensor.plotting._style import (
    FAINT,
    GREY,
    INK,
    OWN_FIGURE,
    entry,
    family_name,
    literal,
    time_label,
)
from skcensor.plotting._ticks import log_axis
from skcensor.quantities import Survival
from skcensor.table._internal import rows_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The shares failed that may get a tick, the most wanted first.
_TICKS = (
    *(0.5, 0.1, 0.9, 0.01, 0.99, 0.001, 0.999),
    *(10.0**-k for k in range(4, 13)),
    *(1 - 10.0**-k for k in range(4, 8)),
    *(0.05, 0.2, 0.3, 0.7, 0.95, 0.8, 0.02),
    *(digit * 10.0**-k for digit in (5, 2) for k in range(3, 13)),
    *(0.4, 0.6),
)
_MOST_TICKS, _MOST_POINTS = 12, 5000
# A curve remembers its paper under this name, so that the next one on those axes uses it too.
_PAPER = "_skcensor_paper"


def plot_probability(
    model: Any,
    *,
    paper: Any = None,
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
    quantile: float | None = 0.1,
    box: bool = True,
) -> Axes:
    """Draw the failures and the fit on paper that makes one family a straight line.

    A failure stands halfway up its Kaplan-Meier step, or after rank regression at its median rank.
    Failures known only to an interval stand at its end, at Turnbull's estimate.
    The y coordinate is the paper's standard variable, such as
    log(-log S) on Weibull paper, and the ticks give the percentage failed. Triangles along
    the foot are suspensions: units that left unfailed.

    Parameters
    ----------
    model : fitted estimator
    paper : str or LocationScaleFamily, optional
        Such as "weibull", "lognormal" or "loglogistic". By default the paper already on `ax`, or
        the model's own family, or Weibull paper if no paper makes that family straight.
    group, cause, at, under, level, method, label, n_resamples, random_state, ax
        As for `plot_survival`.
    time_range : (float, float), optional
        By default from just before the first failure to just past the end of the test, and wider
        if the marked life, or the life in normal use, lies outside that.
    quantile : float or None, default 0.1
        The share failed whose life is marked: 0.1 is the B10 life. None marks none.
    box : bool, default True
        Show the parameters, the numbers of failures and suspensions, and the marked life.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from skcensor import LifetimeModel
    >>> from skcensor.plotting import plot_probability
    >>> model = LifetimeModel("weibull").fit([1.2, 1.9, 2.3, 3.1, 4.4])
    >>> plot_probability(model, ax=Figure().subplots()).get_ylabel()
    'Percent failed (Weibull scale)'
    """
    require_matplotlib()
    model, effort = fitted_model(model), Effort(n_resamples, random_state=random_state)
    require_steps(model.table_)
    curves = curves_of(model, group, under, cause, at)
    family = _paper(curves[0], paper, None if ax is None else one_axes(ax))

    def height(survival: Array) -> Array:
        # Limits of 0 and 1 lie at infinity, where a band would not be drawn at all.
        hazard = -np.log(np.clip(survival, 1e-300, 1 - 1e-16))
        return family.standard.inverse_cumulative_hazard(hazard)

    lives = _lives(curves, quantile)
    marked = [
        x for x in lives if x is not None and (0 if family.positive else -np.inf) < x < np.inf
    ]
    span = _span(curves, time_range, family.positive, marked)
    traces = [trace(c, Survival, span, level, method, effort, family.positive) for c in curves]
    is_new, ax = ax is None, one_axes(ax, (6.0, 4.5))
    shown = [np.array(ax.get_ylim())] if ax.has_data() else []
    span = widened(ax, span, time_range)
    looks = draw_traces(ax, traces, label, height)
    setattr(ax.lines[-1], _PAPER, family)
    alone = sum(not curve.is_aside for curve in curves) == 1
    points = [_points(curve) for curve in curves]
    follows_points = time_range is None and any(len(times) for times, _ in points)
    for one, style, (times, survival) in zip(traces, looks, points, strict=True):
        if len(times):
            name = "Failures" if alone or len(curves) > 3 else f"Failures, {one.curve.name}"
            marks: dict[str, Any] = {"ls": "", "marker": "o" if alone else style.marker, "mew": 0.8}
            marks |= {"color": INK if alone else style.color, "mfc": "none"}
            marks |= {"ms": 4.5 if len(times) <= 200 else 2.5, "label": entry(name)}
            ax.plot(times, height(survival), gid="points", zorder=2.7, **marks)
        if follows_points and not len(times):
            continue
        if follows_points:
            # Not the fit's far ends, which can leave the points only a sliver of the axes.
            shown.append(height(np.append(survival, one.curve.survival(times[[0, -1]]))))
        elif not one.curve.is_aside:
            # A steep line must not take the axis far below the marked life.
            most = 1 - quantile / 1000 if quantile and marked and time_range is None else 1.0
            shown.append(height(np.minimum(one.values, most)))
        if len(inner := one.limits[((one.limits > 0) & (one.limits < 1)).all(axis=1)]):
            # The band's waist, so that even a very wide band shows its edges somewhere.
            shown.append(min(height(inner), key=np.ptp))
    level_marked = height(np.array([1 - quantile] if quantile and marked else []))
    if time_range is None:
        shown.append(level_marked)
    if family.positive:
        log_axis(ax, "x", *span)
    else:
        ax.set_xlim(span)
    for curve, style in zip(curves, looks, strict=True):
        draw_suspensions(ax, curve, GREY if alone else style.color)
    percent_axis(ax, height, np.concatenate(shown))
    for life, style in zip(lives, looks, strict=True):
        if quantile and life in marked:
            draw_b_life(ax, life, level_marked[0], quantile, style.color)
    ax.set(xlabel=time_label(model.table_))
    ax.set(ylabel=literal(f"Percent failed ({family_name(family)} scale)"))
    ax.grid(color=FAINT, lw=0.6)
    ax.set_axisbelow(True)
    if box:
        may_widen = is_new or ax.figure.get_label() == OWN_FIGURE
        draw_box(ax, box_lines(curves, lives, quantile, label), may_widen)
    add_legend(ax)
    return ax


def _lives(curves: list[Curve], share: Any) -> list[Any]:
    """Return the life to mark on each curve, or None."""
    if share is not None and not (is_number(share) and 0 < share < 1):
        raise ValueError(
            f"quantile must lie between 0 and 1, or be None. For B10, write 0.1; got {share!r}."
        )
    return [
        None
        if share is None or (curve.is_aside and not curve.model._state().structure.change_times)
        else float(curve.model._predict("quantile", share, curve.condition))
        for curve in curves
    ]


def _paper(curve: Curve, paper: Any, ax: Axes | None) -> LocationScaleFamily:
    structure, condition = curve.model._state().structure, curve.condition
    own = structure.family
    if condition.cause or condition.group is not None:
        own = structure.branches_of(condition.group, condition.cause)[0].family
    lines = [] if ax is None else ax.lines
    drawn = next((getattr(line, _PAPER) for line in lines if hasattr(line, _PAPER)), None)
    paper = drawn if paper is None else paper
    if paper is None and (not isinstance(own, LocationScaleFamily) or len(own.parameters) < 2):
        paper = "weibull" if own.positive else "logistic"
    family = own if paper is None else get_family(paper)
    if not isinstance(family, LocationScaleFamily):
        raise ValueError(
            f"No paper makes every member of the {family.name} family straight. Choose "
            + advise("paper", "weibull")
            + ", 'lognormal', 'loglogistic' or 'logistic'."
        )
    if drawn is not None and family_name(drawn) != family_name(family):
        raise ValueError(
            f"These axes already hold {family_name(drawn)} paper. Leave paper out, or use new axes."
        )
    if family.positive and curve.model.table_["time"].min() <= 0:
        raise ValueError(
            f"The {family.name} paper has a log scale, and the test has times of 0 or less. "
            "Use " + advise("paper", "logistic") + "."
        )
    return family


def _span(
    curves: list[Curve], time_range: Any, log: bool, marked: list[float]
) -> tuple[float, float]:
    model = curves[0].model
    if time_range is not None:
        span = time_span(model, time_range)
        if log and span[0] <= 0:
            raise ValueError("This paper has a log scale, so time_range must start above 0.")
        return span
    table = model.table_
    first, last = table["time"][table["event"]].min(), table["time"].max()
    if not first < last:
        first = last / 10 if log else last - (abs(last) or 1.0)
    if far := [x for x in far_lives(curves) if x > 0 or not log]:
        first = first if any(curve.steps() for curve in curves) else min(far)
        last = max(far)
    first, last = min([first, *marked]), max([last, *marked])
    ends = np.log([first, last]) if log else np.array([first, last])
    ends = ends + np.array([-0.06, 0.06]) * (ends[1] - ends[0])
    low, high = np.exp(ends) if log else ends
    return float(low), float(high)


def _points(curve: Curve) -> tuple[Array, Array]:
    """Return the times of the failures, and the survival at which each is plotted."""
    steps = curve.steps()
    if steps is None:
        return np.empty(0), np.empty(0)
    if curve.model._state().method.name == "rank-regression":
        # The points that the line was fitted to.
        _, times, position, _ = median_ranks(rows_of(curve.table()))
        every = len(times) // _MOST_POINTS + 1
        return times[::every], 1 - position[::every]
    survival = np.where(steps.left == steps.right, (steps.before + steps.after) / 2, steps.after)
    return steps.right[survival > 0], survival[survival > 0]


def percent_axis(ax: Axes, height: Callable[[Array], Array], shown: Array) -> None:
    margin = max(0.07 * np.ptp(shown), 0.5 - np.ptp(shown) / 2)
    low, high = shown.min() - margin, shown.max() + margin
    low -= (high - low) * ROW * max(suspension_rows(ax) - 1, 0)
    ticks: dict[float, str] = {}
    for share, y in zip(_TICKS, height(1 - np.array(_TICKS)), strict=True):
        if low <= y <= high and all(abs(y - other) > (high - low) / _MOST_TICKS for other in ticks):
            ticks[float(y)] = np.format_float_positional(100 * share, 10, trim="-")
    ax.set_yticks(sorted(ticks), [ticks[y] for y in sorted(ticks)])
    ax.set_ylim(low, high)
