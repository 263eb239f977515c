"""`predict_returns` and its plot, against SciPy and against units that are run one by one."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import weibull_min

import skcensor
from skcensor import CompetingRisksModel, JointModel, LifetimeModel, life_table
from skcensor.exceptions import DataError
from skcensor.plotting import plot_returns
from skcensor.table import warranty_table
from tests.plotting.drawn import axes

SHIPPED = np.array([10000, 14000, 15000])
RETURNS = pd.DataFrame([[300, 300, 500], [0, 200, 400], [0, 0, 400]], [0, 1, 2], [1, 2, 3])
RUNNING = {3.5: 8900, 2.5: 13400, 1.5: 14600}


@pytest.fixture(scope="module")
def model():
    return LifetimeModel("weibull").fit(warranty_table(SHIPPED, RETURNS))


def by_scipy(model, units, periods, warranty=np.inf):
    sf = weibull_min(model.params_["shape"], scale=model.params_["scale"]).sf
    ends = np.arange(periods + 1)
    return sum(-n * np.diff(sf(np.minimum(a + ends, warranty))) / sf(a) for a, n in units.items())


def test_expected_claims_and_cost(model):
    found = model.predict_returns(7, warranty=3, shipments=[1000, 0, 2000], cost=85)
    expected = by_scipy(model, RUNNING | {-0.5: 1000, -2.5: 2000}, 7, 3)
    assert found["expected"].to_numpy() == pytest.approx(expected)
    assert found["total_expected"].to_numpy() == pytest.approx(expected.cumsum())
    assert found.iloc[:, 6:].to_numpy() == pytest.approx(85 * found.iloc[:, 3:6].to_numpy())
    assert found.loc[7, "upper"] == 0
    assert found.loc[7, "total_upper"] == found.loc[6, "total_upper"] < found["upper"].sum()
    assert not model.predict_returns(2, warranty=1).to_numpy().any()


def test_totals_with_no_warranty_are_the_failures_to_come(model):
    totals = model.predict_returns(2).iloc[:, 3:].to_numpy()
    assert totals == pytest.approx(model.predict_failures([1, 2]).to_numpy())


def test_exact_ages_keep_the_last_shipment():
    returns = RETURNS.reindex(range(4))
    model = LifetimeModel("weibull").fit(warranty_table([*SHIPPED, 700], returns, rounded=False))
    expected = by_scipy(model, {3: 8900, 2: 13400, 1: 14600, 0: 700}, 2)
    assert model.predict_returns(2)["expected"].to_numpy() == pytest.approx(expected)


def test_each_limit_holds_when_units_are_run_one_by_one():
    """With known parameters the limits are quantiles. benchmarks/ adds the error of a fit."""
    known = LifetimeModel("weibull", fixed={"shape": 1.5, "scale": 12}).fit([5.0])
    found = known.predict_returns(4, warranty=5, ages={2.5: 200}, shipments=[300], level=0.9)
    age, runs = np.repeat([2.5, -0.5], [200, 300]), 4000
    met = (age.clip(0) / 12) ** 1.5 + np.random.default_rng(0).standard_exponential((runs, 500))
    lives = 12 * met ** (1 / 1.5)
    totals = np.array([((lives <= 5) & (lives - age <= t)).sum(1) for t in range(5)]).T
    # Four standard errors.
    error = 4 * np.sqrt(0.05 * 0.95 / runs)
    for prefix, counts in (("", np.diff(totals)), ("total_", totals[:, 1:])):
        lower, upper = (found[prefix + side].to_numpy() for side in ("lower", "upper"))
        for beyond, at_or_beyond in (
            (counts < lower, counts <= lower),
            (counts > upper, counts >= upper),
        ):
            assert (beyond.mean(0) < 0.05 + error).all()
            assert (at_or_beyond.mean(0) > 0.05 - error).all()


def test_causes_share_the_claims():
    table = warranty_table(SHIPPED, {"a": RETURNS, "b": (RETURNS > 0) * 150})
    model = CompetingRisksModel("weibull").fit(table)
    asked = {"warranty": 2, "ages": {1.5: 1000}, "shipments": [500]}
    found = model.predict_returns(1, **asked).iloc[0]
    a, b = (
        weibull_min(model.params_[f"shape[{k}]"], 0, model.params_[f"scale[{k}]"]) for k in "ab"
    )
    old, new = (quad(lambda t: a.pdf(t) * b.sf(t), *ends)[0] for ends in ((1.5, 2), (0, 0.5)))
    assert found["expected[a]"] == pytest.approx(1000 * old / a.sf(1.5) / b.sf(1.5) + 500 * new)
    assert found["expected[a]"] + found["expected[b]"] == pytest.approx(found["expected"])
    own = model.predict_returns(1, cause="a", **asked).iloc[0]
    assert own["lower"] < own["expected"] == pytest.approx(found["expected[a]"])
    assert "b" in [line.get_label() for line in plot_returns(model, 1, ax=axes()).lines]


def test_shipments_need_their_group():
    table = life_table(
        time=[1, 2] * 2, event=[1, 0] * 2, count=[600, 900] * 2, group=[*"AABB"], rounded=False
    )
    model = JointModel("exponential").fit(table)
    with pytest.raises(DataError, match="group="):
        model.predict_returns(1, shipments=[10])
    expected = -900 * np.expm1(-1 / 4) - 10 * np.expm1(-0.5 / 4)
    found = model.predict_returns(1, shipments=[10], group="A")
    assert found["expected"].item() == pytest.approx(expected)


def test_the_chart_is_remembered_and_saved(tmp_path):
    model = LifetimeModel("weibull").fit(life_table(warranty_table(SHIPPED, RETURNS, warranty=3)))
    skcensor.save(model, tmp_path / "model.json")
    loaded = skcensor.load(tmp_path / "model.json")
    assert loaded.table_.attrs["chart"] == model.table_.attrs["chart"]
    assert loaded.predict_returns(3).equals(model.predict_returns(3, warranty=3))
    with pytest.raises(DataError, match="cannot say which older units"):
        loaded.predict_returns(3, warranty=5)


@pytest.mark.parametrize(
    "bad",
    [
        {"periods": 0},
        {"periods": 8760},
        {"warranty": 0},
        {"warranty": np.nan},
        {"cost": -1},
        {"shipments": 1000},
        {"shipments": [10.5]},
        {"shipments": [-1]},
        {"ages": []},
    ],
)
def test_bad_terms(model, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        model.predict_returns(**{"periods": 2} | bad)


def test_the_plot(model):
    ax = plot_returns(model, 2, ax=axes())
    assert [bar.get_height() for bar in ax.patches] == [0, 300, 500, 1300]
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    cdf = weibull_min(model.params_["shape"], scale=model.params_["scale"]).cdf
    shares = np.diff(cdf([0, 1.5, 2.5, 3.5]))
    assert drawn["Fit"][[1, 3]] == pytest.approx([SHIPPED[0] * shares[0], SHIPPED @ shares[::-1]])
    assert np.asarray(drawn["Forecast"]) == pytest.approx(by_scipy(model, RUNNING, 2))
    plain = LifetimeModel("weibull").fit(model.table_.iloc[:-1])
    assert not plot_returns(plain, 1, ax=axes()).patches
