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
    "weak time": _names(
        "t, x, age, strength, value, upper, upper bound, right, stop, end, exit, age out"
    ),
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
_THINGS = "(?:units|items|specimens|samples|pieces|parts|devices|pcs)"
_LABELLED = "(?: (?:no|nr|number|id|name|type|code))?"
_SERIAL = rf"\b(?:s[e\xe9]ri[ae]\w*|barcode|asset(?: tag)?){_LABELLED}$|\b(?:id|sn|s n)\b"
_GROUPS = (
    "batch|lot|line|component|rig|site|supplier|vendor|maker|manufacturer|material|design|model"
    "|machine|plant|shift|region|position|chamber|station"
)
_EQUIPMENT = (
    "unit|item|specimen|device|subject|patient|system|equipment|engine|vehicle|truck|pump|motor"
    "|compressor|turbine|generator|transformer|valve|aircraft|bus|car|locomotive|robot|tail|tag|vin"
)
# What else a heading can speak of, in its plain words. None of these gives a role by itself.
_TOPICS = {
    "time": rf"\b(?:{'|'.join(name for name in _KINDS['time'] if ' ' not in name)})\b",
    "status": r"stat(?:us|e)\b|cens|fail|event|susp|surviv|withdr|remov|outcome|result|\bmode\b"
    "|cause|flag",
    "survivors": r"(?<!un)(?<!li)(?<!not )[cz]ens|susp|surviv|alive|running|working|intact"
    r"|in service|not? fail|\b(?:ok|pass|passed)$|^c$",
    "count": rf"^(?:(?:(?:no|nr|num|n|number|qty|quantity|count) (?:of )?)?{_THINGS}|n events"
    "|multiplicity|anzahl|st\xfcckzahl|menge|nombre|effectif|quantit[\xe9\xe0]|cantidad|quantidade"
    "|aantal|antal|\u043a\u043e\u043b\u0438\u0447\u0435\u0441\u0442\u0432\u043e"
    "|\u6570\u91cf|\u53f0\u6570)$",
    "removed": r"^(?:(?:no|nr|num|n|number|qty|units) (?:of )?)?"
    r"(?:suspended|suspensions|censored|survivors)$",
    "entry": r"^(?:(?:age|time) in|(?:age|time) (?:at|of) entry|enter|entered|left truncated)$",
    "lower": r"^(?:lower(?: bound| limit)?|l|left|lb|tl|low|start|from)$",
    "claims": r"claims|returns|breakdowns|faults",
    "cutoff": r"(?<!left )\btrun(?!k)|cut ?off",
    "until": r"\b(?:watched|observed|seen|followed|monitored) (?:until|till|up to|through)\b",
    "fleet": r"\b(?:count|qty|quantity|population|(?:number|no|num) of|fleet size)\b"
    rf"|^(?:n|number|(?:{_EQUIPMENT}|drive|disk|machine)s)$",
    "total": r"total|exposure|\b(?:unit|device|drive|disk|machine|fleet|component|part|vehicle"
    r"|person|patient|system)s? (?:hours|hrs|days|weeks|months|years|miles|km|cycles|time)",
    "stress": r"\b(?:temp|volt|stress|humid|pressur|amplitud|vibrat|spannung|tensi[o\xf3]n|feucht)"
    r"|\b(?:load|current|strain|speed|rpm|torque|force|kv|rh|oven|celsius|kelvin|druck|carga)\b"
    "|\u0442\u0435\u043c\u043f\u0435\u0440\u0430\u0442|[\u6e29\u6e7f]\u5ea6|\u7535\u538b|\u96fb\u5727",
    "group": f"^(?:{_GROUPS}|sex|treatment|year){_LABELLED}$",
    "remark": rf"^(?!(?:{_GROUPS}) name$).*\b(?:operator|technician|inspector|engineer|tester"
    r"|initials|by|name|notes?|remarks?|comments?)\b",
    "number": r"n[ou\xfa]m|nr\b|\bno\b|code|\btag\b|\u53f7|\u043d\u043e\u043c\u0435\u0440",
    # The name of one unit, which a log of repairs repeats.
    "unit": rf"^machine (?:id|no|nr|number)$|^(?!(?:{_GROUPS}|test|run|job|part) )"
    rf"(?:.*(?:{_SERIAL})|(?:{_EQUIPMENT}){_LABELLED}$)",
    "identifier": r". (?:no|nr|num|number|tag)$|nummer$"
    rf"|^(?:{_GROUPS}|index|i|row|rank|order|obs|sample|part|name|operator){_LABELLED}$|{_SERIAL}",
}
_LOWER, _UPPER = r"lower(?: bound| limit)?", r"upper(?: bound| limit)?"
# How surely two headings, apart from words that they share, name the ends of an interval.
_BOUNDS = {
    "plainly": [(_LOWER, _UPPER)],
    "likely": [("l", "[ur]"), ("left", "right"), ("lb", "ub"), ("tl", "t[ur]"), ("low", "high")],
    "perhaps": [("start", "end|stop"), ("from", "to")],
}
_DATES = {
    "start": re.compile(r"install|start|begin|commission|in service|deploy|einbau|inbetrieb"),
    "end": re.compile(r"fail|\bend\b|stop|death|ausfall"),
}
_LISTS = {
    "suspension_times": re.compile(
        r"susp|(?<!left )(?<!interval )\bcensor|surviv|run ?out|unfailed|still running"
    ),
    "failure_times": re.compile(r"\bfail|\bttf\b"),
}
_GROUP_REMOVALS = re.compile(r"\s*(?:removed|removals)_(.*\S)\s*", re.IGNORECASE | re.DOTALL)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def plain(heading: Any) -> str:
    """Return a heading in lower-case words, without what stands in brackets."""
    return _plain(str(heading))


