"""Rerunning a test under any structure. The simulators themselves know only lifetimes."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.likelihoods._covariates import describe_settings
from skcensor.likelihoods._distributions import ByGroup, Distribution
from skcensor.likelihoods._keys import UNLABELLED, Label
from skcensor.likelihoods._lives import label_shares, life_on_test
from skcensor.likelihoods._model import Model
from skcensor.likelihoods._nodes import Labelled
from skcensor.likelihoods._sample import Sample, no_units
from skcensor.likelihoods._tables import sample_of
from skcensor.likelihoods._truncation import TruncatedDesign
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
from skcensor.table._internal import Rows, merge_rows, select_rows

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


def rerun_design(model: Model, design: AnyDesign | None, sample: Sample) -> AnyDesign:
    """Return the test to simulate: the scheme's, or else one that could have given the data."""
    if sample.is_truncated:
        return TruncatedDesign.of(sample.take(slice(1)))
    if isinstance(design, SeparateDesign):
        return _rerun_apart(model, design)
    if design is not None and not isinstance(design, PoolDesign):
        return design
    sample = sample.take(slice(1))
    if model.has_own_covariates:
        rows = _with_levels_by_row(model, sample)
        assert rows.covariates is not None
        levels, strata = np.unique(rows.covariates[0], axis=0, return_inverse=True)
        found = design_by_row(design, rows, strata.ravel())
        if isinstance(found, SeparateDesign):
            found = _with_names(model, found, levels)
        return RowDesign.of(found, levels)
    if not model.sets_groups:
        return (
            assume_design({None: sample.pooled()})
            if design is None
            else replace(design, sizes=None)
        )
    parts = sample.split("group")
    groups: dict[Hashable, Rows] = {g: parts[k].pooled() for k, g in enumerate(model.groups)}
    if design is None:
        return assume_design(groups)
    sizes = {label: int(rows.at_risk()[0, 0]) for label, rows in groups.items()}
    return replace(design, sizes={label: n for label, n in sizes.items() if n})


def simulate(
    model: Model, values: Values, design: AnyDesign, size: int, rng: np.random.Generator
) -> Sample:
    """Run `size` tests at one set of parameter values."""
    design = _with_levels(model, design)
    life_of = _lifetimes(model, values, design)
    if isinstance(design, TruncatedDesign):
        parts = design.run(model, values, size, rng)
    elif isinstance(design, RowDesign):
        rows, strata = run_by_row(design.design, life_of, size, rng)
        parts = _by_group(model, rows, design.levels[strata])
    elif not model.sets_groups:
        parts = {UNLABELLED: merge_rows(list(run_design(design, life_of, size, rng).values()))}
    else:
        if isinstance(design, PoolDesign) and design.sizes is not None:
            # The groups draw their random numbers in the model's order.
            order = sorted(design.sizes, key=model.group_index)
            design = replace(design, sizes={label: design.sizes[label] for label in order})
        parts = {model.label_of(g): x for g, x in run_design(design, life_of, size, rng).items()}
    for node in model.outcomes:
        dealt = (_deal(model, values, node, label, rows, rng) for label, rows in parts.items())
        parts = {label: rows for one in dealt for label, rows in one.items()}
    nobody = no_units(next(iter(parts.values())))
    return Sample({branch.label: nobody for branch in model.branches} | parts)


def rows_per_test(model: Model, values: Values, design: AnyDesign) -> int:
    """Return about how many rows a simulated test costs, by which to size a batch."""
    if isinstance(design, TruncatedDesign):
        return design.n_units
    design = _with_levels(model, design)
    life_of = _lifetimes(model, values, design)
    return likely_rows(design.design if isinstance(design, RowDesign) else design, life_of)


def _deal(
    model: Model, values: Values, node: Labelled, label: Label, rows: Rows, rng: np.random.Generator
) -> dict[Label, Rows]:
    """Deal units out among a node's components or causes. The rest keep their label."""
    if not any(node.recorded):
        return {label: rows}

    def draw(units: Array, failed: bool, recorded: float) -> Array:
        chances, some = np.zeros((*units.shape, len(node.labels))), units > 0
        if recorded == 0 or not some.any():
            return chances
        flat, back = _distinct(rows.map(lambda column: column[some]))
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(label_shares(model, values, node, label, flat, failed))
        shares /= np.maximum(shares.sum(axis=-1, keepdims=True), 1) * (1 + 1e-15)
        chances[some], whole = shares[back], units.astype(np.int64)
        known = whole if recorded == 1 else rng.binomial(whole, recorded)
        return rng.multinomial(known, chances).astype(float)

    failed = draw(rows.failed, True, node.recorded[0])
    left = draw(rows.withdrawn, False, node.recorded[1])
    parts = {
        label.at(node.kind, k): replace(rows, failed=failed[..., k], withdrawn=left[..., k])
        for k in range(len(node.labels))
    }
    if node.recorded != (1, 1):
        unknown = rows.failed - failed.sum(axis=-1), rows.withdrawn - left.sum(axis=-1)
        parts[label] = replace(rows, failed=unknown[0], withdrawn=unknown[1])
    return {own: _packed(part) for own, part in parts.items()}


