"""Simulation-based calibration: if the truth comes from the prior, its posterior rank is uniform.

The tests run it briefly, and a benchmark runs it long.
"""

import numpy as np
from scipy import stats

from skcensor.bayes._sampling import sample_batch
from skcensor.families._registry import get_family
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.likelihoods._sample import Sample
from skcensor.table._rows import Rows
from tests.likelihoods.trees import populations

# So few failures that the prior and the Jacobian matter.
REMOVALS = np.array([0, 0, 3, 0, 3, 0, 0, 6])


def prior_for(family):
    """Return a proper prior on each of the family's parameters, inside its range."""
    return {
        p.name: stats.norm(0, 1) if p.lower == -np.inf else stats.gamma(4, loc=p.lower, scale=0.5)
        for p in get_family(family).parameters
    }


def ranks(family, n_replicates, rng, *, n_draws=500, sampler="auto", prior=None):
    """Return the share of the posterior below the truth, by quantity, for each simulated test.

    The analysis uses `prior`, by default the one from which the truth is drawn.
    """
    structure, source = populations(get_family(family)), prior_for(family)
    truth = {name: p.rvs((n_replicates, 1), random_state=rng) for name, p in source.items()}
    at_risk = np.cumsum(REMOVALS[::-1] + 1)[::-1]
    hazards = np.cumsum(rng.standard_exponential((n_replicates, len(at_risk))) / at_risk, axis=1)
    times = structure.distribution(truth).inverse_cumulative_hazard(hazards)
    ones = np.ones_like(times)
    likelihood = Likelihood(structure, Sample.of(Rows(times, ones, ones * REMOVALS)))
    draws = sample_batch(likelihood, prior or source, n_draws=n_draws, sampler=sampler, rng=rng)
    if not draws.ok.all():
        raise AssertionError(f"{(~draws.ok).sum()} proper posteriors were not sampled.")

    def with_survival(values):
        # It depends on all the parameters and on the data, so it tests the joint posterior.
        return {**values, "survival": structure.distribution(values).logsf(times[:, 3:4])}

    with np.errstate(all="ignore"):
        drawn, true = with_survival(draws.values), with_survival(truth)
    return {
        name: np.average(drawn[name] < true[name], axis=1, weights=draws.weights) for name in true
    }


def p_values(shares):
    """Return the Kolmogorov-Smirnov p-value of each quantity's ranks."""
    return {name: stats.kstest(share, "uniform").pvalue for name, share in shares.items()}
