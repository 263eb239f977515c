"""Newton's method on a whole batch of functions at once."""

from dataclasses import dataclass

import numpy as np

from skcensor._numerics import Bounds, Objective, invert_definite, invert_magnitudes
from skcensor._typing import Array
from skcensor.inference._log_scales import LogScales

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
    """Where each maximisation ended.

    `settled` searches can gain no more, though they may be creeping along a ridge without end.
    `converged` ones stand at a proper maximum; only their `covariance` means anything.
    """

    u: Array
    value: Array
    covariance: Array
    converged: Array
    settled: Array
    n_iter: Array


def maximize(
    objective: Objective,
    start: Array,
    *,
    tolerance: float = QUICK,
    max_iter: int = 100,
    hold: Array | None = None,
) -> Maximum:
    """Maximise from each row of `start`, (B, p), with steps capped, and cut until they gain.

    The coordinates marked in `hold`, (B, p), stay as they start.
    """
    if (scales := LogScales.of(objective, hold)) is not None:
        with np.errstate(all="ignore"):
            v = scales.inward(start)
            top = maximize(scales, v, tolerance=tolerance, max_iter=max_iter, hold=hold)
            jacobian = scales.jacobian(top.u)
            top.u, top.covariance = scales.outward(top.u), jacobian @ top.covariance @ jacobian.mT
        return top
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
            _iterate(objective, result, tolerance, max_iter, hold)
        elif size:
            result.value = objective.value(start[:, None, :])[:, 0]
            result.converged = result.settled = np.isfinite(result.value)
    return result


def _iterate(
    objective: Objective, result: Maximum, tolerance: float, max_iter: int, hold: Array | None
) -> None:
    bounds = _bounds_of(objective, result.u, hold)
    u = result.u.copy() if bounds is None else bounds.admit(result.u)
    index: Array = np.arange(len(u))
    value, gradient, hessian = objective.derivatives(u)
    valid = _all_finite(value, gradient, hessian)
    reach = np.full(len(u), _LONGEST_STEP)
    for iteration in range(max_iter + 1):
        step_sizes = objective.step_sizes(u)
        if bounds is None:
            step, covariance, definite = _newton_step(gradient, hessian, valid)
        else:
            step, covariance, definite, held = _step_within(bounds, u, gradient, hessian, valid)
        promise = np.einsum("bi,bi->b", step, gradient)
        length = _largest(np.abs(step) / step_sizes)
        short = definite & (length < _SHORT_STEP)
        # A long step that promises nothing is the mark of a ridge that rises without end.
        finished = (promise < np.where(short, tolerance, _FLAT)) | (reach < 1e-11) | ~valid
        if iteration == max_iter:
            finished[:] = True
        if finished.any():
            rows = index[finished]
            settled = valid & (promise < max(tolerance, 1e-5))
            variances = np.einsum("bii->bi", covariance) / step_sizes**2
            if bounds is not None:
                # A threshold cannot run off, and beside a failure its step is no measure of width.
                variances = np.where(np.isfinite(bounds.low), 0.0, variances)
            converged = settled & short & (_largest(variances) < _WIDEST_STD_ERROR**2)
            top = np.where(converged[:, None], u + step, u)
            if bounds is not None:
                top = np.clip(top, bounds.low, bounds.high)
                ends = converged & (held & (bounds.low < bounds.high)).any(axis=1)
                covariance[ends] = _covariance_at_bound(
                    covariance[ends], gradient[ends], hessian[ends], held[ends]
                )
            result.u[rows] = top[finished]
            gain = np.where(converged, promise / 2, 0)
            result.value[rows] = np.where(valid, value + gain, -np.inf)[finished]
            result.covariance[rows] = covariance[finished]
            result.converged[rows], result.settled[rows] = converged[finished], settled[finished]
            result.n_iter[rows] = iteration + 1
            if len(rows) == len(index):
                return
            keep = np.flatnonzero(~finished)
            objective = objective.take(keep)
            hold = None if hold is None else hold[keep]
            bounds = _bounds_of(objective, u[keep], hold)
            state: tuple[Array, ...]
            state = (index, u, value, gradient, hessian, valid, reach, step, length, short, promise)
            index, u, value, gradient, hessian, valid, reach, step, length, short, promise = (
                array.take(keep, axis=0) for array in state
            )

        trial = u + step * np.minimum(1, reach / length)[:, None]
        # So near the top, rounding can hide the gain.
        sure = short & (promise < 1e-7)
        if bounds is not None:
            trial, share = _stop_at_bounds(bounds, u, trial)
            sure |= share < 1e-7
        new = objective.derivatives(trial)
        better = _all_finite(*new) & ((new[0] > value) | sure)
        if better.all():
            u, (value, gradient, hessian) = trial, new
            reach = np.minimum(2 * reach, _LONGEST_STEP)
        else:
            for old, fresh in zip((u, value, gradient, hessian), (trial, *new), strict=True):
                old[better] = fresh[better]
            shorter = np.minimum(reach, length) / 4 * (1 if bounds is None else share)
            reach = np.where(better, np.minimum(2 * reach, _LONGEST_STEP), shorter)


