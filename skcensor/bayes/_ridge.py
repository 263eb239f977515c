"""Following a posterior's ridge, and coordinates in which that ridge is straight.

With few failures a posterior is a funnel, and a Burr's is a long bent ridge toward its limits.
No t density fits either. But given one coordinate the others are close to normal, so a map that
subtracts their conditional mode and divides by their conditional spread mends both.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from skcensor._numerics import Objective, cholesky
from skcensor._typing import Array
from skcensor.bayes._proposal import Proposal
from skcensor.inference._internal import maximize, search_coarsely

# The normal scores at which a ridge is tabulated, and how far below its top it is followed.
_KNOTS = np.linspace(-4.8, 4.8, 49)
_DEPTH = 13.0
_MAX_STEPS = 20


@dataclass(frozen=True, eq=False)
class Straightened(Objective):
    """One posterior, in coordinates in which it is close to a standard normal.

    At each knot, `points` holds the ridge and `factors` the spread across it; the row and the
    column of `axis` are 0.
    """

    target: Objective
    axis: int
    points: Array
    factors: Array

    def __len__(self) -> int:
        return 1

    def take(self, index: Array) -> Straightened:
        return self

    def value(self, u: Array) -> Array:
        original, log_jacobian = self.original(u)
        return self.target.value(original) + log_jacobian

    def original(self, v: Array) -> tuple[Array, Array]:
        """Return the target's own coordinates of the points `v`, and the log Jacobian."""
        # u = m(a) + L(a) v, where a is v's entry on `axis`, and the ridge m and the factor L are
        # linear between knots. With `axis` first the Jacobian is triangular, so its determinant is
        # dm/da on that axis times the product of L's other diagonal entries.
        spacing = _KNOTS[1] - _KNOTS[0]
        position = (v[..., self.axis] - _KNOTS[0]) / spacing
        cell = np.clip(position, 0, len(_KNOTS) - 2).astype(int)
        part = (position - cell)[..., None]
        rise = np.diff(self.points, axis=0)[cell]
        # Beyond the last knot the ridge goes straight on, and keeps its width.
        widening = np.diff(self.factors, axis=0)[cell] * part.clip(0, 1)[..., None]
        factor = self.factors[cell] + widening
        slopes = np.einsum("...ii->...i", factor).copy()
        slopes[..., self.axis] = rise[..., self.axis] / spacing
        across = np.einsum("...ij,...j->...i", factor, v)
        return self.points[cell] + part * rise + across, np.log(slopes).sum(axis=-1)

    def passes_through(self, u: Array) -> bool:
        """Return whether the point `u` lies on the ridge."""
        along = self.points[:, self.axis]
        offset = u - [np.interp(u[self.axis], along, column) for column in self.points.T]
        factor = self.factors[np.abs(along - u[self.axis]).argmin()].copy()
        factor[self.axis, self.axis] = 1
        return bool(np.abs(np.linalg.solve(factor, offset)).max() < 3)


def straighten(target: Objective, modes: Proposal) -> list[Straightened]:
    """Return one posterior straightened along each axis whose ridge links all its modes."""
    p, found = modes.center.shape[-1], []
    for axis, (path, heights) in enumerate(_trace(target, modes) if p > 1 else ()):
        if len(path) < 3:
            continue
        # Put the knots at the quantiles of the coordinate's marginal density.
        along = path[:, axis]
        fine = np.interp(np.linspace(0, len(path) - 1, 400), np.arange(len(path)), along)
        density = np.exp(np.interp(fine, along, heights) - heights.max())
        mass = np.append(0, np.cumsum((density[1:] + density[:-1]) * np.diff(fine)))
        knots = np.interp(ndtr(_KNOTS), mass / mass[-1], fine)
        start = np.column_stack([np.interp(knots, along, column) for column in path.T])
        points, covariance, marginal = step_along(target, start, start, np.full(len(start), axis))
        with np.errstate(all="ignore"):
            across, good = cholesky(covariance)
        good &= np.isfinite(marginal)
        if good.sum() < len(good) / 2 or not (np.diff(knots) > 0).all():
            continue
        nearest = np.flatnonzero(good)[np.abs(_KNOTS[:, None] - _KNOTS[good]).argmin(axis=1)]
        factors, others = np.zeros((len(knots), p, p)), np.delete(np.arange(p), axis)
        factors[:, others[:, None], others] = across[nearest]
        ridge = Straightened(target, axis, np.where(good[:, None], points, start), factors)
        if all(map(ridge.passes_through, modes.center[0, modes.share[0] > 0])):
            found.append(ridge)
    return found


