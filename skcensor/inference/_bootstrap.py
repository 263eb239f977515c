"""Percentile, studentised and BCa limits from one set of bootstrap replicates."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from skcensor._typing import Array
from skcensor.inference._fit import Fit
from skcensor.inference._resampling import Estimator, Resampler
from skcensor.inference._wald import from_linked, linearize, standard_errors
from skcensor.quantities._internal import Target, evaluate_all
from skcensor.schemes._internal import AnyDesign

BOOTSTRAPS = ("bootstrap-percentile", "bootstrap-t", "bootstrap-bca")


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The replicates of one fit that gave an estimate: `u`, and what the methods need beside it."""

    fit: Fit
    u: Array
    covariance: Array
    score: Array
    n_failed: int

    def limits(self, method: str, targets: list[Target], probabilities: Array) -> Array:
        """Return limits of shape (1, Q, P)."""
        structure = self.fit.structure
        if not len(self.u):
            return np.full((1, len(targets), len(probabilities)), np.nan)
        centre, gradient = linearize(structure, self.fit.u, targets)
        if method == "bootstrap-t":
            replicates, gradients = linearize(structure, self.u, targets)
            pivots = (replicates - centre) / standard_errors(gradients, self.covariance)
            # An infinite replicate has no standard error, but its side is known.
            pivots = np.where(np.isinf(replicates), replicates, pivots)
            error = standard_errors(gradient, self.fit.covariance).T
            linked = centre.T - error * _quantiles(pivots, 1 - probabilities[None])
        else:
            replicates = evaluate_all(targets, structure.space.values(self.u), "linked")
            wanted = probabilities[None]
            if method == "bootstrap-bca":
                wanted = self._corrected(replicates, centre, gradient[0], probabilities)
            linked = _quantiles(replicates, wanted)
        return from_linked(targets, linked[None])

    def _corrected(
        self, replicates: Array, centre: Array, gradient: Array, probabilities: Array
    ) -> Array:
        """Return Efron's corrected levels, with the acceleration from the score's skewness."""
        below = np.mean(replicates < centre, axis=0) + np.mean(replicates == centre, axis=0) / 2
        bias = ndtri(np.clip(below, 0.5 / len(replicates), 1 - 0.5 / len(replicates)))[:, None]
        # The score along each target's least favourable direction.
        score = self.score @ self.fit.covariance[0] @ gradient.T
        score = score - score.mean(axis=0)
        skewness = np.mean(score * score * score, axis=0) / np.mean(score**2, axis=0) ** 1.5
        shifted = bias + ndtri(probabilities)
        stretch = np.maximum(1 - np.nan_to_num(skewness)[:, None] / 6 * shifted, 1e-12)
        return ndtr(bias + shifted / stretch)


def run_bootstrap(
    fit: Fit,
    design: AnyDesign,
    n_resamples: int,
    rng: np.random.Generator,
    *,
    with_score: bool,
    estimator: Estimator | None = None,
    n_jobs: int | None = 1,
    progress: bool | str = False,
) -> Bootstrap:
    """Rerun `design` at the estimate of one fit. Only BCa needs the score."""
    resampler = Resampler(fit.structure, fit.u[0], design, estimator=estimator)
    keep = partial(_keep, origin=fit.u if with_score else None)
    chunks = list(resampler.run(keep, n_resamples, rng, n_jobs, progress))
    u, covariance, score = (np.concatenate(arrays) for arrays in zip(*chunks, strict=True))
    return Bootstrap(fit, u, covariance, score, n_resamples - len(u))


def _keep(refit: Fit, origin: Array | None) -> tuple[Array, Array, Array]:
    score = np.empty((0, refit.u.shape[1]))
    if origin is not None:
        score = refit.likelihood.derivatives(origin.repeat(len(refit), axis=0))[1][refit.ok]
    return refit.u[refit.ok], refit.covariance[refit.ok], score


def _quantiles(replicates: Array, probabilities: Array) -> Array:
    """Return the (n + 1) p-th smallest of each column, (Q, P). Infinite values are allowed."""
    ordered = np.sort(replicates.T, axis=1)
    n = ordered.shape[1]
    rank = np.clip((n + 1) * probabilities - 1, 0, n - 1) + np.zeros((len(ordered), 1))
    low, high = (np.take_along_axis(ordered, f(rank).astype(int), 1) for f in (np.floor, np.ceil))
    between = np.where(np.isinf(low) | (low == high), low, low + (rank % 1) * (high - low))
    return np.where(np.isnan(ordered[:, -1:]), np.nan, between)
