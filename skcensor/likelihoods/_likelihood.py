"""A structure and a batch of tests, as something to maximise or to sample from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from skcensor._numerics import Bounds, Derivatives, Objective, Totals
from skcensor._typing import Array, Values
from skcensor.likelihoods._bounded import Bounded
from skcensor.likelihoods._factors import Factor, factors_of
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._structure import Structure

# Terms evaluated at once: this bounds memory, and keeps the temporaries in the processor's cache.
_BLOCK = 2**17
# The same for jets, which keep some tens of arrays for each life.
_JET_BLOCK, _MOST_JETS = 2**16, 2**18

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
        if len(self) == 1:
            return self
        part = Likelihood(self.structure, self.sample.take(index))
        if "bounded" in vars(self):
            part.bounded = self.bounded and self.bounded.take(index)
        return part

    def step_sizes(self, u: Array) -> Array:
        if self.bounded is None:
            return self.structure.step_sizes(u)
        return self.bounded.step_sizes(u, self._of_densities)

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
            np.zeros(len(u), bool)
            if self.bounded is None
            else self.bounded.at_pole(u, self._of_densities)
        )

    def _of_densities(self, u: Array) -> Array:
        """Return the value without the integrals, which are slow and have no poles."""
        return self.value(u, (factor for factor in self._factors() if not factor.is_integrated))

    def value(self, u: Array, only: Iterable[Factor] | None = None) -> Array:
        """Evaluate in blocks of bounded size. Where the model is undefined the value is -inf."""
        n_tests, n_points, _ = u.shape
        structure, result = self.structure, np.zeros((n_tests, n_points))
        with np.errstate(all="ignore"):
            values = _once(lambda: structure.space.values(u[:, :, None, :]))
            for factor in self._factors() if only is None else only:
                size = factor.terms.rows.time.shape[1] * max(1, factor.n_lives // 4)
                n_at_once = max(1, _BLOCK // size)
                for tests in _blocks(n_tests, n_at_once // max(1, n_points)):
                    part = factor.take(tests) if n_tests * n_points > n_at_once else factor
                    for points in _blocks(n_points, n_at_once):
                        result[tests, points] += self._value_of(part, u, values, (tests, points))
        result[~(result < np.inf)] = -np.inf
        if (bounds := self.bounds()) is not None:
            result[
                ((u < bounds.low[:, None, :]) | (u > bounds.high[:, None, :])).any(axis=2)
            ] = -np.inf
        return result

    def derivatives(self, u: Array) -> Derivatives:
        with np.errstate(all="ignore"):
            if (fused := self.structure.location_scale) is not None and self.sample.is_plain:
                return fused.derivatives(u, *self.sample.terms.values())
            return self._derivatives(u, 2)

    def scores(self, u: Array) -> tuple[Array, Array]:
        """Return the value and the gradient alone, which cost less."""
        with np.errstate(all="ignore"):
            return self._derivatives(u, 1)[:2]

    def _derivatives(self, u: Array, order: int) -> Derivatives:
        result = self._totals(u, order, False)
        if np.isfinite(sum(array.sum() for array in result)):
            return result
        is_sound = np.isfinite(sum(x.reshape(len(u), -1).sum(axis=1) for x in result))
        if len(lost := np.flatnonzero(~is_sound & (result[0] != -np.inf))):
            _replace(result, lost, self.take(lost)._totals(u[lost], order, True))
        if not self.sample.is_plain and len(lost := np.flatnonzero(~np.isfinite(result[0]))):
            # Far into the left tail an interval has no digits in log S, but has in `value`.
            lost = lost[np.isfinite(self.take(lost).value(u[lost, None])[:, 0])]
            if len(lost):
                _replace(result, lost, self.take(lost)._totals(u[lost], order, True, False))
        return result

    def _totals(
        self, u: Array, order: int, is_careful: bool, intervals_by_jets: bool = True
    ) -> Derivatives:
        structure, totals = self.structure, Totals(len(u), u.shape[1], order, is_careful)
        jets = _once(lambda: structure.space.jets(u))
        for whole in self._factors():
            if not whole.has_jets or not (
                intervals_by_jets or whole.terms.intervals is whole.terms.rows.cutoff is None
            ):
                own = _OneFactor(self, whole, u)
                if len(own.axes):
                    totals.add_derivatives(own.axes, own.derivatives(u[:, own.axes]))
                else:
                    totals.value += self.value(u[:, None], [whole])[:, 0]
                continue
            fused, size = structure.fused(whole.node), min(_JET_BLOCK, _MOST_JETS // whole.width)
            if fused is not None and whole.terms.rows.lower is whole.terms.rows.cutoff is None:
                whole.differentiate(totals, u, {}, fused)
                continue
            for factor in whole.in_blocks(max(size, 1)):
                n_rows = factor.terms.rows.time.shape[1]
                if len(u) * n_rows <= 1.5 * size:
                    factor.differentiate(totals, u, jets(), fused)
                    continue
                for tests in _blocks(len(u), size // n_rows):
                    own_jets = structure.space.jets(u[tests])
                    factor.take(tests).differentiate(totals.of(tests), u[tests], own_jets, fused)
        return totals.result()

    def _value_of(
        self, factor: Factor, u: Array, values: Callable[[], Values], where: tuple[slice, slice]
    ) -> Array:
        rows = factor.terms.rows
        if rows.lower is rows.entry is rows.cutoff is None and (
            fused := self.structure.fused(factor.node)
        ):
            return fused.value(u[where], factor.terms)
        is_whole = u[where].size == u.size
        own = values() if is_whole else self.structure.space.values(u[where][:, :, None, :])
        return np.asarray(factor.value(own))

    def _factors(self) -> Iterable[Factor]:
        """Return the factors. Each cause has its own copy of the rows, so many are not kept."""
        size = len(self) * self.sample.n_rows * len(self.structure.causes)
        return self._kept if size <= 8 * _BLOCK else factors_of(self.structure.root, self.sample)

    @cached_property
    def _kept(self) -> list[Factor]:
        return list(factors_of(self.structure.root, self.sample))


class _OneFactor(Objective):
    """A factor as a function of its own coordinates, to be differentiated by differences."""

    def __init__(self, whole: Likelihood, factor: Factor, u: Array) -> None:
        self.whole, self.factor, self.u = whole, factor, u
        axes = whole.structure.space.axes
        self.axes = np.array(sorted(axes[k.name] for k in factor.node.parameters if k.name in axes))

    def __len__(self) -> int:
        return len(self.u)

    def take(self, index: Array) -> _OneFactor:
        return _OneFactor(self.whole.take(index), self.factor.take(index), self.u[index])

    def value(self, u: Array) -> Array:
        if len(self.axes) < self.u.shape[1]:
            u, own = np.repeat(self.u[:, None], u.shape[1], axis=1), u
            u[..., self.axes] = own
        return self.whole.value(u, [self.factor])

    def step_sizes(self, u: Array) -> Array:
        return self.whole.step_sizes(self.u)[:, self.axes]

    def bounds(self) -> Bounds | None:
        bounds = self.whole.bounds()
        return bounds and Bounds(*(ends[..., self.axes] for ends in bounds))


def _once(function: Callable[[], Values]) -> Callable[[], Values]:
    """Put off work that the fused path does without."""
    kept: list[Values] = []

    def result() -> Values:
        kept[:] = kept or [function()]
        return kept[0]

    return result


def _blocks(length: int, most: int) -> list[slice]:
    """Cut a run of items into even blocks of at most so many, and at least one."""
    size = math.ceil(length / math.ceil(length / max(most, 1))) if length else 1
    return [slice(first, first + size) for first in range(0, length, size)]


def _replace(arrays: tuple[Array, ...], rows: Array, others: Derivatives) -> None:
    for array, other in zip(arrays, others, strict=False):
        if array.size:
            array[rows] = other
