"""The prior distributions of one parameter."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from skcensor._typing import Array
from skcensor._validation import check_level
from skcensor.bayes._base import Prior, check_number

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class GammaPrior(Prior):
    """A gamma prior, with density proportional to ``x**(shape - 1) * exp(-rate * x)``.

    Parameters
    ----------
    shape, rate : float
        Both positive. For the limit in which both are 0, use `ReciprocalPrior`.

    Examples
    --------
    >>> GammaPrior.from_moments(mean=4, variance=8)
    GammaPrior(shape=2.0, rate=0.5)
    """

    shape: float
    rate: float
    _positive = ("shape", "rate")

    def __post_init__(self) -> None:
        if self.shape == 0 and self.rate == 0:
            raise ValueError("GammaPrior(0, 0) is the improper prior 1/x: use ReciprocalPrior().")
        super().__post_init__()

    @classmethod
    def from_moments(cls, mean: float, variance: float) -> GammaPrior:
        """Return the prior with this mean and variance."""
        mean, variance = _check_moments(mean, variance)
        return cls(mean**2 / variance, mean / variance)

    @classmethod
    def from_interval(cls, low: float, high: float, level: float = 0.95) -> GammaPrior:
        """Return the prior with probability `level` between two values, and equal tails."""
        tail = _check_interval(low, high, level)

        def excess(log_shape: float) -> float:
            shape = math.exp(log_shape)
            scaled_low = special.gammainccinv(shape, tail) * (low / high)
            return special.gammainc(shape, scaled_low) - tail

        shape = math.exp(_solve(excess, -7, 40))
        return cls(shape, float(special.gammainccinv(shape, tail) / high))

    def _log_density(self, x: Array) -> Array:
        constant = self.shape * np.log(self.rate) - special.gammaln(self.shape)
        return special.xlogy(self.shape - 1, x) - self.rate * x + constant

    def _support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _scipy(self, method: str, x: ArrayLike) -> Array:
        return getattr(stats.gamma, method)(x, self.shape, scale=1 / self.rate)


@dataclass(frozen=True)
class NormalPrior(Prior):
    """A normal prior. On a positive parameter it is truncated at 0.

    Parameters
    ----------
    loc, scale : float
        The mean and the standard deviation.

    Examples
    --------
    >>> print(NormalPrior(0, 1).logpdf(0).round(4))
    -0.9189
    """

    loc: float
    scale: float
    _positive = ("scale",)

    def _log_density(self, x: Array) -> Array:
        return -0.5 * ((x - self.loc) / self.scale) ** 2 - np.log(self.scale) - _LOG_ROOT_TWO_PI

    def _scipy(self, method: str, x: ArrayLike) -> Array:
        return getattr(stats.norm, method)(x, self.loc, self.scale)


@dataclass(frozen=True)
class LogNormalPrior(Prior):
    """A prior under which the logarithm of the parameter is normal.

    Parameters
    ----------
    mu, sigma : float
        The mean and the standard deviation of the logarithm.

    Examples
    --------
    >>> LogNormalPrior.from_interval(100, 10_000, level=0.9)
    LogNormalPrior(mu=6.907..., sigma=1.399...)
    """

    mu: float
    sigma: float
    _positive = ("sigma",)

    @classmethod
    def from_moments(cls, mean: float, variance: float) -> LogNormalPrior:
        """Return the prior with this mean and variance, of the parameter itself."""
        mean, variance = _check_moments(mean, variance)
        spread = math.log1p(variance / mean**2)
        return cls(math.log(mean) - spread / 2, math.sqrt(spread))

    @classmethod
    def from_interval(cls, low: float, high: float, level: float = 0.95) -> LogNormalPrior:
        """Return the prior with probability `level` between two values, and equal tails."""
        z = -float(special.ndtri(_check_interval(low, high, level)))
        return cls((math.log(low) + math.log(high)) / 2, math.log(high / low) / (2 * z))

    def _log_density(self, x: Array) -> Array:
        y = np.log(x)
        density = -0.5 * ((y - self.mu) / self.sigma) ** 2 - y
        return np.where(x == 0, -np.inf, density - np.log(self.sigma) - _LOG_ROOT_TWO_PI)

    def _support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _scipy(self, method: str, x: ArrayLike) -> Array:
        return getattr(stats.lognorm, method)(x, self.sigma, scale=np.exp(self.mu))


@dataclass(frozen=True)
class LogisticPrior(Prior):
    """A logistic prior, with heavier tails than the normal.

    Parameters
    ----------
    loc, scale : float
        As in `scipy.stats.logistic`.

    Examples
    --------
    >>> print(LogisticPrior(0, 1).logpdf(0).round(4))
    -1.3863
    """

    loc: float
    scale: float
    _positive = ("scale",)

    def _log_density(self, x: Array) -> Array:
        distance = np.abs(x - self.loc) / self.scale
        return -distance - 2 * np.log1p(np.exp(-distance)) - np.log(self.scale)

    def _scipy(self, method: str, x: ArrayLike) -> Array:
        return getattr(stats.logistic, method)(x, self.loc, self.scale)


@dataclass(frozen=True)
class BetaPrior(Prior):
    """A beta prior, for a mixture weight.

    Parameters
    ----------
    a, b : float
        The density is proportional to ``x**(a - 1) * (1 - x)**(b - 1)``.

    Examples
    --------
    >>> BetaPrior.from_moments(mean=0.5, variance=0.05)
    BetaPrior(a=2.0, b=2.0)
    """

    a: float
    b: float
    _positive = ("a", "b")

    @classmethod
    def from_moments(cls, mean: float, variance: float) -> BetaPrior:
        """Return the prior with this mean and variance."""
        mean, variance = _check_moments(mean, variance)
        if variance >= mean * (1 - mean):
            raise ValueError(
                "A beta prior needs a mean below 1 and a variance below mean * (1 - mean); "
                f"got mean {mean:g} and variance {variance:g}."
            )
        total = mean * (1 - mean) / variance - 1
        return cls(mean * total, (1 - mean) * total)

    @classmethod
    def from_interval(cls, low: float, high: float, level: float = 0.95) -> BetaPrior:
        """Return the prior with probability `level` between two values, and equal tails."""
        tail = _check_interval(low, high, level)
        if high >= 1:
            raise ValueError(f"A beta prior needs high below 1; got {high!r}.")

        def matching_b(a: float) -> float:
            return math.exp(_solve(lambda y: special.betainc(a, math.exp(y), low) - tail, -60, 90))

        def excess(log_a: float) -> float:
            a = math.exp(log_a)
            return special.betaincc(a, matching_b(a), high) - tail

        a = math.exp(_solve(excess, -7, 25))
        return cls(a, matching_b(a))

    def _log_density(self, x: Array) -> Array:
        kernel = special.xlogy(self.a - 1, x) + special.xlog1py(self.b - 1, -x)
        return kernel - special.betaln(self.a, self.b)

    def _support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _scipy(self, method: str, x: ArrayLike) -> Array:
        return getattr(stats.beta, method)(x, self.a, self.b)


@dataclass(frozen=True)
class UniformPrior(Prior):
    """A uniform prior between two bounds.

    Parameters
    ----------
    low, high : float
        Both finite. With no bounds, use `FlatPrior`.

    Examples
    --------
    >>> UniformPrior(1, 2).logpdf([1.5, 3])
    array([  0., -inf])
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        if self._hyperpriors():
            raise ValueError(
                "The bounds of a UniformPrior must be numbers, since they set the parameter's "
                "range. Put the hyperprior in a prior of another kind, such as a GammaPrior."
            )
        super().__post_init__()
        if self.low >= self.high:
            raise ValueError(f"UniformPrior needs low below high; got {self.low} and {self.high}.")

    def _log_density(self, x: Array) -> Array:
        return np.full(np.shape(x), math.log(1 / (self.high - self.low)))

    def _support(self) -> tuple[float, float]:
        return self.low, self.high

    def _scipy(self, method: str, x: ArrayLike) -> Array:
        return getattr(stats.uniform, method)(x, self.low, self.high - self.low)


