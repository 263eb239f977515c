"""Failure times that were rounded, as the intervals that they stand for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import is_number
from skcensor.exceptions import DataError
from skcensor.table._numbers import difference
from skcensor.table._source import doubt, either

# How many steps below the recorded time its interval starts.
_BELOW = {"up": 1.0, "nearest": 0.5, "down": 0.0}


@dataclass(frozen=True)
class Rounding:
    """The keywords `rounded` and `step`. None says nothing, and False says that times are exact."""

    rounded: Any = None
    step: Any = None

    def __post_init__(self) -> None:
        if not (self.rounded is None or self.rounded is False or str(self.rounded) in _BELOW):
            choices = f" must be 'up', 'nearest', 'down' or False; got {self.rounded!r:.60}."
            raise ValueError(argument("rounded") + choices)
        if self.step is not None and not self.rounded:
            raise ValueError(argument("step") + " needs " + either("rounded", *_BELOW) + ".")
        if self.step is not None and not (is_number(self.step) and 0 < self.step < np.inf):
            raise ValueError(argument("step") + f" must be a positive number; got {self.step!r}.")

    @property
    def allows_zero(self) -> bool:
        """Return whether a failure can be recorded as 0."""
        return self.rounded in ("nearest", "down")

    def notes(self) -> list[str]:
        """Return what the account of a file says of it."""
        how = f"{'to the nearest' if self.rounded == 'nearest' else f'{self.rounded} to a'} step"
        note = f"Failure times were rounded {how} of {self.step or 1:g}, and are read as intervals."
        return [note] if self.rounded else []

    def widen(self, arrays: dict[str, Array], failed: Array) -> None:
        """Turn the exact failures in `arrays` into intervals. Survivors keep their times."""
        if not self.rounded:
            return
        time, step, below = arrays["time"], float(self.step or 1), _BELOW[self.rounded]
        given = arrays.get("lower", np.full(len(time), np.nan))
        is_exact = failed & ~(given < time)
        if (gaps := np.diff(np.unique(time[is_exact]))).min(initial=step) < 0.9 * step:
            problem = f"Some failure times are only {gaps.min():.3g} apart, and not {step:g}. "
            doubt(problem + "Give what they were rounded to as " + advise("step") + ".")
        lower = np.maximum(difference(time, below * step), arrays.get("entry", 0))
        if time.min(initial=0) < 0 or (is_exact & (time == 0) & (below == 1)).any():
            raise DataError(argument("rounded") + " is for ages, which must be positive.")
        arrays["lower"] = np.where(is_exact, lower, given)
        arrays["time"] = np.where(is_exact, difference(time, (below - 1) * step), time)
