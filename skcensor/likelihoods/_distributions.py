"""Lifetime distributions with their parameter values filled in. Everything broadcasts.

The values may be jets. `logpdf`, `logsf` and `log_between` then give jets, by the same formulas.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from skcensor._numerics import Addend, find_root, has_jets, log1mexp, logsumexp
from skcensor._typing import Array
from skcensor.families import Family, LocationScaleFamily, Standard

_NODES = 1024
# An interval narrower than this share of its end is weighed by the density.
THIN = 1e-5


class Subdistribution(ABC):
    """The chances of a unit's time together with its labels, such as its cause of failure."""

    @abstractmethod
    def logpdf(self, t: Array) -> Array: ...

    @abstractmethod
    def logsf(self, t: Array) -> Array: ...

    @abstractmethod
    def log_between(self, lower: Array, upper: Array) -> Array: ...

    @property
    def population(self) -> "Subdistribution":
        """The life of all the units at risk, whatever their labels."""
        return self

    def log_hazard(self, t: Array) -> Array:
        """Return the log rate of such failures among all the units at risk."""
        return self.logpdf(t) - self.population.logsf(t)


class Distribution(Subdistribution):
    """What the predictions and the simulator ask of a lifetime as well."""

    positive: bool
    # The lifetimes that this one draws its units from, if it is a blend.
    components: Sequence["Distribution"] = ()
    # The times at which the hazard may jump or bend sharply, as the stress changes.
    kinks: Sequence[Any] = ()
    # The distribution of `standardized(T)`, if this is a member of a location-scale family.
    standard: Standard | None = None

    def standardized(self, t: Array) -> Array:
        raise NotImplementedError

    @abstractmethod
    def logcdf(self, t: Array) -> Array: ...

    @abstractmethod
    def inverse_cumulative_hazard(self, hazard: Array) -> Array: ...

    @abstractmethod
    def mean(self) -> Array: ...

    def addends(self, t: Array, failed: Array, withdrawn: Array) -> Iterator[Addend]:
        """Yield jets that add up to the sum of ``failed * logpdf + withdrawn * logsf``.

        Override this only for speed, where one pass can give both.
        """
        yield failed, self.logpdf(t)
        yield withdrawn, self.logsf(t)

    def cumulative_hazard(self, t: Array) -> Array:
        return 0.0 - self.logsf(t)

    def quantile(self, p: Array) -> Array:
        return self.inverse_cumulative_hazard(-np.log1p(-p))

    def log_hazard(self, t: Array) -> Array:
        logsf = self.logsf(t)
        result = self.logpdf(t) - logsf
        far = logsf < -1e6
        if np.any(far):
            # Here that difference has lost its digits, and the slope of log H has not.
            step = 1e-6 * np.abs(t)
            rise = np.log(self.logsf(t + step) / self.logsf(t - step)) / (2 * step)
            slope = np.where(np.isinf(logsf), np.inf, np.log(-logsf) + np.log(rise))
            result = np.where(far, slope, result)
        return result

    def log_between(self, lower: Array, upper: Array) -> Array:
        """Return log P(lower < T <= upper). A `lower` of 0 stands for "at any time before"."""
        # log(S(a) - S(b)) = log S(a) + log(1 - S(b) / S(a))
        given = lower != 0
        since = lower if np.all(given) else np.where(given, lower, upper)
        before = np.where(given, self.logsf(since), 0.0)
        change = self.logsf(upper) - before
        result = np.where(before <= -np.inf, -np.inf, before + log1mexp(change))
        early = (result < -30) & (before > -0.5)
        if np.any(early):
            # So far into the left tail, only the distribution function has digits left.
            top, bottom = self.logcdf(upper), np.where(given, self.logcdf(since), -np.inf)
            result = np.where(early & (top > -np.inf), top + log1mexp(bottom - top), result)
        if np.any(thin := upper - lower < THIN * np.abs(upper)):
            # The difference has few digits left, and the density hardly changes on the way.
            by_density = self.logpdf((lower + upper) / 2) + np.log(upper - lower)
            result = np.where(thin & (change > 1e-3 * before), by_density, result)
        return result


class Plain(Distribution):
    """One distribution of a family."""

    def __init__(self, family: Family, parameters: Sequence[Array]) -> None:
        self.family, self.parameters, self.positive = family, parameters, family.positive
        self.standard = family.standard if isinstance(family, LocationScaleFamily) else None

    def standardized(self, t: Array) -> Array:
        assert isinstance(self.family, LocationScaleFamily)
        return self.family._standardize(t, tuple(self.parameters))

    def logpdf(self, t: Array) -> Array:
        return self.family.logpdf(t, *self.parameters)

    def logsf(self, t: Array) -> Array:
        return self.family.logsf(t, *self.parameters)

    def logcdf(self, t: Array) -> Array:
        return self.family.logcdf(t, *self.parameters)

    def addends(self, t: Array, failed: Array, withdrawn: Array) -> Iterator[Addend]:
        if not has_jets([t, *self.parameters]):
            return super().addends(t, failed, withdrawn)
        return self.family._addends(t, failed, withdrawn, *self.parameters)

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return self.family.inverse_cumulative_hazard(hazard, *self.parameters)

    def mean(self) -> Array:
        return self.family.mean(*self.parameters)


