"""Quantiles of a survival curve that has no model, and their limits."""

import re
from bisect import bisect_left
from typing import Any

import numpy as np

from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.nonparametric._estimate import StepCurve
from skcensor.nonparametric._limits import survival_limits

# A curve that lands on 1 - p exactly may miss it by rounding.
_SLACK = 1e-10


def shares_in(quantity: Any) -> Any:
    """Return the p of Quantile(p), "B10" or "median", and None for anything else."""
    if not isinstance(quantity, str):
        # Its class lies above this package in the import order.
        return quantity.p if type(quantity).__name__ == "Quantile" else None
    word = quantity.strip().lower().removesuffix(" life")
    match = re.fullmatch(r"[bl](\d\d?(?:\.\d+)?)", word)
    return float(match[1]) / 100 if match else 0.5 if word == "median" else None


def read_shares(p: Any) -> Array:
    shares = np.asarray(p)
    if shares.dtype.kind not in "iuf" or not ((shares > 0) & (shares <= 1)).all():
        raise DataError(f"p must be above 0 and at most 1: for 10%, write 0.1; got {p!r:.60}.")
    return shares.astype(float)


def quantiles(curve: StepCurve, shares: Array) -> Array:
    """Return inf {t: S(t) ≤ 1 - p}, or NaN where the curve never falls so far."""
    levels = np.append(curve.levels, np.nan)
    step = np.searchsorted(-curve.levels[1:], shares - 1 - _SLACK)
    left, right = (np.append(ends, np.nan)[step] for ends in (curve.left, curve.right))
    part = (levels[step] - (1 - shares)) / (levels[step] - levels[step + 1])
    return left + np.minimum(part, 1) * (right - left)


def quantile_limits(curve: StepCurve, shares: Array, method: str, tail: float) -> Array:
    """Return (shares, 2) limits: the ends of the set {t: L(t) ≤ 1 - p < U(t)}.

    L and U are the pointwise limits of S(t), so the set holds the quantile as often as they hold
    S. See Brookmeyer and Crowley (1982), A confidence interval for the median survival time,
    Biometrics 38, 29-41. Both are level between the table's times, so one probe serves each gap.
    """
    rows = curve.rows
    times = np.hstack([x[0] for x in (rows.time, rows.lower, rows.entry) if x is not None])
    times = np.append(curve.start, np.unique(times[times > curve.start]))
    probes = np.append((times[:-1] + times[1:]) / 2, 2 * abs(times[-1]) + 1)
    ends = np.append(times, np.inf)
    if method != "profile":
        lower, upper = survival_limits(curve, probes, method, tail).T
        # Greenwood's limits need not fall steadily, so take the outermost crossings.
        band = np.minimum.accumulate(lower), np.maximum.accumulate(upper[::-1])[::-1]
        return np.column_stack([ends[np.searchsorted(-edge, shares - 1)] for edge in band])

    def crossing(share: float, side: int) -> float:
        def depth(probe: float) -> float:
            return float(-survival_limits(curve, np.array([probe]), method, tail)[0, side])

        return float(ends[bisect_left(probes, share - 1, key=depth)])

    return np.reshape([[crossing(p, 0), crossing(p, 1)] for p in shares], (-1, 2))
