"""One data set, by every method under every scheme: the last section of a paper."""

import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from sklearn.base import clone

from skcensor._advice import message_of
from skcensor._typing import Seed
from skcensor._validation import check_level, warn
from skcensor.bayes._internal import Loss, get_loss, has_means
from skcensor.estimators._internal import Approximate
from skcensor.exceptions import DataError, EstimationError, FitWarning, SkcensorWarning
from skcensor.inference._internal import BAYESIAN, likelihood_limits
from skcensor.model_selection._internal import life_table_for
from skcensor.quantities._internal import evaluate_all, resolve
from skcensor.schemes._internal import SeparateDesign, compile_scheme, take_over
from skcensor.study._designs import describe_designs
from skcensor.study._monte_carlo import named_models
from skcensor.study._request import as_list, losses_by_model, methods_by_model, named, suits
from skcensor.study._tables import Tables

_ESTIMATES = ("scheme", "model", "estimator", "quantity", "estimate", "std_error", "posterior_risk")
_INTERVALS = ("scheme", "model", "method", "quantity", "lower", "upper", "length")


@dataclass(frozen=True, eq=False, repr=False)
class DataAnalysis(Tables):
    """What `analyse` returns. It prints, and writes LaTeX, as a `Study` does.

    Attributes
    ----------
    estimates : DataFrame
        A row per `scheme`, `model`, `estimator` and `quantity`, with the `estimate`, its
        `std_error` (for a Bayes estimate, the posterior's standard deviation) and `posterior_risk`.
    intervals : DataFrame
        A row per `scheme`, `model`, `method` and `quantity`, with `lower`, `upper` and `length`.
    level : float
    tables : dict
        The life table under each scheme.
    applied : tuple
        The names of the schemes that were run on a complete sample.
    designs : DataFrame
        As in a `Study`.

    Examples
    --------
    >>> from skcensor.schemes import TypeII
    >>> from skcensor.study import analyse
    >>> real = analyse("exponential", [10, 25, 40, 90], {"early": TypeII(2, n_units=4)})
    >>> real.applied, real.tables["early"]["count"].tolist()
    (('early',), [1, 1, 2])
    """

    estimates: pd.DataFrame
    intervals: pd.DataFrame
    level: float
    tables: dict[Hashable, pd.DataFrame]
    applied: tuple[Hashable, ...]
    designs: pd.DataFrame

    def _title(self) -> str:
        return f"Analysis of one data set. {self._note('intervals')}"

    def _note(self, kind: str) -> str:
        facts = [f"Intervals of level {self.level:g}."] * (kind == "intervals")
        if kind == "estimates" and self.estimates["posterior_risk"].notna().any():
            facts.append("Bayes errors are posterior standard deviations.")
        return " ".join(facts + ["Censored from the complete sample."] * bool(self.applied))

    def _main(self, kind: str, is_journal: bool = False) -> list[str]:
        if kind == "intervals":
            return ["limits", "length"] if is_journal else list(_INTERVALS[4:])
        has_risks = self.estimates["posterior_risk"].notna().any() and not is_journal
        return list(_ESTIMATES[4 : 6 + has_risks])


