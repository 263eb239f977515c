"""Roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from skcensor._typing import Array


def find_root(
    function: Callable[[Array], Array],
    guess: Array,
    step: Array | float = 1.0,
    *,
    reach: float = 1e3,
    tolerance: float = 1e-10,
) -> Array:
    """Solve function(x) = 0 elementwise by secant steps, kept inside a bracket once there is one.

    `function` increases, and keeps the shape of `guess`. `step` is the change in x that raises
    it by about 1, and is the unit of `reach` and `tolerance`. A root farther than `reach` from
    the guess is returned as infinite, and one where the function is NaN as NaN.
    """
    # In units of `step` from the guess, the secant moves x by -f / s, where s is the slope between
    # the last two points, and 1 at first. A move that would leave the bracket bisects it instead
    # (Dekker, 1969). Until there is a bracket, a move goes at most 4 + 2 |x| toward the root.
    with np.errstate(all="ignore"):
        x = np.zeros(np.shape(guess))
        low, high = np.full_like(x, -np.inf), np.full_like(x, np.inf)
        slope, previous_move = np.ones_like(x), np.full_like(x, np.inf)
        f = function(guess + x)
        root, pending = np.full_like(x, np.nan), np.ones(x.shape, bool)
        for iteration in range(200):
            low, high = np.where(f < 0, x, low), np.where(f > 0, x, high)
            move = np.where(f == 0, 0.0, -f / slope)
            width = high - low
            arrived = (np.abs(move) <= tolerance) & (np.abs(f) < 1e-3) | (width <= tolerance)
            root = np.where(pending & arrived, x + np.where(width > tolerance, move, 0), root)
            lost = np.isinf(width) & (np.abs(x) >= reach) & ~arrived
            root = np.where(pending & lost, np.copysign(np.inf, x), root)
            pending &= ~(arrived | lost | np.isnan(f))
            if not pending.any():
                break
            inside = (x + move > low) & (x + move < high)
            if iteration > 8:
                # Secants can creep along one end of the bracket; halving cannot.
                inside &= np.abs(move) < previous_move / 2
            stride = 4 + 2 * np.abs(x)
            outward = np.where(inside, np.clip(move, -stride, stride), -np.sign(f) * stride)
            bracketed = np.where(inside, move, (low + high) / 2 - x)
            move = np.where(pending, np.where(np.isinf(width), outward, bracketed), 0.0)
            move = np.clip(move, -reach - x, reach - x)
            x = x + move
            f, before = function(guess + x * step), f
            slope, previous_move = (f - before) / move, np.abs(move)
            slope = np.where(np.isfinite(slope), slope, np.nan)
        return guess + root * step
