from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from skcensor import JointModel, LifetimeModel, datasets, life_table
from skcensor.exceptions import DataError
from skcensor.schemes import AdaptiveProgressiveTypeII, ProgressiveInterval, TypeII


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


@pytest.mark.parametrize("column", ["entry", "lower"])
def test_data_that_no_scheme_explains_are_refused(column):
    time = np.arange(1.0, 9)
    model = LifetimeModel().fit(life_table(time=time, **{column: time * 0.7}))
    with pytest.raises(DataError, match="compare"):
        model.goodness_of_fit()
