"""Means and intervals from draws, which lie along the last axis.

`weights` is None for equal weights. Otherwise it sums to 1 and broadcasts against the draws.
"""

import numpy as np
from numpy.typing import ArrayLike

from skcensor._typing import Array


def average(x: Array, weights: Array | None) -> Array:
    """Return the mean, keeping the axis of draws."""
    if weights is None:
        return x.mean(axis=-1, keepdims=True)
    return np.vecdot(x, weights)[..., None]


def by_stratum(x: Array, weights: Array | None, n_strata: int) -> tuple[Array, Array | None]:
    """Split draws into equal runs that each hold the same mass, along a new first axis."""

    def split(array: Array) -> Array:
        return np.moveaxis(array.reshape(*array.shape[:-1], n_strata, -1), -2, 0)

    return split(x), None if weights is None else split(n_strata * weights)


def credible_limits(x: Array, weights: Array | None, probabilities: ArrayLike) -> Array:
    """Return quantiles, with the axis of `probabilities` first, as `numpy.quantile` does."""
    p = np.atleast_1d(np.asarray(probabilities, dtype=float))
    last = x.shape[-1] - 1
    if weights is None:
        x = np.sort(x, axis=-1)
        below = np.floor(p * last).astype(int)
        low, high = x[..., below], x[..., np.minimum(below + 1, last)]
        with np.errstate(invalid="ignore"):
            between = low + (p * last - below) * (high - low)
        limits = np.where(np.isfinite(between), between, low)
    else:
        x, cumulative = _sorted(x, weights)
        index = np.stack([(cumulative < each).sum(axis=-1) for each in p], axis=-1)
        limits = np.take_along_axis(x, np.minimum(index, last), axis=-1)
    limits = np.where(np.isnan(x[..., -1:]), np.nan, limits)
    return np.moveaxis(limits, -1, 0) if np.ndim(probabilities) else limits[..., 0]


def hpd_limits(x: Array, weights: Array | None, level: float) -> Array:
    """Return the shortest interval that holds `level` of the draws, as (lower, upper)."""
    # Each sorted draw starts one interval of that mass; take the shortest (Chen and Shao, 1999).
    size = x.shape[-1]
    if weights is None:
        x = np.sort(x, axis=-1)
        span = min(int(level * size), size - 1)
        low, high = x[..., : size - span], x[..., span:]
    else:
        x, cumulative = _sorted(x, weights)
        rows = cumulative.reshape(-1, size)
        ends = np.array([np.searchsorted(row, np.append(0, row[:-1]) + level) for row in rows])
        ends = ends.reshape(x.shape)
        low = x
        high = np.where(ends < size, np.take_along_axis(x, ends % size, axis=-1), np.inf)
    with np.errstate(invalid="ignore"):
        width = high - low
    best = np.where(np.isnan(width), np.inf, width).argmin(axis=-1)[..., None]
    limits = np.stack([np.take_along_axis(side, best, axis=-1)[..., 0] for side in (low, high)])
    return np.where(np.isnan(x[..., -1]), np.nan, limits)


def resample(weights: Array, size: int, offset: float = 0.5) -> Array:
    """Return `size` indices, each about as often as its weight asks (systematic resampling)."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, (np.arange(size) + offset) / size * cumulative[-1], "right")


def _sorted(x: Array, weights: Array) -> tuple[Array, Array]:
    order = np.argsort(x, axis=-1)
    # Flat positions, since `take` is several times faster than `take_along_axis`.
    order += np.arange(0, x.size, x.shape[-1]).reshape(*x.shape[:-1], 1)
    return x.take(order), np.cumsum(np.broadcast_to(weights, x.shape).take(order), axis=-1)
