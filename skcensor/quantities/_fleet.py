"""Units in service, and how many of them are expected to fail."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._numerics import logsumexp
from skcensor._typing import Array, Values
from skcensor._validation import warn
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.likelihoods._internal import Condition, Label, Sample, Structure, Subdistribution
from skcensor.quantities._kinds import Target
from skcensor.quantities._targets import check_points, conditions_of
from skcensor.table._internal import Rows, rows_of

_BLOCK = 2**17
# Binning the ages may change the expected number of failures by this share.
_ACCURACY = 1e-4
# From the values, the ages and a horizon to the cumulative hazard that is met on the way.
_Hazard = Callable[[Values, Array, Any], Array]


@dataclass(frozen=True, eq=False)
class _Cohort:
    """The distinct ages of the units that share a past and a future, and how many have each."""

    hazard: _Hazard
    age: Array
    count: Array
    # Whether the units differ in nothing but age.
    is_plain: bool = True
    condition: Condition | None = None

    def binned(self, values: Values, horizons: Array) -> "_Cohort":
        """Merge like ages at their mean, as coarsely as `_ACCURACY` allows at these values."""

        def expected(units: _Cohort) -> list[Array]:
            hazards = (Fleet([units]).hazards(values, horizon) for horizon in horizons)
            return [-np.expm1(-hazard) * units.count for hazard in hazards]

        n_bins, exact = 64, None
        while self.is_plain and 8 * n_bins < len(self.age):
            exact = exact or expected(self)
            # No bin has more than its share of the ages, or of their range.
            shares = np.linspace(0, 1, len(self.age)), (self.age - self.age[0]) / np.ptp(self.age)
            bins = np.unique(np.floor(n_bins * np.array(shares)).sum(0), return_inverse=True)[1]
            count = np.bincount(bins, self.count)
            merged = replace(
                self, age=np.bincount(bins, self.count * self.age) / count, count=count
            )
            pairs = zip(exact, expected(merged), strict=True)
            if all(np.abs(np.bincount(bins, x) - y).sum() <= _ACCURACY * x.sum() for x, y in pairs):
                return merged
            n_bins *= 2
        return self


class Fleet:
    """Units that are still running. It holds each distinct age once."""

    def __init__(self, cohorts: Sequence[_Cohort]) -> None:
        self.cohorts = [cohort for cohort in cohorts if len(cohort.age)]
        self.age = np.concatenate([np.zeros(0), *(cohort.age for cohort in self.cohorts)])
        self.count = np.concatenate([np.zeros(0), *(cohort.count for cohort in self.cohorts)])

    def binned(self, values: Values, horizons: Array) -> "Fleet":
        """Return nearly the same fleet with few distinct ages."""
        return Fleet([cohort.binned(values, horizons) for cohort in self.cohorts])

    def claims(self, warranty: float, span: float) -> "Fleet":
        """Return the fleet that counts only failures under warranty, in a horizon's last `span`.

        A negative age is a unit that has yet to enter service.
        """
        cohorts = []
        for c in self.cohorts:
            # Covariates go with the ages by position, so such a cohort keeps its older units.
            kept = (c.age < warranty) | (not c.is_plain)
            hazard = partial(_claimed, c.hazard, warranty, span)
            cohorts.append(replace(c, hazard=hazard, age=c.age[kept], count=c.count[kept]))
        return Fleet(cohorts)

    def hazards(self, values: Values, horizon: float) -> Array:
        """Return the cumulative hazard that each age meets within the horizon, on a last axis."""
        shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        flat = {name: np.broadcast_to(x, shape).reshape(1, -1, 1) for name, x in values.items()}
        parts = [np.maximum(c.hazard(flat, c.age[None, None], horizon), 0) for c in self.cohorts]
        return np.concatenate(parts, axis=-1).reshape(*shape, len(self.age))


def _claimed(
    hazard: _Hazard, warranty: float, span: float, values: Values, age: Array, horizon: float
) -> Array:
    # For a warranty of w, a unit of age a claims between the times s and h with the chance
    #     1 - exp(-result) = (S(min(a + s, w)) - S(min(a + h, w))) / S(a),
    # where S is 1 below the age 0. With s = 0 and no w, this is the chance of a failure within h
    # in Hong, Meeker and McCalley (2009).
    now = np.maximum(age, 0)

    def until(time: float) -> Array:
        wait = np.maximum(np.minimum(age + time, warranty) - now, 0)
        return np.where(wait > 0, hazard(values, now, wait), 0)

    if span >= horizon:
        return until(horizon)
    before, after = until(horizon - span), until(horizon)
    return -np.log1p(np.where(before == np.inf, 0, np.exp(-before) * np.expm1(before - after)))


class ExpectedFailures(Target):
    """The mean number of a fleet's units that fail within a horizon.

    Its smooth scale is log(-log(share that lasts)), as for one unit's survival.
    """

    def __init__(self, fleet: Fleet, horizon: float) -> None:
        super().__init__(f"failures({horizon:.12g})", 0.0, float(fleet.count.sum()))
        self.fleet, self.horizon = fleet, horizon

    def evaluate(self, values: Values) -> Array:
        return self.from_smooth(self.smooth(values))

    def smooth(self, values: Values) -> Array:
        arrays = np.broadcast_arrays(*values.values())
        flat = {name: array.ravel() for name, array in zip(values, arrays, strict=True)}
        result, step = np.empty(arrays[0].size), max(1, _BLOCK // len(self.fleet.age))
        for k in range(0, len(result), step):
            block = {name: array[k : k + step] for name, array in flat.items()}
            hazards = self.fleet.hazards(block, self.horizon)
            result[k : k + step] = log_mean_hazard(hazards, self.fleet.count)
        return result.reshape(arrays[0].shape)

    def from_smooth(self, x: Array) -> Array:
        return -self.upper * np.expm1(-np.exp(x))


def log_mean_hazard(hazards: Array, count: Array) -> Array:
    """Return the log of the one cumulative hazard that would fail as many of these units."""
    least = hazards.min(axis=-1)
    excess = np.where(np.isinf(least)[..., None], 0.0, hazards - least[..., None])
    return np.log(least - np.log1p(np.expm1(-excess) @ count / count.sum()))


def fleets_of(
    structure: Structure, sample: Sample, ages: Any, asked: Condition, to_use: bool = False
) -> tuple[list[Fleet], pd.Index | None]:
    """Return the fleets that a request stands for, and their labels if there are several.

    With `to_use`, the survivors of the test leave its stresses for normal use.
    """
    table = None if ages is None else _as_table(ages, structure)
    if table is None or not set(table) <= {"time", "event", "count"}:
        if asked.at is not None:
            raise DataError(
                "These units have covariates of their own. For a fleet at others, give its plain "
                + argument("ages")
                + " together with "
                + advise("at")
                + "."
            )
        if table is None and to_use and (structure.covariates or structure.change_times):
            return [_moved_to_use(structure, sample, asked)], None
        if table is None:
            return [_survivors(structure, sample, asked)], None
        return [_at_own_settings(structure, table, asked)], None
    conditions, labels = conditions_of(structure, asked)
    return [Fleet([_under(structure, c, rows_of(table))]) for c in conditions], labels


def fleet_under_warranty(
    structure: Structure, sample: Sample, ages: Any, new: Mapping[float, Any], asked: Condition
) -> Fleet:
    """Return the units in service, and the `new` ones: counts by an age of 0 or below.

    With a cause, all causes act and only its failures count.
    """
    (fleet, *others), _ = fleets_of(structure, sample, ages, asked)
    use, *rest = structure.conditions(asked).each
    coming = np.array(sorted(pair for pair in new.items() if pair[1]), float).reshape(-1, 2).T
    if others or (rest and coming.size):
        raise DataError(
            "The shipments and ages must be units of one kind. Pick it with "
            + advise("group" if structure.sets_groups and asked.group is None else "at")
            + "."
        )
    life = _along(partial(structure.distribution, condition=use))
    cohorts = [*fleet.cohorts, _Cohort(life, coming[0], coming[1], condition=use)]
    if asked.cause is None:
        return Fleet(cohorts)

    def hazard(condition: Any, values: Values, age: Array, horizon: Array) -> Array:
        return -np.log1p(-np.exp(structure.log_incidence(values, condition, age + horizon, age)))

    return Fleet([replace(c, hazard=partial(hazard, c.condition)) for c in cohorts])


def _at_own_settings(structure: Structure, table: pd.DataFrame, asked: Condition) -> Fleet:
    """Return units that each have a group or covariates. A covariate left out is in normal use."""
    if not len(table):
        return Fleet([])
    if (covariates := structure.covariates) is not None:
        given = table.drop(columns=["time", "event", "count"])
        table = table.assign(**covariates.read(given, "ages")[0])
        if structure.change_times:
            # These units stay at one stress, and do not go through the steps of the test.
            levels = table.groupby(covariates.names[0])
            parts = ((structure.conditions(replace(asked, at=x)).each[0], t) for x, t in levels)
            return Fleet([_under(structure, condition, rows_of(t)) for condition, t in parts])
    return _survivors(structure, structure.sample_of(table), asked)


def _survivors(structure: Structure, sample: Sample, asked: Condition) -> Fleet:
    """Return the withdrawn units, each under its own conditions."""
    if asked.group is None and asked.cause is None:
        return Fleet([_of_part(structure, label, rows) for label, rows in sample.parts.items()])
    survivors, cause = _asked_for(structure, sample, asked)
    return Fleet([_under(structure, replace(c, cause=cause), rows) for c, rows in survivors])


def _asked_for(
    structure: Structure, sample: Sample, asked: Condition
) -> tuple[list[tuple[Condition, Rows]], Any]:
    """Return the survivors of the group that was asked for, by their lives, and the causes."""
    survivors = structure.survivors(sample)
    checked = structure.conditions(
        replace(survivors[0][0], group=asked.group, cause=asked.cause)
    ).each[0]
    if asked.group is not None:
        if any(c.group is None and rows.withdrawn.any() for c, rows in survivors):
            raise DataError(
                "The group of some survivors is not known. Leave out "
                + advise("group", asked.group)
                + ", or give that group's "
                + argument("ages")
                + "."
            )
        survivors = [(c, rows) for c, rows in survivors if c.group == checked.group]
    return survivors, checked.cause


def _moved_to_use(structure: Structure, sample: Sample, asked: Condition) -> Fleet:
    """Return the withdrawn units, which take the exposure of the test with them into normal use.

    Under each cause, a unit goes on from the age at which normal use gives the cumulative hazard
    that it has met: H_use(age in use) = H_test(age).
    """
    if any(p.role == "threshold" for p in structure.space.declared.values()):
        raise DataError(
            "With a threshold, the survivors cannot be moved from the test to normal use. Leave "
            "out " + argument("under") + ", or give the " + argument("ages") + " in normal use."
        )
    use, (survivors, named) = (
        structure.conditions(asked).each[0],
        _asked_for(structure, sample, asked),
    )
    causes: list[Any] = [(cause,) for cause in named or structure.causes]

    def hazard(past: Condition, values: Values, age: Array, horizon: float) -> Any:
        if past.group is None and structure.mixture is not None:
            # A survivor is of each component with a chance in proportion to w S(age).
            parts = [replace(past, group=group) for group in structure.groups]
            logs = [
                np.log(values[weight]) + structure.distribution(values, part).logsf(age)
                for weight, part in zip(structure.mixture.names, parts, strict=True)
            ]
            later = [
                x - hazard(part, values, age, horizon) for x, part in zip(logs, parts, strict=True)
            ]
            return logsumexp(logs) - logsumexp(later)
        total: Any = 0.0
        for cause in causes or [None]:
            before, after = (
                structure.distribution(values, replace(c, group=past.group, cause=cause))
                for c in (past, use)
            )
            met = before.cumulative_hazard(age)
            total = (
                total
                + after.cumulative_hazard(after.inverse_cumulative_hazard(met) + horizon)
                - met
            )
        return total

    return Fleet([_Cohort(partial(hazard, c), *_distinct(rows)[:2]) for c, rows in survivors])


def _along(distribution: Callable[[Values], Subdistribution]) -> _Hazard:
    """Return the hazard of a cohort that stays under one distribution."""

    def hazard(values: Values, age: Array, horizon: float) -> Array:
        life = distribution(values)
        return life.logsf(age) - life.logsf(age + horizon)

    return hazard


def _of_part(structure: Structure, label: Label, rows: Rows) -> _Cohort:
    age, count, covariates = _distinct(rows)
    life = partial(structure.subdistribution, label=label, covariates=covariates)
    return _Cohort(_along(life), age, count, is_plain=covariates is None)


def _under(structure: Structure, condition: Condition, rows: Rows) -> _Cohort:
    life = partial(structure.distribution, condition=condition)
    return _Cohort(_along(life), *_distinct(rows)[:2], condition=condition)


def _distinct(rows: Rows) -> tuple[Array, Array, Array | None]:
    """Return the withdrawn units' distinct ages and covariates, with the count of each."""
    left = rows.withdrawn[0] > 0
    if rows.covariates is None:
        age, position = np.unique(rows.time[0, left], return_inverse=True)
        return age, np.bincount(position, rows.withdrawn[0, left]), None
    keys = np.column_stack([rows.time[0, left], rows.covariates[0, left]])
    keys, position = np.unique(keys, axis=0, return_inverse=True)
    count = np.bincount(position.ravel(), rows.withdrawn[0, left])
    return keys[:, 0], count, keys[None, None, :, 1:]


