"""Intervals, posteriors and prediction bounds from a fitted model."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Array, Seed
from skcensor._validation import check_choice, check_count, check_generator, warn
from skcensor.bayes import Posterior
from skcensor.bayes._internal import credible_limits, hpd_limits, predict_future, predict_withdrawn
from skcensor.estimators._core import Core
from skcensor.estimators._methods import Method
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.inference._internal import (
    BAYESIAN,
    BOOTSTRAPS,
    METHODS,
    Fit,
    check_known_shape,
    chi_square_limits,
    conditional_refusal,
    likelihood_limits,
    report_failures,
    run_bootstrap,
    tail_probabilities,
    takes_conditional,
    warn_if_irregular,
)
from skcensor.likelihoods._internal import Condition
from skcensor.quantities._internal import Target, evaluate_all, resolve


class Uncertainty(Core):
    """The methods that say how sure an answer is."""

    def conf_int(
        self,
        quantities: Any = None,
        *,
        method: str = "auto",
        level: float = 0.95,
        side: str = "two-sided",
        n_resamples: int = 2000,
        n_draws: int = 10_000,
        n_jobs: int | None = None,
        random_state: Seed = None,
        progress: bool | str = "auto",
    ) -> pd.DataFrame:
        """Return confidence or credible intervals.

        Parameters
        ----------
        quantities : str, Quantity or list of them, optional
            Parameter names and objects from `skcensor.quantities`. By default, the parameters.
        method : str, default "auto"
            "wald", "wald-log", "profile", "conditional", "chi-square",
            "bootstrap-percentile", "bootstrap-t",
            "bootstrap-bca", "credible" or "hpd". "auto" is conditional where that applies and
            otherwise profile; after a Bayesian fit it is credible, and after Weibayes chi-square.
        level : float, default 0.95
        side : {"two-sided", "lower", "upper"}, default "two-sided"
            "lower" gives a lower bound, with the edge of the range for `upper`; and the reverse.
        n_resamples : int, default 2000
            The number of bootstrap replicates.
        n_draws : int, default 10_000
            The size of the posterior sample, if the fit has not drawn one already.
        n_jobs : int, optional
            Workers for the bootstrap. The result does not depend on it.
        random_state : int, Generator or RandomState, optional
            By default, the estimator's own.
        progress : bool or "auto", default "auto"
            "auto" shows a bar on a long bootstrap, in a terminal or a notebook.

        Returns
        -------
        DataFrame
            `estimate`, `lower`, `upper` and `method`, with a row per quantity. After a bootstrap,
            ``attrs["n_failed"]`` counts the replicates that gave no estimate, and
            ``attrs["test"]`` says which test was rerun. ``attrs["estimator"]`` names the method
            of `estimate`. Unless that is "mle" or "bayes", a column `estimator` does too.
        """
        fitted = self._state()
        method = check_choice(method, "interval method", METHODS)
        probabilities = tail_probabilities(level, side)
        targets = resolve(quantities, fitted.structure)
        attrs: dict[str, Any] = {}
        estimator, asked = fitted.method, method
        method = estimator.interval if method == "auto" else method

        if method == "chi-square":
            likelihood, design = fitted.likelihood, self._rerun_design()
            check_known_shape("The chi-square interval", fitted.structure, likelihood.sample)
            limits = chi_square_limits(likelihood, design, targets, level, side)[0]
            estimates, attrs["test"] = evaluate_all(targets, fitted.values), design.describe()
        elif method in BAYESIAN:
            if asked == "auto" and random_state is None and self.random_state is None:
                random_state = 0
            posterior = self._posterior(n_draws, random_state)
            limits = _posterior_limits(posterior, targets, method, level, probabilities)
            if fitted.posterior is None:
                estimates = estimator.estimates(fitted.likelihood, fitted.values, targets)
            else:
                estimates = posterior.estimate(self.loss, quantities)["estimate"].to_numpy()
        else:
            fit = fitted.fit_for(method)
            if method == "auto":
                method = "conditional" if takes_conditional(fit.likelihood)[0] else "profile"
            # A sample's estimate means little beside limits that ignore its prior.
            estimator = Method() if estimator.samples else estimator
            held = fitted.estimate or fit
            estimates = evaluate_all(targets, fitted.structure.space.values(held.u[0]))
            warn_if_irregular(fit, method, probabilities)
            if method in BOOTSTRAPS:
                design = self._rerun_design()
                bootstrap = run_bootstrap(
                    fit,
                    design,
                    _check_resamples(n_resamples, probabilities),
                    self._generator(random_state),
                    with_score=method == "bootstrap-bca",
                    estimator=estimator.fit_batch if fit is fitted.estimate else None,
                    n_jobs=n_jobs,
                    progress=progress,
                )
                report_failures(bootstrap.n_failed, n_resamples)
                attrs.update(n_failed=bootstrap.n_failed, test=design.describe())
                with np.errstate(all="ignore"):
                    limits = bootstrap.limits(method, targets, probabilities)[0]
            else:
                _check_applies(method, fit)
                limits = likelihood_limits(method, fit, targets, probabilities)[0]
        frame = _interval_frame(targets, estimates, limits, method, side)
        frame.attrs.update(attrs, estimator=estimator.name)
        if estimator.name not in ("mle", "bayes"):
            frame["estimator"] = estimator.label()
        return frame

    def sample_posterior(
        self,
        n_draws: int = 10_000,
        *,
        prior: Mapping[str, Any] | None = None,
        sampler: Any = "auto",
        n_chains: int = 4,
        random_state: Seed = None,
    ) -> Posterior:
        """Draw from the posterior of the fitted data. The estimator stays as it was.

        Parameters
        ----------
        n_draws : int, default 10_000
            In all, over the chains.
        prior : dict, optional
            From parameter to prior; those left out get the defaults. By default, the estimator's.
        sampler : {"auto", "independence", "metropolis", "importance"} or Metropolis
        n_chains : int, default 4
        random_state : int, Generator or RandomState, optional
            By default, the estimator's own.

        Returns
        -------
        Posterior
        """
        prior = self.prior if prior is None else prior
        likelihood = self._state().likelihood
        return self._sample(likelihood, prior, sampler, n_draws, n_chains, random_state)

    def predict_withdrawn(
        self, *, orders: Any = None, level: float = 0.95, random_state: Seed = None
    ) -> pd.DataFrame:
        """Bound the failures that were not seen, among the units withdrawn at each time.

        Parameters
        ----------
        orders : int or list of int, optional
            Which failures, counted from 1 within each batch of withdrawn units.
        level : float, default 0.95
        random_state : int, Generator or RandomState, optional
            After a fit by maximum likelihood, seeds the posterior that the bounds need.

        Returns
        -------
        DataFrame
            `median`, `lower` and `upper`, by time of withdrawal and order.
        """
        posterior = self._posterior(self.n_draws, random_state)
        return predict_withdrawn(posterior, self.table_, orders, level)

    def predict_future(
        self,
        n_units: int,
        *,
        orders: Any = None,
        level: float = 0.95,
        group: Hashable | None = None,
        under: str = "use",
        at: Any = None,
        cause: Any = None,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Bound the k-th failure in a new sample of `n_units`.

        `orders`, `level` and `random_state` are as for `predict_withdrawn`, and the
        other keywords as for `predict_survival`.

        Returns
        -------
        DataFrame
            `median`, `lower` and `upper`, by order.
        """
        asked = self._state().structure.conditions(Condition(group, under, at, cause))
        posterior = self._posterior(self.n_draws, random_state)
        return predict_future(posterior, n_units, orders, level, asked)

    def _posterior(self, n_draws: int, random_state: Seed) -> Posterior:
        posterior = self._state().posterior
        if posterior is not None:
            return posterior
        return self.sample_posterior(n_draws, sampler=self.sampler, random_state=random_state)

    def _generator(self, random_state: Seed) -> np.random.Generator:
        return check_generator(self.random_state if random_state is None else random_state)


