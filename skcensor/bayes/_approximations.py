"""Lindley's and Tierney and Kadane's approximations to Bayes estimates, for batches of tests."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from skcensor._advice import advise
from skcensor._numerics import Derivatives, Objective, differences
from skcensor._typing import Array, Values
from skcensor._validation import warn
from skcensor.bayes._existence import check_positive, check_tails
from skcensor.bayes._losses import Loss, Means, bayes_estimate
from skcensor.bayes._proposal import Proposal
from skcensor.bayes._propriety import open_tails, too_few_failures
from skcensor.bayes._sampling import Draws, checked_target, sample_batch
from skcensor.bayes._summaries import credible_limits
from skcensor.bayes._tails import Tails
from skcensor.bayes._target import LogPosterior, proposal_at_modes
from skcensor.exceptions import EstimationError, PosteriorWarning
from skcensor.inference._internal import (
    Expansion,
    Fit,
    Maximum,
    fit_batch,
    linearize,
    maximize,
    natural_jacobian,
    standard_errors,
)
from skcensor.likelihoods._internal import Likelihood, ParameterSpace
from skcensor.quantities._internal import ParameterTarget, Target, evaluate_all

_TOLERANCE = 1e-9
# In standard deviations: the slope of the tilts from which a mean of either sign is taken.
_TILT = 0.02
# One test's estimates are compared with a short sample, if enough of its draws are effective.
_DRAWS, _FEWEST_EFFECTIVE = 2000, 200
# In posterior standard deviations: an error that calls for a warning.
_LARGEST_ERROR = 0.5


class Approximation(ABC):
    """A stand-in for the posteriors of a batch. `centre` is the maximum that it expands about."""

    centre: Fit
    prior: Any
    # The parameters, with the ranges that the priors leave them.
    allowed: ParameterSpace
    # The likelihood whose maximum a balanced loss aims at.
    data: Likelihood

    @cached_property
    def _maximum(self) -> Values:
        return maximum_values(self.data)

    def aim(self, loss: Loss, target: Target) -> Loss:
        """Return the loss as it stands for this target in each test."""
        return loss._aimed(lambda: target.evaluate(self._maximum))

    @abstractmethod
    def _means(self, target: Target) -> tuple[Means, Array]:
        """Return the means that `Loss._from_means` asks for, and the target's variance."""

    @cached_property
    def _known(self) -> dict[Target | str, tuple[Means, Array]]:
        return {}

    @np.errstate(all="ignore")
    def estimate(self, loss: Loss, target: Target) -> tuple[Array, Array]:
        """Return Bayes estimates, NaN where out of range, and their risks to first order."""
        if target.is_constant:
            known = target.evaluate(self.centre.structure.space.values(self.centre.u))
            return np.where(self.centre.ok, known, np.nan), np.zeros(len(self.centre))
        # Losses share means, and a parameter is the same target wherever it was named.
        key = target.label if isinstance(target, ParameterTarget) else target
        if key not in self._known:
            means, variance = self._means(target)
            self._known[key] = cache(means), variance
        means, variance = self._known[key]
        loss = self.aim(loss, target)
        d = loss._from_means(means)
        ends = next((p for p in self.allowed.parameters if p.name == key), target)
        d = np.where(self.centre.ok & (ends.lower <= d) & (d <= ends.upper), d, np.nan)
        return d, np.where(np.isnan(d), np.nan, loss._risk_from_means(means, variance))


class Lindley(Approximation):
    """The expansion about the maximum of the likelihood. It is the same in any coordinates."""

    @np.errstate(all="ignore")
    def __init__(self, fit: Fit, prior: Any) -> None:
        self.prior = prior
        space, self._expansion = fit.structure.space, Expansion(fit)
        posterior = LogPosterior.of(fit.likelihood, prior)
        self.allowed = posterior.prior.space

        def log_prior(u: Array) -> Array:
            return posterior.prior.log_density_at(space.values(u)) + space.log_jacobian(u)

        # Lindley (1980). With the log-likelihood l, the log prior p and the covariance V, all at
        # the maximum, and with sums over repeated indices,
        #
        #     E g = g + g_ij V_ij / 2 + g_i V_ij (p_j + l_jkm V_km / 2).
        #
        # `_slope` is the last bracket.
        _, slope, _ = differences(log_prior, fit.u, fit.structure.step_sizes(fit.u))
        self._slope = slope + self._expansion.skew() / 2
        ok = fit.ok & np.isfinite(self._slope).all(axis=1)
        for few, _ in too_few_failures(posterior):
            ok &= ~few
        self.centre = Fit(fit.likelihood, fit.u, fit.value, fit.covariance, ok, fit.n_iter)

    def _means(self, target: Target) -> tuple[Means, Array]:
        space = self.centre.structure.space
        found = self._expansion.moments(
            lambda u: evaluate_all([target], space.values(u)), self._slope
        )
        x, change, variance = (array[:, 0] for array in found)

        def means(kind: str, k: float) -> Array:
            # The same expansion of g = exp(k x) or x**k, of which the log is returned.
            if kind == "mean":
                return x + change
            if kind == "exp":
                return k * x + np.log1p(k * change + k**2 * variance / 2)
            return k * np.log(x) + np.log1p(k * change / x + k * (k - 1) * variance / (2 * x**2))

        return means, variance


