"""A structure and a batch of tests, as something to maximise or to sample from."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from skcensor._numerics import Bounds, Derivatives, Objective
from skcensor._typing import Array
from skcensor.likelihoods._bounded import Bounded
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._structure import Structure

# Terms evaluated at once: this bounds memory, and keeps the temporaries in the processor's cache.
_BLOCK = 2**17

# glibc hands freed memory back to the system until it has once seen a large block freed, and
# faulting the temporaries in again at every step would cost a third of a bootstrap. This block is
# never touched, so it takes no memory.
np.empty(2**21)


class Likelihood(Objective):
    """The log-likelihoods of a batch of tests under one structure."""

    def __init__(self, structure: Structure, sample: Sample) -> None:
        self.structure, self.sample = structure, sample

    def __len__(self) -> int:
        return len(self.sample)

    def take(self, index: Array | slice) -> Likelihood:
        part = Likelihood(self.structure, self.sample.take(index))
        if "bounded" in vars(self):
            part.bounded = self.bounded and self.bounded.take(index)
        return part

    def step_sizes(self, u: Array) -> Array:
        if self.bounded is None:
            return self.structure.step_sizes(u)
        return self.bounded.step_sizes(u, self.value)

    @cached_property
    def bounded(self) -> Bounded | None:
        """The ends of the coordinates, if the model has a fraction or a threshold."""
        ends = self.structure.space.closed_ends
        return None if ends is None else Bounded.of(self.structure, self.sample, *ends)

    def bounds(self) -> Bounds | None:
        return None if self.bounded is None else self.bounded.bounds

    def at_pole(self, u: Array) -> Array:
        """Return the points, (B, p), at which a threshold has run into the first failure."""
        return (
            np.zeros(len(u), bool) if self.bounded is None else self.bounded.at_pole(u, self.value)
        )

    def value(self, u: Array) -> Array:
        """Evaluate in blocks of bounded size. Where the model is undefined the value is -inf."""
        n_tests, n_points, _ = u.shape
        per_block = max(1, _BLOCK // max(1, self.sample.n_rows))
        tests_per_block = max(1, per_block // max(1, n_points))
        result = np.empty((n_tests, n_points))
        with np.errstate(all="ignore"):
            for b in range(0, n_tests, tests_per_block):
                tests = slice(b, b + tests_per_block)
                sample = self.sample if tests_per_block >= n_tests else self.sample.take(tests)
                for k in range(0, n_points, per_block):
                    points = slice(k, k + per_block)
                    result[tests, points] = self.structure.log_likelihood(u[tests, points], sample)
        result[~(result < np.inf)] = -np.inf
        if (bounds := self.bounds()) is not None:
            result[((u < bounds.low) | (u > bounds.high[:, None, :])).any(axis=2)] = -np.inf
        return result

    def derivatives(self, u: Array) -> Derivatives:
        with np.errstate(all="ignore"):
            # Only `value` keeps its digits in a very thin interval.
            is_thin = self.sample.has_thin_intervals
            result = None if is_thin else self.structure.derivatives(u, self.sample)
            if result is None:
                return super().derivatives(u)
            if not self.sample.is_plain and len(lost := np.flatnonzero(~np.isfinite(result[0]))):
                # Far into the left tail an interval has no digits in log S, but has in `value`.
                again = Objective.derivatives(self.take(lost), u[lost])
                for array, mended in zip(result, again, strict=True):
                    array[lost] = mended
            return result
