"""Averages over part of a lifetime's range, by the tanh-sinh rule on its quantile function.

    integral over (0, 1) of g(p) dp  ~  h sum over k of p'(k h) g(p(k h)),  p(x) = expit(pi sinh x)

The nodes crowd toward both ends, so a pole or a long tail there costs no digits (Takahasi and Mori,
1974).
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.special import expit

from skcensor._typing import Array
from skcensor.likelihoods._distributions import THIN, Distribution

# The rule's spacing is halved until the sum changes by less than this. Each halving doubles the
# digits, so the error left is far smaller.
_SETTLED = 2e-7
_MOST_HALVINGS = 6
# A large batch is a grid or a sample, whose wildest points are not worth the last digits.
_LARGE, _MOST_WHEN_LARGE = 4096, 2
_BLOCK = 2**18
# Once the cumulative hazard has risen by this much, no unit is left to speak of.
SPENT = 40.0


def start_of(life: Distribution) -> Array:
    """Return a time before which no unit fails."""
    return np.asarray(0.0 if life.positive else -np.inf)


def end_of(life: Distribution, age: Array) -> Array:
    """Return the time by which all the units that reached `age` have failed, to rounding."""
    return life.inverse_cumulative_hazard(life.cumulative_hazard(age) + SPENT)


def average(
    life: Distribution,
    function: Callable[[Array], Array],
    lower: Array,
    upper: Array,
    kinks: Sequence[Array | float] = (),
) -> Array:
    """Return the mean of function(T), counted as 0 beyond `upper`, among units that reach `lower`.

    The function and the life are smooth between the `kinks`, which are in order. The arguments
    broadcast, and `upper` has the shape of the result.
    """
    edges = [lower, *(np.clip(kink, lower, upper) for kink in kinks), upper]
    hazards = [life.cumulative_hazard(edge) + np.zeros(upper.shape) for edge in edges]
    total = np.zeros(upper.shape)
    for ends, (first, last) in zip(pairwise(edges), pairwise(hazards), strict=True):
        failing = _failing(life, *ends, first, last)
        if np.any(used := failing > 0):
            # Where only a share can fail, rounding puts the last of them at infinity.
            piece = _between(life, lambda t: function(np.minimum(t, upper)), first, last)
            total = total + np.where(used, np.exp(hazards[0] - first) * failing * piece, 0.0)
    return np.where(np.isnan(hazards[-1]), np.nan, total)


def _failing(life: Distribution, lower: Array, upper: Array, first: Array, last: Array) -> Array:
    """Return the share of the units at `lower` that fail by `upper`, given the hazards at both."""
    share = -np.expm1(first - last)
    # Over a thin interval the difference of the hazards has few digits left.
    if np.any(thin := (lower < upper) & (upper - lower < THIN * np.abs(upper))):
        return np.where(thin, np.exp(life.log_between(lower, upper) + first), share)
    return share


def _between(
    life: Distribution, function: Callable[[Array], Array], first: Array, last: Array
) -> Array:
    """Return the mean of function(T) among the failures between two cumulative hazards."""
    total, per_block = np.zeros(first.shape), max(1, _BLOCK // max(1, first.size))
    for halvings in range(1 + (_MOST_WHEN_LARGE if first.size > _LARGE else _MOST_HALVINGS)):
        nodes, added = _new_nodes(halvings), np.zeros(first.shape)
        for k in range(0, nodes.shape[1], per_block):
            share, rest, weight = nodes[:, k : k + per_block].reshape(3, -1, *[1] * first.ndim)
            added += (weight * function(_times(life, first, last, share, rest))).sum(axis=0)
        total, before = total / 2 + added, total
        if halvings and not np.any(np.abs(total - before) > _SETTLED * np.abs(total)):
            break
    return total


def fixed_rule(life: Distribution, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """Return times in (lower, upper], (B, 1, R), along axis 1, and the log chance of each.

    The third result holds the factors that make this the rule with half as many nodes.
    """
    nodes = [_new_nodes(halvings) for halvings in range(3)]
    share, rest = np.hstack(nodes)[:2, None, :, None]
    weight = np.concatenate([own[2] / 2 ** (2 - k) for k, own in enumerate(nodes)])[:, None]
    first, last = life.cumulative_hazard(lower), life.cumulative_hazard(upper)
    logs = np.log(weight) + (np.log(_failing(life, lower, upper, first, last)) - first)
    factors = np.repeat([2.0, 2.0, 0.0], [own.shape[1] for own in nodes])[None, :, None]
    return np.minimum(_times(life, first, last, share, rest), upper), logs, factors


def _times(life: Distribution, first: Array, last: Array, share: Array, rest: Array) -> Array:
    """Return the times by which a share of the failures between two hazards has come."""
    failed = share * -np.expm1(first - last)
    # This form loses its digits as the last of the units fail.
    rise = -np.log1p(-failed)
    if np.any(late := failed > 0.99):
        rise = np.where(late, -np.log(rest + share * np.exp(first - last)), rise)
    return life.inverse_cumulative_hazard(first + rise)


@cache
def _new_nodes(halvings: int) -> Array:
    """Return the nodes in (0, 1) that a halving adds, their distances from 1, and their weights."""
    spacing = 0.5 / 2**halvings
    x = np.arange(-7 * 2**halvings, 7 * 2**halvings + 1) * spacing
    x = x[1::2] if halvings else x
    share, rest = expit(np.pi * np.sinh(x)), expit(-np.pi * np.sinh(x))
    return np.array([share, rest, spacing * np.pi * np.cosh(x) * share * rest])
