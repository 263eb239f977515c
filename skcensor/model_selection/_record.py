"""The life table that several models are about to share."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from skcensor.families._internal import get_family
from skcensor.schemes._internal import table_for


def life_table_for(models: Iterable[Any], times: Any, scheme: Any) -> pd.DataFrame:
    """Read a record as `fit` does. Times may be negative if any of the models allows it."""
    # A preset names no family, and all of theirs are positive.
    families = [model.get_params(deep=False).get("family") for model in models]
    positive = all(family is None or get_family(family).positive for family in families)
    return table_for(times, scheme, positive=positive)[0]
