"""Causes, ages and forecasts on the command line."""

from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def returns(shell):
    Path("returns.csv").write_text("Hours,Mode\n1,surge\n2,wear\n3,surge\n7,\n7,\n")
    return "returns.csv --time Hours --interval wald"


@pytest.mark.parametrize(
    "model",
    [
        "--cause Mode --family exponential",
        "--model competing-risks --family exponential",
        "--cause-families surge=exponential,wear=exponential",
    ],
)
def test_causes_ages_and_forecasts(shell, returns, model):
    line = f"fit {returns} {model} --given 4 --mean --incidence-at 6 --forecast 2"
    found, fails = shell.json(line), -np.expm1(-2 * 3 / 20)
    assert found["params"] == pytest.approx({"scale[surge]": 10, "scale[wear]": 20})
    estimates = [row["estimate"] for row in found["intervals"].values()][2:]
    assert estimates == pytest.approx([fails * 2 / 3, fails / 3, 20 / 3])
    assert [row["expected"] for row in found["forecast"].values()] == pytest.approx([2 * fails])


def test_stress_strength_and_an_idle_age(shell):
    line = "fit lines.csv --family weibull --model joint --interval wald"
    assert "P(10mm > 20mm)  0.75757" in shell.text(f"{line} --stress-strength 10mm 20mm")
    assert "--given is for" in shell.error(f"{line} --given 1")
    assert "-1" in shell.error(f"{line} --given -1 --mean")
