import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import LifetimeModel, MixtureModel, datasets, life_table
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.inference._bootstrap import run_bootstrap
from skcensor.schemes import TypeII
from skcensor.study import simulate

CABLES = datasets.load_cable_insulation()


def lognormals(sizes, centres, spreads):
    """Evenly spaced quantiles of each component."""
    parts = zip(sizes, centres, spreads, strict=True)
    return [np.exp(stats.norm.ppf(np.arange(0.5, n) / n, mu, sd)) for n, mu, sd in parts]


def test_one_component_equals_the_single_model():
    data = datasets.load_carbon_fibers_adaptive(1.60)
    one, single = MixtureModel(n_components=1).fit(data.table), LifetimeModel().fit(data.table)
    assert one.log_likelihood_ == pytest.approx(single.log_likelihood_, abs=1e-9)
    found, expected = one.conf_int(method="profile"), single.conf_int(method="profile")
    np.testing.assert_allclose(found.iloc[:, :3], expected.iloc[:, :3], rtol=1e-5)


def test_a_complete_labelled_sample_has_closed_forms():
    parts = lognormals([10, 25, 15], [0, 0.5, 1], [0.3, 0.4, 0.5])
    table = life_table(time=np.concatenate(parts), group=np.repeat(["c", "a", "b"], [10, 25, 15]))
    model = MixtureModel("lognormal").fit(table)
    weights = model.conf_int("weight", method="wald")
    np.testing.assert_allclose(weights["estimate"], [0.5, 0.3, 0.2], rtol=1e-6)
    error = np.sqrt(weights["estimate"] * (1 - weights["estimate"]) / 50)
    np.testing.assert_allclose(weights["upper"] - weights["estimate"], 1.959964 * error, rtol=1e-4)
    assert "weight[c]" not in model.params_
    assert model.params_["sigma[b]"] == pytest.approx(np.log(parts[2]).std())


@pytest.mark.parametrize("sizes", [(30, 120), (120, 30), (50, 60, 70)])
def test_unlabelled_components_are_found_and_ordered_by_median(sizes):
    centres = np.arange(len(sizes)) * 2.0
    times = np.concatenate(lognormals(sizes, centres, [0.3] * len(sizes)))
    model = MixtureModel("lognormal", n_components=len(sizes)).fit(times)
    assert model.groups_ == list(range(1, len(sizes) + 1))
    np.testing.assert_allclose(model.params_.filter(like="mu"), centres, atol=0.01)
    assert model.params_["weight[1]"] == pytest.approx(sizes[0] / sum(sizes), abs=0.001)


def test_a_few_labels_name_the_components():
    early, late = lognormals([40, 40], [0, 2], [0.3, 0.3])
    group = ["z"] * 3 + [None] * 74 + ["a"] * 3
    model = MixtureModel("lognormal").fit(life_table(time=np.r_[early, late], group=group))
    np.testing.assert_allclose(model.params_[["mu[a]", "mu[z]"]], [2, 0], atol=0.01)
    assert model._state().structure.labelled == 6 / 80


@pytest.mark.filterwarnings("ignore:From some starts a component collapsed")
def test_bootstrap_replicates_keep_the_order_when_the_medians_are_close():
    model = MixtureModel("lognormal").fit(np.concatenate(lognormals([80, 80], [0, 0.02], [0.2, 1])))
    fit = model._state().maximum
    replicates = run_bootstrap(
        fit, model._rerun_design(), 60, np.random.default_rng(0), with_score=False
    )
    values = fit.structure.space.values(replicates.u)
    assert (values["mu[1]"] <= values["mu[2]"]).all()
    # The order was really at stake: the narrow component is sometimes first and sometimes second.
    assert 0 < np.mean(values["sigma[1]"] < values["sigma[2]"]) < 1


def test_components_with_one_median_are_still_ordered():
    times = np.concatenate([stats.fisk.ppf(np.arange(0.5, 60) / 60, shape) for shape in (1, 12)])
    model = MixtureModel(fixed={"scale": 1}).fit(times)
    draws = model.sample_posterior(2000, random_state=0).draws
    assert model.params_["shape[1]"] > model.params_["shape[2]"]
    assert (draws["shape[1]"] >= draws["shape[2]"]).all()


