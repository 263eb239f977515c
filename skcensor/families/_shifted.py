"""A family with a threshold, before which nothing fails."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skcensor._advice import advise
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

    def _row_derivatives(
        self,
        standardize: Callable[[Array], tuple[Array, Array]],
        t: Array,
        failed: Array,
        withdrawn: Array,
        added: Array,
    ) -> tuple[Array, tuple[Array, ...], tuple[Any, ...]]:
        age, impossible = t - added, False
        if not age.min(initial=1) > 0:
            # A withdrawal before the threshold adds nothing, and a failure there cannot be.
            begun = age > 0
            impossible = np.einsum("br,br->b", failed, ~begun) > 0
            age, failed, withdrawn = (
                np.where(begun, age, 1.0),
                failed * begun,
                withdrawn * begun,
            )
        y, inverse = np.log(age), 1 / age
        z, rate = standardize(y)
        logs, first, second = self.family.standard.derivatives(z, failed, withdrawn)
        value = np.einsum("br->b", logs) - np.einsum("br,br->b", failed, y)
        pull, cross = (failed - first * rate) * inverse, second * -rate * inverse
        bend = np.einsum("br,br->b", pull - cross * rate, inverse)
        stretch = -rate[:, 0] * np.einsum("br,br->b", first, inverse)
        sums = (np.where(impossible, -np.inf, value), np.einsum("br->b", pull), bend, stretch)
        return z, (first, second, cross), sums