class TierneyKadane(Approximation):
    """The ratio of two of Laplace's approximations, made in the parameters as named."""

    @np.errstate(all="ignore")
    def __init__(self, likelihood: Likelihood, prior: Any) -> None:
        self.prior = prior
        self._posterior = posterior = LogPosterior.of(likelihood, prior)
        modes, ok = self._modes()
        self._mode = mode = maximize(_Tilted(posterior), modes.center[:, 0], tolerance=_TOLERANCE)
        # The prior may restrict the ranges, and so change the coordinates.
        space, restricted = likelihood.structure.space, posterior.prior.space
        self.allowed = restricted
        u, covariance = mode.u, mode.covariance
        if restricted is not space:
            u = space.coordinates(restricted.values(mode.u))
            stretch = natural_jacobian(posterior.likelihood.structure, mode.u) @ np.linalg.pinv(
                np.nan_to_num(natural_jacobian(likelihood.structure, u))
            )
            covariance = stretch.mT @ covariance @ stretch
        self.centre = Fit(likelihood, u, mode.value, covariance, ok & mode.converged, mode.n_iter)
        self._log_total = self._log_integral(mode)

    def _modes(self) -> tuple[Proposal, Array]:
        modes, ok = proposal_at_modes(self._posterior)
        for few, _ in too_few_failures(self._posterior):
            ok &= ~few
        return modes, ok & ~open_tails(self._posterior, modes, ok).any(axis=1)

    def _log_integral(self, top: Maximum) -> Array:
        # Laplace: ∫ exp(L) = exp(max L) |V|^½ (2π)^(p/2), where V = (-∇²L)⁻¹ at the maximum. E g is
        # the ratio of this for L + log g to this for L, so 2π cancels (Tierney and Kadane, 1986).
        volume = np.linalg.slogdet(top.covariance)[1] / 2
        total = top.value + volume + self._posterior.prior.space.log_jacobian(top.u)
        return np.where(top.converged, total, np.nan)

    def _means(self, target: Target) -> tuple[Means, Array]:
        structure, mode = self._posterior.likelihood.structure, self._mode
        x, gradient = linearize(structure, mode.u, [target], "evaluate")
        x, sd = x[:, 0], standard_errors(gradient, mode.covariance)[:, 0]
        toward = np.einsum("bij,bj->bi", mode.covariance, gradient[:, 0])
        usable = np.flatnonzero(self.centre.ok)

        def log_mean(is_power: bool, k: Array) -> Array:
            """Return log E x**k, or log E exp(k x)."""
            tilted = _Tilted(self._posterior, target, is_power, k, x).take(usable)
            start = mode.u + np.clip(toward * (k / x if is_power else k)[:, None], -1, 1)
            top = maximize(tilted, start[usable], tolerance=_TOLERANCE)
            result = k * (np.log(x) if is_power else x) - self._log_total
            result[usable] += self._log_integral(top)
            return result

        def means(kind: str, k: float) -> Array:
            if kind != "mean":
                return log_mean(kind == "power", np.full_like(x, k))
            if target.lower >= 0:
                return np.exp(log_mean(True, np.ones_like(x)))
            # Only a positive function has a logarithm, so differentiate log E exp(k x) at 0.
            tilt = _TILT / sd
            return (log_mean(False, tilt) - log_mean(False, -tilt)) / (2 * tilt)

        return means, sd**2


def maximum_values(likelihood: Likelihood) -> Values:
    """Return each test's maximum-likelihood estimates, NaN where there are none."""
    fit = fit_batch(likelihood)
    return likelihood.structure.space.values(np.where(fit.ok[:, None], fit.u, np.nan))


def has_means(loss: Loss) -> bool:
    """Whether the loss's estimate is a function of posterior means."""
    return loss._has_means


