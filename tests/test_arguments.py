"""An argument is used, or the user hears that it is not."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from skcensor import (
    CompetingRisksModel,
    LifetimeModel,
    RegressionModel,
    StepStressModel,
    plotting,
    write_report,
)
from skcensor.bayes import GammaPrior, GeneralEntropy, Linex
from skcensor.cli import main
from skcensor.estimators._limits import Limits
from skcensor.exceptions import DataError, FitWarning, SkcensorWarning
from skcensor.model_selection import PriorSearchCV, compare
from skcensor.nonparametric import KaplanMeier
from skcensor.quantities import Survival
from skcensor.schemes import Complete, TypeI
from skcensor.study import monte_carlo

TIMES = [1.1, 1.9, 2.6, 3.2, 3.3, 3.5, 3.6, 3.9]
LEVELS = pd.DataFrame(
    {"time": [5, 8, 9, 9, 1, 2, 3, 4], "event": [1, 1, 0, 0, 1, 1, 1, 0], "v": [2] * 4 + [4] * 4}
)


def regression():
    return RegressionModel("weibull", {"v": "log"}, use=1).fit(LEVELS)


def axes():
    return Figure().subplots()


def weibull_rise(age, horizon, shape, scale):
    return ((age + horizon) / scale) ** shape - (age / scale) ** shape


def test_survivors_take_their_exposure_into_normal_use():
    model = StepStressModel("weibull", 3).fit(TIMES, TypeI(4, 20))
    shape, scale, speed = model.params_
    for under, horizon in (("use", 2), ("test", 2 * speed), (None, 2 * speed)):
        expected = 12 * -np.expm1(-weibull_rise(3 + speed, horizon, shape, scale))
        found = model.predict_failures(2, under=under).iloc[0]
        assert found["expected"] == pytest.approx(expected)
        assert found["lower"] <= expected <= found["upper"]
    shape, scale, power = (model := regression()).params_
    ages = np.array([9, 9, 4]) * np.array([2, 2, 4]) ** -power
    expected = -np.expm1(-weibull_rise(ages, 6, shape, scale)).sum()
    assert model.predict_failures(6, under="use")["expected"].item() == pytest.approx(expected)


def test_each_cause_has_its_own_exposure():
    record = pd.DataFrame({"time": TIMES, "cause": list("ababbbab")})
    model = CompetingRisksModel(StepStressModel("weibull", 3), fixed={"shape": 2})
    p = model.fit(record, TypeI(4, 20)).params_
    rise = sum(weibull_rise(3 + p[f"acceleration[{c}]"], 1, 2, p[f"scale[{c}]"]) for c in "ab")
    found = model.predict_failures(1, under="use")["expected"].item()
    assert found == pytest.approx(12 * -np.expm1(-rise))


def test_a_regression_has_no_one_life_on_test():
    model = regression()
    for call in (
        lambda: model.predict_mean(under="test"),
        lambda: model.conf_int(Survival(1, under="test")),
        lambda: model.predict_future(3, under="test"),
        lambda: model.predict_failures(1, ages=[0], under="test"),
    ):
        with pytest.raises(DataError, match="covariates of its own"):
            call()
    ax = plotting.plot_survival(model, under="use", level=None, ax=axes())
    assert [line.get_gid() for line in ax.lines] == ["fit-0"]


def test_a_time_before_the_given_age():
    model = LifetimeModel("exponential").fit(TIMES)
    for t in (2, [2, 9]):
        with pytest.warns(SkcensorWarning, match="For 2 more, ask for the time 7"):
            model.predict_survival(t, given=5)
    with pytest.warns(SkcensorWarning, match="ask for the time 10"):
        model.conf_int(Survival(5, given=5), method="wald")
    model.predict_survival([0, 2, 9], given=5)
    model.predict_survival([5, 9], given=5)


def test_settings_that_a_fit_would_pass_over():
    with pytest.warns(FitWarning, match="loss is not used by maximum likelihood"):
        LifetimeModel(loss=Linex(1)).fit(TIMES)
    with pytest.warns(FitWarning, match="n_draws of a cause's model"):
        CompetingRisksModel(LifetimeModel(n_draws=9)).fit({"time": TIMES, "cause": list("ab") * 4})
    with pytest.warns(FitWarning, match="does not use method='spacings'"):
        compare([LifetimeModel(method="spacings")], TIMES)


def test_a_search_names_a_setting_that_cannot_matter():
    model = LifetimeModel("exponential", prior={"scale": GammaPrior(3, 1)}, n_draws=1000)
    grid = {"loss": ["squared", GeneralEntropy(1)], "prior__scale__rate": [1, 2]}
    with pytest.warns(FitWarning) as caught:
        PriorSearchCV(model, grid, criterion="evidence", cv=3, random_state=0).fit(TIMES)
    said = " ".join(str(warning.message) for warning in caught)
    assert "not depend on loss" in said and "cv is not used" in said and "rate" not in said


def test_a_spacings_model_has_no_bayes_rows():
    models = {"ml": LifetimeModel(n_draws=400), "mps": LifetimeModel(method="spacings")}
    test = {"truth": {"shape": 3, "scale": 1}, "schemes": Complete(20), "n_replicates": 3}
    study = monte_carlo(models, **test, losses="squared", intervals="hpd", random_state=0)
    rows = study.estimates
    assert set(rows["estimator"][rows["model"] == "mps"]) == {"spacings"}
    assert set(study.intervals["model"]) == {"ml"}
    for asked in ({"losses": "squared"}, {"intervals": {"mps": "credible"}}):
        with pytest.raises(ValueError, match="fitted by spacings"):
            monte_carlo({"mps": models["mps"]}, **test, **asked)


def test_plots():
    with pytest.raises(ValueError, match="leave out cause, at and under"):
        plotting.plot_survival(KaplanMeier().fit(TIMES), at={"v": 1}, ax=axes())
    with pytest.warns(SkcensorWarning, match="runs along the axis"):
        plotting.plot_life_stress(regression(), at={"v": 3}, level=None, ax=axes())


def test_resamples_reach_every_band(monkeypatch, tmp_path):
    sizes, original = [], Limits._limits

    def noting(self, targets, method, level, side, effort):
        sizes.append(effort.n_resamples)
        return original(self, targets, "wald", level, side, effort)

    monkeypatch.setattr(Limits, "_limits", noting)
    write_report(regression(), tmp_path / "report.html", n_resamples=61)
    pd.DataFrame({"time": TIMES}).to_csv(file := tmp_path / "times.csv", index=False)
    files = ["--plot", str(tmp_path / "a.svg"), "--report", str(tmp_path / "a.html")]
    assert main(["fit", str(file), "--resamples", "61", *files]) == 0
    assert len(sizes) >= 10 and set(sizes) == {61}
    assert "61 simulated tests" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize("relation", [[], ["--relation", "linear"]])
def test_steps_on_the_command_line_name_their_relation(relation, tmp_path, capsys):
    pd.DataFrame({"time": TIMES}).to_csv(file := tmp_path / "times.csv", index=False)
    steps = ["--change-time", "3", "--stresses", "2,4", "--use", "1", "--interval", "wald"]
    assert main(["fit", str(file), "--family", "exponential", *steps, *relation]) == 0
    assert ("No relation is named" in capsys.readouterr().err) == (not relation)
