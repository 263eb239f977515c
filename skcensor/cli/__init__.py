"""The ``skcensor`` command."""

import sys
from collections.abc import Sequence

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status: 0, or 2 after an error.

    Parameters
    ----------
    argv : list of str, optional
        The words after ``skcensor``. By default, those of the process.

    Examples
    --------
    >>> from skcensor.cli import main
    >>> main(["--version"])
    skcensor ...
    0
    """
    try:
        from skcensor.cli._main import run_command
    except KeyboardInterrupt:
        print("skcensor: interrupted", file=sys.stderr)
        return 130
    return run_command(argv)
