import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

from skcensor import LifetimeModel, life_table
from skcensor.exceptions import DataError
from skcensor.plotting import plot_hazard, plot_probability, plot_survival
from skcensor.schemes import ProgressiveInterval, TypeII
from tests.plotting.drawn import TIMES, TOTAL_TIME, axes, band, corners, legend, line, lines, model


def scipy_steps(table):
    time, event = (np.repeat(table[c].to_numpy(), table["count"]) for c in ("time", "event"))
    return stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf


def test_survival_curve_steps_and_withdrawals():
    fitted = model("single")
    ax = plot_survival(fitted, level=None, ax=axes())
    t, survival = line(ax, "fit-0")
    shape, scale = fitted.params_
    assert_allclose(survival, stats.fisk.sf(t, shape, scale=scale))
    assert np.abs(np.diff(survival)).max() < 0.01
    reference, (t, levels) = scipy_steps(fitted.table_), corners(ax)
    assert len(t) == fitted.table_["time"].nunique()
    assert_allclose(levels, reference.evaluate(t))
    assert_allclose(line(ax, "withdrawals"), [t[[0, -1]], levels[[0, -1]]])
    assert not ax.collections


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_exponential_bands_are_the_exact_chi_squared_ones(level):
    low, high = stats.chi2.ppf([(1 - level) / 2, (1 + level) / 2], 10) / (2 * TOTAL_TIME)
    ax = plot_survival(model("exponential"), level=level, ax=axes())
    t, lower, upper = band(ax)
    assert_allclose([lower, upper], [np.exp(-high * t), np.exp(-low * t)], rtol=1e-3)
    assert f"{level:.0%} band (conditional)" in legend(ax)
    ax = plot_hazard(model("exponential"), level=level, ax=axes())
    _, lower, upper = band(ax)
    assert_allclose(lower, low, rtol=1e-3)
    assert_allclose(upper, high, rtol=1e-3)
    assert_allclose(line(ax, "fit-0")[1], 5 / TOTAL_TIME)


def test_joint_groups_have_their_own_curves_and_steps():
    fitted = model("joint")
    ax = plot_survival(fitted, method="wald-log", ax=axes())
    for k, group in enumerate(fitted.groups_):
        t, survival = line(ax, f"fit-{k}")
        shape, scale = fitted.params_[["shape", f"scale[{group}]"]]
        assert_allclose(survival, stats.weibull_min.sf(t, shape, scale=scale))
        t, levels = lines(ax, "steps")[k][:, 2:-1:2]
        own = fitted.table_[fitted.table_["group"] == group]
        assert_allclose(levels, scipy_steps(own).evaluate(t), atol=1e-12)
        t, lower, upper = band(ax, k)
        fit = stats.weibull_min.sf(t, shape, scale=scale)
        assert ((lower <= fit + 1e-12) & (fit <= upper + 1e-12)).all()
    assert legend(plot_survival(fitted, group="20mm", level=None, ax=axes()))[0] == "20mm"


def test_mixture_shows_the_population_and_no_biased_steps():
    p = model("mixture").params_
    ax = plot_survival(model("mixture"), level=None, ax=axes())

    def part(t, g):
        return stats.fisk.sf(t, p[f"shape[{g}]"], scale=p[f"scale[{g}]"])

    t, survival = line(ax, "fit-0")
    assert_allclose(survival, p["weight[I]"] * part(t, "I") + (1 - p["weight[I]"]) * part(t, "II"))
    t, survival = line(ax, "fit-2")
    assert_allclose(survival, part(t, "II"))
    t, levels = corners(ax)
    assert_allclose(levels, scipy_steps(model("mixture").table_).evaluate(t))
    assert not lines(plot_survival(model("mixture"), group="I", level=None, ax=axes()), "steps")


def test_step_stress_hazard_jumps_by_the_acceleration():
    shape, scale, factor = model("step-stress").params_
    ax = plot_hazard(model("step-stress"), level=None, ax=axes())
    t, hazard = line(ax, "fit-0")
    age = np.where(t > 5, 5 + factor * (t - 5), t)
    rate = shape / scale * (age / scale) ** (shape - 1)
    assert_allclose(hazard, np.where(t > 5, factor, 1) * rate)
    assert t[t > 5][0] - t[t <= 5][-1] < 1e-6
    assert "Stress raised at 5" in legend(ax)


def test_normal_use_steps_end_at_the_change_time():
    ax = plot_survival(model("step-stress"), under="use", level=None, time_range=(0, 30), ax=axes())
    assert line(ax, "steps")[0].max() == 5
    assert ax.get_xlim() == (0, 30)


def test_no_failures_gives_the_posterior_mean_and_quantiles():
    fitted = model("no failures")
    ax = plot_survival(fitted, ax=axes())
    shape, scale = fitted.posterior_.draws.to_numpy().T
    t, survival = line(ax, "fit-0")
    assert_allclose(survival, np.exp(-((t[:, None] / scale) ** shape)).mean(axis=1))
    t, lower, upper = band(ax)
    draws = np.exp(-((t[-1] / scale) ** shape))
    assert_allclose([(draws < lower[-1]).mean(), (draws > upper[-1]).mean()], 0.025, atol=0.003)
    assert_allclose(line(ax, "steps"), [[0, 500], [1, 1]])
    assert 0.5 < ax.get_ylim()[0] < lower.min()
    assert not lines(plot_probability(fitted, ax=axes()), "points")


