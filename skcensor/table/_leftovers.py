"""Every column is used, ignored on request, or reported. Here are those that got no role."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.table import _dates, _headings, _status, _values
from skcensor.table._numbers import is_gap
from skcensor.table._roles import Roles
from skcensor.table._source import Column, Option, Unreadable, offer
from skcensor.table._time_columns import clock_option, date_options

# The same times in another unit: minutes, days, weeks, months, years, thousands, miles.
_FACTORS = np.array([1, 60, 3600, 24, 7, 168, 30.44, 12, 365.25, 8766, 1000, 1.609])


def review(
    roles: Roles, arrays: Mapping[str, Array], decimal: str, unit: str | None
) -> dict[Column, str]:
    """Warn of each column that could change the answer, and return what became of them all."""
    fates = {}
    for column, kind in roles.left.items():
        rows = _values.telling_rows(column)
        if not roles.has_lists and len(column.cells) != len(arrays["time"]):
            fates[column] = "unused"
            continue
        # Lists side by side have no rows in common with another column.
        own = {} if roles.has_lists else {name: values[rows] for name, values in arrays.items()}
        values = _values.numbers_in(column, rows, decimal)
        if values is None:
            values = _values.amounts_in(column.cells[rows], decimal)
        if _dates.seconds_in(unit) and _dates.holds_durations(column):
            values = _dates.read_durations(replace(column, cells=column.cells[rows]), unit)
        fates[column] = _Leftover(column, kind, column.cells[rows], values, roles, own).judge()
    if "time" in roles.columns:
        _review_guesses(roles, arrays)
    return fates


@dataclass(frozen=True, eq=False)
class _Leftover:
    """Some rows of a column with no role, beside the same rows of what was read."""

    column: Column
    kind: str | None
    cells: Array
    values: Array | None
    roles: Roles
    arrays: Mapping[str, Array]

    def judge(self) -> str:
        """Return "doubtful", "pooled" or "unused"; or raise if the table cannot go without it."""
        name = self.column.heading
        ignore: Option = ({"ignore": [name]}, "it does not matter")
        if len(units := self._units_of_time()) > 1:
            problem = (
                f"The {self.column} names several units of time ({', '.join(units)}), but the "
                "times are read as if they had one. Convert them first. "
            )
            warn(problem + offer([ignore]), SkcensorWarning)
            return "doubtful"
        options = self._as_list() if self.roles.has_lists else self._options()
        status = 0 if self.roles.has_lists else self._status_doubt()
        if status:
            as_status = _status.flag_options(replace(self.column, cells=self.cells))
            options = (as_status or [({"event": name}, "it says which units failed")]) + options
            if "time" not in self.roles.given:
                options += [o for o in date_options(self.roles.left) if o[0]["end"] == name]
            if self.kind == "cause":
                options.append(({"cause": name}, "it is the cause of each failure"))
            elif self._is_free("group") and "event" not in self.arrays:
                options.append(({"group": name}, "it is each unit's group"))
        if status == 2:
            all_failed: Option = ({"event": True}, "every row is a failure")
            raise DataError(
                f"The {self.column} may say which units failed. " + offer([*options, all_failed])
            )
        if wanted := [o for o in options if self.kind in ("count?", "start?") and self._insists(o)]:
            role = "count" if self.kind == "count?" else "entry"
            neither: Option = ({role: False}, "it does not matter")
            raise DataError(
                f"The {self.column} could change the answer. " + offer([*wanted, neither])
            )
        if options:
            problem = f"The {self.column} is not used, but it could change the answer. "
            warn(problem + offer([*options, ignore]), SkcensorWarning)
            return "doubtful"
        if len(self.cells) and all(isinstance(cell, Unreadable) for cell in self.cells):
            problem = f"The {self.column} is not used, and {self.cells[0].problem}. "
            warn(problem + offer([ignore]), SkcensorWarning)
            return "doubtful"
        return self._pool(ignore)

    def _units_of_time(self) -> list[str]:
        """Return one name for each unit, if the cells are all such as "hours" and "days"."""
        if self.values is not None or self.cells.dtype != object:
            return []
        names = sorted({str(cell).strip() for cell in self.cells if not is_gap(cell)})
        if not all(
            _headings.unit_in(f"({name})") == name or _dates.seconds_in(name) for name in names
        ):
            return []
        if all(len(name) == 1 and name.isupper() for name in names):
            return []  # S, D and Y may be anything.
        return list({_dates.seconds_in(name) or name.casefold(): name for name in names}.values())

    def _is_free(self, role: str) -> bool:
        return role not in self.roles.columns and role not in self.roles.given

    def _insists(self, option: Option) -> bool:
        """Return whether the heading, too, points to this reading."""
        if self.kind == "count?":
            return "count" in option[0]
        settled = not (self._is_free("entry") and self._is_free("lower"))
        return not settled and self.column.heading in map(
            option[0].get, ("entry", "lower", "start")
        )

    def _status_doubt(self) -> int:
        """Return 2 if the column is likely to be a status, 1 if it may be, and otherwise 0."""
        name, sample = self.column.heading, replace(self.column, cells=self.cells)
        if "event" in self.roles.given:
            return 0
        if "event" in self.roles.columns or self._has_survivors():
            event = self.arrays["event"]
            return int(
                _status.contradicts(sample, event, "lower" in self.arrays) or self._is_reason()
            )
        if _dates.holds_dates(sample):
            is_open = any(map(is_gap, self.cells)) and "time" in self.roles.columns
            return is_open * (1 + (_headings.date_role(name) == "end"))
        if _status.mentions_survival(sample):
            return 2
        doubt = self._doubt_of_codes(sample)
        return doubt or int(_status.hints_at_survival(sample) or self._marks_the_longest())

    def _doubt_of_codes(self, sample: Column) -> int:
        """Return `_status_doubt` as the heading and the variety of the cells have it."""
        name = self.column.heading
        is_factor = _headings.names_stress(name) or _headings.names_group(name)
        if self.kind == "aside" and not (is_factor or _headings.is_plainly_aside(name)):
            # Yes and no under "Specimen broke", or a "Claim no" that many units lack.
            gaps = np.mean([is_gap(cell) for cell in self.cells] or [False])
            is_flag = _status.count_codes(sample) == 2 and _status.is_yes_or_no(sample)
            is_verdict = _headings.plain(name).endswith((" condition", " fate", " verdict"))
            return int(not self._is_remark() and (is_flag or is_verdict or 0.2 < gaps < 1))
        if self.kind not in (None, "weak time", "cause"):
            return 0
        if _headings.suggests_status(name) and (
            self.values is None or _status.count_codes(sample) == 2
        ):
            return 2
        if is_factor:
            return 0
        if _status.holds_codes(sample):
            is_serial = self.values is not None and self._is_serial(self.values)
            return 0 if is_serial and len(self.cells) > 4 else 2
        n_levels = _status.count_codes(sample)
        if self.values is not None or not 2 <= n_levels <= min(10, len(self.cells) - 1):
            return 0
        if self._is_remark() or _values.are_letters(self.cells):
            return 0
        return 2 if n_levels == 2 else 1

    def _marks_the_longest(self) -> bool:
        """Return whether one code is only on units that share the longest time, as run-outs do."""
        time = self.arrays["time"]
        if not len(time) or "lower" in self.arrays or _headings.names_stress(self.column.heading):
            return False
        codes, is_last = np.array([str(cell) for cell in self.cells]), time == time.max()
        own = codes[is_last & ~np.isin(codes, codes[~is_last])]
        is_text = self.values is None or set(self.values) == {0, 1}
        return is_text and not is_last.all() and len(set(own)) == 1 < len(own)

    def _is_reason(self) -> bool:
        """Return whether the column says why each life ended, which need not be by failure."""
        if (
            "end" not in self.roles.columns
            or "event" in self.roles.columns
            or self.values is not None
        ):
            return False
        ended = replace(self.column, cells=self.cells[self.arrays["event"]])
        if _status.mentions_survival(ended):
            return True
        if self.kind is not None or self._is_remark() or _dates.holds_dates(ended):
            return False
        return (
            all(map(is_gap, self.cells[~self.arrays["event"]])) and _status.count_codes(ended) > 1
        )

    def _is_remark(self) -> bool:
        name = self.column.heading
        is_person = _values.are_initials(self.cells) and not _headings.names_group(name)
        return is_person or _headings.names_remark(name)

    def _has_survivors(self) -> bool:
        return "event" in self.arrays and not self.arrays["event"].all()

    def _is_serial(self, values: Array) -> bool:
        if _headings.names_count(self.column.heading):
            return False
        first, last = self.roles.order[0], self.roles.order[-1]
        # pandas and R write their row labels first, under no heading.
        is_unnamed = first.heading in (0, "", "Unnamed: 0") and isinstance(last.heading, str)
        if is_unnamed and self.column is first and len(np.unique(values)) == len(values):
            return _values.is_whole(values)
        return _values.is_serial(self.column, values, self.column is first)

    def _is_harmless(self, values: Array) -> bool:
        name, filled = self.column.heading, values[np.isfinite(values)]
        if _headings.names_item(name):
            # Under "Unit" or "Part", 1, 1, 40 are no names.
            most = len(set(filled)) if _headings.names_count(f"{name}s") else len(filled)
            return bool(filled.min() > 1 or (filled == 1).sum() < 2 or filled.max() <= most)
        if _headings.names_stress(name) or _headings.names_group(name):
            return True
        time = self.roles.columns.get("time")
        if self.kind == "time" and time and _headings.kind_of(str(time.heading)) == "time":
            return True  # Hours beside cycles: the user has chosen between them.
        return not filled.any() or filled.min() < 0 or self._is_serial(values)

    def _as_list(self) -> list[Option]:
        name = self.column.heading
        if self.values is None or self._is_harmless(self.values):
            is_status = _status.mentions_survival(replace(self.column, cells=self.cells))
            return [({"time": ..., "event": name}, "it is a status")] if is_status else []
        return [
            ({role: name}, f"it lists {what}")
            for role, what in (("failure_times", "failures"), ("suspension_times", "survivors"))
            if self._is_free(role)
        ] or [({"time": ..., "count": name}, "it counts units, once the lists are one column")]

    def _options(self) -> list[Option]:
        """Return what the values could be, each with the keywords that would read them so."""
        values = self.values
        if "start" in self.roles.columns and _dates.holds_dates(self.column):
            return self._as_dates()
        if values is None or self._is_harmless(values):
            return []
        filled = np.isfinite(values)
        own, time = values[filled], self.arrays["time"][filled]
        if len(own) > 3 and _is_conversion(own, time):
            return []
        options = self._as_units(values)
        if options and _headings.names_count(self.column.heading):
            return options
        options += self._as_start(own, time, filled)
        if "time" in self.roles.columns and own.min() > 0:
            options += self._as_later_time(values, self.roles.columns["time"])
            options += self._as_the_time(values, self.roles.columns["time"])
        return options

    def _as_the_time(self, values: Array, column: Column) -> list[Option]:
        """Return the reading in which `column` is no time: "T" may be a temperature."""
        is_vague = _headings.plain(column.heading) in ("t", "x", "age", "value")
        if "time" in self.roles.given or not is_vague or not np.isfinite(values).all():
            return []
        if self._is_setting(values) and not _values.has_levels(self.arrays["time"]):
            return []
        return [({"time": self.column.heading}, f"it is the time, and {column.heading!r} is not")]

    def _as_dates(self) -> list[Option]:
        name, running = self.column.heading, ~self.arrays["event"]
        if _headings.date_role(name) == "start" or "as_of" in self.roles.columns:
            return []
        options: list[Option] = []
        if not all(map(is_gap, self.cells[running])) and "event" not in self.roles.columns:
            options.append(({"as_of": name}, "it is when the survivors were last seen"))
        if self._is_free("entry") and not any(map(is_gap, self.cells)):
            options.append(({"entry": name}, "it is when observation began"))
        return options

    def _as_units(self, values: Array) -> list[Option]:
        name, own = self.column.heading, values[np.isfinite(values)]
        if not _values.is_whole(own) or _headings.plain(name) in ("age", "strength"):
            return []
        if self.kind != "count?" and not _headings.names_count(name):
            is_setting = own.min() > 5 and _values.has_levels(own)
            if len(own) < len(values):
                # A count of 1, or no removal, is often left blank. So is the end of a list.
                is_like_time = np.median(own) >= np.median(self.arrays["time"]) / 2
                is_rare = 2 * len(own) <= len(values)
                is_setting = (is_setting and not is_rare) or (own.min() > 5 and is_like_time)
            if own.max() < 2 or is_setting or 1000 <= own.min() > own.max() / 10:
                return []
        options: list[Option] = []
        is_grade = own.max() <= 5 and _values.has_levels(own)
        may_be_none = "lower" in self.arrays or not self._has_survivors() or self.kind == "count?"
        may_be_none = may_be_none or not is_grade
        if self._is_free("count") and (own.min() > 0 or may_be_none) and (own != 1).any():
            options.append(({"count": name}, "it is the number of units in each row"))
        no_removals = self._is_free("removed") and not self.roles.removed_by_group
        if (
            no_removals
            and not (self._has_survivors() and (own.all() or is_grade))
            and ("event" not in self.roles.given or not own.all())
        ):
            options.append(({"removed": name}, "it is the number withdrawn at each time"))
        return options

    def _as_start(self, own: Array, time: Array, filled: Array) -> list[Option]:
        name = self.column.heading
        late = own > time
        # A slip of the pen does not make ages something else.
        are_slips = late.mean() <= 0.05 and np.median(own) >= np.median(time) / 3
        if self.roles.keywords.get("entry") is False or (late.any() and not are_slips):
            return []
        if self.kind != "start?":
            nearest = (own / np.maximum(time, 1e-300)).max()
            is_code = _values.is_whole(own) and own.max() <= (5 if _values.has_levels(own) else 1)
            if nearest < 0.01 or (nearest < 0.5 and (is_code or self._is_setting(own))):
                return []
            if set(own) <= {0, 1}:
                return []
        options: list[Option] = []
        lower = self.arrays["lower"][filled] if "lower" in self.arrays else time
        if self._is_free("entry") and not ((own > lower) & (lower > 0) & ~late).any():
            options.append(({"entry": name}, "it is the age at which observation began"))
        end = self.roles.columns.get("time")
        is_meter = self.kind == "start?" or _headings.date_role(name) == "start"
        if end and is_meter and filled.all() and "time" not in self.roles.given:
            options.append(clock_option(name, end.heading))
        failed = self.arrays.get("event", np.ones(len(filled), dtype=bool))[filled]
        if self._is_free("lower") and (failed | (own == time)).all():
            meaning = "it is the last inspection before each failure"
            if not filled.all() and "time" in self.roles.columns:
                bounds = {"lower": name, "upper": self.roles.columns["time"].heading}
                options.append((bounds, f"{meaning}, and a gap is a failure before the first"))
                meaning = "a gap is an exact failure"
            options.append(({"lower": name}, meaning))
        return options

    def _is_setting(self, own: Array) -> bool:
        """Return whether values repeat as a stress does, and not as inspection times do."""
        levels = np.unique(own)
        inspected = 2 * np.isin(levels, self.arrays["time"]).sum() >= len(levels)
        is_full = len(own) == len(self.cells) and own.min() > 0
        return bool(is_full and _values.has_levels(own) and not inspected)

    def _as_later_time(self, values: Array, column: Column) -> list[Option]:
        """Return the readings in which `column`, now the time, is only half of the story."""
        name, first, time = self.column.heading, column.heading, self.arrays["time"]
        own = values[np.isfinite(values)]
        is_full = len(own) == len(values)
        is_setting = self._is_setting(own)
        is_like_time = np.median(time) / 2 <= np.median(own) <= 3 * time.max()
        if (is_setting or _values.is_long_code(values)) and not is_like_time:
            return []
        options: list[Option] = []
        if _values.are_bounds(time, values) and not (is_setting and len(set(own)) == 1):
            if self._is_free("lower") and ("event" not in self.arrays or not is_full):
                options.append(
                    ({"lower": first, "upper": name}, "each failure lies between the two")
                )
            if self._is_free("entry") and is_full and _headings.kind_of(str(first)) != "time":
                meaning = f"units were observed from {first!r} to {name!r}"
                options.append(({"time": name, "entry": first}, meaning))
        is_alone = self.arrays.keys() == {"time"} and self._is_free("event")
        if is_alone and _values.are_times(values) and np.median(own) >= time.min() / 10:
            lists = {"failure_times": first, "suspension_times": name}
            options.append((lists, "it lists the times of units that did not fail"))
        return options

    def _pool(self, ignore: Option) -> str:
        name = self.column.heading
        if _headings.names_item(name) or self._is_remark():
            return "unused"
        texts = np.array(["" if is_gap(cell) else str(cell) for cell in self.cells], dtype=object)
        places, levels = pd.factorize(texts if self.values is None else self.values.astype(str))
        is_stress = _headings.names_stress(name)
        if not (is_stress or _values.has_levels(places) or self.kind == "cause"):
            return "unused"
        if is_stress and len(set(levels) - {"", "nan"}) > 1:
            problem = f"The {self.column} looks like a stress, and its levels are pooled. "
            ignore = (ignore[0], "it does not matter, or is the step reached in a step-stress test")
        elif self.kind != "cause" and self.arrays and _lives_differ(places, self.arrays):
            problem = f"The lives differ plainly between the levels of {self.column}, here pooled. "
        else:
            return "pooled"
        options: list[Option] = [({"covariates": [name]}, "a regression model is to use it")]
        if self._is_free("group"):
            options.append(({"group": name}, "its levels are groups"))
        warn(problem + offer([*options, ignore]), SkcensorWarning)
        return "pooled"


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
            warn(
                f"The index{'' if name is None else f' {name!r}'} is not read, but it could change "
                "the answer. Call reset_index() to make it a column, or reset_index(drop=True) if "
                "it does not matter.",
                SkcensorWarning,
            )


def _review_guesses(roles: Roles, arrays: Mapping[str, Array]) -> None:
    """Warn where a column that did get a role could as well have had another."""
    column, time = roles.columns["time"], arrays["time"]
    removed = roles.columns.get("removed")
    if removed and "removed" not in roles.given and "event" not in arrays and len(time):
        units = arrays.get("removed", np.zeros(1))
        is_plural = _headings.kind_of(str(removed.heading)) == "withdrawals"
        are_large = units.min() >= (1 if np.median(units) >= 50 else 5)
        if is_plural and are_large and np.median(units) >= np.median(time) / 2:
            lists = {"failure_times": column.heading, "suspension_times": removed.heading}
            warn(
                f"The {removed} is read as {units.sum():,} units, but they look like times. "
                + offer(
                    [(lists, "it lists times"), ({"removed": removed.heading}, "it counts units")]
                ),
                SkcensorWarning,
            )
    if (
        "time" in roles.given
        or _headings.is_time(column.heading)
        or _headings.suggests_time(column.heading)
    ):
        return
    options = date_options([*roles.left, *filter(None, [roles.columns.get("event")])])
    first = roles.order[0]
    if first in roles.left and isinstance(first.heading, str) and len(time) > 2:
        counts_rows = [str(cell) for cell in first.cells[:3]] == ["1", "2", "3"]
        is_unknown = _headings.kind_of(first.heading) is None
        if counts_rows and is_unknown and _values.is_whole(time) and np.median(time) < 30:
            periods = {"time": first.heading, "count": column.heading}
            options.append((periods, "it is the number of units in each period"))
    if options:
        confirm: Option = ({"time": column.heading}, "it is the time")
        warn(f"The {column} is read as the time. " + offer([confirm, *options]), SkcensorWarning)


def _is_conversion(values: Array, time: Array) -> bool:
    if time.min() <= 0:
        return False
    ratio = values / time
    factors = np.concatenate([_FACTORS, 1 / _FACTORS])[:, None]
    return bool((np.abs(ratio / factors - 1) < 0.01).all(axis=1).any())


def _lives_differ(level: Array, arrays: Mapping[str, Array]) -> bool:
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