@dataclass(frozen=True)
class FlatPrior(Prior):
    """The improper constant prior, which is the default for a location.

    Examples
    --------
    >>> FlatPrior().logpdf([-5, 100])
    array([0., 0.])
    """

    _proper = False

    def _log_density(self, x: Array) -> Array:
        return np.zeros(np.shape(x))


@dataclass(frozen=True)
class ReciprocalPrior(Prior):
    """The improper prior ``1 / x``, which is the default for a shape or a scale.

    Examples
    --------
    >>> ReciprocalPrior().logpdf([0.5, 2]).round(4)
    array([ 0.6931, -0.6931])
    """

    _proper = False

    def _log_density(self, x: Array) -> Array:
        return -np.log(x)

    def _support(self) -> tuple[float, float]:
        return 0.0, math.inf


def _check_moments(mean: float, variance: float) -> tuple[float, float]:
    return check_number(mean, "mean", True), check_number(variance, "variance", True)


def _check_interval(low: float, high: float, level: float) -> float:
    """Return the probability of each tail."""
    if check_number(low, "low", True) >= check_number(high, "high", True):
        raise ValueError(f"low must be below high; got {low!r} and {high!r}.")
    return (1 - check_level(level)) / 2


def _solve(excess: Any, low: float, high: float) -> float:
    if not excess(low) * excess(high) < 0:
        raise ValueError("The interval is too wide or too narrow for a prior of this kind.")
    return optimize.brentq(excess, low, high, xtol=1e-13)
