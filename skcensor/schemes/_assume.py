"""The test behind a table: a design that could have given it, where no scheme says."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from skcensor._typing import Array
from skcensor.schemes._censoring import common_inspections, seen_from
from skcensor.schemes._design import AnyDesign, PoolDesign, SeparateDesign
from skcensor.schemes._field import FieldDesign
from skcensor.schemes._plans import FailurePlan, TimePlan
from skcensor.schemes._simulate import checked_width
from skcensor.schemes._stop import AtFailure, AtTime
from skcensor.table._internal import Rows, merge_rows, select_rows

# Strata are levels of a test, each with a stop of its own, if they are this few and this large.
_MOST_LEVELS, _FEWEST_UNITS = 50, 3
# A group did not end in a pool if random withdrawals would so rarely have taken all its survivors.
_RARE = 0.01


def assume_design(groups: Mapping[Hashable, Rows]) -> AnyDesign:
    """Return the test behind the tables of one or more groups, each a batch of one."""
    tables = {key: _used(rows) for key, rows in groups.items() if _n_units(rows)}
    if len(groups) == 1:
        return _assume_one(next(iter(tables.values())))
    pool = merge_rows(list(tables.values()))
    pooled = _assume_one(pool)
    if isinstance(pooled, PoolDesign) and (pooled.timed or _is_one_pool(list(tables.values()))):
        return replace(pooled, sizes={key: _n_units(rows) for key, rows in tables.items()})
    inspections = common_inspections(pool)
    parts = {key: _assume_one(rows, inspections) for key, rows in tables.items()}
    return SeparateDesign(parts, assumed=True)


def design_by_row(design: PoolDesign | None, rows: Rows, strata: Array) -> AnyDesign:
    """Return the design for `run_by_row`, where `strata` numbers the lifetime of each row.

    `design` is the scheme's, if there is one.
    """
    used = (rows.failed + rows.withdrawn)[0] > 0
    rows, strata = replace(_used(rows), covariates=None), strata[used]
    levels, place = np.unique(strata, return_inverse=True)
    counts = np.bincount(place, (rows.failed + rows.withdrawn)[0]).astype(np.int64)
    sizes = dict(zip(levels.tolist(), counts.tolist(), strict=True))
    # A balanced set spans the groups, which the strata do not tell.
    if design is not None and not (
        len(levels) > 1 if design.balanced else (counts % design.set_size).any()
    ):
        return replace(design, sizes=sizes)
    if len(levels) > 1 and (len(levels) > _MOST_LEVELS or counts.mean() < _FEWEST_UNITS):
        pooled = _assume_one(rows)
        if isinstance(pooled, PoolDesign) and not pooled.timed and counts.sum() <= 4 * len(strata):
            return replace(pooled, sizes=sizes)
        return FieldDesign(rows, strata, assumed=True)
    found = assume_design({level: select_rows(rows, strata == level) for level in sizes})
    if not isinstance(found, SeparateDesign):
        return _of_strata(found, sizes)
    parts: dict[Hashable, AnyDesign] = {
        level: _of_strata(part, {level: sizes[level]})
        for level, part in zip(sizes, found.parts.values(), strict=True)
    }
    return replace(found, parts=parts, by=())


def _of_strata(design: AnyDesign, sizes: dict[Hashable, int]) -> AnyDesign:
    if isinstance(design, FieldDesign):
        return replace(design, label=next(iter(sizes)))
    assert isinstance(design, PoolDesign)
    return replace(design, sizes=sizes)


def _assume_one(rows: Rows, inspections: Array | None = None) -> AnyDesign:
    """Return the test of one population. `inspections` are those of all groups, if common."""
    time, failed, withdrawn = rows.time[0], rows.failed[0], rows.withdrawn[0]
    n_units, ends = _n_units(rows), np.unique(time[withdrawn > 0])
    field = FieldDesign(rows, shared_inspections=inspections, assumed=True)
    if rows.entry is not None and rows.entry.any():
        return field
    is_exact = (seen_from(rows) == time)[failed > 0].all()
    if is_exact and inspections is None and np.isin(ends, time[failed > 0]).all():
        checked_width(int(failed.sum()))
        failures = np.repeat(time, failed.astype(np.int64))
        # Units that leave at a tie have outlived all the failures there.
        step = np.searchsorted(failures, time, side="right") - 1
        plan = FailurePlan(np.bincount(step, withdrawn, len(failures))[:-1])
        return PoolDesign(n_units, AtFailure(len(failures)), plan, assumed=True)
    if (ends < time[-1]).any():
        return field
    times = field.inspections
    if times is not None:
        inspected = TimePlan(times, np.zeros(len(times)), inspected=True)
        return PoolDesign(n_units, AtTime(float(times[-1])), inspected, assumed=True)
    return PoolDesign(n_units, AtTime(float(time[-1])), assumed=True) if is_exact else field


def _is_one_pool(groups: list[Rows]) -> bool:
    """Whether groups whose withdrawals all stand at failures were tested together."""
    pool = merge_rows(groups)
    time, at_risk = pool.time[0], pool.at_risk()[0]
    # Only in a pool do the units of one group leave at the failure of another.
    if at_risk[0] >= 1e9 or all(
        np.isin(rows.time[rows.withdrawn > 0], rows.time[rows.failed > 0]).all() for rows in groups
    ):
        return False
    for rows in groups:
        end = rows.time[0, -1]
        own, taken = rows.withdrawn[rows.time == end].sum(), pool.withdrawn[0, time == end].sum()
        running = taken + (pool.failed + pool.withdrawn)[0, time > end].sum()
        log_chance = _log_falling(taken, own) - _log_falling(running, own)
        if log_chance < np.log(_RARE):
            return False
    return True


def _log_falling(n: float, k: float) -> float:
    return float(gammaln(n + 1) - gammaln(n - k + 1))


def _used(rows: Rows) -> Rows:
    return select_rows(rows, (rows.failed + rows.withdrawn)[0] > 0)


def _n_units(rows: Rows) -> int:
    return int(rows.failed[0].sum() + rows.withdrawn[0].sum())
