"""Families in which log time, or time, is a shifted and stretched standard variable."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from skcensor._typing import Array
from skcensor.families._base import Family
from skcensor.families._numerical import invert
from skcensor.families._special import log_complement
from skcensor.families._starts import LOGISTIC_IQR, QUARTILE_HAZARDS


class Standard(ABC):
    """The distribution of z = (y - location) / scale in a `LocationScaleFamily`.

    A subclass gives `logpdf` and `logsf`. Overriding `derivatives` and
    `inverse_cumulative_hazard` makes fits and simulation faster. All methods are elementwise.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.special import exprel
    >>> from skcensor.families import Standard
    >>> class LargestExtremeValue(Standard):
    ...     def logpdf(self, z):
    ...         return -z - np.exp(-z)
    ...     def logsf(self, z):
    ...         x = np.exp(-z)
    ...         return np.where(x > 1, np.log1p(-np.exp(-x)), np.log(exprel(-x)) - z)
    >>> print(LargestExtremeValue().inverse_cumulative_hazard(np.log(2)).round(4))
    0.3665
    """

    @abstractmethod
    def logpdf(self, z: Array) -> Array:
        """Return the log of the density."""

    @abstractmethod
    def logsf(self, z: Array) -> Array:
        """Return the log of the probability of exceeding `z`."""

    def logcdf(self, z: Array) -> Array:
        """Return the log of the probability of not exceeding `z`."""
        return log_complement(self.logsf(z))

    def inverse_cumulative_hazard(self, hazard: Array) -> Array:
        """Return the z at which -logsf reaches `hazard`."""
        with np.errstate(all="ignore"):
            return invert(self.logsf, np.asarray(hazard, dtype=float), (), positive=False)

    def log_terms(self, z: Array, failed: Array, withdrawn: Array) -> Array:
        """Return ``failed * logpdf + withdrawn * logsf``, in which a count of 0 adds nothing."""
        density = np.where(failed > 0, self.logpdf(z), 0)
        return failed * density + withdrawn * np.where(withdrawn > 0, self.logsf(z), 0)

    def derivatives(self, z: Array, failed: Array, withdrawn: Array) -> tuple[Array, Array, Array]:
        """Return `log_terms` with its first and second derivatives in z."""
        step = 1e-4
        before, value, after = (self.log_terms(z + d, failed, withdrawn) for d in (-step, 0, step))
        return value, (after - before) / (2 * step), (after - 2 * value + before) / step**2

    def _sum_of_terms(self, z: Array, failed: Array, withdrawn: Array) -> Array:
        """Sum `log_terms` over the rows, for z (B, R, K) and counts (B, R). It may overwrite z."""
        return self.log_terms(z, failed[..., None], withdrawn[..., None]).sum(axis=1)


class LocationScaleFamily(Family, ABC):
    """A family in which log t is ``location + scale * z`` for a standard variable z.

    If `positive` is False it is t itself. Such families are the fastest to fit, and have exact
    conditional intervals. A subclass gives `parameters`, `standard`, `location_scale` and
    `from_location_scale`. The location and the log of the scale must be linear in the logs of the
    positive parameters and in the unbounded parameters.

    Attributes
    ----------
    standard : Standard
        The distribution of z.

    Examples
    --------
    >>> import numpy as np
    >>> from skcensor.families import LocationScaleFamily, Weibull
    >>> class Gumbel(LocationScaleFamily):
    ...     parameters = ("loc", "scale")
    ...     positive = False
    ...     standard = Weibull.standard
    ...     def location_scale(self, loc, scale):
    ...         return loc, scale
    ...     def from_location_scale(self, location, scale):
    ...         return location, scale
    >>> print(Gumbel().sf(10, 10, 2).round(4))
    0.3679
    """

    standard: Standard
    rough_start = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        # This follows from the form alone, whatever the standard distribution.
        cls._proper_posterior = True

    @abstractmethod
    def location_scale(self, *params: Array) -> tuple[Array, Array]:
        """Return the location and scale of log t (of t, on the whole line)."""

    @abstractmethod
    def from_location_scale(self, location: Array, scale: Array) -> tuple[Array, ...]:
        """Return the parameters that give this location and scale."""

    def logpdf(self, t: Array, *params: Array) -> Array:
        location, scale = self.location_scale(*params)
        y = np.log(t) if self.positive else t
        value = self.standard.logpdf((y - location) / scale) - np.log(scale)
        if self.positive:
            value -= y
        return value

    def logsf(self, t: Array, *params: Array) -> Array:
        return self.standard.logsf(self._standardize(t, params))

    def logcdf(self, t: Array, *params: Array) -> Array:
        return self.standard.logcdf(self._standardize(t, params))

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        location, scale = self.location_scale(*params)
        y = location + scale * self.standard.inverse_cumulative_hazard(hazard)
        return np.exp(y) if self.positive else y

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        first, median, third = self.standard.inverse_cumulative_hazard(QUARTILE_HAZARDS)
        scale = spread * (LOGISTIC_IQR / (third - first))
        # The family may hold its scale, as the exponential does.
        _, scale = self.location_scale(*self.from_location_scale(center, scale))
        return [self.from_location_scale(center - scale * median, scale)]

    def _standardize(self, t: Array, params: tuple[Array, ...]) -> Array:
        location, scale = self.location_scale(*params)
        return ((np.log(t) if self.positive else t) - location) / scale


class WholeLineFamily(LocationScaleFamily):
    """A family whose parameters are the location and scale of t itself."""

    parameters = ("loc", "scale")
    positive = False

    def location_scale(self, *params: Array) -> tuple[Array, Array]:
        loc, scale = params
        return loc, scale

    def from_location_scale(self, location: Array, scale: Array) -> tuple[Array, ...]:
        return location, scale


class LogTimeFamily(LocationScaleFamily):
    """A family in which z is shape * log(t / scale)."""

    parameters = ("shape", "scale")

    def location_scale(self, *params: Array) -> tuple[Array, Array]:
        shape, scale = params
        return np.log(scale), 1 / shape

    def from_location_scale(self, location: Array, scale: Array) -> tuple[Array, ...]:
        return 1 / scale, np.exp(location)
