from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from skcensor import JointModel, LifetimeModel, datasets, life_table
from skcensor.exceptions import FitWarning
from skcensor.schemes import AdaptiveProgressiveTypeII, ProgressiveInterval, TypeII
from skcensor.study import expected_duration, monte_carlo


def distance(model, statistic):
    return model.goodness_of_fit(statistic, n_resamples=20, random_state=0).statistic


def test_the_published_distances():
    poison = LifetimeModel("burr12", fixed={"scale": 1}).fit(datasets.load_poison_survival().times)
    carbon = LifetimeModel().fit(datasets.load_carbon_fibers().times)
    assert distance(poison, "ks") == pytest.approx(0.14402, abs=5e-6)
    assert distance(carbon, "ks") == pytest.approx(0.09028, abs=5e-6)


def test_complete_data_give_scipys_statistics():
    times = np.asarray(datasets.load_carbon_fibers().times)
    model = LifetimeModel().fit(times)
    known = {"c": model.params_["shape"], "loc": 0, "scale": model.params_["scale"]}
    for name in ("ks", "ad", "cvm"):
        expected = stats.goodness_of_fit(
            stats.fisk, times, known_params=known, statistic=name, n_mc_samples=2
        )
        assert distance(model, name) == pytest.approx(expected.statistic, rel=1e-9)


def test_censored_statistics_are_integrals_against_the_kaplan_meier_curve():
    time = np.array([0.5, 0.8, 0.8, 1.1, 1.6, 1.9, 2.4, 2.5, 3.0])
    event = np.array([1, 1, 0, 1, 0, 1, 1, 1, 0], bool)
    model = LifetimeModel("weibull").fit(life_table(time=time, event=event))
    life = stats.weibull_min(model.params_["shape"], scale=model.params_["scale"])
    steps = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).cdf

    def gap(p):
        return steps.evaluate(life.ppf(p)) - p

    def integral(f):
        return 9 * integrate.quad(f, 0, life.cdf(3), points=life.cdf(time[:-1]))[0]

    sides = life.cdf(np.concatenate([time - 1e-12, time[:-1] + 1e-12]))
    assert distance(model, "ks") == pytest.approx(np.abs(gap(sides)).max())
    assert distance(model, "cvm") == pytest.approx(integral(lambda p: gap(p) ** 2))
    assert distance(model, "ad") == pytest.approx(integral(lambda p: gap(p) ** 2 / p / (1 - p)))


def test_counted_failures_are_compared_at_the_inspections():
    scheme = ProgressiveInterval([1, 2, 3], [0, 0, 0], n_units=100)
    model = LifetimeModel("exponential").fit([10, 40, 20], scheme)
    gaps = np.array([0.1, 0.5, 0.7]) - (1 - model.predict_survival([1, 2, 3]))
    result = model.goodness_of_fit(n_resamples=199, random_state=0)
    assert result.statistic == pytest.approx(np.abs(gaps).max())
    assert result.pvalue == 1 / 200
    bare = LifetimeModel("exponential").fit(model.table_)
    assumed = replace(result, test=f"{result.test} (assumed from the table)")
    assert bare.goodness_of_fit(n_resamples=199, random_state=0) == assumed


def test_a_joint_model_takes_the_worse_group():
    frame = datasets.load_fiber_strength().times
    apart = [
        distance(LifetimeModel("weibull").fit(g["time"]), "ks") for _, g in frame.groupby("group")
    ]
    assert distance(JointModel("weibull").fit(frame), "ks") == pytest.approx(max(apart))


@pytest.mark.parametrize("statistic", ["ks", "ad", "cvm"])
@pytest.mark.parametrize("censoring", ["adaptive", "random"])
def test_p_values_are_uniform_under_the_model(statistic, censoring):
    """The quick version of the level study in benchmarks/coverage.py."""
    rng, pvalues = np.random.default_rng(0), []
    scheme = AdaptiveProgressiveTypeII("1*14, 6", 0.8) if censoring == "adaptive" else None
    for _ in range(150):
        life, leaves = rng.weibull(2, 35), rng.uniform(0.3, 2.5, 35).round(1)
        if scheme is None:
            table = life_table(time=np.minimum(life, leaves), event=life <= leaves)
        else:
            table = scheme.apply(life, random_state=rng)
        model = LifetimeModel("weibull").fit(table, scheme)
        pvalues.append(model.goodness_of_fit(statistic, n_resamples=39, random_state=rng).pvalue)
    # Standard errors: 0.024 for the mean, and 0.024 for the share at or below 0.1.
    assert np.mean(pvalues) == pytest.approx(0.5125, abs=4 * 0.024)
    assert np.mean(np.array(pvalues) <= 0.1) == pytest.approx(0.1, abs=4 * 0.024)


@pytest.mark.parametrize("statistic", ["ks", "ad", "cvm"])
def test_a_wrong_family_is_rejected(statistic):
    times = np.sort(np.random.default_rng(0).weibull(3, 80))[:50]
    model = LifetimeModel("exponential").fit(times, TypeII(50, n_units=80))
    assert model.goodness_of_fit(statistic, n_resamples=199, random_state=0).pvalue == 1 / 200


def whole_units(rng):
    return np.maximum((10 * rng.weibull(2, 100)).round(), 1)


def late_entry(rng, shape=2):
    entry = rng.uniform(0, 1, 60)
    life = (entry**shape + rng.exponential(size=60)) ** (1 / shape)
    return life_table(time=np.minimum(life, entry + 1), event=life <= entry + 1, entry=entry)


