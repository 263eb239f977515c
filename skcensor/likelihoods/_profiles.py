"""The life of units whose stresses change with time, each along a path of its own.

A path is cut into pieces in which every stress is constant or on a ramp. With L(s) the log speed at
time s, the exposure is u(t) = sum over the pieces of the integral of exp(L(s)) up to t (Nelson,
1990, chapter 10). Let a piece run from a to b, and let y(s) be a scale on which

    M(s) = L(s) - log y'(s)

is linear: time itself, or for a ramp under the log relation the log of the stress. Then

    integral = |y(b) - y(a)| exp(M(a)) exprel(M(b) - M(a)),        exprel(x) = (exp(x) - 1) / x.

Any other piece is integrated by the Gauss-Legendre rule.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from skcensor._numerics import find_root, log_exprel, logsumexp
from skcensor._typing import Array
from skcensor.likelihoods._distributions import Distribution
from skcensor.likelihoods._earliest import Earliest
from skcensor.likelihoods._exposure import Exposed

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
# A ramp from 0 starts here instead, as a share of its stress, so that its log is finite.
_NEAR_ZERO = 1e-100


class Piece(NamedTuple):
    """A part of each row's path. `first` and `rate` have a last axis, for the covariates.

    `first` is NaN for a covariate that does not follow the path. `logged` is the number of the one
    ramp if its relation is the log, and otherwise -1.
    """

    since: Array
    until: Array
    first: Array
    rate: Array
    logged: Array
    is_closed: Array

    def stresses(self, elapsed: Array) -> Array:
        return self.first + self.rate * elapsed[..., None]


class Profiled(Exposed):
    """`lead_at` gives the log speed at some stresses, with NaN for those that a row holds."""

    def __init__(
        self, use: Distribution, pieces: Sequence[Piece], lead_at: Callable[[Array], Array]
    ) -> None:
        super().__init__(use)
        self.pieces, self.lead_at = pieces, lead_at
        self.kinks, self.standard = [piece.since for piece in pieces[1:]], use.standard

    def standardized(self, t: Array) -> Array:
        return self.use.standardized(self.exposure(t))

    def exposure(self, t: Array) -> Array:
        is_inside = (t > 0) & (t < np.inf)
        inside = t if is_inside.all() else np.where(is_inside, t, 1.0)
        return np.where(is_inside, np.exp(self._log_exposure(inside)), np.maximum(t, 0))

    def log_speed(self, t: Array) -> Array:
        stresses = self.pieces[0].stresses(np.maximum(t, _NEAR_ZERO))
        for piece in self.pieces[1:]:
            has_begun = (t > piece.since)[..., None]
            stresses = np.where(has_begun, piece.stresses(np.maximum(t - piece.since, 0)), stresses)
        return self.lead_at(stresses)

    def time_at(self, exposure: Array) -> Array:
        is_inside = (exposure > 0) & (exposure < np.inf)
        wanted = np.log(np.where(is_inside, exposure, 1.0))
        # Start where the last piece does. Under a power of time, the first secant is exact.
        start = np.log(
            reduce(np.maximum, [np.ones(()), *(np.where(t < np.inf, t, 0) for t in self.kinks)])
        )
        guess = start + np.zeros(np.shape(wanted - self._log_exposure(np.exp(start))))
        root = find_root(
            lambda y: self._log_exposure(np.exp(y)) - wanted, guess, reach=650.0, tolerance=1e-12
        )
        return np.where(is_inside, np.exp(root), exposure)

    def mean(self) -> Array:
        return Earliest([self]).mean()

    def _log_exposure(self, t: Array) -> Array:
        terms = [term for piece in self.pieces for term in self._log_integrals(piece, t)]
        return logsumexp(terms) if len(terms) > 1 else terms[0] if terms else np.log(t)

    def _log_integrals(self, piece: Piece, t: Array) -> Iterator[Array]:
        """Yield logs whose exponentials add up to the piece's part of the exposure."""
        span = np.minimum(t, piece.until) - piece.since
        if not (is_reached := span > 0).any():
            return
        span, log_share = np.where(is_reached, span, 1e-9), np.where(is_reached, 0.0, -np.inf)
        if not piece.rate.any():
            yield self.lead_at(piece.first) + (np.log(span) + log_share)
            return
        if not piece.is_closed.all():
            for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
                # The square crowds the nodes toward the start, where a ramp may have a pole.
                lead = self.lead_at(piece.stresses(span * node**2))
                yield lead + (np.log(2 * node * weight * span) + log_share)
            return
        last = piece.stresses(span)
        is_logged = piece.logged[..., None] == np.arange(last.shape[-1])
        first = np.where(is_logged & (piece.first == 0), _NEAR_ZERO * last, piece.first)
        a, b, rate = (np.where(is_logged, x, 1.0).prod(axis=-1) for x in (first, last, piece.rate))
        # log(b / a) keeps its digits on a short ramp.
        rise = np.where(
            piece.logged >= 0, np.log1p(np.where(piece.logged >= 0, rate * span / a, 0)), 0.0
        )
        log_length = np.log(np.where(piece.logged >= 0, np.abs(rise * b / rate), span))
        end = self.lead_at(last)
        yield end + (log_length + log_share) + log_exprel(self.lead_at(first) - end - rise)
