"""Which column is the time, which the status, and so on. Frames and files share these rules."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np

from skcensor._advice import advise, argument
from skcensor._schema import FIELDS, TIME_FIELDS
from skcensor._validation import is_number
from skcensor.exceptions import DataError
from skcensor.table import _headings, _source, _status, _values
from skcensor.table._dates import holds_dates, is_date_or_duration
from skcensor.table._numbers import is_gap, looks_numeric, split_running
from skcensor.table._source import WHERE, Column, Option, Setting, as_column, names_of, offer
from skcensor.table._time_columns import find_pair, find_time

_LISTS = ("failure_times", "suspension_times")
# Over dates, "Failed" and "Removed" say when.
_NOT_DATES = {kind for role in ("event", "count", "removed") for kind in FIELDS[role].headings}
_ALSO_PASSED_OVER = {"removed": "removed by group", "count": "count?", "entry": "start?"}


@dataclass
class Roles:
    """The columns by their keyword in `life_table`, still unread."""

    order: list[Column]
    # What the user said of the columns.
    keywords: dict[str, Any]
    columns: dict[str, Column] = field(default_factory=dict)
    removed_by_group: dict[str, Column] = field(default_factory=dict)
    covariates: dict[str, Column] = field(default_factory=dict)
    ignored: list[Column] = field(default_factory=list)
    # The columns with no role, and the kind of each one's heading.
    left: dict[Column, str | None] = field(default_factory=dict)

    @property
    def given(self) -> Collection[str]:
        return self.keywords.keys()

    @property
    def is_life_table(self) -> bool:
        """Return whether the columns have a life table's own names, as `write_table` gives them."""
        names = {re.sub(r"^time \(.+\)$", "time", str(column.heading)) for column in self.order}
        return names >= {"time", "event", "count"}

    @property
    def has_lists(self) -> bool:
        return not self.columns.keys().isdisjoint(_LISTS)

    @property
    def used(self) -> dict[Column, str]:
        """Return the role of each column that has one."""
        roles = {column: role for role, column in self.columns.items()}
        roles |= {c: f"removed from {text}" for text, c in self.removed_by_group.items()}
        roles |= dict.fromkeys(self.covariates.values(), "covariate")
        return {column: roles[column] for column in (*self.order, *roles) if column in roles}

    def take(self, role: str, column: Column) -> None:
        self.columns[role] = column
        self.left.pop(column, None)


def assign_roles(columns: list[Column], keywords: Mapping[str, Any]) -> Roles:
    """Give each column its role, by the user's keywords first and then by its heading."""
    roles = Roles(columns, {role: value for role, value in keywords.items() if value is not None})
    _follow_keywords(roles)
    if roles.is_life_table and (cause := _own_causes(roles)):
        if "cause" in roles.given:
            roles.left[replace(cause, had_role=True)] = roles.left.pop(cause)
        else:
            roles.take("cause", cause)
    if roles.is_life_table and "cutoff" not in roles.given and (cutoff := _own_cutoff(roles)):
        roles.take("cutoff", cutoff)
    left = roles.left
    for column, kind in left.items():
        if kind in (None, "count?") and _is_row_number(column, columns):
            left[column] = "aside"
        elif kind in _NOT_DATES and column.cells.dtype.kind in "OM" and holds_dates(column):
            left[column] = None
        elif kind in ("event", "failures") and len(columns) == 1 and "time" not in roles.given:
            # Alone, "Failures" heads a list of times.
            left[column] = kind if _status.is_yes_or_no(column) else "time"
    for role, column in find_pair(roles.columns, left).items():
        if roles.keywords.get(role) is not False:
            roles.take(role, column)
    if "upper" in roles.columns.keys() - roles.given and "lower" not in roles.columns:
        roles.take("time", roles.columns.pop("upper"))
    if not roles.has_lists:
        _follow_headings(roles)
        _follow_values(roles)
    _check_layout(roles)
    if isinstance(one := roles.columns.get("cutoff"), Setting):
        size = next(len(c.cells) for k, c in roles.columns.items() if k in ("time", "upper", "end"))
        roles.columns["cutoff"] = replace(one, cells=one.cells.repeat(size))
    if roles.keywords.get("ignore") is True:
        roles.ignored += left
        left.clear()
    return roles


def _own_causes(roles: Roles) -> Column | None:
    """Return a life table's column "cause", if it has no role yet and only failures have one."""
    cause = next((column for column in roles.left if column.heading == "cause"), None)
    event = next(column for column in roles.order if column.heading == "event")
    if cause is None or len(cause.cells) != len(event.cells):
        return None
    levels, labels = _source.factorize(cause.cells)
    marked = event.cells[~np.array([is_gap(label) for label in labels], dtype=bool)[levels]]
    return cause if {*map(_status.code_of, _source.factorize(marked)[1])} <= {"1"} else None


