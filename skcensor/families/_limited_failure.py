"""A family in which some units never fail."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skcensor._numerics import Addend, Jet
from skcensor._typing import Array
from skcensor.families._parameter import Parameter
from skcensor.families._wrapper import Wrapper


class LimitedFailure(Wrapper):
    """A family in which only a share of the units can fail: F(t) = fraction F0(t).

    It adds the parameter `fraction`, which lies above 0 and up to 1. Below 1, the mean and the
    quantiles beyond it are infinite. The name of ``LimitedFailure("weibull")`` is
    "limited-weibull". This is also called a cure model, or a defective subpopulation.

    Parameters
    ----------
    family : str or Family
        The lifetime of the units that can fail.

    See Also
    --------
    Shifted : A family in which nothing fails before a threshold.

    Examples
    --------
    >>> from skcensor.families import LimitedFailure
    >>> LimitedFailure("loglogistic").ppf([0.1, 0.5], 2, 30, 0.2).round(4)
    array([30., inf])
    """

    _prefix = "limited-"
    _added = Parameter("fraction", upper=1.0, role="fraction")

    def __init__(self, family: Any) -> None:
        super().__init__(family)
        self._title = f"limited-failure {self.family._title or self.family.name}"

    def logpdf(self, t: Array, *params: Array) -> Array:
        return np.log(params[-1]) + self.family.logpdf(t, *params[:-1])

    def logsf(self, t: Array, *params: Array) -> Array:
        return _diluted(self.family.logsf(t, *params[:-1]), params[-1])

    def logcdf(self, t: Array, *params: Array) -> Array:
        return np.log(params[-1]) + self.family.logcdf(t, *params[:-1])

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        # F0 = F / fraction. No time reaches an F of `fraction` or more.
        share = np.minimum(-np.expm1(-hazard) / params[-1], 1)
        own = np.where(params[-1] == 1, hazard, -np.log1p(-share))
        never = (own == np.inf) & (params[-1] < 1)
        return np.where(never, np.inf, self.family.inverse_cumulative_hazard(own, *params[:-1]))

    def mean(self, *params: Array) -> Array:
        return np.where(params[-1] < 1, np.inf, self.family.mean(*params[:-1]))

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        return [(*guess, np.full_like(center, 0.9)) for guess in self.family.start(center, spread)]

    def _limit_starts(self, t: Array, failed: Array, withdrawn: Array) -> list[tuple[Array, ...]]:
        """Take it that all the survivors can fail, and then that none can."""
        share = failed.sum(axis=1) / (failed + withdrawn).sum(axis=1)
        return [
            (*guess, fraction)
            for at_risk, fraction in ((withdrawn, np.ones_like(share)), (0 * withdrawn, share))
            for guess in self.family._limit_starts(t, failed, at_risk)
        ]

    @property
    def _edges(self) -> dict[int, int]:
        return {k: side for k, side in self.family._edges.items() if side < 0}

    @property
    def _has_limit_starts(self) -> bool:
        return bool(self.family._has_limit_starts)

    def _ends(self, *params: Array) -> tuple[Any, Any]:
        return self.family._ends(*params[:-1])[0], np.inf

    def _addends(self, t: Any, failed: Array, withdrawn: Array, *params: Any) -> Iterator[Addend]:
        # A failure adds log f0 + log fraction, and a withdrawal log(1 - fraction + fraction S0).
        yield from self.family._addends(t, failed, np.zeros_like(withdrawn), *params[:-1])
        yield failed, np.log(params[-1])
        if not isinstance(t, Jet) and all(x.shape[-1] == 1 for x in params):
            used = withdrawn.any(axis=(0, 1))
            t, withdrawn = t[..., used], withdrawn[..., used]
        if withdrawn.size:
            yield withdrawn, self.logsf(t, *params)


def _diluted(logsf: Array, fraction: Array) -> Array:
    """Return log(1 - fraction + fraction S), from log S."""
    value = np.log1p(fraction * np.expm1(logsf))
    if not np.any(late := value < -5):
        return value
    # There 1 + x has lost its digits. What is left is next to nothing only at a fraction of 1.
    left = 1 - fraction + fraction * np.exp(logsf)
    return np.where(late, np.where(left < 1e-130, logsf, np.log(left)), value)