def check_approximable(loss: Loss) -> None:
    """Refuse a loss that the approximations cannot take."""
    if not has_means(loss):
        needs = "the median" if "absolute" in loss.name else "the whole posterior"
        raise ValueError(
            f"The approximations give posterior means, and the {loss.name} loss needs {needs}. "
            "Choose another loss, or use " + advise("method", "bayes") + "."
        )


def review_approximation(
    approximation: Approximation, loss: Loss, targets: list[Target], name: str, strict: bool
) -> Array:
    """Return one test's estimates. One that is out of range is refused, or NaN with a warning."""
    centre, exact = approximation.centre, "Use " + advise("method", "bayes") + "."
    posterior, modes = checked_target(centre.likelihood, approximation.prior)
    if not centre.ok[0]:
        raise EstimationError(
            f"{name} needs a smooth peak inside the range that the priors allow, and here there "
            "is none. " + exact
        )
    if modes.share.shape[1] > 1 and not posterior.prior.unlabelled:
        warn(f"{name} sees one peak of the posterior, which has more. " + exact, PosteriorWarning)
    tails, estimates = Tails(centre.likelihood, approximation.prior, modes), []
    rng = np.random.default_rng(0)
    draws = sample_batch(centre.likelihood, approximation.prior, n_draws=_DRAWS, rng=rng)
    for target in targets:
        check_positive(
            loss, target, evaluate_all([target], centre.structure.space.values(centre.u))
        )
        estimate, _ = approximation.estimate(loss, target)
        estimates.append(estimate[0])
        if not np.isnan(estimate[0]):
            if not check_tails(loss, target, estimate, None, tails):
                _compare_with_draws(
                    name, approximation.aim(loss, target), target, estimate[0], draws
                )
            continue
        message = (
            f"{name} gives no value within the range of {target.label} under the {loss.name} "
            "loss. The data are too few, or the prior or the loss too strong, for it. " + exact
        )
        if strict:
            raise EstimationError(message)
        warn(message, PosteriorWarning)
    return np.array(estimates)


@np.errstate(all="ignore")
def _compare_with_draws(
    name: str, loss: Loss, target: Target, estimate: float, draws: Draws
) -> None:
    """Warn of a value far from the sampled one, as under a strong prior or near a prior's bound."""
    if target.is_constant or not (draws.ok[0] and draws.ess[0] >= _FEWEST_EFFECTIVE):
        return
    x = target.evaluate(draws.values)
    sampled = bayes_estimate(loss, x, draws.weights)[0].item()
    # The draws must reach the estimate, which an extreme loss can put beyond them.
    first, low, high, last = credible_limits(x, draws.weights, [0.01, 0.16, 0.84, 0.99])[:, 0]
    if first < sampled < last and abs(estimate - sampled) > _LARGEST_ERROR * (high - low) / 2:
        warn(
            f"{name} gives {estimate:.4g} for {target.label} under the {loss.name} loss, where "
            f"sampling the posterior gives about {sampled:.3g}. The data are too few, or the "
            "prior too strong or too narrow, for it. Use " + advise("method", "bayes") + ".",
            PosteriorWarning,
        )


@dataclass(frozen=True, eq=False)
class _Tilted(Objective):
    """The log posterior of the parameters as named, plus `k` times a target or its logarithm.

    The tilt is 0 where the target is at `origin`.
    """

    posterior: LogPosterior
    target: Target | None = None
    is_power: bool = False
    k: Array = field(default_factory=lambda: np.zeros(1))
    origin: Array = field(default_factory=lambda: np.zeros(1))

    def __len__(self) -> int:
        return len(self.posterior)

    def take(self, index: Array) -> _Tilted:
        part = replace(self, posterior=self.posterior.take(index))
        return (
            part
            if self.target is None
            else replace(part, k=self.k[index], origin=self.origin[index])
        )

    def step_sizes(self, u: Array) -> Array:
        return self.posterior.step_sizes(u)

    def value(self, u: Array) -> Array:
        return self.posterior.likelihood.value(u) + self._beside_data(u)

    def derivatives(self, u: Array) -> Derivatives:
        data = self.posterior.likelihood.derivatives(u)
        rest = differences(self._beside_data, u, self.step_sizes(u), refine=True)
        return data[0] + rest[0], data[1] + rest[1], data[2] + rest[2]

    def _beside_data(self, u: Array) -> Array:
        values = self.posterior.prior.space.values(u)
        total = self.posterior.prior.log_density_at(values)
        if self.target is None:
            return total
        x, origin = self.target.evaluate(values), self.origin[:, None]
        return total + self.k[:, None] * (np.log(x / origin) if self.is_power else x - origin)
