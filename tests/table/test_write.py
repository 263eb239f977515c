import csv
import errno
import os

import numpy as np
import pandas as pd
import pytest

from skcensor.table import life_table, read_table, write_table
from skcensor.table._escape import escape_cell

FORMULAS = ["=1+1", "+5 V", "-40C", "@home", "\uff1dA1"]
LABELS = [
    *FORMULAS,
    *("'=1+1", "''x", "'", "NA", "7", "007", "0.5", "True", "Total", "time", "Müller", "试样"),
    *('a "b", c', "a;1", "a\tb", "two\nlines", "5,5", "a, 1\n2, b", 7, -3, 0.5, None),
]


@pytest.mark.parametrize("seed", range(20))
def test_a_table_comes_back_exactly(tmp_path, seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 30)
    time = rng.lognormal(0, 12, size)
    table = life_table(
        time=time,
        removed=rng.integers(0, 3, size),
        lower=np.where(rng.random(size) < 0.3, time / 2, np.nan),
        entry=time / 3 * (rng.random(size) < 0.3),
        group=rng.choice(np.array(LABELS, dtype=object), size),
    )
    write_table(table, tmp_path / "test.csv")
    pd.testing.assert_frame_equal(read_table(tmp_path / "test.csv"), table, check_exact=True)


def test_an_empty_table_comes_back(tmp_path):
    write_table(life_table([]), tmp_path / "test.csv")
    pd.testing.assert_frame_equal(read_table(tmp_path / "test.csv"), life_table([]))


def test_formulas_stay_text(tmp_path):
    write_table({"time": range(1, 6), "group": FORMULAS}, tmp_path / "test.csv")
    with open(tmp_path / "test.csv", encoding="utf-8-sig", newline="") as file:
        assert [row["group"] for row in csv.DictReader(file)] == ["'" + f for f in FORMULAS]
    assert [escape_cell(c) for c in (-1.5, "20mm", " =A", "\tx")] == [-1.5, "20mm", "' =A", "'\tx"]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "test.csv"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space.*test\.csv"):
        write_table([1.0], path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name == "nt", reason="POSIX links and modes")
def test_links_and_permissions_are_kept(tmp_path):
    path, link = tmp_path / "test.csv", tmp_path / "link.csv"
    path.touch(mode=0o600)
    link.symlink_to(path)
    write_table([1.0], link)
    assert link.is_symlink()
    assert path.read_text() == "time,event,count\n1.0,1,1\n"
    assert path.stat().st_mode & 0o777 == 0o600


def test_bad_paths(tmp_path):
    with pytest.raises(ValueError, match="writes CSV"):
        write_table([1.0], tmp_path / "test.xlsx")
    with pytest.raises(FileNotFoundError, match=r"test\.csv"):
        write_table([1.0], tmp_path / "none" / "test.csv")


@pytest.mark.parametrize(
    "label",
    [
        "x;=1+1",
        "x\r=1+1",
        "a\rb",
        "a\r\nb",
        "x\t@A1",
        'x;"=1',
        "x;'=1",
        "x\n\n-1",
        "x; +1;=2",
        "=;=",
    ],
)
def test_no_way_of_splitting_the_file_finds_a_formula(tmp_path, label):
    table = life_table(time=[1], group=[label], cause=[label], covariates={"=a;=b": [label]})
    write_table(table, tmp_path / "test.csv")
    for sep in ",;\t":
        with open(tmp_path / "test.csv", encoding="utf-8-sig", newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=sep) for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    back = read_table(tmp_path / "test.csv", cause="cause", covariates=["=a;=b"])
    pd.testing.assert_frame_equal(back, table)
