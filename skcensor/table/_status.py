"""The codes that say whether a unit failed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table._dates import holds_dates, is_date
from skcensor.table._headings import is_plainly_aside, names_stress, says, suggests_censoring
from skcensor.table._numbers import MISSING, is_gap
from skcensor.table._source import WHERE, Column, Option, doubt, either, factorize, is_blank, offer

_YES = {"1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero", "ja", "oui"}
_NO = {"0", "false", "no", "n", "falsch", "faux", "falso", "nein", "non"}
_FAILED = {
    *("f", "fail", "failed", "failure", "dead", "death", "died", "event", "broken", "broke"),
    *("observed", "exact", "uncensored", "ausfall", "ausgefallen", "d\xe9faillant", "fallo"),
    *("fails", "failures", "fractured", "ruptured", "faulty", "defective"),
}
SURVIVED = {
    *("s", "c", "+", "susp", "suspended", "suspension", "censored", "right censored", "alive"),
    *("running", "still running", "survived", "survivor", "withdrawn", "removed", "ok", "pass"),
    *("passed", "working", "runout", "run out", "unfailed", "intact"),
    *("in service", "still in service", "operating", "still operating", "operational", "in use"),
    *("in operation", "functioning", "still working", "surviving", "on test", "in betrieb"),
    *("zensiert", "en service", "censur\xe9", "en servicio", "censurado"),
    *("censor", "cens", "suspend", "survive", "withdraw", "withdrawal", "unbroken", "survives"),
    *("did not fail", "end of test", "test ended", "test stopped", "survival", "suspensions"),
    *(
        f"{no} {word}"
        for no in ("no", "not", "non")
        for word in _FAILED - {"f", "observed", "exact", "uncensored"}
    ),
}
_CENSORING = {
    spelling: kind
    for kind in ("left", "interval", "right")
    for spelling in (kind, f"{kind} censored", f"{kind}censored", f"{kind[0]}c", kind[0])
} | {"exact": "exact", "e": "exact", "none": "exact", "complete": "exact"}
# Survivors beside F, but otherwise perhaps "complete", "si", or a unit removed as it failed.
_TWO_FACED = {"c", "s", "removed"}
# What people write for "no failure mode".
NOTHING = {"", "-", "--", "\u2013", "\u2014", "none", *MISSING}
_SURVIVAL_NOTE = re.compile(
    r"susp|censor|running|surviv|withdr|removed|run ?out|alive|unfailed|intact"
    r"|\b(?:not?|never|didn't) (?:yet )?(?:fail|br[eo])"
)
_FILLER_YEAR = re.compile(r"\b(?:0001|1899|1900|2099|9999)\b")
# These may also be said of a unit that failed.
_FAINT_NOTE = re.compile(r"\bdnf\b|\bstill\b|test (?:stopped|ended|terminated)|discontinued")


class Status(NamedTuple):
    """Which rows are failures, and which of those have a code for how they were seen."""

    failed: Array
    left: Array
    interval: Array
    exact: Array

    @classmethod
    def of(cls, failed: Array) -> Status:
        return cls(failed, *[np.zeros(len(failed), dtype=bool)] * 3)


def read_status(column: Column, meaning: str, failure: Any = None) -> Status:
    """Read a column of codes.

    `meaning` is what "yes" stands for under this heading: "event", "censored", or "unclear"; or it
    is "cause" for failure modes. `failure` is the user's own code, or codes, for a failure.
    """
    is_plain = meaning == "event" and not suggests_censoring(column.heading)
    if column.cells.dtype == bool and is_plain and failure is None:
        return Status.of(column.cells.copy())
    if failure is None and holds_dates(column):
        return Status.of(_has_date(column))
    rows, codes = _distinct(column)
    found = set(codes)
    kinds = _censoring_kinds(found)

    def among(some: Collection[str]) -> Array:
        return np.array([code in some for code in codes], dtype=bool)[rows]

    if "" in found and found & (SURVIVED | _NO) and meaning != "cause":
        # Where only the survivors are marked, the user can say that a blank is a failure.
        can_say = not found & (_FAILED | _NO | _YES)
        if not (can_say and failure is not None and "" in _codes_in(failure)):
            way = ". " + offer(_failure_options(found)) if can_say else ""
            column.refuse(among({""}), "every row must say whether its units failed" + way)
    if failure is not None:
        failed = _given_codes(column, meaning, found, failure)
    elif kinds:
        column.refuse(among({""}), "every row must say whether its units failed")
        failed = {code for code, kind in kinds.items() if kind != "right"}
    elif meaning == "cause" and not found <= _YES | _NO and marks_survivors(column):
        failed = found - NOTHING - _NO - (SURVIVED - {"c", "s"} if "a" in found else SURVIVED)
    else:
        failed = _failure_codes(column, meaning, found, among)
    if not kinds:
        return Status.of(among(failed))
    seen = ({c for c in failed if kinds.get(c) == kind} for kind in ("left", "interval", "exact"))
    return Status(among(failed), *map(among, seen))


def _has_date(column: Column) -> Array:
    """Read dates of failure as a status. A survivor has a gap, or words such as "In service"."""
    rows, cells = pd.factorize(column.cells, use_na_sentinel=False)
    survived = np.array([is_gap(c) or code_of(c) in SURVIVED | NOTHING for c in cells], dtype=bool)
    dated = np.array([is_date(c) and not _FILLER_YEAR.search(str(c)) for c in cells], dtype=bool)
    column.refuse(
        ~(survived | dated)[rows],
        "that is not a date of failure. Leave the cell of a unit that did not fail empty",
    )
    return dated[rows]


def is_code(cell: Any) -> bool:
    """Return whether a cell is one of the usual codes of a status."""
    return code_of(cell) in _YES | _NO | _FAILED | SURVIVED


def is_spelled_out(column: Column) -> bool:
    """Return whether the cells, such as F and S, show a status under any heading."""
    if column.cells.dtype != object or len({*map(code_of, column.cells[:200])}) > 20:
        return False
    found = _codes(column)
    if _censoring_kinds(found) and max(map(len, found)) > 2 and found - {"left", "right"}:
        return True
    return found <= _FAILED | SURVIVED and bool(found & _FAILED and found & SURVIVED - {"c"})


def is_yes_or_no(column: Column) -> bool:
    """Return whether every cell is 1 or 0, in some spelling."""
    flags = _YES | _NO | {"f"}
    return all(code_of(cell) in flags for cell in column.cells[:9]) and _codes(column) <= flags


def marks_survivors(column: Column) -> bool:
    """Return whether a column of causes has cells that name none."""
    return bool(_codes(column) & (NOTHING | {"0"} | SURVIVED - {"c", "s"}))


def speaks(column: Column, words: re.Pattern[str] = _SURVIVAL_NOTE) -> bool:
    """Return whether some cell, perhaps a note, speaks of a unit that did not fail."""
    return column.cells.dtype == object and any(map(words.search, _codes(column)))


def could_be_status(column: Column, kind: str | None, is_text: bool) -> tuple[bool, bool]:
    """Return whether a column with no role may be the missing status, and whether it likely is."""
    name, codes = column.heading, _codes(column)
    is_unknown = kind in (None, "weak time", "cause")
    if speaks(column) or (is_unknown and says(name, "status") and (is_text or len(codes) == 2)):
        return True, True
    if names_stress(name) or says(name, "group", "remark") or is_plainly_aside(name):
        return speaks(column, _FAINT_NOTE), False
    most = 10 if is_text else 3 * (max(map(len, codes)) < 2)
    repeats = 2 <= len(codes) <= min(len(column.cells) - 1, most)
    # Two words are likelier to be a status than two sets of capitals, such as initials.
    are_words = is_text and not all(is_gap(cell) or str(cell).isupper() for cell in column.cells)
    is_likely = (repeats and len(codes) == 2 and are_words) or codes - {""} <= _YES | _NO | {
        "2",
        "3",
    }
    is_possible = is_likely or repeats or "" in codes or speaks(column, _FAINT_NOTE)
    return is_possible, is_unknown and is_likely


def contradicts(column: Column, event: Array, has_lower: bool) -> bool:
    """Return whether a column spells out a status that says something other than `event`."""
    if not is_spelled_out(column):
        return False
    status = read_status(column, "event")
    return bool(
        (status.failed != event).any() or (not has_lower and (status.left | status.interval).any())
    )


def _censoring_kinds(found: set[str]) -> dict[str, str]:
    """Return what each code means, if they are such as Left, Interval, Right and Exact."""
    plain = dict.fromkeys(_FAILED, "failed") | dict.fromkeys(SURVIVED, "right")
    kinds = {code: _CENSORING.get(code) or plain.get(code) for code in found - {""}}
    own = found & _CENSORING.keys() - plain.keys() - {"none", "complete"}
    # Beside "failed", a unit that "left" was withdrawn. A lone letter may mean anything.
    is_sure = any(len(code) > 4 for code in own) or len(found & _CENSORING.keys()) > 1
    if not own or not is_sure or None in kinds.values():
        return {}
    return {code: str(kind) for code, kind in kinds.items()}


def _codes_in(failure: Any) -> set[str]:
    several = isinstance(failure, list | tuple | set | frozenset | np.ndarray)
    return {code_of(cell) for cell in (failure if several else [failure])}


def _given_codes(column: Column, meaning: str, found: set[str], failure: Any) -> set[str]:
    failed = _codes_in(failure)
    given = advise("failure", failure)
    if len(found) > 1 and not failed & found:
        raise DataError(given + f" is not in {column}, which has {_list(found)}.")
    if failed <= (SURVIVED | {"right"}) - {"c", "s"} and found & (_FAILED | {"left", "interval"}):
        doubt(
            given + f" turns {column} upside down: its codes are {_list(found)}, and that one "
            "usually marks a unit that did not fail."
        )
    if "" in found - failed and meaning != "cause" and found - failed != {""}:
        doubt(
            f"The empty cells of {column} are read as units that did not fail. If their status is "
            "not known, fill it in."
        )
    return failed


def _failure_codes(
    column: Column, meaning: str, found: set[str], among: Callable[[set[str]], Array]
) -> set[str]:
    # Beside T, an F is "false" and not "failed".
    no = _NO | {"f"} if "t" in found else _NO
    unknown = found - _YES - no - _FAILED - SURVIVED
    if unknown:
        problem = f"the codes {_list(found)} do not show which units failed. "
        if unknown == {""}:
            problem = "every row must say whether its units failed. "
        elif len(found) > 2 and found <= {"-1", *"0123"}:
            problem += (
                "If some stand for left- or interval-censoring, as in R and SurPyval, replace "
                "them all by Exact, Right, Left and Interval. "
            )
        options = _failure_options(found, meaning)
        if all(code.isdecimal() for code in found - {""}) and found - {"", "0", "1"}:
            options.append(({"count": column.heading}, "it counts the units that failed"))
            options.append(({"removed": column.heading}, "it counts those withdrawn"))
        column.refuse(among(unknown), problem + offer(options))
    if meaning == "unclear" and found & (_YES | no):
        raise DataError(
            f"Under a heading like that of {column}, some write 1 for a failure and some for a "
            "survivor. Pass the code of a failure, " + either("failure", 1, 0) + "," + WHERE + "."
        )
    if meaning == "event" and found & (_YES | no) and suggests_censoring(column.heading):
        doubt(
            f"The {column} is read with 1 or yes for a failure, but its heading speaks of "
            "survivors. " + offer(flag_options(column))
        )
    failed = (_FAILED - no) | (no if meaning == "censored" else _YES)
    if len(found) > 1 and not found & failed and found & _TWO_FACED:
        ways: list[Option] = [
            ({"failure": code}, f"{code!r} marks a failure")
            for code in sorted(found & (_TWO_FACED | no))
        ]
        doubt(
            f"The codes {_list(found)} in {column} are all read as units that did not fail. "
            "If that is right, write them alike. " + offer(ways)
        )
    return failed


def flag_options(column: Column) -> list[Option]:
    """Return both ways to read 1 and 0, or yes and no, as a status. Other codes have none."""
    found = _codes(column)
    if not found <= _YES | _NO | ({"f"} if "t" in found else set()):
        return []
    codes = [1, 0] if found <= {"0", "1"} else sorted(found, reverse=True)
    name = column.heading
    return [({"event": name, "failure": code}, f"{code!r} marks a failure") for code in codes]


def _failure_options(found: set[str], meaning: str = "event") -> list[Option]:
    """Return the sets of codes that could be the failures. A word that we know keeps its sense."""
    sure = found & (_FAILED | {"interval"})
    # Among three codes or more, 0 is for the units that did not fail, unless they code censoring.
    zero_survives = len(found) > 2 and "-1" not in found and meaning in ("event", "cause")
    survived = SURVIVED | {"", "right"} | ({"0"} if zero_survives else set())
    if not sure and "" not in found:
        survived -= {"removed"}
    open_ = sorted(found - sure - survived)
    choices = [sure] if sure else []
    if len(open_) > 4 and all(code[:1].isdecimal() for code in open_):
        return [({"failure": ...}, "you can list the codes of a failure")]
    if found & survived or (sure and len(open_) == 1):
        choices.append(sure | set(open_))
    if len(open_) <= 4:
        choices += [sure | {code} for code in open_]
        choices += [sure | set(open_) - {code} for code in open_]
    if "" in found and not sure and meaning != "cause":
        # The marks may as well be on the survivors.
        if found & SURVIVED:
            choices = [{"", *choice} for choice in choices]
        choices.append({""})
    options: list[Option] = []
    for codes in dict.fromkeys(tuple(sorted(choice)) for choice in choices if 0 < len(choice) < 9):
        values = [int(code) if code.isascii() and code.isdecimal() else code for code in codes]
        rest = _list(found - set(codes)).replace("''", "a blank")
        when = f"the rest ({rest}) did not fail" if rest else "every unit failed"
        when = "a blank is a failure and " * ("" in codes) + when
        options.append(({"failure": values if len(values) > 1 else values[0]}, when))
    return options or [({"failure": ...}, "you can list the codes of a failure")]


def _distinct(column: Column) -> tuple[Array, list[str]]:
    """Return the codes of the distinct cells, and each row's place among them."""
    rows, cells = factorize(column.cells)
    return rows, [code_of(cell) for cell in cells]


def _codes(column: Column) -> set[str]:
    return set(_distinct(column)[1])


def code_of(cell: Any) -> str:
    """Return one spelling for 1, 1.0, "1,0", True and "TRUE"; and for "Run-out" and "run out"."""
    if is_blank(cell):
        return ""
    if isinstance(cell, Real | np.bool_) and not isinstance(cell, np.timedelta64):
        return str(cell) if type(cell) is int else f"{float(cell):.15g}"
    text = unicodedata.normalize("NFKC", str(cell)).strip()
    text = " ".join(re.sub(r"(?<=\w)[-_]|(?<=[^\W\d])\.$", " ", text).casefold().split())
    return {"true": "1", "false": "0"}.get(text, re.sub(r"(?<=\d)[.,]0+$", "", text))


def _list(codes: set[str]) -> str:
    shown = [code if code.isdigit() else repr(code[:20]) for code in sorted(codes)]
    return ", ".join(shown[:6]) + (", ..." if len(shown) > 6 else "")
