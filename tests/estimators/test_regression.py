import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer

from skcensor import (
    JointModel,
    LifetimeModel,
    RegressionModel,
    StepStressModel,
    datasets,
    load,
    save,
)
from skcensor.bayes import NormalPrior, UniformPrior
from skcensor.exceptions import DataError, EstimationError, FitWarning, SkcensorWarning
from skcensor.families import Family
from skcensor.model_selection import compare
from skcensor.quantities import Quantile
from skcensor.schemes import Complete, Separate
from skcensor.study import expected_information, monte_carlo

SHARED = Path(__file__).parents[3] / "shared"
MOTORS, GLASS = datasets.load_class_b_insulation(), datasets.load_glass_capacitors()
ARRHENIUS = {"temperature_c": "arrhenius-celsius"}


def motors(family="lognormal", **options):
    return RegressionModel(family, ARRHENIUS, **{"use": MOTORS.use, **options})


def field(size=120):
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"x": rng.normal(size=size), "maker": rng.choice(list("ABC"), size)})
    life = rng.weibull(2, size) * np.exp(x["x"] / 2 + 0.4 * (x["maker"] == "B"))
    return x, np.rec.fromarrays([life < 2, np.minimum(life, 2)], names="status,days")


class Lindley(Family):
    """It has no scale, so a change of stress takes it out of the family."""

    parameters = ("theta",)

    def pdf(self, t, theta):
        return theta**2 / (1 + theta) * (1 + t) * np.exp(-theta * t)

    def sf(self, t, theta):
        return (1 + theta * t / (1 + theta)) * np.exp(-theta * t)


def test_the_motorettes_match_an_independent_fit():
    model = motors().fit(MOTORS.times, MOTORS.scheme)
    np.testing.assert_allclose(model.params_, [10.7608, 0.596787, 0.855258], rtol=1e-5)
    assert model.log_likelihood_ == pytest.approx(-148.53731, abs=1e-4)
    found = model.conf_int(Quantile(0.1), method="profile").iloc[0, :3].astype(float)
    np.testing.assert_allclose(found, [21937.7, 11460.0, 43507.0], rtol=1e-4)


@pytest.mark.skipif(not (SHARED / "checks").is_dir(), reason="the published data are not here")
def test_every_reference_value():
    entries = json.loads((SHARED / "reference" / "models.json").read_text())
    entries = [entry for entry in entries if entry["model"] in ("regression", "step-stress")]
    assert len(entries) >= 7
    for entry in entries:
        kind = RegressionModel if entry["model"] == "regression" else StepStressModel
        names = {"family", "covariates", "use", "change_time", "stresses", "relation"} & set(entry)
        model = kind(**{name: entry[name] for name in names})
        model.fit(pd.read_csv(SHARED / f"{entry['data']}.csv"))
        assert model.params_.to_dict() == pytest.approx(entry["params"], rel=1e-4)
        assert model.log_likelihood_ == pytest.approx(entry["log_likelihood"], abs=1e-4)
        assert model.predict_quantile(0.1) == pytest.approx(entry["b10_at_use"], rel=1e-4)
        if "b10_profile_95" in entry:
            limits = model.conf_int(Quantile(0.1), method="profile").iloc[0, 1:3].tolist()
            assert limits == pytest.approx(entry["b10_profile_95"], rel=1e-3)


@pytest.mark.parametrize(
    ("relation", "g", "offset"),
    [
        ("linear", lambda x: x, 0),
        ("log", np.log, 0),
        ("reciprocal", lambda x: 1 / x, 0),
        ("arrhenius-kelvin", lambda x: 11604.518 / x, 0),
        ("eyring-kelvin", lambda x: 11604.518 / x, 1),
    ],
)
def test_each_relation_is_least_squares_on_complete_lognormal_data(relation, g, offset):
    rng = np.random.default_rng(1)
    x = rng.choice([320.0, 360, 400], 30)
    y = 4000 / x - 8 + rng.normal(size=30)
    model = RegressionModel("lognormal", {"k": relation}, use=300).fit({"time": np.exp(y), "k": x})
    line = stats.linregress(g(x) - g(300), y + offset * np.log(x / 300))
    np.testing.assert_allclose(model.params_.iloc[[0, 2]], [line.intercept, line.slope], rtol=1e-7)
    assert model.std_errors_.iloc[2] == pytest.approx(line.stderr * np.sqrt(28 / 30), rel=1e-6)
    median = np.exp(line.intercept + line.slope * (g(350) - g(300))) * (300 / 350) ** offset
    assert model.predict_quantile(0.5, at={"k": 350}) == pytest.approx(median)
    if "kelvin" in relation:
        model.set_params(covariates={"k": relation.replace("kelvin", "celsius")}, use=26.85)
        model.fit({"time": np.exp(y), "k": x - 273.15})
        assert model.params_.iloc[2] == pytest.approx(line.slope)


