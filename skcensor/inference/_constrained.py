"""Likelihoods in which a penalty holds one quantity near a chosen value."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from skcensor._numerics import Bounds, Derivatives, Objective, differences
from skcensor._typing import Array
from skcensor.inference._log_scales import from_log_scales
from skcensor.likelihoods._internal import Likelihood
from skcensor.quantities._internal import Target

# The most coordinates in the points of one batch of differences, of which there are p³ to a row.
_BLOCK = 2**20
# From this many coordinates on, it pays to ask first which of them a target depends on.
_MANY = 16


class Constrained(Objective):
    """Likelihoods with a penalty on x = (g - centre) / width, each row with its own target g.

    `which` numbers each row's target, in order. The columns of `settings` are the centre, the
    width, the x aimed at and the stiffness; a search changes the last two in place.
    """

    def __init__(
        self, likelihood: Likelihood, targets: list[Target], which: Array, settings: Array
    ) -> None:
        self.likelihood, self.targets, self.which = likelihood, targets, which
        self.settings = settings
        self.centre, self.width, self.aim, self.stiffness = settings.T

    @classmethod
    def around(
        cls,
        likelihood: Likelihood,
        targets: list[Target],
        which: Array,
        centre: Array,
        width: Array,
    ) -> Constrained:
        """Return the likelihoods with no penalty yet."""
        settings = np.column_stack([centre, width, np.zeros((len(which), 2))])
        return cls(likelihood, targets, which, settings)

    def __len__(self) -> int:
        return len(self.which)

    def take(self, index: Array) -> Constrained:
        part = self.likelihood.take(index)
        return Constrained(part, self.targets, self.which[index], self.settings[index])

    def step_sizes(self, u: Array) -> Array:
        return self.likelihood.step_sizes(u)

    def bounds(self) -> Bounds | None:
        return self.likelihood.bounds()

    def is_at_end(self, u: Array) -> Array:
        """Tell where the target is a parameter that can go no further the way that x runs."""
        found, bounds = np.zeros(len(u), bool), self.bounds()
        if bounds is not None:
            ends = np.where(self.width[:, None] > 0, u >= bounds.high, u <= bounds.low)
            for k, name in enumerate(self.likelihood.structure.space.names):
                found |= ends[:, k] & np.array([t.label == name for t in self.targets])[self.which]
        return found

    def position(self, u: Array, rows: slice = slice(None)) -> Array:
        """Return x at (B, K, p) points, for all the rows or for some."""
        values, g = self.likelihood.structure.space.values(u), np.empty(u.shape[:2])
        edges = np.searchsorted(self.which[rows], np.arange(len(self.targets) + 1)).tolist()
        for target, first, last in zip(self.targets, edges, edges[1:], strict=False):
            if first < last:
                g[first:last] = target.smooth({k: v[first:last] for k, v in values.items()})
        return (g - self.centre[rows, None]) / self.width[rows, None]

    def position_derivatives(self, objective: Objective, v: Array) -> Derivatives:
        """Return x and its derivatives at points, (B, p), in the coordinates of `objective`."""
        sizes, step = objective.step_sizes(v) / 4, max(1, _BLOCK // v.shape[1] ** 3)

        def within(rows: slice) -> Derivatives:
            def position(at: Array) -> Array:
                return self.position(from_log_scales(objective, at), rows)

            if v.shape[1] < _MANY:
                return differences(position, v[rows], sizes[rows])
            return _sparse_differences(position, v[rows], sizes[rows])

        parts = [within(slice(first, first + step)) for first in range(0, len(v), step)]
        x, slope, curvature = map(np.concatenate, zip(*parts, strict=True))
        return x, slope, curvature

    def is_infinite_ahead(self, last: Array, u: Array, cut_off: Array) -> Array:
        """Tell whether the path from `last` through `u` meets an infinite x above the cut-off."""
        possible = np.array([target.can_be_infinite for target in self.targets])[self.which]
        if not possible.any():
            return possible
        ahead = u[:, None, :] + (u - last)[:, None, :] * 2.0 ** np.arange(-6, 4)[:, None]
        found = (self.position(ahead) == np.inf) & (self.likelihood.value(ahead) > cut_off[:, None])
        return possible & found.any(axis=1)

    def value(self, u: Array) -> Array:
        miss = self.position(u) - self.aim[:, None]
        return self.likelihood.value(u) - self.stiffness[:, None] * miss**2 / 2

    def derivatives(self, u: Array) -> Derivatives:
        value, gradient, hessian = self.likelihood.derivatives(u)
        x, slope, curvature = self.position_derivatives(self, u)
        multiplier = self.stiffness * (x - self.aim)
        outer = slope[:, :, None] * (slope * self.stiffness[:, None])[:, None, :]
        return (
            value - multiplier * (x - self.aim) / 2,
            gradient - multiplier[:, None] * slope,
            hessian - outer - multiplier[:, None, None] * curvature,
        )


def _sparse_differences(function: Callable[[Array], Array], u: Array, sizes: Array) -> Derivatives:
    """Do what `differences` does, but only along the coordinates that change the function."""
    size, p = u.shape
    probed = function(u[:, None] + np.eye(p + 1, p) * sizes[:, None] / 100)
    used = np.flatnonzero((probed[:, :p] != probed[:, p:]).any(axis=0))

    def along(part: Array) -> Array:
        points = u[:, None].repeat(part.shape[1], axis=1)
        points[..., used] = part
        return function(points)

    gradient, hessian = np.zeros((size, p)), np.zeros((size, p, p))
    value, gradient[:, used], hessian[:, used[:, None], used] = differences(
        along, u[:, used], sizes[:, used]
    )
    return value, gradient, hessian
