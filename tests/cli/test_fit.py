import html
import io
import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import skcensor
from tests.estimators.references import REFERENCE

PROGRESSIVE = 'times.csv --removals "0,0,3,0,3,0,0,5"'
# The total time on test of that record, which has 8 failures.
ON_TEST = 24.72 + 3 * 0.96 + 3 * 2.78 + 5 * 7.35


@pytest.mark.parametrize(
    ("line", "name", "family"),
    [
        (
            'carbon_fibers_adaptive_1.60.csv --removals "30,0*58,10" --threshold 1.6',
            "carbon, adaptive T=1.60",
            "weibull",
        ),
        ("poison_survival.csv --fixed scale=1", "poison, scale fixed at 1", "burr12"),
        (
            "solar_lighting.csv --change-time 5 --stop-time 6 --units 35",
            "solar lighting",
            "weibull",
        ),
        (
            "cable_insulation.csv --model mixture --units 40 --failures 25",
            "cables, free scales",
            "loglogistic",
        ),
        (
            "first.csv --sizes 20mm=69,10mm=63 --failures 20 --shared shape --fixed scale=1",
            "fibers, joint Type-II, first 20 failures",
            "burr3",
        ),
    ],
)
def test_reference_values(line, name, family, shell):
    pd.read_csv("lines.csv").nsmallest(20, "time").to_csv("first.csv", index=False)
    (entry,) = (
        e for e in REFERENCE["fits"] if (e["name"], e["family"].split()[0]) == (name, family)
    )
    report = shell.json(f"fit {line} --family {family} --interval wald")
    assert report["params"] == pytest.approx(entry["params"], rel=1e-5)
    assert report["std_errors"] == pytest.approx(entry["std_errors"], rel=1e-3)
    assert report["log_likelihood"] == pytest.approx(entry["log_likelihood"], abs=1e-5)
    assert list(report["intervals"]) == list(report["params"])


def test_quantities_and_level_against_the_chi_squared_law(shell):
    asked = "--survival-at 1,5 2 --survival-at 1 --hazard-at 3 --quantile 0.1 --mean --level 0.9"
    intervals = shell.json(f"fit {PROGRESSIVE} --family exponential {asked}")["intervals"]
    scale = np.array([ON_TEST / 8, *(2 * ON_TEST / stats.chi2.ppf([0.95, 0.05], 16))])
    expected = {"scale": scale, **{f"survival({t})": np.exp(-t / scale) for t in (1, 5, 2)}}
    expected["hazard(3)"] = 1 / scale[[0, 2, 1]]
    expected |= {"quantile(0.1)": -scale * math.log(0.9), "mean": scale}
    assert list(intervals) == list(expected)
    for name, row in intervals.items():
        assert [row["estimate"], row["lower"], row["upper"]] == pytest.approx(expected[name], 1e-4)


def test_the_text_report(shell):
    text = shell.text(f"fit {PROGRESSIVE} --family exponential --side lower")
    assert "19: 8 failed, 11 withdrawn" in text
    assert text.endswith("95% conditional lower bounds\n")
    cells = next(line for line in text.splitlines() if line.startswith("scale")).split()[1:]
    expected = [ON_TEST / 8, ON_TEST / 8**1.5, 2 * ON_TEST / stats.chi2.ppf(0.95, 16), math.inf]
    assert list(map(float, cells)) == pytest.approx(expected, 1e-4)


def test_an_infinite_limit_is_null(shell):
    assert shell.json("fit times.csv --side lower")["intervals"]["shape"]["upper"] is None


def test_a_seed_repeats_a_bootstrap(shell):
    line = f"fit {PROGRESSIVE} --interval bootstrap-t --resamples 100 --seed"
    assert shell.json(f"{line} 1") == shell.json(f"{line} 1") != shell.json(f"{line} 2")


def test_resamples_reach_the_calibrated_interval(shell):
    line = "fit times.csv --family exponential --units 12 --stop-time 8 --level 0.8 --resamples"
    assert shell.json(f"{line} 99")["intervals"]["scale"]["method"] == "r-star"
    asked = (f"{line} {n} --interval calibrated" for n in (99, 199))
    few, more = (shell.json(words)["intervals"]["scale"] for words in asked)
    assert few["method"] == "calibrated"
    assert few["lower"] != more["lower"]


