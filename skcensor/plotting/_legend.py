"""A legend that hides no data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from skcensor.plotting._style import OWN_FIGURE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLACES = ("upper right", "upper left", "lower left", "lower right", "center right", "center left")
# In inches: the tallest legend that leaves room below it, and the room that a plot needs.
_TALL, _ROOM = 0.9, (5.5, 4.0)


def add_legend(ax: Axes) -> None:
    """Put the legend in a free corner, or else above the axes, or beside them. Call it last."""
    entries = _entries([ax])
    if not entries:
        return
    # Reading the limits settles any autoscaling that is still due.
    ax.get_xlim(), ax.get_ylim()
    frame = ax.get_window_extent()
    legend = _legend(ax, entries)
    for place in _PLACES:
        legend.set_loc(place)
        box = legend.get_window_extent()
        if box.width < frame.width and box.height < frame.height and is_clear(ax, box.padded(3)):
            return
    _above(ax, entries, frame.width)
    if ax.figure.get_layout_engine() and _inches(ax.get_legend())[1] > _TALL:
        _make_room(ax, entries)


def _make_room(ax: Any, entries: dict[str, Any]) -> None:
    """Move a long legend beside the axes, unless the box is there, and enlarge our own figure."""
    figure, (width, height) = ax.figure, _ROOM
    boxes = [x for x in ax.texts if x.get_gid() == "box" and x.get_position() == (1, 1)]
    if boxes:
        height = max(height, _inches(boxes[0])[1] + 0.5) + _inches(ax.get_legend())[1]
    else:
        across, down = _inches(_legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1)))
        width, height = width + across, max(height, down + 0.8)
    if OWN_FIGURE in (figure.get_gid(), figure.get_label()):
        figure.set_size_inches(*map(max, figure.get_size_inches(), (width, height)))


def _inches(artist: Any) -> Any:
    return artist.get_window_extent().size / artist.figure.dpi


def add_column_legend(column: Any) -> None:
    """Give a column of panels one legend, above the first."""
    if entries := _entries(column):
        _above(column[0], entries, column[0].get_window_extent().width)


def add_shared_legend(panels: Any, own_figure: bool) -> None:
    """Give several panels one legend. In a user's figure it belongs to one of the panels."""
    first, entries = panels.flat[0], _entries(panels.flat)
    if panels.size == 1:
        add_legend(first)
    elif own_figure or first.figure.get_label() == OWN_FIGURE:
        _in_rows(first.figure, entries, 0.97 * first.figure.bbox.width, loc="outside upper center")
    elif first.figure.get_layout_engine():
        # The layout makes room for more rows, but would squeeze the panel to fit a wider legend.
        host = next(panel for panel in panels.flat if _entries([panel]))
        _above(host, entries, host.get_window_extent().width)
    else:
        right = max(panel.get_window_extent().x1 for panel in panels.flat)
        _above(first, entries, right - first.get_window_extent().x0)


def _above(ax: Axes, entries: dict[str, Any], width: float) -> None:
    from matplotlib.transforms import ScaledTranslation

    # Clear of the power of ten that the y axis may write in that corner.
    formatter = ax.yaxis.get_major_formatter()
    formatter.format_ticks(list(ax.get_yticks()))
    inches = 0.22 if formatter.get_offset() else 0.04
    lifted = ax.transAxes + ScaledTranslation(0, inches, ax.figure.dpi_scale_trans)
    place = {"bbox_to_anchor": (0, 1), "bbox_transform": lifted, "borderaxespad": 0}
    _in_rows(ax, entries, width, loc="lower left", **place)


def _entries(panels: Any) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for panel in panels:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    return entries


def _legend(owner: Any, entries: dict[str, Any], **placement: Any) -> Any:
    style = {"frameon": False, "fontsize": "small", "handlelength": 2.6, "columnspacing": 1.2}
    legend = owner.legend(list(entries.values()), list(entries), **style, **placement)
    for text in legend.get_texts():
        # The space from `entry` has done its job.
        if text.get_text().startswith(" _"):
            text.set_text(text.get_text()[1:])
    return legend


def _in_rows(owner: Any, entries: dict[str, Any], width: float, **placement: Any) -> None:
    """Draw the legend in as few rows as fit the width."""
    for n_rows in range(1, len(entries) + 1):
        legend = _legend(owner, entries, ncols=-(-len(entries) // n_rows), **placement)
        if legend.get_window_extent().width <= width or n_rows == len(entries):
            return
        legend.remove()


def is_clear(ax: Any, box: Any, but: Any = None) -> bool:
    """Return whether a box, in pixels, touches nothing that is drawn, `but` for one text."""
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        if len(path) and box.count_contains(path.vertices):
            return False
        if len(path) and line.get_linestyle() != "None" and path.intersects_bbox(box, False):
            return False
    for shape in [*ax.collections, *ax.patches]:
        for path in shape.get_paths() if shape in ax.collections else [shape.get_path()]:
            if len(path) and shape.get_transform().transform_path(path).intersects_bbox(box):
                return False
    return not any(text.get_window_extent().overlaps(box) for text in ax.texts if text is not but)
