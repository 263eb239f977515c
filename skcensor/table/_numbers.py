"""Numbers from cells, however they are written."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table._source import WHERE, Column, Unreadable, either, is_blank

# Typeset spaces, apostrophe and minus, and the full-width forms of an East Asian keyboard.
_TO_ASCII = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2212": "-", "\u200b": None}
    | {chr(0xFEE0 + ord(character)): character for character in "0123456789.,+-"}
)
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(?:[eE][+-]?\d+)?\s*\+?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
MISSING = frozenset({"na", "n/a", "#n/a", "nan", "<na>", "null"})
# Minitab writes * for a missing value, and SAS a point.
_GAPS = MISSING | {"*", ".", "nat", "-", "\u2013", "\u2014"}
_NOT_FINITE = dict.fromkeys(_GAPS, np.nan) | {"-inf": -np.inf, "-infinity": -np.inf}
_NOT_FINITE |= dict.fromkeys(("inf", "+inf", "infinity", "\u221e"), np.inf)
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Notation:
    """How numbers are written. None is "see what the cells show".

    `doubt_point` is for files with semicolons, where 1.234 is as likely to be a thousand and more.
    """

    decimal: str | None = None
    thousands: str | None = None
    doubt_point: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(argument("decimal") + f" must be '.' or ','; got {self.decimal!r}.")
        if self.thousands not in (None, ".", ",", " ", "'"):
            raise ValueError(
                argument("thousands")
                + f" must be '.', ',', a space or an apostrophe; got {self.thousands!r}."
            )
        if self.decimal is not None and self.decimal == self.thousands:
            both = argument("decimal") + " and " + argument("thousands")
            raise ValueError(both + f" cannot both be {self.decimal!r}.")

    def decimal_mark(self, columns: Iterable[Column]) -> str:
        """Return the decimal mark of these columns, or say why they leave it open."""
        if self.decimal is not None:
            return self.decimal
        if self.thousands in _OTHER_MARK:
            return _OTHER_MARK[self.thousands]
        shown: dict[str, str] = {}
        doubtful = None
        texts = [(column, _text_of(column)) for column in columns]
        if not self.doubt_point and not any("," in text for _, text in texts):
            return "."
        for column, text in texts:
            for row, cell in enumerate(column.cells if text else ()):
                if not isinstance(cell, str) or not looks_numeric(cell):
                    continue
                number = _tidy(cell).rstrip("+ ")
                mark = _mark_shown(number)
                if mark is not None and mark not in shown:
                    shown[mark] = f"{cell!r} in {column.place(row)}"
                elif doubtful is None and _EITHER.fullmatch(number):
                    doubtful = (column, row, number) if "," in number or self.doubt_point else None
        if len(shown) > 1:
            raise DataError(
                f"The numbers mix decimal marks: {shown['.']}, but {shown[',']}. Write them "
                "alike; " + either("decimal", ".", ",") + " says which is meant."
            )
        if not shown and doubtful is not None:
            column, row, number = doubtful
            mark = number[-4]
            ways = advise("decimal", mark) + " or " + advise("thousands", mark) + WHERE
            raise DataError(
                f"In {column.place(row)}, {column} is {number!r}, which may be "
                f"{number.replace(mark, '.')} or {number.replace(mark, '')}. Pass " + ways + "."
            )
        return next(iter(shown), ".")


def looks_numeric(cell: Any) -> bool:
    """Return whether a cell is a number in some notation, perhaps with a "+" after it."""
    if isinstance(cell, str):
        return _NUMERIC.fullmatch(_tidy(cell)) is not None
    # NumPy counts its durations among the integers.
    is_number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool | np.timedelta64)
    return is_number and cell == cell


def is_gap(cell: Any) -> bool:
    """Return whether a cell is empty, or holds a mark such as NA."""
    return is_blank(cell) or (isinstance(cell, str) and cell.strip().casefold() in _GAPS)


def number_or_none(cell: Any, decimal: str) -> float | None:
    """Return a cell's number with either decimal mark, trying `decimal` first; NaN for a gap."""
    if isinstance(cell, Unreadable):
        return np.nan
    value = _read_number(cell, decimal, _pattern(decimal))
    other = _OTHER_MARK[decimal]
    return _read_number(cell, other, _pattern(other)) if value is None else value