def own_inspections(rng, shape=2):
    life, period = rng.weibull(shape, 60), rng.uniform(0.2, 0.5, 60)
    found = np.minimum(np.ceil(life / period), 5)
    lower = np.where(life <= 5 * period, (found - 1) * period, np.nan)
    return life_table(time=found * period, lower=lower, event=life <= 5 * period)


@pytest.mark.parametrize("draw", [whole_units, late_entry, own_inspections])
@pytest.mark.filterwarnings("ignore:.*look rounded")
def test_p_values_are_uniform_for_data_that_no_scheme_explains(draw):
    rng = np.random.default_rng(0)
    models = (LifetimeModel("weibull").fit(draw(rng)) for _ in range(40))
    pvalues = [m.goodness_of_fit(n_resamples=19, random_state=rng).pvalue for m in models]
    # The standard error is 0.046.
    assert np.mean(pvalues) == pytest.approx(0.525, abs=4 * 0.046)


@pytest.mark.parametrize("statistic", ["ks", "ad", "cvm"])
@pytest.mark.parametrize("draw", [late_entry, own_inspections])
def test_a_wrong_family_is_rejected_in_field_data(draw, statistic):
    model = LifetimeModel("exponential").fit(draw(np.random.default_rng(0), shape=5))
    assert model.goodness_of_fit(statistic, n_resamples=49, random_state=0).pvalue == 1 / 50


def test_late_entry_compares_the_curves_from_when_enough_units_are_watched():
    table = life_table(time=[3, 4, 5, 6], event=[1, 1, 0, 1], entry=[1, 2, 2, 3.5])
    model = LifetimeModel("exponential").fit(table)
    fitted = -np.expm1(-(np.array([3, 4, 6]) - 2) / model.params_["scale"])
    steps = 1 - np.array([1, 2 / 3, 4 / 9, 0])
    expected = max((steps[1:] - fitted).max(), (fitted - steps[:-1]).max())
    assert distance(model, "ks") == pytest.approx(expected)


def test_failures_in_their_own_intervals_are_shared_out_by_the_fit():
    lower, upper = np.array([0, 1, 0.5, 2, 2.5]), np.array([1.5, 2, 3, 4, 2.5])
    model = LifetimeModel("exponential").fit(life_table(time=upper, lower=lower))
    low, high = stats.expon.cdf([lower, upper + 1e-9], scale=model.params_["scale"])
    p = high.max() * np.arange(1, 201) / 200
    shared = np.clip((p[:, None] - low) / (high - low), 0, 1).mean(axis=1)
    assert distance(model, "ks") == pytest.approx(np.abs(shared - p).max())


@pytest.mark.parametrize(
    ("record", "step"),
    [
        (lambda t: (t / 3).round(3), "0.333"),
        (lambda t: 50 * t - 25, "50"),
        (lambda t: np.where(t > 12, 12.4, t), "1"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*look rounded")
def test_the_step_of_the_rounding_is_found(record, step):
    times = whole_units(np.random.default_rng(0))
    model = LifetimeModel("weibull").fit(life_table(time=record(times), event=times <= 12))
    assert f"rounded to steps of {step}" in model.goodness_of_fit(n_resamples=20).test


def test_ties_that_no_step_explains_get_a_warning():
    model = LifetimeModel("weibull").fit(np.sqrt(whole_units(np.random.default_rng(0))))
    with pytest.warns(FitWarning, match="failures at each time.*lower="):
        model.goodness_of_fit(n_resamples=20)


def test_groups_that_stopped_apart_are_tested_apart():
    def ks(lives):
        """The larger of two exponential groups' distances, for a batch of tests."""
        lives, stop = np.sort(lives), np.array([[0.5], [3.0]])
        scale = np.minimum(lives, stop).sum(-1, keepdims=True) / (lives < stop).sum(-1)[..., None]
        fitted = stats.expon.cdf(np.minimum(lives, stop), scale=scale)
        after = np.cumsum(lives < stop, axis=-1) / 40
        gaps = np.maximum(after - fitted, fitted - after + (lives < stop) / 40)
        return gaps.max(axis=(-2, -1)), scale

    rng = np.random.default_rng(0)
    lives = rng.weibull(1.2, (2, 40))
    time = np.minimum(lives, [[0.5], [3.0]]).ravel()
    table = life_table(time=time, event=time == lives.ravel(), group=np.repeat(["A", "B"], 40))
    result = JointModel("exponential").fit(table).goodness_of_fit(random_state=0)
    observed, scale = ks(lives)
    expected = np.mean(ks(scale * rng.exponential(size=(4000, 2, 40)))[0] >= observed)
    assert result.test.startswith("separate tests") and result.statistic == pytest.approx(observed)
    assert abs(result.pvalue - expected) < 4 * np.sqrt(expected * (1 - expected) * 3 / 4000)


def test_sizes_beyond_all_use_are_refused_at_once():
    model, huge = LifetimeModel("weibull").fit([1, 2, 4]), 10**30
    for ask in (
        lambda: model.goodness_of_fit(n_resamples=huge),
        lambda: model.conf_int(method="bootstrap-t", n_resamples=huge),
        lambda: model.conf_int(method="credible", n_draws=huge),
        lambda: model.sample_posterior(n_chains=huge),
        lambda: monte_carlo(model, model.params_, TypeII(3, 5), n_replicates=huge),
        lambda: expected_duration(model, model.params_, TypeII(3, 5), n_replicates=huge),
    ):
        with pytest.raises(ValueError, match="may be at most"):
            ask()
