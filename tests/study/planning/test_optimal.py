"""The best removals and the best change time."""

import itertools

import numpy as np
import pytest
from scipy import optimize

from skcensor import BurrXIIStepStress, JointModel, LifetimeModel, MixtureModel, StepStressModel
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.quantities import Mean, Quantile, Survival
from skcensor.schemes import (
    AdaptiveProgressiveTypeII,
    Complete,
    Joint,
    ProgressiveHybrid,
    ProgressiveInterval,
    ProgressiveTypeII,
    TypeI,
    TypeII,
)
from skcensor.study import (
    expected_duration,
    expected_information,
    optimal_change_time,
    optimal_removals,
)
from skcensor.study._planning import _removals

WEIBULL = ("weibull", {"shape": 2, "scale": 3})
STEPPED = (StepStressModel("exponential", 1), {"scale": 40, "acceleration": 3})
JOINT = (JointModel("weibull", shared="shape"), {"shape": 2, "scale[a]": 1, "scale[b]": 2})
MODELS = [
    ("weibull", {"shape": 0.6, "scale": 1}),
    ("loglogistic", {"shape": 3, "scale": 1}),
    ("loglogistic", {"shape": 0.9, "scale": 1}),
    ("lognormal", {"mu": 0, "sigma": 1}),
    ("gamma", {"shape": 2, "scale": 0.5}),
    ("burr12", {"shape": 2, "power": 1.5, "scale": 1}),
    (StepStressModel("weibull", 0.6), {"shape": 2, "scale": 1, "acceleration": 2}),
    (
        MixtureModel("weibull", shared="shape"),
        {"shape": 3, "scale[a]": 0.5, "scale[b]": 1.5, "weight[a]": 0.4},
    ),
]


def covariance(model, truth, scheme):
    return np.linalg.inv(expected_information(model, truth, scheme))


@pytest.mark.parametrize("threshold", [None, 1.5])
def test_the_best_of_all_plans_one_by_one(threshold):
    plans = [p for p in itertools.product(range(5), repeat=3) if sum(p) == 4]
    schemes = [AdaptiveProgressiveTypeII(p, threshold or np.inf) for p in plans]
    matrices = np.array([covariance(*WEIBULL, scheme) for scheme in schemes])
    durations = np.array([expected_duration(*WEIBULL, scheme) for scheme in schemes])
    level = -np.log(0.1)
    slope = level**0.5 * np.array([-3 * np.log(level) / 4, 1])
    for criterion, values in [
        ("D", np.linalg.det(matrices)),
        ("A", np.trace(matrices, axis1=1, axis2=2)),
        (["shape", "scale"], np.trace(matrices, axis1=1, axis2=2)),
        ("shape", matrices[:, 0, 0]),
        (Quantile(0.9), matrices @ slope @ slope),
    ]:
        for cap in (None, np.median(durations)):
            best = optimal_removals(
                *WEIBULL, 7, 3, criterion=criterion, threshold=threshold, max_duration=cap
            )
            k = np.argmin(np.where(durations <= (cap or np.inf), values, np.inf))
            assert best.removals == plans[k]
            assert (best.value, best.duration) == pytest.approx((values[k], durations[k]), 1e-7)
            assert best.scheme == (schemes[k] if threshold else ProgressiveTypeII(plans[k]))
            assert best.exact
            assert best.exhaustive


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("index", range(len(MODELS)))
def test_the_search_matches_the_exhaustive_answer(index, adaptive, capped, monkeypatch):
    rng = np.random.default_rng([index, adaptive, capped])
    n, m = [(18, 6), (16, 10), (30, 4), (17, 8)][rng.integers(4)]
    criteria = ["D", "A", Quantile(0.1), Quantile(0.9), Survival(1)]
    options = {
        "criterion": criteria[(index + 2 * adaptive + capped) % 5],
        "threshold": rng.uniform(0.2, 1.2) if adaptive else None,
    }
    if capped:
        least = expected_duration(*MODELS[index], TypeII(m, n))
        most = min(optimal_removals(*MODELS[index], n, m, **options).duration, 5 * least)
        options["max_duration"] = least + rng.random() * (most - least)
    everything = optimal_removals(*MODELS[index], n, m, **options)
    monkeypatch.setattr(_removals, "_MOST_PLANS", 0)
    searched = optimal_removals(*MODELS[index], n, m, **options)
    assert (everything.exhaustive, searched.exhaustive) == (True, False)
    assert searched.value == pytest.approx(everything.value, rel=1e-8, abs=0)


