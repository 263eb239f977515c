"""Pointwise limits for a survival curve that has no model."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.nonparametric._estimate import StepCurve
from skcensor.nonparametric._turnbull import cells_of


def survival_limits(curve: StepCurve, times: Array, method: str, tail: float) -> Array:
    """Return (times, 2) limits by any of the methods."""
    if method == "profile":
        limits = np.reshape([profile_limits(curve, x, tail) for x in times], (-1, 2))
    elif curve.variance is None:
        raise ValueError(
            "Greenwood's variance needs exact failure times, and these lie in intervals. Use "
            + advise("method", "profile")
            + "."
        )
    else:
        limits = greenwood_limits(curve, times, tail, method == "wald-log")
    # Where nobody was watched, any number may have failed.
    limits[times > (curve.first_gap() or (curve.end,))[0], 0] = 0
    limits[(times <= curve.start) & (curve.survival(times) == 1)] = 1
    return limits


def greenwood_limits(curve: StepCurve, times: Array, tail: float, log_log: bool) -> Array:
    """Return (times, 2) limits, each of which misses with a chance of about `tail`."""
    assert curve.variance is not None
    levels, done = curve.levels, np.searchsorted(curve.right, times, "right")
    margin = np.sqrt(np.append(0.0, np.cumsum(curve.variance))) * ndtri([[tail], [1 - tail]])
    with np.errstate(all="ignore"):
        limits = levels ** np.exp(margin / np.log(levels)) if log_log else levels * (1 + margin)
    # At 1 and at 0 the formula gives no width. There the bounds of a binomial share stand in.
    alive = int((levels > 0).sum())
    if alive < len(levels):
        ever = _at_risk(curve, curve.right[alive - 1 : alive])[0]
        before = limits[1, alive - 1] if alive > 1 else 1 - tail ** (1 / ever)
        limits[:, alive:] = [[0], [before]]
    limits = limits[:, done].T
    with np.errstate(divide="ignore"):
        limits[done == 0, 0] = tail ** (1 / _at_risk(curve, times[done == 0]))
    limits[done == 0, 1] = 1
    return limits


def profile_limits(curve: StepCurve, time: float, tail: float) -> tuple[float, float]:
    """Return the likelihood-ratio limits at one time, over all survival curves.

    The log-likelihood is concave in the rises of the cumulative hazard. So the best curve through a
    given point is the plain estimate after some survivors are added up to that time, or taken away.
    """
    # From time 0 a unit that failed before its first inspection may have failed at once.
    start = curve.start if curve.start > 0 else -np.inf
    _, right, cells = cells_of(curve.rows, (start, time))
    inside = (start < right) & (right <= time)
    if not inside.any():
        return 1.0, 1.0
    cutoff = cells.maximum()[1] - ndtri(tail) ** 2 / 2

    def bound(added: float) -> float:
        """Any number added bounds minus the cumulative hazard above; any taken, itself."""
        height = replace(cells, survivors=cells.survivors + added * inside).maximum()[1]
        return (height - cutoff) / abs(added)

    def tightest(most: float) -> float:
        options = {"bounds": (-25, 0), "method": "bounded", "options": {"xatol": 1e-4}}
        search = minimize_scalar(lambda x: np.arcsinh(bound(most * np.exp(x))), **options)
        return float(np.sinh(search.fun))

    fewest, n_units = (
        cells.survivors[inside].min(),
        (curve.rows.failed + curve.rows.withdrawn).sum(),
    )
    lower = np.exp(-tightest(-fewest)) if fewest else 0.0
    return float(lower), float(np.exp(min(tightest(1e4 * n_units), 0)))


def _at_risk(curve: StepCurve, times: Array) -> Array:
    """Count the units that were watched all the way from the start to each time."""
    rows = curve.rows
    units = (rows.failed + rows.withdrawn)[0]
    if rows.entry is not None:
        units = units * (rows.entry[0] <= curve.start)
    return np.append(np.cumsum(units[::-1])[::-1], 0)[np.searchsorted(rows.time[0], times)]
