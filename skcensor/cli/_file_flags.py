"""The data file, and a flag for each keyword of `read_table`."""

from __future__ import annotations

import io
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from skcensor._schema import CUTOFF, FIELDS, TIME_FIELDS
from skcensor.cli._parser import UsageError, refuse, whole

if TYPE_CHECKING:
    import pandas as pd

_LAYOUT = ("decimal", "thousands", "sep", "encoding", "skip_footer", "comment", "layout", "sheet")
_TIMES = ("as_of", "dayfirst", "unit", "rounded", "step", "exposure", "cutoff", "warranty")
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}


def add_file_flags(parser: ArgumentParser, may_lack_file: bool = False) -> None:
    """Add FILE, and the flags that settle what a file leaves open."""
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?" if may_lack_file else None,
        help="CSV, TSV, a list of numbers or a workbook; - is standard input",
    )
    columns = parser.add_argument_group(
        "the columns, if their headings do not say",
        "COLUMN is a heading, or a position from 0. A --no- flag passes over a column\n"
        "that has a usual heading.",
    )
    for role, field in FIELDS.items():
        either = columns.add_mutually_exclusive_group()
        either.add_argument(f"--{role}", metavar="COLUMN", type=_column, help=field.meaning)
        if field.holds not in ("time", "status"):
            either.add_argument(f"--no-{role}", dest=role, action="store_const", const=False)
        elif role == "event":
            either.add_argument(
                "--all-failed",
                dest=role,
                action="store_const",
                const=True,
                help="every row is a failure",
            )
    for_all = CUTOFF.meaning + "; or one age or date for all rows"
    columns.add_argument("--cutoff", metavar="COLUMN", type=_column, help=for_all)
    columns.add_argument(
        "--failure-code",
        metavar="CODE",
        action="append",
        help="the status that means a failure; repeat it for several",
    )
    columns.add_argument(
        "--ignore",
        metavar="COLUMN",
        type=_column,
        action="append",
        help="a column that does not matter; repeat it for several",
    )
    columns.add_argument("--ignore-rest", action="store_true", help="ignore all that get no role")
    times = parser.add_argument_group("bounds, dates or two lists, in place of --time")
    for role, field in TIME_FIELDS.items():
        flag = "--" + role.replace("_", "-")
        times.add_argument(flag, metavar="COLUMN", type=_column, help=field.meaning)
    totals = "total running time, with its failures in --count"
    times.add_argument("--exposure", metavar="COLUMN", type=_column, help=totals)
    times.add_argument(
        "--as-of", metavar="DATE", help="when the record closes, or a column of that"
    )
    order = times.add_mutually_exclusive_group().add_argument
    order("--dayfirst", action="store_const", const=True, help="03/04/2025 is in April")
    order(
        "--no-dayfirst", dest="dayfirst", action="store_const", const=False, help="it is in March"
    )
    times.add_argument("--unit", metavar="NAME", help="the unit of time, such as hours or days")
    rounding = parser.add_argument_group("rounded ages")
    way = rounding.add_mutually_exclusive_group().add_argument
    way("--rounded", choices=("up", "nearest", "down"), help="up: a failure at 3 lies in (2, 3]")
    way("--no-rounded", dest="rounded", action="store_const", const=False, help="times are exact")
    rounding.add_argument("--step", type=float, metavar="SIZE", help="what they were rounded to")
    layout = parser.add_argument_group("the layout, if the file leaves it open")
    add = layout.add_argument
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--thousands", metavar="MARK", help="the mark between thousands")
    add(
        "--sep",
        metavar="CHARACTER",
        type=lambda text: _SEPARATORS.get(text, text),
        help="what stands between cells: a character, or the word tab or space",
    )
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--header", metavar="N", type=_header, default="auto", help="lines above it, or none")
    add("--skip-footer", metavar="N", type=whole(0), help="rows to leave out at the end")
    add("--comment", metavar="TEXT", help="leave out the lines that start with this")
    layouts = ("auto", "columns", "list", "warranty")
    add("--layout", choices=layouts, help="list: every cell is a time; warranty: a Nevada chart")
    add("--warranty", type=float, metavar="PERIODS", help="the age at which a chart's cover ends")
    cells = layout.add_mutually_exclusive_group().add_argument
    cells("--cumulative", action="store_const", const=True, help="its cells are running totals")
    cells(
        "--no-cumulative", dest="cumulative", action="store_const", const=False, help="they are not"
    )
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def read_file(flags: Namespace, families: Iterable[str]) -> pd.DataFrame:
    """Return the file's own columns. Times may be negative if all the families allow it."""
    # Imported here, so that --help need not wait for pandas.
    from skcensor.families._internal import get_family
    from skcensor.table._internal import is_workbook, read_content, read_frame

    if flags.file == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("FILE is -, but nothing is piped in.")
    content = read_content(sys.stdin.buffer if flags.file == "-" else flags.file)
    assert isinstance(content, bytes)
    if is_workbook(content):
        refuse(flags, ["sep", "encoding", "comment"], "is for text, and the file is a workbook")
    keywords = {name: getattr(flags, name) for name in (*FIELDS, *TIME_FIELDS, *_TIMES, *_LAYOUT)}
    keywords["cumulative"] = flags.cumulative
    keywords["ignore"] = flags.ignore_rest or flags.ignore
    keywords["covariates"] = list(getattr(flags, "covariates", None) or ()) or None
    if flags.cause is None and (flags.model == "competing-risks" or flags.cause_families):
        keywords["cause"] = True
    if rounds_after_scheme(flags):
        keywords["rounded"] = keywords["step"] = None
    codes = flags.failure_code
    keywords["failure"] = codes[0] if codes and len(codes) == 1 else codes
    given = {name: value for name, value in keywords.items() if value is not None}
    positive = any(get_family(name).positive for name in families)
    return read_frame(io.BytesIO(content), header=flags.header, positive=positive, **given)


def rounds_after_scheme(flags: Namespace) -> bool:
    """Return whether a scheme must see the times as they were recorded, before --rounded acts."""
    told = (flags.units, flags.sizes, flags.removals, flags.stop_time, flags.failures)
    return bool(flags.rounded) and any(flag is not None for flag in told)


def _column(text: str) -> str | int:
    return int(text) if text.isascii() and text.isdecimal() else text


def _header(text: str) -> Any:
    return None if text == "none" else text if text == "auto" else whole(0)(text)
