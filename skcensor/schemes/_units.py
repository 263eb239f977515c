"""Running a test on given lifetimes, for many replicates at once."""

from dataclasses import replace

import numpy as np

from skcensor._typing import Array
from skcensor.schemes._design import PoolDesign
from skcensor.schemes._plans import TimePlan
from skcensor.schemes._tabulate import (
    LATEST,
    balance,
    count_by_column,
    find_stop,
    in_time_order,
    in_units,
    inspection_rows,
    planned_removals,
)
from skcensor.table._internal import Rows

# A unit's fate is one of these, or else the step of the plan that withdraws it.
_RUNNING, _FAILED = -1, -2


def run_units(
    design: PoolDesign, lifetimes: Array, labels: Array, n_groups: int, rng: np.random.Generator
) -> tuple[Rows, ...]:
    """Return the life tables of each group, from lifetimes of shape (tables, units).

    `labels` numbers each unit's group from 0, with shape (units,) or that of `lifetimes`. The
    groups' tables share their rows. First-failure sets are formed at random: within each group
    for a joint design that is not balanced, and otherwise across groups, a set taking the label of
    its first failure.
    """
    time, column, fails, labels = _run(design, lifetimes, labels, rng)
    tables = []
    for group in range(n_groups):
        member, width = labels == group, time.shape[1]
        failed = count_by_column(column, member & fails, width)
        withdrawn = count_by_column(column, member & ~fails, width)
        if not isinstance(design.plan, TimePlan):
            tables.append(in_units(design, time, failed, withdrawn))
        elif design.inspected:
            tables.append(inspection_rows(design.plan, failed, withdrawn))
        else:
            tables.append(in_units(design, *in_time_order(time, failed, withdrawn)))
    if design.balances_groups:
        gone = np.sum([rows.failed + rows.withdrawn for rows in tables], axis=0)
        return balance(time, gone, [rows.failed for rows in tables])
    return tuple(tables)


def failure_times(
    design: PoolDesign, lifetimes: Array, labels: Array, rng: np.random.Generator
) -> Array:
    """Return when each test sees its failures, (tables, max_failures); infinity if it does not."""
    time, column, fails, _ = _run(design, lifetimes, labels, rng)
    seen = np.take_along_axis(time, column, axis=1)
    return np.sort(np.where(fails & (seen < LATEST), seen, np.inf))[:, : design.max_failures]


def run_each_unit(
    design: PoolDesign, lifetimes: Array, labels: Array, rng: np.random.Generator
) -> tuple[Rows, Array]:
    """Do the same for very many groups: return a row for each set, and that row's label."""
    time, column, fails, labels = _run(design, lifetimes, labels, rng)
    time, column, fails, labels = in_time_order(
        np.take_along_axis(time, column, axis=1), column, fails, labels
    )
    rows = in_units(design, time, fails + 0.0, 1.0 - fails)
    if isinstance(design.plan, TimePlan) and design.inspected:
        rows = replace(rows, lower=np.append(0.0, design.plan.times)[column])
    return rows, labels


def _run(
    design: PoolDesign, lifetimes: Array, labels: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array, Array]:
    """Return the times of each test's events; and each set's event, failure flag and label."""
    lifetimes, labels = _line_up(design, np.minimum(lifetimes, LATEST), labels, rng)
    plan = design.plan
    if isinstance(plan, TimePlan):
        step = _withdraw_at_times(plan, lifetimes, rng)
    else:
        step = _withdraw_at_failures(design, lifetimes, rng)

    # The plan has run as if there were no stop. Whoever it left alone fails in turn.
    stays = step < 0
    rank = np.cumsum(stays, axis=1) - 1
    times = np.sort(np.where(stays, lifetimes, np.inf), axis=1)[:, : design.max_failures]
    n_seen, end = find_stop(design, times)
    fails = stays & (rank < n_seen[:, None])

    if isinstance(plan, TimePlan) and plan.inspected:
        leaves = np.where(stays, len(plan.times) - 1, step)
        column = np.where(fails, np.searchsorted(plan.times, lifetimes), leaves)
        return np.tile(plan.times, (len(times), 1)), column, fails, labels

    time = times[:, : n_seen.max()]
    if isinstance(plan, TimePlan):
        step = step + time.shape[1]
        time = np.hstack([time, np.tile(plan.times, (len(time), 1))])
    if design.timed:
        time = np.hstack([time, end[:, None]])
    # A step that would come after the stop takes place at the stop, where all leave anyway.
    time, width = np.minimum(time, end[:, None]), time.shape[1]
    column = np.where(fails, rank, np.where(stays, width - 1, np.minimum(step, width - 1)))
    return time, column, fails, labels


