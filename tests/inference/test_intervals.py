"""Each interval method against a closed form, or a slow and plain computation."""

from contextlib import nullcontext

import numpy as np
import pytest
from scipy import optimize, special, stats

from skcensor import JointModel, LifetimeModel, LogLogisticAPT2, datasets, life_table
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.quantities import Function, Hazard, Mean, Quantile, Survival
from skcensor.schemes import AdaptiveProgressiveTypeII, ProgressiveTypeII, TypeII

FIVE = np.array([0.21, 0.34, 0.52, 0.58, 0.71])
Z = stats.norm.ppf(0.975)


def limits(model, quantity, method, **options):
    return model.conf_int(quantity, method=method, **options)[["lower", "upper"]].to_numpy()[0]


def five_of_thirty(shape, scale, life=stats.fisk):
    shape, scale = (np.asarray(x)[..., None] for x in (shape, scale))
    logpdf, logsf = life.logpdf(FIVE, shape, 0, scale), life.logsf(FIVE[-1:], shape, 0, scale)
    return logpdf.sum(axis=-1) + 25 * logsf[..., 0]


@pytest.fixture(scope="module")
def five():
    return LogLogisticAPT2().fit(FIVE, TypeII(5, n_units=30))


def test_the_exponential_has_closed_forms():
    model = LifetimeModel("exponential").fit([2.0, 3, 7], ProgressiveTypeII([1, 0, 2]))
    total = 2 * 2 + 3 + 3 * 7
    scale, error = total / 3, 1 / np.sqrt(3)
    exact = 2 * total / stats.chi2.ppf([0.975, 0.025], 6)
    sides = np.array([-Z, Z])
    np.testing.assert_allclose(limits(model, "scale", "wald"), scale * (1 + sides * error))
    np.testing.assert_allclose(limits(model, "scale", "wald-log"), scale * np.exp(sides * error))
    np.testing.assert_allclose(limits(model, "scale", "auto"), exact, rtol=1e-5)
    np.testing.assert_allclose(limits(model, Survival(4), "auto"), np.exp(-4 / exact), rtol=1e-5)
    np.testing.assert_allclose(limits(model, Hazard(4), "auto"), 1 / exact[::-1], rtol=1e-5)
    ratio = scale / limits(model, "scale", "profile")
    np.testing.assert_allclose(6 * (ratio - 1 - np.log(ratio)), Z**2, rtol=1e-5)


@pytest.mark.filterwarnings("ignore:divide by zero encountered in _nct_ppf")  # SciPy 1.13
def test_a_complete_lognormal_sample_gives_students_intervals():
    y = np.array([0.3, 0.9, 1.0, 1.9])
    model, sd = LifetimeModel("lognormal").fit(np.exp(y)), y.std(ddof=1)
    expected = {
        "mu": stats.t.interval(0.95, 3, y.mean(), sd / 2),
        "sigma": sd * np.sqrt(3 / stats.chi2.ppf([0.975, 0.025], 3)),
        Quantile(0.01): np.exp(
            y.mean() + sd / 2 * stats.nct.ppf([0.025, 0.975], 3, 2 * special.ndtri(0.01))
        ),
    }
    for quantity, interval in expected.items():
        np.testing.assert_allclose(limits(model, quantity, "conditional"), interval, rtol=2e-4)


@pytest.mark.parametrize("level", [0.999, 1 - 1e-6, 1 - 1e-9])
@pytest.mark.parametrize("n", [3, 40])
def test_conditional_limits_hold_at_extreme_levels(n, level):
    y = stats.norm.ppf(np.arange(0.5, n) / n)
    model, sd, tail = LifetimeModel("lognormal").fit(np.exp(y)), y.std(ddof=1), (1 - level) / 2
    t = limits(model, "mu", "conditional", level=level) * np.sqrt(n) / sd
    chi2 = (n - 1) * (sd / limits(model, "sigma", "conditional", level=level)) ** 2
    tails = [
        *stats.t.sf(np.abs(t), n - 1),
        stats.chi2.sf(chi2[0], n - 1),
        stats.chi2.cdf(chi2[1], n - 1),
    ]
    np.testing.assert_allclose(tails, tail, rtol=0.02)


