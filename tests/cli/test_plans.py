"""Stress plans, precision and acceptance tests on the command line."""

import numpy as np
import pytest

BOND = (
    "plan --family weibull --covariates temp=arrhenius-celsius --use 50 "
    "--truth shape=1.667,scale=11543,coef[temp]=0.7264"
)
SEARCH = f"{BOND} --units 300 --stop-time 183 --highest 120"
LOTS = "plan --good 0.99 --bad 0.94 --at 1000"


def test_the_published_stress_plan(shell):
    report = shell.json(f"{SEARCH} --ratio 2 --level 0.9")
    assert [(x["temp"], x["n_units"]) for x in report["levels"]] == [(94.66, 212), (120, 88)]
    b10 = report["precision"]["B10"]
    assert b10["std_error"] / b10["value"] == pytest.approx(0.3794, abs=5e-5)
    needed = 300 * (2 * 1.644854 * 0.3794 / np.log(2)) ** 2
    assert report["required_units"] == pytest.approx(needed, abs=1)


def test_the_text_shows_the_levels(shell):
    assert "105.16      60   0.2" in shell.text(f"{SEARCH} --kind compromise")


def test_any_quantity_under_any_scheme(shell):
    line = "plan --family exponential --truth scale=10 --removals 5,0*24"
    report = shell.json(f"{line} --quantile B10,0.5 --mean --survival-at 5 --hazard-at 1")
    assert len(report["precision"]) == 5
    assert report["precision"]["mean"]["std_error"] == pytest.approx(10 / 5)
    assert report["expected_failures"] == pytest.approx(25)


def test_an_acceptance_test(shell):
    report = shell.json(LOTS)
    assert (report["n_units"], report["n_failures"], report["family"]) == (110, 3, None)
    assert report["curve"][1]["chance_to_pass"] == pytest.approx(report["consumer_risk"])
    text = shell.text(
        f"{LOTS} --family weibull --fixed shape=2 --test-time 2000 --producer-risk 0.1"
    )
    assert "Assumes           weibull" in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan --good 0.99 --at 5", "--bad 0.94"),
        ("plan --good 0.9 --bad 0.99 --at 5", "--good must be above --bad"),
        (f"{LOTS} --units 9", "--units has no part in an acceptance test"),
        ("plan --reliability 0.9 --at 5 --ratio 2", "--ratio has no part in a demonstration"),
        (f"{BOND} --kind equal --units 9", "needs --units, --stop-time and --highest"),
        (f"{SEARCH} --failures 5", "--failures has no part in a search for stresses"),
        (f"{BOND} --units 9 --stop-time 9 --highest 20", "Check --highest"),
        ("plan --truth shape=2,scale=9 --units 9 --stop-time 9 --highest 20", "Give --covariates"),
        ("plan --truth shape=2,scale=9 --units 90 --ratio 0.5", "--ratio is the upper limit"),
    ],
)
def test_errors(line, message, shell):
    assert message in shell.error(line)
