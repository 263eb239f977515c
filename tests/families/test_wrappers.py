"""The formulas of LimitedFailure and Shifted, and their names."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcensor import life_table
from skcensor._numerics import differences
from skcensor.families import LimitedFailure, Shifted, Weibull, check_family
from skcensor.families._registry import get_family
from skcensor.likelihoods._likelihood import Likelihood
from tests.families.catalogue import typical_values
from tests.families.test_user_families import LostConstant
from tests.likelihoods.trees import populations


def test_shifted_is_scipys_loc():
    family, params, frozen = Shifted("gamma"), (2.5, 3, 100), stats.gamma(2.5, 100, 3)
    t, p = np.array([0, 99, 100, 101, 140, np.inf]), np.array([0, 0.2, 0.999, 1])
    for method in ("sf", "cdf", "logsf", "logcdf"):
        assert_allclose(getattr(family, method)(t, *params), getattr(frozen, method)(t))
    assert_allclose(family.pdf(t[:-1], *params), frozen.pdf(t[:-1]))
    assert_allclose(family.ppf(p, *params), frozen.ppf(p))
    assert family.mean(*params) == frozen.mean()


def test_limited_failure_levels_off():
    family, params, frozen = LimitedFailure("weibull"), (2, 3, 0.25), stats.weibull_min(2, 0, 3)
    t = np.array([0, 1e-9, 2, 50, np.inf])
    assert_allclose(family.cdf(t, *params), 0.25 * frozen.cdf(t))
    assert_allclose(family.logsf(t, *params), np.log1p(-0.25 * frozen.cdf(t)))
    assert_allclose(family.pdf(t[:-1], *params), 0.25 * frozen.pdf(t[:-1]))
    assert_allclose(family.ppf([0, 0.1, 0.3, 1], *params), frozen.ppf([0, 0.4, 1, 1]))
    assert_array_equal(family.mean(2, 3, [0.999, 1]), [np.inf, Weibull().mean(2, 3)])


def test_a_fraction_of_one_keeps_the_far_tail():
    family = LimitedFailure("weibull")
    assert_allclose(family.logsf([3, 300], 2, 3, 1), [-1, -1e4])
    assert_allclose(family.inverse_cumulative_hazard(1e4, 2, 3, 1), 300)


@pytest.mark.parametrize(
    "name",
    [
        *(f"shifted-{name}" for name in ("weibull", "exponential", "loglogistic-mu-sigma")),
        *(f"limited-{name}" for name in ("weibull", "lognormal", "normal", "inverse-weibull")),
    ],
)
def test_derivatives_match_differences(name):
    family, rng = get_family(name), np.random.default_rng(0)
    params = [*typical_values(family.family.name).values(), 0.6]
    life = family.ppf(0.55 * rng.random(30), *params) + 0.1
    # One unit leaves before the threshold.
    table = life_table(time=[0.2, *life], event=[False, *(rng.random(30) < 0.7)])
    structure = populations(family)
    likelihood = Likelihood(structure, structure.sample_of(table))
    u = structure.space.unconstrained(np.array(params)) + 0.01 * rng.normal(size=(3, len(params)))
    numerical = differences(likelihood.value, u, likelihood.step_sizes(u))
    for found, expected in zip(likelihood.derivatives(u), numerical, strict=True):
        assert_allclose(found, expected, rtol=1e-5, atol=1e-3)


def test_names_lead_back():
    both = get_family("limited-shifted-weibull")
    assert both == LimitedFailure(Shifted(Weibull))
    assert hash(both) == hash(LimitedFailure("shifted-weibull"))
    assert both != Shifted("limited-weibull")
    assert repr(both) == "LimitedFailure(family=Shifted(family=Weibull()))"
    assert [p.name for p in both.parameters] == ["shape", "scale", "threshold", "fraction"]
    assert get_family("shifted-scipy:fisk").name == "shifted-scipy:fisk"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("shifted-normal", "whole line"),
        ("limited-limited-weibull", "already has a parameter 'fraction'"),
        ("shifted-weibul", "Did you mean 'weibull'"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(ValueError, match=message):
        get_family(name)


def test_the_wrapped_formulas_are_checked():
    assert check_family("limited-shifted-gamma") is None
    with pytest.raises(ValueError, match="LostConstant"):
        Shifted(LostConstant())._check(0.3, 1.6, 5)
