"""Schemes that withdraw units at failures."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from skcensor._advice import argument
from skcensor._validation import MAX_ROWS
from skcensor.exceptions import DataError
from skcensor.schemes._arguments import (
    read_count,
    read_groups,
    read_n_units,
    read_probability,
    read_removals,
    read_time,
)
from skcensor.schemes._base import Scheme
from skcensor.schemes._design import PartialDesign
from skcensor.schemes._plans import BinomialPlan, FailurePlan
from skcensor.schemes._stop import AtFailure, AtTime


class ProgressiveTypeII(Scheme):
    """Withdraw a planned number of survivors, chosen at random, at each failure.

    Parameters
    ----------
    removals : sequence of int, or str
        The units that leave at each failure. In text, ``"5, 0*3"`` is 5, 0, 0, 0. The test stops
        at failure ``len(removals)``, and starts with that many units plus ``sum(removals)``.

    Examples
    --------
    >>> from skcensor.schemes import ProgressiveTypeII
    >>> ProgressiveTypeII([2, 0, 5]).transform([12, 31, 44])
       time  event  count
    0  12.0   True      1
    1  12.0  False      2
    2  31.0   True      1
    3  44.0   True      1
    4  44.0  False      5
    """

    def __init__(self, removals: ArrayLike) -> None:
        self.removals = removals
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        return _progressive(self.removals)


class AdaptiveProgressiveTypeII(Scheme):
    """A progressive Type-II test that stops withdrawing units once it runs late.

    After `threshold` nobody leaves until the last planned failure, when all survivors do.


    Parameters
    ----------
    removals : sequence of int, or str
        The planned removals, as for `ProgressiveTypeII`.
    threshold : float
        Failures up to and at this time get their planned removals. 0 gives a Type-II test, and
        infinity a progressive Type-II test.

    Examples
    --------
    >>> from skcensor.schemes import AdaptiveProgressiveTypeII
    >>> AdaptiveProgressiveTypeII("2*3", threshold=20).transform([12, 31, 44])
       time  event  count
    0  12.0   True      1
    1  12.0  False      2
    2  31.0   True      1
    3  44.0   True      1
    4  44.0  False      4
    """

    def __init__(self, removals: ArrayLike, threshold: float) -> None:
        self.removals = removals
        self.threshold = threshold
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        return _progressive(self.removals, read_time(self.threshold, "threshold", allow_zero=True))


class ProgressiveHybrid(Scheme):
    """A progressive Type-II test with a time limit: ``ProgressiveTypeII(R) | TypeI(T)``.

    Parameters
    ----------
    removals : sequence of int, or str
        The planned removals, as for `ProgressiveTypeII`.
    stop_time : float
        When all survivors leave, if the last planned failure has not come.

    Examples
    --------
    >>> from skcensor.schemes import ProgressiveHybrid
    >>> ProgressiveHybrid([2, 0, 5], stop_time=40).transform([12, 31])
       time  event  count
    0  12.0   True      1
    1  12.0  False      2
    2  31.0   True      1
    3  40.0  False      6
    """

    def __init__(self, removals: ArrayLike, stop_time: float) -> None:
        self.removals = removals
        self.stop_time = stop_time
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        limit = PartialDesign(AtTime(read_time(self.stop_time, "stop_time")))
        return _progressive(self.removals).joined(limit, last=False)


class BinomialRemovals(Scheme):
    """A progressive Type-II test whose removals are random.

    At each failure but the last, the number that leave is binomial, out of the units that the
    test can still spare: ``n_units - n_failures`` less the removals so far. The failure times
    do not tell those numbers, so the record must.

    Parameters
    ----------
    n_failures : int
        The failure at which all survivors leave.
    probability : float
        The chance that a spare unit leaves at a failure.
    n_units : int or None
        The units on test. None leaves it to `Joint`, or to the sample given to `apply`.
    threshold : float, optional
        Makes the test adaptive: after this time nobody leaves until the last failure.

    Examples
    --------
    >>> from skcensor.schemes import BinomialRemovals
    >>> scheme = BinomialRemovals(2, probability=0.3, n_units=10)
    >>> scheme.transform({"time": [12, 31], "removed": [3, 5]})
       time  event  count
    0  12.0   True      1
    1  12.0  False      3
    2  31.0   True      1
    3  31.0  False      5
    """

    def __init__(
        self,
        n_failures: int,
        probability: float,
        n_units: int | None,
        *,
        threshold: float | None = None,
    ) -> None:
        self.n_failures = n_failures
        self.probability = probability
        self.n_units = n_units
        self.threshold = threshold
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        n_failures = read_count(self.n_failures, argument("n_failures"))
        if n_failures > MAX_ROWS:
            raise DataError(
                argument("n_failures") + f" is {n_failures:,}, and the limit is {MAX_ROWS:,} rows."
            )
        threshold = np.inf if self.threshold is None else self.threshold
        plan = BinomialPlan(
            n_failures,
            read_probability(self.probability),
            read_time(threshold, "threshold", allow_zero=True),
        )
        return PartialDesign(AtFailure(n_failures), read_n_units(self.n_units), plan)


class BalancedJoint(Scheme):
    """A joint progressive Type-II test in which the groups always have as many units at risk.

    At failure i, ``removals[i]`` units leave the group of the unit that failed, and one more than
    that leave each other group. So the record needs only each failure's `time` and `group`.

    Parameters
    ----------
    removals : sequence of int, or str
        As for `ProgressiveTypeII`. Each group starts with ``len(removals) + sum(removals)`` units.
    groups : list
        The labels of two or more groups.

    See Also
    --------
    Joint : Draw the withdrawals from the pooled survivors.

    Examples
    --------
    >>> from skcensor.schemes import BalancedJoint
    >>> BalancedJoint([2, 1], groups=["A", "B"]).transform({"time": [12, 31], "group": ["B", "A"]})
       time  event  count group
    0  12.0   True      1     B
    1  12.0  False      3     A
    2  12.0  False      2     B
    3  31.0   True      1     A
    4  31.0  False      1     A
    5  31.0  False      2     B
    """

    def __init__(self, removals: ArrayLike, groups: Sequence[Hashable]) -> None:
        self.removals = removals
        self.groups = groups
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        # Match the units at random into sets, with one unit of every group in each. A progressive
        # first-failure test of those sets withdraws just what this scheme does.
        one, labels = _progressive(self.removals), read_groups(self.groups)
        sizes = dict.fromkeys(labels, one.design().n_units)
        return replace(
            one, n_units=sum(sizes.values()), set_size=len(sizes), sizes=sizes, balanced=True
        )


def _progressive(removals: ArrayLike, threshold: float = np.inf) -> PartialDesign:
    counts = read_removals(removals)
    if not len(counts):
        raise DataError(
            argument("removals")
            + " is empty. It needs one entry for each failure, even if that is 0."
        )
    n_units = len(counts) + int(counts.sum())
    return PartialDesign(AtFailure(len(counts)), n_units, FailurePlan(counts[:-1], threshold))
