"""The figures of a study against closed forms, within four Monte Carlo errors, and a loop."""

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone

from skcensor import BurrIIIJoint, BurrXIIStepStress, JointModel, LifetimeModel, MixtureModel
from skcensor.bayes import GammaPrior, Linex, Metropolis
from skcensor.exceptions import FailedReplicatesWarning, FitWarning, PosteriorWarning
from skcensor.quantities import Function, Mean, Quantile, Survival
from skcensor.schemes import Joint, ProgressiveInterval, ProgressiveTypeII, TypeI, TypeII
from skcensor.study import monte_carlo
from skcensor.study._moments import Moments
from tests.study.cases import SCHEME, TRUTH, tables_of_study

# Under any progressive Type-II plan, the estimate of an exponential scale is gamma with shape M.
M, SCALE = 10, 3.0
PLAN = ProgressiveTypeII("4, 0*8, 3")
MLE = stats.gamma(M, scale=SCALE / M)
Z = stats.norm.ppf(0.975)
MIXED = {"shape": 3, "scale[A]": 1, "scale[B]": 2, "weight[A]": 0.4}


def exponential(model="exponential", **options):
    return monte_carlo(model, {"scale": SCALE}, PLAN, random_state=0, **options)


def assert_near(row, column, expected):
    assert abs(row[column] - expected) < 4 * row[f"{column}_se"]


def test_bias_mse_and_the_wald_interval_have_their_exact_values():
    n = 41_000
    study = exponential(n_replicates=n)
    estimate, interval = study.estimates.iloc[0], study.intervals.iloc[0]
    assert_near(estimate, "bias", 0)
    assert_near(estimate, "mse", MLE.var())
    assert estimate["risk"] == estimate["mse"]
    assert estimate["mean"] == pytest.approx(SCALE + estimate["bias"])
    assert estimate["bias_se"] == pytest.approx(MLE.std() / n**0.5, rel=0.03)
    assert estimate["mse_se"] == pytest.approx(MLE.var() * ((2 + 6 / M) / n) ** 0.5, rel=0.1)
    too_low, too_high = MLE.cdf(SCALE / (1 + Z / M**0.5)), MLE.sf(SCALE / (1 - Z / M**0.5))
    assert_near(interval, "coverage", 1 - too_low - too_high)
    assert_near(interval, "length", 2 * Z * SCALE / M**0.5)
    assert interval["too_low"] == pytest.approx(too_low, abs=4 * (too_low / n) ** 0.5)
    assert interval["coverage_se"] == pytest.approx((too_low * (1 - too_low) / n) ** 0.5, rel=0.03)
    assert interval["upper"] - interval["lower"] == pytest.approx(interval["length"])


def test_the_default_interval_is_exact_at_any_level():
    study = monte_carlo("weibull", TRUTH, PLAN, intervals="auto", level=0.8, random_state=0)
    for _, row in study.intervals.iterrows():
        assert_near(row, "coverage", 0.8)


@pytest.mark.parametrize("sampler", ["auto", "independence", Metropolis(burn_in=100)])
def test_bayes_estimates_are_the_exact_multiples_of_the_mle(sampler):
    # Under 1 / scale the posterior is inverse gamma, with shape M and scale M times the estimate.
    bayes = LifetimeModel("exponential", method="bayes", n_draws=2000, sampler=sampler)
    study = exponential(
        {"mle": "exponential", "bayes": bayes},
        losses=["squared", "min-expected"],
        intervals="credible",
        n_replicates=300,
    )
    mle, mean, least = (row for _, row in study.estimates.iterrows())
    assert list(study.estimates["estimator"]) == ["mle", "squared", "min-expected"]
    # The samples are the same, so only the sampler's error, under 0.15%, is left.
    assert mean["mean"] == pytest.approx(mle["mean"] * M / (M - 1), rel=0.006)
    assert least["mean"] == pytest.approx(mle["mean"] * M / (M + 1), rel=0.006)
    assert least["posterior_risk"] == pytest.approx(1 / (M + 1), rel=0.02)
    assert least["risk"] == pytest.approx(least["mse"] / SCALE**2)
    assert_near(least, "risk", 1 / (M + 1))
    assert np.isnan(mle["posterior_risk"])
    (interval,) = study.intervals.to_dict("records")
    limits = mle["mean"] * stats.invgamma(M, scale=M).ppf([0.025, 0.975])
    assert [interval["lower"], interval["upper"]] == pytest.approx(limits, rel=0.015)


