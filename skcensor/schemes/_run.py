"""Simulating any design, given the lifetime of each group or stratum.

There are two simulators of a scheme. They draw from the same distribution:

- `_simulate` draws only the failures that are seen, so its cost does not grow with the number of
  units. It needs all the units to share one lifetime distribution.
- `_units` gives every unit a lifetime and runs the scheme on them. It serves groups that share a
  test, and lifetimes that the caller supplies, as in `Scheme.apply`.

Neither can replace the other, and one seed gives a different test in each. `_run_in_stages` applies
the first method to groups that share a large progressive test. Field data have no scheme, and
`_field` reruns them.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from skcensor._typing import Array
from skcensor.schemes._design import AnyDesign, PoolDesign, SeparateDesign
from skcensor.schemes._field import FieldDesign
from skcensor.schemes._plans import FailurePlan, TimePlan
from skcensor.schemes._simulate import (
    LifeOf,
    Lifetime,
    accumulate,
    checked_width,
    likely_failures,
    simulate_rows,
)
from skcensor.schemes._stop import AtFailure, AtTime
from skcensor.schemes._tabulate import LATEST, planned_removals
from skcensor.schemes._units import run_each_unit, run_units
from skcensor.table._internal import Rows, merge_rows

# A pool that a scheme describes is run unit by unit up to this size.
_MOST_UNITS = 10_000
# With more strata than this, a pool gets a row for each unit and not a table for each stratum.
_MOST_TABLES = 50


def run_design(
    design: AnyDesign, life_of: LifeOf, size: int, rng: np.random.Generator
) -> dict[Hashable, Rows]:
    """Return `size` simulated tables of each group, by its label. One population's is None."""
    tables = defaultdict(list)
    with np.errstate(all="ignore"):
        for key, part in _parts(design):
            for label, rows in _run_part(part, key, life_of, size, rng).items():
                tables[label].append(rows)
    return {label: merge_rows(parts) for label, parts in tables.items()}


def run_by_row(
    design: AnyDesign, life_of: LifeOf, size: int, rng: np.random.Generator
) -> tuple[Rows, Array]:
    """Run a design from `design_by_row`: return the tables, and the stratum of each row."""
    runs: list[tuple[Rows, Array]] = []
    with np.errstate(all="ignore"):
        for label, part in _parts(design):
            if isinstance(part, FieldDesign) and part.strata is not None:
                rows, source = part.run(life_of, size, rng)
                runs.append((rows, part.strata[source]))
            elif isinstance(part, PoolDesign) and part.sizes and _has_small_strata(part):
                strata = np.repeat(np.array(list(part.sizes)), list(part.sizes.values()))
                hazards = rng.standard_exponential((size, checked_width(len(strata))))
                lifetimes = life_of(strata).inverse_cumulative_hazard(hazards)
                runs.append(run_each_unit(part, lifetimes, strata, rng))
            else:
                tables = _run_part(part, label, life_of, size, rng)
                runs += [(rows, np.full(rows.time.shape, key)) for key, rows in tables.items()]
    if len(runs) == 1:
        return runs[0]
    order = np.argsort(np.hstack([rows.time for rows, _ in runs]), axis=1, kind="stable")
    strata = np.take_along_axis(np.hstack([strata for _, strata in runs]), order, axis=1)
    return merge_rows([rows for rows, _ in runs]), strata


