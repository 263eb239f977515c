import json
import shlex
import shutil
from pathlib import Path

import pytest

import skcensor
from skcensor.cli import main

DATA = Path(skcensor.__file__).parent / "datasets/data"


class Shell:
    """Runs a command line in this process, in a folder of sample files."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, line):
        status = main(shlex.split(line))
        return status, *self.capsys.readouterr()

    def text(self, line):
        status, out, err = self(line)
        assert (status, err) == (0, "")
        return out

    def json(self, line):
        return json.loads(self.text(f"{line} --json"), parse_constant=pytest.fail)

    def error(self, line):
        status, out, err = self(line)
        assert (status, out) == (2, "")
        assert err.startswith("skcensor: error: ")
        assert err.count("\n") == 1
        return err


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    shutil.copy("fiber_strength.csv", "lines.csv")
    Path("times.csv").write_text("time\n0.19\n0.78\n0.96\n1.31\n2.78\n4.85\n6.50\n7.35\n")
    return Shell(capsys)
