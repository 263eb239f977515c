import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skcensor import LifetimeModel, RegressionModel, life_table
from skcensor.datasets import load_class_b_insulation
from skcensor.nonparametric import KaplanMeier
from skcensor.plotting import plot_hazard, plot_probability, plot_survival, plot_test
from tests.plotting.drawn import TOTAL_TIME, axes, collections, corners, line, lines, model


def box(ax):
    (text,) = (text for text in ax.texts if text.get_gid() == "box")
    return text.get_text().split("\n")


def test_the_box_the_suspensions_and_the_b10_life():
    ax = plot_probability(model("exponential"), level=None, ax=axes())
    b10 = -TOTAL_TIME / 5 * np.log(0.9)
    assert box(ax) == ["Exponential fit", "scale = 9", "5 failures, 3 suspensions", "B10 = 0.9482"]
    assert_allclose(line(ax, "b-life"), [[b10], [np.log(-np.log(0.9))]])
    assert line(ax, "suspensions")[0].tolist() == [8]


def test_the_axes_stretch_to_a_life_beyond_the_test_unless_a_range_is_given():
    table = life_table(time=[1, 50, 60, 100], event=[0, 1, 1, 0], count=[1, 1, 1, 997])
    fitted = LifetimeModel("weibull", fixed={"shape": 2}).fit(table)
    ax = plot_probability(fitted, level=None, quantile=0.5, ax=axes())
    assert_allclose(line(ax, "b-life")[0], fitted.predict_quantile(0.5))
    assert "shape β = 2 (fixed)" in box(ax)
    assert line(ax, "earlier")[0] == ax.get_xlim()[0]
    ax = plot_probability(fitted, level=None, time_range=(10, 80), ax=axes())
    assert ax.get_xlim() == (10, 80)
    assert not lines(ax, "b-life") and lines(ax, "later") and box(ax)[-1].startswith("B10 = ")


def test_each_group_has_its_life_and_a_second_model_joins_the_box():
    joint = model("joint")
    ax = plot_probability(joint, level=None, ax=axes())
    assert_allclose([x[0] for x, _ in lines(ax, "b-life")], joint.predict_quantile(0.1))
    plot_probability(joint, group="20mm", label="again", level=None, ax=ax)
    assert {"132 failures, 0 suspensions", "again", "69 failures, 0 suspensions"} <= set(box(ax))


def test_the_extras_can_be_left_out():
    ax = plot_probability(model("exponential"), level=None, quantile=None, box=False, ax=axes())
    assert not ax.texts and not lines(ax, "b-life")
    with pytest.raises(ValueError, match=r"For B10, write 0\.1"):
        plot_probability(model("exponential"), quantile=10, ax=axes())


def test_the_unit_of_time_is_on_the_axes():
    fitted = LifetimeModel("exponential").fit(life_table([1, 2, "4+"], unit="hours"))
    drawn = [plot(fitted, level=None, ax=axes()) for plot in (plot_probability, plot_hazard)]
    drawn += [
        plot_test(fitted, ax=axes()),
        plot_survival(KaplanMeier().fit(fitted.table_), ax=axes()),
    ]
    assert {ax.get_xlabel() for ax in drawn} == {"Time (hours)"}
    assert box(drawn[0])[-1].endswith(" hours")
    assert drawn[1].get_ylabel() == "Hazard (failures per hour)"


def test_a_kaplan_meier_curve_is_drawn_with_its_own_limits():
    curve = KaplanMeier().fit([1, 2, "3+", 4, "5+"])
    ax = plot_survival(curve, ax=axes())
    assert_allclose(corners(ax), [[1, 2, 4], [0.8, 0.6, 0.3]])
    (shape,) = collections(ax, "band")[0].get_paths()
    for t, (low, high) in zip(
        [1.5, 4.5], curve.conf_int([1.5, 4.5]).iloc[:, 1:3].values, strict=True
    ):
        heights = [low - 1e-3, low + 1e-3, high - 1e-3, high + 1e-3]
        assert [shape.contains_point((t, y)) for y in heights] == [False, True, True, False]


def test_a_stress_with_no_failures_does_not_flatten_the_points():
    data = load_class_b_insulation()
    fitted = RegressionModel("lognormal", {"temperature_c": "arrhenius-celsius"}, use=data.use)
    ax = plot_probability(fitted.fit(data.table), level=None, ax=axes())
    assert len(lines(ax, "b-life")) == 5
    assert ax.get_ylim()[0] > stats.norm.ppf(0.001)
