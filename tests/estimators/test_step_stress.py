import numpy as np
import pytest

from skcensor import LifetimeModel, StepStressModel, datasets
from skcensor.bayes import LogNormalPrior
from skcensor.exceptions import DataError, EstimationError
from skcensor.schemes import TypeI

SOLAR = datasets.load_solar_lighting()


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_an_acceleration_of_one_equals_the_single_model(family):
    held = StepStressModel(family, 5, fixed={"acceleration": 1}).fit(SOLAR.table)
    single = LifetimeModel(family).fit(SOLAR.table)
    assert held.log_likelihood_ == pytest.approx(single.log_likelihood_, abs=1e-9)
    found, expected = held.conf_int(method="profile"), single.conf_int(method="profile")
    np.testing.assert_allclose(found.iloc[:, :3], expected.iloc[:, :3], rtol=1e-5)


def test_the_exponential_has_closed_forms():
    """The failure at exactly the change time counts as before it."""
    model = StepStressModel("exponential", 2).fit([1, 2, 2.1, 2.3, 2.5], TypeI(3, n_units=6))
    scale, fast = 11 / 2, 1.9 / 3
    assert model.params_.to_dict() == pytest.approx({"scale": scale, "acceleration": scale / fast})
    assert model.predict_survival(3) == pytest.approx(np.exp(-3 / scale))
    assert model.predict_survival(3, under="test") == pytest.approx(np.exp(-2 / scale - 1 / fast))
    np.testing.assert_allclose(model.predict_hazard([1, 3], under="test"), [1 / scale, 1 / fast])
    reach = np.exp(-2 / scale)
    assert model.predict_mean(under="test") == pytest.approx(scale * (1 - reach) + fast * reach)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0.5, 1.1, 1.4, 1.9], "no failure after the change time 2, so the acceleration"),
        ([2.1, 2.3, 2.4, 2.8], "no failure up to the change time 2, so life in normal use"),
    ],
)
@pytest.mark.filterwarnings("ignore:The risk of scale")
def test_a_side_without_failures_needs_fixed_or_a_prior(times, message):
    scheme = TypeI(3, n_units=8)
    with pytest.raises(EstimationError, match=message):
        StepStressModel("weibull", 2).fit(times, scheme)
    held = StepStressModel("weibull", 2, fixed={"acceleration": 3}).fit(times, scheme)
    aged = np.where(np.array(times) > 2, 2 + 3 * (np.array(times) - 2), times)
    np.testing.assert_allclose(
        held.params_, LifetimeModel("weibull").fit(aged, TypeI(5, 8)).params_, 1e-6
    )
    prior = {"acceleration": LogNormalPrior(np.log(3), 0.01)}
    bayes = StepStressModel("weibull", 2, prior=prior, loss="absolute", random_state=0)
    assert bayes.fit(times, scheme).params_["acceleration"] == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize("change_time", [0, -1, np.inf, np.nan, "5", None])
def test_a_bad_change_time(change_time):
    with pytest.raises(DataError, match="change_time must be"):
        StepStressModel("weibull", change_time).fit(SOLAR.table)


def test_several_exponential_steps_have_closed_forms():
    times = [1, 1.5, 2.2, 2.6, 3.1, 3.2, 3.3]
    model = StepStressModel("exponential", [2, 3]).fit(times, TypeI(3.5, n_units=8))
    scales = np.array([14.5 / 2, 4.8 / 2, 1.1 / 3])
    expected = {
        "scale": scales[0],
        **{f"acceleration[{k + 1}]": scales[0] / scales[k] for k in (1, 2)},
    }
    assert model.params_.to_dict() == pytest.approx(expected)
    reached = np.exp(-np.cumsum([0, 2 / scales[0], 1 / scales[1], np.inf]))
    assert model.predict_mean(under="test") == pytest.approx(-np.diff(reached) @ scales)
    assert model.predict_quantile(1 - reached[2] / np.e, under="test") == pytest.approx(
        3 + scales[2]
    )

    related = StepStressModel("exponential", [2, 3], stresses=[1, 2, 4], relation="log")
    result = related.fit(times, TypeI(3.5, n_units=8)).likelihood_ratio_test()
    assert result.df == 1
    assert result.statistic == pytest.approx(2 * (model.log_likelihood_ - related.log_likelihood_))
    with pytest.raises(EstimationError, match=r"after the change time 1.6 and up to 2, so accel"):
        StepStressModel("exponential", [1.6, 2]).fit(times)


@pytest.mark.parametrize("family", ["weibull", "gamma", "logistic"])
def test_two_stresses_are_one_free_acceleration(family):
    free = StepStressModel(family, 5).fit(SOLAR.table)
    model = StepStressModel(family, 5, stresses=[2, 6], relation="log", use=2).fit(SOLAR.table)
    assert 3 ** -model.params_["coef[stress]"] == pytest.approx(free.params_["acceleration"], 1e-5)
    for under in ("use", "test"):
        assert model.predict_mean(under=under) == pytest.approx(
            free.predict_mean(under=under), 1e-5
        )
    hot = free.predict_quantile(0.4) / free.params_["acceleration"]
    assert model.predict_quantile(0.4, at=6) == pytest.approx(hot, rel=1e-5)
    moved = model.set_params(use=1).fit(SOLAR.table)
    assert moved.predict_quantile(0.4, at={"stress": 6}) == pytest.approx(hot, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"change_time": [5, 4]}, "rising list"),
        ({"stresses": [1, 2, 3]}, "stresses must be 2 numbers"),
        ({"stresses": [0, 2], "relation": "log"}, "stress = 0, but the log relation"),
        ({"stresses": [1, 2], "relation": "categorical"}, "Unknown relation"),
        ({"use": 2}, "need the stress of each step"),
        ({"change_time": 0.01, "stresses": [1, 2]}, "All the failures are at the stress 2"),
    ],
)
def test_bad_steps(options, message):
    with pytest.raises(ValueError, match=message):
        StepStressModel("weibull", **{"change_time": 5, **options}).fit(SOLAR.table)
