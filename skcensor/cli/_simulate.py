"""Simulate one life test, and write its life table as CSV."""

import sys
from argparse import Namespace
from pathlib import Path

from skcensor.cli._model_flags import model_of, truth_of
from skcensor.cli._output import check_targets
from skcensor.cli._parser import UsageError
from skcensor.cli._scheme_flags import required_scheme
from skcensor.study import simulate
from skcensor.table import write_table
from skcensor.table._internal import table_to_csv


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
