"""The life of a unit that fails at the earliest of several independent times."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from skcensor._numerics import Jet, find_root, log1mexp, logsumexp, logsumexp_of_nodes
from skcensor._typing import Array
from skcensor.likelihoods._distributions import Distribution, Subdistribution, invert_by_table
from skcensor.likelihoods._quadrature import average, end_of, fixed_rule, start_of

# Where a rule with half the nodes differs by more than this, the fixed rule is not to be trusted.
_AGREED = 1e-4
_NEAR_ONSET = 1e-8


class Earliest(Distribution):
    """The earliest of the `lives`: S(t) is the product of theirs, and the hazard the sum.

    If the lives have jets for parameters, `at_values` gives the same distribution on arrays, by
    which a quadrature places its nodes.
    """

    def __init__(
        self,
        lives: Sequence[Distribution],
        at_values: Callable[[], "Earliest"] | None = None,
    ) -> None:
        self.lives, self.kinks, self.at_values = lives, lives[0].kinks, at_values
        self.positive = all(life.positive for life in lives)

    def logsf(self, t: Array) -> Array:
        return reduce(np.add, [life.logsf(t) for life in self.lives])

    def logpdf(self, t: Array) -> Array:
        spared = [life.logsf(t) for life in self.lives]
        hazards = [life.logpdf(t) - logsf for life, logsf in zip(self.lives, spared, strict=True)]
        total = reduce(np.add, spared)
        return np.where(total <= -np.inf, -np.inf, total + logsumexp(hazards))

    def log_hazard(self, t: Array) -> Array:
        return reduce(np.logaddexp, [life.log_hazard(t) for life in self.lives])

    def logcdf(self, t: Array) -> Array:
        logsf = self.logsf(t)
        result = np.where(logsf < -1, np.log1p(-np.exp(logsf)), log1mexp(logsf))
        if np.any(early := logsf > -1e-290):
            result = np.where(early, logsumexp([life.logcdf(t) for life in self.lives]), result)
        return result

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return invert_by_table(self, self._solve, hazard)

    def _solve(self, hazard: Array) -> Array:
        # By then one cause has given all of the hazard, and before that none has given its share.
        high, low = (
            reduce(np.minimum, [life.inverse_cumulative_hazard(h) for life in self.lives])
            for h in (hazard, hazard / len(self.lives))
        )
        if self.positive:
            high, low = np.log(high), np.log(low)
        # Causes that each spare some units may reach together a hazard that none reaches alone.
        between = (high > low) & np.isfinite(low) & (hazard < -self.logsf(np.asarray(np.inf)))
        bounded = between & np.isfinite(high)

        def excess(y: Array) -> Array:
            reached = -self.logsf(np.exp(y) if self.positive else y)
            return np.where(between, np.log(reached / hazard), 0.0)

        guess, step = np.where(bounded, (low + high) / 2, low), np.where(bounded, high - low, 1.0)
        root = np.where(between, find_root(excess, guess, step, tolerance=1e-12), high)
        return np.exp(root) if self.positive else root

    def mean(self) -> Array:
        return self.mean_beyond(start_of(self), np.zeros(()))

    def mean_beyond(self, age: Array, origin: Array) -> Array:
        """Return the mean time from `origin` to failure, for the units that reach `age`."""
        end = self.end(age)
        finite = np.where(np.isfinite(end), end, origin)
        near = sum(
            self._average(k, lambda t: t - origin, age, finite) for k in range(len(self.lives))
        )
        # Beyond the end, only a tail that falls as a power of time still counts.
        logsf = self.logsf(end)
        power = (logsf - self.logsf(origin + (end - origin) * np.e ** (1 / 16))) * 16
        far = (end - origin) * np.exp(logsf - self.logsf(age)) / (1 - 1 / power)
        endless = (end == np.inf) | (power < 1 + 1e-6) & (end > origin)
        return np.where(endless, np.inf, near + np.where(power > 1, far, 0.0))

    def log_incidence(self, cause: int, lower: Array, upper: Array) -> Array:
        """Return the log chance that a unit fails in (lower, upper], and from this cause."""
        # I = integral over (lower, upper] of f_cause(t) times the product of the others' S(t)
        if self.at_values is not None:
            return self._by_fixed_rule(cause, lower, upper, self.at_values())
        chance = self._average(cause, lambda t: np.ones(()), lower, np.fmin(upper, self.end(lower)))
        return self.logsf(lower) + np.log(chance)

    def _by_fixed_rule(self, cause: int, lower: Array, upper: Array, plain: "Earliest") -> Array:
        """Return that as a jet. It is NaN where the rule is too coarse to be trusted."""
        life, others = self.lives[cause], [x for k, x in enumerate(self.lives) if k != cause]
        upper, onsets = np.fmin(upper, plain.end(lower)), plain._onsets()
        edges = [np.fmin(np.maximum(lower, onsets.get(cause, lower)), upper)]
        while len(edges) == 1 or (edges[-1] < upper).any():
            later = (np.where(t > edges[-1], t, np.inf) for t in (*self.kinks, *onsets.values()))
            edges.append(reduce(np.fmin, later, upper))
        rules = [fixed_rule(plain.lives[cause], *ends) for ends in pairwise(edges)]
        time, weights, coarse = (np.concatenate(x, axis=1) for x in zip(*rules, strict=True))
        if cause in onsets:
            # So near a threshold, rounding would decide the age.
            is_used = time - onsets[cause] > _NEAR_ONSET * (upper - onsets[cause])
            time, weights = np.where(is_used, time, upper), np.where(is_used, weights, -np.inf)
        # The weights hold the cause's own density already, so it adds only its derivatives.
        density = life.logpdf(time)
        own = Jet(weights, [density], [1.0]) if isinstance(density, Jet) else Jet(weights)
        result = logsumexp_of_nodes(own + sum(x.logsf(time) for x in others))
        is_rough = np.abs((result.slopes[0] * coarse).sum(axis=1, keepdims=True) - 1) > _AGREED
        if cause in onsets:
            # A threshold moves the end of the integral, where the density's derivatives have poles.
            # One more node there takes the chance that the others miss, so those poles cancel.
            first = sum(x.logsf(edges[0]) for x in others) - result
            whole, covered = life.log_between(lower, upper), logsumexp_of_nodes(own)
            result = result + np.log1p(np.exp(whole + first) - np.exp(covered + first))
            # That leaves a term in the Hessian unless the density starts from 0.
            near, nearer = (
                plain.lives[cause].quantile(np.array(p)) - onsets[cause] for p in (1e-4, 1e-8)
            )
            is_rough |= (lower < onsets[cause]) & (near > 1e3 * nearer)
        return result + np.where(is_rough, np.nan, 0.0)

    def _onsets(self) -> dict[int, Array]:
        """Return when each cause that has a threshold sets in, which it does abruptly."""
        times = (life.inverse_cumulative_hazard(np.zeros(())) for life in self.lives)
        return {k: t for k, t in enumerate(times) if np.any(t > start_of(self))}

    def end(self, age: Array) -> Array:
        """Return a time by which all the units that reached `age` have failed, to rounding."""
        return reduce(np.minimum, [end_of(life, age) for life in self.lives])

    def _average(
        self, cause: int, function: Callable[[Array], Array], lower: Array, upper: Array
    ) -> Array:
        """Average a function of the time over one cause's failures, among units at `lower`."""
        others = [life for k, life in enumerate(self.lives) if k != cause]
        before = sum(life.logsf(lower) for life in others)

        def spared(t: Array) -> Array:
            return function(t) * np.exp(sum(life.logsf(t) for life in others) - before)

        onsets = [t for k, t in self._onsets().items() if k != cause]
        kinks = [*self.kinks, *onsets]
        in_order = list(np.sort(np.broadcast_arrays(*kinks), axis=0)) if kinks else []
        return average(self.lives[cause], spared, lower, np.asarray(upper), in_order)


class FromCause(Subdistribution):
    """The units that fail from cause number `cause`, while all the causes act."""

    def __init__(self, life: Earliest, cause: int) -> None:
        self.life, self.cause = life, cause

    def logpdf(self, t: Array) -> Array:
        lives = enumerate(self.life.lives)
        return reduce(np.add, [x.logpdf(t) if k == self.cause else x.logsf(t) for k, x in lives])

    def log_hazard(self, t: Array) -> Array:
        return self.life.lives[self.cause].log_hazard(t)

    def logsf(self, t: Array) -> Array:
        return self.life.log_incidence(self.cause, t, np.asarray(np.inf))

    def logcdf(self, t: Array) -> Array:
        """Return the log of the incidence."""
        return self.life.log_incidence(self.cause, start_of(self.life), t)

    def log_between(self, lower: Array, upper: Array) -> Array:
        lower = np.where(lower == 0, start_of(self.life), lower)
        return self.life.log_incidence(self.cause, lower, upper)

    @property
    def population(self) -> Earliest:
        return self.life
