"""Likelihood-ratio limits with a cut-off of their own on each side.

The profile interval cuts the signed root r of the likelihood ratio at a normal quantile. A better
method gives each point of the profile a score that is more nearly normal than r, and its limit is
where that score meets the quantile. The root is positive above the estimate.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from skcensor._typing import Array
from skcensor.inference._fit import Fit
from skcensor.inference._profile import search_profile, trace_profile
from skcensor.quantities._internal import Target
from skcensor.schemes._internal import AnyDesign

_MAX_ROUNDS = 8
_LONGEST_MOVE = 1.0
# A cut-off of 0 would be the estimate itself, which lies on neither side.
_LEAST_ROOT = 0.02

# From the rest of a warning that begins "The limits of ...", to the limits concerned, (B, Q, P).
Doubts = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Reruns:
    """How the tests of a batch are simulated: each has a design, and a root for its seeds.

    With `n_knots`, the targets run along a curve. Only so many of them get cut-offs of their own,
    and those of the others are interpolated.
    """

    designs: Sequence[AnyDesign]
    entropies: Sequence[tuple[int, ...]]
    n_resamples: int
    n_jobs: int | None = 1
    progress: bool | str = False
    n_knots: int | None = None

    def take(self, index: Array) -> Reruns:
        designs = [self.designs[b] for b in index]
        return replace(self, designs=designs, entropies=[self.entropies[b] for b in index])


class Candidates(NamedTuple):
    """Points on the profiles: for the test `b`, target `q` and level `k`, in the order of `q`.

    `u` is the constrained maximum, and `root` the size of r there. `width` is the target's
    standard error, negative below the estimate.
    """

    b: Array
    q: Array
    k: Array
    u: Array
    root: Array
    width: Array

    @classmethod
    def of(cls, fit: Fit, b: Array, q: Array, k: Array, u: Array, width: Array) -> Candidates:
        fall = fit.value[b] - fit.likelihood.take(b).value(u[:, None])[:, 0]
        return cls(b, q, k, u, np.sqrt(2 * np.maximum(fall, 0)), width)


class CutOffs(NamedTuple):
    """The roots, (B, Q, P), and perhaps points on the profiles near them, (B, Q, P, p)."""

    roots: Array
    doubts: Doubts
    near: Array | None = None


def limits_at_cut_offs(
    find: Callable[[Fit, list[Target], Array, Reruns], CutOffs],
    fit: Fit,
    targets: list[Target],
    probabilities: Array,
    reruns: Reruns,
) -> tuple[Array, Doubts]:
    """Return the limits, (B, Q, P), at the cut-offs that `find` gives, and its doubts."""
    along = np.arange(len(targets))
    n_knots = min(reruns.n_knots or len(targets), len(targets))
    knots = np.linspace(0, len(targets) - 1, n_knots).round().astype(int)
    roots, doubts, near = find(fit, [targets[k] for k in knots], probabilities, reruns)
    if n_knots < len(targets):
        between = partial(np.apply_along_axis, partial(np.interp, along, knots), 1)
        roots, near = between(roots), None if near is None or not near.size else between(near)
        doubts = {text: x[:, np.searchsorted(knots, along)] for text, x in doubts.items()}
    return trace_profile(fit, targets, roots, near), doubts


def solve_cut_offs(
    fit: Fit,
    targets: list[Target],
    quantiles: Array,
    tolerances: Array,
    scores_at: Callable[[Candidates, Array], Array],
    wanted: Array | bool = True,
    near: Array | None = None,
) -> tuple[Array, Array, Array]:
    """Move the `wanted` cut-offs until their scores meet the normal `quantiles`, (P,).

    `scores_at` takes candidates and their cut-offs. Return the cut-offs, (B, Q, P), those that did
    not settle, and those that were left at the quantile because a score was NaN. With `near`,
    (B, Q, P, p), the searches stay on the peak of the estimate, and each starts from the last
    one's point, which is kept there.
    """
    shape = (len(targets), len(fit), len(quantiles))
    q, b, k = np.indices(shape).reshape(3, -1)
    goal, tolerance = quantiles[k], tolerances[k]
    root, no_score = goal.copy(), np.zeros(len(goal), bool)
    # The cut-off lies between these two.
    low, high = np.full(len(goal), -np.inf), np.full(len(goal), np.inf)
    last_root, last_score = np.full((2, len(goal)), np.nan)
    pending = np.array([not target.is_constant for target in targets], bool)[q]
    pending &= np.broadcast_to(wanted, (shape[1], shape[0], shape[2]))[b, q, k]
    for number in range(_MAX_ROUNDS):
        if not len(rows := np.flatnonzero(pending)):
            break
        root[rows] = np.copysign(np.maximum(np.abs(root[rows]), _LEAST_ROOT), root[rows])
        start = None if near is None or number == 0 else near[b[rows], q[rows], k[rows]]
        found = search_profile(fit, targets, b[rows], q[rows], root[rows], start, near is None)
        is_open = ~np.isfinite(found.limit) | (found.width == 0)
        if number == 0:
            # A side that the usual cut-off leaves open may yet close at a lower one.
            root[rows[~np.isfinite(found.limit)]] /= 2
            # A finite limit with no one maximum to score keeps the usual cut-off.
            pending[rows[is_open & np.isfinite(found.limit)]] = False
        else:
            pending[rows[is_open]] = False
        rows, u, width = rows[~is_open], found.u[~is_open], found.width[~is_open]
        if not len(rows):
            continue
        at, points = root[rows], Candidates.of(fit, b[rows], q[rows], k[rows], u, width)
        score = scores_at(points, at)
        if near is not None:
            near[points.b, points.q, points.k] = u

        gap, close = goal[rows] - score, tolerance[rows]
        low[rows], high[rows] = np.where(gap > 0, at, low[rows]), np.where(gap < 0, at, high[rows])
        slope = (score - last_score[rows]) / (at - last_root[rows])
        slope = np.where(np.abs(at - last_root[rows]) > 2 * close, slope.clip(0.3, 3), 1.0)
        moved = at + (gap / slope).clip(-_LONGEST_MOVE, _LONGEST_MOVE)
        inside = (moved >= low[rows]) & (moved <= high[rows])
        last_root[rows], last_score[rows] = at, score
        root[rows] = np.where(inside, moved, (low[rows] + high[rows]) / 2)
        pending[rows] = (np.abs(gap) > close) & (high[rows] - low[rows] > close)
        # A fraction or a threshold at the end of its range can go no further.
        at_end = (points.root < np.abs(at) - 0.05) & (fit.likelihood.bounded is not None)
        pending[rows[at_end & (gap * width > 0)]] = False
        lost = rows[np.isnan(score)]
        root[lost], no_score[lost] = goal[lost], True
    roots, unsettled, lost = (x.reshape(shape).swapaxes(0, 1) for x in (root, pending, no_score))
    return roots, unsettled, lost
