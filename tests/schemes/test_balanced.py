"""Balanced joint tests, and the records of adaptive binomial removals.

Means are compared within 4.5 Monte Carlo standard errors.
"""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skcensor import JointModel, LifetimeModel, MixtureModel, RegressionModel, load, save
from skcensor import schemes as s
from skcensor.exceptions import DataError, FitWarning
from skcensor.schemes._design import compile_scheme
from skcensor.schemes._units import run_units
from skcensor.study import expected_duration, expected_information, monte_carlo, simulate
from tests.schemes.cases import brief
from tests.schemes.oracle import run_test
from tests.schemes.test_distribution import assert_same_means, assert_well_formed, slow_features

REMOVALS = np.array([2, 0, 1, 1])
TWO = s.BalancedJoint(REMOVALS, ["A", "B"])
SCHEMES = {
    "two": (TWO, "AB"),
    "three": (s.BalancedJoint(REMOVALS, ["A", "B", "C"]), "ABC"),
    "limited": (TWO | s.TypeI(0.45), "AB"),
    "prolonged": (TWO & s.TypeI(0.7), "AB"),
}
TRUTH = {"scale[A]": 1.0, "scale[B]": 3.0}
RATE = 1 + 1 / 3
AT_RISK = 8 - np.cumsum(REMOVALS + 1) + REMOVALS + 1
SHORT, FAILURES = s.BalancedJoint([2, 1], ["A", "B"]), {"time": [2, 1], "group": ["A", "B"]}


def tied_lifetimes(labels, size, rng):
    scales = np.repeat([0.7, 1.3, 1.0][: len(labels)], 8)
    return np.ceil(10 * scales * rng.weibull(2, (size, len(scales)))) / 10


@pytest.mark.parametrize("name", SCHEMES)
def test_the_engine_agrees_with_the_oracle(name):
    (scheme, labels), rng = SCHEMES[name], np.random.default_rng(list(name.encode()))
    design, places = compile_scheme(scheme), np.repeat(np.arange(len(labels)), 8)
    groups = [labels[place] for place in places]
    slow = slow_features(scheme, tied_lifetimes(labels, 1000, rng), rng, groups)
    # Sorted lifetimes show up any matching of units that is not random.
    lifetimes = np.sort(tied_lifetimes(labels, 4000, rng).reshape(4000, -1, 8)).reshape(4000, -1)
    fast = run_units(design, lifetimes, places, len(labels), rng)
    for rows, expected in zip(fast, slow, strict=True):
        assert_well_formed(rows, 8, design)
        assert_same_means(rows, expected)


@pytest.mark.parametrize("name", SCHEMES)
def test_the_failures_alone_give_the_oracles_table(name):
    (scheme, labels), rng = SCHEMES[name], np.random.default_rng(0)
    groups = np.repeat(list(labels), 8).tolist()
    for lifetimes in tied_lifetimes(labels, 3, rng):
        applied = scheme.apply({"time": lifetimes, "group": groups}, rng)
        for table in (run_test(scheme, lifetimes, rng, groups), applied):
            failures = table.loc[table.index.repeat(table["count"] * table["event"])]
            for record in (table, failures[["time", "group"]]):
                assert_frame_equal(scheme.transform(record), table)


@pytest.mark.parametrize(
    ("scheme", "record", "expected"),
    [
        (SHORT, FAILURES, "1:F1B 1:W3A 1:W2B 2:F1A 2:W1A 2:W2B"),
        (
            SHORT,
            FAILURES | {"removed_A": [0, 3], "removed_B": [0, 2]},
            "1:F1B 1:W3A 1:W2B 2:F1A 2:W1A 2:W2B",
        ),
        (SHORT | s.TypeI(0.5), [], "0.5:W5A 0.5:W5B"),
        (s.FirstFailure(SHORT, 2), FAILURES, "1:F1B 1:W6A 1:W5B 2:F1A 2:W3A 2:W4B"),
        (
            s.BinomialRemovals(3, 0.5, 9, threshold=1),
            {"time": [1, 2, 3], "removed": [2, 0, 4]},
            "1:F1 1:W2 2:F1 3:F1 3:W4",
        ),
        (s.BinomialRemovals(2, 1, 9, threshold=0.5), [1, 2], "1:F1 2:F1 2:W7"),
    ],
)
def test_worked_tables(scheme, record, expected):
    assert brief(scheme.transform(record)) == expected


