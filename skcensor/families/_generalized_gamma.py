"""The generalised gamma distribution."""

import math

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.families._base import Family
from skcensor.families._burr3 import BurrIII
from skcensor.families._burr12 import BurrXII
from skcensor.families._gamma import Gamma
from skcensor.families._log_gamma import NEARLY_NORMAL, log_density, log_mean_of_exp, log_survival
from skcensor.families._parameter import Parameter
from skcensor.families._special import either, log_complement
from skcensor.families._starts import LOGISTIC_IQR, QUARTILE_HAZARDS


class GeneralizedGamma(Family):
    """The generalised gamma distribution: log t = mu + sigma log(shape² G) / shape.

    G is a gamma variable of shape 1 / shape². The `shape` may be any number: 1 gives the Weibull,
    0 the log-normal, -1 the inverse Weibull, and `sigma` the gamma. The mean is finite if
    sigma * shape exceeds -1.

    Examples
    --------
    >>> from skcensor.families import GeneralizedGamma
    >>> GeneralizedGamma().sf(1, 0, 0.5, [1, 0, -1]).round(4)
    array([0.3679, 0.5   , 0.6321])
    """

    name = "generalized-gamma"
    _title = "generalised gamma"
    _tested = True
    parameters = ("mu", "sigma", Parameter("shape", lower=-math.inf))
    rough_start = False

    def logpdf(self, t: Array, *params: Array) -> Array:
        mu, sigma, shape = params
        return log_density((np.log(t) - mu) / sigma, shape) - np.log(sigma) - np.log(t)

    def logsf(self, t: Array, *params: Array) -> Array:
        mu, sigma, shape = params
        return log_survival((np.log(t) - mu) / sigma, shape)

    def logcdf(self, t: Array, *params: Array) -> Array:
        mu, sigma, shape = params
        return log_survival((mu - np.log(t)) / sigma, -shape)

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        # shape² G is a gamma of mean 1, and t falls as it rises if the shape is negative.
        def from_gamma(hazard: Array, mu: Array, sigma: Array, shape: Array) -> Array:
            own = np.where(shape > 0, hazard, -log_complement(-hazard))
            ratio = Gamma().inverse_cumulative_hazard(own, shape**-2, shape**2)
            return np.exp(mu + sigma * np.log(ratio) / shape)

        shape, depth = params[2], np.maximum(hazard, -np.log(hazard))
        direct = (np.abs(shape) >= NEARLY_NORMAL) & (depth * np.maximum(shape**2, 1) < 500)
        return either(direct, from_gamma, self._invert, hazard, *params)

    def mean(self, *params: Array) -> Array:
        mu, sigma, shape = params
        return np.exp(mu + log_mean_of_exp(sigma, shape))

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        starts: list[tuple[Array, ...]] = []
        for shape in np.array([0.5, -1.0]):
            unit = (np.zeros(()), np.ones(()), shape)
            first, median, third = np.log(self.inverse_cumulative_hazard(QUARTILE_HAZARDS, *unit))
            sigma = spread * LOGISTIC_IQR / (third - first)
            starts.append((center - sigma * median, sigma, np.full_like(sigma, shape)))
        return starts

    def limit(self, *params: float) -> str | None:
        if abs(params[2]) < 5:
            return None
        name, path = ("power function", "grows") if params[2] > 0 else ("Pareto", "falls")
        return (
            f"The likelihood keeps rising toward the {name} distribution, the limit of "
            f"GeneralizedGamma as shape {path} without bound. Hold the shape with "
            + advise("fixed", {"shape": ...}, python="fixed={'shape': ...}")
            + ", or give it "
            + advise("prior", python="a proper prior")
            + "."
        )

    def _limit_starts(self, t: Array, failed: Array, withdrawn: Array) -> list[tuple[Array, ...]]:
        """Borrow the Burrs' guesses: they have the same two limits, with power = 1 / shape²."""
        starts: list[tuple[Array, ...]] = []
        for burr, sign in ((BurrIII(), 1), (BurrXII(), -1)):
            ((sharpness, power, end),) = burr._limit_starts(t, failed, withdrawn)
            mu, size = np.log(end) + sign * np.log(power) / sharpness, power**-0.5
            starts.append((mu, size / sharpness, sign * size))
        return starts
