"""Likelihood-ratio limits for any quantity g of the parameters.

A maximum of l(u) - stiffness * (g(u) - aim)^2 / 2 lies exactly on the profile of g, wherever it
lands, and the pull of the penalty there is the profile's slope. So the plain optimiser traces the
profile, and an outer Newton search on the signed root of the likelihood ratio moves the aim.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from skcensor._numerics import Objective, differences
from skcensor._numerics.objective import Derivatives
from skcensor._typing import Array
from skcensor.inference._fit import Fit
from skcensor.inference._newton import maximize
from skcensor.inference._wald import linearize, standard_errors
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.quantities._targets import Target

# In units of g's own curvature: enough to hold g where the profile is convex, and no more, because
# a stiff penalty on a curved g makes the optimiser crawl.
_STIFFNESS = 30.0
# A last Newton step this short, in standard errors, leaves an error of about its square.
_LAST_STEP = 2e-3
_MAX_ROUNDS = 60


class _Pinned(Objective):
    """Likelihoods with a penalty on x = (g - centre) / width, each row with its own target."""

    def __init__(
        self, likelihood: Likelihood, targets: list[Target], which: Array, settings: Array
    ) -> None:
        self.likelihood, self.targets, self.which = likelihood, targets, which
        self.settings = settings
        self.centre, self.width, self.aim, self.stiffness = settings.T

    def __len__(self) -> int:
        return len(self.which)

    def take(self, index: Array) -> _Pinned:
        part = self.likelihood.take(index)
        return _Pinned(part, self.targets, self.which[index], self.settings[index])

    def units(self, u: Array) -> Array:
        return self.likelihood.units(u)

    def position(self, u: Array) -> Array:
        """Return x at (B, K, p) points."""
        values, g = self.likelihood.structure.space.values(u), np.empty(u.shape[:2])
        # The rows are sorted by target.
        edges = np.searchsorted(self.which, np.arange(len(self.targets) + 1)).tolist()
        for target, first, last in zip(self.targets, edges, edges[1:], strict=False):
            if first < last:
                g[first:last] = target.smooth({k: v[first:last] for k, v in values.items()})
        return (g - self.centre[:, None]) / self.width[:, None]

    def value(self, u: Array) -> Array:
        miss = self.position(u) - self.aim[:, None]
        return self.likelihood.value(u) - self.stiffness[:, None] * miss**2 / 2

    def derivatives(self, u: Array) -> Derivatives:
        value, gradient, hessian = self.likelihood.derivatives(u)
        x, slope, bend = differences(self.position, u, self.units(u) / 4)
        pull = self.stiffness * (x - self.aim)
        outer = slope[:, :, None] * (slope * self.stiffness[:, None])[:, None, :]
        return (
            value - pull * (x - self.aim) / 2,
            gradient - pull[:, None] * slope,
            hessian - outer - pull[:, None, None] * bend,
        )


def profile_limits(fit: Fit, targets: list[Target], probabilities: Array) -> Array:
    """Return limits, (B, Q, P). A side that never closes is the edge of the range."""
    return trace_profile(fit, targets, ndtri(probabilities))


def trace_profile(fit: Fit, targets: list[Target], roots: Array) -> Array:
    """Return where the signed root of the likelihood ratio takes each value in `roots`.

    The result has shape (B, Q, P), and is NaN where the search lost its way.
    """
    centres, gradient = linearize(fit.structure, fit.u, targets, "smooth")
    q, b, k = np.indices((len(targets), len(fit), len(roots))).reshape(3, -1)
    u, centre, error = fit.u[b], centres[b, q], standard_errors(gradient, fit.covariance)[b, q]
    side, goal = np.sign(roots[k]), np.abs(roots[k])
    for number, target in enumerate(targets):
        if target.can_be_infinite and fit.u.size:
            rows = np.flatnonzero(q == number)
            moved, *found = _clear_of_infinity(fit.take(b[rows]), target, side[rows], goal[rows])
            u[rows[moved]], centre[rows[moved]], error[rows[moved]] = found
    # Widths carry the side's sign, so that every search runs toward positive x.
    width = error * side
    x = np.where(width == 0, 0.0, np.nan)
    rows = np.flatnonzero(np.isfinite(width) & (width != 0))
    if len(rows):
        settings = np.zeros((len(rows), 4))
        settings[:, 0], settings[:, 1] = centre[rows], width[rows]
        pinned = _Pinned(fit.likelihood.take(b[rows]), targets, q[rows], settings)
        x[rows] = _search(pinned, u[rows], fit.value[b[rows]], goal[rows])
    limits = (centre + x * width).reshape(len(targets), len(fit), len(roots))
    return np.stack([t.from_smooth(limit) for t, limit in zip(targets, limits, strict=True)], 1)


def _clear_of_infinity(
    fit: Fit, target: Target, side: Array, goal: Array
) -> tuple[Array, Array, Array, Array]:
    """Find the searches whose confidence region holds infinite values, and a new start for each.

    Return their rows, and for each a point with the target's value and standard error there. An
    upper limit is then infinite. A lower one starts from the lowest value seen in the region.
    """
    spread = fit.covariance / np.sqrt(np.einsum("bii->bi", fit.covariance))[:, :, None]
    steps = np.linspace(-1.5, 1.5, 61)[:, None] * spread[:, :, None, :] * goal[:, None, None, None]
    points = fit.u[:, None, :] + steps.reshape(len(fit), -1, fit.u.shape[1])
    inside = fit.likelihood.value(points) >= (fit.value - goal**2 / 2)[:, None]
    values = target.smooth(fit.structure.space.values(points))
    rows = np.flatnonzero((inside & (values == np.inf)).any(axis=1))
    u = points[rows, np.where(inside, values, np.inf)[rows].argmin(axis=1)]
    centre, gradient = linearize(fit.structure, u, [target], "smooth")
    error = standard_errors(gradient, fit.covariance[rows])[:, 0]
    endless = (side[rows] > 0) | (centre[:, 0] == np.inf)
    # A short width, since the limit is near and the target falls steeply away from infinity.
    error = np.minimum(error / 4, 1.0)
    return rows, u, np.where(endless, np.inf, centre[:, 0]), np.where(endless, 0.0, error)


def _search(pinned: _Pinned, u: Array, top: Array, goal: Array) -> Array:
    """Return the x at which each profile has fallen by goal^2 / 2."""
    answer = np.full(len(u), np.nan)
    index: Array = np.arange(len(u))
    # The limit lies between `inner` and `outer`. Beyond `blocked`, the optimiser did not settle.
    inner, outer, blocked = np.zeros_like(goal), goal + np.inf, goal + np.inf
    wanted, expected_pull = goal.copy(), goal.copy()
    u_inner = u.copy()
    for _ in range(_MAX_ROUNDS):
        # Far out the profile is flat on the scale of a standard error, so the penalty softens too.
        pinned.stiffness[:] = _STIFFNESS * np.minimum(1, (2 * np.maximum(goal, 1) / wanted) ** 2)
        pinned.aim[:] = wanted + expected_pull / pinned.stiffness
        climb = maximize(pinned, u, tolerance=1e-7, max_iter=60)
        x = pinned.position(climb.u[:, None, :])[:, 0]
        pull = pinned.stiffness * (pinned.aim - x)
        fall = top - climb.value - pull * (pinned.aim - x) / 2
        root = np.sqrt(2 * np.maximum(fall, 1e-12))
        slope = pull / root
        # Any point above the cut-off proves that the limit lies beyond it, settled or not.
        inside, sure = np.isfinite(fall) & (root < goal), climb.settled
        advanced = inside & (x > inner)
        inner, u_inner = np.where(advanced, x, inner), np.where(advanced[:, None], climb.u, u_inner)
        outer = np.where(sure & ~inside, np.minimum(outer, x), outer)
        outer = np.where(outer < inner, np.inf, outer)
        blocked = np.where(sure | advanced, np.inf, wanted)

        move = (goal - root) / slope
        arrived = sure & (slope > 0) & (np.abs(move) < _LAST_STEP * np.maximum(1, x / 10))
        pinched = np.minimum(outer, blocked) - inner < 1e-5 * np.maximum(1, inner)
        room = goal**2 / 2 - fall
        level = sure & (pull * x < 0.003 * room) & (x > 4 * goal)
        endless = inside & np.isinf(outer) & (level | (x > 1e6))
        answer[index] = np.select([arrived, endless, pinched], [x + move, np.inf, outer], np.nan)

        keep = np.flatnonzero(~(arrived | endless | pinched))
        if not len(keep):
            break
        end = np.minimum(outer, blocked)
        newton = np.minimum(x + move, 2 * x + goal)
        usable = sure & (slope > 0) & (newton > inner) & (newton < end)
        fallback = np.where(np.isinf(end), 2 * inner + goal, (inner + end) / 2)
        wanted = np.where(usable, newton, fallback)
        expected_pull = np.where(usable & (newton == x + move), slope * goal, 0.0)
        # From a ridge that the last climb ran along, there may be no way back.
        u = np.where((climb.converged | advanced)[:, None], climb.u, u_inner)
        pinned = pinned.take(keep)
        state: tuple[Array, ...]
        state = (index, u, u_inner, top, goal, inner, outer, blocked, wanted, expected_pull)
        index, u, u_inner, top, goal, inner, outer, blocked, wanted, expected_pull = (
            array[keep] for array in state
        )
    return answer
