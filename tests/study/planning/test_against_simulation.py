"""The expectations against simulated tests. Every bound is 4.5 Monte Carlo standard errors."""

import numpy as np
import pytest

from skcensor import BurrIIIJoint, BurrXIIStepStress, JointModel, MixtureModel, StepStressModel
from skcensor.exceptions import FitWarning
from skcensor.inference._fit import fit_batch
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.schemes import (
    AdaptiveProgressiveTypeII,
    BalancedJoint,
    BinomialRemovals,
    FirstFailure,
    Joint,
    ProgressiveHybrid,
    ProgressiveInterval,
    ProgressiveTypeI,
    ProgressiveTypeII,
    TypeI,
    TypeII,
)
from skcensor.study import expected_duration, expected_information
from skcensor.study._planning._exact import expect
from skcensor.study._planning._grid import Grid
from skcensor.study._planning._simulated import Simulation
from skcensor.study._truth import at_truth

BOUND = 4.5
REMOVALS = [3, 0, 2, 0, 1, 0]
SCHEMES = {
    "hybrid": (TypeII(7, 12) | TypeI(1.1)) & TypeII(4),
    "progressive": ProgressiveTypeII(REMOVALS),
    "adaptive": AdaptiveProgressiveTypeII(REMOVALS, 0.6),
    "adaptive-limited": AdaptiveProgressiveTypeII(REMOVALS, 0.6) | TypeI(1.2),
    "progressive-hybrid": ProgressiveHybrid(REMOVALS, 1.3),
    "late-hybrid": ProgressiveTypeII([2, 1, 0, 5]) & TypeI(1.0),
    "binomial": BinomialRemovals(6, 0.3, 12),
    "binomial-late": BinomialRemovals(4, 0.2, 12) & TypeI(1.0),
    "binomial-adaptive": BinomialRemovals(6, 0.3, 12, threshold=0.6),
    "at-times": ProgressiveTypeI([0.5, 1, 2], [3, 4], 12),
    "at-times-or-failure": ProgressiveTypeI([0.5, 1, 2], [3, 2], 12) | TypeII(6),
    "inspected": ProgressiveInterval([0.4, 0.8, 1.2, 2], [2, 0, 3], 12),
    "first-failure": FirstFailure(AdaptiveProgressiveTypeII(REMOVALS, 0.4), 3),
    "first-failure-progressive": FirstFailure(ProgressiveTypeII(REMOVALS), 3),
}
MIXED = {"shape[a]": 4, "shape[b]": 3, "scale[a]": 0.5, "scale[b]": 1.5, "weight[a]": 0.4}
MODELS = {
    "single": ("loglogistic", {"shape": 4, "scale": 1}),
    "step-stress": (StepStressModel("weibull", 0.7), {"shape": 2, "scale": 1.3, "acceleration": 2}),
    "mixture": (MixtureModel("weibull", fixed={"shape[a]": 4}), MIXED),
    "joint": (BurrIIIJoint(), {"shape": 4, "power[a]": 0.5, "power[b]": 1.5}),
}


def case(model, scheme):
    scheme = SCHEMES[scheme]
    return *MODELS[model], Joint(scheme, sizes_for(scheme)) if model == "joint" else scheme


def sizes_for(scheme):
    size = getattr(scheme, "set_size", 1)
    return {"b": 7 * size, "a": 5 * size}


def check_against_scores(model, truth, scheme, labelled=1.0, size=6000):
    """The information is the variance of the score of the likelihood that fits use."""
    structure, values, design = at_truth(model, truth, scheme, labelled=labelled)
    sample = structure.simulate(values, design, size, np.random.default_rng(1))
    theta = np.array([values[name] for name in structure.space.names])
    steps = 1e-5 * np.diag(theta)
    points = structure.space.unconstrained(np.vstack([theta + steps, theta - steps]))
    logs = Likelihood(structure, sample).value(np.tile(points, (size, 1, 1)))
    score = np.subtract(*np.split(logs, 2, axis=1)) / (2e-5 * theta)
    products = score[:, :, None] * score[:, None, :]
    information = expected_information(model, truth, scheme, labelled=labelled, n_replicates=size)
    own_error = np.array([list(c.values()) for c in information.attrs["std_error"].values()])
    error = np.hypot(products.std(axis=0) / np.sqrt(size), own_error)
    assert (np.abs(information.to_numpy() - products.mean(axis=0)) <= BOUND * error).all()

    rows = sample.pooled()
    ends = np.where(rows.failed + rows.withdrawn > 0, rows.time, -np.inf).max(axis=1)
    duration = expected_duration(model, truth, scheme, n_replicates=size)
    error = np.hypot(ends.std() / np.sqrt(size), duration.std_error)
    assert abs(duration - ends.mean()) <= BOUND * error
    assert duration.exact == information.attrs["exact"]
    return duration.exact


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("model", MODELS)
def test_every_model_and_scheme(model, scheme):
    by_clock = any(word in scheme for word in ("adaptive", "at-times", "inspected"))
    by_clock |= scheme == "first-failure"
    assert check_against_scores(*case(model, scheme)) == (model != "joint" or not by_clock)


