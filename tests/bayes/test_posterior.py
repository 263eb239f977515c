import json
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import LifetimeModel, MixtureModel, StepStressModel, life_table, to_units
from skcensor.bayes import Linex, Posterior
from skcensor.bayes._diagnostics import Diagnostics
from skcensor.datasets import (
    load_cable_insulation,
    load_carbon_fibers_adaptive,
    load_solar_lighting,
)
from skcensor.exceptions import PosteriorWarning
from skcensor.quantities import Function, Mean, Quantile, Survival

MODEL = LifetimeModel("loglogistic-mu-sigma").fit(load_carbon_fibers_adaptive().table)
CABLES = load_cable_insulation().table


@pytest.fixture(scope="module", params=["auto", "importance"])
def posterior(request):
    return MODEL.sample_posterior(4000, sampler=request.param, random_state=0)


def test_quantities_are_functions_of_the_draws(posterior):
    mu, sigma = posterior.draws.T.to_numpy()
    life = stats.fisk(np.pi / np.sqrt(3) / sigma, scale=np.exp(mu))
    summary = posterior.summary([Survival([1, 2]), Quantile(0.1)])
    assert list(summary) == ["mean", "sd", "ess", "r_hat", "mcse"]
    assert list(summary.index) == ["survival(1)", "survival(2)", "quantile(0.1)"]
    exact = np.average([life.sf(1), life.sf(2), life.ppf(0.1)], 1, posterior.weights)
    np.testing.assert_allclose(summary["mean"], exact)
    assert summary["r_hat"].isna().all() == (posterior.weights is not None)


def test_a_loss_for_positive_quantities_refuses_mu(posterior):
    assert posterior.draws["mu"].min() > 0
    with pytest.raises(ValueError, match="mu can be negative"):
        posterior.estimate("k")
    with pytest.raises(ValueError, match="shifted can be negative"):
        posterior.estimate("k", Function(lambda mu: mu - 1, "shifted"))
    same = posterior.estimate("k", ["sigma", Function(lambda sigma: sigma, "same")])
    np.testing.assert_array_equal(*same.to_numpy())


def test_reported_error_is_the_spread_over_seeds():
    runs = pd.concat(MODEL.sample_posterior(1000, random_state=s).estimate() for s in range(100))
    by_name = runs.groupby(level=0)
    # The spread of 100 estimates is known to 7%.
    np.testing.assert_allclose(by_name["mcse"].mean(), by_name["estimate"].std(), rtol=4 * 0.07)


def test_an_expectation_ruled_by_its_tail_is_warned_about():
    table = life_table(time=[1, 1.4, 1.9, 2.2, 3], removed=[0, 0, 0, 0, 25])
    posterior = LifetimeModel().fit(table).sample_posterior(random_state=0)
    with pytest.warns(PosteriorWarning, match="mean of scale is ruled"):
        posterior.summary()
    with pytest.warns(PosteriorWarning, match=r"shape under the linex\(-9\) loss"):
        posterior.estimate(Linex(-9), "shape")
    with pytest.warns(PosteriorWarning, match="mean of mean"):
        assert posterior.estimate(quantities=Mean())["estimate"].item() == np.inf
    assert np.isfinite(posterior.estimate(quantities=["shape", Survival([1e-3, 1e3])])).all(
        axis=None
    )


@pytest.mark.parametrize("seed", range(10))
def test_one_giant_draw_does_not_hide_the_tail(seed):
    """With three failures log scale has tails like a t, so the mean of scale does not exist."""
    table = life_table(time=[1, 1.4, 1.9], removed=[0, 0, 25])
    with pytest.warns(PosteriorWarning, match="mean of scale is ruled"):
        LifetimeModel().fit(table).sample_posterior(random_state=seed).estimate(quantities="scale")


@pytest.mark.parametrize("index", [0.3, 1.0])
def test_tail_index_is_that_of_a_pareto(index):
    x = stats.genpareto.rvs(index, size=10_000, random_state=0)
    # It is fitted to 300 draws, with an error of (1 + index) / sqrt(300).
    assert Diagnostics(4, None).tail_index(x) == pytest.approx(index, abs=4 * (1 + index) / 17)
    assert Diagnostics(4, None).is_ruled_by_tail(np.repeat(x, 3)) == (index > 0.7)


