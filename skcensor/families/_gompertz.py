"""The Gompertz distribution."""

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.families._base import Family
from skcensor.families._special import LOG_2, MAX_EXPONENT
from skcensor.families._starts import LOGISTIC_IQR, QUARTILE_HAZARDS

# Medians in units of the scale, and the spread of log t at each.
_MEDIANS = np.geomspace(600, 0.1, 60)
_QUARTILES = np.log(np.log1p(QUARTILE_HAZARDS[:, None] * np.expm1(_MEDIANS) / LOG_2))
_SPREADS = (_QUARTILES[2] - _QUARTILES[0]) / LOGISTIC_IQR


class Gompertz(Family):
    """The Gompertz distribution: S(t) = exp(-shape (exp(t / scale) - 1)).

    Its hazard starts at shape / scale and grows by a factor of e in each `scale` of time. The
    parameters `shape` and `scale` are `c` and `scale` in `scipy.stats.gompertz`.

    Examples
    --------
    >>> from skcensor.families import Gompertz
    >>> Gompertz().sf([60, 90], 1e-4, 10).round(3)
    array([0.961, 0.445])
    """

    name = "gompertz"
    _title = "Gompertz"
    _tested = True
    parameters = ("shape", "scale")
    rough_start = False

    def logpdf(self, t: Array, *params: Array) -> Array:
        shape, scale = params
        return np.log(shape / scale) + t / scale - shape * np.expm1(t / scale)

    def logsf(self, t: Array, *params: Array) -> Array:
        shape, scale = params
        return -shape * np.expm1(t / scale)

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        shape, scale = params
        return scale * np.log1p(hazard / shape)

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        median = np.interp(spread, _SPREADS, _MEDIANS)
        return [(LOG_2 / np.expm1(median), np.exp(center) / median)]

    def limit(self, *params: float) -> str | None:
        if params[0] < 50:
            return None
        return (
            "The hazard in these data does not rise, so the likelihood keeps rising toward the "
            "exponential distribution, the limit of Gompertz as shape and scale grow. Fit "
            + advise("family", "exponential")
            + ", or a Weibull for a hazard that falls."
        )

    def derivatives(
        self, t: Array, failed: Array, withdrawn: Array, *params: Array
    ) -> tuple[Array, Array, Array]:
        shape, scale = params
        # For d failed and r withdrawn, let x = t / scale, H = (d + r) shape (eˣ - 1) and
        # G = x dH/dx. A row adds l = d (log(shape / scale) + x) - H. In a = log shape and
        # c = log scale:
        #
        #     l_a = d - H     l_c = G - d x - d     l_aa = -H     l_ac = G     l_cc = d x - G - G x
        x, weight = t / scale, (failed + withdrawn) * shape
        hazard = weight * np.expm1(np.minimum(x, MAX_EXPONENT))
        first = (hazard + weight) * x
        terms = [
            failed * np.log(shape / scale),
            failed * x,
            failed + 0 * x,
            hazard,
            first,
            first * x,
        ]
        level, ages, n_failed, hazard, first, second = (term.sum(axis=-1) for term in terms)
        gradient = np.stack([n_failed - hazard, first - ages - n_failed], axis=-1)
        hessian = np.stack([-hazard, first, first, ages - first - second], axis=-1)
        return level + ages - hazard, gradient, hessian.reshape(*hazard.shape, 2, 2)
