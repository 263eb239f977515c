"""Plans for accelerated tests, against published values and an information written on SciPy."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad_vec
from scipy.optimize import minimize

from skcensor import CompetingRisksModel, JointModel, RegressionModel, StepStressModel
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.quantities import Survival
from skcensor.schemes import (
    BinomialRemovals,
    Complete,
    FirstFailure,
    Joint,
    ProgressiveInterval,
    ProgressiveTypeI,
    ProgressiveTypeII,
    Separate,
    TypeI,
    TypeII,
)
from skcensor.stress import Ramp, Steps
from skcensor.study import (
    expected_information,
    expected_precision,
    monte_carlo,
    optimal_change_time,
    optimal_stress_plan,
    required_units,
)

# The adhesive bond of Meeker and Escobar (1998, chapter 20).
BOND = RegressionModel("weibull", {"temp": "arrhenius-celsius"}, use=50)
TRUTH = {"shape": 1.667, "scale": 11_543, "coef[temp]": 0.7264}
B10 = 11_543 * (-np.log(0.9)) ** (1 / 1.667)
WEIBULL = "weibull", {"shape": 2, "scale": 1}


def arrhenius(celsius):
    return 11604.518 / (celsius + 273.15) - 11604.518 / 323.15


def information(log_survival, log_density, theta, stop, kinks=()):
    """One unit's E[score score'], over its failure before the stop and its survival."""

    def outer(function, t):
        steps = 1e-5 * np.diag(np.abs(theta))
        score = [(function(t, theta + h) - function(t, theta - h)) / (2 * h.sum()) for h in steps]
        return np.exp(function(t, theta)) * np.outer(score, score)

    failures = quad_vec(lambda t: outer(log_density, t), 0, stop, points=kinks, epsrel=1e-8)[0]
    return failures + outer(log_survival, stop)


def weibull_information(shape_of, exposure, speed, theta, stop, kinks=()):
    """The parameters start with the shape and the scale."""

    def log_survival(t, x):
        return -((exposure(t, x) / x[1]) ** shape_of(x))

    def log_density(t, x):
        shape = shape_of(x)
        hazard = shape / x[1] * (exposure(t, x) / x[1]) ** (shape - 1) * speed(t, x)
        return np.log(hazard) + log_survival(t, x)

    return information(log_survival, log_density, np.array(theta, float), stop, kinks)


def test_the_published_optimum():
    best = optimal_stress_plan(BOND, TRUTH, 300, 183, 120)
    assert best.scheme == Separate({94.66: TypeI(183, 212), 120: TypeI(183, 88)}, by="temp")
    assert best.value**0.5 / B10 == pytest.approx(0.3794, abs=5e-5)
    scale = 11_543 * np.exp(0.7264 * arrhenius(best.levels["temp"]))
    chance, units = stats.weibull_min.cdf(183, 1.667, scale=scale), np.array([212, 88])
    np.testing.assert_allclose(best.levels["expected_failures"], units * chance)
    np.testing.assert_allclose(best.levels["chance_of_none"], stats.binom.pmf(0, units, chance))


def exponential_plan(places, shares, log_speed=8.0, exposure=0.002):
    """The variance of the log scale in use, for one unit. Each failure brings (1, x)(1, x)'."""
    x = np.column_stack([np.ones(len(places)), places])
    failures = shares * -np.expm1(-exposure * np.exp(log_speed * x[:, 1]))
    return np.linalg.inv(x.T @ (failures[:, None] * x))[0, 0]


@pytest.mark.parametrize(
    ("kind", "shares"),
    [
        ("optimum", lambda p: [p, 0, 1 - p]),
        ("compromise", lambda p: [p, 0.2, 0.8 - p]),
        ("equal", lambda p: [1 / 3] * 3),
    ],
)
def test_each_kind_against_a_closed_form(kind, shares):
    def variance(x):
        return exponential_plan([x[0], (x[0] + 1) / 2, 1], np.array(shares(x[1])))

    right = minimize(variance, [0.6, 0.6], bounds=[(0, 0.9), (0.1, 0.79 + (kind == "optimum") / 5)])
    model = RegressionModel("exponential", {"v": "log"}, use=1)
    best = optimal_stress_plan(
        model, {"scale": 1, "coef[v]": -8}, 9000, 0.002, np.e, criterion="scale", kind=kind
    )
    low = right.x[0]
    places = [low, 1] if kind == "optimum" else [low, (low + 1) / 2, 1]
    np.testing.assert_allclose(np.log(best.levels["v"]), places, atol=1e-3)
    np.testing.assert_allclose(
        best.levels["share"], [x for x in shares(right.x[1]) if x], atol=1e-3
    )
    # The value is that of the plan as it is returned, with its stresses and units rounded.
    returned = np.log(best.levels["v"].to_numpy()), best.levels["n_units"].to_numpy()
    assert best.value == pytest.approx(exponential_plan(*returned), rel=1e-7)


