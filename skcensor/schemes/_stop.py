"""Stop rules: a tree of failure counts and times, joined by "first" and "last"."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from skcensor.schemes._arguments import write_time


@dataclass(frozen=True)
class AtFailure:
    """Stop at the failure of this number, counted from 1."""

    number: int


@dataclass(frozen=True)
class AtTime:
    """Stop at this time, once the failures at exactly this time are in."""

    time: float


@dataclass(frozen=True)
class Either:
    """Stop when the first of two rules would, or with `last` when the last would."""

    a: Stop
    b: Stop
    last: bool


Stop: TypeAlias = AtFailure | AtTime | Either

# A test also ends when no unit is left, whatever its rule.
NEVER = AtTime(np.inf)


def fold(stop: Stop, at_failure: Callable[[int], Any], at_time: Callable[[float], Any]) -> Any:
    """Return the value at the stop of anything that does not decrease during a test.

    The two functions give its value at a failure and at a time. It may be the clock, the number
    of failures or the cumulative hazard, and it may be an array over replicates.
    """
    if isinstance(stop, AtFailure):
        return at_failure(stop.number)
    if isinstance(stop, AtTime):
        return at_time(stop.time)
    pick = np.maximum if stop.last else np.minimum
    return pick(fold(stop.a, at_failure, at_time), fold(stop.b, at_failure, at_time))


def leaves(stop: Stop) -> Iterator[AtFailure | AtTime]:
    """Yield the simple rules that `stop` is made of."""
    if isinstance(stop, Either):
        yield from leaves(stop.a)
        yield from leaves(stop.b)
    else:
        yield stop


def failures_allowed(stop: Stop, after: float) -> float:
    """Return the number of failures that stops a test whose clock has just passed `after`."""
    return float(fold(stop, float, lambda time: 0.0 if time <= after else np.inf))


def describe(stop: Stop, nested: bool = False) -> str:
    """Return words to follow "the test stops at"."""
    if isinstance(stop, AtFailure):
        return f"failure {stop.number}"
    if isinstance(stop, AtTime):
        return "the failure of the last unit" if stop == NEVER else f"time {write_time(stop.time)}"
    which = "later" if stop.last else "earlier"
    words = f"the {which} of {describe(stop.a, True)} and {describe(stop.b, True)}"
    return f"({words})" if nested else words
