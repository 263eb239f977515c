"""Which column is the time, which the status, and so on. Frames and files share these rules."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._schema import FIELDS
from skcensor.exceptions import DataError
from skcensor.table import _headings, _status
from skcensor.table._numbers import looks_numeric, split_running
from skcensor.table._source import WHERE, Column, as_column

_STATUS_KINDS = FIELDS["event"].headings


@dataclass
class Roles:
    """The columns by their keyword in `life_table`, still unread."""

    columns: dict[str, Column] = field(default_factory=dict)
    removed_by_group: dict[str, Column] = field(default_factory=dict)
    covariates: dict[str, Column] = field(default_factory=dict)
    # What "yes" means in the event column: see `read_status`.
    meaning: str = "event"
    # The keywords that the user gave.
    given: frozenset[str] = frozenset()
    # The columns with no role, under headings that say nothing to us.
    unknown: list[Column] = field(default_factory=list)


def assign_roles(columns: list[Column], keywords: Mapping[str, Any]) -> Roles:
    """Give each column its role, by the user's keywords first and then by its heading."""
    given = {role: value for role, value in keywords.items() if value is not None}
    roles = Roles(given=frozenset(given))
    for role, value in given.items():
        if role == "covariates":
            roles.covariates = _covariates(columns, value)
        elif role == "cause" and value is True:
            roles.columns[role] = _find_cause(columns)
        elif not isinstance(value, bool | np.bool_):
            roles.columns[role] = _chosen(columns, role, value)
        elif bool(value) != (role == "event") or role == "time":
            raise DataError(f"{role} must be a column's name or an array; got {value}.")
    taken = [*roles.columns.values(), *roles.covariates.values()]
    spare = {c: kind_of(c) for c in columns if c not in taken}
    if "group" in roles.covariates:
        roles.columns["group"] = roles.covariates.pop("group")
        given["group"] = "group"
    for column, kind in spare.items():
        if kind in (None, "count?") and _is_row_number(column, columns):
            spare[column] = "aside"
        elif kind in ("event", "failures") and len(columns) == 1 and "time" not in given:
            # Alone, "Failures" heads a list of times.
            spare[column] = kind if _status.is_yes_or_no(column) else "time"

    for role, wanted in FIELDS.items():
        found = [column for column, kind in spare.items() if kind in wanted.headings]
        if role not in given and found:
            roles.columns[role] = _only(found, role)
            if spare[found[0]] in ("failures", "withdrawals"):
                _refuse_flags(found[0], role)
            del spare[found[0]]
    for column in [column for column, kind in spare.items() if kind == "removed by group"]:
        del spare[column]
        label = str(_headings.removed_group(column.heading))
        if label in roles.removed_by_group:
            raise DataError(f"Two columns are named {column.heading!r}. Keep one of them.")
        if given.get("removed") is not False:
            roles.removed_by_group[label] = column
    if "time" not in given:
        roles.columns["time"] = _find_time(spare, columns)
        del spare[roles.columns["time"]]

    if "event" in roles.columns:
        kind = kind_of(roles.columns["event"])
        roles.meaning = kind if kind in _STATUS_KINDS else "event"
    elif "event" not in given:
        _find_status(roles, spare)
    _refuse_doubtful(roles, spare)
    roles.unknown = [column for column, kind in spare.items() if kind in (None, "cause")]
    return roles


def kind_of(column: Column) -> str | None:
    """Return what a column's heading stands for."""
    return _headings.kind_of(str(column.heading))


def _chosen(columns: list[Column], role: str, value: Any) -> Column:
    """Return the column that a keyword names, or holds."""
    if not isinstance(value, str | Integral):
        return as_column(role, value)
    spellings: list[Callable[[Any], Any]] = [lambda name: name]
    if isinstance(value, str):
        spellings += [lambda name: str(name).strip().casefold(), _headings.plain]
    for spelling in spellings:
        found = [column for column in columns if spelling(column.heading) == spelling(value)]
        if found:
            return _only(found, role)
    if isinstance(value, Integral) and 0 <= int(value) < len(columns):
        return columns[int(value)]
    known = f"The columns are {_names(columns)}." if columns else "Pass the data too, or an array."
    raise DataError(advise(role, value) + f" names no column. {known}")


def _covariates(columns: list[Column], wanted: Any) -> dict[str, Column]:
    """Return the columns that a list names, or the arrays of a mapping or a frame."""
    if isinstance(wanted, Mapping | pd.DataFrame):
        found = {str(name): as_column(name, values) for name, values in wanted.items()}
    else:
        names = list(wanted) if np.iterable(wanted) and not isinstance(wanted, str) else [wanted]
        if not all(isinstance(n, str | Integral) and not isinstance(n, bool) for n in names):
            raise DataError(
                argument("covariates") + f" must be a list of columns' names; got {wanted!r:.60}."
            )
        chosen = {name: _chosen(columns, "covariates", name) for name in names}
        found = {str(n if isinstance(n, str) else c.heading): c for n, c in chosen.items()}
    for name in found:
        if name != "group" and (name in FIELDS or name.startswith("removed_")):
            raise DataError(
                f"A covariate cannot be named {name!r}, which has its own meaning in a life table. "
                "Rename the column."
            )
    return found


