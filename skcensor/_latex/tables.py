"""Set a table for booktabs so that it fits the page. pandas' own writer would need Jinja2."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from skcensor._latex.text import width_of, wrap
from skcensor._validation import check_choice, is_number

# A longer table would run off a page, and so becomes a longtable.
_MOST_LINES = 36
# The widths in points to which labels are wrapped, when a table is too wide as it stands.
_WRAPS = (1e9, 110, 80, 55)


@dataclass(frozen=True)
class Column:
    """Each cell, like the heading, is its lines of LaTeX. Neighbours may share a `group`."""

    heading: list[str]
    cells: list[list[str]]
    align: str = "r"
    group: str = ""

    @cached_property
    def widest(self) -> str:
        return max(itertools.chain(self.heading, *self.cells), key=width_of, default="")


class _Size(NamedTuple):
    command: str
    scale: float
    gap: float


# The document's own size is given room to be 12 points. The others do not depend on it.
_SIZES = (
    _Size("", 1.06, 12),
    _Size(r"\fontsize{9}{11}\selectfont\setlength{\tabcolsep}{4pt}", 0.93, 8),
    _Size(r"\fontsize{8}{10}\selectfont\setlength{\tabcolsep}{3pt}", 0.855, 6),
)


@dataclass(frozen=True)
class Table:
    """The `keys` say what a row is. `breaks` maps the first row of a block to its title, or ""."""

    keys: list[Column]
    figures: list[Column]
    breaks: dict[int, str]
    note: str = ""


def check_page(label: str | None, width: float) -> None:
    """Refuse a table's label or a width of text that LaTeX could not use."""
    if label is not None and not re.fullmatch(r"[\w:./-]+", label, re.ASCII):
        raise ValueError(f"label may hold a-z, A-Z, digits and _ : . / -; got {label!r}.")
    if not is_number(width) or not width >= 100:
        raise ValueError(f"width must be in points, from 100 up, such as 345; got {width!r}.")


def check_labels(labels: Any, names: Sequence[Any]) -> Mapping[Any, str]:
    """Return the user's own LaTeX for some of these names."""
    labels = {} if labels is None else labels
    if not isinstance(labels, Mapping) or not all(isinstance(x, str) for x in labels.values()):
        raise ValueError(
            f"labels must be a dict from names to LaTeX, such as {{'shape': '$k$'}}; "
            f"got {labels!r}."
        )
    for name, latex in labels.items():
        if name not in names:
            check_choice(
                name, "name in labels", dict.fromkeys(x for x in names if isinstance(x, str))
            )
        signs = re.sub(r"\\.", "", latex)
        is_paired = signs.count("$") % 2 == 0 and signs.count("{") == signs.count("}")
        if not is_paired or re.search(r"[%&\x00-\x1f]", signs):
            raise ValueError(
                f"The label {latex!r} is not LaTeX that fits in a cell. Pair each $ and brace, "
                r"write \% and \&, and use a raw string, as in r'$\beta$'."
            )
    return labels


def render(forms: Sequence[Table], width: float, caption: str | None, label: str | None) -> str:
    """Return a table in smaller type if it must be, with wrapped labels, or else in parts.

    Of its `forms`, the first that needs the fewest parts is used.
    """
    ways = (way for table in forms for way in _arrangements(table, width))
    _, table, size, keys, parts = min(ways, key=lambda way: way[0])
    bodies = [_Body(table, keys, figures, size, width) for figures in parts]
    top = []
    if caption is not None or label is not None:
        top = [f"\\caption{{{caption or ''}}}", *([f"\\label{{{label}}}"] if label else [])]
    start = [size.command] if size.command else []
    heights = [body.height for body in bodies]
    if (sum(heights) if top else max(heights)) > _MOST_LINES:
        lines = [r"% Needs \usepackage{booktabs,longtable}", r"\begingroup", *start]
        for k, body in enumerate(bodies):
            lines += body.longtable(top, is_first=not k)
        return "\n".join([*lines, r"\endgroup", ""])
    lines = [line for body in bodies for line in (r"\par\medskip", *body.tabular())][1:]
    if top:
        return "\n".join(
            [
                r"\begin{table}",
                r"\centering",
                *top,
                r"\smallskip",
                *start,
                *lines,
                r"\end{table}",
                "",
            ]
        )
    return "\n".join([r"\begin{center}", *start, *lines, r"\end{center}", ""])


def _arrangements(
    table: Table, width: float
) -> Iterator[tuple[tuple[float, int], Table, _Size, list[Column], list[list[Column]]]]:
    """Yield the ways to set a table, each after how far it overflows and its number of parts."""
    for cap, size in [*((_WRAPS[0], x) for x in _SIZES), *((x, _SIZES[-1]) for x in _WRAPS[1:])]:
        keys = [_wrapped(column, cap, cap) for column in table.keys]
        figures = [_wrapped(column, cap, _WRAPS[0]) for column in table.figures]
        parts = _divide(keys, figures, size, width)
        excess = max(0, *(_width([*keys, *part], size) - width for part in parts))
        yield (excess, len(parts)), table, size, keys, parts
        if not excess and len(parts) == 1:
            return


