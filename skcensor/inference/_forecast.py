"""Limits for the number of failures to come.

The data give a distribution for the expected number: a posterior, or the one whose quantiles are
its confidence limits. Given the expected number, the count is a sum of binomials. The limits are
quantiles of the two together.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import betainc, ndtri

from skcensor._numerics import find_root
from skcensor._typing import Array
from skcensor.inference._cut_offs import Candidates, Reruns
from skcensor.inference._fit import Fit
from skcensor.inference._profile import ProfilePoints, search_profile
from skcensor.inference._r_star import corrections, suits_r_star
from skcensor.inference._root_moments import root_moments
from skcensor.quantities._internal import ExpectedFailures, Target, log_mean_hazard

# With this many failures the signed root of the likelihood ratio is as good as normal.
_PLENTY = 1000
_N_NODES = 241
_NEXT_TO = 0.25
_MOST_BINS = 48
# Below this variance a count lies within a window of 32, and its distribution is computed exactly.
_NARROW, _WINDOW = 6.0, 32
# On the smooth scale, nothing fails at the first of these and everything at the second.
_NONE, _ALL = -60.0, 4.0


def normal_scores(probabilities: Array) -> Array:
    """Return the scores at which the expected number's quantiles are needed."""
    return np.linspace(-1, 1, _N_NODES) * (np.abs(ndtri(probabilities)).max() + 1.7)


def confidence_quantiles(
    fit: Fit, reruns: Reruns, targets: list[ExpectedFailures], scores: Array
) -> Array:
    """Return each target's likelihood-ratio limits at the scores, on its smooth scale."""
    roots = np.linspace(-1, 1, 9) * scores[-1]
    q, k = np.indices((len(targets), len(roots))).reshape(2, -1)
    found = search_profile(fit, list(targets), 0 * q, q, roots[k])
    cut_offs = _cut_offs(fit, reruns, list(targets), found, roots, scores)
    values = fit.structure.space.values(fit.u[0])
    result = np.full((len(targets), len(scores)), np.nan)
    for j, (target, x) in enumerate(zip(targets, found.limit.reshape(-1, 9), strict=True)):
        x[4] = target.smooth(values)
        if target.horizon == np.inf and x[4] == np.inf:
            # In the end every unit fails.
            x[:] = np.inf
        # A search that was lost beyond a limit of next to none, or next to all, goes to that end.
        expected = target.from_smooth(x)
        x[np.isnan(x) & (roots < roots[expected < _NEXT_TO].max(initial=-np.inf))] = -np.inf
        x[np.isnan(x) & (roots > roots[target.upper - expected < _NEXT_TO].min(initial=np.inf))] = (
            np.inf
        )
        # The outermost limits carry so little weight that their neighbours can stand in.
        x[[0, -1]] = np.where(np.isnan(x[[0, -1]]), 2 * x[[1, -2]] - x[[2, -3]], x[[0, -1]])
        if not np.isnan(x).any():
            wanted = np.clip(cut_offs[j], roots[0], roots[-1])
            result[j] = PchipInterpolator(roots, np.sort(x.clip(_NONE, _ALL)))(wanted)
    return result


def _cut_offs(
    fit: Fit,
    reruns: Reruns,
    targets: list[Target],
    found: ProfilePoints,
    roots: Array,
    scores: Array,
) -> Array:
    """Return the root that stands for each normal score, given the profiles at some `roots`."""
    if not fit.u.size or fit.likelihood.sample.n_failures()[0] >= _PLENTY:
        return np.tile(scores, (len(targets), 1))
    shifts = np.full((len(targets), len(roots)), np.nan)
    used = np.flatnonzero(np.isfinite(found.limit) & (found.width != 0))
    if len(used) and suits_r_star(fit.likelihood)[0]:
        q, k = np.divmod(used, len(roots))
        at = Candidates.of(fit, 0 * q, q, k, found.u[used], found.width[used])
        shifts[q, k] = corrections(fit, targets, at, reruns)
    result, known = np.empty((len(targets), len(scores))), ~np.isnan(shifts)
    for j in np.flatnonzero(known.any(axis=1)):
        # At the estimate, and wherever else r* - r is undefined, its neighbours give it.
        r_star = roots + np.interp(roots, roots[known[j]], shifts[j, known[j]])
        result[j] = np.interp(scores, np.sort(r_star), roots)
    if len(others := np.flatnonzero(~known.any(axis=1))):
        mean, deviation = root_moments(fit, reruns.designs[0], [targets[j] for j in others])
        result[others] = mean[:, None] + deviation[:, None] * scores
    return result