def _check_resamples(n_resamples: int, probabilities: Array) -> int:
    needed = int(np.ceil(1 / np.minimum(probabilities, 1 - probabilities).min() - 1 - 1e-9))
    if check_count(n_resamples, "n_resamples") < needed:
        warn(
            f"With {n_resamples} replicates the limits are just the extreme ones, and too "
            "narrow for this level. Raise " + argument("n_resamples") + f" well above {needed}.",
            FitWarning,
        )
    return n_resamples


def _check_applies(method: str, fit: Fit) -> None:
    sample = fit.likelihood.sample
    if method != "conditional" or conditional_refusal(fit.structure, sample) is not None:
        return
    if sample.groups[0].n_failure_times()[0] < len(fit.structure.space):
        raise EstimationError(
            "There is no conditional interval: it needs two distinct failure times. Use "
            + advise("method", "profile")
            + "."
        )


def _posterior_limits(
    posterior: Posterior, targets: list[Target], method: str, level: float, probabilities: Array
) -> Array:
    posterior._check_resolves(level)
    draws = evaluate_all(targets, posterior._values).T
    weights = None if posterior.weights is None else np.asarray(posterior.weights)
    if method == "credible":
        return credible_limits(draws, weights, probabilities).T
    if len(probabilities) == 1:
        raise ValueError(
            "An HPD interval has two sides. For one, use " + advise("method", "credible") + "."
        )
    return hpd_limits(draws, weights, level).T


def _interval_frame(
    targets: list[Target], estimates: Array, limits: Array, method: str, side: str
) -> pd.DataFrame:
    edges = np.array([(target.lower, target.upper) for target in targets]).reshape(-1, 2)
    # Such as the survival at time 0, which is 1 whatever the parameters are.
    certain = np.isnan(limits) & np.array([t.is_constant for t in targets], bool)[:, None]
    limits = np.where(certain, estimates[:, None], limits)
    lost = [t.label for t, row in zip(targets, limits, strict=True) if np.isnan(row).any()]
    if lost:
        warn(
            f"The {method} method found no limit for {', '.join(lost)}, so it is NaN. That"
            " happens where a quantity is infinite or not smooth near the estimate, or "
            "the likelihood is very flat. Try " + advise("method", "credible") + ".",
            FitWarning,
        )
    lower = edges[:, 0] if side == "upper" else limits[:, 0]
    upper = edges[:, 1] if side == "lower" else limits[:, -1]
    return pd.DataFrame(
        {"estimate": estimates, "lower": lower, "upper": upper, "method": method},
        pd.Index([target.label for target in targets], name="quantity"),
    )