def test_the_prior_and_the_loss_of_a_model_are_used():
    # A conjugate prior: the rate's posterior is gamma, with shape a + M and rate b + M * estimate.
    a, b, n = 30, 60, 200
    prior = {"scale": stats.invgamma(a, scale=b)}
    model = LifetimeModel("exponential", prior=prior, loss=Linex(2), n_draws=1000)
    rate = Function(lambda scale: 1 / scale, "rate")
    study = exponential(model, quantities=rate, intervals=["auto", "hpd"], n_replicates=n)
    tables = tables_of_study("exponential", {"scale": SCALE}, PLAN, n, 0)
    total = np.array([table["time"] @ table["count"] for table in tables])
    exact = (a + M) / 2 * np.log1p(2 / (b + total))
    (row,) = study.estimates.to_dict("records")
    assert row["estimator"] == "linex(2)"
    assert row["mean"] == pytest.approx(exact.mean(), rel=0.002)
    assert row["risk"] == pytest.approx(Linex(2)(exact, 1 / SCALE).mean(), rel=0.02)
    equal_tail, shortest = study.intervals["length"]
    width = np.diff(stats.gamma(a + M).ppf([0.025, 0.975]))[0]
    assert equal_tail == pytest.approx(np.mean(width / (b + total)), rel=0.01)
    assert shortest < equal_tail


def test_bootstrap_limits_are_the_exact_multiples_of_the_mle():
    methods = ["bootstrap-percentile", "bootstrap-t", "bootstrap-bca"]
    study = exponential(intervals=methods, n_replicates=60, n_resamples=999)
    pivot = stats.gamma(M, scale=1 / M).ppf([0.025, 0.975])
    mean = study.estimates["mean"].item()
    # The error of a mean limit is 0.5%, and 1.2% for the far limit of BCa.
    for method, limits, error in zip(
        methods, [pivot, 1 / pivot[::-1], 1 / pivot[::-1]], [0.02, 0.02, 0.05], strict=True
    ):
        row = study.intervals.set_index("method").loc[method]
        assert [row["lower"], row["upper"]] == pytest.approx(mean * limits, rel=error)


