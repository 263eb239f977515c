"""The ends of the coordinates of a fraction or a threshold, at which a maximum may lie."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skcensor._numerics import Bounds
from skcensor._typing import Array
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._structure import Structure
from skcensor.likelihoods._thresholds import Threshold, onset_power, threshold_limit, thresholds

# A threshold stops short of the first failure by this share of the failures' spread.
_CLEARANCE = 1e-8
_PROBES = 8.0 ** -np.arange(8)


@dataclass(frozen=True, eq=False)
class Bounded:
    """The closed ranges of a structure's coordinates, for a batch of tests.

    Attributes
    ----------
    starts_level
        For each threshold, whether the density there is finite and not 0, as an exponential's is.
    first, excess
        (B, thresholds): the first failure, infinite where it is not known on the threshold's
        scale, and the spread of the failures after it.
    """

    structure: Structure
    bounds: Bounds
    thresholds: list[Threshold]
    starts_level: list[bool]
    first: Array
    excess: Array

    @classmethod
    def of(cls, structure: Structure, sample: Sample, low: Array, high: Array) -> Bounded:
        """Draw the space's own ends, (p,), in to the data of each test."""
        free, space = thresholds(structure), structure.space
        low, high = (np.tile(ends, (len(sample), 1)) for ends in (low, high))
        retreat, (first, excess) = high.copy(), np.empty((2, len(sample), len(free)))
        # Only an exact failure adds a density, which can have a pole.
        parts = sample.terms.values()
        exact = any(t.is_failure and t.lower is None for part in parts for t in part.kinds)
        for k, threshold in enumerate(free):
            limit, spread = first[:, k], excess[:, k] = threshold_limit(
                structure, sample, threshold
            )
            clearance = np.maximum(exact * _CLEARANCE * np.minimum(limit, spread), 1e-14 * limit)
            end = limit + threshold.side * np.where(np.isfinite(limit), clearance, 0)
            if threshold.side > 0:
                low[:, threshold.axis] = np.maximum(end, 0)
            else:
                high[:, threshold.axis] = end
                # An end of the family's own cannot be 0.
                least = limit / 2 if threshold.branches[0].family._edges else 0
                retreat[:, threshold.axis] = np.maximum(limit - spread / 4, least)
        # At an arbitrary point, a density starts level only if it always does.
        values = space.centred_values(np.full(len(space), 0.37)) if free else {}
        level = [bool(abs(onset_power(values, t) - 1) < 1e-4) for t in free]
        return cls(structure, Bounds(low, high, retreat), free, level, first, excess)

    def take(self, index: Array | slice) -> Bounded:
        """Return the tests at `index`. A batch of one stands for any number of copies."""
        if len(self.first) == 1:
            return self
        bounds = Bounds(*(ends[index] for ends in self.bounds))
        return replace(self, bounds=bounds, first=self.first[index], excess=self.excess[index])

    def step_sizes(self, u: Array, value: Callable[[Array], Array]) -> Array:
        """Return steps that carry a threshold only part of the way to the first failure.

        A longer one could pass over the maximum, into the spike at the failure itself.
        """
        known = bool(self.thresholds) and np.isfinite(self.first).all()
        sizes = (
            np.ones_like(u)
            if known and self.structure.plain_until == np.inf
            else self.structure.step_sizes(u)
        )
        for k, (_, axis, _, side) in enumerate(self.thresholds):
            room = side * (u[:, axis] - self.first[:, k]) + self.starts_level[k] * self.excess[:, k]
            if not known:
                found = _room_by_trial(u, axis, -side * sizes[:, axis], value)
                # The first failure moves with the stresses' coefficients, so short steps would
                # crawl. Where the density starts from 0 there is no spike to step into.
                power = onset_power(self.structure.space.centred_values(u), self.thresholds[k])
                found = np.where(power > 1.05, np.minimum(30 * found, sizes[:, axis]), found)
                room = np.where(room < np.inf, room, found)
            sizes[:, axis] = 0.4 * np.abs(room)
        return sizes

    def at_pole(self, u: Array, value: Callable[[Array], Array]) -> Array:
        """Return which points, (B, p), have run into a failure, where no estimate can lie."""
        found = np.zeros(len(u), bool)
        for k, (_, axis, _, side) in enumerate(self.thresholds):
            first, known = self.first[:, k], np.isfinite(self.first[:, k])
            if not self.starts_level[k]:
                with np.errstate(invalid="ignore"):
                    end = (self.bounds.low if side > 0 else self.bounds.high)[:, axis]
                    found |= side * (u[:, axis] - first) <= 100 * np.abs(first - end)
            if not known.all():
                size = self.structure.step_sizes(u)[:, axis]
                found |= ~known & (
                    _room_by_trial(u, axis, -side * size, value) <= _PROBES[-2] * size
                )
        return found


def _room_by_trial(u: Array, axis: int, size: Array, value: Callable[[Array], Array]) -> Array:
    """Return about how far a threshold can move before it passes a failure, up to `size`."""
    trials = np.repeat(u[:, None, :], len(_PROBES), axis=1)
    trials[..., axis] += _PROBES * size[:, None]
    return np.abs(size) * np.where(np.isfinite(value(trials)), _PROBES, _PROBES[-1]).max(axis=1)
