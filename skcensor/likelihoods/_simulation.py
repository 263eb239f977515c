"""Rerunning a test under any structure. The simulators themselves know only lifetimes."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Protocol

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.likelihoods._distributions import Distribution
from skcensor.likelihoods._sample import Sample
from skcensor.schemes._internal import (
    AnyDesign,
    LifeOf,
    PoolDesign,
    RowDesign,
    SeparateDesign,
    assume_design,
    design_by_row,
    likely_rows,
    run_by_row,
    run_design,
)
from skcensor.table._internal import Rows, covariates_of, merge_rows

NEEDS_SIZES = (
    "A joint model needs the size of each group. Give "
    + advise("sizes", python="the scheme as Joint(scheme, sizes), or as Separate by group")
    + "."
)
NEEDS_JOINT_MODEL = (
    advise("text", advise("sizes") + " gives", python="This scheme runs")
    + " several groups, so it needs "
    + advise("model", "joint", python="a JointModel")
    + "."
)


class _Structure(Protocol):
    """What is asked here of a structure, whose own module imports this one."""

    groups: tuple[Hashable, ...]

    @property
    def sets_groups(self) -> bool: ...

    def group_index(self, group: Hashable) -> int: ...

    def life_on_test(
        self, values: Values, group: Hashable | None = None, covariates: Array | None = None
    ) -> Distribution: ...

    def label(self, values: Values, rows: Rows, rng: np.random.Generator) -> Sample: ...

    def sample_of(self, table: pd.DataFrame) -> Sample: ...

    def table_of(self, sample: Sample, replicate: int = 0) -> pd.DataFrame: ...


def rerun_design(structure: _Structure, design: AnyDesign | None, sample: Sample) -> AnyDesign:
    """Fit a scheme's design to the sample's groups or covariates; with none, assume one."""
    if isinstance(design, SeparateDesign):
        return _rerun_apart(structure, design)
    if design is not None and not isinstance(design, PoolDesign):
        return design
    sample = sample.take(slice(1))
    if structure.sets_groups:
        groups = dict(zip(structure.groups, sample.groups, strict=True))
        if design is None:
            return assume_design(groups)
        sizes = {label: int(rows.at_risk()[0, 0]) for label, rows in groups.items()}
        return replace(design, sizes={label: n for label, n in sizes.items() if n})
    rows = sample.pooled()
    if rows.covariates is not None:
        levels, strata = np.unique(rows.covariates[0], axis=0, return_inverse=True)
        found = design_by_row(design, rows, strata.ravel())
        if isinstance(found, SeparateDesign):
            found = _with_names(structure, found, levels)
        return RowDesign.of(found, levels)
    return assume_design({None: rows}) if design is None else replace(design, sizes=None)


def simulate(
    structure: _Structure, values: Values, design: AnyDesign, size: int, rng: np.random.Generator
) -> Sample:
    """Run `size` tests at one set of parameter values."""
    design = _with_levels(structure, design)
    life_of = _lifetimes(structure, values, design)
    if isinstance(design, RowDesign):
        rows, strata = run_by_row(design.design, life_of, size, rng)
        return structure.label(values, replace(rows, covariates=design.levels[strata]), rng)
    if not structure.sets_groups:
        tables = run_design(design, life_of, size, rng)
        return structure.label(values, merge_rows(list(tables.values())), rng)
    if isinstance(design, PoolDesign) and design.sizes is not None:
        # The groups draw their random numbers in the structure's order.
        order = sorted(design.sizes, key=structure.group_index)
        design = replace(design, sizes={label: design.sizes[label] for label in order})
    found = run_design(design, life_of, size, rng)
    tables = {structure.group_index(label): rows for label, rows in found.items()}
    absent = _no_units(next(iter(tables.values())))
    return Sample(tuple(tables.get(k, absent) for k in range(len(structure.groups))))


def rows_per_test(structure: _Structure, values: Values, design: AnyDesign) -> int:
    """Return about how many rows a simulated test costs."""
    design = _with_levels(structure, design)
    life_of = _lifetimes(structure, values, design)
    return likely_rows(design.design if isinstance(design, RowDesign) else design, life_of)


def label_units(
    rows: Rows,
    n_labels: int,
    shares: Callable[[bool], Array],
    rng: np.random.Generator,
    *,
    failures: float = 1.0,
    survivors: float = 0.0,
) -> Sample:
    """Deal the units of simulated tables out among groups or causes. The rest stay unknown.

    `shares(failed)` is the chance of each label, (tables, rows, labels), for a unit that failed
    or left in that row. `failures` and `survivors` are the chances that a label is recorded.
    """
    if failures == survivors == 0:
        return Sample((_no_units(rows),) * n_labels, rows)

    def deal(units: Array, failed: bool, recorded: float) -> Array:
        if recorded == 0:
            return np.zeros((*units.shape, n_labels))
        with np.errstate(all="ignore"):
            chances = np.nan_to_num(shares(failed))
        whole = units.astype(np.int64)
        known = whole if recorded == 1 else rng.binomial(whole, recorded)
        chances = chances / (np.maximum(chances.sum(axis=-1, keepdims=True), 1) * (1 + 1e-15))
        return rng.multinomial(known, chances).astype(float)

    failed, left = deal(rows.failed, True, failures), deal(rows.withdrawn, False, survivors)
    groups = tuple(
        packed(replace(rows, failed=failed[..., k], withdrawn=left[..., k]))
        for k in range(n_labels)
    )
    if survivors == failures == 1:
        return Sample(groups)
    rest = replace(
        rows, failed=rows.failed - failed.sum(axis=-1), withdrawn=rows.withdrawn - left.sum(axis=-1)
    )
    return Sample(groups, rest)


def _rerun_apart(structure: _Structure, design: SeparateDesign) -> AnyDesign:
    if design.tables is None:
        return design
    parts = {
        key: rerun_design(structure, design.parts[key], structure.sample_of(table))
        for key, table in design.tables.items()
    }
    by_row = {key: part for key, part in parts.items() if isinstance(part, RowDesign)}
    if by_row:
        return RowDesign.apart(by_row, design.by)
    # With no columns to go by, the parts now say for themselves whose lifetimes they have.
    return SeparateDesign(parts, by=())


def _with_names(structure: _Structure, design: SeparateDesign, levels: Array) -> SeparateDesign:
    """Call the test at each level by the user's own settings, in place of its number."""
    order = np.arange(1.0, len(levels) + 1)[None]
    table = structure.table_of(Sample((Rows(order, order, 0 * order, covariates=levels[None]),)))
    settings = table[covariates_of(table)].to_dict("records")
    names = [", ".join(f"{k} {v}".removesuffix(".0") for k, v in row.items()) for row in settings]
    if len(set(names)) < len(levels):
        return design
    return replace(
        design, parts={name: design.parts[k] for k, name in enumerate(names) if k in design.parts}
    )