class Mixed(Distribution):
    """A population of several components: S(t) = sum of weight_j S_j(t)."""

    def __init__(self, components: Sequence[Distribution], weights: Sequence[Array]) -> None:
        self.parts = list(zip(components, weights, strict=True))
        self.components, self.positive = components, all(x.positive for x in components)
        self.kinks = components[0].kinks

    def logpdf(self, t: Array) -> Array:
        return logsumexp([np.log(weight) + part.logpdf(t) for part, weight in self.parts])

    def logsf(self, t: Array) -> Array:
        logs = [(part.logsf(t), weight) for part, weight in self.parts]
        result = logsumexp([np.log(weight) + logsf for logsf, weight in logs])
        if not has_jets([result]) and np.any(early := result > -1e-4):
            # Rounding in the sum of the weights would swamp a small chance of failure.
            lost = sum(weight * np.expm1(logsf) for logsf, weight in logs)
            result = np.where(early, np.log1p(lost), result)
        return result

    def logcdf(self, t: Array) -> Array:
        return logsumexp([np.log(weight) + part.logcdf(t) for part, weight in self.parts])

    def log_between(self, lower: Array, upper: Array) -> Array:
        return logsumexp([np.log(w) + part.log_between(lower, upper) for part, w in self.parts])

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return invert_by_table(self, self._solve, hazard)

    def _solve(self, hazard: Array) -> Array:
        ends = [part.inverse_cumulative_hazard(hazard) for part, _ in self.parts]
        if self.positive:
            ends = [np.log(end) for end in ends]
        low, high = reduce(np.minimum, ends), reduce(np.maximum, ends)
        # The answer lies between those of the components.
        between = (high > low) & np.isfinite(low) & (hazard < -self.logsf(np.asarray(np.inf)))
        bounded, target = between & np.isfinite(high), np.log(hazard)

        def excess(y: Array) -> Array:
            reached = np.log(-self.logsf(np.exp(y) if self.positive else y))
            return np.where(between, reached - target, 0.0)

        # A component that spares some units gives no upper end.
        guess = np.where(bounded, (low + high) / 2, low)
        root = find_root(excess, guess, np.where(bounded, (high - low) / 4, 1.0), tolerance=1e-11)
        root = np.where(between, root, high)
        return np.exp(root) if self.positive else root

    def mean(self) -> Array:
        return reduce(np.add, [weight * part.mean() for part, weight in self.parts])


class OfComponents(Subdistribution):
    """The units of a mixed `population` that belong to some of its components.

    Each of the `parts` is a component's own subdistribution, with its weight.
    """

    def __init__(
        self, parts: Sequence[tuple[Subdistribution, Array]], population: Distribution
    ) -> None:
        self.parts, self._population = parts, population

    def logpdf(self, t: Array) -> Array:
        return self._weighted(lambda part: part.logpdf(t))

    def logsf(self, t: Array) -> Array:
        return self._weighted(lambda part: part.logsf(t))

    def log_between(self, lower: Array, upper: Array) -> Array:
        return self._weighted(lambda part: part.log_between(lower, upper))

    @property
    def population(self) -> Distribution:
        return self._population

    def _weighted(self, log_chance: Callable[[Subdistribution], Array]) -> Array:
        logs = [np.log(weight) + log_chance(part) for part, weight in self.parts]
        return logs[0] if len(logs) == 1 else logsumexp(logs)


class ByGroup(Distribution):
    """The lives of units that each belong to one of the groups, by its number."""

    def __init__(self, lives: Sequence[Distribution], numbers: Array) -> None:
        self.lives, self.numbers = lives, numbers
        self.positive = all(life.positive for life in lives)

    def logpdf(self, t: Array) -> Array:
        return self._own(lambda life: life.logpdf(t))

    def logsf(self, t: Array) -> Array:
        return self._own(lambda life: life.logsf(t))

    def logcdf(self, t: Array) -> Array:
        return self._own(lambda life: life.logcdf(t))

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return self._own(lambda life: life.inverse_cumulative_hazard(hazard))

    def mean(self) -> Array:
        return self._own(lambda life: life.mean())

    def _own(self, function: Callable[[Distribution], Array]) -> Array:
        result = np.zeros(())
        for k in np.unique(self.numbers).tolist():
            result = np.where(self.numbers == k, function(self.lives[k]), result)
        return result


def invert_by_table(life: Distribution, solve: Callable[[Array], Array], hazard: Array) -> Array:
    """Invert one cumulative hazard at many points by a spline, and `solve` where that is unsure."""
    if np.size(hazard) < 8 * _NODES or np.size(life.logsf(np.ones(()))) > 1:
        return solve(hazard)
    ends = solve(np.array([np.min(hazard), np.max(hazard)]))
    first, last = (np.log(ends) if life.positive else ends).ravel()
    y = np.linspace(first, last, 2 * _NODES + 1)
    t = np.exp(y) if life.positive else y
    x = np.log(life.cumulative_hazard(t)).ravel()
    slope = np.exp(x - life.log_hazard(t).ravel() - y * life.positive)
    if not (np.isfinite(x + slope).all() and (np.diff(x) > 0).all()):
        return solve(hazard)
    # Every other node is left out of the spline, to check it.
    spline = CubicHermiteSpline(x[::2], y[::2], slope[::2])
    wrong = np.abs(spline(x[1::2]) - y[1::2]) > 1e-10 * (y[-1] - y[0])
    wanted = np.log(hazard)
    result = np.exp(spline(wanted)) if life.positive else spline(wanted)
    if wrong.any():
        unsure = wrong[np.searchsorted(x[2:-1:2], wanted)]
        result[unsure] = solve(hazard[unsure])
    return result
