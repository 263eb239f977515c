import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, MixtureModel
from skcensor.bayes import GammaPrior
from skcensor.datasets import (
    load_cable_insulation,
    load_carbon_fibers_adaptive,
    load_fly_ash_bricks,
)
from skcensor.exceptions import DataError, FitWarning
from skcensor.families import Weibull
from skcensor.model_selection import compare
from tests.study.test_latex import compile_latex, has_tex, rows_of

BRICKS = load_fly_ash_bricks().times


def test_the_bricks_are_ranked_as_published():
    frame = compare(["logistic", "loglogistic", "length-biased-loglogistic"], BRICKS)
    assert list(frame.index) == ["length-biased-loglogistic", "loglogistic", "logistic"]
    log_likelihood = np.array([-89.105074, -89.135411, -90.871207])
    deviance = -2 * log_likelihood
    np.testing.assert_allclose(frame["log_likelihood"], log_likelihood, atol=1e-5)
    penalties = {"aic": 4, "aicc": 4 + 12 / 47, "bic": 2 * np.log(50)}
    for name, penalty in penalties.items():
        np.testing.assert_allclose(frame[name], deviance + penalty, atol=2e-5)
    ratios = np.exp(log_likelihood)
    np.testing.assert_allclose(frame["weight"], ratios / ratios.sum(), rtol=1e-4)


def test_the_criterion_orders_and_weighs():
    models = {"free": "weibull", "held": LifetimeModel("weibull", fixed={"shape": 3.2})}
    assert list(compare(models, BRICKS).index) == ["free", "held"]
    by_bic = compare(models, BRICKS, criterion="bic")
    assert list(by_bic.index) == ["held", "free"]
    assert by_bic["weight"].is_monotonic_decreasing


def test_a_model_that_cannot_be_fitted_keeps_its_row():
    data = load_carbon_fibers_adaptive()
    frame = compare(["burr12", JointModel(), Weibull(), "weibull"], data.times, data.scheme)
    assert list(frame.index) == ["weibull", "weibull (2)", "burr12", "JointModel()"]
    assert frame["weight"].tolist()[:2] == [0.5, 0.5]
    assert frame["aic"].isna().tolist() == (frame["reason"] != "").tolist() == [0, 0, 1, 1]
    assert "Weibull" in frame.loc["burr12", "reason"]
    assert compare(["weibull"], [2, 2])["weight"].isna().all()


def test_negative_times_rule_out_only_the_positive_families():
    frame = compare(["weibull", "logistic"], iter([-1, 0.5, 2, 3]))
    assert list(frame.index) == ["logistic", "weibull"]
    assert "positive" in frame.loc["weibull", "reason"]


def test_estimators_are_left_alone_and_fitted_by_maximum_likelihood():
    model = LifetimeModel(prior={"shape": GammaPrior(100, 100)})
    assert compare(model, BRICKS)["log_likelihood"].item() == pytest.approx(-89.135411)
    assert not hasattr(model, "params_")
    assert model.prior is not None


def test_likelihoods_of_different_data_are_warned_about():
    pooled = pytest.warns(FitWarning, match="pooled here")
    with pooled, pytest.warns(FitWarning, match="cannot be compared"):
        compare(["loglogistic", MixtureModel()], load_cable_insulation().table)


def test_the_callers_mistakes_are_raised():
    with pytest.raises(DataError, match="positive"):
        compare(["weibull"], [1, -2])
    with pytest.raises(ValueError, match="weibull"):
        compare(["weibul"], BRICKS)
    with pytest.raises(ValueError, match="at least one model"):
        compare([], BRICKS)


def test_statistics_of_fit_and_their_table(tmp_path):
    models = {"normal": "normal", "a & b": "exponential", "joint": JointModel()}
    frame = compare(models, BRICKS, statistics=["ks", "cvm"], n_resamples=99, random_state=0)
    assert list(frame)[6:] == ["ks", "ks_pvalue", "cvm", "cvm_pvalue", "reason"]
    fitted = stats.norm(*stats.norm.fit(BRICKS))
    expected = [test(BRICKS, fitted.cdf).statistic for test in (stats.kstest, stats.cramervonmises)]
    np.testing.assert_allclose(frame.loc["normal", ["ks", "cvm"]].tolist(), expected, rtol=1e-5)
    alone = LifetimeModel("normal").fit(BRICKS).goodness_of_fit(n_resamples=99, random_state=0)
    assert frame["ks_pvalue"].tolist()[:2] == [alone.pvalue, 0.01]
    groups, head, first, second, third, _ = rows_of(
        frame.to_latex(labels={"normal": "$N$"}, width=900)
    )
    assert head[-4:] == ["Value", "p"] * 2 and "KS" in groups[-2] and "CvM" in groups[-1]
    assert first[:2] + first[-4:-2] == ["N", "2", f"{expected[0]:.3f}", f"{alone.pvalue:.3f}"]
    assert second[0] == r"a \& b" and third == ["joint", *["--"] * 10]
    latex = frame.drop(columns="weight").to_latex(caption="Fits", label="tab:fits")
    assert "99 simulated tests" in latex and "No fit: joint" in latex
    if has_tex():
        compile_latex(tmp_path, latex)
    assert type(compare("normal", BRICKS)) is pd.DataFrame
    with pytest.raises(ValueError, match="Unknown statistic 'KS'"):
        compare("normal", BRICKS, statistics="KS")
