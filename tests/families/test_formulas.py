"""The built-in formulas against SciPy, and in the tails against mpmath."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from skcensor import families
from skcensor.families._registry import get_family
from tests.families.catalogue import typical_values

SCIPY = {
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "loglogistic-mu-sigma": lambda mu, sigma: stats.fisk(np.pi / sigma / 3**0.5, scale=np.exp(mu)),
    "burr12": lambda shape, power, scale: stats.burr12(shape, power, scale=scale),
    "burr3": lambda shape, power, scale: stats.burr(shape, power, scale=scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "exponential": lambda scale: stats.expon(scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "logistic": stats.logistic,
    "normal": stats.norm,
    "smallest-extreme-value": stats.gumbel_l,
    "inverse-weibull": lambda shape, scale: stats.invweibull(shape, scale=scale),
    "gompertz": lambda shape, scale: stats.gompertz(shape, scale=scale),
    "generalized-exponential": lambda shape, scale: stats.exponweib(shape, 1, scale=scale),
    "generalized-gamma": lambda mu, sigma, shape: stats.gengamma(
        shape**-2, shape / sigma, scale=np.exp(mu) * (shape**2) ** (sigma / shape)
    ),
}


@pytest.mark.parametrize("name", SCIPY)
def test_against_scipy(name):
    family, values = get_family(name), typical_values(name)
    reference, p = SCIPY[name](**values), np.linspace(0.01, 0.99, 15)
    t = reference.ppf(p)
    assert_allclose(family.ppf(p, *values.values()), t, rtol=1e-11)
    # SciPy integrates these two means numerically.
    rtol = 1e-8 if name in ("gompertz", "generalized-exponential") else 1e-11
    assert_allclose(family.mean(*values.values()), reference.mean(), rtol=rtol)
    for method in ("logpdf", "pdf", "logsf", "sf", "logcdf", "cdf"):
        actual = getattr(family, method)(t, *values.values())
        assert_allclose(actual, getattr(reference, method)(t), rtol=1e-11)


def test_length_biased_is_the_log_logistic_weighted_by_time():
    family, parent = families.LengthBiasedLogLogistic(), stats.fisk(3.2, scale=1.5)
    t = np.geomspace(0.01, 100, 9)
    assert_allclose(family.pdf(t, 3.2, 1.5), t * parent.pdf(t) / parent.mean(), rtol=1e-11)
    assert family.sf(2, 3.2, 1.5) == pytest.approx(0.499371886051, abs=1e-12)


# Each gives the density, S and F at unit scale, each by a formula that does not cancel.
def burr12(x, k, power=1):
    h = power * mp.log1p(x**k)
    return k * power * x ** (k - 1) * (1 + x**k) ** (-power - 1), mp.exp(-h), -mp.expm1(-h)


def burr3(x, k, power):
    pdf, sf, cdf = burr12(1 / x, k, power)
    return pdf / x**2, cdf, sf


def weibull(x, k):
    return k * x ** (k - 1) * mp.exp(-(x**k)), mp.exp(-(x**k)), -mp.expm1(-(x**k))


def gamma(x, k):
    tails = (mp.gammainc(k, *ends, regularized=True) for ends in [(x, mp.inf), (0, x)])
    return x ** (k - 1) * mp.exp(-x) / mp.gamma(k), *tails


def lognormal(x, k):
    z = k * mp.log(x)
    return k * mp.npdf(z) / x, mp.ncdf(-z), mp.ncdf(z)


def length_biased(x, k):
    a, b = 1 + 1 / k, 1 - 1 / k
    tail = mp.betainc(*((a, b) if x < 1 else (b, a)), 0, 1 / (1 + max(x, 1 / x) ** k), True)
    tails = (1 - tail, tail) if x < 1 else (tail, 1 - tail)
    return x * burr12(x, k)[0] * mp.sinc(mp.pi / k), *tails


SHAPES = (0.1, 1.0, 3.5, 200.0)
TAIL_CASES = [
    *[("loglogistic", burr12, (k,)) for k in SHAPES],
    *[("burr12", burr12, (k, power)) for k in SHAPES for power in (0.01, 30.0)],
    *[("burr3", burr3, (k, power)) for k in SHAPES for power in (0.01, 30.0)],
    *[("weibull", weibull, (k,)) for k in SHAPES],
    *[("gamma", gamma, (k,)) for k in (*SHAPES, 5000.0)],
    *[("lognormal", lognormal, (k,)) for k in SHAPES],
    *[("length-biased-loglogistic", length_biased, (k,)) for k in (1.01, 1.5, 3.5, 200.0)],
]


@pytest.mark.parametrize(("name", "exact", "shapes"), TAIL_CASES)
def test_tails_keep_their_relative_accuracy(name, exact, shapes):
    family = get_family(name)
    t = np.array([1e-18, 1e-9, 1e-3, 0.3, 0.97, 1.1, 4, 30, 190, 800, 2600, 9e3, 1e9, 1e18])
    if name == "weibull":
        t = t[shapes[0] * np.log(t) < 700]
    params = (0, 1 / shapes[0]) if name == "lognormal" else (*shapes, 1)
    expected = []
    with mp.workdps(40):
        for x in t:
            pdf, sf, cdf = exact(mp.mpf(x), *map(mp.mpf, shapes))
            logs = (mp.log(a) if a < 0.5 else mp.log1p(-b) for a, b in [(sf, cdf), (cdf, sf)])
            expected.append([float(value) for value in (mp.log(pdf), *logs)])
    logpdf, logsf, logcdf = np.transpose(expected)
    assert_allclose(family.logpdf(t, *params), logpdf, rtol=1e-11, atol=1e-11)
    assert_allclose(family.logsf(t, *params), logsf, rtol=1e-10, atol=1e-300)
    assert_allclose(family.logcdf(t, *params), logcdf, rtol=1e-10, atol=1e-300)
    usable = logsf < -1e-300
    found = family.inverse_cumulative_hazard(-logsf[usable], *params)
    assert_allclose(found, t[usable], rtol=1e-9)


@pytest.mark.parametrize("q", [-6, -0.4, -0.011, -0.009, 0.004, 0.0099, 0.05, 1.7, 6])
def test_generalized_gamma_on_both_sides_of_the_lognormal(q):
    family, w = families.GeneralizedGamma(), np.array([-30, -4, -0.3, 0.001, 1, 6, 30])
    w = w[q * w < 8]
    with mp.workdps(30):
        k = 1 / mp.mpf(q) ** 2
        constant = mp.log(abs(q)) + k * mp.log(k) - mp.loggamma(k)
        logs = [float(constant + k * (q * mp.mpf(x) - mp.exp(q * mp.mpf(x)))) for x in w]
        mean = mp.gamma(k + 0.1 / mp.mpf(q)) / mp.gamma(k) / k ** (0.1 / mp.mpf(q))
    assert_allclose(family.logpdf(np.exp(w), 0, 1, q) + w, logs, rtol=1e-10)

    def relative_density(distance, x, side):
        step = q * side * distance
        return np.exp((step - np.exp(q * x) * np.expm1(min(step, 99))) / q**2)

    for x, log_density in zip(w, logs, strict=True):
        side, tail = (1, family.logsf) if x > 0 else (-1, family.logcdf)
        area = integrate.quad(relative_density, 0, np.inf, (x, side), epsabs=0, epsrel=1e-10)[0]
        assert_allclose(tail(np.exp(x), 0, 1, q), log_density + np.log(area), rtol=1e-9)
    assert_allclose(family.mean(0, 0.1, q), float(mean), rtol=1e-12)
    assert families.check_family(family, [0, 0.1, q]) is None


@pytest.mark.parametrize(("q", "name"), [(0, "lognormal"), (1, "weibull"), (-1, "inverse-weibull")])
def test_generalized_gamma_holds_the_simpler_families(q, name):
    family, simpler, t = families.GeneralizedGamma(), get_family(name), np.array([0.2, 2, 9])
    params = simpler.from_location_scale(0.7, 0.4)
    for method, args in [("logpdf", [t]), ("logsf", [t]), ("ppf", [t / 10]), ("mean", [])]:
        found = getattr(family, method)(*args, 0.7, 0.4, q)
        assert_allclose(found, getattr(simpler, method)(*args, *params), rtol=1e-11)


@pytest.mark.parametrize("name", [n for n in SCIPY if {"shape", "scale"} <= {*typical_values(n)}])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(name, unit):
    family, (*shapes, scale) = get_family(name), typical_values(name).values()
    t = np.array([0.01, 2, 50])
    assert_allclose(
        family.logpdf(t * unit, *shapes, scale * unit) + np.log(unit),
        family.logpdf(t, *shapes, scale),
        rtol=1e-11,
    )


@pytest.mark.parametrize(
    ("name", "others"),
    [("weibull", ()), ("gamma", ()), ("loglogistic", ()), ("burr12", (1,)), ("burr3", (1,))],
)
def test_density_at_zero_depends_on_the_shape(name, others):
    assert_allclose(get_family(name).pdf(0, [0.5, 1, 2], *others, 4), [np.inf, 0.25, 0])


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("loglogistic", ([0.4, 1, 1.01], 1)),
        ("loglogistic-mu-sigma", (0, [5, 1.82, 1.81])),
        ("length-biased-loglogistic", ([1.1, 2, 2.01], 1)),
        ("burr12", (2, [0.1, 0.5, 0.51], 1)),
        ("burr3", ([0.4, 1, 1.01], 3, 1)),
        ("inverse-weibull", ([0.4, 1, 1.01], 1)),
        ("generalized-gamma", (0, 1, [-3, -1, -0.9])),
    ],
)
def test_a_mean_that_does_not_exist_is_infinite(name, params):
    family = get_family(name)
    mean = family.mean(*params)
    assert_array_equal(np.isposinf(mean), [True, True, False])
    assert_allclose(families.Family.mean(family, *params), mean, rtol=1e-5)


def test_unknown_parameterization():
    with pytest.raises(ValueError, match="shape-scale, mu-sigma"):
        families.LogLogistic("mu")
