import pickle
import warnings

import numpy as np
import pytest
import sklearn
from joblib import parallel_config
from scipy import special, stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold, RandomizedSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import get_tags

from skcensor import BurrIIIJoint, LifetimeModel, MixtureModel, StepStressModel, to_units
from skcensor.bayes import GammaPrior
from skcensor.datasets import (
    load_cable_insulation,
    load_carbon_fibers_adaptive,
    load_fiber_strength,
    load_solar_lighting,
)
from skcensor.exceptions import FitWarning
from skcensor.model_selection import LifeTestKFold, PriorSearchCV
from skcensor.schemes import TypeI, TypeII

DATA = load_carbon_fibers_adaptive()
UNITS = to_units(DATA.table)
# The shape is near 3.7, so the middle prior agrees with the data and the others do not.
GRID = {"prior__shape__rate": [4, 11, 40]}
BEST = {"prior__shape__rate": 11}


def model(**options):
    options = {"n_draws": 500, "random_state": 0, **options}
    return LifetimeModel(prior={"shape": GammaPrior(40, 1)}, **options)


@pytest.fixture(params=[False, True], ids=["routing off", "routing on"])
def routing(request):
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield


def test_scikit_learns_searches_work_on_a_table(routing):
    given, cv = model(), LifeTestKFold(3)
    prior = given.prior
    search = GridSearchCV(given, GRID, cv=cv, error_score="raise").fit(UNITS)
    assert search.best_params_ == BEST
    assert given.prior is prior
    assert prior == {"shape": GammaPrior(40, 1)}
    scores = cross_val_score(clone(given).set_params(**BEST), UNITS, cv=cv)
    assert scores.mean() == pytest.approx(search.best_score_)
    rates = {"prior__shape__rate": stats.loguniform(3, 50)}
    drawn = RandomizedSearchCV(given, rates, n_iter=4, cv=cv, random_state=0).fit(UNITS)
    assert 7 < drawn.best_params_["prior__shape__rate"] < 18


def test_searches_work_in_a_pipeline_after_a_scheme(routing):
    for steps in (
        [FunctionTransformer(to_units), GridSearchCV(model(), GRID, cv=LifeTestKFold(3))],
        [PriorSearchCV(model(), GRID, cv=3)],
    ):
        pipeline = make_pipeline(DATA.scheme, *steps).fit(DATA.times)
        assert pipeline[-1].best_params_ == BEST
    assert pipeline.score(DATA.times) == pipeline[-1].best_estimator_.score(DATA.table)


def test_a_pipeline_can_be_searched_on_the_units(routing):
    grid = {"lifetimemodel__prior__shape__rate": GRID["prior__shape__rate"]}
    search = GridSearchCV(
        make_pipeline(DATA.scheme, model()), grid, cv=LifeTestKFold(3), error_score="raise"
    )
    assert search.fit(UNITS).best_index_ == 1


def test_cross_validation_is_a_grid_search_on_the_units(routing):
    search = PriorSearchCV(model(), GRID, cv=3).fit(DATA.times, DATA.scheme)
    plain = GridSearchCV(model(), GRID, cv=LifeTestKFold(3)).fit(UNITS)
    np.testing.assert_allclose(
        search.cv_results_["mean_test_score"], plain.cv_results_["mean_test_score"]
    )
    assert search.best_estimator_.scheme_.get_params() == DATA.scheme.get_params()
    assert search.predict_survival(2) == plain.best_estimator_.predict_survival(2)
    assert search.conf_int().equals(plain.best_estimator_.conf_int())
    assert search.sample_posterior(600).draws.shape == (600, 2)
    assert pickle.loads(pickle.dumps(search)).score(UNITS) == search.score(UNITS)


def test_workers_change_nothing():
    alone = PriorSearchCV(model(), GRID, cv=2).fit(DATA.table)
    with parallel_config("loky"):
        shared = PriorSearchCV(model(), GRID, cv=2, n_jobs=2).fit(DATA.table)
    np.testing.assert_allclose(
        shared.cv_results_["mean_test_score"], alone.cv_results_["mean_test_score"], rtol=1e-12
    )


