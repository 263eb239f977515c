import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, MixtureModel, StepStressModel, life_table
from skcensor.bayes import (
    BetaPrior,
    FlatPrior,
    GammaPrior,
    LogNormalPrior,
    Metropolis,
    ReciprocalPrior,
    UniformPrior,
    _importance,
    _proposal,
    _sampling,
)
from skcensor.bayes._sampling import sample_batch
from skcensor.datasets import load_cable_insulation, load_poison_survival, load_solar_lighting
from skcensor.exceptions import EstimationError, PosteriorWarning
from skcensor.families import Exponential, Weibull
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.likelihoods._sample import Sample
from skcensor.table._rows import Rows
from tests.likelihoods.trees import populations

TIMES = load_poison_survival().times
SOLAR = load_solar_lighting().table
MODEL = LifetimeModel("weibull").fit(TIMES)


@pytest.mark.parametrize(
    ("model", "data", "reason"),
    [
        (LifetimeModel("exponential"), ["5+", "6+"], "no failures"),
        (LifetimeModel("weibull"), ["1", "6+"], "at least 2 failures"),
        (LifetimeModel("weibull"), [2, 2, 2], "at one time"),
        (LifetimeModel("exponential", prior={"scale": FlatPrior()}), [3], "no mode"),
        (LifetimeModel("burr12", prior={"power": ReciprocalPrior()}), TIMES, "values of power"),
        (LifetimeModel("weibull", prior={"scale": FlatPrior()}), [1, 2, 4, 9], "values of scale"),
        (LifetimeModel(), life_table(time=[1.2, 1.5, 2, 3, 5, 9], entry=[1] * 6), "of scale"),
        (StepStressModel("weibull", 7), SOLAR, "no failure after the change time"),
        (StepStressModel("weibull", 0.01), SOLAR, "no failure up to the change time"),
        (
            JointModel("weibull"),
            pd.DataFrame({"time": [1, 2, 3, 4], "group": list("abaa")}),
            "2 failures in group 'b'",
        ),
    ],
)
def test_an_improper_posterior_is_refused(model, data, reason):
    with pytest.raises(EstimationError, match=f"improper.*{reason}.*proper prior"):
        model.set_params(method="bayes").fit(data)


@pytest.mark.parametrize(
    "table",
    [
        life_table(time=[1, 3], removed=[0, 25]),
        life_table(time=[1, 2], event=[1, 0], count=[2, 5]),
        life_table(time=[1, 2, 3], lower=[0.5, 1, 2], count=[4, 5, 2]),
        life_table(time=[1.2, 1.5, 2, 3, 5], entry=[0, 0, 1, 1, 0]),
    ],
)
def test_a_barely_proper_posterior_is_sampled(table):
    posterior = LifetimeModel("weibull").fit(table).sample_posterior(random_state=0)
    assert posterior.summary("shape")["ess"].item() > 2000


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"sigma": GammaPrior(1, 1)}, "'sigma'.*shape, scale"),
        (GammaPrior(1, 1), "must be a dict"),
        ({"shape": (2, 1)}, "GammaPrior"),
        ({"shape": UniformPrior(-2, -1)}, "no mass"),
    ],
)
def test_a_wrong_prior_is_refused(prior, message):
    with pytest.raises(ValueError, match=message):
        MODEL.sample_posterior(prior=prior)


def test_a_prior_needs_a_free_parameter_that_it_suits():
    with pytest.raises(ValueError, match="scale is fixed"):
        LifetimeModel(fixed={"scale": 1}, prior={"scale": GammaPrior(1, 1)}).fit(TIMES)
    with pytest.raises(ValueError, match="mu can be negative"):
        LifetimeModel("lognormal", prior={"mu": ReciprocalPrior()}).fit(TIMES)
    with pytest.raises(ValueError, match=r"implied.*weight\[I\]"):
        MixtureModel(prior={"weight[II]": BetaPrior(2, 2)}).fit(load_cable_insulation().table)


def test_a_scipy_prior_gives_the_draws_of_its_twin():
    ours, theirs = (
        MODEL.sample_posterior(2000, prior={"shape": prior}, sampler="importance", random_state=0)
        for prior in (GammaPrior(2, 0.5), stats.gamma(2, scale=2))
    )
    np.testing.assert_allclose(ours.draws, theirs.draws, rtol=1e-6)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("family", ["weibull", "logistic"])
def test_the_unit_of_time_does_not_matter(family, factor):
    plain, scaled = (
        LifetimeModel(family).fit(t).sample_posterior(sampler="importance", random_state=0)
        for t in (TIMES, TIMES * factor)
    )
    unit = np.array([[1 if name == "shape" else factor] for name in plain.draws])
    np.testing.assert_allclose(scaled.interval() / unit, plain.interval(), rtol=1e-3)


