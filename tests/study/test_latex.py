import re
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from skcensor import LifetimeModel
from skcensor._latex.text import escape, wrap
from skcensor.bayes import Linex
from skcensor.exceptions import SkcensorWarning
from skcensor.families import check_family
from skcensor.quantities import Quantile, Survival
from skcensor.schemes import AdaptiveProgressiveTypeII, ProgressiveTypeII, TypeI, TypeII
from skcensor.study import monte_carlo

TRUTHS = [{"shape": 2, "scale": 1}, {"shape": 1.5, "scale": 2}]
PLANS = ["20, 0*29", "0*10, 2*10, 0*10", [1, 0, 2, 0, 3] * 4]
LABELS = {"shape": r"$\beta$", "scale": r"$\eta$", "survival(1)": "$S(1)$", "mle": "MLE"}
ODD = [
    "τ ≤ 5 °C, λ₁ ≥ 10⁻³",
    "Größe é ñ ç ø ½ µm × Ω θ̂",
    "[a] 5% & b_1 <i>\\input{x}$#~^",
    "x" * 150,
]


@pytest.fixture(scope="module")
def study():
    return monte_carlo(
        {"plain": "weibull", "bayes": LifetimeModel("weibull", method="bayes", n_draws=200)},
        TRUTHS,
        [AdaptiveProgressiveTypeII(plan, threshold=0.8) for plan in PLANS],
        quantities=["shape", "scale", Survival(1), Quantile(0.1)],
        intervals=["wald", "hpd"],
        losses=["squared", Linex(2)],
        n_replicates=20,
        random_state=0,
    )


def small(schemes):
    return monte_carlo("weibull", TRUTHS[0], schemes, n_replicates=20, random_state=0)


def rows_of(latex):
    """Return the cells of each row, with the lines of a stacked cell joined by a bar."""
    text = re.sub(r"\\begin{tabular}\[.\]{@{}.@{}}(.*?)\\end{tabular}", r"\1", latex)
    text = re.sub(r"\\phantom{\)}|{}|\$", "", text.replace(r"\\{}", "|"))
    return [line[:-3].split(" & ") for line in text.splitlines() if line.endswith(r" \\")]


@pytest.mark.parametrize(
    ("table", "figures", "heads"),
    [
        ("estimates", ["bias", "mse"], ["MLE", "squared", "linex(2)"]),
        ("intervals", ["length", "coverage"], ["plain|wald", "bayes|wald", "bayes|hpd"]),
    ],
)
def test_the_journal_table_has_a_row_for_each_design(study, table, figures, heads):
    latex = study.to_latex(table, layout="journal", labels=LABELS, digits=7, width=2000)
    groups, head, *rows, _ = rows_of(latex)
    names = [r"\beta", r"\eta", "S(1)", "quantile(0.1)"]
    assert groups[4:] == [rf"\multicolumn{{3}}{{c}}{{{name}}}" for name in names]
    assert head == ["n", "m", "T", "Removals", *heads * 4]
    assert rows[1][:4] == ["50", "30", "0.8", "(0*10, 2*10, 0*10)"]
    assert rows[2][:2] == ["44", "20"]
    assert r"$\beta$ = $1.5$" in latex
    frame = getattr(study, table)
    blocks = frame.groupby(["truth_name", "scheme"], sort=False)
    for row, (_, block) in zip(rows, blocks, strict=True):
        by_quantity = pd.concat(part for _, part in block.groupby("quantity", sort=False))
        assert row[4:] == [f"{a:.7f}|({b:.7f})" for a, b in by_quantity[figures].to_numpy()]


def test_a_table_in_parts_loses_no_figure(study):
    for layout in ("long", "journal"):
        whole, parts = (study.to_latex(layout=layout, errors=True, width=w) for w in (5000, 200))
        assert parts.count(r"\toprule") > whole.count(r"\toprule")
        assert sorted(re.findall(r"\d\.\d{4}", parts)) == sorted(re.findall(r"\d\.\d{4}", whole))


def test_a_scheme_that_its_columns_do_not_describe_is_named():
    first, last = TypeII(5, n_units=9) | TypeI(2), TypeII(5, n_units=9) & TypeI(2)
    schemes = {"first": first, "plan": ProgressiveTypeII([2, 0, 1, 0])}
    _, head, row, *_ = rows_of(small(schemes).to_latex("estimates", layout="journal"))
    assert (head[:4], row[:4]) == (["n", "m", "Stop time", "Removals"], ["9", "5", "2", ""])
    _, head, row, *_ = rows_of(small({"last": last}).to_latex("estimates", layout="journal"))
    assert (head[0], row[0]) == ("Scheme", "last")


def test_a_bias_within_its_error_is_rounded_and_one_in_small_units_is_not(study):
    for error, cell in ((0.01, "0.0000|"), (1e-6, r"-3.0 \times 10^{-5}|")):
        tiny = replace(study, estimates=study.estimates.assign(bias=-3e-5, bias_se=error))
        row = rows_of(tiny.to_latex("estimates", layout="journal", width=2000))[2]
        assert row[4].startswith(cell)


def test_a_heading_breaks_before_its_bracket():
    assert wrap("entropy(0.5)", 50) == ["entropy", "{}(0.5)"]


