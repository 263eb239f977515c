"""A likelihood with some coordinates held, for exploring the ends of a range."""

from __future__ import annotations

import numpy as np

from skcensor._numerics import Bounds, Derivatives
from skcensor._typing import Array
from skcensor.likelihoods._internal import Likelihood


class Held(Likelihood):
    """A likelihood whose climbs keep to `at`, (B, p), in each coordinate where that is not NaN."""

    def __init__(self, free: Likelihood, at: Array) -> None:
        super().__init__(free.structure, free.sample)
        self.free, self.at = free, at

    def __len__(self) -> int:
        return len(self.at)

    def take(self, index: Array | slice) -> Held:
        return Held(self.free.take(index), self.at[index])

    def bounds(self) -> Bounds:
        bounds = self.free.bounds()
        assert bounds is not None
        return Bounds(*(np.where(np.isnan(self.at), end, self.at) for end in bounds))

    def value(self, u: Array) -> Array:
        return self.free.value(u)

    def derivatives(self, u: Array) -> Derivatives:
        return self.free.derivatives(u)