# Each quantity of the log-logistic, and the scale at which it takes a given value.
FORMULAS = {
    "scale": (lambda b, a: a, lambda b, x: x),
    Survival(0.3): (
        lambda b, a: 1 / (1 + (0.3 / a) ** b),
        lambda b, x: 0.3 * (x / (1 - x)) ** (1 / b),
    ),
    Quantile(0.01): (lambda b, a: a * 99 ** (-1 / b), lambda b, x: x * 99 ** (1 / b)),
    Hazard(0.4): (
        lambda b, a: b / 0.4 / (1 + (a / 0.4) ** b),
        lambda b, x: 0.4 * (b / 0.4 / x - 1) ** (1 / b),
    ),
    Mean(): (
        lambda b, a: np.where(b > 1, a / np.sinc(1 / b), np.inf),
        lambda b, x: x * np.sinc(1 / b),
    ),
}


@pytest.mark.parametrize("quantity", FORMULAS, ids=str)
def test_conditional_limits_cut_off_their_tails_on_a_dense_grid(five, quantity):
    with np.errstate(all="ignore"):
        # Over log shape, and x = shape * log(scale / 0.7), for which d location = dx / shape.
        shape, x = np.meshgrid(np.exp(np.linspace(-3.5, 2.5, 701)), np.linspace(-1, 6, 601))
        scale = 0.7 * np.exp(x / shape)
        mass = np.exp(five_of_thirty(shape, scale)) / shape
        values = FORMULAS[quantity][0](shape, scale)
    for limit, tail in zip(limits(five, quantity, "conditional"), [0.025, 0.975], strict=True):
        below = mass[values < limit].sum() / mass.sum()
        # An infinite limit is right if the finite values hold too little of the mass.
        assert below < tail if np.isinf(limit) else below == pytest.approx(tail, abs=3e-4)


@pytest.mark.parametrize("quantity", FORMULAS, ids=str)
def test_the_profile_has_fallen_by_the_cut_off_at_each_limit(five, quantity):
    found = limits(five, quantity, "profile", level=0.8)
    assert found[0] < five.conf_int(quantity)["estimate"].iloc[0] < found[1]
    for limit in found:
        least = {Mean(): 1, Hazard(0.4): 0.4 * limit}.get(quantity, 0.1) + 1e-9
        top = optimize.minimize_scalar(
            lambda b, x=limit: -five_of_thirty(b, FORMULAS[quantity][1](b, x)),
            bounds=(least, 10),
            options={"xatol": 1e-9},
        )
        assert 2 * (five.log_likelihood_ + top.fun) == pytest.approx(stats.chi2.ppf(0.8, 1), 1e-4)


def test_an_infinite_mean_still_has_a_lower_limit():
    times = stats.fisk.ppf(np.linspace(0.05, 0.95, 12), 0.8)
    model = LogLogisticAPT2().fit(times)
    found = model.conf_int(Mean(), method="profile").iloc[0]
    assert found["estimate"] == found["upper"] == np.inf
    top = optimize.minimize_scalar(
        lambda b: -stats.fisk.logpdf(times, b, scale=found["lower"] * np.sinc(1 / b)).sum(),
        bounds=(1.0001, 5),
    )
    assert 2 * (model.log_likelihood_ + top.fun) == pytest.approx(Z**2, 1e-4)
    with pytest.warns(FitWarning, match="no limit for mean"):
        assert np.isnan(limits(model, Mean(), "wald")).all()


def test_a_side_that_never_closes_is_the_edge_of_the_range():
    times = stats.burr12.ppf(np.linspace(0.02, 0.98, 25), 2, 2)
    burr, weibull = (LifetimeModel(name).fit(times) for name in ("burr12", "weibull"))
    # The Weibull is the limit of endless power, and it lies inside the confidence region.
    assert 2 * (burr.log_likelihood_ - weibull.log_likelihood_) < Z**2
    lower, upper = limits(burr, "power", "profile")
    assert upper == np.inf
    at_limit = LifetimeModel("burr12", fixed={"power": lower}).fit(times)
    assert 2 * (burr.log_likelihood_ - at_limit.log_likelihood_) == pytest.approx(Z**2, 1e-4)


