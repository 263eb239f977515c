"""Stresses that change with time, for the units on test or for a mission.

`RegressionModel` takes them in `profiles`, and every prediction of a model with stresses in `at`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from skcensor._validation import is_number
from skcensor.exceptions import DataError

__all__ = ["Ramp", "Steps"]

# From this time on, the stress starts at this value and changes at this rate.
_Piece = tuple[float, float, float]


@dataclass(frozen=True)
class Ramp:
    """A stress that changes at a steady rate: ``start + rate * t``.

    Parameters
    ----------
    rate : float
        The change in each unit of time.
    start : float, default 0
    end : float, optional
        The stress stays here once it gets here. A falling ramp needs it.

    Examples
    --------
    >>> from skcensor.stress import Ramp
    >>> Ramp(0.5, start=20, end=120)([0, 100, 500]).tolist()
    [20.0, 70.0, 120.0]
    """

    rate: float
    start: float = 0.0
    end: float | None = None

    def __post_init__(self) -> None:
        for name in ("rate", "start", "end")[: 2 + (self.end is not None)]:
            if not (is_number(value := getattr(self, name)) and math.isfinite(value)):
                raise DataError(f"A ramp's {name} must be a finite number; got {value!r:.60}.")
            object.__setattr__(self, name, float(value))
        if self.rate == 0:
            raise DataError("A ramp's rate cannot be 0. For a constant stress, give the number.")
        if not self.rate * (1 if self.end is None else self.end - self.start) > 0:
            raise DataError(
                f"A ramp that starts at {self.start:g} and {'rises' if self.rate > 0 else 'falls'} "
                f"needs an end {'above' if self.rate > 0 else 'below'} that; got {self.end}."
            )

    def __call__(self, t: Any) -> Any:
        """Return the stress at times `t`."""
        return _stress_at(self._pieces, t)

    def __repr__(self) -> str:
        given = {"start": self.start or None, "end": self.end}
        named = (f", {name}={x:.12g}" for name, x in given.items() if x is not None)
        return f"Ramp({self.rate:.12g}{''.join(named)})"

    @property
    def _pieces(self) -> list[_Piece]:
        held = [] if self.end is None else [((self.end - self.start) / self.rate, self.end, 0.0)]
        return [(0.0, self.start, self.rate), *held]


@dataclass(frozen=True)
class Steps:
    """A stress that is constant between changes.

    Parameters
    ----------
    change_times : list of float
        In rising order. A change time belongs to the step that it ends.
    stresses : list of float
        The stress in each step, so one more than there are changes.

    Examples
    --------
    >>> from skcensor.stress import Steps
    >>> Steps([250, 350], [2, 3, 4])([100, 250, 400]).tolist()
    [2.0, 2.0, 4.0]
    """

    change_times: Sequence[float]
    stresses: Sequence[float]

    def __post_init__(self) -> None:
        for name in ("change_times", "stresses"):
            items = np.array(given := getattr(self, name), object).ravel().tolist()
            if not all(is_number(x) and math.isfinite(x) for x in items):
                raise DataError(f"The {name} of Steps must be finite numbers; got {given!r:.80}.")
            object.__setattr__(self, name, tuple(map(float, items)))
        if not all(a < b for a, b in pairwise([0, *self.change_times])):
            raise DataError(
                "The change_times of Steps must be above 0 and in rising order, counted from the "
                f"start of the test; got {list(self.change_times)!r:.80}."
            )
        if len(self.stresses) != len(self.change_times) + 1:
            raise DataError(
                f"Steps needs {len(self.change_times) + 1} stresses, one for the start and one for "
                f"each change time; got {len(self.stresses)}. The change times come first."
            )

    def __call__(self, t: Any) -> Any:
        """Return the stress at times `t`."""
        return _stress_at(self._pieces, t)

    def __repr__(self) -> str:
        lists = (", ".join(f"{x:.12g}" for x in own) for own in (self.change_times, self.stresses))
        return "Steps([{}], [{}])".format(*lists)

    @property
    def _pieces(self) -> list[_Piece]:
        return [(t, x, 0.0) for t, x in zip((0.0, *self.change_times), self.stresses, strict=True)]


def _stress_at(pieces: list[_Piece], t: Any) -> Any:
    since, first, rate = np.array(pieces).T
    k = np.searchsorted(since[1:], t)
    with np.errstate(invalid="ignore"):
        return (first[k] + np.where(rate[k] == 0, 0.0, rate[k] * (np.asarray(t) - since[k])))[()]
