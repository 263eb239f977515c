"""Totals of exposure, which say nothing of the ages of units."""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._validation import warn
from skcensor.estimators._methods import Method
from skcensor.exceptions import DataError, FitWarning
from skcensor.families import Exponential
from skcensor.likelihoods._internal import Likelihood, Structure
from skcensor.quantities._internal import ContrastTarget, LifeTarget, Target
from skcensor.table._internal import Rows, has_ages

# With fewer failures than this, a profile limit from totals may be noticeably too narrow.
_FEW = 20


def check_totals(table: pd.DataFrame, structure: Structure, scheme: Any, method: Method) -> None:
    """Refuse totals to any fit but that of a constant failure rate in each row."""
    if has_ages(table):
        return
    is_constant = all(type(family) is Exponential for family in structure.families)
    has_profiles = structure.covariates and any(c.profiles for c in structure.covariates.terms)
    if not is_constant or structure.mixture or structure.change_times or has_profiles:
        raise DataError(
            "Totals of exposure hold no ages, so they can show only a constant failure rate. Use "
            + advise("family", "exponential")
            + ", with no mixture and no changing stress. Any other model needs each unit's age."
        )
    if scheme is not None:
        refuse_totals(table, "a scheme", "Fit without it.")
    if method.on_spacings or not (method.uses_prior or method.name in ("mle", "weibayes")):
        refuse_totals(table, "this method", "Use " + advise("method", "mle") + ".")


def refuse_totals(table: pd.DataFrame, what: str, way_out: str) -> None:
    """Refuse what needs the ages of units, if the table has only totals."""
    if not has_ages(table):
        raise DataError(f"Totals of exposure hold no ages, which are needed for {what}. " + way_out)


def own_rows(likelihood: Likelihood, target: Target) -> Rows | None:
    """Return a group's totals, if a quantity rests on a scale that only they inform."""
    structure = likelihood.structure
    if not structure.sets_groups or structure.covariates or structure.causes:
        return None
    is_life = isinstance(target, LifeTarget) and not hasattr(target, "stress")
    for group, branch in zip(structure.groups, structure.branches, strict=True):
        own = structure.own_parameters(branch)
        if own and (target.label in own or (is_life and vars(target)["condition"].group == group)):
            return likelihood.sample.parts[branch.label]
    return None


def warn_if_few(likelihood: Likelihood, targets: list[Target]) -> None:
    """Warn of the quantities whose profile limits rest on few failures."""
    structure, sample = likelihood.structure, likelihood.sample
    counts = [sample.n_failures()[0]]
    counts += [
        sample.parts[b.label].failed.sum()
        for b in structure.branches
        if structure.own_parameters(b)
    ]
    for rows in sample:
        if rows.covariates is not None:
            # Covariates with two values, such as the codes of a category, split the failures.
            x, failed = rows.covariates[0], rows.failed[0]
            codes = x[:, [len(np.unique(column)) == 2 for column in x.T]]
            is_low = codes == codes.min(axis=0)
            parts = [*is_low.T, *~is_low.T, is_low.all(axis=1)]
            counts += [failed @ part for part in parts if part.any()]

    def fewest(target: Target) -> float:
        if isinstance(target, ContrastTarget):
            return min(fewest(target.left), fewest(target.right))
        rows = own_rows(likelihood, target)
        return float(min(counts) if rows is None else rows.failed.sum())

    if few := {t.label: n for t in targets if (n := fewest(t)) < _FEW and not t.is_constant}:
        n = min(few.values())
        warn(
            f"The profile limits of {', '.join(few):.300} rest on as few as {n:.0f} "
            f"failure{'s' * (n != 1)}, so they may be too narrow. Take them as rough.",
            FitWarning,
        )