def analyse(
    models: Any,
    times: Any,
    scheme: Any = None,
    *,
    quantities: Any = None,
    intervals: Any = "auto",
    losses: Any = None,
    level: float = 0.95,
    n_resamples: int = 2000,
    random_state: Seed = 0,
) -> DataAnalysis:
    """Fit every model to a real data set under every scheme, and tabulate the results.

    Parameters
    ----------
    models, quantities, intervals, losses, level
        As for `monte_carlo`, but with `conf_int`'s default interval. The models are not changed.
    times : array-like, DataFrame or dict
        The record of the test, as for `fit`; a dict of records, by the names of the schemes; or the
        lifetimes of all a scheme's units, which its `apply` then censors.
    scheme : Scheme, or a dict or list of them, optional
        None stands for the data as they are, in a dict or a list too.
    n_resamples : int, default 2000
        As for `conf_int`.
    random_state : int, Generator or RandomState, default 0
        For `apply`, and for each model that has no seed of its own.

    Returns
    -------
    DataAnalysis
        With the frames `estimates` and `intervals`, and `to_latex`.

    Warns
    -----
    FitWarning
        If a model has no estimate or no interval under some scheme. Those rows are left out.

    Examples
    --------
    >>> from skcensor.schemes import TypeII
    >>> from skcensor.study import analyse
    >>> real = analyse("exponential", [10, 25, 40], TypeII(3, n_units=6))
    >>> real.estimates[["estimator", "quantity", "estimate", "std_error"]].round(1)
      estimator quantity  estimate  std_error
    0       mle    scale      65.0       37.5
    """
    models, level = named_models(models), check_level(level)
    if scheme is None:
        times, scheme = take_over(times, scheme)
    schemes = named(scheme, "schemes", lambda x: "as recorded" if x is None else repr(x))
    methods, chosen = methods_by_model(intervals, models), losses_by_model(losses, models)
    for name, model in models.items():
        method = model._method()
        if method.name == "spacings" and (chosen[name] or set(methods[name]) & set(BAYESIAN)):
            raise ValueError(
                f"Model {name!r} is fitted by spacings, so it has no Bayes estimates or credible "
                "intervals. Add a Bayesian model, and give intervals as a dict by model."
            )
    wanted = None if quantities is None else as_list(quantities)
    estimates: list[tuple[Any, ...]] = []
    limits: dict[tuple[Any, ...], tuple[float, ...]] = {}
    tables: dict[Hashable, pd.DataFrame] = {}
    designs, applied, troubles = {}, [], list[str]()
    for test, record in _records(times, schemes).items():
        with _naming(f"Scheme {test!r}", troubles):
            if (sample := _complete_sample(models, record, schemes[test])) is not None:
                record = _censored(sample, schemes[test], random_state)
                applied.append(test)
        fits: dict[Hashable, Any] = {}
        for name, model in models.items():
            seed = random_state if model.random_state is None else model.random_state
            with _naming(f"Model {name!r} under scheme {test!r}", troubles):
                fits[name] = clone(model).set_params(random_state=seed).fit(record, schemes[test])
                tables.setdefault(test, fits[name].table_)
                designs[test] = fits[name]._state().design or tables[test]
        for name, own in _quantities(fits, wanted).items():
            where, model = f"Model {name!r} under scheme {test!r}", fits[name]
            with _naming(where, troubles):
                estimates.extend((test, name, *row) for row in _estimates(model, own, chosen[name]))
            for asked in methods[name]:
                with _naming(f"{where}, by {asked}", troubles):
                    options = {"n_resamples": n_resamples, "n_draws": model.n_draws}
                    found = model.conf_int(own, method=asked, level=level, **options)
                    for label, low, high, used in found[["lower", "upper", "method"]].itertuples():
                        limits[test, name, used, label] = low, high, high - low
    if not estimates:
        raise EstimationError(f"No model gives an estimate. {' '.join(troubles[:1])}")
    for trouble in troubles:
        warn(trouble + " Its rows are left out.", FitWarning)
    frames = (
        pd.DataFrame(estimates, columns=_ESTIMATES),
        pd.DataFrame([key + row for key, row in limits.items()], columns=_INTERVALS),
    )
    return DataAnalysis(*frames, level, tables, tuple(applied), describe_designs(designs))


