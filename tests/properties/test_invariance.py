"""Changes to a record, or to how a model is stated, that must leave the answers as they are."""

import warnings
from dataclasses import dataclass, replace
from functools import cache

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
    families,
)
from skcensor.exceptions import SkcensorWarning
from skcensor.quantities import Quantile
from tests.properties import written

GENERAL = {"Family", "LocationScaleFamily", "Shifted", "LimitedFailure"}
BUILT_IN = [
    kind()
    for kind in (getattr(families, name) for name in families.__all__ if name not in GENERAL)
    if isinstance(kind, type) and issubclass(kind, families.Family)
]
FAMILIES = {
    family.name: family
    for family in [
        *BUILT_IN,
        families.Shifted("weibull"),
        families.LimitedFailure("lognormal"),
        families.LimitedFailure(written.PowerWeibull()),
        families.from_scipy(stats.exponweib),
        families.from_scipy(stats.logistic),
        written.PowerWeibull(),
        written.PowerLogLogistic(),
        written.RateGompertz(),
        written.SignedGompertz(),
        written.ExponentiatedWeibull(),
        written.MarshallOlkin(),
        written.Logistic(),
    ]
}
STRUCTURES = ["single", "joint", "mixture", "competing", "step-stress", "regression"]
ESTIMATORS = ["spacings", "bias-corrected", "lindley", "tierney-kadane", "bayes"]
INTERVALS = [
    "auto", "wald", "wald-log", "r-star", "calibrated",
    "bootstrap-percentile", "bootstrap-t", "bootstrap-bca", "credible", "hpd",
]  # fmt: skip
SAMPLED = ("credible", "hpd")


@dataclass(frozen=True)
class Analysis:
    """A seeded test and its analysis. The fields from `unit` on must not matter."""

    structure: str = "single"
    family: str = "weibull"
    estimator: str = "mle"
    interval: str = "profile"
    unit: float = 1.0
    use: float = 2.0
    labels: tuple = ("a", "b")
    is_shuffled: bool = False
    is_split: bool = False

    def record(self):
        rng, n = np.random.default_rng(5), 60
        second = np.arange(n) % 2
        # One lifetime from each n-th of a Burr XII, so that every family has a maximum.
        survival = (rng.permutation(n) + rng.uniform(0.3, 0.7, n)) / n
        life, columns = 3 * (survival ** (-1 / 3) - 1) ** 0.4, {}
        if self.structure in ("joint", "mixture"):
            life, columns = life * (1 + 0.5 * second), {"group": np.take(self.labels, second)}
        elif self.structure == "competing":
            other = 2.5 * rng.weibull(1.5, n)
            columns = {"cause": np.take(self.labels, 1 * (other < life))}
            life = np.minimum(life, other)
        elif self.structure == "step-stress":
            life = np.where(life > 1.5, 1.5 + (life - 1.5) / 2, life)
        elif self.structure == "regression":
            columns = {"volts": 3.0 + np.arange(n) % 3}
            life = life * (columns["volts"] / 4) ** -2
        # The survivors leave at the last failure.
        end = np.sort(life)[-9]
        units = pd.DataFrame({"time": np.minimum(life, end), "event": life <= end, **columns})
        units["time"] *= self.unit
        if self.structure in ("mixture", "competing"):
            units.loc[~units["event"], [*columns]] = None
        if not self.is_split:
            units = units.groupby([*units], dropna=False).size().reset_index(name="count")
        return units.sample(frac=1, random_state=rng) if self.is_shuffled else units

    def model(self):
        family, options = FAMILIES[self.family], {"method": self.estimator, "random_state": 0}
        options["n_draws"] = 4000
        if self.estimator == "weibayes":
            options["fixed"] = {"shape": 2.5}
        if self.structure == "step-stress":
            return StepStressModel(family, 1.5 * self.unit, **options)
        if self.structure == "regression":
            return RegressionModel(family, {"volts": "log"}, use=self.use, **options)
        kinds = {"joint": JointModel, "mixture": MixtureModel, "competing": CompetingRisksModel}
        return kinds.get(self.structure, LifetimeModel)(family, **options)

    def where(self):
        first = {"group": self.labels[0]}
        places = {"joint": first, "mixture": first, "competing": {"cause": self.labels[0]}}
        return (places | {"regression": {"at": {"volts": 4}}}).get(self.structure, {})


@cache
def answers(analysis):
    """Return the log-likelihood, and a quantile with its limits, all in the first unit of time."""
    record = analysis.record()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SkcensorWarning)
        model = analysis.model().fit(record)
        limits = model.conf_int(
            Quantile(0.3, **analysis.where()),
            method=analysis.interval,
            level=0.8,
            n_resamples=199,
            n_draws=4000,
            random_state=0,
        )
    height = model.log_likelihood_ + record["event"].sum() * np.log(analysis.unit)
    return height, limits[["estimate", "lower", "upper"]].to_numpy()[0] / analysis.unit


def changes(analysis):
    yield replace(analysis, unit=1e-6, is_shuffled=True)
    yield replace(analysis, unit=1e9, is_split=True)
    if analysis.structure == "regression":
        yield replace(analysis, use=0.05)
    elif analysis.where():
        yield replace(analysis, labels=("z", "m"))


def check(analysis):
    height, expected = answers(analysis)
    assert np.isfinite(expected).all()
    for changed in changes(analysis):
        found_height, found = answers(changed)
        # In widths of the interval, which is 2.6 standard errors.
        tolerance = 1e-3
        # Draws differ with the coordinates, and simulated tests with the order of the labels.
        is_simulated = "boot" in analysis.interval or analysis.estimator == "bias-corrected"
        if analysis.interval in SAMPLED:
            tolerance = 0.1
        elif is_simulated and changed.labels != analysis.labels:
            tolerance = 0.02
        width = expected[2] - expected[1]
        assert found == pytest.approx(expected, abs=tolerance * width), changed
        # Unlike Lindley's, Tierney and Kadane's small error depends on the parameters as named.
        if analysis.estimator == "lindley":
            assert found[0] == pytest.approx(expected[0], abs=1e-3 * width), changed
        if analysis.estimator == "mle":
            assert found_height == pytest.approx(height, abs=1e-6), changed


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family(family):
    check(Analysis(family=family))


@pytest.mark.parametrize("interval", ["wald", "profile"])
@pytest.mark.parametrize("family", ["weibull", "gamma", "PowerWeibull", "SignedGompertz"])
@pytest.mark.parametrize("structure", STRUCTURES[1:])
def test_every_structure(structure, family, interval):
    check(Analysis(structure, family, interval=interval))


@pytest.mark.parametrize(
    ("structure", "family"),
    [(structure, "weibull") for structure in STRUCTURES]
    + [(structure, "PowerWeibull") for structure in ("single", "step-stress", "regression")],
)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator(structure, estimator, family):
    if (estimator, family) == ("tierney-kadane", "PowerWeibull"):
        pytest.skip("It is defined at the mode of lam as named, which depends on the unit.")
    interval = "wald-log" if estimator in ("spacings", "bias-corrected") else "credible"
    check(Analysis(structure, family, estimator, interval))


@pytest.mark.parametrize("family", ["weibull", "PowerLogLogistic"])
@pytest.mark.parametrize("interval", INTERVALS)
def test_every_interval(interval, family):
    check(Analysis(family=family, interval=interval))


def test_the_methods_that_need_a_weibull():
    check(Analysis(estimator="weibayes", interval="chi-square"))
    check(Analysis(interval="conditional"))