@pytest.mark.parametrize(
    ("family", "law", "start"),
    [
        ("weibull", lambda a, b, eta: stats.weibull_min(a, scale=b * np.exp(eta)), [2, 1]),
        ("normal", lambda a, b, eta: stats.norm(a + eta, b), [1, 0.5]),
        ("gamma", lambda a, b, eta: stats.gamma(a, scale=b * np.exp(eta)), [3, 0.3]),
    ],
)
def test_every_kind_of_row_against_scipy(family, law, start):
    rng = np.random.default_rng(2)
    x, count = rng.normal(size=40), rng.integers(1, 4, 40)
    time, kind = rng.weibull(2, 40) * np.exp(x / 3), rng.integers(4, size=40)
    lower = np.select([kind == 2, kind == 3], [time * 0.7, 0], np.nan)
    entry = np.where((kind < 3) & (rng.random(40) < 0.4), time / 3, 0)
    record = {"time": time, "event": kind > 0, "count": count, "lower": lower, "entry": entry}
    model = RegressionModel(family, ["x"], use=0.5).fit(pd.DataFrame({**record, "x": x}))

    def loss(theta):
        life = law(*theta[:2], theta[2] * (x - 0.5))
        chances = [life.sf(time), life.pdf(time), life.sf(lower) - life.sf(time), life.cdf(time)]
        return -count @ np.log(np.choose(kind, chances) / np.where(entry, life.sf(entry), 1))

    best = optimize.minimize(loss, [*start, 0.3], method="Nelder-Mead", tol=1e-6)
    assert model.log_likelihood_ == pytest.approx(-best.fun, abs=1e-7)
    np.testing.assert_allclose(model.params_, best.x, rtol=1e-4)


@pytest.mark.filterwarnings("ignore:5 failures are tied at the last time")
def test_a_family_with_no_scale_is_stretched_from_normal_use():
    x, y = field(40)
    model = RegressionModel(Lindley(), ["x"], use=1).fit(x, y["days"])

    def loss(theta):
        speed = np.exp(-theta[1] * (x["x"] - 1))
        return -np.log(Lindley().pdf(y["days"] * speed, np.exp(theta[0])) * speed).sum()

    best = optimize.minimize(loss, [0, 0]).x
    np.testing.assert_allclose(model.params_, [np.exp(best[0]), best[1]], rtol=1e-4)


def test_categories_are_a_joint_model_with_one_shape():
    x, y = field()
    table = pd.DataFrame({"time": y["days"], "event": y["status"], "group": x["maker"]})
    shape, a, b, c = JointModel("weibull", shared="shape").fit(table).params_
    model = RegressionModel("weibull", ["maker"], use={"maker": "B"}).fit(x, y)
    expected = {"coef[maker=A]": np.log(a / b), "coef[maker=C]": np.log(c / b)}
    assert model.params_.to_dict() == pytest.approx({"shape": shape, "scale": b, **expected})
    with pytest.raises(
        DataError, match="at has maker = 'D', but its levels in the fit are: A, B, C"
    ):
        model.predict_mean(at={"maker": "D"})


@pytest.mark.parametrize("family", ["weibull", "gamma", "logistic"])
@pytest.mark.parametrize(("origin", "unit"), [(1e9, 1e4), (0, 1e-12)])
@pytest.mark.filterwarnings("ignore:scale is .* so far from the data")
def test_the_units_of_a_covariate_do_not_matter(family, origin, unit, tmp_path):
    x, y = field(60)
    moved = x.assign(x=origin + unit * x["x"])
    plain, model = RegressionModel(family).fit(x, y), RegressionModel(family).fit(moved, y)
    assert model.log_likelihood_ == pytest.approx(plain.log_likelihood_, abs=1e-7)
    for name in ("params_", "std_errors_"):
        found, expected = (getattr(m, name)["coef[x]"] for m in (model, plain))
        assert found * unit == pytest.approx(expected, rel=1e-5)
    found, expected = (
        m.conf_int(Quantile(0.1, at=rows.iloc[0]), method="profile").iloc[0, :3].tolist()
        for m, rows in ((model, moved), (plain, x))
    )
    assert found == pytest.approx(expected, rel=1e-4)
    save(model, tmp_path / "model.json")
    np.testing.assert_allclose(load(tmp_path / "model.json").predict(moved), plain.predict(x), 1e-6)


