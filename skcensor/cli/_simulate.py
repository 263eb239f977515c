"""Simulate one life test, and write its life table as CSV."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from skcensor.cli._model_flags import add_model_flags, add_truth, model_of, truth_of
from skcensor.cli._output import check_targets
from skcensor.cli._parser import UsageError, whole
from skcensor.cli._scheme_flags import add_scheme_flags, required_scheme
from skcensor.study import simulate
from skcensor.table import write_table
from skcensor.table._internal import table_to_csv

USAGE = "skcensor simulate --truth NAME=X,NAME=X [options]"
EXAMPLE = """\
  skcensor simulate --family weibull --truth shape=2,scale=100 --removals "5,0*14" --seed 1
  skcensor simulate --truth "shape=3,scale[A]=10,scale[B]=15" --sizes A=20,B=20 -o joint.csv"""


def add_flags(parser: ArgumentParser) -> None:
    """Add the flags of `skcensor simulate`."""
    add_truth(add_model_flags(parser))
    add_scheme_flags(parser, "At least --units, --removals or --sizes.")
    add = parser.add_argument_group("the output").add_argument
    add("--seed", metavar="N", type=whole(0), help="gives the same test each time")
    add("-o", "--output", metavar="OUT.csv", help="(default: standard output)")


def run(flags: Namespace) -> None:
    """Write a table that `skcensor fit` reads back."""
    check_targets(None, output=flags.output)
    if Path(flags.output or "").suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".json"):
        raise UsageError(f"--output writes CSV, so {flags.output} should end in .csv.")
    truth, options = truth_of(flags)
    model, scheme = model_of(flags, flags.family), required_scheme(flags)
    table = simulate(model, truth, scheme, random_state=flags.seed, **options)
    if flags.output is not None:
        write_table(table, flags.output)
    elif hasattr(sys.stdout, "buffer"):
        # UTF-8 whatever the console's code page, which may not have the labels' letters.
        rest = memoryview(table_to_csv(table).encode())
        # An unbuffered stream may take only a part, and raises only at the next write.
        while rest:
            rest = rest[sys.stdout.buffer.write(rest) :]
    else:
        print(table_to_csv(table), end="")
