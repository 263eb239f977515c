"""Dates and durations from cells, and the units in which they become ages."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table._headings import unit_in
from skcensor.table._numbers import is_gap
from skcensor.table._source import WHERE, Column, Option, doubt, factorize, offer

_DAY = 86400.0
_SECONDS = {
    name: seconds
    for names, seconds in {
        "ms millisecond milliseconds": 1e-3,
        "s sec second seconds": 1.0,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": _DAY,
        "wk week weeks": 7 * _DAY,
        "month months": 365.25 / 12 * _DAY,
        "y yr year years": 365.25 * _DAY,
    }.items()
    for name in names.split()
}
_CLOCK = r"(?P<clock>(?:[ T,]+\d\d?:\d\d.*)?)"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.\u5e74](\d\d?)[-/.\u6708](\d\d?)\u65e5?" + _CLOCK)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:\.0)?(?P<clock>)")
# A spreadsheet's count of days, from 1954 to 2091.
_DAY_NUMBER = re.compile(r"[2-6]\d{4}(?:\.\d*)?")
# With dashes, 25-03-04 may as well begin with the year.
_YEAR_LAST = re.compile(r"(\d\d?)([/.]|-(?=\d+-\d{4})) ?(\d\d?)\2 ?(\d{4}|\d\d)" + _CLOCK)
_SHORT_YEAR = re.compile(r"(\d\d)([-/.])(\d\d?)\2(\d\d?)" + _CLOCK)
_DASHED = re.compile(r"\d\d-(?:0[1-9]|1[0-2])-[0-3]\d" + _CLOCK)
_SIX_DIGITS = re.compile(r"\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\.0)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_NAMED = [
    re.compile(rf"{day_and_month},?[- ](?P<year>\d{{4}}|\d\d){_CLOCK}", re.IGNORECASE)
    for day_and_month in (rf"(?P<day>\d\d?)\.?[- ]{_MONTH}", rf"{_MONTH} (?P<day>\d\d?)")
]
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)|(\d+) days?")
_FILLERS = {"1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01", "2099-12-31"}
_LEAVE_EMPTY = "Leave the end of a running unit empty."
_EPOCH = dt.datetime(1970, 1, 1)


def seconds_in(unit: Any) -> float | None:
    """Return the length of a unit of time, or None for one such as "cycles"."""
    return _SECONDS.get(str(unit).strip().casefold())


def in_unit(seconds: Array, unit: str) -> Array:
    """Return seconds as a number of `unit`."""
    if (length := seconds_in(unit)) is None:
        choices = ". Choose from: seconds, minutes, hours, days, weeks, months, years."
        raise DataError("Dates and durations cannot be given in " + advise("unit", unit) + choices)
    return seconds / length


def is_date(cell: Any) -> bool:
    """Return whether a cell is a date, in any order of day and month."""
    if isinstance(cell, str):
        forms = (_YEAR_FIRST, _YEAR_LAST, _DASHED, *_NAMED)
        return any(form.fullmatch(cell.strip()) for form in forms)
    return isinstance(cell, dt.date | np.datetime64) and not pd.isna(cell)


def is_duration(cell: Any) -> bool:
    """Return whether a cell is a timedelta, or text such as 36:15:00."""
    return _duration(cell) is not None


def is_date_or_duration(cell: Any) -> bool:
    """Return whether a cell is data, though not a number."""
    return is_date(cell) or is_duration(cell)


def holds_dates(column: Column, compact: bool = False) -> bool:
    """Return whether most filled cells are dates; with `compact`, also dates as numbers."""
    if column.cells.dtype.kind == "M":
        return True
    cells = _first_filled(column) if compact or column.cells.dtype == object else []
    if compact and cells and all(_COMPACT.fullmatch(str(cell)) for cell in cells):
        return True
    if compact and cells and re.search("date|datum", str(column.heading), re.IGNORECASE):
        cells = [cell for cell in cells if not _DAY_NUMBER.fullmatch(str(cell))]
        # Such as 250131, which is refused as a date, and must not pass for a number.
        cells = [cell for cell in cells if not _SIX_DIGITS.fullmatch(str(cell))]
        if not cells:
            return True
    return 2 * sum(map(is_date, cells)) > len(cells)


def holds_durations(column: Column) -> bool:
    """Return whether most filled cells are timedeltas, or text such as 36:15:00."""
    if column.cells.dtype != object:
        return column.cells.dtype.kind == "m"
    cells = _first_filled(column)
    return 2 * sum(map(is_duration, cells)) > len(cells)


def read_durations(column: Column, unit: str | None) -> Array:
    """Return durations in `unit`, with NaN for the empty cells."""
    if unit is None:
        ways = advise("unit", "hours") + ", " + advise("unit", "days") + " or the like" + WHERE
        raise DataError(f"The {column} holds durations. Say their unit: pass " + ways + ".")
    if column.cells.dtype.kind == "m":
        return in_unit(pd.to_timedelta(column.cells).to_numpy() / np.timedelta64(1, "s"), unit)
    seconds = [np.nan if is_gap(cell) else _duration(cell) for cell in column.cells]
    column.refuse(
        np.array([s is None for s in seconds]), "that is not a duration, such as 36:15:00"
    )
    return in_unit(np.array(seconds, dtype=float), unit)


def read_dates(columns: Mapping[str, Column], dayfirst: bool | None) -> dict[str, Array]:
    """Return each column in seconds on one clock, with NaN for the empty cells."""
    distinct = {role: pd.factorize(column.cells) for role, column in columns.items()}
    if dayfirst is None:
        dayfirst = _find_order({columns[role]: cells for role, (_, cells) in distinct.items()})
    moments: dict[str, list[Any]] = {}
    for role, (rows, cells) in distinct.items():
        # The row -1, which pandas gives to a missing cell, finds the last entry.
        moments[role] = [*(_moment(cell, dayfirst) for cell in cells), pd.NaT]
        columns[role].refuse(
            np.array([moment is None for moment in moments[role]])[rows],
            "that is not a date, such as 2025-01-31 or 2025-01-31 14:30, nor a day number from "
            "Excel's origin. A year that comes first needs four digits"
            + f". {_LEAVE_EMPTY}"
            * (role == "end"),
        )
        days = (str(moment)[:10] for moment in moments[role][:-1] if moment is not pd.NaT)
        if filler := next((day for day in days if day in _FILLERS or not "18" < day < "22"), None):
            doubt(
                f"The {columns[role]} has the date {filler}, which databases write where there is "
                "none. It is read as a real date." + f" {_LEAVE_EMPTY}" * (role == "end")
            )
    zone = next((m.tzinfo for part in moments.values() for m in part if m.tzinfo), None)
    seconds = {}
    for role, (rows, _) in distinct.items():
        own = moments[role]
        if zone is not None and role in ("as_of", "cutoff"):
            own = [m if m is pd.NaT or m.tzinfo else _in_zone(m, zone) for m in own]
        columns[role].refuse(
            np.array([zone is not None and m is not pd.NaT and not m.tzinfo for m in own])[rows],
            "it has no time zone, and other dates have one. Give all of them one, or none",
        )
        epoch = _EPOCH if zone is None else _EPOCH.replace(tzinfo=dt.UTC)
        seconds[role] = np.array([(moment - epoch).total_seconds() for moment in own])[rows]
    _check_origin(columns, distinct, seconds)
    return seconds


def _check_origin(
    columns: Mapping[str, Column], distinct: Mapping[str, Any], seconds: Mapping[str, Array]
) -> None:
    """Warn if day numbers stand beside dates, and a later origin would fit those too."""
    latest, shown = {True: -np.inf, False: -np.inf}, None
    for role, (rows, cells) in distinct.items():
        is_number = np.array([*(bool(_DAY_NUMBER.fullmatch(str(c))) for c in cells), False])[rows]
        shown = shown or (columns[role] if is_number.any() else None)
        for key in latest:
            latest[key] = np.nanmax(seconds[role][is_number == key], initial=latest[key])
    # The nearest other origin is that of 1904, which is 1,462 days later.
    if shown and latest[True] + 1462 * _DAY <= latest[False]:
        doubt(
            f"The day numbers in {shown} are counted from 1899-12-30, as in Excel, which puts the "
            f"last on {np.datetime64(int(latest[True]), 's')!s:.10}. Some workbooks count from "
            "1904, SAS and Stata from 1960, and R from 1970. To settle the origin, give all the "
            "dates as dates, or all as day numbers, " + argument("as_of") + " too."
        )


def with_year_first(columns: Mapping[str, Column]) -> str | None:
    """Return a date such as 24/01/10, if with the year first all are valid and in order."""
    moments, shown = {}, None
    for role, column in columns.items():
        rows, cells = factorize(column.cells)
        found = [_SHORT_YEAR.fullmatch(c.strip()) if isinstance(c, str) else None for c in cells]
        shown = shown or next((match[0] for match in found if match), None)
        if shown is None:
            return None
        long = [m and f"{'20' if m[1] < '69' else '19'}{m[0]}" for m in found]
        read = [_moment(text or cell, True) for text, cell in zip(long, cells, strict=True)]
        if any(moment is None for moment in read):
            return None
        moments[role] = np.array([np.nan if m is pd.NaT else m.toordinal() for m in read])[rows]
    last = np.fmax(moments["start"], moments["end"])
    is_late = last > moments.get("as_of", np.inf) if len(moments.get("as_of", ())) == 1 else False
    return None if ((moments["end"] < moments["start"]) | is_late).any() else shown


def _in_zone(moment: dt.datetime, zone: dt.tzinfo) -> Any:
    # With pytz, which pandas 2 uses, `replace` would keep the offset of another season.
    return pd.Timestamp(moment).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")


def _first_filled(column: Column) -> list[Any]:
    cells = [cell for cell in column.cells[:30] if not is_gap(cell)]
    if cells or column.cells.dtype != object:
        return cells
    # In a long record of few failures, the first date of one may be far down.
    filled = column.cells[pd.notna(column.cells)]
    return [cell for cell in filled[filled != ""][:30] if not is_gap(cell)]


def _duration(cell: Any) -> float | None:
    """Return a duration in seconds. A workbook gives one of under a day as a time of day."""
    if isinstance(cell, dt.timedelta | np.timedelta64):
        return float(pd.Timedelta(cell).total_seconds())
    match = _DURATION.fullmatch(str(cell).strip()) if isinstance(cell, str | dt.time) else None
    if match is None:
        return None
    lengths = (_DAY, 3600, 60, 1, _DAY)
    return sum(float(part or 0) * n for part, n in zip(match.groups(), lengths, strict=True))


def _find_order(distinct: Mapping[Column, Array]) -> bool:
    """Return whether the day comes first, as all the dates together show."""
    shown: dict[bool | None, str] = {}
    for column, cells in distinct.items():
        texts = [cell for cell in cells if isinstance(cell, str)] if cells.dtype == object else []
        for match in filter(None, (_YEAR_LAST.fullmatch(text.strip()) for text in texts)):
            first, second = int(match[1]), int(match[3])
            if first != second and min(first, second) <= 12:
                order = True if first > 12 else False if second > 12 else None
                shown.setdefault(order, f"{match[0]!r} in {column}")
        typed = [c for c in cells if isinstance(c, dt.date)] if texts and shown else []
        if typed and all(c.day <= 12 for c in typed) and any(c.day != c.month for c in typed):
            doubt(
                f"The {column} has some dates as text and some as dates. A spreadsheet does that "
                "when it swaps day and month where it can, so check them against their source."
            )
    if True in shown and False in shown:
        raise DataError(
            f"The dates mix two orders: {shown[True]} has the day first, and {shown[False]} the "
            "month. Write them alike."
        )
    if list(shown) == [None]:
        ways = offer([({"dayfirst": True}, "the day is"), ({"dayfirst": False}, "the month is")])
        raise DataError(f"No date shows whether {shown[None]} has the day or month first. " + ways)
    return True in shown


def _moment(cell: Any, dayfirst: bool) -> Any:
    """Return a datetime; NaT for an empty cell, and None for one that is no date."""
    if is_gap(cell):
        return pd.NaT
    if isinstance(cell, dt.date | np.datetime64):
        return pd.Timestamp(cell).to_pydatetime(warn=False)
    text = str(cell).strip()
    if _DAY_NUMBER.fullmatch(text):
        return dt.datetime(1899, 12, 30) + dt.timedelta(seconds=round(float(text) * _DAY, 3))
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        year, month, day = match.groups()[:3]
    elif match := _YEAR_LAST.fullmatch(text):
        year, month, day = match.group(4, 3, 1) if dayfirst else match.group(4, 1, 3)
    elif match := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
        year, day = match["year"], match["day"]
        month = str(_MONTHS.index(match["month"].lower()) + 1)
    else:
        return None
    if len(year) == 2:
        year = ("20" if year < "69" else "19") + year
    clock = re.sub(r"\s*(?:UTC|GMT)$", "Z", match["clock"].lstrip(" T,")) or "00:00"
    if half := re.fullmatch(r"(0?[1-9]|1[0-2])(:[\d:.]+) ?([ap])m(.*)", clock, re.IGNORECASE):
        clock = f"{int(half[1]) % 12 + 12 * (half[3] in 'pP')}{half[2]}{half[4]}"
    clock = ("0" * (clock[1] == ":") + clock).replace(" ", "")
    try:
        return dt.datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{clock}")
    except ValueError:
        return None


def date_options(columns: Iterable[Column]) -> list[Option]:
    """Return the ways in which two columns of dates could give the ages."""
    dates = [column for column in columns if holds_dates(column)][:3]
    return [
        ({"start": a.heading, "end": b.heading}, "each life runs between them")
        for a, b in permutations(dates, 2)
        if not any(map(is_gap, a.cells[:2000]))
    ]


def units_named(cells: Array) -> list[str]:
    """Return one name for each unit, if the cells are all such as "hours" and "days"."""
    names = sorted({str(cell).strip() for cell in cells if not is_gap(cell)})
    # S, D and Y may be anything.
    if not all((seconds_in(n) or unit_in(f"({n})") == n) and n not in "SDYH" for n in names):
        return []
    return list({seconds_in(name) or name.casefold(): name for name in names}.values())
