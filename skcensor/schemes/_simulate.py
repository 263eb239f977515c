"""Exact simulation of one population, on the scale of the cumulative hazard."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, Protocol, TypeAlias

import numpy as np

from skcensor._typing import Array
from skcensor._validation import MAX_ROWS
from skcensor.exceptions import DataError
from skcensor.schemes._design import PoolDesign
from skcensor.schemes._plans import TimePlan
from skcensor.schemes._stop import AtTime, failures_allowed, fold, leaves
from skcensor.schemes._tabulate import LATEST, planned_removals, tabulate, tabulate_counts
from skcensor.table._internal import Rows

Curve: TypeAlias = Callable[[Array], Array]


class Lifetime(Protocol):
    """All that a simulator asks of a distribution. Both functions are elementwise."""

    def cumulative_hazard(self, t: Array) -> Array: ...

    def inverse_cumulative_hazard(self, hazard: Array) -> Array: ...


# The lifetime on test of a group or stratum, from its label; None is the only population. Where
# strata are numbered it also takes a flat array of numbers, and gives a lifetime for each entry.
LifeOf: TypeAlias = Callable[[Any], Lifetime]


def simulate_rows(
    design: PoolDesign, time_at: Curve, hazard_at: Curve, size: int, rng: np.random.Generator
) -> Rows:
    """Return `size` simulated life tables.

    `hazard_at` is the cumulative hazard of a unit and `time_at` its inverse, both elementwise.
    """
    levels = _levels(design, hazard_at)
    plan, drawn = design.plan, design.draw_removals(size, rng)
    if not isinstance(plan, TimePlan):
        hazards = _by_spacings(design, levels, drawn, size, rng)
    else:
        counts = _count_failures(design, plan, levels, size, rng)
        if plan.inspected:
            return tabulate_counts(design, plan, counts[:, :-1].astype(float))
        hazards = _place_failures(design, levels, counts, rng)
    # The first of k units to fail has k times a unit's hazard, so t = H⁻¹(hazard / k).
    happen = hazards < np.inf
    with np.errstate(over="ignore", divide="ignore"):
        if happen.all():
            times = np.minimum(time_at(hazards / design.set_size), LATEST)
        else:
            times = np.full(hazards.shape, np.inf)
            if happen.any():
                times[happen] = np.minimum(time_at(hazards[happen] / design.set_size), LATEST)
    return tabulate(design, times, drawn)


def likely_failures(design: PoolDesign, hazard_at: Curve) -> int:
    """Return a number of failures that few tests exceed, by which to size a batch."""
    return _likely_failures(design, _levels(design, hazard_at))


def _levels(design: PoolDesign, hazard_at: Curve) -> dict[float, float]:
    """Return a set's cumulative hazard at each time that the design names, in order."""
    named = {leaf.time for leaf in leaves(design.stop) if isinstance(leaf, AtTime)}
    named.add(design.threshold)
    if isinstance(design.plan, TimePlan):
        named.update(design.plan.times.tolist())
    levels = {-np.inf: 0.0}
    if times := sorted(named - {np.inf}):
        with np.errstate(over="ignore", divide="ignore"):
            hazards = design.set_size * np.ravel(hazard_at(np.array(times)))
        levels.update(zip(times, np.minimum(hazards, LATEST).tolist(), strict=True))
    return levels | {np.inf: np.inf}


def _likely_failures(design: PoolDesign, levels: dict[float, float]) -> int:
    def by_time(time: float) -> float:
        mean = -design.n_sets * np.expm1(-levels[time])
        return mean + 4 * np.sqrt(mean) + 2

    return int(min(design.max_failures, fold(design.stop, lambda number: number + 1, by_time)))


