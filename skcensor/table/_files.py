"""Reading a life test from a file."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument, message_of
from skcensor._schema import FIELDS, TIME_FIELDS
from skcensor._validation import check_choice, check_count
from skcensor.exceptions import DataError
from skcensor.table._columns import Columns, Settings, read_columns
from skcensor.table._convert import label_array
from skcensor.table._decode import decode, is_workbook, read_content
from skcensor.table._escape import read_label
from skcensor.table._headings import sure_unit_in, unit_of_total
from skcensor.table._labels import warn_of_twins
from skcensor.table._layout import HEAD_ROWS, find_columns
from skcensor.table._numbers import Notation, looks_numeric
from skcensor.table._roles import Roles, assign_roles, is_age_or_date
from skcensor.table._source import Column, Unreadable, brief_errors, doubt
from skcensor.table._status import is_yes_or_no
from skcensor.table._text import read_text
from skcensor.table._warranty import find_chart, read_chart, refuse_staircase


def read_table(
    path: Any,
    *,
    time: Any = None,
    event: Any = None,
    count: Any = None,
    removed: Any = None,
    lower: Any = None,
    entry: Any = None,
    group: Any = None,
    cause: Any = None,
    covariates: Any = None,
    upper: Any = None,
    start: Any = None,
    end: Any = None,
    failure_times: Any = None,
    suspension_times: Any = None,
    exposure: Any = None,
    cutoff: Any = None,
    ignore: Any = None,
    as_of: Any = None,
    dayfirst: bool | None = None,
    unit: str | None = None,
    rounded: str | bool | None = None,
    step: float | None = None,
    failure: Any = None,
    decimal: str | None = None,
    thousands: str | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: int | str | None = "auto",
    skip_footer: int = 0,
    comment: str | None = None,
    layout: str = "auto",
    sheet: str | int | None = None,
    warranty: float | None = None,
    cumulative: bool | None = None,
) -> pd.DataFrame:
    """Read a CSV or TSV file, a list of numbers or an Excel workbook into a life table.

    The encoding, the separator, the decimal mark, the header and the meaning of the columns are
    found from the file. Where it is ambiguous, the error names the keyword that settles it. A file
    of failure times alone is a complete sample.

    Parameters
    ----------
    path : str, path-like or open file
        The file. A workbook needs the ``excel`` extra.
    time, event, count, removed, lower, entry, group, cause : str or int, optional
        The heading of each column, or its position from 0. See `life_table`.
    upper, start, end, failure_times, suspension_times : str or int, optional
        In place of `time`: two bounds, two dates or two lists. See `life_table`.
    exposure : str or int, optional
        In place of `time`: totals of running time, with their failures in `count`.
    cutoff : str, int, float or date, optional
        The age or date by which a unit had to fail to be in the file (right truncation): a column,
        or one for all rows. A whole number or text is a column if it is a position or a heading.
    covariates, ignore : list of str or int, optional
        Columns to keep under their own headings, and columns that need no warning.
    as_of, dayfirst, unit, rounded, step, failure : optional
        What the dates, the times and the status mean. See `life_table`.
    decimal, thousands : str, optional
        The marks inside numbers.
    sep : str, optional
        The character between cells; " " is any run of spaces.
    encoding : str, optional
        Such as "cp1251". By default UTF-8, UTF-16 or UTF-32, and otherwise Windows-1252.
    header : int, None or "auto", default "auto"
        How many lines stand above the header, empty ones included. None is no header.
    skip_footer : int, default 0
        How many rows to leave out at the end, not counting empty ones.
    comment : str, optional
        Leave out the lines of a text file that start with this.
    layout : {"auto", "columns", "list", "warranty"}, default "auto"
        "list" takes every cell for a time, however many stand on a line. "warranty" is a Nevada
        chart, as for `warranty_table`; `count` can name its column of shipments.
    sheet : str or int, optional
        The sheet's name, or its position from 0. By default the only one that holds numbers.
    warranty : float, optional
        The age beyond which a warranty chart counts no returns. See `warranty_table`.
    cumulative : bool, optional
        Whether a warranty chart's cells are running totals along each row.

    Returns
    -------
    DataFrame
        The life table, as from `life_table`. Print its ``attrs["reading"]`` to see which column
        had which role, which were left, and how many units failed and survived.

    Raises
    ------
    DataError
        If a cell is impossible, the file is ambiguous, or it has more than ten million rows.

    Examples
    --------
    >>> import io
    >>> from skcensor.table import read_table
    >>> file = io.StringIO('''Rig 4
    ... Time (h);Status;Qty
    ... 85,5;F;1
    ... 120;S;9''')
    >>> read_table(file)
        time  event  count
    0   85.5   True      1
    1  120.0  False      9
    """
    columns = _read_file(**locals())
    return _with_account(columns.to_table(), columns)


def read_frame(path: Any, **keywords: Any) -> pd.DataFrame:
    """Return the file's own columns, clean and in its order. The keywords are `read_table`'s.

    Failure times with no status stay so, and can still be handed to a scheme.
    `positive=False` lets times be zero or negative, for a family on the whole line.
    """
    columns = _read_file(path, **keywords)
    return _with_account(columns.to_frame(), columns)


def _with_account(frame: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    assert columns.account is not None
    columns.account.n_rows = len(frame)
    frame.attrs["reading"] = columns.account
    for used in columns.account["roles"]:
        find = {"time": sure_unit_in, "exposure": unit_of_total}.get(used["role"])
        if find and (unit := find(used["column"])):
            frame.attrs.setdefault("unit", unit)
    return frame


@brief_errors()
def _read_file(
    path: Any,
    *,
    decimal: str | None = None,
    thousands: str | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: int | str | None = "auto",
    skip_footer: int = 0,
    comment: str | None = None,
    layout: str = "auto",
    sheet: str | int | None = None,
    warranty: float | None = None,
    cumulative: bool | None = None,
    positive: bool = True,
    **keywords: Any,
) -> Columns:
    notation = Notation(decimal, thousands)
    check_choice(layout, "layout", ("auto", "columns", "list", "warranty"))
    skip_footer = check_count(skip_footer, "skip_footer", minimum=0)
    if header not in ("auto", None):
        header = check_count(header, "header, if not 'auto' or None,", minimum=0)
    chosen = [keywords.get(role) for role in (*FIELDS, *TIME_FIELDS, "exposure")]
    by_position = any(type(value) is int and value > 0 for value in chosen)
    cutoff = keywords.get("cutoff")
    # A whole number is a position only if the file has such a column.
    place = cutoff if type(cutoff) is int and cutoff > 0 else np.inf
    chosen += [] if is_age_or_date(cutoff) else [cutoff]

    content, guessed = read_content(path), False
    if isinstance(content, bytes) and is_workbook(content):
        if find_spec("openpyxl") is None:
            raise ImportError("Reading a workbook needs openpyxl: pip install 'skcensor[excel]'.")
        from skcensor.table._workbook import read_workbook

        grid = read_workbook(content, sheet, notation)
    elif sheet is not None:
        raise DataError(advise("sheet", sheet) + " was given, but the file is not a workbook.")
    else:
        text, guessed = decode(content, encoding)
        is_open = place < np.inf and not by_position
        grid = read_text(text, sep, comment, notation, by_position or is_open)
        if is_open and place >= grid.cells.shape[1]:
            grid, place = read_text(text, sep, comment, notation, False), np.inf
    if layout == "auto" and (by_position or place < grid.cells.shape[1]):
        layout = "columns"
    names_times = any(keywords.get(role) is not None for role in ("time", "exposure", *TIME_FIELDS))
    if layout == "warranty" or (layout == "auto" and not names_times):
        is_sure = layout == "warranty" or warranty is not None or cumulative is not None
        if chart := find_chart(grid, header, skip_footer, is_sure):
            return read_chart(
                {None: chart}, grid.notation, warranty=warranty, cumulative=cumulative, **keywords
            )
    if warranty is not None or cumulative is not None:
        name = "cumulative" if warranty is None else "warranty"
        raise DataError(argument(name) + " is for " + advise("layout", "warranty") + ".")
    named = [value for value in chosen if isinstance(value, str)]
    try:
        columns, has_header = find_columns(grid, header, skip_footer, layout, named)
        settings, keywords = Settings.split(keywords, columns, grid.notation, positive)
        settings = replace(settings, is_signed=not positive)
        if has_header:
            roles = assign_roles(columns, keywords)
        else:
            roles = _roles_without_header(columns, keywords, settings.failure)
    except DataError as error:
        if layout == "auto" and not names_times:
            refuse_staircase(grid)
        cells = grid.cells[:HEAD_ROWS].flat if grid.is_workbook else ()
        if (bad := next((c for c in cells if isinstance(c, Unreadable)), None)) is None:
            raise
        raise DataError(message_of(error) + f" Note that {bad.problem}.") from None
    for column in roles.used if grid.is_workbook else ():
        if (bad_rows := np.array([isinstance(c, Unreadable) for c in column.cells])).any():
            column.refuse(bad_rows, column.cells[bad_rows.argmax()].problem)
    # This is how write_table keeps the unit.
    written = roles.is_life_table and re.fullmatch(r"time \((.+)\)", str(columns[0].heading))
    if written and settings.unit is None:
        settings = replace(settings, unit=written[1])
    for role, column in roles.columns.items():
        if role in FIELDS and FIELDS[role].holds == "label":
            roles.columns[role] = _as_labels(column, guessed)
    if "group" in roles.columns:
        warn_of_twins(roles.columns["group"].cells, "groups")
    for name, column in roles.covariates.items():
        if not all(map(looks_numeric, pd.unique(column.cells))):
            is_text = any(str(cell).startswith("'") for cell in pd.unique(column.cells))
            roles.covariates[name] = replace(_as_labels(column, guessed), is_category=is_text)
    result = read_columns(roles, settings)
    if grid.totals and result.account is not None:
        result.account["notes"].append("The table's totals row is left out.")
    return result


def _roles_without_header(columns: list[Column], keywords: dict[str, Any], failure: Any) -> Roles:
    """Take times with a status, and leave anything more to the user, who knows the columns."""
    flags = [c for c in columns[1:] if is_yes_or_no(c) and c.heading not in keywords.values()]
    guess = len(flags) == 1 and keywords.get("event") is None
    try:
        roles = assign_roles(columns, keywords | {"event": flags[0].heading} if guess else keywords)
    except DataError as error:
        ways = advise("layout", "list") + "; if there is a header, pass " + advise("header")
        way = " If every cell is a time, pass " + ways + " with the number of lines above it."
        problem = "The file has no header that we can find, so its columns go by position, from 0. "
        raise DataError(problem + message_of(error) + way) from None
    unknown = [column for column, kind in roles.left.items() if kind is None]
    if unknown and {"time", *TIME_FIELDS}.isdisjoint(roles.given):
        place = unknown[0].heading
        ways = advise("group", place) + ", " + advise("count", place) + " or the like; or "
        problem = f"The file has no header to say what column {place} (counting from 0) is. Pass "
        raise DataError(problem + ways + advise("ignore", [place]) + " if it does not matter.")
    if guess and failure is None:
        place = flags[0].heading
        others = ", or pass " + advise("failure", 0) + " or " + advise("removed", place) + "."
        doubt(
            f"The file has no header, so column {place} (from 0) is read as the status, "
            "with 1 for a failure. Confirm it with " + advise("event", place) + others
        )
    return roles


def _as_labels(column: Column, guessed_encoding: bool) -> Column:
    rows, cells = pd.factorize(column.cells, use_na_sentinel=False)
    # Western words have a letter or two with an accent. A run of them is another alphabet.
    garbled = [c for c in cells if guessed_encoding and re.search(r"[^\0-\x7f]{3}|\\x", str(c))]
    if garbled:
        doubt(
            f"The file is not UTF-8, and as Windows-1252 it has the label {garbled[0]!r}. If that "
            "is garbled, pass " + advise("encoding") + ", such as 'cp1251' or 'shift_jis'."
        )
    # Systems differ in whether an accent is its own character, which nobody can see.
    composed = [unicodedata.normalize("NFC", c) if isinstance(c, str) else c for c in cells]
    labels = label_array(map(read_label, composed))
    return replace(column, cells=labels[rows])
