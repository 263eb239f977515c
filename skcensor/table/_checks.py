"""The checks of numbers of units, and of the ages at which observation began."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table._numbers import read_numbers
from skcensor.table._roles import Roles, kind_of
from skcensor.table._source import Column, either, offer
from skcensor.table._status import Status
from skcensor.table._times import apply_codes, check_size

# Counts travel as floats, which are exact up to about 9e15.
_MAX_UNITS = 10**15


def check_lengths(columns: list[Column]) -> None:
    """Refuse columns of different lengths."""
    first = columns[0]
    check_size(len(first.cells))
    for column in columns:
        if len(column.cells) != len(first.cells):
            raise DataError(
                f"The {first} has {len(first.cells)} values, but the {column} has "
                f"{len(column.cells)}. Give one of each for every row."
            )


def read_counts(column: Column, decimal: str) -> Array:
    """Return whole numbers of units."""
    if column.cells.dtype == bool and len(column.cells):
        ways = advise("event", column.heading) + ", with " + either("failure", True, False)
        problem = f"The {column} holds True and False, not numbers of units. "
        raise DataError(problem + "If it is the status, pass " + ways + ".")
    units = read_numbers(column, decimal)
    column.refuse(np.isnan(units), "the number of units is missing. Write 0 for none")
    column.refuse(units < 0, "a number of units cannot be negative")
    column.refuse(units != np.floor(units), "a number of units must be a whole number")
    column.refuse(np.cumsum(units) > _MAX_UNITS, f"a test can have at most {_MAX_UNITS:.0e} units")
    return units.astype(np.int64)


def read_removals(roles: Roles, arrays: dict[str, Array], decimal: str) -> dict[str, Array]:
    """Return the withdrawals by group. If there are any, they replace `removed` in `arrays`."""
    raw = roles.columns
    by_group = {text: read_counts(c, decimal) for text, c in roles.removed_by_group.items()}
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
    is_guess = "removed" in arrays and "event" in arrays and "removed" not in roles.given
    if is_guess and arrays["removed"].any() and np.array_equal(arrays["removed"], ~arrays["event"]):
        problem = "is 1 just where the status is a withdrawal, so those units would count twice. "
        again = ({"removed": False}, "it repeats the status")
        further = ({"removed": raw["removed"].heading}, "they are further units")
        raise DataError(f"The {raw['removed']} {problem}" + offer([again, further]))
    return by_group


def refuse_beside_exposure(keywords: Iterable[str]) -> None:
    """Refuse what only the ages of single units can have."""
    for keyword in keywords:
        raise DataError(
            "Totals of exposure are no ages, so " + argument(keyword) + " cannot go with them. "
            "Give " + advise("exposure") + " and " + advise("count") + " for the failures, with "
            "any group or covariates. Pass over other columns with " + advise("ignore") + "."
        )


def share_exposure(roles: Roles, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Return rows with the likelihood of r failures at a constant rate in a total time T.

    That is rate**r * exp(-rate * T), as for r failures at T / r, or with r = 0 a survivor at T.
    """
    refuse_beside_exposure(sorted(arrays.keys() & {"event", "removed", "lower", "entry", "cause"}))
    refuse_beside_exposure(["removed"] if roles.removed_by_group else [])
    count = roles.columns.get("count")
    # Under "Qty" or "Units" may stand the units that were exposed.
    if count is None or not ("count" in roles.given or kind_of(count) == "failures"):
        way = " needs the number of failures in each row. Name it with " + advise("count") + "."
        raise DataError(argument("exposure") + way)
    units = np.maximum(arrays["count"], 1)
    return {"time": arrays["time"] / units, "event": arrays["count"] > 0, "count": units}


def check_start(column: Column, start: Array, time: Array) -> Array:
    """Return `start`, the ages in `column`, if none is after its row's time."""
    column.refuse(start < 0, "it cannot be negative")
    # 0 is "from the start", also for a family whose times may be negative.
    late = (start > time) & (start > 0)
    if late.any():
        column.refuse(late, f"that is after the row's time, {time[late.argmax()]:.15g}")
    return start


def check_cutoff(roles: Roles, cutoff: Array, arrays: Mapping[str, Array]) -> Array:
    """Return `cutoff`, if every row holds failures that came by then."""
    column, time = roles.columns["cutoff"], arrays["time"]
    if "cutoff" in roles.covariates:
        raise DataError("A table has one column 'cutoff'. Give the covariate another name.")
    is_failure = arrays.get("event", np.True_) | (arrays.get("count", 1) == 0)
    if not is_failure.all() or np.any(arrays.get("removed", 0)) or roles.removed_by_group:
        raise DataError(
            argument("cutoff") + " is for data that hold only failures, and these have survivors "
            "too. If they are all the survivors, leave it out: they say more than it does."
        )
    column.refuse(~np.isfinite(cutoff), "each failure needs the age up to which it would be seen")
    column.refuse(cutoff <= 0, "it must be a positive age")
    if (early := cutoff < time).any():
        column.refuse(early, f"that is before the row's time, {time[early.argmax()]:.15g}")
    column.refuse(cutoff <= arrays.get("entry", 0), "it must be after the row's entry")
    return cutoff


def settle_starts(
    raw: Mapping[str, Column], arrays: dict[str, Array], status: Status | None
) -> None:
    """Bring `lower` and `entry` into line with each other and with the status."""
    time, lower = arrays["time"], arrays.get("lower")
    has_codes = status is not None and "event" in raw and bool(status.left.any())
    if status is not None and "event" in raw:
        lower = apply_codes(raw["event"], status, time, lower)
    if "entry" in arrays:
        arrays["entry"] = np.nan_to_num(arrays["entry"])
        if lower is not None and ("upper" in raw or has_codes):
            # A unit that failed before its first inspection still worked at its entry.
            lower = np.where(lower == 0, arrays["entry"], lower)
    if lower is not None:
        arrays["lower"] = lower
    if "lower" in raw:
        _check_lower(raw["lower"], arrays)


def _check_lower(column: Column, arrays: Mapping[str, Array]) -> None:
    time, lower = arrays["time"], arrays["lower"]
    event, entry = arrays.get("event"), arrays.get("entry")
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
