"""Families whose range ends at a parameter, against the closed forms of their estimates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skcensor import CompetingRisksModel, JointModel, LifetimeModel, life_table, load, save
from skcensor.bayes import UniformPrior
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.families import Family, Pareto, check_family, from_scipy
from skcensor.schemes import ProgressiveTypeII

TIMES = np.sort(2 * (1 + np.random.default_rng(0).pareto(10, 12)))
REMOVALS = np.array([3, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 4])
SCHEME, TOTAL = ProgressiveTypeII(REMOVALS), (1 + REMOVALS) @ np.log(TIMES / TIMES[0])


class MyPareto(Family):
    parameters, support = ("alpha", "k"), ("k", np.inf)

    def logpdf(self, t, alpha, k):
        return np.log(alpha / k) - (alpha + 1) * np.log(t / k)

    def logsf(self, t, alpha, k):
        return alpha * np.log(k / t)


class PowerFunction(Family):
    parameters, support = ("shape", "scale"), (0, "scale")

    def pdf(self, t, shape, scale):
        return shape * t ** (shape - 1) / scale**shape

    def cdf(self, t, shape, scale):
        return (t / scale) ** shape


@pytest.mark.parametrize("unit", [1, 1e-4, 1e6])
@pytest.mark.parametrize("family", ["pareto", MyPareto(), from_scipy(stats.pareto)], ids=str)
def test_the_pareto_has_its_maximum_at_the_first_failure(family, unit):
    model = LifetimeModel(family).fit(TIMES * unit, SCHEME)
    shape, scale = 12 / TOTAL, TIMES[0] * unit
    assert_allclose(model.params_, [shape, scale], rtol=1e-6)
    assert_allclose(model.predict_survival([scale / 2, 2 * scale]), [1, 2**-shape], rtol=1e-5)
    assert model.predict_mean() == pytest.approx(scale * shape / (shape - 1), rel=1e-5)


@pytest.mark.parametrize("family", [PowerFunction(), from_scipy(stats.powerlaw)], ids=str)
def test_an_upper_end_is_at_the_last_failure_unless_a_unit_survives_it(family):
    model = LifetimeModel(family).fit(TIMES)
    assert_allclose(model.params_, [12 / np.log(TIMES[-1] / TIMES).sum(), TIMES[-1]], rtol=1e-6)

    def loss(x):
        life = stats.powerlaw(x[0], scale=x[1])
        return -life.logpdf(TIMES).sum() - 5 * life.logsf(TIMES[-1])

    best = optimize.minimize(loss, [1, 2 * TIMES[-1]], method="Nelder-Mead", tol=1e-9).x
    assert_allclose(model.fit(TIMES, ProgressiveTypeII("0*11, 5")).params_, best, rtol=1e-5)


def test_the_default_limits_are_the_exact_ones():
    # 2 shape TOTAL is chi-squared, and 22 log(first / scale) / (TOTAL / 11) is F(2, 22).
    model = LifetimeModel("pareto").fit(TIMES, SCHEME)
    limits = model.conf_int(level=0.9, n_resamples=4000)[["lower", "upper"]]
    # A limit's tail has a Monte Carlo error of 0.0035.
    tails = stats.chi2.cdf(2 * limits.loc["shape"] * TOTAL, 22)
    assert_allclose(tails, [0.05, 0.95], atol=0.014)
    tails = stats.f.sf(22 * np.log(TIMES[0] / limits.loc["scale"]) / (TOTAL / 11), 2, 22)
    assert tails[0] == pytest.approx(0.05, abs=0.014)
    assert tails[1] > 0.95 - 0.014
    with pytest.warns(FitWarning, match="cannot be trusted"):
        model.conf_int(method="wald")


def test_the_posterior_is_the_gamma_of_the_closed_form():
    posterior = LifetimeModel("pareto").fit(TIMES, SCHEME).sample_posterior(random_state=0)
    assert posterior.draws["scale"].max() < TIMES[0]
    mean, error = posterior.summary().loc["shape", ["mean", "mcse"]]
    assert mean == pytest.approx(11 / TOTAL, abs=4 * error)
    with pytest.raises(EstimationError, match="a unit lived to"):
        LifetimeModel(PowerFunction(), prior={"scale": UniformPrior(0, 2)}).fit(TIMES)


def test_groups_causes_and_saving(tmp_path):
    frame = pd.DataFrame({"time": TIMES, "group": list("ab") * 6})
    model = JointModel("pareto", shared="shape").fit(frame)
    assert_allclose(
        model.params_, [12 / np.log(TIMES / np.tile(TIMES[:2], 6)).sum(), *TIMES[:2]], 1e-6
    )
    save(model, tmp_path / "model.json")
    pd.testing.assert_series_equal(load(tmp_path / "model.json").params_, model.params_)
    table = life_table(frame.rename(columns={"group": "cause"}), cause="cause")
    values = CompetingRisksModel("pareto").fit(table).params_
    assert values["shape[b]"] == pytest.approx(6 / np.log(TIMES[1:] / TIMES[1]).sum(), rel=1e-6)


def test_the_checks_of_a_family_know_its_ends():
    for family in (Pareto(), MyPareto(), PowerFunction()):
        check_family(family)
    wrong = type("Wrong", (MyPareto,), {"support": ("scale", np.inf)})
    with pytest.raises(ValueError, match="one of its positive parameters: alpha, k"):
        LifetimeModel(wrong()).fit(TIMES)
