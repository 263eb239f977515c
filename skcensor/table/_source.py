"""Whatever the user passed, as raw columns that can name their rows in an error."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import Message, advise, join, message_of, python_only
from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import DataError, SkcensorWarning

# `fit` has no keywords for columns.
WHERE = python_only(" to read_table or life_table")
_LONGEST = 600
# A lower bound of 0 in a life table is "no bound". This is the number 0, on the whole line.
ZERO_BOUND = 1e-300

# A way to read the data: the keywords that ask for it, and when it is the right one.
Option = tuple[dict[str, Any], str]


class Unreadable(str):
    """A cell of a workbook that has no value to read, and why."""

    problem: str


def offer(options: Iterable[Option]) -> str:
    """Return a sentence that gives each reading with its meaning, and picks none."""
    ways = [
        join(" with ", (advise(*setting) for setting in settings.items())) + f" if {meaning}"
        for settings, meaning in options
    ]
    *first, last = ways
    listed = join("; ", first) + "; or " + last if first else last
    return advise("text", "Pass ", python="In life_table or read_table, pass ") + listed + "."


def shorten(message: str) -> str:
    """Fit a message into 600 characters. The readings before the last go first, from the end."""
    while len(message) > _LONGEST:
        pieces = getattr(message, "pieces", ())
        cuts = [i for i, (text, _) in enumerate(pieces) if text in ("; ", "; or ")]
        if not (spans := [(i, j) for i, j in pairwise(cuts) if pieces[i][0] == "; "]):
            return message[: _LONGEST - 3] + "..."
        message = Message.of(*pieces[: spans[-1][0]], *pieces[spans[-1][1] :])
    return message


def doubt(message: str) -> None:
    """Warn about how the data were read."""
    warn(shorten(message), SkcensorWarning)


@contextmanager
def brief_errors() -> Iterator[None]:
    """Shorten the message of any DataError."""
    try:
        yield
    except DataError as error:
        error.args = (shorten(message_of(error)),)
        raise


def names_of(columns: list[Column]) -> str:
    """Return the headings, for a message."""
    names = [f"{column.heading!r:.40}" for column in columns[:12]]
    while len(", ".join(names)) > 160:
        names.pop()
    return ", ".join(names) + (", ..." if len(columns) > len(names) else "")


def either(keyword: str, *values: Any) -> str:
    """Return advice that offers several values."""
    return join(" or ", (advise(keyword, value) for value in values))


def _position(row: int) -> str:
    return f"row {row}"


@dataclass(frozen=True, eq=False)
class Column:
    """Cells as they came, under their heading. `place` names a row as the user knows it."""

    heading: Any
    cells: Array
    place: Callable[[int], str] = _position
    # Numbers that are only names, as in a pandas category.
    is_category: bool = False
    # A covariate or the cause of a life table, which a model may leave unused.
    had_role: bool = False

    def __str__(self) -> str:
        return f"column {self.heading!r:.60}"

    def refuse(self, bad: Array, problem: str) -> None:
        """Raise a DataError that names the first of the bad cells, if there are any."""
        if not bad.any():
            return
        rows = np.flatnonzero(bad)
        cell = self.cells[rows[0]]
        shown = "empty" if is_blank(cell) else repr(cell) if type(cell) is str else str(cell)
        if len(shown) > 60:
            shown = shown[:57] + "..."
        others, stop = len(rows) - 1, "" if problem.endswith(".") else "."
        more = f" The same goes for {others:,} more row{'s' * (others > 1)}." if others else ""
        raise DataError(
            f"In {self.place(int(rows[0]))}, {self} is {shown}: " + problem + stop + more
        )


class Setting(Column):
    """One value that the user gave for every row."""

    def __str__(self) -> str:
        return str(self.heading)

    def refuse(self, bad: Array, problem: str) -> None:
        if bad.any():
            raise DataError(advise(self.heading, self.cells[0]) + " will not do: " + problem + ".")


def is_blank(cell: Any) -> bool:
    """Return whether a cell holds nothing."""
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True or cell is None


def factorize(cells: Array) -> tuple[Array, Array]:
    """Return each cell's place among the distinct cells, empty ones included, and those."""
    try:
        return pd.factorize(cells, use_na_sentinel=False)
    except TypeError:
        return pd.factorize(np.array([str(cell) for cell in cells], dtype=object))


