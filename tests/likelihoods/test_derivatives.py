"""Every kind of row has analytic derivatives, and they are those of the likelihood's value."""

import numpy as np
import pytest
from scipy import optimize, stats

from skcensor import LifetimeModel, life_table
from skcensor._numerics import differences
from skcensor.families._registry import get_family
from skcensor.likelihoods._likelihood import Likelihood
from tests.likelihoods.test_likelihoods import every_kind_of_row
from tests.likelihoods.trees import mixture, populations

FAMILIES = ["weibull", "lognormal", "loglogistic", "exponential", "logistic", "gamma", "burr12"]
STRUCTURES = {
    "single": lambda family: (populations(family), None),
    "joint": lambda family: (populations(family, "xy", family.parameters[0].name), ["x", "y"]),
    "mixture": lambda family: (mixture(family, "xyz"), ["x", "y", "z", None]),
    "held weight": lambda family: (mixture(family, "xyz", fixed={"weight[x]": 0.2}), ["x", None]),
    "unlabelled": lambda family: (mixture(family, "xy"), None),
}


@pytest.mark.parametrize("kind", STRUCTURES)
@pytest.mark.parametrize("name", FAMILIES)
def test_analytic_derivatives_match_differences(name, kind):
    structure, labels = STRUCTURES[kind](get_family(name))
    likelihood = Likelihood(structure, structure.sample_of(every_kind_of_row(1, labels)))
    u = 0.3 + 0.2 * np.random.default_rng(0).normal(size=(3, len(structure.space)))
    with np.errstate(all="ignore"):
        analytic = likelihood.derivatives(u)
    numerical = differences(likelihood.value, u, likelihood.step_sizes(u))
    for found, expected in zip(analytic, numerical, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-3)


def test_a_table_of_several_blocks_has_the_maximum_that_scipy_finds():
    rng = np.random.default_rng(0)
    life, before, after = rng.weibull(2, 40_000), *rng.uniform(0.5, 1, (2, 40_000))
    lower, upper = life * before, life / after
    found = LifetimeModel("weibull").fit(life_table(time=upper, lower=lower, entry=lower / 2))

    def log_likelihood(x):
        sf = stats.weibull_min(x[0], scale=x[1]).sf
        return np.log((sf(lower) - sf(upper)) / sf(lower / 2)).sum()

    assert found.log_likelihood_ == pytest.approx(log_likelihood(found.params_.values), rel=1e-11)
    slope = optimize.approx_fprime(found.params_.to_numpy(), log_likelihood, 1e-7)
    assert np.abs(slope * found.std_errors_).max() < 1e-3


def test_an_interval_beyond_the_digits_of_the_survival_still_counts():
    times, counts = [1e-3, 1.0, 1.01], [1, 10**6, 10**6]
    table = life_table(time=times, lower=[0, np.nan, np.nan], count=counts, rounded=False)
    model = LifetimeModel("lognormal").fit(table)

    def loss(x):
        life = stats.norm(x[0] / 100, x[1] / 100)
        return -life.logcdf(np.log(1e-3)) - 1e6 * life.logpdf(np.log(times[1:])).sum()

    expected = optimize.minimize(loss, [0.5, 0.7], method="Nelder-Mead", tol=1e-9).x / 100
    np.testing.assert_allclose(model.params_, expected, rtol=1e-5)