def _line_up(
    design: PoolDesign, lifetimes: Array, labels: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the lifetimes and labels of the sets in order of failure, ties in random order."""
    size = len(lifetimes)
    lifetimes, labels = _reorder(
        _shuffled(lifetimes.shape, rng), lifetimes, np.broadcast_to(labels, lifetimes.shape)
    )
    if design.balances_groups:
        # Rank the units, settling ties, and deal each group's ranks out at random among the sets.
        lifetimes, labels = _reorder(np.argsort(lifetimes, axis=1), lifetimes, labels)
        ranks = _shuffled(lifetimes.shape, rng)
        _, ranks = in_time_order(np.take_along_axis(labels, ranks, axis=1), ranks)
        first = ranks.reshape(size, design.set_size, design.n_sets).min(axis=1)
        return _reorder(np.sort(first, axis=1), lifetimes, labels)
    if design.set_size > 1:
        if design.sizes is not None:
            labels, lifetimes = in_time_order(labels, lifetimes)
        first = lifetimes.reshape(size, design.n_sets, design.set_size).argmin(axis=2)
        first += design.set_size * np.arange(design.n_sets)
        lifetimes, labels = _reorder(rng.permuted(first, axis=1), lifetimes, labels)
    # The shuffle has settled the ties, so the faster, unstable sort will do.
    return _reorder(np.argsort(lifetimes, axis=1), lifetimes, labels)


def _withdraw_at_failures(design: PoolDesign, lifetimes: Array, rng: np.random.Generator) -> Array:
    size = len(lifetimes)
    fate = np.full(lifetimes.shape, _RUNNING)
    removals = planned_removals(design, design.max_failures, design.draw_removals(size, rng))
    steps = np.flatnonzero(removals.any(axis=0))
    if not len(steps):
        return fate
    by_age = _Queue(np.tile(np.arange(design.n_sets), (size, 1)), fate)
    by_lot = _Queue(_shuffled(fate.shape, rng), fate)
    for step, n_failing in zip(steps, np.diff(steps, prepend=-1), strict=True):
        by_age.take(n_failing, _FAILED)
        now = lifetimes[np.arange(size), by_age.position - 1]
        by_lot.take(removals[:, step] * (now <= design.threshold), step)
    return fate


def _withdraw_at_times(plan: TimePlan, lifetimes: Array, rng: np.random.Generator) -> Array:
    fate = np.full(lifetimes.shape, _RUNNING)
    by_lot = _Queue(_shuffled(fate.shape, rng), fate)
    for step in np.flatnonzero(plan.removals):
        fate[(fate == _RUNNING) & (lifetimes <= plan.times[step])] = _FAILED
        by_lot.take(plan.removals[step], step)
    return fate


class _Queue:
    """The units of each test in a fixed order, from which those still running are taken in turn.

    One random order serves all withdrawals: the survivors stay in random order among themselves.
    """

    def __init__(self, order: Array, fate: Array) -> None:
        size, self.length = order.shape
        self.units = (order + self.length * np.arange(size)[:, None]).ravel()
        self.fate = fate.reshape(-1)
        self.position = np.zeros(size, dtype=np.int64)

    def take(self, count: Array | float, fate: int | np.integer) -> None:
        """Give `fate` to the next `count` running units of each test, or to all that remain."""
        wanted = np.broadcast_to(count, self.position.shape).astype(np.int64)
        tests, slack = np.flatnonzero(wanted), 2
        # Looking only a little way ahead keeps the whole run linear in the number of units.
        while len(tests):
            ahead = np.arange(min(wanted[tests].max() + slack, self.length))[:, None]
            places = self.position[tests] + ahead
            units = self.units.take(places + self.length * tests, mode="clip")
            running = (self.fate[units] == _RUNNING) & (places < self.length)
            passed = np.cumsum(running, axis=0) - running < wanted[tests]
            taken = running & passed
            self.fate[units[taken]] = fate
            self.position[tests] += passed.sum(axis=0)
            wanted[tests] -= taken.sum(axis=0)
            tests = tests[(wanted[tests] > 0) & (self.position[tests] < self.length)]
            slack *= 4


def _shuffled(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return rng.permuted(np.broadcast_to(np.arange(shape[1]), shape), axis=1)


def _reorder(order: Array, lifetimes: Array, labels: Array) -> tuple[Array, Array]:
    return np.take_along_axis(lifetimes, order, axis=1), np.take_along_axis(labels, order, axis=1)
