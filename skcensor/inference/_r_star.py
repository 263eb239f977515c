"""The modified likelihood root r*, which corrects the profile interval by formula.

This is the form of Skovgaard (1996), An explicit large-deviation approximation to one-parameter
tests, Bernoulli 2, 145-165. Let θ̂ be the maximum, θ̃ the maximum given ψ(θ) = ψ, l the
log-likelihood, U its gradient, and r the signed root of 2 (l(θ̂) - l(θ̃)). Then

    r* = r + log(u / r) / r,    u = |Ĵ|^½ · |S| / |Î| · aᵀS⁻¹q / (|J̃| · aᵀJ̃⁻¹a)^½

is standard normal to second order, where

    Ĵ = -∇²l(θ̂)      a = ∇ψ(θ̃)              J̃ = -∇²l(θ̃) + λ ∇²ψ(θ̃), with U(θ̃) = λ a
    Î = Var U(θ̂)     S = Cov(U(θ̂), U(θ̃))    q = Cov(U(θ̂), l(θ̂) - l(θ̃)).

The covariances are over tests simulated at θ̂, none of which is refitted. Î⁻¹S and Î⁻¹q are the
slopes of a regression on U(θ̂) that leaves little unexplained, so a few hundred tests are plenty.
Both products are bordered determinants, |M| · aᵀM⁻¹g = -det [[M, g], [aᵀ, 0]], and need no inverse.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from skcensor._numerics import Derivatives, invert_definite
from skcensor._parallel import chunk_generator, run_chunks
from skcensor._typing import Array
from skcensor.inference._calibrated import calibrated_cut_offs
from skcensor.inference._constrained import Constrained
from skcensor.inference._cut_offs import Candidates, CutOffs, Reruns, solve_cut_offs
from skcensor.inference._fit import Fit
from skcensor.inference._log_scales import in_log_scales
from skcensor.inference._resampling import chunk_size
from skcensor.likelihoods._internal import Likelihood, stack_samples
from skcensor.quantities._internal import Target

# The number of simulated tests falls from the most to the fewest as their rows pass a total. It is
# never below so many for each coefficient of the regression.
_MOST_TESTS, _FEWEST_TESTS, _TOTAL_ROWS, _PER_PARAMETER = 400, 100, 16_000, 10
# So many of their terms stay in memory. Any more are drawn again from their seeds.
_TERMS_KEPT = 2**20
# The search takes one more step from this close, and r* - r changes slowly, so about 0.002 is left.
_TOLERANCE = 0.03
# With fewer failures than this, the test nearly had no estimate.
_FEWEST_FAILURES = 3
_FELL_BACK = (
    "are calibrated by simulation on one side or both, because the formula fails there. That "
    "happens where the likelihood is far from normal in shape, or meets the end of a range."
)
# The tests of the latest fit, for its other quantities, bands and forecasts.
_LATEST: WeakKeyDictionary[Likelihood, tuple[Any, _Simulated]] = WeakKeyDictionary()


def suits_r_star(likelihood: Likelihood) -> Array:
    """Tell which tests have a regular maximum. r* was measured to fail on the others."""
    return (likelihood.sample.n_failures() >= _FEWEST_FAILURES) & (likelihood.bounded is None)


def r_star_cut_offs(
    fit: Fit, targets: list[Target], probabilities: Array, reruns: Reruns
) -> CutOffs:
    """Return the r, (B, Q, P), at which r* is each normal quantile; or else calibrated ones."""
    n_tests, _, n_kept = _sizes(fit, reruns)
    step = max(1, n_kept // n_tests)
    if len(fit) <= step:
        roots, failed, near = _solve(fit, targets, probabilities, reruns)
    else:
        groups = np.array_split(np.arange(len(fit)), -(-len(fit) // step))
        parts = [_solve(fit.take(b), targets, probabilities, reruns.take(b)) for b in groups]
        roots, failed, near = map(np.concatenate, zip(*parts, strict=True))
    if not failed.any():
        return CutOffs(roots, {}, near)
    calibrated, doubts, _ = calibrated_cut_offs(fit, targets, probabilities, reruns, failed)
    near[failed] = np.nan
    return CutOffs(np.where(failed, calibrated, roots), {_FELL_BACK: failed, **doubts}, near)


def _solve(
    fit: Fit, targets: list[Target], probabilities: Array, reruns: Reruns
) -> tuple[Array, Array, Array]:
    near = np.full((len(fit), len(targets), len(probabilities), fit.u.shape[1]), np.nan)
    roots, unsettled, no_score = solve_cut_offs(
        fit,
        targets,
        ndtri(probabilities),
        np.full(len(probabilities), _TOLERANCE),
        lambda at, root: root + corrections(fit, targets, at, reruns),
        near=near,
    )
    return roots, unsettled | no_score, near


def corrections(fit: Fit, targets: list[Target], at: Candidates, reruns: Reruns) -> Array:
    """Return r* - r at each candidate: NaN if u and r differ in sign, or a maximum is irregular."""
    key = (list(reruns.entropies), fit.u.tobytes())
    if (latest := _LATEST.get(fit.likelihood)) is None or latest[0] != key:
        _LATEST.clear()
        latest = _LATEST[fit.likelihood] = key, _Simulated(fit, reruns)
    simulated, likelihood = latest[1], fit.likelihood.take(at.b)

    _, score, hessian = _derivatives(likelihood, at.u)
    # With the sign of the width, ψ grows away from the estimate, and so u should be positive.
    psi = Constrained.around(likelihood, targets, at.q, np.zeros(len(at.q)), at.width)
    _, a, curvature = psi.position_derivatives(*in_log_scales(likelihood, at.u))
    weighted = a / np.abs(np.einsum("bii->bi", hessian))
    multiplier = np.vecdot(weighted, score) / np.vecdot(weighted, a)
    sign, above = _bordered(simulated.slopes(at, reruns.progress), a)
    information = multiplier[:, None, None] * curvature - hessian
    other_sign, below = _bordered(np.dstack([information, a]), a)
    log_u = above + (simulated.log_information[at.b] - below) / 2

    holds = (sign > 0) & (other_sign < 0) & np.isfinite(log_u)
    if (bounds := likelihood.bounds()) is not None:
        for point in (at.u, fit.u[at.b]):
            holds &= ((bounds.low < point) & (point < bounds.high)).all(axis=1)
    return np.where(holds, np.sign(at.width) * (log_u - np.log(at.root)) / at.root, np.nan)


class _Simulated:
    """Tests run at each estimate of a batch, ready for regressions on their scores there."""

    def __init__(self, fit: Fit, reruns: Reruns) -> None:
        self.structure, self.u, self.entropies = fit.structure, fit.u, reruns.entropies
        self.designs = [design.coarsened() for design in reruns.designs]
        n_tests, per_chunk, n_kept = _sizes(fit, reruns)
        # A chunk holds all the reruns of several estimates, or a part of those of one.
        n_parts, together = -(-n_tests // per_chunk), max(1, per_chunk // n_tests)
        self.size = -(-n_tests // n_parts)
        tests = np.split(np.arange(len(fit)), range(together, len(fit), together))
        self.chunks = [(b, part) for b in tests for part in range(n_parts)]
        self.kept: dict[int, Likelihood] = {}
        self.n_kept = n_kept // (together * self.size)

        found = np.empty((len(fit), n_parts * self.size, fit.u.shape[1] + 1))
        for b, reruns_in, values in self._evaluate(np.arange(len(fit)), fit.u, reruns.progress):
            found[b, reruns_in] = values
        scores = found[..., :-1] - found[..., :-1].mean(axis=1, keepdims=True)
        inverse, definite = invert_definite(scores.mT @ scores)
        # These turn any statistic of the reruns into its slopes on U(θ̂).
        self.weights = np.where(definite[:, None, None], inverse @ scores.mT, np.nan)
        self.own_slopes = np.einsum("bin,bn->bi", self.weights, found[..., -1])
        self.log_information = np.linalg.slogdet(-_derivatives(fit.likelihood, fit.u)[2])[1]

    def slopes(self, at: Candidates, progress: bool | str) -> Array:
        """Return Î⁻¹ [S, q] for each candidate, (n, p, p + 1)."""
        total = np.zeros((*at.u.shape, at.u.shape[1] + 1))
        for rows, reruns_in, values in self._evaluate(at.b, at.u, progress):
            total[rows] += self.weights[at.b[rows], :, reruns_in] @ values
        total[..., -1] = self.own_slopes[at.b] - total[..., -1]
        return total

    def _evaluate(
        self, b: Array, u: Array, progress: bool | str
    ) -> Iterator[tuple[Array, slice, Array]]:
        """Yield some of the points, some reruns of their tests `b`, and [U, l] for each pair."""
        # In each turn a test has at most one point, so a chunk can serve as it is.
        order = np.argsort(b, kind="stable")
        turn = np.empty_like(b)
        turn[order] = np.arange(len(b)) - np.searchsorted(b[order], b[order])
        tasks = []
        for number, (tests, _) in enumerate(self.chunks):
            own = order[(b[order] >= tests[0]) & (b[order] <= tests[-1])]
            tasks += [(number, own[turn[own] == k]) for k in np.unique(turn[own])]

        def evaluate(number: int, rows: Array) -> tuple[Array, slice, Array]:
            (tests, part), likelihood = self.chunks[number], self._chunk(number)
            if len(rows) < len(tests):
                first = (b[rows] - tests[0]) * self.size
                likelihood = likelihood.take((first[:, None] + np.arange(self.size)).ravel())
            value, score, _ = _derivatives(likelihood, u[rows].repeat(self.size, axis=0))
            both = np.column_stack([score, value]).reshape(len(rows), self.size, -1)
            return rows, slice(part * self.size, (part + 1) * self.size), both

        sizes = [len(rows) * self.size for _, rows in tasks]
        return run_chunks(evaluate, tasks, sizes, n_jobs=1, progress=progress, description="r-star")

    def _chunk(self, number: int) -> Likelihood:
        if (chunk := self.kept.get(number)) is None:
            (tests, part), structure = self.chunks[number], self.structure
            samples = [
                structure.simulate(
                    structure.space.values(self.u[b]),
                    self.designs[b],
                    self.size,
                    chunk_generator(self.entropies[b], part),
                )
                for b in tests
            ]
            chunk = Likelihood(structure, stack_samples(samples))
            self.kept = {k: x for k, x in self.kept.items() if k < self.n_kept} | {number: chunk}
        return chunk


def _sizes(fit: Fit, reruns: Reruns) -> tuple[int, int, int]:
    """Return how many tests are simulated at each estimate, make a chunk, and stay in memory."""
    structure, p = fit.structure, fit.u.shape[1]
    rows = structure.rows_per_test(structure.space.values(fit.u[0]), reruns.designs[0].coarsened())
    n_tests = min(max(_TOTAL_ROWS // rows, _FEWEST_TESTS), _MOST_TESTS)
    # A row may have a term for every pair of parameters, as it does under competing risks.
    cost = rows + p**2 // 8
    per_chunk, n_kept = chunk_size(cost * max(1, p // 16)), _TERMS_KEPT // (cost * max(1, p // 2))
    return max(n_tests, _PER_PARAMETER * p), per_chunk, n_kept


def _derivatives(likelihood: Likelihood, u: Array) -> Derivatives:
    """Differentiate in the coordinates that the optimiser uses. r* is the same in any."""
    objective, v = in_log_scales(likelihood, u)
    return objective.derivatives(v)


def _bordered(top: Array, a: Array) -> tuple[Array, Array]:
    """Return the sign and log size of det [[M, g], [aᵀ, 0]], where `top` is [M, g]."""
    return np.linalg.slogdet(np.hstack([top, np.pad(a, ((0, 0), (0, 1)))[:, None]]))
