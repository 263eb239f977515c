"""Spacings, the bias correction and the two approximations."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skcensor import (
    JointModel,
    LifetimeModel,
    MixtureModel,
    RegressionModel,
    StepStressModel,
    datasets,
    life_table,
    load,
    save,
    to_units,
)
from skcensor.bayes import GammaPrior, GeneralEntropy, Linex, UniformPrior
from skcensor.bayes._losses import get_loss
from skcensor.exceptions import EstimationError, FitWarning, PosteriorWarning
from skcensor.families import Shifted
from skcensor.model_selection import LifeTestKFold
from skcensor.quantities import Hazard, Survival
from skcensor.schemes import Complete, TypeI, TypeII
from skcensor.study import monte_carlo
from tests.properties.written import PowerWeibull

METHODS = ["spacings", "bias-corrected", "lindley", "tierney-kadane"]
CARBON = datasets.load_carbon_fibers_adaptive(1.60)
FIVE = np.array([1.0, 2, 3, 5, 9])


def by_spacings(cdf, start, failures, withdrawals=()):
    """Maximise the criterion as it is defined."""
    times, ties = np.unique(failures, return_counts=True)

    def loss(x):
        rises = np.diff(cdf(times, *x), prepend=0)
        tails = 1 - cdf(np.r_[times[-1], withdrawals], *x)
        with np.errstate(all="ignore"):
            return np.nan_to_num(-ties @ np.log(rises / ties) - np.log(tails).sum(), nan=np.inf)

    options = {"xatol": 1e-8, "fatol": 1e-12, "maxfev": 5000}
    return optimize.minimize(loss, start, method="Nelder-Mead", options=options).x


@pytest.mark.parametrize(
    ("family", "table", "reference"),
    [
        ("weibull", datasets.load_carbon_fibers().table, [2.66491, 2.94744]),
        ("loglogistic", CARBON.table, [3.55108, 2.41006]),
    ],
)
def test_spacings_match_the_reference_with_ties_however_they_are_listed(family, table, reference):
    for rows in (table, to_units(table)):
        model = LifetimeModel(family, method="spacings").fit(rows)
        np.testing.assert_allclose(model.params_, reference, rtol=1e-4)


def test_spacings_on_the_whole_line_and_under_a_step():
    x = np.array([-2.0, -0.5, 0, 0.4, 1.5, 3])
    exact = by_spacings(stats.logistic.cdf, [0, 1], x)
    np.testing.assert_allclose(
        LifetimeModel("logistic", method="spacings").fit(x).params_, exact, 1e-5
    )
    units = to_units(datasets.load_solar_lighting().table)
    model = StepStressModel("exponential", 5.0, method="spacings").fit(units)

    def cdf(t, scale, factor):
        return -np.expm1(-(t + (factor - 1) * np.maximum(t - 5, 0)) / scale)

    exact = by_spacings(cdf, [8, 10], units["time"][units["event"]], units["time"][~units["event"]])
    np.testing.assert_allclose(model.params_, exact, rtol=1e-5)


@pytest.mark.parametrize("shape", [0.35, 0.7])
def test_spacings_estimate_a_threshold_where_the_likelihood_has_no_bound(shape):
    x = 100 + 50 * np.random.default_rng(0).weibull(shape, 30)
    with pytest.raises(EstimationError, match="method='spacings'"):
        LifetimeModel(Shifted("weibull")).fit(x)
    found = LifetimeModel(Shifted("weibull"), method="spacings").fit(x).params_.to_numpy()

    def cdf(t, k, scale, log_lead):
        return -np.expm1(-(((t - x.min() + np.exp(log_lead)) / scale) ** k))

    exact = by_spacings(cdf, [shape, 50, -3], x)
    np.testing.assert_allclose([*found[:2], np.log(x.min() - found[2])], exact, rtol=1e-3)


def test_a_study_of_a_threshold_profiles_the_spacings():
    model = LifetimeModel(Shifted("weibull"), method="spacings", fixed={"shape": 0.6})
    truth = {"scale": 50, "threshold": 100}
    study = monte_carlo(
        model, truth, Complete(30), intervals="auto", n_replicates=40, random_state=0
    )
    assert study.intervals["n_failed"].sum() == 0
    # At a true coverage of 0.9, fewer than 28 of 40 has a chance of 1 in 10,000.
    assert (study.intervals["coverage"] >= 0.7).all()


def test_the_correction_depends_on_how_the_test_stopped():
    model = LifetimeModel("exponential", method="bias-corrected")
    # Stopped at a failure, the estimate has no bias.
    assert model.fit(FIVE, TypeII(5, n_units=100)).params_["scale"] == pytest.approx(175)
    # Stopped at a time with few failures, it is about 1 / Poisson, which is too high by 1 / r.
    scale = model.fit(FIVE, TypeI(9.5, n_units=100)).params_["scale"]
    assert np.log(184.5 / scale) == pytest.approx(1 / 5, abs=0.01)


def test_the_correction_of_a_lognormal_is_the_textbook_one():
    y = np.log(CARBON.times[::3])
    mu, sigma = LifetimeModel("lognormal", method="bias-corrected").fit(np.exp(y)).params_
    # The slopes come from 4,000 tests, which leaves a few per cent of the correction.
    assert mu == pytest.approx(y.mean(), abs=0.1 * y.std() / 20)
    assert np.log(sigma / y.std()) == pytest.approx(3 / (4 * 20), rel=0.1)


@pytest.mark.parametrize("scheme", [Complete(12), TypeII(12, n_units=40), TypeI(0.6, n_units=40)])
def test_the_correction_removes_two_thirds_of_a_weibull_shapes_bias(scheme):
    models = {method: LifetimeModel("weibull", method=method) for method in ("mle", METHODS[1])}
    study = monte_carlo(
        models, {"shape": 2, "scale": 1}, scheme, quantities="shape", intervals=[],
        n_replicates=4000, random_state=0,
    )  # fmt: skip
    plain, corrected = study.estimates.itertuples()
    assert abs(corrected.bias) + 3 * corrected.bias_se < plain.bias / 3


@pytest.mark.parametrize("family", ["weibull", "loglogistic", PowerWeibull()])
@pytest.mark.parametrize("n_units", [60, 400, 20_000])
def test_the_correction_predicts_about_the_failures_that_were_seen(family, n_units):
    model = LifetimeModel(family, method="bias-corrected")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*only the shapes are corrected")
        model.fit([110, 290, 340, 520, 660, 700], TypeI(750, n_units))
    assert n_units * (1 - model.predict_survival(750)) == pytest.approx(6, rel=0.35)


def test_a_scale_far_beyond_the_data_is_fitted_to_the_corrected_shape():
    times, n = np.array([110, 290, 340, 520, 660, 700]), 5000
    with pytest.warns(FitWarning, match="only the shapes are corrected"):
        model = LifetimeModel("weibull", method="bias-corrected").fit(times, TypeI(750, n))
    shape, scale = model.params_
    assert scale**shape == pytest.approx(((times**shape).sum() + (n - 6) * 750**shape) / 6)
    # The estimate of this shape is too high by 1 / r of itself.
    assert np.log(6 / np.log(750 / times).sum() / shape) == pytest.approx(1 / 6, abs=0.03)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", PowerWeibull()])
def test_a_corrected_regression_does_not_depend_on_use(family):
    volts = np.repeat([20.0, 30, 45], 6)
    life = (volts / 30) ** -3 * np.random.default_rng(4).weibull(2, 18)
    table = pd.DataFrame({"time": life, "event": True, "volts": volts})
    near, far = (
        RegressionModel(family, {"volts": "log"}, use=use, method="bias-corrected")
        .fit(table)
        .predict_quantile(0.5, at={"volts": 25})
        for use in (30, 1)
    )
    assert far == pytest.approx(near, rel=1e-4)


def test_the_approximations_to_an_exponential_scale_are_the_closed_forms():
    r, mle = 5, FIVE.mean()
    exact = {"lindley": 1 + 1 / r, "tierney-kadane": np.e * (r / (r + 1)) ** (r - 0.5)}
    for method, factor in exact.items():
        model = LifetimeModel("exponential", method=method).fit(FIVE)
        assert model.params_["scale"] == pytest.approx(mle * factor, rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*under the linex", "ignore:.*look rounded")
@pytest.mark.parametrize("method", METHODS[2:])
@pytest.mark.parametrize("loss", ["squared", Linex(2), GeneralEntropy(2), "k", "degroot"])
def test_the_approximations_follow_a_conjugate_posterior(method, loss):
    x = np.tile(FIVE, 20) / 4
    prior = {"scale": stats.invgamma(4, scale=2)}
    model = LifetimeModel("exponential", method=method, prior=prior, loss=loss, n_draws=500).fit(x)
    scale, rate = stats.invgamma(104, scale=102), stats.gamma(104, scale=1 / 102)

    def exact(posterior):
        cost = get_loss(loss)
        grid = posterior.ppf((np.arange(20_000) + 0.5) / 20_000)
        return optimize.minimize_scalar(lambda d: cost(d, grid).mean(), bounds=(0.5, 2)).x

    found = model.conf_int(["scale", Hazard(1)], n_draws=500)["estimate"]
    # The estimates lie about 1 / r from the maximum, and the error is of the order of its square.
    np.testing.assert_allclose(found, [exact(scale), exact(rate)], atol=15 / 100**2)
    assert found["scale"] == pytest.approx(model.params_["scale"])


def test_tierney_kadane_takes_a_negative_mean_a_bounded_prior_and_no_failures():
    y = np.log(CARBON.times) - 3
    model = LifetimeModel(
        "lognormal", method="tierney-kadane", prior={"sigma": UniformPrior(0.1, 2)}
    )
    assert model.fit(np.exp(y)).params_["mu"] == pytest.approx(y.mean(), abs=1e-5)
    assert model.std_errors_["mu"] == pytest.approx(y.std() / np.sqrt(60), rel=1e-3)
    prior = {"scale": stats.invgamma(20, scale=100)}
    model = LifetimeModel("exponential", method="tierney-kadane", prior=prior)
    # The posterior is that of 20 failures in a total time of 120, under 1 / scale.
    exact = 6 * np.e * (20 / 21) ** 19.5
    assert model.fit([], TypeI(2, n_units=10)).params_["scale"] == pytest.approx(exact, rel=1e-5)
    with pytest.raises(EstimationError, match=r"expands about the maximum.*no failures"):
        model.set_params(method="lindley").fit([], TypeI(2, n_units=10))


def test_a_value_out_of_range_is_refused_or_blank():
    model = LifetimeModel("exponential", method="lindley", prior={"scale": GammaPrior(2, 5)})
    with pytest.raises(EstimationError, match="no value within the range of scale"):
        model.fit(FIVE)
    with pytest.warns(PosteriorWarning, match=r"gives 1\.6 for scale.*about 2\.9"):
        model.set_params(prior__scale__rate=1.5).fit(FIVE)
    with pytest.warns(PosteriorWarning, match=r"within the range of survival\(8\)"):
        assert np.isnan(model.conf_int(Survival(8), n_draws=500)["estimate"].item())


def test_a_value_that_the_prior_rules_out_is_refused():
    # Under a flat prior Lindley's mean is 4 * (1 + 2 / 5) = 5.6.
    model = LifetimeModel("exponential", method="lindley", prior={"scale": UniformPrior(1, 5.5)})
    with pytest.raises(EstimationError, match="no value within the range of scale"):
        model.fit(FIVE)


@pytest.mark.parametrize(
    ("method", "prior"),
    [
        ("lindley", stats.invgamma(60, scale=270)),
        ("lindley", stats.uniform(3.95, 6)),
        ("tierney-kadane", stats.uniform(3.95, 6)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*look rounded")
def test_an_approximation_that_is_far_from_the_posterior_says_so(method, prior):
    scale = np.linspace(3.95 if prior.dist.name == "uniform" else 2, 9.95, 4001)
    density = prior.pdf(scale) * scale**-40 * np.exp(-160 / scale)
    model = LifetimeModel("exponential", method=method, prior={"scale": prior})
    with pytest.warns(PosteriorWarning, match="sampling the posterior") as caught:
        model.fit(np.tile(FIVE, 8))
    sampled = float(str(caught.pop(PosteriorWarning).message).split("about ")[1].split(". ")[0])
    assert sampled == pytest.approx(np.average(scale, weights=density), rel=0.01)


def test_an_approximation_says_when_what_it_approximates_does_not_exist():
    with pytest.warns(PosteriorWarning, match="does not exist"):
        LifetimeModel("exponential", method="lindley", loss=Linex(-0.1)).fit(FIVE)


@pytest.mark.parametrize(
    ("model", "table", "reason"),
    [
        (LifetimeModel(method="spacings"), life_table(time=FIVE, lower=FIVE / 2), "in an interval"),
        (LifetimeModel(method="spacings"), life_table(time=FIVE, entry=FIVE / 2), "entered late"),
        (LifetimeModel(method="spacings", prior={}), FIVE, "takes no prior"),
        (LifetimeModel(method="lindley", loss="absolute"), FIVE, "needs the median"),
        (LifetimeModel("lognormal", method="lindley", loss="k"), FIVE, "mu can be negative"),
        (LifetimeModel(Shifted("weibull"), method="bias-corrected"), FIVE, "a threshold moves"),
    ],
)
def test_where_a_method_is_not_defined_the_error_says_why(model, table, reason):
    with pytest.raises(ValueError, match=reason):
        model.fit(table)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("model", "table"),
    [
        (JointModel("weibull", shared=["shape"]), datasets.load_fiber_strength().table),
        (MixtureModel(), datasets.load_cable_insulation().table),
    ],
)
def test_every_structure_gives_an_estimate_near_the_maximum_and_saves_it(
    model, table, method, tmp_path
):
    plain, fitted = clone(model).fit(table), clone(model).set_params(method=method).fit(table)
    gaps = np.abs(fitted.params_ - plain.params_) / plain.std_errors_
    assert 0.01 < gaps.max() < 1
    save(fitted, tmp_path / "model.json")
    loaded = load(tmp_path / "model.json")
    limits = fitted.conf_int(method="wald-log")
    pd.testing.assert_frame_equal(loaded.conf_int(method="wald-log"), limits)
    np.testing.assert_allclose(limits["estimate"], fitted.params_)
    assert limits["estimator"].str.startswith(method).all()
    assert fitted._state().method.words in loaded.summary(method="wald")


def test_a_bootstrap_refits_by_the_same_method():
    """Lindley's estimate is (1 + 1 / r) times the maximum, and so is each of its replicates."""
    limits = [
        LifetimeModel("exponential", method=method).fit(FIVE)
        .conf_int(method="bootstrap-percentile", n_resamples=200, random_state=0).iloc[0, 1:3]
        for method in ("mle", "lindley")
    ]  # fmt: skip
    np.testing.assert_allclose((limits[1] / limits[0]).to_numpy(float), 1.2**2, rtol=1e-4)


