"""The Weibull distribution."""

import numpy as np
from scipy import special

from skcensor._typing import Array
from skcensor.families._location_scale import LogTimeFamily, Standard
from skcensor.families._special import log_complement

# Past this a unit's term is below -1e290 and is held there, so that any count times it is finite.
MAX_Z = 670.0


class StandardSmallestExtreme(Standard):
    """S(z) = exp(-exp(z))."""

    def logpdf(self, z: Array) -> Array:
        return z - np.exp(z)

    def logsf(self, z: Array) -> Array:
        return -np.exp(z)

    def logcdf(self, z: Array) -> Array:
        return np.where(z < -40, z, log_complement(-np.exp(np.maximum(z, -40))))

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return np.log(hazard)

    def log_terms(self, z: Array, failed: Array, withdrawn: Array) -> Array:
        value = np.exp(np.minimum(z, MAX_Z)) * (-1.0 * failed - withdrawn)
        value += failed * z
        return value

    def derivatives(self, z: Array, failed: Array, withdrawn: Array) -> tuple[Array, Array, Array]:
        # For d failed and r withdrawn, l = d z - (d + r) eᶻ. So l'' = -(d + r) eᶻ, l' = d + l''.
        curvature = np.exp(np.minimum(z, MAX_Z)) * (-1.0 * failed - withdrawn)
        return failed * z + curvature, failed + curvature, curvature


class Weibull(LogTimeFamily):
    """The Weibull distribution: S(t) = exp(-(t / scale)^shape).

    Its parameters are `shape` and `scale`, as in `scipy.stats.weibull_min`.

    Examples
    --------
    >>> from skcensor.families import Weibull
    >>> Weibull().logsf([10, 20], 2, 10)
    array([-1., -4.])
    """

    name = "weibull"
    _title = "Weibull"
    _tested = True
    standard = StandardSmallestExtreme()

    def mean(self, *params: Array) -> Array:
        shape, scale = params
        return scale * special.gamma(1 + 1 / shape)
