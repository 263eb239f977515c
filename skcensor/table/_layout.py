"""Where the titles, the header and the data stand in a grid."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from skcensor._advice import advise, join
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table import _headings
from skcensor.table._dates import is_date_or_duration
from skcensor.table._escape import SUMMARY, read_text_back
from skcensor.table._numbers import MISSING, Notation, looks_numeric
from skcensor.table._source import Column, Unreadable
from skcensor.table._status import is_code

# Titles, the header and the separator are looked for in this many rows that are not empty.
HEAD_ROWS = 200
# Such as "12O", ">500" or "120 h": a time gone wrong, and not a title.
_NEAR_NUMBER = re.compile(r"[<>~=]* ?[-+]?[.,]?\d\S*(?: \w+)?|-?inf|[-?]+", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a file, as a 2-D object array with "" where a cell is empty.

    `line_of` gives the line of a row, from 1, as an editor or a spreadsheet shows it. The cells of
    a text file are all text, without spaces around it. Those of a workbook keep their types; its
    empty rows and columns are left out, and `positions` says where the other columns stood.
    """

    cells: Array
    line_of: Callable[[int], int]
    notation: Notation
    positions: list[int] | None = None
    # The cells that a workbook declares to be the totals row of a table.
    totals: tuple[tuple[slice, slice], ...] = ()

    @property
    def is_workbook(self) -> bool:
        return self.positions is not None

    def place(self, row: int) -> str:
        """Name a row in an error."""
        return f"{'row' if self.is_workbook else 'line'} {self.line_of(int(row))}"


def find_columns(
    grid: Grid, header: int | str | None, skip_footer: int, layout: str, named: Collection[str]
) -> tuple[list[Column], bool]:
    """Return the columns of data, and whether they have a header. `named` are the user's names."""
    filled = grid.cells != ""
    rows = np.flatnonzero(filled.any(axis=1))
    if len(rows) <= skip_footer:
        raise DataError("The file has no rows" + (" above the footer." if len(rows) else "."))
    rows = rows[: len(rows) - skip_footer]
    # After the footer, which the user counts as the sheet shows it.
    for area in grid.totals:
        grid.cells[area], filled[area] = "", False
    if not len(rows := rows[filled[rows].any(axis=1)]):
        raise DataError("The file has no rows above its totals.")
    top = _find_header(grid, rows[:HEAD_ROWS], named) if header == "auto" else None
    if isinstance(header, int):
        top = next((row for row in map(int, rows) if grid.line_of(row) > header), None)
        if top is None:
            raise DataError(
                advise("header", header) + f", but the file has nothing below line {header}."
            )
    if top is None:
        rows = rows[_count_titles(grid, rows) :]
    else:
        rows = rows[rows > top]
        for cell in grid.cells[top]:
            if isinstance(cell, Unreadable):
                raise DataError(f"The header seems to be {grid.place(top)}, but it cannot be read.")
        # A heading that is merged downwards stands in the row of units too.
        below = grid.cells[rows[0]] if len(rows) else grid.cells[top][:0]
        units = [
            c for c, above in zip(below, grid.cells[top], strict=False) if c not in ("", above)
        ]
        if len(rows) and (units or grid.is_workbook) and all(map(_headings.is_unit, units)):
            rows = rows[1:]
    _refuse_totals(grid, rows)

    if layout == "list" or (layout == "auto" and top is None and _is_list(grid, rows)):
        return [_as_list(grid, rows)], True
    used = filled[rows].any(axis=0)
    positions = grid.positions or list(range(len(used)))
    headings = positions if top is None else [read_text_back(cell) for cell in grid.cells[top]]
    columns = [
        Column(
            positions[j] if heading == "" else heading,
            grid.cells[rows, j],
            lambda i: grid.place(rows[i]),
        )
        for j, heading in enumerate(headings)
    ]
    if top is not None:
        if not grid.is_workbook:
            for column in columns[np.flatnonzero(filled[top])[-1] + 1 :]:
                column.refuse(
                    column.cells != "",
                    "the line has more cells than the header. Give the column a heading, put "
                    "quotes around a cell that holds the separator, or pass " + advise("sep"),
                )
        used |= filled[top]
    return [column for column, keep in zip(columns, used, strict=True) if keep], top is not None


def _entries(grid: Grid, row: int) -> list[Any]:
    return [cell for cell in grid.cells[row] if cell != ""]


def _find_header(grid: Grid, rows: Array, named: Collection[str]) -> int | None:
    """Return the header's row: by its usual names, or else as the text just above the numbers."""
    top = _find_known_header(grid, rows, {_headings.plain(name) for name in named})
    if top is not None:
        for row in rows[rows < top]:
            if looks_numeric(_entries(grid, row)[0]):
                way = advise("header", grid.line_of(int(top)) - 1) + " to pass over them."
                where = f"{grid.place(row)}, above what seems to be the header in {grid.place(top)}"
                raise DataError(f"There are numbers in {where}. Pass " + way)
        return top
    n_titles = _count_titles(grid, rows)
    if n_titles == 0:
        return None
    top = rows[n_titles - 1]
    if n_titles > 1 and all(map(_headings.is_unit, _entries(grid, top))):
        top = rows[n_titles - 2]
    return top if _spans_data(grid, top, rows[n_titles:]) else None


