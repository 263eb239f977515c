"""Questions about units of some age, and about two groups, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

from skcensor import JointModel, LifetimeModel, MixtureModel, StepStressModel, datasets
from skcensor.exceptions import DataError
from skcensor.quantities import Mean, Quantile, StressStrength, Survival

TIMES = [1, 2, 3.5, 4, 7, 19]


def held(family, **values):
    return LifetimeModel(family, fixed=values).fit(TIMES)


@pytest.mark.parametrize(
    ("model", "law"),
    [
        (held("weibull", shape=0.6, scale=5), stats.weibull_min(0.6, scale=5)),
        (held("weibull", shape=9, scale=2), stats.weibull_min(9, scale=2)),
        (held("lognormal", mu=1, sigma=1.5), stats.lognorm(1.5, scale=np.e)),
        (held("gamma", shape=3, scale=2), stats.gamma(3, scale=2)),
        (held("logistic", loc=2, scale=3), stats.logistic(2, 3)),
    ],
)
def test_life_beyond_an_age_matches_scipy(model, law):
    age, t = 3.0, np.array([0, 3, 3.1, 5])
    expected = np.minimum(np.exp(law.logsf(t) - law.logsf(age)), 1)
    np.testing.assert_allclose(model.predict_survival(t, given=age), expected, rtol=1e-10)
    assert model.predict_quantile(0.3, given=age) == pytest.approx(law.isf(0.7 * law.sf(age)))
    area = integrate.quad(lambda t: np.exp(law.logsf(t) - law.logsf(age)), age, np.inf)[0]
    assert model.predict_mean(given=age) == pytest.approx(area, rel=1e-7)


@pytest.mark.parametrize("power", [0.7, 1.0, 1.02, 1.5, 4.0])
def test_a_heavy_tail_keeps_its_remaining_life(power):
    # With a shape of 1, Burr XII is Lomax's distribution.
    model, ages = held("burr12", shape=1, power=power, scale=2), np.array([0, 5, 1e6])
    expected = (2 + ages) / (power - 1) if power > 1 else np.full(3, np.inf)
    np.testing.assert_allclose(model.predict_mean(given=ages), expected, rtol=1e-6)


def test_remaining_life_across_a_change_of_stress_and_a_mixtures_gap():
    fixed = {"scale": 4.0, "acceleration": 5.0}
    steps = StepStressModel("exponential", 3, fixed=fixed).fit(TIMES)
    lasts = np.exp(-2 / 4)
    expected = [4 * (1 - lasts) + 0.8 * lasts, 0.8]
    np.testing.assert_allclose(steps.predict_mean(given=[1, 6], under="test"), expected)

    fixed = {"scale[1]": 1.0, "scale[2]": 1e4, "weight[1]": 0.9}
    mixture = MixtureModel("exponential", fixed=fixed).fit(TIMES)
    shares = np.array([0.9, 0.1]) * np.exp(-2 / np.array([1, 1e4]))
    assert mixture.predict_mean(given=2) == pytest.approx(shares @ [1, 1e4] / shares.sum())


@pytest.mark.parametrize("method", ["conditional", "profile", "wald-log", "credible"])
def test_an_exponential_unit_forgets_its_age(method):
    model = LifetimeModel("exponential", random_state=0).fit(TIMES)
    aged = [Survival(7, given=5), Quantile(0.1, given=5), Mean(given=5)]
    old, new = (
        model.conf_int(q, method=method).drop(columns="method")
        for q in (aged, [Survival(2), Quantile(0.1), Mean()])
    )
    assert list(old.index) == [
        "survival(7) given 5",
        "quantile(0.1) given 5",
        "mean remaining given 5",
    ]
    np.testing.assert_allclose(old.to_numpy() - [[0], [5], [0]], new, rtol=2e-4)


def test_ages_pair_off_with_times_and_bad_ones_are_named():
    model = held("exponential", scale=2)
    np.testing.assert_allclose(model.predict_survival([3, 9], given=[1, 7]), np.exp(-1))
    for ask, words in [
        (lambda: model.predict_mean(given=-1), "given holds -1"),
        (lambda: model.conf_int(Survival(1, given=np.nan)), "given holds nan"),
        (lambda: model.predict_survival([1, 2], given=[1, 2, 3]), "3 ages for 2"),
        (lambda: held("weibull", shape=2, scale=5).predict_mean(given=1e200), "no unit reaches"),
    ]:
        with pytest.raises(DataError, match=words):
            ask()


def test_stress_strength_of_the_fibres():
    fibres = datasets.load_fiber_strength().times
    asked = StressStrength(strength="10mm", stress="20mm")
    found = JointModel("weibull").fit(fibres).conf_int(asked, method="wald")
    assert found.loc["P(10mm > 20mm)", "estimate"] == pytest.approx(0.757571, rel=1e-5)

    model = JointModel("lognormal").fit(fibres)
    mu, sigma = (model.params_[[f"{k}[10mm]", f"{k}[20mm]"]].to_numpy() for k in ("mu", "sigma"))
    expected = stats.norm.cdf((mu[0] - mu[1]) / np.hypot(*sigma))
    assert model.conf_int(asked, method="wald")["estimate"].item() == pytest.approx(expected, 1e-9)


@pytest.mark.parametrize("method", ["profile", "wald-log", "bootstrap-t", "credible"])
def test_exponential_stress_strength_is_a_ratio_of_scales(method):
    model = JointModel("exponential", random_state=0).fit(datasets.load_fiber_strength().times)
    asked = [StressStrength("10mm", "20mm"), Mean("10mm") / Mean("20mm")]
    chance, odds = model.conf_int(asked, method=method, n_resamples=199).iloc[:, :3].to_numpy()
    np.testing.assert_allclose(chance, odds / (1 + odds), rtol=1e-5)


def test_stress_strength_needs_two_groups():
    joint = JointModel("weibull").fit(datasets.load_fiber_strength().times)
    for model, groups, words in [
        (joint, ("10mm", "10mm"), "both strength and stress"),
        (joint, ("10mm", "5mm"), "Unknown group '5mm'"),
        (held("exponential"), ("A", "B"), "JointModel"),
    ]:
        with pytest.raises(DataError, match=words):
            model.conf_int(StressStrength(*groups))
