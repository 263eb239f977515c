import json
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from skcensor import LifetimeModel, life_table
from skcensor.bayes import GammaPrior, GeneralEntropy, Linex, LogisticPrior, Metropolis
from skcensor.bayes._losses import get_loss
from skcensor.datasets import load_carbon_fibers_adaptive, load_fly_ash_bricks
from skcensor.quantities import Survival
from skcensor.schemes import TypeI
from tests.bayes.oracle import assert_evidence, assert_mean

REFERENCES = json.loads((Path(__file__).parents[1] / "data/reference_values.json").read_text())
CARBON = load_carbon_fibers_adaptive(1.60).table
BRICKS = life_table(time=np.sort(load_fly_ash_bricks().times)[:30], removed=[0] * 29 + [20])
CASES = [
    (CARBON, None),
    (CARBON, {"mu": LogisticPrior(0, 1), "sigma": GammaPrior(1, 1)}),
    (BRICKS, {"shape": GammaPrior(2, 0.5)}),
]
LOSSES = {loss.name: loss for x in (2, -2) for loss in (Linex(x), GeneralEntropy(x))}
SAMPLERS = ["auto", "independence", "importance", pytest.param(Metropolis(200), id="metropolis")]


# Under 1/sigma the LINEX expectations do not strictly exist, and the tail check may say so.
@pytest.mark.filterwarnings("ignore:.*under the linex")
@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("case", range(3))
def test_every_sampler_matches_quadrature(case, sampler):
    reference, (table, prior) = REFERENCES["posteriors"][case], CASES[case]
    model = LifetimeModel(reference["family"]).fit(table)
    posterior = model.sample_posterior(
        20_000, prior=prior, sampler=sampler, n_chains=40, random_state=0
    )
    if "log_evidence" in reference:
        assert_evidence(posterior, reference["log_evidence"], efficiency=0.8, slack=1e-4)
    else:
        assert posterior.log_evidence is None
    for name, x in posterior.draws.items():
        exact, x = reference[name], x.to_numpy()
        for key, value in exact["estimate"].items():
            loss = get_loss(LOSSES.get(key, key))
            row = posterior.estimate(loss, name).iloc[0]
            assert row.estimate == pytest.approx(value, abs=4 * row.mcse), (name, key)
            if key in exact["risk"]:
                error = posterior._diagnostics.mcse(loss(row.estimate, x))
                assert row.risk == pytest.approx(exact["risk"][key], abs=4 * error), (name, key)
        # A limit's error is that of the share below it, over the density there.
        density = stats.gaussian_kde(x, weights=posterior.weights)
        limits = posterior.interval(name).iloc[0]
        for limit, value in zip(limits, exact["equal_tail_95"], strict=True):
            error = posterior._diagnostics.mcse(1.0 * (x < value)) / density(value)[0]
            assert limit == pytest.approx(value, abs=4 * error)
        # The shortest interval's position converges slowly, but its length does so at that rate.
        low, high = exact["hpd_95"]
        error = posterior._diagnostics.mcse(1.0 * ((low < x) & (x < high))) / density(low)[0]
        lower, upper = posterior.interval(name, kind="hpd").iloc[0]
        assert upper - lower == pytest.approx(high - low, abs=4 * error)
        assert lower == pytest.approx(
            low, abs=4 * x.std() * posterior._diagnostics.ess(x) ** (-1 / 3)
        )


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("failures", [[], [0.4, 1.1, 1.7]])
def test_exponential_matches_its_conjugate_posterior(failures, sampler):
    shape, rate, scheme = 6.0, 9.0, TypeI(2.0, n_units=10)
    prior = {"scale": stats.invgamma(shape, scale=rate)}
    model = LifetimeModel("exponential", prior=prior, sampler=sampler, random_state=1)
    posterior = model.fit(failures, scheme).posterior_
    a, b = shape + len(failures), rate + sum(failures) + 2.0 * (10 - len(failures))
    scale = posterior.draws["scale"]
    assert model.params_["scale"] == pytest.approx(np.average(scale, weights=posterior.weights))
    assert_mean(posterior, scale, b / (a - 1))
    assert_mean(posterior, 1 / scale, a / b)
    for p in (0.025, 0.5, 0.975):
        assert_mean(posterior, scale < stats.invgamma.ppf(p, a, scale=b), p)
    row = posterior.estimate("squared", Survival(3)).iloc[0]
    assert row.estimate == pytest.approx((b / (b + 3)) ** a, abs=4 * row.mcse)
    assert model.predict_survival(3) == pytest.approx(row.estimate)
    normalisers = special.gammaln([a, shape]) - np.log([b, rate]) * [a, shape]
    assert_evidence(posterior, normalisers[0] - normalisers[1], efficiency=0.8)
