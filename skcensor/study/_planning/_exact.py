"""The expected information and duration of a test, by quadrature."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import betainc
from scipy.stats import binom

from skcensor._typing import Array
from skcensor.schemes._internal import (
    LATEST,
    BinomialPlan,
    FailurePlan,
    PoolDesign,
    TimePlan,
    failures_allowed,
    planned_removals,
)
from skcensor.study._planning._grid import Grid
from skcensor.study._planning._ranks import Removing, by_deaths, deaths_among, walk

# The recursions take a few seconds at these sizes, and simulation is quicker beyond them.
_MOST_SETS = 2000
_MOST_BINOMIAL_STEPS = 2e9
_BLOCK = 2**18


class Expectation(NamedTuple):
    """The information in unconstrained coordinates, (plans, p * p), and the durations."""

    information: Array
    duration: Array


def is_exact(design: PoolDesign) -> bool:
    """Whether `expect` can do this design."""
    plan, n_sets = design.plan, design.n_sets
    if not _withdraws(design):
        return design.sizes is None or n_sets <= _MOST_SETS
    if isinstance(plan, BinomialPlan):
        steps = n_sets * design.max_failures * (n_sets - plan.n_failures) ** 2
        if steps > _MOST_BINOMIAL_STEPS:
            return False
    # Once the clock decides who leaves, it matters which groups the dead came from.
    by_clock = isinstance(plan, TimePlan) or design.threshold < np.inf
    return n_sets <= _MOST_SETS and not (by_clock and design.sizes)


def expect(grid: Grid) -> Expectation:
    """Return the expectations under the grid's own design, as a batch of one."""
    design, plan = grid.design, grid.design.plan
    if isinstance(plan, BinomialPlan):
        totals = _with_binomial_removals(grid, plan)
    elif isinstance(plan, TimePlan) and _withdraws(design):
        totals = _with_removals_at_times(grid, plan)
    elif _withdraws(design) or design.sizes:
        return RemovalsAtFailures(grid)(planned_removals(design, design.max_failures))
    else:
        everywhere, nobody = np.ones(len(grid.time), bool), np.zeros(1)
        totals = _undisturbed(grid, everywhere, 0.0, nobody, nobody + design.n_sets)
    return Expectation(totals[:, :-2], grid.duration(totals[:, -2:], fewest_running(grid)))


def fewest_running(grid: Grid, removals: Array | None = None) -> Array:
    """Return the fewest sets that can be on test while it waits for its last failure.

    `removals`, (plans, failures), take the place of the design's own.
    """
    design, plan = grid.design, grid.design.plan
    before = int(min(max(failures_allowed(design.stop, LATEST), 1), design.n_sets)) - 1
    in_time = design.threshold > 0 or not grid.structure.family.positive
    if isinstance(plan, TimePlan):
        gone = plan.removals.sum(keepdims=True)
    elif isinstance(plan, BinomialPlan):
        gone = np.array([design.n_sets - plan.n_failures if before and in_time else 0])
    else:
        removals = planned_removals(design, design.max_failures) if removals is None else removals
        gone = removals[:, :before].sum(axis=1) * in_time
    return np.maximum(design.n_sets - before - gone, 1)


