"""The plots of a competing-risks model."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from skcensor import CompetingRisksModel, LifetimeModel
from skcensor.exceptions import DataError
from skcensor.plotting import plot_incidence, plot_survival

FRAME = pd.DataFrame(
    {"time": [1, 2, 3, 4, 5], "event": [1, 0, 1, 1, 0], "cause": ["a", None, "b", "a", None]}
)


def lines(ax, gid):
    return [line for line in ax.lines if str(line.get_gid()).startswith(gid)]


def test_incidence_is_drawn_over_the_aalen_johansen_steps():
    model = CompetingRisksModel("exponential").fit(FRAME)
    ax = plot_incidence(model, method="wald-log", ax=Figure().subplots())
    a, b = (line.get_ydata() for line in lines(ax, "steps"))
    np.testing.assert_allclose(a, [0, 1 / 5, 7 / 15, 7 / 15])
    np.testing.assert_allclose(b, [0, 4 / 15, 4 / 15])
    t, height = lines(ax, "fit")[0].get_data()
    np.testing.assert_allclose(height, -2 / 3 * np.expm1(-t / 5))
    with pytest.raises(DataError, match="CompetingRisksModel"):
        plot_incidence(LifetimeModel().fit([1, 2, 3]))


def test_a_cause_alone_has_the_others_as_withdrawals():
    model = CompetingRisksModel("exponential").fit(FRAME)
    ax = plot_survival(model, cause="a", level=None, ax=Figure().subplots())
    np.testing.assert_allclose(np.unique(lines(ax, "steps")[0].get_ydata()), [0.4, 0.8, 1])
