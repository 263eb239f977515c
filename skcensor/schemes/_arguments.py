"""Reading the arguments of schemes, and writing them back as text."""

import re
from collections.abc import Hashable, Mapping, Sequence
from operator import length_hint
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import MAX_ROWS, is_number, warn
from skcensor.exceptions import DataError, SkcensorWarning

# Counts travel as floats, which hold every whole number up to here.
MAX_UNITS = 2**53
_RUN = re.compile(r"([0-9]{1,30})(?:\*([0-9]{1,30}))?")


def read_count(value: Any, name: str) -> int:
    """Return a whole number from 1 up."""
    if not (is_number(value) and 1 <= value <= MAX_UNITS and value == int(value)):
        raise DataError(name + f" must be a whole number from 1 to 2**53; got {value!r}.")
    return int(value)


def read_n_units(value: Any) -> int | None:
    """Return the number of units, or None where it is left open."""
    return None if value is None else read_count(value, argument("n_units"))


def read_time(value: Any, name: str, *, allow_zero: bool = False) -> float:
    """Return a time on the test's clock. Infinity is a time that never comes."""
    if not (is_number(value) and (value > 0 or (allow_zero and value == 0))):
        wanted = "a number from 0 up" if allow_zero else "a positive number"
        raise DataError(
            argument(name) + f" must be {wanted}, in the unit of the lifetimes; got {value!r}."
        )
    return float(value)


def read_probability(value: Any) -> float:
    """Return a probability."""
    if not (is_number(value) and 0 <= value <= 1):
        raise DataError(f"probability must be a number from 0 to 1; got {value!r}.")
    return float(value)


def read_times(values: Any) -> Array:
    """Return the fixed times of a plan."""
    times = _read_numbers(values, "times")
    if not (len(times) and times[0] > 0 and np.isfinite(times).all() and all(np.diff(times) > 0)):
        raise DataError(
            advise(
                "text",
                "The times of " + argument("withdraw_at") + " or " + argument("inspect_at"),
                python="times",
            )
            + f" must be one or more positive, finite, increasing numbers; got {times}."
        )
    return times


def read_counts(values: Any, name: str) -> Array:
    """Return a sequence of whole numbers from 0 up, as floats."""
    counts = _read_numbers(values, name)
    valid = (counts >= 0) & (counts <= MAX_UNITS) & (counts == np.floor(counts))
    if not valid.all():
        at = int(np.argmin(valid))
        raise DataError(
            name
            + f" must be whole numbers from 0 to 2**53; got {counts[at]:.15g} at position {at}."
        )
    return counts


def read_removals(removals: Any) -> Array:
    """Return removals that were given as a sequence or as text."""
    values = _expand(removals) if isinstance(removals, str) else removals
    return read_counts(values, argument("removals"))


def read_sizes(sizes: Any) -> dict[Hashable, int]:
    """Return the units in each group of a joint test."""
    if not isinstance(sizes, Mapping | pd.Series) or len(sizes) < 2:
        raise DataError(
            argument("sizes") + " must map two or more groups to their numbers of units, such as "
            f"{{'A': 20, 'B': 25}}; got {sizes!r}."
        )
    read = {
        plain(label): read_count(size, f"The size of group {label!r}")
        for label, size in sizes.items()
    }
    if len(read) < len(sizes) or any(pd.isna(label) is True for label in read):
        raise DataError(f"Each group in sizes needs a label of its own; got {sizes!r}.")
    return read


def read_groups(groups: Any) -> list[Hashable]:
    """Return the labels of two or more groups."""
    is_listed = pd.api.types.is_list_like(groups, allow_sets=False) and hasattr(groups, "__len__")
    labels = list(map(plain, groups)) if is_listed and not isinstance(groups, Mapping) else []
    named = {x for x in labels if pd.api.types.is_hashable(x) and pd.isna(x) is not True}
    if len(named) < max(len(labels), 2):
        raise DataError(
            "groups must list two or more different labels, such as ['A', 'B']. The removals "
            f"give the size of each; got {groups!r:.80}."
        )
    return labels


def write_removals(removals: Array) -> str:
    """Return removals in the short form that `read_removals` reads."""
    starts = np.flatnonzero(np.diff(removals, prepend=-1))
    runs = zip(removals[starts], np.diff(starts, append=len(removals)), strict=True)
    return ", ".join(
        f"{value:.0f}" + (f"*{length}" if length > 1 else "") for value, length in runs
    )


def write_argument(value: Any) -> str:
    """Return Python source for `value` that needs no import of NumPy or pandas."""
    if isinstance(value, Mapping):
        items = (f"{write_argument(key)}: {write_argument(item)}" for key, item in value.items())
        return f"{{{', '.join(items)}}}"
    if isinstance(value, list | np.ndarray | pd.Index | pd.Series):
        return f"[{', '.join(map(write_argument, value))}]"
    value = plain(value)
    if isinstance(value, tuple):
        return f"({', '.join(map(write_argument, value))}{',' * (len(value) == 1)})"
    return "float('inf')" if isinstance(value, float) and value == np.inf else repr(value)


def write_time(time: float) -> str:
    """Return a time for a message, with every digit that tells it from its neighbours."""
    return repr(float(time)).removesuffix(".0")


def swap_runs(text: str, of: str = "[0-9]+") -> str:
    """Return removals with each run turned round, for one who wrote repeats*value."""
    return re.sub(rf"\b([1-9][0-9]*)\s*\*\s*({of})\b", r"\2*\1", text)


def _expand(text: str) -> Array:
    body = text.strip()
    if body[:1] + body[-1:] in ("()", "[]"):
        body = body[1:-1].strip()
    values, lengths = [], []
    for part in body.split(",") if body else ():
        run = _RUN.fullmatch("*".join(side.strip() for side in part.split("*")))
        if run is None:
            raise DataError(
                f"Cannot read {part.strip()!r} in "
                + argument("removals")
                + ". Write whole numbers from 0 up with "
                "commas between them, and value*repeats for a run: '5, 0*3' is 5, 0, 0, 0."
            )
        values.append(float(run[1]))
        lengths.append(int(run[2] or 1))
    if sum(lengths) > MAX_ROWS:
        raise DataError(
            argument("removals")
            + f" would have {sum(lengths):,} entries, and the limit is {MAX_ROWS:,} rows."
        )
    if empty := [value for value, n in zip(values, lengths, strict=True) if value and not n]:
        warn(
            f"In the removals, {empty[0]:.0f}*0 stands for nothing, since a run is value*repeats. "
            f"For {empty[0]:.0f} zeros write 0*{empty[0]:.0f}, as in "
            + advise("removals", swap_runs(text, of="0"))
            + ".",
            SkcensorWarning,
        )
    return np.repeat(values, np.array(lengths, dtype=int))


def _read_numbers(values: Any, name: str) -> Array:
    if isinstance(values, Sequence | np.ndarray) and length_hint(values) > MAX_ROWS:
        raise DataError(name + f" has {len(values):,} entries, and the limit is {MAX_ROWS:,} rows.")
    try:
        array = np.asarray(values)
        if array.ndim == 1 and array.dtype.kind in "iufO" and not np.ma.is_masked(values):
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise DataError(name + f" must be a flat sequence of numbers; got {values!r:.80}.")


def plain(value: Any) -> Any:
    """Return a NumPy scalar as Python's own."""
    return value.item() if isinstance(value, np.generic) else value
