import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from skcensor import (
    JointModel,
    LifetimeModel,
    MixtureModel,
    RegressionModel,
    load,
    read_table,
    save,
)
from skcensor import schemes as s
from skcensor.cli import main
from skcensor.exceptions import DataError, FitWarning
from skcensor.schemes._record import table_for
from skcensor.study import expected_duration, expected_information, monte_carlo, simulate
from tests.schemes.cases import quantile
from tests.schemes.catalogue import example_schemes

GROUPS = s.Separate({"A": s.TypeII(2, 5), "B": s.TypeI(9, 4)})
RECORD = {"time": [3, 1, 2], "group": ["A", "B", "A"]}
OVENS = s.Separate({150: s.TypeI(80, 3), 170: s.TypeII(1, 4)}, by="heat")
TRUTH = {"scale[A]": 1.0, "scale[B]": 3.0}


def rows(table):
    return [tuple(row) for row in table.itertuples(index=False)]


def test_each_group_is_tabulated_by_its_own_scheme():
    table = GROUPS.transform(RECORD)
    assert rows(table) == [
        (1, True, 1, "B"),
        (2, True, 1, "A"),
        (3, True, 1, "A"),
        (3, False, 3, "A"),
        (9, False, 3, "B"),
    ]
    assert_frame_equal(GROUPS.transform({"B": [1], "A": [2, 3]}), table)
    assert_frame_equal(GROUPS.transform(table), table)
    assert_frame_equal(GROUPS.transform(table[:2]), table[:2])


def test_survivors_get_the_covariates_of_their_test():
    table = OVENS.transform(pd.DataFrame({"time": [20], "heat": [170]}))
    assert rows(table) == [(20, True, 1, 170), (20, False, 3, 170), (80, False, 3, 150)]
    assert table["heat"].dtype == float
    both = s.Separate({(150, "x"): s.TypeI(8, 3), (150, "y"): s.Complete()}, ["heat", "maker"])
    record = {"time": [2, 9], "heat": [150, 150], "maker": ["x", "y"]}
    expected = [(2, True, 1, 150, "x"), (8, False, 2, 150, "x"), (9, True, 1, 150, "y")]
    assert rows(both.transform(record)) == expected


def test_failures_keep_their_causes_under_any_scheme():
    record = {"time": [3, 1], "cause": ["wear", "surge"]}
    table, _ = table_for(record, s.ProgressiveInterval([2, 4], [1], 5), cause=True)
    assert table["cause"].tolist() == ["surge", None, "wear", None]
    np.testing.assert_array_equal(
        table[["lower", "time", "count"]], [[0, 2, 1], [np.nan, 2, 1], [2, 4, 1], [np.nan, 4, 2]]
    )
    with pytest.raises(DataError, match="do not tell the heat of the units that were withdrawn"):
        table_for({"time": [3], "heat": [1]}, s.TypeI(5, 4), covariates=["heat"])


def test_every_scheme_can_be_a_part():
    parts = example_schemes(12, quantile)
    scheme, rng = s.Separate(parts), np.random.default_rng(0)
    sample = {"time": quantile(rng.random(12 * len(parts))), "group": np.repeat(list(parts), 12)}
    table = scheme.apply(sample, random_state=rng)
    for name, own in table.groupby("group"):
        assert own["count"].sum() == 12
        table_for(own.drop(columns="group"), parts[name])
    assert_frame_equal(table_for(table, scheme)[0], table)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: s.Separate([s.Complete()]), "needs a dict"),
        (lambda: s.Separate({"A": 3}), "'A' needs a scheme"),
        (lambda: s.Separate({1: s.Complete(), "1": s.Complete()}), "spelled alike"),
        (lambda: s.Separate({1: s.Complete()}, ["a", "b"]), "must be a tuple"),
        (lambda: s.Separate({1: s.Complete()}, "time"), "by must be"),
        (lambda: s.Separate({1: s.Joint(s.TypeII(1), {1: 2, 2: 2})}), "cannot be Joint"),
        (lambda: GROUPS | s.TypeI(3), "cannot go inside"),
        (lambda: GROUPS.transform([1, 2]), "every row needs a value"),
        (lambda: GROUPS.transform({"A": [1, 2]}), "give an empty list"),
        (lambda: GROUPS.transform({"time": [1], "group": ["C"]}), "group C, and the scheme has no"),
        (lambda: GROUPS.transform({"time": [1], "group": ["A"]}), "In the test 'A': .* needs 2"),
        (lambda: table_for(GROUPS.transform(RECORD)[:4], GROUPS), "'B': The table has 1 units"),
        (lambda: table_for(GROUPS.transform(RECORD)[1:4], GROUPS), "'B': The table has none"),
        (lambda: MixtureModel().fit(RECORD, GROUPS), "no weights"),
    ],
)
def test_refusals(action, message):
    with pytest.raises(DataError, match=message):
        action()


