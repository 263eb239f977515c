"""The log-logistic distribution."""

import math

import numpy as np

from skcensor._typing import Array
from skcensor._validation import check_choice
from skcensor.families._location_scale import LocationScaleFamily
from skcensor.families._logistic import StandardLogistic

_LOGISTIC_SD = math.pi / math.sqrt(3)


class LogLogistic(LocationScaleFamily):
    """The log-logistic distribution: S(t) = 1 / (1 + (t / scale)^shape).

    Parameters
    ----------
    parameterization : {"shape-scale", "mu-sigma"}, default "shape-scale"
        With "mu-sigma" the parameters are the mean `mu` and the standard deviation `sigma` of
        log t, so that shape = pi / (sigma sqrt(3)) and scale = exp(mu).

    Examples
    --------
    >>> from skcensor.families import LogLogistic
    >>> LogLogistic().sf([1, 2, 4], 2, 2)
    array([0.8, 0.5, 0.2])
    >>> [p.name for p in LogLogistic(parameterization="mu-sigma").parameters]
    ['mu', 'sigma']
    """

    name = "loglogistic"
    _title = "log-logistic"
    _tested = True
    _forms = ((), ("mu-sigma",))
    parameters = ("shape", "scale")
    standard = StandardLogistic()

    def __init__(self, parameterization: str = "shape-scale") -> None:
        self.parameterization = check_choice(
            parameterization, "parameterization", ("shape-scale", "mu-sigma")
        )
        if parameterization == "mu-sigma":
            self.name = f"{self.name}-mu-sigma"
            self.parameters = ("mu", "sigma")

    def location_scale(self, *params: Array) -> tuple[Array, Array]:
        if self.parameterization == "mu-sigma":
            mu, sigma = params
            return mu, sigma / _LOGISTIC_SD
        shape, scale = params
        return np.log(scale), 1 / shape

    def from_location_scale(self, location: Array, scale: Array) -> tuple[Array, ...]:
        if self.parameterization == "mu-sigma":
            return location, scale * _LOGISTIC_SD
        return 1 / scale, np.exp(location)

    def mean(self, *params: Array) -> Array:
        # E T = exp(m) π s / sin(π s), for the location m and the scale s < 1 of log t.
        location, scale = self.location_scale(*params)
        return np.where(scale >= 1, np.inf, np.exp(location) / np.sinc(scale))
