"""Calibrated limits against exact ones, the rule for "auto", and the promise on each side."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, LogLogisticAPT2, datasets, life_table
from skcensor.estimators._internal import Effort
from skcensor.exceptions import FitWarning
from skcensor.plotting._curves import curves_of
from skcensor.quantities import Quantile, Survival
from skcensor.schemes import AdaptiveProgressiveTypeII, TypeI, TypeII
from skcensor.schemes._field import in_cohorts
from skcensor.study import monte_carlo
from skcensor.table._convert import rows_of

FEW = [210.0, 340.0, 520.0, 580.0, 710.0]


def assert_tails(found, n_resamples, wanted=(0.05, 0.95)):
    """Hold the true tail probabilities of two limits to four Monte Carlo standard errors."""
    assert np.abs(np.sort(found) - wanted).max() < 4 * np.sqrt(0.05 * 0.95 / n_resamples)


def limits(model, quantity, n_resamples=4000, **options):
    options = {"method": "calibrated", "level": 0.9, "n_resamples": n_resamples, **options}
    return model.conf_int(quantity, **options)[["lower", "upper"]].to_numpy()[0]


def test_an_exponential_type_2_test_gets_the_chi_square_limits():
    model = LifetimeModel("exponential").fit(FEW[:2], TypeII(2, n_units=30))
    exposure = 210 + 29 * 340
    assert_tails(stats.chi2(4).sf(2 * exposure / limits(model, "scale")), 4000)
    # The profile's limits miss 0.033 and 0.084 of the time, which this test would tell.
    with pytest.raises(AssertionError):
        assert_tails(
            stats.chi2(4).sf(2 * exposure / limits(model, "scale", method="profile")), 4000
        )


def test_a_normal_sample_gets_the_limits_of_student_and_of_the_noncentral_t():
    model, y = LifetimeModel("lognormal").fit(FEW), np.log(FEW)
    error = y.std(ddof=1) / np.sqrt(5)
    assert_tails(stats.t(4).cdf((y.mean() - limits(model, "mu")) / error), 4000)
    assert_tails(stats.chi2(4).cdf(4 * y.var(ddof=1) / limits(model, "sigma") ** 2), 4000)
    pivot = (y.mean() - np.log(limits(model, Quantile(0.1)))) / error
    assert_tails(stats.nct(4, -stats.norm.ppf(0.1) * np.sqrt(5)).cdf(pivot), 4000)


def test_small_groups_with_one_spread_get_the_pooled_chi_square_limits():
    """With eight groups of two, even the upper limit's cut-off lies beyond the estimate."""
    y = np.random.default_rng(0).normal(size=(8, 2))
    table = life_table(time=np.exp(y).ravel(), group=np.arange(8).repeat(2))
    model = JointModel("lognormal", shared="sigma").fit(table)
    found = limits(model, "sigma", 2000)
    assert found[0] > model.params_["sigma"]
    assert_tails(stats.chi2(8).cdf(y.var(axis=1, ddof=1).sum() / found**2), 2000)


def test_a_type_1_limit_has_its_rank_among_tests_run_unit_by_unit():
    model = LifetimeModel("exponential").fit([400, 700], TypeI(1000, n_units=10))
    rng, ranks = np.random.default_rng(0), []
    for scale in limits(model, "scale"):
        lives = rng.exponential(scale, (100_000, 10))
        failures, exposure = (lives <= 1000).sum(axis=1), lives.clip(max=1000).sum(axis=1)
        r, w = np.append(failures[failures > 0], 2), np.append(exposure[failures > 0], 9100)
        root = np.sign(w / r - scale) * np.sqrt(w / scale - r - r * np.log(w / r / scale))
        ranks.append(np.mean(root < root[-1]))
    assert_tails(ranks, 4000)


def test_a_study_of_type_1_tests_misses_on_each_side_as_promised():
    scheme = TypeI(-np.log1p(-5 / 200), n_units=200)
    options = {"level": 0.9, "n_replicates": 1000, "n_resamples": 99, "random_state": 0}
    with pytest.warns(match="no estimate"):
        study = monte_carlo("exponential", {"scale": 1}, scheme, intervals="auto", **options)
    found = study.intervals.iloc[0]
    assert_tails([found["too_low"], 1 - found["too_high"]], 1000)


