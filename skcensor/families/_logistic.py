"""The logistic distribution."""

import numpy as np

from skcensor._typing import Array
from skcensor.families._location_scale import Standard, WholeLineFamily
from skcensor.families._special import MAX_EXPONENT, inverse_softplus, softplus


class StandardLogistic(Standard):
    """S(z) = 1 / (1 + exp(z))."""

    def logpdf(self, z: Array) -> Array:
        return z - 2 * softplus(z)

    def logsf(self, z: Array) -> Array:
        return -softplus(z)

    def logcdf(self, z: Array) -> Array:
        return -softplus(-z)

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return inverse_softplus(hazard)

    def log_terms(self, z: Array, failed: Array, withdrawn: Array) -> Array:
        value = softplus(z) * (-2.0 * failed - withdrawn)
        value += failed * z
        return value

    def derivatives(self, z: Array, failed: Array, withdrawn: Array) -> tuple[Array, Array, Array]:
        # For d failed and r withdrawn, with n = 2 d + r and p = eᶻ / (1 + eᶻ):
        #
        #     l = d z - n log(1 + eᶻ)     l' = d - n p     l'' = -n p (1 - p)
        weight = -2.0 * failed - withdrawn
        odds = np.exp(np.minimum(z, MAX_EXPONENT))
        value = np.maximum(np.log1p(odds), z) * weight
        value += failed * z
        total = odds + 1
        odds /= total
        slope = odds * weight
        curvature = slope / total
        slope += failed
        return value, slope, curvature

    def _sum_of_terms(self, z: Array, failed: Array, withdrawn: Array) -> Array:
        # Nearly all the time of a posterior is spent here, so it works in place.
        if not z.max(initial=0) < MAX_EXPONENT:
            return super()._sum_of_terms(z, failed, withdrawn)
        linear = np.einsum("brk,br->bk", z, failed)
        np.log1p(np.exp(z, out=z), out=z)
        return linear - np.einsum("brk,br->bk", z, 2 * failed + withdrawn)


class Logistic(WholeLineFamily):
    """The logistic distribution on the whole line: S(t) = 1 / (1 + exp((t - loc) / scale)).

    Its parameters are `loc` and `scale`, as in `scipy.stats.logistic`.

    Examples
    --------
    >>> from skcensor.families import Logistic
    >>> Logistic().sf([10, 12], 10, 2).round(4)
    array([0.5   , 0.2689])
    """

    name = "logistic"
    _tested = True
    standard = StandardLogistic()

    def mean(self, *params: Array) -> Array:
        loc, scale = params
        return loc + np.zeros_like(scale)
