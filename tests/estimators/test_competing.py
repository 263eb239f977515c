"""Competing risks, against reference values, single fits and quadrature."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from sklearn.base import clone

from skcensor import (
    CompetingRisksModel,
    JointModel,
    LifetimeModel,
    RegressionModel,
    StepStressModel,
    life_table,
    load,
    save,
)
from skcensor._numerics import differences
from skcensor.exceptions import DataError, EstimationError, FitWarning, SkcensorWarning
from skcensor.model_selection import compare
from skcensor.quantities import Incidence, Survival
from skcensor.schemes import Separate, TypeI, TypeII
from skcensor.study import expected_information, monte_carlo, simulate

CHECKS = Path(__file__).parents[3] / "shared/checks"
needs_checks = pytest.mark.skipif(not CHECKS.exists(), reason="these data are not distributed")
TRUTH = {"shape[a]": 0.7, "scale[a]": 4.0, "shape[b]": 3.0, "scale[b]": 2.0}
LAWS = {"a": stats.weibull_min(0.7, scale=4), "b": stats.weibull_min(3, scale=2)}


def field_data(n=120, late=False):
    rng = np.random.default_rng(0)
    a, b = (law.rvs(n, random_state=rng) for law in LAWS.values())
    time = np.minimum(np.minimum(a, b), rng.uniform(1, 4, n))
    cause = np.where(time == a, "a", np.where(time == b, "b", None))
    frame = pd.DataFrame({"time": time, "event": (time == a) | (time == b), "cause": cause})
    if late:
        frame = frame.assign(entry=rng.uniform(0, 0.3, n) * (np.arange(n) % 2)).query(
            "entry < time"
        )
    return frame


def assert_matches(model, params, log_likelihood, at, survival, incidence):
    assert model.params_.to_dict() == pytest.approx(params, rel=1e-4)
    assert model.log_likelihood_ == pytest.approx(log_likelihood, abs=1e-4)
    assert model.predict_survival(at) == pytest.approx(survival, rel=1e-4)
    assert model.predict_incidence(at).to_dict() == pytest.approx(incidence, rel=1e-4)


@needs_checks
def test_device_g():
    model = CompetingRisksModel("weibull").fit(pd.read_csv(CHECKS / "device_g.csv"))
    params = {
        "shape[surge]": 0.670993,
        "scale[surge]": 449.469,
        "shape[wearout]": 4.33728,
        "scale[wearout]": 340.384,
    }
    assert_matches(
        model, params, -148.52642, 100, 0.690929, {"surge": 0.305483, "wearout": 0.00358803}
    )
    assert model.causes_ == ["surge", "wearout"]


@pytest.mark.parametrize(
    "models",
    [
        {"a": LifetimeModel("weibull"), "b": LifetimeModel("lognormal")},
        {"a": LifetimeModel("gamma"), "b": LifetimeModel("logistic")},
        {"a": LifetimeModel("limited-exponential"), "b": LifetimeModel("shifted-weibull")},
        {"a": StepStressModel("exponential", 1.2), "b": StepStressModel("weibull", 1.2)},
    ],
)
@pytest.mark.filterwarnings("ignore:.*the end of its range")
@pytest.mark.parametrize("late", [False, True])
def test_each_cause_is_the_single_fit_with_the_others_withdrawn(models, late):
    frame = field_data(late=late)
    model, total = CompetingRisksModel(models).fit(frame), 0
    for cause, single in models.items():
        alone = clone(single).fit(frame.assign(event=frame["cause"] == cause).drop(columns="cause"))
        names = [f"{name}[{cause}]" for name in alone.params_.index]
        np.testing.assert_allclose(model.params_[names], alone.params_, rtol=1e-5, atol=1e-9)
        np.testing.assert_allclose(model.std_errors_[names], alone.std_errors_, rtol=1e-3)
        assert model.predict_mean(cause=cause) == pytest.approx(alone.predict_mean(), rel=1e-5)
        total += alone.log_likelihood_
    assert model.log_likelihood_ == pytest.approx(total)
    for under in ("use", "test"):
        t = np.array([0, 1e-6, 0.5, 1.2, 2, 30, np.inf])
        shares = model.predict_incidence(t, under=under).sum(axis=1)
        np.testing.assert_allclose(shares + model.predict_survival(t, under=under), 1, atol=1e-8)


@pytest.mark.parametrize("shapes", [(0.2, 30), (40, 0.5), (8, 8), (0.3, 0.3)])
@pytest.mark.parametrize("family", ["weibull", "loglogistic"])
def test_predictions_match_quadrature_however_unlike_the_causes(family, shapes):
    fixed = {"shape[a]": shapes[0], "scale[a]": 4.0, "shape[b]": shapes[1], "scale[b]": 2.0}
    model = CompetingRisksModel(family, fixed=fixed).fit(field_data(10))
    kind = stats.weibull_min if family == "weibull" else stats.fisk
    a, b = kind(shapes[0], scale=4), kind(shapes[1], scale=2)
    y = np.linspace(-200, 40, 120_001)
    t = np.exp(y)
    with np.errstate(all="ignore"):
        survival, density = a.sf(t) * b.sf(t), np.nan_to_num(a.pdf(t) * b.sf(t))
    incidence = integrate.cumulative_simpson(density * t, x=y, initial=0)
    for k in (99_000, 100_400, 101_000):
        assert model.predict_incidence(t[k], cause="a") == pytest.approx(incidence[k], rel=1e-6)
    later = model.predict_incidence(t[100_400], cause="a", given=t[99_000])
    assert later == pytest.approx((incidence[100_400] - incidence[99_000]) / survival[99_000], 1e-6)
    endless = family == "loglogistic" and sum(shapes) < 1
    mean = np.inf if endless else integrate.simpson(survival * t, x=y)
    assert model.predict_mean() == pytest.approx(mean, rel=1e-6)
    p = np.array([1e-9, 0.1, 0.999])
    np.testing.assert_allclose(
        model.predict_cumulative_hazard(model.predict_quantile(p)), -np.log1p(-p)
    )
    assert model.predict_hazard(1.5) == pytest.approx(sum(x.pdf(1.5) / x.sf(1.5) for x in (a, b)))


@needs_checks
def test_connectors_under_steps():
    steps = StepStressModel(
        "exponential", [1.25, 1.41], stresses=[131.5, 142.5, 158], relation="log", use=150
    )
    model = CompetingRisksModel(steps, shared=["coef"]).fit(
        pd.read_csv(CHECKS / "step_connectors.csv")
    )
    params = {
        "scale[both]": 0.727611,
        "scale[mode1]": 1.28731,
        "scale[mode2]": 0.880793,
        "coef[stress]": -14.1789,
    }
    incidence = {"both": 0.337327, "mode1": 0.190663, "mode2": 0.278661}
    assert_matches(model, params, -105.97631, 0.5, 0.193349, incidence)


@pytest.mark.parametrize("use", [{"heat": 40}, None])
def test_each_cause_has_its_own_regression(use):
    relation, hot = {"heat": "arrhenius-celsius"}, {"heat": 120}
    frame = field_data().assign(heat=np.tile([100, 105, 110], 40))
    # A fixed scale stops one cause from centring the covariate, while the other does.
    singles = {
        "a": RegressionModel("weibull", relation, use=use, fixed={"scale": 9}),
        "b": RegressionModel("lognormal", relation, use=use),
    }
    model = CompetingRisksModel(singles).fit(frame)
    for cause, single in singles.items():
        alone = single.fit(frame.assign(event=frame["cause"] == cause).drop(columns="cause"))
        names = [f"{name}[{cause}]" for name in alone.params_.index]
        np.testing.assert_allclose(model.params_[names], alone.params_, rtol=1e-5)
        np.testing.assert_allclose(model.std_errors_[names], alone.std_errors_, rtol=1e-3)
        assert model.predict_quantile(0.1, cause=cause, at=hot) == pytest.approx(
            alone.predict_quantile(0.1, at=hot), rel=1e-5
        )
    assert model.predict_incidence(1, at=hot).sum() + model.predict_survival(
        1, at=hot
    ) == pytest.approx(1)
    left = frame[~frame["event"]]
    chances = [
        1 - model.predict_survival(t + 1, given=t, at={"heat": x})
        for t, x in zip(left["time"], left["heat"], strict=True)
    ]
    held = clone(model).set_params(fixed=model.params_.to_dict()).fit(frame)
    assert held.predict_failures(1)["expected"].item() == pytest.approx(sum(chances))


@pytest.mark.parametrize("shared", ["coef", "scale"])
def test_a_simulated_accelerated_test_gives_back_its_truth(shared):
    model = CompetingRisksModel(
        RegressionModel("exponential", {"volts": "log"}, use={"volts": 1}), shared=shared
    )
    truth = {"scale[a]": 9, "scale[b]": 20, "coef[volts]": -2}
    if shared == "scale":
        truth = {"scale": 9, "coef[volts][a]": -2, "coef[volts][b]": -1}
    scheme = Separate({2: TypeI(2, n_units=1500), 5: TypeII(1000, n_units=1500)}, by="volts")
    model.fit(simulate(model, truth, scheme, labelled=0.8, random_state=0), scheme)
    assert ((model.params_ - pd.Series(truth)).abs() < 4 * model.std_errors_).all()


def test_every_kind_of_row_adds_its_own_chance():
    nan = np.nan
    rows = [
        # time, event, lower, entry, cause
        (1.0, 1, nan, 0.0, "a"), (1.1, 1, nan, 0.4, "b"), (1.2, 1, nan, 0.2, None),
        (1.3, 1, 0.0, 0.0, "a"), (1.4, 1, 0.6, 0.3, "b"), (1.5, 1, 0.5, 0.0, None),
        (1.6, 1, 0.7, 0.7, "a"), (2.0, 0, nan, 0.0, None), (2.5, 0, nan, 1.0, None),
    ]  # fmt: skip

    def survival(t):
        return LAWS["a"].sf(t) * LAWS["b"].sf(t)

    def density(t, cause):
        return survival(t) * sum(x.pdf(t) / x.sf(t) for k, x in LAWS.items() if cause in (k, None))

    total = 0
    for time, event, lower, entry, cause in rows:
        chance = density(time, cause) if event else survival(time)
        if not np.isnan(lower):
            chance = integrate.quad(density, max(lower, entry), time, (cause,))[0]
        total += np.log(chance / survival(entry))
    frame = pd.DataFrame(rows, columns=["time", "event", "lower", "entry", "cause"])
    model = CompetingRisksModel(fixed=TRUTH).fit(frame)
    assert model.log_likelihood_ == pytest.approx(total, abs=1e-7)
    assert model.score(frame) == pytest.approx(total / len(rows))


@pytest.mark.parametrize("family", ["weibull", {"a": "gamma", "b": "normal"}])
def test_the_errors_match_the_likelihoods_curvature_when_times_and_causes_are_unknown(family):
    frame = field_data(80)
    frame.loc[::5, "cause"] = None
    rounded = frame["event"] & (frame.index % 2 == 0)
    frame["lower"] = np.floor(frame["time"]).where(rounded)
    frame["time"] = np.ceil(frame["time"]).where(rounded, frame["time"])
    model = CompetingRisksModel(family).fit(frame)
    fit = model._state().maximum_likelihood()
    value, gradient, hessian = differences(fit.likelihood.value, fit.u, np.ones_like(fit.u))
    assert model.log_likelihood_ == pytest.approx(value[0], abs=1e-6)
    np.testing.assert_allclose(gradient, 0, atol=1e-4)
    np.testing.assert_allclose(-hessian, np.linalg.inv(fit.covariance), atol=1e-3)


STEPS = {"change_time": [0.6, 0.9, 1.5], "stresses": [1, 3, 2, 4], "relation": "log", "use": 1}


@pytest.mark.parametrize(
    "family",
    [
        "weibull",
        {"a": "limited-exponential", "b": "gamma"},
        RegressionModel("weibull", {"volts": "eyring-celsius"}, use=20),
        StepStressModel("lognormal", **STEPS),
    ],
)
def test_derivatives_of_intervals_with_late_entry_are_those_of_the_likelihood(family):
    frame = field_data(40, late=True)
    if isinstance(family, RegressionModel):
        frame["volts"] = np.resize([20, 40, 60], len(frame))
    frame.loc[::5, "cause"] = None
    rounded = frame["event"] & (np.arange(len(frame)) % 3 > 0)
    frame["lower"] = np.maximum(np.floor(frame["time"]), frame["entry"]).where(rounded)
    frame["time"] = np.ceil(frame["time"]).where(rounded, frame["time"])
    fit = CompetingRisksModel(family).fit(frame)._state().maximum_likelihood()
    u = fit.u - 0.05
    with np.errstate(all="ignore"):
        found = fit.likelihood.derivatives(u)
    expected = differences(fit.likelihood.value, u, np.ones_like(u))
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4, rtol=1e-5)


@pytest.mark.parametrize("age", [0, 50, 100])
def test_mean_life_with_a_cause_that_only_some_units_have(age):
    held = {"shape": 1.5, "scale": 17, "fraction": 0.33, "mu": 5, "sigma": 0.4}
    model = CompetingRisksModel({"a": "limited-weibull", "b": "lognormal"}, fixed=held)
    model.fit(pd.DataFrame({"time": [10, 150], "cause": ["a", "b"]}))

    def survival(t):
        return (0.67 + 0.33 * np.exp(-((t / 17) ** 1.5))) * special.ndtr((5 - np.log(t)) / 0.4)

    expected = integrate.quad(survival, age, 5000)[0] / (survival(age) if age else 1)
    assert model.predict_mean(given=age) == pytest.approx(expected, rel=1e-6)


def test_exponential_causes_split_the_failures_of_unknown_cause():
    frame = field_data()
    frame.loc[::3, "cause"] = None
    shares = frame["cause"].value_counts(normalize=True).sort_index()
    expected = frame["time"].sum() / (frame["event"].sum() * shares)
    model = CompetingRisksModel("exponential").fit(frame)
    np.testing.assert_allclose(model.params_, expected, rtol=1e-6)
    assert "unknown" in model.summary(method="wald")


def test_a_shared_shape_is_that_of_all_the_failures():
    frame = field_data()
    model = CompetingRisksModel("weibull", shared="shape").fit(frame)
    pooled = LifetimeModel("weibull").fit(frame[["time", "event"]])
    asked = ["shape", Survival(1.0)]
    ours, theirs = (m.conf_int(asked, method="profile").iloc[:, :3] for m in (model, pooled))
    np.testing.assert_allclose(ours, theirs, rtol=1e-4)


def test_the_posterior_of_a_causes_final_share_is_beta():
    frame = field_data(30)
    model = CompetingRisksModel("exponential", method="bayes", random_state=0).fit(frame)
    law = stats.beta(*frame["cause"].value_counts().sort_index())
    found = model.conf_int(Incidence(np.inf, cause="a"), level=0.8).iloc[0]
    # The Monte Carlo error of each tail is about 0.004.
    assert law.cdf([found["lower"], found["upper"]]) == pytest.approx([0.1, 0.9], abs=0.016)
    assert model.predict_incidence(np.inf, cause="a") == pytest.approx(law.mean(), abs=0.006)


def test_planning_and_studies_know_the_causes():
    model, truth = CompetingRisksModel("exponential"), {"scale[a]": 1.0, "scale[b]": 3.0}
    information = expected_information(model, truth, TypeII(20, n_units=30))
    np.testing.assert_allclose(information, np.diag([15, 5 / 9]), atol=1e-4)
    table = simulate(model, truth, TypeI(1, n_units=4000), labelled=0.5, random_state=0)
    counts = table[table["event"]].groupby(table["cause"].fillna("?"))["count"].sum()
    expected = 4000 * -np.expm1(-4 / 3) * np.array([0.5, 0.375, 0.125])
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected)).all()

    models = {"causes": model, "pooled": "exponential"}
    settings = {"n_replicates": 50, "random_state": 0}
    scheme = TypeII(90, n_units=100)
    study = monte_carlo(models, truth, scheme, quantities=Survival(1.0), **settings).estimates
    # With exponential causes, the two models estimate the survival alike in every sample.
    np.testing.assert_allclose(study["truth"], np.exp(-4 / 3))
    assert study["bias"].iloc[0] == pytest.approx(study["bias"].iloc[1], abs=1e-6)
    study = monte_carlo(model, truth, scheme, quantities=Incidence(np.inf), **settings).estimates
    np.testing.assert_allclose(study["truth"], [0.75, 0.25])


def test_saving_and_comparing(tmp_path):
    frame, families = field_data(), {"a": "exponential", "b": "weibull"}
    model = CompetingRisksModel(families, fixed={"shape[b]": 3}).fit(frame)
    save(model, tmp_path / "model.json")
    assert load(tmp_path / "model.json").predict_incidence(1).equals(model.predict_incidence(1))
    ranks = compare({"mixed": model, "weibull": CompetingRisksModel()}, frame)
    assert ranks.loc["mixed", "aic"] == pytest.approx(model.aic_)
    with pytest.warns(FitWarning, match="cannot be compared"):
        compare([model, "weibull"], frame)


@pytest.mark.parametrize(
    ("model", "error", "words"),
    [
        (CompetingRisksModel(dict.fromkeys("abc", "weibull")), EstimationError, "the cause 'c'"),
        (
            CompetingRisksModel({"a": "weibull"}),
            DataError,
            "cause 'b', which the model was not told",
        ),
        (
            CompetingRisksModel({"a": "weibull", "b": "lognormal"}, shared="shape"),
            DataError,
            "only one",
        ),
        (CompetingRisksModel(shared="slope"), ValueError, "unknown parameter 'slope'"),
        (CompetingRisksModel(JointModel()), ValueError, "got a JointModel"),
        (CompetingRisksModel(LifetimeModel(method="bayes")), ValueError, "fitted together"),
        (
            CompetingRisksModel({"a": "weibull", "b": StepStressModel("weibull", 1)}),
            ValueError,
            "one test",
        ),
        (
            CompetingRisksModel(StepStressModel("weibull", 0.2)),
            EstimationError,
            "For the cause 'b'",
        ),
    ],
)
def test_a_model_that_does_not_suit_the_data_is_told_why(model, error, words):
    with pytest.raises(error, match=words):
        model.fit(field_data())


def test_bad_causes_are_named():
    frame, model = field_data(), CompetingRisksModel()
    with pytest.raises(DataError, match="only a failure has a cause"):
        model.fit(frame.assign(cause="a"))
    with pytest.raises(DataError, match="no column of causes"):
        model.fit(frame.drop(columns="cause"))
    with pytest.warns(SkcensorWarning, match="differ only in letter case"):
        model.fit(frame.assign(cause=frame["cause"].replace("b", "A")))
    model.fit(life_table(frame, cause="cause"))
    for ask, words in [
        (lambda: model.predict_survival(1, cause="c"), "Unknown cause 'c'"),
        (lambda: model.predict_survival(1, cause=[]), "cause is empty"),
        (lambda: model.predict_survival(1, group="a"), "cause='a'"),
        (lambda: LifetimeModel().fit([1, 2, 3]).conf_int(Incidence(1)), "CompetingRisksModel"),
    ]:
        with pytest.raises(DataError, match=words):
            ask()


def test_a_threshold_in_normal_use_is_shared_by_causes_with_coefficients_of_their_own():
    rng, x = np.random.default_rng(0), np.resize([0.0, 1.0], 300)
    lives = (2 + 3 * rng.weibull(3, (2, 300))) * np.exp(np.outer([-0.2, -0.4], x))
    frame = pd.DataFrame({"time": lives.min(axis=0), "cause": lives.argmin(axis=0) + 1, "x": x})
    model = CompetingRisksModel(RegressionModel("shifted-weibull", ["x"]), shared="threshold")
    values, total = model.fit(frame).params_, 0.0
    for k in (1, 2):
        stretch = np.exp(values[f"coef[x][{k}]"] * x)
        life = stats.weibull_min(
            values[f"shape[{k}]"], values["threshold"] * stretch, values[f"scale[{k}]"] * stretch
        )
        total += np.where(
            frame["cause"] == k, life.logpdf(frame["time"]), life.logsf(frame["time"])
        )
    assert model.log_likelihood_ == pytest.approx(np.sum(total))
    assert abs(values["threshold"] - 2) < 4 * model.std_errors_["threshold"]
