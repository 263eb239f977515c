"""The conditional distribution of a location and a scale, laid out on a grid for quadrature.

It is the likelihood under a flat measure on the location m and on log s. The grid has a line for
each s, and along it runs a = (m - c) / s, with c chosen to make a and s nearly independent. In
those coordinates the mass stays in one band however few the failures are.
"""

from __future__ import annotations

import numpy as np

from skcensor._typing import Array
from skcensor.inference._fit import Fit
from skcensor.likelihoods._internal import LocationScale

# The edges of the grid must lie this much lower than the limits, in log density.
_MARGIN = 7.3


class PivotGrid:
    """The weight of each line, (B, J), and the distribution of a along it, (B, J, N)."""

    def __init__(
        self, fit: Fit, axes: LocationScale, spacing: float, steepness: float, tail: float
    ) -> None:
        """`spacing` is in standard errors, and lines are closer by the factor `steepness`.

        `tail` is the smallest probability beyond any limit that will be asked for.
        """
        drop = _MARGIN - np.log(min(tail, 0.025))
        # Farther out the density falls more steeply, so the nodes must be closer.
        spacing *= (_MARGIN - np.log(0.025)) / drop
        self.fit, self.axes, self.has_scale = fit, axes, len(axes.slope) == 2
        location, log_scale = axes.at(fit.u)
        self.centre, log_scale_error, a_error = geometry(fit, axes)
        a_hat = (location - self.centre) * np.exp(-log_scale)
        failures = fit.likelihood.sample.n_failures()
        # Normal near the top, then exponential tails at a rate set by the number of failures.
        far_scale, far_a = drop / np.maximum(failures - 1, 1), drop / failures
        normal = np.sqrt(2 * drop) - 0.2
        reach = np.array(
            [
                normal * log_scale_error,
                normal * log_scale_error + far_scale,
                1.1 * normal * a_error + far_a / 2,
                1.1 * normal * a_error + far_a,
            ]
        )
        for _ in range(8):
            self.log_scale = log_scale[:, None]
            if self.has_scale:
                gap = log_scale_error * min(spacing, 3 * spacing / steepness)
                self.log_scale = _nodes(log_scale - reach[0], log_scale + reach[1], gap, 1500)
            self.a = _nodes(a_hat - reach[2], a_hat + reach[3], a_error * spacing, 400)
            log = self._log_density()
            edges = np.array(
                [e.max(axis=1) for e in (log[:, 0], log[:, -1], log[..., 0], log[..., -1])]
            )
            cut = edges > 1.5 - drop
            cut[:2] &= self.has_scale
            if not cut.any():
                break
            reach = np.where(cut, 1.5 * reach, reach)
        self.ok = ~cut.any(axis=0)
        self.along, mass = Cumulative.of(np.exp(log))
        self.across = Cumulative.of(mass)[0] if self.has_scale else None
        self.tail, self.weights = tail, mass / mass.sum(axis=1, keepdims=True)

    def coordinates(self, a: Array, log_scale: Array) -> Array:
        """Return the model's coordinates at (B, J, N) points, on a new last axis."""
        location = self.centre[:, None, None] + a * np.exp(log_scale) - self.axes.offset[0]
        inverse = np.linalg.pinv(self.axes.slope)
        shifted = log_scale - self.axes.offset[1]
        return np.moveaxis(np.array([location * i + shifted * j for i, j in inverse.T]), 0, -1)

    def _log_density(self) -> Array:
        u = self.coordinates(self.a[:, None, :], self.log_scale[:, :, None])
        log = self.fit.likelihood.value(u.reshape(len(u), -1, u.shape[-1])).reshape(u.shape[:-1])
        log += self.log_scale[:, :, None]
        return log - log.max(axis=(1, 2), keepdims=True)


class Cumulative:
    """Distribution functions from densities on even grids, to fourth order in the spacing."""

    def __init__(self, cdf: Array, density: Array) -> None:
        self.cdf, self.density = cdf, density

    @classmethod
    def of(cls, density: Array) -> tuple[Cumulative, Array]:
        """Integrate along the last axis. Return the normalised result and the masses."""
        # The trapezoid rule with its Euler-Maclaurin correction, the slope by five points.
        padded = np.zeros((*density.shape[:-1], density.shape[-1] + 4))
        padded[..., 2:-2] = density
        near, far = padded[..., 3:-1] - padded[..., 1:-3], padded[..., 4:] - padded[..., :-4]
        cdf = np.cumsum(density, axis=-1)
        mass = cdf[..., -1:] + 1e-300
        cdf += (11 * far - 82 * near) / 1440 - density / 2
        return cls(cdf / mass, density / mass), mass[..., 0]

    def at(self, node: Array) -> Array:
        """Interpolate at fractional node numbers, (..., P) for grids of shape (..., N)."""
        n = self.cdf.shape[-1]
        clipped = np.clip(np.nan_to_num(node), 0, n - 1)
        cell = np.minimum(clipped.astype(int), n - 2)
        s = clipped - cell
        cell += n * np.arange(self.cdf.size // n).reshape(*self.cdf.shape[:-1], 1)
        low, high = self.cdf.take(cell), self.cdf.take(cell + 1)
        enter, leave, rise = self.density.take(cell), self.density.take(cell + 1), high - low
        return low + s * (rise + (1 - s) * ((enter - rise) * (1 - s) - (leave - rise) * s))


def geometry(fit: Fit, axes: LocationScale) -> tuple[Array, Array, Array]:
    """Return c, and the standard errors of log s and of a."""
    location, log_scale = axes.at(fit.u)
    covariance = axes.slope.T @ fit.covariance @ axes.slope
    lean = covariance[:, 0, 1] / np.maximum(covariance[:, 1, 1], 1e-300)
    a_error = np.sqrt(covariance[:, 0, 0] - lean * covariance[:, 0, 1]) * np.exp(-log_scale)
    return location - lean, np.sqrt(covariance[:, 1, 1]), a_error


def _nodes(low: Array, high: Array, gap: Array, most: int) -> Array:
    count = min(most, int(np.ceil(np.max((high - low) / gap))) + 1)
    return low[:, None] + (high - low)[:, None] * np.linspace(0, 1, count)
