"""Analytic derivatives against differences taken in high precision, and the Burr limits."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor.families import (
    BurrIII,
    BurrXII,
    Gamma,
    LengthBiasedLogLogistic,
    Logistic,
    LogNormal,
    Weibull,
)
from tests.families.test_formulas import burr3, burr12, gamma, length_biased

STANDARDS = [
    (Logistic.standard, lambda z: z - 2 * mp.log1p(mp.exp(z)), lambda z: -mp.log1p(mp.exp(z))),
    (Weibull.standard, lambda z: z - mp.exp(z), lambda z: -mp.exp(z)),
    (LogNormal.standard, lambda z: mp.log(mp.npdf(z)), lambda z: mp.log(mp.ncdf(-z))),
]


@pytest.mark.parametrize(("standard", "logpdf", "logsf"), STANDARDS)
@pytest.mark.parametrize(("failed", "withdrawn"), [(1, 0), (0, 1), (2, 5)])
def test_standard_derivatives(standard, logpdf, logsf, failed, withdrawn):
    z = np.array([-600, -30, -2, 0, 0.7, 8, 49, 51, 600.0])
    with mp.workdps(40):
        rows = [mp.diffs(lambda z: failed * logpdf(z) + withdrawn * logsf(z), x, 2) for x in z]
        expected = np.array([list(row) for row in rows], dtype=float).T
    counts = np.full(9, failed), np.full(9, withdrawn)
    assert_allclose(standard.derivatives(z, *counts), expected, rtol=1e-9, atol=1e-14)
    assert_allclose(standard.log_terms(z, *counts), expected[0], rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("standard", [case[0] for case in STANDARDS])
def test_far_rows_stay_finite_and_empty_rows_add_nothing(standard):
    z = np.tile([-1e8, -800, 700, 800, 1e8], (2, 1))
    counts = np.array([[0.0], [1e7]])
    for terms in (*standard.derivatives(z, counts, counts), standard.log_terms(z, counts, counts)):
        assert np.all(terms[0] == 0)
        assert np.all(np.isfinite(terms[1]))


BURR_VALUES = [(2, 0.7, 1.5), (0.2, 40, 900), (400, 0.003, 1.1)]


# Without a power, the survival function's derivatives in the shape are differences.
@pytest.mark.parametrize(
    ("family", "exact", "params", "rtol"),
    [
        *[(BurrXII(), burr12, params, 1e-8) for params in BURR_VALUES],
        *[(BurrIII(), burr3, params, 1e-8) for params in BURR_VALUES],
        *[(Gamma(), gamma, params, 1e-5) for params in [(0.1, 20), (2.5, 1), (200, 0.01)]],
        *[(LengthBiasedLogLogistic(), length_biased, (k, 1.3), 1e-5) for k in (1.1, 3.2, 200)],
    ],
)
def test_family_derivatives(family, exact, params, rtol):
    lower = [p.lower for p in family.parameters]
    t, failed, withdrawn = [0.05, 0.9, 1.4, 3, 60], [1, 0, 2, 0, 1], [2, 3, 0, 0, 4]

    def log_likelihood(*u):
        *shapes, scale = (bound + mp.exp(x) for bound, x in zip(lower, u, strict=True))
        rows = (exact(x / scale, *shapes) for x in t)
        return sum(
            f * mp.log(pdf / scale) + w * mp.log(sf)
            for (pdf, sf, _), f, w in zip(rows, failed, withdrawn, strict=True)
        )

    def derivative(orders):
        u = np.log(np.subtract(params, lower)).tolist()
        return float(mp.diff(log_likelihood, u, orders.tolist()))

    data = np.array([[t], [failed], [withdrawn]], dtype=float)
    value, gradient, hessian = family.derivatives(*data, *np.reshape(params, (-1, 1, 1)))
    axes = np.eye(len(params), dtype=int)
    with mp.workdps(30):
        assert_allclose(value[0], derivative(0 * axes[0]), rtol=1e-11)
        assert_allclose(gradient[0], [derivative(a) for a in axes], rtol=rtol / 10)
        expected = [[derivative(a + b) for a in axes] for b in axes]
    assert_allclose(hessian[0], expected, rtol=rtol, atol=1e-9)


@pytest.mark.parametrize(
    ("family", "params", "name", "limit"),
    [
        (BurrXII(), (2, 1e8, 1e4), "Weibull", stats.weibull_min(2)),
        (BurrXII(), (2e10, 1e-10, 1), "Pareto", stats.pareto(2)),
        (BurrIII(), (2, 1e8, 1e-4), "Fréchet", stats.invweibull(2)),
        (BurrIII(), (2e10, 1e-10, 1), "power function", stats.powerlaw(2)),
    ],
)
def test_burr_limit_names_the_distribution_it_is_near(family, params, name, limit):
    t = limit.ppf([0.1, 0.5, 0.9])
    assert_allclose(family.logpdf(t, *params), limit.logpdf(t), atol=1e-7)
    assert f"toward the {name} distribution" in family.limit(*params)
    assert family.limit(2, 1, 1) is None
