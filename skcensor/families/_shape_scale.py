"""What the gamma and the length-biased log-logistic share: tails that are costly to compute."""

from abc import ABC, abstractmethod

import numpy as np

from skcensor._typing import Array
from skcensor.families._base import Family
from skcensor.families._special import log_complement, replace_where
from skcensor.families._starts import match_quartiles

# Five-point differences: far in the tail the Hessian magnifies the error of three.
_STEP = 2e-3
_STEPS = _STEP * np.arange(-2, 3)[:, None]
_FIRST = np.array([1, -8, 0, 8, -1]) / (12 * _STEP)
_SECOND = np.array([-1, 16, -30, 16, -1]) / (12 * _STEP**2)


class ShapeScaleFamily(Family, ABC):
    """A family of one shape and one scale, whose tails are an incomplete gamma or beta function."""

    rough_start = False
    # How far log scale moves to keep the centre in place when the shape's coordinate grows by 1.
    _ridge: float

    @abstractmethod
    def _log_outer_tail(self, t: Array, shape: Array, scale: Array) -> tuple[Array, Array]:
        """Return where t is before the centre, and the log probability of the tail away from it."""

    @abstractmethod
    def _logpdf_derivatives(self, t: Array, shape: Array, scale: Array) -> tuple[Array, ...]:
        """Return the derivatives of logpdf in a, c, aa, ac and cc.

        The coordinates are a = log(shape - lower) and c = log(scale).
        """

    def logsf(self, t: Array, *params: Array) -> Array:
        early, value = self._log_outer_tail(t, *params)
        return replace_where(value, early, log_complement, value)

    def logcdf(self, t: Array, *params: Array) -> Array:
        early, value = self._log_outer_tail(t, *params)
        return replace_where(value, ~early, log_complement, value)

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        return match_quartiles(self, center, spread)

    def derivatives(
        self, t: Array, failed: Array, withdrawn: Array, *params: Array
    ) -> tuple[Array, Array, Array]:
        # Sum failed log f + withdrawn log S, each stacked as its value and a, c, aa, ac and cc.
        terms = np.stack(
            np.broadcast_arrays(self.logpdf(t, *params), *self._logpdf_derivatives(t, *params))
        )
        shape = terms.shape[1:]
        rows = np.broadcast_to(withdrawn > 0, shape)
        counts, *at_rows = (np.broadcast_to(x, shape)[rows] for x in (withdrawn, t, *params))
        survival = counts * self._logsf_derivatives(*at_rows, *terms[:3, rows])
        terms *= failed
        terms[:, rows] += survival
        sums = np.moveaxis(terms.sum(axis=-1), 0, -1)
        return sums[..., 0], sums[..., 1:3], sums[..., [[3, 4], [4, 5]]]

    def _logsf_derivatives(self, t: Array, shape: Array, scale: Array, *density: Array) -> Array:
        """Return logsf with its derivatives, given logpdf and its first derivatives."""
        # l = log S depends on the scale through t / scale, so
        #
        #     l_c = t f / S     l_ac = l_c ((log f)_a - l_a)     l_cc = l_c ((log f)_c - l_c).
        #
        # On the path p(e) = l(a + e, c + k e), where k is `_ridge`,
        #
        #     p' = l_a + k l_c     p'' = l_aa + 2 k l_ac + k² l_cc.
        #
        logpdf, logpdf_a, logpdf_c = density
        # The shape alone needs differences. Along the ridge they stay accurate at any shape.
        lower, ridge = self.parameters[0].lower, self._ridge
        path = self.logsf(
            t, lower + (shape - lower) * np.exp(_STEPS), scale * np.exp(ridge * _STEPS)
        )
        value = path[2]
        c = t * np.exp(logpdf - value)
        a = _FIRST @ path - ridge * c
        ac, cc = c * (logpdf_a - a), c * (logpdf_c - c)
        aa = _SECOND @ path - ridge * (2 * ac + ridge * cc)
        return np.stack([value, a, c, aa, ac, cc])
