import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brentq

from skcensor import JointModel, RegressionModel
from skcensor.exceptions import DataError
from skcensor.quantities import Hazard, Quantile, Survival

BASE = stats.expon.ppf(np.arange(1, 9) / 9)


def fitted(*means, family="exponential", **options):
    data = {"time": np.outer(means, BASE).ravel(), "group": np.repeat(list("ABC")[: len(means)], 8)}
    return JointModel(family, **options).fit(data)


@pytest.mark.parametrize("ratio", [0.1, 0.8, 2, 40])
def test_the_default_against_the_exact_f_test(ratio):
    """Two exponential means of 8 failures each have a ratio that follows F(16, 16)."""
    row, law = fitted(1, ratio).compare_groups(level=0.9).loc["B / A"], stats.f(16, 16)
    assert_allclose(row.iloc[:3], [ratio, *ratio / law.ppf([0.95, 0.05])], rtol=0.01)
    assert row["pvalue"] == pytest.approx(2 * law.sf(max(ratio, 1 / ratio)), rel=0.05)


def test_three_groups_against_the_likelihood_ratio_and_bonferroni():
    def statistic(r):
        return 16 * np.log((1 + r) ** 2 / (4 * r))

    found = fitted(1, 2, 9).compare_groups("MTTF", method="profile", level=0.9)
    ratios = np.array([2, 9, 4.5])
    reach = brentq(lambda r: statistic(r) - stats.chi2.isf(0.1 / 3, 1), 1, 99)
    assert list(found.index) == ["B / A", "C / A", "C / B"]
    assert_allclose(found.iloc[:, :3], np.outer(ratios, [1, 1 / reach, reach]), rtol=1e-5)
    assert_allclose(found["pvalue"], 3 * stats.chi2.sf(statistic(ratios), 1), rtol=1e-3)
    first, second, _, last = found.sentences
    assert "no clear difference" in first and "does not rule one out" in first
    assert second.startswith("Group C has a longer mean life than group A. It is estimated at 9.0")
    assert "3 pairs" in last
    assert str(found).split() == " ".join(found.sentences).split()
    assert type(found.round(2)) is pd.DataFrame


@pytest.mark.parametrize("method", ["credible", "bootstrap-percentile"])
def test_simulated_limits_against_the_same_law(method):
    model = fitted(1, 2, method="bayes" if method == "credible" else "mle", random_state=0)
    row = model.compare_groups(method=method, random_state=np.random.default_rng(0)).iloc[0]
    # Four standard errors of twice a tail of 0.09, in 2,000 draws.
    assert row["pvalue"] == pytest.approx(2 * stats.f(16, 16).sf(2), abs=0.05)
    assert row["ratio"] == pytest.approx(2, rel=0.05)


def test_the_words_follow_the_quantity():
    model = fitted(9, 1)
    assert "B has a shorter B10 life than group A" in str(model.compare_groups(method="profile"))
    assert "B has a higher failure rate" in str(model.compare_groups(Hazard(1), method="profile"))


@pytest.mark.parametrize(
    "quantity", [Quantile([0.1, 0.5]), Quantile([0.1, 0.5], group="A"), "shape", "scale[A]"]
)
def test_a_quantity_must_be_one_number_for_each_group(quantity):
    with pytest.raises(ValueError, match="one number that each has"):
        fitted(1, 2, family="weibull", shared="shape").compare_groups(quantity)


def test_ratios_that_mean_nothing_are_refused():
    with pytest.raises(DataError, match="positive, finite"):
        fitted(1, 2, family="normal").compare_groups("B1")
    with pytest.raises(ValueError, match="nothing to differ in"):
        fitted(1, 2).compare_groups(Survival(0))
    data = {"time": [*BASE, *2 * BASE], "group": np.repeat(["A", "B"], 8), "x": [1, 2] * 8}
    model = JointModel(RegressionModel("exponential", {"x": "log"}, use=1), shared="scale")
    with pytest.raises(ValueError, match="nothing to differ in"):
        model.fit(data).compare_groups()
    assert np.isfinite(model.compare_groups(Quantile(0.1, at=2), method="profile")).all(axis=None)


def test_curves_that_cross_are_said_to():
    unit = -np.log1p(-(np.arange(20) + 0.5) / 20)
    data = {"time": [*100 * unit**0.2, *300 * unit], "group": ["A"] * 20 + ["B"] * 20}
    said = JointModel("weibull").fit(data).compare_groups(method="wald-log").sentences[-1]
    assert "cross: A has the longer B10 life, but B the longer median and mean life" in said
    parallel = JointModel("weibull", shared="shape").fit(data)
    assert "cross" not in repr(parallel.compare_groups(method="wald-log"))
