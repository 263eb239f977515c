"""A pipeline that answers for the model at its end."""

from functools import reduce, wraps
from typing import Any

import numpy as np
import pandas as pd
from sklearn import pipeline

from skcensor._validation import last_step
from skcensor.estimators._features import as_features
from skcensor.exceptions import DataError
from skcensor.quantities._internal import with_at
from skcensor.schemes import Scheme

# These are passed on, as are the predict_* methods and the fitted attributes.
_METHODS = (
    "conf_int",
    "goodness_of_fit",
    "likelihood_ratio_test",
    "level_summary",
    "compare_groups",
    "sample_posterior",
    "summary",
)


class Pipeline(pipeline.Pipeline):
    """scikit-learn's pipeline, with the methods and the results of its last step."""

    def __getattr__(self, name: str) -> Any:
        is_method = name in _METHODS or name.startswith("predict_")
        if name.startswith("_") or not (is_method or name.endswith("_")):
            return object.__getattribute__(self, name)
        last = self.steps[-1][1]
        found = getattr(last if hasattr(last, name) else last_step(last), name)
        if not is_method or not self._transformers():
            return found

        @wraps(found)
        def method(*args: Any, **keywords: Any) -> Any:
            if set(getattr(keywords.get("ages"), "columns", ())) - {"age", "count"}:
                raise DataError(
                    "The covariates in ages would miss the pipeline's transformers. Give plain "
                    "ages, and the covariates in at."
                )
            keywords = {k: with_at(x, self._transformed) for k, x in keywords.items()}
            if keywords.get("at") is not None:
                keywords["at"] = self._transformed(keywords["at"])
            return found(*(with_at(x, self._transformed) for x in args), **keywords)

        return method

    @property
    def predict_proba(self) -> Any:
        """That of a mixture, whose times are no record for a scheme to transform."""
        return self.__getattr__("predict_proba")

    def _transformers(self) -> list[Any]:
        """Return the steps that stand between the user's covariates and the model's."""
        steps = [step for _, step in self.steps[:-1] if hasattr(step, "transform")]
        return [step for step in steps if not isinstance(step, Scheme)]

    def _transformed(self, at: Any) -> Any:
        """Return covariates as they reach the model."""
        steps, is_one = self._transformers(), False
        if isinstance(at, dict | pd.Series):
            names = list(getattr(steps[0], "feature_names_in_", at.keys()))
            if set(at.keys()) != set(names):
                raise DataError(
                    "at goes through the pipeline's transformers, so it needs just the columns "
                    f"of X: {', '.join(names):.300}."
                )
            is_one = not any(np.ndim(at[name]) for name in names)
            at = pd.DataFrame({name: at[name] for name in names}, [0] if is_one else None)
        rows = as_features(reduce(lambda rows, step: step.transform(rows), steps, at))
        rows = rows.set_axis(at.index) if isinstance(at, pd.DataFrame) else rows
        return rows.iloc[0] if is_one else rows


def make_pipeline(*steps: Any, **options: Any) -> pipeline.Pipeline:
    """Chain a scheme, or transformers of the covariates, with a model.

    The pipeline also has the model's `predict_*` methods, `conf_int`, `summary`,
    `sample_posterior`, tests and fitted attributes. `at` goes through the transformers, in a
    method and in a quantity alike.

    Parameters
    ----------
    *steps, **options
        As for scikit-learn's `make_pipeline`.

    Returns
    -------
    Pipeline

    Examples
    --------
    >>> from skcensor import LifetimeModel, make_pipeline
    >>> from skcensor.schemes import TypeII
    >>> pipeline = make_pipeline(TypeII(3, n_units=6), LifetimeModel("exponential"))
    >>> round(pipeline.fit([10, 25, 40]).predict_mean())
    65
    """
    return Pipeline(**pipeline.make_pipeline(*steps, **options).get_params(deep=False))
