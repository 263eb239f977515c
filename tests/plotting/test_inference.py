import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from scipy.optimize import minimize_scalar

from skcensor import LifetimeModel
from skcensor.datasets import load_fiber_strength
from skcensor.exceptions import EstimationError
from skcensor.plotting import plot_intervals, plot_posterior, plot_profile
from skcensor.plotting._intervals import _draw
from skcensor.quantities import Survival
from tests.plotting.drawn import TIMES, TOTAL_TIME, axes, collections, line, lines, model

# The exponential model's posterior under the default prior, which is 1 / scale.
EXACT = stats.invgamma(5, scale=TOTAL_TIME)


def names(ax):
    return [tick.get_text() for tick in ax.get_yticklabels()]


def test_intervals_stand_by_their_methods():
    methods, z = ["wald", "wald-log", "conditional"], stats.norm.ppf([0.05, 0.95]) / np.sqrt(5)
    (ax,) = plot_intervals(model("exponential"), methods=methods, level=0.9, ax=axes())
    x, y = np.transpose(lines(ax, "interval"), (1, 0, 2))
    assert_allclose(x, [9 * (1 + z), 9 * np.exp(z), EXACT.interval(0.9)], rtol=1e-4)
    assert_array_equal(y[:, 0], ax.get_yticks())
    assert_allclose(line(ax, "estimates")[0], 9)
    assert names(ax) == methods and ax.get_ylabel() == "90% interval"


def test_default_methods_are_those_that_apply():
    options = {"n_resamples": 199, "random_state": 0}
    assert len(names(plot_intervals(model("exponential"), ax=axes(), **options)[0])) == 11
    joint = names(plot_intervals(model("joint"), "shape", ax=axes(), **options)[0])
    assert len(joint) == 10 and "conditional" not in joint
    assert names(plot_intervals(model("no failures"), ax=axes())[0]) == ["credible", "hpd"]
    long = LifetimeModel("exponential").fit(np.arange(1.0, 3000))
    assert names(plot_intervals(long, ax=axes())[0]) == ["wald", "wald-log", "profile"]
    with pytest.raises(EstimationError, match="no conditional interval"):
        plot_intervals(model("joint"), methods="conditional")
    with pytest.raises(ValueError, match="methods is empty"):
        plot_intervals(model("joint"), methods=[])


def test_limits_that_cannot_be_shown_are_not_drawn_as_limits():
    ax = axes()
    _draw(ax, np.array([[5, -2, 12], [5, 1, np.inf], [5, np.nan, 900]]), "scale", 0.0)
    low, high = ax.get_xlim()
    assert ax.get_xscale() == "log"
    assert_allclose(np.hstack(lines(ax, "open")), [[low, high], [0, 1]])
    caps = [x.get_markevery() for x in ax.lines if x.get_gid() == "interval"]
    assert caps == [[1], [0], [1]]
    assert_allclose(lines(ax, "interval")[2][0], [5, 900])


def test_exponential_profile_and_parabola():
    scale_ax, survival_ax = plot_profile(model("exponential"), ["scale", Survival(3)], ax=axes(2))

    def fall(scale):
        return 5 * (np.log(9 / scale) + 1 - 9 / scale)

    x, y = line(scale_ax, "profile")
    assert_allclose(y, fall(x), atol=2e-3)
    x, y = line(survival_ax, "profile")
    assert_allclose(y, fall(-3 / np.log(x)), atol=2e-3)
    x, y = line(scale_ax, "wald")
    assert_allclose(y, -5 * (x / 9 - 1) ** 2 / 2, atol=1e-4)
    x, y = line(scale_ax, "limits")
    assert_allclose([fall(x), y], np.full((2, 2), -stats.chi2.ppf(0.95, 1) / 2), atol=1e-4)


