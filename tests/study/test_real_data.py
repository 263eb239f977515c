"""One data set under several models and schemes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import CompetingRisksModel, JointModel, LifetimeModel, RegressionModel, load, save
from skcensor.bayes import Linex
from skcensor.exceptions import DataError, EstimationError, FitWarning, SkcensorWarning
from skcensor.quantities import Survival
from skcensor.schemes import BalancedJoint, ProgressiveTypeII, Separate, TypeI, TypeII
from skcensor.study import analyse
from tests.matrix.cases import STRUCTURES
from tests.study.test_latex import compile_latex, needs_tex, rows_of

LIVES = stats.expon(scale=2).ppf((np.arange(30) + 0.5) / 30)
SCHEMES = {"all": None, "early": ProgressiveTypeII("10, 0*19"), "timed": TypeI(3, 30)}


@pytest.fixture(scope="module")
def real():
    methods = ("mle", "bayes", "lindley")
    return analyse(
        {name: LifetimeModel("exponential", method=name) for name in methods},
        LIVES,
        SCHEMES,
        quantities=["scale", Survival(1)],
        losses=["squared", "degroot"],
        intervals={"mle": "wald", "bayes": "credible"},
        level=0.9,
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_exponential_in_closed_form(real, scheme):
    table = real.tables[scheme]
    r, total = table["count"][table["event"]].sum(), table["time"] @ table["count"]
    estimates, limits = (
        frame[frame["scheme"] == scheme].set_index([key, "quantity"]).iloc[:, 2:]
        for frame, key in ((real.estimates, "estimator"), (real.intervals, "method"))
    )
    scale, error, survival = total / r, total / r**1.5, np.exp(-r / total)
    reach = stats.norm.ppf(0.95) * error
    for found, expected in [
        (estimates.loc["mle", "scale"], [scale, error, np.nan]),
        (estimates.loc["mle", "survival(1)"], [survival, survival * error / scale**2, np.nan]),
        (estimates.loc["lindley squared", "scale"].iloc[0], scale * (1 + 1 / r)),
        (limits.loc["wald", "scale"], [scale - reach, scale + reach, 2 * reach]),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-5)
    # With a spread of 24% over 7,000 effective draws, a mean has an error of 0.3%, a limit 0.9%,
    # the standard deviation 1.3% and the variance 2.6%. Each is allowed four of its errors.
    exact = stats.invgamma(r, scale=total)
    found = [*estimates.loc["squared", "scale"], *limits.loc["credible", "scale"].iloc[:2]]
    expected = [exact.mean(), exact.std(), exact.var(), *exact.ppf([0.05, 0.95])]
    errors = np.array([0.003, 0.013, 0.026, 0.009, 0.009])
    assert (np.abs(np.divide(found, expected) - 1) < 4 * errors).all()
    degroot = estimates.loc[("degroot", "scale"), "estimate"]
    assert degroot == pytest.approx(total / (r - 2), rel=4 * 0.004)


def test_a_complete_sample_is_censored_and_that_is_said(real):
    assert real.applied == ("early", "timed") and "complete sample" in repr(real)
    assert real.tables["early"].equals(SCHEMES["early"].apply(LIVES, random_state=0))
    again = analyse("exponential", real.tables, SCHEMES, intervals="wald")
    assert again.applied == () and "complete sample" not in again._repr_html_()
    first = real.estimates.query("model == 'mle' and quantity == 'scale'")
    assert again.estimates["estimate"].tolist() == first["estimate"].tolist()
    # With no number of units, failures cannot be told from a complete sample.
    with pytest.raises(DataError, match=r"under scheme.*how many units"):
        analyse("exponential", LIVES, TypeII(30))
    with pytest.raises(DataError, match="Give each scheme its record"):
        analyse("exponential", {"all": LIVES}, SCHEMES)


@pytest.mark.parametrize("name", STRUCTURES)
def test_every_structure_gives_the_numbers_of_its_own_fit(name):
    case = STRUCTURES[name]
    lives, labels = case.lifetimes(200, np.random.default_rng(0))
    column = "cause" if isinstance(case.model, CompetingRisksModel) else "group"
    sample = lives if labels is None else pd.DataFrame({"time": lives, column: labels})
    scheme = case.scheme("progressive", 200)
    real = analyse(case.model, sample, {"s": scheme}, intervals="wald-log")
    failures = real.tables["s"].query("event")
    if labels is not None:
        assert failures[column].tolist() == list(pd.Series(labels, lives)[failures["time"]])
    model = type(case.model)(**case.model.get_params(False)).fit(real.tables["s"], scheme)
    np.testing.assert_allclose(real.estimates["estimate"], model.params_)
    np.testing.assert_allclose(real.estimates["std_error"], model.std_errors_, rtol=1e-6)
    np.testing.assert_allclose(real.intervals["upper"], model.conf_int(method="wald-log")["upper"])


def test_covariates_are_kept_or_refused():
    sample = pd.DataFrame({"time": LIVES, "v": [1.0, 2.0] * 15})
    model = RegressionModel("exponential", {"v": "log"}, use=1)
    apart = Separate({1.0: TypeII(10, 15), 2.0: TypeII(12, 15)}, by="v")
    assert len(analyse(model, sample, apart, intervals=[]).estimates) == 2
    with pytest.raises(DataError, match="would lose their v"):
        analyse(model, sample, TypeII(20, 30))


def test_a_saved_model_and_the_default_interval(tmp_path):
    scheme = TypeII(20, 30)
    save(model := LifetimeModel("weibull").fit(LIVES[:20], scheme), tmp_path / "model.json")
    real = analyse(load(tmp_path / "model.json"), scheme.transform(LIVES[:20]))
    expected = model.conf_int()
    assert real.intervals["method"].tolist() == ["conditional"] * 2
    np.testing.assert_allclose(real.intervals["lower"], expected["lower"])


def test_what_cannot_be_given_is_said():
    schemes = {"none": TypeI(0.01, 30), "all": None}
    with pytest.warns(FitWarning, match="'weibull' under scheme 'none'.*left out"):
        real = analyse("weibull", LIVES, schemes, intervals="wald")
    assert set(real.estimates["scheme"]) == {"all"}
    with pytest.raises(EstimationError, match="No model gives an estimate"):
        analyse("weibull", LIVES, schemes["none"])
    with pytest.warns(SkcensorWarning, match="'exponential' has no row for 'shape'"):
        analyse(["weibull", "exponential"], LIVES, quantities="shape", intervals="wald")
    for method in ("bayes", "lindley"):
        with pytest.warns(SkcensorWarning, match="degroot estimate of mu is not defined"):
            model = LifetimeModel("lognormal", method=method, n_draws=2000)
            real = analyse(model, LIVES, losses="degroot", intervals=[])
        assert real.estimates["quantity"].tolist() == ["sigma"]
    with pytest.raises(ValueError, match="fitted by spacings"):
        analyse(LifetimeModel(method="spacings"), LIVES, losses=Linex(1))
    with pytest.raises(ValueError, match="Monte Carlo errors"):
        real.to_latex(errors=True)


def test_the_journal_tables(real):
    _, head, _, early, *_ = rows_of(real.to_latex("intervals", layout="journal", width=2000))
    assert head == ["Scheme", "n", "m", "Stop time", "Removals", *["wald", "credible"] * 2]
    lower, upper, length = real.intervals.query("scheme == 'early'").iloc[0, 4:]
    assert early[:6] == [
        "early",
        "30",
        "20",
        "",
        "(10, 0*19)",
        f"[{lower:.4f},~{upper:.4f}]|({length:.4f})",
    ]
    estimate, error = real.estimates.iloc[0, 4:6]
    row = rows_of(real.to_latex("estimates", layout="journal", width=2000))[2]
    assert row[5] == f"{estimate:.4f}|({error:.4f})"


@needs_tex
def test_the_tables_compile(real, tmp_path):
    sample = {"time": LIVES, "group": ["A", "B"] * 15}
    joint = analyse(JointModel(), sample, BalancedJoint("2, 0*12", ["A", "B"]), intervals="wald")
    tables = [
        x.to_latex(layout=y, caption="Data") for x in (real, joint) for y in ("long", "journal")
    ]
    compile_latex(tmp_path, "\\clearpage\n".join(tables))