def _find_known_header(grid: Grid, rows: Array, named: set[str]) -> int | None:
    top, best = None, 0
    time_columns: list[int] = []
    for position, row in enumerate(rows):
        cells = grid.cells[row]
        if any(looks_numeric(cells[j]) for j in time_columns):
            break
        if any(map(looks_numeric, cells)) or any(map(is_date_or_duration, cells)):
            continue
        own = [j for j, cell in enumerate(cells) if cell != "" and _headings.plain(cell) in named]
        times = [j for j, cell in enumerate(cells) if _headings.is_time(cell)]
        score = len(own) + _headings.count_roles(cells)
        if (own or times) and score >= best and _spans_data(grid, row, rows[position + 1 :]):
            top, best, time_columns = row, score, own + times
    return top


def _spans_data(grid: Grid, top: int, below: Array) -> bool:
    """Return False for a lone cell above several columns, which is a title."""
    if len(_entries(grid, top)) > 1 or not len(below):
        return True
    return 2 * sum(len(_entries(grid, row)) > 1 for row in below[:20]) <= len(below[:20])


def _count_titles(grid: Grid, rows: Array) -> int:
    """Count the rows of plain text at the top. A row of data with a bad time is not one."""
    head = [grid.cells[row] for row in rows[:HEAD_ROWS]]
    first = next((position for position, cells in enumerate(head) if _is_data(cells)), None)
    # A title may hold a date too, but the dates of the data stand under one another.
    dated = [{j for j, cell in enumerate(cells) if is_date_or_duration(cell)} for cells in head]
    if first is None and any(dated):
        first = max(position for position, columns in enumerate(dated) if columns)
    if first is not None:
        columns = set().union(*dated[first:])
        while first and dated[first - 1] & columns:
            first -= 1
        return first
    raise DataError(
        f"Found no numbers in the file, which starts with {str(_entries(grid, rows[0])[0])[:40]!r}"
        ". If it does hold times, pass "
        + join(" or ", map(advise, ("sep", "header", "time")))
        + "."
    )


def _is_data(row: Array) -> bool:
    cells = [cell for cell in row if cell != ""]
    # "Failed" and "Censored" side by side are headings.
    are_codes = all(map(is_code, cells)) and _headings.count_roles(cells) < 2
    if are_codes or any(map(looks_numeric, cells)):
        return True
    texts = [str(cell) for cell in cells]
    return any(_NEAR_NUMBER.fullmatch(text) or text.casefold() in MISSING for text in texts)


def _refuse_totals(grid: Grid, rows: Array) -> None:
    last = rows[-5:]
    places = grid.positions or range(grid.cells.shape[1])
    for position, row in enumerate(last):
        for j, cell in enumerate(grid.cells[row]):
            if not SUMMARY.fullmatch(str(cell).rstrip(": ")):
                continue
            # Beyond an empty column, a label and its value stand beside the data, not under them.
            before = [places[k] for k in np.flatnonzero((grid.cells[rows, :j] != "").any(axis=0))]
            is_beside = bool(before) and places[j] > before[-1] + 1
            is_beside = is_beside and (grid.cells[row, j + 1 :] != "").any()
            # A label such as "mean" that earlier rows have too belongs to the data.
            if not is_beside and (grid.cells[rows, j] == cell).sum() == 1:
                raise DataError(
                    f"In {grid.place(row)}, {cell!r} looks like a summary and not a unit. Pass "
                    + advise("skip_footer", len(last) - position)
                    + " to leave out the rows from there on, if they hold no units; if "
                    "it is a label, put an apostrophe before it."
                )


def _is_list(grid: Grid, rows: Array) -> bool:
    """Return whether headless numbers are all times, run on as a paper prints them."""
    lines = [_entries(grid, row) for row in rows[:HEAD_ROWS]]
    if len(lines[0]) < 2 or not all(looks_numeric(cell) for line in lines for cell in line[:100]):
        return False
    if len(lines) == 1:
        return len(lines[0]) > 2 or not is_code(lines[0][1])
    if len(lines[0]) < 4:
        return False
    # A table has a column of whole numbers (a status or a count), and rows of one length.
    columns = [[str(line[j]) for line in lines if j < len(line)] for j in range(len(lines[0]))]
    if all(any(re.search(r"[.,]\d*[1-9]", cell) for cell in column) for column in columns):
        return True
    return len(lines[-1]) < len(lines[0]) and not any(
        is_code(cell) for line in lines for cell in line
    )


def _as_list(grid: Grid, rows: Array) -> Column:
    """Return the cells in reading order. A gap between two of them is a missing time."""
    filled = grid.cells[rows] != ""
    inside = (filled.cumsum(axis=1) > 0) & (filled[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    row_of, cell_of = np.nonzero(inside)
    return Column(
        "time",
        grid.cells[rows][inside],
        lambda i: f"{grid.place(rows[row_of[i]])}, cell {cell_of[i] + 1}",
    )