def test_two_stresses_lose_nothing_against_one():
    # The best plan along the diagonal can be split at no cost (Escobar and Meeker, 1995).
    right = minimize(
        lambda x: exponential_plan([x[0], 1], np.array([x[1], 1 - x[1]])),
        [0.6, 0.6],
        bounds=[(0, 0.9), (0.1, 0.99)],
    )
    model = RegressionModel("exponential", {"a": "linear", "b": "linear"}, use={"a": 0, "b": 0})
    truth = {"scale": 1, "coef[a]": -5, "coef[b]": -1.5}
    best = optimal_stress_plan(model, truth, 9000, 0.002, {"b": 2, "a": 1}, criterion="scale")
    assert 9000 * best.value == pytest.approx(right.fun, rel=1e-4)
    # And it is split as far as it can be, to the edges.
    low = best.levels.iloc[:2]
    assert (low["a"].isin([0, 1]) | low["b"].isin([0, 2])).all()


def test_a_compromise_of_two_stresses_has_a_true_middle():
    model = RegressionModel("exponential", {"a": "linear", "b": "linear"}, use={"a": 0, "b": 0})
    truth = {"scale": 1, "coef[a]": -5, "coef[b]": -3}
    levels = optimal_stress_plan(
        model, truth, 900, 0.002, {"a": 1, "b": 1}, kind="compromise"
    ).levels
    log_speed = (5 * levels["a"] + 3 * levels["b"]).to_numpy()
    assert levels["n_units"][2] == 180
    assert log_speed[2] == pytest.approx((log_speed[:2].mean() + 8) / 2, abs=0.05)


def test_effects_against_scipy():
    model = RegressionModel(
        "weibull", BOND.covariates, use=50, effects={"shape": {"temp": "linear"}}
    )
    truth = TRUTH | {"shape_coef[temp]": 0.005}
    best = optimal_stress_plan(model, truth, 300, 183, 120)

    def at(temp):
        def speed(t, x):
            return np.exp(-x[2] * arrhenius(temp))

        return weibull_information(
            lambda x: x[0] * np.exp(x[3] * (temp - 50)),
            lambda t, x: t * speed(t, x),
            speed,
            [*truth.values()],
            183,
        )

    (low, _), units = best.levels["temp"], best.levels["n_units"]
    gradient = B10 * np.array([-np.log(-np.log(0.9)) / 1.667**2, 1 / 11_543, 0, 0])
    top = units[1] * at(120)
    below, here, above = (
        gradient @ np.linalg.solve(units[0] * at(low + step) + top, gradient) for step in (-1, 0, 1)
    )
    assert best.value == pytest.approx(here, rel=1e-5)
    assert here < min(below, above)


@pytest.mark.parametrize(
    ("profile", "exposure", "speed"),
    [
        (
            Ramp(0.02),
            lambda t, x: (0.02 * t) ** -x[2] * t / (1 - x[2]),
            lambda t, x: (0.02 * t) ** -x[2],
        ),
        (
            Steps([70], [1.5, 3]),
            lambda t, x: min(t, 70) * 1.5 ** -x[2] + max(t - 70, 0) * 3 ** -x[2],
            lambda t, x: (1.5 if t <= 70 else 3) ** -x[2],
        ),
    ],
)
def test_profiles_against_scipy(profile, exposure, speed):
    model = RegressionModel("weibull", {"v": "log"}, use=1, profiles={"path": profile})
    theta = [2, 400, -2]
    truth = dict(zip(["shape", "scale", "coef[v]"], theta, strict=True))
    steady = (lambda t, x: t * 2 ** -x[2]), (lambda t, x: 2 ** -x[2])
    right = sum(
        n * weibull_information(lambda x: x[0], *path, theta, 120, [70])
        for n, path in [(30, (exposure, speed)), (10, steady)]
    )
    scheme = Separate({"path": TypeI(120, 30), 2: TypeI(120, 10)}, by="v")
    np.testing.assert_allclose(expected_information(model, truth, scheme), right, rtol=1e-6)
    complete = Separate({"path": Complete(30), 2: Complete(10)}, by="v")
    assert expected_precision(model, truth, complete).attrs["expected_failures"] == pytest.approx(
        40
    )