def test_profile_maximises_over_the_other_parameter():
    fitted = LifetimeModel("weibull").fit(TIMES)
    (ax,) = plot_profile(fitted, "scale", level=0.8, ax=axes())
    for scale, y in line(ax, "profile").T[::40]:

        def misfit(shape, scale=scale):
            return -stats.weibull_min.logpdf(TIMES, shape, scale=scale).sum()

        best = -minimize_scalar(misfit, bounds=(0.1, 10)).fun
        assert y == pytest.approx(best - fitted.log_likelihood_, abs=2e-3)


def test_a_profile_that_never_closes_ends_in_an_arrow():
    table = load_fiber_strength().table
    fitted = LifetimeModel("burr12").fit(table[table["group"] == "20mm"])
    (ax,) = plot_profile(fitted, "power", ax=axes())
    (x,), (y,) = line(ax, "open")
    # As the power grows the family tends to the Weibull, whose fit is the floor of that side.
    floor = LifetimeModel("weibull").fit(fitted.table_).log_likelihood_ - fitted.log_likelihood_
    assert x > fitted.params_["power"] and -1.92 < floor < y < 0
    assert line(ax, "limits").shape == (2, 1)


def test_no_profile_where_there_is_none():
    with pytest.raises(EstimationError, match="no failures"):
        plot_profile(model("no failures"))
    with pytest.raises(ValueError, match=r"survival\(0\) has no profile"):
        plot_profile(model("single"), Survival(0))
    with pytest.raises(ValueError, match="shape has no profile"):
        plot_profile(LifetimeModel("weibull", fixed={"shape": 2}).fit(TIMES), "shape")
    with pytest.raises(ValueError, match="nothing to draw"):
        plot_profile(model("single"), [])


@pytest.mark.parametrize("sampler", ["independence", "importance"])
def test_density_is_the_exact_posterior(sampler):
    posterior = model("exponential").sample_posterior(20_000, sampler=sampler, random_state=0)
    ((_, _, ax),) = plot_posterior(posterior, level=0.9, ax=axes(1, 3))
    (density, edges, _), (_, shaded, _) = (patch.get_data() for patch in ax.patches)
    # With 5,000 effective draws a probability has a Monte Carlo error of at most 0.007.
    assert posterior.summary()["ess"].iloc[0] > 5000
    assert_allclose(np.cumsum(density * np.diff(edges)) + 0.002, EXACT.cdf(edges[1:]), atol=0.028)
    assert_allclose(EXACT.cdf(shaded[[0, -1]]), [0.05, 0.95], atol=0.012)
    assert EXACT.cdf(line(ax, "median")[0][0]) == pytest.approx(0.5, abs=0.028)


def test_trace_and_autocorrelation():
    posterior = model("single").sample_posterior(2000, n_chains=2, random_state=0)
    ((trace, lags, _),) = plot_posterior(posterior, "shape", ax=axes(1, 3))
    x = posterior.draws["shape"].to_numpy()
    assert_array_equal(np.hstack(lines(trace, "trace")), [np.arange(1, 2001), x])
    sums = sum(signal.correlate(chain, chain)[999:1030] for chain in np.split(x - x.mean(), 2))
    tops = [segment[1, 1] for segment in collections(lags, "autocorrelation")[0].get_segments()]
    assert_allclose(tops, sums / sums[0], atol=1e-12)


def test_weighted_draws_show_their_weights():
    posterior = model("single").sample_posterior(2000, sampler="importance", random_state=0)
    ((_, ax, _),) = plot_posterior(posterior, "shape", ax=axes(1, 3))
    share, carried = line(ax, "weights")
    heaviest = sorted(posterior.weights, reverse=True)
    assert_allclose(carried, [100 * sum(heaviest[: round(20 * s)]) for s in share])
    assert share[-1] == 100


def test_posterior_needs_draws():
    assert plot_posterior(model("no failures"), Survival(0), ax=axes(1, 3)).shape == (1, 3)
    with pytest.raises(ValueError, match="sample_posterior"):
        plot_posterior(model("single"))
