"""A sheet of an Excel workbook as a grid of cells."""

from __future__ import annotations

import io
import warnings
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table._grid import HEAD_ROWS, Grid
from skcensor.table._numbers import Notation, looks_numeric


def read_workbook(content: bytes, sheet: str | int | None, notation: Notation) -> Grid:
    """Read the named sheet, or else the only one that holds numbers."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and drop-down lists, which do not touch the values.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            with pd.ExcelFile(io.BytesIO(content)) as book:
                cells = _read_sheet(book, _choose_sheet(book, sheet))
    except DataError:
        raise
    except ImportError as error:
        if "openpyxl" in str(error):
            raise ImportError(
                "Reading a workbook needs openpyxl: pip install 'skcensor[excel]'."
            ) from error
        raise DataError(
            "The workbook is of an older or other kind, or has a password. Save it as .xlsx or CSV."
        ) from error
    except Exception as error:  # A damaged archive can fail anywhere in the zip and XML readers.
        raise DataError(
            f"The file cannot be read as an Excel workbook ({error}). Save it as .xlsx or CSV."
        ) from error
    return Grid(cells, lambda row: row + 1, notation, is_workbook=True)


def _choose_sheet(book: pd.ExcelFile, sheet: str | int | None) -> str:
    names = book.sheet_names
    if sheet is None:
        if len(names) == 1:
            return names[0]
        found = [n for n in names if any(map(looks_numeric, _read_sheet(book, n, HEAD_ROWS).flat))]
        if len(found) > 1:
            raise DataError(
                f"The sheets {', '.join(map(repr, found))} all hold numbers. Pass "
                + advise("sheet", found[0])
                + ", or another of them."
            )
        return (found or names)[0]
    for name in names:
        if isinstance(sheet, str) and name.strip().casefold() == sheet.strip().casefold():
            return name
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    raise DataError(
        advise("sheet", sheet) + f" is not among the sheets: {', '.join(map(repr, names))}."
    )


def _read_sheet(book: pd.ExcelFile, name: str, n_rows: int | None = None) -> Array:
    frame = pd.read_excel(book, name, header=None, dtype=object, na_filter=False, nrows=n_rows)
    return np.frompyfunc(_tidy, 1, 1)(frame.to_numpy(dtype=object))


def _tidy(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip()
    # pandas gives NaN for #DIV/0! and the like, which must not pass for an empty row.
    return "#N/A" if cell != cell else cell
