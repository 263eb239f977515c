"""Finding the best way to share the spare units out among the failures."""

import itertools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from skcensor._typing import Array

# From removals, (plans, failures), to the log of the criterion and the expected duration.
Score: TypeAlias = Callable[[Array], tuple[Array, Array]]

# Plans whose criteria agree to this many digits are tied, and the shorter test wins.
_DIGITS = 9


def count_plans(spare: int, n_failures: int) -> int:
    """Return the number of ways to share the units out."""
    return math.comb(spare + n_failures - 1, spare)


def try_all(score: Score, spare: int, n_failures: int, cap: float) -> Array:
    """Return the best of all plans."""
    # A plan is a choice of places for the bars between stars.
    places = spare + n_failures - 1
    choices = itertools.combinations(range(places), n_failures - 1)
    bars = np.array(list(choices), dtype=np.int32).reshape(count_plans(spare, n_failures), -1)
    plans = np.diff(bars, axis=1, prepend=-1, append=places) - 1
    return plans[_best(*score(plans), cap)]


def search(
    score: Score, spare: int, n_failures: int, cap: float, breadth: int, n_pairs: int
) -> Array:
    """Return the best plan found from the extreme plans, by moving units between failures.

    It ends when every neighbour of the `breadth` best plans has been tried. A cap cuts the good
    plans off from each other, so the better plans that only just break it are followed too, and
    from each plan the `n_pairs` likeliest pairs of moves.
    """
    pool = _Pool(score)
    pool.add(spare * np.eye(n_failures, dtype=np.int32))
    expanded: set[int] = set()
    while fresh := [k for k in pool.leaders(cap, breadth) if k not in expanded]:
        # The leaders change quickly at first, so one at a time wastes the least.
        index = fresh[0]
        expanded.add(index)
        plan = pool.plans[index]
        moves = _moves(plan)
        reached = pool.add(plan + moves)
        if (pool.duration[reached] > cap).any():
            first, second = _likely_pairs(pool, index, reached, cap, n_pairs)
            paired = plan + moves[first] + moves[second]
            pool.add(paired[(paired >= 0).all(axis=1)])
    return pool.plans[_best(pool.value, pool.duration, cap)]


class _Pool:
    """The plans tried so far, each scored once."""

    def __init__(self, score: Score) -> None:
        self.score = score
        self.plans: list[Array] = []
        self.value, self.duration = np.empty(0), np.empty(0)
        self._places: dict[bytes, int] = {}

    def add(self, plans: Array) -> Array:
        """Score the plans that are new, and return the places of all."""
        known = len(self.plans)
        places = [self._places.setdefault(plan.tobytes(), len(self._places)) for plan in plans]
        distinct, first = np.unique(places, return_index=True)
        new = plans[first[distinct >= known]]
        if len(new):
            value, duration = self.score(new)
            self.plans.extend(new)
            self.value = np.append(self.value, value)
            self.duration = np.append(self.duration, duration)
        return np.array(places, dtype=np.int64)

    def leaders(self, cap: float, breadth: int) -> list[int]:
        """Return the best plans within the cap, then the shortest of the better ones beyond it."""
        value, within = self.value.round(_DIGITS), self.duration <= cap
        inside = np.flatnonzero(within)
        if len(inside) > breadth:
            inside = inside[value[inside] <= np.partition(value[inside], breadth)[breadth]]
        inside = inside[np.lexsort((self.duration[inside], value[inside]))][:breadth]
        beyond = np.flatnonzero(~within & (value < value[inside[0]]))
        return [*inside.tolist(), *beyond[np.argsort(self.duration[beyond])][:breadth].tolist()]


def _best(value: Array, duration: Array, cap: float) -> int:
    within = duration <= cap
    tied = np.flatnonzero(within & (value <= value[within].min() + 10.0**-_DIGITS))
    return int(tied[np.argmin(duration[tied])])


def _moves(plan: Array) -> Array:
    """Return the changes that take 1, 2, 3, 4, 8, ... or all of one removal to another."""
    axes, moves = np.eye(len(plan), dtype=plan.dtype), []
    for source in np.flatnonzero(plan):
        held = int(plan[source])
        amounts = {held, min(3, held), *(2**k for k in range(held.bit_length()))}
        steps = np.delete(axes - axes[source], source, axis=0)
        moves += [amount * steps for amount in sorted(amounts)]
    return np.concatenate(moves)


def _likely_pairs(
    pool: _Pool, index: int, reached: Array, cap: float, count: int
) -> tuple[Array, Array]:
    """Return the pairs of moves that would be best within the cap, if their effects added up."""
    with np.errstate(invalid="ignore"):
        gain = pool.value[reached] - pool.value[index]
        delay = pool.duration[reached] - pool.duration[index]
        usable = np.flatnonzero(np.isfinite(gain) & np.isfinite(delay))
    usable = usable[np.argsort(delay[usable])]
    # The partners worth trying for a move are those that use up about all the time it leaves.
    room = cap - pool.duration[index] - delay[usable]
    near = np.searchsorted(delay[usable], room)[:, None] + np.arange(-48, 8)
    first, second = np.broadcast_arrays(usable[:, None], usable.take(near, mode="clip"))
    first, second = np.divmod(
        np.unique(np.minimum(first, second) * len(gain) + np.maximum(first, second)), len(gain)
    )
    best = np.argsort(gain[first] + gain[second])[:count]
    return first[best], second[best]
