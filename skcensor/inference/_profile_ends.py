"""Profile limits of quantities that are infinite in a part of the confidence region."""

from __future__ import annotations

import itertools

import numpy as np

from skcensor._typing import Array, Values
from skcensor.inference._constrained import Constrained
from skcensor.inference._fit import Fit
from skcensor.inference._newton import maximize
from skcensor.inference._profile_search import follow_profile
from skcensor.inference._wald import linearize, standard_errors
from skcensor.likelihoods._internal import Likelihood
from skcensor.quantities._internal import Target, resolve


def clear_of_infinity(
    fit: Fit, target: Target, side: Array, goal: Array, ends: Array
) -> tuple[Array, Array, Array, Array]:
    """Find the searches whose confidence region holds infinite values, and a new start for each.

    Return their rows, and for each a point with the target's value and standard error there. An
    upper limit is then infinite. A lower one starts from the lowest value seen in the region.
    For a target that falls to minus infinity it is the reverse. `ends` come from `toward_ends`.
    """
    spread = fit.covariance / np.sqrt(np.einsum("bii->bi", fit.covariance))[:, :, None]
    steps = np.linspace(-1.5, 1.5, 61)[:, None] * spread[:, :, None, :] * goal[:, None, None, None]
    points = fit.u[:, None, :] + steps.reshape(len(fit), -1, fit.u.shape[1])
    points, sign = np.concatenate([points, ends], axis=1), target.infinite_side
    inside = fit.likelihood.value(points) >= (fit.value - goal**2 / 2)[:, None]
    values = sign * target.smooth(fit.structure.space.values(points))
    rows = np.flatnonzero((inside & (values == np.inf)).any(axis=1))
    u = points[rows, np.where(inside, values, np.inf)[rows].argmin(axis=1)]
    centre, gradient = linearize(fit.structure, u, [target], "smooth")
    error = standard_errors(gradient, fit.covariance[rows])[:, 0]
    endless = (sign * side[rows] > 0) | (sign * centre[:, 0] == np.inf)
    centre = np.where(endless, sign * np.inf, centre[:, 0])
    # A mean is finite only at a fraction of 1, where it has no slope to follow.
    if (stuck := ~endless & ~np.isfinite(error)).any():
        own = rows[stuck]
        centre[stuck] = limit_if_all_fail(fit.take(own), target, side[own], goal[own], ends[own])
        endless |= stuck
    # A short width, since the limit is near and the target falls steeply away from infinity.
    return rows, u, centre, np.where(endless, 0.0, np.minimum(error / 4, 1.0))


def toward_ends(fit: Fit, b: Array, goal: Array) -> Array:
    """Return points on the profile of each fraction or threshold, out to its limits.

    There is a row, (K, p), for each test `b` with its cut-off. Other models have no such points.
    """
    if fit.likelihood.bounded is None:
        return np.empty((len(b), 0, fit.u.shape[1]))
    (b, goal), repeats = np.unique([b, goal], axis=1, return_inverse=True)
    fit, points, space = fit.take(b.astype(int)), [], fit.structure.space
    closed = [k for k, p in enumerate(space.parameters) if p._closed_end is not None]
    for k, side in itertools.product(closed, (-1, 1)):
        target, width = resolve(space.names[k], fit.structure), np.sqrt(fit.covariance[:, k, k])
        reach = _distance(fit.likelihood, target[0], fit.u, side * width, fit.value, 0.999 * goal)
        u, at = fit.u, np.full_like(fit.u, np.nan)
        for share in (0.3, 0.7, 1.0):
            at[:, k] = target[0].smooth(
                {space.names[k]: target[0].from_smooth(fit.u[:, k] + share * reach)}
            )
            # Rounding must not leave a point just short of the end.
            at[np.abs(at[:, k]) < 1e-9 * width, k] = 0
            u = maximize(fit.likelihood, np.where(np.isnan(at), u, at), hold=~np.isnan(at)).u
            points.append(u)
    return np.stack(points, axis=1)[repeats.ravel()]


def limit_if_all_fail(fit: Fit, target: Target, side: Array, goal: Array, ends: Array) -> Array:
    """Return the target's limit on its smooth scale where the fractions are 1.

    It is NaN unless the target is most extreme there, among the `ends`.
    """
    space, limits = fit.structure.space, np.full(len(fit), np.nan)
    is_fraction = space.has_role("fraction")
    if not is_fraction.any():
        return limits
    reach = side[:, None] * target.smooth(space.values(ends))
    inside = fit.likelihood.value(ends) >= (fit.value - goal**2 / 2)[:, None]
    u = ends[
        np.arange(len(fit)), np.where(inside & ~np.isnan(reach), reach, -np.inf).argmax(axis=1)
    ]
    rows = np.flatnonzero((u[:, is_fraction] == 0).all(axis=1))
    if len(rows):
        target = IfAllFail(target, [p.name for p in space.parameters if p.role == "fraction"])
        likelihood, hold = fit.likelihood.take(rows), np.tile(is_fraction, (len(rows), 1))
        top = maximize(likelihood, u[rows], hold=hold)
        centre, gradient = linearize(fit.structure, top.u, [target], "smooth")
        width = side[rows] * standard_errors(gradient, top.covariance)[:, 0]
        far = _distance(likelihood, target, top.u, width, fit.value[rows], goal[rows], hold)
        limits[rows] = centre[:, 0] + np.where(np.isinf(centre[:, 0]), 0, far)
    return limits


def _distance(
    likelihood: Likelihood,
    target: Target,
    u: Array,
    width: Array,
    top: Array,
    goal: Array,
    hold: Array | None = None,
) -> Array:
    """Return how far one target moves from `u`, the way of `width`, before the cut-off."""
    centre = target.smooth(likelihood.structure.space.values(u))
    constrained = Constrained.around(likelihood, [target], np.zeros(len(u), int), centre, width)
    return width * follow_profile(constrained, u, top, goal, hold)[0]


class IfAllFail(Target):
    """A target with every fraction taken as 1, so that the mean has a slope there."""

    def __init__(self, target: Target, fractions: list[str]) -> None:
        super().__init__(target.label, target.lower, target.upper)
        self.target, self.fractions = target, fractions

    def evaluate(self, values: Values) -> Array:
        return self.from_smooth(self.smooth(values))

    def smooth(self, values: Values) -> Array:
        ones = {name: np.ones_like(values[name]) for name in self.fractions}
        return self.target.smooth({**values, **ones})

    def from_smooth(self, x: Array) -> Array:
        return self.target.from_smooth(x)
