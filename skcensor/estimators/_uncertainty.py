"""Intervals, posteriors and prediction bounds from a fitted model."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Array, Seed
from skcensor._validation import warn
from skcensor.bayes import Posterior
from skcensor.bayes._internal import predict_future, predict_test, predict_withdrawn
from skcensor.estimators._limits import Effort, Limits
from skcensor.estimators._methods import Method
from skcensor.estimators._stresses import doubt_fractions
from skcensor.estimators._totals import refuse_totals
from skcensor.exceptions import FitWarning
from skcensor.inference._internal import (
    BAYESIAN,
)
from skcensor.likelihoods._internal import Condition
from skcensor.quantities._internal import Target, conditions_of, evaluate_all, resolve
from skcensor.schemes import Scheme
from skcensor.schemes._internal import compile_scheme


class Uncertainty(Limits):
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
            Parameter names, names such as "B10" or "MTTF", and objects from
            `skcensor.quantities`. By default, the parameters.
        method : str, default "auto"
            "r-star", "calibrated", "conditional", "profile", "wald", "wald-log", "chi-square",
            "bootstrap-percentile", "bootstrap-t", "bootstrap-bca", "credible" or "hpd". "auto"
            picks one whose limits each hold by themselves; the `method` column says which.
        level : float, default 0.95
        side : {"two-sided", "lower", "upper"}, default "two-sided"
            "lower" gives a lower bound, with the edge of the range for `upper`; and the reverse.
        n_resamples : int, default 2000
            The number of simulated tests, for the bootstrap or for each calibrated limit.
            "r-star" needs only a few hundred, and sets its own number.
        n_draws : int, default 10_000
            The size of the posterior sample, if the fit has not drawn one already.
        n_jobs : int, optional
            Workers for the simulation. The result does not depend on it.
        random_state : int, Generator or RandomState, optional
            By default, the estimator's own. With neither, "auto", "r-star" and "calibrated" use a
            fixed seed, so the same data give the same limits.
        progress : bool or "auto", default "auto"
            "auto" shows a bar on a long simulation, in a terminal or a notebook.

        Returns
        -------
        DataFrame
            `estimate`, `lower`, `upper` and `method`, with a row per quantity. After a bootstrap,
            ``attrs["n_failed"]`` counts the replicates that gave no estimate. ``attrs["test"]``
            says which test a method reran. ``attrs["estimator"]`` names the method
            of `estimate`. Unless that is "mle" or "bayes", a column `estimator` does too.

        See Also
        --------
        summary : The same, with the facts of the fit.
        skcensor.plotting.plot_intervals : Compares the methods.
        skcensor.study.monte_carlo : Measures their coverage for your test.

        References
        ----------
        Hassan, A. S., Elsherpieny, E. A. and Aghel, W. E. (2023). Statistical inference of the Burr
        Type III distribution under joint progressively Type-II censoring. It applies the Wald,
        percentile, bootstrap-t and credible intervals.
        """
        fitted = self._state()
        targets = resolve(quantities, fitted.structure)
        effort = Effort(n_resamples, n_draws, n_jobs, random_state, progress)
        method, limits, attrs = self._limits(targets, method, level, side, effort)
        estimator = fitted.method
        if method in BAYESIAN and fitted.posterior is not None:
            estimates = fitted.posterior.estimate(self.loss, quantities)["estimate"].to_numpy()
        elif method in BAYESIAN:
            estimates = estimator.estimates(fitted.likelihood, fitted.values, targets)
        elif estimator.samples and method != "chi-square":
            # A sample's estimate means little beside limits that ignore its prior.
            values = fitted.structure.space.values(fitted.maximum_likelihood().u[0])
            estimator, estimates = Method(), evaluate_all(targets, values)
        else:
            estimates = evaluate_all(targets, fitted.values)
        frame = _interval_frame(targets, estimates, limits, method, side)
        frame["method"] = attrs.pop("methods", method)
        frame.attrs.update(attrs, estimator=estimator.name)
        if estimator.name not in ("mle", "bayes"):
            frame["estimator"] = estimator.label()
        return frame

    def sample_posterior(
        self,
        n_draws: int = 10_000,
        *,
        prior: Any = None,
        sampler: Any = "auto",
        n_chains: int = 4,
        random_state: Seed = None,
    ) -> Posterior:
        """Draw from the posterior of the fitted data. The estimator stays as it was.

        Parameters
        ----------
        n_draws : int, default 10_000
            In all, over the chains.
        prior : dict, JointPrior or "jeffreys", optional
            From parameter to prior; those left out get the defaults. By default, the estimator's.
        sampler : {"auto", "independence", "metropolis", "importance"} or Metropolis
        n_chains : int, default 4
        random_state : int, Generator or RandomState, optional
            By default, the estimator's own.

        Returns
        -------
        Posterior

        See Also
        --------
        skcensor.bayes.Posterior : Estimates, intervals and diagnostics from the draws.
        skcensor.plotting.plot_posterior : Draws the chains and the densities.

        References
        ----------
        Pandey, R., Srivastava, P. and Shukla, S. (2024). Estimation for the length biased
        log-logistic model under adaptive progressive Type II censoring.
        """
        prior = self._prior_for_test(prior)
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

        See Also
        --------
        predict_future : The same for new units.
        predict_failures : How many will fail within a time.

        References
        ----------
        Prakash, G. (2021). Bound lengths for Type-I progressive hybrid Burr Type-XII censored data
        under SS-PALT.
        """
        posterior = self._posterior(self.n_draws, random_state)
        refuse_totals(self.table_, "the lives of survivors", "Use predict_future.")
        return predict_withdrawn(posterior, self.table_, orders, level)

    def predict_future(
        self,
        n_units: int | Scheme,
        *,
        orders: Any = None,
        level: float = 0.95,
        group: Hashable | None = None,
        under: str = "use",
        at: Any = None,
        cause: Any = None,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Bound the k-th failure in a new sample of `n_units`, or in a future test under a scheme.

        `orders`, `level` and `random_state` are as for `predict_withdrawn`, and the
        other keywords as for `predict_survival`. A scheme's bounds are simulated, with a fixed
        seed if there is no other.

        Returns
        -------
        DataFrame
            `median`, `lower` and `upper`, by order. Under a scheme, `chance_seen` is the chance
            that the failure comes before the test ends. One that does not counts as infinite.

        See Also
        --------
        predict_withdrawn : The same for the units that left this test.
        """
        condition = Condition(group, under, at, cause)
        if isinstance(n_units, Scheme):
            seed = 0 if random_state is None and self.random_state is None else random_state
            design, posterior = compile_scheme(n_units), self._posterior(self.n_draws, seed)
            # A stream of its own, since the same seed may have drawn the posterior.
            rng = np.random.default_rng(self._generator(seed).integers(2**63))
            return predict_test(posterior, design, orders, level, condition, rng)
        asked = conditions_of(self._state().structure, condition)
        doubt_fractions(self._state().structure, asked.each)
        posterior = self._posterior(self.n_draws, random_state)
        return predict_future(posterior, n_units, orders, level, asked)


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
            f"The {method} method found no limit for {', '.join(dict.fromkeys(lost))}, so it is "
            "NaN. That happens where a quantity is infinite or not smooth near the estimate, or "
            "the likelihood is very flat. Try " + advise("method", "credible") + ".",
            FitWarning,
        )
    lower = edges[:, 0] if side == "upper" else limits[:, 0]
    upper = edges[:, 1] if side == "lower" else limits[:, -1]
    return pd.DataFrame(
        {"estimate": estimates, "lower": lower, "upper": upper, "method": method},
        pd.Index([target.label for target in targets], name="quantity"),
    )