def test_goodness_of_fit(shell):
    line = "fit carbon_fibers.csv --goodness-of-fit --resamples 50 --seed 0"
    status, out, err = shell(f"{line} --json")
    test = json.loads(out)["goodness_of_fit"]
    assert (test["statistic"], test["n_resamples"]) == (pytest.approx(0.09028, abs=1e-5), 50)
    assert f"p = {test['pvalue']:.3g}" in shell(line)[1]
    assert status == 0 and err.startswith("skcensor: warning: The data speak against this model")


def test_a_prior(shell):
    line = f"fit {PROGRESSIVE} --family exponential --prior scale=reciprocal --draws 4000 --seed 0"
    # The posterior is inverse gamma, of deviation 4.2, so the Monte Carlo error is about 0.08.
    assert shell.json(line)["params"]["scale"] == pytest.approx(ON_TEST / 7, abs=0.32)


def test_save_and_plot(shell):
    pytest.importorskip("matplotlib")
    report = shell.json(f"fit {PROGRESSIVE} --save model.json --plot fit.PNG")
    assert skcensor.load("model.json").params_.to_dict() == report["params"]
    assert Path("fit.PNG").read_bytes().startswith(b"\x89PNG")


def test_standard_input(shell, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("1;2,5\n".encode("utf-16"))))
    report = shell.json("fit - --family exponential --layout list")
    assert report["params"]["scale"] == pytest.approx(1.75)


def test_a_workbook(shell):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter("rig.xlsx") as book:
        pd.DataFrame({"time": [1, 2]}).to_excel(book, sheet_name="2024", index=False)
        pd.DataFrame({"time": [3, 5]}).to_excel(book, sheet_name="2025", index=False)
    assert "--sheet 2024" in shell.error("fit rig.xlsx")
    assert "is for text" in shell.error("fit rig.xlsx --sheet 2025 --sep ';'")
    report = shell.json("fit rig.xlsx --sheet 2025 --family exponential")
    assert report["params"]["scale"] == pytest.approx(4)


@pytest.mark.parametrize(
    ("content", "advice", "mean"),
    [
        ("time,status\n1,1\n2,2\n4,2\n", "--failure-code 2", 3.5),
        ("test time,cycles\n1.5,25\n2.5,31\n", "--time 'test time'", 2),
        ("1,234\n2,346\n", "--thousands ','", 1790),
        ("1,234\n2,346\n", "--decimal ','", 1.79),
        ("time\n1\n2\nTotal\n", "--skip-footer 1", 1.5),
        ("time,code\n1,1\n2,0\n6,1\n", "--all-failed", 3),
        ("time,code\n1,1\n2,0\n6,1\n", "--event code", 4.5),
        ("time,start\n1,0.5\n2,0.5\n", "--no-entry", 1.5),
        ("time,start\n1,0.5\n2,0.5\n", "--entry start", 1),
    ],
)
def test_the_flag_that_an_error_names_settles_it(content, advice, mean, shell):
    Path("rig.csv").write_text(content)
    error = shell.error("fit rig.csv")
    assert advice in error
    assert "=" not in error
    assert "_table" not in error
    # A column of numbers that is left with no role is named in a warning.
    advice += {"--time 'test time'": " --ignore cycles", "--all-failed": " --ignore code"}.get(
        advice, ""
    )
    report = shell.json(f"fit rig.csv --family exponential --interval wald {advice}")
    assert report["params"]["scale"] == pytest.approx(mean)


def test_layout_flags(shell):
    Path("rig.txt").write_bytes("# Стенд\n3\t1\t2\n5\t0\t1\n".encode("cp1251"))
    layout = "--encoding cp1251 --comment '#' --sep tab --header none"
    report = shell.json(f"fit rig.txt {layout} --time 0 --event 1 --count 2 --family exponential")
    assert report["params"]["scale"] == pytest.approx(5.5)


def test_units_check_a_file_that_lists_its_survivors(shell):
    Path("rig.csv").write_text("time,status,line\n1,F,7\n2,S,7\n3,F,8\n4,S,8\n5,S,8\n")
    line = "fit rig.csv --family exponential --group line --model joint --interval wald"
    assert shell.json(f"{line} --sizes 7=2,8=3 --units 5")["params"] == pytest.approx(
        {"scale[7]": 3, "scale[8]": 12}
    )
    assert "lists 5 units" in shell.error(f"{line} --units 6")
    assert "--sizes gives" in shell.error(f"{line} --sizes 7=3,8=2")


