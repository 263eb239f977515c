"""How soon the command line answers."""

import subprocess
import sys

from benchmarks.measure import Row, duration, race


def _process(*words):
    return lambda: subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)


def startup():
    lines = ["--version", "--help", "fit --help"]
    *ours, peer = race(
        *(_process("-m", "skcensor", *line.split()) for line in lines),
        _process("-c", "import sklearn, pandas"),
    )
    for line, seconds in zip(lines, ours, strict=True):
        beside = f"importing scikit-learn and pandas, {duration(peer)}"
        yield Row(
            f"`skcensor {line}`", duration(seconds), beside, seconds / peer, 0.25, at_most=True
        )
