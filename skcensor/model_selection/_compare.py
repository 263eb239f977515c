"""Models side by side, by their information criteria."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from skcensor._advice import advise, message_of
from skcensor._typing import Seed
from skcensor._validation import check_choice, warn
from skcensor.estimators._internal import LifeTestModel, LifetimeModel, is_outcome
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.families._internal import get_family
from skcensor.inference._internal import STATISTICS
from skcensor.model_selection._comparison import Comparison
from skcensor.quantities._internal import as_list
from skcensor.schemes._internal import table_for, take_over

_CRITERIA = ("aic", "aicc", "bic")


def compare(
    models: Any,
    times: Any,
    scheme: Any = None,
    *,
    criterion: str = "aic",
    statistics: Any = None,
    n_resamples: int = 2000,
    random_state: Seed = None,
) -> pd.DataFrame:
    """Fit several models to one test by maximum likelihood, and rank them.

    Parameters
    ----------
    models : list or dict
        Families, their names, or estimators, which are left as they are. A prior is not used.
        The keys of a dict name the rows.
    times, scheme
        As for a model's `fit`.
    criterion : {"aic", "aicc", "bic"}, default="aic"
        What orders the rows and gives the weights.
    statistics : str or list of str, optional
        Tests of fit, from "ks", "ad" and "cvm". Each adds a column, and one such as ``ks_pvalue``.
        With any list, even an empty one, the result is a `Comparison`, which writes a LaTeX table.
    n_resamples, random_state
        As for a model's `goodness_of_fit`.

    Returns
    -------
    DataFrame
        A row per model, best first: ``n_params``, ``log_likelihood``, ``aic``, ``aicc``, ``bic``,
        the Akaike ``weight``, and ``reason``. A model that cannot be fitted comes last, with
        missing figures, and ``reason`` says why; for the others it is empty.

    Examples
    --------
    >>> from skcensor.datasets import load_fly_ash_bricks
    >>> bricks = load_fly_ash_bricks().times
    >>> compare(["logistic", "loglogistic"], bricks)[["aic", "weight"]].round(2)
                    aic  weight
    model
    loglogistic  182.27    0.85
    logistic     185.74    0.15
    """
    check_choice(criterion, "criterion", _CRITERIA)
    asked = dict.fromkeys(check_choice(x, "statistic", STATISTICS) for x in as_list(statistics))
    named = _named(models)
    # A fault in the record is the caller's to mend, and no reason for one model's failure.
    times = list(times) if isinstance(times, Iterator) else times
    times, scheme = take_over(times, scheme)
    table = life_table_for(named.values(), times, scheme)
    rows = [_row(model, times, scheme) for model in named.values()]
    frame = pd.DataFrame(
        rows,
        index=pd.Index(list(named), name="model", tupleize_cols=False),
        columns=["n_params", "log_likelihood", *_CRITERIA, "weight", "reason"],
    )
    # As objects, the reasons keep their advice.
    frame["reason"] = pd.Series([row["reason"] for row in rows], frame.index, object)
    score = frame[criterion].astype(float)
    support = np.exp((score.min() - score) / 2)
    frame = frame.assign(n_params=frame["n_params"].astype("Int64"), weight=support / support.sum())
    _warn_of_labels(named.values(), table)
    if statistics is not None:
        frame = Comparison(frame)
    for statistic in asked:
        tests = [_test(*pair, statistic, n_resamples, random_state) for pair in named.items()]
        for column, values in zip(
            (statistic, f"{statistic}_pvalue"), np.transpose(tests), strict=True
        ):
            frame.insert(len(frame.columns) - 1, column, values)
        frame.attrs["n_resamples"] = n_resamples
    return frame.sort_values(criterion, kind="stable")


def _test(
    name: Any, model: Any, statistic: str, n_resamples: int, seed: Seed
) -> tuple[float, float]:
    """Return a model's statistic and its p-value, which are missing if it has no fit or test."""
    if hasattr(model, "params_"):
        try:
            result = model.goodness_of_fit(statistic, n_resamples=n_resamples, random_state=seed)
            return result.statistic, result.pvalue
        except (DataError, EstimationError) as error:
            warn(f"Model {name!r} has no {statistic} test. " + message_of(error), FitWarning)
    return np.nan, np.nan


def life_table_for(models: Iterable[Any], times: Any, scheme: Any) -> pd.DataFrame:
    """Read a record as `fit` does. Times may be negative if any of the models allows it."""
    models = list(models)
    if is_outcome(scheme):
        return models[0]._table_for(times, scheme)[0]
    positive = all(model._get_family().positive for model in models)
    wanted = [model._columns_in(times, False) for model in models]
    covariates = list(dict.fromkeys(name for w in wanted for name in w.get("covariates", ())))
    cause = any(columns.get("cause") for columns in wanted)
    return table_for(times, scheme, positive=positive, covariates=covariates, cause=cause)[0]


def _row(model: Any, times: Any, scheme: Any) -> dict[str, Any]:
    try:
        model.fit(times, scheme)
    except (DataError, EstimationError) as error:
        return {"reason": message_of(error)}
    figures = {name: getattr(model, f"{name}_") for name in ("log_likelihood", *_CRITERIA)}
    return {"n_params": len(model.params_), **figures, "reason": ""}


def _named(models: Any) -> dict[Any, Any]:
    if isinstance(models, Mapping):
        named = {name: _unfitted(model) for name, model in models.items()}
    else:
        listed = [models] if isinstance(models, str) or not isinstance(models, Iterable) else models
        named, seen = {}, Counter[str]()
        for model in listed:
            name = _name(model)
            seen[name] += 1
            named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = _unfitted(model)
    if not named:
        raise ValueError("compare needs at least one model, such as ['loglogistic', 'weibull'].")
    return named


def _name(model: Any) -> str:
    if not isinstance(model, BaseEstimator):
        return get_family(model).name
    return " ".join(repr(model).split())


def _unfitted(model: Any) -> Any:
    if not isinstance(model, BaseEstimator):
        return LifetimeModel(get_family(model))
    if not isinstance(model, LifeTestModel):
        raise ValueError(
            f"compare takes families and models; got {type(model).__name__}. Of a pipeline give "
            "the last step, pipeline[-1], and pass the scheme to compare(models, times, scheme)."
        )
    if model.method not in ("auto", "mle", "bayes"):
        warn(
            "Information criteria belong to the maximum of the likelihood, so compare does not use "
            + advise("method", model.method)
            + ". Leave it out.",
            FitWarning,
        )
    return clone(model).set_params(method="mle", prior=None, loss="squared", criterion="likelihood")


def _warn_of_labels(models: Iterable[Any], table: pd.DataFrame) -> None:
    structures = [model._state().structure for model in models if hasattr(model, "params_")]
    if len({bool(structure.causes) for structure in structures}) == 2:
        warn(
            "A competing-risks likelihood includes the chance of each failure's cause, and the "
            "other models' does not, so their criteria cannot be compared. Compare "
            "competing-risks models with each other.",
            FitWarning,
        )
    mixtures = {structure.mixture is not None for structure in structures}
    if len(mixtures) == 2 and "group" in table:
        warn(
            "A mixture's likelihood includes the chance of each unit's group, and the other "
            "models' does not, so their criteria cannot be compared. Drop the group column, or "
            "compare mixtures with mixtures.",
            FitWarning,
        )
