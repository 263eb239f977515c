import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import (
    CompetingRisksModel,
    JointModel,
    LifetimeModel,
    MixtureModel,
    RegressionModel,
    StepStressModel,
    datasets,
)
from skcensor.families import LimitedFailure
from skcensor.stress import Ramp

MOTORS = datasets.load_class_b_insulation().table
ARRHENIUS = {"temperature_c": "arrhenius-celsius"}
FACTOR = ["acceleration", "lower", "upper"]
RNG = np.random.default_rng(0)
VOLTS = np.tile([20.0, 30.0, 40.0], 40)
DESIGNS = pd.DataFrame(
    {
        "time": 900 * (VOLTS / 10) ** -3 * RNG.weibull(2, 120),
        "volts": VOLTS,
        "group": np.repeat(["A", "B"], 60),
        "cause": RNG.choice(["surge", "wear"], 120),
    }
)
PLAIN = DESIGNS[["time", "volts"]]


def by_volts(family="weibull", **options):
    return RegressionModel(family, {"volts": "log"}, **{"use": 10, **options})


def test_the_motors():
    model = RegressionModel("lognormal", ARRHENIUS, use=130).fit(MOTORS)
    found = model.level_summary(method="profile", level=0.9)
    assert found[["units", "failures"]].to_numpy().T.tolist() == [[10] * 4, [0, 7, 5, 5]]
    assert found["note"].tolist() == ["no failures", "", "", ""]
    # The factor rises with the energy alone, so its profile limits are those of the energy.
    energy = model.conf_int("coef", method="profile", level=0.9).iloc[0, :3].to_numpy(float)
    x = 11604.518 * (1 / 403.15 - 1 / (found.index.to_numpy() + 273.15))
    np.testing.assert_allclose(found[FACTOR], np.exp(np.outer(x, energy)), rtol=1e-4)
    rows = MOTORS[MOTORS["temperature_c"] == 190]
    rows = rows.loc[rows.index.repeat(rows["count"])]
    own = stats.norm.fit(stats.CensoredData.right_censored(np.log(rows["time"]), ~rows["event"]))
    np.testing.assert_allclose(found.loc[190, ["mu", "sigma"]].astype(float), own, rtol=1e-3)
    assert "Activation energy  coef[temperature_c] = 0.8553 eV" in model.summary(method="wald")


def test_known_factors_are_their_own_limits():
    found = by_volts(use=None).fit(PLAIN).level_summary(method="wald-log")
    assert found[FACTOR].iloc[0].tolist() == [1, 1, 1]
    assert "against volts = 20" in found.attrs["caption"]
    held = by_volts(fixed={"coef": -3, "shape": 2}).fit(PLAIN).level_summary()
    np.testing.assert_allclose(held[FACTOR].T, [[8, 27, 64]] * 3)
    scales = PLAIN.groupby("volts")["time"].apply(lambda t: np.sqrt(np.mean(t**2)))
    np.testing.assert_allclose(held["scale"], scales, rtol=1e-4)


def test_an_exponential_step_has_its_time_on_test_over_its_failures():
    hours = np.array([262, 305, 338, 352, 361, 366, 374, 379, 402, 417])
    steps = {"stresses": [2, 3, 4, 5, 6], "relation": "log", "use": 1}
    model = StepStressModel("exponential", [250, 350, 380, 400], **steps).fit(hours)
    found = model.level_summary(method="wald-log")
    assert found["units"].tolist() == [10, 10, 7, 2, 2]
    assert found["failures"].tolist() == [0, 3, 5, 0, 2]
    expected = [np.nan, (12 + 55 + 88 + 700) / 3, (2 + 11 + 16 + 24 + 29 + 60) / 5, np.nan, 19 / 2]
    np.testing.assert_allclose(found["scale"], expected, rtol=1e-4)
    np.testing.assert_allclose(found["acceleration"], np.arange(2, 7) ** -model.params_.iloc[1])


def test_free_steps_are_their_own_fit():
    solar = datasets.load_solar_lighting()
    model = StepStressModel("lognormal", 5).fit(solar.times, solar.scheme)
    found, (mu, _, factor) = model.level_summary(method="wald-log"), model.params_
    np.testing.assert_allclose(found["mu"], [mu, mu - np.log(factor)], rtol=1e-4)
    np.testing.assert_allclose(found["acceleration"], [1, factor])


def test_each_cause_of_each_group():
    model = JointModel(CompetingRisksModel(by_volts("exponential"))).fit(DESIGNS)
    found = model.level_summary(method="wald-log")
    rows = DESIGNS.query("group == 'B' and volts == 30")
    n, own = (rows["cause"] == "wear").sum(), found.loc["B", "wear", 30]
    assert own[["units", "failures"]].tolist() == [20, n]
    assert own["scale"] == pytest.approx(rows["time"].sum() / n, rel=1e-4)
    assert own["acceleration"] == pytest.approx(3 ** -model.params_["coef[volts][wear][B]"])
    assert found.loc[("B", "all", 30), "failures"] == 20


def test_factors_that_depend_on_the_quantile():
    model = by_volts(effects={"shape": {"volts": "log"}}).fit(PLAIN)
    p, found = model.params_, model.level_summary(0.1, method="wald-log")
    b10 = [
        stats.weibull_min.ppf(0.1, p["shape"] * x ** p["shape_coef[volts]"]) * x ** p["coef[volts]"]
        for x in (1, 4)
    ]
    assert found.loc[40, "acceleration"] == pytest.approx(b10[0] / b10[1])
    assert "ratio of B10 lives" in found.attrs["caption"]


def test_a_limited_fraction_has_a_factor_but_no_median():
    sound = pd.DataFrame({"time": 500.0, "volts": np.tile(VOLTS, 2), "event": False})
    model = by_volts(LimitedFailure("weibull")).fit(pd.concat([PLAIN.assign(event=True), sound]))
    found = model.level_summary(method="wald-log")["acceleration"]
    np.testing.assert_allclose(found, np.array([2, 3, 4]) ** -model.params_["coef[volts]"])


def test_blanks_have_a_reason():
    ramped = PLAIN.assign(volts=["up" if x == 40 else x for x in VOLTS])
    found = by_volts(profiles={"up": Ramp(2)}).fit(ramped).level_summary(method="wald-log")
    assert found.loc["up", "note"] == "follows a profile"
    partly = DESIGNS.assign(group=DESIGNS["group"].where(DESIGNS.index % 7 > 0))
    mixed = MixtureModel(by_volts()).fit(partly.drop(columns="cause"))
    assert "cannot be told" in mixed.level_summary(method="wald-log").loc[("A", 20), "note"]
    with pytest.raises(ValueError, match="no levels of stress"):
        LifetimeModel().fit([1, 2, 4]).level_summary()
