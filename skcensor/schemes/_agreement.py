"""Checks that a record is one that the scheme could have produced."""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, python_only
from skcensor._typing import Array
from skcensor._validation import MAX_ROWS
from skcensor.exceptions import DataError
from skcensor.schemes._arguments import write_time
from skcensor.schemes._design import PartialDesign, PoolDesign
from skcensor.schemes._plans import BinomialPlan, FailurePlan, TimePlan
from skcensor.schemes._stop import AtFailure, AtTime, describe, fold, leaves
from skcensor.schemes._tabulate import (
    find_stop,
    removals_at_failures,
    stop_time,
    tabulate,
    tabulate_counts,
)
from skcensor.table._internal import Rows, rows_of

_OR_APPLY = python_only(", or use scheme.apply to run the test on a complete sample") + "."
_WAY_OUT = "Correct one of them, or leave the scheme out: a life table is enough for a fit."


def rows_from_failures(design: PoolDesign, failures: Array, drawn: Array | None = None) -> Rows:
    """Return the table of a test with exactly these sorted failures, or say why there is none."""
    times = failures[None]
    if isinstance(design.plan, TimePlan) and design.inspected:
        _check_none_late(design, times)
        bins = np.searchsorted(design.plan.times, failures)
        return rows_from_counts(design, np.bincount(bins, minlength=len(design.plan.times)))
    if isinstance(design.stop, AtFailure) and len(failures) != design.stop.number:
        raise DataError(
            f"The scheme stops at failure {design.stop.number}, so it needs "
            f"{design.stop.number} failure times; got {len(failures)}. Give the times of the "
            "failures only" + _OR_APPLY
        )
    _check_none_late(design, times)
    leaving = removals_at_failures(design, times, drawn)[0]
    gone = np.cumsum(leaving) - leaving
    planned = leaving.sum()
    if isinstance(design.plan, TimePlan):
        totals = np.append(0, np.cumsum(design.plan.removals))
        gone, planned = totals[np.searchsorted(design.plan.times, failures)], totals[-1]
    _check_enough_units(design, failures, np.arange(1, len(failures) + 1), gone)
    running = design.n_sets - len(failures) - planned
    if running > 0 and np.isinf(stop_time(design, times)[0]):
        raise DataError(
            f"Too few failures: after the {len(failures)} given, {running * design.set_size:.0f} "
            f"of the {design.n_units} units are still running, and the test stops only at "
            f"{describe(design.stop)}. If it was cut short, "
            + advise(
                "text",
                "give " + advise("stop_time"),
                python="add `| TypeI(stop_time)` to the scheme",
            )
            + "."
        )
    return tabulate(design, times, drawn)


def rows_from_counts(design: PoolDesign, counts: Array) -> Rows:
    """Return the table of an inspected test that found these numbers of failures."""
    plan = design.plan
    assert isinstance(plan, TimePlan)
    if len(counts) != len(plan.times):
        raise DataError(
            f"The scheme has {len(plan.times)} inspections, so it needs {len(plan.times)} counts "
            f"of failures, one for each interval; got {len(counts)}."
        )
    found = counts > 0
    gone = np.cumsum(plan.removals) - plan.removals
    _check_enough_units(design, plan.times[found], np.cumsum(counts)[found], gone[found])
    return tabulate_counts(design, plan, counts[None].astype(float))


def check_table(design: PoolDesign, table: pd.DataFrame) -> None:
    """Raise a `DataError` unless the scheme could have produced the life table."""
    rows = rows_of(table)
    time, failed, withdrawn = _snap(design, rows.time[0]), rows.failed[0], rows.withdrawn[0]
    n_units = int(failed.sum() + withdrawn.sum())
    if rows.lower is not None and not design.inspected:
        raise DataError(
            "The table has failures in intervals, and the scheme sees exact times. "
            + _WAY_OUT
            + python_only(
                " For rounded times, fit life_table(scheme.transform(times), rounded=...)."
            )
        )
    if n_units != design.n_units:
        raise DataError(
            f"The table has {n_units} units and the scheme {design.n_units}. {_WAY_OUT}"
        )
    if rows.entry is not None and rows.entry.any():
        raise DataError(
            f"The table has units that enter late, and the scheme starts all at time 0. {_WAY_OUT}"
        )
    if design.sizes is not None:
        _check_groups(design.sizes, table)
    lower = np.full(len(time), np.nan) if rows.lower is None else _snap(design, rows.lower[0])
    found = failed > 0
    if design.inspected:
        expected = rows_from_counts(
            design, _count_at_inspections(design, lower[found], time[found], failed[found])
        )
    elif failed.sum() > MAX_ROWS:
        raise DataError(
            f"A scheme can be checked against at most {MAX_ROWS:,} failures, and the table has "
            f"{failed.sum():,.0f}. Leave the scheme out: a life table is enough for a fit."
        )
    else:
        failures = np.repeat(time, failed.astype(np.int64))
        sets_leaving = (withdrawn - (design.set_size - 1) * failed) / design.set_size
        drawn = _read_drawn(design, failures, time, sets_leaving)
        expected = rows_from_failures(design, failures, drawn)
    _check_withdrawals(time, withdrawn, expected)
    if design.balances_groups:
        _check_balance(design, table)