def test_counts_at_inspections_are_not_taken_for_times(shell):
    Path("counts.csv").write_text("3\n5\n2\n")
    assert "`count`" in shell.error("fit counts.csv --inspect-at 2,4,6 --units 20")
    Path("counts.csv").write_text("time,count\n2,5\n")
    report = shell.json("fit counts.csv --inspect-at 2 --units 20 --family exponential")
    assert report["params"]["scale"] == pytest.approx(-2 / math.log(0.75))


def test_pooled_groups_get_a_warning_on_standard_error(shell):
    status, out, err = shell("fit lines.csv --json")
    assert (status, out) == (0, shell.text("fit lines.csv --json --model single"))
    assert err.startswith("skcensor: warning: The data have 2 groups")
    assert err.count("\n") == 1


def test_a_label_cannot_steer_the_terminal(shell):
    Path("rig.csv").write_text("time,group\n1,\x1b[2JA\n2,B\n")
    assert "scale[\\x1b[2JA]" in shell.text("fit rig.csv --model joint --family exponential")


def test_a_report_with_its_warnings_in_flags_and_the_probability_plot(shell, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("skcensor.reporting._checks._RESAMPLES", 39)
    line = "fit lines.csv --family weibull --interval wald-log --report 'a b.html'"
    line += " --plot p.svg --plot-kind probability"
    status, out, err = shell(line)
    page = html.unescape(Path("a b.html").read_text("utf-8"))
    assert status == 0
    assert "--model joint" in err
    assert f"<li>{err.removeprefix('skcensor: warning: ').strip()}</li>" in page
    assert "<h1>lines.csv</h1>" in page
    assert f"<pre>skcensor {line}</pre>" in page
    b10 = next(text for text in out.splitlines() if text.startswith("B10")).split()[1:]
    shown = re.search(">B10 life</th><td>(.*?)</td></tr>", page)[1].split("</td><td>")
    # The page rounds to hundredths here.
    assert list(map(float, shown)) == pytest.approx(list(map(float, b10)), abs=0.01)
    assert "Percent failed" in Path("p.svg").read_text("utf-8")


def test_an_aged_unit_and_the_failures_to_come(shell):
    line = f"fit {PROGRESSIVE} --family exponential --survival-at 5 --given 2 --forecast 3"
    report, rate = shell.json(line), 8 / ON_TEST
    assert list(report["intervals"].values())[1]["estimate"] == pytest.approx(math.exp(-3 * rate))
    assert report["forecast"]["3.0"]["expected"] == pytest.approx(11 * -math.expm1(-3 * rate))


def test_a_test_with_no_failures_against_the_closed_form(shell):
    line = "fit --no-failures --units 20 --stop-time 500 --family weibull --fixed shape=2"
    assert "--method weibayes" in shell.error(line)
    scale = shell.json(f"{line} --method weibayes --side lower --level 0.9")["intervals"]["scale"]
    assert scale["lower"] == pytest.approx(500 * math.sqrt(20 / -math.log(0.1)))


def test_a_method_and_a_loss(shell):
    line = f"fit {PROGRESSIVE} --family exponential --interval wald --seed 0 --method"
    assert shell.json(f"{line} lindley")["params"]["scale"] == pytest.approx(ON_TEST * 9 / 64)
    # This loss gives 1 / E(1 / scale), whose Monte Carlo error here is 0.04.
    report = shell.json(f"{line} bayes --loss 'entropy(1)' --draws 10000")
    assert report["params"]["scale"] == pytest.approx(ON_TEST / 8, abs=0.16)


def test_the_output_says_how_the_file_was_read(shell):
    Path("rig.csv").write_text("Hours,Status,Qty\n10,F,2\n30,S,3\n")
    line = "fit rig.csv --family exponential --interval wald"
    assert shell.text(line).startswith("Read 'Hours' as time, 'Status' as event, 'Qty' as count.")
    assert {"column": "Qty", "role": "count"} in shell.json(line)["reading"]["roles"]
