"""The length-biased log-logistic distribution."""

import numpy as np
from scipy import special

from skcensor._typing import Array
from skcensor.families._parameter import Parameter
from skcensor.families._shape_scale import ShapeScaleFamily
from skcensor.families._special import log_complement, replace_where, softplus

# Beyond this log odds the incomplete beta function equals the first term of its series.
_FAR = 40.0


class LengthBiasedLogLogistic(ShapeScaleFamily):
    """The log-logistic distribution when a unit is sampled in proportion to its lifetime.

    The density is t g(t) / E[T] for the log-logistic density g. The parameters are those of g:
    `shape`, which must exceed 1, and `scale`. The mean is finite if the shape exceeds 2.

    Examples
    --------
    >>> from skcensor.families import LengthBiasedLogLogistic
    >>> print(LengthBiasedLogLogistic().sf(2, 3.2, 1.5).round(6))
    0.499372
    """

    # With z = shape * log(t / scale), expit(z) is beta(1 + 1 / shape, 1 - 1 / shape).
    name = "length-biased-loglogistic"
    _title = "length-biased log-logistic"
    _tested = True
    _proper_posterior = True
    parameters = (Parameter("shape", lower=1.0), "scale")
    _ridge = 0.0

    def logpdf(self, t: Array, *params: Array) -> Array:
        shape, scale = params
        z = shape * (np.log(t) - np.log(scale))
        return z - 2 * softplus(z) + (np.log(shape / scale) - _log_beta(shape))

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        shape, scale = params
        early = hazard < -self.logsf(scale, shape, scale)
        log_tail = np.where(early, log_complement(-hazard), -hazard)
        a, b = _beta_shapes(early, shape)
        # Invert the beta distribution in the nearer tail. Far out, I_x(a, b) = xᵃ / (a B(a, b)).
        log_odds = (log_tail + np.log(a) + _log_beta(shape)) / a
        log_odds = replace_where(
            log_odds,
            log_odds > -_FAR,
            lambda a, b, log_p: special.logit(special.betaincinv(a, b, np.exp(log_p))),
            a,
            b,
            log_tail,
        )
        return np.exp(np.log(scale) + np.where(early, log_odds, -log_odds) / shape)

    def mean(self, *params: Array) -> Array:
        shape, scale = params
        return np.where(shape <= 2, np.inf, scale / np.cos(np.pi / shape))

    def _log_outer_tail(self, t: Array, shape: Array, scale: Array) -> tuple[Array, Array]:
        z = shape * (np.log(t) - np.log(scale))
        early, distance = z < 0, np.abs(z)
        a, b = _beta_shapes(early, shape)
        value = np.log(special.betainc(a, b, special.expit(-distance)))
        return early, replace_where(value, distance > _FAR, _log_first_term, a, distance, shape)

    def _logpdf_derivatives(self, t: Array, shape: Array, scale: Array) -> tuple[Array, ...]:
        z = shape * (np.log(t) - np.log(scale))
        # l = log f = k(z) + log(shape / scale) - log B(1 + 1 / shape, 1 - 1 / shape), where
        # k = z - 2 log(1 + eᶻ), k' = -tanh(z / 2) and k'' = (k'² - 1) / 2. At the two arguments of
        # B, let D be the difference of ψ over shape, and T the sum of ψ' over shape². With
        # m = 1 - 1 / shape:
        #
        #     l_a  = m (z k' + 1 + D)                    l_c  = -shape k' - 1
        #     l_aa = l_a + m² (z² k'' - 1 - 2 D - T)     l_cc = shape² k''
        #     l_ac = (1 - shape) (k' + z k'')
        slope = -np.tanh(z / 2)
        curvature = (slope**2 - 1) / 2
        first, second = (shape + 1) / shape, (shape - 1) / shape
        digammas = (special.digamma(first) - special.digamma(second)) / shape
        trigammas = (special.zeta(2, first) + special.zeta(2, second)) / shape**2
        # `second` is m, the derivative of log(shape) in log(shape - 1).
        a = second * (slope * z + (1 + digammas))
        aa = a + second**2 * (curvature * z**2 - (1 + 2 * digammas + trigammas))
        return (
            a,
            -shape * slope - 1,
            aa,
            (1 - shape) * (slope + z * curvature),
            shape**2 * curvature,
        )


def _log_beta(shape: Array) -> Array:
    return special.gammaln((shape + 1) / shape) + special.gammaln((shape - 1) / shape)


def _beta_shapes(early: Array, shape: Array) -> tuple[Array, Array]:
    side = np.where(early, 1, -1)
    return (shape + side) / shape, (shape - side) / shape


def _log_first_term(a: Array, distance: Array, shape: Array) -> Array:
    return -a * distance - np.log(a) - _log_beta(shape)
