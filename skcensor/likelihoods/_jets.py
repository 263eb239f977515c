"""A row's log-likelihood with its first and second derivatives, for every kind of row."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from skcensor._numerics import Derivatives
from skcensor._typing import Array
from skcensor.likelihoods._terms import Term

# Entries worked on at once, so that the temporaries stay in the processor's cache.
_BLOCK = 2**14


@dataclass(frozen=True)
class Jet:
    """A log chance and its derivatives in a few coordinates, each of shape (B, rows).

    `second` holds the upper triangle, row after row.
    """

    value: Array
    first: list[Array]
    second: list[Array]

    def __iter__(self) -> Iterator[Array]:
        return iter((self.value, *self.first, *self.second))

    def __add__(self, other: Jet) -> Jet:
        return self._like([a + b for a, b in zip(self, other, strict=True)])

    def __sub__(self, other: Jet) -> Jet:
        return self._like([a - b for a, b in zip(self, other, strict=True)])

    def only(self, mask: Array) -> Jet:
        """Return the jet with 0 outside the mask."""
        return self if mask.all() else self._like([np.where(mask, x, 0.0) for x in self])

    def log_complement(self) -> Jet:
        """Return the jet of log(1 - exp(value))."""
        rest = -np.expm1(self.value)
        odds = np.exp(self.value) / -rest
        first = [odds * x for x in self.first]
        pairs = combinations_with_replacement(range(len(first)), 2)
        second = [
            odds * x + first[i] * self.first[j] / rest
            for x, (i, j) in zip(self.second, pairs, strict=True)
        ]
        return Jet(np.log(rest), first, second)

    def total(self, count: Array, slope: Array) -> Derivatives:
        """Sum over the units, in the model's coordinates. `slope` is (p, own coordinates)."""
        sums = np.array([np.einsum("br,br->b", x, count) for x in self])
        if np.isnan(sums).any():
            sums = np.array([np.einsum("br,br->b", x, count) for x in self.only(count != 0)])
        p, q = slope.shape
        i, j = np.triu_indices(q)
        pairs = slope.T[i, :, None] * slope.T[j, None, :]
        pairs += pairs.transpose(0, 2, 1) * (i != j)[:, None, None]
        hessian = sums[1 + q :].T @ pairs.reshape(len(i), p * p)
        return sums[0], (slope @ sums[1 : 1 + q]).T, hessian.reshape(len(sums[0]), p, p)

    def _like(self, arrays: list[Array]) -> Jet:
        q = len(self.first)
        return Jet(arrays[0], arrays[1 : 1 + q], arrays[1 + q :])


# From times, (B, rows), to the jet of the log density if the flag is set, or else of log S.
JetAt = Callable[[Array, bool], Jet]


def observed_jet(term: Term, jet_at: JetAt) -> Jet:
    """Differentiate what `Term.log_chance` gives, before any allowance for late entry."""
    time = term.time[:, 0]
    if term.lower is None:
        return jet_at(time, term.is_failure)
    before = _survival_jet(term.lower[:, 0], time, jet_at)
    return before + (jet_at(time, False) - before).log_complement()


def term_jet(term: Term, jet_at: JetAt) -> Jet:
    """Differentiate `Term.log_chance`."""
    jet = observed_jet(term, jet_at)
    if term.entry is None:
        return jet
    return jet - _survival_jet(term.entry[:, 0], term.time[:, 0], jet_at)


def in_blocks(term: Term) -> Iterator[Term]:
    """Yield the rows of one long table a block at a time, and a batch of tables whole."""
    n_tests, n_rows = term.count.shape
    if n_tests > 1 or n_rows <= _BLOCK:
        return iter([term])
    return (term.part(slice(first, first + _BLOCK)) for first in range(0, n_rows, _BLOCK))


def add_up(parts: list[Derivatives]) -> Derivatives:
    """Return the derivatives of a sum."""
    value, gradient, hessian = (sum(arrays[1:], arrays[0]) for arrays in zip(*parts, strict=True))
    return value, gradient, hessian


def _survival_jet(since: Array, time: Array, jet_at: JetAt) -> Jet:
    """Return the jet of log S at a lower bound or an entry age, where 0 stands for none."""
    given = np.abs(since) > 0
    return jet_at(since if given.all() else np.where(given, since, time), False).only(given)
