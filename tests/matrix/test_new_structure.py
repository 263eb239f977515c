"""A structure from the tests alone gets every method. test_matrix.py gives it every scheme."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

from skcensor import plotting
from skcensor.exceptions import EstimationError
from skcensor.inference._intervals import METHODS
from skcensor.quantities import Quantile
from skcensor.schemes import TypeII
from skcensor.study import expected_information, monte_carlo
from tests.matrix.cases import STRUCTURES
from tests.matrix.weak_units import WeakUnitsModel, draw

SCHEME, TRUTH = TypeII(90, n_units=100), STRUCTURES["weak units"].truth
TIMES = np.sort(draw(100, np.random.default_rng(0))[0])[:90]
SPECIAL = ("conditional", "chi-square")


@pytest.fixture(scope="module")
def model():
    return WeakUnitsModel(random_state=0, n_draws=2000).fit(TIMES, SCHEME)


def test_the_fit_is_that_of_nelder_mead(model):
    def loss(x):
        weak, strong = (stats.weibull_min(x[0], scale=x[1] * k) for k in (x[2], 1))
        density = 0.3 * weak.pdf(TIMES) + 0.7 * strong.pdf(TIMES)
        survival = 0.3 * weak.sf(TIMES[-1]) + 0.7 * strong.sf(TIMES[-1])
        return -np.log(density).sum() - 10 * np.log(survival)

    expected = optimize.minimize(loss, [4, 1, 0.3], method="Nelder-Mead", tol=1e-7)
    np.testing.assert_allclose(model.params_, expected.x, rtol=1e-5)


@pytest.mark.parametrize("method", [method for method in METHODS if method not in SPECIAL])
def test_every_interval_is_near_the_delta_methods(model, method):
    quantities = ["ratio", Quantile(0.5)]
    found = model.conf_int(quantities, method=method, level=0.8, n_resamples=299, n_draws=2000)
    wald = model.conf_int(quantities, method="wald", level=0.8)
    # With 90 failures they differ by skew and by simulation error, each about 5% of the width.
    for side in ("lower", "upper"):
        assert ((found[side] - wald[side]).abs() < 0.25 * (wald["upper"] - wald["lower"])).all()


@pytest.mark.parametrize("method", SPECIAL)
def test_the_intervals_of_special_models_say_why_they_do_not_apply(model, method):
    with pytest.raises(EstimationError, match="population"):
        model.conf_int(method=method)


def test_a_study_finds_the_spread_that_the_plan_expects():
    study = monte_carlo(WeakUnitsModel(), TRUTH, SCHEME, n_replicates=400, random_state=0)
    expected = np.linalg.inv(expected_information(WeakUnitsModel(), TRUTH, SCHEME))[2, 2]
    # The mean of 400 squares has a standard error of 7%.
    found = study.estimates.set_index("quantity")["mse"]["ratio"]
    assert found == pytest.approx(expected, rel=0.28)


def test_the_posterior_and_the_checks_work(model):
    assert model.sample_posterior(2000).draws["ratio"].median() == pytest.approx(
        model.params_["ratio"], abs=model.std_errors_["ratio"] / 2
    )
    assert model.goodness_of_fit(n_resamples=99).pvalue > 0.01


@pytest.mark.parametrize("plot", [plotting.plot_survival, plotting.plot_hazard])
def test_the_plots_draw_its_curve(model, plot):
    ax = plot(model, method="wald-log", ax=Figure().subplots())
    time, drawn = next(line for line in ax.lines if line.get_gid() == "fit-0").get_data()
    predict = model.predict_survival if plot is plotting.plot_survival else model.predict_hazard
    np.testing.assert_allclose(drawn, predict(time))
