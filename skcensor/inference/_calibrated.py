"""Likelihood-ratio limits whose cut-offs come from simulation, one for each side.

A limit is right when the data's signed root of the likelihood ratio has the wanted rank among
those of tests simulated at that limit. The search starts from the profile limit, and moves the
cut-off by the gap between the normal scores of that rank and of the one wanted.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import check_count, warn
from skcensor.exceptions import FitWarning
from skcensor.inference._fit import Fit
from skcensor.inference._null_roots import Trial, tally_roots
from skcensor.inference._profile import search_profile, trace_profile
from skcensor.inference._resampling import Resampler
from skcensor.quantities._internal import Target
from skcensor.schemes._internal import AnyDesign

# A level is resolved if this many replicates are expected beyond its cut-off.
_FEWEST_BEYOND = 4
_MAX_ROUNDS = 8
_LONGEST_MOVE = 1.0
# A cut-off of 0 would be the estimate itself, which lies on neither side.
_LEAST_ROOT = 0.02
# Past these shares of the replicates at a limit, docs/coverage.md finds that it may not hold.
_MOST_LOST, _MOST_TIED = 0.9, 0.5


@dataclass(frozen=True, eq=False)
class Reruns:
    """How the tests of a batch are simulated: each has a design, and a root for its seeds."""

    designs: Sequence[AnyDesign]
    entropies: Sequence[tuple[int, ...]]
    n_resamples: int
    n_jobs: int | None = 1
    progress: bool | str = False

    def take(self, index: Array) -> Reruns:
        designs = [self.designs[b] for b in index]
        return replace(self, designs=designs, entropies=[self.entropies[b] for b in index])


@dataclass(frozen=True, eq=False)
class Calibration:
    """Each array has shape (B, Q, P).

    `roots` are the cut-offs. `lost` is the share of the replicates at a limit that gave no
    estimate, and `tied` the share of the others that were the same as the data.
    """

    labels: list[str]
    roots: Array
    lost: Array
    tied: Array
    settled: Array

    def doubts(self, test: int = 0) -> Iterator[str]:
        """Yield the reasons why some limits of one test may not hold their level."""
        reasons = {
            "most of the tests simulated at a limit gave no estimate": self.lost > _MOST_LOST,
            "the test has so few possible outcomes that no limit can": self.tied > _MOST_TIED,
            "the search for a limit did not settle": ~self.settled,
        }
        for reason, found in reasons.items():
            if labels := [x for x, own in zip(self.labels, found[test], strict=True) if own.any()]:
                yield (
                    f"The calibrated limits of {', '.join(dict.fromkeys(labels))} may not hold "
                    f"their level: {reason}. The data say little about this model. Compare "
                    + advise("method", "credible")
                    + ", or hold a parameter with "
                    + advise("fixed")
                    + "."
                )


def check_resolves(n_resamples: int, probabilities: Array) -> int:
    """Return the number of replicates, with a warning if it is too small for the level."""
    needed = np.ceil(_FEWEST_BEYOND / np.minimum(probabilities, 1 - probabilities).min() - 1.001)
    if check_count(n_resamples, "n_resamples") < needed:
        warn(
            f"{n_resamples} replicates are too few for this level, so its cut-off is extrapolated. "
            "Raise " + argument("n_resamples") + f" to {needed:.0f} or more.",
            FitWarning,
        )
    return n_resamples


def calibrated_limits(
    fit: Fit,
    targets: list[Target],
    probabilities: Array,
    reruns: Reruns,
    n_knots: int | None = None,
) -> tuple[Array, Calibration]:
    """Return limits, (B, Q, P), and how their calibration went.

    With `n_knots`, the targets run along a curve. Only so many of them are calibrated, and the
    cut-offs of the others are interpolated.
    """
    knots = np.arange(len(targets))
    if n_knots is not None and n_knots < len(targets):
        knots = np.linspace(0, len(targets) - 1, n_knots).round().astype(int)
    # Beyond the levels that the replicates resolve, the cut-off moves as the normal one would.
    tail = min(_FEWEST_BEYOND / (reruns.n_resamples + 1), 0.25)
    resolved = probabilities.clip(tail, 1 - tail)
    found = _calibrate(fit, [targets[k] for k in knots], resolved, reruns)
    usual = ndtri(probabilities)
    roots = found.roots + usual - ndtri(resolved)
    # At a fraction of 1 the data leave the other parameters on a ridge. The reruns from there
    # give a cut-off that is too low, so it may only widen the limits.
    on_ridge = (fit.u[:, fit.structure.space.has_role("fraction")] == 0).any(axis=1)
    roots = np.where(on_ridge[:, None, None] & (np.abs(roots) < np.abs(usual)), usual, roots)
    if len(knots) < len(targets):
        along = np.arange(len(targets))
        roots = np.apply_along_axis(lambda at: np.interp(along, knots, at), 1, roots)
    return trace_profile(fit, targets, roots), found


def _calibrate(
    fit: Fit, targets: list[Target], probabilities: Array, reruns: Reruns
) -> Calibration:
    shape = (len(targets), len(fit), len(probabilities))
    q, b, k = np.indices(shape).reshape(3, -1)
    goal = ndtri(probabilities)[k]
    # The Monte Carlo error of a normal score at this level.
    noise = np.sqrt(probabilities * (1 - probabilities) / reruns.n_resamples)[k]
    noise *= np.sqrt(2 * np.pi) * np.exp(goal**2 / 2)
    designs = [design.coarsened() for design in reruns.designs]
    chunks = [
        Resampler(fit.structure, u, d).chunk_size for u, d in zip(fit.u, designs, strict=True)
    ]

    root, lost, tied = goal.copy(), np.zeros(len(goal)), np.zeros(len(goal))
    # The cut-off lies between these two.
    low, high = np.full(len(goal), -np.inf), np.full(len(goal), np.inf)
    last_root, last_score = np.full((2, len(goal)), np.nan)
    pending = np.array([not target.is_constant for target in targets], bool)[q]
    for number in range(_MAX_ROUNDS):
        rows = np.flatnonzero(pending)
        root = np.copysign(np.maximum(np.abs(root), _LEAST_ROOT), root)
        found = search_profile(fit, targets, b[rows], q[rows], root[rows])
        is_open = ~np.isfinite(found.limit) | (found.width == 0)
        if number == 0:
            # A side that the usual cut-off leaves open may yet close at a lower one.
            root[rows[~np.isfinite(found.limit)]] /= 2
            # A finite limit with no one maximum to simulate at keeps the usual cut-off.
            pending[rows[is_open & np.isfinite(found.limit)]] = False
        else:
            pending[rows[is_open]] = False
        rows, u, width = rows[~is_open], found.u[~is_open], found.width[~is_open]
        if not len(rows):
            if not pending.any():
                break
            continue
        fall = fit.value[b[rows]] - fit.likelihood.take(b[rows]).value(u[:, None])[:, 0]
        trials = [
            Trial(
                Resampler(fit.structure, u[j], designs[test]),
                q[rows[j]],
                float(np.sqrt(2 * max(fall[j], 0))),
                width[j],
                reruns.entropies[test],
                chunks[test],
            )
            for j, test in enumerate(b[rows].tolist())
        ]
        tally = tally_roots(trials, targets, reruns.n_resamples, reruns.n_jobs, reruns.progress)
        lost[rows] = 1 - tally.fitted / reruns.n_resamples
        tied[rows] = tally.tied / np.maximum(tally.fitted, 1)

        # The data count as one of the tests.
        share = np.minimum(tally.beyond + tally.tied / 2 + 1, tally.fitted + 0.5) / (
            tally.fitted + 1
        )
        at, score = root[rows], -np.sign(width) * ndtri(share)
        gap = goal[rows] - score
        low[rows], high[rows] = np.where(gap > 0, at, low[rows]), np.where(gap < 0, at, high[rows])
        slope = (score - last_score[rows]) / (at - last_root[rows])
        slope = np.where(np.abs(at - last_root[rows]) > 2 * noise[rows], slope.clip(0.3, 3), 1.0)
        moved = at + (gap / slope).clip(-_LONGEST_MOVE, _LONGEST_MOVE)
        inside = (moved >= low[rows]) & (moved <= high[rows])
        last_root[rows], last_score[rows] = at, score
        root[rows] = np.where(inside, moved, (low[rows] + high[rows]) / 2)
        pending[rows] = (np.abs(gap) > noise[rows]) & (high[rows] - low[rows] > noise[rows])
        # A fraction or a threshold at the end of its range can go no further.
        at_end = np.sqrt(2 * np.maximum(fall, 0)) < np.abs(at) - 0.05
        pending[rows[at_end & (gap * width > 0) & (fit.likelihood.bounded is not None)]] = False
        # With next to no replicates there is nothing to calibrate by.
        starved = rows[tally.fitted < np.minimum(reruns.n_resamples / 10, 50)]
        root[starved], pending[starved] = goal[starved], False
        if not pending.any():
            break
    arrays = (x.reshape(shape).swapaxes(0, 1) for x in (root, lost, tied, ~pending))
    return Calibration([target.label for target in targets], *arrays)