def _with_levels(structure: _Structure, design: AnyDesign) -> AnyDesign:
    """Give the tests of a plan the covariates that their keys stand for, if there are any."""
    if not isinstance(design, SeparateDesign) or design.by in ((), ("group",)):
        return design
    if structure.sets_groups:
        raise DataError(NEEDS_SIZES)
    levels = structure.sample_of(design.table_of_keys()).pooled().covariates
    if levels is None:
        return design
    parts = {
        key: RowDesign.of(replace(part, sizes={0: part.n_units}), levels[0, k : k + 1])
        for k, (key, part) in enumerate(design.pools.items())
    }
    return RowDesign.apart(parts, design.by)


def _lifetimes(structure: _Structure, values: Values, design: AnyDesign) -> LifeOf:
    if isinstance(design, RowDesign):
        return lambda stratum: structure.life_on_test(values, None, design.levels[stratum])
    if isinstance(design, PoolDesign) and structure.sets_groups == (design.sizes is None):
        if structure.sets_groups:
            raise DataError(NEEDS_SIZES)
        raise DataError(NEEDS_JOINT_MODEL)

    def life_of(label: Hashable) -> Distribution:
        return structure.life_on_test(values, label if structure.sets_groups else None)

    return life_of


def _no_units(like: Rows) -> Rows:
    last = like.map(lambda column: column[:, -1:])
    nobody = np.zeros_like(last.time)
    return Rows(last.time, nobody, nobody, covariates=last.covariates)


def packed(rows: Rows) -> Rows:
    """Move the rows with units to the front, and drop the columns that no table needs."""
    used = rows.failed + rows.withdrawn > 0
    order = np.argsort(~used, axis=1, kind="stable")[:, : max(1, used.sum(axis=1).max())]
    rows = rows.map(lambda column: column[np.arange(len(order))[:, None], order])
    return replace(rows, time=np.maximum.accumulate(rows.time, axis=1))
