"""The expected information and duration of a test, where only simulation can say who is at risk."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skcensor._parallel import chunk_generator, chunk_sizes, draw_entropy
from skcensor._typing import Array, Seed, Values
from skcensor._validation import check_count, check_generator
from skcensor.likelihoods._internal import Sample, Structure
from skcensor.schemes._internal import Design
from skcensor.study._planning._grid import Grid

_ROWS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Simulation:
    """A number of replicates and a seed, so that all designs meet the same random numbers."""

    n_replicates: int
    entropy: tuple[int, ...]

    @classmethod
    def of(cls, n_replicates: int, random_state: Seed) -> "Simulation":
        """Check a user's arguments."""
        count = check_count(n_replicates, "n_replicates", 2)
        return cls(count, draw_entropy(check_generator(random_state)))

    def average(
        self, grid: Grid, design: Design, basis: Array | None = None
    ) -> tuple[Array, Array]:
        """Return the means of the information's entries, then the duration, and their errors.

        `basis` takes the information to other coordinates first.
        """
        total = squares = origin = np.zeros(0)
        for totals in self._replicates(grid, design):
            if basis is not None:
                totals = np.column_stack([totals[:, :-1] @ np.kron(basis, basis), totals[:, -1]])
            if not len(origin):
                origin = totals[0]
                total = squares = np.zeros_like(origin)
            with np.errstate(over="ignore"):
                total = total + (totals - origin).sum(axis=0)
                squares = squares + ((totals - origin) ** 2).sum(axis=0)
        count = self.n_replicates
        with np.errstate(all="ignore"):
            variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        return origin + total / count, np.sqrt(variance / count)

    def duration(self, structure: Structure, values: Values, design: Design) -> tuple[float, float]:
        """Return the mean time at which the last unit fails or leaves, and its error."""
        ends = []
        for sample in self._samples(structure, values, design):
            rows = sample.pooled()
            ends.append(
                np.max(rows.time, 1, where=rows.failed + rows.withdrawn > 0, initial=-np.inf)
            )
        with np.errstate(all="ignore"):
            last = np.concatenate(ends)
            return float(last.mean()), float(last.std(ddof=1) / np.sqrt(len(last)))

    def _samples(self, structure: Structure, values: Values, design: Design) -> Iterator[Sample]:
        size = max(1, _ROWS_AT_ONCE // max(1, structure.rows_per_test(values, design)))
        for k, count in enumerate(chunk_sizes(self.n_replicates, size)):
            yield structure.simulate(values, design, count, chunk_generator(self.entropy, k))

    def _replicates(self, grid: Grid, design: Design) -> Iterator[Array]:
        """Yield (tests, p * p + 1): the integrals with each test's own numbers at risk.

        Unlike an observed information, these are never indefinite, and they vary less.
        """
        by_node = np.cumsum(np.pad(grid.per_set, ((0, 0), (1, 0), (0, 0))), axis=1)
        for sample in self._samples(grid.structure, grid.values, design):
            totals = np.zeros((len(sample), by_node.shape[2] + 1))
            totals[:, -1] = -np.inf
            for label, rows in sample.parts.items():
                sets = (rows.failed + rows.withdrawn) / grid.design.set_size
                passed = np.searchsorted(grid.time, rows.time)
                for entry, column in enumerate(
                    by_node[(label.group or 0) if len(by_node) > 1 else 0].T
                ):
                    totals[:, entry] += np.einsum("tr,tr->t", sets, column[passed])
                last = np.max(rows.time, axis=1, where=sets > 0, initial=-np.inf)
                totals[:, -1] = np.maximum(totals[:, -1], last)
            yield totals