def _divide(
    keys: list[Column], figures: list[Column], size: _Size, width: float
) -> list[list[Column]]:
    """Fill parts with whole groups, and share out evenly a group that is too wide for one."""

    def fits(columns: list[Column]) -> bool:
        return _width([*keys, *columns], size) <= width

    parts: list[list[Column]] = []
    for group in _groups(figures):
        if parts and fits(parts[-1] + group):
            parts[-1] += group
            continue
        for count in range(1, len(group) + 1):
            ends = [-(-k * len(group) // count) for k in range(count + 1)]
            pieces = [group[a:b] for a, b in itertools.pairwise(ends)]
            if all(map(fits, pieces)):
                break
        parts += pieces
    return parts


def _groups(columns: Sequence[Column]) -> Iterator[list[Column]]:
    return (list(group) for _, group in itertools.groupby(columns, lambda column: column.group))


def _width(columns: Sequence[Column], size: _Size) -> float:
    """Return the points that columns take. A short heading widens its group, and is not broken."""
    total = 0.0
    for group in _groups(columns):
        own = sum(width_of(column.widest) * size.scale + size.gap for column in group)
        total += max(own, min(width_of(group[0].group) + 0.1, _WRAPS[2]) * size.scale + size.gap)
    return total


def _wrapped(column: Column, heading_cap: float, cell_cap: float) -> Column:
    def lines(cell: list[str], cap: float) -> list[str]:
        return [part for line in cell for part in wrap(line, cap)]

    cells = [lines(cell, cell_cap) for cell in column.cells]
    return replace(column, heading=lines(column.heading, heading_cap), cells=cells)


def _stack(lines: Sequence[str], align: str, anchor: str) -> str:
    if len(lines) < 2:
        return "".join(lines)
    body = r"\\{}".join(lines)
    return f"\\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{body}\\end{{tabular}}"


class _Body:
    """The lines of one part of a table."""

    def __init__(
        self, table: Table, keys: list[Column], figures: list[Column], size: _Size, width: float
    ) -> None:
        columns = [*keys, *figures]
        self.format, self.height = "".join(column.align for column in columns), 2.0
        room = 0.97 * (min(_width(columns, size), width) - size.gap) / size.scale

        def across(text: str) -> str:
            self.height += len(lines := wrap(text, room))
            # A longtable leaves room for the height of its foot, and none for the depth.
            stack = _stack(lines, "l", "b")
            return f"\\multicolumn{{{len(columns)}}}{{l}}{{\\rlap{{{stack}}}}} \\\\"

        # Set unseen before a longtable's heading, so that one run of LaTeX aligns the columns.
        self.widest = " & ".join(column.widest for column in columns) + r" \kill"
        self.head = [r"\toprule", *self._group_headings(len(keys), figures, size)]
        self.head.append(self._row([(x.heading, x.align) for x in columns], "b"))
        self.rows: list[str] = []
        for first, end in itertools.pairwise(sorted({0, *table.breaks, len(figures[0].cells)})):
            top = self.height
            title = [across(table.breaks[first]) + "*[2pt]"] if table.breaks.get(first) else []
            rows = [
                self._row([(x.cells[k], x.align) for x in columns], "t") for k in range(first, end)
            ]
            gap = 3 * any(len(column.cells[first]) > 1 for column in figures)
            self.height += 0.5 + 0.1 * gap * len(rows)
            # A short block stays on one page, with the title or the name that it begins with.
            between = r"\nobreak" * (
                self.height - top < _MOST_LINES / 1.5
            ) + rf"\vskip{gap}pt" * bool(gap)
            self.rows += [r"\midrule"] * bool(first) + title
            self.rows.append(("\n" + f"\\noalign{{{between}}}\n" * bool(between)).join(rows))
        self.foot = [r"\bottomrule", *([across(table.note)] if table.note else [])]

    def tabular(self) -> list[str]:
        begin = f"\\begin{{tabular}}{{{self.format}}}"
        rows = [row.replace("\\noalign{\\nobreak}\n", "") for row in self.rows]
        return [begin, *self.head, r"\midrule", *rows, *self.foot, r"\end{tabular}"]

    def longtable(self, caption: list[str], is_first: bool) -> list[str]:
        head, first = [*self.head, r"\midrule"], []
        if caption and is_first:
            first = ["".join(caption) + r" \\", *head, r"\endfirsthead"]
        if caption:
            head.insert(0, r"\caption[]{(continued)} \\")
        lines = [f"\\begin{{longtable}}{{{self.format}}}", self.widest, *first, *head, r"\endhead"]
        # A rule between blocks could end a page, just above the rule of the foot.
        rows = [r"\addlinespace[8pt]" if row == r"\midrule" else row for row in self.rows]
        # The last foot goes among the rows: as a foot it can push them to a page with no heading.
        last = [self.foot[0] + r"\noalign{\unskip\nobreak}", *self.foot[1:]]
        lines += [*self.foot, r"\endfoot", r"\endlastfoot", *rows, *last, r"\end{longtable}"]
        # Every longtable takes a number, even a later part or one with no caption.
        return lines if first else [r"\addtocounter{table}{-1}", *lines]

    def _group_headings(self, first: int, figures: list[Column], size: _Size) -> list[str]:
        if not any(column.group for column in figures):
            return []
        cells, rules = [""] * first, ""
        for group in _groups(figures):
            lines = wrap(group[0].group, (_width(group, size) - size.gap) / size.scale)
            cells.append(f"\\multicolumn{{{len(group)}}}{{c}}{{{_stack(lines, 'c', 'b')}}}")
            rules += f"\\cmidrule(lr){{{first + 1}-{first + len(group)}}}"
            first += len(group)
        self.height += 2
        return [" & ".join(cells) + r" \\", rules]

    def _row(self, cells: list[tuple[list[str], str]], anchor: str) -> str:
        self.height += max(len(lines) for lines, _ in cells)
        return " & ".join(_stack(lines, align, anchor) for lines, align in cells) + r" \\"
