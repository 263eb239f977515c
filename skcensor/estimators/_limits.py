"""The limits of a fitted model by any method, for intervals, summaries and bands alike."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from skcensor._advice import advise, argument
from skcensor._parallel import draw_entropy, run_chunks
from skcensor._typing import Array, Seed
from skcensor._validation import check_choice, check_count, check_generator, warn
from skcensor.bayes import Posterior
from skcensor.bayes._internal import credible_limits, hpd_limits
from skcensor.estimators._core import Core
from skcensor.estimators._stresses import doubt_fractions
from skcensor.estimators._totals import own_rows, warn_if_few
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.inference._internal import (
    BAYESIAN,
    BOOTSTRAPS,
    BY_LIKELIHOOD,
    METHODS,
    RERUNNING,
    Fit,
    Reruns,
    check_known_shape,
    chi_square_limits,
    conditional_refusal,
    default_methods,
    limits_and_doubts,
    report_failures,
    run_bootstrap,
    tail_probabilities,
    warn_if_irregular,
    warn_if_scarce,
    warn_if_unresolved,
)
from skcensor.quantities._internal import LifeTarget, Target, evaluate_all
from skcensor.table._internal import has_ages

# The most entries in the Hessians of the targets that are searched together.
_BLOCK = 2**17


@dataclass(frozen=True)
class Effort:
    """How the methods that draw random numbers go about it. `n_knots` is for a band."""

    n_resamples: int = 2000
    n_draws: int = 10_000
    n_jobs: int | None = None
    random_state: Seed = None
    progress: bool | str = "auto"
    n_knots: int | None = None


class _Asked(NamedTuple):
    targets: list[Target]
    method: str
    level: float
    side: str
    probabilities: Array
    effort: Effort


# The limits, (Q, P), and what goes into the `attrs` of the result.
_Answer = tuple[Array, dict[str, Any]]


class Limits(Core):
    """The work behind `conf_int`."""

    def _default_interval(self) -> str:
        """Return the method that "auto" stands for after this fit."""
        fitted = self._state()
        if (own := fitted.method.meaning_of("auto", fitted.structure)) != "auto":
            return own
        if not has_ages(self.table_):
            is_one = fitted.structure.location_scale and fitted.structure.space.names == ("scale",)
            return "chi-square" if is_one else "profile"
        return str(default_methods(fitted.likelihood, self._rerun_design())[0])

    def _limits(
        self, targets: list[Target], method: str, level: float, side: str, effort: Effort
    ) -> tuple[str, Array, dict[str, Any]]:
        """Return the method that was used, its limits, (Q, P), and what it has to add.

        Where the targets differ in their method, it adds the list of these as "methods".
        """
        fitted = self._state()
        doubt_fractions(
            fitted.structure, (t.condition for t in targets if isinstance(t, LifeTarget))
        )
        method = check_choice(method, "interval method", METHODS)
        probabilities = tail_probabilities(level, side)
        if method in RERUNNING and effort.random_state is None and self.random_state is None:
            effort = replace(effort, random_state=0)
        if method == "auto" and (method := self._default_interval()) == "profile":
            if not has_ages(self.table_):
                return _of_totals(self, _Asked(targets, method, level, side, probabilities, effort))
            warn_if_scarce(fitted.likelihood)
        asked = _Asked(targets, method, level, side, probabilities, effort)
        return method, *_INTERVALS[method](self, asked)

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


def _by_likelihood(model: Limits, asked: _Asked) -> _Answer:
    targets, method, _, _, probabilities, effort = asked
    fit, reruns, attrs = _fit_for(model, asked), None, {}
    _check_applies(method, fit)
    if method in RERUNNING and targets:
        design, entropy = model._rerun_design(), draw_entropy(model._generator(effort.random_state))
        size, attrs = check_count(effort.n_resamples, "n_resamples"), {"test": design.describe()}
        reruns = Reruns([design], [entropy], size, effort.n_jobs, effort.progress, effort.n_knots)
        if method == "calibrated":
            warn_if_unresolved(size, probabilities)
    step = max(1, _BLOCK // max(1, fit.covariance.size))
    parts = [targets[k : k + step] for k in range(0, len(targets) or 1, step)]
    results = run_chunks(
        limits_and_doubts,
        [(method, fit, part, probabilities, reruns) for part in parts],
        [len(part) for part in parts],
        n_jobs=1,
        progress=len(parts) > 1 and effort.progress,
        description=method,
        unit="quantities",
    )
    limits = []
    doubted: dict[str, list[str]] = defaultdict(list)
    for part, (found, doubts) in zip(parts, results, strict=True):
        limits.append(found[0])
        for text, concerned in doubts.items():
            doubted[text] += [t.label for t, x in zip(part, concerned[0], strict=True) if x.any()]
    for text, labels in doubted.items():
        if labels:
            warn(f"The {method} limits of {', '.join(dict.fromkeys(labels))} " + text, FitWarning)
    return np.concatenate(limits), attrs


def _of_totals(model: Limits, asked: _Asked) -> tuple[str, Array, dict[str, Any]]:
    """Give chi-square limits to what rests on a group's own scale, and the profile to the rest."""
    likelihood = model._state().likelihood
    attrs: dict[str, Any] = {}
    methods = [
        "profile" if own_rows(likelihood, t) is None else "chi-square" for t in asked.targets
    ]
    limits = np.empty((len(methods), len(asked.probabilities)))
    for method in dict.fromkeys(methods):
        places = [k for k, own in enumerate(methods) if own == method]
        part = asked._replace(targets=[asked.targets[k] for k in places], method=method)
        if method == "profile":
            warn_if_few(likelihood, part.targets)
        limits[places], found = _INTERVALS[method](model, part)
        attrs |= found
    if len(set(methods)) > 1:
        return "profile", limits, attrs | {"methods": methods}
    return next(iter(methods), "profile"), limits, attrs


