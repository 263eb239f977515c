"""What a report says about whether to trust the fit."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator, clone

from skcensor._advice import advise, message_of
from skcensor._typing import Seed
from skcensor._validation import noting_warnings
from skcensor.estimators._internal import LifeTestModel
from skcensor.exceptions import SkcensorWarning
from skcensor.families._internal import get_family
from skcensor.inference._internal import SignificanceResult
from skcensor.plotting._internal import has_residuals

_RIVALS = ("weibull", "lognormal", "loglogistic", "gamma", "exponential")
# The test of fit refits this many tests, which takes too long for a table with more rows.
_RESAMPLES, _MOST_ROWS = 999, 2000
# A smaller gap in AIC tells no two families apart.
_CLEAR_GAP = 2
# How a test that rejects begins. A report repeats it among the warnings.
FAILED = "The data speak against"


def check_of_fit(
    model: LifeTestModel, test: SignificanceResult | None, seed: Seed, n_resamples: int | None
) -> str:
    """Return the outcome of a test of fit in words. `test` is one that was run already."""
    if not model.table_["event"].any():
        return "With no failures, the data cannot test the model or its shape."
    if test is None and len(model.table_) > _MOST_ROWS:
        way = advise("statistic", python="goodness_of_fit()")
        return "The fit was not tested, as that is slow for so long a table. Ask with " + way + "."
    try:
        with _aside():
            test = test or model.goodness_of_fit(
                n_resamples=n_resamples or _RESAMPLES, random_state=seed
            )
    except ValueError as error:
        return "The fit was not tested. " + message_of(error)
    verdict = (
        f"{FAILED} this model"
        if test.pvalue < 0.05
        else "The test of fit finds nothing against this model, which does not prove it"
    )
    return (
        f"{verdict}: p = {test.pvalue:.2g}, by the {test.name} distance in "
        f"{test.n_resamples - test.n_failed:,} simulated tests."
        + (f" Another {test.n_failed:,} gave no estimate." if test.n_failed else "")
    )


def checks_of_stress(model: Any, seed: Seed, n_resamples: int | None = None) -> Iterator[str]:
    """Yield the tests of what carries an accelerated test to normal use, where the data allow."""
    if model._state().structure.covariates is None:
        return
    claims: dict[str, str] = {"relation": "the relation between stress and life"}
    if has_residuals(model):
        claims["shape"] = "one shape at all levels of the test"
    for assumption, claim in claims.items():
        try:
            with _aside():
                test = model.likelihood_ratio_test(assumption=assumption)
                # The chi-squared law rejects too often, so only a rejection needs simulating.
                if test.pvalue < 0.05 and len(model.table_) <= _MOST_ROWS:
                    test = model.likelihood_ratio_test(
                        assumption=assumption,
                        n_resamples=n_resamples or _RESAMPLES,
                        random_state=seed,
                    )
        except ValueError:
            yield f"These data give no test of {claim}."
        else:
            verdict = FAILED if test.pvalue < 0.05 else "The data do not speak against"
            yield f"{verdict} {claim}: p = {test.pvalue:.2g}."


def check_of_family(model: LifeTestModel) -> str:
    """Return how the usual families compare with the model's own, or "" if they cannot."""
    # A model that holds another has its family further in.
    keys = [
        key
        for key, value in model.get_params().items()
        if key.rpartition("__")[2] == "family" and not isinstance(value, BaseEstimator | Mapping)
    ]
    if not keys or model._state().structure.space.fixed:
        return ""
    own, scores = get_family(model.get_params()[keys[0]]), {}
    for name, family in {**dict(zip(_RIVALS, _RIVALS, strict=True)), own.name: own}.items():
        rival = clone(model).set_params(
            method="mle", prior=None, loss="squared", criterion="likelihood", **{keys[0]: family}
        )
        with suppress(ValueError), _aside():
            scores[name] = rival.fit(model.table_).aic_
    if own.name not in scores or len(scores) < 2:
        return ""
    ranked = pd.Series(scores).sort_values(kind="stable")
    verdict = (
        f"The {ranked.index[0]} family fits better than this one"
        if ranked[own.name] > ranked.iloc[0] + _CLEAR_GAP
        else "None of the usual families fits clearly better"
    )
    figures = ", ".join(f"{name} {aic:.1f}" for name, aic in ranked.items())
    return f"{verdict}. By AIC, where smaller is better: {figures}."


def check_of_range(model: LifeTestModel, lives: pd.Series) -> str:
    """Return which of these estimated lives lie beyond the data, or "" if none does."""
    longest = model.table_["time"].max()
    if not (beyond := list(lives.index[lives > longest])):
        return ""
    return (
        f"No unit was seen beyond time {longest:.5g}, so these rest on the model and not on the "
        f"data: {', '.join(beyond)}."
    )


@contextmanager
def _aside() -> Iterator[None]:
    """The troubles of other fits are not those of the model in the report."""
    with warnings.catch_warnings(), noting_warnings(alone=True):
        warnings.simplefilter("ignore", SkcensorWarning)
        yield