def _own_cutoff(roles: Roles) -> Column | None:
    """Return a life table's column "cutoff", if it has no role yet and every row failed by then."""
    cutoff = next((c for c in roles.left if c.heading == "cutoff" and not c.had_role), None)
    if cutoff is None:
        return None
    event = next(column for column in roles.order if column.heading == "event")
    time = next(c for c in roles.order if re.fullmatch(r"time( \(.+\))?", str(c.heading)))
    ends, times = _values.numbers_in(cutoff), _values.numbers_in(time)
    if ends is None or times is None or len(ends) != len(times) or (ends < times).any():
        return None
    return cutoff if {*map(_status.code_of, _source.factorize(event.cells)[1])} <= {"1"} else None


def _follow_keywords(roles: Roles) -> None:
    columns, passed_over = roles.order, set()
    for role, value in list(roles.keywords.items()):
        is_flag = isinstance(value, bool | np.bool_)
        if role == "ignore":
            names = [] if is_flag else _names_in(value, role)
            # The command line cannot know whether a comma is part of a heading.
            known = {str(column.heading) for column in columns}
            parts = (n.split(",") if isinstance(n, str) and n not in known else [n] for n in names)
            roles.ignored = [c for part in parts for n in part for c in _named(columns, role, n)]
        elif role == "covariates":
            roles.covariates = _covariates(columns, value)
        elif role == "cause" and value is True:
            roles.columns[role] = _find_cause(columns)
        elif role == "cutoff" and value is False:
            continue
        elif role == "cutoff" and (one := _one_cutoff(columns, value)):
            roles.columns[role] = one
        elif not is_flag:
            roles.columns[role] = chosen_column(columns, role, value)
        elif bool(value) != (role == "event") or role == "time" or role not in FIELDS:
            raise DataError(argument(role) + f" must be a column's name or an array; got {value}.")
        else:
            passed_over |= {*FIELDS[role].headings, _ALSO_PASSED_OVER.get(role, "")}
    if "group" in roles.covariates:
        roles.columns["group"] = roles.keywords["group"] = roles.covariates.pop("group")
    taken = {*roles.columns.values(), *roles.covariates.values()}
    roles.ignored = [
        c for c in columns if c not in taken and (c in roles.ignored or kind_of(c) in passed_over)
    ]
    roles.left = {c: kind_of(c) for c in columns if c not in taken and c not in roles.ignored}


