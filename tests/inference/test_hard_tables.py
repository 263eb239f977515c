"""Tables unlike a textbook's: hair-thin intervals, and large tests that rest on a few units."""

import numpy as np
import pandas as pd
import pytest

from skcensor import (
    CompetingRisksModel,
    LifetimeModel,
    MixtureModel,
    RegressionModel,
    StepStressModel,
    life_table,
)
from skcensor.exceptions import FitWarning


@pytest.mark.parametrize("width", [2e-7, 1e-10, 1e-15])
@pytest.mark.parametrize(
    "model",
    [
        LifetimeModel("weibull"),
        LifetimeModel("gamma"),
        LifetimeModel("logistic"),
        MixtureModel("lognormal"),
        StepStressModel("weibull", 1.0),
        RegressionModel("gamma", ["x"]),
        CompetingRisksModel("weibull"),
    ],
    ids=repr,
)
def test_a_thin_interval_is_the_density_times_its_width(model, width):
    rng = np.random.default_rng(0)
    time, labels = rng.weibull(2, 40), ["a", "b"] * 20
    columns = {
        MixtureModel: {"group": labels},
        CompetingRisksModel: {"cause": labels},
        RegressionModel: {"x": rng.random(40)},
    }.get(type(model), {})
    model.fit(pd.DataFrame({"time": time, **columns}))
    params, covariance, height = model.params_, model.covariance_, model.log_likelihood_
    lower = time * (1 - width)
    model.fit(pd.DataFrame({"time": time, "lower": lower, **columns}))
    np.testing.assert_allclose(model.params_, params, rtol=1e-4)
    np.testing.assert_allclose(np.diag(model.covariance_), np.diag(covariance), rtol=2e-3)
    assert model.log_likelihood_ == pytest.approx(height + np.log(time - lower).sum(), abs=1e-4)


def test_bounds_that_differ_by_rounding_alone_are_as_good_as_exact():
    table = life_table(lower=[0.3, 0.5, 0.7], time=[0.1 + 0.2, 0.5, 0.7])
    assert LifetimeModel("exponential").fit(table).params_["scale"] == pytest.approx(0.5)


def with_levels(**counts):
    supplier = np.repeat(list(counts), list(counts.values()))
    time = np.random.default_rng(0).exponential(size=len(supplier))
    return RegressionModel("exponential", ["supplier"]).fit(
        life_table({"time": time, "supplier": supplier}, covariates=["supplier"])
    )


def inspected(counts, survivors):
    table = life_table(lower=[0, 100], time=[100, 200], count=counts, removed=[0, survivors])
    return LifetimeModel("weibull").fit(table)


def stepped(change):
    return StepStressModel("exponential", change).fit(-np.log(np.arange(0.5, 400) / 400))


@pytest.mark.parametrize(
    ("fit", "expected"),
    [
        (lambda: inspected([2, 400], 3), "r-star"),
        (lambda: inspected([400, 2], 3), "r-star"),
        (lambda: inspected([150, 150], 100), "profile"),
        (lambda: with_levels(a=400, b=3), "r-star"),
        (lambda: with_levels(a=3, b=300, c=300), "r-star"),
        (lambda: with_levels(a=200, b=200, c=200), "profile"),
        (lambda: stepped(0.01), "r-star"),
        (lambda: stepped(0.7), "profile"),
    ],
)
def test_auto_counts_the_units_that_tell(fit, expected):
    assert fit()._default_interval() == expected


def test_a_test_too_large_to_rerun_says_what_it_rests_on():
    model = with_levels(a=10_000, b=3)
    with pytest.warns(FitWarning, match="only 3 of its units.*method='r-star'"):
        assert set(model.conf_int()["method"]) == {"profile"}
    model.conf_int(method="profile")
