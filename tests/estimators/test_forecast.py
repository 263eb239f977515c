"""Forecasts of failures, against exact laws."""

from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, RegressionModel, StepStressModel, life_table
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.schemes import TypeI, TypeII

BEARINGS = Path(__file__).parents[3] / "shared/checks/bearing_cage.csv"


@pytest.mark.skipif(not BEARINGS.exists(), reason="the bearing cage data are not distributed")
def test_bearing_cages():
    model = LifetimeModel("weibull").fit(pd.read_csv(BEARINGS))
    forecast = model.predict_failures([0, 300, np.inf])
    np.testing.assert_allclose(forecast["expected"], [0, 5.0582, 1697], rtol=1e-4)
    assert forecast.iloc[[0, 2], 1:].to_numpy().tolist() == [[0, 0], [1697, 1697]]
    assert forecast.equals(model.predict_failures([0, 300, np.inf]))


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
@pytest.mark.parametrize(
    "ages", [{0: 100, 19: 10}, {0: 900, 5: 400, 12: 60}, dict.fromkeys(np.arange(200) / 20, 2)]
)
def test_with_known_parameters_the_count_is_a_sum_of_binomials(ages, level):
    model = LifetimeModel("weibull", fixed={"shape": 4, "scale": 10}).fit([5.0, 9.0])
    life, age = stats.weibull_min(4, scale=10), np.array(list(ages))
    chances = 1 - life.sf(age + 1.5) / life.sf(age)
    laws = [
        stats.binom.pmf(np.arange(n + 1), n, p) for n, p in zip(ages.values(), chances, strict=True)
    ]
    masses = reduce(np.convolve, laws)
    limits = np.searchsorted(masses.cumsum(), [(1 - level) / 2, (1 + level) / 2])
    found = model.predict_failures(1.5, ages=ages, level=level).iloc[0]
    np.testing.assert_allclose(found, [masses @ np.arange(len(masses)), *limits])


def test_a_bayesian_forecast_is_negative_binomial_when_failures_are_rare():
    # Under the default prior the failure rate is gamma, with the 8 failures and their exposure.
    times = np.arange(1.0, 9)
    model = LifetimeModel("exponential", method="bayes", n_draws=40_000, random_state=0)
    model.fit(times, TypeI(10, n_units=100_000))
    exposure = times.sum() + 10 * (100_000 - 8)
    law = stats.nbinom(8, exposure / (exposure + 20 * (100_000 - 8)))
    found = model.predict_failures(20, level=0.9).iloc[0]
    assert found["expected"] == pytest.approx(law.mean(), rel=0.01)
    assert [found["lower"], found["upper"]] == law.ppf([0.05, 0.95]).tolist()


def test_a_fleet_with_no_failures_has_a_geometric_bound():
    model = LifetimeModel("weibull", fixed={"shape": 2}, method="weibayes")
    found = model.fit([], TypeI(10, n_units=10**6)).predict_failures(20).iloc[0]
    # Tripling the age adds 8 times the exposure so far.
    np.testing.assert_allclose(found, [8, 0, stats.nbinom(1, 1 / 9).ppf(0.975)], rtol=1e-4)


def test_a_huge_fleet_has_the_exact_limits_of_its_failure_rate():
    times = np.arange(1.0, 7)
    model = LifetimeModel("exponential").fit(times, TypeII(6, n_units=50))
    rates = stats.chi2.ppf([0.025, 0.975], 12) / (2 * (times.sum() + 44 * 6))
    found = model.predict_failures(1, ages={0: 10**9}).iloc[0]
    np.testing.assert_allclose(found[["lower", "upper"]], -1e9 * np.expm1(-rates), rtol=0.02)


def test_few_failures_are_forecast_well_before_a_threshold():
    model = LifetimeModel("shifted-weibull", fixed={"shape": 3, "scale": 100})
    model.fit(500 + stats.weibull_min.ppf(np.arange(0.5, 40) / 40, 3, scale=100))
    found = model.predict_failures([300, 600], ages={0: 100})
    assert found.iloc[0].tolist() == [0, 0, 0]
    # The threshold's own uncertainty widens the binomial limits.
    low, high = stats.binom.ppf([0.025, 0.975], 100, found["expected"].iloc[1] / 100)
    assert found["lower"].iloc[1] < low < high < found["upper"].iloc[1]


def test_one_early_failure_still_has_limits():
    ages = np.repeat(np.arange(100.0, 2001, 100), np.arange(161, 8, -8))
    model = LifetimeModel("weibull").fit(life_table(failure_times=[30], suspension_times=ages))
    found = model.predict_failures(3000).iloc[0]
    assert found["lower"] == 0 < found["expected"] < found["upper"] < 10