@pytest.mark.parametrize(
    ("models", "truth", "scheme", "quantity", "options"),
    [
        ([LifetimeModel(), LifetimeModel("weibull")], TRUTH, SCHEME, Quantile(0.1), {}),
        ([LifetimeModel()], TRUTH, ProgressiveInterval([0.5, 1, 2], [2, 2], 60), "shape", {}),
        (
            [BurrIIIJoint(), JointModel("weibull")],
            {"shape": 2, "power[A]": 2, "power[B]": 1},
            Joint(ProgressiveTypeII("10, 0*29"), {"B": 20, "A": 20}),
            Survival(1, group="B"),
            {},
        ),
        (
            [BurrXIIStepStress(0.6)],
            {"shape": 2, "power": 1, "acceleration": 2},
            TypeII(50, n_units=60),
            "acceleration",
            {},
        ),
        (
            [MixtureModel("weibull"), LifetimeModel("weibull")],
            MIXED,
            TypeII(50, n_units=60),
            Survival(1),
            {"labelled": 0.7},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:The data have 2 groups")
def test_a_study_equals_a_loop_over_fit_and_conf_int(models, truth, scheme, quantity, options):
    methods, n = ["wald-log", "profile"], 6
    study = monte_carlo(
        dict(enumerate(models)),
        truth,
        scheme,
        quantities=quantity,
        intervals=methods,
        n_replicates=n,
        random_state=5,
        **options,
    )
    tables = tables_of_study(models[0], truth, scheme, n, 5, **options)
    for k, model in enumerate(models):
        fits = [clone(model).fit(table, scheme) for table in tables]
        row = study.estimates.iloc[k]
        for method in methods:
            found = [fit.conf_int(quantity, method=method).iloc[0, :3] for fit in fits]
            estimate, lower, upper = np.array(found, float).T
            interval = study.intervals.set_index(["model", "method"]).loc[k, method]
            assert interval["length"] == pytest.approx(np.mean(upper - lower), rel=2e-3)
            assert interval["coverage"] == np.mean((lower < row["truth"]) & (row["truth"] < upper))
        assert row["mean"] == pytest.approx(estimate.mean(), rel=1e-4)
        assert row["mse"] == pytest.approx(np.mean((estimate - row["truth"]) ** 2), rel=1e-3)
        assert row["bias_se"] == pytest.approx(stats.sem(estimate), rel=1e-3)


def test_tests_with_no_failure_are_counted_and_left_out():
    scheme, n = TypeI(0.5, n_units=6), 300
    with pytest.warns(FailedReplicatesWarning, match=r"\d+ of 300, for scale"):
        study = monte_carlo("exponential", {"scale": 3}, scheme, n_replicates=n, random_state=0)
    tables = tables_of_study("exponential", {"scale": 3}, scheme, n, 0)
    estimates = [t["time"] @ t["count"] / t["event"].sum() for t in tables if t["event"].any()]
    row = study.estimates.iloc[0]
    assert row["n_failed"] == study.intervals["n_failed"].item() == n - len(estimates)
    assert row["n_failed"] == pytest.approx(n / np.e, abs=4 * (n / 4) ** 0.5)
    assert row["mean"] == pytest.approx(np.mean(estimates), rel=1e-5)


def test_a_study_in_which_every_replicate_fails_gives_nan():
    models = {"mle": "weibull", "bayes": LifetimeModel("weibull", method="bayes", n_draws=100)}
    with pytest.warns(FailedReplicatesWarning, match="5 of 5"):
        study = monte_carlo(
            models, TRUTH, TypeI(1e-9, 5), intervals=["auto", "bootstrap-t"], n_replicates=5
        )
    assert study.estimates[["mean", "mse", "risk"]].isna().all(axis=None)
    assert study.intervals[["length", "coverage"]].isna().all(axis=None)
    assert set(study.estimates["n_failed"]) == set(study.intervals["n_failed"]) == {5}


def test_failed_resamples_are_counted_and_warned_of():
    with pytest.warns(FailedReplicatesWarning) as caught:
        study = monte_carlo(
            "exponential",
            {"scale": 1},
            TypeI(0.5, n_units=6),
            intervals="bootstrap-percentile",
            n_replicates=30,
            n_resamples=200,
            random_state=0,
        )
    tables = tables_of_study("exponential", {"scale": 1}, TypeI(0.5, n_units=6), 30, 0)
    rates = np.array([t["event"].sum() / (t["time"] @ t["count"]) for t in tables])
    expected = 200 * np.exp(-3 * rates[rates > 0]).sum()
    lost = study.intervals["n_failed_resamples"].item()
    assert lost == pytest.approx(expected, abs=4 * expected**0.5)
    assert any(f"{lost:,} of" in str(warning.message) for warning in caught)


def test_infinite_estimates_and_lengths_are_counted():
    truth, n = {"shape": 1.3, "scale": 1}, 60
    with pytest.warns((FitWarning, FailedReplicatesWarning)) as caught:
        study = monte_carlo(
            "loglogistic",
            truth,
            SCHEME,
            quantities=Mean(),
            intervals=["wald", "profile"],
            n_replicates=n,
            random_state=0,
        )
    assert {warning.category for warning in caught} == {FitWarning, FailedReplicatesWarning}
    fits = [LifetimeModel().fit(t) for t in tables_of_study("loglogistic", truth, SCHEME, n, 0)]
    means = np.array([fit.predict_mean() for fit in fits])
    row, (wald, profile) = study.estimates.iloc[0], study.intervals.to_dict("records")
    assert row["n_infinite"] == wald["n_failed"] == np.isinf(means).sum() > 0
    assert row["mean"] == pytest.approx(means[np.isfinite(means)].mean(), rel=1e-3)
    assert profile["n_infinite"] > n / 2
    assert np.isfinite(profile["length"])
    assert profile["coverage"] == pytest.approx(0.95, abs=4 * (0.95 * 0.05 / n) ** 0.5)


def test_a_loss_that_overflows_makes_the_risk_infinite():
    model = LifetimeModel("exponential", method="bayes", loss=Linex(5000), n_draws=200)
    prior = {"scale": GammaPrior(1000, 100)}
    study = exponential(model.set_params(prior=prior), n_replicates=10)
    assert study.estimates["risk"].item() == np.inf
    assert np.isfinite(study.estimates["mse"].item())


def test_a_figure_that_one_replicate_rules_is_warned_of():
    """This prior piles up at 0, where the K-loss is without bound."""
    prior = {"shape": GammaPrior(0.05, 0.02)}
    model = LifetimeModel("loglogistic", fixed={"scale": 1}, prior=prior, n_draws=500)
    options = {"losses": "k", "intervals": (), "n_replicates": 200, "random_state": 0}
    with pytest.warns(FitWarning, match="One replicate makes nearly all of the .*risk for shape"):
        monte_carlo(model, {"shape": 2}, TypeI(0.2, n_units=10), **options)


def test_badly_sampled_posteriors_are_warned_of():
    # A comb, which no smooth proposal can follow.
    heights = (np.arange(20_000) % 200 == 0) + 1e-4
    comb = stats.rv_histogram((heights, np.linspace(0, 40, 20_001)))
    model = LifetimeModel("exponential", prior={"scale": comb.freeze()}, n_draws=1000)
    with pytest.warns(PosteriorWarning, match="of 10 posteriors .* fewer than 20 effective draws"):
        exponential(model, n_replicates=10)


def test_a_quantity_that_the_model_fixes_is_always_covered():
    model = MixtureModel(fixed={"scale": 1.0})
    truth = {"shape[1]": 2, "shape[2]": 5, "weight[1]": 0.3}
    study = monte_carlo(
        model, truth, TypeII(40, 50), quantities=Survival([0, 1]), n_replicates=20, random_state=0
    )
    assert study.intervals["coverage"].tolist() == [1, 1]


@pytest.mark.parametrize("seed", range(5))
def test_moments_pooled_in_pieces_keep_their_digits(seed):
    rng = np.random.default_rng(seed)
    x = 1e9 + rng.standard_normal((1, 500))
    x[0, rng.choice(500, 60, replace=False)] = [np.nan] * 50 + [np.inf] * 10
    total = Moments.of(np.full((1, 3), np.nan))
    for piece in np.split(x, np.sort(rng.choice(np.arange(1, 500), 30, replace=False)), axis=1):
        total = total.merged(Moments.of(piece))
    finite = x[np.isfinite(x)] - 1e9
    assert (total.n, total.n_infinite) == (440, 10)
    assert total.at(0).average - 1e9 == pytest.approx(finite.mean(), abs=2e-6)
    assert total.at(0).error == pytest.approx(stats.sem(finite), rel=1e-6)