def test_a_large_test_keeps_to_its_cap_and_beats_the_usual_plans():
    best = optimal_removals(*WEIBULL, 50, 30, max_duration=4.5)
    assert not best.exhaustive
    assert (len(best.removals), sum(best.removals)) == (30, 20)
    assert best.duration == pytest.approx(expected_duration(*WEIBULL, best.scheme))
    assert best.duration <= 4.5
    assert best.value == pytest.approx(np.linalg.det(covariance(*WEIBULL, best.scheme)))
    for removals in ("0*29, 20", "10, 0*28, 10", "0*10, 1*20"):
        assert expected_duration(*WEIBULL, ProgressiveTypeII(removals)) <= 4.5
        assert best.value < np.linalg.det(covariance(*WEIBULL, ProgressiveTypeII(removals)))


@pytest.mark.parametrize(("n", "m"), [(9, 4), (40, 20), (5, 5), (5, 1)])
def test_where_all_plans_tie_the_shortest_wins(n, m):
    best = optimal_removals("exponential", {"scale": 3}, n, m)
    assert best.removals == (0,) * (m - 1) + (n - m,)
    assert best.value == pytest.approx(9 / m)


def test_joint_plans():
    sizes = {"a": 3, "b": 4}
    schemes = [Joint(ProgressiveTypeII([k, 5 - k]), sizes) for k in range(6)]
    values = [np.linalg.det(covariance(*JOINT, scheme)) for scheme in schemes]
    best = optimal_removals(*JOINT, sizes, 2)
    assert (best.scheme, best.exact) == (schemes[np.argmin(values)], True)
    assert best.value == pytest.approx(min(values))

    adaptive = optimal_removals(*JOINT, sizes, 2, threshold=0.5, n_replicates=500)
    information = expected_information(*JOINT, adaptive.scheme, n_replicates=500)
    assert not adaptive.exact
    assert adaptive.value == pytest.approx(1 / np.linalg.det(information))


def test_an_impossible_cap_names_the_shortest_duration():
    with pytest.raises(DataError, match=r"shortest expected duration is 4\.5,"):
        optimal_removals("exponential", {"scale": 10}, 5, 2, max_duration=4)
    assert optimal_removals("exponential", {"scale": 10}, 5, 2, max_duration=4.5).removals == (0, 3)


