"""Populations and life tests, run unit by unit with NumPy alone, not with the package's sampler."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import optimize, stats

import skcensor
from skcensor import JointModel, LifetimeModel, MixtureModel, StepStressModel
from skcensor.quantities import Quantile
from skcensor.schemes import AdaptiveProgressiveTypeII

TESTS = ("failure-stopped", "time-stopped", "field", "inspected", "late entry")
# Units in the field were sold in twelve equal lots.
AGES = np.arange(1, 13) / 12
_IN_LOTS = ("field", "late entry")


@dataclass
class Population:
    """`draw(n, rng)` gives lifetimes and the other columns. `of_failures` are blank for survivors.

    `truths` maps a name to a quantity and its true value.
    """

    model: Callable
    draw: Callable
    n_units: int
    n_failures: int
    truths: dict
    of_failures: tuple = ()
    tests: tuple = TESTS
    n_inspections: int = 5
    n_runs: int = 2000
    _ends: dict = field(default_factory=dict)

    def end(self, test):
        """Return the length of test that gives `n_failures` on average."""
        if test not in self._ends:
            lives = np.sort(self.draw(600_000, np.random.default_rng(0))[0])
            ages = AGES if test in _IN_LOTS else np.ones(1)
            share = self.n_failures / self.n_units
            self._ends[test] = optimize.brentq(
                lambda end: np.searchsorted(lives, end * ages).mean() / len(lives) - share, 0, 1e6
            )
        return self._ends[test]

    def run(self, test, rng):
        """Return the arguments of `fit` for one test, or None if it would never end."""
        life, columns = self.draw(self.n_units, rng)
        if isinstance(test, AdaptiveProgressiveTypeII):
            return _adaptive(life, test, rng), test
        end = np.sort(life)[self.n_failures - 1] if test == "failure-stopped" else self.end(test)
        if end == np.inf:
            return None
        if test in _IN_LOTS:
            end = end * rng.permutation(np.resize(AGES, self.n_units))
        frame = pd.DataFrame({"time": np.minimum(life, end), "event": life <= end, **columns})
        if test == "inspected":
            visits = np.linspace(0, end, self.n_inspections + 1)
            found = np.searchsorted(visits, frame["time"])
            frame["time"] = visits[found]
            frame["lower"] = np.where(frame["event"], visits[found - 1], np.nan)
        if test == "late entry":
            # Records began when the oldest lot was a third of its present age.
            frame["entry"] = np.maximum(end - end.max() * 2 / 3, 0)
            frame = frame[life > frame["entry"]].copy()
        for name in self.of_failures:
            frame[name] = frame[name].astype(object).where(frame["event"], None)
        return (frame,)


def _adaptive(life, scheme, rng):
    running, failures = list(rng.permutation(life)), []
    for leaving in scheme.removals:
        failures.append(min(running))
        running.remove(failures[-1])
        if failures[-1] <= scheme.threshold:
            running = running[leaving:]
    return failures


def single(family, life, name, n_units, n_failures, tests=TESTS, **parameters):
    truths = {key: (key, value) for key, value in parameters.items()}
    truths[name] = (Quantile(0.1), life.ppf(0.1))
    return Population(
        lambda: LifetimeModel(family),
        lambda n, rng: (life.rvs(n, random_state=rng), {}),
        n_units,
        n_failures,
        truths,
        tests=tests,
    )


def _three_groups(n, rng):
    group = np.resize([0, 1, 2], n)
    return rng.weibull(2, n) * np.array([1, 1.2, 1.4])[group], {"group": np.array([*"ABC"])[group]}


def _two_components(n, rng):
    is_weak = rng.random(n) < 0.4
    return rng.weibull(3, n) * np.where(is_weak, 1, 1.4), {"group": np.where(is_weak, "A", "B")}


def unlabelled(weight, shapes, ratio, n_units, n_failures, tests, **options):
    def draw(n, rng):
        is_weak = rng.random(n) < weight
        return rng.weibull(np.where(is_weak, *shapes)) * np.where(is_weak, 1, ratio), {}

    def survival(t):
        return np.exp(-((t / np.array([1, ratio])) ** shapes)) @ [weight, 1 - weight]

    truths = {"weight": ("weight[1]", weight), "first scale": ("scale[1]", 1)}
    truths["B10"] = (Quantile(0.1), b10_of(survival))
    return Population(
        lambda: MixtureModel("weibull", **options), draw, n_units, n_failures, truths, tests=tests
    )


def _stress_raised(n, rng):
    life = rng.weibull(2, n)
    return np.minimum(life, 0.4) + np.maximum(life - 0.4, 0) / 3, {}


def _three_temperatures(n, rng):
    celsius = np.resize([60.0, 90.0, 120.0], n)
    slowing = 0.5 * 11604.518 * (1 / (celsius + 273.15) - 1 / 313.15)
    return 1000 * rng.weibull(1.5, n) * np.exp(slowing), {"temperature_c": celsius}


def _two_causes(n, rng):
    early, late = 2 * rng.weibull(1, n), rng.weibull(3, n)
    return np.minimum(early, late), {"cause": np.where(early < late, "surge", "wear")}


def _some_never_fail(n, rng):
    return np.where(rng.random(n) < 0.25, rng.weibull(2, n), np.inf), {}


def b10_of(survival):
    return optimize.brentq(lambda t: survival(t) - 0.9, 0, 1e4)


def adaptive(first, n_failures, share):
    """A log-logistic (3, 1) test whose one withdrawal takes place with the chance `share`."""
    threshold = stats.fisk(3).ppf(1 - (1 - share) ** (1 / (first + n_failures)))
    scheme = AdaptiveProgressiveTypeII([first] + [0] * (n_failures - 1), round(threshold, 3))
    life = stats.fisk(3)
    return single("loglogistic", life, "B10", first + n_failures, n_failures, (scheme,), scale=1)


_WEIBULL, _B10 = stats.weibull_min(2), Quantile(0.1)
# The rule for the default was fixed on these.
TUNING = {
    "Weibull": single("weibull", _WEIBULL, "B10", 96, 5, shape=2),
    "Weibull, 20": single("weibull", _WEIBULL, "B10", 48, 20, TESTS[1:], shape=2),
    "Log-normal": single("lognormal", stats.lognorm(1), "B10", 36, 5, TESTS[1:], sigma=1),
    "Exponential": single("exponential", stats.expon(), "B10", 96, 5, TESTS[1:]),
    "Gamma": single("gamma", stats.gamma(2), "B10", 30, 5, TESTS[:2], shape=2),
    "Adaptive": adaptive(25, 5, 0.55),
    "Adaptive, 20 of 100": adaptive(80, 20, 0.5),
    "Adaptive, 30 of 1,530": adaptive(1500, 30, 0.5),
    "Joint": Population(
        lambda: JointModel("weibull", shared="shape"),
        _three_groups,
        36,
        15,
        {"shape": ("shape", 2), "B10 of A": (Quantile(0.1, group="A"), _WEIBULL.ppf(0.1))},
    ),
    "Mixture": Population(
        lambda: MixtureModel("weibull", shared="shape"),
        _two_components,
        36,
        24,
        {"shape": ("shape", 3), "weight": ("weight[A]", 0.4)},
        of_failures=("group",),
    ),
    "Unlabelled mixture": unlabelled(0.4, (3, 3), 3, 48, 40, TESTS[:3], shared="shape"),
    "Step-stress": Population(
        lambda: StepStressModel("weibull", 0.4),
        _stress_raised,
        36,
        15,
        {"acceleration": ("acceleration", 3), "B10": (_B10, _WEIBULL.ppf(0.1))},
    ),
    "Regression": Population(
        lambda: skcensor.RegressionModel(
            "weibull", {"temperature_c": "arrhenius-celsius"}, use={"temperature_c": 40}
        ),
        _three_temperatures,
        36,
        16,
        {"B10 at use": (_B10, 1000 * stats.weibull_min(1.5).ppf(0.1))},
    ),
    "Competing risks": Population(
        lambda: skcensor.CompetingRisksModel("weibull"),
        _two_causes,
        36,
        15,
        {
            "shape of wear": ("shape[wear]", 3),
            "B10": (_B10, b10_of(lambda t: np.exp(-t / 2 - t**3))),
        },
        of_failures=("cause",),
    ),
    "Limited failure": Population(
        lambda: LifetimeModel("limited-weibull"),
        _some_never_fail,
        96,
        20,
        {"fraction": ("fraction", 0.25), "shape": ("shape", 2)},
    ),
    "Threshold": Population(
        lambda: LifetimeModel("shifted-lognormal"),
        lambda n, rng: (2 + rng.lognormal(0, 0.6, n), {}),
        48,
        30,
        {"B10": (_B10, 2 + stats.lognorm(0.6).ppf(0.1))},
        # Most of them come before the threshold.
        n_inspections=16,
    ),
}
# The cheapest tests on which the default simulates nothing.
BORDERS = {
    "Adaptive, 20 of 40": adaptive(20, 20, 0.5),
    "Adaptive, 60 of 120": adaptive(60, 60, 0.5),
    "Exponential, 50": single("exponential", stats.expon(), "B10", 960, 60, TESTS[1:2]),
    "Weibull, 200": single("weibull", _WEIBULL, "B10", 960, 230, TESTS[1:2], shape=2),
    "Gamma, 200": single("gamma", stats.gamma(2), "B10", 960, 200, TESTS[:1], shape=2),
}