def _by_chi_square(model: Limits, asked: _Asked) -> _Answer:
    likelihood = model._state().likelihood
    design = model._rerun_design() if has_ages(model.table_) else None
    attrs = {"test": design.describe() if design else "a fixed total of exposure"}
    if design is None and likelihood.structure.sets_groups:
        limits = np.empty((len(asked.targets), len(asked.probabilities)))
        for k, target in enumerate(asked.targets):
            if (rows := own_rows(likelihood, target)) is None:
                raise EstimationError(
                    "The chi-square interval is for a quantity of one group that has a scale of "
                    f"its own and no stress, and {target.label} is not one. Use "
                    + advise("method", "auto")
                    + "."
                )
            limits[k] = chi_square_limits(
                likelihood, None, [target], asked.level, asked.side, rows
            )[0, 0]
        return limits, attrs
    check_known_shape("The chi-square interval", likelihood.structure, likelihood.sample)
    limits = chi_square_limits(likelihood, design, asked.targets, asked.level, asked.side)
    return limits[0], attrs


def _by_bootstrap(model: Limits, asked: _Asked) -> _Answer:
    targets, method, _, _, probabilities, effort = asked
    fitted, fit, design = model._state(), _fit_for(model, asked), model._rerun_design()
    bootstrap = run_bootstrap(
        fit,
        design,
        _check_resamples(effort.n_resamples, probabilities),
        model._generator(effort.random_state),
        with_score=method == "bootstrap-bca",
        estimator=fitted.method.fit_batch if fit is fitted.estimate else None,
        n_jobs=effort.n_jobs,
        progress=effort.progress,
    )
    report_failures(bootstrap.n_failed, effort.n_resamples)
    with np.errstate(all="ignore"):
        limits = bootstrap.limits(method, targets, probabilities)[0]
    return limits, {"n_failed": bootstrap.n_failed, "test": design.describe()}


def _by_posterior(model: Limits, asked: _Asked) -> _Answer:
    posterior = model._posterior(asked.effort.n_draws, asked.effort.random_state)
    posterior._check_resolves(asked.level)
    draws = evaluate_all(asked.targets, posterior._values).T
    weights = None if posterior.weights is None else np.asarray(posterior.weights)
    if asked.method == "credible":
        return credible_limits(draws, weights, asked.probabilities).T, {}
    if asked.side != "two-sided":
        raise ValueError(
            "An HPD interval has two sides. For one, use " + advise("method", "credible") + "."
        )
    return hpd_limits(draws, weights, asked.level).T, {}


_INTERVALS: dict[str, Callable[[Limits, _Asked], _Answer]] = {
    **dict.fromkeys(BY_LIKELIHOOD, _by_likelihood),
    "chi-square": _by_chi_square,
    **dict.fromkeys(BOOTSTRAPS, _by_bootstrap),
    **dict.fromkeys(BAYESIAN, _by_posterior),
}


def _fit_for(model: Limits, asked: _Asked) -> Fit:
    fit = model._state().fit_for(asked.method)
    warn_if_irregular(fit, asked.method, asked.probabilities)
    return fit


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
    if sample.pooled().n_failure_times()[0] < len(fit.structure.space):
        raise EstimationError(
            "There is no conditional interval: it needs two distinct failure times. Use "
            + advise("method", "profile")
            + "."
        )
