"""Whether a posterior expectation exists, judged in the tails that no draw reaches.

The posterior's ridge is followed outward along each coordinate. An expectation is lost if the
integrand, having fallen away from the mode, rises again out there. No random number is used.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skcensor._numerics import cholesky
from skcensor._typing import Array, Values
from skcensor.bayes._proposal import Proposal
from skcensor.bayes._ridge import step_along
from skcensor.bayes._target import LogPosterior, proposal_at_modes
from skcensor.likelihoods._internal import Likelihood

# Depths are in log density. An integrand that has fallen this far is not followed further.
# Under the usual improper priors hardly any moment exists in the strict sense, but behind a valley
# of depth NEAR the tail changes no digit of an estimate. A risk is quoted to fewer digits.
NEAREST, NEAR, FAR = 8.0, 15.0, 100.0
# Draws do not reach a region whose share of the posterior is below this.
_UNSAMPLED = -9.0
# A region rules an expectation if its share of it is above this.
_RULING = -1.0
_UNDERFLOW = -745.0
_GROWTH = 1.6
# In the coordinates' units. Beyond it a parameter's square overflows.
_REACH = 300.0
# Beside the ridge, in standard deviations across it.
_OFFSETS = np.array([-4.0, -2.0, 2.0, 4.0])


class Ring(NamedTuple):
    """One step out on every ray: points (rays, K), and the log of each one's posterior share."""

    values: Values
    log_share: Array


@dataclass(frozen=True, eq=False)
class Divergence:
    """The tail that rules the means of some terms.

    Attributes
    ----------
    where
        The tail, in words, such as "large values of scale".
    is_endless
        Whether it makes a mean infinite, and not only far from that of the draws.
    infinite
        For each term, whether it is itself infinite with a chance that is not negligible.
    """

    where: str
    is_endless: bool
    infinite: Array


class Tails:
    """The tails of one posterior. They are traced once, and only as far as they are asked for."""

    def __init__(self, likelihood: Likelihood, prior: Any, modes: Proposal | None = None) -> None:
        self._likelihood, self._modes = likelihood, modes
        self._prior = dict(prior) if isinstance(prior, Mapping) else prior
        self._rays: _Rays | None = None
        self._rings: list[Ring] = []

    @cached_property
    def _target(self) -> LogPosterior:
        return LogPosterior.of(self._likelihood, self._prior)

    def divergence(
        self, log_terms: Callable[[Values], Array], log_means: Array, depth: float
    ) -> Divergence | None:
        """Look for a tail that rules the mean of any of T positive terms.

        `log_terms` maps values (k, 1) to (k, T), and `log_means` (T,) comes from the draws.
        """
        names = self._target.prior.space.names
        shape = (2 * len(names), len(log_means))
        valley, last, nearness = np.zeros((3, *shape))
        ruled, rising, infinite = (np.zeros(shape, bool) for _ in range(3))
        for values, log_share in self._outward():
            with np.errstate(all="ignore"):
                terms = log_terms({name: x.reshape(-1, 1) for name, x in values.items()})
                terms = np.broadcast_to(terms, (log_share.size, shape[1]))
                terms = terms.reshape(*log_share.shape, -1)
                # A mean that underflows is next to nothing, whatever rules it.
                share = log_share[..., None] + terms - np.maximum(log_means, _UNDERFLOW)
            share = np.where(np.isnan(share), -np.inf, share)
            unsampled = (log_share < _UNSAMPLED)[..., None] | (share == np.inf)
            far, best = np.where(unsampled, share, -np.inf).max(axis=1), share.max(axis=1)
            mass = log_share.max(axis=1)[:, None]
            found = ~ruled & (valley > -depth) & (far > _RULING)
            nearness[found] = ((valley + mass) / 2)[found]
            infinite |= found & (far == np.inf) & (nearness > -NEAR)
            ruled |= found
            rising = np.where(best > -np.inf, best >= last, rising)
            valley = np.where(ruled, valley, np.minimum(valley, np.maximum(best, mass)))
            last = best
            if not ((valley > -depth) & (best < np.inf) & (mass > -np.inf)).any():
                break
        if not ruled.any():
            return None
        ray, term = np.unravel_index(np.where(ruled, nearness, -np.inf).argmax(), shape)
        where = f"{'small' if ray < len(names) else 'large'} values of {names[ray % len(names)]}"
        return Divergence(where, bool((ruled & rising)[:, term].any()), infinite.sum(axis=0) > 0)

    def _outward(self) -> Iterator[Ring]:
        if self._rays is None:
            self._rays = _Rays(self._target, self._modes or proposal_at_modes(self._target)[0])
        for k in itertools.count():
            if k == len(self._rings):
                if not len(self._rays.live):
                    return
                with np.errstate(all="ignore"):
                    self._rings.append(self._rays.advance())
            yield self._rings[k]


class _Rays:
    """The ends of the ridge so far: one down each coordinate, and then one up each."""

    def __init__(self, target: LogPosterior, modes: Proposal) -> None:
        mode, factor = modes.center[0, 0], modes.factor[0, 0]
        p, covariance = len(mode), factor @ factor.T
        sd, unit = np.sqrt(np.diag(covariance)), target.step_sizes(mode[None])[0]
        self.target, self.axis, self.live = target, np.tile(np.arange(p), 2), np.arange(2 * p)
        self.log_total = target.value(mode[None, None])[0, 0] + np.log(np.diag(factor)).sum()
        self.point = np.tile(mode, (2 * p, 1))
        self.slope = (covariance / sd[:, None] ** 2)[self.axis] * np.repeat([-1, 1], p)[:, None]
        self.step = np.minimum(4 * sd, 1.5 * unit)[self.axis]
        self.distance, self.reach = np.zeros(2 * p), _REACH * unit[self.axis]

    def advance(self) -> Ring:
        live, p = self.live, self.point.shape[1]
        last, step, axis = self.point[live], self.step[live], self.axis[live]
        ahead = last + self.slope[live] * step[:, None]
        point, covariance, marginal = step_along(self.target, ahead, last, axis)
        self.point[live], self.slope[live] = point, (point - last) / step[:, None]
        self.distance[live] += step
        self.step = (_GROWTH - 1) * self.distance

        across = np.zeros((len(live), p - 1, p))
        others = np.arange(p - 1) + (np.arange(p - 1) >= axis[:, None])
        np.put_along_axis(across, others[:, None], cholesky(covariance)[0].mT, axis=2)
        beside = (across[:, :, None] * _OFFSETS[:, None]).reshape(len(live), -1, p)
        u = np.repeat(self.point[:, None], 1 + beside.shape[1], axis=1)
        u[live, 1:] += np.nan_to_num(beside)
        density = self.target.value(u[live].reshape(1, -1, p)).reshape(len(live), -1)
        # Laplace's method gives each point the mass of its stretch of the ridge.
        on_ridge = marginal + np.log(step / np.sqrt(2 * np.pi)) - self.log_total
        log_share = np.full(u.shape[:2], -np.inf)
        log_share[live] = on_ridge[:, None] + np.minimum(density - density[:, :1], 0)
        log_share[~(log_share > 2 * _UNDERFLOW)] = -np.inf
        going = (log_share[:, 0] > _UNDERFLOW) & (self.distance + self.step < self.reach)
        self.live = np.flatnonzero(going)
        return Ring(self.target.values(u), log_share)