@pytest.mark.parametrize(("shape", "horizon"), [(0.5, 0.1), (3, 50), (60, 5)])
def test_many_distinct_ages_are_binned_to_the_stated_accuracy(shape, horizon):
    ages = np.random.default_rng(0).uniform(0, 1000, 50_000)
    model = LifetimeModel("weibull", fixed={"shape": shape, "scale": 1000}).fit([500.0, 900.0])
    chances = -np.expm1((ages / 1000) ** shape - ((ages + horizon) / 1000) ** shape)
    found = model.predict_failures(horizon, ages=ages).iloc[0]
    assert found["expected"] == pytest.approx(chances.sum(), rel=1e-4)
    law = stats.norm(chances.sum(), np.sqrt(chances @ (1 - chances)))
    np.testing.assert_allclose(found[["lower", "upper"]], law.ppf([0.025, 0.975]), atol=1.5)


def test_survivors_go_on_as_they_were():
    fixed = {"scale": 10.0, "acceleration": 4.0}
    steps = StepStressModel("exponential", 2, fixed=fixed).fit([1, 3], TypeI(4, n_units=12))
    assert steps.predict_failures(1)["expected"].item() == pytest.approx(10 * -np.expm1(-0.4))
    in_use = steps.predict_failures(1, ages=[4] * 10)["expected"].item()
    assert in_use == pytest.approx(10 * -np.expm1(-0.1))

    table = life_table(
        time=[1, 2, 3, 4], event=[1, 1, 0, 0], count=[1, 1, 5, 7], group=list("ABAB")
    )
    joint = JointModel("exponential", fixed={"scale[A]": 2, "scale[B]": 5}).fit(table)
    each = np.array([5, 7]) * -np.expm1(-1 / np.array([2, 5]))
    fleet = pd.DataFrame({"age": [9, 0], "count": [7, 5], "group": ["B", "A"]})
    for keywords, expected in [
        ({}, each.sum()),
        ({"group": "B"}, each[1]),
        ({"ages": fleet}, each.sum()),
    ]:
        assert joint.predict_failures(1, **keywords)["expected"].item() == pytest.approx(expected)
    assert joint.predict_failures(1, ages=[0]).index.tolist() == [("A", 1), ("B", 1)]


@pytest.mark.parametrize(
    ("horizon", "ages", "words"),
    [
        (-5, [1], "horizon holds -5"),
        (5, [1, -2], "ages holds -2"),
        (5, {1: 2.5}, "count of 2.5"),
        (5, {1: 9e15, 2: 9e15}, "at most 1e"),
        (5, [1e200], "no unit reaches"),
        (5, pd.DataFrame({"hours": [1]}), "column named age"),
        (5, None, "no survivors"),
    ],
)
def test_bad_requests_are_named(horizon, ages, words):
    with pytest.raises(DataError, match=words):
        LifetimeModel("weibull").fit([1, 1.5, 2]).predict_failures(horizon, ages=ages)


def test_a_frame_of_ages_is_read_by_the_columns_that_the_model_has():
    held = {"scale": 100, "coef[stress]": -1}
    steps = StepStressModel("exponential", 5, stresses=[2, 4], relation="log", use=1, fixed=held)
    steps.fit([3, 8])
    fleet = pd.DataFrame({"age": [0, 9], "count": [10, 20]})

    def expected(model, ages):
        return model.predict_failures(10, ages=ages)["expected"].item()

    in_use = 30 * -np.expm1(-0.1)
    with pytest.warns(SkcensorWarning, match="'serial' of ages is not used"):
        assert expected(steps, fleet.assign(serial=["a", "b"])) == pytest.approx(in_use)
    assert expected(steps, pd.Series([0] * 10 + [9] * 20).value_counts()) == pytest.approx(in_use)
    stressed = -np.expm1([-0.3, -0.1]) @ [10, 20]
    assert expected(steps, fleet.assign(stress=[3, 1])) == pytest.approx(stressed)

    relations, use = {"stress": "log", "x": "linear"}, {"stress": 1, "x": 7}
    levels = RegressionModel("exponential", relations, use=use, fixed={**held, "coef[x]": 1})
    levels.fit(pd.DataFrame({"time": [3, 8], "stress": [2, 4], "x": [6, 5]}))
    assert expected(levels, fleet.assign(stress=[3, 1])) == pytest.approx(stressed)
