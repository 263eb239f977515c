"""Stress profiles and effects, against exposures that SciPy integrates unit by unit."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from skcensor import (
    CompetingRisksModel,
    JointModel,
    RegressionModel,
    StepStressModel,
    load,
    read_table,
    save,
)
from skcensor._numerics import differences
from skcensor.exceptions import DataError
from skcensor.schemes import Separate, TypeI, TypeII
from skcensor.stress import Ramp, Steps
from skcensor.study import simulate

SCALES = {
    "log": np.log,
    "linear": lambda x: x,
    "reciprocal": lambda x: 1 / x,
    "arrhenius-celsius": lambda x: 11604.518 / (x + 273.15),
    "eyring-fahrenheit": lambda x: 11604.518 * 1.8 / (x + 459.67),
}
COEFS = dict(zip(SCALES, [-2.5, -0.05, 60.0, 0.5, 0.8], strict=True))
PROFILES = {
    "slow": Ramp(0.5),
    "fast": Ramp(3, start=10, end=70),
    "down": Ramp(-1, start=80, end=30),
    "stepped": Steps([20, 45], [25, 60, 40]),
}
# The same, written by hand, with the times at which each changes course.
BY_HAND = {
    "slow": (lambda t: 0.5 * t, []),
    "fast": (lambda t: min(10 + 3 * t, 70), [20]),
    "down": (lambda t: max(80 - t, 30), [50]),
    "stepped": (lambda t: 25 if t <= 20 else 60 if t <= 45 else 40, [20, 45]),
}
CELLS, USE = [*PROFILES, 50.0], 20


def speed(relation, coef, cell, t):
    x, g = BY_HAND[cell][0](t) if cell in BY_HAND else cell, SCALES[relation]
    eyring = (x + 459.67) / (USE + 459.67) if relation.startswith("eyring") else 1
    return np.exp(-coef * (g(x) - g(USE))) * eyring


def exposure(relation, coef, cell, t):
    points = [x for x in BY_HAND.get(cell, (0, []))[1] if x < t] or None
    options = {"points": points, "epsabs": 0, "epsrel": 1e-11}
    return integrate.quad(lambda s: speed(relation, coef, cell, s), 0, t, **options)[0] if t else 0


def model_of(relation, family="weibull", **keywords):
    return RegressionModel(family, {"x": relation}, use=USE, profiles=PROFILES, **keywords)


def truth_of(relation):
    return {"shape": 2.0, "scale": 300.0, "coef[x]": COEFS[relation]}


def record_of(relation):
    """Every kind of row, under every profile and at one constant stress."""
    scheme = Separate(dict.fromkeys(CELLS, TypeII(9, n_units=12)), by="x")
    table = simulate(model_of(relation), truth_of(relation), scheme, random_state=1)
    row = np.arange(len(table))
    lower = (0.8 * table["time"]).where(table["event"] & (row % 4 == 0))
    return table.assign(lower=lower.mask(row == 8, 0), entry=table["time"] / 2 * (row % 5 == 1))


def log_likelihood(relation, shape, scale, coef, table):
    life, total = stats.weibull_min(shape, scale=scale), 0.0
    for row in table.itertuples():
        time, entry = (exposure(relation, coef, row.x, t) for t in (row.time, row.entry))
        if not row.event:
            chance = life.sf(time)
        elif np.isnan(row.lower):
            chance = life.pdf(time) * speed(relation, coef, row.x, row.time)
        else:
            chance = life.sf(exposure(relation, coef, row.x, row.lower)) - life.sf(time)
        total += row.count * np.log(chance / life.sf(entry))
    return total


@pytest.mark.parametrize("relation", SCALES)
def test_the_fit_is_the_maximum_of_the_likelihood_by_quadrature(relation):
    table = record_of(relation)
    model = model_of(relation).fit(table)
    expected = log_likelihood(relation, *model.params_, table)
    assert model.log_likelihood_ == pytest.approx(expected, rel=1e-8)
    assert expected > log_likelihood(relation, *truth_of(relation).values(), table)
    # Away from the maximum, the jets are the derivatives of that value.
    fit = model._state().estimate
    u = fit.u + np.array([[0.0, 0, 0], [0.1, -0.2, 0.1]])
    numerical = differences(fit.likelihood.value, u, np.ones_like(u))
    for found, wanted in zip(fit.likelihood.derivatives(u), numerical, strict=True):
        assert_allclose(found, wanted, rtol=1e-5, atol=1e-4)
    assert_allclose(numerical[1][0], 0, atol=1e-5)


@pytest.mark.parametrize("relation", ["log", "arrhenius-celsius"])
def test_predictions_under_a_mission(relation):
    # This model has seen no profile.
    table = pd.DataFrame({"time": [90, 140, 200, 20, 35, 41], "x": [30] * 3 + [60] * 3})
    model = RegressionModel("weibull", {"x": relation}, use=USE).fit(table)
    shape, scale, coef = model.params_
    for label, profile in PROFILES.items():

        def survival(t, label=label):
            return np.exp(-((exposure(relation, coef, label, t) / scale) ** shape))

        times = [0, 10, 30, 80]
        assert_allclose(model.predict_survival(times, at=profile), list(map(survival, times)), 1e-8)
        assert survival(model.predict_quantile(0.3, at={"x": profile})) == pytest.approx(0.7)
        mean = integrate.quad(survival, 0, 1000, points=[20, 45, 50, 150], epsrel=1e-7)[0]
        assert model.predict_mean(at=profile) == pytest.approx(mean, rel=1e-5)


def test_a_power_law_under_a_ramp_is_a_weibull():
    # u(t) = (rate / use)^2.5 t^3.5 / 3.5, so the shape is 2 * 3.5 (Nelson, 1990).
    scheme = Separate({"slow": TypeI(1e9, 4000), 50.0: TypeI(1e9, 10)}, by="x")
    table = simulate(model_of("log"), truth_of("log"), scheme, random_state=0)
    scale = (3.5 * 300 / (0.5 / USE) ** 2.5) ** (1 / 3.5)
    times = table["time"][table["x"] == "slow"]
    assert stats.kstest(times, stats.weibull_min(7, scale=scale).cdf).pvalue > 1e-3


def test_steps_as_a_profile_are_the_step_stress_model():
    times, stresses = 100 * np.random.default_rng(0).weibull(1.5, 60), [25, 40, 60]
    one = StepStressModel("lognormal", [40, 80], stresses=stresses, relation="log", use=USE)
    profiles = {"all": Steps([40, 80], stresses)}
    other = RegressionModel("lognormal", {"stress": "log"}, use=USE, profiles=profiles)
    other.fit(pd.DataFrame({"time": times, "stress": "all"}))
    assert_allclose(other.params_, one.fit(times).params_, rtol=1e-7)
    assert_allclose(other.covariance_, one.covariance_, rtol=1e-6)
    on_test = one.predict_survival([50, 90], under="test")
    assert_allclose(one.predict_survival([50, 90], at=profiles["all"]), on_test)


def test_two_stresses_that_change_together():
    rng, relations = np.random.default_rng(0), {"x": "log", "heat": "arrhenius-celsius"}
    cells = {
        "x": rng.choice(np.array(CELLS, object), 50),
        "heat": ["fast", 40, 60, "stepped", 80] * 10,
    }
    table = pd.DataFrame({"time": rng.uniform(20, 90, 50), **cells})
    fixed = {"coef[x]": -1.5, "coef[heat]": 0.2, "shape": 1}
    model = RegressionModel("weibull", relations, use={"x": USE, "heat": USE}, profiles=PROFILES)
    with pytest.warns(match="plainly reject"):
        model.set_params(fixed=fixed).fit(table)

    def both(s, x, heat):
        return speed("log", -1.5, x, s) * speed("arrhenius-celsius", 0.2, heat, s)

    total = sum(
        integrate.quad(both, 0, t, args=(x, h), points=[20, 45, 50])[0] for t, x, h in table.values
    )
    assert model.params_["scale"] == pytest.approx(total / 50, rel=1e-7)


def test_groups_and_causes_under_profiles():
    inner = model_of("log")
    model = JointModel(CompetingRisksModel(inner, shared="coef"), shared=["shape", "coef"])
    truth = {"shape[a]": 1.5, "shape[b]": 3, "coef[x]": -2, "scale[a]": 300, "scale[b]": 250}
    tests = {(group, cell): TypeII(25, n_units=30) for group in "AB" for cell in CELLS[3:]}
    table = simulate(model, truth, Separate(tests, by=["group", "x"]), random_state=0)
    table["lower"] = (0.7 * table["time"]).where(table["event"] & (table.index % 20 == 0))
    values = model.fit(table).params_
    errors = values - [truth[name.removesuffix("[A]").removesuffix("[B]")] for name in values.index]
    assert (errors.abs() < 4 * model.std_errors_).all()

    def density(t):
        u = exposure("log", values["coef[x]"], "stepped", t)
        a, b = (stats.weibull_min(values[f"shape[{k}]"], 0, values[f"scale[{k}][B]"]) for k in "ab")
        return a.pdf(u) * b.sf(u) * speed("log", values["coef[x]"], "stepped", t)

    expected = integrate.quad(density, 0, 60, points=[20, 45])[0]
    assert model.predict_incidence(60, cause="a", group="B", at="stepped") == pytest.approx(
        expected
    )


def test_a_file_with_numbers_and_labels_is_fitted_and_saved(tmp_path):
    table = record_of("log")
    model = model_of("log").fit(
        read_table(io.StringIO(table.to_csv(index=False)), covariates=["x"])
    )
    assert_allclose(model.params_, model_of("log").fit(table).params_, rtol=1e-8)
    save(model, tmp_path / "model.json")
    loaded = load(tmp_path / "model.json")
    assert loaded.profiles == PROFILES
    assert loaded.predict_quantile(0.1, at="fast") == model.predict_quantile(0.1, at="fast")
    assert "slow: Ramp(0.5)" in loaded.summary(method="wald")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Steps([3, 2], [1, 2, 3]), "rising order"),
        (lambda: Steps([1, 2, 3], [5, 6]), "needs 4 stresses"),
        (lambda: Ramp(0), "give the number"),
        (lambda: Ramp(-1, start=5), "needs an end below"),
        (lambda: Ramp("fast"), "finite number"),
    ],
)
def test_bad_profiles(make, message):
    with pytest.raises(DataError, match=message):
        make()


@pytest.mark.parametrize(
    ("cells", "keywords", "message"),
    [
        (["slow", "Fast"], {}, "'Fast'.*slow, fast"),
        (["slow", 5], {"profiles": None}, "Ramp or Steps in"),
        (["slow", "slow"], {}, "one ramp from 0"),
        (["a", 5], {"profiles": {"a": Steps([1], [0, 2])}}, "reaches 0, and the log"),
        ([1, 5], {"profiles": {1: Ramp(1)}}, "pass for a constant"),
        (["slow", 5], {"family": "normal"}, "positive lives"),
        (["slow", 5], {"effects": {"shape": {"x": "log"}}}, "cannot follow a profile"),
        ([1, 5], {"use": Ramp(1)}, "constant stress"),
        ([1, 5], {"effects": {"scale": ["x"]}}, "already follows"),
        ([1, 5], {"effects": {"sigma": ["x"]}}, "unknown parameter 'sigma'"),
        ([1, 5], {"effects": ["shape"]}, "must be a dict"),
    ],
)
def test_bad_models(cells, keywords, message):
    table = pd.DataFrame({"time": np.arange(1.0, 11), "x": cells * 5})
    with pytest.raises(ValueError, match=message):
        model_of("log").set_params(**keywords).fit(table)


def test_a_shape_and_a_fraction_that_vary():
    rng = np.random.default_rng(3)
    x, lot = rng.uniform(1, 3, 600), rng.choice(["p", "q"], 600)
    life = 50 * x**-1.5 * rng.weibull(np.exp(0.3 * x))
    life[rng.random(600) > np.where(lot == "p", 0.8, 0.5)] = np.inf
    frame = pd.DataFrame({"time": life.clip(max=90), "event": life < 90, "x": x, "lot": lot})
    effects = {"shape": {"x": "linear"}, "fraction": ["lot"]}
    model = RegressionModel("limited-weibull", {"x": "log"}, use={"x": 2}, effects=effects).fit(
        frame
    )
    names = ["shape", "scale", "fraction", "shape_coef[x]", "fraction_coef[lot=q]", "coef[x]"]
    assert list(model.params_.index) == names

    def loss(theta):
        shape, scale, fraction, tilt, rise, coef = theta
        own = stats.weibull_min(shape * np.exp(tilt * (x - 2)), scale=scale * (x / 2) ** coef)
        share = stats.logistic.cdf(stats.logistic.ppf(fraction) + rise * (lot == "q"))
        t = frame["time"]
        return -np.log(np.where(frame["event"], share * own.pdf(t), 1 - share * own.cdf(t))).sum()

    assert model.log_likelihood_ == pytest.approx(-loss(model.params_), rel=1e-11)
    slope = optimize.approx_fprime(model.params_.to_numpy(), loss, 1e-7)
    assert np.abs(slope * model.std_errors_).max() < 1e-4
    assert model.likelihood_ratio_test(fixed={"shape_coef": 0}).df == 1
