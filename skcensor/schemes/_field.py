"""Field data: units that each have their own entry, inspections and time of leaving."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcensor._typing import Array
from skcensor.schemes._censoring import Censoring, common_inspections, seen_from
from skcensor.schemes._design import AnyDesign
from skcensor.schemes._simulate import LifeOf, Lifetime, checked_width
from skcensor.schemes._tabulate import LATEST
from skcensor.table._internal import Rows, merge_rows, select_rows

_MOST_COHORTS = 64


@dataclass(frozen=True, eq=False)
class FieldDesign(AnyDesign):
    """Each withdrawn unit keeps its censoring time, and each failed unit draws a later one.

    Every unit keeps its entry age and its stratum.

    Attributes
    ----------
    seen
        The observed table, with no empty rows.
    strata
        The number of each row's stratum, or None if all units have one lifetime.
    label
        Whose lifetime that is, if the design is not itself a part with a label.
    shared_inspections
        The inspections of a larger test that these units were a part of.
    """

    seen: Rows
    strata: Array | None = None
    label: Hashable = None
    shared_inspections: Array | None = None

    def words(self) -> str:
        n_units = int(self.seen.failed.sum() + self.seen.withdrawn.sum())
        own = ["censoring time"] if not self._inspected_once else ["single inspection"]
        if self._entry.any():
            own.insert(0, "entry age")
        if self._has_intervals and not self._inspected_once and self.inspections is None:
            own.append("inspections")
        shared = "" if self.inspections is None else f" at {len(self.inspections)} inspections"
        return f"field data on {n_units:,} units{shared}, each with its own {' and '.join(own)}"

    @property
    def likely_rows(self) -> int:
        """About how many rows a simulated table has."""
        if self.inspections is not None and self._only_counts:
            return len(self.inspections)
        width = self.seen.time.shape[1]
        return width if self._inspected_once else width + 2 * int(self.seen.failed.sum())

    def coarsened(self) -> AnyDesign:
        if self.strata is not None or self.inspections is not None:
            return self
        return replace(self, seen=in_cohorts(self.seen))

    def run(self, life_of: LifeOf, size: int, rng: np.random.Generator) -> tuple[Rows, Array]:
        """Return `size` simulated tables, and the observed row that each of their rows is like."""
        if self.inspections is not None and self._only_counts:
            rows = self._count_at(self.inspections, life_of(None), size, rng)
            return rows, np.zeros(rows.time.shape, np.intp)
        if self._inspected_once:
            return self._inspect_once(life_of, size, rng)
        return self._follow_units(life_of, size, rng)

    @cached_property
    def _entry(self) -> Array:
        return np.zeros_like(self.seen.time[0]) if self.seen.entry is None else self.seen.entry[0]

    @cached_property
    def _has_intervals(self) -> bool:
        if self.inspections is not None:
            return True
        return bool((seen_from(self.seen) != self.seen.time[0])[self.seen.failed[0] > 0].any())

    @cached_property
    def inspections(self) -> Array | None:
        """The inspections that all these units had, or None."""
        times = self.shared_inspections
        if times is None:
            return common_inspections(self.seen)
        last = self.seen.time[0, -1]
        return times[times <= last] if self.seen.withdrawn[self.seen.time == last].any() else times

    @cached_property
    def _only_counts(self) -> bool:
        """Whether common inspections are best rerun by their counts, and not unit by unit."""
        if self.inspections is None or self.strata is not None or self._entry.any():
            return False
        return len(self.inspections) <= 100 + self.seen.failed.sum() / 10

    @cached_property
    def _inspected_once(self) -> bool:
        """Whether these are current-status data: no failed unit was ever seen running."""
        if not self._has_intervals or self.inspections is not None:
            return False
        return bool((seen_from(self.seen) == self._entry)[self.seen.failed[0] > 0].all())

    @cached_property
    def _clock_start(self) -> Array:
        """The age from which censoring is timed: the entry, if follow-ups vary less than ages."""
        left = self.seen.withdrawn[0] > 0
        age = self.seen.time[0, left]
        by_follow_up = left.any() and np.var(age - self._entry[left]) < np.var(age)
        return self._entry * by_follow_up

    @cached_property
    def _censoring(self) -> Censoring:
        seen, start = self.seen, self._clock_start
        entry = None if start.any() else self._entry
        return Censoring.estimate(seen.time[0] - start, seen.withdrawn[0], seen.failed[0], entry)

    @cached_property
    def _first_inspections(self) -> Censoring:
        """When units were first looked at, on a clock that runs backward."""
        seen, start = self.seen, seen_from(self.seen)
        unseen = seen.failed[0] * ((start == 0) & (seen.time[0] > 0))
        # Any other unit had been looked at by the last time that it was seen running.
        return Censoring.estimate(
            -np.concatenate([seen.time[0], start]),
            np.concatenate([unseen, np.zeros_like(unseen)]),
            np.concatenate([seen.withdrawn[0], seen.failed[0] - unseen]),
        )

    def _life(self, life_of: LifeOf, source: Array | slice) -> Lifetime:
        return life_of(None if self.strata is None else self.strata[source])

    def _hazards(self, life_of: LifeOf) -> tuple[Array, Array]:
        """Return the cumulative hazard at each row's entry, and its rise up to the row's time."""
        life = self._life(life_of, slice(None))
        start = np.zeros_like(self._entry)
        if self._entry.any():
            start = np.where(self._entry > 0, life.cumulative_hazard(self._entry), 0.0)
        rise = life.cumulative_hazard(self.seen.time[0]) - start
        return start, np.maximum(np.nan_to_num(rise, nan=np.inf), 0)

    def _count_at(self, times: Array, life: Lifetime, size: int, rng: np.random.Generator) -> Rows:
        """Rerun common inspections at a cost that does not depend on the number of units."""
        place = np.searchsorted(times, self.seen.time[0])
        found = np.bincount(place, self.seen.failed[0], len(times)).astype(np.int64)
        left = np.bincount(place, self.seen.withdrawn[0], len(times)).astype(np.int64)
        chance = np.zeros(len(times))
        chance[np.searchsorted(times, self._censoring.times)] = self._censoring.chance
        chance[-1] = 1
        due, waiting = np.tile(left, (size, 1)), np.zeros(size, np.int64)
        for k in range(len(times)):
            leaving = rng.binomial(waiting + found[k], chance[k]) if chance[k] else 0
            due[:, k] += leaving
            waiting += found[k] - leaving
        # Of the units due to leave at t_k, a binomial number with chance F(t_k) fail first.
        cdf = np.append(0.0, -np.expm1(-life.cumulative_hazard(times)))
        failing = rng.binomial(due, cdf[1:])
        failed, earlier = np.zeros(due.shape), np.zeros(size, np.int64)
        for k in reversed(range(len(times))):
            # Of the units that fail by this inspection, those that were running at the last one.
            share = max(1 - cdf[k] / cdf[k + 1], 0) if cdf[k + 1] else 1
            failed[:, k] = now = rng.binomial(earlier + failing[:, k], share)
            earlier += failing[:, k] - now
        lower = np.tile(np.append(0.0, times[:-1]), (size, 1))
        return Rows(np.tile(times, (size, 1)), failed, (due - failing).astype(float), lower)

    def _inspect_once(
        self, life_of: LifeOf, size: int, rng: np.random.Generator
    ) -> tuple[Rows, Array]:
        units = (self.seen.failed + self.seen.withdrawn).astype(np.int64)
        chance = -np.expm1(-self._hazards(life_of)[1])
        failed = rng.binomial(units, chance, (size, units.shape[1])).astype(float)
        rows = self.seen.take(np.zeros(size, int))
        source = np.broadcast_to(np.arange(units.shape[1]), failed.shape)
        return Rows(rows.time, failed, units - failed, np.zeros_like(failed), rows.entry), source

    def _follow_units(
        self, life_of: LifeOf, size: int, rng: np.random.Generator
    ) -> tuple[Rows, Array]:
        """Return tables with a row for each failed unit, and the observed row behind each row."""
        # The conditional bootstrap (Davison and Hinkley, 1997, section 3.5). A life is
        # H⁻¹(H(entry) + E), for a standard exponential E, and is a failure if it ends before its
        # unit leaves. For a unit known to fail, E = -log(1 - U (1 - exp(-rise))), with U uniform.
        seen_time, withdrawn = self.seen.time[0], self.seen.withdrawn[0]
        start, rise = self._hazards(life_of)
        checked_width(int(self.seen.failed.sum()))
        failed_units = np.repeat(np.arange(len(seen_time)), self.seen.failed[0].astype(np.int64))
        singles, cohorts = np.flatnonzero(withdrawn == 1), np.flatnonzero(withdrawn > 1)
        units = np.concatenate([failed_units, singles])

        # A cohort's failures are counted first, so its survivors cost one row however many.
        counts = withdrawn[cohorts].astype(np.int64)
        n_lost = rng.binomial(counts, -np.expm1(-rise[cohorts]), (size, len(cohorts)))
        per_table = n_lost.sum(axis=1)
        extra = np.arange(checked_width(int(per_table.max()))) < per_table[:, None]
        lost = np.repeat(np.tile(cohorts, size), n_lost.ravel())

        fixed = np.concatenate([units, cohorts])
        source = np.zeros((size, len(fixed) + extra.shape[1]), np.intp)
        source[:, : len(fixed)] = fixed
        source[:, len(fixed) :][extra] = lost
        time = seen_time[source]
        time[:, : len(failed_units)] = self._draw_ends(failed_units, size, rng)

        ages = rng.standard_exponential((size, len(units)))
        table, column = np.nonzero(ages <= np.append(np.inf + failed_units, rise[singles]))
        lost_table, lost_column = np.nonzero(extra)
        lost_ages = -np.log1p(rng.random(len(lost)) * np.expm1(-rise[lost]))
        origin = np.concatenate([units[column], lost])
        hazard = start[origin] + np.concatenate([ages[table, column], lost_ages])
        sure = np.concatenate([column >= len(failed_units), np.ones(len(lost), bool)])
        table = np.concatenate([table, lost_table])
        column = np.concatenate([column, len(fixed) + lost_column])
        life, end = (
            self._life(life_of, origin).inverse_cumulative_hazard(hazard),
            time[table, column],
        )
        fails = sure | (life <= np.minimum(end, LATEST))
        table, column, origin, end = table[fails], column[fails], origin[fails], end[fails]
        life = np.minimum(life[fails], end)
        if self._entry.any():
            entry = self._entry[origin]
            life = np.where(entry > 0, np.maximum(life, np.nextafter(entry, np.inf)), life)

        # A unit that neither fails nor leaves is followed for as long as any was.
        time[np.isinf(time)] = seen_time[-1]
        failed, left, lower = np.zeros(time.shape), np.zeros(time.shape), None
        left[:, : len(units)], left[:, len(units) : len(fixed)] = 1, counts - n_lost
        failed[table, column], left[table, column] = 1, 0
        if self._has_intervals:
            lower = np.full(time.shape, np.nan)
            is_survivor = column >= len(failed_units)
            lower[table, column], life = self._inspect(life, end, origin, is_survivor, rng)
        time[table, column] = life

        order = np.argsort(time, axis=1) + time.shape[1] * np.arange(size)[:, None]
        source = source.take(order)
        rows = Rows(
            time.take(order),
            failed.take(order),
            left.take(order),
            None if lower is None else lower.take(order),
            self._entry[source] if self._entry.any() else None,
        )
        return rows, source

    def _draw_ends(self, source: Array, size: int, rng: np.random.Generator) -> Array:
        start = self._clock_start[source]
        ends = start + self._censoring.draw(self.seen.time[0, source] - start, size, rng)
        return ends if self.inspections is None else np.minimum(ends, self.inspections[-1])

    def _inspect(
        self, life: Array, end: Array, source: Array, is_survivor: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return the bounds within which each failure is found. A lower bound of NaN is exact.

        A unit is inspected at the period of the interval in which it failed, in step with that
        interval. One with no such interval takes the period of another, at random.
        """
        if self.inspections is not None:
            place = np.searchsorted(self.inspections[:-1], life)
            edges = np.append(0.0, self.inspections)
            return edges[place], np.minimum(edges[place + 1], end)
        time, start = self.seen.time[0], seen_from(self.seen)
        periods = time - start
        has_period = (self.seen.failed[0] > 0) & (start != 0)
        weights = self.seen.failed[0] * has_period
        borrowed = rng.choice(periods, len(life), p=weights / weights.sum())
        period = np.where(has_period[source] & ~is_survivor, periods[source], borrowed)
        anchor = time[source]
        latest = np.where(is_survivor, anchor, start[source])
        first = -self._first_inspections.draw(-latest, 1, rng)[0]
        first = np.where(latest == 0, anchor, np.where(self._entry[source] > 0, -np.inf, first))

        is_exact = period == 0
        upper = anchor + period * np.ceil((life - anchor) / np.where(is_exact, 1, period))
        lower = np.maximum(upper - period, first)
        # A bound that is zero but for rounding means "at any time before".
        lower = np.where(is_exact, np.nan, np.where(lower > 1e-9 * period, lower, 0.0))
        upper = np.where(is_exact, life, np.minimum(np.where(upper > 0, upper, period), end))
        return np.where(life <= first, 0.0, lower), np.where(life <= first, first, upper)


