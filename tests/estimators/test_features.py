"""X, y and sample_weight, against least squares on log times."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator

from skcensor import LifetimeModel, RegressionModel, life_table, load, save, to_units
from skcensor.exceptions import DataError, FitWarning, SkcensorWarning
from skcensor.model_selection import LifeTestKFold
from skcensor.quantities import Quantile
from skcensor.schemes import TypeII

RNG = np.random.default_rng(5)
X = pd.DataFrame({"a": RNG.uniform(5, 9, 30), "b": RNG.uniform(11, 30, 30)})
Y = np.exp(X["a"] / 3 - X["b"] / 9 + RNG.normal(size=30) / 4)


def medians(features=X, weights=1):
    design = np.column_stack([np.ones(30), features])
    root = np.sqrt(np.broadcast_to(weights, 30))
    return np.exp(design @ np.linalg.lstsq(design * root[:, None], np.log(Y) * root)[0])


def fit(features, outcome, covariates=None, **keywords):
    return RegressionModel("lognormal", covariates).fit(features, outcome, **keywords)


NAMES = "The arguments are named times and scheme, and the check passes X= and y=."
EXACT = "The covariates give the check's times exactly, so the likelihood has no maximum."
COLLINEAR = "The check's columns are collinear, which is refused."
WORDS = "The input is refused, in our own words."
EXPECTED_FAILURES = {
    "check_fit_score_takes_y": "The second argument is named scheme.",
    "check_n_features_in_after_fitting": NAMES,
    "check_sample_weight_equivalence_on_dense_data": NAMES,
    "check_sample_weight_equivalence_on_sparse_data": NAMES,
    "check_sample_weights_shape": EXACT,
    "check_sample_weights_not_overwritten": EXACT,
    "check_sample_weights_not_an_array": EXACT,
    "check_pipeline_consistency": COLLINEAR,
    "check_estimators_pickle": COLLINEAR,
    "check_complex_data": WORDS,
    "check_estimators_empty_data_messages": WORDS,
    "check_estimators_nan_inf": WORDS,
    "check_fit2d_1sample": WORDS,
}
if sklearn.__version__.startswith("1.6."):
    EXPECTED_FAILURES["check_dtype_object"] = EXACT
    EXPECTED_FAILURES["check_positive_only_tag_during_fit"] = (
        "Before it calls the model, the check subtracts a float from its own integer categories."
    )


@pytest.mark.filterwarnings("ignore::skcensor.exceptions.SkcensorWarning")
def test_the_checks_of_scikit_learn():
    model = RegressionModel("weibull")
    results = check_estimator(model, expected_failed_checks=EXPECTED_FAILURES, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) >= 30


@pytest.mark.parametrize("library", ["pyarrow", "polars"])
def test_other_frames_keep_their_names_and_categories(library):
    module = pytest.importorskip(library)
    lot = np.tile(["1", "2", "5"], 10)
    if library == "polars":
        other = module.DataFrame({**X.to_dict("list"), "lot": lot.tolist()})
        other = other.cast({"lot": module.Categorical})
    else:
        other = module.Table.from_pandas(X.assign(lot=pd.Categorical(lot.astype(int))))
    model = fit(other, Y.set_axis(range(29, -1, -1)))
    expected = medians(X.assign(two=1.0 * (lot == "2"), five=1.0 * (lot == "5")))
    assert list(model.feature_names_in_) == ["a", "b", "lot"]
    np.testing.assert_allclose(model.predict(other), expected, rtol=1e-6)
    np.testing.assert_allclose(model.predict_quantile(0.5, at=other), expected, rtol=1e-6)


def test_an_array_has_the_columns_of_x(tmp_path):
    save(model := fit(X, Y, ["b", "a"]), tmp_path / "model.json")
    rows, expected = X.to_numpy()[:2], medians()[:2]
    for one in (model, load(tmp_path / "model.json")):
        np.testing.assert_allclose(one.predict(rows), expected, rtol=1e-6)
        limits = one.conf_int(Quantile(0.5, at=rows), method="wald")
        np.testing.assert_allclose(limits["estimate"], expected, rtol=1e-6)
    wide = X.assign(c=1.0)[["c", "a", "b"]]
    found = fit(wide, Y, ["b", "a"]).predict_quantile(0.5, at=wide.to_numpy()[:2])
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_life_table_as_y():
    table = life_table(X.assign(time=Y), covariates=["a", "b"])
    for outcome in (life_table(Y), to_units(life_table(Y)), table):
        with pytest.warns(FitWarning, match="sorted by time"):
            fit(X, outcome)
    with pytest.raises(DataError, match="equal rows merged"):
        fit(X, life_table(np.ceil(Y)))
    for outcome in (table, table[["time", "event", "count"]]):
        np.testing.assert_allclose(fit(table[["a", "b"]], outcome).predict(X), medians(), 1e-6)


def test_a_life_table_that_kept_its_order_as_y():
    order = np.argsort(Y)
    found = fit(X.to_numpy()[order], life_table(Y.to_numpy()[order])).predict(X.to_numpy())
    np.testing.assert_allclose(found, medians(), 1e-6)


def test_an_x_with_no_names_is_checked_against_the_table():
    table = life_table(X.assign(time=Y), covariates=["a", "b"])
    own = table[["a", "b"]].to_numpy()
    for features in (own, np.log(own), own @ [[1, 2], [3, -1]]):
        fit(features, table)
    for features, outcome in ((X.to_numpy(), table), (X, table[["time", "event", "count"]])):
        with pytest.warns(FitWarning, match="sorted by time"):
            fit(features, outcome)


def test_series_with_other_indexes():
    model, mixed = fit(X, Y), Y.sample(frac=1, random_state=0)
    for call in (
        lambda: fit(X, mixed),
        lambda: model.score(X, mixed),
        lambda: fit(X, Y, sample_weight=mixed.round()),
        lambda: model.predict_mean(at={"a": X["a"], "b": X["b"][::-1]}),
        lambda: model.predict_survival(Y + 9, given=mixed, at=X.iloc[0]),
    ):
        with pytest.raises(DataError, match="different orders"):
            call()
    with pytest.warns(SkcensorWarning, match="different indexes"):
        fit(X[1:-1], Y[2:])
    assert fit(X.to_numpy(), Y.set_axis(mixed.index)).aic_ == pytest.approx(model.aic_)


def test_sample_weight_counts_rows():
    weights = np.tile([0, 1, 4], 10)
    model = fit(X, Y, sample_weight=weights)
    np.testing.assert_allclose(model.predict(X), medians(weights=weights), rtol=1e-6)
    assert model.score(X, Y, sample_weight=weights) == pytest.approx(model.log_likelihood_ / 50)
    record = pd.DataFrame({"time": [9, 0, 2, 5], "event": [1, 0, 1, 0], "count": [1, 7, 2, 3]})
    single = LifetimeModel("exponential").fit(record, sample_weight=[2, 9, 3, 1])
    assert single.params_["scale"] == pytest.approx((18 + 12 + 15) / 8)
    for weights in ([1, 2], [0.5, 1, 1, 1], [-1, 1, 1, 1], [0] * 4):
        with pytest.raises(DataError, match="sample_weight"):
            single.fit(record, sample_weight=weights)
    with pytest.raises(DataError, match="takes no sample_weight"):
        single.fit([1, 2], TypeII(2, 5), sample_weight=[1, 1])


def test_folds_are_dealt_by_y():
    outcome = np.rec.fromarrays([np.arange(30) % 5 > 0, Y], names="status,days")
    for _, test in LifeTestKFold(3).split(X, outcome):
        assert outcome["status"][test].sum() == 8 and len(test) == 10
    scores = cross_val_score(RegressionModel("weibull"), X, outcome, cv=LifeTestKFold(3))
    assert np.isfinite(scores).all()
    with pytest.warns(FitWarning, match="does not use groups"):
        LifeTestKFold(3).split(X, outcome, groups=np.arange(30))
