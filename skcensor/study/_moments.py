"""Running means and variances: all that a worker sends back, unless replicates are kept."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skcensor._typing import Array


class Moments(NamedTuple):
    """Of the finite values of each figure: their number, mean and sum of squared deviations.

    Infinite values are only counted, and NaNs are left out. `size` is the mean absolute value.
    `values` is (figures, replicates) if those are kept, and otherwise has no columns.
    """

    n: Array
    mean: Array
    squares: Array
    n_infinite: Array
    size: Array
    values: Array

    @classmethod
    def of(cls, x: Array, keep: bool = False) -> Moments:
        """Sum up (figures, replicates)."""
        finite = np.isfinite(x)
        if finite.all():
            n, n_infinite = np.full(len(x), float(x.shape[1])), np.zeros(len(x))
            mean = x.mean(axis=1)
            deviations = x - mean[:, None]
        else:
            n, n_infinite = finite.sum(axis=1, dtype=float), np.isinf(x).sum(axis=1, dtype=float)
            mean = np.where(finite, x, 0).sum(axis=1) / np.maximum(n, 1)
            deviations = np.where(finite, x - mean[:, None], 0)
        squares = np.einsum("fb,fb->f", deviations, deviations)
        size = np.abs(x).sum(axis=1, where=finite) / np.maximum(n, 1)
        return cls(n, mean, squares, n_infinite, size, x if keep else np.empty((len(x), 0)))

    def merged(self, other: Moments) -> Moments:
        """Pool two sets of replicates, by the update of Chan, Golub and LeVeque."""
        n = self.n + other.n
        share = other.n / np.maximum(n, 1)
        with np.errstate(all="ignore"):
            step = other.mean - self.mean
            squares = self.squares + other.squares + (step * self.n) * (step * share)
            mean, size = self.mean + step * share, self.size + (other.size - self.size) * share
        values = np.hstack([self.values, other.values])
        return Moments(n, mean, squares, self.n_infinite + other.n_infinite, size, values)

    def at(self, index: int) -> Moments:
        """Return the moments of one figure."""
        return Moments(*(array[index] for array in self))

    @property
    def average(self) -> float:
        """The mean of one figure; NaN if it has no finite value."""
        return float(self.mean) if self.n else np.nan

    @property
    def error(self) -> float:
        """The standard error of `average`."""
        return float(np.sqrt(self.squares / (self.n - 1) / self.n)) if self.n > 1 else np.nan
