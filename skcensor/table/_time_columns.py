"""Which columns hold the times: one of them, two bounds, two dates or two lists."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from skcensor._advice import advise
from skcensor.exceptions import DataError
from skcensor.table import _dates, _headings, _status, _values
from skcensor.table._numbers import is_gap, looks_numeric
from skcensor.table._source import WHERE, Column, Option, names_of, offer

Spare = Mapping[Column, str | None]
_FAILURE_KINDS = ("time", "event", "failures", None)
_SUSPENSION_KINDS = ("withdrawals", "censored", None)


def find_pair(chosen: Mapping[str, Column], spare: Spare) -> dict[str, Column]:
    """Return the roles that two columns have between them, as far as their headings settle it."""
    if "time" in chosen:
        return {}
    if chosen.keys() & {"failure_times", "suspension_times"}:
        return _other_list(chosen, spare)
    if chosen.keys() & {"start", "end"}:
        return _find_dates(chosen, spare)
    if "upper" in chosen:
        lower = [
            c for c, kind in spare.items() if kind == "lower" or _headings.says(c.heading, "lower")
        ]
        return {"lower": lower[0]} if len(lower) == 1 and "lower" not in chosen else {}
    if lists := _find_lists(chosen, spare):
        return lists
    if "time" in spare.values():
        return {}
    if bounds := _find_bounds(chosen, spare):
        return bounds
    if len(others := _candidates(spare)) == 1 and _could_be_age(others[0], spare):
        return {}
    if any(spare[c] == "weak time" or _headings.says(c.heading, "time") for c in others):
        return {}
    dates = _find_dates(chosen, spare)
    return dates if len(dates) == 2 else {}


def find_time(spare: Spare, columns: list[Column], has_status: bool) -> Column:
    """Return the one column of times, or else offer the ways to read those that there are."""
    found = [column for column, kind in spare.items() if kind == "time"]
    if len(columns) == 1 and spare and not found:
        return columns[0]
    pairs: list[Option] = []
    if not found:
        found = _candidates(spare)
        hinted = [c for c in found if spare[c] == "weak time" or _headings.says(c.heading, "time")]
        found = hinted or [c for c in found if not _status.is_yes_or_no(c)]
        pairs = _dates.date_options(spare)
        if len(found) > 1 or pairs:
            found = [c for c in found if _could_be_age(c, spare)] or ([] if pairs else found)
        if len(found) > 1:
            pairs += _values.pair_options(found[:8], has_status)
        elif not found and len(columns) == 2 and all(map(_is_numbers, columns)):
            pairs += [o for o in _values.pair_options(columns, False) if "failure_times" in o[0]]
    if len(found) == 1:
        return found[0]
    if not found:
        has = f"the columns are {names_of(columns)}" if columns else "there are no columns"
        way = offer(pairs) if pairs else "Pass " + advise("time") + WHERE + "."
        raise DataError(f"Found no column of times; {has}. " + way)
    if found[0].heading == found[1].heading:
        way = "Pass its position, from 0, as " + advise("time") + WHERE + "."
    else:
        whole = [c for c in found if not any(map(is_gap, c.cells[_values.sample_rows(c)]))]
        alone = [({"time": c.heading}, "that is each row's time") for c in whole[:6]]
        # A column with gaps is half of a pair.
        first, second = (alone, pairs) if whole == found else (pairs, alone)
        ways = first[:3] + second[:3] + first[3:] + second[3:]
        way = offer(ways or [({"time": ...}, "one of them is, and fill its gaps")])
    raise DataError(f"The columns {names_of(found)} could each be the time. " + way)


def _candidates(spare: Spare) -> list[Column]:
    return [
        column
        for column, kind in spare.items()
        if kind in (None, "weak time")
        and not _dates.holds_dates(column, compact=_headings.date_role(column.heading) is not None)
        and (any(map(looks_numeric, column.cells[:100])) or _dates.holds_durations(column))
    ]


def _could_be_age(column: Column, spare: Spare) -> bool:
    """Return False for what is plainly a count, a stress or a serial number."""
    values = _values.numbers_in(column)
    if spare[column] is not None or values is None:
        return True
    if _headings.names_stress(column.heading) and _values.has_levels(values):
        return False
    is_serial = values.min() > 1000 and _values.is_serial(column, values)
    return not (
        is_serial or _headings.says(column.heading, "count") or _status.is_yes_or_no(column)
    )


def _find_bounds(chosen: Mapping[str, Column], spare: Spare) -> dict[str, Column]:
    found = []
    for lower in [chosen["lower"]] if "lower" in chosen else spare:
        for upper in spare:
            pair = _headings.bounds_named(lower.heading, upper.heading, "lower" in chosen)
            if pair == "plainly" or (pair and _values_show_bounds(lower, upper, pair, chosen)):
                found.append({"lower": lower, "upper": upper})
    return found[0] if len(found) == 1 else {}


def _values_show_bounds(
    lower: Column, upper: Column, pair: str, chosen: Mapping[str, Column]
) -> bool:
    low, high = _values.numbers_in(lower), _values.numbers_in(upper)
    if low is None or high is None or len(low) != len(high) or not _values.are_bounds(low, high):
        return False
    if pair == "likely" or "lower" in chosen:
        return True
    # "Start" and "End" may also be an entry age and a time, or two readings of a clock.
    stars = any(str(cell).strip() == "*" for c in (lower, upper) for cell in c.cells[:2000])
    return bool(stars or np.isinf(high).any() or (np.isnan(low).any() and np.isnan(high).any()))


def _find_dates(chosen: Mapping[str, Column], spare: Spare) -> dict[str, Column]:
    found = {}
    for role in ("start", "end"):
        named = [c for c in spare if _headings.date_role(c.heading) == role]
        # A column of failure dates is empty until the first failure.
        dated = [c for c in named if _dates.holds_dates(c, compact=True)]
        dated = dated or [c for c in named if role == "end" and all(map(is_gap, c.cells))]
        if role not in chosen and len(dated) == 1:
            found[role] = dated[0]
    return found


def _is_numbers(column: Column) -> bool:
    return _values.numbers_in(column) is not None and not _status.is_yes_or_no(column)


def _other_list(chosen: Mapping[str, Column], spare: Spare) -> dict[str, Column]:
    role = "suspension_times" if "failure_times" in chosen else "failure_times"
    found = [c for c in spare if _headings.list_role(c.heading) == role and _is_numbers(c)]
    if role == "failure_times":
        found = found or [column for column, kind in spare.items() if kind == "time"]
    return {role: found[0]} if len(found) == 1 and role not in chosen else {}


def _find_lists(chosen: Mapping[str, Column], spare: Spare) -> dict[str, Column]:
    """Tell two lists from times with the number of units suspended at each."""
    if chosen:
        return {}
    lists = {}
    for role, kinds in (("suspension_times", _SUSPENSION_KINDS), ("failure_times", _FAILURE_KINDS)):
        found = [c for c in spare if spare[c] in kinds and _headings.list_role(c.heading) == role]
        if len(found) != 1:
            return {}
        lists[role] = found[0]
    others = [column for column in spare if column not in lists.values()]
    if any(spare[c] not in ("aside", None) or _status.is_spelled_out(c) for c in others):
        return {}
    failures, suspensions = lists["failure_times"], lists["suspension_times"]
    failed, left = _values.numbers_in(failures), _values.numbers_in(suspensions)
    if failed is None or left is None or any(map(_status.is_yes_or_no, lists.values())):
        return {}
    if spare[failures] != "time" and any(spare[c] is None and _is_numbers(c) for c in others):
        return {}
    if not _values.are_lists(failed, left):
        return {}
    if spare[suspensions] is None:
        return lists if _headings.says(suspensions.heading, "time") else {}
    if spare[failures] in ("time", None) and _values.is_whole(left[~np.isnan(left)]):
        middle = np.nanmedian(failed)
        least = middle / 10 if np.isnan(failed).any() else max(50, middle / 2)
        is_ragged = np.isnan(failed).any() or np.isnan(left).any()
        return lists if (np.nanmedian if is_ragged else np.nanmin)(left) >= least else {}
    return lists
