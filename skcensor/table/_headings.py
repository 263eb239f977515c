"""The headings that people give to the columns of a life test."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Any


def _names(text: str) -> frozenset[str]:
    return frozenset(name.strip() for name in text.split(","))


_TIME_UNITS = _names(
    "h, hr, hrs, hour, hours, s, sec, seconds, min, mins, minutes, days, weeks, months, years, "
    "cycles, kcycles, miles, km, revolutions"
)
_KINDS = {
    "time": _TIME_UNITS - {"h", "s", "min"}
    | _names(
        "time, times, lifetime, lifetimes, life, life time, duration, ttf, futime, failure time, "
        "failure times, time to failure, time of failure, survival time, time on test, test time, "
        "event time, time to event, cycles to failure, hours to failure, state end time, mileage"
    ),
    # The time only where no column has one of the names above.
    "weak time": _names("t, x, age, strength, value, upper, upper bound, right, stop, end, exit"),
    "event": _names(
        "event, status, failed, fail, failure, is failed, is failure, has failed, dead, "
        "death, died, delta, observed, event observed, fustat, f s, f or s, state f or s, "
        "event indicator, failure indicator, event type, uncensored"
    ),
    "censored": _names(
        "censored, is censored, right censored, suspended, is suspended, suspension, survived, "
        "alive, running, still running, runout, run out"
    ),
    # R's data sets put 1 for a failure under "cens", and SAS's put 0. State 1 may be "working".
    "unclear": _names(
        "cens, censor, censoring, cnsr, censoring indicator, censoring status, state, outcome"
    ),
    "count": _names(
        "count, counts, qty, quantity, freq, frequency, number of units, n units, number in state"
    ),
    "removed": _names(
        "removed, removals, removal, r, ri, r i, n removed, no removed, number removed, "
        "qty removed, units removed, removed units, number of removals"
    ),
    # Numbers of units, unless they are all 0 or 1: then they may as well be a status.
    "failures": _names("failures, n failed, n failures, number failed, number of failures, deaths"),
    "withdrawals": _names(
        "withdrawn, withdrawals, suspensions, n censored, n withdrawn, number withdrawn, "
        "units withdrawn"
    ),
    "lower": _names("lower, lower bound, lower time, time lower, last inspected, last inspection"),
    "entry": _names("entry, entry time, entry age, age at entry, truncation, left truncation"),
    "group": _names("group, groups, grp"),
    "cause": _names(
        "cause, causes, mode, failure mode, failure cause, cause of failure, mode of failure, "
        "failure type, fail mode, cause of death"
    ),
    "count?": _names("n, number, units, weight, weights"),
    "start?": _names("start, start time, tstart, from, left"),
    # Known to be neither the time nor a status.
    "aside": _names(
        "id, index, no, nr, i, row, rank, order, obs, unit, item, serial, sn, s n, specimen, "
        "sample, part, device, subject, patient, name, date, operator, batch, lot, line, "
        "component, rig, site, temperature, temp, voltage, load, humidity, sex"
    ),
}
_KIND_OF = {name: kind for kind, names in _KINDS.items() for name in names}
_STATUS_WORDS = re.compile(
    r"stat(?:us|e)\b|cens|fail|event|susp|surviv|withdr|remov|outcome|result|\bmode\b|cause|flag"
)
_GROUP_REMOVALS = re.compile(r"\s*(?:removed|removals)_(.*\S)\s*", re.IGNORECASE | re.DOTALL)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def plain(heading: Any) -> str:
    """Return a heading in lower-case words, without what stands in brackets."""
    text = _BRACKETS.sub(" ", unicodedata.normalize("NFKC", str(heading)))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


@lru_cache(maxsize=1024)
def kind_of(heading: str) -> str | None:
    """Return what a heading stands for, as a key of `_KINDS` or "removed by group"."""
    name = plain(heading)
    if removed_group(heading) is not None and name != "removed units":
        return "removed by group"
    kind = _KIND_OF.get(name) or _KIND_OF.get(name.replace(" ", ""))
    if kind in ("event", "censored", "unclear") and any(
        re.search(r"[01] ?[=:]|= ?[01]", note) for note in _BRACKETS.findall(heading)
    ):
        return _kind_from_legend(heading)
    if kind is not None:
        return kind
    stem, _, last = name.rpartition(" ")
    if last in _TIME_UNITS and _KIND_OF.get(stem.removesuffix(" in")) in ("time", "lower", "entry"):
        return _KIND_OF[stem.removesuffix(" in")]
    if any(_KIND_OF.get(word) == "count" for word in name.split()):
        return "count?"
    if suggests_status(heading) or suggests_time(heading):
        return None
    if heading.strip() == "#" or last in ("id", "no", "date") or _KIND_OF.get(stem) == "aside":
        return "aside"
    return None


def is_time(heading: Any) -> bool:
    """Return whether a heading is one of the names of the time."""
    return kind_of(str(heading)) in ("time", "weak time")


def is_unit(cell: Any) -> bool:
    """Return whether a cell under a heading, such as "h" or "[GPa]", only gives its unit."""
    text = str(cell)
    if _BRACKETS.fullmatch(text):
        return any(map(str.isalpha, text)) or text[1:-1] in ("-", "", "1/0", "0/1")
    return text == "-" or text.casefold() in _TIME_UNITS - {"s"}


def count_roles(headings: Iterable[Any]) -> int:
    """Count the headings that have a role."""
    return sum(kind_of(str(heading)) not in (None, "aside", "cause") for heading in headings)


def removed_group(heading: Any) -> str | None:
    """Return the group in a heading such as "removed_20mm"."""
    match = _GROUP_REMOVALS.fullmatch(str(heading))
    return match[1].strip() if match else None


def suggests_status(heading: Any) -> bool:
    """Return whether a heading that we do not know has a word such as "failed" in it."""
    return _STATUS_WORDS.search(plain(heading)) is not None


def suggests_time(heading: Any) -> bool:
    """Return whether a heading that we do not know has a word such as "hours" in it."""
    return any(_KIND_OF.get(word) == "time" for word in plain(heading).split())


def _kind_from_legend(heading: str) -> str:
    """Read "Status (0 = failed)", whose legend outranks the usual meaning of the name."""
    text = heading.casefold()
    ones = re.search(r"1 ?[=:] ?(fail|event|dead)|0 ?[=:] ?(cens|susp|surv|run)", text)
    zeros = re.search(r"0 ?[=:] ?(fail|event|dead)|1 ?[=:] ?(cens|susp|surv|run)", text)
    if bool(ones) == bool(zeros):
        return "unclear"
    return "event" if ones else "censored"
