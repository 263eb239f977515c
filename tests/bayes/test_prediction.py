import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import (
    JointModel,
    LifetimeModel,
    MixtureModel,
    RegressionModel,
    StepStressModel,
    life_table,
)
from skcensor import schemes as s
from skcensor.datasets import load_cable_insulation, load_fiber_strength, load_solar_lighting
from skcensor.exceptions import DataError, PosteriorWarning
from skcensor.schemes import TypeII
from tests.schemes.oracle import run_exits

TABLE = life_table(time=[0.3, 0.8, 1.1, 1.9, 2.5, 3.0], removed=[2, 0, 0, 0, 0, 3])
PROBABILITIES = np.array([0.5, 0.025, 0.975])


def assert_quantiles(row, simulated):
    """The share of simulated failures below each bound is binomial around its probability."""
    shares = (simulated[:, None] < row.to_numpy()).mean(axis=0)
    errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / len(simulated))
    assert (np.abs(shares - PROBABILITIES) < 4 * errors).all()


@pytest.mark.parametrize("sampler", ["auto", "importance"])
def test_first_exponential_failure_has_a_lomax_distribution(sampler):
    model = LifetimeModel("exponential", method="bayes", sampler=sampler, random_state=0).fit(TABLE)
    exposure = (TABLE["time"] * TABLE["count"]).sum()
    withdrawn = model.predict_withdrawn()
    assert list(withdrawn) == ["median", "lower", "upper"]
    assert list(withdrawn.index) == [(0.3, 1), (0.3, 2), (3.0, 1), (3.0, 2), (3.0, 3)]
    # The rate has a spread of 41% over 7,000 effective draws: 0.5%, and less than 1% in the tail.
    for bounds, n_units in [
        (withdrawn.loc[(3.0, 1)] - 3, 3),
        (model.predict_future(10**9, orders=1).loc[1], 10**9),
    ]:
        exact = stats.lomax.ppf(PROBABILITIES, 6, scale=exposure / n_units)
        np.testing.assert_allclose(bounds, exact, rtol=0.04)


def test_bounds_reach_their_level():
    # Under the default prior of a log-location-scale family the level is exact.
    rng, n_tests, hits = np.random.default_rng(0), 250, []
    for _ in range(n_tests):
        lives, future = np.sort(rng.weibull(2, 16)), np.sort(rng.weibull(2, 5))
        model = LifetimeModel("weibull", n_draws=400, random_state=rng)
        model.fit(lives[:12], TypeII(12, n_units=16))
        for bounds, truth in [
            (model.predict_withdrawn(orders=3, level=0.8), lives[14]),
            (model.predict_future(5, orders=2, level=0.8), future[1]),
        ]:
            hits.append(truth < bounds.to_numpy()[0])
    expected = np.array([0.5, 0.1, 0.9])
    shares = np.reshape(hits, (n_tests, 2, 3)).mean(axis=0)
    assert (np.abs(shares - expected) < 4 * np.sqrt(expected * (1 - expected) / n_tests)).all()


def test_withdrawn_units_stay_under_stress():
    model = StepStressModel("weibull", 5.0, method="bayes", random_state=0)
    shape, scale, speed = model.fit(load_solar_lighting().table).posterior_.draws.T.to_numpy()
    fresh = np.random.default_rng(0).standard_exponential((4, len(shape)))
    ages = scale * (((5 + speed) / scale) ** shape + fresh) ** (1 / shape)
    second = np.sort(5 + (ages - 5) / speed, axis=0)[1]
    assert_quantiles(model.predict_withdrawn().loc[(6.0, 2)], second)
    in_use = (scale * fresh ** (1 / shape)).max(axis=0)
    assert_quantiles(model.predict_future(4).loc[4], in_use)
    on_test = np.minimum(in_use, 5 + (in_use - 5) / speed)
    assert_quantiles(model.predict_future(4, under="test").loc[4], on_test)


def test_a_withdrawn_unit_of_unknown_component_follows_the_population():
    model = MixtureModel("lognormal", method="bayes", random_state=0)
    draws = model.fit(load_cable_insulation().table).posterior_.draws
    parts = [
        stats.lognorm(draws[f"sigma[{g}]"], scale=np.exp(draws[f"mu[{g}]"])) for g in ("I", "II")
    ]
    first = draws["weight[I]"].to_numpy() * parts[0].sf(67.7)
    first /= first + (1 - draws["weight[I]"].to_numpy()) * parts[1].sf(67.7)
    pick, u = np.random.default_rng(0).random((2, 15, len(draws)))
    lives = np.where(pick < first, *(part.isf(u * part.sf(67.7)) for part in parts))
    assert_quantiles(model.predict_withdrawn(orders=[5]).loc[(67.7, 5)], np.sort(lives, axis=0)[4])


def test_a_joint_test_predicts_by_group():
    model = JointModel("logistic", method="bayes", random_state=0)
    draws = model.fit(load_fiber_strength(40).table).posterior_.draws
    withdrawn = model.predict_withdrawn(orders=[1, 50])
    assert withdrawn.index.names == ["time", "group", "order"]
    assert [key[1:] for key in withdrawn.index] == [("10mm", 1), ("10mm", 50), ("20mm", 1)]
    life = stats.logistic(draws["loc[20mm]"], draws["scale[20mm]"])
    u = np.random.default_rng(0).random((38, len(draws)))
    assert_quantiles(withdrawn.iloc[2], life.isf(u * life.sf(2.397)).min(axis=0))
    assert_quantiles(model.predict_future(38, orders=1).loc[("20mm", 1)], life.isf(u).min(axis=0))


