"""Run one command, and turn whatever goes wrong into a line and an exit status."""

import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module
from signal import SIGINT, default_int_handler, getsignal, signal
from threading import current_thread, main_thread
from typing import Any

from skcensor._advice import message_of
from skcensor.cli._flags import parsers
from skcensor.cli._parser import UsageError
from skcensor.cli._wording import harmless, in_flags
from skcensor.exceptions import SkcensorWarning

# What a shell reports for a program that SIGINT or SIGPIPE ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def run_command(argv: Sequence[str] | None) -> int:
    """Do what `main` says."""
    try:
        if sys.stdout is None:
            raise UsageError("standard output is closed.")
        _run(argv)
        sys.stdout.flush()
        return 0
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except (Exception, KeyboardInterrupt) as error:
        if _is_interruption(error):
            _complain("interrupted")
            return _INTERRUPTED
        _complain(f"error: {_problem(error)}")
        return 2


def _run(argv: Sequence[str] | None) -> None:
    words = list(sys.argv[1:] if argv is None else argv)
    with _ending_at_ctrl_c() if argv is None else nullcontext():
        try:
            flags = parsers()[""].parse_command(words)
        except SystemExit:
            # Only --help, --version and the lists of names end the parsing in this way.
            return
        if flags.command is None:
            commands = ", ".join(filter(None, parsers()))
            raise UsageError(f"give a command: {commands}. See skcensor --help.")
        command = import_module(f"skcensor.cli._{flags.command}")
    flags.words = words
    said: set[str] = set()

    def show(warning: Any, *_: Any, **__: Any) -> None:
        if str(warning) not in said:
            said.add(str(warning))
            _complain(f"warning: {in_flags(message_of(warning), flags.command)}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", SkcensorWarning)
        # Those of our dependencies say nothing about the user's data.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            command.run(flags)
        except ValueError as error:
            raise UsageError(in_flags(message_of(error), flags.command)) from None


@contextmanager
def _ending_at_ctrl_c() -> Iterator[None]:
    """End the process at once, since a library that is being imported may swallow the exception."""

    def end(*_: Any) -> None:
        _complain("interrupted")
        os._exit(_INTERRUPTED)

    is_ours = current_thread() is main_thread() and getsignal(SIGINT) is default_int_handler
    if is_ours:
        signal(SIGINT, end)
    try:
        yield
    finally:
        if is_ours:
            signal(SIGINT, default_int_handler)


def _is_interruption(error: BaseException | None) -> bool:
    """Ctrl-C during the import of a compiled module arrives as the cause of another error."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt)
        or _is_interruption(error.__cause__ or error.__context__)
    )


def _problem(error: BaseException) -> str:
    if isinstance(error, OSError):
        if error.filename is None:
            _discard_output()
        return f"{error.filename or 'input or output'}: {error.strerror or error}"
    if isinstance(error, UsageError | ImportError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory for this. Try fewer units, draws or resamples."
    if os.environ.get("SKCENSOR_TRACEBACK"):
        raise error
    return (
        f"{type(error).__name__}: {error}. This is a fault in skcensor; set "
        "SKCENSOR_TRACEBACK=1 for the details to report."
    )


def _complain(message: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"skcensor: {harmless(' '.join(message.splitlines()))}", file=sys.stderr)


def _discard_output() -> None:
    """Python flushes once more as it ends, and would report the same failure with a traceback."""
    if sys.__stdout__ is not None and sys.__stdout__ is sys.stdout:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
