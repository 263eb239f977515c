"""A scheme in a pipeline acts or refuses, and the model gets it."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn import pipeline as plain
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.preprocessing import StandardScaler

from skcensor import (
    CompetingRisksModel,
    LifetimeModel,
    MixtureModel,
    RegressionModel,
    datasets,
    life_table,
    make_pipeline,
    to_units,
)
from skcensor import schemes as s
from skcensor.bayes import GammaPrior
from skcensor.exceptions import DataError, FitWarning
from skcensor.model_selection import LifeTestKFold, PriorSearchCV
from skcensor.quantities import Quantile
from tests.schemes.cases import N_UNITS, SCHEMES

TIMES = [3.0, 7.0, 8.0, 15.0, 21.0, 26.0]
HYBRID = s.TypeII(6, 14) | s.TypeI(30)
MODEL = LifetimeModel("exponential")


@pytest.mark.parametrize("make", [make_pipeline, plain.make_pipeline])
@pytest.mark.parametrize("scheme", [HYBRID, s.AdaptiveProgressiveTypeII("2*6", 7.5)])
def test_the_model_reruns_the_scheme(make, scheme):
    options = {"method": "bootstrap-t", "n_resamples": 99, "random_state": 1}
    expected = clone(MODEL).fit(TIMES, scheme).conf_int(**options)
    model = make(scheme, clone(MODEL)).fit(iter(TIMES))[-1]
    assert model.scheme_ == scheme
    assert_frame_equal(model.conf_int(**options), expected)
    assert "assumed" not in expected.attrs["test"]


def test_causes_and_a_search_get_past_the_scheme():
    record = pd.DataFrame({"time": TIMES, "cause": list("aabaab")})
    pipeline = make_pipeline(HYBRID, CompetingRisksModel("exponential")).fit(record)
    exposure = sum(TIMES) + 8 * 26
    np.testing.assert_allclose(pipeline.params_, [exposure / 4, exposure / 2])
    assert pipeline.score(record) == pytest.approx(pipeline.log_likelihood_ / 14)
    model = LifetimeModel("exponential", prior={"scale": GammaPrior(4, 1)}, n_draws=1000)
    search = PriorSearchCV(model, {"prior__scale__rate": [0.1]}, cv=2, random_state=0)
    pipeline = make_pipeline(HYBRID, search).fit(TIMES)
    assert pipeline.scheme_ == HYBRID and pipeline.best_index_ == 0


def test_only_the_unchanged_table_carries_the_scheme():
    scheme = clone(HYBRID)
    table = scheme.transform(TIMES)
    scheme.set_params(b__stop_time=99)
    json.dumps(table.attrs)
    assert clone(MODEL).fit(pickle.loads(pickle.dumps(table))).scheme_ == HYBRID
    for changed in (table.assign(time=table["time"] * 60), table[1:], pd.concat([table] * 2)):
        assert clone(MODEL).fit(changed).scheme_ is None
    table.attrs["unit"] = "days"
    assert clone(MODEL).fit(table).table_.attrs == {"unit": "days"}


@pytest.mark.parametrize("second", [s.TypeI(10), s.TypeII(3), s.TypeI(40, 50), s.Complete()])
def test_a_second_scheme_that_would_change_the_table_is_refused(second):
    with pytest.raises(DataError, match="second scheme") as caught:
        make_pipeline(HYBRID, second, clone(MODEL)).fit(TIMES)
    assert len(str(caught.value)) <= 600
    with pytest.raises(DataError):
        make_pipeline(second, clone(MODEL)).fit(to_units(HYBRID.transform(TIMES)))


def test_a_model_that_is_given_both_compares_them():
    pipeline = make_pipeline(s.ProgressiveHybrid("1*6", 30), clone(MODEL))
    pipeline.fit(TIMES, s.ProgressiveTypeII("1*6") | s.TypeI(30))
    with pytest.warns(FitWarning, match="another test"):
        pipeline.fit(TIMES, s.ProgressiveHybrid("1*6", 45))
    assert pipeline.scheme_.stop_time == 45


@pytest.mark.parametrize("name", SCHEMES)
def test_every_part_of_a_test_passes(name):
    rng = np.random.default_rng(0)
    for _ in range(5):
        units = to_units(SCHEMES[name].apply(np.ceil(10 * rng.weibull(2, N_UNITS)) / 10, rng))
        for size in (1, 3, N_UNITS - 1):
            part = units.sample(size, random_state=rng)
            assert_frame_equal(SCHEMES[name].transform(part), life_table(part))


@pytest.mark.parametrize("scheme", [HYBRID, s.TypeII(6)])
def test_folds_pass_and_a_part_alone_is_pointed_out(scheme):
    units, cv = to_units(HYBRID.transform(TIMES)), LifeTestKFold(3)
    pipeline = make_pipeline(scheme, clone(MODEL))
    found = cross_val_score(pipeline, units, cv=cv, error_score="raise")
    np.testing.assert_allclose(found, cross_val_score(MODEL, units, cv=cv))
    with pytest.warns(FitWarning, match="no effect on the fit"):
        pipeline.fit(units[::2])


def test_the_pipeline_answers_for_its_model():
    data = datasets.load_cable_insulation()
    pipeline = clone(make_pipeline(data.scheme, MixtureModel("weibull")))
    assert not hasattr(pipeline, "params_") and not hasattr(pipeline, "predict_incidence")
    pipeline = pickle.loads(pickle.dumps(pipeline.fit(data.times)))
    direct = MixtureModel("weibull").fit(data.times, data.scheme)
    assert isinstance(pipeline, plain.Pipeline)
    assert_frame_equal(pipeline.predict_proba([50, 300]), direct.predict_proba([50, 300]))
    assert_frame_equal(pipeline.conf_int(method="wald"), direct.conf_int(method="wald"))


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_at_goes_through_the_transformers(output):
    rng = np.random.default_rng(3)
    X = pd.DataFrame({"a": rng.uniform(20, 90, 40), "b": rng.uniform(1, 3, 40)}, range(5, 45))
    y = np.exp(X["b"] - X["a"] / 50) * rng.weibull(2, 40)
    direct = RegressionModel("weibull").fit(X, y)
    scaler = StandardScaler().set_output(transform=output)
    pipeline = make_pipeline(scaler, RegressionModel("weibull")).fit(X, y)
    assert_frame_equal(*(m.predict_survival([1, 2], at=X[:3]) for m in (pipeline, direct)))
    at = {"b": 2, "a": 30}
    assert pipeline.predict_mean(at=at) == pytest.approx(direct.predict_mean(at=at))
    ratio = Quantile(0.1, at=at) / Quantile(0.1, at={"a": 80, "b": 1})
    found, expected = (m.conf_int(ratio, method="wald").iloc[0, :3] for m in (pipeline, direct))
    np.testing.assert_allclose(found.astype(float), expected.astype(float), rtol=1e-6)
    with pytest.raises(DataError, match="columns of X: a, b"):
        pipeline.predict_mean(at={"a": 30})
    with pytest.raises(DataError, match="miss the pipeline's transformers"):
        pipeline.predict_failures(1, ages=X.assign(age=1))


@pytest.mark.parametrize("make", [make_pipeline, plain.make_pipeline])
def test_a_scheme_takes_negative_times_if_the_family_does(make):
    times, scheme = np.log(TIMES) - 2, s.TypeII(6, 14)
    direct = LifetimeModel("logistic").fit(times, scheme)
    pipeline = make(scheme, LifetimeModel("logistic")).fit(times)
    np.testing.assert_allclose(pipeline[-1].params_, direct.params_)
    assert pipeline.score(times) == pytest.approx(direct.score(times, scheme))
    units = to_units(direct.table_)
    assert np.isfinite(cross_val_score(pipeline, units, cv=LifeTestKFold(3))).all()
    for refusing in (make(scheme, clone(MODEL)).fit, scheme.transform):
        with pytest.raises(DataError, match="must be positive"):
            refusing(times)


@pytest.mark.parametrize(
    ("model", "columns"),
    [
        (RegressionModel("lognormal", ["x"]), {"x": [4, 1, 3, 2, 6, 5]}),
        (RegressionModel("lognormal"), {"x": [4, 1, 3, 2, 6, 5]}),
        (CompetingRisksModel("exponential"), {"Mode": ["seal", "wear"] * 3}),
    ],
)
def test_a_scheme_reads_the_columns_that_the_model_needs(model, columns):
    record = pd.DataFrame({"time": TIMES, **columns})
    expected = clone(model).fit(record, s.Complete()).params_
    np.testing.assert_allclose(make_pipeline(s.Complete(), model).fit(record).params_, expected)


def test_rounded_times_go_through_the_scheme_first():
    with pytest.raises(DataError, match=r"life_table\(scheme.transform"):
        clone(MODEL).fit(life_table(TIMES, rounded="up"), HYBRID)
    table = life_table(HYBRID.transform(TIMES), rounded="up")
    # Whole periods of an exponential life are geometric.
    scale = -1 / np.log1p(-6 / (sum(TIMES) + 8 * 26))
    assert clone(MODEL).fit(table).params_["scale"] == pytest.approx(scale)
