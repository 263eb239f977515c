"""What the base class derives for a subclass, and what it refuses."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from skcensor.families import Family, Parameter, Weibull
from skcensor.families._registry import get_family
from tests.families.catalogue import Frechet, Gompertz, LargestExtremeValue


def wrap(dist, *methods, names=("shape", "scale"), positive=True):
    """Make a user's family that gives only these methods of a SciPy distribution."""

    def formula(name):
        return lambda self, t, *p: getattr(dist, name)(t, *p[:-1], scale=p[-1])

    members = {name: formula(name) for name in methods}
    return type("Wrapped", (Family,), {"parameters": names, "positive": positive, **members})()


@pytest.mark.parametrize("density", ["pdf", "logpdf"])
@pytest.mark.parametrize("tail", ["cdf", "sf", "logcdf", "logsf"])
def test_any_density_and_tail_give_both_far_tails(density, tail):
    family = wrap(stats.weibull_min, density, tail)
    hazard = np.array([1e-100, 1e-12, 0.01, 1, 17, 19, 50, 500])
    t = 3e9 * np.sqrt(hazard)
    assert_allclose(family.logsf(t[2:], 2, 3e9), -hazard[2:], rtol=1e-8)
    assert_allclose(family.cdf(t, 2, 3e9), -np.expm1(-hazard), rtol=1e-7)
    assert_allclose(family.inverse_cumulative_hazard(hazard[2:], 2, 3e9), t[2:], rtol=1e-8)


def test_a_log_density_carries_the_tail_past_underflow():
    family = wrap(stats.norm, "logpdf", "cdf", names=("loc", "scale"), positive=False)
    z = np.array([7, 30, 200.0])
    assert_allclose(family.logsf(5 + 2 * z, 5, 2), special.log_ndtr(-z), rtol=1e-8)
    assert_allclose(family.logcdf(5 - 2 * z, 5, 2), special.log_ndtr(-z), rtol=1e-8)
    assert_allclose(family.ppf([0.01, 0.9], -5, 2), stats.norm.ppf([0.01, 0.9], -5, 2))
    assert_allclose(family.mean([-5, 1e6], 2), [-5, 1e6], rtol=1e-8)


def test_a_given_quantile_function_is_used():
    family = wrap(stats.weibull_min, "pdf", "sf", "ppf")
    assert_allclose(family.inverse_cumulative_hazard([0.25, 100], 2, 1), [0.5, 10])


@pytest.mark.parametrize(
    ("dist", "shapes"),
    [
        (stats.weibull_min, [0.1, 1, 200]),
        (stats.lognorm, [0.01, 1, 6]),
        (stats.lomax, [0.05, 0.5, 1, 1.05, 3]),
        (stats.pareto, [0.9, 1.5]),
        (stats.powerlaw, [0.5, 3]),
    ],
    ids=lambda x: getattr(x, "name", ""),
)
def test_numerical_mean(dist, shapes):
    family = wrap(dist, "pdf", "cdf")
    assert_allclose(family.mean(shapes, 1e-9), dist.mean(shapes, scale=1e-9), rtol=1e-6)


def test_plain_names_get_roles():
    family = wrap(stats.norm, "pdf", "cdf", names=("mu", "rate", "k"))
    described = [(p.role, p.lower) for p in family.parameters]
    assert described == [("location", -np.inf), ("scale", 0), ("shape", 0)]


def test_a_rate_starts_at_the_reciprocal_of_time():
    class Decay(Family):
        parameters = "rate"

        @staticmethod
        def pdf(t, rate):
            return rate * np.exp(-rate * t)

        @staticmethod
        def sf(t, rate):
            return np.exp(-rate * t)

    (rate,) = Decay().start(np.log([1e6]), np.ones(1))[0]
    assert_allclose(rate, np.log(2) / 1e6)


def test_a_declared_start_comes_first():
    family = wrap(stats.gamma, "pdf", "cdf", names=(Parameter("k", start=7), "scale"))
    assert family.start(np.zeros(1), np.ones(1))[0][0] == 7


