"""Life tables from frames and arrays, and back to one row a unit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from skcensor._validation import MAX_ROWS, translates_keywords
from skcensor.exceptions import DataError
from skcensor.table._columns import read_data
from skcensor.table._numbers import Notation


@translates_keywords
def life_table(
    data: Any = None,
    *,
    time: Any = None,
    event: Any = None,
    count: Any = None,
    removed: Any = None,
    lower: Any = None,
    entry: Any = None,
    group: Any = None,
    cause: Any = None,
    covariates: Any = None,
    upper: Any = None,
    start: Any = None,
    end: Any = None,
    failure_times: Any = None,
    suspension_times: Any = None,
    exposure: Any = None,
    cutoff: Any = None,
    ignore: Any = None,
    as_of: Any = None,
    dayfirst: bool | None = None,
    unit: str | None = None,
    rounded: str | bool | None = None,
    step: float | None = None,
    failure: Any = None,
    decimal: str | None = None,
    thousands: str | None = None,
) -> pd.DataFrame:
    """Build the life table of a test from a frame or from arrays.

    Each keyword from `time` to `cause` is an array, or the name or position of a column of
    `data`. None is needed for a column with a usual name, such as "Time (h)", "status",
    "censored", "qty" or "R". False makes a column with such a name be passed over. A column
    of numbers that gets no role is named in a warning, unless its heading marks an identifier.

    Parameters
    ----------
    data : DataFrame, dict, structured array, CensoredData or array-like, optional
        The columns, or just the times. A frame may come from pandas, Polars or Arrow.
    time : str or array-like, optional
        When the units failed or were withdrawn. "120+" is a unit still running at 120.
    event : str, array-like or True, optional
        Whether they failed: 1/0, true/false, yes/no or F/S. A column named "censored" means the
        opposite. True says that every row is a failure.
    count : str or array-like, optional
        How many units the row stands for; 1 by default.
    removed : str or array-like, optional
        How many further units were withdrawn at the row's time. Their group is unknown; columns
        named ``removed_<group>`` give withdrawals by group.
    lower : str or array-like, optional
        The failure lies in (`lower`, `time`]. 0 is left-censored, and missing is exact.
    entry : str or array-like, optional
        The units were observed only from then on (left truncation).
    group : str or array-like, optional
        The line or the mixture component; missing where it is unknown.
    cause : str or array-like, optional
        The failure mode; blank where it is unknown. With no status, a blank is a survivor.
    covariates : list of str, optional
        Columns to keep under their own headings, such as stresses: numbers, or else labels.
    upper : str or array-like, optional
        With `lower`, in place of `time`. A blank lower bound is left-censored, a blank or infinite
        upper bound is a survivor, and equal bounds are an exact failure.
    start, end : str or array-like, optional
        In place of `time`: the dates on which each life began and ended. A blank end is a unit
        still running at `as_of`.
    failure_times, suspension_times : str or array-like, optional
        In place of `time`: two lists, which may differ in length.
    exposure : str or array-like, optional
        In place of `time`: the total time that a row's units ran, with their failures in `count`.
        Only the exponential family can be fitted to such totals.
    cutoff : str, array-like, float or date, optional
        The units are in the data only because they failed by this age (right truncation), so
        every row is a failure. Beside `start` and `end` it may be a date. One age or date holds
        for all rows. A whole number or text is a column if it is a position or a heading, so
        write a small age as a float: 2.0.
    ignore : list of str, or True, optional
        Columns that do not matter, and need no warning. True is all that get no role.
    as_of : date or str, optional
        When the units with no `end` were last known to run: one date, or a column of them.
    dayfirst : bool, optional
        Whether 03/04/2025 is in April, where no other date shows it.
    unit : str, optional
        The unit of time, for summaries and axes. Durations need it, and dates are in "days"
        without it. Plain numbers are not converted.
    rounded : {"up", "nearest", "down"} or False, optional
        How the failure times were rounded. A failure recorded as 3 then lies in (2, 3], (2.5, 3.5]
        or (3, 4]. Survivors keep their times. False says that the times are exact.
    step : float, optional
        What they were rounded to, in the unit of the times; 1 by default.
    failure : scalar or list, optional
        The code, or codes, of a failure in `event`. Every other code is a withdrawal.
    decimal, thousands : str, optional
        The marks in numbers given as text, where the numbers leave them open.

    Returns
    -------
    DataFrame
        ``time``, ``event`` and ``count``, then those of ``lower``, ``entry``, ``group`` and
        ``cause`` that say something, then ``cutoff`` and the covariates. It is sorted by time, with
        failures first at a tie and equal rows merged.

    Raises
    ------
    DataError
        If a value is impossible or a column is ambiguous. The message names it.

    Examples
    --------
    >>> from skcensor.table import life_table
    >>> life_table(time=[0.19, 0.78, 0.96], removed=[2, 0, 3])
       time  event  count
    0  0.19   True      1
    1  0.19  False      2
    2  0.78   True      1
    3  0.96   True      1
    4  0.96  False      3
    >>> life_table({"Hours": [120, 85, 120], "Status": ["S", "F", "S"]})
        time  event  count
    0   85.0   True      1
    1  120.0  False      2
    """
    keywords = dict(locals())
    notation = Notation(keywords.pop("decimal"), keywords.pop("thousands"))
    columns = read_data(keywords.pop("data"), keywords, notation)
    table, given = columns.to_table(), columns.arrays
    # Such a table can stand beside an X. One with other attrs would lose them all in `pd.concat`.
    is_raw = not table.attrs and not {"event", "count"} <= given.keys()
    is_same = np.array_equal(table["time"], given["time"]) and table["time"].is_unique
    if is_raw and is_same:
        table.attrs["in_order"] = True
    return table


def to_units(table: Any) -> pd.DataFrame:
    """Give each unit of a life table a row of its own.

    This is the form that cross-validation splits, and that other survival packages take.

    Parameters
    ----------
    table : DataFrame
        A life table, or anything that `life_table` accepts.

    Returns
    -------
    DataFrame
        The columns of the life table, with a ``count`` of 1 in every row.

    Examples
    --------
    >>> from skcensor.table import life_table, to_units
    >>> to_units(life_table(time=[3.0], removed=[2]))
       time  event  count
    0   3.0   True      1
    1   3.0  False      1
    2   3.0  False      1
    """
    table = read_data(table, {}, positive=False).to_table()
    count = table["count"].to_numpy()
    if count.sum() > MAX_ROWS:
        raise DataError(
            f"The table has {count.sum():,} units, and the limit is {MAX_ROWS:,} rows (ten "
            "million). Keep the table as it is: fit takes counts."
        )
    units = table.take(np.repeat(np.arange(len(table)), count)).reset_index(drop=True)
    return units.assign(count=np.ones(len(units), dtype=np.int64))