def test_diagnostics_see_chains_that_disagree_at_any_scale():
    x = np.random.default_rng(0).normal(np.repeat([0, 0, 0, 3], 500))
    checks = Diagnostics(4, None)
    assert checks.r_hat(x) > 1.3
    assert checks.mcse(x * 1e-30) * 1e30 == pytest.approx(checks.mcse(x))


def test_unreliable_limits_and_undefined_quantities_are_warned_about(posterior):
    with pytest.warns(PosteriorWarning, match="Raise n_draws"):
        posterior.interval(level=0.99999)
    with pytest.warns(PosteriorWarning, match="root is undefined"):
        limits = posterior.interval(Function(lambda mu: np.sqrt(mu - 0.9), "root"))
    assert limits.isna().all(axis=None)


def test_what_a_user_gets_is_a_copy(posterior):
    before = posterior.summary()
    draws = posterior.draws
    draws.iloc[:] = 0
    posterior.chains()["mu"][:] = 0
    pd.testing.assert_frame_equal(posterior.summary(), before)


@pytest.mark.parametrize("sampler", ["auto", "importance"])
def test_state_and_pickle_round_trip_exactly(sampler):
    model = MixtureModel(fixed={"shape[I]": 12}).fit(CABLES)
    posterior = model.sample_posterior(1000, sampler=sampler, random_state=0)
    state = json.loads(json.dumps(posterior._state(), allow_nan=False))
    for copy in (
        Posterior._from_state(posterior._structure, state),
        pickle.loads(pickle.dumps(posterior)),
    ):
        assert copy.summary(["weight", Survival(50)]).equals(
            posterior.summary(["weight", Survival(50)])
        )
    state["values"]["weight[I]"][0] = 2.0
    with pytest.raises(ValueError, match="do not fit"):
        Posterior._from_state(posterior._structure, state)


def test_to_arviz(posterior):
    pytest.importorskip("arviz_base")
    mu = posterior.to_arviz().posterior["mu"]
    assert mu.shape == (posterior.n_chains, 4000 // posterior.n_chains)
    row = posterior.summary("mu").iloc[0]
    assert float(mu.mean()) == pytest.approx(row["mean"], abs=4 * row["mcse"])


def test_to_arviz_names_what_is_missing(posterior, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz_base", None)
    with pytest.raises(ImportError, match="pip install arviz-base"):
        posterior.to_arviz()


def test_score_is_the_closed_form_predictive_density():
    prior = {"scale": stats.invgamma(5, scale=10)}
    model = LifetimeModel("exponential", prior=prior, n_draws=40_000, random_state=0).fit([1, 2, 4])
    life = stats.lomax(8, scale=17)
    held_out = life_table(time=[1, 2, 3], event=[1, 0, 1], lower=[None, None, 1], count=[1, 4, 2])
    exact = (life.logpdf(1) + 4 * life.logsf(2) + 2 * np.log(life.sf(1) - life.sf(3))) / 7
    # Each unit's likelihood varies by under 40% over the draws, of which 30,000 are effective.
    assert model.score(held_out) == pytest.approx(exact, abs=4 * 0.4 / np.sqrt(30_000))
    assert model.score(to_units(held_out)) == pytest.approx(model.score(held_out))


@pytest.mark.parametrize(
    ("model", "table"),
    [
        (MixtureModel(), CABLES.assign(entry=np.where(np.arange(len(CABLES)) % 3, 0, 30.0))),
        (StepStressModel("weibull", 5.0), load_solar_lighting().table),
    ],
)
def test_a_posterior_at_one_point_scores_as_the_likelihood(model, table):
    fitted = model.fit(table)._state()
    values = {name: np.full(8, value) for name, value in fitted.values.items()}
    point = Posterior(fitted.structure, values, Diagnostics(1, None), "independence", None)
    assert point._log_predictive(fitted.likelihood.sample) == pytest.approx(model.log_likelihood_)