class RemovalsAtFailures:
    """The expectations under many plans that differ only in their removals at failures."""

    def __init__(self, grid: Grid) -> None:
        self.grid, n_sets = grid, grid.design.n_sets
        threshold = grid.design.threshold if grid.design.sizes is None else np.inf
        self._late = grid.time >= threshold
        self._integrals = by_deaths(grid, ~self._late)
        self._level = float(grid.hazard_at(threshold)[0])
        self._deaths = deaths_among(n_sets, self._level, n_sets) if self._late.any() else None
        self._after: dict[int, Array] = {}

    def __call__(self, removals: Array) -> Expectation:
        """Evaluate removals of shape (plans, failures)."""
        # A block's chances stay in the processor's cache, and its sums by deaths in 32 MB.
        size = max(1, min(2**15 // removals.shape[1], 2**21 // self.grid.design.n_sets))
        blocks = range(0, len(removals), size)
        totals = np.concatenate([self._totals(removals[k : k + size]) for k in blocks])
        fewest = fewest_running(self.grid, removals)
        return Expectation(totals[:, :-2], self.grid.duration(totals[:, -2:], fewest))

    def _totals(self, removals: Array) -> Array:
        n_sets = self.grid.design.n_sets
        gone = np.cumsum(removals + 1, axis=1) - removals - 1
        at_risk = np.ascontiguousarray(np.maximum(n_sets - gone, 0).T, dtype=float)
        return self.weigh(at_risk)

    def weigh(self, at_risk: Array, removing: Removing | None = None) -> Array:
        """Return the totals of each column of `at_risk`. The arguments are those of `walk`."""
        n_sets = self.grid.design.n_sets
        totals, state = _weigh(self.grid, self._integrals, at_risk, removing, self._deaths)
        if self._deaths is None:
            return totals
        # What follows the threshold depends only on the failures and the sets at risk by then.
        codes = np.arange(len(at_risk))[:, None] * (n_sets + 1) + at_risk.astype(np.int64)
        distinct, place = np.unique(np.where(state > 0, codes, 0), return_inverse=True)
        if new := [code for code in distinct.tolist() if code not in self._after]:
            states = np.divmod(new, n_sets + 1)
            rest = _undisturbed(self.grid, self._late, self._level, *states)
            self._after.update(zip(new, rest, strict=True))
        table = np.array([self._after[code] for code in distinct.tolist()])
        return totals + np.einsum("fp,fpc->pc", state, table[place.reshape(codes.shape)])


def _withdraws(design: PoolDesign) -> bool:
    plan = design.plan
    return bool(plan.removals.any()) if isinstance(plan, FailurePlan | TimePlan) else bool(plan)


def _weigh(
    grid: Grid,
    integrals: list[tuple[int, Array, Array]],
    at_risk: Array,
    removing: Removing | None = None,
    deaths: Array | None = None,
) -> tuple[Array, Array]:
    """Return each column's totals, and its chances of each number of failures given `deaths`."""
    shape = (len(integrals), grid.design.n_sets, at_risk.shape[1])
    on_test, running, state = np.zeros(shape), np.zeros(shape), np.zeros(at_risk.shape)
    not_empty = (at_risk > 0).astype(float)
    for dead, (low, chances) in enumerate(walk(grid.design.n_sets, at_risk, removing)):
        for k, (allowed, _, _) in enumerate(integrals):
            going = chances[: max(allowed - low, 0)]
            rows = slice(low, low + len(going))
            on_test[k, dead] = np.einsum("fp,fp->p", going, at_risk[rows])
            running[k, dead] = np.einsum("fp,fp->p", going, not_empty[rows])
        if deaths is not None:
            state[low : low + len(chances)] += deaths[dead] * chances
    totals = np.zeros((at_risk.shape[1], grid.per_set.shape[2] + 2))
    for k, (_, information, time) in enumerate(integrals):
        totals += np.hstack([on_test[k].T @ information, running[k].T @ time])
    return totals, state


def _with_binomial_removals(grid: Grid, plan: BinomialPlan) -> Array:
    n_sets = grid.design.n_sets
    gone = np.arange(n_sets - plan.n_failures + 1)
    step = binom.pmf(gone - gone[:, None], gone[::-1, None], plan.probability)
    removing = Removing(step, plan.n_failures - 1)
    at_risk = np.maximum(n_sets - np.arange(grid.design.max_failures)[:, None] - gone, 0.0)
    return RemovalsAtFailures(grid).weigh(at_risk, removing).sum(axis=0, keepdims=True)


def _with_removals_at_times(grid: Grid, plan: TimePlan) -> Array:
    """Carry the chances of each number of failures from one withdrawal to the next."""
    acts = plan.removals > 0
    times = [-np.inf, *plan.times[acts], np.inf]
    totals = np.zeros((1, grid.per_set.shape[2] + 2))
    failures: Array = np.zeros(1, int)
    chances: Array = np.ones(1)
    left = grid.design.n_sets
    for (start, end), leaving in zip(pairwise(times), [*plan.removals[acts], 0], strict=True):
        nodes = (grid.time >= start) & (grid.time < end)
        low, high = grid.hazard_at(np.array([start, end]))[0]
        totals += chances @ _undisturbed(grid, nodes, low, failures, left - failures)
        more = deaths_among(left - failures, max(high - low, 0.0), left)
        after = failures[:, None] + np.arange(left + 1)
        chances = np.bincount(after.ravel(), (chances[:, None] * more).ravel())
        left -= int(leaving)
        failures = np.flatnonzero(chances[: max(left, 0)] > 1e-40)
        chances = chances[failures]
        if not len(failures):
            break
    return totals


def _undisturbed(grid: Grid, nodes: Array, level: float, failures: Array, at_risk: Array) -> Array:
    """Return the totals over `nodes` of tests from which nobody leaves after the hazard `level`.

    They start from these numbers of failures and of sets at risk: (states,) -> (states, columns).
    """
    nodes = nodes & (grid.allowed > 0)
    hazard = np.maximum(grid.hazard[0, nodes] - level, 0.0)
    totals = np.zeros((len(failures), grid.per_set.shape[2] + 2))
    size = max(1, _BLOCK // max(len(hazard), 1))
    for first in range(0, len(failures), size):
        block = slice(first, first + size)
        sets, to_go = at_risk[block, None], grid.allowed[nodes] - failures[block, None]
        # A set is at risk if it lives, and the others have not stopped the test.
        on_test = sets * np.exp(-hazard) * _fewer_than(to_go, sets - 1, hazard)
        running = _fewer_than(np.minimum(to_go, sets), sets, hazard)
        totals[block] = np.hstack(
            [on_test @ grid.per_set[0, nodes], running @ grid.per_test[nodes]]
        )
    return totals


def _fewer_than(count: Array, sets: Array, hazard: Array) -> Array:
    """Return the chance that fewer than `count` of the sets fail by the cumulative hazard."""
    count, sets, hazard = np.broadcast_arrays(count, sets, hazard)
    chance = (count > np.maximum(sets, 0)).astype(float)
    is_open = (count > 0) & (count <= sets)
    count, rest, hazard = count[is_open], (sets - count + 1)[is_open], hazard[is_open]
    # Very early, only the chance of failing has digits; otherwise the chance of surviving has.
    early = hazard < 1e-4
    tail = betainc(
        np.where(early, count, rest),
        np.where(early, rest, count),
        np.where(early, -np.expm1(-hazard), np.exp(-hazard)),
    )
    chance[is_open] = np.where(early, 1 - tail, tail)
    return chance
