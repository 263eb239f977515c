"""The quadrature on which every expectation over a life test is taken.

The information is the integral of E[units at risk] x hazard x (d log hazard)(d log hazard)', and
the duration is the integral of P(still running). The grid holds all but those two expectations.
"""

import copy
import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from skcensor._advice import advise, argument
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import ON_TEST, Condition, Distribution, Mixed, Structure
from skcensor.schemes._internal import (
    AtFailure,
    AtTime,
    PoolDesign,
    TimePlan,
    failures_allowed,
    fold,
    leaves,
)
from skcensor.study._planning._scores import at_instants, over_intervals

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# The cumulative hazard at which the grid ends: exp(-600) is still a float.
_FAR = 600.0
# Past this cumulative hazard, no unit is left to bring information.
_SPENT = 70.0


class Grid:
    """Nodes in time, and what a set at risk and a running test add at each.

    Everything counts first-failure sets, which are single units in most tests.

    Attributes
    ----------
    sizes : (groups,)
        The sets in each group of a joint test. Any other test has one group, and so has a
        balanced one, whose sets are all alike.
    time, allowed : (nodes,)
        The nodes, and the number of failures that would have stopped the test by each.
    hazard : (groups, nodes)
        The cumulative hazard of a set.
    per_set : (groups, nodes, p * p)
        The information that a set at risk adds. It has no columns unless `informed`.
    per_test : (nodes, 2)
        The time that a running test adds, and a 1 at the far end of the grid.
    start, end
        The times at which the grid starts and ends.
    """

    def __init__(
        self,
        structure: Structure,
        values: Values,
        design: PoolDesign,
        informed: bool = True,
        condition: Condition = ON_TEST,
    ) -> None:
        """`condition` is that of all the units, or in a joint test all but their group."""
        self.structure, self.values, self.design = structure, values, design
        sizes: dict[Hashable, int] = design.sizes or {None: design.n_units}
        self.groups = list(structure.groups) if design.sizes else [None]
        self._units = np.array([sizes[group] for group in self.groups])
        self.sizes = (
            np.array([design.n_sets]) if design.balances_groups else self._units // design.set_size
        )
        self.conditions = [
            replace(condition, group=g) if design.sizes else condition for g in self.groups
        ]
        self.lives = [structure.distribution(values, condition) for condition in self.conditions]
        self.horizon = horizon(design)
        with np.errstate(all="ignore"):
            if isinstance(design.plan, TimePlan) and design.inspected:
                self._at_inspections(design.plan.times, informed)
            else:
                self._at_nodes(informed)
            self.hazard = self.hazard_at(self.time)
        self.per_set: Array = self._of_sets(self.per_set)
        self.per_set[self.hazard > _SPENT] = 0.0
        if not np.isfinite(self.per_set).all():
            raise DataError(
                f"The {structure.family.name} likelihood has no finite derivatives at these "
                "parameter values, so it has no Fisher information. If a parameter moves an "
                "end of the range of lifetimes, hold it with " + advise("fixed") + "."
            )
        stops = np.array(sorted({-np.inf, *_stop_times(design)}))
        allowed = [min(failures_allowed(design.stop, t), design.n_sets) for t in stops]
        self.allowed = np.array(allowed)[np.searchsorted(stops, self.time, "right") - 1]

    def hazard_at(self, time: Array | float) -> Array:
        """Return the cumulative hazard of a set of each group."""
        with np.errstate(all="ignore"):
            hazards = [life.cumulative_hazard(np.asarray(time)) for life in self.lives]
            return np.minimum(self.design.set_size * self._of_sets(np.array(hazards)), 1e300)

    def counting_failures(self) -> "Grid":
        """Return this grid with the failures that a set at risk adds, in place of information."""
        other = copy.copy(self)
        other.per_set = self._of_sets(self._failing)[..., None].copy()
        other.per_set[self.hazard > _SPENT] = 0.0
        return other

    def _of_sets(self, by_group: Array) -> Array:
        """A balanced set has equal shares of the groups, so its rates are the mean of theirs."""
        return by_group.mean(axis=0, keepdims=True) if self.design.balances_groups else by_group

    def tail_index(self, fewest: Array) -> Array:
        """Return a, where P(duration > t) falls as t ** -a, if `fewest` sets keep a test going."""
        if self.horizon < np.inf:
            return np.full(np.shape(fewest), np.inf)
        # The longest tests are those in which the sets of the heaviest tails are left.
        order = np.argsort(self._indices)
        before = np.cumsum(self.sizes[order]) - self.sizes[order]
        left = np.clip(np.asarray(fewest)[..., None] - before, 0, self.sizes[order])
        # Rounding must not turn an index of exactly 1 or 2 into a finite moment.
        return np.round(left @ self._indices[order], 9)

    def duration(self, running: Array, fewest: Array) -> Array:
        """Return the expected duration from the expected sums of `per_test`, (..., 2)."""
        index = self.tail_index(fewest)
        with np.errstate(all="ignore"):
            beyond = running[..., 1] * (self.end - self.start) / (index - 1)
        return np.where(index > 1, self.start + running[..., 0] + beyond, np.inf)

    def _at_inspections(self, times: Array, informed: bool) -> None:
        """Put a node at the start of each interval, just after the withdrawals."""
        self.start, self.end = 0.0, float(times[-1])
        self.time = np.append(-np.inf, times[:-1])
        self.per_test = np.column_stack([np.diff(times, prepend=0.0), np.zeros(len(times))])
        self.per_set = np.zeros((len(self.groups), len(times), 0))
        self._failing = -np.expm1([x.logsf(times) - x.logsf(self.time) for x in self.lives])
        if informed:
            model = (self.structure, self.values)
            self.per_set = np.array(
                [over_intervals(*model, c, self.time, times) for c in self.conditions]
            )

    def _at_nodes(self, informed: bool) -> None:
        """Put Gauss-Legendre nodes, in the log of the pool's cumulative hazard, in each panel."""
        clock = self.lives[0]
        if len(self.lives) > 1:
            clock = Mixed(self.lives, list(self._units / self._units.sum()))
        edges = self._edges(clock)
        levels = np.maximum.accumulate(np.log(clock.cumulative_hazard(edges)))
        half = np.diff(levels)[:, None] / 2
        log_level = levels[:-1, None] + half * (1 + _NODES)
        time = clock.inverse_cumulative_hazard(np.exp(log_level))
        time = np.clip(time, edges[:-1, None], edges[1:, None])
        log_slope = np.nan_to_num(log_level - clock.log_hazard(time), nan=0.0) + np.log(_WEIGHTS)
        log_width = log_slope + np.log(half)
        # The hazard stands still across a gap between components. Where it moves so little, the
        # widths are scaled to their known sum, which counts the gap in.
        slow = self.design.set_size * np.diff(np.exp(levels))[:, None] < 0.5
        scaled = softmax(log_slope, axis=1) * np.diff(edges)[:, None]
        width = np.where(slow, scaled, np.exp(log_width))

        self.start, self.end = min(float(edges[0]), self.horizon), float(edges[-1])
        self.time = np.append(time, self.end)
        self.per_test = np.zeros((len(self.time), 2))
        self.per_test[:-1, 0], self.per_test[-1, 1] = width.ravel(), 1.0
        self.per_set = np.zeros((len(self.groups), len(self.time), 0))
        log_width = np.append(log_width + math.log(self.design.set_size), -np.inf)
        self._failing = np.exp([life.log_hazard(self.time) + log_width for life in self.lives])
        if informed:
            model = (self.structure, self.values)
            self.per_set = np.array(
                [at_instants(*model, c, self.time, log_width) for c in self.conditions]
            )

    def _edges(self, clock: Distribution) -> Array:
        """Return times between which the integrands are smooth, and change little."""
        design, size = self.design, self.design.set_size
        named = np.append(named_times(design), clock.kinks)
        levels = size * clock.cumulative_hazard(named) if len(named) else named
        inside = (levels > 1e-250) & (levels < _FAR)
        ladder = _ladder(design, 1e-14 * levels[inside].min(initial=1 / design.n_sets))
        parts = clock.components
        rungs = [_times_at(life, ladder / size) for life in parts or [clock]]
        own = rungs.copy() if design.sizes else [np.concatenate(rungs)]
        # A mixture's own ladder is needed too: a test's failures bunch on the pool's scale.
        rungs += [_times_at(clock, ladder / size)] if parts else []
        if isinstance(design.plan, TimePlan) or design.threshold < np.inf:
            # Withdrawals start the clock afresh for the tests that are about to end.
            steps = 2 * 4.0 ** np.arange(27) / design.n_sets
            fresh = (levels[inside, None] + steps)[steps < levels[inside, None] / 4]
            rungs += [_times_at(clock, fresh / size)] if len(fresh) else []
        edges = np.unique(np.concatenate([*rungs, named[inside]]))
        reached = size * clock.cumulative_hazard(edges)
        edges, reached = (x[(reached > 0) & (reached < 2 * _FAR)] for x in (edges, reached))
        if (
            len(edges) < 2
            or reached[0] * design.n_sets > 1e-7
            or (reached[-1] < 20 + math.log(design.n_sets) and edges[-1] < self.horizon)
        ):
            raise DataError(
                "At these parameter values some lifetimes are too short or too long for "
                "floating-point numbers, or never end. Check the values in "
                + argument("truth")
                + "."
            )
        far = [np.array(times.max()) for times in own]
        rates = [np.exp(life.log_hazard(t)) for life, t in zip(self.lives, far, strict=True)]
        indices = np.minimum(size * np.array(rates) * (np.array(far) - edges[0]), 1e100)
        self._indices = self._of_sets(indices)
        return edges


