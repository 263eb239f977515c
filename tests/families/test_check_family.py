"""What `check_family` finds in a user's family."""

import numpy as np
import pytest
from scipy import special, stats

from skcensor import LifetimeModel
from skcensor.families import Family, Parameter, Weibull, check_family, from_scipy
from tests.families.catalogue import Frechet, Gompertz, Kumaraswamy
from tests.families.test_user_families import LostConstant


class InverseGaussian(Family):
    parameters = ("mu", "lam")

    def logpdf(self, t, mu, lam):
        return np.log(lam / (2 * np.pi * t**3)) / 2 - lam * (t - mu) ** 2 / (2 * mu**2 * t)

    def cdf(self, t, mu, lam):
        root = np.sqrt(lam / t)
        second = np.exp(2 * lam / mu + special.log_ndtr(-root * (t / mu + 1)))
        return special.ndtr(root * (t / mu - 1)) + second


class WrongMean(Weibull):
    def mean(self, shape, scale):
        return scale * special.gamma(1 / shape)


class WrongStart(Weibull):
    def start(self, center, spread):
        return [(1 / spread, center)]


class OneAtATime(Weibull):
    def logpdf(self, t, shape, scale):
        return super().logpdf(t, np.mean(shape), np.mean(scale))


class ShortRange(Kumaraswamy):
    support = (0, 0.8)


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (Frechet, "digits in the lower tail"),
        (Gompertz, "digits in the upper tail"),
        (LostConstant, "density and distribution function disagree"),
        (WrongMean, "its mean is"),
        (WrongStart, "scale that is out of range"),
        (OneAtATime, "other values on arrays"),
        (ShortRange, "at the end 0.8 of its support"),
        (InverseGaussian, r'Parameter\("mu"\)'),
    ],
)
def test_each_fault_is_named(family, message):
    with pytest.raises(ValueError, match=message):
        check_family(family)


@pytest.mark.parametrize("params", [None, [2, 3], {"b": 0.05, "a": 0.3}, [40, 900]])
def test_a_sound_bounded_family_passes(params):
    assert check_family(Kumaraswamy(), params) is None


@pytest.mark.parametrize("dist", [stats.beta, stats.norm, stats.lognorm])
def test_scipys_distributions_pass(dist):
    assert check_family(from_scipy(dist)) is None


@pytest.mark.parametrize("params", [[1], {"shape": 1}, {"shape": 1, "rate": 1}, [-1, 1], ["a", 1]])
def test_bad_values_are_refused(params):
    with pytest.raises(ValueError, match=r"^params"):
        check_family("weibull", params)


@pytest.mark.parametrize("unit", [1e-3, 1e4])
def test_a_positive_mu_is_fitted_however_it_is_declared(unit):
    class Mended(InverseGaussian):
        parameters = (Parameter("mu"), "lam")

    times = unit * stats.invgauss.ppf(np.arange(0.5, 20) / 20, 0.5)
    for family in (InverseGaussian(), Mended()):
        assert LifetimeModel(family).fit(times).params_["mu"] == pytest.approx(times.mean())
