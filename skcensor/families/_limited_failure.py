"""A family in which some units never fail."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skcensor._typing import Array
from skcensor.families._parameter import Parameter
from skcensor.families._special import replace_where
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
        share = np.minimum(-np.expm1(-hazard) / params[-1], 1)
        own = np.where(params[-1] == 1, hazard, -np.log1p(-share))
        never = (own == np.inf) & (params[-1] < 1)
        return np.where(never, np.inf, self.family.inverse_cumulative_hazard(own, *params[:-1]))

    def mean(self, *params: Array) -> Array:
        return np.where(params[-1] < 1, np.inf, self.family.mean(*params[:-1]))

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        return [(*guess, np.full_like(center, 0.9)) for guess in self.family.start(center, spread)]

    def _corners(self, t: Array, failed: Array, withdrawn: Array) -> list[tuple[Array, ...]]:
        """Take it that all the survivors can fail, and then that none can."""
        share = failed.sum(axis=1) / (failed + withdrawn).sum(axis=1)
        return [
            (*guess, fraction)
            for at_risk, fraction in ((withdrawn, np.ones_like(share)), (0 * withdrawn, share))
            for guess in self.family._corners(t, failed, at_risk)
        ]

    @property
    def _has_corners(self) -> bool:
        return bool(self.family._has_corners)

    def _ends(self, *params: Array) -> tuple[Any, Any]:
        return self.family._ends(*params[:-1])[0], np.inf

    def _row_derivatives(
        self,
        standardize: Callable[[Array], tuple[Array, Array]],
        t: Array,
        failed: Array,
        withdrawn: Array,
        added: Array,
    ) -> tuple[Array, tuple[Array, ...], tuple[Any, ...]]:
        y = np.log(t) if self.positive else t
        z, standard = standardize(y)[0], self.family.standard
        logs, first, second = standard.derivatives(z, failed, np.zeros_like(z))
        n_failed = np.einsum("br->b", failed)
        value = np.einsum("br->b", logs) + n_failed * np.log(added[:, 0])
        if self.positive:
            value -= np.einsum("br,br->b", failed, y)

        used = np.flatnonzero(withdrawn.any(axis=0))
        count, at = withdrawn[:, used], z[:, used]
        own, slope, bend = standard.derivatives(at, np.zeros_like(at), np.ones_like(at))
        logsf = np.where(count > 0, _diluted(own, added), 0.0)
        # The chance that a survivor is one that can fail, and the odds on having failed.
        at_risk, odds = added * np.exp(own - logsf), np.expm1(np.minimum(-logsf, 300))
        pull, cross = count * at_risk * slope, np.zeros_like(z)
        first[:, used] += pull
        second[:, used] += count * at_risk * bend + pull * (1 - at_risk) * slope
        cross[:, used] = pull * (1 + odds)
        value += np.einsum("br,br->b", count, logsf)
        odds_sum, squares = (
            np.einsum("br,br->b", count, odds),
            np.einsum("br,br->b", count, odds**2),
        )
        return z, (first, second, cross), (value, n_failed - odds_sum, -odds_sum - squares, 0.0)


def _diluted(logsf: Array, fraction: Array) -> Array:
    """Return log(1 - fraction + fraction S), from log S."""

    def late(logsf: Array, fraction: Array) -> Array:
        return np.where(fraction == 1, logsf, np.log(1 - fraction + fraction * np.exp(logsf)))

    value = np.log1p(fraction * np.expm1(logsf))
    return replace_where(value, value < -5, late, logsf, fraction)
