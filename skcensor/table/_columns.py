"""Columns read and checked, in the order of the input."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._schema import FIELDS
from skcensor._typing import Array
from skcensor._validation import MAX_ROWS
from skcensor.exceptions import DataError
from skcensor.table._convert import build_table, frame_of, label_array
from skcensor.table._labels import read_causes, read_covariate, read_labels
from skcensor.table._numbers import Notation, read_numbers, split_running
from skcensor.table._roles import Roles, assign_roles, kind_of
from skcensor.table._source import WHERE, Column, check_alignment, columns_of, either
from skcensor.table._status import read_status

# Counts travel as floats, which are exact up to about 9e15.
_MAX_UNITS = 10**15


@dataclass(frozen=True, eq=False)
class Columns:
    """Valid 1-D arrays of one length, by their names in the schema."""

    arrays: Mapping[str, Array]
    removed_by_group: Mapping[str, Array] = field(default_factory=dict)

    def to_table(self) -> pd.DataFrame:
        """Return the life table. With no `event`, every row is a failure."""
        arrays, size = dict(self.arrays), len(self.arrays["time"])
        event = arrays.pop("event", np.ones(size, dtype=bool))
        count = arrays.pop("count", np.ones(size, dtype=np.int64))
        removals = [(self._label(text), n) for text, n in self.removed_by_group.items()]
        if "removed" in arrays:
            # They are drawn from all the survivors, whichever group the failure came from.
            removals = [(None, arrays.pop("removed"))]
        if removals:
            arrays = {name: np.tile(a, len(removals) + 1) for name, a in arrays.items()}
            if "group" in arrays:
                arrays["group"][size:] = np.repeat(label_array(g for g, _ in removals), size)
            event = np.concatenate([event, np.zeros(size * len(removals), dtype=bool)])
            count = np.concatenate([count, *(units for _, units in removals)])
        return build_table(arrays.pop("time"), event, count, arrays)

    def to_frame(self) -> pd.DataFrame:
        """Return the columns that the input had, under their own names."""
        by_group = {f"removed_{text}": units for text, units in self.removed_by_group.items()}
        return frame_of({**self.arrays, **by_group})

    def _label(self, text: str) -> Any:
        """Return the group that the text after "removed_" stands for."""
        labels = list(pd.factorize(self.arrays["group"])[1]) if "group" in self.arrays else []
        for spelling in (str, lambda label: str(label).casefold()):
            for label in labels:
                if spelling(label) == spelling(text):
                    return label
        # A group with no failures is known from its heading alone.
        numbered = labels and all(isinstance(label, int) for label in labels)
        return int(text) if numbered and text.isdecimal() else text


def read_data(
    data: Any,
    keywords: Mapping[str, Any],
    failure: Any = None,
    notation: Notation | None = None,
    positive: bool = True,
) -> Columns:
    """Read anything that `life_table` takes."""
    check_alignment({"data": data, **keywords})
    columns = [] if data is None else columns_of(data)
    if isinstance(data, pd.DataFrame) and data.attrs:
        columns, keywords = _as_remembered(data.attrs, columns, keywords)
    if _is_scikit_survival(data) and kind_of(columns[0]) != "censored":
        # Its fields go by position, whatever their names, and True is a failure.
        by_position = {"event": columns[0].cells, "time": columns[1].heading}
        keywords = by_position | {k: v for k, v in keywords.items() if v is not None}
    return read_columns(assign_roles(columns, keywords), failure, notation or Notation(), positive)


def _as_remembered(
    attrs: Mapping[Any, Any], columns: list[Column], keywords: Mapping[str, Any]
) -> tuple[list[Column], dict[str, Any]]:
    """Read a life table as it was read before, unless the keywords say otherwise."""
    names = attrs.get("covariates")
    kept = [c for c in columns if isinstance(names, list) and c.heading in names]
    before: dict[str, Any] = {"covariates": [c.heading for c in kept] or None}
    if attrs.get("cause") == "cause" and any(c.heading == "cause" for c in columns):
        before["cause"] = "cause"
    columns = [
        replace(c, is_category=True) if c in kept and c.cells.dtype == object else c
        for c in columns
    ]
    return columns, before | {k: v for k, v in keywords.items() if v is not None}


def read_columns(roles: Roles, failure: Any, notation: Notation, positive: bool = True) -> Columns:
    """Read and check every column that has a role."""
    raw = roles.columns
    _check_lengths(
        [raw["time"], *raw.values(), *roles.removed_by_group.values(), *roles.covariates.values()]
    )
    decimal = notation.decimal_mark(
        column for role, column in raw.items() if FIELDS[role].holds not in ("status", "label")
    )
    bare, running = split_running(raw["time"])
    time = check_times(bare, read_numbers(bare, decimal), positive)
    readers = {
        "time": lambda column: time,
        "status": lambda column: read_status(column, roles.meaning, failure),
        "units": lambda column: _read_counts(column, decimal),
        "start": lambda column: _read_start(column, decimal, time),
        "label": read_labels,
    }
    if "cause" in raw and raw.get("event") is raw["cause"] and failure is None:
        del raw["event"]
        roles.given -= {"event"}
    arrays = {role: readers[f.holds](raw[role]) for role, f in FIELDS.items() if role in raw}
    if failure is not None and "event" not in raw:
        hint = " needs a status column. Name it with " + advise("event") + "."
        raise DataError(advise("failure", failure) + hint)
    if running is not None:
        if "event" in raw or "event" in roles.given:
            raw["time"].refuse(
                running & arrays.get("event", True),
                "the '+' marks a unit still running, but its status is a failure",
            )
        arrays.setdefault("event", ~running)
    if "cause" in raw:
        stated = np.ones(len(time), dtype=bool) if "event" in roles.given else None
        arrays["cause"], event = read_causes(raw["cause"], arrays.get("event", stated))
        if event is not None and not event.all():
            arrays["event"] = event
    arrays |= {k: read_covariate(c, notation, decimal) for k, c in roles.covariates.items()}
    by_group = {text: _read_counts(c, decimal) for text, c in roles.removed_by_group.items()}
    if by_group and "group" not in raw:
        raise DataError(
            f"The {next(iter(roles.removed_by_group.values()))} gives withdrawals by group, but "
            "no column gives the group of each failure. Name it with " + advise("group") + "."
        )
    if "removed" in raw and by_group:
        raw["removed"].refuse(
            arrays.pop("removed") != sum(by_group.values()),
            "the removed_<group> columns add up to another total",
        )
    if "removed" in arrays and "event" in arrays and "removed" not in roles.given:
        _refuse_repeated_status(raw["removed"], arrays["removed"], arrays["event"])
    if "entry" in raw:
        arrays["entry"] = np.nan_to_num(arrays["entry"])
    if "lower" in raw:
        _check_lower(raw["lower"], arrays)
    return Columns(arrays, by_group)


def check_times(column: Column, time: Array, positive: bool = True) -> Array:
    """Return `time`, the numbers of `column`, if every one is a possible time."""
    check_size(len(time))
    if len(time) and not (time.min() > (0 if positive else -np.inf) and time.max() < np.inf):
        column.refuse(np.isnan(time), "the time is missing. Fill it in, or delete the row")
        column.refuse(
            np.isinf(time),
            "times must be finite. For a unit that did not fail, give the time when it was last "
            "seen, as a withdrawal",
        )
        column.refuse(time <= 0, "times must be positive, not zero or negative")
    return time


def check_size(n_rows: int) -> None:
    """Refuse more rows than we hold."""
    if n_rows > MAX_ROWS:
        raise DataError(
            f"The data have more than {MAX_ROWS:,} rows, which is the limit (ten million). Give "
            "equal rows once, with a count column."
        )


def _is_scikit_survival(data: Any) -> bool:
    if not isinstance(data, np.ndarray) or len(data.dtype.names or ()) != 2:
        return False
    return data.dtype[0].kind == "b" and data.dtype[1].kind in "fiu"


def _check_lengths(columns: list[Column]) -> None:
    first = columns[0]
    check_size(len(first.cells))
    for column in columns:
        if len(column.cells) != len(first.cells):
            raise DataError(
                f"The {first} has {len(first.cells)} values, but the {column} has "
                f"{len(column.cells)}. Give one of each for every row."
            )


def _read_counts(column: Column, decimal: str) -> Array:
    if column.cells.dtype == bool and len(column.cells):
        raise DataError(
            f"The {column} holds True and False, not numbers of units. If it is the status, pass "
            + advise("event", column.heading)
            + ", with "
            + either("failure", True, False)
            + "."
        )
    units = read_numbers(column, decimal)
    column.refuse(np.isnan(units), "the number of units is missing. Write 0 for none")
    column.refuse(units < 0, "a number of units cannot be negative")
    column.refuse(units != np.floor(units), "a number of units must be a whole number")
    column.refuse(np.cumsum(units) > _MAX_UNITS, f"a test can have at most {_MAX_UNITS:.0e} units")
    return units.astype(np.int64)


def _refuse_repeated_status(column: Column, removed: Array, event: Array) -> None:
    if removed.any() and np.array_equal(removed, ~event):
        raise DataError(
            f"The {column} is 1 just where the status is a withdrawal, so those units would count "
            "twice. Pass "
            + advise("removed", False)
            + WHERE
            + ", or "
            + advise("removed", column.heading)
            + " if they are further units."
        )


def _read_start(column: Column, decimal: str, time: Array) -> Array:
    start = read_numbers(column, decimal)
    column.refuse(start < 0, "it cannot be negative")
    # 0 is "from the start", also for a family whose times may be negative.
    late = (start > time) & (start > 0)
    if late.any():
        column.refuse(late, f"that is after the row's time, {time[late.argmax()]:.15g}")
    return start


def _check_lower(column: Column, arrays: Mapping[str, Array]) -> None:
    time, lower, event, entry = (
        arrays["time"],
        arrays["lower"],
        *map(arrays.get, ("event", "entry")),
    )
    if event is not None:
        column.refuse(
            ~event & (lower < time),
            "only a failure can lie in an interval, and this row is a withdrawal. Leave it empty",
        )
    if entry is not None and (early := lower < entry).any():
        column.refuse(
            early,
            f"that is before the row's entry, {entry[early.argmax()]:.15g}, when the unit still "
            "worked. Raise it to the entry",
        )
