"""Schemes that run another scheme on sets of units, or on several groups."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from skcensor._advice import argument
from skcensor.exceptions import DataError
from skcensor.schemes._arguments import read_count, read_sizes
from skcensor.schemes._base import Scheme
from skcensor.schemes._design import PartialDesign, agreed, inner_design
from skcensor.schemes._plans import TimePlan


class FirstFailure(Scheme):
    """Test units in sets, each of which leaves at its first failure.

    Parameters
    ----------
    scheme : Scheme
        The test of the sets. Its `n_units` and `removals` count sets.
    set_size : int
        The units in a set. The life table counts units.

    Examples
    --------
    >>> from skcensor.schemes import FirstFailure, ProgressiveTypeII
    >>> FirstFailure(ProgressiveTypeII([1, 0]), set_size=4).transform([12, 31])
       time  event  count
    0  12.0   True      1
    1  12.0  False      7
    2  31.0   True      1
    3  31.0  False      3
    """

    def __init__(self, scheme: Scheme, set_size: int) -> None:
        self.scheme = scheme
        self.set_size = set_size
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        inner, size = inner_design(self.scheme), read_count(self.set_size, argument("set_size"))
        if size > 1 and isinstance(inner.plan, TimePlan) and inner.plan.inspected:
            raise DataError(
                "FirstFailure needs the time of each failure, and ProgressiveInterval gives only "
                "counts: a life table cannot say when the rest of a set left. Leave FirstFailure "
                "out to fit the lifetime of a whole set."
            )
        return replace(
            inner,
            n_units=inner.n_units and inner.n_units * size,
            n_schemes=inner.n_schemes + 1,
            set_size=inner.set_size * size,
            sizes=inner.sizes and {label: n * size for label, n in inner.sizes.items()},
        )


class Joint(Scheme):
    """Test two or more groups as one pool.

    Failures are counted, and withdrawals drawn, across the groups. The record is a frame of
    `time` and `group`, with a column ``removed_<group>`` for each group if units leave at failures
    before the stop. Withdrawals at fixed times before the stop need a life table.

    Parameters
    ----------
    scheme : Scheme
        The test of the pool. It may leave `n_units` open.
    sizes : dict
        The units of each group, by its label.

    See Also
    --------
    Separate : Run each group under a scheme of its own.

    Examples
    --------
    >>> from skcensor.schemes import Joint, TypeII
    >>> scheme = Joint(TypeII(2), sizes={"A": 4, "B": 6})
    >>> scheme.transform({"time": [12, 31], "group": ["B", "A"]})
       time  event  count group
    0  12.0   True      1     B
    1  31.0   True      1     A
    2  31.0  False      3     A
    3  31.0  False      5     B
    """

    def __init__(self, scheme: Scheme, sizes: Mapping[Any, int]) -> None:
        self.scheme = scheme
        self.sizes = sizes
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        inner, sizes = inner_design(self.scheme), read_sizes(self.sizes)
        return replace(
            inner,
            n_units=agreed(inner.n_units, sum(sizes.values()), "the number of units"),
            n_schemes=inner.n_schemes + 1,
            sizes=agreed(inner.sizes, sizes, "the sizes of the groups"),
        )
