import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skcensor import life_table
from skcensor.exceptions import DataError
from skcensor.plotting import plot_test
from skcensor.schemes import AdaptiveProgressiveTypeII, TypeI, TypeII
from tests.plotting.drawn import axes, legend, line, lines, model


def test_times_and_a_scheme():
    ax = plot_test([12, 31, 44], AdaptiveProgressiveTypeII([2, 1, 4], threshold=20), ax=axes())
    assert_array_equal(line(ax, "units"), [[0, 12, 31, 44], [10, 7, 6, 0]])
    assert_array_equal(line(ax, "failures"), [[12, 31, 44], [9, 6, 5]])
    assert_array_equal(line(ax, "withdrawals"), [[12, 44], [7, 0]])
    assert {text.get_text(): text.xy for text in ax.texts} == {"2": (12, 7), "5": (44, 0)}
    assert legend(ax) == ["Failed (3 units)", "Withdrawn (7 units)", "Threshold 20"]
    assert ax.lines[-1].get_xdata() == [20, 20]


@pytest.mark.parametrize("seed", range(3))
def test_units_on_test_match_a_count_unit_by_unit(seed):
    rng = np.random.default_rng(seed)
    entry, group = rng.integers(0, 4, 50), rng.choice(["A", "B"], 50)
    time = entry + rng.integers(1, 6, 50)
    table = life_table(time=time, event=rng.random(50) < 0.6, entry=entry, group=group)
    for label, (t, units) in zip("AB", lines(plot_test(table, ax=axes()), "units"), strict=True):
        there = (entry <= t[:, None]) & (time > t[:, None]) & (group == label)
        assert_array_equal(units, there.sum(axis=1))


def test_a_model_brings_its_planned_times():
    assert legend(plot_test(model("step-stress"), ax=axes()))[-2:] == [
        "Stop time 6",
        "Stress raised at 5",
    ]
    with pytest.raises(ValueError, match="leave scheme out"):
        plot_test(model("single"), TypeII(3))


def test_a_mixture_is_one_line_with_its_failures_by_component():
    table, ax = model("mixture").table_, plot_test(model("mixture"), ax=axes())
    assert line(ax, "units")[1][0] == 40
    for group, (t, _) in zip(["I", "II"], lines(ax, "failures"), strict=True):
        assert_array_equal(t, table["time"][table["group"] == group].unique())


def test_a_far_stop_time_does_not_squeeze_the_test():
    ax = plot_test([1, 2], TypeII(2, n_units=5) | TypeI(1000), ax=axes())
    assert ax.get_xlim()[1] < 3 and "Stop time 1000 (not reached)" in legend(ax)


def test_no_failures():
    ax = plot_test([], TypeI(500, n_units=100_000), ax=axes())
    assert_array_equal(line(ax, "units"), [[0, 500], [100_000, 0]])
    with pytest.raises(DataError, match="give the scheme"):
        plot_test([])


def test_100_000_rows_keep_a_large_withdrawal_sharp():
    time = np.arange(1, 100_001)
    ax = plot_test(life_table(time=time, removed=50_000 * (time == 777)), ax=axes())
    t, units = line(ax, "units")
    assert len(t) < 2100 and {776, 777} <= set(t)
    assert_array_equal(units, 150_000 - t - 50_000 * (t >= 777))
    assert "Failed (100,000 units, not all marked)" in legend(ax)
