"""What people type is accepted, or the error gives the right spelling."""

import math

import pytest
from sklearn.pipeline import make_pipeline

from skcensor import JointModel, LifetimeModel, RegressionModel, life_table, save
from skcensor.model_selection import PriorSearchCV, compare
from skcensor.schemes import TypeII
from skcensor.study import simulate

TIMES = [10.0, 25.0, 40.0]


@pytest.mark.parametrize(
    ("typed", "name"),
    [("Weibull", "weibull"), ("Log-Normal", "lognormal"), ("log_logistic", "loglogistic")],
)
def test_a_family_in_any_case(typed, name):
    assert LifetimeModel(typed).fit(TIMES).params_.equals(LifetimeModel(name).fit(TIMES).params_)


def test_the_engineers_names_of_quantities():
    names = ["B10", "b0.1", "L50", "median", "MTTF", "MTBF", "mean life"]
    found = LifetimeModel("exponential").fit(TIMES).conf_int(names)["estimate"]
    shares = [-math.log(1 - p) for p in (0.1, 0.001, 0.5, 0.5)] + [1, 1, 1]
    assert list(found.index) == names
    assert found.tolist() == pytest.approx([25 * share for share in shares])


def test_a_named_quantity_has_a_row_for_each_group():
    model = JointModel("exponential").fit(life_table(time=[1, 3, 5, 7], group=list("AABB")))
    found = model.conf_int("MTTF", method="wald")["estimate"]
    assert found.to_dict() == pytest.approx({"MTTF[A]": 2, "MTTF[B]": 6})


def test_another_packages_keywords():
    with pytest.raises(TypeError, match=r"Write life_table\(time=..., event=...\)"):
        life_table(time=TIMES, event_observed=[1, 0, 1])
    with pytest.raises(TypeError, match=r"Write fit\(life_table\(time=..., event=...\)\)"):
        LifetimeModel().fit(TIMES, event_observed=[1, 0, 1])


@pytest.mark.parametrize(
    "call",
    [
        lambda pipeline: compare([pipeline], TIMES),
        lambda pipeline: PriorSearchCV(pipeline, {}).fit(TIMES),
        lambda pipeline: simulate(pipeline, {"shape": 1, "scale": 1}, pipeline[0]),
        lambda pipeline: save(pipeline, "model.json"),
    ],
)
def test_a_pipeline_where_its_last_step_is_meant(call):
    with pytest.raises((TypeError, ValueError), match=r"pipeline\[-1\]"):
        call(make_pipeline(TypeII(3, n_units=6), LifetimeModel()).fit(TIMES))


def test_arviz_takes_a_label_with_a_slash():
    pytest.importorskip("arviz_base")
    table = life_table(time=range(1, 41), group=["a/b", "c"] * 20)
    posterior = JointModel("exponential").fit(table).sample_posterior(2000, random_state=0)
    draws = posterior.to_arviz()["posterior"]["scale[a\N{DIVISION SLASH}b]"]
    assert (draws.to_numpy() == posterior.chains()["scale[a/b]"]).all()


@pytest.mark.parametrize(
    ("keywords", "hint"),
    [
        ({"method": "Fisher matrix"}, "Did you mean 'wald-log'?"),
        ({"method": "likelihood_ratio"}, "Did you mean 'profile'?"),
        ({"side": "one-sided"}, "Did you mean 'lower' or 'upper'?"),
        ({"quantities": "beta"}, "beta is shape"),
    ],
)
def test_other_tools_words(keywords, hint):
    with pytest.raises(ValueError) as error:
        LifetimeModel("weibull").fit(TIMES).conf_int(**keywords)
    assert hint in str(error.value)


def test_no_scale_of_temperature_is_guessed():
    table = life_table({"time": TIMES, "oven": [190, 170, 150]}, covariates=["oven"])
    with pytest.raises(ValueError, match="'arrhenius-celsius' or 'arrhenius-kelvin'"):
        RegressionModel("weibull", {"oven": "arrhenius"}).fit(table)
