"""The generalised exponential distribution."""

import numpy as np
from scipy import special

from skcensor._typing import Array
from skcensor.families._base import Family
from skcensor.families._special import log_complement
from skcensor.families._starts import match_quartiles

# Past this t / scale the tail is exponential, and is carried on by hand where it would underflow.
_FAR = 600.0


class GeneralizedExponential(Family):
    """The generalised (exponentiated) exponential distribution: F(t) = (1 - exp(-t / scale))^shape.

    Its parameters `shape` and `scale` are `a` and `scale` in `scipy.stats.exponweib` with c = 1.

    Examples
    --------
    >>> import numpy as np
    >>> from skcensor.families import GeneralizedExponential
    >>> GeneralizedExponential().cdf(np.log([2, 10]), 2, 1).round(4)
    array([0.25, 0.81])
    """

    name = "generalized-exponential"
    _title = "generalised exponential"
    _tested = True
    parameters = ("shape", "scale")

    def logpdf(self, t: Array, *params: Array) -> Array:
        shape, scale = params
        return np.log(shape / scale) - t / scale + (shape - 1) * log_complement(-t / scale)

    def logcdf(self, t: Array, *params: Array) -> Array:
        shape, scale = params
        return shape * log_complement(-t / scale)

    def logsf(self, t: Array, *params: Array) -> Array:
        shape, scale = params
        held = np.minimum(t / scale, _FAR)
        return log_complement(shape * log_complement(-held)) - (t / scale - held)

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        shape, scale = params
        held = np.minimum(hazard, _FAR)
        return scale * ((hazard - held) - log_complement(log_complement(-held) / shape))

    def mean(self, *params: Array) -> Array:
        shape, scale = params
        # E T = scale (ψ(shape + 1) - ψ(1)) (Gupta and Kundu, 1999).
        return scale * (special.digamma(shape + 1) + np.euler_gamma)

    def derivatives(
        self, t: Array, failed: Array, withdrawn: Array, *params: Array
    ) -> tuple[Array, Array, Array]:
        shape, scale = params
        # For d failed and r withdrawn, with x = t / scale, g = log(1 - exp(-x)) and L = shape g, a
        # row adds l = d (log(shape / scale) - x + L - g) + r log(1 - exp(L)). Let
        # s = -L / (exp(-L) - 1), A = d L + r s and E = r s (L - s). In a = log shape and
        # c = log scale:
        #
        #     l_a  = A + d     l_c  = (A - d g) g_c / g + d (x - 1)
        #     l_aa = A + E     l_cc = (A - d g) g_cc / g + E (g_c / g)² - d x
        #     l_ac = (A + E) g_c / g
        x = t / scale
        held = np.minimum(x, _FAR)
        # `slope` is g_c / g, and `curvature` is g_cc / g.
        g = log_complement(-held)
        slope = -x / (np.expm1(held) * g)
        curvature = slope * (x / -np.expm1(-x) - 1)
        logcdf = shape * g
        # s is the derivative of log S in log(-L), and s (L - s) the second derivative less s.
        logsf_slope = 1 / special.exprel(-logcdf)
        excess = withdrawn * logsf_slope * (logcdf - logsf_slope)
        first = failed * logcdf + withdrawn * logsf_slope
        own = first - failed * g
        density = np.log(shape / scale) - x + logcdf - g
        terms = (
            failed * density + withdrawn * (log_complement(logcdf) - (x - held)),
            first + failed,
            own * slope + failed * (x - 1),
            first + excess,
            (first + excess) * slope,
            own * curvature + excess * slope**2 - failed * x,
        )
        sums = np.stack([term.sum(axis=-1) for term in terms], axis=-1)
        return sums[..., 0], sums[..., 1:3], sums[..., [[3, 4], [4, 5]]]

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        # A narrow spread needs a shape beyond any grid. There t / scale is log(shape) + a Gumbel.
        median = np.minimum(0.716 / spread, _FAR / 2)
        narrow = (np.exp(median - 0.367), np.exp(center) / median)
        (matched,) = match_quartiles(self, center, spread)
        return [tuple(np.where(median > 10, a, b) for a, b in zip(narrow, matched, strict=True))]
