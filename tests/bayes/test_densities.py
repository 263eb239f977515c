import dataclasses
import pickle

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone

from skcensor.bayes import (
    BetaPrior,
    FlatPrior,
    GammaPrior,
    LogisticPrior,
    LogNormalPrior,
    NormalPrior,
    ReciprocalPrior,
    UniformPrior,
)
from skcensor.bayes._nested import as_prior, nested_params, with_nested

IN_SCIPY = {
    GammaPrior: lambda p: stats.gamma(p.shape, scale=1 / p.rate),
    NormalPrior: lambda p: stats.norm(p.loc, p.scale),
    LogNormalPrior: lambda p: stats.lognorm(p.sigma, scale=np.exp(p.mu)),
    LogisticPrior: lambda p: stats.logistic(p.loc, p.scale),
    BetaPrior: lambda p: stats.beta(p.a, p.b),
    UniformPrior: lambda p: stats.uniform(p.low, p.high - p.low),
}


@pytest.mark.parametrize("kind", IN_SCIPY)
def test_density_support_and_distribution_match_scipy(kind):
    prior = kind(0.7, 2.5)
    exact = IN_SCIPY[kind](prior)
    x = np.array([-900, -1, 1e-9, 0.3, 0.9, 2, 7, 900])
    np.testing.assert_allclose(prior.logpdf(x), exact.logpdf(x), rtol=1e-12)
    np.testing.assert_allclose(prior._scipy("cdf", x), exact.cdf(x))
    assert prior._support() == exact.support()


@pytest.mark.parametrize("kind", [GammaPrior, BetaPrior, LogNormalPrior])
def test_priors_match_given_moments_and_intervals(kind):
    rng = np.random.default_rng(0)
    for _ in range(10):
        low, high = np.sort(rng.random(2) ** 3)
        level = rng.uniform(0.5, 0.999)
        exact = IN_SCIPY[kind](kind.from_interval(low, high, level))
        np.testing.assert_allclose(exact.interval(level), [low, high], rtol=1e-7)
        variance = low * (1 - low) * rng.random()
        exact = IN_SCIPY[kind](kind.from_moments(low, variance))
        np.testing.assert_allclose(exact.stats(), [low, variance], rtol=1e-9)


@pytest.mark.parametrize("interval", [(1e-9, 1e9), (1000, 1000.1)])
def test_gamma_matches_extreme_intervals(interval):
    exact = IN_SCIPY[GammaPrior](GammaPrior.from_interval(*interval))
    np.testing.assert_allclose(exact.interval(0.95), interval, rtol=1e-7)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: GammaPrior(-1, 1), "shape must be a positive"),
        (lambda: GammaPrior(0, 0), "ReciprocalPrior"),
        (lambda: GammaPrior("2", 1), "got '2'"),
        (lambda: NormalPrior(np.nan, 1), "loc must be a finite"),
        (lambda: UniformPrior(2, 1), "low below high"),
        (lambda: UniformPrior(0, np.inf), "finite"),
        (lambda: BetaPrior.from_moments(0.5, 0.3), "variance below"),
        (lambda: BetaPrior.from_interval(0.5, 2), "below 1"),
        (lambda: GammaPrior.from_interval(3, 2), "low must be below"),
        (lambda: LogNormalPrior.from_interval(1, 2, 95), "level"),
        (lambda: as_prior(stats.gamma, "shape"), "frozen"),
        (lambda: as_prior(stats.poisson(2), "shape"), "continuous"),
        (lambda: as_prior(stats.gamma(-1), "shape"), "valid number"),
        (lambda: as_prior(stats.gamma([1, 2]), "shape"), "one valid number"),
        (lambda: as_prior(2.0, "shape"), "use fixed"),
        (lambda: with_nested(None, {"shape__rate": 1}), "no prior on 'shape'"),
        (lambda: with_nested({"shape": GammaPrior(1, 1)}, {"shape__a": 1}), "shape, rate"),
    ],
)
def test_bad_priors_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_priors_are_values():
    prior = GammaPrior(2, 0.5)
    assert prior == pickle.loads(pickle.dumps(prior)) == clone(prior) != BetaPrior(2, 0.5)
    assert FlatPrior() != ReciprocalPrior()
    with pytest.raises(dataclasses.FrozenInstanceError):
        prior.rate = 1


def test_nested_changes_make_a_copy():
    prior = {"shape": GammaPrior(2, 0.5), "scale[a__b]": stats.gamma(3, scale=2)}
    before = nested_params(prior)
    changed = with_nested(prior, {"shape__rate": 4, "scale[a__b]__a": 5, "power": FlatPrior()})
    assert changed["shape"] == GammaPrior(2, 4)
    assert changed["scale[a__b]"].mean() == 10
    assert changed["power"] == FlatPrior()
    assert nested_params(prior) == before
    assert (before["shape__rate"], before["scale[a__b]__a"]) == (0.5, 3)


def test_hyperparameters_change_together_and_after_their_prior():
    changes = {"shape__low": 5, "shape__high": 6, "shape": UniformPrior(0, 1)}
    assert with_nested(None, changes) == {"shape": UniformPrior(5, 6)}
