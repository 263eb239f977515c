"""Follow the profile likelihood of a quantity g out to a cut-off.

A maximum of l(u) - stiffness * (g(u) - aim)^2 / 2 lies exactly on the profile of g, wherever it
lands, and the slope of the penalty there is the profile's slope. So the plain optimiser traces the
profile, and an outer Newton search on the signed root of the likelihood ratio moves the aim.
"""

from __future__ import annotations

import numpy as np

from skcensor._typing import Array
from skcensor.inference._constrained import Constrained
from skcensor.inference._newton import maximize

# In units of g's own curvature: enough to hold g where the profile is convex, and no more, because
# a stiff penalty on a curved g makes the optimiser crawl.
STIFFNESS = 30.0
# A last Newton step this short, in standard errors, leaves an error of about its square.
_LAST_STEP = 2e-3
_MAX_ROUNDS = 60
_MAX_UNSETTLED = 12


def follow_profile(
    constrained: Constrained,
    u: Array,
    top: Array,
    goal: Array,
    hold: Array | None = None,
    near: Array | None = None,
) -> tuple[Array, Array]:
    """Return the x at which each profile has fallen by goal^2 / 2, and the point there.

    `near` holds points close to those, from which to start, or NaN.
    """
    answer, points = np.full(len(u), np.nan), u.copy()
    index: Array = np.arange(len(u))
    # The limit lies between these two.
    inner, outer = np.zeros_like(goal), goal + np.inf
    wanted, expected_multiplier = goal.copy(), goal.copy()
    u_inner, n_unsettled, levels = u.copy(), np.zeros_like(goal), np.zeros_like(goal)
    if near is not None:
        start = np.where(np.isnan(near), u, near)[:, None]
        x, fall = constrained.position(start)[:, 0], top - constrained.likelihood.value(start)[:, 0]
        slope = np.sqrt(2 * fall) / x
        is_near = (np.abs(slope * x - goal) < goal / 2) & (x > 0)
        u = np.where(is_near[:, None], near, u)
        wanted, expected_multiplier = np.where(is_near, [goal / slope, goal * slope], goal)
    for _ in range(_MAX_ROUNDS):
        # Far out the profile is flat on the scale of a standard error, so the penalty softens too.
        constrained.stiffness[:] = STIFFNESS * np.minimum(
            1, (2 * np.maximum(goal, 1) / wanted) ** 2
        )
        constrained.aim[:] = wanted + expected_multiplier / constrained.stiffness
        held = None if hold is None else hold[index]
        found = maximize(constrained, u, tolerance=1e-7, max_iter=60, hold=held)
        x = constrained.position(found.u[:, None, :])[:, 0]
        multiplier = constrained.stiffness * (constrained.aim - x)
        fall = top - found.value - multiplier * (constrained.aim - x) / 2
        root = np.sqrt(2 * np.maximum(fall, 1e-12))
        slope = multiplier / root
        # Any point above the cut-off proves that the limit lies beyond it, settled or not.
        inside, sure = np.isfinite(fall) & (root < goal), found.settled
        # A fraction can reach 1, and a threshold 0 or the first failure.
        at_end = inside & constrained.is_at_end(found.u)
        # The spike at the first failure is no part of any other profile.
        is_real = at_end | ~constrained.likelihood.at_pole(found.u)
        inside, sure = inside & is_real, sure & is_real
        advanced = inside & (x > inner)
        is_infinite_ahead = constrained.is_infinite_ahead(u_inner, found.u, top - goal**2 / 2)
        inner, u_inner = np.where(advanced, x, inner), np.where(advanced[:, None], found.u, u_inner)
        outer = np.where(sure & ~inside, np.minimum(outer, x), outer)
        n_unsettled = n_unsettled + np.where(advanced, 0.25, 1) * ~sure

        move = (goal - root) / slope
        # A long jump can land on a lower branch, so an outer point that the profile is about to
        # pass well above the cut-off is forgotten.
        bracket_is_stale = advanced & (outer < 1.1 * x) & ((slope <= 0) | (x + move / 2 > outer))
        outer = np.where(bracket_is_stale | (outer < inner), np.inf, outer)
        arrived = sure & (slope > 0) & (np.abs(move) < _LAST_STEP * np.maximum(1, x / 10))
        # Beside that spike a short step can be far from the cut-off, and the next may turn back.
        arrived &= np.abs(goal - root) < 2 * _LAST_STEP
        arrived, move = arrived | at_end, np.where(at_end, 0.0, move)
        bracket_is_closed = outer - inner < 1e-5 * np.maximum(1, inner)
        room = goal**2 / 2 - fall
        # A dip or a second peak is level too, but not twice running.
        is_level = sure & (np.abs(multiplier) * x < 0.003 * room) & (x > goal / 2)
        # Far along a level ridge, rounding keeps the optimiser from settling at all.
        levels = (levels + 1) * (is_level | advanced & ~sure & ((levels > 0) | (x > 8 * goal)))
        endless = inside & np.isinf(outer) & ((levels > 1) | (x > 1e6)) | is_infinite_ahead
        answer[index] = np.select(
            [arrived, endless, bracket_is_closed], [x + move, np.inf, outer], np.nan
        )
        points[index] = np.where(arrived[:, None], found.u, u_inner)

        keep = np.flatnonzero(
            ~(arrived | endless | bracket_is_closed) & (n_unsettled < _MAX_UNSETTLED)
        )
        if not len(keep):
            break
        # Where the optimiser did not settle, the next aim falls short of this one.
        end = np.where(sure | advanced, outer, np.minimum(outer, wanted))
        newton = np.minimum(x + move, 2 * x + goal)
        usable = sure & (slope > 0) & (newton > inner) & (newton < end)
        fallback = np.where(np.isinf(end), 2 * inner + goal, (inner + end) / 2)
        # From a maximum on a bound the profile falls at once, and a weak penalty does not leave it.
        is_stuck, stronger = inside & sure & (np.abs(x) < 1e-6), 2 * expected_multiplier + goal
        wanted = np.where(is_stuck, wanted, np.where(usable, newton, fallback))
        expected_multiplier = np.where(usable & (newton == x + move), slope * goal, 0.0)
        expected_multiplier = np.where(is_stuck, stronger, expected_multiplier)
        if constrained.likelihood.bounded is not None:
            # It then falls in a straight line, on which Newton's step for the root overshoots.
            straight = x + room / multiplier
            is_straight = sure & ~(usable | inside) & (straight > inner) & (straight < end)
            wanted = np.where(is_straight, straight, wanted)
            expected_multiplier = np.where(is_straight, multiplier, expected_multiplier)
        # From far outside there may be no way back to the branch that holds the estimate.
        is_near = found.converged & usable & (np.abs(move) < 0.2 * x)
        u = np.where((is_near | advanced)[:, None], found.u, u_inner)
        constrained = constrained.take(keep)
        index, u, u_inner, top, goal = (x[keep] for x in (index, u, u_inner, top, goal))
        inner, outer, n_unsettled, levels = (
            inner[keep],
            outer[keep],
            n_unsettled[keep],
            levels[keep],
        )
        wanted, expected_multiplier = wanted[keep], expected_multiplier[keep]
    return answer, points
