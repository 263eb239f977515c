"""How a family's parameters change with the unit of time, found from its formulas."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skcensor._numerics import Link
from skcensor._typing import Array

_HAZARDS = np.array([0.02, 0.06, 0.15, 0.3, 0.5, 0.8, 1.2, 1.8, 2.6])
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Dimensions:
    """The power of time in each parameter: 1 in a scale, and -beta in the lam of lam * t**beta.

    When times are multiplied by c, coordinate k gains log(c) * powers[k] @ (1, θ, 1/θ), and is
    multiplied by c ** stretch[k]. Only a parameter with no bounds has a `stretch`.
    """

    links: list[Link]
    powers: Array
    stretch: Array

    @property
    def timed(self) -> Array:
        """Which coordinates move by a power."""
        return np.count_nonzero(self.powers, axis=1) > 0

    def power(self, k: int, params: Sequence[Array]) -> Array:
        """Return the power of time in parameter `k`."""
        p, row = len(params), self.powers[k]
        terms = (row[1 + j] * params[j % p] ** (1 if j < p else -1) for j in row[1:].nonzero()[0])
        return sum(terms, row[0])

    def rescaled(self, params: Sequence[Array], log_factor: Array) -> list[Array]:
        """Return the parameters of the same lifetimes, multiplied by exp(log_factor)."""
        factors = (
            np.exp(self.stretch[k] * log_factor) if self.stretch[k] else 1.0
            for k in range(len(params))
        )
        return [
            link.from_line(link.to_line(x) + self.power(k, params) * log_factor)
            if self.timed[k]
            else x * factor
            for k, (x, link, factor) in enumerate(zip(params, self.links, factors, strict=True))
        ]


# A family is closed under a change of unit if S(c t; u(c)) = S(t; u) for some path u(c) of its
# coordinates. At c = 1 this is the infinitesimal criterion of invariance (Olver, Applications of
# Lie Groups to Differential Equations, section 2.1):
#
#     Σ_k d_k(θ) ∂ log S / ∂u_k = -t ∂ log S / ∂t = t h(t),      d = du / d log c.
#
# It is linear in the coefficients of d_k = powers[k] @ (1, θ, 1/θ) + stretch[k] u_k, so least
# squares over a few points and quantiles finds them.
@functools.lru_cache(maxsize=64)
@np.errstate(all="ignore")
def dimensions_of(family: Any) -> Dimensions | None:
    """Return a family's dimensions, or None if no parameter absorbs a change of unit.

    A family that is not closed, such as Lindley's, gets the one power that comes nearest.
    """
    links = [Link(x.lower, x.upper) for x in family.parameters]
    p = len(links)
    if not p or any(np.isfinite(end) and end != 0 for end in family._guarded_range):
        return None
    u = np.random.default_rng(0).uniform(-0.7, 0.7, (p, 8 * p + 8, 1))

    def at(u: Array) -> list[Array]:
        return list(map(Link.from_line, links, u))

    theta = np.array(at(u))
    t = family.inverse_cumulative_hazard(_HAZARDS, *theta)
    steps = _STEP * np.eye(p)[..., None, None]
    slopes = np.array([family.logsf(t, *at(u + h)) - family.logsf(t, *at(u - h)) for h in steps])
    goal = family.logsf(t * np.exp(-_STEP), *theta) - family.logsf(t * np.exp(_STEP), *theta)
    # A power holds only other parameters, and only positive ones, so that it keeps its sign.
    lower, upper = np.array([(link.lower, link.upper) for link in links]).T
    others = (lower >= 0) & ~np.eye(p, dtype=bool)
    unbounded = np.isinf(lower) & np.isinf(upper)
    allowed = np.column_stack([np.ones(p, bool), others, others, unbounded])
    allowed &= np.isinf(upper)[:, None] & ((lower == 0) | unbounded)[:, None]
    terms = np.array([[np.ones_like(own), *theta, *(1 / theta), own] for own in u])
    design = (slopes[:, None] * terms)[allowed].reshape(allowed.sum(), goal.size)
    usable = np.isfinite(design.sum(axis=0) + goal.ravel())
    design, goal = design[:, usable], goal.ravel()[usable]
    if not len(design) or len(goal) < 2 * len(design):
        return None

    def misfit(weights: Array) -> Array:
        return np.linalg.norm(weights @ design - goal, axis=-1) / np.linalg.norm(goal)

    weights = np.rint(12 * np.linalg.lstsq(design.T, goal, rcond=1e-8)[0]) / 12
    if not misfit(weights) < 1e-4:
        singles = np.vstack([np.eye(len(design)), -np.eye(len(design))])
        weights = singles[misfit(singles).argmin()]
    found = np.zeros(allowed.shape)
    found[allowed] = weights
    result = Dimensions(links, found[:, :-1], found[:, -1])
    return result if misfit(weights) < 0.5 and result.timed.any() else None
