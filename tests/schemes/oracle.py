"""A life test run one unit at a time, as a technician would.

It reads only the public parameters of a scheme, and shares no code with the package.
"""

import math
from collections import Counter

import pandas as pd

from skcensor import schemes as s


def run_test(scheme, lifetimes, rng, groups=None):
    """Return the life table. Withdrawn units keep their group only in a joint test."""
    exits = Counter(run_exits(scheme, lifetimes, rng, groups))
    table = pd.DataFrame(
        [
            (time, event, count, lower, group)
            for (time, event, lower, group), count in exits.items()
        ],
        columns=["time", "event", "count", "lower", "group"],
    ).astype({"time": float, "lower": float})
    table["group"] = pd.Series([key[3] for key in exits], dtype=object)
    table = table.sort_values(["time", "event", "group"], ascending=[True, False, True])
    idle = [name for name in ("lower", "group") if table[name].isna().all()]
    return table.drop(columns=idle).reset_index(drop=True)


def run_exits(scheme, lifetimes, rng, groups=None):
    """Return (time, event, lower, group) for each unit."""
    parts = list(_parts(scheme))
    if any(isinstance(part, s.BalancedJoint) for part in parts):
        return _run_balanced(scheme, lifetimes, rng, groups)
    joint = any(isinstance(part, s.Joint) for part in parts)
    set_size = math.prod(part.set_size for part in parts if isinstance(part, s.FirstFailure))
    plan = next((p for p in parts if hasattr(p, "removals") or hasattr(p, "probability")), None)
    removals = _expand(getattr(plan, "removals", []))
    inspections = [float(time) for time in getattr(plan, "times", [])]
    alarms = sorted({*inspections, *(p.stop_time for p in parts if hasattr(p, "stop_time"))})

    groups = [None] * len(lifetimes) if groups is None else list(groups)
    units = [(float(lifetimes[i]), groups[i]) for i in rng.permutation(len(lifetimes))]
    if joint:
        units.sort(key=lambda unit: str(unit[1]))
    running = [
        sorted(units[i : i + set_size], key=lambda unit: unit[0])
        for i in range(0, len(units), set_size)
    ]
    running = [running[i] for i in rng.permutation(len(running))]
    running.sort(key=lambda members: members[0][0])
    spare = len(running) - getattr(plan, "n_failures", 0)
    exits, n_failed, rung, now = [], 0, -math.inf, None

    def leave(members):
        exits.extend((now, False, None, group if joint else None) for _, group in members)

    def withdraw(count):
        for _ in range(min(count, len(running))):
            leave(running.pop(rng.integers(len(running))))

    while running and not _has_stopped(scheme, n_failed, rung):
        if alarms and alarms[0] < running[0][0][0]:
            now = rung = alarms.pop(0)
            if now in inspections[:-1]:
                withdraw(removals[inspections.index(now)])
            continue
        (now, group), *others = running.pop(0)
        n_failed += 1
        if isinstance(plan, s.ProgressiveInterval):
            exits.append((alarms[0], True, max(rung, 0.0), group))
        else:
            exits.append((now, True, None, group))
        leave(others)
        if isinstance(plan, s.BinomialRemovals):
            is_due = n_failed < plan.n_failures and (
                plan.threshold is None or now <= plan.threshold
            )
            count = rng.binomial(spare, plan.probability) if is_due else 0
            spare -= count
            withdraw(count)
        elif not inspections and n_failed < len(removals):
            withdraw(removals[n_failed - 1] if now <= getattr(plan, "threshold", math.inf) else 0)
    for members in running:
        leave(members)
    return exits


def _run_balanced(scheme, lifetimes, rng, groups):
    """At each failure R leave its own group, and R + 1 leave every other."""
    parts = list(_parts(scheme))
    removals = _expand(next(part.removals for part in parts if hasattr(part, "removals")))[:-1]
    alarms = sorted(part.stop_time for part in parts if hasattr(part, "stop_time"))
    running = [(float(lifetimes[i]), groups[i]) for i in rng.permutation(len(lifetimes))]
    running.sort(key=lambda unit: unit[0])
    exits, n_failed, rung, now = [], 0, -math.inf, None
    while running and not _has_stopped(scheme, n_failed, rung):
        if alarms and alarms[0] < running[0][0]:
            now = rung = alarms.pop(0)
            continue
        now, own = running.pop(0)
        exits.append((now, True, None, own))
        planned = removals[n_failed] if n_failed < len(removals) else 0
        n_failed += 1
        for group in dict.fromkeys(groups):
            for _ in range(planned + (group != own)):
                places = [i for i, unit in enumerate(running) if unit[1] == group]
                running.pop(places[rng.integers(len(places))])
                exits.append((now, False, None, group))
    return exits + [(now, False, None, group) for _, group in running]


def _has_stopped(scheme, n_failed, rung):
    if isinstance(scheme, s.FirstOf | s.LastOf):
        answers = [_has_stopped(part, n_failed, rung) for part in (scheme.a, scheme.b)]
        return any(answers) if isinstance(scheme, s.FirstOf) else all(answers)
    if isinstance(scheme, s.FirstFailure | s.Joint):
        return _has_stopped(scheme.scheme, n_failed, rung)
    if hasattr(scheme, "times"):
        return rung >= scheme.times[-1]
    if rung >= getattr(scheme, "stop_time", math.inf):
        return True
    if hasattr(scheme, "removals"):
        return n_failed >= len(_expand(scheme.removals))
    return n_failed >= getattr(scheme, "n_failures", math.inf)


def _parts(scheme):
    yield scheme
    for name in ("a", "b", "scheme"):
        if hasattr(scheme, name):
            yield from _parts(getattr(scheme, name))


def _expand(removals):
    if not isinstance(removals, str):
        return [int(count) for count in removals]
    runs = [run.partition("*") for run in removals.split(",")]
    return [int(value) for value, _, repeats in runs for _ in range(int(repeats or 1))]
