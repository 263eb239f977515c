"""The designs on which the default's coverage is reported. None had a part in fixing its rule."""

from dataclasses import replace

import numpy as np
from scipy import stats

from benchmarks.coverage_designs import Population, adaptive, b10_of, single, unlabelled
from skcensor import (
    CompetingRisksModel,
    JointModel,
    LifetimeModel,
    MixtureModel,
    RegressionModel,
    StepStressModel,
)
from skcensor.quantities import Quantile
from skcensor.stress import Ramp

B10, STOPPED = Quantile(0.1), ("time-stopped",)


def _two_groups(n, rng):
    is_first = np.arange(n) % 2 == 0
    life = np.exp(rng.logistic(size=n) / 2.5) * np.where(is_first, 1, 1.5)
    return life, {"group": np.where(is_first, "A", "B")}


def _two_components(n, rng):
    is_weak = rng.random(n) < 0.3
    return rng.weibull(2, n) * np.where(is_weak, 1, 2), {"group": np.where(is_weak, "A", "B")}


def _stress_raised(n, rng):
    life = rng.weibull(1.5, n)
    return np.minimum(life, 0.35) + np.maximum(life - 0.35, 0) / 4, {}


def _three_voltages(n, rng):
    volts = np.resize([2.0, 3.0, 4.0], n)
    return rng.lognormal(0, 0.6, n) / volts**2, {"volts": volts}


def _two_ramps(n, rng):
    """Under volts = rate * t and an inverse square, the exposure is rate**2 * t**3 / 3."""
    rate = np.resize([1.0, 10.0], n)
    life = np.cbrt(3 * rng.weibull(1.5, n) / rate**2)
    return life, {"volts": np.where(rate == 1, "slow", "fast")}


def _scatter_falls(n, rng):
    volts = np.resize([1.5, 2.0, 3.0], n)
    return rng.lognormal(0, 0.8 / np.sqrt(volts)) / volts**2, {"volts": volts}


def _two_causes(n, rng):
    early, late = 1.8 * rng.weibull(1.3, n), rng.weibull(2.5, n)
    return np.minimum(early, late), {"cause": np.where(early < late, "surge", "wear")}


def _some_never_fail(n, rng):
    return np.where(rng.random(n) < 0.3, rng.weibull(1.5, n), np.inf), {}


_LOGNORMAL = stats.lognorm(0.7)
_POPULATIONS = {
    "Weibull, 8 of 60": single(
        "weibull", stats.weibull_min(1.3), "B10", 60, 8, (*STOPPED, "late entry"), shape=1.3
    ),
    "Log-normal, 6 of 40": single("lognormal", _LOGNORMAL, "B10", 40, 6, ("inspected",), sigma=0.7),
    "Exponential, 7 of 72": single("exponential", stats.expon(), "B10", 72, 7, ("field",)),
    "Gamma, 8 of 24": single("gamma", stats.gamma(3), "B10", 24, 8, ("failure-stopped",), shape=3),
    "Log-logistic, 8 of 48": adaptive(40, 8, 0.4),
    "Joint, 12 of 36": Population(
        lambda: JointModel("loglogistic", shared="shape"),
        _two_groups,
        36,
        12,
        {"shape": ("shape", 2.5), "scale of B": ("scale[B]", 1.5)},
        tests=("field",),
    ),
    "Step-stress, 18 of 40": Population(
        lambda: StepStressModel("weibull", 0.35),
        _stress_raised,
        40,
        18,
        {"acceleration": ("acceleration", 4), "B10": (B10, stats.weibull_min(1.5).ppf(0.1))},
        tests=STOPPED,
    ),
    "Regression, 14 of 30": Population(
        lambda: RegressionModel("lognormal", {"volts": "log"}, use={"volts": 1}),
        _three_voltages,
        30,
        14,
        {"sigma": ("sigma", 0.6), "B10 at use": (B10, stats.lognorm(0.6).ppf(0.1))},
        tests=STOPPED,
    ),
    "Two ramps, 16 of 20": Population(
        lambda: RegressionModel(
            "weibull", {"volts": "log"}, use=1, profiles={"slow": Ramp(1), "fast": Ramp(10)}
        ),
        _two_ramps,
        20,
        16,
        {"shape": ("shape", 1.5), "B10 at use": (B10, stats.weibull_min(1.5).ppf(0.1))},
        tests=STOPPED,
    ),
    "Varying shape, 24 of 30": Population(
        lambda: RegressionModel(
            "lognormal", {"volts": "log"}, use=1, effects={"sigma": {"volts": "log"}}
        ),
        _scatter_falls,
        30,
        24,
        {"sigma at use": ("sigma", 0.8), "B10 at use": (B10, stats.lognorm(0.8).ppf(0.1))},
        tests=STOPPED,
    ),
    "Competing risks, 20 of 48": Population(
        lambda: CompetingRisksModel("weibull"),
        _two_causes,
        48,
        20,
        {
            "shape of wear": ("shape[wear]", 2.5),
            "B10": (B10, b10_of(lambda t: np.exp(-((t / 1.8) ** 1.3) - t**2.5))),
        },
        of_failures=("cause",),
        tests=("late entry",),
    ),
    "Mixture, 30 of 40": Population(
        lambda: MixtureModel("weibull", shared="shape"),
        _two_components,
        40,
        30,
        {"shape": ("shape", 2), "weight": ("weight[A]", 0.3)},
        of_failures=("group",),
        tests=STOPPED,
    ),
    "Unlabelled mixture, 54 of 60": unlabelled(0.3, (2.5, 2.5), 5, 60, 54, STOPPED, shared="shape"),
    "Limited failure, 22 of 80": Population(
        lambda: LifetimeModel("limited-weibull"),
        _some_never_fail,
        80,
        22,
        {"fraction": ("fraction", 0.3), "shape": ("shape", 1.5)},
        tests=STOPPED,
    ),
    "Pareto, 8 of 20": single("pareto", stats.pareto(2), "B10", 20, 8, STOPPED, shape=2),
    "Threshold, 32 of 40": Population(
        lambda: LifetimeModel("shifted-lognormal"),
        lambda n, rng: (3 + rng.lognormal(0, 0.7, n), {}),
        40,
        32,
        {"B10": (B10, 3 + _LOGNORMAL.ppf(0.1))},
        tests=STOPPED,
    ),
}
# The costly designs have fewer than 5,000 runs.
_RUNS = {
    "Unlabelled mixture, 54 of 60": 1500,
    "Limited failure, 22 of 80": 1500,
    "Two ramps, 16 of 20": 2500,
    "Varying shape, 24 of 30": 2500,
    "Pareto, 8 of 20": 1500,
    "Threshold, 32 of 40": 1750,
}
FRESH = {name: replace(x, n_runs=_RUNS.get(name, 5000)) for name, x in _POPULATIONS.items()}
