"""The quadrature against formulas that are known."""

import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from skcensor import JointModel, LifetimeModel, MixtureModel, StepStressModel
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.schemes import (
    AdaptiveProgressiveTypeII,
    BinomialRemovals,
    Complete,
    FirstFailure,
    Joint,
    ProgressiveInterval,
    ProgressiveTypeI,
    ProgressiveTypeII,
    TypeI,
    TypeII,
)
from skcensor.study import expected_duration, expected_information


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


def at_risk(removals):
    return np.cumsum(np.add(removals, 1)[::-1])[::-1]


@pytest.mark.parametrize("seed", range(8))
def test_exponential_progressive(seed):
    rng = np.random.default_rng(seed)
    m, scale = int(rng.integers(1, 120)), 10 ** rng.uniform(-8, 8)
    removals = rng.poisson(3, m) * (rng.random(m) < 0.4)
    test = ("exponential", {"scale": scale}, ProgressiveTypeII(removals))
    duration, information = expected_duration(*test), expected_information(*test)
    assert duration == close(scale * np.sum(1 / at_risk(removals)))
    assert information.loc["scale", "scale"] == close(m / scale**2)
    assert (duration.exact, duration.std_error) == (True, 0)
    assert information.attrs == {"exact": True, "std_error": {"scale": {"scale": 0}}}


@pytest.mark.parametrize(
    "scheme",
    [
        AdaptiveProgressiveTypeII("30, 0*58, 10", 1.1),
        AdaptiveProgressiveTypeII("2*60", 0.4),
        BinomialRemovals(60, 0.05, 90),
        FirstFailure(ProgressiveTypeII("1*60"), 4),
        TypeII(60, 10**12),
    ],
    ids=repr,
)
def test_exponential_information_counts_only_failures(scheme):
    assert expected_information("exponential", {"scale": 2}, scheme).iloc[0, 0] == close(60 / 4)


@pytest.mark.parametrize(("m", "n"), [(1, 1), (30, 10**9), (50_000, 100_000), (10**6, 10**6)])
def test_exponential_order_statistics(m, n):
    expected = float(mpmath.harmonic(n) - mpmath.harmonic(n - m)) if m > 30 else 0
    expected = expected or np.sum(1 / (n - np.arange(m)))
    assert expected_duration("exponential", {"scale": 1}, TypeII(m, n)) == close(expected)


@pytest.mark.parametrize("stop", [1e-30, 1e-3, 0.7, 5.0, 1e9])
def test_exponential_type_one(stop):
    test = ("exponential", {"scale": 1}, TypeI(stop, 5))
    assert expected_information(*test).iloc[0, 0] == close(-5 * np.expm1(-stop))
    running = integrate.quad(lambda t: 1 - (-np.expm1(-t)) ** 5, 0, min(stop, 60))[0]
    assert expected_duration(*test) == close(running)


def test_exponential_adaptive_duration():
    # The second failure waits on 2 units if the first came by the threshold, and else on 9.
    in_time = -np.expm1(-10 * 0.08)
    duration = expected_duration(
        "exponential", {"scale": 1}, AdaptiveProgressiveTypeII([7, 1], 0.08)
    )
    assert duration == close(1 / 10 + in_time / 2 + (1 - in_time) / 9)


def test_exponential_binomial_duration():
    gone = np.arange(9)
    expected = 1 / 10 + stats.binom.pmf(gone, 8, 0.3) @ (1 / (9 - gone))
    scheme = BinomialRemovals(2, 0.3, 10)
    assert expected_duration("exponential", {"scale": 1}, scheme) == close(expected)


def test_exponential_withdrawals_at_times():
    alive = np.arange(13)
    kept = stats.binom.pmf(alive, 12, np.exp(-0.5)) @ np.maximum(alive - 6, 0)
    first, second = -np.expm1(-0.5), -np.expm1(-1.5)
    watched, inspected = (
        expected_information("exponential", {"scale": 1}, kind([0.5, 2], [6], 12)).iloc[0, 0]
        for kind in (ProgressiveTypeI, ProgressiveInterval)
    )
    assert watched == close(12 * first + kept * second)
    assert inspected == close(12 * 0.5**2 / np.expm1(0.5) + kept * 1.5**2 / np.expm1(1.5))


