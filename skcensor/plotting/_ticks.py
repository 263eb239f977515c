"""Scales, limits and ticks whose numbers do not run into each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skcensor._typing import Array
from skcensor.plotting._style import literal, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def value_axis(
    ax: Axes, which: str, values: Array, label: str, include: Array | None = None
) -> tuple[float, float]:
    """Label an axis and fit it to the values, on a log scale if they span several decades.

    A linear axis takes in `include` as well. Returns the limits.
    """
    ax.set(**{f"{which}label": literal(label)})
    finite = values[np.isfinite(values)]
    if len(finite) and 0 < finite.min() < min(finite.max() / 100, 1e90):
        ends = np.log10([finite.min(), finite.max()])
        low, high = 10 ** np.clip(ends + 0.06 * np.ptp(ends) * np.array([-1, 1]), -100, 100)
        log_axis(ax, which, low, high)
        return low, high
    finite = finite if include is None else include[np.isfinite(include)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    is_constant = high - low <= 1e-12 * abs(high)
    margin = (0.1 * abs(high) or 1.0) if is_constant else 0.06 * (high - low)
    ax.set(**{f"{which}lim": (low - margin, high + margin)})
    plain_numbers(ax)
    return low - margin, high + margin


def category_axis(ax: Axes, names: Sequence[Any], label: str, earlier: Array) -> None:
    """List names down the y axis. A panel to the right of an `earlier` one does not repeat them."""
    ax.set_yticks(range(len(names)), [literal(wrapped(name)) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    here = ax.get_position()
    boxes = [other.get_position() for other in earlier if other.figure is ax.figure]
    if any(abs(box.y0 - here.y0) < 1e-6 and box.x0 < here.x0 for box in boxes):
        ax.tick_params(labelleft=False)
    else:
        ax.set_ylabel(literal(label))


def log_axis(ax: Axes, which: str, low: float, high: float) -> None:
    """Give an axis a log scale, with plain numbers where they are short."""
    from matplotlib import ticker

    from skcensor.plotting._formatter import PlainNumbers

    ax.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis, decades = getattr(ax, f"{which}axis"), np.log10(high) - np.log10(low)
    room = _room(ax, which)
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(room, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    elif decades < room / 2:
        subs = (1, 2, 5) if 3 * decades <= room else (1, 3)
        axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=20))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=room + 1))
    if decades < 0.8:
        axis.set_major_formatter(PlainNumbers())
    elif low > 1e-4 and high < 1e5:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    else:
        axis.set_major_formatter(ticker.LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf)))
    axis.set_minor_formatter(ticker.NullFormatter())


def plain_numbers(ax: Axes) -> None:
    """Keep the numbers on linear axes short, free of offsets, and as few as there is room for."""
    from matplotlib.ticker import MaxNLocator, ScalarFormatter

    from skcensor.plotting._formatter import PlainNumbers

    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), ScalarFormatter):
            axis.set_major_formatter(PlainNumbers())
    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator(_room(ax, "x"), steps=[1, 2, 2.5, 5, 10]))


def _room(ax: Axes, which: str) -> int:
    """Return how many gaps between ticks an axis has room for."""
    from matplotlib import rcParams

    frame = ax.get_window_extent()
    letters = (frame.width if which == "x" else frame.height) * 72 / ax.figure.dpi
    letters /= rcParams["font.size"]
    return int(np.clip(letters / (3.8 if which == "x" else 2.5), 2, 8))
