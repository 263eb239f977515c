"""A prior at odds with the data gives the posterior a second peak, which may be the higher."""

import numpy as np
import pytest
from scipy import special, stats

from skcensor import LifetimeModel
from skcensor.bayes import GammaPrior, LogNormalPrior
from skcensor.bayes._sampling import sample_batch
from skcensor.exceptions import PosteriorWarning
from skcensor.likelihoods._internal import Likelihood
from tests.bayes.oracle import assert_evidence, assert_mean

TIMES = 100 * np.random.default_rng(0).weibull(8, 30)
MODEL = LifetimeModel("weibull").fit(TIMES)


def prior_at(median, sigma):
    return {"shape": GammaPrior(2, 0.25), "scale": LogNormalPrior(np.log(median), sigma)}


@np.errstate(over="ignore")
def by_quadrature(median, sigma, times=TIMES):
    """Return the log evidence, and the chance that the scale is near that of the data."""
    a, b = np.linspace(-4, 3.5, 150), np.linspace(-4, 12, 3200)
    k = np.exp(a)[:, None]
    y = np.log(times)
    log = len(y) * (np.log(k) - k * b) + (k - 1) * y.sum()
    log -= np.exp(special.logsumexp(k * y, axis=1, keepdims=True) - k * b)
    log += (
        stats.gamma(2, scale=4).logpdf(k) + np.log(k) + stats.norm(np.log(median), sigma).logpdf(b)
    )
    evidence = special.logsumexp(log) + np.log((a[1] - a[0]) * (b[1] - b[0]))
    return evidence, special.softmax(log)[:, np.abs(b - np.log(100)) < 0.7].sum()


@pytest.mark.parametrize("sampler", ["auto", "importance"])
@pytest.mark.parametrize(("median", "sigma"), [(1e4, 0.32), (0.3, 0.35), (1e4, 0.45)])
def test_the_sampler_finds_the_peak_that_holds_the_mass(median, sigma, sampler):
    evidence, near = by_quadrature(median, sigma)
    assert min(near, 1 - near) < 1e-4
    prior = prior_at(median, sigma)
    posterior = MODEL.sample_posterior(4000, prior=prior, sampler=sampler, random_state=0)
    assert_evidence(posterior, evidence, efficiency=0.3)


def test_two_peaks_that_share_the_mass_are_weighed_and_warned_about():
    _, near = by_quadrature(1e4, 0.338)
    assert 0.05 < near < 0.95
    with pytest.warns(PosteriorWarning, match="prior on scale is at odds.*two peaks"):
        posterior = MODEL.sample_posterior(4000, prior=prior_at(1e4, 0.338), random_state=0)
    assert_mean(posterior, np.abs(np.log(posterior.draws["scale"] / 100)) < 0.7, near)


def test_a_batch_searches_from_the_prior_only_where_it_must():
    fitted = MODEL._state()
    rows = fitted.likelihood.sample.pooled().take(np.zeros(2, int))
    rows.time[0] *= 100
    sample = fitted.likelihood.sample.of(rows)
    likelihood, rng = Likelihood(fitted.structure, sample), np.random.default_rng(0)
    draws = sample_batch(likelihood, prior_at(1e4, 0.32), n_draws=1000, rng=rng)
    shapes = (draws.values["shape"] * draws.weights).sum(axis=1)
    assert shapes[0] > 5
    # By quadrature; the posterior's deviation is 0.064.
    assert shapes[1] == pytest.approx(0.369, abs=4 * 0.064 / np.sqrt(draws.ess[1]))
