import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import (
    BurrIIIJoint,
    JointModel,
    LifetimeModel,
    LogLogisticMixture,
    MixtureModel,
    StepStressModel,
)
from skcensor.exceptions import DataError
from skcensor.schemes import Complete, Joint, ProgressiveInterval, TypeII
from skcensor.study import simulate
from tests.study.cases import SCHEME, TRUTH

MIXED = {"shape": 2, "scale[A]": 1, "scale[B]": 3, "weight[A]": 0.3}
JOINT = Joint(TypeII(20), {"B": 15, "A": 10})


def test_lifetimes_follow_the_truth():
    table = simulate("weibull", {"shape": 2, "scale": 30}, Complete(4000), random_state=0)
    assert stats.kstest(table["time"], stats.weibull_min(2, scale=30).cdf).pvalue > 1e-3


def test_the_clock_speeds_up_at_the_change_time():
    model, truth = StepStressModel("exponential", 1.0), {"scale": 2, "acceleration": 5}
    t = simulate(model, truth, Complete(4000), random_state=0)["time"]
    age = np.where(t > 1, 1 + 5 * (t - 1), t)
    assert stats.kstest(age, stats.expon(scale=2).cdf).pvalue > 1e-3


def test_components_have_their_weights_and_lives_and_some_go_unlabelled():
    table = simulate(MixtureModel("weibull"), MIXED, Complete(4000), labelled=0.5, random_state=0)
    counts = [(table["group"] == "A").sum(), (table["group"] == "B").sum()]
    counts.append(table["group"].isna().sum())
    assert stats.chisquare(counts, [600, 1400, 2000]).pvalue > 1e-3
    times = table.loc[table["group"] == "B", "time"]
    assert stats.kstest(times, stats.weibull_min(2, scale=3).cdf).pvalue > 1e-3


def test_each_group_of_a_joint_test_has_its_own_size_and_life():
    scheme = Joint(Complete(), {"B": 900, "A": 600})
    truth = {"scale": 1, "scale[B]": 10}
    table = simulate(JointModel("exponential"), truth, scheme, random_state=0)
    for group, size, scale in [("A", 600, 1), ("B", 900, 10)]:
        times = table.loc[table["group"] == group, "time"]
        assert len(times) == size
        assert stats.kstest(times, stats.expon(scale=scale).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("model", "truth", "scheme", "names"),
    [
        (LifetimeModel(), TRUTH, SCHEME, ["shape", "scale"]),
        (LifetimeModel(), TRUTH, ProgressiveInterval([0.5, 1, 2], [2, 2], 60), ["shape", "scale"]),
        (BurrIIIJoint(), {"shape": 2, "power": 1}, JOINT, ["shape", "power[A]", "power[B]"]),
        (
            LogLogisticMixture(),
            {"shape[10]": 2, "shape[9]": 4, "weight[10]": 0.5},
            TypeII(30, n_units=40),
            ["shape[9]", "shape[10]", "weight[9]"],
        ),
    ],
)
def test_the_model_can_fit_what_it_simulates(model, truth, scheme, names):
    table = simulate(model, truth, scheme, random_state=0)
    assert list(model.fit(table, scheme).params_.index) == names


def test_a_seed_gives_one_table_and_the_inputs_stay_as_they_were():
    model, truth = LogLogisticMixture(), pd.Series({"shape": 2.0, "weight[1]": 0.5})
    first, second, other = (simulate(model, truth, SCHEME, random_state=k) for k in (3, 3, 4))
    pd.testing.assert_frame_equal(first, second)
    assert not first.equals(other)
    assert list(truth.index) == ["shape", "weight[1]"]
    assert not hasattr(model, "params_")


@pytest.mark.parametrize(
    ("model", "truth", "scheme", "message"),
    [
        ("weibull", {"shape": 2}, SCHEME, "no value for scale"),
        ("weibull", TRUTH | {"rate": 1}, SCHEME, "unknown parameter 'rate'"),
        ("weibull", TRUTH | {"shape": -1}, SCHEME, "between 0 and inf"),
        ("weibull", [2, 1], SCHEME, "must be a dict"),
        ("weibull", TRUTH, TypeII(5), "how many units"),
        ("weibull", TRUTH, JOINT, "needs a JointModel"),
        (LifetimeModel, TRUTH, SCHEME, "call it"),
        (SCHEME, TRUTH, SCHEME, "one of skcensor's models"),
        (LifetimeModel(fixed={"scale": 2}), TRUTH, SCHEME, "holds it at 2"),
        (JointModel(), TRUTH, SCHEME, "size of each group"),
        (MixtureModel(), MIXED, JOINT, "no weights"),
        (MixtureModel(), TRUTH, SCHEME, r"no value for weight\[1\], weight\[2\]"),
        (MixtureModel(), MIXED | {"weight[B]": 0.6}, SCHEME, "add up to 0.9"),
    ],
)
def test_a_truth_that_does_not_describe_the_model_is_refused(model, truth, scheme, message):
    with pytest.raises(ValueError, match=message):
        simulate(model, truth, scheme)


def test_labelled_is_a_chance_and_only_for_mixtures():
    with pytest.raises(ValueError, match="from 0 to 1"):
        simulate(MixtureModel(), MIXED, SCHEME, labelled=50)
    with pytest.raises(ValueError, match="for a MixtureModel"):
        simulate("weibull", TRUTH, SCHEME, labelled=0.5)


def test_lifetimes_beyond_floating_point_are_refused():
    with pytest.raises(DataError, match="floating point"):
        simulate("loglogistic", {"shape": 1e-3, "scale": 1}, Complete(50), random_state=0)