def test_a_tight_prior_far_from_the_data_rules():
    prior = {"scale": LogNormalPrior(np.log(500), 1e-4)}
    posterior = MODEL.sample_posterior(prior=prior, random_state=0)
    assert posterior.estimate()["estimate"]["scale"] == pytest.approx(500, rel=1e-5)


@pytest.mark.parametrize("sampler", ["auto", "importance", Metropolis(50)])
def test_one_seed_gives_exactly_the_draws_asked_for(sampler):
    first, again, other = (
        MODEL.sample_posterior(2003, sampler=sampler, n_chains=8, random_state=seed).draws
        for seed in (3, 3, 4)
    )
    assert first.shape == (2003, 2)
    assert first.equals(again)
    assert not first.equals(other)


def test_thinning_spaces_the_draws_out():
    def lag_correlation(thin, lag):
        posterior = MODEL.sample_posterior(
            sampler=Metropolis(100, thin), n_chains=50, random_state=0
        )
        x = posterior.chains()["shape"]
        return np.corrcoef(x[:, lag:].ravel(), x[:, :-lag].ravel())[0, 1]

    # Each correlation is known to about 0.015, and that of neighbouring sweeps is 0.6.
    assert lag_correlation(3, 1) == pytest.approx(lag_correlation(1, 3), abs=4 * 0.015 * np.sqrt(2))


def test_poor_mixing_is_warned_about():
    with pytest.warns(PosteriorWarning, match="metropolis sampler mixed badly"):
        LifetimeModel("burr12").fit(TIMES).sample_posterior(
            80, sampler=Metropolis(20), random_state=0
        )
    for sampler in ("independence", "importance"):
        with pytest.warns(PosteriorWarning, match="effective sample size"):
            MODEL.sample_posterior(20, sampler=sampler, random_state=0)


def test_auto_turns_to_the_random_walk_when_no_proposal_fits(monkeypatch):
    # A poor proposal that cannot adapt stands for a posterior of very many parameters.
    def poor(target, modes, *rest):
        shifted = modes.center + 30 * modes.factor.sum(axis=-1)
        proposal = _proposal.Proposal(modes.share, shifted, 5 * modes.factor)
        return _importance.weigh(target, proposal, 4000, np.random.default_rng(0))

    monkeypatch.setattr(_sampling, "weigh", poor)
    monkeypatch.setattr(_sampling, "weigh_better", lambda *args: (poor(*args), 1))
    posterior = MODEL.sample_posterior(4000, random_state=0)
    assert posterior.sampler == "metropolis"
    np.testing.assert_allclose(posterior.draws.mean(), MODEL.params_, rtol=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "gibbs"}, "independence, metropolis"),
        ({"n_chains": 0}, "n_chains"),
        ({"n_draws": 2}, "at least 4"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        MODEL.sample_posterior(**options)


def test_memory_does_not_grow_with_draws_times_rows():
    times = np.random.default_rng(0).weibull(2, 4000)
    model = LifetimeModel("weibull", method="bayes", n_draws=4000, random_state=0)
    MODEL.sample_posterior(random_state=0).summary()  # Imports are not what is measured.
    tracemalloc.start()
    model.fit(times).predict_survival(times)
    model.score(times[:2000])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * 4000 * 8 / 10


@pytest.mark.parametrize("sampler", ["auto", "independence", Metropolis(100)])
def test_a_batch_gives_each_test_its_own_posterior(sampler):
    rng = np.random.default_rng(0)
    time = np.sort(rng.exponential(np.logspace(-3, 3, 7)[:, None], (7, 10)), axis=1)
    failed = np.ones_like(time)
    failed[2] = 0
    likelihood = Likelihood(populations(Exponential()), Sample.of(Rows(time, failed, 1 - failed)))
    draws = sample_batch(likelihood, None, n_draws=2001, sampler=sampler, rng=rng)
    assert draws.ok.tolist() == [True, True, False, True, True, True, True]
    assert np.isnan(draws.values["scale"][2]).all()
    # Under 1/scale, the total time over the scale is gamma with shape 10.
    pivot = np.average(time.sum(axis=1)[:, None] / draws.values["scale"], 1, draws.weights)
    assert (np.abs(pivot - 10)[draws.ok] < 4 * np.sqrt(10 / draws.ess[draws.ok])).all()


def test_a_batch_adapts_where_it_must_and_keeps_fixed_values():
    rng = np.random.default_rng(1)
    time = np.sort(rng.weibull(2, (8, 30)), axis=1)[:, :3]
    sample = Sample.of(Rows(time, np.ones_like(time), np.tile([0.0, 0, 27], (8, 1))))
    draws = sample_batch(Likelihood(populations(Weibull()), sample), None, n_draws=1000, rng=rng)
    assert draws.ess.min() > 100
    held = Likelihood(populations(Weibull(), fixed={"shape": 2}), sample)
    assert (sample_batch(held, None, n_draws=100, rng=rng).values["shape"] == 2).all()
