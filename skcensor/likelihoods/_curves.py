"""What plots and checks need: the curves to show, and the rows that each can be judged by."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import reduce
from itertools import zip_longest

import numpy as np
import pandas as pd

from skcensor.likelihoods._condition import IN_USE, ON_TEST, Condition, CurveSpec
from skcensor.likelihoods._covariates import Covariates, columns_of, describe_settings
from skcensor.likelihoods._lives import conditions
from skcensor.likelihoods._model import Model
from skcensor.likelihoods._sample import Sample
from skcensor.table._internal import Rows, has_cutoff, select_rows

# A plot shows no more levels than this.
_MOST_CURVES = 12


def curves(model: Model, sample: Sample, under: str) -> list[CurveSpec]:
    """Return the curves that a plot shows by default."""
    specs = _by_stress(model, under)
    first = specs[0]

    def of(group: Hashable, name: str, spec: CurveSpec = first) -> CurveSpec:
        return spec._replace(name=name, condition=replace(spec.condition, group=group))

    if model.sets_groups or (len(model.groups) == 1 and len(specs) == 1):
        shown = specs if len(specs) * len(model.groups) <= _MOST_CURVES else specs[:1]
        return [
            of(group, f"{group}: {spec.name}" if spec.name else str(group), spec)
            for group in model.groups
            for spec in shown
        ]
    if len(specs) > 1 or len(model.branches) == 1:
        return specs
    if model.groups:
        whole, parts = "Population", [of(group, f"Component {group}") for group in model.groups]
    else:
        alone = {cause: replace(first.condition, cause=(cause,)) for cause in model.causes}
        whole, parts = "All causes", [CurveSpec(f"{k} alone", own) for k, own in alone.items()]
    return [first._replace(name=first.name or whole), *(x._replace(is_aside=True) for x in parts)]


def strata(model: Model, sample: Sample) -> list[tuple[Condition, Rows]]:
    """Split the rows into fair samples of one lifetime on test each."""
    return _split(model, sample, "group")


def survivors(model: Model, sample: Sample) -> list[tuple[Condition, Rows]]:
    """Split the rows by the lifetime that their withdrawn units are known to have."""
    return _split(model, sample, "group" if model.sets_groups else "component")


def table_under(model: Model, table: pd.DataFrame, condition: Condition) -> pd.DataFrame | None:
    """Return the rows that are a fair sample of one lifetime, if there are any."""
    if has_cutoff(table):
        return None
    if condition.group is not None:
        # Survivors of unknown group are missing from every group's own risk set.
        if "group" not in table or table["group"].isna().any():
            return None
        table = table[(table["group"] == condition.group).to_numpy(bool)]
    if condition.cause is not None:
        # The others' failures are withdrawals only if their times and causes are known.
        causes = table.get("cause", pd.Series(None, table.index, object))
        if "lower" in table or (table["event"] & causes.isna()).any():
            return None
        own = causes.astype(str).isin(list(map(str, condition.cause))) & table["event"]
        table = table.assign(event=own).sort_values(["time", "event"], ascending=[True, False])
    if (covariates := model.covariates) is not None and len(table):
        if model.has_own_covariates:
            tested = covariates.standardize(columns_of(table, covariates.names))
        elif condition.under == "test":
            return table
        else:
            # The first step is a sample of the life at its own stress, and at no other.
            tested = covariates.standard[np.zeros(len(table), int)]
        # Only rows with a profile have the column of the path.
        pairs = zip_longest(tested.T, covariates.standard_at(condition.at), fillvalue=0.0)
        table = table[reduce(np.logical_and, [np.abs(x - y) < 1e-12 for x, y in pairs])]
    return table if len(table) else None


def _by_stress(model: Model, under: str) -> list[CurveSpec]:
    covariates = model.covariates
    if model.change_times:
        use = [CurveSpec("Normal use", is_aside=under == "test")]
        if under == "use":
            conditions(model, IN_USE)
            return use
        return [CurveSpec("On test", ON_TEST), *use * (covariates is None or bool(covariates.use))]
    return [CurveSpec(None)] if covariates is None else _by_level(covariates)


def _by_level(covariates: Covariates) -> list[CurveSpec]:
    levels = [at for at, _ in covariates.levels] if covariates.n_levels <= _MOST_CURVES else []
    if len(use := covariates.use) < len(covariates.names):
        shown = levels or [covariates.typical()]
        return [CurveSpec(describe_settings(at), Condition(at=at)) for at in shown]
    others = [
        CurveSpec(describe_settings(at), Condition(at=at), has_band=False)
        for at in levels
        if dict(at) != use
    ]
    return [CurveSpec(f"Normal use, {describe_settings(use.items())}"), *others]


def _split(model: Model, sample: Sample, kind: str) -> list[tuple[Condition, Rows]]:
    found = []
    for number, own in sample.split(kind).items():
        group, rows = None if number is None else model.groups[number], own.pooled()
        if rows.covariates is None or model.covariates is None:
            found.append((Condition(group, "test"), rows))
            continue
        for at, standard in model.covariates.levels:
            here = np.equal(rows.covariates, standard).all(axis=2)
            level = Rows(
                rows.time, rows.failed * here, rows.withdrawn * here, rows.lower, rows.entry
            )
            if (used := (level.failed + level.withdrawn).sum(axis=0) > 0).any():
                found.append((Condition(group, at=at), select_rows(level, used)))
    return found
