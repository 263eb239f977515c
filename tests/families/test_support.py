"""Families whose lifetimes have a bounded range."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

from skcensor import JointModel, LifetimeModel, life_table
from skcensor.exceptions import DataError
from skcensor.families import Family, check_family, from_scipy
from skcensor.quantities import Quantile, Survival
from skcensor.schemes import TypeII
from tests.families.catalogue import Kumaraswamy


class Plain(Family):
    """As a paper prints it: with no care for the tails or the ends."""

    parameters = ("a", "b")
    support = (0, 1)

    def pdf(self, t, a, b):
        return a * b * t ** (a - 1) * (1 - t**a) ** (b - 1)

    def cdf(self, t, a, b):
        return 1 - (1 - t**a) ** b


def quantile(p, a, b):
    return (1 - (1 - p) ** (1 / b)) ** (1 / a)


@pytest.mark.parametrize("family", [Kumaraswamy(), Plain()], ids=repr)
@pytest.mark.parametrize(("a", "b"), [(2, 3), (2, 2), (0.5, 0.5), (5, 0.1)])
def test_limits_quantiles_and_mean(family, a, b):
    t, p = [-1, 0, 1, 1.5, np.inf], np.array([0, 0.1, 0.9, 1])
    assert_array_equal(family.sf(t, a, b), [1, 1, 0, 0, 0])
    assert_array_equal(family.cdf(t, a, b), [0, 0, 1, 1, 1])
    assert_array_equal(family.pdf([-1, 1.5], a, b), 0)
    assert_allclose(family.ppf(p, a, b), quantile(p, a, b), rtol=1e-10)
    assert_allclose(family.mean(a, b), b * special.beta(1 + 1 / a, b), rtol=1e-9)
    assert family._check(a, b) is None


@pytest.mark.parametrize("family", [Kumaraswamy(), Plain()], ids=repr)
@pytest.mark.parametrize(("a", "b"), [(2, 2), (0.5, 0.4), (8, 300)])
def test_the_fit_solves_the_likelihood_equations(family, a, b):
    t = np.sort(quantile(np.random.default_rng(0).random(40), a, b))[:30]
    weight = np.r_[np.ones(29), 11]

    def best_b(a):
        return -30 / (weight @ np.log1p(-(t**a)))

    def score(a):
        return 30 / a + np.log(t) @ (1 - (best_b(a) * weight - 1) * t**a / (1 - t**a))

    root = optimize.brentq(score, a / 4, a * 4)
    model = LifetimeModel(family).fit(t, TypeII(30, n_units=40))
    assert_allclose(model.params_, [root, best_b(root)], rtol=1e-5)
    assert_array_equal(model.predict_survival([1, 1.2]), 0)


def test_the_support_and_positive_follow_each_other():
    class Signed(Plain):
        support = (-1, 1)

    class Whole(Plain):
        positive = False

    assert (Signed.positive, Whole.support, Family.support) == (
        False,
        (-np.inf, np.inf),
        (0, np.inf),
    )


@pytest.mark.parametrize("support", [(1, 0), 1, (0, 1, 2), (0, None), (0, np.nan)])
def test_a_bad_support_is_refused(support):
    with pytest.raises(ValueError, match=r"support = \(0, 1\)"):
        type("Bad", (Plain,), {"support": support})


def test_an_undeclared_range_gets_the_hint():
    class Undeclared(Plain):
        support = (0, np.inf)

    with pytest.raises(ValueError, match=r"support = \(0, 1\)"):
        Undeclared()._check(2, 3)
    with pytest.raises(ValueError, match=r"support = \(0, 1\)"):
        check_family(Undeclared(), [2, 2.5])


def test_from_scipy_reads_the_support():
    supports = [from_scipy(d).support for d in (stats.beta, stats.pareto, stats.norm)]
    assert supports == [(0, 1), (1, np.inf), (-np.inf, np.inf)]
    assert_array_equal(from_scipy(stats.beta).ppf([0, 1], 2, 3, 5), [0, 5])
    assert_array_equal(from_scipy(stats.beta).sf([1, 6], 1, 1, 2), [0.5, 0])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [0.2, 0.5, 1.5]}, "a failure at 1.5"),
        ({"time": [0.2, 0.5, 1]}, "a failure at 1,"),
        ({"time": [0.2, 0.5, 1], "event": [1, 1, 0]}, "a survivor at 1,"),
        ({"time": [0.2, 0.5, 3], "lower": [0, 0.3, 2]}, "a failure after 2"),
    ],
)
def test_data_outside_the_range_are_refused(columns, message):
    for model, group in [(LifetimeModel, None), (JointModel, list("aab"))]:
        with pytest.raises(DataError, match=f"{message}.*between 0 and 1"):
            model(Kumaraswamy()).fit(life_table(**columns, group=group))


def test_an_interval_may_reach_past_the_end():
    past, up_to = (
        LifetimeModel(Kumaraswamy()).fit(life_table(time=[0.2, 0.5, end], lower=[0.1, 0.3, 0.8]))
        for end in (2, 1)
    )
    assert_allclose(past.params_, up_to.params_)


def test_scipys_range_binds_once_its_scale_is_held():
    model, t = LifetimeModel(stats.beta, fixed={"scale": 1}), quantile(np.arange(1, 9) / 9, 2, 3)
    assert_allclose(model.fit(t).params_, stats.beta.fit(t, floc=0, fscale=1)[:2], rtol=1e-5)
    with pytest.raises(DataError, match="between 0 and 1"):
        model.fit(2 * t)


def test_limits_keep_within_the_range():
    model = LifetimeModel(Kumaraswamy()).fit(quantile(np.arange(1, 7) / 7, 2, 2))
    found = model.conf_int([Quantile(0.999), Survival(1.2)], method="wald-log")
    assert 0.99 < found["upper"].iloc[0] < 1
    assert found.iloc[1, :3].tolist() == [0, 0, 0]