def in_cohorts(rows: Rows) -> Rows:
    """Return one table with its survivors in cohorts of like age, each at the mean of its ages."""
    left = (rows.withdrawn[0] > 0) & (rows.failed[0] == 0)
    if left.sum() <= 2 * _MOST_COHORTS:
        return rows
    survivors = select_rows(rows, left)
    count, time = survivors.withdrawn[0], survivors.time[0]
    if survivors.entry is None:
        keys = _bands(time, count, _MOST_COHORTS)
    else:
        side = int(np.sqrt(_MOST_COHORTS))
        keys = _bands(time, count, side) * (side + 2) + _bands(survivors.entry[0], count, side)
    # The oldest keep their age, since it is as long as any unit was followed.
    keys[-1] = -1
    cohort = np.unique(keys, return_inverse=True)[1]
    sizes = np.bincount(cohort, count)

    def mean(ages: Array) -> Array:
        return (np.bincount(cohort, count * ages) / sizes)[None]

    entry = None if survivors.entry is None else mean(survivors.entry[0])
    cohorts = Rows(mean(time), np.zeros((1, len(sizes))), sizes[None], entry=entry)
    return merge_rows([select_rows(rows, ~left), cohorts])


def _bands(ages: Array, count: Array, n_bands: int) -> Array:
    """Number bands of which none has more than its share of the units, or of the range."""
    order, half = np.argsort(ages, kind="stable"), n_bands // 2
    by_units = np.empty(len(ages))
    by_units[order] = np.cumsum(count[order]) / count.sum()
    by_range = (ages - ages.min()) / (np.ptp(ages) or 1.0)
    return (half * by_units).astype(int) + (half * by_range).astype(int)