def test_nested_models_add_up():
    # With nothing shared, each group and each cause is estimated as if it were alone.
    twice = {f"{name}[{label}]": x for label in "ab" for name, x in TRUTH.items()}
    tests = {95: TypeI(183, 200), 120: TypeI(183, 100)}
    alone = expected_precision(BOND, TRUTH, Separate(tests, by="temp"))
    both = Separate({(g, x): test for g in "ab" for x, test in tests.items()}, by=["group", "temp"])
    joint = expected_precision(JointModel(BOND), twice, both)
    np.testing.assert_allclose(joint, np.tile(alone, (2, 1)), rtol=1e-6)
    # Two equal causes make one Weibull, of a smaller scale.
    causes = optimal_stress_plan(CompetingRisksModel(BOND), twice, 300, 183, 120)
    one = optimal_stress_plan(BOND, TRUTH | {"scale": 11_543 / 2 ** (1 / 1.667)}, 300, 183, 120)
    assert causes.scheme == one.scheme
    assert causes.value == pytest.approx(one.value, rel=1e-6)


def test_a_known_slope_needs_one_level():
    model = RegressionModel("weibull", BOND.covariates, use=50, fixed={"coef[temp]": 0.7264})
    assert optimal_stress_plan(model, TRUTH, 50, 183, 120).levels["n_units"].tolist() == [50]


def test_doubtful_plans_warn():
    with pytest.warns(FitWarning, match="temp = 94.66 has a 21% chance of no failure"):
        optimal_stress_plan(BOND, TRUTH, 12, 183, 120)
    with pytest.warns(FitWarning, match="needs no acceleration"):
        optimal_stress_plan(BOND, TRUTH, 300, 1e6, 120)
    with pytest.warns(FitWarning, match="only 5 failures"):
        expected_precision(*WEIBULL, TypeII(5, 50))
    with pytest.warns(FitWarning, match="too hopeful"):
        required_units(*WEIBULL, TypeI(1, 50), ratio=10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "weibull"}, "Give a RegressionModel"),
        ({"model": JointModel(BOND)}, "each group by itself"),
        ({"model": RegressionModel("weibull", BOND.covariates)}, "normal use="),
        ({"model": RegressionModel("weibull", {"temp": "categorical"})}, "A category"),
        ({"highest": 50}, "two different numbers"),
        ({"highest": "fast"}, "not profiles"),
        ({"highest": {"volts": 3}}, "each stress: temp"),
        ({"truth": TRUTH | {"coef[temp]": -0.7}}, "sign of the coefficient"),
        ({"n_units": 2, "kind": "equal"}, "has 3 levels"),
        ({"kind": "best"}, "Choose from: optimum"),
        ({"stop_time": 0}, "stop_time must be"),
    ],
)
def test_bad_stress_plans(change, message):
    given = {"model": BOND, "truth": TRUTH, "n_units": 300, "stop_time": 183, "highest": 120}
    with pytest.raises(ValueError, match=message):
        optimal_stress_plan(**given | change)


def test_the_promise_holds_in_simulation():
    scheme = optimal_stress_plan(BOND, TRUTH, 300, 183, 120).scheme
    promised = expected_precision(BOND, TRUTH, scheme)["std_error"].item() / B10
    study = monte_carlo(
        BOND,
        TRUTH,
        scheme,
        quantities="B10",
        intervals=(),
        n_replicates=600,
        keep_replicates=True,
        random_state=0,
    )
    # A standard deviation from 600 tests has a relative error of 2.9%. The bound is four of those.
    assert np.log(study.replicates["estimate"]).std() == pytest.approx(promised, rel=0.116)


def test_precision_and_units_of_an_exponential():
    # The log of the scale has the variance 1 / failures, and the log of -log S the same.
    test, z = ("exponential", {"scale": 10}), stats.norm.ppf(0.95)
    found = expected_precision(*test, TypeII(25, 40), ["mean", Survival(5)], level=0.9)
    np.testing.assert_allclose(found.iloc[0], [10, 2, *10 * np.exp([-z / 5, z / 5])], rtol=1e-6)
    assert found["std_error"].iloc[1] == pytest.approx(np.exp(-0.5) * 0.5 / 5, rel=1e-6)
    failures = (2 * z / np.log(1.5)) ** 2
    for scheme, share in [(TypeI(10, 7), 1 - np.exp(-1)), (ProgressiveTypeII([3, 0, 1]), 3 / 7)]:
        assert required_units(*test, scheme, ratio=1.5, level=0.9) == np.ceil(failures / share)


