"""The life of the units that have reached an age."""

from functools import reduce

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._distributions import Distribution, Mixed
from skcensor.likelihoods._earliest import Earliest
from skcensor.likelihoods._quadrature import average


class Aged(Distribution):
    """T given T > age. Times still count from new, but `mean` is the life that remains."""

    def __init__(self, life: Distribution, age: Array) -> None:
        self.life, self.age = life, age
        self.positive, self.spent = life.positive, life.cumulative_hazard(age)

    def logpdf(self, t: Array) -> Array:
        return np.where(t >= self.age, self.life.logpdf(t), -np.inf) + self.spent

    def logsf(self, t: Array) -> Array:
        return np.minimum(self.life.logsf(np.maximum(t, self.age)) + self.spent, 0.0)

    def logcdf(self, t: Array) -> Array:
        return np.log(-np.expm1(self.logsf(t)))

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return np.maximum(self.life.inverse_cumulative_hazard(self.spent + hazard), self.age)

    def mean(self) -> Array:
        life, age = self.life, self.age
        if isinstance(life, Mixed):
            # A mixture's quantiles leap across the gaps between its components.
            aged = [(Aged(part, age), weight) for part, weight in life.parts]
            shares = [(weight * np.exp(self.spent - x.spent), x.mean()) for x, weight in aged]
            return reduce(np.add, [np.where(share == 0, 0, share * x) for share, x in shares])
        if isinstance(life, Earliest):
            return life.mean_beyond(age, age)
        left = Earliest([life]).mean_beyond(age, age)
        if life.positive and np.any(is_long := left > 1e3 * age):
            # Quadrature loses the end of a very long tail, and little of the mean comes before.
            spent = average(life, lambda t: t, np.zeros(()), age + np.zeros(left.shape))
            whole = life.mean() - spent
            is_long &= whole > spent
            return np.where(is_long, whole * np.exp(self.spent) - age, left)
        return left
