"""What one model makes of a batch of samples, as figures for each replicate."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from skcensor._parallel import draw_entropy
from skcensor._typing import Array
from skcensor.bayes import Metropolis
from skcensor.bayes._internal import (
    Loss,
    bayes_estimate,
    credible_limits,
    hpd_limits,
    maximum_values,
    sample_batch,
)
from skcensor.estimators._internal import Approximate, Method
from skcensor.inference._internal import (
    Reruns,
    chi_square_limits,
    leaves_too_few,
    likelihood_limits,
    run_bootstrap,
    tail_probabilities,
)
from skcensor.likelihoods._internal import Likelihood, Structure
from skcensor.quantities._internal import Target, evaluate_all
from skcensor.schemes._internal import Design

# The figures of one estimator, or of one interval method, for one quantity.
ESTIMATE = ("error", "squared", "loss", "posterior_risk")
INTERVAL = ("length", "lower", "upper", "too_low", "too_high")

_MAXIMUM = Method()
WALD = ("wald", "wald-log")
# Replicates times draws that are held at once, and that are summarised at once.
_HELD, _SUMMARISED = 2**19, 2**16

# From a key to its own stream of random numbers.
Streams = Callable[..., np.random.Generator]


@dataclass(frozen=True, eq=False)
class Analysis(ABC):
    """Some of the estimators and interval methods of one model: those that share their work."""

    structure: Structure
    targets: list[Target]
    truths: list[float]
    methods: tuple[str, ...]
    level: float

    @property
    def estimators(self) -> tuple[str, ...]:
        return ()

    @property
    def loss_of(self) -> dict[str, Loss]:
        """The loss of each estimator that is a Bayes estimate."""
        return dict(zip(self.estimators, getattr(self, "losses", ()), strict=False))

    @property
    @abstractmethod
    def piece_size(self) -> int:
        """The most replicates to take at once: slow work is cut finer, to keep all workers busy."""

    @property
    @abstractmethod
    def effort(self) -> float:
        """Roughly how often a replicate's likelihood is evaluated."""

    @abstractmethod
    def figures(self, likelihood: Likelihood, design: Design, streams: Streams) -> Array:
        """Return (figures, replicates), in the order that `places` gives.

        The last figure counts a replicate's troubles: failed resamples, or too few good draws.
        """

    def places(self) -> Iterator[tuple[tuple[str, ...], str, int, int]]:
        """Yield the kind of figures, the estimator or method, the target, and the first figure."""
        first = 0
        for k in range(len(self.targets)):
            for kind, names in ((ESTIMATE, self.estimators), (INTERVAL, self.methods)):
                for name in names:
                    yield kind, name, k, first
                    first += len(kind)

    @property
    def _probabilities(self) -> Array:
        return tail_probabilities(self.level, "two-sided")

    def _judge(self, k: int, limits: Array, ok: Array) -> list[Array]:
        """Return the figures of target number `k` from its limits, (B, 2)."""
        truth = self.truths[k]
        if self.targets[k].is_constant:
            limits = np.full_like(limits, truth)
        lower, upper = limits.T
        blank = np.where(ok & ~np.isnan(lower) & ~np.isnan(upper), 0.0, np.nan)
        length = np.where(np.isinf(lower) | np.isinf(upper), np.inf, upper - lower)
        # Where the model fixes a quantity, rounding alone must not make every interval miss.
        slack = 1e-14 * abs(truth)
        misses = (upper < truth - slack, lower > truth + slack)
        return [x + blank for x in (length, lower, upper, *misses)]


@dataclass(frozen=True, eq=False)
class MaximumAnalysis(Analysis):
    """The estimate of `estimator`, and the intervals that rest on its likelihood."""

    with_estimate: bool
    estimator: Method = _MAXIMUM
    n_resamples: int = 0

    @property
    def estimators(self) -> tuple[str, ...]:
        return (self.estimator.name,) * self.with_estimate

    @property
    def piece_size(self) -> int:
        return 2000 if set(self.methods) <= set(WALD) else 500

    @property
    def effort(self) -> float:
        return (100 if self.estimator.reruns else 20) + 200 * len(self.targets) * len(
            set(self.methods) - set(WALD)
        )

    def figures(self, likelihood: Likelihood, design: Design, streams: Streams) -> Array:
        rerun = self.structure.rerun_design(design, likelihood.sample)
        fit = self.estimator.fit_batch(likelihood, rerun, streams())
        entropy = draw_entropy(streams()) if self.n_resamples else ()
        reruns = Reruns(
            [rerun] * len(fit), [(*entropy, b) for b in range(len(fit))], self.n_resamples
        )
        meant = (self.estimator.meaning_of(method, self.structure) for method in self.methods)
        limits = [
            likelihood_limits(method, fit, self.targets, self._probabilities, reruns)
            for method in meant
        ]
        estimates = evaluate_all(self.targets, self.structure.space.values(fit.u))
        figures, nothing = [], np.zeros(len(fit))
        for k, truth in enumerate(self.truths):
            if self.with_estimate:
                error = np.where(fit.ok, estimates[:, k] - truth, np.nan)
                figures += [error, error**2, error**2, nothing]
            for each in limits:
                figures += self._judge(k, each[:, k], fit.ok)
        return np.array([*figures, nothing])


@dataclass(frozen=True, eq=False)
class ChiSquareAnalysis(Analysis):
    """The chi-square interval, which a test with no failures has too."""

    piece_size, effort = 2000, 5.0

    def figures(self, likelihood: Likelihood, design: Design, streams: Streams) -> Array:
        limits = chi_square_limits(likelihood, design, self.targets, self.level, "two-sided")
        ok, figures = np.ones(len(likelihood), bool), []
        for k in range(len(self.targets)):
            figures += self._judge(k, limits[:, k], ok) * len(self.methods)
        return np.array([*figures, ~ok])


