import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.exceptions import NotFittedError

from skcensor import life_table, load, save
from skcensor.exceptions import DataError, FitWarning
from skcensor.nonparametric import KaplanMeier
from skcensor.quantities import Quantile

RNG = np.random.default_rng(0)
TIME, EVENT = RNG.weibull(2, 80), RNG.random(80) < 0.7
TABLE = life_table(time=TIME, event=EVENT, group=["A", "B"] * 40, unit="years")
INSPECTED = life_table(
    lower=[0, 1, 2, 3, None], time=[1, 2, 3, 4, 4], event=[1, 1, 1, 1, 0], count=[5, 20, 30, 25, 20]
)


def test_complete_data_give_the_sample_quantiles():
    shares = pd.Series([0.1, 0.25, 0.333, 0.5, 1], list("abcde"))
    found = KaplanMeier().fit(TIME).predict_quantile(shares)
    assert_allclose(found, np.quantile(TIME, shares, method="inverted_cdf"))
    assert found.index.equals(shares.index)
    older = KaplanMeier().fit(TIME).predict_quantile(0.5, given=1)
    assert older == np.quantile(TIME[TIME > 1], 0.5, method="inverted_cdf")


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
@pytest.mark.parametrize(("method", "theirs"), [("auto", "log-log"), ("wald", "linear")])
def test_limits_are_where_scipys_band_crosses(method, theirs):
    curve = stats.ecdf(stats.CensoredData.right_censored(TIME, ~EVENT)).sf
    band = curve.confidence_interval(0.9, method=theirs)
    expected = [
        [x.quantiles[x.probabilities <= level][0] for x in (curve, band.low, band.high)]
        for level in (0.9, 0.5, 0.3)
    ]
    fit, asked = KaplanMeier().fit(TABLE), ["B10", "median", Quantile(0.7)]
    found = fit.conf_int(asked, method=method, level=0.9)
    assert list(found.index) == ["B10", "median", "quantile(0.7)"]
    assert_allclose(found.iloc[:, :3], expected)
    bound = fit.conf_int("B10", method=method, side="lower").iloc[0]
    assert (bound["lower"], bound["upper"]) == (expected[0][1], np.inf)


def test_too_few_units_give_no_lower_limit():
    """All of n units outlive B10 with the chance 0.9^n, which is below 0.1 from n = 22 on."""
    few, enough = (
        KaplanMeier().fit(TIME[:n]).conf_int("B10", level=0.9, side="lower")["lower"].item()
        for n in (21, 22)
    )
    assert (few, enough) == (0, TIME[:22].min())


def test_a_quantile_beyond_the_test_has_only_a_lower_limit():
    curve = KaplanMeier().fit([1.5, 2.5, *["9+"] * 30])
    with pytest.warns(FitWarning, match="Only 6.25% had failed by 9"):
        assert_allclose(curve.conf_int("median").iloc[0, :3].tolist(), [np.nan, 9, np.inf])


def test_inspections_against_the_binomial():
    # Of 100, 25 had failed by 2 and 55 by 3. Only the second count is consistent with a half.
    assert stats.binomtest(25, 100).pvalue < 0.05 < stats.binomtest(55, 100).pvalue
    found = KaplanMeier().fit(INSPECTED).conf_int("median").iloc[0]
    assert_allclose(found.iloc[:3].tolist(), [2 + 25 / 30, 2, 4], rtol=1e-6)


def test_refusals_and_late_entry():
    curve = KaplanMeier().fit(TABLE)
    for p in (10, 0, np.nan, "B10"):
        with pytest.raises(DataError, match="for 10%, write"):
            curve.predict_quantile(p)
    with pytest.raises(ValueError, match="leave out at and cause"):
        curve.conf_int(Quantile(0.1, cause="wear"))
    with pytest.warns(FitWarning, match="No unit was watched before 1"):
        KaplanMeier().fit(life_table(time=[2.5, 3.5], entry=[1, 1])).predict_quantile(0.5)


@pytest.mark.parametrize(("table", "group"), [(TABLE, "B"), (INSPECTED, None)])
def test_a_saved_curve_gives_the_same_answers(table, group, tmp_path):
    curve, path = KaplanMeier(), tmp_path / "curve.json"
    with pytest.raises(NotFittedError):
        save(curve, path)
    save(curve.fit(table), path)
    loaded, asked = load(path), [1.0, "median"]
    assert loaded.steps_.equals(curve.steps_)
    assert loaded.table_.attrs.get("unit") == table.attrs.get("unit")
    assert loaded.conf_int(asked, group=group).equals(curve.conf_int(asked, group=group))
    curve.table_ = curve.table_.assign(time=2 * table["time"])
    with pytest.raises(ValueError, match="changed after the fit"):
        save(curve, path)
