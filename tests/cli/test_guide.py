"""The guides for engineers print what they say, and the Fisher-matrix bounds are another tool's."""

import re
from pathlib import Path

import pytest

from skcensor.reporting._internal import Report


def read(name):
    """Return a page's commands and its blocks of text."""
    page = (Path(__file__).parents[2] / "docs" / name).read_text("utf-8")
    commands = re.findall("^skcensor (.*)", page.replace("\\\n", ""), re.MULTILINE)
    return commands, re.findall("```text\n(.*?)```", page, re.DOTALL)


COMMANDS, (BEARINGS, FIT, TOTALS, FLEET, FORECAST) = read("engineers.md")
# Two-sided 90% limits from Fit_Weibull_2P and Fit_Lognormal_2P of reliability 0.9.0: the two
# parameters, then B1, B10 and B50.
RELIABILITY = {
    "weibull": [
        (1.0893634, 3.4211276),
        (1333.9753, 2755.2158),
        (47.836572, 654.34415),
        (307.95445, 1159.6130),
        (1119.7256, 2245.3667),
    ],
    "lognormal": [
        (6.9241683, 7.7505157),
        (0.42320189, 1.1726361),
        (136.13302, 654.20476),
        (380.34667, 1020.4521),
        (1016.5485, 2322.7699),
    ],
}


@pytest.fixture(autouse=True)
def files(shell):
    Path("bearings.csv").write_text(BEARINGS)
    Path("fleet.csv").write_text(FLEET)
    Path("totals.csv").write_text(TOTALS)


@pytest.mark.parametrize("family", RELIABILITY)
def test_wald_log_gives_the_fisher_matrix_bounds(family, shell):
    line = f"fit bearings.csv --family {family} --quantile B1,B10,B50 --level 0.9"
    rows = shell.json(f"{line} --interval wald-log")["intervals"].values()
    for row, limits in zip(rows, RELIABILITY[family], strict=True):
        assert (row["lower"], row["upper"]) == pytest.approx(limits, rel=1e-6)


@pytest.fixture
def blank_report(monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(Report, "content", lambda self: b"")


def assert_excerpt(shown, printed):
    """The lines shown are among those printed, in order, however the columns are padded."""
    lines = (line.split() for line in printed.splitlines())
    for line in filter(None, shown.splitlines()):
        assert line.split() in lines, printed


def test_the_commands_print_what_the_guide_shows(shell, blank_report):
    fit, mtbf, no_failures, forecast = map(shell.text, COMMANDS)
    assert fit == FIT
    assert re.search(r"41222 +26116 ", mtbf)
    assert " 478.3" in no_failures
    assert forecast.endswith(FORECAST)


def test_the_accelerated_guide_goes_from_plan_to_bound(shell, blank_report):
    (plan, fit, humidity), (levels, sheet, bound) = read("accelerated-guide.md")
    Path("ovens.csv").write_text(sheet)
    assert_excerpt(levels, shell.text(plan))
    assert shell.json(f"{plan} --ratio 3")["required_units"] == 82
    assert_excerpt(bound, shell.text(fit))
    assert re.search(r"\nB10 +\d+ +93\d\d", shell.text(fit.replace("weibull", "lognormal")))
    assert "RH" in shell.text(humidity)
