"""Colours, dashes, markers and labels that all the plots share."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from skcensor.families import Family
from skcensor.table._internal import sorted_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The label of a figure that the package made, and so may resize.
OWN_FIGURE = "skcensor"

INK, GREY, FAINT = "#222222", "#707070", "#e6e6e6"
# Okabe and Ito's colours. Dashes and markers change with them, so that greyscale loses nothing.
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))
_MARKERS = "os^Dv<>Ph"


class Look(NamedTuple):
    color: str
    linestyle: Any
    marker: str


def look(index: int, color: int | None = None) -> Look:
    """Return how series number `index` is drawn, in its own colour or in that of another."""
    return Look(
        _COLORS[(index if color is None else color) % len(_COLORS)],
        _DASHES[index % len(_DASHES)],
        _MARKERS[index % len(_MARKERS)],
    )


def color_of(group: Any, model: Any, label: Any) -> int | None:
    """Return the number of a group's colour, unless a `label` sets it apart from a twin."""
    return None if group is None or label else 1 + sorted_groups(model.table_).index(group)


def looks_of(curves: Sequence[Any], taken: int, by_color: bool = False) -> list[Look]:
    """Return the looks of a model's curves, on axes that hold `taken` curves already.

    The first colour is for all the units. Each group, and then each cause, has one of the next,
    in every plot. Curves that this would not tell apart take the colours in turn. With
    `by_color` no two may share one, since the dashes mean something else.
    """
    structure = curves[0].model._state().structure
    owners: list[Any] = [(None, None), *((g, None) for g in structure.groups)]
    owners += [(None, (cause,)) for cause in structure.causes]
    asked = [curve.condition for curve in curves]
    by_cause = len({c.group for c in asked}) == 1
    keys = [(None, c.cause) if c.cause and by_cause else (c.group, None) for c in asked]
    own = [owners.index(key) if key in owners else 0 for key in keys]
    if taken or len(set(own)) < (len(own) if by_color else min(len(own), 2)):
        return [look(taken + k) for k in range(len(curves))]
    return [look(k, color) for k, color in enumerate(own)]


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


def family_name(family: Family) -> str:
    return family._title or family.name


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def time_label(table: Any) -> str:
    """Return the label of a time axis, with the life table's unit if it has one."""
    unit = table.attrs.get("unit")
    return literal(f"Time ({unit})") if unit else "Time"


def mark_time(ax: Axes, time: float, name: str, linestyle: Any = ":", note: str = "") -> None:
    """Draw a vertical line at a time that the test's plan names."""
    ax.axvline(time, color=GREY, lw=1, ls=linestyle, label=f"{name} {time:g}{note}", zorder=1)


def wrapped(name: Any, width: int = 28) -> str:
    """Break a long name into lines."""
    text = str(name)
    if len(text) <= width:
        return text
    # A scheme's repr breaks best after its class name.
    head, bracket, rest = text.partition("(")
    parts = [head + bracket, rest] if head.isidentifier() else [text]
    return "\n".join(line for part in parts for line in textwrap.wrap(part, width))
