"""From a life table to a model's sample, and back."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.likelihoods._covariates import columns_of
from skcensor.likelihoods._keys import UNLABELLED
from skcensor.likelihoods._model import Model
from skcensor.likelihoods._sample import Sample, no_units
from skcensor.table._internal import build_table, join_rows, label_array, rows_of, select_rows


def sample_of(model: Model, table: pd.DataFrame) -> Sample:
    """Return a life table as a batch of one."""
    rows = rows_of(table)
    if model.has_own_covariates and (covariates := model.covariates):
        standard = covariates.standardize(columns_of(table, covariates.names))
        rows = replace(rows, covariates=standard[None])
    if not (model.groups or model.causes):
        return Sample.of(rows)
    groups, causes = _codes(table, "group", model.groups), _codes(table, "cause", model.causes)
    if model.sets_groups and (is_missing := groups == len(model.groups)).any():
        raise DataError(
            "A joint model needs the group of every unit, but it is missing for "
            f"{table['count'][is_missing].sum()}, the first at time "
            f"{rows.time[0, is_missing.argmax()]:g}. Fill in the group column, or give "
            + advise("sizes", python="the scheme as Joint(scheme, sizes)")
            + ", with removed_<group> columns if units left along the way."
        )
    parts = dict.fromkeys((branch.label for branch in model.branches), no_units(rows))
    keys = groups * (len(model.causes) + 1) + causes
    for key in np.unique(keys).tolist():
        group, cause = divmod(key, len(model.causes) + 1)
        label = UNLABELLED.at("cause", cause if cause < len(model.causes) else None)
        if model.outer is not None and group < len(model.groups):
            label = label.at(model.outer.kind, group)
        parts[label] = select_rows(rows, keys == key)
    return Sample(parts)


def table_of(model: Model, sample: Sample, replicate: int = 0) -> pd.DataFrame:
    """Invert `sample_of`, for one test of a batch."""
    one = sample.take(slice(replicate, replicate + 1))
    # Each row stands twice: for its failures, and for its withdrawals.
    rows = join_rows([*one, *one]).map(lambda column: column[0])
    is_failure = np.arange(len(rows.time)) < len(rows.time) // 2
    labels, sizes = [*one.parts] * 2, [part.time.shape[1] for part in one] * 2
    others = {"lower": rows.lower, "entry": rows.entry, "cutoff": rows.cutoff}
    if model.groups:
        others["group"] = label_array(map(model.group_of, labels)).repeat(sizes)
    if model.causes:
        causes = (None if x.cause is None else model.causes[x.cause] for x in labels)
        others["cause"] = label_array(causes).repeat(sizes)
    if model.covariates is not None and rows.covariates is not None:
        others |= model.covariates.settings_of(rows.covariates)
    count = np.rint(np.where(is_failure, rows.failed, rows.withdrawn))
    return build_table(rows.time, is_failure, count, others, rows.cutoff is not None)


def _codes(table: pd.DataFrame, column: str, labels: Sequence[Hashable]) -> Array:
    """Return the number of each row's label. One past the last is unknown."""
    if not labels or column not in table:
        return np.full(len(table), len(labels))
    codes, found = pd.factorize(table[column].to_numpy(object))
    spellings = {str(label): k for k, label in enumerate(labels)}
    numbers: dict[Hashable, int] = {label: k for k, label in enumerate(labels)}
    places = [numbers.get(label, spellings.get(str(label))) for label in found]
    if None in places:
        raise DataError(
            f"The data have the {column} {found[places.index(None)]!r}, which the model was not "
            f"told of. Its {column}s are: {', '.join(spellings):.300}. Give that {column} a "
            "family too, or mend its spelling."
        )
    return np.array([*places, len(labels)])[codes]
