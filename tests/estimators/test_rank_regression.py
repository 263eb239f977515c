import numpy as np
import pandas as pd
import pytest
from scipy import stats

import skcensor
from skcensor import (
    CompetingRisksModel,
    JointModel,
    LifetimeModel,
    MixtureModel,
    StepStressModel,
    life_table,
)
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.schemes import TypeII
from skcensor.study import monte_carlo

BEARINGS = [410, 760, "800+", 905, 1130, "1200+", 1380, 1720, "2000+", "2000+", "2000+"]
RANKS = {"method": "rank-regression"}
TIME = np.array([3.1, 3.1, 3.1, 4.7, 4.7, 5.3, 6.9, 8.2, 8.2, 9.9, 12.4, 15.0])
CAUSE = np.array(["a", "b", "a", None, "a", "b", "b", "a", None, "b", "a", None])
EVENT = pd.notna(CAUSE)


def points(time, event):
    """Johnson's recursion, one unit at a time."""
    rank, n, found = 0, len(time), []
    for k, (t, left) in enumerate(sorted(zip(time, ~event, strict=True))):
        if not left:
            rank += (n + 1 - rank) / (n - k + 1)
            found.append((t, (rank - 0.3) / (n + 0.4)))
    return np.array(found).T


def weibull_line(time, event):
    t, p = points(time, event)
    slope, intercept = np.polyfit(stats.gumbel_l.ppf(p), np.log(t), 1)
    return [1 / slope, np.exp(intercept)]


def test_the_bearings_and_their_saved_model(tmp_path):
    model = LifetimeModel("weibull", **RANKS).fit(BEARINGS)
    assert model.params_.tolist() == pytest.approx([1.88446, 1830.79], rel=3e-6)
    skcensor.save(model, tmp_path / "model.json")
    summary = skcensor.load(tmp_path / "model.json").summary(method="wald")
    assert summary == model.summary(method="wald")
    assert all(word in summary for word in ("X on Y", "Benard", "Johnson"))


def test_ties_held_values_and_the_whole_line():
    t, p = points(TIME, EVENT)
    z = stats.gumbel_l.ppf(p)
    for family, fixed, expected in [
        ("weibull", None, weibull_line(TIME, EVENT)),
        ("normal", None, np.polyfit(stats.norm.ppf(p), t, 1)[::-1]),
        ("weibull", {"shape": 2}, [np.exp(np.mean(np.log(t) - z / 2))]),
        ("weibull", {"scale": 9}, [z @ z / (z @ np.log(t / 9))]),
        ("exponential", None, [np.exp(np.mean(np.log(t) - z))]),
    ]:
        model = LifetimeModel(family, fixed=fixed, **RANKS).fit(life_table(time=TIME, event=EVENT))
        np.testing.assert_allclose(model.params_, expected)


def test_each_cause_of_each_group_has_its_line():
    one = pd.DataFrame({"time": TIME, "event": EVENT, "cause": CAUSE, "group": "A"})
    both = pd.concat([one, one.assign(time=TIME**2, group="B")], ignore_index=True)
    found = JointModel(CompetingRisksModel("weibull"), **RANKS).fit(both).params_
    for group, time in [("A", TIME), ("B", TIME**2)]:
        for cause in "ab":
            own = found[[f"{name}[{cause}][{group}]" for name in ("shape", "scale")]]
            np.testing.assert_allclose(own, weibull_line(time, np.equal(CAUSE, cause)))


def test_standard_errors_are_the_spread_in_a_study():
    model, scheme = LifetimeModel("lognormal", **RANKS), TypeII(150, n_units=300)
    options = {"intervals": "wald", "n_replicates": 1000, "random_state": 0}
    study = monte_carlo(model, {"mu": 1, "sigma": 2}, scheme, **options)
    # Three Monte Carlo standard errors.
    np.testing.assert_allclose(study.intervals["coverage"], 0.95, atol=0.021)


def test_rounded_times_still_warn():
    months = np.ceil(3 * stats.weibull_min(1.5).ppf(np.arange(0.5, 400) / 400))
    with pytest.warns(FitWarning, match="look rounded"):
        LifetimeModel("weibull", **RANKS).fit(months)


@pytest.mark.parametrize(
    ("model", "columns", "reason"),
    [
        (LifetimeModel("gamma"), {}, "straight on probability paper"),
        (LifetimeModel("shifted-weibull"), {}, "no threshold"),
        (StepStressModel("weibull", 5), {}, "under stresses"),
        (MixtureModel("weibull"), {}, "mixture"),
        (JointModel("weibull", shared="shape"), {"group": ["A", "B"] * 6}, "cannot share"),
        (CompetingRisksModel("weibull"), {"cause": CAUSE}, "cause of every failure"),
        (LifetimeModel("weibull"), {"lower": TIME - 1}, "in an interval"),
        (LifetimeModel("weibull"), {"entry": TIME / 2}, "entered late"),
        (LifetimeModel("weibull"), {"event": TIME < 4}, "two different times"),
        (LifetimeModel("weibull"), {"event": TIME < 0}, "two different times"),
    ],
)
def test_refusals(model, columns, reason):
    with pytest.raises(EstimationError, match=reason):
        model.set_params(**RANKS).fit(pd.DataFrame({"time": TIME, "event": True, **columns}))
