"""Likelihood-ratio limits for any quantity."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from skcensor._typing import Array
from skcensor.inference._constrained import Constrained
from skcensor.inference._fit import Fit, LocalMaxima, local_maxima
from skcensor.inference._newton import maximize
from skcensor.inference._profile_ends import clear_of_infinity, limit_if_all_fail, toward_ends
from skcensor.inference._profile_search import STIFFNESS, follow_profile
from skcensor.inference._wald import linearize, standard_errors
from skcensor.quantities._internal import Target


class ProfilePoints(NamedTuple):
    """For each search: the limit on the target's smooth scale, and the constrained maximum there.

    `width` is the target's standard error, negative for a limit below the estimate.
    """

    limit: Array
    u: Array
    width: Array


def profile_limits(fit: Fit, targets: list[Target], probabilities: Array) -> Array:
    """Return limits, (B, Q, P). A side that never closes is the edge of the range."""
    return trace_profile(fit, targets, ndtri(probabilities))


def trace_profile(
    fit: Fit, targets: list[Target], roots: Array, near: Array | None = None
) -> Array:
    """Return where the signed root of the likelihood ratio takes each value in `roots`.

    `roots` has shape (P,) or (B, Q, P). The result has the latter, and is NaN where the search
    lost its way. `near`, (B, Q, P, p), holds points close to the answers, or NaN.
    """
    shape = (len(targets), len(fit), roots.shape[-1])
    q, b, k = np.indices(shape).reshape(3, -1)
    roots = np.broadcast_to(roots, (shape[1], shape[0], shape[2]))[b, q, k]
    near = None if near is None else near[b, q, k]
    limits = search_profile(fit, targets, b, q, roots, near).limit.reshape(shape)
    return np.stack([t.from_smooth(limit) for t, limit in zip(targets, limits, strict=True)], 1)


def search_profile(
    fit: Fit,
    targets: list[Target],
    b: Array,
    q: Array,
    roots: Array,
    near: Array | None = None,
    other_peaks: bool = True,
) -> ProfilePoints:
    """Find each root for the test `b` and the target `q`. The targets' numbers must not fall."""
    centres, gradient = linearize(fit.structure, fit.u, targets, "smooth")
    u, centre, error = fit.u[b], centres[b, q], standard_errors(gradient, fit.covariance)[b, q]
    side, goal = np.sign(roots), np.abs(roots)
    # They are found only if they are needed, and then once for all the targets.
    ends = cache(lambda: toward_ends(fit, b, goal))
    for number, target in enumerate(targets):
        if target.can_be_infinite and fit.u.size and len(rows := np.flatnonzero(q == number)):
            moved, *found = clear_of_infinity(
                fit.take(b[rows]), target, side[rows], goal[rows], ends()[rows]
            )
            u[rows[moved]], centre[rows[moved]], error[rows[moved]] = found
    # Widths carry the side's sign, so that every search runs toward positive x.
    width = error * side
    x = np.where(width == 0, 0.0, np.nan)
    rows = np.flatnonzero(np.isfinite(width) & (width != 0))
    if len(rows):
        likelihood, top = fit.likelihood.take(b[rows]), fit.value[b[rows]]
        constrained = Constrained.around(likelihood, targets, q[rows], centre[rows], width[rows])
        near = None if near is None else near[rows]
        x[rows], u[rows] = follow_profile(constrained, u[rows], top, goal[rows], near=near)
        if other_peaks and fit.structure.has_several_peaks(fit.likelihood.sample):
            others = LocalMaxima(*(array[b[rows]] for array in local_maxima(fit.likelihood)))
            x[rows], u[rows] = _past_other_peaks(
                constrained, x[rows], u[rows], top, goal[rows], others
            )
    limit = centre + x * width
    # Far out in time, a target can race away as a fraction nears 1.
    for number in np.unique(q[np.isnan(limit)]) if fit.likelihood.bounded else ():
        rows = np.flatnonzero(np.isnan(limit) & (q == number))
        limit[rows] = limit_if_all_fail(
            fit.take(b[rows]), targets[number], side[rows], goal[rows], ends()[rows]
        )
        # No one maximum stands at such a limit.
        width[rows] = 0
    return ProfilePoints(limit, u, width)


def _past_other_peaks(
    constrained: Constrained, x: Array, points: Array, top: Array, goal: Array, others: LocalMaxima
) -> tuple[Array, Array]:
    """Move each limit past any other part of the confidence region.

    Such a part is found by its maximum, or by a search at the limit from a guess.
    """
    structure, sample = constrained.likelihood.structure, constrained.likelihood.sample
    cut_off = top - goal**2 / 2 + 1e-2
    at_ends = np.where(others.heights > cut_off[:, None], constrained.position(others.ends), np.nan)
    # A search toward one of the family's limits takes some quantities with it without end.
    endless = (at_ends > x[:, None]) & (constrained.position(others.onward) > at_ends + 0.01)
    x = np.where(endless.any(axis=1), np.inf, x)
    rows = np.flatnonzero(np.isfinite(x))
    if not len(rows):
        return x, points
    x[rows] = np.fmax(x[rows], np.fmax.reduce(at_ends[rows], axis=1))
    starts = np.hstack([others.starts, others.ends])[rows]
    each = rows.repeat(starts.shape[1])
    trials = constrained.take(each)
    trials.stiffness[:], trials.aim[:] = STIFFNESS, x[each] + goal[each] / STIFFNESS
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
        farther, there = follow_profile(branch, u[best], top[found], goal[found])
        farther = reached[best] + np.nan_to_num(farther, posinf=np.inf)
        points[found] = np.where((farther > x[found])[:, None], there, points[found])
        x[found] = np.maximum(x[found], farther)
    return x, points