def columns_of(data: Any, positive: bool = True) -> list[Column]:
    """Return the columns of a frame, a mapping, a structured array, or plain rows."""
    if isinstance(data, str | bytes | os.PathLike):
        raise DataError(
            f"Expected times or a table, but got {data!r:.60}. To read a file, use "
            "skcensor.table.read_table(path)."
        )
    if isinstance(data, Iterator):
        data = list(data)
    if isinstance(data, list | tuple) and data and isinstance(data[0], Mapping):
        data = pd.DataFrame(data)
    if isinstance(data, pd.DataFrame):
        return [as_column(heading, values) for heading, values in data.items()]
    if isinstance(data, Mapping):
        if "DESCR" in data:
            raise DataError("This is a whole data set. Pass data.times and data.scheme.")
        return [as_column(heading, values) for heading, values in data.items()]
    if hasattr(data, "_uncensored"):
        return _columns_of_censored_data(data, positive)
    if hasattr(data, "collect_schema") and hasattr(data, "collect"):
        raise DataError("This is a lazy frame. Call its collect() first.")
    if hasattr(data, "column_names"):  # An Arrow table's `columns` are its arrays.
        # It keeps the row labels of a pandas frame in a column.
        own = [
            (j, h) for j, h in enumerate(data.column_names) if not h.startswith("__index_level_")
        ]
        return [as_column(heading, data.column(j)) for j, heading in own]
    if hasattr(data, "columns"):
        return [as_column(heading, data[heading]) for heading in data.columns]
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [as_column(heading, data[heading]) for heading in data.dtype.names]
    if not isinstance(data, pd.Series):
        data = _as_array(data)
        if data.ndim == 2 and data.shape[1] > 1:
            return [Column(j, data[:, j]) for j in range(data.shape[1])]
    return [as_column("time", data)]


def as_column(heading: Any, values: Any) -> Column:
    """Return one column. The rows of a Series are known by its index."""
    # These are the names of the type in pandas, Arrow and Polars.
    kind = str(getattr(values, "dtype", getattr(values, "type", "")))
    is_category = kind.startswith(("category", "dictionary", "Categorical", "Enum"))
    if isinstance(values, pd.Series):
        index, values = values.index, values.astype(object) if "dictionary" in kind else values
        return Column(heading, values.to_numpy(), lambda row: f"row {index[row]}", is_category)
    cells = _as_array(values)
    if cells.ndim == 2 and cells.shape[1] == 1:
        cells = cells[:, 0]
    if cells.ndim != 1:
        got = f"an array of shape {cells.shape}" if cells.ndim else f"{values!r:.60}"
        raise DataError(f"{heading} must be a list or one column of values; got {got}.")
    return Column(heading, cells, is_category=is_category)


def check_alignment(inputs: Mapping[str, Any]) -> None:
    """Refuse pandas objects that hold the same rows in different orders, and doubt other rows."""
    given = [
        p for k, v in inputs.items() for p in (v.items() if isinstance(v, Mapping) else [(k, v)])
    ]
    indexed = [(k, v.index) for k, v in given if isinstance(v, pd.Series | pd.DataFrame)]
    for (first_name, first), (name, index) in combinations(indexed, 2):
        if len(index) != len(first) or index.equals(first):
            continue
        way = "Sort them alike, or pass .to_numpy() to pair them by position."
        if index.isin(first).all():
            raise DataError(
                f"{first_name} and {name} have the same index in different orders. {way}"
            )
        # The index 0, 1, 2, ... is only the position.
        if not any(x.equals(pd.RangeIndex(len(x))) for x in (first, index)):
            doubt(f"{first_name} and {name} have different indexes. {way}")


def _columns_of_censored_data(data: Any, positive: bool) -> list[Column]:
    """Return the bounds in SciPy's `CensoredData`, which has no public way to them."""
    exact, left, right, between = data._uncensored, data._left, data._right, data._interval
    if len(exact) == len(data):
        return [Column("time", exact)]
    starts = np.where(positive or between[:, 0] != 0, between[:, 0], ZERO_BOUND)
    lower = np.concatenate([exact, np.full(len(left), np.nan), right, starts])
    upper = np.concatenate([exact, left, np.full(len(right), np.inf), between[:, 1]])
    return [Column("lower", lower), Column("upper", upper)]


def _as_array(values: Any) -> Array:
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.array(None), values.data)
    if isinstance(values, Iterator):
        values = list(values)
    if hasattr(getattr(values, "type", None), "index_type"):
        # On its way to NumPy, a null in Arrow's dictionary column would become one of its labels.
        return np.array(values.to_pylist(), dtype=object)
    try:
        array = np.asarray(values)
    except ValueError:
        raise DataError("The rows do not all have the same number of values.") from None
    if array.dtype.kind == "M" and (hasattr(values, "to_pylist") or hasattr(values, "dt")):
        # On its way from Arrow or Polars to NumPy, a date would lose its time zone.
        return np.array(
            values.to_pylist() if hasattr(values, "to_pylist") else values.to_list(), dtype=object
        )
    if array.dtype.kind == "S":
        array = values = np.char.decode(array, "utf-8", "replace")
    # NumPy turns [1, "A", nan] into text throughout.
    return np.array(values, dtype=object) if array.dtype.kind in "UT" else array
