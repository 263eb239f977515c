"""The guide for engineers prints what it says, and its Fisher-matrix bounds are another tool's."""

import re
from pathlib import Path

import pytest

from skcensor.reporting._internal import Report

PAGE = (Path(__file__).parents[2] / "docs/engineers.md").read_text("utf-8")
BEARINGS, FIT, FLEET, FORECAST = re.findall("```text\n(.*?)```", PAGE, re.DOTALL)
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


@pytest.mark.parametrize("family", RELIABILITY)
def test_wald_log_gives_the_fisher_matrix_bounds(family, shell):
    line = f"fit bearings.csv --family {family} --quantile B1,B10,B50 --level 0.9"
    rows = shell.json(f"{line} --interval wald-log")["intervals"].values()
    for row, limits in zip(rows, RELIABILITY[family], strict=True):
        assert (row["lower"], row["upper"]) == pytest.approx(limits, rel=1e-6)


def test_the_commands_print_what_the_guide_shows(shell, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(Report, "content", lambda self: b"")
    lines = re.findall("^skcensor (.*)", PAGE.replace("\\\n", ""), re.MULTILINE)
    fit, no_failures, plan, forecast = map(shell.text, lines)
    assert fit == FIT
    assert " 478.3" in no_failures
    assert re.search(r"Units +6\b", plan)
    assert forecast.endswith(FORECAST)