@lru_cache(maxsize=1024)
def _plain(heading: str) -> str:
    text = _BRACKETS.sub(" ", unicodedata.normalize("NFKC", heading))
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
    if says(heading, "status", "time"):
        return None
    if heading.strip() == "#" or last in ("id", "no", "date") or _KIND_OF.get(stem) == "aside":
        return "aside"
    return None


def says(heading: Any, *topics: str) -> bool:
    """Return whether a heading speaks of any of these keys of `_TOPICS`."""
    return any(re.search(_TOPICS[topic], plain(heading)) for topic in topics)


def is_plainly_aside(heading: Any) -> bool:
    """Return True for "Specimen" or "Part type", and False for "Specimen broke" or "Claim no"."""
    name = re.sub(f"{_LABELLED}$", "", plain(heading))
    return _KIND_OF.get(name) == "aside" or re.search(_SERIAL, name) is not None or not name


def names_identifier(heading: Any, is_distinct: bool, is_run: bool) -> bool:
    """Return whether a heading stands over names. `is_run` is for numbers with none skipped."""
    name = plain(str(heading).replace("#", " no"))
    # These may as well stand over counts.
    if re.fullmatch(f"(?:(?:{_THINGS}|tested) )?(?:no|nr)", name):
        return is_distinct and is_run
    if says(f"{name}s", "count"):
        return is_distinct or is_run
    return says(name, "identifier", "unit") and not is_measure(heading)


def is_measure(heading: Any) -> bool:
    """Return whether a heading that may name a thing speaks of an amount, as "ID (mm)" does."""
    has_unit = re.search(r"[(\[](?:[cm\xb5]?m|in)[)\]]", str(heading)) is not None
    return (
        has_unit or "cycle" in plain(heading) or says(heading, "status", "time", "stress", "total")
    )


def temperature_scale(heading: Any) -> str | None:
    """Return "fahrenheit", "celsius" or "kelvin" if the heading of a temperature states it."""
    words = plain(re.sub(r"[()\[\]\xba]", " ", str(heading))).split()
    scales = ("fahrenheit", "celsius", "kelvin")
    found = [s for s in scales if {s, s[0], f"deg{s[0]}"} & set(words)]
    # A lone letter is the name of a factor.
    return found[0] if len(found) == 1 and not re.fullmatch("[a-zA-Z]", str(heading)) else None