def test_a_scale_out_of_range_is_flagged():
    x, y = field(30)
    with pytest.warns(FitWarning, match="scale is 0: it belongs to covariates so far"):
        model = RegressionModel("weibull").fit(x[["x"]] + 1e5, y)
    with pytest.raises(EstimationError, match="Give the normal use="):
        model.sample_posterior()


def test_a_known_coefficient_moves_one_temperature_to_normal_use():
    hot = MOTORS.table.query("temperature_c == 190")
    with pytest.raises(DataError, match=r"temperature_c is constant: every unit has .* = 190"):
        motors().fit(hot)
    factor = np.exp(0.8 * 11604.518 * (1 / 403.15 - 1 / 463.15))
    single = LifetimeModel("lognormal").fit(hot[["time", "event", "count"]])
    model = motors(fixed={"coef": 0.8}).fit(hot)
    assert model.predict_quantile(0.1) == pytest.approx(factor * single.predict_quantile(0.1))


@pytest.mark.parametrize("prior", [NormalPrior(0.7, 0.2), UniformPrior(0.5, 1.0)])
def test_a_posterior_against_quadrature(prior):
    """For an exponential life under 1/scale, the scale integrates out."""
    time, event, count, celsius = MOTORS.table.to_numpy(float).T
    g, energy = 11604.518 / (celsius + 273.15), np.linspace(0.5 - 0.7, 1.0 + 0.7, 3801)
    exposure = (count * time) @ np.exp(-np.outer(g - 25, energy))
    log = prior.logpdf(energy) - 17 * np.log(exposure) - (event * count) @ (g - 25) * energy
    density = np.exp(log - log.max())
    mean = integrate.trapezoid(density * energy) / integrate.trapezoid(density)
    model = motors("exponential", prior={"coef": prior}, n_draws=4000, random_state=0)
    found = model.fit(MOTORS.table).posterior_.summary().loc["coef[temperature_c]"]
    assert abs(found["mean"] - mean) < 4 * found["mcse"]


def test_the_checks_against_fits_of_each_level():
    model = RegressionModel("weibull", {"temperature_c": "linear", "voltage_v": "log"})
    table = model.fit(GLASS.times, GLASS.scheme).table_
    cells = table[["time", "event", "count"]].assign(group=table.iloc[:, 3:].sum(axis=1))
    common, apart = (
        JointModel("weibull", shared=s).fit(cells).log_likelihood_ for s in ("shape", ())
    )
    for name, gain, df in [
        ("shape", apart - common, 7),
        ("relation", common - model.log_likelihood_, 5),
    ]:
        result = model.likelihood_ratio_test(name)
        expected = (2 * gain, df, stats.chi2.sf(2 * gain, df))
        assert (result.statistic, result.df, result.pvalue) == pytest.approx(expected, rel=1e-5)
    assert motors().fit(MOTORS.table).likelihood_ratio_test("shape").df == 2
    with pytest.raises(EstimationError, match="needs failures at more levels"):
        motors().fit(MOTORS.table.query("temperature_c < 200")).likelihood_ratio_test()


@pytest.mark.parametrize("assumption", ["relation", "shape"])
def test_units_with_stresses_of_their_own_are_tested_against_a_smooth_model(assumption):
    rng = np.random.default_rng(2)
    x = np.append(rng.uniform(1, 3, 17), [2.0] * 3)
    y = rng.normal(-x)
    model = RegressionModel("lognormal").fit({"time": np.exp(y), "x": x})

    def height(degree, tilt=0.0):
        """The log-likelihood of weighted least squares, with log sigma linear in x."""
        weights = np.exp(-tilt * (x - x.mean()))
        residuals = y - np.polyval(np.polyfit(x, y, degree, w=weights), x)
        return -10 * np.log(np.sum((weights * residuals) ** 2))

    best = optimize.minimize_scalar(lambda tilt: -height(2, tilt))
    gain = height(2) - height(1) if assumption == "relation" else -best.fun - height(2)
    test = model.likelihood_ratio_test(assumption)
    assert (test.df, test.statistic) == (1, pytest.approx(2 * gain, abs=1e-5))
    assert "smooth" in test.name


