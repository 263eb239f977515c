"""Likelihood-ratio limits for any quantity g of the parameters.

A maximum of l(u) - stiffness * (g(u) - aim)^2 / 2 lies exactly on the profile of g, wherever it
lands, and the pull of the penalty there is the profile's slope. So the plain optimiser traces the
profile, and an outer Newton search on the signed root of the likelihood ratio moves the aim.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy.special import ndtri

from skcensor._typing import Array
from skcensor.inference._fit import Fit, Summits, summits
from skcensor.inference._held import Held, IfAllFail
from skcensor.inference._newton import maximize
from skcensor.inference._pinned import Pinned
from skcensor.inference._wald import linearize, standard_errors
from skcensor.likelihoods._internal import Likelihood
from skcensor.quantities._internal import Target, resolve

# In units of g's own curvature: enough to hold g where the profile is convex, and no more, because
# a stiff penalty on a curved g makes the optimiser crawl.
_STIFFNESS = 30.0
# A last Newton step this short, in standard errors, leaves an error of about its square.
_LAST_STEP = 2e-3
_MAX_ROUNDS = 60
_MAX_STUMBLES = 12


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
        pinned = Pinned(fit.likelihood.take(b[rows]), targets, q[rows], settings)
        top = fit.value[b[rows]]
        x[rows] = _search(pinned, u[rows], top, goal[rows])
        if fit.structure.has_several_peaks(fit.likelihood.sample):
            others = Summits(*(array[b[rows]] for array in summits(fit.likelihood)))
            x[rows] = _past_other_peaks(pinned, x[rows], top, goal[rows], others)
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
    if fit.likelihood.bounded is not None:
        points = np.concatenate([points, _toward_ends(fit, goal)], axis=1)
    inside = fit.likelihood.value(points) >= (fit.value - goal**2 / 2)[:, None]
    values = target.smooth(fit.structure.space.values(points))
    rows = np.flatnonzero((inside & (values == np.inf)).any(axis=1))
    u = points[rows, np.where(inside, values, np.inf)[rows].argmin(axis=1)]
    centre, gradient = linearize(fit.structure, u, [target], "smooth")
    error = standard_errors(gradient, fit.covariance[rows])[:, 0]
    endless = (side[rows] > 0) | (centre[:, 0] == np.inf)
    centre = np.where(endless, np.inf, centre[:, 0])
    # A mean is finite only at a fraction of 1, where it has no slope to follow.
    if fit.likelihood.bounded is not None and (stuck := ~endless & ~np.isfinite(error)).any():
        centre[stuck] = _lowest_if_all_fail(
            fit.take(rows[stuck]), target, u[stuck], goal[rows[stuck]]
        )
        endless |= stuck
    # A short width, since the limit is near and the target falls steeply away from infinity.
    return rows, u, centre, np.where(endless, 0.0, np.minimum(error / 4, 1.0))


def _toward_ends(fit: Fit, goal: Array) -> Array:
    """Return points, (B, K, p), on the profile of each fraction or threshold, out to its limits."""
    points, space = [], fit.structure.space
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
            u = maximize(Held(fit.likelihood, at), np.where(np.isnan(at), u, at)).u
            points.append(u)
    return np.stack(points, axis=1)


def _lowest_if_all_fail(fit: Fit, target: Target, u: Array, goal: Array) -> Array:
    """Return the target's lower limit on its smooth scale, among the fractions of 1 at `u`."""
    parameters = fit.structure.space.parameters
    target = IfAllFail(target, [p.name for p in parameters if p.role == "fraction"])
    is_fraction = np.array([p.role == "fraction" for p in parameters])
    held = Held(fit.likelihood, np.where(is_fraction & (u == 0), 0.0, np.nan))
    top = maximize(held, u)
    centre, gradient = linearize(fit.structure, top.u, [target], "smooth")
    width = -standard_errors(gradient, top.covariance)[:, 0]
    return centre[:, 0] + _distance(held, target, top.u, width, fit.value, goal)


def _distance(
    likelihood: Likelihood, target: Target, u: Array, width: Array, top: Array, goal: Array
) -> Array:
    """Return how far one target moves from `u`, the way of `width`, before the cut-off."""
    settings = np.zeros((len(u), 4))
    settings[:, 0], settings[:, 1] = target.smooth(likelihood.structure.space.values(u)), width
    return width * _search(
        Pinned(likelihood, [target], np.zeros(len(u), int), settings), u, top, goal
    )