@pytest.mark.parametrize("scheme", ["adaptive", "inspected"])
@pytest.mark.parametrize("labelled", [0, 0.4])
def test_mixture_with_labels_missing(scheme, labelled):
    model = MixtureModel("weibull", fixed={"shape[a]": 4, "shape[b]": 3})
    assert check_against_scores(model, MIXED, SCHEMES[scheme], labelled)


def test_balanced_joint_tests():
    balanced = BalancedJoint(REMOVALS, ["b", "a"])
    assert check_against_scores(*MODELS["joint"], balanced)
    assert check_against_scores(*MODELS["joint"], FirstFailure(balanced, 2) | TypeI(0.7))
    assert not check_against_scores(
        *MODELS["joint"], BalancedJoint("2000, 0, 1", ["a", "b"]), size=200
    )


def test_three_groups_and_a_large_test():
    truth = {"shape": 2, "scale[1]": 1, "scale[2]": 2, "scale[3]": 0.5}
    scheme = Joint(ProgressiveTypeII(REMOVALS), {1: 3, 2: 5, 3: 4})
    assert check_against_scores(JointModel("weibull", shared="shape"), truth, scheme)
    assert not check_against_scores(*MODELS["single"], ProgressiveTypeII("50000, 0*8, 49990"))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("model", ["single", "mixture"])
def test_simulated_numbers_at_risk_agree_with_the_recursions(model, scheme):
    grid = Grid(*at_truth(*case(model, scheme)))
    mean, error = Simulation.of(4000, 0).average(grid, grid.design)
    exact = np.append(*expect(grid))
    assert (np.abs(mean - exact) <= BOUND * error + 1e-9).all()


def test_reported_errors_are_the_spread_over_seeds():
    test, seeds = case("joint", "adaptive"), range(40)
    durations = [expected_duration(*test, n_replicates=200, random_state=s) for s in seeds]
    frames = [expected_information(*test, n_replicates=200, random_state=s) for s in seeds]
    entries = [frame.loc["shape", "shape"] for frame in frames]
    errors = [frame.attrs["std_error"]["shape"]["shape"] for frame in frames]
    # The log of a standard deviation from 40 values has an error of 1 / sqrt(78).
    for found, reported in [(durations, [d.std_error for d in durations]), (entries, errors)]:
        assert abs(np.log(np.std(found, ddof=1) / np.mean(reported))) < BOUND / np.sqrt(78)
    assert expected_duration(*test, n_replicates=200) == durations[0]


def test_a_simulated_duration_with_no_variance_says_so():
    with pytest.warns(FitWarning, match="variance is infinite"):
        duration = expected_duration(
            "loglogistic", {"shape": 1.5, "scale": 1}, ProgressiveTypeII([5000, 0])
        )
    assert np.isfinite(duration)
    assert duration.std_error == np.inf


@pytest.mark.parametrize(
    ("model", "truth", "scheme"),
    [
        (*MODELS["single"], AdaptiveProgressiveTypeII("1*300", 0.9)),
        (
            BurrXIIStepStress(0.6),
            {"shape": 2, "power": 1.5, "acceleration": 2},
            ProgressiveHybrid("1*500", 1.2),
        ),
    ],
)
def test_the_inverse_is_the_variance_of_the_estimates(model, truth, scheme):
    size = 600
    structure, values, design = at_truth(model, truth, scheme)
    sample = structure.simulate(values, design, size, np.random.default_rng(2))
    estimates = structure.space.natural(fit_batch(Likelihood(structure, sample)).u)
    squares = (estimates - estimates.mean(axis=0)) ** 2
    predicted = np.diag(np.linalg.inv(expected_information(model, truth, scheme)))
    error = squares.std(axis=0) / np.sqrt(size)
    assert (np.abs(squares.mean(axis=0) - predicted) < BOUND * error).all()
