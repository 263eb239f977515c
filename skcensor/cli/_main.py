"""Run one command, and turn whatever goes wrong into a line and an exit status."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from skcensor._version import __version__
from skcensor.cli import _compare, _fit, _plan, _simulate
from skcensor.cli._output import complain
from skcensor.cli._parser import Parser, UsageError
from skcensor.cli._wording import in_flags
from skcensor.exceptions import SkcensorWarning

_COMMANDS = {"fit": _fit, "compare": _compare, "simulate": _simulate, "plan": _plan}
_EXAMPLE = """\
  skcensor simulate --family weibull --truth shape=2,scale=100 --units 30 --output test.csv
  skcensor compare test.csv
  skcensor fit test.csv --family weibull --quantile 0.1

Each command has its own help, such as: skcensor fit --help"""
# What a shell reports for a program that SIGINT or SIGPIPE ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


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
        if sys.stdout is None:
            raise UsageError("standard output is closed.")
        _run(argv)
        sys.stdout.flush()
        return 0
    except KeyboardInterrupt:
        complain("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except OSError as error:
        if error.filename is None:
            _discard_output()
        problem = f"{error.filename or 'input or output'}: {error.strerror or error}"
    except (UsageError, ImportError) as error:
        problem = str(error)
    except ValueError as error:
        problem = in_flags(str(error))
    except MemoryError:
        problem = "there is not enough memory for this. Try fewer units, draws or resamples."
    except Exception as error:
        if os.environ.get("SKCENSOR_TRACEBACK"):
            raise
        problem = (
            f"{type(error).__name__}: {error}. This is a fault in skcensor; set "
            "SKCENSOR_TRACEBACK=1 for the details to report."
        )
    complain(f"error: {problem}")
    return 2


def build_parser() -> Parser:
    """Return the parser of every command."""
    parser = Parser(
        prog="skcensor",
        description="Fit, compare, simulate and plan life tests in which units are withdrawn.",
        epilog=_EXAMPLE,
    )
    parser.add_argument("--version", action="version", version=f"skcensor {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        summary = str(module.__doc__)
        module.add_flags(
            commands.add_parser(
                name, help=summary, description=summary, usage=module.USAGE, epilog=module.EXAMPLE
            )
        )
    return parser


def _run(argv: Sequence[str] | None) -> None:
    try:
        flags = build_parser().parse_command(argv)
    except SystemExit:
        # Only --help and --version end the parsing in this way.
        return
    if flags.command is None:
        raise UsageError(f"give a command: {', '.join(_COMMANDS)}. See skcensor --help.")
    said: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            complain(f"warning: {in_flags(str(message))}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", SkcensorWarning)
        # Those of our dependencies say nothing about the user's data.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        _COMMANDS[flags.command].run(flags)


def _discard_output() -> None:
    """Python flushes once more as it ends, and would report the same failure with a traceback."""
    if sys.__stdout__ is not None and sys.__stdout__ is sys.stdout:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
