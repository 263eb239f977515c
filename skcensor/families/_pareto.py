"""The Pareto distribution."""

import numpy as np

from skcensor._typing import Array
from skcensor.families._base import Family


class Pareto(Family):
    """The Pareto distribution: S(t) = (scale / t)^shape, from t = scale on.

    Nothing fails before `scale`, so that is estimated as a threshold is: at the first failure.

    Examples
    --------
    >>> from skcensor.families import Pareto
    >>> Pareto().sf([1, 2, 4], 2, 2)
    array([1.  , 1.  , 0.25])
    """

    name, _title = "pareto", "Pareto"
    _tested, rough_start = True, False
    parameters = ("shape", "scale")
    support = ("scale", np.inf)

    def logpdf(self, t: Array, *params: Array) -> Array:
        return np.log(params[0] / t) + self.logsf(t, *params)

    def logsf(self, t: Array, *params: Array) -> Array:
        return -params[0] * np.log(t / params[1])

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        return params[1] * np.exp(hazard / params[0])

    def mean(self, *params: Array) -> Array:
        shape, scale = params
        return np.where(shape > 1, scale * shape / (shape - 1), np.inf)

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        # Log life is exponential, with quartiles log(3) / shape apart.
        return [(0.5 / spread, np.exp(center - 2 * np.log(2) * spread))]
