"""A sheet of an Excel workbook as a grid of cells. Only this module needs openpyxl."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np
from openpyxl.cell.text import Text
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS
from openpyxl.xml.functions import fromstring

from skcensor._advice import advise
from skcensor.exceptions import DataError
from skcensor.table._dates import is_date_or_duration
from skcensor.table._layout import HEAD_ROWS, Grid
from skcensor.table._numbers import Notation, looks_numeric
from skcensor.table._source import Unreadable, either

# Unpacked. A million rows of five columns are half of this.
_MAX_BYTES = 400_000_000
# A grid of the rows and columns in use may be this large, or else this many times its filled cells.
_SMALL_GRID, _SPARSEST = 2_000_000, 50
_NO_VALUE = "holds a formula with no saved value. Recalculate and save the workbook in Excel"
_TOTAL = "is the total of its column. Leave it out with " + advise("skip_footer")
# How the format writes a character that XML cannot hold, such as a carriage return.
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_SUMS_UP = re.compile(r"(?:SUM|SUBTOTAL|AVERAGE)\((?:\d+,)?([A-Z]+)\d+:\1(\d+)\)")
Cells = list[tuple[int, int, Any]]
# Left, top, right and bottom, from 1.
Bounds = tuple[int, int, int, int]


def read_workbook(content: bytes, sheet: str | int | None, notation: Notation) -> Grid:
    """Read the named sheet, or else the only one that holds numbers."""
    try:
        _check_archive(content)
        with warnings.catch_warnings():
            # openpyxl warns of styles and drop-down lists, which do not touch the values.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            reader = _Reader(io.BytesIO(content), read_only=True, keep_links=False)
            reader.read()
            with closing(reader.wb):
                parser = _Parser(chosen := _choose_sheet(reader.wb.worksheets, sheet))
                cells = [cell for row in parser.filled_rows() for cell in row]
                totals, is_stale = reader.totals_rows(chosen), reader.is_uncalculated()
    except DataError:
        raise
    except Exception as error:  # A damaged archive can fail anywhere in the zip and XML readers.
        raise DataError(
            f"The file cannot be read as an Excel workbook ({error}). Save it as .xlsx or CSV."
        ) from error
    if is_stale:
        # XlsxWriter stores 0 for every formula that it is given no value for.
        own = {at: x for at, x in parser.formulas.items() if all(at[0] != t[1] for t in totals)}
        valued = {column for (_, column), value in own.items() if value != 0}
        stale = {at: _bad(*at, "0", _NO_VALUE) for at in own if at[1] not in valued}
        cells = [(i, j, stale.get((i, j), value)) for i, j, value in cells]
    merged = [area.bounds for area in getattr(parser.merged_cells, "mergeCell", ())]
    return _grid_of(cells, merged, totals, notation)


class _Reader(ExcelReader):  # type: ignore[misc]
    def read_strings(self) -> None:
        # openpyxl's own undoes only the escape of an underscore, which garbles the others.
        if (part := self.package.find(SHARED_STRINGS)) is not None:
            strings = fromstring(self.archive.read(part.PartName[1:])).findall("{*}si")
            self.shared_strings = [Text.from_tree(node).content for node in strings]

    def is_uncalculated(self) -> bool:
        """Return whether the workbook itself says that its formulas' values may be out of date."""
        found = fromstring(self.archive.read(self.parser.workbook_part_name)).find("{*}calcPr")
        said = {} if found is None else {k: v in ("1", "true") for k, v in found.attrib.items()}
        return said.get("fullCalcOnLoad", False) or not said.get("calcOnSave", True)

    def totals_rows(self, sheet: Any) -> list[Bounds]:
        """Return the totals row of each table on the sheet that has one."""
        path, found = get_rels_path(sheet._worksheet_path), []
        parts = get_dependents(self.archive, path) if path in self.valid_files else ()
        # In openpyxl 3.1.0 the list is not itself iterable over its parts.
        for part in getattr(parts, "Relationship", parts):
            table = (
                fromstring(self.archive.read(part.target)) if part.Type.endswith("/table") else {}
            )
            if int(table.get("totalsRowCount", 0)):
                left, _, right, bottom = range_boundaries(table.get("ref"))
                found.append((left, bottom, right, bottom))
        return found


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """openpyxl's iterators make a cell for every gap, and give a formula or its value, not both."""

    def __init__(self, sheet: Any) -> None:
        book = sheet.parent
        formats = (book.epoch, book._date_formats, book._timedelta_formats)
        super().__init__(sheet._get_source(), sheet._shared_strings, True, *formats)
        self.formulas: dict[tuple[int, int], Any] = {}

    def filled_rows(self) -> Iterator[Cells]:
        """Yield the row, column and value of each filled cell."""
        with self.source:
            for _, row in self.parse():
                if filled := [cell for cell in row if cell[2] is not None and cell[2] != ""]:
                    yield filled

    def parse_cell(self, element: Any) -> tuple[int, int, Any]:
        cell = super().parse_cell(element)
        row, column, value = cell["row"], cell["column"], cell["value"]
        if cell["data_type"] == "e" and value is not None:
            return row, column, _bad(row, column, value, "holds an error. Mend its formula")
        if (formula := element.findtext(FORMULA_TAG)) is not None:
            sums = _SUMS_UP.fullmatch(formula.replace("$", ""))
            if sums and sums[1] == get_column_letter(column) and int(sums[2]) < row:
                return row, column, _bad(row, column, "=" + formula, _TOTAL)
            if value is None and cell["data_type"] != "str":
                return row, column, _bad(row, column, "=" + (formula or "..."), _NO_VALUE)
            self.formulas[row, column] = value
        if isinstance(value, str):
            value = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value).strip()
        return row, column, value


