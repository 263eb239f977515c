"""Heavy-tailed proposals: mixtures of multivariate t densities in unconstrained coordinates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from skcensor._typing import Array

# Polynomial tails keep the weights bounded, and four degrees of freedom cost a normal posterior
# only about a tenth of its draws.
_DEGREES = 4
_EM_STEPS = 12
_BLOCK = 4096


@dataclass(frozen=True, eq=False)
class Proposal:
    """One mixture for each replicate.

    Attributes
    ----------
    share : (replicates, components)
        The first component has the largest share, or else is the one at the highest mode.
    center : (replicates, components, parameters)
    factor : (replicates, components, parameters, parameters)
        The lower Cholesky factors of the scale matrices.
    """

    share: Array
    center: Array
    factor: Array

    def take(self, index: Array | slice) -> Proposal:
        """Return the proposals of the replicates at `index`."""
        return Proposal(self.share[index], self.center[index], self.factor[index])

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return points (replicates, size, parameters) and their log densities."""
        n_replicates, n_components, p = self.center.shape
        # A t with n degrees of freedom is center + factor z √(n / χ²_n), for a standard normal z.
        # Parameters come before draws in memory, so that NumPy's inner loops are long.
        z = rng.standard_normal((n_replicates, p, size))
        # Half a chi-squared is a sum of exponentials, which are quicker to draw.
        half = rng.standard_exponential((_DEGREES // 2, n_replicates, 1, size)).sum(axis=0)
        z *= np.sqrt(_DEGREES / 2 / half)
        u = self.factor[:, 0] @ z + self.center[:, 0, :, None]
        if n_components == 1:
            density = _log_t(np.einsum("bpk,bpk->bk", z, z), p) - self._log_volume()
            return u.transpose(0, 2, 1), density
        pick = rng.random((n_replicates, 1, size))
        for c, passed in enumerate(np.cumsum(self.share, axis=1).T[:-1], start=1):
            moved = self.factor[:, c] @ z + self.center[:, c, :, None]
            np.copyto(u, moved, where=pick >= passed[:, None, None])
        u = u.transpose(0, 2, 1)
        return u, self.log_density(u)

    def log_density(self, u: Array) -> Array:
        """Return the log density at the points (replicates, K, parameters)."""
        blocks = []
        for first in range(0, u.shape[1], _BLOCK):
            terms, _ = self._terms(u[:, first : first + _BLOCK])
            top = terms.max(axis=1)
            blocks.append(top + np.log(np.exp(terms - top[:, None]).sum(axis=1)))
        return np.hstack(blocks)

    def _log_volume(self) -> Array:
        return np.log(np.diagonal(self.factor, axis1=-2, axis2=-1)).sum(axis=-1)

    def _terms(self, u: Array) -> tuple[Array, Array]:
        """Return each component's log term and squared distance, as (replicates, components, K)."""
        z = np.linalg.inv(self.factor) @ (u.transpose(0, 2, 1)[:, None] - self.center[..., None])
        distance = np.einsum("bcpk,bcpk->bck", z, z)
        with np.errstate(divide="ignore"):
            constant = np.log(self.share) - self._log_volume()
        return _log_t(distance, u.shape[-1]) + constant[..., None], distance


def fit_proposal(
    points: Array, weights: Array, n_components: int, anchor: Proposal, rng: np.random.Generator
) -> Proposal:
    """Fit one replicate's mixture to weighted points (K, parameters), by EM.

    `anchor` is the proposal at the modes. It keeps a tenth of the mixture, so that a poor fit
    cannot lose them, and it sets the units in which distances are measured.
    """
    p = points.shape[1]
    origin, unit = anchor.center[0, 0], anchor.factor[0, 0]
    z = np.linalg.solve(unit, (points - origin).T)
    centers = _spread_centers(z.T, weights, n_components, rng)
    nearest = ((z[None] - centers[..., None]) ** 2).sum(axis=1).argmin(axis=0)
    responsibility = scaled = (nearest == np.arange(len(centers))[:, None]) * weights
    # A component that holds few effective points leans on a round shape of the size of the
    # mode's, or of its own if that is smaller.
    lean = float(weights @ weights)
    # EM for a mixture of t densities of n degrees (Peel and McLachlan, 2000). A point has the
    # responsibility r, times its weight, and the squared distance D from a component:
    #
    #     s = r (n + p) / (n + D)     m = Σ s z / Σ s     scale = Σ s (z - m)(z - m)ᵀ / Σ r
    for _ in range(_EM_STEPS):
        keep = responsibility.sum(axis=1) > 1e-6
        responsibility, scaled = responsibility[keep], scaled[keep]
        share = responsibility.sum(axis=1)
        centers = scaled @ z.T / scaled.sum(axis=1, keepdims=True)
        offset = z[None] - centers[..., None]
        scatter = (offset * scaled[:, None]) @ offset.transpose(0, 2, 1)
        size = np.trace(scatter, axis1=1, axis2=2) / (p * share)
        round_shape = np.clip(size, 1e-2, 1)[:, None, None] * np.eye(p)
        scale = (scatter + lean * round_shape) / (share + lean)[:, None, None]
        scale += 1e-12 * size[:, None, None] * np.eye(p)
        fitted = Proposal(share[None] / share.sum(), centers[None], np.linalg.cholesky(scale)[None])
        terms, distance = fitted._terms(z.T[None])
        responsibility = np.exp(terms[0] - terms[0].max(axis=0))
        responsibility *= weights / responsibility.sum(axis=0)
        scaled = responsibility * (_DEGREES + p) / (_DEGREES + distance[0])
    # Rare components lie in the tails, where a proposal that is too thin does the most harm.
    share = fitted.share**0.75
    return Proposal(
        np.concatenate([0.1 * anchor.share, 0.9 * share / share.sum()], axis=1),
        np.concatenate([anchor.center, origin + fitted.center @ unit.T], axis=1),
        np.concatenate([anchor.factor, 1.15 * unit @ fitted.factor], axis=1),
    )


def _spread_centers(z: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Pick points far from each other, as k-means++ does, but by distance and not its square."""
    centers, distance = [], np.ones(len(z))
    for step in range(count):
        chance = np.cumsum(weights * distance)
        if chance[-1] == 0:
            break
        centers.append(z[np.searchsorted(chance, rng.random() * chance[-1], "right")])
        to_new = np.linalg.norm(z - centers[-1], axis=1)
        distance = np.minimum(distance, to_new) if step else to_new
    return np.array(centers)


def _log_t(distance: Array, p: int) -> Array:
    half = (_DEGREES + p) / 2
    constant = math.lgamma(half) - math.lgamma(_DEGREES / 2) - p / 2 * math.log(_DEGREES * math.pi)
    return constant - half * np.log(1 + distance / _DEGREES)
