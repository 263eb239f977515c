"""A sheet of an Excel workbook as a grid of cells."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

import numpy as np

from skcensor._advice import advise
from skcensor.exceptions import DataError
from skcensor.table._dates import is_date_or_duration
from skcensor.table._grid import HEAD_ROWS, Grid
from skcensor.table._numbers import Notation, looks_numeric
from skcensor.table._source import Unreadable, either

# Unpacked. A million rows of five columns are half of this.
_MAX_BYTES = 400_000_000
# A grid of the rows and columns in use may be this large, or else this many times its filled cells.
_SMALL_GRID, _SPARSEST = 2_000_000, 50
Cells = list[tuple[int, int, Any]]


def read_workbook(content: bytes, sheet: str | int | None, notation: Notation) -> Grid:
    """Read the named sheet, or else the only one that holds numbers."""
    _check_archive(content)
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError(
            "Reading a workbook needs openpyxl: pip install 'skcensor[excel]'."
        ) from error
    merged: list[Any] = []
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and drop-down lists, which do not touch the values.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
            with closing(book):
                rows = _filled_rows(_choose_sheet(book.worksheets, sheet), merged)
                cells = [cell for row in rows for cell in row]
    except DataError:
        raise
    except Exception as error:  # A damaged archive can fail anywhere in the zip and XML readers.
        raise _unreadable(error) from error
    return _grid_of(cells, merged, notation)


def _unreadable(cause: Any) -> DataError:
    return DataError(
        f"The file cannot be read as an Excel workbook ({cause}). Save it as .xlsx or CSV."
    )


def _check_archive(content: bytes) -> None:
    if not content.startswith(b"PK"):
        raise _unreadable("it is of an older kind, or has a password")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(
                part.file_size for part in archive.infolist() if "/media/" not in part.filename
            )
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise _unreadable(error) from error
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
            raise DataError(
                f"The sheets {', '.join(map(repr, names))} all hold numbers. Pass "
                + either("sheet", *names[:6])
                + "."
            )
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
    return any(
        is_data(cell[2]) for row in islice(_filled_rows(sheet, []), HEAD_ROWS) for cell in row
    )


def _filled_rows(sheet: Any, merged: list[Any]) -> Iterator[Cells]:
    """Yield the row, column and value of each filled cell; at the end, add to `merged`.

    openpyxl's own iterators make a cell for every gap, and give a formula or its value but not
    both. So this drives its parser.
    """
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> tuple[int, int, Any]:
            cell = super().parse_cell(element)
            row, column, value = cell["row"], cell["column"], cell["value"]
            if cell["data_type"] == "e" and value is not None:
                problem = "holds an error. Mend its formula"
            elif (
                value is None
                and element.find(FORMULA_TAG) is not None
                and cell["data_type"] != "str"
            ):
                value = "=" + (element.findtext(FORMULA_TAG) or "...")
                problem = "holds a formula with no saved value. Save the workbook from Excel"
            else:
                return row, column, value.strip() if isinstance(value, str) else value
            value = Unreadable(value)
            value.problem = f"cell {get_column_letter(column)}{row} {problem}"
            return row, column, value

    book = sheet.parent
    with sheet._get_source() as source:
        parser = Parser(
            source,
            sheet._shared_strings,
            True,
            book.epoch,
            book._date_formats,
            book._timedelta_formats,
        )
        for _, row in parser.parse():
            if filled := [cell for cell in row if cell[2] is not None and cell[2] != ""]:
                yield filled
    if parser.merged_cells is not None:
        merged += [area.bounds for area in parser.merged_cells.mergeCell]


def _grid_of(cells: Cells, merged: list[Any], notation: Notation) -> Grid:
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
    for left, top, right, bottom in merged:
        i, i_end = np.searchsorted(rows, [top, bottom + 1])
        j, j_end = np.searchsorted(columns, [left, right + 1])
        if i < i_end and j < j_end and (rows[i], columns[j]) == (top, left):
            # A title or a heading that is merged across columns stays one cell.
            is_data = any(looks_numeric(cell) or _is_other_data(cell) for cell in grid[i])
            grid[i:i_end, j : j_end if is_data else j + 1] = np.array([grid[i, j]], dtype=object)
    return Grid(grid, lambda row: int(rows[row]), notation, (columns - 1).tolist())