def split_running(column: Column) -> tuple[Column, Array | None]:
    """Return the times without the "+" of "120+", and which had one (None if none did)."""
    if "+" not in _text_of(column):
        return column, None
    running = np.array([isinstance(c, str) and _tidy(c).endswith("+") for c in column.cells])
    if not running.any():
        return column, None
    cells = column.cells.copy()
    cells[running] = [_tidy(cell)[:-1] for cell in cells[running]]
    return Column(column.heading, cells, column.place), running


def read_numbers(column: Column, decimal: str = ".") -> Array:
    """Return a new float array, with NaN for the empty cells."""
    cells = column.cells
    if cells.dtype.kind in "fiu" or not len(cells):
        return cells.astype(float)
    if cells.dtype.kind in "mM":
        raise DataError(f"The {column} holds dates or durations, where numbers belong.")
    if decimal == "." and set(map(type, cells)) <= {str, float, int}:
        for has_blanks in () if "_" in _text_of(column) else (False, True):  # "1_2" is not 12.
            with suppress(ValueError, OverflowError):
                return (np.where(cells == "", np.nan, cells) if has_blanks else cells).astype(float)
    pattern = _pattern(decimal)
    values = [_read_number(cell, decimal, pattern) for cell in cells]
    unread = np.array([value is None for value in values])
    if unread.any():
        cell, hint = cells[unread.argmax()], ""
        if looks_numeric(cell):
            hint = " with " + advise("decimal", decimal)
        elif re.fullmatch(r"[\d.,]+ ?[^\W\d]+", str(cell)):
            hint = '. A unit belongs in the heading, as in "Time (h)"'
        elif re.fullmatch(r"[>\u2265(] ?[\d.,]+\)?|[\d.,]+ ?\*", str(cell)):
            hint = ". Write the time of a unit still running with a plus, as in 120+"
        elif re.fullmatch(r"(?:[<\u2264]|[\d.,]+ ?[-\u2013]) ?[\d.,]+", str(cell)):
            hint = '. An interval takes two columns, "lower" and "upper"'
        column.refuse(unread, "that is not a number" + hint)
    return np.array(values, dtype=float)


def difference(a: Array, b: Array | float) -> Array:
    """Return a - b as it is in decimals, so that 0.4 - 0.1 and 0.5 - 0.2 are one number."""
    # Each term is within half a spacing of its decimal. Round to the first digit above that noise.
    raw, noise = a - b, 1.5 * np.spacing(np.maximum(np.abs(a), np.abs(b)))
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.floor(-np.log10(2 * noise))
        rounded = np.rint(raw * scale) / scale
        return np.where((np.abs(rounded - raw) <= noise) & (b != 0), rounded, raw)


def _read_number(cell: Any, decimal: str, pattern: re.Pattern[str]) -> float | None:
    if is_blank(cell):
        return np.nan
    if not isinstance(cell, str):
        return float(str(cell) if isinstance(cell, int) else cell) if looks_numeric(cell) else None
    text = _tidy(cell)
    match = pattern.fullmatch(text)
    if match is None:
        return _NOT_FINITE.get(text.lower())
    if match["gap"]:
        text = text.replace(match["gap"], "")
    return float(text.replace(decimal, "."))


@cache
def _pattern(decimal: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{_OTHER_MARK[decimal]}' ])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    )


def _mark_shown(number: str) -> str | None:
    """Return the decimal mark that a number proves, if it proves one."""
    last = max(number.rfind("."), number.rfind(","))
    if last < 0 or _EITHER.fullmatch(number):
        return None
    mark = number[last]
    return _OTHER_MARK[mark] if number.count(mark) > 1 else mark


def _tidy(text: str) -> str:
    return (text if text.isascii() else text.translate(_TO_ASCII)).strip()


def _text_of(column: Column) -> str:
    """Return all the text in a column, to rule a character out in one search."""
    if column.cells.dtype != object:
        return ""
    cells = column.cells.tolist()
    try:
        return _tidy("".join(cells))
    except TypeError:
        return _tidy("".join([cell for cell in cells if isinstance(cell, str)]))
