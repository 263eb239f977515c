"""The labels of a warranty chart, such as "Jan-25", "2025 Q3" or a date, as numbered periods."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table._dates import is_date, read_dates
from skcensor.table._source import Column, Unreadable

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: k for k, name in enumerate(_NAMES.split()) for n in (3, 4, 9)}
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})\.?"
_YEAR, _SHORT, _GAP = r"(?P<year>(?:19|20)\d\d)", r"'?(?P<year>(?:19|20)?\d\d)", "[-/ .,]*"
_NUMBERED, _QUARTER = r"(?P<month>0?[1-9]|1[0-2])", r"q(?P<quarter>[1-4])"
_FORMS = (
    f"{_MONTH}{_GAP}{_SHORT}",
    f"{_SHORT}{_GAP}{_MONTH}",
    f"{_YEAR}(?:[-/m]|\\.?(?=..)){_NUMBERED}",
    f"{_NUMBERED}(?:[-/]|\\.(?=....)){_SHORT}",
    f"{_QUARTER}{_GAP}{_SHORT}",
    f"{_SHORT}{_GAP}{_QUARTER}",
    f"{_YEAR}{_GAP}w(?P<week>[0-4]?\\d|5[0-3])",
)
_DAY_NUMBER = r"[34]\d{4}|5[0-4]\d{3}|20\d\d(?:0[1-9]|1[0-2])[0-3]\d"
_UNITS = {"1M": "months", "3M": "quarters", "12M": "years", "1D": "days", "7D": "weeks"}


class Period(NamedTuple):
    """A "date", with a cell that `read_dates` takes; a "month" of no year; or a "number"."""

    kind: str
    value: Any


def period_of(cell: Any) -> Period | None:
    """Return what a label stands for, if it is a period."""
    if isinstance(cell, pd.Period) or is_date(cell):
        return Period("date", cell.start_time if isinstance(cell, pd.Period) else cell)
    text = "" if isinstance(cell, Unreadable) else " ".join(str(cell).lower().split())
    text = text.removesuffix(".0")
    if match := next(filter(None, (re.fullmatch(form, text) for form in _FORMS)), None):
        part = match.groupdict()
        year = int(part["year"]) + (len(part["year"]) == 2) * (2000 - 100 * (part["year"] > "68"))
        if "week" in part:
            monday = dt.date.fromisocalendar(year, 1, 1)
            return Period("date", monday + dt.timedelta(weeks=int(part["week"]) - 1))
        name = part.get("month") or str(3 * int(part["quarter"]) - 2)
        month = _MONTHS[name] + 1 if name in _MONTHS else int(name)
        return Period("date", dt.date(year, month, 1))
    if match := re.fullmatch(_MONTH, text):
        return Period("month", _MONTHS[match["month"]])
    if re.fullmatch(_DAY_NUMBER, text):
        return Period("date", text)
    match = re.fullmatch(r"(?:(?:month|week|quarter|year|day|period|[mwqp])[ _]?)?(\d{1,4})", text)
    return Period("number", int(match[1])) if match else None


def name_period(heading: Any, number: int, unit: str | None) -> str:
    """Return a heading as text. A day that stands for a longer period is worded as that period."""
    period = period_of(heading)
    text = str(heading)[:10] if isinstance(heading, dt.date | np.datetime64) else str(heading)
    text = text.removesuffix(" 00:00:00")
    if unit == "days" or not (is_date(heading) or (period and isinstance(period.value, str))):
        return text
    if unit == "months":
        return f"{_NAMES.split()[number % 12][:3].title()} {1970 + number // 12}"
    return f"the {(unit or 'period').removesuffix('s')} of {text}"


def number_periods(
    across: Sequence[Period], down: Sequence[Period], dayfirst: bool | None
) -> tuple[Array, Array, str | None]:
    """Number the periods of return and of shipment on one calendar, and name its unit."""
    values, n, kind = [period.value for period in (*across, *down)], len(across), across[0].kind
    if kind == "number":
        return np.array(values[:n]), np.array(values[n:]), None
    if kind == "month":
        # With no year, each month is the next of its name, and the shipments start first.
        runs = [np.cumsum([0, *(np.diff(v) - 1) % 12 + 1]) for v in (values[:n], values[n:])]
        return runs[0], runs[1] - (values[0] - values[n]) % 12 if down else runs[1][:0], "months"
    if dayfirst is None and (texts := [v for v in values if isinstance(v, str)]):
        # 01/02/2025 beside 01/03/2025 is the first of a month.
        forms = {True: r"0?1[-/.]\d\d?[-/.]", False: r"\d\d?[-/.]0?1[-/.]"}
        dayfirst = next((k for k, x in forms.items() if all(re.match(x, t) for t in texts)), None)
    labels = Column("periods", np.array(values, dtype=object), lambda _: "the chart's labels")
    days = (read_dates({"": labels}, dayfirst)[""] // 86400).astype("M8[D]")
    gaps = np.diff(np.unique(days[:n])).astype(int)
    # Periods of four weeks are no months.
    tick = "D" if (gaps < 28).any() or (gaps == 28).sum() > max(1, n // 6) else "M"
    ticks = days.astype(f"M8[{tick}]").astype(int)
    step = int(np.gcd.reduce(np.diff(ticks[:n]))) or 1
    if ((ticks - ticks[0]) % step).any():
        raise DataError(
            "The shipments' dates fall between those of the columns. Label a period by the same "
            "date down the chart and across it."
        )
    return ticks[:n] // step, ticks[n:] // step, _UNITS.get(f"{step}{tick}")
