"""The gamma distribution."""

import numpy as np
from scipy import special

from skcensor._typing import Array
from skcensor.families._shape_scale import ShapeScaleFamily
from skcensor.families._special import LOG_2, either, replace_where

# SciPy's incomplete gamma functions and their inverses underflow soon after this log probability.
_FAR = -600.0


class Gamma(ShapeScaleFamily):
    """The gamma distribution, with density proportional to t^(shape - 1) exp(-t / scale).

    Its parameters are `shape` and `scale`, as in `scipy.stats.gamma`.

    Examples
    --------
    >>> from skcensor.families import Gamma
    >>> Gamma().logsf([2, 2000], 2, 1).round(3)
    array([-9.010000e-01, -1.992399e+03])
    """

    name = "gamma"
    _tested = True
    _proper_posterior = True
    parameters = ("shape", "scale")
    _ridge = -1.0

    def logpdf(self, t: Array, *params: Array) -> Array:
        shape, scale = params
        constant = special.gammaln(shape) + shape * np.log(scale)
        return (shape - 1) * np.log(t) - t / scale - constant

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        shape, scale = params
        x = either(
            hazard < LOG_2,
            lambda h, a: special.gammaincinv(a, -np.expm1(-h)),
            lambda h, a: special.gammainccinv(a, np.exp(-h)),
            hazard,
            shape,
        )
        return replace_where(x * scale, hazard > -_FAR, self._invert, hazard, *params)

    def mean(self, *params: Array) -> Array:
        shape, scale = params
        return shape * scale

    def _log_outer_tail(self, t: Array, shape: Array, scale: Array) -> tuple[Array, Array]:
        x = t / scale
        early = x < shape
        value = np.log(either(early, special.gammainc, special.gammaincc, shape, x))
        far = (value < _FAR) & (x < np.inf)
        value = replace_where(value, far & early, _log_lower_series, shape, x)
        return early, replace_where(value, far & ~early, _log_upper_fraction, shape, x)

    def _logpdf_derivatives(self, t: Array, shape: Array, scale: Array) -> tuple[Array, ...]:
        x = t / scale
        # l = log f = shape log x - x - log Γ(shape) - log t, and ψ' is ζ(2, ·):
        #
        #     l_a  = shape (log x - ψ(shape))     l_c  = x - shape
        #     l_aa = l_a - shape² ψ'(shape)       l_ac = -shape        l_cc = -x
        a = shape * (np.log(x) - special.digamma(shape))
        return a, x - shape, a - shape**2 * special.zeta(2, shape), -shape, -x


def _log_lower_series(shape: Array, x: Array) -> Array:
    # P(a, x) = xᵃ exp(-x) M(1, a + 1, x) / Γ(a + 1), for Kummer's function M.
    series = special.hyp1f1(1, shape + 1, x)
    return shape * np.log(x) - x - special.gammaln(shape + 1) + np.log(series)


def _log_upper_fraction(shape: Array, x: Array) -> Array:
    """Legendre's continued fraction, of which a dozen terms are plenty this far out."""
    # Γ(a, x) = xᵃ exp(-x) / (x + 1 - a + 1 (a - 1) / (x + 3 - a + 2 (a - 2) / (x + 5 - a + ...)))
    rest = np.zeros_like(x)
    for k in range(12, 0, -1):
        rest = k * (shape - k) / (x + 2 * k + 1 - shape + rest)
    return shape * np.log(x) - x - special.gammaln(shape) - np.log(x + 1 - shape + rest)