def test_the_same_data_give_the_same_limits_in_any_unit_with_any_other_quantity():
    hours, minutes = (
        LifetimeModel("weibull").fit(np.multiply(FEW, k), TypeI(800 * k, 30)) for k in (1, 60)
    )
    first = hours.conf_int("B10", method="calibrated", n_resamples=400)
    assert first["method"].iloc[0] == "calibrated" and "800" in first.attrs["test"]
    both = hours.conf_int(["shape", "B10"], method="calibrated", n_resamples=400)
    pd.testing.assert_frame_equal(first, both.iloc[1:], rtol=1e-9)
    found = limits(minutes, "B10", 400, level=0.95)
    np.testing.assert_allclose(found / 60, first.iloc[0, 1:3].astype(float), rtol=1e-5)
    assert (limits(hours, "B10", 400, level=0.95, random_state=1) != found / 60).all()
    one_side = limits(hours, "B10", 400, level=0.975, side="lower")
    np.testing.assert_allclose(one_side, [first["lower"].iloc[0], np.inf])


@pytest.mark.parametrize(("method", "share"), [("calibrated", 0.05), ("r-star", 0.005)])
def test_a_band_is_near_the_limits_found_point_by_point(method, share):
    model, times = LifetimeModel("weibull").fit(FEW, TypeI(800, 30)), np.geomspace(100, 900, 31)
    band, _ = curves_of(model, None, "use")[0].band(Survival, times, 0.9, method, Effort())
    exact = model.conf_int(Survival(times[15]), method=method, level=0.9)
    exact = np.log(-np.log(exact[["lower", "upper"]].to_numpy()))
    assert np.abs(np.log(-np.log(band[15])) - exact).max() < share * np.ptp(exact)


def evenly(n):
    return -np.log1p(-np.arange(0.5, n) / n)


@pytest.mark.parametrize(
    ("family", "scheme", "expected"),
    [
        ("weibull", TypeII(5, 30), "conditional"),
        ("weibull", TypeII(501, 600), "profile"),
        ("weibull", TypeI(1.0, 30), "r-star"),
        ("weibull", TypeII(20, 30) | TypeI(5.0), "r-star"),
        ("weibull", TypeI(1.0, 400), "profile"),
        ("weibull", AdaptiveProgressiveTypeII("25, 0*4", 0.3), "r-star"),
        ("gamma", TypeII(5, 30), "r-star"),
        ("weibull", TypeI(0.07, 30), "calibrated"),
        ("limited-weibull", TypeI(1.0, 30), "calibrated"),
    ],
)
def test_the_rule_for_auto(family, scheme, expected):
    table = scheme.apply(evenly(scheme._partial_design().n_units), random_state=0)
    assert LifetimeModel(family).fit(table, scheme)._default_interval() == expected


def test_the_carbon_fibres_keep_their_conditional_interval():
    data = datasets.load_carbon_fibers_adaptive(1.60)
    assert set(LogLogisticAPT2().fit(data.times, data.scheme).conf_int()["method"]) == {
        "conditional"
    }


def test_a_level_beyond_the_replicates_warns_and_stays_near_the_exact_limit():
    model = LifetimeModel("exponential").fit(FEW, TypeII(5, n_units=5))
    with pytest.warns(FitWarning, match="Raise n_resamples to 79999"):
        found = limits(model, "scale", 2000, level=0.9999)
    exact = 2 * sum(FEW) / stats.chi2(10).ppf([0.99995, 0.00005])
    # The cut-off from four replicates has a standard error of 0.16, of a width of 7.8.
    assert np.abs(np.log(found / exact)).max() < 4 * 0.16 / 7.8 * np.ptp(np.log(exact))


@pytest.mark.parametrize("late", [False, True])
def test_cohorts_keep_the_units_and_the_failures_to_expect(late):
    rng = np.random.default_rng(0)
    age = rng.lognormal(size=5000)
    entry = age * rng.random(5000) * late
    rows = rows_of(life_table(time=age, event=np.arange(5000) < 9, entry=entry))
    cohorts = in_cohorts(rows)
    assert cohorts.time.size < 100 and cohorts.withdrawn.sum() == 4991
    assert cohorts.time.max() == age.max()
    np.testing.assert_array_equal(cohorts.time[cohorts.failed > 0], np.sort(age[:9]))
    risk = [
        (r.withdrawn * (r.time**2 - (r.entry**2 if late else 0))).sum() for r in (rows, cohorts)
    ]
    assert risk[1] == pytest.approx(risk[0], rel=0.1 if late else 0.01)


@pytest.mark.parametrize("method", ["calibrated", "bootstrap-t"])
def test_refitting_in_blocks_changes_no_limit(method, monkeypatch):
    model = LifetimeModel("weibull").fit(FEW, TypeII(5, 30))
    whole = model.conf_int(method=method, n_resamples=200, random_state=0)
    monkeypatch.setattr("skcensor.inference._fit._BLOCK", 1000)
    found = model.conf_int(method=method, n_resamples=200, random_state=0)
    pd.testing.assert_frame_equal(found, whole, rtol=1e-9)
