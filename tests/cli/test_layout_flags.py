import shutil
from pathlib import Path

import pytest

FILES = Path(__file__).parents[1] / "table" / "files"
FIT = "--family weibull --interval wald"


@pytest.mark.parametrize(
    ("name", "flags", "shape"),
    [
        ("two_lists", "--failure-times 0 --suspension-times Suspensions", 1.44865),
        ("bounds_and_entry", "--lower L --upper U --entry T", 4.12011),
        ("dates", "--start 1 --end 2 --as-of 2026-06-30 --unit weeks --ignore Serial", 1.92718),
        ("blank_mode", "--failure-code Bearing", 2.75511),
    ],
)
def test_each_layout_has_its_flags(name, flags, shape, shell):
    shutil.copy(FILES / f"{name}.csv", "rig.csv")
    report = shell.json(f"fit rig.csv {FIT} {flags}")
    assert report["params"]["shape"] == pytest.approx(shape, rel=2e-5)
    assert report["reading"]["failed"] == report["n_failures"]


def test_the_output_starts_with_the_account(shell):
    shutil.copy(FILES / "blank_mode.csv", "rig.csv")
    for command in (f"fit rig.csv {FIT}", "compare rig.csv --families weibull"):
        text = shell.text(command)
        assert text.startswith("Read 'Hours' as time, 'Mode' as event.\n5 units: 3 failed and 2")
        assert "--failure-code Bearing" in " ".join(text.split())


def test_the_unit_outlasts_a_scheme(shell):
    Path("rig.csv").write_text("time\n1:30:00\n2:00:00\n")
    text = shell.text(f"fit rig.csv {FIT} --unit minutes --units 5 --failures 2")
    assert "Unit of time" in text


def test_rounded_ages(shell):
    Path("rounded.csv").write_text("Weeks,Status,Qty\n2,F,3\n4,F,5\n8,F,4\n8,S,30\n")
    Path("bounds.csv").write_text("lower,upper,Qty\n0,2,3\n2,4,5\n6,8,4\n8,,30\n")
    report = shell.json(f"fit rounded.csv {FIT} --rounded up --step 2")
    assert report["params"] == shell.json(f"fit bounds.csv {FIT}")["params"]
    assert shell.json(f"fit rounded.csv {FIT} --no-rounded")["params"] != report["params"]


@pytest.mark.parametrize("scheme", ["--units 42 --stop-time 8", "--units 42 --failures 12"])
def test_a_scheme_adds_its_survivors_to_rounded_ages(scheme, shell):
    Path("failures.csv").write_text("Weeks,Qty\n2,3\n4,5\n8,4\n")
    Path("bounds.csv").write_text("lower,upper,Qty\n1,3,3\n3,5,5\n7,9,4\n8,,30\n")
    line = f"failures.csv {scheme} --rounded nearest --step 2"
    report = shell.json(f"fit {line} {FIT}")
    assert report["params"] == shell.json(f"fit bounds.csv {FIT}")["params"]
    assert "read as intervals" in report["reading"]["notes"][-1]
    assert "weibull" in shell.text(f"compare {line} --families weibull")