def _bad(row: int, column: int, shown: str, problem: str) -> Unreadable:
    cell = Unreadable(shown)
    cell.problem = f"cell {get_column_letter(column)}{row} " + problem
    return cell


def _check_archive(content: bytes) -> None:
    if not content.startswith(b"PK"):
        raise ValueError("it is of an older kind, or has a password")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist() if "/media/" not in part.filename)
    if size > _MAX_BYTES:
        raise DataError(
            f"The workbook unpacks to {size / 1e6:,.0f} MB, and the limit is "
            f"{_MAX_BYTES / 1e6:.0f} MB. Save the sheet as CSV."
        )


def _choose_sheet(sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is None:
        if len(sheets) == 1:
            return sheets[0]
        # A cover sheet may well hold a date.
        found = [s for s in sheets if _holds(s, looks_numeric)]
        found = found or [s for s in sheets if _holds(s, _is_other_data)]
        if len(found) > 1:
            names = [sheet.title for sheet in found]
            problem = f"The sheets {', '.join(map(repr, names)):.200} all hold numbers. "
            raise DataError(problem + "Pass " + either("sheet", *names[:6]) + ".")
        return (found or sheets)[0]
    for sheet in sheets:
        if isinstance(wanted, str) and sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return sheets[wanted]
    known = ", ".join(repr(sheet.title) for sheet in sheets)
    raise DataError(advise("sheet", wanted) + f" is not among the sheets: {known}.")


def _is_other_data(value: Any) -> bool:
    return isinstance(value, Unreadable) or is_date_or_duration(value)


def _holds(sheet: Any, is_data: Any) -> bool:
    rows = islice(_Parser(sheet).filled_rows(), HEAD_ROWS)
    return any(is_data(cell[2]) for row in rows for cell in row)


def _grid_of(cells: Cells, merged: list[Bounds], totals: list[Bounds], notation: Notation) -> Grid:
    """Return a grid of only the rows and columns that hold something."""
    if not cells:
        raise DataError("The sheet has no rows.")
    rows, row_of = np.unique([cell[0] for cell in cells], return_inverse=True)
    columns, column_of = np.unique([cell[1] for cell in cells], return_inverse=True)
    if len(rows) * len(columns) > max(_SMALL_GRID, _SPARSEST * len(cells)):
        raise DataError(
            f"The sheet's {len(cells):,} cells are scattered over {len(rows):,} rows and "
            f"{len(columns):,} columns. Copy the table to a sheet of its own."
        )
    grid = np.full((len(rows), len(columns)), "", dtype=object)
    grid[row_of, column_of] = np.fromiter((cell[2] for cell in cells), dtype=object)

    def area(left: int, top: int, right: int, bottom: int) -> tuple[slice, slice]:
        down, across = rows.searchsorted([top, bottom + 1]), columns.searchsorted([left, right + 1])
        return slice(*down), slice(*across)

    for left, top, right, bottom in merged:
        (i, i_end), (j, j_end) = ((s.start, s.stop) for s in area(left, top, right, bottom))
        if i < i_end and j < j_end and (rows[i], columns[j]) == (top, left):
            # A title or a heading that is merged across columns stays one cell.
            is_data = any(looks_numeric(cell) or _is_other_data(cell) for cell in grid[i])
            grid[i:i_end, j : j_end if is_data else j + 1] = np.array([grid[i, j]], dtype=object)
    areas = tuple(area(*bounds) for bounds in totals)
    return Grid(grid, lambda row: int(rows[row]), notation, (columns - 1).tolist(), areas)
