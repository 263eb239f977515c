"""The log-normal distribution."""

import math

import numpy as np
from scipy import special

from skcensor._typing import Array
from skcensor.families._location_scale import LocationScaleFamily, Standard
from skcensor.families._special import replace_where

_LOG_SQRT_2PI = math.log(2 * math.pi) / 2


class StandardNormal(Standard):
    """The normal distribution of mean 0 and variance 1."""

    def logpdf(self, z: Array) -> Array:
        return -0.5 * z * z - _LOG_SQRT_2PI

    def logsf(self, z: Array) -> Array:
        return special.log_ndtr(-z)

    def logcdf(self, z: Array) -> Array:
        return special.log_ndtr(z)

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        return -special.ndtri_exp(-hazard)

    def log_terms(self, z: Array, failed: Array, withdrawn: Array) -> Array:
        return failed * self.logpdf(z) + withdrawn * self._logsf_of_withdrawn(z, withdrawn)

    def derivatives(self, z: Array, failed: Array, withdrawn: Array) -> tuple[Array, Array, Array]:
        # For d failed and r withdrawn, and the hazard h = φ(z) / Φ(-z):
        #
        #     l = d log φ(z) + r log Φ(-z)     l' = -d z - r h     l'' = -d - r h (h - z)
        logpdf, logsf = self.logpdf(z), self._logsf_of_withdrawn(z, withdrawn)
        hazard = np.exp(np.minimum(logpdf - logsf, 10))
        # Far out the hazard is z to many digits, and its excess over z needs the expansion.
        far = np.greater(z, 50)
        excess = replace_where(hazard - z, far, _far_excess, z)
        weighted = withdrawn * replace_where(hazard, far, np.add, z, excess)
        return (
            failed * logpdf + withdrawn * logsf,
            -(failed * z + weighted),
            -(failed + weighted * excess),
        )

    def _logsf_of_withdrawn(self, z: Array, withdrawn: Array) -> Array:
        """Return logsf, the costly part, only on rows with withdrawals, and 0 on the others."""
        value = np.zeros(np.broadcast(z, withdrawn).shape)
        return replace_where(value, np.greater(withdrawn, 0), self.logsf, z)


def _far_excess(z: Array) -> Array:
    """Return hazard(z) - z from Laplace's continued fraction."""
    return 1 / (z + 2 / (z + 3 / (z + 4 / (z + 5 / z))))


class LogNormal(LocationScaleFamily):
    """The log-normal distribution: log t is normal.

    Its parameters are the mean `mu` and the standard deviation `sigma` of log t.

    Examples
    --------
    >>> from skcensor.families import LogNormal
    >>> LogNormal().ppf([0.5, 0.975], 0, 1).round(3)
    array([1.   , 7.099])
    """

    name = "lognormal"
    _title = "log-normal"
    _tested = True
    parameters = ("mu", "sigma")
    standard = StandardNormal()

    def location_scale(self, *params: Array) -> tuple[Array, Array]:
        mu, sigma = params
        return mu, sigma

    def from_location_scale(self, location: Array, scale: Array) -> tuple[Array, ...]:
        return location, scale

    def mean(self, *params: Array) -> Array:
        mu, sigma = params
        return np.exp(mu + sigma**2 / 2)
