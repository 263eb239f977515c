"""scikit-learn's `X` and `y`, as the covariates and the record of a life test."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import DataError, FitWarning
from skcensor.likelihoods._internal import Covariates
from skcensor.quantities._internal import check_same_rows
from skcensor.schemes._internal import table_for
from skcensor.table._internal import covariates_of, read_data


class Features(Covariates):
    """Covariates that take `at` in any form of `X`. An array has the `columns` of `X`."""

    columns: Sequence[str] = ()

    def read(self, at: Any, keyword: str = "at") -> tuple[dict[str, Array], pd.Index | None]:
        if isinstance(at, Mapping):
            check_same_rows(at)
        elif isinstance(at, np.ndarray) and at.shape[1:] == (len(self.columns),):
            at = pd.DataFrame(at, columns=self.columns)
        elif hasattr(at, "columns"):
            at = as_features(at)
        return super().read(at, keyword)


def is_outcome(second: Any) -> bool:
    """Whether the second argument of `fit` is a `y`, and not a scheme."""
    is_record = isinstance(second, list | tuple) or (
        isinstance(second, Mapping) and "time" in second
    )
    return is_record or hasattr(second, "__array__")


def column_name(key: Any) -> str:
    """Return a column's name. One that has only a position is x0, x1 and so on."""
    return key if isinstance(key, str) else f"x{key}"


def as_features(features: Any) -> pd.DataFrame:
    """Return `X` as a frame whose columns have names."""
    if sparse.issparse(features):
        features = features.toarray()
    if isinstance(features, pd.Series):
        features = features.to_frame()
    elif hasattr(features, "column_names"):  # Arrow
        features = features.to_pandas()
    elif hasattr(features, "columns") and not isinstance(features, pd.DataFrame):
        features = {name: _from_polars(features[name]) for name in features.columns}
    elif not isinstance(features, pd.DataFrame) and hasattr(features, "__array__"):
        features = np.asarray(features)
    if not isinstance(features, pd.DataFrame | dict) and np.ndim(features) != 2:
        raise DataError(
            "X must have a row for each unit and a column for each covariate; got an array of "
            f"shape {np.shape(features)}. Reshape your data: for one covariate, X.reshape(-1, 1)."
        )
    if not isinstance(features, pd.DataFrame):
        features = pd.DataFrame(features, copy=False).infer_objects()
    if all(isinstance(name, str) for name in features.columns):
        return features
    return features.set_axis([column_name(key) for key in features.columns], axis=1)


def indexed_like(features: pd.DataFrame, given: Any, outcome: Any) -> pd.DataFrame:
    """Give `X` the index of `y` if it came with none, since its rows then go by position."""
    has_index = [isinstance(x, pd.DataFrame | pd.Series) for x in (given, outcome)]
    is_needed = has_index == [False, True] and len(outcome) == len(features)
    return features.set_axis(outcome.index) if is_needed else features


def check_pairing(features: pd.DataFrame, outcome: Any, weights: Any) -> None:
    """Question a `y` whose rows may not be those of `X`."""
    check_same_rows({"X": features, "y": outcome, "sample_weight": weights})
    if not hasattr(outcome, "columns"):
        return
    outcome = as_features(outcome)
    if list(outcome)[:3] != ["time", "event", "count"]:
        return
    # Folds keep the index, which gives back the table's own order.
    if not outcome["time"].sort_index().is_monotonic_increasing:
        return
    problem = (
        "y is a life table, which is sorted by time with equal rows merged, so its rows {} those "
        "of X. Keep the covariates in the table, as in fit(life_table(frame, covariates=[...])), "
        "or give y in the order of X, as y.to_records(index=False) if it is so already."
    )
    if len(outcome) != len(features):
        raise DataError(problem.format("are not"))
    if not (outcome.attrs.get("in_order") or _is_taken_from(features, outcome)):
        warn(problem.format("may not be"), FitWarning)


def _is_taken_from(features: pd.DataFrame, table: pd.DataFrame) -> bool:
    """Whether `X` follows the covariates of a life table row by row, even after a transformer."""
    own = table[covariates_of(table)]
    if own.columns.empty:
        return "covariates" in features.attrs and features.attrs == table.attrs
    ranks, own_ranks = features.rank(), own.rank()
    if shared := [name for name in features if name in own]:
        return bool((ranks[shared].to_numpy() == own_ranks[shared].to_numpy()).all())
    # A column that was scaled, encoded or rotated is linear in these, or else its ranks are.
    design = np.column_stack([np.ones(len(own)), pd.get_dummies(own, dtype=float), own_ranks])
    columns = np.column_stack([features.select_dtypes("number"), ranks]).astype(float)
    if len(design) <= np.linalg.matrix_rank(design) or not np.isfinite(columns).all():
        return False
    left = columns - design @ np.linalg.lstsq(design, columns, rcond=None)[0]
    return bool((left.std(axis=0) < 1e-6 * columns.std(axis=0)).any())


def weighted_table(
    times: Any, scheme: Any, weights: Any, positive: bool, **wanted: Any
) -> tuple[pd.DataFrame, Any]:
    """Do what `table_for` does, with each row of the record taken `weights` times."""
    if weights is None:
        return table_for(times, scheme, positive=positive, **wanted)
    if scheme is not None:
        raise DataError(
            "A scheme counts the units itself, so it takes no sample_weight. Give the record a "
            "column `count` instead."
        )
    check_same_rows({"the record": times, "sample_weight": weights})
    # With positive times the reader would drop survivors at age 0, and so shift the rows.
    columns = read_data(times, {"covariates": (), "cause": False} | wanted, positive=False)
    arrays, counts = dict(columns.arrays), np.asarray(weights, float)
    if counts.shape != arrays["time"].shape:
        raise DataError(
            f"sample_weight needs one count for each of the {len(arrays['time'])} rows; got the "
            f"shape {counts.shape}."
        )
    if not ((counts >= 0) & (counts < 2**53) & (counts == counts.round())).all():
        raise DataError("sample_weight counts units, so it must hold whole numbers from 0 up.")
    if not counts.any():
        raise DataError("Every sample_weight is zero, so there are no units. Give some a count.")
    counts = counts.astype(np.int64)
    arrays["count"] = arrays.get("count", 1) * counts
    if "removed" in arrays:
        arrays["removed"] = arrays["removed"] * counts
    removed = {group: units * counts for group, units in columns.removed_by_group.items()}
    frame = replace(columns, arrays=arrays, removed_by_group=removed).to_frame()
    wanted["covariates"] = list(wanted.get("covariates", ()))
    return table_for(frame, None, positive=positive, **wanted)


def _from_polars(column: Any) -> Any:
    is_category = str(getattr(column, "dtype", "")).startswith(("Categorical", "Enum"))
    return pd.Categorical(column.to_list()) if is_category else np.asarray(column)