def is_age_or_date(value: Any) -> bool:
    """Return whether a keyword's value could be one moment, and not only a column's name."""
    if isinstance(value, str) and re.fullmatch(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", value):
        return True
    return is_number(value) or is_date_or_duration(value)


def _one_cutoff(columns: list[Column], value: Any) -> Setting | None:
    """Return the age or the date that is given for all rows. A heading or a position goes first."""
    if not is_age_or_date(value):
        return None
    if isinstance(value, str | Integral):
        with suppress(DataError):
            _named(columns, "cutoff", value)
            return None
    is_text = isinstance(value, str) and not is_date_or_duration(value)
    return Setting("cutoff", np.array([float(value) if is_text else value], dtype=object))


def _follow_headings(roles: Roles) -> None:
    left = roles.left
    for role, wanted in FIELDS.items():
        found = [column for column, kind in left.items() if kind in wanted.headings]
        if role not in roles.given and role not in roles.columns and found:
            column = _only(found, role)
            if left[column] in ("failures", "withdrawals"):
                _refuse_flags(column, role)
            roles.take(role, column)
    for column in [column for column, kind in left.items() if kind == "removed by group"]:
        del left[column]
        label = str(_headings.removed_group(column.heading))
        if label in roles.removed_by_group:
            raise DataError(f"Two columns are named {column.heading!r}. Keep one of them.")
        roles.removed_by_group[label] = column
    if roles.columns.keys().isdisjoint({"time", *TIME_FIELDS}):
        has_status = "event" in roles.columns or any(map(_status.is_spelled_out, left))
        roles.take("time", find_time(left, roles.order, has_status))


def _follow_values(roles: Roles) -> None:
    """Give the roles that a heading only suggests, or that the values show under any heading."""

    def take_if_one(role: str, fits: Callable[[Column], bool]) -> None:
        if role not in roles.given and role not in roles.columns:
            found = [column for column in roles.left if fits(column)]
            if len(found) == 1 or (found and role == "event"):
                roles.take(role, _only(found, role))

    def is_count(column: Column) -> bool:
        values = _values.numbers_in(column) if _headings.says(column.heading, "count") else None
        if values is None or not _values.is_whole(values) or values.min() < 1:
            return False
        is_serial = _values.is_serial(column, values, column is roles.order[0])
        return not (is_serial or _values.is_long_code(values))

    def is_removed(column: Column) -> bool:
        values = _values.numbers_in(column) if _headings.says(column.heading, "removed") else None
        if values is None or not _values.is_whole(values) or values.max() < 2:
            return False
        return "event" not in roles.columns and (values.min() == 0 or "count" in roles.columns)

    def is_entry(column: Column) -> bool:
        if not _headings.says(column.heading, "entry") or "time" not in roles.columns:
            return False
        entry, time = _values.numbers_in(column), _values.numbers_in(roles.columns["time"])
        if entry is None or time is None or len(entry) != len(time):
            return False
        return not ((entry < 0) | (entry > time)).any()

    def is_status(column: Column) -> bool:
        kind = roles.left[column]
        is_label = kind == "group" or (
            kind == "aside" and _headings.is_plainly_aside(column.heading)
        )
        return not is_label and _status.is_spelled_out(column)

    take_if_one("count", is_count)
    take_if_one("entry", is_entry)
    take_if_one("event", is_status)
    take_if_one("removed", is_removed)
    has_status = not roles.columns.keys().isdisjoint({"cause", "upper", "end"})
    time = roles.columns.get("time")
    if not has_status and roles.left and (time is None or split_running(time)[1] is None):
        take_if_one("event", lambda c: roles.left[c] == "cause" and _status.marks_survivors(c))


def _check_layout(roles: Roles) -> None:
    found = roles.columns.keys()
    ways = [way for way in (("time",), ("upper",), ("start", "end"), _LISTS) if found & set(way)]
    if len(ways) > 1:
        first, second = (argument(next(role for role in way if role in found)) for way in ways[:2])
        raise DataError(first + " and " + second + " are two ways to give the times. Keep one.")
    for role, other in (("upper", "lower"), ("start", "end"), ("end", "start")):
        if role in found and other not in found:
            raise DataError(argument(role) + " needs " + advise(other) + " too.")
    others = [*(found - set(_LISTS)), *["covariates"][: len(roles.covariates)]]
    if roles.has_lists and others:
        raise DataError(
            "Lists of times have no rows for " + argument(min(others)) + " to describe. Put the "
            "times in one column, with a status beside it."
        )
    if found & set(_LISTS) == {"suspension_times"} and roles.left:
        raise DataError(
            argument("suspension_times") + " needs " + advise("failure_times") + " too."
        )


def kind_of(column: Column) -> str | None:
    """Return what a column's heading stands for."""
    return _headings.kind_of(str(column.heading))


def chosen_column(columns: list[Column], role: str, value: Any) -> Column:
    """Return the column that a keyword names, or holds."""
    if not isinstance(value, str | Integral):
        return as_column(role, value)
    return _only(_named(columns, role, value), role)


def _names_in(wanted: Any, keyword: str) -> list[Any]:
    names = list(wanted) if np.iterable(wanted) and not isinstance(wanted, str) else [wanted]
    if not all(isinstance(name, str | Integral) and not isinstance(name, bool) for name in names):
        raise DataError(
            argument(keyword) + f" must be a list of columns' names; got {wanted!r:.60}."
        )
    return names


def _named(columns: list[Column], role: str, value: Any) -> list[Column]:
    """Return the columns with this heading, or else the one at this position."""
    spellings: list[Callable[[Any], Any]] = [lambda name: name]
    if isinstance(value, str):
        spellings += [lambda name: str(name).strip().casefold(), _headings.plain]
    for spelling in spellings:
        found = [column for column in columns if spelling(column.heading) == spelling(value)]
        if found:
            return found
    if isinstance(value, Integral) and 0 <= int(value) < len(columns):
        return [columns[int(value)]]
    known = (
        f"The columns are {names_of(columns)}." if columns else "Pass the data too, or an array."
    )
    raise DataError(advise(role, value) + f" names no column. {known}")


def _covariates(columns: list[Column], wanted: Any) -> dict[str, Column]:
    """Return the columns that a list names, or the arrays of a mapping or a frame."""
    if isinstance(wanted, Mapping) or hasattr(wanted, "columns"):
        found = {str(column.heading): column for column in _source.columns_of(wanted)}
    else:
        names = _names_in(wanted, "covariates")
        chosen = {name: chosen_column(columns, "covariates", name) for name in names}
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
        way = "Pass " + advise("cause") + WHERE + "."
        raise DataError(f"Found no column of causes; the columns are {names_of(columns)}. " + way)
    return _only(found, "cause")


def _only(found: list[Column], role: str) -> Column:
    if len(found) == 1:
        return found[0]
    problem = f"The columns {names_of(found)} could each be the {role}. "
    if found[0].heading == found[1].heading:
        raise DataError(problem + "Pass its position, from 0, as " + advise(role) + WHERE + ".")
    options: list[Option] = [({role: c.heading}, f"that is the {role}") for c in found[:6]]
    by_kind = {kind_of(column): column.heading for column in found}
    if len(found) == 2 and by_kind.keys() == {"event", "censored"}:
        units = {"count": by_kind["event"], "removed": by_kind["censored"]}
        if all(_values.numbers_in(column) is not None for column in found):
            is_likely = not all(map(_status.is_yes_or_no, found))
            options = options * (not is_likely) + [(units, "they are numbers of units")]
    raise DataError(problem + offer(options))


def _refuse_flags(column: Column, role: str) -> None:
    if len(column.cells) and _status.is_yes_or_no(column):
        name, code = column.heading, int(role == "count")
        as_status = ({"event": name, "failure": code}, f"{code} marks a failure")
        raise DataError(
            f"The {column} holds only 0 and 1, so it may be a status or a number of units. "
            + offer([as_status, ({role: name}, "it counts units")])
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
