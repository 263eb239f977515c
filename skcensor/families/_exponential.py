"""The exponential distribution."""

import numpy as np

from skcensor._typing import Array
from skcensor.families._location_scale import LocationScaleFamily
from skcensor.families._weibull import StandardSmallestExtreme


class Exponential(LocationScaleFamily):
    """The exponential distribution: S(t) = exp(-t / scale).

    Its one parameter, `scale`, is the mean lifetime.

    Examples
    --------
    >>> from skcensor.families import Exponential
    >>> Exponential().logsf([5, 20], 10)
    array([-0.5, -2. ])
    """

    name = "exponential"
    _tested = True
    parameters = ("scale",)
    standard = StandardSmallestExtreme()

    def location_scale(self, *params: Array) -> tuple[Array, Array]:
        location = np.log(params[0])
        return location, np.ones_like(location)

    def from_location_scale(self, location: Array, scale: Array) -> tuple[Array, ...]:
        return (np.exp(location),)

    def logpdf(self, t: Array, *params: Array) -> Array:
        return -t / params[0] - np.log(params[0])

    def logsf(self, t: Array, *params: Array) -> Array:
        return -t / params[0]

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        return hazard * params[0]

    def mean(self, *params: Array) -> Array:
        return params[0].copy()