@pytest.mark.parametrize("n", [8, 40])
def test_components_that_are_alike_cannot_be_told_apart(n):
    test = (MixtureModel("exponential"), {"scale[1]": 1, "scale[2]": 1, "weight[1]": 0.3})
    with pytest.raises(EstimationError, match="singular under every plan"):
        optimal_removals(*test, n, n // 2, labelled=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_failures": 11}, "only 10 units"),
        ({"n_failures": 0}, "n_failures"),
        ({"n_units": 2.5}, "n_units"),
        ({"n_units": 10**6}, "takes up to"),
        ({"n_units": {"a": 5, "b": 5}}, "JointModel"),
        ({"criterion": "E"}, "'D', 'A' or a quantity"),
        ({"criterion": None}, "'D', 'A' or a quantity"),
        ({"criterion": Survival(0)}, "no variance"),
        ({"threshold": -1}, "threshold"),
        ({"max_duration": float("nan")}, "max_duration"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        optimal_removals(*WEIBULL, **{"n_units": 10, "n_failures": 4, **options})


def test_a_criterion_that_is_infinite_or_held():
    with pytest.raises(ValueError, match="no variance"):
        optimal_removals("loglogistic", {"shape": 0.5, "scale": 1}, 6, 3, criterion=Mean())
    held = LifetimeModel("weibull", fixed={"shape": 2})
    with pytest.raises(ValueError, match="no variance"):
        optimal_removals(held, {"scale": 1}, 6, 3, criterion="shape")


def test_the_exponential_change_time_is_the_median():
    best = optimal_change_time(*STEPPED, Complete(10))
    assert best.change_time == pytest.approx(40 * np.log(2), rel=1e-5)
    assert best.value == pytest.approx((40 * 3) ** 2 / 25)
    assert STEPPED[0].change_time == 1


@pytest.mark.parametrize("criterion", ["D", "A", "acceleration"])
def test_the_exponential_change_time_under_a_time_limit(criterion):
    def formula(time):
        before = -10 * np.expm1(-time / 40)
        after = (10 - before) * -np.expm1(-3 * (15 - time) / 40)
        variance = 9 * (1 / before + 1 / after)
        values = {"D": 120**2 / (before * after), "A": 1600 / before + variance}
        return values.get(criterion, variance)

    expected = optimize.minimize_scalar(formula, bounds=(0.01, 14.99), options={"xatol": 1e-9})
    best = optimal_change_time(*STEPPED, TypeI(15, 10), criterion=criterion)
    assert best.change_time == pytest.approx(expected.x, rel=1e-4)
    assert best.value == pytest.approx(expected.fun, rel=1e-7)


@pytest.mark.parametrize(
    "scheme",
    [ProgressiveHybrid("1*10", 1.0), ProgressiveInterval([0.2, 0.45, 0.7, 1], [2, 2, 2], 30)],
    ids=repr,
)
def test_no_change_time_on_a_grid_is_better(scheme):
    truth = {"shape": 2, "power": 1.5, "acceleration": 2}
    best = optimal_change_time(BurrXIIStepStress(5), truth, scheme)
    values = [
        np.linalg.det(covariance(BurrXIIStepStress(time), truth, scheme))
        for time in (best.change_time, *np.linspace(0.05, 0.95, 19))
    ]
    assert best.value == pytest.approx(values[0])
    assert best.value <= min(values) * (1 + 1e-9)


def test_a_simulated_change_time():
    # Half of the 40 failures should come first, and 20 of 100,000 units fail by 40 * 20 / 100,000.
    scheme = ProgressiveTypeII("0*38, 1, 99959")
    best = optimal_change_time(*STEPPED, scheme, n_replicates=200)
    assert not best.exact
    # The count before the change has a variance of 20, so its mean has an error of 1.6%.
    assert best.change_time == pytest.approx(0.008, rel=4.5 * 0.016)


@pytest.mark.parametrize("scheme", [Complete(10), TypeI(30, 10), TypeII(5, 10)], ids=repr)
def test_a_criterion_that_gains_nothing_from_the_second_stress(scheme):
    with pytest.warns(FitWarning, match="as late as possible"):
        optimal_change_time(*STEPPED, scheme, criterion="scale")


def test_change_times_that_cannot_be_found():
    with pytest.raises(EstimationError, match="singular at every change time"):
        optimal_change_time(*STEPPED, ProgressiveInterval([30], [], 10))
    with pytest.raises(ValueError, match="step-stress"):
        optimal_change_time(*WEIBULL, Complete(10))


def test_a_stop_time_against_the_chance_of_each_failure():
    # An exponential test's information is its mean number of failures over scale ** 2. After a
    # first failure among 5 units, a second among k comes by time 1 with this chance.
    def second(k):
        return 1 - (5 * np.exp(-k) - k * np.exp(-5)) / (5 - k)

    best = optimal_removals("exponential", {"scale": 1}, 5, 2, stop_time=1)
    assert best.scheme == ProgressiveTypeII([0, 3]) | TypeI(1)
    assert 1 / best.value == pytest.approx(1 - np.exp(-5) + second(4))
    with pytest.raises(DataError, match="stop_time must be a positive"):
        optimal_removals(*WEIBULL, 5, 2, stop_time=0)


@pytest.mark.parametrize("threshold", [None, 1.0])
def test_a_stop_time_changes_the_best_plan(threshold):
    plans = [p for p in itertools.product(range(5), repeat=3) if sum(p) == 4]
    schemes = [AdaptiveProgressiveTypeII(p, threshold or np.inf) | TypeI(2.5) for p in plans]
    values = [np.linalg.det(covariance(*WEIBULL, scheme)) for scheme in schemes]
    best = optimal_removals(*WEIBULL, 7, 3, threshold=threshold, stop_time=2.5)
    assert best.removals == plans[np.argmin(values)]
    assert best.removals != optimal_removals(*WEIBULL, 7, 3, threshold=threshold).removals
    assert best.value == pytest.approx(min(values))
    assert best.duration == pytest.approx(expected_duration(*WEIBULL, best.scheme))
