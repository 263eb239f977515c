"""Lifetimes whose clock runs at another speed than in normal use."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import reduce

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._distributions import Distribution


class _Retimed(Distribution):
    """A unit is as old at `t` as one in normal use is at `age(t)`."""

    def __init__(self, use: Distribution) -> None:
        self.use, self.positive = use, use.positive

    @abstractmethod
    def age(self, t: Array) -> Array: ...

    @abstractmethod
    def time_at(self, age: Array) -> Array:
        """Invert `age`."""

    @abstractmethod
    def log_speed(self, t: Array) -> Array | float:
        """Return the log of the slope of `age`."""

    def logpdf(self, t: Array) -> Array:
        return self.use.logpdf(self.age(t)) + self.log_speed(t)

    def logsf(self, t: Array) -> Array:
        return self.use.logsf(self.age(t))

    def logcdf(self, t: Array) -> Array:
        return self.use.logcdf(self.age(t))

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return self.time_at(self.use.inverse_cumulative_hazard(hazard))


class _Steady(_Retimed):
    """Under one constant stress, which `shift` measures."""

    def __init__(self, use: Distribution, shift: Array) -> None:
        super().__init__(use)
        self.shift, self.standard = shift, use.standard

    def standardized(self, t: Array) -> Array:
        return self.use.standardized(self.age(t))

    def mean(self) -> Array:
        return self.time_at(self.use.mean())


class Stretched(_Steady):
    """A life that is exp(shift) times as long."""

    def age(self, t: Array) -> Array:
        return t * np.exp(-self.shift)

    def time_at(self, age: Array) -> Array:
        return age * np.exp(self.shift)

    def log_speed(self, t: Array) -> Array:
        return -self.shift


class Delayed(_Steady):
    """A life on the whole line that is longer by `shift`."""

    def age(self, t: Array) -> Array:
        return t - self.shift

    def time_at(self, age: Array) -> Array:
        return age + self.shift

    def log_speed(self, t: Array) -> float:
        return 0.0


class Accelerated(_Retimed):
    """A life under steps of stress. Its clock has one of `speeds` in each step."""

    def __init__(
        self, use: Distribution, change_times: Sequence[float], speeds: Sequence[Array | float]
    ) -> None:
        super().__init__(use)
        self.change_times, self.speeds = change_times, speeds

    def age(self, t: Array) -> Array:
        pairs = zip(self.speeds, time_in_steps(t, self.change_times), strict=True)
        return reduce(np.add, [speed * spent for speed, spent in pairs])

    def time_at(self, age: Array) -> Array:
        pairs = zip(self.speeds, time_in_steps(age, self._ages_at_changes()), strict=True)
        return reduce(np.add, [aged / speed for speed, aged in pairs])

    def log_speed(self, t: Array) -> Array:
        result = np.log(self.speeds[0])
        for time, speed in zip(self.change_times, self.speeds[1:], strict=True):
            result = np.where(t > time, np.log(speed), result)
        return result

    def mean(self) -> Array:
        reached = [np.zeros(()), *map(self._mean_up_to, self._ages_at_changes()), self.use.mean()]
        steps = zip(reached, reached[1:], self.speeds, strict=False)
        return reduce(np.add, [(end - start) / speed for start, end, speed in steps])

    def _ages_at_changes(self) -> list[Array]:
        return [self.age(np.asarray(time)) for time in self.change_times]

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
