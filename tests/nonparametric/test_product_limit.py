import numpy as np
import pytest
from scipy import stats

from skcensor.nonparametric._product_limit import aalen_johansen, product_limit
from skcensor.plotting._empirical import empirical_steps
from skcensor.table import life_table
from skcensor.table._rows import Rows


def kaplan_meier(table):
    steps = empirical_steps(table)
    return steps.right, steps.after


@pytest.mark.parametrize("seed", range(5))
def test_kaplan_meier_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    time, event = rng.integers(1, 15, 60), rng.random(60) < 0.6
    times, survival = kaplan_meier(life_table(time=time, event=event, group=rng.integers(0, 2, 60)))
    expected = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
    assert times.tolist() == sorted(set(time[event]))
    np.testing.assert_allclose(survival, expected.evaluate(times), atol=1e-14)


@pytest.mark.parametrize("seed", range(5))
def test_late_entry_agrees_with_counting_the_units_at_risk(seed):
    rng = np.random.default_rng(seed)
    entry, event = rng.integers(0, 6, 60), rng.random(60) < 0.6
    time = entry + rng.integers(1, 9, 60)
    times, survival = kaplan_meier(life_table(time=time, event=event, entry=entry))
    hazard = [np.sum(event & (time == t)) / np.sum((entry < t) & (t <= time)) for t in times]
    np.testing.assert_allclose(survival, np.cumprod(1 - np.array(hazard)), atol=1e-14)


def test_edges():
    assert kaplan_meier(life_table(["5+"]))[0].size == 0
    assert kaplan_meier(life_table(time=[2, 4], entry=[2, 0]))[1].tolist() == [0.5, 0]


def test_each_table_of_a_batch_has_its_own_late_entrants():
    time, failed = np.tile([1.0, 2, 3, 4], (3, 1)), np.tile([1.0, 1, 1, 0], (3, 1))
    entry = np.array([[0, 0, 0, 0], [0, 0, 1, 1.5], [0, 0, 0.5, 2]])
    expected = np.cumprod(1 - failed / [[4, 3, 2, 1], [2, 3, 2, 1], [3, 2, 2, 1]], axis=1)
    np.testing.assert_allclose(product_limit(Rows(time, failed, 1 - failed, None, entry)), expected)


def test_incidences_are_shares_of_a_complete_sample_and_add_up_with_the_survival():
    rng = np.random.default_rng(0)
    time, cause = np.sort(rng.random((4, 30))) + 1, rng.integers(0, 3, (4, 30))
    by_cause = np.array([cause == k for k in range(3)], float)
    complete = Rows(time, np.ones((4, 30)), np.zeros((4, 30)))
    np.testing.assert_allclose(aalen_johansen(complete, by_cause), by_cause.cumsum(axis=2) / 30)
    rows = Rows(time, by_cause[:2].sum(axis=0), by_cause[2], None, time * rng.random((4, 30)))
    total = aalen_johansen(rows, by_cause[:2]).sum(axis=0) + product_limit(rows)
    np.testing.assert_allclose(total, 1)