def test_a_fit_is_saved_and_rerun_with_its_scheme(tmp_path):
    scheme = s.Separate({"B": s.TypeII(20, 25), "A": s.TypeII(4, 30)})
    model = JointModel("exponential")
    save(model.fit(simulate(model, TRUTH, scheme, random_state=0), scheme), tmp_path / "m.json")
    loaded = load(tmp_path / "m.json")
    assert loaded.scheme_ == scheme
    found = loaded.conf_int(method="bootstrap-percentile", n_resamples=4000, random_state=0)
    assert found.attrs["test"].startswith("separate tests; B: a Type-II test of 25 units")
    ratio = found[["lower", "upper"]].to_numpy(float) / found[["estimate"]].to_numpy()
    # The Monte Carlo error of each tail is 0.0025.
    tails = stats.gamma.cdf([[4], [20]] * ratio, [[4], [20]])
    np.testing.assert_allclose(tails, [[0.025, 0.975]] * 2, atol=4 * 0.0025)


def test_one_population_in_several_tests():
    scheme = s.Separate({1: s.TypeII(3, 10), 2: s.TypeII(5, 6)}, by="rig")
    model = LifetimeModel("exponential").fit({1: [1, 2, 3], 2: [1, 2, 3, 4, 5]}, scheme)
    found = model.conf_int(method="bootstrap-percentile", n_resamples=4000, random_state=0).iloc[0]
    assert found["estimate"] == pytest.approx(47 / 8)
    tails = stats.gamma.cdf(found[["lower", "upper"]].to_numpy(float) * 64 / 47, 8)
    np.testing.assert_allclose(tails, [0.025, 0.975], atol=4 * 0.0025)


def test_a_study_runs_each_group_under_its_own_scheme():
    scheme = s.Separate({"A": s.TypeII(4, 30), "B": s.Complete(20)})
    study = monte_carlo(JointModel("exponential"), TRUTH, scheme, n_replicates=4000, random_state=0)
    # The variance is scale**2 / failures, and 4,000 runs find it to within 3%.
    np.testing.assert_allclose(study.estimates["mse"], [1 / 4, 9 / 20], rtol=4 * 0.03)


def test_nesting_has_a_limit():
    scheme = s.TypeI(1, 5)
    with pytest.raises(DataError, match="at most 100 schemes"):
        for _ in range(500):
            scheme = scheme | s.TypeI(2)
    assert scheme.transform([])["count"].tolist() == [5]


def test_the_information_of_separate_tests_adds_up():
    """An exponential test brings its expected failures over the square of its scale."""
    large = s.ProgressiveTypeII([3000, 0, 0, 7])
    scheme = s.Separate({"B": s.TypeI(2, 10), "A": large})
    found = expected_information(JointModel("exponential"), TRUTH, scheme, n_replicates=4000)
    expected = np.diag([4, 10 * -np.expm1(-2 / 3) / 9])
    error = pd.DataFrame(found.attrs["std_error"]).to_numpy()
    np.testing.assert_array_less(abs(found - expected), 4 * error + 1e-6)
    rigs = s.Separate({1: s.TypeII(3, 10), 2: s.TypeII(5, 6)}, by="rig")
    assert expected_information("exponential", {"scale": 2}, rigs).iloc[0, 0] == pytest.approx(2)


def test_separate_tests_last_as_long_as_the_slowest():
    scheme = s.Separate({"A": s.TypeII(1, 2), "B": s.TypeII(1, 3)})
    duration = expected_duration(JointModel("exponential"), TRUTH, scheme)
    # The larger of two exponential lives of rates 2 and 1.
    assert abs(duration - (1 / 2 + 1 - 1 / 3)) < 4 * duration.std_error < 0.05


def test_pooling_groups_gets_a_warning():
    with pytest.warns(FitWarning, match=r"2 groups \(A, B\), which are pooled here. JointModel"):
        LifetimeModel("exponential").fit(RECORD)


def test_the_command_line_runs_groups_apart(tmp_path, capsys):
    path, flags = tmp_path / "test.csv", "--sizes A=9,B=12 --failures 4 --separate"
    flags += " --family exponential"
    assert main(f"simulate --truth scale[A]=1,scale[B]=3 -o {path} {flags}".split()) == 0
    assert read_table(path).groupby("group")["event"].sum().tolist() == [4, 4]
    assert main(f"fit {path} {flags}".split()) == 0
    assert main(f"plan --truth scale[A]=1,scale[B]=3 {flags}".split()) == 0
    assert capsys.readouterr().out.count("Separate(") == 2


def test_stress_levels_are_simulated_planned_and_rerun_apart():
    model = RegressionModel("exponential", ["heat"], use={"heat": 0})
    scheme = s.Separate({0: s.TypeII(8, 20), 1: s.TypeII(2, 30)}, by="heat")
    truth = {"scale": 1, "coef[heat]": -1}
    information = expected_information(model, truth, scheme)
    np.testing.assert_allclose(information, [[10, 2], [2, 2]], rtol=1e-6)
    model.fit(simulate(model, truth, scheme, random_state=0))
    options = {"method": "bootstrap-percentile", "n_resamples": 4000, "random_state": 0}
    found = model.conf_int("scale", **options)
    assert "heat = 1: a Type-II test of 30 units, stopped at failure 2" in found.attrs["test"]
    ratio = found.iloc[0, 1:3].to_numpy(float) / found.iloc[0, 0]
    np.testing.assert_allclose(stats.gamma.cdf(8 * ratio, 8), [0.025, 0.975], atol=4 * 0.0025)
