"""What a column could be, from a look at its values. Nothing here raises an error."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import permutations

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor.table import _headings
from skcensor.table._dates import holds_durations
from skcensor.table._numbers import number_or_none
from skcensor.table._source import Column, Option, factorize

# A long column is judged by this many of its rows.
_SAMPLE = 2000
# 1A and 2A are more often names than amounts.
_AMOUNT = re.compile(r"^[$\xa3\u20ac]? ?(\d[\d.,]*)(?![A-Z]$) ?(?:[^\W\d_]+\.?|%)?$")


def sample_rows(column: Column) -> Array:
    """Return rows from all over the column."""
    size = len(column.cells)
    return np.arange(size) if size <= _SAMPLE else np.linspace(0, size - 1, _SAMPLE).astype(int)


def levels_of(column: Column) -> tuple[Array, Array]:
    """Number the distinct cells, and return `sample_rows` with the first rows of rare cells."""
    levels = factorize(column.cells)[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(levels), prepend=-1))
    return levels, np.union1d(sample_rows(column), firsts[:_SAMPLE])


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


def amounts_in(column: Column, decimal: str) -> Array | None:
    """Return `numbers_in`, also of text such as "2 pcs" or "5%". Durations have no known size."""
    if holds_durations(column):
        return np.full(len(column.cells), np.nan)
    bare = np.frompyfunc(lambda c: _AMOUNT.sub(r"\1", c) if type(c) is str else c, 1, 1)
    cells = bare(column.cells) if column.cells.dtype == object else column.cells
    return numbers_in(Column(column.heading, cells), np.arange(len(cells)), decimal)


def is_whole(values: Array) -> bool:
    """Return whether every value is a whole number, with no gaps."""
    return bool((np.isfinite(values) & (values == np.floor(values))).all())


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
        return bool(close or _headings.says(column.heading, "number"))
    if span == size - 1 and (np.diff(values) > 0).all():
        return bool(is_first or size >= 5 - (low == 0))
    return bool(size >= 6 and span == size - 1) or bool(size >= 12 and span < 1.5 * size)


def is_long_code(values: Array) -> bool:
    """Return whether numbers are distinct and of one length, as scattered serial numbers are."""
    if not is_whole(values) or values.min() < 1000 or len(np.unique(values)) < len(values):
        return False
    return len(str(int(values.min()))) == len(str(int(values.max())))


def are_lists(first: Array, second: Array) -> bool:
    """Return whether two columns are lists of times from the top down, or share out the rows."""
    one_a_row = len(first) == len(second) and (np.isnan(first) != np.isnan(second)).all()
    return not any(
        ((values <= 0) | np.isinf(values)).any()
        or (not one_a_row and (np.diff(np.isnan(values).astype(int)) < 0).any())
        for values in (first, second)
    )


def pair_options(columns: Iterable[Column], has_status: bool) -> list[Option]:
    """Return the ways in which two of these columns could give the times, likeliest first."""
    numbers = {c.heading: values for c in columns if (values := numbers_in(c)) is not None}
    ranked: list[tuple[float, Option]] = []
    for (a, low), (b, high) in permutations(numbers.items(), 2):
        ways: list[Option] = []
        if not has_status and are_lists(low, high) and not _headings.says(a, "survivors"):
            ways.append(({"failure_times": a, "suspension_times": b}, "they are two lists"))
        if len(low) == len(high) and are_bounds(low, high):
            ways.append(({"lower": a, "upper": b}, "each failure lies between them"))
            if np.isfinite(high).all():
                ways.append(({"time": b, "entry": a}, "units were observed between them"))
            if np.isfinite(low).all() and not np.isinf(high).any():
                ways.append(({"start": a, "end": b}, "the age is their difference"))
        # Two times of one test are of about one size.
        sizes = [np.median(np.abs(v[np.isfinite(v)])) + 1 for v in (low, high)]
        ranked += [(max(sizes) / min(sizes), way) for way in ways]
    return [way for _, way in sorted(ranked, key=lambda pair: pair[0])]


def is_ragged(*columns: Column) -> bool:
    """Return whether some column of numbers has a gap or an open end."""
    return any(not np.isfinite(v).all() for v in map(numbers_in, columns) if v is not None)
