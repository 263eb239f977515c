"""Draw new tests like the one observed, and refit them in chunks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from skcensor._advice import advise
from skcensor._parallel import chunk_generator, chunk_sizes, draw_entropy, run_chunks
from skcensor._typing import Array, Values
from skcensor._validation import warn
from skcensor.exceptions import EstimationError, FailedReplicatesWarning
from skcensor.inference._fit import Fit, fit_batch
from skcensor.likelihoods._internal import Likelihood, Sample, Structure
from skcensor.schemes._internal import AnyDesign

Result = TypeVar("Result")
# Fits a batch of tests that were run to a design, from a start.
Estimator = Callable[[Likelihood, AnyDesign, np.random.Generator, Array], Fit]

# A chunk holds about this many rows in all, which bounds the memory of the work on it.
_ROWS_PER_CHUNK = 2**16


@dataclass(frozen=True, eq=False)
class Resampler:
    """Reruns `design` at the point `u`. `record` writes the tests down as the data were."""

    structure: Structure
    u: Array
    design: AnyDesign
    record: Callable[[Sample], Sample] | None = None
    # In place of maximum likelihood.
    estimator: Estimator | None = None

    @property
    def values(self) -> Values:
        return self.structure.space.values(self.u)

    @property
    def chunk_size(self) -> int:
        return chunk_size(self.structure.rows_per_test(self.values, self.design))

    def refit(self, size: int, rng: np.random.Generator) -> Fit:
        """Draw and fit `size` tests."""
        sample = self.structure.simulate(self.values, self.design, size, rng)
        if self.record is not None:
            sample = self.record(sample)
        likelihood = Likelihood(self.structure, sample)
        if self.estimator is None:
            return fit_batch(likelihood, self.u)
        return self.estimator(likelihood, self.design, rng, self.u)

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
    counted = f"{n_failed} of {n_resamples} bootstrap replicates had no estimate"
    if leaves_too_few(n_failed, n_resamples):
        raise EstimationError(
            f"{counted}, which leaves too few. Use "
            + advise("method", "profile")
            + ", or a Bayesian fit."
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