def likely_rows(design: AnyDesign, life_of: LifeOf) -> int:
    """Return about how many rows a simulated test costs, by which to size a batch."""
    total = 0
    for label, part in _parts(design):
        if isinstance(part, FieldDesign):
            total += part.likely_rows
        elif not isinstance(part, PoolDesign):
            raise TypeError(part)
        elif len(part.sizes or ()) > _MOST_TABLES:
            total += part.n_units
        elif (apart := _split(part, label)) is not None:
            total += sum(_rows_of_one(one, life_of(key)) for key, one in apart.items())
        elif _runs_in_stages(part):
            total += len(part.sizes or ()) * part.max_rows
        else:
            total += max(part.max_rows, part.n_units // 2)
    return total


def _parts(design: AnyDesign) -> Iterator[tuple[Hashable, AnyDesign]]:
    yield from design.parts.items() if isinstance(design, SeparateDesign) else [(None, design)]


def _run_part(
    design: AnyDesign, label: Hashable, life_of: LifeOf, size: int, rng: np.random.Generator
) -> dict[Hashable, Rows]:
    if isinstance(design, FieldDesign):
        label = label if design.label is None else design.label
        return {label: design.run(lambda _: life_of(label), size, rng)[0]}
    assert isinstance(design, PoolDesign)
    if (apart := _split(design, label)) is not None:
        lives = {key: life_of(key) for key in apart}
        return {
            key: simulate_rows(
                apart[key], life.inverse_cumulative_hazard, life.cumulative_hazard, size, rng
            )
            for key, life in lives.items()
        }
    sizes = design.sizes or {}
    groups, counts = [life_of(key) for key in sizes], list(sizes.values())
    if _runs_in_stages(design):
        return dict(zip(sizes, _run_in_stages(design, groups, counts, size, rng), strict=True))
    checked_width(design.n_units)
    lifetimes = [
        life.inverse_cumulative_hazard(rng.standard_exponential((size, n)))
        for life, n in zip(groups, counts, strict=True)
    ]
    labels = np.repeat(np.arange(len(counts)), counts)
    tables = run_units(design, np.hstack(lifetimes), labels, len(counts), rng)
    return dict(zip(sizes, tables, strict=True))


def _split(design: PoolDesign, label: Hashable) -> dict[Hashable, PoolDesign] | None:
    """Return a test of one population for each group, or None where they are run together."""
    if design.sizes is None:
        return {label: design}
    plan = design.plan
    only_stops = plan is None or (isinstance(plan, TimePlan) and not plan.removals.any())
    # Groups that share nothing but a stop time have no effect on each other.
    unrelated = only_stops and isinstance(design.stop, AtTime) and _may_skip_units(design)
    if len(design.sizes) > 1 and not unrelated:
        return None
    return {key: replace(design, n_units=n, sizes=None) for key, n in design.sizes.items()}


def _has_small_strata(design: PoolDesign) -> bool:
    """Whether a row for each unit is cheaper than a table for each stratum."""
    n_strata = len(design.sizes or ())
    return n_strata > _MOST_TABLES or (
        n_strata > 1
        and design.n_units < n_strata * design.max_rows
        and _split(design, None) is None
    )


def _may_skip_units(design: PoolDesign) -> bool:
    few_groups = len(design.sizes or ()) <= _MOST_TABLES
    return few_groups and (design.assumed or design.n_units > _MOST_UNITS)


def _runs_in_stages(design: PoolDesign) -> bool:
    """Whether a pool is progressive Type-II, with so few failures that its units cost too much."""
    plan = design.plan
    return (
        _may_skip_units(design)
        and isinstance(design.stop, AtFailure)
        and (plan is None or (isinstance(plan, FailurePlan) and plan.threshold == np.inf))
        and design.set_size == 1
        and 2 * len(design.sizes or ()) * design.max_failures < design.n_units < 1e9
    )


def _run_in_stages(
    design: PoolDesign,
    lives: list[Lifetime],
    counts: list[int],
    size: int,
    rng: np.random.Generator,
) -> list[Rows]:
    """Run a pool from one withdrawal to the next, drawing only each group's next few failures."""
    # The next k failures of the pool are the earliest k among each group's own next k. Withdrawals
    # are a multivariate hypergeometric draw from the survivors. These have no memory on the scale
    # of the cumulative hazard, so each group starts again from the hazard that it has reached.
    m, groups = design.max_failures, range(len(lives))
    removals = planned_removals(design, m)[0].astype(np.int64)
    time, (failed, withdrawn) = np.empty((size, m)), np.zeros((2, len(lives), size, m))
    running, reached = np.tile(counts, (size, 1)).T, np.zeros((len(lives), size, 1))
    for start, end in pairwise([0, *(np.flatnonzero(removals[:-1]) + 1), m]):
        k, coming = end - start, []
        for g in groups:
            spacings = rng.standard_exponential((size, k))
            hazards = reached[g] + accumulate(spacings, running[g, :, None], np.zeros((1, k)))
            exists = np.arange(k) < running[g, :, None]
            times = lives[g].inverse_cumulative_hazard(np.where(exists, hazards, 1.0))
            coming.append(np.where(exists, np.minimum(times, LATEST), np.inf))
        first = np.argsort(np.hstack(coming), axis=1)[:, :k]
        time[:, start:end] = np.take_along_axis(np.hstack(coming), first, axis=1)
        fails = first // k == np.arange(len(lives))[:, None, None]
        failed[..., start:end], running = fails, running - fails.sum(axis=2)
        wanted = running.sum(axis=0) if end == m else np.full(size, removals[end - 1])
        for g in groups:
            leaving = rng.hypergeometric(running[g], running[g + 1 :].sum(axis=0), wanted)
            withdrawn[g, :, end - 1], wanted = leaving, wanted - leaving
            running[g] -= leaving
            reached[g] = lives[g].cumulative_hazard(time[:, end - 1 : end])
    return [Rows(time, failed[g], withdrawn[g]) for g in groups]


def _rows_of_one(design: PoolDesign, life: Lifetime) -> int:
    if design.inspected:
        return design.max_rows
    with np.errstate(all="ignore"):
        failures = likely_failures(design, life.cumulative_hazard)
    return design.max_rows - design.max_failures + failures
