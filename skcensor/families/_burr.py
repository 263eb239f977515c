"""What the two Burr distributions share: each is the distribution of 1 / T under the other."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.families._base import Family
from skcensor.families._parameter import Parameter
from skcensor.families._special import MAX_EXPONENT, log_complement, softplus
from skcensor.families._starts import LOGISTIC_IQR, QUARTILE_HAZARDS

# Below this softplus(w) is exp(w), so its log can be carried on by hand where it would underflow.
FLOOR = -500.0
# The log-logistic, then a start on the way to each limit.
_START_POWERS = (1.0, 8.0, 0.15)
# A start this much sharper than the gaps between times is within 0.2 of its limit's likelihood.
_SHARPNESS = 20.0

# A row's log-likelihood in log time, less log(shape * power) for each failure. Then its derivatives
# in log H (which are those in log power) and in w, in the order h, hh, w, ww, wh.
RowTerms = tuple[Array, Array, Array, Array, Array, Array]


class Softplus(NamedTuple):
    """w, softplus(w), its slope, and 1 less that slope."""

    w: Array
    soft: Array
    rising: Array
    falling: Array


class Burr(Family, ABC):
    """One tail has probability exp(-H), for H = power * softplus(w) and w = ±shape log(t / scale).

    The sign is + and the tail is the upper one for type XII; they are - and the lower for type III.
    """

    parameters = ("shape", Parameter("power", role="power"), "scale")
    rough_start = False
    _sign: int
    # The limit as the power grows, and as it vanishes: (name, how to fit it).
    _limits: tuple[tuple[str, str], tuple[str, str]]

    @abstractmethod
    def _w_at(self, hazard: Array, power: Array) -> Array:
        """Return w at a cumulative hazard."""

    @abstractmethod
    def _row_terms(
        self, curve: Softplus, power: Array, failed: Array, withdrawn: Array
    ) -> RowTerms:
        """Differentiate each row's log-likelihood."""

    def logpdf(self, t: Array, *params: Array) -> Array:
        shape, power, scale = params
        y = np.log(t)
        w = self._sign * shape * (y - np.log(scale))
        soft = softplus(w)
        # In this order a tiny power is not lost beside a huge w, as near the Pareto limit.
        value = (w - soft) - power * soft
        value += np.log(shape * power)
        value -= y
        return value

    def inverse_cumulative_hazard(self, hazard: Array, *params: Array) -> Array:
        shape, power, scale = params
        return np.exp(np.log(scale) + self._w_at(hazard, power) / (self._sign * shape))

    def start(self, center: Array, spread: Array) -> list[tuple[Array, ...]]:
        starts: list[tuple[Array, ...]] = []
        for power in _START_POWERS:
            first, median, third = self._sign * self._w_at(QUARTILE_HAZARDS, np.asarray(power))
            shape = (third - first) / (LOGISTIC_IQR * spread)
            starts.append((shape, np.full_like(shape, power), np.exp(center - median / shape)))
        return starts

    def limit(self, *params: float) -> str | None:
        _, power, _ = params
        if power > 50:
            (name, family), path = self._limits[0], "power grows without bound"
        elif power < 0.05:
            (name, family), path = self._limits[1], "shape grows and power falls to 0"
        else:
            return None
        return (
            f"The likelihood keeps rising toward the {name} distribution, the limit of "
            f"{type(self).__name__} as {path}. "
            + family
            + ", hold a parameter with "
            + advise("fixed", {"power": ...}, python="fixed={'power': ...}")
            + ", or give the power a proper prior with "
            + advise("prior")
            + "."
        )

    def derivatives(
        self, t: Array, failed: Array, withdrawn: Array, *params: Array
    ) -> tuple[Array, Array, Array]:
        shape, power, scale = params
        y = np.log(t)
        curve = self._curve(y, shape, scale)
        logs, d_h, d_hh, d_w, d_ww, d_wh = self._row_terms(curve, power, failed, withdrawn)

        # With k from `_row_terms` and d failed, a row adds l = k + d log(shape power / t). In
        # a = log shape, h = log power and c = log scale, w_a = w, and w_c = w_ac = s, the `shift`:
        #
        #     l_a  = w k_w + d            l_h  = k_h + d     l_c  = s k_w
        #     l_aa = w (w k_ww + k_w)     l_hh = k_hh        l_cc = s² k_ww
        #     l_ac = s (w k_ww + k_w)     l_ah = w k_wh      l_hc = s k_wh
        w, shift = curve.w, -self._sign * shape[..., 0]
        n_failed = failed.sum(axis=-1)
        value = np.einsum("...r->...", logs) - _dot(failed, y)
        value += n_failed * np.log(shape * power)[..., 0]
        sum_w_dw, sum_dw, w_dww = _dot(d_w, w), d_w.sum(axis=-1), d_ww * w
        gradient = np.stack([n_failed + sum_w_dw, n_failed + d_h.sum(axis=-1), shift * sum_dw], -1)
        hessian = np.empty((*value.shape, 3, 3))
        hessian[..., 0, 0] = _dot(w_dww, w) + sum_w_dw
        hessian[..., 1, 1] = d_hh.sum(axis=-1)
        hessian[..., 2, 2] = shift**2 * d_ww.sum(axis=-1)
        hessian[..., 0, 1] = hessian[..., 1, 0] = _dot(d_wh, w)
        hessian[..., 0, 2] = hessian[..., 2, 0] = shift * (w_dww.sum(axis=-1) + sum_dw)
        hessian[..., 1, 2] = hessian[..., 2, 1] = shift * d_wh.sum(axis=-1)
        return value, gradient, hessian

    def _derivatives_by_row(
        self, y: Array, failed: Array, withdrawn: Array, *params: Array
    ) -> tuple[Array, list[Array], list[Array]]:
        shape, power, scale = params
        curve = self._curve(y, shape, scale)
        value, d_h, d_hh, d_w, d_ww, d_wh = self._row_terms(curve, power, failed, withdrawn)
        # The formulas are those of `derivatives`.
        w, shift = curve.w, -self._sign * shape
        value += failed * np.log(shape * power)
        cross = d_ww * w + d_w
        first = [d_w * w + failed, d_h + failed, shift * d_w]
        second = [cross * w, d_wh * w, shift * cross, d_hh, shift * d_wh, shift**2 * d_ww]
        return value, first, second

    def _curve(self, y: Array, shape: Array, scale: Array) -> Softplus:
        w = (y - np.log(scale)) * (self._sign * shape)
        odds = np.exp(np.clip(w, FLOOR, MAX_EXPONENT))
        falling = 1 / (1 + odds)
        return Softplus(w, np.maximum(np.log1p(odds), w), odds * falling, falling)

    def _limit_starts(self, t: Array, failed: Array, withdrawn: Array) -> list[tuple[Array, ...]]:
        """Fit the limit as the power vanishes, whose end point is the first or the last time."""
        y, units = self._sign * np.log(t), failed + withdrawn
        n_failed, n_units = failed.sum(axis=1), units.sum(axis=1)
        end = np.where((failed if self._sign > 0 else units) > 0, y, np.inf).min(axis=1)
        beyond = np.maximum(y - end[:, None], 0)
        index = n_failed / _dot(units if self._sign > 0 else failed, beyond)
        if self._sign < 0:
            # Survivors push the end point out.
            end += np.log1p(-_dot(withdrawn, beyond == 0) / n_units) / index
        shape = _SHARPNESS * n_units * index
        return [(shape, index / shape, np.exp(self._sign * (end - np.log(_SHARPNESS) / shape)))]

    def _log_plain_tail(self, t: Array, shape: Array, power: Array, scale: Array) -> Array:
        return -power * softplus(self._sign * shape * (np.log(t) - np.log(scale)))

    def _log_other_tail(self, t: Array, shape: Array, power: Array, scale: Array) -> Array:
        w = self._sign * shape * (np.log(t) - np.log(scale))
        return log_other_tail(w, power * softplus(np.maximum(w, FLOOR)))


def log_other_tail(w: Array, h: Array) -> Array:
    """Return log(1 - exp(-H)), given `h`, which is H with w held above `FLOOR`."""
    return log_complement(-h) + np.minimum(w - FLOOR, 0)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...r,...r->...", a, b)
