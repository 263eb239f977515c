"""Checks of the arguments that many public functions share."""

import functools
import inspect
import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from skcensor._advice import argument, did_you_mean
from skcensor._typing import Seed

MAX_ROWS = 10_000_000
# Far above real use, so that a slip of the keyboard does not exhaust the memory or run for years.
_LARGEST = {
    **dict.fromkeys(["n_resamples", "n_draws", "burn_in", "thin"], 10_000_000),
    "n_replicates": 100_000_000,
    "n_chains": 10_000,
    "n_components": 1000,
}
HOW_TO_SPLIT = (
    "Use PriorSearchCV(...).fit(times, scheme), or give scikit-learn cv=LifeTestKFold() and the "
    "units, as in fit(to_units(scheme.transform(times))). Both classes are in "
    "skcensor.model_selection."
)
_PACKAGE = str(Path(__file__).parent)
# The keywords of lifelines and of reliability, and those of `life_table` that mean the same.
_FOREIGN = {
    **{
        "durations": "time",
        "duration_col": "time",
        "event_observed": "event",
        "event_col": "event",
    },
    **{"weights": "count", "failures": "failure_times", "right_censored": "suspension_times"},
    **{name: name for name in ("time", "event", "count", "entry")},
}
_LISTENERS: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())
_P = ParamSpec("_P")
_R = TypeVar("_R")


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
    """Return a whole number that is at least `minimum`, and within the limit for its name."""
    if not _is_integer(value) or value < minimum:
        raise ValueError(
            argument(name) + f" must be a whole number, at least {minimum}; got {value!r}."
        )
    if value > _LARGEST.get(name, value):
        raise ValueError(
            argument(name) + f" may be at most {_LARGEST[name]:,}, which is far more than any "
            "result needs. Give a smaller number."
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
    hint = did_you_mean(str(value), choices)
    raise ValueError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(choices)}.")


def warn(message: str, category: type[Warning]) -> None:
    """Warn from the first line of the call stack that is the user's."""
    for heard in _LISTENERS.get():
        if message not in heard:
            heard.append(message)
    frame, depth = inspect.currentframe(), 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        # Decorators such as np.errstate stand between the package's own frames.
        or frame.f_globals.get("__name__", "").partition(".")[0] in ("numpy", "functools")
    ):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(category(message), stacklevel=depth)


@contextmanager
def noting_warnings(alone: bool = False) -> Iterator[list[str]]:
    """Collect what `warn` says, once each and whatever the filters are. It is still said.

    With `alone`, the collectors further out get none of it.
    """
    heard: list[str] = []
    token = _LISTENERS.set((heard,) if alone else (*_LISTENERS.get(), heard))
    try:
        yield heard
    finally:
        _LISTENERS.reset(token)


def in_cross_validation() -> bool:
    """Whether scikit-learn is fitting or scoring one fold, which it tells no estimator."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_name != "_fit_and_score":
        frame = frame.f_back
    return frame is not None


def model_downstream() -> Any:
    """Return the model of the pipeline that is calling a step, which it tells none of them."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__") == "sklearn.pipeline":
            model = last_step(frame.f_locals.get("self"))
            # A search stands for its model, and a pipeline within another may end in none.
            if hasattr(model := getattr(model, "estimator", model), "_record_options"):
                return model
        frame = frame.f_back
    return None


def last_step(model: Any) -> Any:
    """Return the model at the end of a pipeline, or the best of a search; or else `model`."""
    inner = (
        model.steps[-1][1] if hasattr(model, "steps") else getattr(model, "best_estimator_", None)
    )
    return model if inner is None else last_step(inner)


def translates_keywords(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a function that takes data say what other packages' keywords are called here."""
    own = set(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: _P.args, **keywords: _P.kwargs) -> _R:
        if foreign := [name for name in keywords if name in _FOREIGN and name not in own]:
            ours = dict.fromkeys(["time", *(_FOREIGN[name] for name in foreign)])
            if "failure_times" in ours or "suspension_times" in ours:
                ours = dict.fromkeys(["failure_times", "suspension_times"])
            call = f"life_table({', '.join(f'{name}=...' for name in ours)})"
            call = call if "time" in own else f"{function.__name__}({call})"
            raise TypeError(f"{function.__name__} has no keyword {foreign[0]}. Write {call}.")
        return function(*args, **keywords)

    return checked


def is_number(value: Any) -> bool:
    """Whether `value` is a real number. True and False are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)
