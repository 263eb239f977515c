"""How rare the data's likelihood ratio is among tests simulated at a candidate limit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skcensor._parallel import chunk_generator, chunk_sizes, run_chunks
from skcensor._typing import Array
from skcensor.inference._constrained import Constrained
from skcensor.inference._fit import blocks
from skcensor.inference._newton import maximize
from skcensor.inference._profile_search import STIFFNESS
from skcensor.inference._resampling import Resampler
from skcensor.likelihoods._internal import Likelihood, stack_samples
from skcensor.quantities._internal import Target

# Roots this close are the same outcome of a test that only counts its failures.
_TIE = 5e-3
# Chunks are fitted together up to so many full ones, to share the optimiser's overhead.
_TOGETHER = 4
# These leave the roots well within `_TIE`.
_TOLERANCE, _MAX_STEPS = 1e-3, 25


@dataclass(frozen=True, eq=False)
class Trial:
    """A candidate limit of target number `which`, at the constrained maximum `resampler.u`.

    `root` is the data's root of the likelihood ratio there, and `width` is the target's standard
    error, negative if the limit lies below the estimate. Trials with one `entropy` and
    `chunk_size` share their random numbers.
    """

    resampler: Resampler
    which: int
    root: float
    width: float
    entropy: tuple[int, ...]
    chunk_size: int


class Tally(NamedTuple):
    """For each trial: the replicates with an estimate, those beyond the data, and the ties."""

    fitted: Array
    beyond: Array
    tied: Array


# A trial, the number of one of its chunks, and that chunk's size.
_Chunk = tuple[Trial, int, int]


def tally_roots(
    trials: Sequence[Trial],
    targets: list[Target],
    n_resamples: int,
    n_jobs: int | None,
    progress: bool | str,
) -> Tally:
    """Rerun and count. The trials come in the order of their targets."""
    sizes = [chunk_sizes(n_resamples, trial.chunk_size) for trial in trials]
    chunks = [(t, *chunk) for t, own in zip(trials, sizes, strict=True) for chunk in enumerate(own)]
    batches = list(_batches(chunks))
    counts = run_chunks(
        _count,
        [(batch, targets) for batch in batches],
        [sum(size for *_, size in batch) for batch in batches],
        n_jobs=n_jobs,
        progress=progress,
        description="calibration",
    )
    firsts = np.cumsum([0, *map(len, sizes[:-1])])
    return Tally(*np.add.reduceat(np.hstack(list(counts)), firsts, axis=1))


def _batches(chunks: list[_Chunk]) -> Iterator[list[_Chunk]]:
    batch: list[_Chunk] = []
    filled = 0.0
    for trial, number, size in chunks:
        share = size / trial.chunk_size
        if batch and filled + share > _TOGETHER:
            yield batch
            batch, filled = [], 0.0
        batch.append((trial, number, size))
        filled += share
    yield batch


def _count(batch: list[_Chunk], targets: list[Target]) -> Array:
    """Return the three counts of a `Tally` for each chunk."""
    trials, structure = [trial for trial, *_ in batch], batch[0][0].resampler.structure
    sample = stack_samples(
        [
            structure.simulate(
                t.resampler.values, t.resampler.design, size, chunk_generator(t.entropy, k)
            )
            for t, k, size in batch
        ]
    )
    owner = np.repeat(np.arange(len(batch)), [size for *_, size in batch])
    truth = np.array([trial.resampler.u for trial in trials])[owner]
    which, root, width = (
        np.array([getattr(trial, name) for trial in trials])[owner]
        for name in ("which", "root", "width")
    )
    likelihood = Likelihood(structure, sample)
    outcomes = [
        _outcomes(likelihood.take(b), targets, truth[b], which[b], root[b], width[b])
        for b in blocks(likelihood)
    ]
    return np.array([np.bincount(owner, outcome) for outcome in np.hstack(outcomes)])


def _outcomes(
    likelihood: Likelihood,
    targets: list[Target],
    truth: Array,
    which: Array,
    root: Array,
    width: Array,
) -> Array:
    """Tell for each test whether it has an estimate, lies beyond the data, and ties with them."""
    with np.errstate(all="ignore"):
        u, top, ok = _refit(likelihood, truth)
        constrained = Constrained.around(likelihood, targets, which, np.zeros(len(u)), width)
        constrained.centre[:] = constrained.position(truth[:, None])[:, 0] * width
        # The truth meets the constraint, so it bounds the root and settles most of the replicates.
        bound = np.sqrt(2 * (top - likelihood.value(truth[:, None])[:, 0]))
        same_side = constrained.position(u[:, None])[:, 0] < 0
        roots = np.where(ok & same_side, bound, 0.0)
        rows = np.flatnonzero(roots > root - _TIE)
        if len(rows) and u.shape[1] > 1:
            roots[rows] = np.fmin(
                roots[rows], held_roots(constrained.take(rows), top[rows], truth[rows])
            )
    return np.array([ok, roots > root + _TIE, ok & same_side & (np.abs(roots - root) <= _TIE)])


def _refit(likelihood: Likelihood, truth: Array) -> tuple[Array, Array, Array]:
    """Return the maxima, their heights, and which exist.

    Only the truth is tried as a start: a search that tires from there is running off to a limit.
    """
    structure, sample = likelihood.structure, likelihood.sample
    refused = np.zeros(len(truth), bool)
    for mask, _ in structure.reasons_for_no_estimate(sample):
        refused |= mask
    rows = np.flatnonzero(~refused)
    top = maximize(likelihood.take(rows), truth[rows], tolerance=_TOLERANCE, max_iter=_MAX_STEPS)
    u, value, ok = truth.copy(), np.zeros(len(truth)), np.zeros(len(truth), bool)
    u[rows], value[rows], ok[rows] = top.u, top.value, top.converged
    ok &= ~structure.collapsed(u, sample) & ~likelihood.at_pole(u)
    return structure.relabel(u, sample), value, ok


def held_roots(constrained: Constrained, top: Array, truth: Array) -> Array:
    """Return the roots of the likelihood ratio where `constrained` has its centre."""
    constrained.stiffness[:] = STIFFNESS
    found = maximize(constrained, truth, tolerance=_TOLERANCE, max_iter=_MAX_STEPS)
    x = constrained.position(found.u[:, None])[:, 0]
    # The search ends on the profile, just short of the centre; the penalty gives the slope.
    root = np.sqrt(2 * np.maximum(top - found.value - STIFFNESS * x**2 / 2, 1e-12))
    return root + np.minimum(STIFFNESS * x**2 / root, root)
