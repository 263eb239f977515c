"""Totals of exposure, which say nothing of the ages of units."""

from typing import Any

import pandas as pd

from skcensor._advice import advise
from skcensor.estimators._methods import Method
from skcensor.exceptions import DataError
from skcensor.families import Exponential
from skcensor.likelihoods._internal import Structure


def check_totals(table: pd.DataFrame, structure: Structure, scheme: Any, method: Method) -> None:
    """Refuse totals to any fit but that of a constant failure rate in each row."""
    if not table.attrs.get("exposure"):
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
    if table.attrs.get("exposure"):
        raise DataError(f"Totals of exposure hold no ages, which are needed for {what}. " + way_out)