def test_refusals():
    uneven = SHORT.transform(FAILURES).assign(count=[1, 2, 3, 1, 2, 1])
    late = {"time": [1, 2, 3], "removed": [2, 1, 3]}
    for scheme, record, message in [
        (SHORT, [1, 2], "group of every time"),
        (SHORT, {"time": [1], "group": ["A"]}, "needs 2 failure times"),
        (SHORT, FAILURES | {"removed_A": [0, 2], "removed_B": [0, 3]}, "2 units of group 'A'"),
        (SHORT, uneven, "At time 1 the groups lose"),
        (s.BinomialRemovals(3, 0.5, 9, threshold=1), late, "At time 2 the record withdraws 1"),
    ]:
        with pytest.raises(DataError, match=message):
            scheme.transform(record)
    with pytest.raises(DataError, match="no weights to estimate"):
        MixtureModel("exponential").fit(FAILURES, SHORT)


def test_exponential_estimates_in_closed_form_and_after_saving(tmp_path):
    times = np.array([0.11, 0.52, 0.93, 1.74])
    model = JointModel("exponential").fit({"time": times, "group": list("ABAA")}, TWO)
    np.testing.assert_allclose(model.params_, (REMOVALS + 1) @ times / [3, 1], rtol=1e-6)
    save(model, tmp_path / "model.json")
    loaded = load(tmp_path / "model.json")
    assert loaded.scheme_ == TWO and "balanced" in loaded._rerun_design().describe()


def test_planning_in_closed_form():
    # The spacings are exponential, and a failure is of A with a chance in proportion to its rate.
    model = JointModel("exponential")
    assert expected_duration(model, TRUTH, TWO) == pytest.approx((1 / AT_RISK).sum() / RATE)
    scales = np.array([1.0, 3.0])
    information = expected_information(model, TRUTH, TWO)
    np.testing.assert_allclose(information, np.diag(4 / RATE / scales**3), atol=1e-8)
    assert information.attrs["exact"]
    # The last unit of each group is on test, so the tails' indices add up.
    heavy = JointModel("loglogistic"), {"shape[A]": 0.4, "shape[B]": 0.7, "scale": 1}
    assert expected_duration(*heavy, s.BalancedJoint([0], ["A", "B"])) < np.inf
    assert (
        expected_duration(heavy[0], heavy[1] | {"shape[B]": 0.6}, s.BalancedJoint([0], ["A", "B"]))
        == np.inf
    )


def test_a_study_in_closed_form():
    # With a common scale, the estimate is that scale times a gamma variable of shape 4, over 4.
    model = JointModel("exponential", shared="scale")
    row = monte_carlo(model, {"scale": 2}, TWO, random_state=0).estimates.iloc[0]
    assert abs(row["bias"]) < 4.5 * row["bias_se"] and abs(row["mse"] - 1) < 4.5 * row["mse_se"]


def test_models_without_groups_rerun_a_test_that_they_can():
    scheme = s.BalancedJoint("2, 0*10, 1", ["A", "B"])
    table = simulate(JointModel("exponential"), TRUTH | {"scale[B]": 1}, scheme, random_state=0)
    with pytest.warns(FitWarning, match="pool"):
        pooled = LifetimeModel("exponential").fit(table, scheme)
    assert "30 units in sets of 2" in pooled.goodness_of_fit(n_resamples=20).test
    levels = pd.DataFrame(table).assign(x=(table["group"] == "A") + 1.0)
    with pytest.warns(FitWarning, match="pool"):
        regression = RegressionModel("exponential", {"x": "linear"}, use=1).fit(levels, scheme)
    assert "assumed" in regression.goodness_of_fit(n_resamples=20).test
