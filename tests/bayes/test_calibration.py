import numpy as np
import pytest
from scipy import stats

from skcensor.families._registry import FAMILIES
from tests.bayes.calibration import p_values, prior_for, ranks

# About 40 p-values are checked, so a correct sampler fails this file one time in 250.
LEVEL = 1e-4


@pytest.mark.parametrize("family", FAMILIES)
def test_ranks_of_the_truth_are_uniform(family):
    assert min(p_values(ranks(family, 300, np.random.default_rng(0))).values()) > LEVEL


@pytest.mark.parametrize("sampler", ["independence", "metropolis"])
def test_chains_are_calibrated_too(sampler):
    shares = ranks("weibull", 300, np.random.default_rng(1), sampler=sampler)
    assert min(p_values(shares).values()) > LEVEL


def test_calibration_would_catch_a_lost_jacobian():
    times_x = {name: stats.gamma(5, scale=0.5) for name in prior_for("weibull")}
    shares = ranks("weibull", 2000, np.random.default_rng(2), n_draws=200, prior=times_x)
    assert min(p_values(shares).values()) < LEVEL