def _records(times: Any, schemes: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    """Return the data for each scheme. A dict is one record, unless it names the schemes."""
    if not isinstance(times, Mapping) or not times.keys() & schemes.keys():
        return dict.fromkeys(schemes, list(times) if isinstance(times, Iterator) else times)
    if times.keys() != schemes.keys():
        raise DataError(
            f"There are records for {list(times)}, and schemes for {list(schemes)}. Give each "
            "scheme its record."
        )
    return {name: times[name] for name in schemes}


def _complete_sample(
    models: Mapping[Hashable, Any], record: Any, scheme: Any
) -> pd.DataFrame | None:
    """Return the lifetimes of all the scheme's units, if the data are those and not its record."""
    # Any other data go to the fit, which says what there is to say about them.
    with suppress(DataError), warnings.catch_warnings(action="ignore"):
        design, table = compile_scheme(scheme), life_table_for(models.values(), record, None)
        if not table["event"].all() or table["count"].sum() != design.n_units:
            return None
        with suppress(DataError):
            life_table_for(models.values(), record, scheme)
            return None
        return table
    return None


def _censored(sample: pd.DataFrame, scheme: Any, seed: Seed) -> pd.DataFrame:
    """Run the test on a complete sample. A failure keeps its cause, in the way it would a group."""
    design = compile_scheme(scheme)
    keys = design.by if isinstance(design, SeparateDesign) else ()
    swap = {} if "group" in sample or "cause" not in sample else {"cause": "group"}
    kept = ("time", "event", "count", "group", "lower", "entry", *keys, *swap)
    if lost := [name for name in sample if name not in kept]:
        raise DataError(
            f"These are the lifetimes of all the units, and the scheme would lose their {lost[0]} "
            "in censoring them. Give the censored record, or for a covariate Separate(..., by=...)."
        )
    table = scheme.apply(sample.rename(columns=swap), seed)
    return table.rename(columns={"group": "cause"}) if swap else table


def _quantities(fits: Mapping[Hashable, Any], wanted: list[Any] | None) -> dict[Hashable, Any]:
    """Give each model the quantities that it has. Every quantity must suit some model."""
    if wanted is None:
        return dict.fromkeys(fits)
    own: dict[Hashable, Any] = {}
    for quantity in wanted:
        errors = {}
        for name, model in fits.items():
            try:
                resolve([quantity], model._state().structure)
                own.setdefault(name, []).append(quantity)
            except ValueError as error:
                errors[name] = error
        for name, why in errors.items():
            if len(errors) == len(fits):
                raise why
            warn(f"Model {name!r} has no row for {quantity!r}. {why}", SkcensorWarning)
    return {name: own[name] for name in fits if name in own}


def _estimates(model: Any, quantities: Any, losses: tuple[Loss, ...]) -> Iterator[tuple[Any, ...]]:
    """Yield the estimator, the quantity, the estimate, its standard error and its risk."""
    fitted = model._state()
    method, targets = fitted.method, resolve(quantities, fitted.structure)
    values = evaluate_all(targets, fitted.values)
    if not method.uses_prior:
        # By the delta method: Wald's limit at Phi(1) is the estimate plus one standard error.
        upper = likelihood_limits("wald", fitted.estimate, targets, ndtr(np.ones(1)))[0, :, 0]
        for target, value, limit in zip(targets, values, upper, strict=True):
            yield method.label(), target.label, value, abs(limit - value), np.nan
    if isinstance(method, Approximate):
        approximation = method.approximate(fitted.likelihood)
        spread = [approximation.estimate(get_loss("squared"), t)[1][0] ** 0.5 for t in targets]
    elif losses:
        posterior = model._posterior(model.n_draws, None)
        spread = posterior.summary(quantities)["sd"].tolist()
    for loss in losses:
        label = method.label(loss) if method.uses_prior else loss.name
        usable = [suits(loss, *pair) for pair in zip(targets, values, strict=True)]
        if not isinstance(method, Approximate):
            found = posterior.estimate([loss], quantities)[["estimate", "risk"]].to_numpy()
        elif any(usable := [x and has_means(loss) for x in usable]):
            some = [target for target, x in zip(targets, usable, strict=True) if x]
            found = np.full((len(targets), 2), np.nan)
            found[usable, 0] = replace(method, loss=loss).estimates(fitted.likelihood, {}, some)
            found[usable, 1] = [approximation.estimate(loss, target)[1][0] for target in some]
        for k, target in enumerate(targets):
            if usable[k]:
                yield label, target.label, found[k, 0], spread[k], found[k, 1]
            else:
                warn(f"The {label} estimate of {target.label} is not defined.", SkcensorWarning)


@contextmanager
def _naming(where: str, troubles: list[str]) -> Iterator[None]:
    """Say where each warning or error arose. The lack of an estimate is only noted."""
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except EstimationError as error:
        troubles.append(f"{where}: " + message_of(error))
    except ValueError as error:
        error.args = (f"{where}: " + message_of(error),)
        raise
    for category, text in dict.fromkeys((x.category, str(x.message)) for x in caught or ()):
        warn(f"{where}: {text}", category)
