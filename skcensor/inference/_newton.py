"""Newton's method on a whole batch of functions at once."""

from dataclasses import dataclass

import numpy as np

from skcensor._numerics import Objective, invert_definite, invert_magnitudes
from skcensor._typing import Array

# Twice the gain that Newton's step still promises: its root is that step in standard errors.
# The step is taken after the test, so the error left is about the tolerance itself.
PRECISE = 1e-12
QUICK = 1e-6
# Lengths below are in step sizes, in which 1 is a factor of e in a positive parameter.
_LONGEST_STEP = 2.0
_SHORT_STEP = 0.02
_WIDEST_STD_ERROR = 100.0
_FLAT = 1e-8


@dataclass
class Maximum:
    """Where each climb ended.

    `settled` climbs can gain no more, though they may be creeping along a ridge without end.
    `converged` ones stand at a proper maximum; only their `covariance` means anything.
    """

    u: Array
    value: Array
    covariance: Array
    converged: Array
    settled: Array
    n_iter: Array


def maximize(
    objective: Objective, start: Array, *, tolerance: float = QUICK, max_iter: int = 100
) -> Maximum:
    """Climb from each row of `start`, (B, p), with steps capped, and cut until they gain."""
    size, p = start.shape
    done = np.zeros(size, bool)
    result = Maximum(
        np.array(start, float),
        np.full(size, -np.inf),
        np.full((size, p, p), np.nan),
        done,
        done.copy(),
        np.zeros(size, int),
    )
    with np.errstate(all="ignore"):
        if p and size:
            _climb(objective, result, tolerance, max_iter)
        elif size:
            result.value = objective.value(start[:, None, :])[:, 0]
            result.converged = result.settled = np.isfinite(result.value)
    return result


def _climb(objective: Objective, result: Maximum, tolerance: float, max_iter: int) -> None:
    u = result.u.copy()
    index: Array = np.arange(len(u))
    value, gradient, hessian = objective.derivatives(u)
    valid = _all_finite(value, gradient, hessian)
    reach = np.full(len(u), _LONGEST_STEP)
    for iteration in range(max_iter + 1):
        covariance, definite = invert_definite(-hessian)
        if not definite.all():
            bent = valid & ~definite
            covariance[bent] = invert_magnitudes(-hessian[bent])
        step = np.einsum("bij,bj->bi", covariance, gradient)
        promise = np.einsum("bi,bi->b", step, gradient)
        step_sizes = objective.step_sizes(u)
        length = _largest(np.abs(step) / step_sizes)
        short = definite & (length < _SHORT_STEP)
        # A long step that promises nothing is the mark of a ridge that rises without end.
        finished = (promise < np.where(short, tolerance, _FLAT)) | (reach < 1e-11) | ~valid
        if iteration == max_iter:
            finished[:] = True
        if finished.any():
            rows = index[finished]
            settled = valid & (promise < max(tolerance, 1e-5))
            variance = _largest(np.einsum("bii->bi", covariance) / step_sizes**2)
            converged = settled & short & (variance < _WIDEST_STD_ERROR**2)
            result.u[rows] = np.where(converged[:, None], u + step, u)[finished]
            gain = np.where(converged, promise / 2, 0)
            result.value[rows] = np.where(valid, value + gain, -np.inf)[finished]
            result.covariance[rows] = covariance[finished]
            result.converged[rows], result.settled[rows] = converged[finished], settled[finished]
            result.n_iter[rows] = iteration + 1
            if len(rows) == len(index):
                return
            keep = np.flatnonzero(~finished)
            objective = objective.take(keep)
            state: tuple[Array, ...]
            state = (index, u, value, gradient, hessian, valid, reach, step, length, short, promise)
            index, u, value, gradient, hessian, valid, reach, step, length, short, promise = (
                array.take(keep, axis=0) for array in state
            )

        trial = u + step * np.minimum(1, reach / length)[:, None]
        new = objective.derivatives(trial)
        # So near the top, rounding can hide the gain.
        better = _all_finite(*new) & ((new[0] > value) | (short & (promise < 1e-7)))
        if better.all():
            u, (value, gradient, hessian) = trial, new
            reach = np.minimum(2 * reach, _LONGEST_STEP)
        else:
            for old, fresh in zip((u, value, gradient, hessian), (trial, *new), strict=True):
                old[better] = fresh[better]
            shorter = np.minimum(reach, length) / 4
            reach = np.where(better, np.minimum(2 * reach, _LONGEST_STEP), shorter)


def _all_finite(value: Array, gradient: Array, hessian: Array) -> Array:
    return np.isfinite(value + np.einsum("bi->b", gradient) + np.einsum("bij->b", hessian))


def _largest(rows: Array) -> Array:
    # Reducing over a short last axis is slow; over the first it is not.
    return np.ascontiguousarray(rows.T).max(axis=0)