def count_limits(
    hazards: Array, count: Array, smooth: Array, scores: Array, probabilities: Array
) -> Array:
    """Return the quantiles of the number that fail.

    `smooth` holds the expected number's quantiles at the normal `scores`. The units' `hazards`
    are raised or lowered together to reach each of them.
    """
    if np.isnan(smooth).any():
        return np.full(len(probabilities), np.nan)
    hazards, count = _binned(hazards.clip(1e-40, 1e3), count)
    smooth = smooth.clip(_NONE, _ALL)
    factor = find_root(
        lambda x: log_mean_hazard(np.exp(x)[:, None] * hazards, count) - smooth,
        smooth - log_mean_hazard(hazards, count),
    )
    distribution = _SumOfBinomials(-np.expm1(-np.exp(factor)[:, None] * hazards), count)
    weights = np.exp(-(scores**2) / 2)
    weights /= weights.sum()
    low, high = np.full(len(probabilities), -1.0), np.full(len(probabilities), count.sum())
    # Start at the normal quantiles, and step out from them until bisection can take over.
    mean = weights @ distribution.mean
    deviation = np.sqrt(weights @ (distribution.variance + (distribution.mean - mean) ** 2))
    trial, step = np.round(mean + deviation * ndtri(probabilities)).clip(0, high), 1.0
    while (high - low > 1).any():
        reached = weights @ distribution.cdf(trial) >= probabilities
        low, high = np.where(reached, low, trial), np.where(reached, trial, high)
        trial, step = np.ceil((low + high) / 2).clip(trial - step, trial + step), 4 * step
    return high + 0.0


def _binned(hazards: Array, count: Array) -> tuple[Array, Array]:
    """Merge the units whose chances are nearly alike, which hardly changes their sum's spread."""
    if len(count) <= _MOST_BINS:
        return hazards, count
    logs = np.log(hazards).clip(np.log(hazards.max()) - 24)
    bins = np.round((logs - logs.min()) / (np.ptp(logs) or 1) * (_MOST_BINS - 1)).astype(int)
    sizes = np.bincount(bins, count)
    return np.bincount(bins, count * hazards)[sizes > 0] / sizes[sizes > 0], sizes[sizes > 0]


class _SumOfBinomials:
    """For each row of `chances`, the number of failures among `count` units with each chance."""

    def __init__(self, chances: Array, count: Array) -> None:
        mean, spread = chances @ count, chances * (1 - chances)
        variance = spread @ count
        self.mean, self.variance, self.narrow = mean, variance, variance < _NARROW
        # A wide distribution is close to the shifted binomial with the same three moments.
        wide = ~self.narrow
        self.chance = ((spread * chances)[wide] @ count / variance[wide])[:, None]
        self.size = variance[wide, None] / (self.chance * (1 - self.chance))
        self.shift = mean[wide, None] - self.size * self.chance
        # A narrow one comes from its characteristic function.
        self.first = np.round(mean[self.narrow, None]) - _WINDOW // 2
        angles = 2j * np.pi * np.arange(_WINDOW // 2 + 1) / _WINDOW
        terms = 1 + chances[self.narrow, None, :] * np.expm1(-angles)[:, None]
        size, phase = np.log(np.abs(terms).clip(1e-300)) @ count, np.angle(terms) @ count
        masses = np.fft.irfft(np.exp(size + 1j * phase + angles * (self.first % _WINDOW)))
        self.table = np.hstack([np.zeros_like(self.first), masses.cumsum(axis=1)])

    def cdf(self, y: Array) -> Array:
        result = np.empty((len(self.narrow), len(y)))
        column = np.clip(y - self.first + 1, 0, _WINDOW).astype(int)
        result[self.narrow] = np.take_along_axis(self.table, column, axis=1)
        k = y - self.shift
        inner = 1 - betainc(k + 1, self.size - k, self.chance)
        result[~self.narrow] = np.where(k <= -1, 0.0, np.where(k >= self.size, 1.0, inner))
        return result