def _distinct(flat: Rows) -> tuple[Rows, Array | slice]:
    """Return each interval once, and the way back. A batch has its inspections in common."""
    if flat.lower is None or flat.covariates is not None:
        return flat, slice(None)
    lower = flat.lower if flat.entry is None else np.maximum(flat.lower, flat.entry)
    ends = [np.where(np.isnan(lower), flat.time, lower), flat.time]
    _, first, back = np.unique(ends, axis=1, return_index=True, return_inverse=True)
    return flat.map(lambda column: column[first]), back.ravel()


def _rerun_apart(model: Model, design: SeparateDesign) -> AnyDesign:
    if design.tables is None:
        return design
    parts = {
        key: rerun_design(model, design.parts[key], sample_of(model, table))
        for key, table in design.tables.items()
    }
    by_row = {key: part for key, part in parts.items() if isinstance(part, RowDesign)}
    if by_row:
        return RowDesign.apart(by_row, design.by)
    # With no columns to go by, the parts now say for themselves whose lifetimes they have.
    return SeparateDesign(parts, by=())


def _with_levels_by_row(model: Model, sample: Sample) -> Rows:
    """Pool the rows that have units. A level is a standard row, and then any group's number."""
    parts = []
    for label, rows in sample.parts.items():
        if model.sets_groups and rows.covariates is not None:
            group = np.full((*rows.time.shape, 1), label.group)
            rows = replace(rows, covariates=np.concatenate([rows.covariates, group], axis=2))
        parts.append(rows)
    rows = merge_rows(parts)
    return select_rows(rows, (rows.failed + rows.withdrawn)[0] > 0)


def _by_group(model: Model, rows: Rows, levels: Array) -> dict[Label, Rows]:
    """Invert `_with_levels_by_row`."""
    if not model.sets_groups:
        return {UNLABELLED: replace(rows, covariates=levels)}
    rows, parts = replace(rows, covariates=levels[..., :-1]), {}
    for k in range(len(model.groups)):
        own = levels[..., -1] == k
        parts[Label(k)] = _packed(
            replace(rows, failed=rows.failed * own, withdrawn=rows.withdrawn * own)
        )
    return parts


def _with_names(model: Model, design: SeparateDesign, levels: Array) -> SeparateDesign:
    """Call the test at each level by the user's own settings, in place of its number."""
    assert model.covariates is not None
    settings = model.covariates.settings_of(levels[:, : model.covariates.standard.shape[1]])
    columns = {name: column.tolist() for name, column in settings.items()}
    if model.sets_groups:
        columns["group"] = [model.groups[int(k)] for k in levels[:, -1]]
    rows = zip(*columns.values(), strict=True)
    names = [describe_settings(zip(columns, row, strict=True)) for row in rows]
    if len(set(names)) < len(levels):
        return design
    return replace(
        design, parts={x: design.parts[k] for k, x in enumerate(names) if k in design.parts}
    )


def _with_levels(model: Model, design: AnyDesign) -> AnyDesign:
    """Give the tests of a plan the covariates that their keys stand for, if there are any."""
    if not isinstance(design, SeparateDesign) or design.by in ((), ("group",)):
        return design
    if model.sets_groups and not (model.has_own_covariates and "group" in design.by):
        raise DataError(NEEDS_SIZES)
    levels = _with_levels_by_row(model, sample_of(model, design.table_of_keys())).covariates
    if levels is None:
        return design
    parts = {
        key: RowDesign.of(replace(part, sizes={0: part.n_units}), levels[0, k : k + 1])
        for k, (key, part) in enumerate(design.pools.items())
    }
    return RowDesign.apart(parts, design.by)


def _lifetimes(model: Model, values: Values, design: AnyDesign) -> LifeOf:
    if isinstance(design, PoolDesign) and model.sets_groups == (design.sizes is None):
        raise DataError(NEEDS_SIZES if model.sets_groups else NEEDS_JOINT_MODEL)

    def life_of(key: Hashable) -> Distribution:
        if not isinstance(design, RowDesign):
            return life_on_test(model, values, key if model.sets_groups else None)
        level = design.levels[key]  # type: ignore[call-overload]
        if not model.sets_groups:
            return life_on_test(model, values, None, level)
        lives = [life_on_test(model, values, group, level[..., :-1]) for group in model.groups]
        return ByGroup(lives, level[..., -1].astype(int))

    return life_of


def _packed(rows: Rows) -> Rows:
    """Move the rows with units to the front, and drop the columns that no table needs."""
    used = rows.failed + rows.withdrawn > 0
    order = np.argsort(~used, axis=1, kind="stable")[:, : max(1, used.sum(axis=1).max())]
    rows = rows.map(lambda column: column[np.arange(len(order))[:, None], order])
    return replace(rows, time=np.maximum.accumulate(rows.time, axis=1))
