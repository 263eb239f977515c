"""The derivatives under stress are those of the likelihood's value, for every kind of row."""

import numpy as np
import pytest

from skcensor._numerics import differences
from skcensor.families._registry import get_family
from skcensor.likelihoods._covariates import Covariates
from skcensor.likelihoods._likelihood import Likelihood
from tests.likelihoods.test_likelihoods import every_kind_of_row
from tests.likelihoods.trees import regression, steps

TABLE = every_kind_of_row(1, None)
COLUMNS = dict(zip("abc", np.random.default_rng(0).uniform(1, 2, (3, len(TABLE))), strict=True))
CHANGES = np.quantile(TABLE["time"], [0.3, 0.6]).tolist()
STRESSES = Covariates({"stress": "eyring-celsius"}, {"stress": np.array([50.0, 90, 70])}, 40)
STRUCTURES = {
    "one covariate": lambda f: regression(f, Covariates({"a": "log"}, COLUMNS)),
    "three, one held": lambda f: regression(
        f,
        Covariates({"a": "log", "b": None, "c": "eyring-celsius" if f.positive else None}, COLUMNS),
        {"coef[b]": 0.2},
    ),
    "one change": lambda f: steps(f, CHANGES[0]),
    "two changes": lambda f: steps(f, CHANGES),
    "held factor": lambda f: steps(f, CHANGES, {"acceleration[2]": 2}),
    "relation": lambda f: steps(f, CHANGES, stresses=STRESSES),
}


@pytest.mark.parametrize("kind", STRUCTURES)
@pytest.mark.parametrize(
    "name", ["weibull", "exponential", "logistic", "burr12", "burr3", "gompertz"]
)
def test_analytic_derivatives_match_differences(name, kind):
    structure = STRUCTURES[kind](get_family(name))
    likelihood = Likelihood(structure, structure.sample_of(TABLE.assign(**COLUMNS)))
    u = structure.starts(likelihood.sample)[0, 0]
    u = u + 0.1 * np.random.default_rng(0).normal(size=(2, len(u)))
    with np.errstate(all="ignore"):
        analytic = likelihood.derivatives(u)
    numerical = differences(likelihood.value, u, likelihood.step_sizes(u))
    for found, expected in zip(analytic, numerical, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-3)