def test_a_subclass_can_add_a_parameter_to_its_parent():
    class Exponentiated(Gompertz):
        parameters = ("power", "shape", "scale")

        def pdf(self, t, power, *rest):
            return power * super().cdf(t, *rest) ** (power - 1) * super().pdf(t, *rest)

        def cdf(self, t, power, *rest):
            return super().cdf(t, *rest) ** power

    assert_allclose(Exponentiated().ppf(0.25, 2, 0.3, 1), stats.gompertz.median(0.3))


def test_incomplete_families_are_refused():
    with pytest.raises(TypeError, match="has no density"):
        wrap(stats.gamma, "cdf")
    with pytest.raises(TypeError, match="has no distribution function"):
        wrap(stats.gamma, "pdf")
    with pytest.raises(TypeError, match="declares no parameters"):
        get_family(wrap(stats.gamma, "pdf", "cdf", names=()))
    with pytest.raises(ValueError, match="different names"):
        wrap(stats.gamma, "pdf", "cdf", names=("a", "a"))


def test_parameter_values_in_the_wrong_place():
    with pytest.raises(TypeError, match="fixed="):
        Weibull(shape=2)
    with pytest.raises(TypeError, match=r"each of \(shape, scale\)"):
        Weibull().sf(1, 2)


@pytest.mark.parametrize(
    "arguments", [{"name": 3}, {"role": "size"}, {"lower": 2, "upper": 1}, {"start": 0}]
)
def test_bad_parameters(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        Parameter(**{"name": "k", **arguments})


def test_a_formula_for_one_number_at_a_time_gets_a_hint():
    class Scalar(Gompertz):
        def pdf(self, t, shape, scale):
            return math.exp(-t)

    with pytest.raises(TypeError, match="Write it with NumPy functions"):
        Scalar().logpdf([1, 2], 1, 1)


class LostConstant(Gompertz):
    def pdf(self, t, shape, scale):
        return scale * super().pdf(t, shape, scale)


class SurvivalForCdf(Gompertz):
    def cdf(self, t, shape, scale):
        return 1 - super().cdf(t, shape, scale)


class TooMuchMass(Gompertz):
    def pdf(self, t, shape, scale):
        return 1.1 * super().pdf(t, shape, scale)

    def cdf(self, t, shape, scale):
        return 1.1 * super().cdf(t, shape, scale)


class WrongGradient(Gompertz):
    def derivatives(self, t, failed, withdrawn, *params):
        value = (failed * self.logpdf(t, *params) + withdrawn * self.logsf(t, *params)).sum(-1)
        return value, np.ones((len(t), 2)), np.ones((len(t), 2, 2))


class WrongInverse(Frechet):
    def from_location_scale(self, location, scale):
        return scale, np.exp(location)


class NotLinear(Frechet):
    def location_scale(self, shape, scale):
        return scale, 1 / shape

    def from_location_scale(self, location, scale):
        return 1 / scale, location


class FlippedSlope(LargestExtremeValue):
    def derivatives(self, z, failed, withdrawn):
        value, slope, curvature = super().derivatives(z, failed, withdrawn)
        return value, -slope, curvature


class WrongStandard(Frechet):
    standard = FlippedSlope()


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (LostConstant, "density and distribution function disagree"),
        (SurvivalForCdf, "must rise from 0 to 1"),
        (TooMuchMass, "passes 1"),
        (WrongGradient, "the gradient from its derivatives"),
        (WrongInverse, "does not undo"),
        (NotLinear, "not linear"),
        (WrongStandard, "standard distribution"),
    ],
)
def test_contradictions_are_named(family, message):
    with pytest.raises(ValueError, match=message):
        family()._check(0.3, 1.6)


@pytest.mark.parametrize("shape", [0.1, 1, 200])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_sound_families_pass_at_extreme_values(shape, scale):
    for family in (Gompertz(), Frechet(), wrap(stats.gamma, "pdf", "sf")):
        assert family._check(shape, scale) is None
