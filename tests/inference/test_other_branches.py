"""Likelihoods with a second branch or a spike, against searches written here with SciPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from skcensor import (
    CompetingRisksModel,
    LifetimeModel,
    RegressionModel,
    StepStressModel,
    life_table,
)
from skcensor.exceptions import DataError, FitWarning
from skcensor.quantities import Survival

CUTOFF = stats.chi2.ppf(0.95, 1)


def highest(function, *starts):
    options = {"method": "Nelder-Mead", "options": {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 4000}}
    return max(-optimize.minimize(lambda x: -function(x), s, **options).fun for s in starts)


def test_limits_allow_for_survivors_that_may_yet_fail():
    failures = np.array([15, 56.9, 62.2, 79.6, 83.8, 136.5])
    table = life_table(time=[*failures, 200], event=[1] * 6 + [0], count=[1] * 6 + [54])
    model, plain = (LifetimeModel(name).fit(table) for name in ("limited-weibull", "weibull"))
    limits = model.conf_int(["fraction", Survival(2000)], method="profile")
    assert 2 * (model.log_likelihood_ - plain.log_likelihood_) < CUTOFF
    assert limits["upper"].iloc[0] == 1

    def all_can_fail(x):
        hazard = -np.log(limits["lower"].iloc[1])
        life = stats.weibull_min(x[0], scale=2000 / hazard ** (1 / x[0]))
        return life.logpdf(failures).sum() + 54 * life.logsf(200)

    deviance = 2 * (model.log_likelihood_ - highest(all_can_fail, [1.0]))
    assert deviance == pytest.approx(CUTOFF, abs=1e-3)


def test_causes_may_trade_roles_when_most_are_unknown():
    rng = np.random.default_rng(178)
    lives = np.c_[150 * rng.weibull(1, 40), 100 * rng.weibull(3, 40)]
    time = np.minimum(lives.min(axis=1), 110).round(1) + 0.1
    event = time < 110
    cause = np.where(event & (rng.random(40) < 0.25), np.array([*"ab"])[lives.argmin(axis=1)], None)

    def height(x):
        shape, scale = np.exp(x).reshape(2, 2, 1)
        hazard, possible = (time / scale) ** shape, np.array([cause != "b", cause != "a"])
        return np.log((possible * shape * hazard / time).sum(axis=0)[event]).sum() - hazard.sum()

    with pytest.warns(FitWarning, match="second peak"):
        data = pd.DataFrame({"time": time, "event": event, "cause": cause})
        model = CompetingRisksModel("weibull").fit(data)
    expected = highest(height, [0, 1.2, 5, 4.6], [1.2, 0, 4.6, 5])
    assert model.log_likelihood_ == pytest.approx(expected, abs=1e-6)


def shifted(seed):
    times = (500 + 100 * np.random.default_rng(seed).weibull(3, 20)).round(1)
    return times, LifetimeModel("shifted-weibull").fit(times)


def test_a_threshold_that_is_not_ruled_out_stops_at_the_first_failure():
    times, model = shifted(17)
    with pytest.warns(FitWarning, match="at the first failure"):
        upper = model.conf_int("threshold", method="profile")["upper"].item()
    assert times.min() - 1e-4 < upper <= times.min()


def test_a_search_does_not_leap_into_the_spike():
    times, model = shifted(112)
    shape = model.conf_int("shape", method="profile")["lower"].item()

    def height(x):
        return stats.weibull_min.logpdf(times, shape, times.min() - np.exp(x[0]), x[1]).sum()

    deviance = 2 * (model.log_likelihood_ - highest(height, [2, 80]))
    assert shape > 1 and deviance == pytest.approx(CUTOFF, abs=1e-3)


@pytest.mark.parametrize("sigma", [2, 5, 8, 10])
def test_the_life_that_remains_in_a_very_long_tail(sigma):
    model = LifetimeModel("lognormal", fixed={"sigma": sigma}).fit([0.5, 2])
    expected = 2 * np.exp(sigma**2 / 2) * stats.norm.cdf(sigma) - 1
    assert model.predict_mean(given=1) == pytest.approx(expected, rel=1e-6)


def test_eyring_needs_positive_lives():
    data = pd.DataFrame({"time": [9, 8, 5, 3], "heat": [20, 20, 80, 80]})
    with pytest.raises(DataError, match="positive lives"):
        RegressionModel("normal", {"heat": "eyring-celsius"}).fit(data)


def test_calibration_does_not_narrow_the_limits_on_the_ridge_of_a_fraction():
    failures = stats.weibull_min.ppf(np.arange(0.5, 20) / 96, 1.5)
    table = life_table(time=[*failures, 0.37], event=[1] * 20 + [0], count=[1] * 20 + [76])
    with pytest.warns(FitWarning, match="end of its range"):
        model = LifetimeModel("limited-weibull").fit(table)
    profile = model.conf_int("fraction", side="lower", method="profile")["lower"].item()
    default = model.conf_int("fraction", side="lower", n_resamples=400)["lower"].item()
    assert default <= profile * (1 + 1e-6)


def test_a_peak_close_to_the_first_failure_is_an_estimate():
    table = pd.read_csv(Path(__file__).parents[1] / "data" / "steps_with_threshold.csv")
    model = StepStressModel("shifted-weibull", [60, 90], stresses=[1, 2, 4], relation="log", use=1)
    # Nelder-Mead on a likelihood written apart from the package gives these.
    assert model.fit(table).log_likelihood_ == pytest.approx(-242.603096, abs=1e-5)
    np.testing.assert_allclose(model.params_, [1.36513, 368.247, 98.5278, -2.53164], rtol=1e-4)
