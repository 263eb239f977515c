import math
from pathlib import Path

import pytest

from skcensor import read_table

WEIBULL = "--family weibull --truth shape=2,scale=10"


def test_compare_ranks_the_bricks(shell):
    line = "compare fly_ash_bricks.csv --families logistic,loglogistic,length-biased-loglogistic"
    rows = shell.json(line)["models"]
    ranked = ["length-biased-loglogistic", "loglogistic", "logistic"]
    assert [row["family"] for row in rows] == ranked
    assert [row["log_likelihood"] for row in rows] == pytest.approx(
        [-89.105074, -89.135411, -90.871207]
    )
    assert [text.split()[0] for text in shell.text(line).splitlines()[4:7]] == ranked


def test_compare_keeps_a_family_with_no_fit(shell):
    line = "compare times.csv --family burr12 --family weibull"
    last = shell.json(line)["models"][-1]
    assert (last["family"], last["aic"], last["n_params"]) == ("burr12", None, None)
    assert f"burr12 has no fit. {last['reason']}" in shell.text(line)
    assert "no family can be fitted" in shell.error("compare times.csv --family burr12")


def test_compare_takes_the_families_that_have_the_parameter(shell):
    rows = shell.json("compare poison_survival.csv --fixed power=2")["models"]
    assert {row["family"] for row in rows} == {"burr12", "burr3"}


@pytest.mark.parametrize(
    ("flags", "scheme"),
    [
        ("--units 30", "Complete(n_units=30)"),
        ("--units 30 --failures 20", "TypeII(n_failures=20, n_units=30)"),
        ("--units 30 --stop-time 12", "TypeI(stop_time=12.0, n_units=30)"),
        (
            "--units 30 --failures 20 --stop-time 9",
            "TypeII(n_failures=20, n_units=30) | TypeI(stop_time=9.0)",
        ),
        (
            "--units 30 --failures 20 --stop-time 9 --stop-at last",
            "TypeII(n_failures=20, n_units=30) & TypeI(stop_time=9.0)",
        ),
        ("--removals 1*15 --units 30 --failures 15", "ProgressiveTypeII(removals='1*15')"),
        (
            "--removals 1*15 --threshold 5",
            "AdaptiveProgressiveTypeII(removals='1*15', threshold=5.0)",
        ),
        ("--removals 1*15 --stop-time 9", "ProgressiveHybrid(removals='1*15', stop_time=9.0)"),
        (
            "--units 30 --withdraw-at 5,12 --removals 3",
            "ProgressiveTypeI(times=[5.0, 12.0], removals='3', n_units=30)",
        ),
        (
            "--units 30 --inspect-at 5,9,12",
            "ProgressiveInterval(times=[5.0, 9.0, 12.0], removals='0*3', n_units=30)",
        ),
        (
            "--units 30 --failures 15 --removal-chance 0.2",
            "BinomialRemovals(n_failures=15, probability=0.2, n_units=30)",
        ),
        (
            "--units 30 --failures 8 --set-size 3",
            "FirstFailure(scheme=TypeII(n_failures=8, n_units=10), set_size=3)",
        ),
        (
            "--sizes 1=15,2=15 --removals 1*15",
            "Joint(scheme=ProgressiveTypeII(removals='1*15'), sizes={1: 15, 2: 15})",
        ),
    ],
)
def test_fit_reads_back_what_simulate_writes(flags, scheme, shell):
    Path("test.csv").write_text(shell.text(f"simulate {WEIBULL} {flags} --seed 0"))
    report = shell.json(f"fit test.csv --family exponential --interval wald {flags}")
    assert (report["scheme"], report["n_units"]) == (scheme, 30)


def test_simulate_draws_from_the_truth(shell):
    truth = "shape=3,scale[A]=1,scale[B]=5,weight[A]=0.3"
    shell.text(f"simulate --truth {truth} --components 2 --units 2000 --seed 0 -o test.csv")
    report = shell.json("fit test.csv --model mixture --shared shape --interval wald")
    for name, value in (pair.split("=") for pair in truth.split(",")):
        assert abs(report["params"][name] - float(value)) < 4 * report["std_errors"][name]


def test_simulate_keeps_labels_as_text(shell):
    line = f"simulate {WEIBULL} --sizes '=1+1=3,Öl, warm=3' --seed 0"
    shell.text(f"{line} --output test.csv")
    assert Path("test.csv").read_text("utf-8-sig") == shell.text(line)
    assert ",'=1+1\n" in shell.text(line)
    assert set(read_table("test.csv")["group"]) == {"=1+1", "Öl, warm"}


def test_plan_of_a_given_test_against_the_closed_form(shell):
    report = shell.json("plan --family exponential --truth scale=100 --removals 5,0,2")
    assert report["expected_duration"] == pytest.approx(100 * (1 / 10 + 1 / 4 + 1 / 3))
    assert report["std_errors"] == pytest.approx({"scale": 100 / math.sqrt(3)})


def test_plan_searches_the_removals(shell):
    # All plans are equally precise for the exponential, so the shortest wins.
    line = "plan --family exponential --truth scale=10 --units 5 --failures 2"
    report = shell.json(f"{line} --criterion quantile=0.5")
    assert report["removals"] == [0, 3]
    assert report["value"] == pytest.approx(50 * math.log(2) ** 2)
    assert '--removals "0,3"' in shell.text(line)
    assert "--max-duration" in shell.error(f"{line} --max-duration 4")


def test_plan_searches_the_change_time(shell):
    truth = "--family exponential --truth scale=100,acceleration=3"
    report = shell.json(f"plan {truth} --units 20 --change-time best")
    assert report["change_time"] == pytest.approx(100 * math.log(2), rel=1e-4)
    assert report["std_errors"]["scale"] == pytest.approx(100 / math.sqrt(10), rel=1e-4)


def test_a_plan_that_cannot_estimate_gives_no_standard_errors(shell):
    status, out, err = shell(f"plan {WEIBULL} --units 10 --inspect-at 5")
    assert (status, out.count(" inf\n")) == (0, 2)
    assert "singular" in err


def test_negative_times_of_a_whole_line_family_read_back(shell):
    shell.text(
        "simulate --family logistic --truth loc=0,scale=1 --units 400 --seed 0 --output z.csv"
    )
    # The standard error of the location is 0.09.
    assert abs(shell.json("fit z.csv --family logistic --seed 0")["params"]["loc"]) < 4 * 0.09
    assert "positive" in shell.error("fit z.csv --family weibull")


def test_the_advice_at_a_burr_limit_can_be_typed(shell):
    Path("tail.txt").write_text("\n".join(str((k / 41) ** -0.3) for k in range(1, 41)))
    assert "--family inverse-weibull," in shell.error("fit tail.txt --family burr3")
    assert shell.json("fit tail.txt --family scipy:invweibull")["params"].keys() == {"c", "scale"}
