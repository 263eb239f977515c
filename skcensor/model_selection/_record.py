"""The life table that several models are about to share."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from skcensor.schemes._internal import table_for


def life_table_for(models: Iterable[Any], times: Any, scheme: Any) -> pd.DataFrame:
    """Read a record as `fit` does. Times may be negative if any of the models allows it."""
    models = list(models)
    positive = all(model._get_family().positive for model in models)
    wanted = [model._columns_in(times) for model in models]
    covariates = list(dict.fromkeys(name for w in wanted for name in w.get("covariates", ())))
    cause = any(columns.get("cause") for columns in wanted)
    return table_for(times, scheme, positive=positive, covariates=covariates, cause=cause)[0]
