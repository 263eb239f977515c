import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from sklearn.isotonic import IsotonicRegression

from skcensor import life_table
from skcensor.exceptions import FitWarning
from skcensor.nonparametric import _turnbull
from skcensor.plotting._empirical import empirical_steps


def level_at(steps, t):
    return np.append(1.0, steps.after)[np.searchsorted(steps.right, t, "right")]


@pytest.mark.parametrize(("seed", "size"), [(0, 60), (1, 60), (2, 60), (3, 20_000)])
def test_turnbull_on_current_status_data_is_the_isotonic_regression(seed, size):
    rng = np.random.default_rng(seed)
    seen = np.sort(rng.uniform(0.1, 2, size))
    failed = rng.weibull(2, size) < seen
    steps = empirical_steps(life_table(time=seen, event=failed, lower=np.where(failed, 0, np.nan)))
    expected = 1 - IsotonicRegression().fit_transform(seen, failed)
    assert_allclose(level_at(steps, seen), expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_turnbull_with_exact_failures_withdrawals_and_late_entry_is_the_maximum(seed):
    rng = np.random.default_rng(seed)
    time, failed = rng.integers(1, 7, 80), rng.random(80) < 0.7
    width = rng.integers(0, 3, 80) * failed
    lower = np.maximum(time - np.maximum(width, 1), 0)
    entry = np.minimum(rng.integers(0, 3, 80), lower)
    table = life_table(time=time, event=failed, lower=np.where(width, lower, np.nan), entry=entry)

    def misfit(hazards):
        s = np.append(1, np.cumprod(1 - hazards))
        return -np.log(np.where(failed, s[lower] - s[time], s[time]) / s[entry]).sum()

    best = minimize(misfit, np.full(6, 0.3), bounds=[(1e-9, 1 - 1e-9)] * 6, tol=1e-13).x
    assert_allclose(level_at(empirical_steps(table), range(1, 7)), np.cumprod(1 - best), atol=1e-3)


def test_units_that_enter_after_all_others_failed_leave_the_curve_at_zero():
    table = life_table(time=[2, 6, 8], event=[1, 1, 0], lower=[1, 5, np.nan], entry=[0, 4, 4])
    times, levels = empirical_steps(table).outline()
    assert_allclose(np.interp([1, 2, 8], times, levels), [1, 0, 0])


# Counts of very different sizes: 1,000 rounds of EM and diagonal steps end 0.36 from the maximum.
LOPSIDED = {
    "time": np.array([2, 3, 4, 4, 5, 5, 8]),
    "event": np.array([1, 0, 1, 1, 1, 1, 1], bool),
    "count": np.array([1000, 100_000, 10_000, 100, 1000, 1, 10]),
    "lower": np.array([1, np.nan, 0, 1, 3, 4, 5]),
    "entry": np.array([1, 1, 0, 1, 1, 3, 0]),
}


def test_turnbull_reaches_a_maximum_that_em_crawls_toward():
    time, failed, count, lower, entry = LOPSIDED.values()
    alive = np.where(failed, lower, time).astype(int)

    def misfit(rises):
        h = np.append(0, np.cumsum(rises))
        return count @ (h[alive] - h[entry] - np.log(1 - failed * np.exp(h[alive] - h[time])))

    # SciPy's simplex search on the first five cells. Nobody outlives the sixth.
    best = minimize(
        lambda x: misfit(np.append(np.exp(x), [50, 50, 50])),
        np.full(5, -2.0),
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-11, "maxfev": 20_000},
    )
    found = level_at(empirical_steps(life_table(**LOPSIDED)), range(1, 6))
    assert_allclose(found, np.exp(-np.cumsum(np.exp(best.x))), atol=1e-4)


def test_turnbull_converges_when_each_unit_is_watched_only_briefly():
    rng = np.random.default_rng(1)
    life = rng.weibull(1.5, 3000) * 10 + 0.1
    lower = np.maximum(life - rng.exponential(3, 3000), 0)
    time, entry = life + rng.exponential(3, 3000), lower * rng.uniform(0.95, 1, 3000)
    # A warning would be an error here.
    steps = empirical_steps(life_table(time=time, lower=lower, entry=entry))
    assert steps.after[-1] == 0


def test_turnbull_warns_if_it_runs_out_of_rounds(monkeypatch):
    monkeypatch.setattr(_turnbull, "_MOST_ROUNDS", 2)
    with pytest.warns(FitWarning, match="did not converge in 2 rounds"):
        empirical_steps(life_table(**LOPSIDED))
