import copy
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks, get_tags
from sklearn.utils.validation import check_is_fitted

import skcensor
from skcensor import LifetimeModel, LogLogisticAPT2, datasets, life_table, to_units
from skcensor.bayes import GammaPrior
from skcensor.exceptions import EstimationError

CARBON = datasets.load_carbon_fibers_adaptive(1.60)
CASES = [
    (skcensor.LifetimeModel("weibull"), CARBON),
    (skcensor.LogLogisticAPT2(parameterization="mu-sigma"), CARBON),
    (skcensor.LengthBiasedLogLogisticAPT2(), CARBON),
    (skcensor.JointModel("weibull", shared="shape"), datasets.load_fiber_strength(n_failures=40)),
    (skcensor.BurrIIIJoint(scale=2.0), datasets.load_fiber_strength(n_failures=40)),
    (skcensor.MixtureModel("weibull"), datasets.load_cable_insulation()),
    (skcensor.LogLogisticMixture(scale=None), datasets.load_cable_insulation()),
    (skcensor.StepStressModel("gamma", 5), datasets.load_solar_lighting()),
    (skcensor.BurrXIIStepStress(5), datasets.load_solar_lighting()),
]
each_model = pytest.mark.parametrize(
    ("model", "data"), CASES, ids=[type(m).__name__ for m, _ in CASES]
)

# The others fit a matrix of features to a target, and a life test has neither.
CHECKS = [
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_estimator_tags_renamed",
    "check_valid_tag_types",
    "check_no_attributes_set_in_init",
    "check_parameters_default_constructible",
    "check_get_params_invariance",
    "check_set_params",
    "check_mixin_order",
    "check_do_not_raise_errors_in_init_or_set_params",
]


@each_model
@pytest.mark.parametrize("check", CHECKS)
def test_estimator_checks(model, data, check):
    getattr(estimator_checks, check)(type(model).__name__, model)


@each_model
def test_fit_changes_no_input_and_survives_a_pickle(model, data, few_reruns):
    model, (times, scheme) = clone(model), copy.deepcopy((data.times, data.scheme))
    before = copy.deepcopy(model.get_params())
    assert model.fit(times, scheme) is model
    check_is_fitted(model)
    assert model.get_params() == before and scheme == data.scheme == model.scheme_
    np.testing.assert_array_equal(times, data.times)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(model)).conf_int(), model.conf_int())
    assert not hasattr(clone(model), "params_")
    assert get_tags(model).requires_fit and not get_tags(model).target_tags.required


@each_model
@pytest.mark.parametrize("routing", [False, True])
def test_a_pipeline_fits_the_same_model(model, data, routing):
    direct = clone(model).fit(data.times, data.scheme)
    with sklearn.config_context(enable_metadata_routing=routing):
        pipeline = make_pipeline(data.scheme, clone(model)).fit(data.times)
        assert pipeline.score(data.times) == pytest.approx(direct.score(data.table))
    pd.testing.assert_series_equal(pipeline[-1].params_, direct.params_)


@pytest.mark.parametrize(
    "call",
    [
        lambda m: m.predict_survival(1),
        lambda m: m.predict_mean(),
        lambda m: m.conf_int(),
        lambda m: m.score([1.0]),
        lambda m: m.summary(),
        lambda m: m.sample_posterior(),
        lambda m: m.predict_withdrawn(),
        lambda m: m.predict_future(3),
        lambda m: m.goodness_of_fit(),
    ],
)
def test_not_fitted(call):
    with pytest.raises(NotFittedError, match="Call fit"):
        call(LogLogisticAPT2())


def test_every_input_form_gives_the_same_fit():
    times, table, units = np.asarray(CARBON.times), CARBON.table, to_units(CARBON.table)
    structured = np.rec.fromarrays([units["event"], units["time"]], names="status,days")
    removed = [30, *[0] * 58, 10]
    forms = [
        (times.tolist(), CARBON.scheme),
        (times[::-1, None], CARBON.scheme),
        (pd.Series(times, index=range(100, 160)), CARBON.scheme),
        (pd.DataFrame({"time": times}), CARBON.scheme),
        (table, CARBON.scheme),
        (units, None),
        (np.asarray(structured), None),
        (pd.DataFrame({"time": units["time"], "censored": ~units["event"]}), None),
        (pd.DataFrame({"t": times, "R": removed}).pipe(life_table, time="t", removed="R"), None),
    ]
    for form in forms:
        assert LogLogisticAPT2().fit(*form).log_likelihood_ == pytest.approx(-94.818991, abs=1e-6)


def test_groupby_apply():
    frame = datasets.load_fiber_strength().times
    found = frame.groupby("group")[["time"]].apply(
        lambda g: LifetimeModel("lognormal").fit(g).params_
    )
    np.testing.assert_allclose(found["mu"], np.log(frame["time"]).groupby(frame["group"]).mean())


def test_a_failed_fit_leaves_the_last_one_and_a_refit_leaves_nothing_stale():
    model = LogLogisticAPT2(method="bayes", random_state=0).fit(CARBON.table)
    before = model.params_
    with pytest.raises(EstimationError):
        model.fit([2.0, 2.0])
    assert model.params_ is before and model.table_.equals(CARBON.table)
    assert not hasattr(model.set_params(method="mle").fit(CARBON.table), "posterior_")


def test_a_nested_prior_parameter_makes_a_new_prior():
    prior = {"shape": GammaPrior(2, 0.5)}
    model = LogLogisticAPT2(prior=prior).set_params(prior__shape__rate=2)
    assert model.get_params()["prior__shape__rate"] == 2
    assert prior == {"shape": GammaPrior(2, 0.5)}
