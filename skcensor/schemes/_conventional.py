"""Schemes in which nobody leaves before the stop."""

from skcensor._advice import argument
from skcensor.schemes._arguments import read_count, read_n_units, read_time
from skcensor.schemes._base import Scheme
from skcensor.schemes._design import PartialDesign
from skcensor.schemes._stop import NEVER, AtFailure, AtTime


class Complete(Scheme):
    """Run until every unit has failed.

    Parameters
    ----------
    n_units : int, optional
        The units on test. Only simulation needs it.

    Examples
    --------
    >>> from skcensor.schemes import Complete
    >>> Complete().transform([31, 12, 31])
       time  event  count
    0  12.0   True      1
    1  31.0   True      2
    """

    def __init__(self, n_units: int | None = None) -> None:
        self.n_units = n_units
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        return PartialDesign(NEVER, read_n_units(self.n_units))


class TypeI(Scheme):
    """Stop at a fixed time.

    Parameters
    ----------
    stop_time : float
        When all survivors leave. A failure at exactly this time is seen.
    n_units : int, optional
        The units on test. It may be left out where another scheme, a life table or the sample
        given to `apply` says it.

    Examples
    --------
    >>> from skcensor.schemes import TypeI
    >>> TypeI(50, n_units=10).transform([12, 31])
       time  event  count
    0  12.0   True      1
    1  31.0   True      1
    2  50.0  False      8
    """

    def __init__(self, stop_time: float, n_units: int | None = None) -> None:
        self.stop_time = stop_time
        self.n_units = n_units
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        return PartialDesign(
            AtTime(read_time(self.stop_time, "stop_time")), read_n_units(self.n_units)
        )


class TypeII(Scheme):
    """Stop at a fixed number of failures.

    Parameters
    ----------
    n_failures : int
        The failure at which all survivors leave.
    n_units : int, optional
        The units on test. It may be left out where another scheme, a life table or the sample
        given to `apply` says it.

    Examples
    --------
    >>> from skcensor.schemes import TypeII
    >>> TypeII(2).apply([44, 12, 75, 31, 58])
       time  event  count
    0  12.0   True      1
    1  31.0   True      1
    2  31.0  False      3
    """

    def __init__(self, n_failures: int, n_units: int | None = None) -> None:
        self.n_failures = n_failures
        self.n_units = n_units
        self._partial_design()

    def _partial_design(self) -> PartialDesign:
        stop = AtFailure(read_count(self.n_failures, argument("n_failures")))
        return PartialDesign(stop, read_n_units(self.n_units))
