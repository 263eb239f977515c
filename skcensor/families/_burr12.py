"""The Burr type XII distribution."""

import numpy as np
from scipy import special

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.families._burr import Burr, RowTerms, Softplus
from skcensor.families._special import inverse_softplus


class BurrXII(Burr):
    """The Burr XII distribution: S(t) = (1 + (t / scale)^shape)^-power.

    Its parameters `shape`, `power` and `scale` are `c`, `d` and `scale` in `scipy.stats.burr12`.
    The mean is finite if shape * power exceeds 1.

    Examples
    --------
    >>> from skcensor.families import BurrXII
    >>> BurrXII().sf([1, 3], 2, 2, 1)
    array([0.25, 0.01])
    """

    name = "burr12"
    _title = "Burr XII"
    _tested = True
    _proper_posterior = True
    _sign = 1
    _limits = (
        ("Weibull", "Fit " + advise("family", "weibull")),
        ("Pareto", "Fit a Pareto, whose threshold is at most the first failure time"),
    )

    def logsf(self, t: Array, *params: Array) -> Array:
        return self._log_plain_tail(t, *params)

    def logcdf(self, t: Array, *params: Array) -> Array:
        return self._log_other_tail(t, *params)

    def mean(self, *params: Array) -> Array:
        shape, power, scale = params
        mean = scale * power * special.beta(power - 1 / shape, 1 + 1 / shape)
        return np.where(shape * power <= 1, np.inf, mean)

    def _w_at(self, hazard: Array, power: Array) -> Array:
        return inverse_softplus(hazard / power)

    def _row_terms(
        self, curve: Softplus, power: Array, failed: Array, withdrawn: Array
    ) -> RowTerms:
        # For d failed and r withdrawn, with n = d + r and p = expit(w), k = d log p - n H:
        #
        #     k_h = k_hh = -n H           k_wh = -n power p
        #     k_w = d (1 - p) + k_wh      k_ww = (k_wh - d p) (1 - p)
        w, soft, rising, falling = curve
        weight = (failed + withdrawn) * -power
        d_h, d_wh = weight * soft, weight * rising
        d_w, d_ww = failed * falling + d_wh, (d_wh - failed * rising) * falling
        return failed * (w - soft) + d_h, d_h, d_h, d_w, d_ww, d_wh
