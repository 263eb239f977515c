"""The codes that say whether a unit failed."""

from __future__ import annotations

import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, join
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table._numbers import MISSING
from skcensor.table._source import WHERE, Column, either, is_blank

_YES = {"1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero", "ja", "oui"}
_NO = {"0", "false", "no", "n", "falsch", "faux", "falso", "nein", "non"}
_FAILED = {
    *("f", "fail", "failed", "failure", "dead", "death", "died", "event", "broken", "broke"),
    *("observed", "exact", "uncensored"),
}
SURVIVED = {
    *("s", "c", "+", "susp", "suspended", "suspension", "censored", "right censored", "alive"),
    *("running", "still running", "survived", "survivor", "withdrawn", "removed", "ok", "pass"),
    *("passed", "working", "runout", "run out", "not failed", "no failure", "unfailed", "intact"),
}
# What people write for "no failure mode".
NOTHING = {"", "-", "--", "\u2013", "\u2014", "none", *MISSING}
_SURVIVAL_NOTE = re.compile(
    r"susp|censor|running|surviv|withdr|removed|run ?out|alive|unfailed|intact"
    r"|\b(?:not?|never|didn't) (?:yet )?(?:fail|br[eo])"
)


def read_status(column: Column, meaning: str, failure: Any = None) -> Array:
    """Return which rows are failures.

    `meaning` is what "yes" stands for under this heading: "event", "censored", or "unclear".
    `failure` is the user's own code, or codes, for a failure.
    """
    if column.cells.dtype == bool and meaning == "event" and failure is None:
        return column.cells.copy()
    rows, codes = _distinct(column)
    column.refuse(
        np.array([code == "" for code in codes], dtype=bool)[rows],
        "every row must say whether its units failed",
    )
    found = set(codes)
    if failure is not None:
        several = isinstance(failure, list | tuple | set | frozenset | np.ndarray)
        failed = {code_of(cell) for cell in (failure if several else [failure])}
        if len(found) > 1 and not failed & found:
            raise DataError(
                advise("failure", failure) + f" is not in {column}, which has {_list(found)}."
            )
    else:
        failed = _failure_codes(column, meaning, rows, codes)
    return np.array([code in failed for code in codes], dtype=bool)[rows]


def is_code(cell: Any) -> bool:
    """Return whether a cell is one of the usual codes of a status."""
    return code_of(cell) in _YES | _NO | _FAILED | SURVIVED


def is_spelled_out(column: Column) -> bool:
    """Return whether the cells, such as F and S, show a status under any heading."""
    found = _codes(column)
    return found <= _FAILED | SURVIVED and bool(found & _FAILED and found & SURVIVED - {"c"})


def is_yes_or_no(column: Column) -> bool:
    """Return whether every cell is 1 or 0, in some spelling."""
    return _codes(column) <= _YES | _NO | {"f"}


def marks_survivors(column: Column) -> bool:
    """Return whether a column of causes has cells that name none."""
    return bool(_codes(column) & (NOTHING | {"0"} | SURVIVED - {"c", "s"}))


def mentions_survival(column: Column) -> bool:
    """Return whether some cell, perhaps a note, speaks of a unit that did not fail."""
    return column.cells.dtype == object and any(map(_SURVIVAL_NOTE.search, _codes(column)))


def may_be_status(column: Column) -> bool:
    """Return whether the cells could be codes: known ones, digits, or a few that repeat."""
    if column.cells.dtype.kind in "mM":
        return False
    found = _codes(column)
    filled = found - {""}
    if filled and filled <= _YES | _NO | _FAILED | SURVIVED | {"-1", *"23456789"}:
        return True
    return 2 <= len(found) <= 10 and len(found) < len(column.cells)


def _failure_codes(column: Column, meaning: str, rows: Array, codes: list[str]) -> set[str]:
    found = set(codes)
    # Beside T, an F is "false" and not "failed".
    no = _NO | {"f"} if "t" in found else _NO
    unknown = found - _YES - no - _FAILED - SURVIVED
    if unknown:
        column.refuse(
            np.array([code in unknown for code in codes])[rows],
            f"the codes {_list(found)} do not show which units failed. Name the code of a "
            "failure: "
            + join(
                ", or ",
                (
                    advise("failure", int(c) if c.isdecimal() else c) + f" if {_list({c})} is one"
                    for c in sorted(found)[:6]
                ),
            )
            + ". If the column counts units, pass it as "
            + advise("count")
            + " or "
            + advise("removed"),
        )
    if meaning == "unclear" and found & (_YES | no):
        raise DataError(
            f"Under a heading like that of {column}, some write 1 for a failure and some for a "
            "survivor. Pass " + either("failure", 1, 0) + WHERE + "."
        )
    return (_FAILED - no) | (no if meaning == "censored" else _YES)


def _distinct(column: Column) -> tuple[Array, list[str]]:
    """Return the codes of the distinct cells, and each row's place among them."""
    try:
        rows, cells = pd.factorize(column.cells, use_na_sentinel=False)
    except TypeError:
        rows, cells = pd.factorize(np.array([str(cell) for cell in column.cells], dtype=object))
    return rows, [code_of(cell) for cell in cells]


def _codes(column: Column) -> set[str]:
    return set(_distinct(column)[1])


def code_of(cell: Any) -> str:
    """Return one spelling for 1, 1.0, "1,0", True and "TRUE"; and for "Run-out" and "run out"."""
    if is_blank(cell):
        return ""
    if isinstance(cell, Real | np.bool_):
        return f"{float(cell):.15g}"
    text = " ".join(re.sub(r"(?<=\w)[-_]", " ", str(cell)).casefold().split())
    return {"true": "1", "false": "0"}.get(text, re.sub(r"(?<=\d)[.,]0+$", "", text))


def _list(codes: set[str]) -> str:
    shown = [code if code.isdigit() else repr(code[:20]) for code in sorted(codes)]
    return ", ".join(shown[:6]) + (", ..." if len(shown) > 6 else "")