@dataclass(frozen=True, eq=False)
class ApproximateAnalysis(Analysis):
    """One expansion of each replicate's posterior, which the losses and Wald's intervals share."""

    losses: tuple[Loss, ...]
    estimator: Approximate

    piece_size, effort = 2000, 100.0

    @property
    def estimators(self) -> tuple[str, ...]:
        return tuple(map(self.estimator.label, self.losses))

    def figures(self, likelihood: Likelihood, design: Design, streams: Streams) -> Array:
        approximation, figures = self.estimator.approximate(likelihood), []
        fit = self.estimator.fit_from(approximation) if self.methods else approximation.centre
        limits = [
            likelihood_limits(m, fit, self.targets, self._probabilities) for m in self.methods
        ]
        for k, (target, truth) in enumerate(zip(self.targets, self.truths, strict=True)):
            for loss in self.losses:
                estimate, risk = approximation.estimate(loss, target)
                cost = approximation.aim(loss, target)(estimate, truth)
                figures += [estimate - truth, (estimate - truth) ** 2, cost, risk]
            for each in limits:
                figures += self._judge(k, each[:, k], fit.ok)
        return np.array([*figures, np.zeros(len(likelihood))])


@dataclass(frozen=True, eq=False)
class BootstrapAnalysis(Analysis):
    """One bootstrap of each replicate, which all the methods share."""

    n_resamples: int
    estimator: Method = _MAXIMUM

    @property
    def piece_size(self) -> int:
        return max(1, 25_000 // self.n_resamples)

    @property
    def effort(self) -> float:
        return 20 * self.n_resamples

    def figures(self, likelihood: Likelihood, design: Design, streams: Streams) -> Array:
        rerun = self.structure.rerun_design(design, likelihood.sample)
        refit, probabilities = self.estimator.fit_batch, self._probabilities
        fit = refit(likelihood, rerun, streams())
        limits = np.full((len(self.methods), len(fit), len(self.targets), 2), np.nan)
        n_failed, with_score = np.zeros(len(fit)), "bootstrap-bca" in self.methods
        for b in np.flatnonzero(fit.ok).tolist():
            bootstrap = run_bootstrap(
                fit.take(np.array([b])),
                rerun,
                self.n_resamples,
                streams(b),
                with_score=with_score,
                estimator=refit,
            )
            n_failed[b] = bootstrap.n_failed
            if not leaves_too_few(bootstrap.n_failed, self.n_resamples):
                for j, method in enumerate(self.methods):
                    limits[j, b] = bootstrap.limits(method, self.targets, probabilities)[0]
        figures = []
        for k in range(len(self.targets)):
            for each in limits:
                figures += self._judge(k, each[:, k], fit.ok)
        return np.array([*figures, np.where(fit.ok, n_failed, np.nan)])


@dataclass(frozen=True, eq=False)
class PosteriorAnalysis(Analysis):
    """One posterior sample of each replicate, which all the losses and intervals share."""

    losses: tuple[Loss, ...]
    prior: Any
    sampler: Any
    n_draws: int
    estimator: Method = _MAXIMUM

    @property
    def estimators(self) -> tuple[str, ...]:
        is_own = self.estimator.samples
        return tuple(self.estimator.label(loss) if is_own else loss.name for loss in self.losses)

    @property
    def piece_size(self) -> int:
        # A random walk pays for each step and not for each replicate.
        return max(1, _HELD * (4 if isinstance(self.sampler, Metropolis) else 1) // self.n_draws)

    @property
    def effort(self) -> float:
        return self.n_draws

    @property
    def fewest_draws(self) -> float:
        """The effective size below which a replicate's posterior counts as badly sampled."""
        return min(100, self.n_draws / 50)

    def figures(self, likelihood: Likelihood, design: Design, streams: Streams) -> Array:
        draws = sample_batch(
            self.estimator.basis(likelihood),
            self.prior,
            n_draws=self.n_draws,
            sampler=self.sampler,
            rng=streams(),
            averaged=self.estimator.averages,
        )
        maxima = cache(lambda: evaluate_all(self.targets, maximum_values(likelihood)))
        blocks, size = [], max(1, _SUMMARISED // self.n_draws)
        for first in range(0, len(likelihood), size):
            block, figures = slice(first, first + size), []
            values = {name: x[block] for name, x in draws.values.items()}
            weights = None if draws.weights is None else draws.weights[block]
            ok = draws.ok[block]
            for k, target in enumerate(self.targets):
                x = np.broadcast_to(target.evaluate(values), next(iter(values.values())).shape)
                losses = [loss._aimed(lambda: maxima()[block, k, None]) for loss in self.losses]  # noqa: B023
                figures += self._summarise(k, losses, x, weights, ok, draws.n_strata)
            blocks.append([*figures, ok & (draws.ess[block] < self.fewest_draws)])
        return np.hstack(blocks)

    def _summarise(
        self, k: int, losses: list[Loss], x: Array, weights: Array | None, ok: Array, n_strata: int
    ) -> list[Array]:
        figures, truth = [], self.truths[k]
        for loss in losses:
            estimate, risk = bayes_estimate(loss, x, weights, n_strata)
            blank = np.where(ok & np.isfinite(estimate), 0.0, np.nan)
            error = np.where(ok, estimate - truth, np.nan)
            figures += [error, error**2, loss(estimate[:, None], truth)[:, 0] + blank, risk + blank]
        for method in self.methods:
            if method == "hpd":
                limits = hpd_limits(x, weights, self.level)
            else:
                limits = credible_limits(x, weights, self._probabilities)
            figures += self._judge(k, limits.T, ok)
        return figures
