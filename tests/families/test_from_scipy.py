import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor.families import Gamma, from_scipy


@pytest.mark.parametrize(
    ("dist", "params", "names"),
    [
        (stats.exponweib, (2, 1.5, 3), ["a", "c", "scale"]),
        (stats.invgauss, (0.5, 3), ["mu", "scale"]),
        (stats.rayleigh, (3,), ["scale"]),
        (stats.genpareto, (-0.3, 3), ["c", "scale"]),
        (stats.gumbel_r, (-4, 3), ["loc", "scale"]),
        (stats.t, (5, 1, 3), ["df", "loc", "scale"]),
        (stats.exponnorm, (2, 1, 3), ["K", "loc", "scale"]),
    ],
    ids=lambda x: getattr(x, "name", ""),
)
def test_matches_the_frozen_distribution(dist, params, names):
    family, frozen = from_scipy(dist), dist(*params[:-1], scale=params[-1])
    assert [p.name for p in family.parameters] == names
    assert family.positive == ("loc" not in names)
    p = np.array([1e-5, 0.2, 0.7, 0.999])
    t = family.ppf(p, *params)
    assert_allclose(frozen.cdf(t), p, rtol=1e-8)
    assert_allclose(family.logsf(t, *params), np.log1p(-p), rtol=1e-8)
    assert_allclose(family.logpdf(t, *params), frozen.logpdf(t))
    assert_allclose(family.mean(*params), frozen.mean(), rtol=1e-7)


def test_shape_bounds_come_from_scipy():
    shapes = [from_scipy(d).parameters[0] for d in (stats.fisk, stats.genpareto, stats.triang)]
    assert [(p.lower, p.upper) for p in shapes] == [(0, np.inf), (-np.inf, np.inf), (0, 1)]
    assert from_scipy(stats.invgauss).parameters[0].role == "shape"


def test_tails_go_on_where_scipy_underflows():
    t = np.array([1e-200, 900, 1e5])
    for method in ("logsf", "logcdf"):
        actual, expected = (getattr(f, method)(t, 3, 1) for f in (from_scipy(stats.gamma), Gamma()))
        assert_allclose(actual, expected, rtol=1e-9)


def test_means_that_do_not_exist():
    assert from_scipy(stats.invweibull).mean(0.4, 1) == np.inf
    assert from_scipy(stats.cauchy).mean(0, 1) == np.inf


def test_a_users_scipy_distribution_is_checked():
    class Slipped(stats.rv_continuous):
        def _pdf(self, x, k):
            return np.exp(-k * x)

        def _cdf(self, x, k):
            return -np.expm1(-k * x)

    family = from_scipy(Slipped(a=0, name="slipped"))
    assert_allclose(family.ppf(0.5, 2, 1), np.log(2) / 2)
    with pytest.raises(ValueError, match="disagree"):
        family._check(2, 1)


@pytest.mark.parametrize(
    ("dist", "message"),
    [
        (stats.gamma(2), r"Pass stats\.gamma itself"),
        (stats.poisson, "discrete"),
        (stats.poisson(2), "discrete"),
        (stats.erlang, "whole number"),
        ("gamma", "rv_continuous"),
    ],
)
def test_refusals(dist, message):
    with pytest.raises(TypeError, match=message):
        from_scipy(dist)


def test_quantiles_of_a_distribution_function_that_is_a_numerical_integral():
    family = from_scipy(stats.geninvgauss)
    assert_allclose(family.ppf(0.6, 2.3, 1.5, 2), stats.geninvgauss.ppf(0.6, 2.3, 1.5, scale=2))