def _find_cause(columns: list[Column]) -> Column:
    found = [column for column in columns if kind_of(column) == "cause"]
    found = [column for column in found if column.heading == "cause"] or found
    if not found:
        raise DataError(
            f"Found no column of causes; the columns are {_names(columns)}. Pass "
            + advise("cause")
            + WHERE
            + "."
        )
    return _only(found, "cause")


def _only(found: list[Column], role: str) -> Column:
    if len(found) == 1:
        return found[0]
    hint = ""
    if role == "event":
        hint = (
            " If they are numbers of units, pass them as "
            + advise("count")
            + " and "
            + advise("removed")
            + "."
        )
    if found[0].heading == found[1].heading:
        hint = " A column's position, from 0, will do for its name."
    raise DataError(
        f"The columns {_names(found)} could each be the {role}. Pass "
        + advise(role, found[0].heading)
        + ", or another of them,"
        + WHERE
        + "."
        + hint
    )


def _find_time(spare: Mapping[Column, str | None], columns: list[Column]) -> Column:
    named = [column for column, kind in spare.items() if kind == "time"]
    if named:
        return _only(named, "time")
    if len(columns) == 1 and spare:
        return columns[0]
    numeric = [
        column
        for column, kind in spare.items()
        if kind in (None, "weak time") and any(map(looks_numeric, column.cells[:100]))
    ]
    hinted = [c for c in numeric if spare[c] == "weak time" or _headings.suggests_time(c.heading)]
    found = hinted or [c for c in numeric if not _status.is_yes_or_no(c)]
    if not found:
        has = f"the columns are {_names(columns)}" if columns else "there are no columns"
        raise DataError(f"Found no column of times; {has}. Pass " + advise("time") + WHERE + ".")
    return _only(found, "time")


def _find_status(roles: Roles, spare: dict[Column, str | None]) -> None:
    """Take a column of F and S under any heading, and refuse to pass over a possible status."""
    unknown = [column for column, kind in spare.items() if kind not in ("aside", "group")]
    spelled = [column for column in unknown if _status.is_spelled_out(column)]
    if spelled:
        roles.columns["event"] = _only(spelled, "event")
        del spare[spelled[0]]
        return
    if "cause" in roles.columns and _status.marks_survivors(roles.columns["cause"]):
        return
    if not spare or split_running(roles.columns["time"])[1] is not None:
        return
    for column, kind in spare.items():
        if _status.mentions_survival(column) or (
            column in unknown
            and kind in (None, "weak time", "cause")
            and (_headings.suggests_status(column.heading) or _status.may_be_status(column))
        ):
            name = column.heading
            raise DataError(
                f"The {column} may say which units failed. If it does, pass "
                + advise("event", name)
                + WHERE
                + ", with "
                + advise("failure")
                + " for the code of a failure. If every row "
                "is a failure, drop the column, pass "
                + advise("event", True)
                + ", or give its role, as in "
                + advise("group", name)
                + " or "
                + advise("removed", name)
                + "."
            )


def _refuse_flags(column: Column, role: str) -> None:
    if len(column.cells) and _status.is_yes_or_no(column):
        name, code = column.heading, int(role == "count")
        raise DataError(
            f"The {column} holds only 0 and 1, so it may be a status or a number of units. Pass "
            + advise("event", name)
            + " with "
            + advise("failure", code)
            + ", or "
            + advise(role, name)
            + WHERE
            + "."
        )


def _refuse_doubtful(roles: Roles, spare: Mapping[Column, str | None]) -> None:
    """Refuse to pass over a column that would change the answer if it had a role."""
    settled = roles.given | roles.columns.keys()
    for column, kind in spare.items():
        if kind not in ("count?", "start?") or not any(map(looks_numeric, column.cells[:100])):
            continue
        name = column.heading
        if kind == "count?" and "count" not in settled:
            raise DataError(
                f"The {column} may be the number of units in each row. Pass "
                + advise("count", name)
                + WHERE
                + " if it is, and "
                + advise("count", False)
                + " if it is not."
            )
        if kind == "start?" and not settled & {"lower", "entry"}:
            raise DataError(
                f"The {column} may be when observation began ("
                + advise("entry", name)
                + "), or the last inspection before the failure ("
                + advise("lower", name)
                + "). Pass one of these"
                + WHERE
                + ", or "
                + advise("entry", False)
                + " if it is neither."
            )


def _is_row_number(column: Column, columns: list[Column]) -> bool:
    """Return whether the first column only counts the rows, from 0 or from 1."""
    if column is not columns[0] or len(column.cells) < 3:
        return False
    start = int(str(column.cells[0]) == "1")
    if not all(str(cell) == str(start + row) for row, cell in enumerate(column.cells)):
        return False
    # Times may well be 1, 2, 3, so there must be other times.
    return any(
        any(map(looks_numeric, other.cells[:100])) and not _status.is_yes_or_no(other)
        for other in columns[1:]
    )


def _names(columns: list[Column]) -> str:
    names = [f"{column.heading!r:.40}" for column in columns[:12]]
    return ", ".join(names) + (", ..." if len(columns) > 12 else "")
