"""Expectations that are infinite are told from those that are not, whatever the seed."""

import numpy as np
import pytest
from scipy import special, stats

from skcensor import LifetimeModel
from skcensor.bayes import GammaPrior, GeneralEntropy, Linex, UniformPrior
from skcensor.exceptions import PosteriorWarning
from skcensor.quantities import Function, Hazard, Mean
from skcensor.schemes import Complete
from skcensor.study import monte_carlo

TWENTY = np.random.default_rng(0).exponential(1, 20)
TWELVE = 100 * np.random.default_rng(2).weibull(2, 12)


def exponential_posterior(times, prior=None, seed=0):
    model = LifetimeModel("exponential").fit(times)
    return model.sample_posterior(2000, prior=prior, sampler="importance", random_state=seed)


@pytest.mark.parametrize("seed", range(3))
def test_linex_of_an_inverse_gamma_exists_on_one_side_only(seed):
    posterior = exponential_posterior(TWENTY, seed=seed)
    with pytest.warns(PosteriorWarning, match="large values of scale, and does not exist"):
        posterior.estimate(Linex(-1))
    z = 2 * np.sqrt(TWENTY.sum())
    exact = -np.log(2 * (z / 2) ** 20 * special.kv(20, z) / special.gamma(20))
    row = posterior.estimate(Linex(1)).iloc[0]
    assert row.estimate == pytest.approx(exact, abs=4 * row.mcse)


def test_linex_exists_where_the_priors_rate_exceeds_its_asymmetry():
    exponential_posterior(TWENTY, {"scale": GammaPrior(2, 1.5)}).estimate(Linex(-1))
    with pytest.warns(PosteriorWarning, match="does not exist"):
        exponential_posterior(TWENTY, {"scale": GammaPrior(2, 0.7)}).estimate(Linex(-1))


def test_linex_of_a_rate_exists_below_the_total_time_on_test():
    posterior, rate = exponential_posterior(TWENTY), Hazard(1)
    posterior.estimate(Linex(-0.1 * TWENTY.sum()), rate)
    with pytest.warns(PosteriorWarning, match="small values of scale, and does not exist"):
        posterior.estimate(Linex(-1.1 * TWENTY.sum()), rate)


@pytest.mark.parametrize(
    ("loss", "order"), [("squared", 1), ("degroot", 2), (GeneralEntropy(-5), 5)]
)
def test_a_moment_of_an_inverse_gamma_needs_more_failures_than_its_order(loss, order):
    with pytest.warns(PosteriorWarning, match="does not exist"):
        exponential_posterior(TWENTY[:order]).estimate(loss)
    exponential_posterior(np.tile(TWENTY, 2)).estimate(loss)


def test_a_mean_that_exists_but_lies_beyond_the_draws_is_not_called_infinite():
    posterior = exponential_posterior(TWENTY, {"scale": stats.uniform(0, 200)})
    with pytest.warns(PosteriorWarning, match="the draws do not reach that far"):
        posterior.estimate("squared", Function(lambda scale: scale**30, "power"))


@pytest.mark.filterwarnings("ignore::skcensor.exceptions.PosteriorWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_mean_life_that_is_infinite_with_some_chance_has_an_infinite_mean(seed):
    model = LifetimeModel("loglogistic", method="bayes", n_draws=1000, random_state=seed)
    assert model.fit(TWELVE).predict_mean() == np.inf
    with pytest.warns(PosteriorWarning, match="mean of mean is ruled.*does not exist"):
        assert model.posterior_.estimate(quantities=Mean())["estimate"].item() == np.inf


def test_a_prior_that_rules_out_the_tail_gives_a_mean_life():
    prior = {"shape": UniformPrior(1.5, 10), "scale": GammaPrior(2, 0.02)}
    model = LifetimeModel("loglogistic", prior=prior, n_draws=2000, random_state=0).fit(TWELVE)
    shape, scale = model.posterior_.draws.to_numpy().T
    assert model.predict_mean() == pytest.approx(stats.fisk.mean(shape, scale=scale).mean())


def test_predictions_that_do_not_exist_are_warned_about():
    model = LifetimeModel("weibull", method="bayes", n_draws=1000, random_state=0).fit(TWELVE)
    with pytest.warns(PosteriorWarning, match="mean life is ruled.*does not exist"):
        model.predict_mean()
    # The likelihood falls as exp(-c shape), and the hazard grows as (t / scale)**shape.
    for predict in (model.predict_hazard, model.predict_cumulative_hazard):
        assert np.isfinite(predict([50, 100])).all()
        with pytest.warns(PosteriorWarning, match="does not exist"):
            predict([100, 1e6])


def test_a_density_at_zero_is_infinite_if_the_shape_can_be_below_one():
    times = stats.weibull_min.ppf((np.arange(25) + 0.5) / 25, 2.2)
    model = LifetimeModel("weibull", method="bayes", n_draws=1000, random_state=0).fit(times)
    assert model.posterior_.draws["shape"].min() > 1
    with pytest.warns(PosteriorWarning, match="density is ruled.*does not exist"):
        model.predict_density([0, 1])


def test_one_posterior_gives_a_table_under_several_losses():
    posterior = (
        LifetimeModel("lognormal").fit(np.tile(TWENTY, 5)).sample_posterior(1000, random_state=0)
    )
    table = posterior.estimate(["squared", "k", GeneralEntropy(2)])
    assert table.index.names == ["quantity", "loss"]
    assert list(table.loc["sigma"].index) == ["squared", "k", "entropy(2)"]
    assert table.loc[("mu", "k")].isna().all()
    sigma = posterior.draws["sigma"]
    product = sigma.mean() * (1 / sigma).mean()
    exact = [np.sqrt(product) / (1 / sigma).mean(), 2 * (np.sqrt(product) - 1)]
    np.testing.assert_allclose(table.loc[("sigma", "k"), ["estimate", "risk"]], exact)


def test_a_study_names_the_estimates_that_do_not_exist():
    model = LifetimeModel("exponential", method="bayes", n_draws=500)
    losses = [Linex(1), Linex(-1), "squared"]
    with pytest.warns(
        PosteriorWarning, match=r"sample, the [^;]* linex\(-1\) loss does not exist\."
    ):
        monte_carlo(
            model, {"scale": 1}, Complete(20), losses=losses, n_replicates=5, random_state=0
        )


def test_the_warning_points_at_the_users_line():
    with pytest.warns(PosteriorWarning) as caught:
        exponential_posterior(TWENTY).estimate(Linex(-1))
    assert caught[0].filename == __file__
