"""Weibayes and chi-square bounds, against the formulas that standards print."""

import numpy as np
import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, life_table
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.quantities import Function, Hazard, Quantile, Survival
from skcensor.schemes import TypeI, TypeII
from skcensor.study import monte_carlo

FAILURES = np.array([120.0, 340, 410])


def weibayes(shape=2):
    return LifetimeModel("weibull", method="weibayes", fixed={"shape": shape})


def test_a_test_with_no_failures_gives_a_lower_bound():
    model, exposure = weibayes().fit([], TypeI(500, n_units=20)), 20 * 500.0**2
    assert model.params_["scale"] == pytest.approx(np.sqrt(exposure))
    assert "63% lower bound" in model.summary()
    with pytest.raises(EstimationError, match="This needs a maximum-likelihood fit"):
        model.conf_int(method="profile")
    assert model.conf_int(side="lower", level=1 - np.exp(-1))["lower"].item() == pytest.approx(
        model.params_["scale"]
    )
    life = stats.weibull_min(2, scale=np.sqrt(exposure / -np.log(0.1)))
    bounds = model.conf_int(["scale", Quantile(0.1), Survival(500)], side="lower", level=0.9)
    # At the end of the test this is the success-run bound.
    np.testing.assert_allclose(
        bounds["lower"], [life.kwds["scale"], life.ppf(0.1), 0.1 ** (1 / 20)]
    )
    assert list(bounds["upper"]) == [np.inf, np.inf, 1]
    assert set(bounds["method"]) == {"chi-square"}
    lower, upper = model.conf_int(Hazard(100), level=0.8).iloc[0, 1:3]
    assert (lower, upper) == (0, pytest.approx(life.pdf(100) / life.sf(100)))


@pytest.mark.parametrize(
    ("scheme", "end", "degrees"),
    [
        (TypeI(500, n_units=10), 500, 8),
        (TypeI(410, n_units=10), 410, 8),
        (TypeII(3, n_units=10), 410, 6),
        (TypeII(3, n_units=10) | TypeI(500), 410, 6),
        (TypeII(5, n_units=10) | TypeI(500), 500, 8),
    ],
)
@pytest.mark.parametrize("shape", [1, 1.5])
def test_the_degrees_of_freedom_follow_the_stop(scheme, end, degrees, shape):
    model = LifetimeModel("exponential") if shape == 1 else weibayes(shape)
    twice = 2 * ((FAILURES**shape).sum() + 7 * end**shape)
    exact = (twice / np.array([6, stats.chi2.ppf(0.95, degrees), stats.chi2.ppf(0.05, 6)])) ** (
        1 / shape
    )
    limits = model.fit(FAILURES, scheme).conf_int(method="chi-square", level=0.9)
    np.testing.assert_allclose(limits.iloc[0, :3].to_numpy(float), exact)
    half = model.conf_int(method="chi-square", level=0.5, side="lower")["lower"].item()
    assert half**shape == pytest.approx(twice / stats.chi2.median(degrees))


def test_late_entrants_count_only_the_time_that_they_were_seen():
    table = life_table(time=[300, 500], event=[0, 0], entry=[100, 0], count=[2, 1])
    assert weibayes().fit(table).params_["scale"] ** 2 == pytest.approx(2 * 8e4 + 25e4)


def test_a_quantity_that_rises_and_falls_with_the_scale_has_no_bound():
    with pytest.warns(FitWarning, match="found no limit"):
        weibayes().fit(FAILURES).conf_int(Function(lambda scale: (scale - 300) ** 2 + 1, "gap"))


def test_other_fits_name_this_way_out_and_it_names_its_limits():
    with pytest.raises(EstimationError, match="method='weibayes'"):
        LifetimeModel("weibull").fit([], TypeI(500, n_units=20))
    with pytest.raises(EstimationError, match=r"known shape.*fixed=\{'shape'"):
        LifetimeModel("weibull", method="weibayes").fit(FAILURES)
    with pytest.raises(EstimationError, match="exponential, or Weibull"):
        LifetimeModel("lognormal").fit(FAILURES).conf_int(method="chi-square")
    with pytest.raises(EstimationError, match="one population"):
        JointModel("exponential", method="weibayes").fit(life_table(time=[1, 2], group=["A", "B"]))
    with pytest.raises(EstimationError, match="only in an interval"):
        weibayes().fit(life_table(time=[2, 3], lower=[1, None]))


def test_each_side_is_exact_in_a_study_of_a_type_ii_test():
    study = monte_carlo(
        weibayes(), {"scale": 10}, TypeII(3, n_units=10), intervals="auto", level=0.9,
        n_replicates=8000, random_state=0,
    )  # fmt: skip
    misses = study.intervals[["too_low", "too_high"]].to_numpy(float)
    np.testing.assert_allclose(misses, 0.05, atol=4 * np.sqrt(0.05 * 0.95 / 8000))


def test_with_no_failures_a_constant_has_limits_and_a_function_with_a_dip_has_none():
    model = weibayes().fit([], TypeI(500, 20))
    ratio = model.conf_int(Quantile(0.5) / Quantile(0.1))[["lower", "upper"]]
    np.testing.assert_allclose(ratio, np.sqrt(np.log(0.5) / np.log(0.9)))
    with pytest.warns(FitWarning, match="no limit"):
        dip = model.conf_int(Function(lambda shape, scale: (scale - 2000) ** 2, "dip"))
    assert dip[["lower", "upper"]].isna().all(axis=None)
