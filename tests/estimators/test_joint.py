import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import BurrIIIJoint, JointModel, LifetimeModel, datasets, life_table
from skcensor.exceptions import DataError, EstimationError, FailedReplicatesWarning, FitWarning
from skcensor.schemes import Joint, ProgressiveTypeII, TypeII

FIBRES = datasets.load_fiber_strength(n_failures=60)


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_with_nothing_shared_it_equals_separate_fits(family):
    joint = JointModel(family).fit(FIBRES.times, FIBRES.scheme)
    parts = {
        label: LifetimeModel(family).fit(rows) for label, rows in FIBRES.table.groupby("group")
    }
    assert joint.groups_ == ["10mm", "20mm"]
    assert joint.log_likelihood_ == pytest.approx(sum(p.log_likelihood_ for p in parts.values()))
    for label, part in parts.items():
        names = [f"shape[{label}]", f"scale[{label}]"]
        found, expected = joint.conf_int(names, method="profile"), part.conf_int(method="profile")
        np.testing.assert_allclose(found.iloc[:, :3], expected.iloc[:, :3], rtol=1e-5)
        np.testing.assert_allclose(
            joint.predict_survival([2, 3])[label], part.predict_survival([2, 3])
        )
        assert joint.predict_mean(group=label) == joint.predict_mean()[label]


@pytest.mark.parametrize("labels", [("z", "a"), (10, 9), (True, False), (1.5, "x"), ("a]", "[b")])
def test_row_order_and_labels_do_not_change_the_fit(labels):
    expected = JointModel("weibull", shared="shape").fit(FIBRES.table)
    frame = FIBRES.table.sample(frac=1, random_state=0)
    frame["group"] = frame["group"].map(dict(zip(("10mm", "20mm"), labels, strict=True)))
    model = JointModel("weibull", shared="shape").fit(frame)
    assert model.log_likelihood_ == pytest.approx(expected.log_likelihood_, abs=1e-9)
    assert model.params_[f"scale[{labels[0]}]"] == pytest.approx(expected.params_["scale[10mm]"])


def test_removals_by_group():
    frame = pd.DataFrame(
        {"time": [1.0, 2, 4], "group": list("aba"), "removed_a": [1, 0, 0], "removed_b": [1, 0, 2]}
    )
    scheme = Joint(ProgressiveTypeII([2, 0, 2]), {"a": 3, "b": 4})
    model = JointModel("exponential").fit(frame, scheme)
    assert model.params_.to_dict() == pytest.approx({"scale[a]": 6 / 2, "scale[b]": 11 / 1})
    with pytest.raises(DataError, match="removed_"):
        model.fit(frame[["time", "group"]], scheme)
    with pytest.raises(DataError, match=r"Joint\(scheme, sizes\)"):
        model.fit(frame[["time", "group"]], ProgressiveTypeII([2, 0, 2]))


def test_a_group_with_no_failures_is_named_and_its_replicates_counted():
    frame = pd.DataFrame({"time": [1.0, 2, 4], "group": list("aaa")})
    scheme = Joint(TypeII(3), {"a": 5, "b": 5})
    with pytest.raises(EstimationError, match=r"no failures in group 'b', so scale\[b\]"):
        JointModel("exponential").fit(frame, scheme)
    model = JointModel("exponential").fit(frame.assign(group=list("aab")), scheme)
    with pytest.warns(FailedReplicatesWarning):
        assert model.conf_int(method="bootstrap-t", random_state=0).attrs["n_failed"] > 200


def test_the_likelihood_ratio_test_of_two_exponentials():
    a, b = np.array([1.0, 2, 6]), np.array([4.0, 9, 11, 26])
    model = JointModel("exponential").fit(life_table(time=np.r_[a, b], group=list("aaabbbb")))

    def ratio(x, y):
        return 2 * (7 * np.log((3 * x + 4 * y) / 7) - 3 * np.log(x) - 4 * np.log(y))

    result, expected = model.likelihood_ratio_test(), ratio(a.mean(), b.mean())
    assert (result.statistic, result.df) == (pytest.approx(expected), 1)
    assert result.pvalue == pytest.approx(stats.chi2.sf(expected, 1))
    exact = np.mean(ratio(stats.f.ppf(np.arange(0.5, 1e5) / 1e5, 6, 8), 1) >= expected)
    simulated = model.likelihood_ratio_test(n_resamples=20_000, random_state=0)
    # The Monte Carlo error is 0.002.
    assert simulated.pvalue == pytest.approx(exact, abs=4 * 0.002)


def test_the_likelihood_ratio_test_of_one_parameter():
    free, common = (JointModel("weibull", shared=s).fit(FIBRES.table) for s in ((), "shape"))
    gain = free.log_likelihood_ - common.log_likelihood_
    assert free.likelihood_ratio_test("shape").statistic == pytest.approx(2 * gain, abs=1e-6)
    assert free.likelihood_ratio_test().df == 2
    with pytest.raises(ValueError, match="nothing to test"):
        common.likelihood_ratio_test("shape")


def test_the_preset_holds_every_scale_and_warns():
    with pytest.warns(FitWarning, match="reject a scale of 1"):
        model = BurrIIIJoint().fit(datasets.load_fiber_strength().times)
    assert list(model.params_.index) == ["shape", "power[10mm]", "power[20mm]"]
    assert model.likelihood_ratio_test().df == 1


def test_bad_groups():
    with pytest.raises(DataError, match="two or more groups"):
        JointModel().fit([1.0, 2.0, 3.0])
    with pytest.raises(ValueError, match="parameters are: shape, scale"):
        JointModel(shared="power").fit(FIBRES.table)
    with pytest.raises(DataError, match="The groups are: 10mm, 20mm"):
        JointModel().fit(FIBRES.table).predict_survival(1, group="30mm")