@pytest.mark.parametrize(
    "scheme_of",
    [
        lambda k: TypeII(2 * k, 4 * k) | TypeI(1),
        lambda k: ProgressiveTypeII([*[0] * (k - 1), 2 * k, *[0] * (k - 1), k]),
        lambda k: ProgressiveTypeI([0.5, 1], [2 * k], 5 * k),
        lambda k: BinomialRemovals(3 * k, 1 - 0.5 ** (1 / k), 6 * k),
        lambda k: FirstFailure(TypeII(2 * k, 3 * k), 2),
    ],
)
def test_the_required_units_give_the_ratio(scheme_of):
    needed, step = (
        required_units(*WEIBULL, scheme_of(1), ratio=1.6),
        scheme_of(1)._partial_design().n_units,
    )
    fewer, more = (expected_precision(*WEIBULL, scheme_of(needed // step + k)) for k in (-1, 1))
    assert (more["upper"] / more["lower"]).item() < 1.6 < (fewer["upper"] / fewer["lower"]).item()


def test_a_negative_coefficient_counts_by_its_size():
    model, truth = (
        RegressionModel("exponential", {"v": "linear"}, use=0),
        {"scale": 1, "coef[v]": -1},
    )
    scheme = Separate({0: Complete(1), 1: Complete(1)}, by="v")
    # Its variance is 4 / n, and (1 + h) / (1 - h) = 2 at h = 1 / 3.
    right = np.ceil(4 * (3 * stats.norm.ppf(0.975)) ** 2)
    assert required_units(model, truth, scheme, "coef[v]") == right
    with pytest.raises(DataError, match="No number of units"):
        required_units(model, truth | {"coef[v]": 0}, scheme, "coef[v]")


def test_expected_failures_under_inspection():
    found = expected_precision(*WEIBULL, ProgressiveInterval([0.5, 1], [0], 100))
    assert found.attrs["expected_failures"] == pytest.approx(100 * (1 - np.exp(-1)))


def test_bad_precision():
    with pytest.raises(DataError, match="above 1"):
        required_units(*WEIBULL, Complete(9), ratio=0.5)
    with pytest.raises(DataError, match=r"write 0\.9"):
        required_units(*WEIBULL, Complete(9), level=90)
    with pytest.raises(DataError, match="no standard error"):
        expected_precision(*WEIBULL, Complete(50), Survival(0))
    with pytest.raises(EstimationError, match="singular"):
        required_units(*WEIBULL, ProgressiveInterval([1], [], 10))


def test_the_change_time_with_stresses_and_separate_tests():
    # With no censoring, the log scale in use is best found if the first step gets the share
    # x2 / (x1 + x2) of the failures, where x is the distance from use (Miller and Nelson, 1983).
    model = StepStressModel("exponential", 1, stresses=[1, 3], use=0)
    truth, right = {"scale": 10, "coef[stress]": -1}, 10 / np.e * np.log(4)
    scheme = Separate({1: Complete(10), 2: Complete(10)}, by="lab")
    best = optimal_change_time(model, truth, scheme, criterion="scale")
    assert best.change_time == pytest.approx(right, rel=1e-4)
    assert best.value == pytest.approx(100 * 4 / 20, rel=1e-6)


GROUPS = (
    JointModel(StepStressModel("exponential", 1)),
    {"scale[a]": 1, "scale[b]": 3, "acceleration[a]": 2, "acceleration[b]": 2},
)


def test_groups_share_one_change_time():
    # A group's determinant is in proportion to p (1 - p), with p its share before the change.
    best = optimal_change_time(*GROUPS, Separate({"a": Complete(2), "b": Complete(3)}))
    times = np.linspace(0.5, 3, 25_001)
    shares = stats.expon.cdf(times, scale=[[1], [3]])
    right = times[(shares * (1 - shares)).prod(0).argmax()]
    assert best.change_time == pytest.approx(right, abs=2e-4)


def test_the_change_time_of_a_joint_test():
    # With one inspection on the way, only a change just then keeps the two steps' failures apart.
    scheme = Joint(ProgressiveInterval([1, 2], [0], 5), {"a": 2, "b": 3})
    assert optimal_change_time(*GROUPS, scheme).change_time == pytest.approx(1)
