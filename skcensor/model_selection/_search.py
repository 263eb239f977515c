"""A grid search over hyperpriors."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.model_selection import GridSearchCV, ParameterGrid
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from skcensor._advice import advise
from skcensor._typing import Seed
from skcensor._validation import check_choice, check_generator, warn
from skcensor.bayes._internal import for_test
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.model_selection._split import LifeTestKFold
from skcensor.schemes._internal import take_over
from skcensor.table import to_units


def _of_best(name: str) -> Callable[..., Any]:
    def method(self: PriorSearchCV, *args: Any, **kwargs: Any) -> Any:
        check_is_fitted(self)
        return getattr(self.best_estimator_, name)(*args, **kwargs)

    method.__name__ = name
    method.__doc__ = f"Call ``{name}`` on the best estimator."
    return method


class PriorSearchCV(MetaEstimatorMixin, BaseEstimator):
    """Choose hyperpriors from a grid, by cross-validation or by the evidence.

    This is scikit-learn's `GridSearchCV`, run on the life table of the test, with one seed for
    all candidates, so that sampling noise does not pick the winner.

    Parameters
    ----------
    estimator : estimator
        A model with a prior. It is left as it is.
    param_grid : dict or list of dicts
        As for `GridSearchCV`, with keys such as ``"prior__shape__rate"``, ``"prior__shape"`` or
        ``"prior"``; and ``"prior__shape__rate__high"`` where the rate has a prior of its own.
    criterion : {"cv", "evidence"}, default="cv"
        The mean log predictive density of held-out units, or the log marginal likelihood of the
        whole test. The evidence needs a proper prior on every parameter.
    cv : int or splitter, default=5
        The folds of a `LifeTestKFold`. Any other splitter is given ``to_units(table)``.
    n_jobs : int, optional
        Candidates and folds to fit at once.
    error_score : "raise" or float, default="raise"
        The score of a candidate that cannot be fitted.
    random_state : int, Generator or RandomState, optional
        By default that of the estimator.

    Attributes
    ----------
    best_estimator_ : estimator
        The best candidate, fitted to the whole test.
    best_params_, best_score_, best_index_, cv_results_, n_splits_
        As in `GridSearchCV`.

    See Also
    --------
    LifeTestKFold : The folds, for scikit-learn's own searches.
    compare : Ranks families, and not priors.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> from skcensor.bayes import GammaPrior
    >>> model = LifetimeModel("exponential", prior={"scale": GammaPrior(4, 1)}, random_state=0)
    >>> grid = {"prior__scale__rate": [0.03, 0.3, 3]}
    >>> PriorSearchCV(model, grid, criterion="evidence").fit([3, 5, 8, 13, 21, 34]).best_params_
    {'prior__scale__rate': 0.3}
    """

    # scikit-learn takes any argument not named X or y for metadata. And a pipeline with routing
    # on offers sample_weight=None to `score`, which must be known here to be declined.
    __metadata_request__fit: ClassVar = {"times": UNUSED, "scheme": UNUSED}
    __metadata_request__score: ClassVar = {"sample_weight": None}

    def __init__(
        self,
        estimator: Any,
        param_grid: Any,
        *,
        criterion: str = "cv",
        cv: Any = 5,
        n_jobs: int | None = None,
        error_score: str | float = "raise",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.param_grid = param_grid
        self.criterion = criterion
        self.cv = cv
        self.n_jobs = n_jobs
        self.error_score = error_score
        self.random_state = random_state

    def fit(self, times: Any, scheme: Any = None) -> PriorSearchCV:
        """Score every candidate, and fit the best. The arguments are those of a model's `fit`."""
        check_choice(self.criterion, "criterion", ("cv", "evidence"))
        if not hasattr(self.estimator, "prior"):
            raise ValueError(
                "PriorSearchCV needs a model such as LifetimeModel; got "
                f"{type(self.estimator).__name__}. Of a pipeline give the last step, pipeline[-1]. "
                "A scheme goes to fit(times, scheme), or before the search in a pipeline."
            )
        if self.criterion == "evidence" and self.cv not in (5, None):
            warn(
                "The evidence is that of the whole test, so cv is not used. Leave it out.",
                FitWarning,
            )
        times, scheme = take_over(times, scheme)
        model = clone(self.estimator).set_params(random_state=self._seed())
        table, splits = self._splits(model._table_for(times, scheme)[0])

        def whole(prior: Any) -> Any:
            """Return the prior of the whole test, of whose scheme a fold knows nothing."""
            return for_test(prior, *model._read(times, scheme)[1:]) if type(prior) is str else prior

        grids = [
            {key: [*map(whole, x)] if key == "prior" else x for key, x in grid.items()}
            for grid in ParameterGrid(self.param_grid).param_grid
        ]
        search = GridSearchCV(
            clone(model).set_params(prior=whole(model.prior)),
            grids,
            scoring=_log_evidence if self.criterion == "evidence" else None,
            cv=splits,
            n_jobs=self.n_jobs,
            refit=False,
            error_score=self.error_score,
        ).fit(table)
        if not np.isfinite(search.best_score_):
            raise EstimationError("No candidate has a finite score, so none can be chosen.")
        _warn_of_ties(search.cv_results_)
        # The last fit takes the scheme, which the bootstrap needs and the table does not hold.
        found = {k: str(x) if isinstance(x, str) else x for k, x in search.best_params_.items()}
        best = model.set_params(**clone(found, safe=False))
        self.best_estimator_ = best.fit(times, scheme)
        self.best_params_ = found
        self.best_score_ = search.best_score_
        self.best_index_ = search.best_index_
        self.cv_results_ = search.cv_results_
        self.n_splits_ = search.n_splits_
        return self

    predict_survival = _of_best("predict_survival")
    predict_hazard = _of_best("predict_hazard")
    predict_cumulative_hazard = _of_best("predict_cumulative_hazard")
    predict_density = _of_best("predict_density")
    predict_quantile = _of_best("predict_quantile")
    predict_mean = _of_best("predict_mean")
    predict_withdrawn = _of_best("predict_withdrawn")
    predict_future = _of_best("predict_future")
    predict_failures = _of_best("predict_failures")
    predict_returns = _of_best("predict_returns")
    conf_int = _of_best("conf_int")
    sample_posterior = _of_best("sample_posterior")
    score = _of_best("score")
    summary = _of_best("summary")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(self.estimator).input_tags
        return tags

    def _seed(self) -> int:
        seed = self.random_state
        if seed is None:
            seed = clone(self.estimator).random_state
        rng = check_generator(seed)
        return int(seed if isinstance(seed, numbers.Integral) else rng.integers(2**32))

    def _splits(self, table: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
        if self.criterion == "evidence":
            rows = np.arange(len(table))
            return table, [(rows, rows)]
        cv = LifeTestKFold(int(self.cv)) if isinstance(self.cv, numbers.Integral) else self.cv
        cv = LifeTestKFold() if cv is None else cv
        return cv._split_units(table) if isinstance(cv, LifeTestKFold) else (to_units(table), cv)


def _warn_of_ties(results: dict[str, Any]) -> None:
    """Name each setting that the grid varies, and that never moves the score."""
    settings = pd.DataFrame([{k: repr(x) for k, x in one.items()} for one in results["params"]])
    settings, scores = settings.fillna(""), pd.Series(results["mean_test_score"])
    for name in settings:
        others = settings.drop(columns=name).assign(_="").sum(axis=1)
        varies = settings[name].groupby(others).transform("nunique") > 1
        moves = (scores - scores.groupby(others).transform("first"))[varies]
        if len(moves) and (moves.abs() <= 1e-12 * scores[varies].abs()).all():
            warn(
                f"The score does not depend on {name}, so its best value is just the first. The "
                "score judges the posterior, and not the estimate that a loss takes from it. Take "
                f"{name} out of the grid; skcensor.study.monte_carlo compares losses.",
                FitWarning,
            )


def _log_evidence(estimator: Any, table: pd.DataFrame, y: None = None) -> float:
    evidence = estimator.posterior_.log_evidence if hasattr(estimator, "posterior_") else None
    if estimator.criterion == "spacings":
        raise ValueError(
            "A posterior on the spacings has no evidence, as they are no density of the data. "
            "Search with " + advise("criterion", "cv") + "."
        )
    if evidence is None:
        raise ValueError(
            advise("criterion", "evidence") + " needs a Bayesian fit with a proper prior on every "
            f"parameter ({', '.join(estimator.params_.index)}). Give each one, or use "
            + advise("criterion", "cv")
            + "."
        )
    return evidence
