"""The ends of the coordinates of a fraction or a threshold, at which a maximum may lie."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from skcensor._numerics import Bounds
from skcensor._typing import Array
from skcensor.likelihoods._edges import onset_power, threshold_ceiling, thresholds
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._structure import Structure

# A threshold stops short of the first failure by this share of the failures' spread.
_CLEARANCE = 1e-8
_PROBES = 8.0 ** -np.arange(8)


class Bounded:
    """The closed ranges of a structure's coordinates, for a batch of tests."""

    def __init__(self, structure: Structure, sample: Sample, low: Array, high: Array) -> None:
        self.structure, self.thresholds = structure, thresholds(structure)
        high = np.tile(high, (len(sample), 1))
        retreat = high.copy()
        # For each threshold: the first failure, and the spread of the failures after it.
        self.ceilings = [threshold_ceiling(structure, sample, t) for t in self.thresholds]
        for threshold, (first, excess) in zip(self.thresholds, self.ceilings, strict=True):
            clearance = np.maximum(_CLEARANCE * np.minimum(first, excess), 1e-14 * first)
            high[:, threshold.axis] = first - np.where(first < np.inf, clearance, 0)
            retreat[:, threshold.axis] = np.maximum(first - excess / 4, 0)
        self.bounds = Bounds(low, high, retreat)

    @cached_property
    def starts_level(self) -> list[bool]:
        """For each threshold, whether the density there is finite and not 0."""
        values = self.structure.space.values(np.full(len(self.structure.space), 0.37))
        return [
            bool(abs(onset_power(self.structure, values, t) - 1) < 1e-4) for t in self.thresholds
        ]

    def step_sizes(self, u: Array, value: Callable[[Array], Array]) -> Array:
        """Return steps that carry a threshold only part of the way to the first failure.

        A longer one could pass over the maximum, into the spike at the failure itself.
        """
        known = all(np.isfinite(first).all() for first, _ in self.ceilings)
        sizes = np.ones_like(u) if known and self.thresholds else self.structure.step_sizes(u)
        for k, (threshold, (first, excess)) in enumerate(
            zip(self.thresholds, self.ceilings, strict=True)
        ):
            axis = threshold.axis
            if known:
                room = first - u[:, axis] + (excess if self.starts_level[k] else 0)
            else:
                room = _room_by_trial(u, axis, sizes[:, axis], value)
            sizes[:, axis] = 0.4 * np.abs(room)
        return sizes

    def at_pole(self, u: Array, value: Callable[[Array], Array]) -> Array:
        """Return which points, (B, p), have run into a pole of the density at a failure."""
        found = np.zeros(len(u), bool)
        for k, (threshold, (first, _)) in enumerate(
            zip(self.thresholds, self.ceilings, strict=True)
        ):
            axis = threshold.axis
            if np.isfinite(first).all():
                if not self.starts_level[k]:
                    found |= u[:, axis] >= first - 100 * (first - self.bounds.high[:, axis])
            else:
                size = self.structure.step_sizes(u)[:, axis]
                found |= _room_by_trial(u, axis, size, value) <= _PROBES[-2] * size
        return found


def _room_by_trial(u: Array, axis: int, size: Array, value: Callable[[Array], Array]) -> Array:
    """Return about how far a threshold can rise before it passes a failure, up to `size`."""
    trials = np.repeat(u[:, None, :], len(_PROBES), axis=1)
    trials[..., axis] += _PROBES * size[:, None]
    return size * np.where(np.isfinite(value(trials)), _PROBES, _PROBES[-1]).max(axis=1)
