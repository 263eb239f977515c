"""Acceptance plans and replacement ages, against published values, SciPy and simulation."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from skcensor import JointModel, LifetimeModel, MixtureModel, RegressionModel
from skcensor.exceptions import DataError
from skcensor.study import acceptance_plan, optimal_replacement

KNOWN = LifetimeModel("weibull", fixed={"shape": 2})
PUMP = {"shape": 2.5, "scale": 1000}


def test_the_published_acceptance_plan():
    plan = pickle.loads(pickle.dumps(acceptance_plan("weibull", 0.99, 0.94, 1000)))
    assert (plan.n_units, plan.n_failures, plan.test_time) == (110, 3, 1000)
    assert plan.producer_risk == pytest.approx(stats.binom.sf(3, 110, 0.01))
    assert plan.consumer_risk == pytest.approx(stats.binom.cdf(3, 110, 0.06))
    assert plan.chance_to_pass([0, 0.9, 1]) == pytest.approx([0, stats.binom.cdf(3, 110, 0.1), 1])


@pytest.mark.parametrize(("good", "bad", "time"), [(0.9, 0.7, 1), (0.99, 0.9, 2), (0.6, 0.3, 0.5)])
def test_no_smaller_test_holds_both_risks(good, bad, time):
    plan = acceptance_plan(
        KNOWN, good, bad, 1, producer_risk=0.1, consumer_risk=0.05, test_time=time
    )
    n, c = np.mgrid[1:200, :60]
    of_good, of_bad = (stats.binom.cdf(c, n, 1 - r ** (time**2)) for r in (good, bad))
    holds = (of_good >= 0.9) & (of_bad <= 0.05)
    assert (plan.n_units, plan.n_failures) == (n[holds][0], c[holds][0])


@pytest.mark.parametrize("reliability", [0.99, 0.97, 0.94])
def test_lots_pass_as_often_as_promised(reliability):
    plan = acceptance_plan(KNOWN, 0.99, 0.94, 1000, test_time=2000)
    scale = 1000 / np.sqrt(-np.log(reliability))
    lives = scale * np.random.default_rng(0).weibull(2, (10_000, plan.n_units))
    passed, chance = (
        (lives <= 2000).sum(axis=1) <= plan.n_failures,
        plan.chance_to_pass(reliability),
    )
    # Four Monte Carlo standard errors.
    assert passed.mean() == pytest.approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / 10_000))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"good": 0.01, "bad": 0.06}, "shares that survive"),
        ({"good": 99}, "between 0 and 1"),
        ({"consumer_risk": 0.9}, "at most 0.5"),
        ({"test_time": 2}, "shape of the weibull family must be known"),
        ({"bad": 0.98999}, "tell those apart"),
    ],
)
def test_bad_acceptance_plans(change, message):
    with pytest.raises(DataError, match=message):
        acceptance_plan("weibull", **{"good": 0.99, "bad": 0.94, "at": 1} | change)


def test_the_curve_takes_no_percentages():
    with pytest.raises(DataError, match=r"write 0\.9"):
        acceptance_plan("weibull", 0.99, 0.94, 1).chance_to_pass(95)


def test_the_published_replacement_age():
    best = optimal_replacement("weibull", 1, 5, truth=PUMP)
    assert best.age == pytest.approx(493.047, abs=5e-4)
    assert best.cost_rate == pytest.approx(0.00346204, abs=5e-9)
    assert best.run_to_failure_rate == pytest.approx(5 / stats.weibull_min.mean(2.5, scale=1000))
    assert str(best).startswith(
        "Replace at age 493. That costs 0.003462 per unit of time, 38.6% less"
    )
    assert best.cost_curve().min() == pytest.approx(best.cost_rate, rel=1e-4)
    lives = 1000 * np.random.default_rng(0).weibull(2.5, 100_000)
    cost, length = np.where(lives < best.age, 5, 1), np.minimum(lives, best.age)
    error = (cost - best.cost_rate * length).std() / length.mean() / np.sqrt(len(lives))
    # Four Monte Carlo standard errors of the ratio.
    assert cost.sum() / length.sum() == pytest.approx(best.cost_rate, abs=4 * error)


def two_peaks(weight):
    truth = {"shape[a]": 8, "shape[b]": 8, "scale[a]": 2, "scale[b]": 10, "weight[a]": weight}
    early, late = (stats.weibull_min(8, scale=x).sf for x in (2, 10))
    return MixtureModel("weibull"), truth, lambda t: weight * early(t) + (1 - weight) * late(t)


@pytest.mark.parametrize(
    ("model", "truth", "survival"),
    [
        ("lognormal", {"mu": 2, "sigma": 0.5}, stats.lognorm(0.5, scale=np.exp(2)).sf),
        ("normal", {"loc": 10, "scale": 4}, stats.norm(10, 4).sf),
        ("shifted-weibull", {"shape": 1, "scale": 5, "threshold": 3}, stats.expon(3, 5).sf),
        two_peaks(0.1),
        two_peaks(0.7),
    ],
)
def test_the_lowest_dip_of_the_cost_curve(model, truth, survival):
    best, ages = optimal_replacement(model, 1, 10, truth=truth), np.linspace(0, 20, 40_001)
    rates = (10 - 9 * survival(ages[1:])) / cumulative_trapezoid(survival(ages), ages)
    assert best.age == pytest.approx(ages[1 + rates.argmin()], abs=1e-3)
    np.testing.assert_allclose(best.cost_curve(ages[1::400]), rates[::400], rtol=1e-6)


@pytest.mark.parametrize(
    ("family", "truth", "cost", "why"),
    [
        ("weibull", {"shape": 1, "scale": 9}, 1000, "hazard does not rise"),
        ("weibull", {"shape": 0.7, "scale": 9}, 5, "hazard does not rise"),
        ("lognormal", {"mu": 0, "sigma": 1.5}, 5, "hazard does not rise"),
        ("limited-weibull", {**PUMP, "fraction": 0.3}, 5, "hazard does not rise"),
        ("weibull", PUMP, 1, "a failure costs no more"),
    ],
)
def test_no_replacement_pays(family, truth, cost, why):
    best = optimal_replacement(family, 1, cost, truth=truth)
    assert (best.age, best.saving, best.cost_rate) == (np.inf, 0, best.run_to_failure_rate)
    assert str(best).startswith("No replacement pays") and why in str(best)
    assert (best.cost_curve() >= best.cost_rate).all()


def test_replacement_of_fitted_models():
    times = [3.0, 4.1, 5.2, 6.3, 7.4]
    table = {"time": [*times, *(2 * t for t in times)]}
    age = optimal_replacement(LifetimeModel("weibull").fit(times), 1, 5).age
    joint = JointModel("weibull").fit(table | {"group": ["a"] * 5 + ["b"] * 5})
    stressed = RegressionModel("weibull", {"v": "log"}, use=1).fit(table | {"v": [2] * 5 + [1] * 5})
    for model, which, factor in [
        (joint, {"group": "b"}, 2),
        (stressed, {}, 2),
        (stressed, {"at": 2}, 1),
    ]:
        assert optimal_replacement(model, 1, 5, **which).age == pytest.approx(
            factor * age, rel=1e-5
        )
    with pytest.raises(DataError, match="Pick one with group="):
        optimal_replacement(joint, 1, 5)
    with pytest.raises(DataError, match="Fit the model first"):
        optimal_replacement("weibull", 1, 5)
    with pytest.raises(DataError, match="planned_cost must be a positive"):
        optimal_replacement(stressed, 0, 5)
