"""Schemes that withdraw units at fixed times."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skcensor.exceptions import DataError
from skcensor.schemes._arguments import read_n_units, read_removals, read_times
from skcensor.schemes._base import Scheme
from skcensor.schemes._design import PartialDesign
from skcensor.schemes._plans import TimePlan
from skcensor.schemes._stop import AtTime


class _AtTimes(Scheme):
    _inspected: ClassVar[bool]

    def __init__(self, times: ArrayLike, removals: ArrayLike, n_units: int | None) -> None:
        self.times = times
        self.removals = removals
        self.n_units = n_units
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        times, removals = read_times(self.times), read_removals(self.removals)
        if len(removals) not in (len(times), len(times) - 1):
            raise DataError(
                f"There are {len(times)} times and {len(removals)} removals. Give one removal for "
                "each time; the last may be left out, since all survivors leave then."
            )
        plan = TimePlan(times, np.append(removals[: len(times) - 1], 0.0), self._inspected)
        return PartialDesign(AtTime(float(times[-1])), read_n_units(self.n_units), plan)


class ProgressiveTypeI(_AtTimes):
    """Withdraw a planned number of survivors, chosen at random, at each of some fixed times.

    Parameters
    ----------
    times : sequence of float
        Increasing times. The test stops at the last.
    removals : sequence of int, or str
        The units that leave at each time, or as many as remain. All survivors leave at the last
        time whatever its entry says, so that entry may be left out.
    n_units : int or None
        The units on test. None leaves it to `Joint`, or to the sample given to `apply`.

    Examples
    --------
    >>> from skcensor.schemes import ProgressiveTypeI
    >>> ProgressiveTypeI([20, 50], removals=[3], n_units=10).transform([12, 31])
       time  event  count
    0  12.0   True      1
    1  20.0  False      3
    2  31.0   True      1
    3  50.0  False      5
    """

    _inspected = False


class ProgressiveInterval(_AtTimes):
    """Count the failures at fixed inspections, and withdraw some survivors at each.

    `transform` and `fit` take the number of failures found at each inspection.

    Parameters
    ----------
    times : sequence of float
        The increasing times of the inspections. The test stops at the last.
    removals : sequence of int, or str
        As for `ProgressiveTypeI`.
    n_units : int or None
        The units on test. None leaves it to `Joint`, or to the sample given to `apply`.

    Examples
    --------
    >>> from skcensor.schemes import ProgressiveInterval
    >>> table = ProgressiveInterval([20, 50], removals=[3], n_units=10).transform([1, 4])
    >>> table[["lower", "time", "event", "count"]]
       lower  time  event  count
    0    0.0  20.0   True      1
    1    NaN  20.0  False      3
    2   20.0  50.0   True      4
    3    NaN  50.0  False      2
    """

    _inspected = True