def horizon(design: PoolDesign) -> float:
    """Return the time by which the test is sure to have ended, which may be infinite."""
    latest = float(fold(design.stop, lambda number: np.inf, float))
    if isinstance(design.plan, TimePlan):
        emptied = np.cumsum(design.plan.removals) >= design.n_sets
        return float(design.plan.times[emptied].min(initial=latest))
    return latest


def named_times(design: PoolDesign) -> list[float]:
    """Return the finite times at which the scheme acts."""
    times = {*_stop_times(design), design.threshold}
    if isinstance(design.plan, TimePlan):
        times.update(design.plan.times.tolist())
    return sorted(times - {np.inf})


def _stop_times(design: PoolDesign) -> set[float]:
    return {leaf.time for leaf in leaves(design.stop) if isinstance(leaf, AtTime)} - {np.inf}


def _ladder(design: PoolDesign, lowest: float) -> Array:
    """Return cumulative hazards that are about two standard deviations of a failure apart."""
    numbers = [leaf.number for leaf in leaves(design.stop) if isinstance(leaf, AtFailure)]
    last, n_sets = max(numbers, default=1), design.n_sets
    rungs = [lowest]
    while (level := rungs[-1]) < _FAR:
        failures = n_sets * level
        step = 1.5 if failures < 0.02 else min(0.5, 2 / math.sqrt(min(failures, last)))
        if level < 30 + math.log(n_sets):
            step = min(step, 2 / level)
        rungs.append(min(level * math.exp(max(step, 1e-3)), _FAR))
    return np.array(rungs)


def _times_at(life: Distribution, levels: Array) -> Array:
    time = life.inverse_cumulative_hazard(levels)
    return time[(np.abs(time) < 1e300) & (time > (1e-300 if life.positive else -np.inf))]