def test_evidence_is_the_conjugate_closed_form(routing):
    times, scheme, scales = np.array([1.0, 2, 4, 7]), TypeII(4, n_units=9), np.array([5.0, 60, 400])
    given = LifetimeModel("exponential", prior={"scale": stats.invgamma(6)}, random_state=0)
    search = PriorSearchCV(given, {"prior__scale__scale": scales}, criterion="evidence")
    search.fit(times, scheme)
    exact = special.gammaln(10) - special.gammaln(6) + 6 * np.log(scales) - 10 * np.log(scales + 49)
    # Weights of 90% efficiency in 10,000 draws give an error of 0.0033.
    np.testing.assert_allclose(search.cv_results_["mean_test_score"], exact, atol=4 * 0.0033)
    assert search.best_index_ == 1
    assert given.prior["scale"].kwds == {}


@pytest.mark.parametrize("seed", [None, np.random.default_rng(0), np.random.RandomState(0)])
def test_candidates_share_random_numbers(seed):
    grid = {"prior__shape__rate": [11, 11]}
    search = PriorSearchCV(
        model(random_state=seed), grid, cv=KFold(2, shuffle=True, random_state=0)
    )
    first, second = search.fit(DATA.table).cv_results_["mean_test_score"]
    assert first == second


@pytest.mark.parametrize(
    ("given", "data", "name", "rates"),
    [
        (BurrIIIJoint(), load_fiber_strength(), "shape", [60, 8]),
        (MixtureModel(), load_cable_insulation(), "shape", [60, 4]),
        (StepStressModel("weibull", 5.0), load_solar_lighting(), "acceleration", [60, 4]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*scale of 1")
def test_every_structure_can_be_searched(given, data, name, rates):
    given.set_params(n_draws=1000, loss="absolute", random_state=0)
    grid = {"prior": [{name: GammaPrior(40, rate)} for rate in rates]}
    search = PriorSearchCV(given, grid, cv=3).fit(data.times, data.scheme)
    assert search.best_index_ == 1
    assert search.best_estimator_.table_.equals(data.table)


@pytest.mark.filterwarnings("ignore:The risk of scale")  # It lies far beyond these failures.
def test_a_vast_test_is_not_expanded_into_units():
    given = model().set_params(family="weibull", loss="absolute")
    search = PriorSearchCV(given, {"prior__shape__rate": [4, 35]}, cv=2)
    assert search.fit(np.arange(1, 41), TypeII(40, n_units=10**9)).best_index_ == 1


def test_misuse_is_explained():
    with pytest.raises(ValueError, match="proper prior on every parameter"):
        PriorSearchCV(model(), GRID, criterion="evidence").fit(DATA.table)
    with pytest.raises(ValueError, match="cv, evidence"):
        PriorSearchCV(model(), GRID, criterion="aic").fit(DATA.table)
    with pytest.raises(ValueError, match="no prior on 'shape'"):
        PriorSearchCV(LifetimeModel(), GRID).fit(DATA.table)
    with pytest.raises(ValueError, match="A scheme goes to fit"):
        PriorSearchCV(make_pipeline(DATA.scheme, model()), GRID).fit(DATA.times)
    with pytest.raises(NotFittedError):
        PriorSearchCV(model(), GRID).predict_survival(1)


def test_a_scheme_in_place_of_y_says_what_to_do(routing):
    with pytest.raises(TypeError, match=r"PriorSearchCV\(...\).fit\(times, scheme\)"):
        GridSearchCV(model(), GRID).fit(DATA.times, DATA.scheme)


def test_rows_of_many_units_make_unequal_folds():
    with pytest.warns(FitWarning, match="30 of the 100 units"):
        LifeTestKFold(3).split(DATA.table)


def test_the_tags_are_those_of_a_record_of_times():
    for estimator in (PriorSearchCV(model(), GRID), DATA.scheme):
        assert get_tags(estimator).input_tags == get_tags(model()).input_tags
    assert get_tags(DATA.scheme).transformer_tags.preserves_dtype == []


@pytest.mark.parametrize("record", [DATA.table, UNITS], ids=["rows", "units"])
def test_folds_in_the_order_of_time_get_a_warning(record):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        GridSearchCV(LifetimeModel(), {"family": ["weibull"]}, cv=3).fit(record)
    assert any("earliest or the latest" in str(warning.message) for warning in caught)
    # A user who scores later data on purpose is left alone.
    assert LifetimeModel().fit([1.0, 2.0, 4.0]).score([5.0, 6.0]) < 0


def test_folds_of_the_failures_under_a_scheme_get_a_warning():
    pipeline = make_pipeline(TypeI(9, n_units=20), LifetimeModel("exponential"))
    with pytest.warns(FitWarning, match="no record of the scheme"):
        cross_val_score(pipeline, [1.0, 5.0, 2.0, 7.0], cv=2)
