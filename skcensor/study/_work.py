"""Cut a study into pieces, run them anywhere, and add them up in one order."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from skcensor._parallel import chunk_generator, chunk_sizes, run_chunks
from skcensor.likelihoods._internal import Likelihood
from skcensor.study._fingerprint import fingerprint
from skcensor.study._memory import Store
from skcensor.study._moments import Moments
from skcensor.study._request import Job

# Likelihood terms in one task: about 50 ms of work, beside 1 ms to send it to a worker.
_TASK_COST = 8e6


class Piece(NamedTuple):
    """Replicates `first` to `last` of a chunk of `size` samples, for one job."""

    job: Job
    chunk: int
    size: int
    first: int
    last: int

    @property
    def cost(self) -> float:
        return (self.last - self.first) * self.job.analysis.effort * (self.job.source.n_rows + 5)


def run_jobs(
    jobs: Sequence[Job],
    n_replicates: int,
    entropy: tuple[int, ...],
    store: Store | None,
    n_jobs: int | None,
    progress: bool | str,
    keep: bool = False,
) -> dict[Job, Moments]:
    """Return each job's moments. They depend on neither the workers nor what was in the store."""
    pieces = list(_pieces(jobs, n_replicates))
    keys: dict[Piece, str] = {}
    kept: dict[Piece, Moments] = {}
    if store is not None:
        prints = {job: fingerprint(job, entropy) for job in jobs}
        keys = {piece: "-".join(map(str, (prints[piece.job], *piece[1:]))) for piece in pieces}
        for piece in pieces:
            if (found := store.read(keys[piece])) is not None and (found.values.size or not keep):
                kept[piece] = found if keep else found._replace(values=found.values[:, :0].copy())
    tasks = _tasks([piece for piece in pieces if piece not in kept])
    # The bar counts tests, weighted by cost so that its estimate of the time left holds.
    per_cost = n_replicates * len({job.source for job in jobs}) / sum(p.cost for p in pieces)
    marks = np.round(np.cumsum([0, *(sum(p.cost for p in task) for task in tasks)]) * per_cost)
    results = run_chunks(
        _run_task,
        # Tuples travel inside a Dask task. Other objects may be scattered, and die with a worker.
        [(task, entropy, keep) for task in tasks],
        np.diff(marks).astype(int).tolist(),
        n_jobs=n_jobs,
        progress=progress if tasks else False,
        description="study",
    )
    for result, task in zip(results, tasks, strict=True):
        for piece, moments in zip(task, result, strict=True):
            kept[piece] = moments
            if store is not None:
                store.write(keys[piece], moments)
    totals: dict[Job, Moments] = {}
    for piece in pieces:
        job = piece.job
        totals[job] = totals[job].merged(kept[piece]) if job in totals else kept[piece]
    return totals


def _pieces(jobs: Sequence[Job], n_replicates: int) -> Iterator[Piece]:
    for source, group in itertools.groupby(jobs, lambda job: job.source):
        sizes = enumerate(chunk_sizes(n_replicates, source.chunk_size))
        for (chunk, size), job in itertools.product(sizes, group):
            count = -(-size // job.analysis.piece_size)
            for k in range(count):
                yield Piece(job, chunk, size, k * size // count, (k + 1) * size // count)


def _tasks(pieces: Sequence[Piece]) -> list[tuple[Piece, ...]]:
    """Group neighbours, which then share their samples and the cost of being sent."""
    tasks: list[list[Piece]] = []
    cost = np.inf
    for piece in pieces:
        cost += piece.cost
        if cost > _TASK_COST:
            tasks.append([])
            cost = piece.cost
        tasks[-1].append(piece)
    return [tuple(task) for task in tasks]


def _run_task(pieces: tuple[Piece, ...], entropy: tuple[int, ...], keep: bool) -> list[Moments]:
    results = []
    for (source, chunk), group in itertools.groupby(pieces, lambda p: (p.job.source, p.chunk)):
        together = list(group)
        stream = together[0].job.stream
        sample = source.draw(together[0].size, chunk_generator(entropy, stream, chunk))
        for job, _, size, first, last in together:
            part = sample if last - first == size else sample.take(slice(first, last))
            structure = job.analysis.structure
            likelihood = Likelihood(structure, source.regroup(part, structure))
            # All models get the same streams, so that none depends on which others there are.
            streams = partial(chunk_generator, entropy, stream, chunk, first)
            with np.errstate(all="ignore"):
                figures = job.analysis.figures(likelihood, source.design, streams)
                results.append(Moments.of(figures, keep))
    return results
