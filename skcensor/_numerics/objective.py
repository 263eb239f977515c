"""Batches of functions to maximise, and their derivatives by differences."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from skcensor._typing import Array

Derivatives = tuple[Array, Array, Array]

# Near the fourth root of the machine precision, which suits a second difference.
_STEP = 2e-4


class Bounds(NamedTuple):
    """The closed range of each coordinate. The arrays broadcast against points (B, p).

    A search that would start above `high` starts at `retreat`.
    """

    low: Array
    high: Array
    retreat: Array

    def admit(self, u: Array) -> Array:
        """Return starts within the range."""
        return np.where(u > self.high, self.retreat, np.maximum(u, self.low))


class Objective(ABC):
    """A batch of B functions of p unconstrained coordinates.

    A batch of one serves any number of points, as though it were repeated.
    """

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def value(self, u: Array) -> Array:
        """Evaluate each function at K points: (B, K, p) -> (B, K)."""

    @abstractmethod
    def take(self, index: Array) -> Objective:
        """Return the functions at `index`."""

    def step_sizes(self, u: Array) -> Array:
        """Return the length of a large step in each coordinate, (B, p)."""
        return np.ones_like(u)

    def derivatives(self, u: Array) -> Derivatives:
        """Return the value (B,), gradient (B, p) and Hessian (B, p, p) at `u` (B, p)."""
        sizes, bounds = self.step_sizes(u), self.bounds()
        if bounds is None:
            return differences(self.value, u, sizes, refine=True)
        # Differences need room on both sides, so at a bound they are taken a little way in.
        margin = 1.01 * _STEP * sizes
        inside = np.clip(u, bounds.low + margin, bounds.high - margin)
        value, gradient, hessian = differences(self.value, inside, sizes, refine=True)
        if (inside != u).any():
            value, along, _ = differences(self.value, u, sizes / 32)
            gradient += np.einsum("bij,bj->bi", hessian, u - inside)
            gradient = np.where(inside == u, along, gradient)
        return value, gradient, hessian

    def bounds(self) -> Bounds | None:
        """Return the ends of the coordinates, if any has one."""
        return None


def differences(
    function: Callable[[Array], Array], u: Array, step_sizes: Array, refine: bool = False
) -> Derivatives:
    """Differentiate twice by central differences, in one batched call of `function`.

    With `refine`, the function is a log density, and steps that turn out long beside its
    standard deviations are shortened.
    """
    step = _STEP * step_sizes
    result = _differences(function, u, step)
    if refine:
        reach = step * np.sqrt(np.abs(np.einsum("bii->bi", result[2])))
        coarse = reach > 0.05
        if coarse.any():
            shorter = step * np.maximum(0.02 / reach, 1e-3)
            result = _differences(function, u, np.where(coarse, shorter, step))
    return result


# Rounding errors of deviation s give k-th differences of variance s² (2k)! / k!², while those of a
# smooth function vanish (Moré and Wild, Estimating computational noise, 2011). They put an error
# of about s / step² into each second derivative.
def rounding_error(objective: Objective, u: Array, covariance: Array) -> tuple[Array, Array]:
    """Return the noise in the value at maxima, (B, p), and its share of the least curvature."""
    step, variances = _STEP * objective.step_sizes(u), np.einsum("bii->bi", covariance)
    spacing = np.minimum(step, 0.01 * np.sqrt(variances))
    # Beside the maximum, since that may be a kink.
    values = objective.value(u[:, None] + np.arange(2, 14)[:, None] * spacing[:, None])
    noise = np.sqrt(np.mean(np.diff(values, 6) ** 2, axis=1) / 924)
    noise = np.where(np.isfinite(noise), noise, 0.0)
    return noise, noise * (variances / step**2).max(axis=1)


def _differences(function: Callable[[Array], Array], u: Array, step: Array) -> Derivatives:
    # Let D(v) = f(u + v) + f(u - v) - 2 f(u), and let h_i be the step along axis i. To O(h²),
    #
    #     f_i  = (f(u + h_i) - f(u - h_i)) / (2 h_i)     f_ii = D(h_i) / h_i²
    #     f_ij = (D(h_i + h_j) - D(h_i) - D(h_j)) / (2 h_i h_j),
    #
    # from 1 + p + p² points in all.
    #
    # A step that is tiny beside `u` is rounded, and must be divided by as it was taken.
    p, step = u.shape[1], np.where(np.abs(u) > 1e6 * step, (u + step) - u, step)
    offsets, i, j = _stencil(p)
    f = function(u[:, None, :] + offsets * step[:, None, :])
    value = f[:, 0]
    up, down = np.split(f[:, 1:] - value[:, None], 2, axis=1)
    second = up + down
    hessian = np.empty((len(u), p, p))
    axes = np.arange(p)
    hessian[:, axes, axes] = second[:, :p] / step**2
    cross = (second[:, p:] - second[:, i] - second[:, j]) / (2 * step[:, i] * step[:, j])
    hessian[:, i, j] = hessian[:, j, i] = cross
    return value, (up[:, :p] - down[:, :p]) / (2 * step), hessian


@cache
def _stencil(p: int) -> tuple[Array, Array, Array]:
    i, j = np.triu_indices(p, 1)
    axes = np.eye(p)
    forward = np.concatenate([axes, axes[i] + axes[j]])
    return np.concatenate([np.zeros((1, p)), forward, -forward]), i, j