def _past_other_peaks(pinned: Pinned, x: Array, top: Array, goal: Array, others: Summits) -> Array:
    """Move each limit past any other part of the confidence region.

    Such a part is found by its summit, or by a climb at the limit from a guess.
    """
    structure, sample = pinned.likelihood.structure, pinned.likelihood.sample
    cut_off = top - goal**2 / 2 + 1e-2
    at_ends = np.where(others.heights > cut_off[:, None], pinned.position(others.ends), np.nan)
    # A climb toward one of the family's limits takes some quantities with it without end.
    endless = (at_ends > x[:, None]) & (pinned.position(others.onward) > at_ends + 0.01)
    x = np.where(endless.any(axis=1), np.inf, x)
    rows = np.flatnonzero(np.isfinite(x))
    if not len(rows):
        return x
    x[rows] = np.fmax(x[rows], np.fmax.reduce(at_ends[rows], axis=1))
    starts = np.hstack([others.starts, others.ends])[rows]
    each = rows.repeat(starts.shape[1])
    trials = pinned.take(each)
    trials.stiffness[:], trials.aim[:] = _STIFFNESS, x[each] + goal[each] / _STIFFNESS
    u = maximize(trials, starts.reshape(len(each), -1), max_iter=40).u
    reached = trials.position(u[:, None, :])[:, 0]
    inside = trials.likelihood.value(u[:, None, :])[:, 0] > cut_off[each]
    inside &= ~structure.collapsed(u, trials.likelihood.sample)
    inside &= (structure.relabel(u, sample) == u).all(axis=1) & (reached > x[each] - 0.2)
    best = np.where(inside, reached, -np.inf).reshape(len(rows), -1).argmax(axis=1)
    best += starts.shape[1] * np.arange(len(rows))
    best = best[inside[best]]
    if len(best):
        branch, found = trials.take(best), each[best]
        branch.centre += reached[best] * branch.width
        farther = _search(branch, u[best], top[found], goal[found])
        x[found] = np.maximum(x[found], reached[best] + np.nan_to_num(farther, posinf=np.inf))
    return x


def _search(pinned: Pinned, u: Array, top: Array, goal: Array) -> Array:
    """Return the x at which each profile has fallen by goal^2 / 2."""
    answer = np.full(len(u), np.nan)
    index: Array = np.arange(len(u))
    # The limit lies between these two.
    inner, outer = np.zeros_like(goal), goal + np.inf
    wanted, expected_pull = goal.copy(), goal.copy()
    u_inner, stumbles, levels = u.copy(), np.zeros_like(goal), np.zeros_like(goal)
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
        walled = pinned.is_infinite_ahead(u_inner, climb.u, top - goal**2 / 2)
        inner, u_inner = np.where(advanced, x, inner), np.where(advanced[:, None], climb.u, u_inner)
        outer = np.where(sure & ~inside, np.minimum(outer, x), outer)
        stumbles = stumbles + np.where(advanced, 0.25, 1) * ~sure

        move = (goal - root) / slope
        # A long jump can land on a lower branch, so an outer point that the profile is about to
        # pass well above the cut-off is forgotten.
        belied = advanced & (outer < 1.1 * x) & ((slope <= 0) | (x + move / 2 > outer))
        outer = np.where(belied | (outer < inner), np.inf, outer)
        arrived = sure & (slope > 0) & (np.abs(move) < _LAST_STEP * np.maximum(1, x / 10))
        # A fraction can reach 1, and a threshold 0 or the first failure.
        at_end = inside & pinned.is_at_end(climb.u)
        arrived, move = arrived | at_end, np.where(at_end, 0.0, move)
        pinched = outer - inner < 1e-5 * np.maximum(1, inner)
        room = goal**2 / 2 - fall
        # A dip or a second peak is level too, but not twice running.
        is_level = sure & (np.abs(pull) * x < 0.003 * room) & (x > goal / 2)
        # Far along a level ridge, rounding keeps the optimiser from settling at all.
        levels = (levels + 1) * (is_level | advanced & ~sure & ((levels > 0) | (x > 8 * goal)))
        endless = inside & np.isinf(outer) & ((levels > 1) | (x > 1e6)) | walled
        answer[index] = np.select([arrived, endless, pinched], [x + move, np.inf, outer], np.nan)

        keep = np.flatnonzero(~(arrived | endless | pinched) & (stumbles < _MAX_STUMBLES))
        if not len(keep):
            break
        # Where the optimiser did not settle, the next aim falls short of this one.
        end = np.where(sure | advanced, outer, np.minimum(outer, wanted))
        newton = np.minimum(x + move, 2 * x + goal)
        usable = sure & (slope > 0) & (newton > inner) & (newton < end)
        fallback = np.where(np.isinf(end), 2 * inner + goal, (inner + end) / 2)
        wanted = np.where(usable, newton, fallback)
        expected_pull = np.where(usable & (newton == x + move), slope * goal, 0.0)
        # From far outside there may be no way back to the branch that holds the estimate.
        near = climb.converged & usable & (np.abs(move) < 0.2 * x)
        u = np.where((near | advanced)[:, None], climb.u, u_inner)
        pinned = pinned.take(keep)
        index, u, u_inner, top, goal = (x[keep] for x in (index, u, u_inner, top, goal))
        inner, outer, stumbles, levels = inner[keep], outer[keep], stumbles[keep], levels[keep]
        wanted, expected_pull = wanted[keep], expected_pull[keep]
    return answer
