"""Groups whose stresses, speeds or ranges differ, against closed forms and separate fits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import CompetingRisksModel, JointModel, LifetimeModel, MixtureModel, RegressionModel
from skcensor.bayes import JointPrior
from skcensor.exceptions import FitWarning
from skcensor.schemes import Joint, TypeII
from skcensor.stress import Ramp
from skcensor.study import simulate


def power_law(**options):
    return RegressionModel("weibull", {"v": "log"}, use=10, **options)


@pytest.fixture(scope="module")
def stressed():
    rng = np.random.default_rng(3)
    group, v = np.repeat(["A", "B"], 120), np.tile([20.0, 30.0], 120)
    life = rng.weibull(2, 240) * np.where(group == "A", 3e3 * (v / 10) ** -2, 2e4 * (v / 10) ** -3)
    return pd.DataFrame(
        {"time": np.minimum(life, 600), "event": life < 600, "group": group, "v": v}
    )


def survival_in_use(params, group, v, further):
    """The chance of living through the test at `v`, and then `further` hours in normal use."""
    age = 600 * (v / 10) ** -params[f"coef[v][{group}]"] + further
    return np.exp(-((age / params[f"scale[{group}]"]) ** params[f"shape[{group}]"]))


@pytest.mark.parametrize("asked", [None, "A", "B"])
def test_survivors_take_their_own_group_into_normal_use(stressed, asked):
    model, expected = JointModel(power_law()).fit(stressed), 0
    for group, units in stressed[~stressed["event"]].groupby("group"):
        now, later = (survival_in_use(model.params_, group, units["v"], t) for t in (0, 2000))
        expected += (1 - later / now).sum() * (asked in (None, group))
    found = model.predict_failures(2000, under="use", group=asked)
    assert found["expected"].item() == pytest.approx(expected)


def test_survivors_of_unknown_component_are_weighed_by_their_age(stressed):
    model = MixtureModel(power_law())
    params = model.fit(stressed.assign(group=stressed["group"].where(stressed["event"]))).params_
    v, weights = stressed["v"][~stressed["event"]], (params["weight[A]"], 1 - params["weight[A]"])
    now, later = (
        sum(w * survival_in_use(params, k, v, t) for k, w in zip("AB", weights, strict=True))
        for t in (0, 2000)
    )
    found = model.predict_failures(2000, under="use")
    assert found["expected"].item() == pytest.approx((1 - later / now).sum())


def test_groups_on_ramps_from_zero_fit_as_they_do_alone():
    rng, parts = np.random.default_rng(0), []
    for group in "ABC":
        exposure = 200 * rng.weibull(2, (2, 30))
        time = np.r_[(2.5 * exposure[0] / 0.05**1.5) ** 0.4, exposure[1] / 3**1.5]
        parts.append(pd.DataFrame({"time": time, "v": ["up"] * 30 + [30] * 30, "group": group}))
    model = power_law(profiles={"up": Ramp(0.5)})
    alone = sum(model.fit(part.drop(columns="group")).log_likelihood_ for part in parts)
    assert JointModel(model).fit(pd.concat(parts)).log_likelihood_ == pytest.approx(alone)


def test_only_a_group_with_three_levels_gets_a_curved_relation():
    rng, levels = np.random.default_rng(1), {"A": [20, 30, 45, 60, 80], "B": [25, 60]}
    rows = [(3e4 / v * rng.weibull(2), g, v) for g in levels for v in levels[g] for _ in range(4)]
    data = pd.DataFrame(rows, columns=["time", "group", "v"])
    test = JointModel(power_law()).fit(data).likelihood_ratio_test(assumption="relation")
    own = data[data["group"] == "A"].drop(columns="group")
    curved = RegressionModel("weibull", {"v": "log", "square": "linear"})
    curved.fit(own.assign(square=np.log(own["v"]) ** 2))
    assert test.df == 1
    gain = curved.log_likelihood_ - power_law().fit(own).log_likelihood_
    assert test.statistic == pytest.approx(2 * gain, abs=1e-3)


def test_the_end_of_a_range_has_two_degrees_of_freedom():
    times = np.sort(5 * (1 + np.random.default_rng(2).pareto(2, 400)))
    # n (r - 1) log(first / scale) / Σ log(t / first) is exactly F(2, 2 r - 2).
    scale = times[0] * np.exp(
        -stats.f.isf(0.05, 2, 798) * np.log(times / times[0]).sum() / 399 / 400
    )
    test = LifetimeModel("pareto").fit(times).likelihood_ratio_test(fixed={"scale": scale})
    assert test.pvalue == pytest.approx(0.05, abs=0.002)


def test_a_profile_limit_is_found_just_inside_the_end_of_a_range():
    times = np.sort(5 * (1 + np.random.default_rng(2).pareto(2, 15)))
    with pytest.warns(FitWarning, match="cannot be trusted"):
        limits = LifetimeModel("pareto").fit(times).conf_int("scale", level=0.08, method="profile")
    lower = limits["lower"]
    fall = 15 * np.log(np.log(times / lower.item()).sum() / np.log(times / times[0]).sum())
    assert np.sqrt(2 * fall) == pytest.approx(stats.norm.ppf(0.54), abs=0.004)


def test_a_joint_prior_gets_a_dict_for_each_label():
    def flat_on_logs(scale):
        return -sum(np.log(scale[cause][group]) for cause in "xy" for group in "AB")

    time = np.random.default_rng(0).exponential(1, 80)
    data = pd.DataFrame(
        {"time": time, "group": np.repeat(["A", "B"], 40), "cause": ["x", "y"] * 40}
    )
    model = JointModel(
        CompetingRisksModel("exponential"), prior=JointPrior(flat_on_logs), random_state=0
    )
    # The posterior is an inverse gamma, with a deviation of 24% of its mean.
    assert model.fit(data).params_["scale[x][A]"] == pytest.approx(time[:40].sum() / 19, rel=0.03)


def test_a_group_on_the_whole_line_may_fail_below_zero():
    truth = {"loc[A]": -5, "scale[A]": 1, "shape[B]": 2, "scale[B]": 3}
    model = JointModel({"B": "weibull", "A": "normal"})
    table = simulate(model, truth, Joint(TypeII(30), {"A": 20, "B": 20}), random_state=0)
    assert ((table["time"] < 0) == (table["group"] == "A")).all()
