"""The times of the rows, from one column, two bounds, two dates or two lists."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skcensor._advice import advise, argument, message_of
from skcensor._typing import Array
from skcensor._validation import MAX_ROWS, is_number
from skcensor.exceptions import DataError
from skcensor.table import _dates
from skcensor.table._numbers import difference, is_gap, read_numbers, split_running
from skcensor.table._source import WHERE, ZERO_BOUND, Column, Setting, doubt, offer
from skcensor.table._status import Status


@dataclass
class Times:
    """What the columns of times say. `event` is None if they do not say who failed."""

    time: Array
    event: Array | None = None
    # `lower` and `entry`, where the layout has read them.
    starts: dict[str, Array] = field(default_factory=dict)
    unit: str | None = None


def check_times(column: Column, time: Array, positive: bool = True, idle: Any = False) -> Array:
    """Return `time`, the numbers of `column`, if every one is a possible time.

    `idle` marks the rows in which nothing failed, which may be at 0.
    """
    check_size(len(time))
    if len(time) and not (time.min() > (0 if positive else -np.inf) and time.max() < np.inf):
        last_seen = "For a unit that did not fail, give the time when it was last seen"
        column.refuse(np.isnan(time), f"the time is missing. {last_seen}")
        column.refuse(np.isinf(time), f"times must be finite. {last_seen}, as a withdrawal")
        column.refuse(
            (time < 0) | ((time == 0) & np.logical_not(idle)),
            "times must be positive, not zero or negative",
        )
    return time


def check_size(n_rows: int) -> None:
    """Refuse more rows than we hold."""
    if n_rows > MAX_ROWS:
        raise DataError(
            f"The data have more than {MAX_ROWS:,} rows, which is the limit (ten million). Give "
            "equal rows once, with a count column."
        )


def read_ages(column: Column, decimal: str, unit: str | None) -> Array:
    """Return numbers or durations, with NaN for the empty cells."""
    if _dates.holds_durations(column):
        return _dates.read_durations(column, unit)
    if _dates.holds_dates(column):
        raise DataError(
            f"The {column} holds dates, and not ages. Name the dates on which each life began and "
            "ended: pass " + advise("start") + " and " + advise("end") + WHERE + "."
        )
    return read_numbers(column, decimal)


def from_column(column: Column, status: Status | None, decimal: str, unit: str | None) -> Times:
    """Read one time a row. "120+" is a unit still running."""
    bare, running = split_running(column)
    times = Times(read_ages(bare, decimal, unit), None if running is None else ~running)
    if running is not None and status is not None:
        column.refuse(
            running & status.failed,
            "the '+' marks a unit still running, but its status is a failure",
        )
    return times


def from_bounds(
    raw: Mapping[str, Column], status: Status | None, decimal: str, unit: str | None, signed: bool
) -> Times:
    """Read two bounds. No lower one is left-censored, and no upper one is a survivor."""
    lower, upper = (read_ages(raw[role], decimal, unit) for role in ("lower", "upper"))
    lower[lower == -np.inf] = np.nan
    upper[upper == np.inf] = np.nan
    no_lower, no_upper = np.isnan(lower), np.isnan(upper)
    raw["upper"].refuse(no_lower & no_upper, f"{raw['lower']} is open too. Give at least one bound")
    raw["lower"].refuse(np.isinf(lower), "a lower bound must be finite")
    raw["lower"].refuse(lower > upper, f"that is above the upper bound, in {raw['upper']}")
    if status is None:
        _warn_of_filler(raw["upper"], lower, upper)
    time, failed = np.where(no_upper, lower, upper), ~no_upper
    raw["upper"].refuse(
        no_lower & (upper <= 0) & (status is None or status.failed & ~status.exact),
        "a left-censored failure needs a positive upper bound",
    )
    if signed or (time < 0).any():
        # For a family on the whole line, 0 is a bound like any other.
        is_open = np.False_ if status is None else status.left | ~status.failed
        lower[(lower == 0) & (time > 0) & ~is_open] = ZERO_BOUND
    lower = np.nan_to_num(lower)
    if status is not None:
        # A code says what a lone bound is, in whichever column it stands.
        lone = status.left | status.exact
        raw["upper"].refuse(
            status.failed & no_upper & ~lone,
            "an open upper bound is a unit that did not fail, but the row's status is a failure",
        )
        raw["lower"].refuse(
            ~status.failed & ~no_lower & (lower < time) & (lower != 0),
            "only a failure can lie in an interval, and this row is a withdrawal. Leave the upper "
            "bound empty",
        )
        failed = status.failed
        lower = np.where(status.exact & no_lower, time, lower)
    return Times(time, failed, {"lower": np.where(failed & (lower != time), lower, np.nan)})


def _warn_of_filler(column: Column, lower: Array, upper: Array) -> None:
    """Warn of an upper bound such as 99999, far above all else, which stands for an open end."""
    top = np.nanmax(upper, initial=0)
    rest = max(np.nanmax(lower, initial=0), upper[upper < top].max(initial=0))
    is_nines = top >= 999 and set(f"{top:.0f}") == {"9"}
    if rest > 0 and top > rest * (1.5 if is_nines else 1e4):
        doubt(
            f"The {column} has {top:.15g}, far above the other bounds. It is read as the end of an "
            "interval in which units failed. For units that did not fail, leave it empty."
        )


def from_dates(
    raw: Mapping[str, Column],
    status: Status | None,
    decimal: str,
    unit: str | None,
    as_of: Any,
    dayfirst: bool | None,
    allows_zero: bool,
) -> Times:
    """Read when each life began and ended. One with no end is still running at `as_of`."""
    start, end = raw["start"], raw["end"]
    clocks = {role: raw[role] for role in ("start", "end", "as_of") if role in raw}
    if as_of is not None:
        clocks["as_of"] = Setting("as_of", np.array([as_of], dtype=object))
    if dayfirst is None and (cell := _dates.with_year_first(clocks)):
        problem = f"Dates such as {cell!r} may begin with the year, which then needs four digits. "
        try:
            times = from_dates(raw, status, decimal, unit, as_of, True, allows_zero)
        except DataError as error:
            raise DataError(problem + "With the day first: " + message_of(error)) from None
        doubt(problem + offer([({"dayfirst": True}, "the day is first, as it is now read")]))
        return times
    is_calendar = any(_dates.holds_dates(column, compact=True) for column in clocks.values())
    if is_calendar:
        unit = unit or "days"
        starts = (role for role in ("lower", "entry", "cutoff") if role in raw)
        clocks |= {role: raw[role] for role in starts if _dates.holds_dates(raw[role], True)}
        moments = _dates.read_dates(clocks, dayfirst)
    else:
        moments = {role: read_ages(column, decimal, unit) for role, column in clocks.items()}
    began, ended = moments.pop("start"), moments.pop("end")
    running = np.isnan(ended)
    as_bounds = ({"lower": start.heading, "upper": end.heading}, "they bound a failure time")
    other = "" if is_calendar else " " + offer([as_bounds])
    start.refuse(np.isnan(began), "the start is missing." + other)
    end.refuse(ended < began, f"that is before the start, in {start}")
    if status is not None:
        end.refuse(running & status.failed, "the row's status is a failure, which needs its end")
    if "as_of" in moments:
        last = moments.pop("as_of")
        if as_of is not None:
            late = "that is after " + advise("as_of", as_of) + ", when the record closes"
            end.refuse(ended > last, late)
        ended = np.where(running, last, ended)
        start.refuse(ended < began, "the unit starts after " + argument("as_of"))
    problem = "the unit is still running, so its age needs the date on which the record closes: "
    end.refuse(np.isnan(ended), problem + "pass " + advise("as_of") + WHERE + "." + other)
    ages = {role: np.maximum(difference(moment, began), 0) for role, moment in moments.items()}
    ages["time"] = difference(ended, began)
    if is_calendar:
        ages = {role: _dates.in_unit(seconds, str(unit)) for role, seconds in ages.items()}
    time = ages.pop("time")
    end.refuse(
        (time == 0) & (~running if status is None else status.failed) & (not allows_zero),
        "a failure at the very start has no age. Give the time of day too",
    )
    return Times(time, ~running, ages, unit)


def from_lists(
    raw: Mapping[str, Column], decimal: str, unit: str | None, positive: bool, allows_zero: bool
) -> Times:
    """Read the failures and the suspensions from lists of their own, which may differ in length."""
    parts = {}
    for role in ("failure_times", "suspension_times"):
        if role in raw:
            time = read_ages(raw[role], decimal, unit)
            idle = allows_zero or role == "suspension_times"
            check_times(raw[role], np.where(np.isnan(time), 1, time), positive, idle)
            parts[role] = time[~np.isnan(time)]
    time = np.concatenate(list(parts.values()))
    if "suspension_times" not in parts:
        return Times(time)
    return Times(time, np.arange(len(time)) < len(parts.get("failure_times", ())))


def apply_codes(column: Column, status: Status, time: Array, lower: Array | None) -> Array | None:
    """Return `lower` as the codes Left, Interval and Exact in `column` have it."""
    if not (status.left.any() or status.interval.any() or status.exact.any()):
        return lower
    lower = np.full(len(time), np.nan) if lower is None else lower
    column.refuse(
        status.interval & ~(lower < time),
        "an interval needs two different bounds. Name their columns with "
        + advise("lower")
        + " and "
        + advise("upper"),
    )
    column.refuse(
        (status.left & (lower > 0) | status.exact) & (lower < time),
        "the row's two bounds make it an interval. Mend the code or the bounds",
    )
    column.refuse(status.left & (time <= 0), "a left-censored failure needs a positive time")
    return np.where(status.left, 0.0, lower)


def check_settings(unit: Any, as_of: Any, dayfirst: Any) -> None:
    """Refuse a setting of the wrong type."""
    if unit is not None and not (isinstance(unit, str) and unit.strip() and unit.isprintable()):
        raise ValueError(argument("unit") + f" must be a word such as 'hours'; got {unit!r}.")
    if dayfirst not in (None, True, False):
        raise ValueError(argument("dayfirst") + f" must be True or False; got {dayfirst!r}.")
    if as_of is not None and not np.ndim(as_of) and not is_number(as_of) and is_gap(as_of):
        raise ValueError(argument("as_of") + f" must be a date; got {as_of!r}.")
