"""Lifetimes under stress, by the cumulative exposure model (Nelson, 1990, chapter 10).

A unit's exposure u(t) is the time in normal use that would have aged it as much. So

    S(t) = S0(u(t))        f(t) = f0(u(t)) u'(t)
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from skcensor._numerics import Addend, scaled
from skcensor._typing import Array
from skcensor.likelihoods._distributions import Distribution


class Exposed(Distribution):
    """A life whose `exposure` follows the distribution `use`."""

    def __init__(self, use: Distribution) -> None:
        self.use, self.positive = use, use.positive

    @abstractmethod
    def exposure(self, t: Array) -> Array: ...

    @abstractmethod
    def time_at(self, exposure: Array) -> Array:
        """Invert `exposure`."""

    @abstractmethod
    def log_speed(self, t: Array) -> Array | float:
        """Return the log of the slope of `exposure`."""

    def logpdf(self, t: Array) -> Array:
        return self.use.logpdf(self.exposure(t)) + self.log_speed(t)

    def logsf(self, t: Array) -> Array:
        return self.use.logsf(self.exposure(t))

    def logcdf(self, t: Array) -> Array:
        return self.use.logcdf(self.exposure(t))

    def addends(self, t: Array, failed: Array, withdrawn: Array) -> Iterator[Addend]:
        yield from self.use.addends(self.exposure(t), failed, withdrawn)
        yield failed, self.log_speed(t)

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return self.time_at(self.use.inverse_cumulative_hazard(hazard))


class _Steady(Exposed):
    """Under one constant stress, which brings the log life, or the life, forward by `lead`."""

    def __init__(self, use: Distribution, lead: Array) -> None:
        super().__init__(use)
        self.lead, self.standard = lead, use.standard

    def standardized(self, t: Array) -> Array:
        return self.use.standardized(self.exposure(t))

    def mean(self) -> Array:
        return self.time_at(self.use.mean())


class Scaled(_Steady):
    """u(t) = t exp(lead)."""

    def exposure(self, t: Array) -> Array:
        return scaled(t, self.lead)

    def time_at(self, exposure: Array) -> Array:
        return exposure * np.exp(-self.lead)

    def log_speed(self, t: Array) -> Array:
        return self.lead


class Advanced(_Steady):
    """u(t) = t + lead, for a life on the whole line."""

    def exposure(self, t: Array) -> Array:
        return t + self.lead

    def time_at(self, exposure: Array) -> Array:
        return exposure - self.lead

    def log_speed(self, t: Array) -> float:
        return 0.0


class Stepped(Exposed):
    """A life under steps of stress. Its exposure grows at one of `speeds` in each."""

    def __init__(
        self, use: Distribution, change_times: Sequence[float], speeds: Sequence[Array | float]
    ) -> None:
        super().__init__(use)
        self.kinks, self.speeds = change_times, speeds

    def exposure(self, t: Array) -> Array:
        pairs = zip(self.speeds, time_in_steps(t, self.kinks), strict=True)
        return reduce(np.add, [speed * spent for speed, spent in pairs])

    def time_at(self, exposure: Array) -> Array:
        pairs = zip(self.speeds, time_in_steps(exposure, self._exposures_at_changes()), strict=True)
        return reduce(np.add, [aged / speed for speed, aged in pairs])

    def log_speed(self, t: Array) -> Array:
        result = np.log(self.speeds[0])
        for time, speed in zip(self.kinks, self.speeds[1:], strict=True):
            result = np.where(t > time, np.log(speed), result)
        return result

    def addends(self, t: Array, failed: Array, withdrawn: Array) -> Iterator[Addend]:
        yield from self.use.addends(self.exposure(t), failed, withdrawn)
        # All the failures in a step have one speed.
        later = [np.vecdot(failed, t > time)[..., None] for time in (-np.inf, *self.kinks)]
        for speed, since, after in zip(self.speeds, later, [*later[1:], 0], strict=True):
            yield since - after, np.log(speed)

    def mean(self) -> Array:
        reached = [
            np.zeros(()),
            *map(self._mean_up_to, self._exposures_at_changes()),
            self.use.mean(),
        ]
        steps = zip(reached, reached[1:], self.speeds, strict=False)
        return reduce(np.add, [(end - start) / speed for start, end, speed in steps])

    def _exposures_at_changes(self) -> list[Array]:
        return [self.exposure(np.asarray(time)) for time in self.kinks]

    def _mean_up_to(self, limit: Array) -> Array:
        """Return E min(T, limit) in normal use, by the tanh-sinh rule on the quantile function."""
        logsf = self.use.logsf(limit)
        failed, total = -np.expm1(logsf), limit * np.exp(logsf)
        for x in np.arange(-24, 25) / 8:
            inner = np.pi / 2 * np.sinh(x)
            weight = np.pi / 32 * np.cosh(x) / np.cosh(inner) ** 2
            age = self.use.quantile(failed / (1 + np.exp(-2 * inner)))
            total = total + np.where(failed > 0, weight * failed * np.minimum(age, limit), 0)
        return total


def time_in_steps(t: Array, changes: Sequence[Array | float]) -> list[Array]:
    """Split times into the parts that lie in each step."""
    spent = [np.minimum(t, changes[0])]
    for start, end in zip(changes, [*changes[1:], None], strict=True):
        spent.append(np.maximum((t if end is None else np.minimum(t, end)) - start, 0))
    return spent