def test_late_entry_steps_start_on_the_fit():
    table = life_table(time=[3, 4, 6, 7], event=[1, 1, 1, 0], entry=[2, 2, 3.5, 5])
    ax = plot_survival(LifetimeModel("exponential").fit(table), level=None, ax=axes())
    start = np.exp(-2 * 3 / 7.5)
    assert_allclose(line(ax, "steps")[:, 0], [2, start])
    assert_allclose(corners(ax), [[3, 4, 6], start * np.array([1 / 2, 1 / 4, 1 / 8])])


def test_inspections_give_the_actuarial_product():
    fitted = LifetimeModel("weibull").fit([4, 7, 2], ProgressiveInterval([1, 2, 3], [2, 0, 0], 20))
    expected = np.cumprod([16 / 20, 7 / 14, 5 / 7])
    ax = plot_survival(fitted, level=None, ax=axes())
    assert_allclose(corners(ax), [[1, 2, 3], expected])
    assert "Turnbull" in legend(ax)
    points = line(plot_probability(fitted, level=None, ax=axes()), "points")
    assert_allclose(points, [[1, 2, 3], np.log(-np.log(expected))])


def test_100_000_rows_are_thinned_without_moving_the_curve():
    times = np.sort(np.random.default_rng(0).weibull(0.7, 100_000))
    fitted = LifetimeModel("weibull").fit(times)
    ax = plot_survival(fitted, ax=axes())
    t, levels = corners(ax)
    assert len(t) < 2000 and "95% band (wald-log)" in legend(ax)
    assert_allclose(levels, 1 - np.searchsorted(times, t, "right") / 1e5, atol=1e-9)
    assert np.abs(np.diff(levels)).max() < 0.003
    assert_allclose(t[:20], times[:20])
    ax = plot_hazard(fitted, ax=axes())
    assert ax.get_ylim()[1] < line(ax, "fit-0")[1].max() / 2


@pytest.mark.parametrize(
    ("family", "paper", "standard"),
    [
        ("weibull", None, stats.gumbel_l),
        ("lognormal", None, stats.norm),
        ("loglogistic", None, stats.logistic),
        ("gamma", None, stats.gumbel_l),
        ("weibull", "lognormal", stats.norm),
    ],
)
def test_probability_paper(family, paper, standard):
    fitted = LifetimeModel(family).fit(TIMES)
    ax = plot_probability(fitted, paper=paper, method="wald-log", ax=axes())
    assert_allclose(line(ax, "points"), [TIMES, standard.ppf(np.arange(0.5, 5) / 5)], atol=1e-9)
    shares = [float(tick.get_text()) / 100 for tick in ax.get_yticklabels()]
    assert len(shares) >= 4
    assert_allclose(ax.get_yticks(), standard.ppf(shares), atol=1e-9)
    t, z = line(ax, "fit-0")
    assert_allclose(standard.sf(z), fitted.predict_survival(t))
    straight = np.ptp(np.diff(z) / np.diff(np.log(t))) < 1e-6
    assert straight == (family != "gamma" and paper is None)
    assert ax.get_xscale() == "log"


def test_negative_times_get_linear_paper():
    fitted = LifetimeModel("logistic").fit([-3, -1, 0, 2, 5])
    ax = plot_probability(fitted, level=None, ax=axes())
    t, z = line(ax, "fit-0")
    assert_allclose(z, (t - fitted.params_["loc"]) / fitted.params_["scale"], atol=1e-9)
    assert plot_survival(fitted, level=None, ax=axes()).get_xlim()[0] < -3
    with pytest.raises(ValueError, match="paper='logistic'"):
        plot_probability(fitted, paper="weibull", ax=axes())


def test_a_second_model_takes_the_first_ones_paper_and_another_look():
    ax = plot_probability(model("single"), level=None, ax=axes())
    plot_probability(model("exponential"), level=None, label="other", ax=ax)
    t, z = line(ax, "fit-1")
    assert_allclose(stats.logistic.sf(z), np.exp(-t * 5 / TOTAL_TIME))
    first, second = (x for x in ax.lines if str(x.get_gid()).startswith("fit"))
    assert first.get_color() != second.get_color()
    assert first.get_linestyle() != second.get_linestyle()
    assert {"Fitted log-logistic", "other"} <= set(legend(ax))
    with pytest.raises(ValueError, match="already hold log-logistic paper"):
        plot_probability(model("single"), paper="weibull", ax=ax)


def test_a_pipeline_stands_for_its_model():
    pipeline = make_pipeline(TypeII(5, n_units=8), LifetimeModel("exponential")).fit(TIMES)
    assert_allclose(line(plot_hazard(pipeline, level=None, ax=axes()), "fit-0")[1], 5 / TOTAL_TIME)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"group": "30mm"}, DataError, "The groups are: 10mm, 20mm"),
        ({"group": []}, ValueError, "group is empty"),
        ({"level": 95}, ValueError, "between 0 and 1"),
        ({"method": "profil"}, ValueError, "Did you mean 'profile'"),
        ({"under": "field"}, ValueError, "use, test"),
        ({"time_range": (3, 1)}, DataError, "a first and a later time"),
        ({"time_range": (0, 3)}, ValueError, "must start above 0"),
        ({"paper": "gamma"}, ValueError, "No paper"),
    ],
)
def test_bad_options_leave_the_axes_empty(options, error, words):
    ax = axes()
    with pytest.raises(error, match=words):
        plot_probability(model("joint"), ax=ax, **options)
    assert not ax.has_data()
