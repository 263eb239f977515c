import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, LogLogisticAPT2, datasets, life_table
from skcensor.bayes import GammaPrior
from skcensor.exceptions import DataError, PosteriorWarning


@pytest.fixture(scope="module")
def model():
    data = datasets.load_carbon_fibers_adaptive(1.60)
    return LogLogisticAPT2().fit(data.times, data.scheme)


def test_predictions_are_scipys(model):
    life, t = (
        stats.fisk(model.params_["shape"], scale=model.params_["scale"]),
        np.array([0, 0.5, 4]),
    )
    np.testing.assert_allclose(model.predict_survival(t), life.sf(t))
    np.testing.assert_allclose(model.predict_density(t), life.pdf(t))
    np.testing.assert_allclose(model.predict_hazard(t), life.pdf(t) / life.sf(t))
    np.testing.assert_allclose(model.predict_cumulative_hazard(t), -life.logsf(t))
    np.testing.assert_allclose(model.predict_quantile([0, 0.1, 1]), life.ppf([0, 0.1, 1]))
    assert model.predict_mean() == pytest.approx(life.mean())


def test_tails_keep_their_relative_accuracy(model):
    shape, scale = model.params_
    tiny = 1e-30**shape
    np.testing.assert_allclose(model.predict_survival(scale * 1e30), tiny, rtol=1e-11)
    np.testing.assert_allclose(model.predict_cumulative_hazard(scale * 1e-30), tiny, rtol=1e-11)
    np.testing.assert_allclose(model.predict_quantile(tiny), scale * 1e-30, rtol=1e-11)
    steep = LifetimeModel("weibull", fixed={"shape": 200, "scale": 1}).fit([1.0])
    np.testing.assert_allclose(
        steep.predict_hazard([1.05, 1.5]), 200 * np.array([1.05, 1.5]) ** 199
    )


def test_results_are_shaped_as_the_input(model):
    assert isinstance(model.predict_survival(2), float) and isinstance(model.predict_mean(), float)
    assert model.predict_hazard(np.ones((2, 3))).shape == (2, 3)
    assert model.predict_survival([]).shape == (0,)
    series = model.predict_survival(pd.Series([1.0, 2.0], index=["a", "b"]))
    assert series.to_dict() == {"a": model.predict_survival(1), "b": model.predict_survival(2)}


@pytest.mark.parametrize("t", [-1, np.nan, [1, None], "x", pd.to_timedelta([1], "h")])
def test_bad_times_are_refused(model, t):
    with pytest.raises(DataError, match=r"^t "):
        model.predict_survival(t)


def test_score_and_criteria_count_units(model):
    assert model.score(model.table_) == pytest.approx(-94.818991 / 100)
    deviance = 2 * 94.818991
    expected = [deviance + 4, deviance + 4 + 12 / 97, deviance + 2 * np.log(100)]
    assert [model.aic_, model.aicc_, model.bic_] == pytest.approx(expected)


def test_a_bayesian_fit_predicts_posterior_means():
    """With 1 / scale ~ Gamma(3, 6) a posteriori, E S(t) = (6 / (6 + t))^3."""
    model = LifetimeModel("exponential", method="bayes", loss="absolute", random_state=0)
    model.fit([1.0, 2.0, 3.0])
    # The posterior deviations are 0.19 and 1.3, over at least 4,000 effective draws.
    assert model.predict_survival(2) == pytest.approx(0.75**3, abs=4 * 0.003)
    assert model.params_["scale"] == pytest.approx(stats.invgamma.median(3, scale=6), abs=4 * 0.03)
    assert model.conf_int()["method"].iloc[0] == "credible"
    assert model.conf_int(method="wald")["estimate"].iloc[0] == pytest.approx(2)


def test_a_posterior_mean_that_does_not_exist_is_warned_about():
    """With seven failures mu and sigma have means, and a high quantile has none."""
    model = LogLogisticAPT2(parameterization="mu-sigma", method="bayes", random_state=0)
    model.fit(life_table(time=[1, 1.4, 1.9, 2.2, 3, 3.1, 3.3], removed=[0] * 6 + [25]))
    with pytest.warns(PosteriorWarning, match="mean of the quantile is ruled"):
        model.predict_quantile([0.1, 0.99])
    with pytest.warns(PosteriorWarning, match="fewer than 5 outside"):
        model.conf_int(level=0.99999)


def test_sampling_leaves_the_estimator_as_it_was(model):
    before = dict(vars(model))
    model.sample_posterior(2000, prior={"shape": GammaPrior(2, 0.5)}, random_state=0)
    assert vars(model).keys() == before.keys()
    assert all(vars(model)[key] is value for key, value in before.items())


def test_the_summary_reports_the_fit(model):
    text = repr(model.summary())
    for part in (
        "100: 60 failed, 40 withdrawn",
        "-94.8190",
        "3.7403",
        "95% conditional",
        "30, 0*58",
    ):
        assert part in text and part in model.summary()._repr_html_()


def test_labels_stay_text_in_a_notebook():
    table = life_table(time=[1.0, 2, 3, 5], group=["<b>x</b>", "a&b"] * 2)
    page = JointModel("exponential").fit(table).summary()._repr_html_()
    assert "<b>" not in page and "scale[&lt;b&gt;x&lt;/b&gt;]" in page and "a&amp;b" in page
