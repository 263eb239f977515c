from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skcensor.plotting import plot_study
from skcensor.schemes import TypeII
from skcensor.study import monte_carlo
from tests.plotting.drawn import axes, collections, legend, line, lines


@cache
def study():
    schemes = {"ten": TypeII(10, n_units=20), "five": TypeII(5, n_units=20)}
    options = {"intervals": ["wald", "conditional"], "level": 0.9, "random_state": 0}
    return monte_carlo("exponential", {"scale": 2}, schemes, n_replicates=500, **options)


def test_figures_stand_by_their_schemes():
    ((coverage, mse),) = plot_study(study(), ax=axes(1, 2))
    assert [tick.get_text() for tick in coverage.get_yticklabels()] == ["ten", "five"]
    assert legend(coverage) == ["Level 0.9", "wald", "conditional"]
    assert_allclose(line(coverage, "reference")[0], 0.9)
    drawn = zip(lines(coverage, "figures"), collections(coverage, "errors"), strict=True)
    for method, ((x, y), bars) in zip(["wald", "conditional"], drawn, strict=True):
        rows = study().intervals.set_index(["method", "scheme"]).loc[method].loc[["ten", "five"]]
        assert_allclose([x, y.round()], [rows["coverage"], [0, 1]])
        error = 2 * np.sqrt(x * (1 - x) / 500)
        assert_allclose(np.array(bars.get_segments())[:, :, 0].T, [x - error, x + error])
    # The MSE is scale^2 / failures. Its Monte Carlo error is sqrt((2 + 6 / 5) / 500), 8%, or less.
    assert_allclose(line(mse, "figures")[0], [4 / 10, 4 / 5], rtol=0.32)


def test_lost_replicates_and_infinite_figures_are_flagged():
    estimates = study().estimates.assign(n_failed=[3, 0], mse=[0.4, np.inf], mse_se=[0.01, np.nan])
    ((ax,),) = plot_study(replace(study(), estimates=estimates), measures="mse", ax=axes())
    assert_allclose(line(ax, "partial"), [[0.4], [0]])
    (arrow,) = (x for x in ax.lines if x.get_marker() == ">")
    assert_allclose(arrow.get_xydata(), [[ax.get_xlim()[1], 1]])
    assert "Replicates left out" in legend(ax)


def test_a_study_with_no_intervals_shows_the_mse():
    bare = replace(study(), intervals=study().intervals[:0])
    assert [ax.get_xlabel() for ax in plot_study(bare, ax=axes()).flat] == ["MSE for scale"]
    with pytest.raises(ValueError, match="Choose from: mse, bias, risk"):
        plot_study(bare, measures="coverage")


def test_bad_arguments():
    with pytest.raises(ValueError, match="Choose from: scale"):
        plot_study(study(), "shape")
    with pytest.raises(TypeError, match="monte_carlo"):
        plot_study(study().estimates)
