"""The inverse Weibull distribution."""

import numpy as np
from scipy import special

from skcensor._typing import Array
from skcensor.families._location_scale import LogTimeFamily, Standard
from skcensor.families._special import log_complement
from skcensor.families._weibull import MAX_Z, StandardSmallestExtreme

_MIRROR = StandardSmallestExtreme()


class StandardLargestExtreme(Standard):
    """F(z) = exp(-exp(-z))."""

    def logpdf(self, z: Array) -> Array:
        return _MIRROR.logpdf(-z)

    def logsf(self, z: Array) -> Array:
        return _MIRROR.logcdf(-z)

    def logcdf(self, z: Array) -> Array:
        return _MIRROR.logsf(-z)

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return np.where(hazard > 40, hazard, -np.log(-log_complement(-np.minimum(hazard, 40))))

    def derivatives(self, z: Array, failed: Array, withdrawn: Array) -> tuple[Array, Array, Array]:
        # For d failed and r withdrawn, with x = exp(-z) and the hazard h = x / (eˣ - 1):
        #
        #     l = r log(1 - exp(-x)) - d (z + x)
        #     l' = d (x - 1) - r h     l'' = r h (1 - x - h) - d x
        x = np.exp(np.minimum(-z, MAX_Z))
        hazard = 1 / special.exprel(x)
        weighted = withdrawn * hazard
        value = withdrawn * self.logsf(z) - failed * (z + x)
        return value, failed * (x - 1) - weighted, weighted * (1 - x - hazard) - failed * x


class InverseWeibull(LogTimeFamily):
    """The inverse Weibull (Fréchet) distribution: F(t) = exp(-(t / scale)^-shape).

    Its parameters `shape` and `scale` are `c` and `scale` in `scipy.stats.invweibull`. The mean is
    finite if the shape exceeds 1.

    Examples
    --------
    >>> from skcensor.families import InverseWeibull
    >>> InverseWeibull().logcdf([5, 10], 2, 10)
    array([-4., -1.])
    """

    name = "inverse-weibull"
    _title = "inverse Weibull"
    _tested = True
    standard = StandardLargestExtreme()

    def mean(self, *params: Array) -> Array:
        shape, scale = params
        return np.where(shape <= 1, np.inf, scale * special.gamma(1 - 1 / shape))
