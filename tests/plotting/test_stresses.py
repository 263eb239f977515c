import numpy as np
import pandas as pd
import pytest

from skcensor import CompetingRisksModel, JointModel, LifetimeModel, RegressionModel, plotting
from skcensor.stress import Ramp

Figure = pytest.importorskip("matplotlib.figure").Figure
RNG = np.random.default_rng(0)
VOLTS, HEAT = np.tile([20.0, 30.0, 40.0], 40), np.tile([1.0, 2.0, 3.0, 4.0], 30)
UNITS = pd.DataFrame(
    {
        "time": 9000 * (VOLTS / 10) ** -3 * np.exp(-HEAT) * RNG.weibull(2, 120),
        "volts": VOLTS,
        "heat": HEAT,
        "group": np.repeat(["A", "B"], 60),
        "cause": RNG.choice(["surge", "wear"], 120),
    }
).sort_values("time")
LAWS = RegressionModel("weibull", {"volts": "log", "heat": "linear"}, use={"volts": 10, "heat": 0})
NESTED = JointModel(CompetingRisksModel(LAWS)).fit(UNITS)
BOTH = LAWS.fit(UNITS[["time", "volts", "heat"]])


def axes():
    return Figure(layout="constrained", figsize=(8, 5)).subplots()


def labelled(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata().T


def test_a_panel_for_each_stress():
    panels = plotting.plot_life_stress(BOTH, "all", level=None, ax=axes())
    assert [ax.get_xlabel() for ax in panels] == ["volts (log scale)", "heat"]


@pytest.mark.parametrize("plot", ["survival", "hazard", "probability"])
@pytest.mark.parametrize("under", ["use", "test"])
def test_normal_use_is_in_view_and_the_legend_covers_nothing(plot, under):
    ax = getattr(plotting, f"plot_{plot}")(BOTH, under=under, level=None, ax=axes())
    (low, high), (shape, scale) = ax.get_xlim(), BOTH.params_.iloc[:2]
    assert (low / scale) ** shape < 0.011 and (high / scale) ** shape > 2.9
    if under == "test":
        ax.figure.draw_without_rendering()
        frame = ax.get_window_extent()
        assert ax.get_xscale() == "log"
        assert not ax.get_legend().get_window_extent().overlaps(frame)
        assert frame.height > ax.figure.bbox.height / 2 or plot == "probability"


def test_a_nested_model_moves_each_unit_by_its_own_life():
    p, own = NESTED.params_, UNITS.query("group == 'B' and cause == 'wear'")
    ax = plotting.plot_life_stress(NESTED, group="B", cause="wear", level=None, ax=axes())
    moved = own["time"] * np.exp(-p["coef[heat][wear][B]"] * own["heat"])
    np.testing.assert_allclose(labelled(ax, "Failures, adjusted"), [own["volts"], moved])

    def hazard(cause):
        shape, scale, volts, heat = (
            p[[f"{name}[{cause}][{group}]" for group in UNITS["group"]]].to_numpy()
            for name in ("shape", "scale", "coef[volts]", "coef[heat]")
        )
        life = scale * (UNITS["volts"] / 10) ** volts * np.exp(heat * UNITS["heat"])
        return (UNITS["time"] / life) ** shape

    right = plotting.plot_residuals(NESTED, ax=axes())[1]
    total = hazard("surge") + hazard("wear")
    np.testing.assert_allclose(labelled(right, "Failures")[1], np.log(total))


def test_incidence_in_one_group():
    ax = plotting.plot_incidence(
        NESTED, group="B", cause="wear", under="use", method="wald-log", ax=axes()
    )
    t, share = ax.lines[0].get_xydata()[300]
    assert share == pytest.approx(NESTED.predict_incidence(t, cause="wear", group="B"))
    assert ax.collections[0].get_paths()[0].contains_point((t, share))


def test_a_ramp_stands_at_its_last_stress():
    data = {"time": [19, 22, 24, 27, 9, 14, 31], "volts": ["up"] * 4 + [20] * 3}
    model = RegressionModel("weibull", {"volts": "log"}, use=5, profiles={"up": Ramp(1)})
    ax = plotting.plot_life_stress(model.fit(pd.DataFrame(data)), level=None, ax=axes())
    volts, time = labelled(ax, "Failures, adjusted")
    # The integral of t**-c is t**(1 - c) / (1 - c).
    expected = np.array([19, 22, 24, 27]) / (1 - model.params_["coef[volts]"])
    np.testing.assert_allclose(time[volts != 20], expected)
    right = plotting.plot_residuals(model, ax=axes())[1]
    assert [text.get_text() for text in right.get_xticklabels()] == ["20", "up"]


def test_rank_regression_draws_its_own_points():
    model = LifetimeModel("weibull", method="rank-regression").fit([1.2, 2.3, 4.4])
    heights = labelled(plotting.plot_probability(model, level=None, ax=axes()), "Failures")[1]
    np.testing.assert_allclose(1 - np.exp(-np.exp(heights)), np.array([0.7, 1.7, 2.7]) / 3.4)
