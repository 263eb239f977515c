"""A family with a threshold, before which nothing fails."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skcensor._advice import advise
from skcensor._numerics import Addend
from skcensor._typing import Array
from skcensor.families._parameter import Parameter
from skcensor.families._wrapper import Wrapper


class Shifted(Wrapper):
    """A family in which nothing fails before a threshold: F(t) = F0(t - threshold).

    It adds the parameter `threshold`, which lies from 0 up to the first failure.
    ``Shifted("weibull")`` is the three-parameter Weibull, and its name is "shifted-weibull".

    Parameters
    ----------
    family : str or Family
        The distribution of the time from the threshold to failure.

    See Also
    --------
    LimitedFailure : A family in which some units never fail.

    Examples
    --------
    >>> from skcensor.families import Shifted
    >>> Shifted("weibull").logsf([90, 110, 120], 2, 10, 100)
    array([ 0., -1., -4.])
    """

    _prefix = "shifted-"
    _added = Parameter("threshold", role="threshold")

    def __init__(self, family: Any) -> None:
        super().__init__(family)
        if not self.positive:
            raise ValueError(
                f"The {self.family.name} family lies on the whole line, so it has no threshold to "
                "shift. Use it as it is, or shift a family of positive lifetimes, as in "
                + advise("family", "shifted-weibull", python="Shifted('weibull')")
                + "."
            )
        self._title = f"shifted {self.family._title or self.family.name}"

    def logpdf(self, t: Array, *params: Array) -> Array:
        return self.family.logpdf(t - params[-1], *params[:-1])

    def logsf(self, t: Array, *params: Array) -> Array:
        return self.family.logsf(t - params[-1], *params[:-1])

    def logcdf(self, t: Array, *params: Array) -> Array:
        return self.family.logcdf(t - params[-1], *params[:-1])

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        return params[-1] + self.family.inverse_cumulative_hazard(hazard, *params[:-1])

    def mean(self, *params: Array) -> Array:
        return params[-1] + self.family.mean(*params[:-1])

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        # Six spreads below the centre come before all but one unit in 400.
        threshold = np.exp(center - 6 * spread)
        rest = -np.expm1(-6 * spread)
        return [
            (*guess, threshold) for guess in self.family.start(center + np.log(rest), spread / rest)
        ]

    def _ends(self, *params: Array) -> tuple[Any, Any]:
        low, high = self.family._ends(*params[:-1])
        return low + params[-1], high + params[-1]

    def _addends(self, t: Any, failed: Array, withdrawn: Array, *params: Any) -> Iterator[Addend]:
        return self.family._addends(t - params[-1], failed, withdrawn, *params[:-1])