def test_a_covariate_named_group_is_not_pooled():
    table = MOTORS.table.rename(columns={"temperature_c": "group"}).query("group > 150")
    assert len(RegressionModel("weibull", {"group": "categorical"}).fit(table).params_) == 4


def test_the_simulated_test_of_the_relation_is_the_f_test():
    rng = np.random.default_rng(3)
    x = np.repeat([1.0, 2, 3], 3)
    frame = pd.DataFrame({"time": np.exp(rng.normal(0.7 * (x == 2))), "x": x})
    result = (
        RegressionModel("lognormal")
        .fit(frame)
        .likelihood_ratio_test(n_resamples=2000, random_state=0)
    )
    exact = stats.f.sf(6 * np.expm1(result.statistic / 9), 1, 6)
    assert abs(result.pvalue - exact) < 4 * np.sqrt(exact * (1 - exact) / 2000)


def test_a_plan_and_a_study_have_the_precision_of_least_squares():
    """The rivals code the same levels differently, and must read the same samples."""
    plan = Separate({2: Complete(6), 4: Complete(3), 8: Complete(3)}, by="v")
    model, truth = (
        RegressionModel("lognormal", {"v": "log"}, use=1),
        {"mu": 3, "sigma": 1, "coef": -1},
    )
    design = np.column_stack([np.ones(12), np.log(np.repeat([2, 4, 8], [6, 3, 3]))])
    found = expected_information(model, truth, plan).iloc[[0, 2], [0, 2]]
    np.testing.assert_allclose(found, design.T @ design, rtol=1e-5)
    models = {"log": model, "free": RegressionModel("lognormal", {"v": "categorical"}, use=2)}
    median = Quantile(0.5, at={"v": 8})
    study = monte_carlo(models, truth, plan, quantities=median, n_replicates=2000, random_state=0)
    row = np.array([1, np.log(8)])
    variances = np.array([row @ np.linalg.inv(design.T @ design) @ row, 1 / 3])
    means = np.exp(3 + variances / 2) / 8
    errors = means * np.sqrt(np.expm1(variances) / 2000)
    assert (np.abs(study.estimates["mean"] - means) < 4 * errors).all()


def test_scikit_learn():
    x, y = field()
    model = RegressionModel("weibull").fit(x, y)
    assert list(model.feature_names_in_) == ["x", "maker"] and model.n_features_in_ == 2
    np.testing.assert_allclose(model.predict(x.to_numpy()), model.predict_quantile(0.5, at=x))
    assert model.predict_survival([1, 2], at=x[3:6]).columns.tolist() == [3, 4, 5]
    assert model.score(x, y) == pytest.approx(model.log_likelihood_ / len(x))
    assert compare([model], x, y)["log_likelihood"].item() == pytest.approx(model.log_likelihood_)
    columns = make_column_transformer(
        ("passthrough", ["x"]), (OneHotEncoder(drop="first"), ["maker"])
    )
    pipeline = make_pipeline(columns, RegressionModel("weibull"))
    np.testing.assert_allclose(
        cross_val_score(pipeline, x, y, cv=2), cross_val_score(model, x, y, cv=2)
    )
    assert not hasattr(pipeline.fit(x, y)[-1], "feature_names_in_")
    spline = make_pipeline(SplineTransformer(3, include_bias=False), RegressionModel("weibull"))
    grid = {"regressionmodel__family": ["exponential", "weibull"]}
    assert GridSearchCV(spline, grid, cv=2).fit(x[["x"]], y).best_index_ == 1
    with pytest.raises(DataError, match=r"are collinear.*include_bias=False"):
        spline.set_params(splinetransformer__include_bias=True).fit(x[["x"]], y)


@pytest.mark.parametrize(
    ("covariates", "column", "message"),
    [
        ({"x": "linear"}, [1, np.nan, 2, 3], "'x'"),
        ({"x": "arrhenius-celsius"}, [20, -300, 50, 50], "x = -300, .* absolute zero"),
        ({"x": "log"}, [1, 0, 2, 3], "x = 0, but the log relation"),
        ({"x": "reciprocal"}, [1, 0, 2, 3], "x = 0, but 0 has no reciprocal"),
        ({"x": "log"}, list("abab"), "x = 'b', but the log relation needs numbers"),
        ({"x": "arrhenius"}, [1, 2, 3, 4], "Choose from: linear, log"),
        (["x", "twice"], [1, 2, 3, 5], "x, twice are collinear"),
        (["x"], list("aaaa"), "x is constant"),
        (["volts"], [1, 2, 3, 4], "volts"),
    ],
)
def test_bad_covariates(covariates, column, message):
    frame = pd.DataFrame({"time": [4, 2, 3, 1], "x": column, "twice": [3, 5, 7, 11]})
    with pytest.raises(ValueError, match=message):
        RegressionModel("weibull", covariates).fit(frame[["time", *({*covariates} & {*frame})]])


