import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brentq, minimize
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skcensor import life_table
from skcensor.exceptions import DataError, FitWarning, SkcensorWarning
from skcensor.nonparametric import KaplanMeier
from skcensor.quantities import Survival
from skcensor.schemes import ProgressiveTypeII, TypeI

RNG = np.random.default_rng(0)
TIME, EVENT = np.append(RNG.integers(1, 15, 60), 16), np.append(RNG.random(60) < 0.6, False)
CURVE = KaplanMeier().fit(life_table(time=TIME, event=EVENT))
CUTOFF = stats.chi2.ppf(0.95, 1) / 2


def limits(curve, *args, **options):
    return curve.conf_int(*args, **options)[["lower", "upper"]].to_numpy()


@pytest.mark.parametrize(("method", "theirs"), [("auto", "log-log"), ("wald", "linear")])
def test_estimates_and_limits_agree_with_scipy(method, theirs):
    expected = stats.ecdf(stats.CensoredData.right_censored(TIME, ~EVENT)).sf
    band, times = expected.confidence_interval(0.9, method=theirs), CURVE.steps_["time"]
    assert_allclose(CURVE.predict_survival(times + 0.5), expected.evaluate(times))
    found = limits(CURVE, method=method, level=0.9).clip(0, 1)
    assert_allclose(found.T, [band.low.evaluate(times), band.high.evaluate(times)])


def test_a_one_sided_bound_spends_all_its_risk_on_one_side():
    (low, high), options = limits(CURVE, 7, level=0.8)[0], {"level": 0.9}
    assert_allclose(limits(CURVE, 7, side="lower", **options), [[low, 1]])
    assert_allclose(limits(CURVE, 7, side="upper", **options), [[0, high]])


