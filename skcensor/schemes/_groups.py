"""Tabulating failures that carry the labels of their groups."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.schemes._agreement import check_table, rows_from_failures
from skcensor.schemes._arguments import write_time
from skcensor.schemes._design import PoolDesign
from skcensor.schemes._plans import BinomialPlan, TimePlan
from skcensor.schemes._tabulate import (
    balance,
    count_between,
    find_stop,
    in_units,
    inspection_rows,
    removals_at_failures,
)
from skcensor.table._internal import Record, Rows, table_of

A_TABLE_WITH = advise("text", "a file with a status and", python="a life table with")


def number_groups(design: PoolDesign, record: Record) -> tuple[list[Hashable], Array]:
    """Return the labels of the groups, and each failure's place among them."""
    groups = [None] * len(record.failures) if record.groups is None else record.groups.tolist()
    labels = list(design.sizes or dict.fromkeys(groups))
    places = {label: place for place, label in enumerate(labels)}
    for group in dict.fromkeys(groups):
        if group not in places:
            raise DataError(
                "A joint test needs the group of every time: "
                + advise(
                    "text",
                    "name their column with " + advise("group"),
                    python="pass a frame with the columns `time` and `group`",
                )
                + f". The scheme's groups are {labels}; got "
                f"{'a time with no group' if group is None else repr(group)}."
            )
    return labels, np.array([places[group] for group in groups], dtype=np.int64)


def table_with_unknown_survivors(by_group: dict[Hashable, Rows], pooled: Rows) -> pd.DataFrame:
    """Return the failures of each group, and the pooled withdrawals with no group."""
    tables = {
        label: Rows(rows.time, rows.failed, np.zeros_like(rows.failed), rows.lower)
        for label, rows in by_group.items()
    }
    unlabelled = tables[None].failed if None in tables else np.zeros_like(pooled.failed)
    tables[None] = Rows(pooled.time, unlabelled, pooled.withdrawn, pooled.lower)
    return table_of(tables)


def mixture_table(design: PoolDesign, record: Record) -> pd.DataFrame:
    """Return the table of one population in which a failure reveals its group."""
    labels, places = number_groups(design, record)
    order = np.argsort(record.failures, kind="stable")
    pooled = rows_from_failures(design, record.failures[order])
    by_group = {}
    for place, label in enumerate(labels):
        failed = count_between(pooled.time[0], record.failures[None], places[None] == place)
        by_group[label] = Rows(pooled.time, failed, pooled.withdrawn, pooled.lower)
    return table_with_unknown_survivors(by_group, pooled)


def joint_table(design: PoolDesign, sizes: dict[Hashable, int], record: Record) -> pd.DataFrame:
    """Return the table of a joint test. Who leaves at the stop follows from the sizes."""
    labels, places = number_groups(design, record)
    order = np.argsort(record.failures, kind="stable")
    failures = record.failures[order]
    failed = (places[order] == np.arange(len(labels))[:, None]).astype(float)
    removed = _read_removed(labels, record)[:, order]
    if design.balanced:
        return _balanced_table(design, labels, failures, failed, removed)
    end = _find_end(design, labels, failures, given=record.removed is not None)
    n_sets = np.array(list(sizes.values())) // design.set_size
    rest = n_sets - failed.sum(axis=1) - removed.sum(axis=1)
    # A record may leave out those who go at the stop, but it may not list only some of them.
    at_end = failures == end
    listed = (
        removed[:, at_end].sum() > removals_at_failures(design, failures[None])[0, at_end].sum()
    )
    wrong = (rest != 0) if listed and not isinstance(design.plan, BinomialPlan) else (rest < 0)
    if wrong.any():
        at = int(np.argmax(wrong))
        raise DataError(
            f"The numbers of group {labels[at]!r} do not add up: {failed[at].sum():.0f} failed and "
            f"{removed[at].sum():.0f} were removed, but {n_sets[at]} were on test."
        )
    tables = {}
    for place, label in enumerate(labels):
        if isinstance(design.plan, TimePlan) and design.inspected:
            tables[label] = _inspected_rows(
                design.plan, failures, failed[place], removed[place], rest[place]
            )
        else:
            tables[label] = in_units(
                design,
                np.append(failures, end)[None],
                np.append(failed[place], 0)[None],
                np.append(removed[place], rest[place])[None],
            )
    table = table_of(tables)
    check_table(design, table)
    return table


def _balanced_table(
    design: PoolDesign, labels: list[Hashable], failures: Array, failed: Array, removed: Array
) -> pd.DataFrame:
    """Return the table of a balanced test, in which the failures tell who left."""
    pooled, m = rows_from_failures(design, failures), len(failures)
    failed = np.pad(failed, ((0, 0), (0, pooled.time.shape[1] - m)))
    tables = balance(pooled.time, pooled.failed + pooled.withdrawn, list(failed[:, None]))
    for label, given, rows in zip(labels, removed, tables, strict=True):
        # A record may leave out those who go at the stop.
        due, is_left_out = rows.withdrawn[0, :m], (given == 0) & (failures == pooled.time[0, -1])
        if removed.any() and (wrong := (given != due) & ~is_left_out).any():
            raise DataError(
                f"At time {write_time(failures[wrong][0])} the record removes "
                f"{given[wrong][0]:.0f} units of group {label!r} and the scheme "
                f"{due[wrong][0]:.0f}. Correct one of them, or give only `time` and `group`."
            )
    return table_of(dict(zip(labels, tables, strict=True)))


def _inspected_rows(
    plan: TimePlan, failures: Array, failed: Array, removed: Array, rest: float
) -> Rows:
    interval, width = np.searchsorted(plan.times, failures), len(plan.times)
    withdrawn = np.bincount(interval, removed, width).astype(float)
    withdrawn[-1] += rest
    return inspection_rows(plan, np.bincount(interval, failed, width)[None], withdrawn[None])


def _read_removed(labels: list[Hashable], record: Record) -> Array:
    """Return the sets of each group that leave at each failure."""
    if record.removed is None:
        return np.zeros((len(labels), len(record.failures)))
    names = [str(label) for label in labels]
    if sorted(record.removed) != sorted(names):
        raise DataError(
            f"The scheme's groups need the columns {[f'removed_{name}' for name in names]}; got "
            f"{[f'removed_{name}' for name in record.removed]}."
        )
    return np.array([record.removed[name] for name in names], dtype=float)


def _find_end(design: PoolDesign, labels: list[Hashable], failures: Array, given: bool) -> float:
    """Return the time of the stop, provided that the record says who left before it."""
    columns = ", ".join(f"`removed_{label}`" for label in labels)
    way_out = f"Add the columns {columns}, or pass " + A_TABLE_WITH + " a `group` for every row."
    end = find_stop(design, failures[None])[1][0]
    if isinstance(design.plan, BinomialPlan):
        if not given:
            raise DataError("The removals are random, so the record must give them. " + way_out)
        if not len(failures):
            rows_from_failures(design, failures)
        return max(end, failures.max())
    pooled = rows_from_failures(design, failures)
    early = (pooled.withdrawn > (design.set_size - 1) * pooled.failed) & (pooled.time < end)
    if isinstance(design.plan, TimePlan) and not (given and design.inspected):
        given, way_out = False, "Pass " + A_TABLE_WITH + " a `group` for every row."
    if early.any() and not given:
        raise DataError(
            f"Units leave at time {write_time(pooled.time[early][0])}, before the stop, and the "
            "record does not say from which groups. " + way_out
        )
    return end
