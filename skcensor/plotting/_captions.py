"""What makes a probability plot stand alone: suspensions, the B life, and a box of figures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skcensor.plotting._curves import Curve, change_times_of
from skcensor.plotting._legend import is_clear
from skcensor.plotting._style import GREY, INK, family_name, literal, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The height of each curve's row of suspensions, as a share of the axes.
ROW = 0.025
_MOST_LINES = 12
_SYMBOLS = {"weibull": {"shape": " β", "scale": " η"}}


def b_name(share: float) -> str:
    return f"B{100 * share:.10g}"


def draw_suspensions(ax: Axes, curve: Curve, color: str) -> None:
    """Mark along the foot of the axes when units left unfailed. Set the time axis first."""
    table, changes = curve.table(), change_times_of(curve.model)
    if table is None or curve.is_aside:
        return
    times = np.unique(table["time"][~table["event"]])
    if changes and curve.condition.under == "use":
        times = times[times <= changes[0]]
    if not len(times):
        return
    low, high = ax.get_xlim()
    # Marks that no eye could tell apart are drawn once.
    places = ax.xaxis.get_transform().transform(np.clip([low, high, *times], low, high))
    times = times[np.unique(np.round(300 * places[2:] / np.ptp(places[:2])), return_index=True)[1]]
    row = ROW * (1 + suspension_rows(ax))
    style: dict[str, Any] = {"ls": "", "color": color, "mew": 0, "ms": 5.5, "clip_on": False}
    for marker, gid, at in [
        ("^", "suspensions", times[(low <= times) & (times <= high)]),
        ("<", "earlier", times[times < low][:1].clip(low)),
        (">", "later", times[times > high][:1].clip(max=high)),
    ]:
        if len(at) or marker == "^":
            (line,) = ax.plot(at, [row] * len(at), marker=marker, gid=gid, **style)
            line.set_transform(ax.get_xaxis_transform())
            line.set_in_layout(False)
    ax.plot([], [], "^", color=GREY, mew=0, ms=5.5, label="Suspensions")


def suspension_rows(ax: Axes) -> int:
    return sum(line.get_gid() == "suspensions" for line in ax.lines)


def draw_b_life(ax: Axes, time: float, height: float, share: float, color: str) -> None:
    """Lead the eye from the share failed to the curve, and down to the time. Set the axes first."""
    from matplotlib.lines import Line2D

    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    if left <= time <= right and bottom <= height <= top:
        # Well past the edges, which another model on these axes may move.
        far = left / 1e6 if ax.get_xscale() == "log" else left - 20 * (right - left)
        corner = [far, time, time], [height, height, bottom - 5 * (top - bottom)]
        ax.add_artist(Line2D(*corner, ls=":", color=color, lw=1, gid="guide", in_layout=False))
        style: dict[str, Any] = {
            "marker": "D",
            "ls": "",
            "ms": 5.5,
            "mec": "white",
            "mew": 0.6,
            "zorder": 5,
        }
        ax.plot([time], [height], color=color, gid="b-life", **style)
        ax.plot([], [], color=GREY, label=f"{b_name(share)} life", **style)


def box_lines(
    curves: Sequence[Curve], lives: Sequence[float | None], share: float | None, label: object
) -> list[str]:
    """Return the fit's name, its parameters, the units, and the B life of each curve."""
    from matplotlib import rcParams

    model = curves[0].model
    structure, estimates = model._state().structure, model.params_.to_dict()
    symbols = {} if rcParams["text.usetex"] else _SYMBOLS.get(structure.family.name, {})
    lines = [f"{name}{symbols.get(name, '')} = {_short(x)}" for name, x in estimates.items()]
    lines += [
        f"{name}{symbols.get(name, '')} = {_short(x)} (fixed)"
        for name, x in structure.space.fixed.items()
        if name not in estimates
    ]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [f"and {len(lines) - _MOST_LINES + 1} more"]
    main = [curve for curve in curves if not curve.is_aside]
    own = main[0].table() if len(main) == 1 else None
    lines.append(_units(model.table_ if own is None else own))
    if share is not None:
        lines += _life_lines(curves, lives, b_name(share))
    if note := model._state().method.note(model._state().likelihood.sample):
        lines += wrapped(f"Note: {note}", 30).split("\n")
    name = structure.family_in_words(family_name)
    how = model._state().method.name if model._state().posterior is not None else model.method
    title = f"{name[0].upper()}{name[1:]} fit" + f" ({how})" * (how not in ("auto", "mle"))
    title = title if label is None else str(label)
    return [part for line in [title, *lines] for part in wrapped(line, 48).split("\n")]


def draw_box(ax: Axes, lines: list[str], may_widen: bool) -> None:
    """Put the box in a free corner, or else beside the axes. It takes in any earlier box."""
    from matplotlib.transforms import ScaledTranslation

    text = "\n".join(map(literal, lines))
    for earlier in [one for one in ax.texts if one.get_gid() == "box"]:
        text = f"{earlier.get_text()}\n\n{text}"
        earlier.remove()
    frame = {"boxstyle": "square,pad=0.5", "fc": "white", "ec": GREY, "lw": 0.6}
    box = ax.text(
        0, 0, text, transform=ax.transAxes, size="small", color=INK, bbox=frame, gid="box"
    )
    box.set(multialignment="left", linespacing=1.35, zorder=6)
    floor = 0.035 + ROW * suspension_rows(ax)
    for x, y, ha, va in [(0.975, floor, "right", "bottom"), (0.03, 0.97, "left", "top")]:
        box.set(position=(x, y), ha=ha, va=va)
        extent, axes = box.get_window_extent(), ax.get_window_extent()
        if axes.count_contains(extent.corners()) == 4 and is_clear(ax, extent.padded(6), box):
            return
    if not ax.figure.get_layout_engine():
        # Nothing would make room beside the axes, and the box could fall off the figure.
        box.set(position=(0.975, floor), ha="right", va="bottom", size="x-small")
        box.set_bbox(frame | {"alpha": 0.75})
        return
    # An offset in inches, as one that grew with the axes would keep the layout from settling.
    beside = ax.transAxes + ScaledTranslation(0.2, -0.08, ax.figure.dpi_scale_trans)
    box.set(position=(1, 1), ha="left", va="top", transform=beside)
    if may_widen:
        figure: Any = ax.figure
        width, height = figure.get_size_inches()
        needed = np.array(extent.size) / figure.dpi + [0.3, 0.8]
        # The layout counts the text, but not its frame.
        figure.get_layout_engine().set(w_pad=0.15)
        figure.set_size_inches(width + needed[0], max(height, needed[1]))


def _life_lines(curves: Sequence[Curve], lives: Sequence[float | None], name: str) -> list[str]:
    unit = curves[0].model.table_.attrs.get("unit") or ""
    texts = [
        (curve.name, f"{_short(life)} {unit}".strip() if np.isfinite(life) else "never reached")
        for curve, life in zip(curves, lives, strict=True)
        if life is not None
    ]
    if len(curves) == 1:
        return [f"{name}{': ' if text.startswith('never') else ' = '}{text}" for _, text in texts]
    return [f"{name} life", *(f"  {curve}: {text}" for curve, text in texts)]


def _units(table: pd.DataFrame) -> str:
    failures, suspensions = (int(table["count"][table["event"] == x].sum()) for x in (True, False))
    return (
        f"{failures:,} failure{'s' * (failures != 1)}, "
        f"{suspensions:,} suspension{'s' * (suspensions != 1)}"
    )


def _short(value: float) -> str:
    return f"{value:.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
