"""Analytic derivatives where each unit ages by a clock that depends on some coefficients.

A clock gives y: the log of the age in normal use, or on the whole line the age itself. A rise in y
is a fall in the family's location, so the family's own derivatives give those in y too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from skcensor._numerics import Derivatives
from skcensor._typing import Array
from skcensor.families import Family
from skcensor.likelihoods._jets import Jet, add_up
from skcensor.likelihoods._location_scale import LocationScale
from skcensor.likelihoods._members import Member, members_of
from skcensor.likelihoods._space import ParameterSpace
from skcensor.likelihoods._terms import Term, Terms
from skcensor.table._internal import Rows

# Entries worked on at once, so that the temporaries stay in the processor's cache.
_BLOCK = 2**15


class Reading(NamedTuple):
    """A clock at some times: y, (B, R), and minus its slope in each coefficient, (q, B, R).

    `complete` is given the log-likelihood's slope in -y at each row, and the failures there. It
    returns what the clock's own curvature and its rate at the failures add, in the coefficients.
    If y is the log of a sum (`is_log_of_sum`), it leaves out what that log adds.
    """

    y: Array
    slopes: Array
    complete: Callable[[Array, Array], tuple[Array, Array | float, Array | float]]
    is_log_of_sum: bool = False


# From the free coefficients, (B, q), times, (B, R), and the rows' covariates.
Clock = Callable[[Array, Array, Array | None], Reading]


class ClockDerivatives:
    """Differentiates in the family's free parameters, and then in `n_coefficients` more."""

    def __init__(self, member: Member, direction: Sequence[float], n_coefficients: int) -> None:
        self.member, self.n_free = member, len(member.slope)
        # The member's own coordinates that a free parameter moves.
        self.used = np.flatnonzero(member.slope.any(axis=0)).tolist()
        self.moves = [(k, d) for k, d in enumerate(direction) if d]
        pairs = combinations_with_replacement(range(member.slope.shape[1]), 2)
        self.place = {key: k for k, (i, j) in enumerate(pairs) for key in ((i, j), (j, i))}
        self.slope = np.zeros((self.n_free + n_coefficients, len(self.used) + n_coefficients))
        self.slope[: self.n_free, : len(self.used)] = member.slope[:, self.used]
        self.slope[self.n_free :, len(self.used) :] = np.eye(n_coefficients)

    @classmethod
    def of(
        cls, family: Family, space: ParameterSpace, direction: Sequence[float] | None
    ) -> ClockDerivatives | None:
        """Return None for a family that leaves its derivatives to differences."""
        own = [parameter.name for parameter in family.parameters]
        held = {name: value for name, value in space.fixed.items() if name in own}
        own_space = ParameterSpace(family.parameters, held)
        members = members_of(family, own_space, [own]) if direction else []
        if not members or direction is None:
            return None
        along = (1.0, 0.0) if isinstance(members[0], LocationScale) else direction
        return cls(members[0], along, len(space) - len(own_space))

    def derivatives(self, u: Array, terms: Terms, clock: Clock) -> Derivatives:
        exact = terms if terms.rows.lower is None else terms.exact
        parts = [self._in_blocks(u, exact.rows, clock)]
        if terms.intervals is not None:
            parts.append(self._of_intervals(u, terms.intervals, clock))
        if terms.entries is not None:
            entered = self._in_blocks(u, terms.entries.rows, clock)
            parts.append((-entered[0], -entered[1], -entered[2]))
        value, gradient, hessian = add_up(parts)
        (p, n), size = self.slope.shape, len(value)
        half = (hessian.reshape(size * n, n) @ self.slope.T).reshape(size, n, p)
        hessian = half.swapaxes(1, 2).reshape(size * p, n) @ self.slope.T
        return value, gradient @ self.slope.T, hessian.reshape(size, p, p)

    def _in_blocks(self, u: Array, rows: Rows, clock: Clock) -> Derivatives:
        """Work through a batch some tests at a time, and through one long table some rows."""
        n_rows = rows.time.shape[1]
        if len(u) * n_rows <= 1.5 * _BLOCK:
            return self._of_rows(u, rows, clock)
        if len(rows) == 1 and n_rows > _BLOCK:
            pieces = (rows.map(itemgetter((slice(None), b))) for b in _blocks(n_rows, 1))
            return add_up([self._of_rows(u, piece, clock) for piece in pieces])
        parts = [
            self._of_rows(u[tests], rows if len(rows) == 1 else rows.take(tests), clock)
            for tests in _blocks(len(u), n_rows)
        ]
        value, gradient, hessian = map(np.concatenate, zip(*parts, strict=True))
        return value, gradient, hessian

    def _of_rows(self, u: Array, rows: Rows, clock: Clock) -> Derivatives:
        reading = clock(u[:, self.n_free :], rows.time, rows.covariates)
        jet = self._jet(u, reading.y, rows.failed, rows.withdrawn)
        return self._total(jet, reading, rows.failed)

    def _of_intervals(self, u: Array, term: Term, clock: Clock) -> Derivatives:
        """log(S(a) - S(b)) moves as a blend of log S at its ends, less the spread between them."""
        assert term.lower is not None
        upper, lower, used = term.time[:, 0], term.lower[:, 0], term.count > 0
        covariates = None if term.covariates is None else term.covariates[:, 0]
        is_bounded = np.abs(lower) > 0
        times = (np.where(is_bounded, lower, upper), upper)
        ends = [clock(u[:, self.n_free :], time, covariates) for time in times]
        nobody = np.zeros_like(upper)
        before, after = (self._jet(u, end.y, nobody, nobody + 1) for end in ends)
        before = before.only(is_bounded)
        share = np.where(used, -np.expm1(after.value - before.value), 1.0)
        weight = term.count / share
        late = np.where(used, -weight * np.exp(after.value - before.value), 0.0)
        parts, scores = [], []
        for jet, end, count in zip((before, after), ends, (weight, late), strict=True):
            jet = jet.only(count != 0)
            first, second = ([x * count for x in arrays] for arrays in (jet.first, jet.second))
            parts.append(self._total(Jet(count, first, second), end, nobody))
            slopes = self._along(jet.first) * end.slopes
            scores.append(np.stack([*(jet.first[k] for k in self.used), *slopes], axis=1))
        _, gradient, hessian = add_up(parts)
        gap = scores[0] - scores[1]
        hessian += (gap * (late / share)[:, None]) @ gap.swapaxes(1, 2)
        logs = np.where(used, before.value + np.log(share), 0.0)
        return np.einsum("br,br->b", logs, term.count), gradient, hessian

    def _jet(self, u: Array, y: Array, failed: Array, withdrawn: Array) -> Jet:
        """Return each row's derivatives, times its counts, with the density being that of y."""
        member, u = self.member, u[:, : self.n_free]
        if not isinstance(member, LocationScale):
            values = member.space.values(u[:, None, :])
            parameters = (values[name] for name in member.names)
            return Jet(*member.family._derivatives_by_row(y, failed, withdrawn, *parameters))
        location, log_scale = (x[:, None] for x in member.at(u))
        rate = np.exp(-log_scale)
        z = y - location
        z *= rate
        value, first, second = member.family.standard.derivatives(z, failed, withdrawn)
        cross = second * z + first
        return Jet(
            value - failed * log_scale,
            [first * -rate, -(first * z + failed)],
            [second * rate**2, cross * rate, cross * z],
        )

    def _along(self, arrays: Sequence[Array]) -> Array:
        """Return the derivative in the location, given those in the member's coordinates."""
        parts = [arrays[k] if d == 1 else d * arrays[k] for k, d in self.moves]
        return sum(parts[1:], parts[0])

    def _total(self, jet: Jet, reading: Reading, failed: Array) -> Derivatives:
        """Sum over the rows, in the member's coordinates that are used and the coefficients."""
        n_own, n, x = len(jet.first), len(self.used), reading.slopes
        size, q = len(jet.value), len(x)
        gradient, hessian = np.empty((size, n + q)), np.empty((size, n + q, n + q))
        for i, k in enumerate(self.used):
            gradient[:, i] = np.einsum("br->b", jet.first[k])
            for j, other in enumerate(self.used[: i + 1]):
                total = np.einsum("br->b", jet.second[self.place[k, other]])
                hessian[:, i, j] = hessian[:, j, i] = total
        mixed = [
            self._along([jet.second[self.place[k, j]] for j in range(n_own)]) for k in range(n_own)
        ]
        pull, bend = self._along(jet.first), self._along(mixed)
        if reading.is_log_of_sum:
            # A density in time is that in y over the age, and a log bends by its slope squared.
            pull = pull + failed
            bend = bend + pull
        sums = _against([pull, *(mixed[k] for k in self.used)], bend, x)
        value, first, second = reading.complete(pull, failed)
        gradient[:, n:] = sums[:, 0] + first
        hessian[:, :n, n:], hessian[:, n:, :n] = (
            sums[:, 1 : n + 1],
            sums[:, 1 : n + 1].swapaxes(1, 2),
        )
        hessian[:, n:, n:] = sums[:, n + 1 :] + second
        return np.einsum("br->b", jet.value) + value, gradient, hessian


def _against(arrays: list[Array], bend: Array, x: Array) -> Array:
    """Sum each array, and then `bend` times each column of x, against the columns of x."""
    n, q = len(arrays), len(x)
    if q == 1:
        sums = [np.einsum("br,br->b", array, x[0]) for array in (*arrays, bend * x[0])]
        return np.array(sums).T[:, :, None]
    left = np.empty((n + q, *bend.shape))
    left[:n] = arrays
    np.multiply(bend, x, out=left[n:])
    return left.swapaxes(0, 1) @ x.transpose(1, 2, 0)


def _blocks(length: int, width: int) -> list[slice]:
    """Cut a run of items, each of `width` entries, into even blocks."""
    size = math.ceil(length / math.ceil(length * width / _BLOCK))
    return [slice(first, first + size) for first in range(0, length, size)]
