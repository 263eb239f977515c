import re
import warnings

import numpy as np
import pytest
from scipy import stats

from skcensor import LifetimeModel, datasets, life_table
from skcensor.exceptions import FitWarning
from skcensor.inference._internal import warn_if_rounded


def said(table, family="weibull", method="mle", rounded=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fitted = LifetimeModel(family, method=method).fit(table)._state()
    table.attrs["rounded"] = rounded
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        warn_if_rounded(fitted.likelihood, table, fitted.estimate)
    return " ".join(str(each.message) for each in caught)


def warranty(unit=1.0):
    age = np.repeat(np.arange(1, 19), 300)
    life = 90 * np.random.default_rng(1).weibull(1.3, age.size)
    return life_table(time=unit * np.minimum(np.ceil(life), age), event=life <= age)


@pytest.mark.parametrize("unit", [1, 1 / 12, 730])
@pytest.mark.parametrize("method", ["mle", "spacings", "bayes"])
def test_whole_months_are_named_in_any_unit(method, unit):
    message = said(warranty(unit), method=method)
    assert f"step={unit:.6g}" in message and "rounded='up'" in message and len(message) <= 600


def test_times_declared_exact_get_no_warning():
    assert not said(warranty(), rounded=False)


def test_the_move_is_that_of_a_fit_to_intervals():
    times = np.ceil(12 * np.random.default_rng(0).exponential(size=1500))
    # Whole periods of an exponential life are geometric.
    scale = -1 / np.log1p(-1 / times.mean())
    move = np.log(times.mean() / scale) * np.sqrt(len(times))
    found = re.search(r"by ([\d.]+) standard", said(life_table(time=times), "exponential"))
    assert float(found[1]) == pytest.approx(move, abs=0.1)


def test_rounding_on_the_whole_line():
    times = np.rint(stats.norm.ppf(np.arange(0.5, 300) / 300, 20, 2))
    assert "look rounded" in said(life_table(time=times), "normal")


@pytest.mark.parametrize("n", [30, 1000])
@pytest.mark.parametrize("shape", [0.8, 1.5, 4])
def test_whole_hours_in_a_long_test_get_no_warning(shape, n):
    life = np.ceil(1000 * np.random.default_rng(n).weibull(shape, n))
    assert not said(life_table(time=np.minimum(life, 1000), event=life <= 1000))


@pytest.mark.parametrize("name", [name for name in datasets.__all__ if "adaptive" not in name])
def test_the_published_data_get_no_warning(name):
    assert not said(getattr(datasets, name)().table)


def test_whole_months_beside_a_few_intervals():
    times = np.ceil(6 * np.random.default_rng(0).weibull(1.5, 600))
    assert "look rounded" in said(life_table(time=times, lower=[0] * 5 + [None] * 595))
    assert not said(life_table(times, rounded="up"))