def _trace(target: Objective, modes: Proposal) -> list[tuple[Array, Array]]:
    """Return for each axis the points of its ridge, in order, and their log marginal density."""
    mode, factor = modes.center[0, 0], modes.factor[0, 0]
    p, covariance = len(mode), factor @ factor.T
    axis, rays = np.tile(np.arange(p), 2), np.arange(2 * p)
    sd = np.sqrt(np.diag(covariance))
    top = target.value(mode[None, None])[0, 0] + np.log(np.diag(factor)).sum() - np.log(sd)
    visits = [[(mode, height)] for height in top]
    step = np.minimum(sd, target.step_sizes(mode[None])[0])[axis] / 2
    slope = (covariance / sd[:, None] ** 2)[axis] * np.repeat([-1, 1], p)[:, None]
    last = np.tile(mode, (2 * p, 1))
    for _ in range(_MAX_STEPS):
        ahead = last[rays] + slope[rays] * step[rays, None]
        points, _, heights = step_along(target, ahead, last[rays], axis[rays])
        # A ridge that a wall of the prior cuts off would leave out the strip beside that wall.
        if hasattr(target, "at_wall") and target.at_wall(points).any():
            return []
        for ray, point, height in zip(rays, points, heights, strict=True):
            if np.isfinite(height):
                visits[axis[ray]].append((point, height))
        slope[rays], last[rays] = (points - last[rays]) / step[rays, None], points
        rays, step = rays[heights > top[axis[rays]] - _DEPTH], 1.3 * step
        if not len(rays):
            break
    paths = []
    for k, visited in enumerate(visits):
        points, heights = map(np.array, zip(*visited, strict=True))
        order = np.argsort(points[:, k])
        paths.append((points[order], heights[order]))
    return paths


def step_along(
    target: Objective, ahead: Array, behind: Array, axis: Array, rough: bool = False
) -> tuple[Array, Array, Array]:
    """Find the ridge where the coordinate `axis` is as in `ahead`, coming from `behind`.

    Return the points, the covariance of the other coordinates there, and the log marginal density
    by Laplace's method, which is NaN where the ridge is lost. `rough` says that it may be far off.
    """
    if ahead.shape[1] == 1:
        return ahead, np.empty((len(ahead), 0, 0)), target.value(ahead[:, None])[:, 0]
    tests, p = np.arange(len(ahead)), ahead.shape[1]
    hold, others = (
        np.arange(p) == axis[:, None],
        np.arange(p - 1) + (np.arange(p - 1) >= axis[:, None]),
    )
    with np.errstate(all="ignore"):
        # A ridge may bend, and then the straight line ahead is a worse start than none.
        starts = ahead[:, None] - ((ahead - behind) * ~hold)[:, None] * [[0], [0.5], [1]]
        best = starts[tests, target.value(starts).argmax(axis=1)]
        if rough:
            best = search_coarsely(target, best, sweeps=3, hold=hold)
        top = maximize(target, best, tolerance=1e-3, max_iter=25, hold=hold)
        covariance = top.covariance[tests[:, None, None], others[:, :, None], others[:, None, :]]
        marginal = top.value + 0.5 * np.linalg.slogdet(covariance)[1]
        marginal = np.where(top.settled & np.isfinite(marginal), marginal, np.nan)
        if np.isnan(marginal).any() and hasattr(target, "at_wall"):
            # A ridge along a wall of the prior has no curvature to go by, so it gets a usual width.
            value = target.value(top.u[:, None])[:, 0]
            walled = np.isnan(marginal) & np.isfinite(value) & target.at_wall(top.u)
            widths = np.log(0.1 * target.step_sizes(top.u)).sum(axis=1, where=~hold)
            marginal = np.where(walled, value + widths, marginal)
    return top.u, covariance, marginal
