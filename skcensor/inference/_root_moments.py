"""How far the signed root of a likelihood ratio is from a standard normal, by simulation."""

from functools import partial

import numpy as np

from skcensor._typing import Array
from skcensor.inference._constrained import Constrained
from skcensor.inference._fit import Fit
from skcensor.inference._null_roots import held_roots
from skcensor.inference._resampling import Resampler
from skcensor.inference._wald import linearize, standard_errors
from skcensor.quantities._internal import Target
from skcensor.schemes._internal import AnyDesign

_MOST_TESTS, _FEWEST_TESTS, _MOST_ROWS = 160, 40, 10**6


def root_moments(fit: Fit, design: AnyDesign, targets: list[Target]) -> tuple[Array, Array]:
    """Return the mean and the deviation of each target's root, in tests rerun at the estimate.

    The root is positive where the truth is above the estimate. The seed is always the same. So few
    tests are enough because the score, whose moments are known, explains most of their noise.
    """
    size = int(np.clip(_MOST_ROWS // fit.likelihood.sample.n_rows, _FEWEST_TESTS, _MOST_TESTS))
    truth, gradient = linearize(fit.structure, fit.u, targets, "smooth")
    directions = gradient[0] @ fit.covariance[0] / standard_errors(gradient, fit.covariance).T
    measure = partial(_measure, u=fit.u, targets=targets, truth=truth[0], directions=directions)
    chunks = Resampler(fit.structure, fit.u[0], design).run(
        measure, size, np.random.default_rng(0), 1, False
    )
    mean, deviation = np.zeros(len(targets)), np.ones(len(targets))
    for k, columns in enumerate(np.concatenate(list(chunks)).transpose(1, 0, 2)):
        roots, controls = columns[:, 0], columns[:, 1:]
        used = np.isfinite(columns).all(axis=1)
        if used.sum() < _FEWEST_TESTS / 2:
            continue
        known = np.column_stack([np.ones(used.sum()), controls[used]])
        powers = np.column_stack([roots[used], roots[used] ** 2])
        slopes = np.linalg.lstsq(known, powers)[0][1:]
        first, second = powers.mean(axis=0) - np.nanmean(controls, axis=0) @ slopes
        # The root is never much narrower than a normal, but for a target at the end of its range.
        mean[k], deviation[k] = first, np.sqrt(max(second - first**2, 1.0))
    return mean, deviation


def _measure(refit: Fit, u: Array, targets: list[Target], truth: Array, directions: Array) -> Array:
    """Return each test's root and two statistics whose mean is 0, (B, Q, 3)."""
    _, gradient, hessian = refit.likelihood.derivatives(u.repeat(len(refit), axis=0))
    score = gradient @ directions.T
    surplus = score**2 + np.einsum("qi,bij,qj->bq", directions, hessian, directions)
    roots, ok = np.full(score.shape, np.nan), np.flatnonzero(refit.ok)
    if len(ok):
        roots[ok] = _roots(refit.take(ok), u, targets, truth)
    return np.stack([roots, score, surplus], axis=-1)


def _roots(fit: Fit, u: Array, targets: list[Target], truth: Array) -> Array:
    centres, gradient = linearize(fit.structure, fit.u, targets, "smooth")
    q, b = np.indices((len(targets), len(fit))).reshape(2, -1)
    width = standard_errors(gradient, fit.covariance)[b, q]
    constrained = Constrained.around(fit.likelihood.take(b), targets, q, truth[q], width)
    sizes = held_roots(constrained, fit.value[b], u.repeat(len(b), axis=0))
    return (np.sign(truth[q] - centres[b, q]) * sizes).reshape(len(targets), -1).T
