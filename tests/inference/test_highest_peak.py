"""A fit stands on the highest peak, and its intervals reach the others."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, MixtureModel, life_table
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.families import BurrIII, BurrXII, from_scipy
from skcensor.inference._fit import fit_batch
from skcensor.likelihoods._internal import Likelihood, Sample
from skcensor.quantities import Quantile
from skcensor.schemes import TypeI
from skcensor.table._internal import Rows
from tests.likelihoods.trees import populations


def burr_times(seed, size=15):
    return np.sort(stats.burr12.rvs(3, 0.6, scale=10, size=size, random_state=seed))


def pareto_log_likelihood(x):
    index = len(x) / np.log(x / x[0]).sum()
    return stats.pareto.logpdf(x, index, scale=x[0]).sum()


@pytest.mark.parametrize(("family", "sign"), [(BurrXII(), 1), (BurrIII(), -1)])
@pytest.mark.parametrize("from_truth", [False, True])
def test_no_burr_estimate_lies_below_the_limit_with_an_end_point(family, sign, from_truth):
    x = np.array([burr_times(seed) for seed in range(60)])
    # Under Burr III the reciprocals have the same likelihood, but for the Jacobian.
    limits = [pareto_log_likelihood(row) + (1 - sign) * np.log(row).sum() for row in x]
    rows = Rows(np.sort(x**sign), np.ones_like(x), np.zeros_like(x))
    start = np.log([3, 0.6, 10.0**sign]) if from_truth else None
    fit = fit_batch(Likelihood(populations(family), Sample.of(rows)), start)
    assert 20 < fit.ok.sum() < 50
    assert (fit.value > np.array(limits) - 1e-4).all()


def test_a_local_maximum_below_a_limit_is_named_and_refused():
    with pytest.raises(EstimationError, match=r"toward the Pareto.*local maximum at shape"):
        LifetimeModel("burr12").fit(burr_times(7))


@pytest.mark.parametrize(
    ("family", "sign", "scheme"),
    [
        ("generalized-gamma", 1, None),
        ("generalized-gamma", -1, None),
        ("limited-burr12", 1, TypeI(1e4, 60)),
        (from_scipy(stats.burr12), 1, None),
    ],
)
def test_families_with_the_burrs_limits_search_them_too(family, sign, scheme):
    with pytest.raises(EstimationError, match="There is a local maximum"):
        LifetimeModel(family).fit(burr_times(7) ** sign, scheme)


def test_a_generalised_gammas_profile_reaches_a_limit_beyond_a_valley():
    x = burr_times(18)
    model = LifetimeModel("generalized-gamma").fit(x)
    assert 0 < model.log_likelihood_ - pareto_log_likelihood(x) < 1.92
    assert model.conf_int("shape", method="profile")["lower"].item() == -np.inf


def test_a_profile_reaches_a_limit_beyond_a_valley():
    x = burr_times(18)
    model = LifetimeModel("burr12").fit(x)
    fall = model.log_likelihood_ - pareto_log_likelihood(x)
    assert 0 < fall < 1.92
    limits = model.conf_int(["shape", "power", "scale", Quantile(0.1)], method="profile")
    assert (limits.loc["shape", "upper"], limits.loc["power", "lower"]) == (np.inf, 0)
    assert 0 < limits.loc["scale", "lower"] < x[0]
    assert np.isfinite(limits.loc["quantile(0.1)", "upper"])


def test_each_group_of_a_joint_test_finds_its_own_peak():
    times = {"A": burr_times(7), "B": burr_times(18)}
    table = life_table(time=np.concatenate([*times.values()]), group=np.repeat([*times], 15))
    with pytest.raises(EstimationError, match=r"In group 'A'.*Pareto"):
        JointModel("burr12").fit(table)


@pytest.mark.parametrize(("name", "value"), [("weight", 0.3), ("shape", 1.0)])
def test_a_mixture_does_not_depend_on_which_component_is_held(name, value):
    rng = np.random.default_rng(0)
    x = np.r_[rng.weibull(4, 70), 20 * rng.exponential(size=30)]
    truth = np.log(0.7 * stats.weibull_min.pdf(x, 4) + 0.3 * stats.expon.pdf(x, scale=20)).sum()
    first, second = (
        MixtureModel("weibull", n_components=2, fixed={f"{name}[{j}]": value}).fit(x)
        for j in (1, 2)
    )
    assert first.log_likelihood_ == pytest.approx(second.log_likelihood_)
    assert first.log_likelihood_ > truth
    assert first.params_["scale[1]"] == pytest.approx(second.params_["scale[2]"], rel=1e-5)


def test_the_free_components_of_a_mixture_are_in_order_beside_a_held_one():
    rng = np.random.default_rng(0)
    x = np.r_[rng.weibull(6, 40), 5 * rng.weibull(3, 40), 30 * rng.weibull(6, 40)]
    model = MixtureModel("weibull", n_components=3, fixed={"scale[1]": 5.0}).fit(x)
    np.testing.assert_allclose(model.params_[["scale[2]", "scale[3]"]], [1, 30], rtol=0.1)


def test_two_peaks_of_like_height_are_warned_about_and_spanned():
    cluster = stats.norm.ppf((np.arange(20) + 0.5) / 20)
    x = pd.Series(np.exp(np.r_[cluster - 8, cluster, cluster + 8.1] / 4))
    with pytest.warns(FitWarning, match="second peak"):
        model = MixtureModel("lognormal", n_components=2).fit(x)
    lower, upper = model.conf_int("weight[1]", method="profile").iloc[0, 1:3]
    assert lower < 1 / 3 < 2 / 3 < upper
