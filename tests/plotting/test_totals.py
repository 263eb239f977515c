"""No plot takes a total of exposure for the age of a unit."""

import numpy as np
import pandas as pd
import pytest

from skcensor import RegressionModel, life_table, plotting
from skcensor.exceptions import DataError

pytest.importorskip("matplotlib")
from tests.plotting.drawn import axes, line, lines


@pytest.fixture(scope="module")
def model():
    sheet = pd.DataFrame({"hours": [5000, 2000], "failures": [20, 80], "volts": [10, 20]})
    table = life_table(sheet, exposure="hours", count="failures", covariates=["volts"])
    return RegressionModel("exponential", {"volts": "log"}, use=10).fit(table)


@pytest.mark.parametrize("kind", ["probability", "survival", "hazard", "residuals", "test"])
def test_a_plot_of_ages_refuses(model, kind):
    with pytest.raises(DataError, match="Totals of exposure hold no ages"):
        getattr(plotting, f"plot_{kind}")(model, ax=axes())


def test_the_fit_is_drawn_alone(model):
    ax = plotting.plot_survival(model, under="use", level=None, time_range=(0, 500), ax=axes())
    times, survival = line(ax, "fit-0")
    assert survival == pytest.approx(np.exp(-times * 20 / 5000))
    assert not lines(ax, "steps")
    ax = plotting.plot_life_stress(model, level=None, ax=axes())
    assert {one.get_marker() for one in ax.lines} == {"None"}
