"""The columns that got no role.

1. A column of numbers gets a warning, whatever its values, unless its heading marks an identifier,
   or a number of units beside totals of exposure.
2. Where nothing says which units failed, a column that could say so gets a warning or an error.
3. Any other column is pooled, with a warning if it is a stress or if its levels differ in life.

The values of a column of numbers only choose the readings that the warning offers.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table import _dates, _headings, _review, _status, _values
from skcensor.table._numbers import is_gap
from skcensor.table._roles import Roles, kind_of
from skcensor.table._source import Column, Option, Unreadable, doubt, names_of, offer

# What more there is to say of a column, and the ways to read it, likeliest first.
Doubt = tuple[str, list[Option]]


def review_leftovers(
    roles: Roles, arrays: _review.Arrays, decimal: str, is_total: bool
) -> dict[Column, str]:
    """Name the columns that could change the answer in one warning, and return the fate of all."""
    fates = dict.fromkeys(roles.left, "unused")
    doubts: dict[Column, Doubt] = {}
    for column in roles.left:
        size = len(column.cells)
        if not size or (size != len(arrays["time"]) and not roles.has_lists):
            continue
        left = _Leftover(column, roles, arrays, decimal, is_total)
        if found := left.doubt():
            fates[column], doubts[column] = "doubtful", found
        elif left.is_pooled():
            fates[column] = "pooled"
            if remark := left.remark_on_pooling():
                doubts[column] = remark, left.ways("covariates", "group")
    if doubts:
        remarks, readings = zip(*doubts.values(), strict=True)
        # Each column's likeliest reading comes before any column's second.
        options = [option for rank in zip_longest(*readings) for option in rank if option]
        ignore = [column.heading for column in doubts] if len(doubts) < 4 else True
        s, are, do = ("s", "are", "they do") if len(doubts) > 1 else ("", "is", "it does")
        doubt(
            f"The column{s} {names_of(list(doubts))} {are} not used, but could change the answer. "
            + next(filter(None, remarks), "")
            + offer([*options, ({"ignore": ignore}, f"{do} not matter")])
        )
    return fates


class _Leftover:
    """Some rows of a column with no role, beside the same rows of what was read."""

    def __init__(
        self, column: Column, roles: Roles, arrays: _review.Arrays, decimal: str, is_total: bool
    ) -> None:
        self.column, self.name, self.kind = column, column.heading, roles.left[column]
        self.roles, self.arrays, self.is_total = roles, arrays, is_total
        self.levels, self.rows = _values.levels_of(column)
        self.sample = replace(column, cells=column.cells[self.rows])
        self.gaps = np.array([is_gap(cell) for cell in self.sample.cells], dtype=bool)
        self.values = _values.amounts_in(self.sample, decimal)
        n_levels = self.levels.max(initial=-1) + 1
        is_distinct = n_levels == len(self.levels)
        is_run = self.values is None or np.ptp(self.values) + 1 == n_levels
        self.is_identifier = _headings.names_identifier(self.name, is_distinct, is_run)
        if column is roles.order[0] and self.name in (0, "", "Unnamed: 0"):
            # pandas and R write their row labels first, under no heading.
            from_zero = is_run and str(column.cells[0]) == "0"
            has_header = isinstance(roles.order[-1].heading, str)
            self.is_identifier = is_distinct and (has_header or from_zero)

    def doubt(self) -> Doubt | None:
        """Return why the column may matter; or raise if the table cannot go without it."""
        if self.column.had_role or (self.gaps.all() and not _headings.says(self.name, "status")):
            return None
        if all(isinstance(cell, Unreadable) for cell in self.sample.cells):
            return "Its " + self.sample.cells[0].problem + ". ", []
        if len(units := _dates.units_named(self.sample.cells)) > 1:
            read = "but the times are read as if they had one. Convert them first. "
            return f"{self.name!r:.40} names several units ({', '.join(units[:4])}), {read}", []
        if self._is_fleet_size():
            return None
        options = self._as_status()
        if self.values is not None and not self.is_identifier:
            is_cutoff = _headings.says(self.name, "cutoff") or (
                self._ends_watch() and (self.values >= self.arrays["time"][self.rows]).all()
            )
            if cutoff := self.ways("cutoff", when=is_cutoff):
                remark = "Right truncation that is left out makes lives look too short. "
                return remark, cutoff + options + self._as_numbers(self.values)
            return self._stress(), options + self._as_numbers(self.values)
        if _dates.holds_dates(self.sample):
            options += self._as_dates()
        return (self.remark_on_pooling(), options) if options else None

    def _is_fleet_size(self) -> bool:
        """Return whether the column counts the units whose time the totals already hold."""
        if not self.is_total or self.values is None or self._stress():
            return False
        is_other = _headings.says(self.name, "status", "claims", "time")
        return _headings.says(self.name, "count", "fleet") and not is_other

    def _ends_watch(self) -> bool:
        """Return whether the heading is such as "Watched until", and every row is a failure."""
        has_survivors = self.roles.has_lists or np.any(self.arrays.get("removed", 0))
        all_failed = not has_survivors and np.all(self.arrays.get("event", True))
        return bool(all_failed and _headings.says(self.name, "until"))

    def is_pooled(self) -> bool:
        if self._is_fleet_size():
            return False
        if self.kind == "cause" or self._stress() or _headings.says(self.name, "group"):
            return True
        is_aside = self.is_identifier or _headings.says(self.name, "remark")
        return not is_aside and _values.has_levels(self.levels)

    def remark_on_pooling(self) -> str:
        if self._stress() or self.kind == "cause" or self.roles.has_lists or not self.is_pooled():
            return self._stress()
        remark = f"The lives differ plainly between the levels of {self.column}, here pooled. "
        return remark * _review.lives_differ(self.levels, self.arrays)

    def _stress(self) -> str:
        is_stress = _headings.names_stress(self.name) and self.levels.any()
        return f"{self.name!r:.40} looks like a stress, and its levels are pooled. " * int(
            is_stress
        )

    def ways(self, *keywords: str, when: object = True) -> list[Option]:
        """Return the readings by those of these keywords that are not yet settled."""
        settled = {*self.roles.columns, *self.roles.given} - {"covariates"}
        if self.is_total:
            settled |= _MEANINGS.keys() - {"count", "group", "covariates"}
        return [
            ({key: [self.name] if key == "covariates" else self.name}, _MEANINGS[key])
            for key in keywords
            if when and key not in settled
        ]

    def _as_status(self) -> list[Option]:
        """Return the readings as a status. Raise if that is likely, and the table has none."""
        name, sample, columns = self.name, self.sample, self.roles.columns
        ways = _status.flag_options(sample) or [({"event": name}, "it says which units failed")]
        if self.roles.has_lists or "event" in self.roles.given:
            return ways * (self.roles.has_lists and _status.speaks(sample))
        if self.is_identifier and self.values is not None and self.values.max() > 1:
            return []
        failed = self.arrays.get("event", np.ones(len(self.levels), dtype=bool))[self.rows]
        if "event" in columns or not self.arrays.get("event", failed).all():
            # An end date does not say whether a life ended in failure, and a reason may.
            is_reason = self.kind is None and self.values is None and all(self.gaps == ~failed)
            is_reason = is_reason or _status.speaks(replace(sample, cells=sample.cells[failed]))
            is_open = "end" in columns and "event" not in columns and is_reason
            return ways * bool(
                is_open or _status.contradicts(sample, failed, "lower" in self.arrays)
            )
        if _dates.holds_dates(sample):
            is_possible = bool(self.gaps.any()) and "time" in columns
            is_likely = is_possible and _headings.date_role(name) == "end"
            ways += [o for o in _dates.date_options(self.roles.left) if o[0]["end"] == name]
        else:
            is_possible, is_likely = _status.could_be_status(sample, self.kind, self.values is None)
            ways += self.ways("cause" if self.kind == "cause" else "group")
        if is_likely:
            ways += self.ways("count", "removed", when=self.values is not None)
            ways.append(({"event": True}, "every row is a failure"))
            raise DataError(f"The {sample} may say which units failed. " + offer(ways))
        return ways * is_possible

    def _as_dates(self) -> list[Option]:
        columns, time = self.roles.columns, self.roles.columns.get("time")
        if time and "time" not in self.roles.given and not kind_of(time):
            # The time was only the one column of numbers, and two dates may be a better one.
            ways = _dates.date_options([*self.roles.left, *filter(None, [columns.get("event")])])
            ways = [way for way in ways if way[0]["start"] == self.name]
            return [] if _headings.says(time.heading, "time") else ways
        cutoff = self.ways("cutoff", when="start" in columns and self._ends_watch())
        return cutoff + self.ways(
            "as_of", "entry", when="start" in columns and "as_of" not in columns
        )

    def _as_numbers(self, values: Array) -> list[Option]:
        """Return the readings that the values allow. Raise if the heading points to one of them."""
        if self.roles.has_lists:
            return self.ways("failure_times", "suspension_times")
        if _headings.names_stress(self.name):
            return self.ways("covariates", "group")
        filled, first = np.isfinite(values), self.roles.columns.get("time")
        own, time = values[filled], self.arrays["time"][self.rows][filled]
        if not own.any() or own.min() < 0:
            return self.ways("covariates" if len(own) else "entry")
        roles = ("count", "removed") if own.all() or self.kind == "count?" else ("removed", "count")
        units = self.ways(*roles, when=_values.is_whole(own))
        # A slip of the pen does not make ages something else.
        ages = self.ways("entry", "lower", when=(own > time).mean() <= 0.05)
        role = {"count?": "count", "start?": "entry"}.get(str(self.kind), "")
        fits = len(ages) == 2 if role == "entry" else any(role in way for way, _ in units)
        if first and "time" not in self.roles.given:
            pairs = _values.pair_options([first, self.column], "event" in self.arrays)
            ages += [way for way in pairs if way[0].get("time") != first.heading]
            if filled.all() and not _headings.says(first.heading, "time"):
                ages.insert(0 if role == "" else 2, ({"time": self.name}, "it is the time"))
        is_serial = _values.is_serial(self.sample, values, self.column is self.roles.order[0])
        if fits and not is_serial and (role == "entry" or (filled.all() and (own != 1).any())):
            ways = [*(ages if role == "entry" else units), ({role: False}, "it does not matter")]
            raise DataError(f"The {self.column} could change the answer. " + offer(ways))
        ways = units + ages if np.median(own) < np.median(time) / 10 else ages + units
        return self.ways("cause", when=self.kind == "cause") + ways[:5] + self.ways("covariates")


_MEANINGS = {
    "count": "it counts each row's units",
    "removed": "it counts those withdrawn",
    "entry": "it is when observation began",
    "cutoff": "a unit is in the data only if it failed by then",
    "lower": "it is the last inspection before each failure",
    "as_of": "it is when the survivors were last seen",
    "group": "its levels are groups",
    "cause": "it is the cause of each failure",
    "covariates": "a regression is to use it",
    "failure_times": "it lists failures",
    "suspension_times": "it lists survivors",
}