def _by_spacings(
    design: PoolDesign,
    levels: dict[float, float],
    drawn: Array | None,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """Return the cumulative hazard at each failure, where units leave only at failures."""
    most = design.max_failures
    width = checked_width(_likely_failures(design, levels))
    spacings = rng.standard_exponential((size, width))
    while True:
        removals = planned_removals(design, width, drawn)
        hazards = accumulate(spacings, design.n_sets, removals)
        if design.threshold < np.inf:
            # The first pass is right up to the first failure past the threshold, and so tells
            # which removals take place.
            removals = removals * (hazards <= levels[design.threshold])
            hazards = accumulate(spacings, design.n_sets, removals)
        if width == most and not design.timed:
            return hazards
        n_seen = _count_seen(design, levels, hazards)
        if width == most or n_seen.max() < width:
            return np.where(np.arange(width) < n_seen[:, None], hazards, np.inf)[:, : n_seen.max()]
        more = checked_width(min(2 * width, most)) - width
        spacings = np.hstack([spacings, rng.standard_exponential((size, more))])
        width += more


def _count_seen(design: PoolDesign, levels: dict[float, float], hazards: Array) -> Array:
    def by_level(level: float) -> Array:
        return (hazards <= min(level, LATEST)).sum(axis=1)

    return np.minimum(by_level(np.inf), fold(design.stop, int, lambda t: by_level(levels[t])))


def accumulate(spacings: Array, n_sets: int | Array, removals: Array) -> Array:
    """Return H_i = H_(i-1) + E_i / (sets at risk), which is infinite once none is left."""
    # On this scale every life is a standard exponential. So the gaps between failures, each times
    # the number at risk, are independent standard exponentials E_i (Rényi, 1953). That holds under
    # progressive censoring too (Viveros and Balakrishnan, 1994).
    at_risk = n_sets - np.arange(spacings.shape[1]) - (np.cumsum(removals, axis=1) - removals)
    steps = spacings / np.maximum(at_risk, 1)
    if at_risk.min(initial=1) < 1:
        steps = np.where(at_risk < 1, np.inf, steps)
    return np.cumsum(steps, axis=1)


def _count_failures(
    design: PoolDesign,
    plan: TimePlan,
    levels: dict[float, float],
    size: int,
    rng: np.random.Generator,
) -> Array:
    """Return the failures between each named time and the next, if the test never stopped."""
    # An interval's failures are binomial among those at risk, with the chance
    # 1 - exp(H(start) - H(end)) (Aggarwala, 2001).
    removals = dict(zip(plan.times.tolist(), plan.removals.tolist(), strict=True))
    at_risk = np.full(size, design.n_sets)
    counts = np.empty((size, len(levels) - 1), dtype=np.int64)
    for step, (start, end) in enumerate(pairwise(levels)):
        counts[:, step] = rng.binomial(at_risk, _chance(levels[start], levels[end]))
        at_risk = np.maximum(at_risk - counts[:, step] - int(removals.get(end, 0)), 0)
    return counts


def _place_failures(
    design: PoolDesign, levels: dict[float, float], counts: Array, rng: np.random.Generator
) -> Array:
    """Return the cumulative hazard at those of the counted failures that come before the stop."""
    before = np.cumsum(counts, axis=1) - counts
    allowed = np.array([failures_allowed(design.stop, start) for start in list(levels)[:-1]])
    seen = np.clip(allowed - before, 0, counts).astype(np.int64)
    hazards = np.full((len(counts), checked_width(seen.sum(axis=1).max())), np.inf)
    for step, (low, high) in enumerate(pairwise(levels.values())):
        width = seen[:, step].max()
        table, rank = np.nonzero(np.arange(width) < seen[:, step, None])
        # Given their number, the failures of an interval are an ordered sample from within it:
        # H = low - log(1 - U (1 - exp(low - high))), for ordered uniforms U = 1 - exp(-ordered).
        spacings = rng.standard_exponential((len(counts), width))
        ordered = accumulate(spacings, counts[:, step, None], np.zeros((1, width)))[table, rank]
        hazards[table, before[table, step] + rank] = low - np.log1p(
            np.expm1(-ordered) * _chance(low, high)
        )
    return hazards


def _chance(low: float, high: float) -> float:
    """Return the chance that a survivor at one cumulative hazard fails by another."""
    return -np.expm1(min(low - high, 0.0))


def checked_width(width: int) -> int:
    if width > MAX_ROWS:
        raise DataError(
            f"A simulated test would have about {width:,} failures, and the limit is "
            f"{MAX_ROWS:,} rows. Put fewer units on test, or stop it sooner."
        )
    return width