def may_be_part(partial: PartialDesign, table: pd.DataFrame) -> bool:
    """Whether some of the units of a test, such as a fold, could have this life table."""
    rows, plan = rows_of(table), partial.plan
    time, failed = _snap(partial, rows.time[0]), rows.failed[0]
    is_inspected = isinstance(plan, TimePlan) and plan.inspected
    if rows.entry is not None or (failed.any() and (rows.lower is not None) != is_inspected):
        return False
    # A part's k-th failure comes no sooner than the whole test's, and so neither does its stop.
    ends, totals = np.append(time, np.inf), np.cumsum(failed)
    latest = fold(partial.stop, lambda k: ends[np.searchsorted(totals, k)], float)
    most = fold(partial.stop, float, lambda end: failed[time <= end].sum())
    if time.max() > latest or failed.sum() > most:
        return False
    if partial.set_size > 1 or isinstance(plan, FailurePlan | BinomialPlan):
        return True
    # Nobody leaves at a failure, so all leave at the planned times or at the stop.
    earliest = fold(partial.stop, lambda k: time.max(), float)
    planned = plan.times if plan else np.empty(0)
    return bool(np.isin(time[rows.withdrawn[0] > 0], [*planned, earliest]).all())


def _check_none_late(design: PoolDesign, times: Array) -> None:
    (n_seen,), (end,) = find_stop(design, times)
    if n_seen < times.shape[1]:
        raise DataError(
            f"Too many failures: the test stops at {describe(design.stop)}, here at time "
            f"{write_time(end)} with {n_seen} failures, but {times.shape[1]} are given. The first "
            f"after the stop is at {write_time(times[0, n_seen])}. Give the times of the failures "
            "only" + _OR_APPLY
        )


def _check_enough_units(design: PoolDesign, time: Array, n_failed: Array, gone: Array) -> None:
    over = n_failed + gone > design.n_sets
    if over.any():
        at = np.argmax(over)
        raise DataError(
            f"Too many failures: {n_failed[at]:.0f} by time {write_time(time[at])}, but only "
            f"{design.n_sets} {'units' if design.set_size == 1 else 'sets'} were on test and the "
            f"scheme withdraws {gone[at]:.0f} before then."
        )


def _check_groups(sizes: dict[Any, int], table: pd.DataFrame) -> None:
    if "group" not in table or table["group"].isna().any():
        raise DataError(
            "A joint test needs the group of every unit, failed or withdrawn. Give the table a "
            f"full `group` column with the labels {list(sizes)}."
        )
    # groupby would hand the labels to Arrow, which cannot hold every text.
    codes, labels = pd.factorize(table["group"].to_numpy(object))
    found = dict(zip(labels, map(int, np.bincount(codes, table["count"])), strict=True))
    if found != sizes:
        raise DataError(f"The table's groups have {found} units and the scheme's {sizes}.")


def _check_balance(design: PoolDesign, table: pd.DataFrame) -> None:
    moments, moment = np.unique(_snap(design, table["time"].to_numpy()), return_inverse=True)
    codes, labels = pd.factorize(table["group"].to_numpy(object))
    gone = np.zeros((len(moments), len(labels)), np.int64)
    np.add.at(gone, (moment, codes), table["count"].to_numpy())
    if (uneven := np.ptp(gone, axis=1) > 0).any():
        raise DataError(
            f"At time {write_time(moments[uneven][0])} the groups lose "
            f"{dict(zip(labels, gone[uneven][0].tolist(), strict=True))} units, failures included, "
            f"and in a balanced test all lose as many. {_WAY_OUT}"
        )


def _check_withdrawals(time: Array, withdrawn: Array, expected: Rows) -> None:
    moments, index = np.unique(np.append(time, expected.time[0]), return_inverse=True)
    given = np.bincount(index[: len(time)], withdrawn, len(moments))
    wanted = np.bincount(index[len(time) :], expected.withdrawn[0], len(moments))
    if (given != wanted).any():
        at = np.argmax(given != wanted)
        raise DataError(
            f"At time {write_time(moments[at])} the record withdraws {given[at]:.0f} units and "
            f"the scheme {wanted[at]:.0f}. {_WAY_OUT}"
        )


def _count_at_inspections(design: PoolDesign, lower: Array, time: Array, failed: Array) -> Array:
    assert isinstance(design.plan, TimePlan)
    edges = np.append(0.0, design.plan.times)
    interval = np.searchsorted(edges[1:-1], time)
    fits = (lower == edges[interval]) & (time == edges[interval + 1])
    if not fits.all():
        raise DataError(
            f"The table's failures at time {write_time(time[np.argmin(fits)])} do not lie between "
            f"one inspection (`lower`) and the next (`time`). {_WAY_OUT}"
        )
    return np.bincount(interval, failed, len(edges) - 1)


def _read_drawn(design: PoolDesign, failures: Array, time: Array, leaving: Array) -> Array | None:
    """Return the binomial removals that come nearest to the table's withdrawals."""
    if not isinstance(design.plan, BinomialPlan):
        return None
    steps = design.plan.n_failures - 1
    drawn = np.bincount(np.searchsorted(failures, time), leaving, steps)[:steps]
    spare = design.n_sets - design.plan.n_failures
    gone = np.minimum(np.cumsum(np.maximum(np.round(drawn), 0)), spare)
    return np.diff(gone, prepend=0.0)[None]


def _snap(design: PoolDesign | PartialDesign, time: Array) -> Array:
    """Return `time` with the scheme's own times restored where a text file has rounded them."""
    named = [leaf.time for leaf in leaves(design.stop) if isinstance(leaf, AtTime)]
    if isinstance(design.plan, TimePlan):
        named.extend(design.plan.times)
    if not named:
        return time
    marks = np.sort(named)
    nearest = marks[np.searchsorted(marks[:-1], time * (1 - 1e-14))]
    return np.where(np.abs(nearest - time) <= 1e-14 * time, nearest, time)
