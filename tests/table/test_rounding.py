import numpy as np
import pytest
from scipy import stats

from skcensor import LifetimeModel, load, save
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.table import life_table, to_units
from tests.table.helpers import read, rows


@pytest.mark.parametrize(
    ("rounded", "first", "second"),
    [("up", (0, 10), (20, 30)), ("nearest", (5, 15), (25, 35)), ("down", (10, 20), (30, 40))],
)
def test_failures_become_intervals_and_survivors_stay(rounded, first, second):
    table = read("Days,R\n10,0\n30,4", rounded=rounded, step=10)
    assert set(rows(table)) == {
        (first[1], True, 1, first[0]),
        (second[1], True, 1, second[0]),
        (30, False, 4, None),
    }
    assert life_table(table, rounded=rounded, step=10).equals(table)


def test_an_interval_starts_no_earlier_than_observation():
    assert rows(life_table([0, "0+"], rounded="down")) == [(1, True, 1, 0)]
    assert rows(life_table(failure_times=[0], rounded="nearest")) == [(0.5, True, 1, 0)]
    assert rows(life_table(time=[3], entry=[2.5], rounded="up")) == [(3, True, 1, 2.5, 2.5)]
    same_day = life_table(start=["2025-03-02"], end=["2025-03-02"], rounded="down")
    assert rows(same_day) == [(1, True, 1, 0)]
    with pytest.raises(DataError, match="positive"):
        life_table([0, 1], rounded="up")


def test_decimal_steps_leave_no_gaps():
    table = life_table([0.1, 0.2, 0.3, 0.4], rounded="up", step=0.1)
    assert table["lower"].tolist() == [0, 0.1, 0.2, 0.3]


def test_the_fit_is_that_of_the_intervals():
    months = np.ceil(6 * np.random.default_rng(3).weibull(1.5, 200))
    data = stats.CensoredData.interval_censored(months - 1, months)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    model = LifetimeModel("weibull").fit(life_table(months, rounded="up"))
    assert model.params_.tolist() == pytest.approx([shape, scale], rel=1e-4)


def test_exact_times_are_remembered(tmp_path):
    table = life_table([2, 3, 5, 8, "9+"], rounded=False)
    model = LifetimeModel("weibull").fit(table)
    save(model, tmp_path / "model.json")
    for same in (table, to_units(table), model.table_, load(tmp_path / "model.json").table_):
        assert same.attrs["rounded"] is False
    assert "rounded" not in life_table([2, 3]).attrs


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rounded": True}, "'up', 'nearest', 'down' or False"),
        ({"step": 2}, "step needs rounded="),
        ({"rounded": False, "step": 2}, "step needs rounded="),
        ({"rounded": "up", "step": 0}, "positive number"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(ValueError, match=message):
        life_table([2, 4], **keywords)


def test_a_step_that_the_times_contradict():
    with pytest.warns(SkcensorWarning, match=r"only 0\.5 apart"):
        life_table([2, 2.5, 4], rounded="up")