def test_the_work_is_bounded_and_orders_are_checked():
    model = LifetimeModel("weibull", n_draws=1000, random_state=0)
    model.fit(np.arange(1, 31), TypeII(30, n_units=100_000))
    with pytest.raises(ValueError, match=r"99,970 failures.*orders="):
        model.predict_withdrawn()
    bounds = model.predict_withdrawn(orders=[1, 99_970])
    assert (np.diff(bounds[["lower", "median", "upper"]].to_numpy().ravel(), prepend=30) > 0).all()
    for orders, message in [
        ([0], "at least 1"),
        ([1.5], "whole"),
        ([], "empty"),
        (6, "no more than 5"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.predict_future(5, orders=orders)


def test_a_complete_sample_leaves_nothing_to_predict():
    bounds = LifetimeModel(random_state=0).fit([1, 2, 3, 5, 8]).predict_withdrawn()
    assert bounds.shape == (0, 3)
    assert bounds.index.names == ["time", "order"]


def test_a_future_progressive_test_in_closed_form():
    # Given the rate, P(T_k > y) = sum_i c_i exp(-rate g_i y), with c_i = prod_j g_j / (g_j - g_i).
    model = LifetimeModel("exponential", method="bayes", sampler="importance", random_state=0)
    posterior = model.fit(TABLE).posterior_
    rates, at_risk = 1 / posterior.draws["scale"].to_numpy(), np.array([11, 8, 7, 6, 5])
    bounds = model.predict_future(s.ProgressiveTypeII("2, 0*3, 4"))
    assert list(bounds.index) == [1, 2, 3, 4, 5] and (bounds.pop("chance_seen") == 1).all()
    errors = np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / 100_000)
    for k, row in bounds.iterrows():
        g = at_risk[:k]
        c = [np.prod(g[g != x] / (g[g != x] - x)) for x in g]
        beyond = [posterior.weights @ np.exp(-y * np.outer(rates, g)) @ c for y in row]
        assert (np.abs(1 - np.array(beyond) - PROBABILITIES) < 4 * errors).all()


@pytest.mark.parametrize(
    "scheme",
    [
        s.BinomialRemovals(4, 0.3, 8, threshold=1.5) | s.TypeI(2.5),
        s.ProgressiveInterval([1.5, 2, 2.5], [2, 1], 8),
        s.Joint(s.AdaptiveProgressiveTypeII([2, 1, 2], 1.5), {"20mm": 5, "10mm": 3}),
        s.BalancedJoint([1, 0, 0], ["20mm", "10mm"]),
    ],
    ids=lambda scheme: type(scheme).__name__,
)
def test_a_future_test_against_the_oracle(scheme):
    model = JointModel("weibull", method="bayes", loss="absolute", n_draws=2000, random_state=0)
    draws, rng = model.fit(load_fiber_strength(40).table).posterior_.draws, np.random.default_rng(0)
    sizes = getattr(scheme, "sizes", dict.fromkeys(getattr(scheme, "groups", ()), 4))
    groups = [g for g, n in (sizes or {"20mm": 8}).items() for _ in range(n)]
    shape, scale = (draws[[f"{x}[{g}]" for g in groups]].to_numpy() for x in ("shape", "scale"))
    tests = (run_exits(scheme, lives, rng, groups) for lives in scale * rng.weibull(shape))
    third = np.array([sorted([e[0] for e in exits if e[1]] + [np.inf] * 3)[2] for exits in tests])
    found = model.predict_future(scheme, orders=3)
    *bounds, chance = found.loc[3 if sizes else ("20mm", 3)]
    # Four standard errors of a share of the oracle's 2,000 tests. Times may tie, at inspections.
    slack = 4 * np.sqrt(PROBABILITIES * (1 - PROBABILITIES) / 2000)
    assert ((third[:, None] < bounds).mean(axis=0) < PROBABILITIES + slack).all()
    assert ((third[:, None] <= bounds).mean(axis=0) > PROBABILITIES - slack).all()
    assert abs((third < np.inf).mean() - chance) <= 4 * np.sqrt(chance * (1 - chance) / 2000)


def test_separate_future_tests_take_their_covariates_from_the_keys():
    table = pd.DataFrame({"time": [5.1, 8.2, 9.3, 1.1, 2.2, 3.3], "v": [2] * 3 + [4] * 3})
    model = RegressionModel(
        "exponential", {"v": "log"}, use=2, method="bayes", loss="absolute", random_state=0
    )
    scheme = s.Separate({2: s.TypeII(1, 3), 4: s.TypeII(2, 5)}, by="v")
    bounds = model.fit(table).predict_future(scheme).drop(columns="chance_seen")
    assert bounds.index.names == ["v", "order"] and list(bounds.index) == [(2, 1), (4, 1), (4, 2)]
    scale, power = model.posterior_.draws.T.to_numpy()
    lives = np.random.default_rng(0).exponential(scale * 2.0**power, (5, len(scale)))
    assert_quantiles(bounds.loc[(4, 2)], np.sort(lives, axis=0)[1])
    with pytest.raises(DataError, match="leaves open"):
        model.predict_future(scheme, at={"v": 3})


def test_a_future_test_repeats_and_is_checked():
    model, scheme = LifetimeModel("weibull", n_draws=1000).fit(TABLE), s.TypeII(2, 3)
    assert model.predict_future(scheme).equals(model.predict_future(scheme))
    with pytest.warns(PosteriorWarning, match="fewer than 50"):
        model.predict_future(scheme, level=0.9999)
    for future, message in [
        (s.TypeII(2), "how many units"),
        (s.TypeII(2, 10**6), "no such limit"),
        (s.BalancedJoint([1], ["A", "B"]), "JointModel"),
    ]:
        with pytest.raises(DataError, match=message):
            model.predict_future(future)
    with pytest.raises(ValueError, match="no more than 2 units can fail"):
        model.predict_future(scheme, orders=3)