def _may_be_counts(ages: pd.Series) -> bool:
    """Tell whether whole numbers stand beside an index that is more than the rows' numbers."""
    if ages.dtype.kind not in "fiu" or ages.index.dtype.kind not in "fiu" or (ages % 1).any():
        return False
    if ages.index.name is None:
        return ages.name is None and not ages.index.equals(pd.RangeIndex(len(ages)))
    return str(ages.name).lower() != "age"


def _as_table(ages: Any, structure: Structure) -> pd.DataFrame:
    """Return ages, a dict from age to count, or a frame of them, as a life table of survivors."""
    if isinstance(ages, pd.Series) and ages.name == "count":
        # This is what value_counts returns: the ages are its index.
        ages = ages.to_dict()
    if isinstance(ages, pd.Series) and _may_be_counts(ages):
        raise DataError(
            "ages is a Series that may hold ages, or counts with the ages as its index. Pass "
            "ages.to_numpy() if it holds ages, or ages.to_dict() if it holds counts."
        )
    if isinstance(ages, Mapping):
        ages = pd.DataFrame({"age": list(ages), "count": list(ages.values())})
    if not isinstance(ages, pd.DataFrame):
        ages = pd.DataFrame({"age": check_points(ages, "ages").ravel()})
    if "age" not in ages or "time" in ages or "event" in ages:
        raise DataError(
            "A frame of ages holds only units that are still running. It needs a column named "
            "age, and may have count, group and the covariates. This one has: "
            f"{', '.join(map(str, ages.columns))}."
        )
    known = ["age", "count", *(structure.covariates.names if structure.covariates else ())]
    known += ["group"] * bool(structure.groups)
    if unused := [name for name in ages if name not in known]:
        warn(
            f"The column {unused[0]!r} of ages is not used: this model reads only "
            f"{', '.join(known):.300}. Rename it if it is one of those, or leave it out.",
            SkcensorWarning,
        )
    count = np.ones(len(ages))
    if "count" in ages:
        count = pd.to_numeric(ages["count"], errors="coerce").to_numpy(float, na_value=math.nan)
    if (bad := ~((count >= 0) & (count < 2**53) & (count == np.round(count)))).any():
        raise DataError(
            f"ages has a count of {ages['count'].to_numpy()[bad][0]}, but a count of units is a "
            "whole number from 0 up."
        )
    table = ages.drop(columns=["age", *unused]).assign(
        time=check_points(ages["age"], "ages"), event=False, count=count.astype(np.int64)
    )
    return table.sort_values("time", kind="stable", ignore_index=True)