@pytest.mark.parametrize("shape", [0.2, 1.7, 60])
def test_weibull_duration_against_the_alternating_sum_in_high_precision(shape):
    removals = [4, 0, 0, 1, 0] * 9 + [0]
    rates = [mpmath.mpf(int(g)) for g in at_risk(removals)]
    with mpmath.workdps(100):
        power = 1 / mpmath.mpf(shape)
        terms = (mpmath.fprod(h / (h - g) for h in rates if h != g) / g**power for g in rates)
        expected = float(3 * mpmath.gamma(1 + power) * mpmath.fsum(terms))
    truth = {"shape": shape, "scale": 3}
    assert expected_duration("weibull", truth, ProgressiveTypeII(removals)) == close(expected)


def weibull_information(shape, scale):
    cross = -(1 - np.euler_gamma) / scale
    first = ((1 - np.euler_gamma) ** 2 + np.pi**2 / 6) / shape**2
    return [[first, cross], [cross, (shape / scale) ** 2]]


@pytest.mark.parametrize(
    ("family", "truth", "per_unit"),
    [
        ("weibull", {"shape": 0.4, "scale": 300}, weibull_information(0.4, 300)),
        ("weibull", {"shape": 200, "scale": 1e-3}, weibull_information(200, 1e-3)),
        ("lognormal", {"mu": -3, "sigma": 2}, np.diag([1 / 4, 2 / 4])),
        ("logistic", {"loc": -50, "scale": 4}, np.diag([1 / 3, (3 + np.pi**2) / 9]) / 16),
        ("loglogistic", {"shape": 2, "scale": 5}, np.diag([(3 + np.pi**2) / 36, 4 / 75])),
        ("gamma", {"shape": 3, "scale": 2}, [[special.polygamma(1, 3), 1 / 2], [1 / 2, 3 / 4]]),
    ],
)
def test_complete_sample(family, truth, per_unit):
    information = expected_information(family, truth, Complete(7))
    assert list(information.index) == list(information.columns) == list(truth)
    size = np.sqrt(np.outer(np.diag(per_unit), np.diag(per_unit)))
    np.testing.assert_allclose(information / 7 / size, per_unit / size, atol=1e-7, rtol=0)


def test_duration_on_the_whole_line():
    expected = -2 + 3 * (special.digamma(2) - special.digamma(8))
    assert expected_duration("logistic", {"loc": -2, "scale": 3}, TypeII(2, 9)) == close(expected)


def test_exponential_step_stress():
    model, early = StepStressModel("exponential", 3), -np.expm1(-3 / 4)
    test = (model, {"scale": 4, "acceleration": 5}, Complete(1))
    cross = -(1 - early) / 20
    expected = [[1 / 16, cross], [cross, (1 - early) / 25]]
    np.testing.assert_allclose(expected_information(*test), expected, rtol=1e-8)
    assert expected_duration(*test) == close(4 * early + (1 - early) * 4 / 5)