def test_the_ratio_of_two_exponential_medians_has_its_closed_profile():
    table = life_table(time=[1.0, 2, 6, 4, 9, 11, 16], group=list("aaabbbb"))
    model = JointModel("exponential").fit(table)
    ratio = limits(model, Quantile(0.5, group="a") / Quantile(0.5, group="b"), "profile")
    scale_b = (9 / ratio + 40) / 7
    fall = 3 * np.log(ratio * scale_b / 3) + 4 * np.log(scale_b / 10)
    np.testing.assert_allclose(2 * fall, Z**2, rtol=1e-4)


@pytest.mark.parametrize(
    "method",
    ["wald", "wald-log", "profile", "conditional", "bootstrap-t", "bootstrap-bca", "credible"],
)
def test_a_one_sided_bound_is_one_end_of_a_wider_interval(five, method):
    both = limits(five, Survival(0.5), method, level=0.9, random_state=0)
    lower = limits(five, Survival(0.5), method, side="lower", random_state=0)
    upper = limits(five, Survival(0.5), method, side="upper", random_state=0)
    np.testing.assert_allclose([lower, upper], [[both[0], 1], [0, both[1]]], rtol=1e-6)


def test_wald_may_leave_the_range_and_wald_log_may_not():
    data = datasets.load_carbon_fibers_adaptive(1.60)
    model = LogLogisticAPT2().fit(data.times, data.scheme)
    assert limits(model, Survival(0.5), "wald")[1] > 1 > limits(model, Survival(0.5), "wald-log")[1]


@pytest.mark.parametrize("method", ["wald-log", "profile", "conditional"])
def test_a_monotone_function_maps_the_limits(five, method):
    found = limits(five, Function(lambda shape: 2 / shape, "spread"), method)
    np.testing.assert_allclose(found, 2 / limits(five, "shape", method)[::-1], rtol=1e-5)


@pytest.mark.parametrize("method", ["wald", "profile", "conditional", "bootstrap-t"])
def test_a_certain_quantity_has_no_width(five, method):
    found = five.conf_int([Survival([0, np.inf]), Quantile(0)], method=method, n_resamples=50)
    np.testing.assert_array_equal(found[["lower", "upper"]].T, [[1, 0, 0]] * 2)


def test_auto_takes_another_method_where_the_conditional_does_not_apply(few_reruns):
    many = stats.fisk.ppf(np.linspace(0.001, 0.999, 501), 3)
    cases = [
        (LifetimeModel("gamma").fit(FIVE), "location-scale"),
        (LifetimeModel(fixed={"scale": 0.4}).fit(FIVE), "every parameter free"),
        (LifetimeModel().fit(life_table(time=FIVE, entry=FIVE / 9)), "exact failure times"),
        (LifetimeModel().fit(life_table(time=[1, 2], event=[1, 0])), "two distinct"),
    ]
    for model, reason in cases:
        has_one_failure = model.table_["event"].sum() == 1
        with pytest.warns(FitWarning, match="may not hold") if has_one_failure else nullcontext():
            assert model.conf_int()["method"].iloc[0] == (
                "calibrated" if has_one_failure else "r-star"
            )
        with pytest.raises(EstimationError, match=reason):
            model.conf_int(method="conditional")
    assert LifetimeModel().fit(many).conf_int()["method"].iloc[0] == "profile"
    assert LifetimeModel().fit(many[1:]).conf_int()["method"].iloc[0] == "conditional"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "profil"}, "Did you mean 'profile'"),
        ({"level": 95}, "between 0 and 1"),
        ({"side": "left"}, "two-sided, lower, upper"),
        ({"method": "hpd", "side": "lower"}, "two sides"),
        ({"method": "bootstrap-t", "n_resamples": 0}, "n_resamples"),
        ({"quantities": "mu"}, "The parameters are: shape, scale"),
    ],
)
def test_bad_options_name_the_way_out(five, options, message):
    with pytest.raises(ValueError, match=message):
        five.conf_int(**options)


@pytest.mark.parametrize(("leaving", "method"), [(20, "conditional"), (21, "r-star")])
def test_an_adaptive_test_that_withdraws_most_units_is_not_conditional(leaving, method):
    times = stats.fisk.ppf(np.linspace(0.02, 0.9, 20), 3)
    model = LifetimeModel().fit(times, AdaptiveProgressiveTypeII([leaving] + [0] * 19, 0.3))
    assert model.conf_int("scale", n_resamples=200)["method"].item() == method
