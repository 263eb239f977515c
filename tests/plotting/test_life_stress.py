import numpy as np
import pytest

from skcensor import LifetimeModel, RegressionModel, datasets
from skcensor.plotting import plot_life_stress, plot_probability, plot_residuals

Figure = pytest.importorskip("matplotlib.figure").Figure
MOTORS = datasets.load_class_b_insulation().table
MODEL = RegressionModel("lognormal", {"temperature_c": "arrhenius-celsius"}, use=130).fit(MOTORS)


def test_the_relation_is_straight_and_reaches_normal_use():
    ax = plot_life_stress(MODEL, method="wald-log", ax=Figure().subplots())
    b10 = ax.lines[0].get_xydata()
    np.testing.assert_allclose(b10[:, 1], MODEL.predict_quantile(0.1, at=b10[:, 0]))
    x, y = ax.transData.transform(b10).T
    np.testing.assert_allclose(y, np.interp(x, x[[0, -1]], y[[0, -1]]), atol=1e-6)
    assert ax.get_xticks().tolist() == [130, 150, 170, 190, 220]
    with pytest.raises(ValueError, match="needs a model with covariates="):
        plot_life_stress(LifetimeModel().fit([1, 2, 4]))


def test_units_are_moved_to_the_other_covariates_of_the_lines():
    table = datasets.load_glass_capacitors().table
    linear = dict.fromkeys(["temperature_c", "voltage_v"], "linear")
    model = RegressionModel("weibull", linear, use={"temperature_c": 150})
    ax = plot_life_stress(model.fit(table), "voltage_v", level=None, ax=Figure().subplots())
    (points,) = (line for line in ax.lines if line.get_label() == "Failures, adjusted")
    failed, slope = table[table["event"]], model.params_["coef[temperature_c]"]
    moved = failed["time"] * np.exp(slope * (150 - failed["temperature_c"]))
    np.testing.assert_allclose(points.get_ydata(), moved)


def test_residuals_are_standardised_log_times():
    mu, sigma, energy = MODEL.params_
    failed = MOTORS[MOTORS["event"]]
    mu += energy * 11604.518 * (1 / (failed["temperature_c"] + 273.15) - 1 / 403.15)
    expected = (np.log(failed["time"]) - mu) / sigma
    left, right = plot_residuals(MODEL, ax=Figure().subplots(1, 2))
    np.testing.assert_allclose(left.lines[1].get_xdata(), np.sort(expected))
    np.testing.assert_allclose(right.lines[1].get_ydata(), expected)


def test_probability_paper_has_each_level_and_one_band():
    ax = plot_probability(MODEL, method="wald-log", ax=Figure().subplots())
    kinds = [str(artist.get_gid()).split("-")[0] for artist in [*ax.lines, *ax.collections]]
    assert [kinds.count(kind) for kind in ("fit", "points", "band")] == [5, 3, 1]


def test_a_unit_that_left_before_its_threshold_has_no_residual():
    family, held = "shifted-weibull", {"threshold": 5, "shape": 2}
    data = {"time": [1, 7, 9, 12, 4, 6], "event": [0, 1, 1, 0, 1, 1], "x": [0, 0, 0, 0, 1, 1]}
    model = RegressionModel(family, ["x"], fixed={**held, "coef[x]": -0.7}).fit(data)
    right = plot_residuals(model, ax=Figure().subplots(1, 2))[1]
    np.testing.assert_allclose(right.lines[2].get_ydata(), [2 * np.log(7 / model.params_["scale"])])