def test_a_coefficient_with_no_finite_maximum():
    def record(level, **more):
        x = np.repeat([1.0, 2, 3], 3)
        return pd.DataFrame(
            {"time": np.where(x == level, [2, 3, 5] * 3, 6), "event": x == level, "x": x, **more}
        )

    with pytest.raises(EstimationError, match=r"no finite maximum in coef\[x\]: all .* at x = 3"):
        RegressionModel("weibull").fit(record(3))
    # Survivors on both sides bound it, and by symmetry at 0.
    assert RegressionModel("weibull").fit(record(2)).params_["coef[x]"] == pytest.approx(
        0, abs=1e-7
    )
    square = record(2).assign(z=lambda frame: (frame["x"] - 2) ** 2)
    with pytest.raises(EstimationError, match=r"no finite maximum in .*coef\[z\]"):
        RegressionModel("weibull").fit(square)
    with pytest.raises(EstimationError, match="there is no failure at temperature_c = 150"):
        RegressionModel("weibull", {"temperature_c": "categorical"}).fit(MOTORS.table)


def test_temperatures_on_the_wrong_scale():
    unnamed = MOTORS.table.rename(columns={"temperature_c": "oven"})
    with pytest.warns(FitWarning, match="oven = 150 looks like Celsius"):
        RegressionModel("weibull", {"oven": "arrhenius-kelvin"}).fit(unnamed)
    with pytest.warns(FitWarning, match="= 423.15 looks like kelvin"):
        motors().fit(MOTORS.table.assign(temperature_c=MOTORS.table["temperature_c"] + 273.15))
    with pytest.warns(FitWarning, match="= 403 looks like kelvin"):
        motors().fit(MOTORS.table).predict_mean(at=403)


def test_a_prediction_needs_every_covariate():
    model = motors(use=None).fit(MOTORS.table)
    with pytest.raises(DataError, match=r"depends on temperature_c. Say where with at="):
        model.predict_survival(100)
    with pytest.raises(DataError, match="at names 'temp', but the model's covariates are"):
        model.predict_survival(100, at={"temp": 130})
    assert model.predict_quantile(0.1, at=130) == pytest.approx(21937.7, rel=1e-5)


def test_a_misspelt_column_of_at_is_not_taken_for_normal_use_in_silence():
    use = {"temperature_c": 150, "voltage_v": 200}
    model = RegressionModel("weibull", dict.fromkeys(use, "linear"), use=use).fit(GLASS.table)
    with pytest.warns(SkcensorWarning, match="no column temperature_c.*'Temp' is not used"):
        model.predict_survival(500, at=pd.DataFrame({"Temp": [180], "voltage_v": [300]}))


def test_a_threshold_is_found_however_far_the_covariates_lie_from_zero():
    x = np.repeat([-1.0, 0.0, 1.0], 20)
    time = (300 + 400 * np.random.default_rng(3).weibull(2.8, 60)) * np.exp(-x)

    def loss(p):
        return -stats.weibull_min.logpdf(
            time, p[0], p[2] * np.exp(p[3] * x), p[1] * np.exp(p[3] * x)
        ).sum()

    best = optimize.minimize(loss, [2.8, 400, 250, -1], method="Nelder-Mead", tol=1e-7)
    far = pd.DataFrame({"time": time, "x": 1e9 + 1e4 * x})
    near = RegressionModel("shifted-weibull", use=1e9 + 1e4).fit(far)
    assert near.params_["threshold"] == pytest.approx(best.x[2] * np.exp(best.x[3]), rel=1e-4)
    with pytest.warns(FitWarning, match="so far from the data"):
        model = RegressionModel("shifted-weibull").fit(far)
    assert model.log_likelihood_ == pytest.approx(-best.fun, abs=1e-6)
    assert model.predict_quantile(0, at=1e9) == pytest.approx(best.x[2], rel=1e-4)
