"""Slips in stresses, causes and fleets that would give a wrong number in silence."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from skcensor import (
    CompetingRisksModel,
    LifetimeModel,
    RegressionModel,
    StepStressModel,
    read_table,
)
from skcensor.exceptions import DataError, FitWarning
from skcensor.plotting import plot_probability
from skcensor.quantities import Mean

HEAT = {"temp": "arrhenius-celsius"}


def ovens(energy=0.6):
    temp, rng = np.repeat([85.0, 105, 125], 12), np.random.default_rng(0)
    life = rng.weibull(2, 36) * np.exp(energy * 11604.518 * (1 / (temp + 273.15) - 1 / 400))
    return pd.DataFrame({"time": life, "temp": temp})


def steps():
    """Lives that age 3 and 9 times as fast after the times 0.4 and 0.55."""
    life = np.random.default_rng(0).weibull(2, 40)
    return np.interp(life, [0, 0.4, 0.85, 9.85], [0, 0.4, 0.55, 1.55])


@pytest.mark.parametrize("scaler", [StandardScaler, MinMaxScaler])
def test_raw_values_behind_a_scaler_warn(scaler):
    data, new = ovens(), pd.DataFrame({"temp": [45.0]})
    pipeline = make_pipeline(scaler().set_output(transform="pandas"), RegressionModel("weibull"))
    pipeline.fit(data[["temp"]], data["time"])
    direct = RegressionModel("weibull", ["temp"]).fit(data)
    np.testing.assert_allclose(pipeline.predict(new), direct.predict(new), rtol=1e-6)
    with pytest.warns(FitWarning, match="temp = 45 lies far outside"):
        pipeline[-1].predict(new)
    with pytest.warns(FitWarning, match="temp = 45 lies far outside"):
        pipeline[-1].set_params(covariates={"temp": "linear"}, use=45)
        pipeline.fit(data[["temp"]], data["time"])


@pytest.mark.parametrize("method", ["mle", "bayes", "spacings"])
def test_a_negative_activation_energy_warns(method):
    model = RegressionModel("weibull", HEAT, use=50, method=method, n_draws=1000, random_state=0)
    with pytest.warns(FitWarning, match="life grows with temperature"):
        model.fit(ovens(-0.3))


def test_a_negative_energy_warns_for_steps_and_causes():
    model = StepStressModel("weibull", [0.4, 0.55], stresses=[125, 105, 85], relation=HEAT["temp"])
    with pytest.warns(FitWarning, match="life grows with temperature"):
        model.set_params(use=50).fit(steps())
    causes = CompetingRisksModel(RegressionModel("weibull", HEAT, use=50))
    with pytest.warns(FitWarning, match=r"coef\[temp\]\[[ab]\] is -0"):
        causes.fit(ovens(-0.3).assign(cause=["a", "b"] * 18))


def test_the_step_reached_is_no_covariate():
    time = steps()
    data = pd.DataFrame({"time": time, "volts": 10.0 * (1 + np.searchsorted([0.4, 0.55], time))})
    with pytest.warns(FitWarning, match="step-stress model"):
        RegressionModel("weibull", {"volts": "log"}, use=5).fit(data)


def test_a_held_coefficient_with_the_wrong_sign_warns():
    free = RegressionModel("weibull", HEAT, use=50).fit(ovens()).params_["coef[temp]"]
    RegressionModel("weibull", HEAT, use=50, fixed={"coef[temp]": 0.6}).fit(ovens())
    with pytest.warns(FitWarning, match=f"plainly reject .* They give {free:.3g}"):
        RegressionModel("weibull", HEAT, use=50, fixed={"coef[temp]": -0.6}).fit(ovens())


def test_a_stress_is_not_extrapolated_on_a_default_relation_in_silence():
    RegressionModel("weibull", {"temp": "linear"}, use=50).fit(ovens())
    with pytest.warns(FitWarning, match="No relation is named for temp"):
        RegressionModel("weibull", ["temp"], use=50).fit(ovens())


def test_a_series_of_counts_is_not_read_as_ages():
    model = LifetimeModel("exponential").fit([10, 20, 30])
    lots = pd.DataFrame({"age": [6, 6, 12], "qty": [100, 200, 300]})
    for counts in (pd.Series({6: 300, 12: 300}), lots.groupby("age")["qty"].sum()):
        with pytest.raises(DataError, match="to_dict"):
            model.predict_failures(5, ages=counts)
    for ages in (lots["age"][1:], lots.set_index("qty")["age"][1:], pd.Series([6, 12])):
        expected = model.predict_failures(5, ages=ages)["expected"].item()
        assert expected == pytest.approx(-2 * np.expm1(-5 / 20))


@pytest.mark.parametrize("word", ["TBD", "Not determined", "not_recorded"])
def test_words_for_an_unknown_cause_are_no_mode(word):
    table = read_table(StringIO(f"hours,mode\n1,seal\n2,{word}\n3,cam\n4,\n"), cause="mode")
    assert set(table["cause"].dropna()) == {"seal", "cam"}
    assert list(table["event"]) == [True, True, True, False]
    assert "a row with no cause is a survivor" in " ".join(table.attrs["reading"]["notes"])


def test_the_account_says_what_pooled_modes_mean():
    table = read_table(StringIO("hours,status,mode\n1,F,seal\n2,F,cam\n3,S,\n"))
    assert "cause='mode'" in str(table.attrs["reading"])


def test_the_plot_of_steps_marks_the_life_in_normal_use():
    from matplotlib.figure import Figure

    model = StepStressModel("weibull", [0.4, 0.55], stresses=[2, 3, 4], relation="log", use=1)
    ax = plot_probability(model.fit(steps()), level=None, ax=Figure().subplots())
    assert ax.get_xlim()[1] > model.predict_quantile(0.1) > steps().max()


@pytest.mark.parametrize("name", ["RH", "Humidity", "Load (%)"])
def test_a_fraction_where_the_test_was_in_percent(name):
    damp = np.repeat([60.0, 75, 90], 8)
    data = pd.DataFrame({"time": np.random.default_rng(0).weibull(2, 24) / damp**2, name: damp})
    says = r"= 0\.4 looks like a fraction.* write 40"
    with pytest.warns(FitWarning, match=says):
        RegressionModel("weibull", {name: "log"}, use=0.4).fit(data)
    model = RegressionModel("weibull", {name: "log"}, use=40).fit(data)
    with pytest.warns(FitWarning, match=says):
        model.predict_mean(at={name: 0.4})
    with pytest.warns(FitWarning, match=says):
        model.conf_int(Mean(at=0.4), method="wald")
    model.predict_mean(at=2)
    RegressionModel("weibull", {name: "log"}, use=0.4).fit(data.assign(**{name: damp / 100}))
    RegressionModel("weibull", {"volts": "log"}, use=0.4).fit(data.rename(columns={name: "volts"}))