@pytest.mark.filterwarnings("ignore:The likelihood has a second peak")
def test_profile_limits_allow_for_the_survivors_being_of_either_component():
    """Half the units survive, and the likelihood can have a peak for each way to assign them."""
    truth = {"shape[A]": 4, "shape[B]": 3, "scale[A]": 1, "scale[B]": 2, "weight[A]": 0.4}
    for seed in range(12):
        table = simulate(MixtureModel(), truth, TypeII(20, n_units=40), random_state=seed)
        model = MixtureModel().fit(table)
        limits = model.conf_int(method="profile")
        limits = limits.melt(value_vars=["lower", "upper"], ignore_index=False)
        for name, limit in limits["value"].items():
            held = MixtureModel(fixed={name: limit}).fit(table)
            fall = model.log_likelihood_ - held.log_likelihood_
            assert 2 * fall == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.02), (seed, name)


def test_a_collapsed_component_is_reported_and_not_returned():
    times = np.r_[np.concatenate(lognormals([25, 25], [0, 2], [0.3, 0.3])), [40.0] * 8]
    times = {"time": times, "event": np.ones(58), "count": np.ones(58)}
    with pytest.warns(FitWarning, match="collapsed"):
        assert MixtureModel("lognormal").fit(times).params_.filter(like="sigma").min() > 0.1
    with pytest.raises(EstimationError, match="collapsed"):
        MixtureModel("lognormal").fit([1.0, 1.0, 1.0, 5.0, 5.0, 5.0])


def test_component_chances_follow_bayes_rule():
    model = MixtureModel().fit(CABLES.times, CABLES.scheme)
    p, t = model.params_, np.array([40.0, 55.0])
    lives = [stats.fisk(p[f"shape[{k}]"], scale=p[f"scale[{k}]"]) for k in ("I", "II")]
    weights = np.array([p["weight[I]"], 1 - p["weight[I]"]])
    for event, feature in ((True, "pdf"), (False, "sf")):
        joint = np.array([getattr(life, feature)(t) for life in lives]).T * weights
        found = model.predict_proba(t, event=event)
        assert list(found.columns) == ["I", "II"]
        np.testing.assert_allclose(found, joint / joint.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(model.predict_survival(t), joint.sum(axis=1))
    np.testing.assert_allclose(model.predict_survival(t, group="II"), lives[1].sf(t))
    assert model.predict_survival(model.predict_quantile(0.3)) == pytest.approx(0.7)


@pytest.mark.parametrize("labels", [("z", "a"), (2, 1)])
def test_row_order_and_labels_do_not_change_the_fit(labels):
    frame = CABLES.times.sample(frac=1, random_state=0)
    frame["group"] = pd.Categorical(frame["group"].map({"I": labels[0], "II": labels[1]}))
    model = MixtureModel().fit(frame, CABLES.scheme)
    assert model.log_likelihood_ == pytest.approx(-125.662885, abs=1e-5)
    assert model.params_[f"shape[{labels[0]}]"] == pytest.approx(12.29996, rel=1e-5)


def test_the_last_weight_can_be_held():
    model = MixtureModel(fixed={"weight[II]": 0.6}).fit(CABLES.table)
    assert len(model.params_) == 4
    assert model.predict_proba(0, event=False).to_dict() == pytest.approx({"I": 0.4, "II": 0.6})
    with pytest.raises(ValueError, match="must make 1"):
        MixtureModel(fixed={"weight": 0.6}).fit(CABLES.table)


def test_components_that_the_labels_rule_out():
    with pytest.raises(DataError, match="2 labels: I, II"):
        MixtureModel(n_components=1).fit(CABLES.table)
    frame = pd.DataFrame({"time": [1.0, 2, 3], "group": "A"})
    with pytest.raises(EstimationError, match="no failures in group 1"):
        MixtureModel(n_components=2).fit(frame, TypeII(3, n_units=6))
