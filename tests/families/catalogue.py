"""Parameter values and users' families that the tests of all packages share."""

import numpy as np

from skcensor.families import Family, LocationScaleFamily, Standard
from skcensor.families._registry import get_family

_TYPICAL = {
    "loglogistic": {"shape": 3.0, "scale": 2.0},
    "loglogistic-mu-sigma": {"mu": 0.7, "sigma": 0.6},
    "length-biased-loglogistic": {"shape": 3.2, "scale": 1.5},
    "burr12": {"shape": 4.0, "power": 0.8, "scale": 1.8},
    "burr3": {"shape": 4.0, "power": 0.7, "scale": 2.2},
    "weibull": {"shape": 1.8, "scale": 2.5},
    "lognormal": {"mu": 0.7, "sigma": 0.6},
    "exponential": {"scale": 2.5},
    "gamma": {"shape": 2.5, "scale": 0.9},
    # A negative time has probability 1e-13.
    "logistic": {"loc": 3.0, "scale": 0.1},
    "Gompertz": {"shape": 0.3, "scale": 1.6},
    "Frechet": {"shape": 3.0, "scale": 1.8},
    "scipy:invweibull": {"c": 3.0, "scale": 1.8},
}


def typical_values(name):
    """Return well-identified values, in the family's order, with a median of about 2.

    A newly registered family gets its own first guess for such data.
    """
    if name in _TYPICAL:
        return dict(_TYPICAL[name])
    family = get_family(name)
    center, spread = (np.log(2), 0.35) if family.positive else (3.0, 0.1)
    start = family.start(np.array([center]), np.array([spread]))[0]
    return {p.name: float(x[0]) for p, x in zip(family.parameters, start, strict=True)}


class Gompertz(Family):
    """A user's family with the least that will do. It is SciPy's gompertz."""

    parameters = ("shape", "scale")

    def pdf(self, t, shape, scale):
        return shape / scale * np.exp(t / scale - shape * np.expm1(t / scale))

    def cdf(self, t, shape, scale):
        return -np.expm1(-shape * np.expm1(t / scale))


class LargestExtremeValue(Standard):
    def logpdf(self, z):
        return -z - np.exp(-z)

    def logsf(self, z):
        return np.log(-np.expm1(-np.exp(-z)))


class Frechet(LocationScaleFamily):
    """A user's log-location-scale family. It is SciPy's invweibull."""

    parameters = ("shape", "scale")
    standard = LargestExtremeValue()

    def location_scale(self, shape, scale):
        return np.log(scale), 1 / shape

    def from_location_scale(self, location, scale):
        return 1 / scale, np.exp(location)


class Kumaraswamy(Family):
    """A user's family with a bounded range."""

    parameters = ("a", "b")
    support = (0, 1)

    def logpdf(self, t, a, b):
        return np.log(a * b) + (a - 1) * np.log(t) + (b - 1) * np.log1p(-(t**a))

    def logsf(self, t, a, b):
        return b * np.log1p(-(t**a))