@pytest.mark.parametrize("given", [None, 3])
def test_profile_limits_are_those_of_the_hazards_with_a_lagrange_multiplier(given):
    ages = [t for t in range((given or 0) + 1, 9) if EVENT[t == TIME].any()]
    d, n = np.array([[EVENT[t == TIME].sum(), (t <= TIME).sum()] for t in ages]).T

    def drop(extra):
        return (stats.binom.logpmf(d, n, d / n) - stats.binom.logpmf(d, n, d / (n + extra))).sum()

    ends = [brentq(lambda x: drop(x) - CUTOFF, 0, far) for far in ((d - n).max() + 1e-6, 1e4)]
    expected = [np.prod(1 - d / (n + extra)) for extra in ends]
    assert_allclose(limits(CURVE, 8, method="profile", given=given)[0], expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
def test_limits_from_overlapping_intervals_agree_with_a_constrained_search():
    lower, time = np.array([0, 0, 1, 1, 2, 3, 2]), np.array([1, 2, 3, 2, 4, 4, 3])
    count = np.array([3, 5, 7, 2, 6, 4, 1])
    rows = {"time": [*time, 4], "lower": [*lower, np.nan], "count": [*count, 5]}
    curve = KaplanMeier().fit(life_table(**rows, event=np.arange(8) < 7))

    def height(rises):
        s = np.exp(-np.append(0, np.cumsum(rises)))
        return count @ np.log(s[lower] - s[time]) + 5 * np.log(s[4])

    options = {"bounds": [(1e-6, 3)] * 4, "method": "SLSQP", "tol": 1e-12}
    best = minimize(lambda x: -height(x), np.full(4, 0.3), **options)
    near = {"type": "ineq", "fun": lambda x: height(x) + best.fun + CUTOFF}
    ends = [
        minimize(lambda x, k=k: k * x[:2].sum(), best.x, constraints=near, **options)
        for k in (-1, 1)
    ]
    found = curve.conf_int(2).iloc[0]
    expected = [np.exp(-end.x[:2].sum()) for end in (best, *ends)]
    assert_allclose(found[:3].astype(float), expected, atol=1e-5)
    assert found["method"] == "profile"
    with pytest.raises(ValueError, match="method='profile'"):
        curve.conf_int(2, method="wald-log")


def test_inside_an_interval_the_limits_span_both_of_its_ends():
    table = life_table(time=[10, 20, 20], lower=[0, 10, np.nan], event=[1, 1, 0], count=[5, 10, 5])
    curve = KaplanMeier().fit(table)
    assert_allclose(curve.steps_, [[0, 10, 0.75], [10, 20, 0.25]])
    assert_allclose(curve.predict_survival([0, 10, 15, 20]), [1, 0.75, 0.5, 0.25])
    assert_allclose(curve.predict_survival(20, given=15), 0.5)
    start, inside, end = limits(curve, [10, 15, 20])
    assert_allclose(inside, [end[0], start[1]], rtol=1e-5)


def test_limits_have_a_width_before_the_first_failure_and_after_the_last():
    untouched = KaplanMeier().fit([], TypeI(100, n_units=22))
    exact = stats.binomtest(22, 22).proportion_ci(0.95)
    assert_allclose(limits(untouched, [0, 100]), [[1, 1], [exact.low, 1]])
    found = limits(KaplanMeier().fit([1, 2, 3]), [2, 3, 9])
    assert_allclose(found[1:], [[0, found[0, 1]]] * 2)
    assert_allclose(limits(KaplanMeier().fit([5] * 22), 5), [[0, 1 - exact.low]])


def test_a_scheme_supplies_the_withdrawals():
    curve = KaplanMeier().fit([1, 2, 3], ProgressiveTypeII([2, 0, 1]))
    assert_allclose(curve.steps_["survival"], np.cumprod([5 / 6, 2 / 3, 1 / 2]))


def test_given_an_age_is_the_curve_of_those_that_outlive_it():
    older = KaplanMeier().fit(life_table(time=TIME[TIME > 5], event=EVENT[TIME > 5]))
    pd.testing.assert_frame_equal(CURVE.conf_int(given=5), older.conf_int())


def test_it_takes_what_the_models_take():
    times = pd.Series([3.0, 8.0], index=["a", "b"])
    assert list(CURVE.predict_survival(times).index) == ["a", "b"]
    assert isinstance(CURVE.predict_survival(3), float)
    for asked in (Survival([3, 8]), [Survival(3), Survival(8)]):
        pd.testing.assert_frame_equal(CURVE.conf_int(asked), CURVE.conf_int(times))
    assert pickle.loads(pickle.dumps(CURVE)).predict_survival(3) == CURVE.predict_survival(3)
    with pytest.raises(NotFittedError):
        clone(CURVE).predict_survival(1)


def test_a_group_has_its_own_curve():
    curve = KaplanMeier().fit(life_table(time=[1, 2, 3, 4], group=list("ABAB")))
    assert_allclose(
        [curve.predict_survival(1.5, group=g) for g in (None, "A", "B")], [0.75, 0.5, 1]
    )
    with pytest.raises(DataError, match="no group 'C'"):
        curve.predict_survival(1, group="C")


def test_beyond_the_last_survivor_nothing_is_known():
    with pytest.warns(FitWarning, match="beyond 16"):
        assert_allclose(limits(CURVE, 99), [[0, limits(CURVE, 16)[0, 1]]])


def test_before_the_first_entry_nothing_is_known():
    curve = KaplanMeier().fit(life_table(time=[3, 4], entry=[1, 2]))
    assert (curve.start_, curve.predict_survival(3)) == (1, 0.5)
    with pytest.warns(FitWarning, match="before 1,"):
        curve.predict_survival(0.5)


def test_a_risk_set_that_fails_before_others_enter_is_reported():
    with pytest.warns(FitWarning, match="had failed by 1,"):
        curve = KaplanMeier().fit(life_table(time=[1, 5, 6], entry=[0, 2, 2]))
    assert_allclose(curve.predict_survival([5, 6], given=2), [0.5, 0])


def test_a_gap_in_the_observation_is_reported():
    with pytest.warns(FitWarning, match="from 1 to 2.*given=2"):
        curve = KaplanMeier().fit(life_table(time=[1, 5, 6], event=[0, 1, 1], entry=[0, 2, 2]))
    assert limits(curve, 5)[0, 0] == 0 < limits(curve, 5, given=2)[0, 0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"t": -1}, "from 0 up"),
        ({"t": np.nan}, "from 0 up"),
        ({"t": "soon"}, "must be a time"),
        ({"t": 1, "given": -1}, "given must"),
        ({"t": 1, "given": 17}, "from 0 to 16"),
        ({"t": 1, "level": 95}, "level"),
        ({"t": 1, "method": "hpd"}, "Choose from"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(ValueError, match=words):
        CURVE.conf_int(**arguments)


def test_a_time_before_the_given_age():
    for ask in (CURVE.predict_survival, CURVE.conf_int):
        with pytest.warns(SkcensorWarning, match="For 3 more, ask for the time 8"):
            ask([3, 9], given=5)
        ask([0, 3, 9], given=5)
