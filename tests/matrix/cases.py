"""Every registered family, and each structure, as a model with its true values."""

from dataclasses import dataclass

import numpy as np

from skcensor import CompetingRisksModel, JointModel, LifetimeModel, MixtureModel, StepStressModel
from skcensor.families._registry import FAMILIES, get_family
from skcensor.schemes import Joint
from tests.families.catalogue import Frechet, Gompertz, typical_values
from tests.matrix.weak_units import WeakUnitsModel, draw
from tests.schemes.catalogue import example_schemes

SCHEMES = list(example_schemes(12, lambda p: p))


@dataclass
class Case:
    """`lifetimes(n, rng)` draws units, with their groups, without the package's simulator."""

    model: object
    truth: dict
    lifetimes: object

    def scheme(self, name, n_units):
        sample = self.lifetimes(4000, np.random.default_rng(0))[0]
        scheme = example_schemes(n_units, lambda p: np.quantile(sample, p).round(4))[name]
        if isinstance(self.model, JointModel):
            return Joint(scheme, {"a": n_units // 2, "b": n_units // 2})
        return scheme


def single(family):
    family = get_family(family)
    truth = typical_values(family.name)
    return Case(
        LifetimeModel(family),
        truth,
        lambda n, rng: (family.ppf(rng.random(n), *truth.values()), None),
    )


def _joint_units(n, rng):
    groups = np.repeat(["a", "b"], n // 2)
    return rng.weibull(2, n) * np.where(groups == "a", 1.0, 1.4), groups


def _mixed_units(n, rng):
    groups = np.where(rng.random(n) < 0.4, "a", "b")
    return rng.weibull(3, n) * np.where(groups == "a", 1.0, 1.8), groups


def _stressed_units(n, rng):
    life = rng.exponential(2, n)
    return np.where(life > 0.6, 0.6 + (life - 0.6) / 3, life), None


def _competing_units(n, rng):
    a, b = rng.exponential(2, n), 1.5 * rng.weibull(3, n)
    return np.minimum(a, b), np.where(a < b, "a", "b")


STRUCTURES = {
    "competing-risks": Case(
        CompetingRisksModel({"a": "exponential", "b": "weibull"}),
        {"scale[a]": 2, "shape[b]": 3, "scale[b]": 1.5},
        _competing_units,
    ),
    "joint": Case(
        JointModel("weibull", shared="shape"),
        {"shape": 2, "scale[a]": 1, "scale[b]": 1.4},
        _joint_units,
    ),
    "mixture": Case(
        MixtureModel("weibull", shared="shape"),
        {"shape": 3, "scale[a]": 1, "scale[b]": 1.8, "weight[a]": 0.4},
        _mixed_units,
    ),
    "weak units": Case(WeakUnitsModel(), {"shape": 4, "scale": 1, "ratio": 0.3}, draw),
    "step-stress": Case(
        StepStressModel("exponential", 0.6), {"scale": 2, "acceleration": 3}, _stressed_units
    ),
}
FAMILY_CASES = {str(f): single(f) for f in [*FAMILIES, "scipy:invweibull", Gompertz(), Frechet()]}
