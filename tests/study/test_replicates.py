"""Replicates that are kept, and the figures that go with the bias and the MSE."""

import numpy as np
import pandas as pd
import pytest

from skcensor import LifetimeModel
from skcensor.exceptions import FailedReplicatesWarning
from skcensor.schemes import TypeI, TypeII
from skcensor.study import monte_carlo
from tests.study.cases import mixed_study, tables_of_study

KEYS = ["scheme", "model", "estimator", "quantity"]


def test_each_replicate_is_the_estimate_of_its_test():
    test = "exponential", {"scale": 2}, TypeI(0.4, 8)
    with pytest.warns(FailedReplicatesWarning):
        study = monte_carlo(*test, n_replicates=40, keep_replicates=True, random_state=3)
    tables = tables_of_study(*test, 40, 3)
    failures = np.array([t["count"][t["event"]].sum() or np.nan for t in tables])
    estimates = np.array([t["time"] @ t["count"] for t in tables]) / failures
    assert list(study.replicates) == [*KEYS, "replicate", "truth", "estimate", "error"]
    assert study.replicates["replicate"].tolist() == list(range(40))
    np.testing.assert_allclose(study.replicates["estimate"], estimates, rtol=1e-6)
    errors, row = pd.Series(estimates).dropna() - 2, study.estimates.iloc[0]
    rmse = (errors**2).mean() ** 0.5
    expected = {
        "median": 2 + errors.median(),
        "rmse": rmse,
        "rmse_se": (errors**2).sem() / (2 * rmse),
        "relative_bias": errors.mean() / 2,
        "relative_bias_se": errors.sem() / 2,
        "mae": errors.abs().mean(),
        "mae_se": errors.abs().sem(),
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)


def test_pieces_and_memory_change_nothing(tmp_path):
    options = {"intervals": [], "n_replicates": 60, "memory": tmp_path}
    plain = mixed_study(**options)
    first, again = (mixed_study(**options, keep_replicates=True) for _ in range(2))
    pd.testing.assert_frame_equal(first.replicates, again.replicates, check_exact=True)
    for other in (first.estimates.drop(columns="median"), mixed_study(**options).estimates):
        pd.testing.assert_frame_equal(other, plain.estimates, check_exact=True)
    errors = first.replicates.groupby(KEYS, sort=False)["error"]
    np.testing.assert_allclose(errors.agg(lambda x: x.abs().mean()), plain.estimates["mae"])


def test_the_models_are_paired():
    # Lindley's estimate of an exponential scale is 1 + 1 / r times the maximum-likelihood one.
    models = {x: LifetimeModel("exponential", method=x) for x in ("mle", "lindley")}
    truths = {"a": {"scale": 1}, "b": {"scale": 5}}
    study = monte_carlo(models, truths, TypeII(10, 12), n_replicates=2500, keep_replicates=True)
    wide = study.replicates.pivot(
        index=["truth_name", "replicate"], columns="model", values="estimate"
    )
    np.testing.assert_allclose(wide["lindley"] / wide["mle"], 1.1, rtol=1e-4)
    assert "Median & RMSE & MAE" in study.to_latex(columns=["median", "rmse", "mae"], width=900)


def test_what_was_not_kept_is_said():
    test = "normal", {"loc": 0, "scale": 1}, TypeII(5, 8)
    study = monte_carlo(*test, n_replicates=5)
    assert study.estimates["relative_bias"].isna().tolist() == [True, False]
    with pytest.raises(AttributeError, match="keep_replicates=True"):
        _ = study.replicates
    with pytest.raises(ValueError, match="keep_replicates=True"):
        study.to_latex(columns=["median"])
    with pytest.raises(ValueError, match="20,000,000 rows"):
        monte_carlo(*test, n_replicates=10**7, keep_replicates=True)
