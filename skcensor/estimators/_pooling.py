"""The warning that a model has taken several groups for one population."""

import pandas as pd

from skcensor._advice import advise
from skcensor._validation import warn
from skcensor.exceptions import FitWarning
from skcensor.likelihoods._internal import Structure
from skcensor.table._internal import sorted_groups

_MOST_LISTED = 5


def warn_of_pooling(structure: Structure, table: pd.DataFrame) -> None:
    """Pooling groups is seldom meant, so it is never done in silence."""
    is_covariate = structure.covariates is not None and "group" in structure.covariates.names
    if structure.groups or is_covariate or len(groups := sorted_groups(table)) < 2:
        return
    listed = ", ".join(map(str, groups[:_MOST_LISTED])) + ", ..." * (len(groups) > _MOST_LISTED)
    warn(
        f"The data have {len(groups)} groups ({listed}), which are pooled here. "
        + advise("model", "joint", python="JointModel")
        + " and "
        + advise("model", "mixture", python="MixtureModel")
        + " tell them apart. To confirm the pooling, "
        + advise("text", "give " + advise("group", False), python="drop the `group` column")
        + ".",
        FitWarning,
    )
