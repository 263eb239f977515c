"""Cut-offs of the likelihood ratio that come from refitting simulated tests.

A limit is right when the data's signed root of the likelihood ratio has the wanted rank among
those of tests simulated at that limit. The normal score of that rank is what the search matches.
"""

import numpy as np
from scipy.special import ndtri

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import FitWarning
from skcensor.inference._cut_offs import Candidates, CutOffs, Reruns, solve_cut_offs
from skcensor.inference._fit import Fit
from skcensor.inference._null_roots import Trial, tally_roots
from skcensor.inference._resampling import Resampler
from skcensor.quantities._internal import Target

# A level is resolved if this many replicates are expected beyond its cut-off.
_FEWEST_BEYOND = 4
# Past these shares of the replicates at a limit, docs/coverage.md finds that it may not hold.
_MOST_LOST, _MOST_TIED = 0.9, 0.5


def warn_if_unresolved(n_resamples: int, probabilities: Array) -> None:
    """Warn if the number of replicates is too small for the level."""
    needed = np.ceil(_FEWEST_BEYOND / np.minimum(probabilities, 1 - probabilities).min() - 1.001)
    if n_resamples < needed:
        warn(
            f"{n_resamples} replicates are too few for this level, so its cut-off is extrapolated. "
            "Raise " + argument("n_resamples") + f" to {needed:.0f} or more.",
            FitWarning,
        )


def calibrated_cut_offs(
    fit: Fit,
    targets: list[Target],
    probabilities: Array,
    reruns: Reruns,
    wanted: Array | bool = True,
) -> CutOffs:
    """Return the cut-offs, (B, Q, P), of which only the `wanted` ones are calibrated."""
    size = reruns.n_resamples
    # Beyond the levels that the replicates resolve, the cut-off moves as the normal one would.
    tail = min(_FEWEST_BEYOND / (size + 1), 0.25)
    resolved = probabilities.clip(tail, 1 - tail)
    usual, goal = ndtri(probabilities), ndtri(resolved)
    # The Monte Carlo error of a normal score at this level.
    noise = np.sqrt(2 * np.pi * resolved * (1 - resolved) / size) * np.exp(goal**2 / 2)
    designs = [design.coarsened() for design in reruns.designs]
    chunks = [
        Resampler(fit.structure, u, d).chunk_size for u, d in zip(fit.u, designs, strict=True)
    ]
    # The share of the replicates that gave no estimate, and of the others that equal the data.
    lost, tied = np.zeros((2, len(fit), len(targets), len(probabilities)))

    def scores_at(at: Candidates, _: Array) -> Array:
        trials = [
            Trial(Resampler(fit.structure, u, designs[b]), q, r, w, reruns.entropies[b], chunks[b])
            for b, q, _, u, r, w in zip(*at, strict=True)
        ]
        tally = tally_roots(trials, targets, size, reruns.n_jobs, reruns.progress)
        lost[at.b, at.q, at.k] = 1 - tally.fitted / size
        tied[at.b, at.q, at.k] = tally.tied / np.maximum(tally.fitted, 1)
        # The data count as one of the tests.
        rank = np.minimum(tally.beyond + tally.tied / 2 + 1, tally.fitted + 0.5)
        scores = -np.sign(at.width) * ndtri(rank / (tally.fitted + 1))
        # With next to no replicates there is nothing to calibrate by.
        return np.where(tally.fitted < min(size / 10, 50), np.nan, scores)

    roots, unsettled, _ = solve_cut_offs(fit, targets, goal, noise, scores_at, wanted)
    roots = roots + usual - goal
    # At a fraction of 1 the data leave the other parameters on a ridge. The reruns from there
    # give a cut-off that is too low, so it may only widen the limits.
    on_ridge = (fit.u[:, fit.structure.space.has_role("fraction")] == 0).any(axis=1)
    roots = np.where(on_ridge[:, None, None] & (np.abs(roots) < np.abs(usual)), usual, roots)
    reasons = {
        "most of the tests simulated at a limit gave no estimate": lost > _MOST_LOST,
        "the test has so few possible outcomes that no limit can": tied > _MOST_TIED,
        "the search for a limit did not settle": unsettled,
    }
    return CutOffs(roots, {_doubt(reason): found for reason, found in reasons.items()})


def _doubt(reason: str) -> str:
    return (
        f"may not hold their level: {reason}. The data say little about this model. Compare "
        + advise("method", "credible")
        + ", or hold a parameter with "
        + advise("fixed")
        + "."
    )