def test_joint_groups_are_independent_under_type_one():
    truth = {"scale[a]": 1, "scale[b]": 3}
    scheme = Joint(TypeI(2), {"b": 9, "a": 4})
    information = expected_information(JointModel("exponential"), truth, scheme)
    expected = np.diag([-4 * np.expm1(-2), -9 * np.expm1(-2 / 3) / 9])
    np.testing.assert_allclose(information, expected, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize(("shape", "ratio"), [(1, 2), (8, 30), (20, 1e6)])
def test_labelled_mixture_even_with_a_gap_between_components(shape, ratio):
    truth = {"shape": shape, "scale[a]": 1, "scale[b]": ratio, "weight[a]": 0.3}
    model = MixtureModel("weibull", fixed={"shape": shape})
    expected = np.diag([0.3 * shape**2, 0.7 * (shape / ratio) ** 2, 1 / 0.21])
    size = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    information = expected_information(model, truth, Complete(4))
    np.testing.assert_allclose(information / 4 / size, expected / size, atol=1e-6, rtol=0)
    mean = special.gamma(1 + 1 / shape) * (0.3 + 0.7 * ratio)
    assert expected_duration(model, truth, Complete(1)) == close(mean, 1e-6)


@pytest.mark.parametrize(("shape", "m"), [(1.001, 6), (1.05, 6), (0.51, 5), (0.3, 2), (4, 6)])
def test_heavy_tails_that_still_have_a_mean(shape, m):
    expected = special.beta(m + 1 / shape, 7 - m - 1 / shape) / special.beta(m, 7 - m)
    truth = {"shape": shape, "scale": 1}
    assert expected_duration("loglogistic", truth, TypeII(m, 6)) == close(expected, 1e-7)


@pytest.mark.parametrize(
    ("scheme", "finite"),
    [
        (TypeII(5, 6), False),
        (TypeII(4, 6), True),
        (Complete(6) | TypeI(9), True),
        (TypeII(2, 6) & TypeI(9), True),
        (ProgressiveTypeII([4, 1]), False),
        (ProgressiveTypeII([3, 2]), True),
        (AdaptiveProgressiveTypeII([4, 1], 1e-9), False),
        (AdaptiveProgressiveTypeII([4, 1], 0), True),
        (BinomialRemovals(2, 0.01, 9), False),
        (FirstFailure(Complete(3), 2), False),
        (FirstFailure(Complete(3), 3), True),
        (ProgressiveTypeI([1, 2], [4], 6) & TypeII(1), False),
        (ProgressiveTypeI([1, 2], [6], 6) & TypeII(1), True),
        (ProgressiveTypeII([5000, 1]), False),
    ],
    ids=repr,
)
def test_the_mean_needs_three_units_left_at_a_shape_of_one_half(scheme, finite):
    duration = expected_duration("loglogistic", {"shape": 0.5, "scale": 1}, scheme)
    assert duration > 0
    assert np.isfinite(duration) == finite


def test_a_joint_test_lasts_as_its_heaviest_tails():
    truth = {"shape[a]": 0.4, "shape[b]": 5, "scale": 1}
    model = JointModel("loglogistic")
    assert expected_duration(model, truth, Joint(TypeII(6), {"a": 2, "b": 5})) == np.inf
    assert expected_duration(model, truth, Joint(TypeII(6), {"a": 1, "b": 6})) < np.inf


def test_a_stop_before_anything_can_fail():
    test = ("weibull", {"shape": 100, "scale": 1}, TypeI(1e-5, 10))
    assert expected_duration(*test) == 1e-5
    with pytest.warns(FitWarning, match="singular"):
        assert not expected_information(*test).to_numpy().any()


def test_one_inspection_cannot_give_two_parameters():
    with pytest.warns(FitWarning, match="singular"):
        expected_information("weibull", {"shape": 2, "scale": 1}, ProgressiveInterval([1], [], 9))


def test_results_survive_pickle_and_concat():
    test = ("exponential", {"scale": 1}, ProgressiveTypeII([5000, 1]))
    duration = expected_duration(*test, n_replicates=50)
    copy = pickle.loads(pickle.dumps(duration))
    assert (copy, copy.std_error, copy.exact) == (duration, duration.std_error, False)
    information = expected_information(*test, n_replicates=50)
    assert pd.concat([information, information * 2]).shape == (2, 1)


def test_bad_input():
    held = LifetimeModel("exponential", fixed={"scale": 2})
    assert expected_duration(held, {}, Complete(1)) == close(2)
    with pytest.raises(EstimationError, match="every parameter fixed"):
        expected_information(held, {}, Complete(1))
    with pytest.raises(DataError, match="how many units"):
        expected_duration(held, {}, TypeII(3))
    with pytest.raises(ValueError, match="n_replicates"):
        expected_duration(held, {}, Complete(1), n_replicates=1)
    with pytest.raises(DataError, match="floating-point"):
        expected_information("weibull", {"shape": 1e-3, "scale": 1}, Complete(5))
