"""Draw new tests like the one observed, and refit them in chunks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from skcensor._parallel import chunk_generator, chunk_sizes, draw_entropy, run_chunks
from skcensor._typing import Array, Values
from skcensor._validation import warn
from skcensor.exceptions import EstimationError, FailedReplicatesWarning
from skcensor.inference._fit import Fit, fit_batch
from skcensor.likelihoods._internal import Likelihood, Sample, Structure
from skcensor.schemes._internal import Design
from skcensor.table._internal import Rows

Result = TypeVar("Result")

# A chunk holds about this many rows in all, which bounds the memory of the work on it.
_ROWS_PER_CHUNK = 2**16


@dataclass(frozen=True, eq=False)
class Resampler:
    """Reruns `design` at the estimate `u`; with no design, resamples the units of `observed`."""

    structure: Structure
    u: Array
    design: Design | None
    observed: Sample

    @property
    def values(self) -> Values:
        return self.structure.space.values(self.u)

    @property
    def chunk_size(self) -> int:
        if self.design is None:
            return chunk_size(self.observed.n_rows)
        return chunk_size(self.structure.rows_per_test(self.values, self.design))

    def refit(self, size: int, rng: np.random.Generator) -> Fit:
        """Draw and fit `size` tests."""
        if self.design is None:
            sample = _resample_units(self.observed, self.structure.draws_groups, size, rng)
        else:
            sample = self.structure.simulate(self.values, self.design, size, rng)
        return fit_batch(Likelihood(self.structure, sample), self.u)

    def run(
        self,
        summarize: Callable[[Fit], Result],
        n_resamples: int,
        rng: np.random.Generator,
        n_jobs: int | None,
        progress: bool | str,
    ) -> Iterator[Result]:
        """Yield a summary of each chunk of refits. Only the summaries leave the workers."""
        entropy, sizes = draw_entropy(rng), chunk_sizes(n_resamples, self.chunk_size)
        tasks = [(self, summarize, size, entropy, k) for k, size in enumerate(sizes)]
        return run_chunks(
            _run_chunk, tasks, sizes, n_jobs=n_jobs, progress=progress, description="bootstrap"
        )


def chunk_size(n_rows: int) -> int:
    """Return how many tests to work on at once. It never depends on the number of workers."""
    return min(2000, max(1, _ROWS_PER_CHUNK // max(1, n_rows)))


def leaves_too_few(n_failed: int, n_resamples: int) -> bool:
    """Whether so many replicates gave no estimate that the others can give no result."""
    return n_resamples - n_failed < min(10, n_resamples)


def report_failures(n_failed: int, n_resamples: int) -> None:
    """Warn about replicates that gave no estimate, and refuse to go on with hardly any."""
    counted = f"{n_failed} of {n_resamples} bootstrap replicates had no maximum-likelihood estimate"
    if leaves_too_few(n_failed, n_resamples):
        raise EstimationError(
            f"{counted}, which leaves too few. Use method='profile', or a Bayesian fit."
        )
    if n_failed:
        warn(
            f"{counted}, as when a test or a group has too few failures. The result rests on the "
            "others, so it holds for tests that do give an estimate.",
            FailedReplicatesWarning,
        )


def _run_chunk(
    resampler: Resampler,
    summarize: Callable[[Fit], Any],
    size: int,
    entropy: tuple[int, ...],
    number: int,
) -> Any:
    return summarize(resampler.refit(size, chunk_generator(entropy, number)))


def _resample_units(sample: Sample, pooled: bool, size: int, rng: np.random.Generator) -> Sample:
    """Draw units with replacement: from all rows if `pooled`, and otherwise within each group."""
    parts = list(sample)
    counts = [np.concatenate([rows.failed[0], rows.withdrawn[0]]) for rows in parts]

    def draw(count: Array) -> Array:
        used, drawn = np.flatnonzero(count), np.zeros((size, len(count)))
        if len(used):
            drawn[:, used] = rng.multinomial(int(count.sum()), count[used] / count.sum(), size)
        return drawn

    if pooled:
        cuts = np.cumsum([len(count) for count in counts])[:-1]
        drawn = np.split(draw(np.concatenate(counts)), cuts, axis=1)
    else:
        drawn = [draw(count) for count in counts]
    resampled: list[Rows] = []
    for rows, count in zip(parts, drawn, strict=True):
        failed, withdrawn = np.split(count, 2, axis=1)
        resampled.append(
            replace(rows.take(np.zeros(size, int)), failed=failed, withdrawn=withdrawn)
        )
    n_groups = len(sample.groups)
    return Sample(tuple(resampled[:n_groups]), *resampled[n_groups:])
