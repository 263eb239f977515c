"""Each structure's posterior, and some hard shapes of posterior, against quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from skcensor import (
    BurrIIIJoint,
    BurrXIIStepStress,
    LifetimeModel,
    LogLogisticMixture,
    MixtureModel,
    life_table,
)
from skcensor.bayes import BetaPrior, GammaPrior, LogNormalPrior, NormalPrior, UniformPrior
from skcensor.bayes._losses import get_loss
from skcensor.datasets import (
    load_cable_insulation,
    load_fiber_strength,
    load_poison_survival,
    load_solar_lighting,
)
from skcensor.quantities import Quantile
from tests.bayes.oracle import Grid, assert_evidence, assert_matches, assert_mean

FIVE = life_table(time=[1, 1.4, 1.9, 2.2, 3], removed=[0, 0, 0, 0, 25])


def log_likelihood(table, life):
    return sum(
        row.count * (life.logpdf(row.time) if row.event else life.logsf(row.time))
        for row in table.itertuples()
    )


def posterior_of(model, table, **options):
    return model.set_params(method="bayes", random_state=0, **options).fit(table).posterior_


def test_joint_posterior():
    table = load_fiber_strength(40).table
    prior = {"shape": GammaPrior(3, 1), "power": GammaPrior(2, 0.05)}

    def density(shape, *powers):
        return stats.gamma.logpdf(shape, 3) + sum(
            log_likelihood(table[table.group == group], stats.burr(shape, power))
            + stats.gamma.logpdf(power, 2, scale=20)
            for group, power in zip(["10mm", "20mm"], powers, strict=True)
        )

    box = {"shape": (1.5, 6), "power[10mm]": (6, 300, "log"), "power[20mm]": (3, 90, "log")}
    grid, posterior = Grid(density, box, 40), posterior_of(BurrIIIJoint(prior=prior), table)
    assert_matches(posterior, grid)
    assert_evidence(posterior, grid.log_evidence)


def test_step_stress_posterior_under_the_default_prior():
    table = load_solar_lighting().table

    def density(shape, power, acceleration):
        life, total = stats.burr12(shape, power), 0
        for row in table.itertuples():
            late = row.time > 5
            age = 5 + acceleration * (row.time - 5) if late else row.time
            term = life.logpdf(age) + late * np.log(acceleration) if row.event else life.logsf(age)
            total = total + row.count * term
        return total + stats.lognorm.logpdf(power, 5) - np.log(shape * acceleration)

    box = {"shape": (0.3, 15, "log"), "power": (0.015, 1, "log"), "acceleration": (2, 3e3, "log")}
    model = BurrXIIStepStress(5.0).fit(table)
    assert_matches(model.sample_posterior(random_state=0), Grid(density, box, 32))


def mixture_density(table, first, second, weight):
    labelled = [("I", first, weight), ("II", second, 1 - weight)]
    total = sum(
        log_likelihood(table[table.group == group], life)
        + table["count"][table.group == group].sum() * np.log(w)
        for group, life, w in labelled
    )
    for row in table[table.group.isna()].itertuples():
        terms = [w * (life.pdf if row.event else life.sf)(row.time) for _, life, w in labelled]
        total = total + row.count * np.log(sum(terms))
    return total


@pytest.mark.filterwarnings("ignore:.*scale of 1")
def test_the_mixture_analysis_of_bhavsar_and_patel():
    table = load_cable_insulation().table
    fit = LogLogisticMixture().fit(table)
    prior = {
        name: GammaPrior.from_moments(fit.params_[name], fit.std_errors_[name] ** 2)
        for name in ("shape[I]", "shape[II]")
    }

    def density(first, second, weight):
        return mixture_density(table, stats.fisk(first), stats.fisk(second), weight) + sum(
            stats.gamma.logpdf(x, p.shape, scale=1 / p.rate)
            for x, p in zip([first, second], prior.values(), strict=True)
        )

    grid = Grid(density, {"shape[I]": (0, 0.7), "shape[II]": (0, 0.7), "weight[I]": (0, 1)}, 40)
    posterior = fit.sample_posterior(
        prior={**prior, "weight[I]": UniformPrior(0, 1)}, sampler="importance", random_state=0
    )
    assert_evidence(posterior, grid.log_evidence)
    for name, x in grid.values.items():
        mean, inverse, square = grid.mean(x), grid.mean(1 / x), grid.mean(x**2)
        for loss, estimate, risk in [
            ("squared", mean, square - mean**2),
            ("k", np.sqrt(mean / inverse), 2 * (np.sqrt(mean * inverse) - 1)),
            ("precautionary", np.sqrt(square), 2 * (np.sqrt(square) - mean)),
        ]:
            row = posterior.estimate(loss, name).iloc[0]
            error = posterior._diagnostics.mcse(get_loss(loss)(estimate, posterior.draws[name]))
            assert row.estimate == pytest.approx(estimate, abs=4 * row.mcse)
            assert row.risk == pytest.approx(risk, abs=4 * error)


def test_unlabelled_components_are_ordered_under_an_uneven_prior():
    table = life_table([0.1, 0.2, 0.25, 0.5, 0.9, 1.5, 4, 7, 12]).assign(group=None)
    # It favours the longer life for the first component, which the order then calls the second.
    prior = {
        "scale[1]": LogNormalPrior(1, 1),
        "scale[2]": UniformPrior(0, 2),
        "weight[1]": BetaPrior(2, 4),
    }

    def density(first, second, weight):
        lives = stats.expon(scale=first), stats.expon(scale=second)
        priors = stats.lognorm.logpdf(first, 1, scale=np.e) + stats.beta.logpdf(weight, 2, 4)
        return mixture_density(table, *lives, weight) + priors - np.log(2)

    grid = Grid(density, {"a": (0.02, 400, "log"), "b": (1e-3, 2, "log"), "w": (0, 1)}, 70)
    a, b, w = grid.values.values()
    grid.values = {
        "scale[1]": np.minimum(a, b),
        "scale[2]": np.maximum(a, b),
        "weight[1]": np.where(a < b, w, 1 - w),
    }
    model = MixtureModel("exponential", n_components=2, prior=prior, loss="absolute")
    posterior = posterior_of(model, table.drop(columns="group"))
    assert_matches(posterior, grid)
    assert_evidence(posterior, grid.log_evidence, efficiency=0.1)


def test_unlabelled_mixture_has_a_default_prior_that_follows_the_unit_of_time():
    rng = np.random.default_rng(0)
    times = np.concatenate([rng.weibull(3, 30), 8 * rng.weibull(5, 50)])
    model = MixtureModel("weibull", n_components=2).fit(times)
    posterior = model.sample_posterior(random_state=0)
    medians = posterior.chains([Quantile(0.5, group=g) for g in model.groups_])
    assert np.less(*medians.values()).all()
    assert posterior.log_evidence is None
    # The components do not overlap, so the weight is as if they were labelled.
    assert_mean(posterior, posterior.draws["weight[1]"], 31 / 82, slack=0.003)
    scaled = model.fit(times * 1e9).sample_posterior(random_state=1)
    gap = scaled.summary()["mean"] / [1, 1, 1e9, 1e9, 1] - posterior.summary()["mean"]
    assert (gap.abs() < 4 * np.sqrt(2) * posterior.summary()["mcse"]).all()


@pytest.mark.parametrize("weight_prior", [None, BetaPrior(2, 1)])
def test_three_labelled_components_have_a_dirichlet_posterior(weight_prior):
    counts = np.array([3, 5, 8])
    frame = pd.DataFrame({"time": 1.0, "group": np.repeat(list("abc"), counts)})
    prior = {"weight": weight_prior} if weight_prior else {}
    posterior = posterior_of(MixtureModel("exponential", fixed={"scale": 1}, prior=prior), frame)
    alpha = np.array([2, 2, 1] if weight_prior else [1, 1, 1])
    for chains, mean in zip(posterior.chains("weight").values(), alpha + counts, strict=True):
        assert_mean(posterior, chains.ravel(), mean / (alpha + counts).sum())
    before, after = (
        special.gammaln(a).sum() - special.gammaln(a.sum()) for a in (alpha, alpha + counts)
    )
    assert_evidence(posterior, after - before - counts.sum())


@pytest.mark.parametrize("sampler", ["auto", "importance"])
def test_the_funnel_of_five_failures(sampler):
    def density(shape, scale):
        return log_likelihood(FIVE, stats.fisk(shape, scale=scale)) - np.log(shape * scale)

    grid = Grid(density, {"shape": (0.02, 12, "log"), "scale": (1, 1e30, "log")}, 700)
    model = LifetimeModel("loglogistic").fit(FIVE)
    posterior = model.sample_posterior(sampler=sampler, random_state=0)
    shape, scale = grid.values.values()
    assert_mean(posterior, posterior.draws["shape"], grid.mean(shape))
    assert_mean(posterior, posterior.draws["scale"] ** -0.1, grid.mean(scale**-0.1))
    assert posterior.summary("shape")["ess"].item() > 4000


def test_one_failure_makes_a_funnel_with_no_mode():
    prior = {"mu": NormalPrior(0, 3), "sigma": GammaPrior(0.8, 0.5)}
    model = LifetimeModel("lognormal", prior=prior, random_state=0)
    posterior = model.fit([2.0]).posterior_

    def density(sigma):
        # With mu integrated out, the log of the one time is normal.
        life = stats.lognorm(np.hypot(3, sigma))
        return life.logpdf(2.0) + stats.gamma.logpdf(sigma, 0.8, scale=2)

    grid = Grid(density, {"sigma": (1e-12, 60, "log")}, 2000)
    assert_matches(posterior, grid)
    assert_evidence(posterior, grid.log_evidence)


def test_the_bent_ridge_of_a_burr_with_a_free_scale():
    table = load_poison_survival().table
    prior = {"shape": LogNormalPrior(1, 2), "scale": LogNormalPrior(0, 2)}

    def density(shape, power, scale):
        # SciPy's burr12 overflows on the ridge toward the Pareto limit.
        total = 0
        for row in table.itertuples():
            z = shape * np.log(row.time / scale)
            term = np.log(shape * power / row.time) + z - (power + 1) * np.logaddexp(0, z)
            total = total + row.count * term
        priors = stats.lognorm.logpdf(shape, 2, scale=np.e) + stats.lognorm.logpdf(scale, 2)
        return total + priors + stats.lognorm.logpdf(power, 5)

    box = {"shape": (1, 3e3, "log"), "power": (1e-4, 8e3, "log"), "scale": (0.1, 40, "log")}
    grid = Grid(density, box, 110)
    posterior = (
        LifetimeModel("burr12").fit(table).sample_posterior(20_000, prior=prior, random_state=0)
    )
    assert_matches(posterior, grid)
    assert_evidence(posterior, grid.log_evidence)


@pytest.mark.parametrize("sampler", ["auto", "importance", "metropolis"])
def test_a_posterior_at_the_edge_of_a_bounded_prior(sampler):
    prior = {"shape": UniformPrior(0.2, 0.8), "scale": NormalPrior(1, 4)}

    def density(shape, scale):
        priors = stats.truncnorm.logpdf(scale, -0.25, np.inf, 1, 4) - np.log(0.6)
        return log_likelihood(FIVE, stats.weibull_min(shape, scale=scale)) + priors

    grid = Grid(density, {"shape": (0.2, 0.8), "scale": (0, 30)}, 300)
    model = LifetimeModel("weibull").fit(FIVE)
    posterior = model.sample_posterior(prior=prior, sampler=sampler, n_chains=20, random_state=0)
    assert_matches(posterior, grid)
    assert_evidence(posterior, grid.log_evidence)
    assert 0.79 < posterior.interval("shape", kind="hpd")["upper"].item() <= 0.8