def _bounds_of(objective: Objective, u: Array, hold: Array | None) -> Bounds | None:
    if hold is None:
        return objective.bounds()
    ends = objective.bounds() or (-np.inf, np.inf, np.inf)
    return Bounds(*(np.where(hold, u, end) for end in ends))


def _newton_step(gradient: Array, hessian: Array, valid: Array) -> tuple[Array, Array, Array]:
    """Return a step uphill, the inverse that gave it, and where the function curves downward."""
    covariance, definite = invert_definite(-hessian)
    if not definite.all():
        indefinite = valid & ~definite
        covariance[indefinite] = invert_magnitudes(-hessian[indefinite])
    return np.einsum("bij,bj->bi", covariance, gradient), covariance, definite


def _step_within(
    bounds: Bounds, u: Array, gradient: Array, hessian: Array, valid: Array
) -> tuple[Array, Array, Array, Array]:
    """Do what `_newton_step` does, but hold the coordinates that would leave by a bound."""
    outward = 1.0 * (u >= bounds.high) - (u <= bounds.low)
    held = (outward * gradient > 0) | (bounds.low == bounds.high)
    if not (outward.any() or held.any()):
        return *_newton_step(gradient, hessian, valid), held
    while True:
        free = ~held[:, :, None] & ~held[:, None, :]
        reduced = np.where(free, hessian, -np.eye(u.shape[1]))
        step, covariance, definite = _newton_step(gradient * ~held, reduced, valid)
        step[held] = 0
        if not (leaving := outward * step > 0).any():
            return step, covariance * free, definite, held
        held |= leaving


def _stop_at_bounds(bounds: Bounds, u: Array, trial: Array) -> tuple[Array, Array]:
    """Cut each step at the first bound that it meets, and return the share of it that is left."""
    within = np.clip(trial, bounds.low, bounds.high)
    shares = np.where(within == trial, 1.0, (within - u) / (trial - u))
    share = -_largest(-shares)
    return np.where(shares == share[:, None], within, u + share[:, None] * (trial - u)), share


def _covariance_at_bound(reduced: Array, gradient: Array, hessian: Array, held: Array) -> Array:
    """Return the spread of a maximum on a bound, where the slope adds to the curvature.

    `reduced` is the covariance of the other coordinates, which serves if the whole has none.
    """
    eye, squares = np.eye(gradient.shape[1]), np.where(held, gradient, 0.0) ** 2
    whole, definite = invert_definite(squares[:, None, :] * eye - hessian)
    alone = held / (squares + np.abs(np.einsum("bii->bi", hessian)))
    return np.where(definite[:, None, None], whole, reduced + alone[:, None, :] * eye)


def _all_finite(value: Array, gradient: Array, hessian: Array) -> Array:
    return np.isfinite(value + np.einsum("bi->b", gradient) + np.einsum("bij->b", hessian))


def _largest(rows: Array) -> Array:
    # Reducing over a short last axis is slow; over the first it is not.
    return np.ascontiguousarray(rows.T).max(axis=0)
