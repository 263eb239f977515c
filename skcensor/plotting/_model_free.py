"""The steps that the data show, under a fit or on their own."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcensor.nonparametric import KaplanMeier
from skcensor.plotting._axes import one_axes
from skcensor.plotting._drawing import read_time_range, whole_test, widened
from skcensor.plotting._empirical import Steps, empirical_steps
from skcensor.plotting._legend import add_legend
from skcensor.plotting._style import GREY, INK, Look, color_of, entry, look, percent, time_label
from skcensor.plotting._ticks import plain_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More marks than this would only thicken the curve.
_MOST_MARKS = 100
# Each likelihood-ratio limit takes a search of its own.
_MOST_SEARCHES = 25


def plot_kaplan_meier(
    model: KaplanMeier,
    group: Any,
    level: float | None,
    method: str,
    time_range: Any,
    label: Any,
    ax: Axes | None,
) -> Axes:
    """Do what `plot_survival` does for a model. Groups are pooled unless some are named."""
    check_is_fitted(model)
    span = whole_test(model.table_) if time_range is None else read_time_range(time_range, True)
    groups = list(group) if isinstance(group, list | np.ndarray) else [group]
    tables = [model.table_ if one is None else model._rows_of(one) for one in groups]
    ax = one_axes(ax)
    span = widened(ax, span, time_range)
    for one, table in zip(groups, tables, strict=True):
        steps = empirical_steps(table).thinned()
        style = look(
            sum(line.get_gid() == "steps" for line in ax.lines), color_of(one, model, label)
        )
        name = ": ".join(str(part) for part in (label, one) if part is not None) or steps.name
        draw_steps(ax, steps, table, style, 1.6)
        ax.plot([], [], color=style.color, ls=style.linestyle, lw=1.6, label=entry(name))
        if level is None:
            continue
        times = np.unique(steps.outline()[0])
        if is_searched := steps.name == "Turnbull" or method == "profile":
            times = times[np.unique(np.linspace(0, len(times) - 1, _MOST_SEARCHES).astype(int))]
        # Each stretch takes its limits from its last moment, or else the wider of its two ends.
        asked = times if is_searched else np.append(times[0], np.nextafter(times[1:], 0))
        limits = model.conf_int(asked, method=method, level=level, group=one)
        lower, upper = limits[["lower", "upper"]].to_numpy().T
        lower, upper = lower[1:], upper[:-1] if is_searched else upper[1:]
        fill: dict[str, Any] = {"alpha": 0.2, "lw": 0}
        edges = (np.repeat(times, 2)[1:-1], np.repeat(lower, 2), np.repeat(upper, 2))
        ax.fill_between(*edges, color=style.color, gid="band", **fill)
        name = f"{percent(level)} band ({limits['method'].iloc[0]})"
        ax.fill([], [], color=style.color if len(groups) == 1 else GREY, label=entry(name), **fill)
    return finish_survival(ax, span, model.table_)


def draw_steps(ax: Axes, steps: Steps, table: Any, style: Look, width: float) -> None:
    """Draw the steps, with a mark wherever units were withdrawn."""
    color = style.color
    ax.plot(*steps.outline(), color=color, ls=style.linestyle, lw=width, gid="steps", zorder=4)
    left = np.unique(table["time"][~table["event"] & (table["time"] <= steps.end)])
    if 0 < len(left) <= _MOST_MARKS:
        heights = np.append(steps.height, steps.after)[np.searchsorted(steps.right, left, "right")]
        ax.plot(left, heights, "|", color=color, ms=8, mew=1.2, gid="withdrawals", zorder=4)


def finish_survival(ax: Axes, span: tuple[float, float], table: Any) -> Axes:
    """Give a survival plot its limits, labels and legend."""
    if any(line.get_gid() == "withdrawals" for line in ax.lines):
        ax.plot([], [], "|", color=INK, ms=8, mew=1.2, label="Units withdrawn")
    # Where few units failed, the full range would flatten the curves against the top.
    fall = 1 - ax.dataLim.y0 if 0.6 < ax.dataLim.y0 < 1 else 1.0
    ax.set(xlim=span, ylim=(1 - 1.02 * fall, 1 + 0.02 * fall))
    ax.set(xlabel=time_label(table), ylabel="Survival probability")
    plain_numbers(ax)
    add_legend(ax)
    return ax
