"""What a column could be, from a look at its values. Nothing here raises an error."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor.table import _headings
from skcensor.table._numbers import is_gap, number_or_none
from skcensor.table._source import Column

# A long column is judged by this many of its rows.
_SAMPLE = 2000
_INITIALS = re.compile(r"(?:[^\W\d_]\.? ?){2,3}")
# 1A and 2A are more often names than amounts.
_AMOUNT = re.compile(r"(\d[\d.,]*)(?![A-Z]$) ?([^\W\d_]+)\.?")
_VERDICTS = {"OK", "NOK", "KO", "NG", "IO", "NIO", "HS", "DNF", "DOA", "RUN", "BAD", "NFF", "YES"}


def sample_rows(column: Column) -> Array:
    """Return rows from all over the column."""
    size = len(column.cells)
    return np.arange(size) if size <= _SAMPLE else np.linspace(0, size - 1, _SAMPLE).astype(int)


def telling_rows(column: Column) -> Array:
    """Return `sample_rows`, and the first rows that differ from their commonest value."""
    rows = sample_rows(column)
    if len(rows) == len(column.cells) or column.cells.dtype.kind not in "fiubO":
        return rows
    try:
        places, levels = pd.factorize(column.cells[rows], use_na_sentinel=False)
        if len(levels) > _SAMPLE // 2:
            return rows
        usual = levels[np.bincount(places).argmax()]
        others = pd.notna(column.cells) if pd.isna(usual) is True else column.cells != usual
    except (TypeError, ValueError):
        return rows
    return np.union1d(rows, np.flatnonzero(others)[:_SAMPLE])


def numbers_in(column: Column, rows: Array | None = None, decimal: str = ".") -> Array | None:
    """Return the numbers of some rows, with NaN for a gap; or None if they are mostly text."""
    cells = column.cells[sample_rows(column) if rows is None else rows]
    if cells.dtype.kind in "fiu":
        values = cells.astype(float)
    elif cells.dtype == object:
        read = [number_or_none(cell, decimal) for cell in cells]
        values = np.array(read, dtype=float)
        if 4 * read.count(None) > np.isfinite(values).sum():
            return None
    else:
        return None
    return values if np.isfinite(values).any() else None


def amounts_in(cells: Array, decimal: str) -> Array | None:
    """Return the numbers in text such as "2 pcs" or "120 h", if one word follows them all."""
    if cells.dtype != object:
        return None
    found = [None if is_gap(cell) else _AMOUNT.fullmatch(str(cell).strip()) or "" for cell in cells]
    if "" in found or len({match[2] for match in found if match}) != 1:
        return None
    numbers = [number_or_none(match[1], decimal) if match else None for match in found]
    values = np.array(numbers, dtype=float)
    return values if np.isfinite(values).any() else None


def is_whole(values: Array) -> bool:
    """Return whether every value is a whole number, with no gaps."""
    return bool((np.isfinite(values) & (values == np.floor(values))).all())


def are_times(values: Array) -> bool:
    """Return whether the values, apart from gaps, are positive and finite."""
    return not ((values <= 0) | np.isinf(values)).any()


def is_list(values: Array) -> bool:
    """Return whether the values could be a list of times, which may end before the table does."""
    filled = ~np.isnan(values)
    return bool(filled[: filled.sum()].all()) and are_times(values)


def are_bounds(lower: Array, upper: Array) -> bool:
    """Return whether two columns could be the ends of intervals."""
    has_end = np.isfinite(lower) | np.isfinite(upper)
    return bool(has_end.all() and not (lower > upper).any())


def has_levels(values: Array) -> bool:
    """Return whether a few values repeat, as those of a stress or a group do."""
    return len(pd.unique(values)) <= min(max(len(values) // 2, 1), 30)


def is_serial(column: Column, values: Array, is_first: bool = False) -> bool:
    """Return whether numbers only tell the rows apart: whole, distinct and close together."""
    size = len(column.cells)
    if size < 2 or not is_whole(values) or len(np.unique(values)) < len(values):
        return False
    low, span = values.min(), np.ptp(values)
    if any(re.match(r"0\d", str(cell)) for cell in column.cells[:20]):
        return True
    if low >= 100:
        close = span <= max(3 * size, low / 50 if low >= 1000 else 0)
        return bool(close or _headings.suggests_serial(column.heading))
    if span == size - 1 and (np.diff(values) > 0).all():
        return bool(is_first or size >= 5 - (low == 0))
    return bool(size >= 6 and span == size - 1) or bool(size >= 12 and span < 1.5 * size)


def is_long_code(values: Array) -> bool:
    """Return whether numbers are distinct and of one length, as scattered serial numbers are."""
    if not is_whole(values) or values.min() < 1000 or len(np.unique(values)) < len(values):
        return False
    return len(str(int(values.min()))) == len(str(int(values.max())))


def are_letters(cells: Array) -> bool:
    """Return whether text is the letters A, B, C of a few groups."""
    found = {str(cell).strip() for cell in cells}
    return found == set("ABCDEFGH"[: len(found)])


def are_initials(cells: Array) -> bool:
    """Return whether text is people's initials, and not a verdict such as OK or NG."""
    found = {str(cell).strip() for cell in cells if not is_gap(cell)}
    if len(found) < 2 or {text.replace(".", "") for text in found} & _VERDICTS:
        return False
    return all(text.isupper() and _INITIALS.fullmatch(text) for text in found)
