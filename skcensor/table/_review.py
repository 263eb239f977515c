"""One look at the finished table, for what a reliability engineer would notice."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from skcensor._advice import argument
from skcensor._typing import Array
from skcensor.table import _dates, _headings, _values
from skcensor.table._numbers import is_gap
from skcensor.table._roles import Roles, kind_of
from skcensor.table._source import Option, doubt, factorize, offer

Arrays = Mapping[str, Array]


def review_table(roles: Roles, arrays: Arrays, failure: Any, has_scheme: bool) -> None:
    """Warn of the first sign that the rows are not what they were read as."""
    if roles.has_lists or not len(arrays["time"]):
        return
    full: dict[str, Any] = {"event": np.True_, "count": np.int64(1), **arrays}
    full = {name: np.broadcast_to(values, len(arrays["time"])) for name, values in full.items()}
    # The user's own word on which units failed is not doubted.
    is_stated = failure is not None or not isinstance(roles.keywords.get("event", ""), str)
    is_stated = is_stated or roles.is_life_table or (has_scheme and "event" not in arrays)
    if message := (
        _repair_log(roles, full)
        or _second_list(roles, full)
        or (not is_stated and (_exposure(roles, full) or _survivors(roles, full)))
    ):
        doubt(message)


def doubt_no_survivors(roles: Roles, arrays: Arrays, as_of: Any) -> None:
    """Warn if a record closes at `as_of`, one date or else a column, with no unit left running."""
    column = roles.columns.get("as_of")
    if (as_of is None and column is None) or "cutoff" in roles.columns:
        return
    has_survivors = np.any(arrays.get("removed", 0)) or roles.removed_by_group
    if (
        has_survivors
        or not np.all(arrays.get("event", True))
        or roles.keywords.get("event") is True
    ):
        return
    # As a cutoff, a reading of a clock would be taken for an age.
    close: Any = str(as_of) if _dates.is_date(as_of) else ...
    if column and column in roles.order and _dates.holds_dates(column):
        close = column.heading
    doubt(
        "No unit is still running at "
        + argument("as_of")
        + ", so this is probably a list of returns only. Without the survivors, lives look far too "
        "short. Add them, as rows with no end. "
        + offer(
            [
                ({"cutoff": close}, "they are unknown, and only failures by then are listed"),
                ({"event": True}, "every unit did fail"),
            ]
        )
    )


def tied_at_the_end(time: Array, units: Array | None = None) -> str | None:
    """Return a message if three failures or more pile up at the last time, where lives thin out."""
    is_last = time == time.max(initial=-np.inf)
    if (n_last := int(is_last.sum() if units is None else units[is_last].sum())) < 3:
        return None
    earlier = np.bincount(np.unique(time, return_inverse=True)[1], units)[:-1]
    # A tally of two times shows no trend, but separate rows that repeat one time do.
    if (
        len(earlier) < (1 if is_last.sum() > 2 else 2)
        or n_last < 2 * earlier[len(earlier) // 2 :].max()
    ):
        return None
    return (
        f"{n_last:,} failures are tied at the last time, {time.max():.15g}. They are probably "
        "survivors of a test that stopped then: give them a status, or a plus as in 120+. "
    )


def doubt_last_ties(failures: Array) -> None:
    """Warn if the times of a test that shows no survivors pile up at its end."""
    if message := tied_at_the_end(failures):
        doubt(message + offer([({"event": True}, "every row is a failure")]))


def _survivors(roles: Roles, table: Arrays) -> str | None:
    time, failed, count = table["time"], table["event"], table["count"]
    status, is_last = roles.columns.get("event"), time == time.max()
    if "removed" in table or roles.removed_by_group or "lower" in table or "end" in roles.columns:
        return None
    tied = is_last & failed
    way: Option = ({"event": True}, "every row is a failure")
    if status is not None:
        way = ({"failure": pd.unique(status.cells[failed]).tolist()}, "they did fail")
    modes = status if status and kind_of(status) == "cause" else roles.columns.get("cause")
    if (
        modes
        and (failed & ~is_last).sum() > 1
        and (failed[is_last].all() or status in (None, modes))
    ):
        levels = _values.levels_of(modes)[0]
        own = tied & ~np.isin(levels, levels[~is_last])
        if len(set(levels[own])) == 1 and count[own].sum() > 1:
            return (
                f"Every {modes.cells[own][0]!r:.40} in {modes} is at the last time, "
                f"{time.max():.15g}, so those units are probably survivors. If so, leave their "
                "cause empty. " + offer([way])
            )
    # Each group, and each level of stress, may have had its own stop.
    parts, level = [np.ones(len(time), bool)], _level_of(roles, len(time))
    parts += [level == k for k in range(level.max() + 1)] if 0 < level.max() < 30 else []
    for rows in parts:
        is_end = time[rows] == time[rows].max()
        # With a status, survivors at the end show that it was kept to the end.
        if failed[rows][is_end].all() and (message := tied_at_the_end(time[rows], count[rows])):
            if status is not None and not failed[~is_last].any():
                message += f"No other unit failed, so {status} may be the wrong way round. "
            return message + offer([way])
    return None


def _level_of(roles: Roles, size: int) -> Array:
    """Number the rows by their group and covariates."""
    level = np.zeros(size, dtype=np.int64)
    for column in filter(None, (roles.columns.get("group"), *roles.covariates.values())):
        level = pd.factorize(level * size + factorize(column.cells)[0])[0]
    return level


def _exposure(roles: Roles, table: Arrays) -> str | None:
    """Notice counts of failures beside times that are totals: by their heading, or by no order."""
    time, count = (roles.columns.get(role) for role in ("time", "count"))
    if time and not count and "event" not in roles.columns:
        named = (c for c in roles.left if _headings.says(c.heading, "status", "claims"))
        count = next((c for c in named if _values.numbers_in(c) is not None), None)
    if not (time and count) or table.keys() & {"removed", "lower"} or not table["event"].all():
        return None
    steps, is_one_sample = np.diff(table["time"]), not (roles.covariates or "group" in table)
    is_tally = (steps >= 0).all() or (steps <= 0).all() or not is_one_sample
    # A row for each model or site sums up a population.
    for column in (*roles.left, *roles.ignored, *filter(None, [roles.columns.get("group")])):
        if column is roles.columns.get("group") or _headings.says(column.heading, "group"):
            is_tally = is_tally and len(factorize(column.cells)[1]) <= max(len(steps), 1)
    counts_failures = _headings.says(count.heading, "status") or kind_of(count) == "failures"
    counts_failures = counts_failures and count not in roles.left
    if not (_headings.says(time.heading, "total") or (counts_failures and not is_tally)):
        return None
    totals = {"exposure": time.heading, "count": count.heading}
    return (
        f"The {time} looks like totals of time on test (exposure), but is read as ages at failure. "
        + offer([(totals, "they are totals"), ({"event": True}, "they are ages")])
    )


def _repair_log(roles: Roles, table: Arrays) -> str | None:
    """Notice an identifier under which a unit fails, and then has a later time."""
    time, failed = table["time"], table["event"]
    level = _level_of(roles, len(time)) if roles.left else time
    for column in roles.left:
        if len(column.cells) != len(time) or column.had_role or (table["count"] > 1).any():
            continue
        # Specimens are often numbered afresh in each group.
        keys = [factorize(column.cells)[0], level]
        order = np.lexsort(keys)
        is_again = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
        before, after = order[:-1][is_again], order[1:][is_again]
        if not len(before) or is_gap(cell := column.cells[before[-1]]) or _dates.seconds_in(cell):
            continue
        # A log runs forward or backward in time, or else each unit's one survival closes it.
        steps, last = time[after] - time[before], np.full(keys[0].max() + 1, -np.inf)
        rises = (steps > 0).all() and failed[before].any()
        falls = len(steps) > 2 and (steps < 0).all() and failed[after].any()
        np.maximum.at(last, keys[0], time)
        is_closed = len(last) > 2 and (np.bincount(keys[0], ~failed) == 1).all()
        is_closed = is_closed and (time == last[keys[0]])[~failed].all()
        is_unit = _headings.says(column.heading, "unit") and not _headings.is_measure(
            column.heading
        )
        if is_closed or ((rises or falls) and is_unit):
            return (
                f"In {column}, {str(cell)[:40]!r} repeats with rising times, as in a repair log. "
                "Repairable systems are not modelled: each row is read as the life of a new unit. "
                "Keep each unit's first row, or use the times between repairs if those renew it. "
                + offer([({"ignore": [column.heading]}, "the rows are different units")])
            )
    return None


def _second_list(roles: Roles, table: Arrays) -> str | None:
    time, removed = (roles.columns.get(role) for role in ("time", "removed"))
    if not (time and removed and "removed" in table) or "removed" in roles.given:
        return None
    units, middle = table["removed"], np.median(table["removed"])
    are_large = units.min() >= (1 if middle >= 50 else 5) and middle >= np.median(table["time"]) / 2
    if kind_of(removed) != "withdrawals" or "event" in roles.columns or not are_large:
        return None
    lists = {"failure_times": time.heading, "suspension_times": removed.heading}
    return f"The {removed} is read as {units.sum():,} units, but they look like times. " + offer(
        [(lists, "it lists times"), ({"removed": removed.heading}, "it counts units")]
    )


def review_index(data: object, keywords: Mapping[str, Any]) -> None:
    """Warn if the index of a frame or a Series seems to hold some of the data."""
    if not isinstance(data, pd.DataFrame | pd.Series) or keywords.get("ignore") is True:
        return
    headings = list(data.columns) if isinstance(data, pd.DataFrame) else []
    # `value_counts` puts the times in the index.
    is_tally = isinstance(data, pd.Series) and data.name == "count"
    is_tally = is_tally and not isinstance(data.index, pd.RangeIndex)
    for name in data.index.names:
        kind = None if name is None or name in headings else _headings.kind_of(str(name))
        is_open = keywords.get((kind or "").removeprefix("weak ")) is None
        if is_tally or (is_open and kind not in (None, "aside", "cause")):
            doubt(
                f"The index{'' if name is None else f' {name!r}'} is not read, but it could change "
                "the answer. Call reset_index() to make it a column, or reset_index(drop=True) if "
                "it does not matter."
            )


def lives_differ(level: Array, arrays: Arrays) -> bool:
    """Return whether the log-rank test gives p < 0.001, with one hazard at least twice another."""
    time = arrays["time"]
    count = arrays.get("count", np.ones(len(time)))
    failed = count * arrays.get("event", True)
    units = count + arrays.get("removed", 0)
    times, step = np.unique(time, return_inverse=True)
    at_risk = np.cumsum(np.bincount(step, units)[::-1])[::-1]
    entered = np.searchsorted(times, arrays.get("entry", np.full(len(time), -np.inf)), "right")
    at_risk = at_risk - np.cumsum(np.bincount(entered, units, len(times) + 1)[::-1])[::-1][1:]
    hazard = np.append(0, np.cumsum(np.bincount(step, failed) / np.maximum(at_risk, 1)))
    expected = np.bincount(level, units * (hazard[step + 1] - hazard[entered]))
    observed, total = np.bincount(level, failed), np.bincount(level, units)
    # Levels that only restate the status, as a failure mode does, are bound to differ.
    restates = ((observed == 0) | (observed == total)).all() and (observed == 0).any()
    observed, expected = observed[expected > 0], expected[expected > 0]
    if restates or len(expected) < 2:
        return False
    statistic, ratio = ((observed - expected) ** 2 / expected).sum(), observed / expected
    return bool(chdtrc(len(expected) - 1, statistic) < 0.001 and ratio.max() >= 2 * ratio.min())
