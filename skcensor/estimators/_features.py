"""scikit-learn's `X` and `y`, as the covariates and the record of a life test."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skcensor.exceptions import DataError


def is_outcome(second: Any) -> bool:
    """Whether the second argument of `fit` is a `y`, and not a scheme."""
    return isinstance(second, list | tuple) or hasattr(second, "__array__")


def column_name(key: Any) -> str:
    """Return a column's name. One that has only a position is x0, x1 and so on."""
    return key if isinstance(key, str) else f"x{key}"


def as_features(features: Any) -> pd.DataFrame:
    """Return `X` as a frame whose columns have names."""
    if sparse.issparse(features):
        features = features.toarray()
    if isinstance(features, pd.Series):
        features = features.to_frame()
    elif hasattr(features, "columns") and not isinstance(features, pd.DataFrame):
        features = {name: np.asarray(features[name]) for name in features.columns}
    if not isinstance(features, pd.DataFrame | dict) and np.ndim(features) != 2:
        raise DataError(
            "X must have a row for each unit and a column for each covariate; got an array of "
            f"shape {np.shape(features)}. For one covariate, use X.reshape(-1, 1)."
        )
    if not isinstance(features, pd.DataFrame):
        features = pd.DataFrame(features, copy=False).infer_objects()
    if all(isinstance(name, str) for name in features.columns):
        return features
    return features.set_axis([column_name(key) for key in features.columns], axis=1)