def test_a_study_gives_each_approximation_under_each_loss():
    models = {
        method: LifetimeModel("exponential", method=method) for method in ("mle", *METHODS[2:])
    }
    study = monte_carlo(
        models, {"scale": 2}, Complete(10), losses=["squared", GeneralEntropy(1)], n_replicates=50,
        random_state=0,
    )  # fmt: skip
    means = study.estimates.set_index("estimator")["mean"]
    ratios = means / means["mle"]
    exact = {
        "lindley squared": 1.1,
        "lindley entropy(1)": 1,
        "tierney-kadane squared": np.e / 1.1**9.5,
    }
    np.testing.assert_allclose(ratios[list(exact)], list(exact.values()), rtol=1e-4)
    assert study.intervals["n_failed"].sum() == 0


def test_a_search_reaches_a_losss_setting_and_a_fixed_value():
    loss, fixed = Linex(1), {"shape": 1.0}
    model = LifetimeModel("weibull", fixed=fixed, loss=loss)
    assert {"loss__a": 1, "fixed__shape": 1.0}.items() <= model.get_params().items()
    changed = clone(model).set_params(loss__a=2, fixed__shape=None, fixed__scale=3)
    assert (changed.loss, changed.fixed) == (Linex(2), {"scale": 3})
    model = clone(model).set_params(loss="squared")
    search = GridSearchCV(model, {"fixed__shape": [1, 2.8, 9]}, cv=LifeTestKFold(3))
    assert search.fit(to_units(CARBON.table)).best_params_ == {"fixed__shape": 2.8}
    assert (loss, fixed) == (Linex(1), {"shape": 1.0})
    with pytest.raises(ValueError, match="squared loss has no such setting"):
        LifetimeModel().set_params(loss__a=2)
