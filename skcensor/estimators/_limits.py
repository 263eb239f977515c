"""The limits of a fitted model by any method, for intervals, summaries and bands alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skcensor._advice import advise, argument
from skcensor._parallel import draw_entropy
from skcensor._typing import Array, Seed
from skcensor._validation import check_choice, check_count, check_generator, warn
from skcensor.bayes import Posterior
from skcensor.bayes._internal import credible_limits, hpd_limits
from skcensor.estimators._core import Core
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.inference._internal import (
    BAYESIAN,
    BOOTSTRAPS,
    METHODS,
    Fit,
    Reruns,
    calibrated_limits,
    check_known_shape,
    check_resolves,
    chi_square_limits,
    conditional_refusal,
    default_methods,
    likelihood_limits,
    report_failures,
    run_bootstrap,
    tail_probabilities,
    warn_if_irregular,
    warn_if_scarce,
)
from skcensor.quantities._internal import Target, evaluate_all


@dataclass(frozen=True)
class Effort:
    """How the methods that draw random numbers go about it. `n_knots` is for a band."""

    n_resamples: int = 2000
    n_draws: int = 10_000
    n_jobs: int | None = None
    random_state: Seed = None
    progress: bool | str = "auto"
    n_knots: int | None = None


class Limits(Core):
    """The work behind `conf_int`."""

    def _default_interval(self) -> str:
        """Return the method that "auto" stands for after this fit."""
        fitted = self._state()
        if (own := fitted.method.meaning_of("auto", fitted.structure)) != "auto":
            return own
        return str(default_methods(fitted.likelihood, self._rerun_design())[0])

    def _limits(
        self, targets: list[Target], method: str, level: float, side: str, effort: Effort
    ) -> tuple[str, Array, dict[str, Any]]:
        """Return the method that was used, its limits, (Q, P), and what it has to add."""
        fitted, seed = self._state(), effort.random_state
        method = check_choice(method, "interval method", METHODS)
        probabilities = tail_probabilities(level, side)
        if method in ("auto", "calibrated") and seed is None and self.random_state is None:
            seed = 0
        if method == "auto" and (method := self._default_interval()) == "profile":
            warn_if_scarce(fitted.likelihood)
        if method in BAYESIAN:
            posterior = self._posterior(effort.n_draws, seed)
            return method, _posterior_limits(posterior, targets, method, level, probabilities), {}
        if method == "chi-square":
            likelihood, design = fitted.likelihood, self._rerun_design()
            check_known_shape("The chi-square interval", fitted.structure, likelihood.sample)
            limits = chi_square_limits(likelihood, design, targets, level, side)[0]
            return method, limits, {"test": design.describe()}
        fit = fitted.fit_for(method)
        warn_if_irregular(fit, method, probabilities)
        if method in BOOTSTRAPS:
            return method, *self._bootstrap(fit, method, targets, probabilities, effort)
        if method == "calibrated" and targets:
            return method, *self._calibrate(fit, targets, probabilities, effort, seed)
        _check_applies(method, fit)
        return method, likelihood_limits(method, fit, targets, probabilities)[0], {}

    def _bootstrap(
        self, fit: Fit, method: str, targets: list[Target], probabilities: Array, effort: Effort
    ) -> tuple[Array, dict[str, Any]]:
        fitted, design = self._state(), self._rerun_design()
        bootstrap = run_bootstrap(
            fit,
            design,
            _check_resamples(effort.n_resamples, probabilities),
            self._generator(effort.random_state),
            with_score=method == "bootstrap-bca",
            estimator=fitted.method.fit_batch if fit is fitted.estimate else None,
            n_jobs=effort.n_jobs,
            progress=effort.progress,
        )
        report_failures(bootstrap.n_failed, effort.n_resamples)
        with np.errstate(all="ignore"):
            limits = bootstrap.limits(method, targets, probabilities)[0]
        return limits, {"n_failed": bootstrap.n_failed, "test": design.describe()}

    def _calibrate(
        self, fit: Fit, targets: list[Target], probabilities: Array, effort: Effort, seed: Seed
    ) -> tuple[Array, dict[str, Any]]:
        design, entropy = self._rerun_design(), draw_entropy(self._generator(seed))
        n_resamples = check_resolves(effort.n_resamples, probabilities)
        reruns = Reruns([design], [entropy], n_resamples, effort.n_jobs, effort.progress)
        with np.errstate(all="ignore"):
            limits, how = calibrated_limits(fit, targets, probabilities, reruns, effort.n_knots)
        for doubt in how.doubts():
            warn(doubt, FitWarning)
        return limits[0], {"test": design.describe()}

    def _posterior(self, n_draws: int, random_state: Seed) -> Posterior:
        posterior = self._state().posterior
        if posterior is not None:
            return posterior
        return self._sample(
            self._state().likelihood,
            self._prior_for_test(None),
            self.sampler,
            n_draws,
            4,
            random_state,
        )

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