def test_replicates_with_no_answer_are_marked(study):
    estimates = study.estimates.assign(n_failed=[7] + [0] * (len(study.estimates) - 1))
    latex = replace(study, estimates=estimates).to_latex("estimates", layout="journal", width=2000)
    assert latex.count(r"\dagger") == 2
    assert "Up to 7" in latex


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"labels": {"shap": "$k$"}}, "Did you mean 'shape'"),
        ({"labels": {"shape": "$k"}}, "Pair each"),
        ({"labels": {"shape": "$\beta$"}}, "raw string"),
        ({"labels": ["$k$"]}, "must be a dict"),
        ({"layout": "wide"}, "journal"),
        ({"width": 16}, "in points"),
        ({"label": "tab:τ"}, "label may hold"),
    ],
)
def test_bad_options_are_named(study, options, words):
    with pytest.raises(ValueError, match=words):
        study.to_latex(**options)


def compile_latex(folder, body, size="10pt"):
    """Return the number of pages, having checked that nothing runs off one."""
    top = rf"\documentclass[{size}]{{article}}\usepackage{{booktabs,longtable}}\begin{{document}}"
    if body is not None:
        (folder / "paper.tex").write_text(f"{top}\n{body}\\end{{document}}\n", encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-1500:]
    log = (folder / "paper.log").read_text(errors="replace")
    assert re.findall(r"(?:Overfull|Float too large|Missing character).*", log) == []
    return int(re.search(r"\((\d+) pages?", log)[1])


def has_tex():
    if not (shutil.which("pdflatex") and shutil.which("kpsewhich")):
        return False
    return subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True).returncode == 0


needs_tex = pytest.mark.skipif(not has_tex(), reason="needs pdflatex with booktabs, from TeX Live")


@needs_tex
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_the_tables_compile_and_fit_the_page(study, tmp_path, size):
    odd = small(dict.fromkeys(ODD, TypeII(5, n_units=9) & TypeI(2)))
    with pytest.warns(SkcensorWarning, match="cannot set all of '寿命'"):
        foreign = small({"寿命": TypeII(5, n_units=9)}).to_latex()
    tables = [
        study.to_latex(layout="journal", labels=LABELS, caption="τ ≤ 1", label="tab:a"),
        study.to_latex(layout="journal", errors=True),
        odd.to_latex(),
        odd.to_latex(layout="journal", caption="Odd"),
        small({name: TypeII(5, n_units=9) for name in ODD[:3]}).to_latex(errors=True),
        foreign,
        study.to_latex(caption="Long"),
    ]
    compile_latex(tmp_path, "\\clearpage\n".join(tables), size)


@needs_tex
def test_a_long_table_breaks_across_pages(study, tmp_path):
    latex = study.to_latex("estimates", columns=["bias"], caption="Long")
    assert compile_latex(tmp_path, latex) > 1


@needs_tex
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, from Poppler")
def test_every_page_has_the_heading_wherever_a_table_starts(study, tmp_path):
    latex = study.to_latex("estimates", layout="journal", caption="Bias", width=200, errors=True)
    part = latex[: latex.index(r"\end{longtable}")] + r"\end{longtable}\endgroup"
    starts = (rf"\clearpage\vspace*{{{top}pt}}" for top in range(120, 360, 12))
    compile_latex(tmp_path, "".join(start + part for start in starts))
    text = subprocess.check_output(["pdftotext", tmp_path / "paper.pdf", "-"], text=True)
    pages = text.split("\f")[:-1]
    assert len(pages) > 20
    assert all(words in page for page in pages for words in ("Removals", "0.8", "Each cell"))


@needs_tex
def test_the_parts_of_a_table_share_its_number(study, tmp_path):
    captions = ["One", None, "Two"]
    tables = [study.to_latex("estimates", layout="journal", caption=x, width=200) for x in captions]
    assert tables[0].count("(continued)") > 1
    assert "(continued)" not in tables[1]
    show = r"\typeout{NUMBER \thetable}"
    compile_latex(tmp_path, "".join(tables).replace(r"\end{longtable}", r"\end{longtable}" + show))
    numbers = re.findall(r"NUMBER (\d+)", (tmp_path / "paper.log").read_text(errors="replace"))
    first, second, third = (table.count(r"\end{longtable}") for table in tables)
    assert numbers == ["1"] * (first + second) + ["2"] * third


@needs_tex
def test_every_character_that_has_a_spelling_compiles(tmp_path):
    codes = [*range(0xA0, 0x250), *range(0x370, 0x400), *range(0x2000, 0x2300), 0x1D6FD]
    with pytest.warns(SkcensorWarning):
        body = "".join(escape(f"a{chr(code)}") + "\\par\n" for code in codes)
    compile_latex(tmp_path, body)


@needs_tex
@pytest.mark.filterwarnings("default::skcensor.exceptions.FailedReplicatesWarning")
def test_the_tables_of_the_example_paper_compile(tmp_path, monkeypatch):
    script = Path(__file__).parents[2] / "examples/new_paper.py"
    monkeypatch.setattr(sys, "argv", [str(script), "--output", str(tmp_path / "paper.tex")])
    names = runpy.run_path(str(script), run_name="__main__")
    check_family(names["PowerHalfLogistic"]())
    study = names["study"]
    assert (
        study.estimates.groupby(["truth_name", "scheme", "quantity"]).size().tolist() == [12] * 24
    )
    assert compile_latex(tmp_path, None) > 1
