"""Columns read and checked, in the order of the input."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument, message_of
from skcensor._schema import FIELDS, TIME_FIELDS
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table import _checks, _source, _times
from skcensor.table._account import Account
from skcensor.table._convert import build_table, frame_of, label_array, origin_of, with_unit
from skcensor.table._dates import holds_dates, holds_durations, seconds_in
from skcensor.table._headings import is_time, unit_in
from skcensor.table._labels import read_causes, read_covariate, read_labels
from skcensor.table._leftovers import review_leftovers
from skcensor.table._numbers import Notation
from skcensor.table._periods import period_of
from skcensor.table._review import doubt_no_survivors, review_index, review_table
from skcensor.table._roles import Roles, assign_roles, kind_of
from skcensor.table._rounding import Rounding
from skcensor.table._source import Column, Setting, brief_errors, doubt, either, offer
from skcensor.table._status import Status, read_status
from skcensor.table._values import is_ragged, pair_options


@dataclass(frozen=True, eq=False)
class Columns:
    """Valid 1-D arrays of one length, by their names in the schema."""

    arrays: Mapping[str, Array]
    removed_by_group: Mapping[str, Array] = field(default_factory=dict)
    unit: str | None = None
    account: Account | None = None
    rounding: Rounding = field(default_factory=Rounding)
    origin: Mapping[str, Any] = field(default_factory=dict)
    is_truncated: bool = False

    def to_table(self) -> pd.DataFrame:
        """Return the life table. With no `event`, every row is a failure."""
        arrays, size = dict(self.arrays), len(self.arrays["time"])
        event = arrays.pop("event", np.ones(size, dtype=bool))
        count = arrays.pop("count", np.ones(size, dtype=np.int64))
        removals = [(self._label(text), n) for text, n in self.removed_by_group.items()]
        if "removed" in arrays:
            # They are drawn from all the survivors, whichever group the failure came from.
            removals = [(None, arrays.pop("removed"))]
        if removals:
            arrays = {name: np.tile(a, len(removals) + 1) for name, a in arrays.items()}
            if "group" in arrays:
                arrays["group"][size:] = np.repeat(label_array(g for g, _ in removals), size)
            event = np.concatenate([event, np.zeros(size * len(removals), dtype=bool)])
            count = np.concatenate([count, *(units for _, units in removals)])
        self.rounding.widen(arrays, event & (count > 0))
        time = arrays.pop("time")
        if self.is_truncated:  # An interval that rounding has made ends there at the latest.
            time = np.minimum(time, arrays["cutoff"])
        return self._noted(build_table(time, event, count, arrays, self.is_truncated))

    def to_frame(self) -> pd.DataFrame:
        """Return the columns that the input had, under their own names."""
        if self.rounding.rounded:
            return self.to_table()
        by_group = {f"removed_{text}": units for text, units in self.removed_by_group.items()}
        return self._noted(frame_of({**self.arrays, **by_group}, self.is_truncated))

    def _noted(self, frame: pd.DataFrame) -> pd.DataFrame:
        if self.rounding.rounded is False:
            frame.attrs["rounded"] = False
        frame.attrs.update(self.origin)
        return with_unit(frame, self.unit)

    def _label(self, text: str) -> Any:
        """Return the group that the text after "removed_" stands for."""
        labels = list(pd.factorize(self.arrays["group"])[1]) if "group" in self.arrays else []
        for spelling in (str, lambda label: str(label).casefold()):
            for label in labels:
                if spelling(label) == spelling(text):
                    return label
        # A group with no failures is known from its heading alone.
        numbered = labels and all(isinstance(label, int) for label in labels)
        return int(text) if numbered and text.isdecimal() else text


@dataclass(frozen=True)
class Settings:
    """The keywords of `life_table` that name no column."""

    notation: Notation
    failure: Any = None
    unit: str | None = None
    as_of: Any = None
    dayfirst: bool | None = None
    positive: bool = True
    rounding: Rounding = field(default_factory=Rounding)
    # The data have been read, and judged, before.
    is_known: bool = False
    # A scheme will add the survivors.
    has_scheme: bool = False
    # The family is known to lie on the whole line; `positive=False` only allows for one.
    is_signed: bool = False
    # The times are totals of exposure.
    is_total: bool = False

    @classmethod
    def split(
        cls, keywords: Mapping[str, Any], columns: list[Column], notation: Notation, positive: bool
    ) -> tuple[Settings, dict[str, Any]]:
        """Return the settings among the keywords, and the rest."""
        rest = dict(keywords)
        own = {name: rest.pop(name, None) for name in ("failure", "unit", "as_of", "dayfirst")}
        _times.check_settings(own["unit"], own["as_of"], own["dayfirst"])
        as_of = own["as_of"]
        if as_of is not None and (
            np.ndim(as_of) or any(c.heading == as_of for c in columns if isinstance(as_of, str))
        ):
            rest["as_of"] = own.pop("as_of")
        rounding = Rounding(rest.pop("rounded", None), rest.pop("step", None))
        if (exposure := rest.pop("exposure", None)) is not None:
            others = ("time", "event", "cutoff", *TIME_FIELDS)
            _checks.refuse_beside_exposure(k for k in others if rest.get(k) is not None)
            _checks.refuse_beside_exposure(["rounded"] if rounding.rounded else [])
            rest |= {"time": exposure, "event": True}
            rounding, own["is_total"] = Rounding(False), True
        return cls(notation, positive=positive, rounding=rounding, **own), rest


@brief_errors()
def read_data(
    data: Any,
    keywords: Mapping[str, Any],
    notation: Notation | None = None,
    positive: bool = True,
    **known: Any,
) -> Columns:
    """Read anything that `life_table` takes. `known` are further fields of `Settings`."""
    _source.check_alignment({"data": data, **keywords})
    review_index(data, keywords)
    columns = [] if data is None else _source.columns_of(data, positive)
    if isinstance(data, pd.DataFrame) and data.attrs:
        columns, keywords = _as_remembered(data.attrs, columns, keywords)
    if _is_scikit_survival(data) and kind_of(columns[0]) != "censored":
        # Its fields go by position, whatever their names, and True is a failure.
        by_position = {"event": columns[0].cells, "time": columns[1].heading}
        keywords = by_position | {k: v for k, v in keywords.items() if v is not None}
    settings, keywords = Settings.split(keywords, columns, notation or Notation(), positive)
    is_known = isinstance(data, pd.DataFrame | pd.Series) and "reading" in data.attrs
    settings = replace(settings, is_known=is_known, **known)
    if not any(keywords.get(role) is not None for role in ("time", *TIME_FIELDS)):
        _refuse_chart([column.heading for column in columns])
    result = read_columns(assign_roles(columns, keywords), settings)
    return replace(result, origin=result.origin or origin_of(data))


def _refuse_chart(headings: list[Any]) -> None:
    if any(map(is_time, headings)):
        return
    if sum(p is not None and p.kind != "number" for p in map(period_of, headings)) > 1:
        raise DataError(
            "The columns are calendar periods, as in a warranty chart. Read that with "
            "skcensor.table.warranty_table(shipped, returns), or name the column of times with "
            + advise("time")
            + "."
        )


def _as_remembered(
    attrs: Mapping[Any, Any], columns: list[Column], keywords: Mapping[str, Any]
) -> tuple[list[Column], dict[str, Any]]:
    """Read a life table as it was read before, unless the keywords say otherwise."""
    names, ignore = attrs.get("covariates"), keywords.get("ignore")
    ignored = [ignore] if isinstance(ignore, str) else list(ignore) if np.iterable(ignore) else []
    present = [c for c in columns if c.heading not in ignored]
    kept = [c for c in present if isinstance(names, list) and c.heading in names]
    before: dict[str, Any] = {"covariates": [c.heading for c in kept] or None}
    for role in ("cause", "cutoff"):
        if attrs.get(role) == role and any(c.heading == role for c in present):
            before[role] = role
    if attrs.get("rounded") is False:
        before["rounded"] = False
    if isinstance(attrs.get("unit"), str):
        before["unit"] = attrs["unit"]
        if any(c.heading == "time" and c.cells.dtype.kind in "fiu" for c in columns):
            _check_unit("table's times are", attrs["unit"], keywords.get("unit"))
    columns = [
        replace(c, had_role=True, is_category=c.is_category or c.cells.dtype == object)
        if c in kept or c.heading == before.get("cause", ...)
        else c
        for c in columns
    ]
    return columns, before | {k: v for k, v in keywords.items() if v is not None}


def read_columns(roles: Roles, settings: Settings) -> Columns:
    """Read and check every column that has a role, and report on the others."""
    try:
        return _read_columns(roles, settings)
    except DataError as error:
        # Gaps or open ends are no slips if the time is one of two bounds, or of two lists.
        time = None if "time" in roles.given else roles.columns.get("time")
        pairs = [[time, c] for c in roles.order[:8] if time and c != time and is_ragged(time, c)]
        ways = [way for pair in pairs for way in pair_options(pair, False)]
        # Only for an error in a cell, and one that another layout would mend.
        if not (ways and str(error).startswith("In ")) or "not a number" in str(error):
            raise
        raise DataError(message_of(error) + " Or else: " + offer(ways)) from None


def _read_columns(roles: Roles, settings: Settings) -> Columns:
    raw, notes = roles.columns, []
    if not roles.has_lists:
        first = [raw[role] for role in ("time", "upper", "start") if role in raw]
        _checks.check_lengths([*first, *roles.used])
    decimal = settings.notation.decimal_mark(
        column
        for role, column in raw.items()
        if role not in ("event", "group", "cause") and not holds_dates(column)
    )
    try:
        status = _read_status(roles, settings.failure)
    except DataError:
        if "time" in raw:  # A line that is no data at all shows most plainly in its time.
            _times.from_column(raw["time"], None, decimal, settings.unit)
        raise
    times = _read_times(roles, status, decimal, settings)
    unit, time = times.unit or settings.unit, times.time
    arrays = {"time": time}
    if (event := times.event if status is None else status.failed) is not None:
        arrays["event"] = event
    for role, column in raw.items():
        holds = FIELDS[role].holds if role in FIELDS else None
        if holds == "units":
            arrays[role] = _checks.read_counts(column, decimal)
        elif holds == "start":
            ages = (
                times.starts[role]
                if role in times.starts
                else _times.read_ages(column, decimal, unit)
            )
            arrays[role] = _checks.check_start(column, ages, time)
        elif role == "cause":
            had_status = event is not None
            arrays[role], event = read_causes(column, event)
            if event is not None:
                arrays["event"] = event
            if event is not None and not had_status:
                notes.append(
                    "There is no status, so a row with no cause is a survivor. For a failure "
                    "whose cause is not known, write unknown."
                )
        elif holds == "label":
            arrays[role] = read_labels(column)
    if roles.keywords.get("event") is True and "time" in raw and times.event is None:
        arrays.pop("event", None)
    if not roles.has_lists:
        idle = ~arrays.get("event", np.True_) | (arrays.get("count", 1) == 0)
        _times.check_times(first[0], time, settings.positive, idle | settings.rounding.allows_zero)
    _checks.settle_starts(raw, arrays, status)
    by_group = _checks.read_removals(roles, arrays, decimal)
    left = dict.fromkeys(roles.ignored, "ignored") | review_leftovers(
        roles, arrays, decimal, settings.is_total
    )
    if not settings.is_known:
        review_table(roles, arrays, settings.failure, settings.has_scheme)
        doubt_no_survivors(roles, arrays, settings.as_of)
    arrays = {name: arrays[name] for name in FIELDS if name in arrays}
    if "cutoff" in raw:
        dated = times.starts.get("cutoff")
        ends = _times.read_ages(raw["cutoff"], decimal, unit) if dated is None else dated
        arrays["cutoff"] = _checks.check_cutoff(roles, ends, arrays)
    arrays |= {
        k: read_covariate(c, settings.notation, decimal) for k, c in roles.covariates.items()
    }

    used, totals = roles.used, {}
    if isinstance(one := raw.get("cutoff"), Setting):
        del used[one]
        notes += [f"Every row has the cutoff {cell}." for cell in one.cells[:1]]
    if settings.is_total:
        used[raw["time"]], totals = "exposure", {"exposure": float(time.sum())}
        arrays |= _checks.share_exposure(roles, arrays)
    unborn = time == 0
    if settings.rounding.allows_zero:
        unborn &= ~arrays.get("event", np.True_)
    if settings.positive and unborn.any():
        notes.append("Survivors at age 0 add nothing, and are left out.")
        arrays = {name: values[~unborn] for name, values in arrays.items()}
        by_group = {text: units[~unborn] for text, units in by_group.items()}
    if not (arrays.keys() & {"event", "removed"} or by_group or "cutoff" in raw):
        notes.append("There is no status, so every row is a failure.")
    if status is not None and "event" in raw and settings.failure is None:
        notes += _note_on_modes(raw["event"], status.failed)
    for column, kind in roles.left.items():
        if kind == "cause" and left[column] == "pooled" and not settings.is_total:
            notes.append(
                "The failure modes share one life, which can spoil a forecast: pass "
                + advise("cause", column.heading)
                + " for a life for each."
            )
    notes += settings.rounding.notes()
    if unit is not None:
        notes.append(f"Times are in {unit}.")
    withdrawn = sum(int(n.sum()) for n in (*by_group.values(), arrays.get("removed", np.zeros(0))))
    account = Account.of(used, left, arrays, withdrawn, notes)
    account.update(totals)
    origin = dict.fromkeys(totals, True)
    return Columns(arrays, by_group, unit, account, settings.rounding, origin, "cutoff" in raw)


def _note_on_modes(column: Column, failed: Array) -> list[str]:
    modes = pd.unique(column.cells[failed]).tolist() if kind_of(column) == "cause" else []
    if len(modes) < 2:
        return []
    ways = either("failure", *modes[:4]) + " for one alone, or " + advise("cause", column.heading)
    return [
        f"All {len(modes)} failure modes count as failures: pass " + ways + " to tell them apart."
    ]


def _read_status(roles: Roles, failure: Any) -> Status | None:
    column = roles.columns.get("event")
    if column is None and failure is not None:
        hint = " needs a status column. Name it with " + advise("event") + "."
        raise DataError(advise("failure", failure) + hint)
    if column is None:
        if roles.keywords.get("event") is None or roles.has_lists:
            return None
        return Status.of(np.ones(len(next(iter(roles.columns.values())).cells), dtype=bool))
    if failure is None and column is roles.columns.get("cause"):
        return None
    kind = kind_of(column)
    return read_status(
        column, kind if kind in ("censored", "unclear", "cause") else "event", failure
    )


def _read_times(
    roles: Roles, status: Status | None, decimal: str, settings: Settings
) -> _times.Times:
    raw, unit = roles.columns, settings.unit
    if "start" in raw:
        dating = (settings.as_of, settings.dayfirst, settings.rounding.allows_zero)
        return _times.from_dates(raw, status, decimal, unit, *dating)
    if settings.as_of is not None or "as_of" in raw:
        dates = advise("start") + " and " + advise("end")
        raise DataError(argument("as_of") + " is for dates. Name them with " + dates + ".")
    for role in raw.keys() & {"time", *TIME_FIELDS} if unit is not None else ():
        if not holds_durations(raw[role]):
            _check_unit(f"{raw[role]} is", unit_in(raw[role].heading), unit)
    ages = ("time", *TIME_FIELDS, "lower", "entry", "cutoff")
    _warn_of_two_units([raw[role] for role in ages if role in raw])
    if roles.has_lists:
        return _times.from_lists(
            raw, decimal, unit, settings.positive, settings.rounding.allows_zero
        )
    if "upper" in raw:
        return _times.from_bounds(raw, status, decimal, unit, settings.is_signed)
    return _times.from_column(raw["time"], status, decimal, unit)


def _check_unit(what: str, stated: str | None, unit: str | None) -> None:
    lengths = seconds_in(stated), seconds_in(unit)
    if None not in lengths and lengths[0] != lengths[1]:
        raise DataError(
            f"The {what} in {stated}, and " + advise("unit", unit) + " would only rename that "
            "unit: it converts dates and durations, and not numbers. Convert the numbers first."
        )


def _warn_of_two_units(columns: list[Column]) -> None:
    stated = {c: unit for c in columns if (unit := unit_in(c.heading)) and not holds_durations(c)}
    kinds = {seconds_in(unit) or unit.casefold(): f"{c} in {unit}" for c, unit in stated.items()}
    if len(kinds) > 1:
        doubt(
            f"The headings put {' and '.join(kinds.values())}, but the numbers are read as if "
            "they had one unit. Convert them first."
        )


def _is_scikit_survival(data: Any) -> bool:
    if not isinstance(data, np.ndarray) or len(data.dtype.names or ()) != 2:
        return False
    return data.dtype[0].kind == "b" and data.dtype[1].kind in "fiu"
