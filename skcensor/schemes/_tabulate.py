"""From failure times to life tables, for records and simulations alike.

`times` is always of shape (tables, failures) and sorted along each table. It holds the failures
that would come if the test never stopped, with infinity where there are no more.
"""

from collections.abc import Sequence

import numpy as np

from skcensor._typing import Array
from skcensor.schemes._design import PoolDesign
from skcensor.schemes._plans import FailurePlan, TimePlan
from skcensor.schemes._stop import fold
from skcensor.table._internal import Rows

LATEST = np.finfo(float).max


def tabulate(design: PoolDesign, times: Array, drawn: Array | None = None) -> Rows:
    """Return the tables of tests with these failures. `drawn` are a binomial plan's removals."""
    size, width = times.shape
    n_seen, end = find_stop(design, times)
    seen = np.arange(width) < n_seen[:, None]
    time = np.minimum(times, end[:, None])
    failed = seen.astype(float)
    withdrawn = failed * removals_at_failures(design, times, drawn)
    if isinstance(design.plan, TimePlan):
        plan = design.plan
        leaving = _leaving_at_times(design.n_sets, plan, count_between(plan.times, times, seen))
        time, failed, withdrawn = in_time_order(
            np.hstack([time, np.minimum(plan.times, end[:, None])]),
            np.hstack([failed, np.zeros_like(leaving)]),
            np.hstack([withdrawn, leaving]),
        )
    if design.timed or width == 0:
        nobody = np.zeros((size, 1))
        time = np.hstack([time, end[:, None]])
        failed, withdrawn = np.hstack([failed, nobody]), np.hstack([withdrawn, nobody])
    withdrawn[:, -1] += design.n_sets - n_seen - withdrawn.sum(axis=1)
    return in_units(design, time, failed, withdrawn)


def tabulate_counts(design: PoolDesign, plan: TimePlan, failed: Array) -> Rows:
    """Return the tables of inspected tests, from the failures found at each inspection."""
    withdrawn = _leaving_at_times(design.n_sets, plan, failed)
    withdrawn[:, -1] += design.n_sets - (failed + withdrawn).sum(axis=1)
    return inspection_rows(plan, failed, withdrawn)


def inspection_rows(plan: TimePlan, failed: Array, withdrawn: Array) -> Rows:
    """Return tables with one row for each inspection."""
    repeats = (len(failed), 1)
    lower = np.append(0.0, plan.times[:-1])
    return Rows(np.tile(plan.times, repeats), failed, withdrawn, np.tile(lower, repeats))


def find_stop(design: PoolDesign, times: Array) -> tuple[Array, Array]:
    """Return how many failures each test sees, and the finite time at which it ends."""
    happen = (times <= LATEST).sum(axis=1)
    # The count is found apart from the clock, which cannot tell tied failures from each other.
    n_seen = np.minimum(
        happen,
        fold(design.stop, int, lambda time: (times <= min(time, LATEST)).sum(axis=1)),
    )
    end = stop_time(design, times)
    unmet = np.isinf(end)
    if unmet.any():
        # The rule is never met, so the test ends when the last unit fails or is withdrawn.
        floor = design.plan.times[-1] if isinstance(design.plan, TimePlan) else -LATEST
        last = np.max(times, axis=1, where=times <= LATEST, initial=floor)
        end = np.where(unmet, last, end)
    return n_seen, end


def stop_time(design: PoolDesign, times: Array) -> Array:
    """Return when the stop rule is met, or infinity where it never is."""
    size, width = times.shape
    return fold(
        design.stop,
        lambda number: times[:, number - 1] if number <= width else np.full(size, np.inf),
        lambda time: np.full(size, time),
    )


def planned_removals(design: PoolDesign, width: int, drawn: Array | None = None) -> Array:
    """Return the removals at the first `width` failures if no threshold or stop came between."""
    if drawn is None:
        plan = design.plan
        drawn = plan.removals[None] if isinstance(plan, FailurePlan) else np.zeros((1, 0))
    removals = np.zeros((len(drawn), width))
    removals[:, : drawn.shape[1]] = drawn[:, :width]
    return removals


def removals_at_failures(design: PoolDesign, times: Array, drawn: Array | None = None) -> Array:
    """Return the removals at each failure if the test does not stop there."""
    removals = planned_removals(design, times.shape[1], drawn)
    return removals * (times <= design.threshold) if design.threshold < np.inf else removals


def count_between(edges: Array, times: Array, counted: Array) -> Array:
    """Return how many of the `counted` times fall in each interval that ends at an edge."""
    return count_by_column(np.searchsorted(edges, times), counted, len(edges) + 1)[:, :-1]


def count_by_column(column: Array, counted: Array, width: int) -> Array:
    """Return, for each table, how many of the `counted` entries name each column."""
    size = len(column)
    cells = (column + width * np.arange(size)[:, None])[counted]
    return np.bincount(cells, minlength=size * width).reshape(size, width).astype(float)


def in_time_order(time: Array, *counts: Array) -> tuple[Array, ...]:
    """Return `time` and the counts that go with it, sorted along each table."""
    order = np.argsort(time, axis=1, kind="stable")
    return tuple(np.take_along_axis(values, order, axis=1) for values in (time, *counts))


def in_units(design: PoolDesign, time: Array, failed: Array, withdrawn: Array) -> Rows:
    """Return tables of units from counts of sets. The rest of a set leaves at its failure."""
    if design.set_size > 1:
        withdrawn = design.set_size * withdrawn + (design.set_size - 1) * failed
    return Rows(time, failed, withdrawn)


def balance(time: Array, gone: Array, failed: Sequence[Array]) -> tuple[Rows, ...]:
    """Return each group's tables in a balanced test. All lose an equal share of those `gone`."""
    return tuple(Rows(time, own, gone / len(failed) - own) for own in failed)


def _leaving_at_times(n_sets: int, plan: TimePlan, failed: Array) -> Array:
    gone = np.minimum(np.cumsum(plan.removals), n_sets - np.cumsum(failed, axis=1))
    return np.diff(gone, axis=1, prepend=0.0)
