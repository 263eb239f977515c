"""The Burr type III distribution."""

import numpy as np
from scipy import special

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.families._burr import FLOOR, Burr, RowTerms, Softplus, log_other_tail
from skcensor.families._special import MAX_EXPONENT, inverse_softplus, log_complement


class BurrIII(Burr):
    """The Burr III (Dagum) distribution: F(t) = (1 + (t / scale)^-shape)^-power.

    Its parameters `shape`, `power` and `scale` are `c`, `d` and `scale` in `scipy.stats.burr`.
    The mean is finite if the shape exceeds 1.

    Examples
    --------
    >>> from skcensor.families import BurrIII
    >>> BurrIII().cdf([1, 3], 2, 2, 1)
    array([0.25, 0.81])
    """

    name = "burr3"
    _title = "Burr III"
    _tested = True
    _proper_posterior = True
    _sign = -1
    _limits = (
        ("Fréchet", "Fit " + advise("family", "inverse-weibull")),
        ("power function", "Fit a power function, whose end point is at least the last time"),
    )

    def logsf(self, t: Array, *params: Array) -> Array:
        return self._log_other_tail(t, *params)

    def logcdf(self, t: Array, *params: Array) -> Array:
        return self._log_plain_tail(t, *params)

    def mean(self, *params: Array) -> Array:
        shape, power, scale = params
        mean = scale * power * special.beta(power + 1 / shape, 1 - 1 / shape)
        return np.where(shape <= 1, np.inf, mean)

    def _w_at(self, hazard: Array, power: Array) -> Array:
        # softplus(w) = -log F / power. Below `FLOOR`, w falls one for one with log S.
        logsf = np.maximum(-hazard, FLOOR)
        return inverse_softplus(-log_complement(logsf) / power) - (hazard + logsf)

    def _row_terms(
        self, curve: Softplus, power: Array, failed: Array, withdrawn: Array
    ) -> RowTerms:
        # For d failed and r withdrawn, with p = expit(w), k = d (log p - H) + r log(1 - exp(-H)).
        # Let m = p / softplus(w), s = H / (exp(H) - 1) and E = -r s (H + s):
        #
        #     k_h = r s - d H             k_hh = k_h + E     k_wh = m k_hh
        #     k_w = d (1 - p) + m k_h     k_ww = (1 - p) (m k_h - d p) + E m²
        w, soft, rising, falling = curve
        h, log_h_slope = power * soft, rising / soft
        held = np.minimum(h, MAX_EXPONENT)
        # The slope of log S in log H, and its second derivative less that.
        slope = held / np.expm1(held)
        excess = withdrawn * -slope * (held + slope)
        d_h = withdrawn * slope - failed * h
        d_hh, through_h = d_h + excess, d_h * log_h_slope
        d_ww = falling * (through_h - failed * rising) + excess * log_h_slope**2
        logs = failed * ((w - soft) - h) + withdrawn * log_other_tail(w, h)
        return logs, d_h, d_hh, failed * falling + through_h, d_ww, d_hh * log_h_slope
