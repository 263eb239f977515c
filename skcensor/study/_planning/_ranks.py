"""Withdrawals at failures, followed exactly and with positive terms only.

Let withdrawn units go on ageing out of sight. The number of deaths among all units by any time is
then binomial, whatever the plan. And each death is of a unit still on test with chance (at risk) /
(alive), whatever the lifetimes. So the integrals over time are done once for each number of deaths,
and a plan only weighs them. The textbook formula, of alternating signs, loses its digits.
"""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from skcensor._typing import Array
from skcensor.study._planning._grid import Grid


class Removing(NamedTuple):
    """How the number of sets removed so far changes at each of the first `n_steps` failures."""

    transition: Array
    n_steps: int


def deaths_among(n_sets: int | Array, hazard: Array | float, most: int) -> Array:
    """Return the chances of 0 to `most` deaths by a cumulative hazard, on a new last axis."""
    n, x, dead = np.asarray(n_sets)[..., None], np.asarray(hazard)[..., None], np.arange(most + 1)
    alive = np.maximum(n - dead, 0)
    ways = gammaln(n + 1) - gammaln(dead + 1) - gammaln(alive + 1)
    return np.exp(np.where(dead <= n, ways + xlogy(dead, -np.expm1(-x)) - alive * x, -np.inf))


def by_deaths(grid: Grid, nodes: Array) -> list[tuple[int, Array, Array]]:
    """Integrate over `nodes`, apart for each number of deaths and each number of failures allowed.

    Each entry has the failures allowed, the information per set at risk (deaths, p * p), and the
    sums of `per_test` (deaths, 2).
    """
    n_sets, result = grid.design.n_sets, []
    for allowed in np.unique(grid.allowed[nodes & (grid.allowed > 0)]):
        here = nodes & (grid.allowed == allowed)
        hazards = grid.hazard[:, here]
        chances = [deaths_among(n, x, n) for n, x in zip(grid.sizes, hazards, strict=True)]
        information = np.zeros((n_sets, grid.per_set.shape[2]))
        for k, size in enumerate(grid.sizes):
            # Withdrawals ignore the group, so all the living are on test with the same chance.
            alive = chances[k] * np.arange(size, -1, -1)
            pool = reduce(_convolve, chances[:k] + chances[k + 1 :], alive)
            information += pool[:, :-1].T @ grid.per_set[k, here]
        running = reduce(_convolve, chances)[:, :-1].T @ grid.per_test[here]
        result.append((int(allowed), information / np.arange(n_sets, 0, -1)[:, None], running))
    return result


def walk(
    n_sets: int, at_risk: Array, removing: Removing | None = None
) -> Iterator[tuple[int, Array]]:
    """Yield, for 0, 1, ... deaths, the fewest failures possible and the chances from there up.

    `at_risk` is (failures, plans). With `removing`, the columns are instead the numbers of sets
    that one random plan has removed so far.
    """
    chances = np.zeros(at_risk.shape)
    chances[0, slice(None) if removing is None else 0] = 1.0
    width = len(at_risk)
    spare = int((n_sets - np.arange(width) - at_risk.min(axis=1)).max())
    for deaths in range(min(n_sets, width + spare)):
        low, high = max(0, deaths - spare), min(deaths + 1, width)
        yield low, chances[low:high]
        share = np.minimum(at_risk[low:high] / (n_sets - deaths), 1.0)
        failing = chances[low:high] * share
        chances[low:high] *= 1 - share
        if removing is not None:
            early = max(removing.n_steps - low, 0)
            failing[:early] = failing[:early] @ removing.transition
        chances[low + 1 : high + 1] += failing[: width - low - 1]


def _convolve(a: Array, b: Array) -> Array:
    # Not by FFT, whose rounding would swamp the small chances that rule a heavy tail.
    return np.array([np.convolve(x, y) for x, y in zip(a, b, strict=True)])
