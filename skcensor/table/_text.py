"""Delimited text as a grid of cells."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import MAX_ROWS
from skcensor.exceptions import DataError
from skcensor.table._layout import HEAD_ROWS, Grid
from skcensor.table._numbers import Notation, looks_numeric
from skcensor.table._separator import NO_SEPARATOR, find_separator, split_lines, with_tabs
from skcensor.table._times import check_size

_MAX_CELLS = 20 * MAX_ROWS
# pandas spends its time per column, and a wider line than this is a list of numbers.
_WIDE = 1000
# What `str.strip` takes off ASCII text, and the quote, which may hide a line end.
_SPACES = ' \t\v\f\x1c\x1d\x1e\x1f"'


def read_text(
    text: str, sep: str | None, comment: str | None, notation: Notation, names_columns: bool
) -> Grid:
    """Split text with plain line ends into cells. Skipped lines stay, as empty rows."""
    if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
        spaces = advise("sep", " ") + f" is any run of spaces. Got {sep!r}."
        raise ValueError(argument("sep") + " must be one character, such as ';'; " + spaces)
    if comment:
        text = re.sub(rf"(?m)^[ \t]*{re.escape(comment)}.*$", "", text)
    if declared := re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        sep, text = sep or declared[1], text[declared.end() :]
    head = [match[0] for match in islice(re.finditer(r"(?m)^.*\S.*$", text), HEAD_ROWS)]
    if not head:
        raise DataError("The file is empty.")
    _check_length(text, head)
    # The start of a long line shows its separator as well as the whole of it.
    sep = sep or find_separator([line[:10_000] for line in head], notation, names_columns)
    notation = replace(notation, doubt_point=sep == ";")
    if sep == NO_SEPARATOR:
        # This is how pandas writes a missing value in a lone column. It is no empty line.
        text = re.sub(r'(?m)^""$', "NA", text)
    lines = text.split("\n")
    if sep == " ":
        lines, sep = with_tabs(lines), "\t"
    cells = _split(lines, sep)
    if len(cells) == len(lines):
        return Grid(cells, lambda row: row + 1, notation)
    starts = _first_lines(cells, sep)
    return Grid(cells, lambda row: int(starts[row]), notation)


def _check_length(text: str, head: list[str]) -> None:
    """Refuse too many rows, or too long a list, before the slow work of splitting them."""
    if text.count("\n") >= MAX_ROWS:
        codes = np.frombuffer(f"{text}\n".encode("ascii", "replace"), dtype=np.uint8)
        is_end = codes == ord("\n")
        titles = sum(not re.search(r"\d", line) for line in head)
        check_size(int(np.count_nonzero(is_end[1:] & ~is_end[:-1])) - titles)
    check_size(max(line.strip().count(sep) + 1 for line in head for sep in ",;\t| "))


def _split(lines: list[str], sep: str) -> Array:
    text = "\n".join([*lines, ""])
    width = _most_in_a_line(text, sep) + 1
    if width * len(lines) > _MAX_CELLS:
        raise DataError(
            f"The file has {len(lines):,} lines of up to {width:,} cells, and the limit is "
            f"{_MAX_CELLS:,} cells. Keep only the columns of the life test."
        )
    if width > _WIDE:
        rows = split_lines(lines, sep)
        return np.array([row + [""] * (width - len(row)) for row in rows], dtype=object)
    # A first line of full width makes pandas pad the short ones, and never cut a long one.
    padded = sep.join("x" * width) + "\n" + text
    try:
        frame = pd.read_csv(
            io.StringIO(padded),
            sep=sep,
            dtype=object,
            header=None,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        odd = next((i + 1 for i, line in enumerate(lines) if line.count('"') % 2), None)
        cause = f"line {odd} has a quote that is not closed" if odd else str(error).strip()
        raise DataError(f"The file cannot be split into cells: {cause}.") from None
    cells = frame.to_numpy(copy=True)[1:]
    # A long file that a program wrote has spaces only in its titles and headings.
    body = text[sum(map(len, lines[:HEAD_ROWS])) :]
    is_bare = body.isascii() and not any(c in body for c in set(_SPACES) - {sep})
    loose = cells[:HEAD_ROWS] if is_bare else cells
    np.frompyfunc(str.strip, 1, 1)(loose, out=loose)
    return cells


def _most_in_a_line(text: str, sep: str) -> int:
    if not sep.isascii():
        return max(line.count(sep) for line in text.split("\n"))
    codes = np.frombuffer(text.encode("ascii", "ignore"), dtype=np.uint8)
    marks = codes[(codes == ord(sep)) | (codes == ord("\n"))]
    return int(np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1).max()) - 1


def _first_lines(cells: Array, sep: str) -> Array:
    """Return the line on which each row starts, where quoted cells span lines."""
    breaks = np.frompyfunc(lambda cell: cell.count("\n"), 1, 1)(cells).astype(int)
    spans = breaks.sum(axis=1) + 1
    starts = np.cumsum(spans) - spans + 1
    width = np.count_nonzero((cells != "").any(axis=0))
    for row, column in np.argwhere(breaks):
        # Two stray quotes, such as ditto marks, would swallow the rows between them.
        inside = re.split(f"[\n{re.escape(sep)}]", cells[row, column])
        if len(inside) > width and any(map(looks_numeric, inside)):
            raise DataError(
                f"A quote in line {starts[row]} is not closed until a later line, and takes in "
                "rows of data. Close it or delete it."
            )
    return starts