def suggests_censoring(heading: Any) -> bool:
    """Return whether a "yes" under a heading may well mean that the unit did not fail."""
    return kind_of(str(heading)) in (None, "aside") and says(heading, "survivors")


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


def names_stress(heading: Any) -> bool:
    """Return whether a heading names a stress, and not a time such as "load cycles"."""
    name = plain(heading)
    if says(heading, "time") or re.search(r"\b(?:age|status|state)\b", name):
        return False
    return bool(says(heading, "stress") or re.search("\xb0 ?[CF]|\u2103", str(heading)))


def bounds_named(lower: Any, upper: Any, is_given: bool) -> str | None:
    """Return how surely two headings name an interval's ends, as a key of `_BOUNDS`."""
    words = plain(lower).split(), plain(upper).split()
    first, second = (
        " ".join(w for w in own if w not in other) for own, other in (words, words[::-1])
    )
    if (is_given or kind_of(str(lower)) == "lower") and re.fullmatch(_UPPER, plain(upper)):
        return "plainly"
    for surely, pairs in _BOUNDS.items():
        if any(re.fullmatch(a, first) and re.fullmatch(b, second) for a, b in pairs):
            # "Lower spec" and "Upper spec" bound something else.
            shared = set(words[0]) & set(words[1]) - _TIME_UNITS
            if shared <= {"time", "age", "bound", "limit", "interval", "inspection", "t"}:
                return surely
    return None


def date_role(heading: Any) -> str | None:
    """Return "start" or "end" for a heading that would name such a date."""
    found = [role for role, words in _DATES.items() if words.search(plain(heading))]
    return found[0] if len(found) == 1 else None


def list_role(heading: Any) -> str | None:
    """Return which of two lists of times would stand under a heading."""
    name = plain(heading)
    if re.match(rf"(?:no|nr|num|n|number|qty|{_THINGS})\b", name):
        return None
    return next((role for role, words in _LISTS.items() if words.search(name)), None)


def unit_in(heading: Any) -> str | None:
    """Return the unit in a heading such as "Time (h)", "time_hours" or "Days"."""
    notes = [note[1:-1].strip() for note in _BRACKETS.findall(str(heading))]
    return next(
        (w for w in (*notes, *plain(heading).split()[-1:]) if w.casefold() in _TIME_UNITS), None
    )


def sure_unit_in(heading: Any) -> str | None:
    """Return the unit of "Hours" or "Time (h)", to label results. "Hours (x1000)" has none."""
    units = "seconds|minutes|hours|days|weeks|months|years|cycles|miles|km"
    pattern = rf"({units})|[a-z ]+[(\[]({units}|s|min|h|hrs?)[)\]]"
    match = re.fullmatch(pattern, str(heading).strip().lower())
    return (match[1] or match[2]) if match else None


def unit_of_total(heading: Any) -> str | None:
    """Return the unit of an exposure such as "Drive hours". "Million drive hours" has none."""
    *words, last = plain(heading).split() or [""]
    scaled = r"\d|illion|thousand|hundred|kilo|mega|\b(?:k|m|mm|mn|mio|per)\b"
    is_scaled = re.search(scaled, " ".join(words)) or _BRACKETS.search(str(heading))
    return sure_unit_in(heading) or (None if is_scaled else sure_unit_in(last))


def _kind_from_legend(heading: str) -> str:
    """Read "Status (0 = failed)", whose legend outranks the usual meaning of the name."""
    text = heading.casefold()
    ones = re.search(r"1 ?[=:] ?(fail|event|dead)|0 ?[=:] ?(cens|susp|surv|run)", text)
    zeros = re.search(r"0 ?[=:] ?(fail|event|dead)|1 ?[=:] ?(cens|susp|surv|run)", text)
    if bool(ones) == bool(zeros):
        return "unclear"
    return "event" if ones else "censored"
