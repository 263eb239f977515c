"""Right truncation: a unit is in the data only if it failed by its cutoff."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import skcensor
from skcensor import CompetingRisksModel, LifetimeModel, RegressionModel
from skcensor.exceptions import DataError, EstimationError
from skcensor.nonparametric import KaplanMeier
from skcensor.schemes import Complete
from skcensor.table import life_table, read_table, write_table


@pytest.fixture(scope="module")
def sheet():
    rng = np.random.default_rng(5)
    x, watched = rng.choice([0.0, 1.0], 300), rng.uniform(40, 200, 300)
    hours = 80 * np.exp(-0.5 * x) * rng.weibull(2.0, 300)
    mode = rng.choice(["a", "b"], 300)
    frame = pd.DataFrame({"Hours": hours, "Watched": watched, "x": x, "Mode": mode})
    return frame[hours <= watched].reset_index(drop=True)


@pytest.fixture(scope="module")
def table(sheet):
    return life_table(sheet[["Hours", "Watched"]], cutoff="Watched")


def oracle(sheet, with_x=False):
    def negative(p):
        life = stats.weibull_min(np.exp(p[0]), scale=np.exp(p[1] + with_x * p[2] * sheet["x"]))
        return (life.logcdf(sheet["Watched"]) - life.logpdf(sheet["Hours"])).sum()

    options = {"xatol": 1e-8, "fatol": 1e-11}
    return optimize.minimize(negative, [0.5, 4, -0.3], method="Nelder-Mead", options=options)


def test_the_fit_is_that_of_scipy(sheet, table):
    model, best = LifetimeModel("weibull").fit(table), oracle(sheet)
    assert model.log_likelihood_ == pytest.approx(-best.fun, abs=1e-7)
    assert model.params_[["shape", "scale"]].tolist() == pytest.approx(np.exp(best.x[:2]), rel=1e-5)


def test_a_regression_does_not_take_the_cutoff_for_a_covariate(sheet):
    table = life_table(sheet.drop(columns="Mode"), cutoff="Watched", covariates=["x"])
    model = RegressionModel("weibull").fit(table)
    assert model.log_likelihood_ == pytest.approx(-oracle(sheet, True).fun, abs=1e-7)


def test_causes_share_one_truncation(sheet):
    table = life_table(sheet.drop(columns="x"), cutoff="Watched", cause="Mode")
    model = CompetingRisksModel("exponential").fit(table)
    share = (sheet["Mode"] == "a").mean()
    pooled = LifetimeModel("exponential").fit(table).log_likelihood_
    split = -len(sheet) * stats.bernoulli(share).entropy()
    assert model.log_likelihood_ == pytest.approx(pooled + split, abs=1e-6)


def test_a_covariate_may_still_be_called_cutoff(sheet, tmp_path):
    frame = sheet[["Hours", "Watched"]]
    models = [
        RegressionModel("weibull").fit(
            life_table(frame.set_axis(["Hours", k], axis=1), covariates=[k])
        )
        for k in ("cutoff", "z")
    ]
    skcensor.save(models[0], tmp_path / "m.json")
    assert models[0].log_likelihood_ == pytest.approx(models[1].log_likelihood_)
    again = skcensor.load(tmp_path / "m.json")
    assert again.score(again.table_) == pytest.approx(models[1].score(models[1].table_))
    assert "cutoff" not in again.table_.attrs


def test_files_and_saved_models_keep_the_cutoff(table, tmp_path):
    model = LifetimeModel("weibull").fit(table)
    write_table(table, tmp_path / "t.csv")
    skcensor.save(model, tmp_path / "m.json")
    for again in (read_table(tmp_path / "t.csv"), skcensor.load(tmp_path / "m.json").table_):
        assert LifetimeModel("weibull").fit(again).log_likelihood_ == model.log_likelihood_


def test_a_cutoff_may_be_a_date():
    frame = {"Sold": ["2024-01-01"] * 2, "Back": ["2024-01-11", "2024-01-21"]}
    table = life_table(frame, start="Sold", end="Back", cutoff=["2024-01-31"] * 2)
    assert table[["time", "cutoff"]].to_numpy().tolist() == [[10, 30], [20, 30]]


def test_a_rounded_age_ends_at_its_cutoff():
    table = life_table([1, 3], cutoff=[3, 3], rounded="nearest")
    assert table[["lower", "time"]].to_numpy().tolist() == [[0.5, 1.5], [2.5, 3]]


def test_r_star_is_near_the_profile_with_many_failures(table):
    model = LifetimeModel("weibull").fit(table)
    default, profile = (model.conf_int(method=k)[["lower", "upper"]] for k in ("r-star", "profile"))
    width = profile["upper"] - profile["lower"]
    # With some 250 failures, the correction is of the order of 1 / sqrt(250) standard errors.
    assert ((default - profile).abs().div(width, axis=0) < 0.06).all(axis=None)


def test_failures_that_only_grow_more_frequent_have_no_maximum():
    time = 10 * np.linspace(0.02, 0.99, 30) ** 0.5
    with pytest.raises(EstimationError, match="cutoff"):
        LifetimeModel("exponential").fit(life_table(time, cutoff=np.full(30, 10)))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"cutoff": [5, 1]}, "before the row's time"),
        ({"cutoff": [5, None]}, "each failure needs"),
        ({"cutoff": [5, 5], "event": [1, 0]}, "only failures"),
        ({"cutoff": [5, 5], "removed": [1, 0]}, "only failures"),
    ],
)
def test_impossible_rows_are_refused(keywords, message):
    with pytest.raises(DataError, match=message):
        life_table([1.5, 2.5], **keywords)


@pytest.mark.parametrize(
    "job",
    [
        lambda table: KaplanMeier().fit(table),
        lambda table: LifetimeModel("weibull").fit(table, Complete(len(table))),
        lambda table: LifetimeModel("weibull", method="spacings").fit(table),
        lambda table: LifetimeModel("weibull", method="rank-regression").fit(table),
        lambda table: LifetimeModel("exponential").fit(table).conf_int(method="chi-square"),
        lambda table: LifetimeModel("exponential").fit(table).conf_int(method="conditional"),
        lambda table: LifetimeModel("weibull").fit(table).goodness_of_fit(),
        lambda table: LifetimeModel("weibull").fit(table).predict_failures(10),
    ],
)
def test_what_needs_the_survivors_is_refused(table, job):
    with pytest.raises((DataError, EstimationError), match="cutoff"):
        job(table)
