"""Checks of the arguments that many public functions share."""

import difflib
import inspect
import numbers
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from skcensor._advice import argument
from skcensor._typing import Seed

MAX_ROWS = 10_000_000
_PACKAGE = str(Path(__file__).parent)


def check_generator(random_state: Seed) -> np.random.Generator:
    """Return a generator, without touching NumPy's global state."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**32, size=4, dtype=np.uint32))
    if random_state is None or (_is_integer(random_state) and random_state >= 0):
        return np.random.default_rng(random_state)
    raise ValueError(
        "random_state must be a whole number from 0 up, a Generator, a RandomState or None; "
        f"got {random_state!r}."
    )


def check_count(value: Any, name: str, minimum: int = 1) -> int:
    """Return a whole number that is at least `minimum`."""
    if not _is_integer(value) or value < minimum:
        raise ValueError(
            argument(name) + f" must be a whole number, at least {minimum}; got {value!r}."
        )
    return int(value)


def check_level(level: Any) -> float:
    """Return a confidence level."""
    if not isinstance(level, numbers.Real) or not 0 < float(level) < 1:
        raise ValueError(
            argument("level") + f" must lie between 0 and 1, such as 0.95; got {level!r}."
        )
    return float(level)


def check_choice(value: Any, name: str, choices: Iterable[str]) -> str:
    """Return `value` if it is one of `choices`, and otherwise list them."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    close = difflib.get_close_matches(str(value).lower(), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(choices)}.")


def warn(message: str, category: type[Warning]) -> None:
    """Warn from the first line of the call stack that is the user's."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(category(message), stacklevel=depth)


def is_number(value: Any) -> bool:
    """Whether `value` is a real number. True and False are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)
