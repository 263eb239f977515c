"""Colours, dashes, markers, labels and ticks that all the plots share."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, GREY, FAINT = "#222222", "#707070", "#e6e6e6"
# Okabe and Ito's colours. Dashes and markers change with them, so that greyscale loses nothing.
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))
_MARKERS = "os^Dv<>Ph"


class Look(NamedTuple):
    color: str
    linestyle: Any
    marker: str


def look(index: int) -> Look:
    """Return how series number `index` is drawn."""
    return Look(
        _COLORS[index % len(_COLORS)],
        _DASHES[index % len(_DASHES)],
        _MARKERS[index % len(_MARKERS)],
    )


def literal(label: Any) -> str:
    """Return a label that matplotlib shows as it is, and not as mathematics."""
    from matplotlib import rcParams

    if rcParams["text.usetex"]:
        return re.sub(r"[\\{}$&#^_~%]", lambda sign: rf"\symbol{{{ord(sign[0])}}}", str(label))
    return str(label).replace("$", r"\$") if rcParams["text.parse_math"] else str(label)


def entry(label: Any) -> str:
    """Return a literal label for a legend, which would drop one that starts with an underscore."""
    text = literal(label)
    return f" {text}" if text.startswith("_") or not text else text


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def mark_time(ax: Axes, time: float, name: str, linestyle: Any = ":") -> None:
    """Draw a vertical line at a time that the test's plan names."""
    ax.axvline(time, color=GREY, lw=1, ls=linestyle, label=entry(f"{name} {time:g}"), zorder=1)


def log_axis(ax: Axes, which: str, low: float, high: float) -> None:
    """Give an axis a log scale with plain numbers that do not run into each other."""
    from matplotlib import ticker

    ax.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    axis, decades = getattr(ax, f"{which}axis"), np.log10(high) - np.log10(low)
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(5))
        axis.set_minor_locator(ticker.NullLocator())
    elif decades < 2.4:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=6))
    if low > 1e-5 and high < 1e6:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    elif decades < 2.4:
        axis.set_major_formatter(ticker.LogFormatterSciNotation(minor_thresholds=(9, 9)))
    axis.set_minor_formatter(ticker.NullFormatter())


def plain_numbers(ax: Axes, most_ticks: int | None = None) -> None:
    """Keep the numbers on linear axes short and free of offsets, and in a narrow panel few."""
    from matplotlib.ticker import ScalarFormatter

    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
            formatter.set_useMathText(True)
            formatter.set_powerlimits((-4, 5))
    if most_ticks is not None and ax.get_xscale() == "linear":
        ax.locator_params(axis="x", nbins=most_ticks)
