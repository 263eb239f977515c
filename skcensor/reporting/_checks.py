"""What a report says about whether to trust the fit."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator, clone

from skcensor._advice import advise, message_of
from skcensor._typing import Seed
from skcensor._validation import noting_warnings
from skcensor.estimators._internal import LifeTestModel, kind_of, p_in_words
from skcensor.exceptions import SkcensorWarning
from skcensor.families._internal import get_family
from skcensor.inference._internal import SignificanceResult
from skcensor.plotting._internal import has_residuals, has_steps
from skcensor.quantities._internal import ContrastTarget, LifeTarget, Target, evaluate_all
from skcensor.reporting._results import Row
from skcensor.table._internal import has_ages

_RIVALS = ("weibull", "lognormal", "loglogistic", "gamma", "exponential")
# The test of fit refits this many tests, which takes too long for a table with more rows.
_RESAMPLES, _MOST_ROWS = 999, 2000
_DISTANCES = {"ks": "Kolmogorov-Smirnov", "ad": "Anderson-Darling", "cvm": "Cramér-von Mises"}
# A smaller gap in AIC tells no two families apart.
_CLEAR_GAP = 2
# How a test that rejects begins. A report opens with it, and warns of it.
FAILED = "The data speak against"


def check_of_fit(
    model: LifeTestModel, test: SignificanceResult | None, seed: Seed, n_resamples: int | None
) -> str:
    """Return the outcome of a test of fit in words. `test` is one that was run already."""
    if not has_ages(model.table_):
        return "Totals of exposure hold no ages, so they cannot test whether the rate is constant."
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
        f"{verdict}: {p_in_words(test.pvalue)}, by the {_DISTANCES.get(test.name, test.name)} "
        f"distance in {test.n_resamples - test.n_failed:,} simulated tests."
        + (f" Another {test.n_failed:,} gave no estimate." if test.n_failed else "")
    )


def checks_of_stress(model: Any, seed: Seed, n_resamples: int | None = None) -> Iterator[str]:
    """Yield the tests of what carries an accelerated test to normal use, where the data allow."""
    if model._state().structure.covariates is None:
        return
    claims: dict[str, str] = {"relation": "the relation between stress and life"}
    if has_residuals(model) and has_ages(model.table_):
        varies = model._state().structure.covariates.places
        claims["shape"] = (
            f"{'the fitted shapes' if varies else 'one shape'} at all levels of the test"
        )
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
            yield f"{verdict} {claim}: {p_in_words(test.pvalue)}."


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
    figures = ", ".join(f"{name} {aic:,.1f}" for name, aic in ranked.items())
    return f"{verdict}. By AIC, where smaller is better: {figures}."


def checks_of_range(
    model: LifeTestModel, rows: Iterable[Row], reaches: Mapping[str, float]
) -> list[str]:
    """Return which results lie beyond the data, and why. `reaches` gives the age of some more."""
    found: dict[str, list[str]] = {}
    for row in rows:
        if why := _beyond(model, row.target, row.estimate):
            found.setdefault(why, []).append(f"the {row.words}")
    for words, age in reaches.items():
        if age > (longest := model.table_["time"].max()):
            found.setdefault(f"No unit was seen beyond {_time(model, longest)}", []).append(words)
    return [
        f"{why}, so {'this rests' if len(names) == 1 else 'these rest'} on the model and not on "
        f"the data: {'; '.join(names)}."
        for why, names in found.items()
    ]


def _beyond(model: LifeTestModel, target: Target, estimate: float) -> str:
    """Return why the data do not show this quantity by themselves, or "" if they do."""
    fitted = model._state()
    if isinstance(target, ContrastTarget):
        sides = [target.left, target.right]
        return max(map(partial(_beyond, model), sides, evaluate_all(sides, fitted.values)))
    if not isinstance(target, LifeTarget) or target.is_constant:
        return ""
    if has_ages(model.table_) and not has_steps(model.table_):
        return "Only the failures up to a cutoff are known"
    structure, where, kind = fitted.structure, target.condition, kind_of(target)
    group = where.group if structure.sets_groups else None
    who = "No unit" if group is None else f"No unit of group {group}"
    table = structure.table_under(model.table_, replace(where, group=group, cause=None))
    if table is None:
        return f"No unit was tested in {'those conditions' if where.at else 'normal use'}"
    if not has_ages(model.table_):
        return "" if kind in ("mean", "hazard") else "Totals of exposure hold no ages"
    longest, first = table["time"].max(), table["time"][table["event"]].min()
    is_cut_short = not table["event"][table["time"] == longest].all()
    if structure.change_times and where.under == "use" and longest > structure.change_times[0]:
        who, longest, is_cut_short = f"{who} at the first stress", structure.change_times[0], True
    late, early = f"beyond {_time(model, longest)}", f"before {_time(model, first)}"
    if structure.has_own_covariates:
        # Each level has its own times, and a sentence for each would bury the answer.
        who, late, early = f"{who} in the same conditions", "for long enough", "so early"
    age = estimate if kind == "quantile" else float(target.point)
    # A mean, or a share in the long run, needs a test that saw all of life.
    needs_all = kind == "mean" or (kind != "quantile" and age == math.inf)
    if kind == "mean":
        age = estimate + float(target.given or 0)
    elif needs_all:
        age = longest
    if age > longest or (needs_all and is_cut_short):
        return f"{who} was seen {late}"
    if math.isnan(first):
        return f"{who} failed"
    return f"{who} was seen to fail {early}" if age < first else ""


def _time(model: LifeTestModel, time: float) -> str:
    unit, text = model.table_.attrs.get("unit"), f"{float(f'{time:.5g}'):,.12g}"
    return f"{text} {unit}" if unit else f"time {text}"


@contextmanager
def _aside() -> Iterator[None]:
    """The troubles of other fits are not those of the model in the report."""
    with warnings.catch_warnings(), noting_warnings(alone=True):
        warnings.simplefilter("ignore", SkcensorWarning)
        yield
