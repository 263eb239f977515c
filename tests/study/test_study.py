"""How a finished study prints."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

from skcensor.study import monte_carlo
from tests.study.cases import SCHEME, TRUTH, assert_identical

ODD = r"[a] 5% & b_1 <i>\input{x}$#~^"


@pytest.fixture(scope="module")
def study():
    schemes = {"plain": SCHEME, ODD: SCHEME}
    return monte_carlo("weibull", TRUTH, schemes, n_replicates=50, random_state=0)


def cells(latex):
    lines = [line.removesuffix(r" \\") for line in latex.splitlines() if line.endswith(r" \\")]
    return [[cell.strip() for cell in re.split(r"(?<!\\)&", line)] for line in lines]


def test_latex_holds_the_figures_of_the_frame(study):
    head, *rows = cells(study.to_latex("estimates", digits=3))
    assert head == ["Scheme", "Model", "Estimator", "Quantity", "Truth", "Mean", "Bias", "MSE"]
    assert [row[:4] for row in rows[:2]] == [
        ["plain", "weibull", "mle", "shape"],
        ["", "", "", "scale"],
    ]
    printed = [[float(cell.strip("$")) for cell in row[4:]] for row in rows]
    figures = study.estimates[["truth", "mean", "bias", "mse"]]
    np.testing.assert_allclose(printed, figures, atol=5e-4, rtol=0)


def test_labels_stay_text(study):
    assert cells(study.to_latex("intervals"))[3][0] == (
        r"{}[a] 5\% \& b\_1 \textless{}i\textgreater{}\textbackslash{}input\{x\}\$\#"
        r"\textasciitilde{}\textasciicircum{}"
    )
    assert "&lt;i&gt;" in study._repr_html_()
    assert "<i>" not in study._repr_html_()
    assert ODD in repr(study)


def test_columns_errors_captions_and_labels(study):
    latex = study.to_latex(columns=["mse", "coverage"], errors=True, caption="95%", label="tab:a")
    row = study.intervals.iloc[0]
    assert f"${row['coverage']:.4f}$ (${row['coverage_se']:.4f}$)" in latex
    assert latex.count(r"\caption{95\%}") == latex.count(r"\begin{tabular}{llllr}") == 2
    assert re.findall(r"\\label{(.*)}", latex) == ["tab:a", "tab:a-intervals"]


def test_odd_figures_and_failures_show(study):
    estimates = study.estimates.assign(
        mse=[np.nan, np.inf, 1.23e-9, -4.5e12], mse_se=1e-10, n_failed=[0, 3, 0, 0]
    )
    head, *rows = cells(replace(study, estimates=estimates).to_latex("estimates", digits=2))
    assert head[-2:] == ["MSE", "Failed"]
    assert [row[-2:] for row in rows] == [
        ["--", "0"],
        [r"$\infty$", "3"],
        [r"$1.2 \times 10^{-9}$", "0"],
        [r"$-4.50 \times 10^{12}$", "0"],
    ]
    noisy = replace(study, estimates=estimates.assign(mse_se=0.1))
    assert cells(noisy.to_latex("estimates", digits=2))[3][-2] == "$0.00$"


@pytest.mark.parametrize(
    "options", [{"table": "both"}, {"columns": ["msee"]}, {"digits": -1}, {"label": "a}b"}]
)
def test_bad_options_are_refused(study, options):
    with pytest.raises(ValueError, match=next(iter(options)).removesuffix("s")):
        study.to_latex(**options)


def test_a_study_can_be_pickled(study):
    assert_identical(pickle.loads(pickle.dumps(study)), study)
