"""Turnbull's estimate of the survival, from failures that are known only to intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from skcensor._typing import Array

# Far finer than a plot can show.
_TOLERANCE, _MOST_ROUNDS = 1e-8, 1000


@dataclass(frozen=True, eq=False)
class _Cells:
    """The data as counts of cells. A curve is its cumulative hazard after 0, 1, 2, ... cells.

    Each row of `units` failed after `first` cells and within `last`. `leaving` is the units
    withdrawn after each number of cells, less those that entered then.
    """

    first: Array
    last: Array
    units: Array
    leaving: Array

    def log_likelihood(self, curve: Array) -> float:
        shares = np.log(-np.expm1(curve[self.first] - curve[self.last])) - curve[self.first]
        return float(self.units @ shares - self.leaving @ curve)

    def refit(self, curve: Array) -> Array:
        """Share each failure among its cells, and return the product limit: a step of EM."""
        survival = np.exp(-curve)
        weight = self.units / np.maximum(survival[self.first] - survival[self.last], 1e-290)
        covering = np.cumsum(self._tally(self.first, weight) - self._tally(self.last, weight))
        failures = -np.diff(survival) * covering[:-1]
        at_risk = np.cumsum((failures + self.leaving[1:])[::-1])[::-1]
        # Short of 1, so that units that enter after all others have failed still have a share.
        hazard = np.clip(failures / np.maximum(at_risk, 1e-9), 0, 1 - 1e-12)
        return np.append(0.0, np.cumsum(-np.log1p(-hazard)))

    def climb(self, curve: Array) -> Array:
        """Take a diagonal Newton step that keeps the curve monotone. EM alone takes thousands."""
        odds = 1 / np.expm1(curve[self.last] - curve[self.first])
        pull, bend = self.units * odds, self.units * odds * (1 + odds)
        slope = self._tally(self.last, pull) - self._tally(self.first, pull + self.units)
        weight = self._tally(self.last, bend) + self._tally(self.first, bend) + 1e-9
        if not np.isfinite(weight).all():
            return curve
        aim = curve + (slope - self.leaving) / weight
        aim = np.append(0.0, isotonic_regression(aim[1:], weights=weight[1:]).x.clip(0, 600))
        height = self.log_likelihood(curve)
        trials = (curve + (aim - curve) / 2**k for k in range(8))
        return next((trial for trial in trials if self.log_likelihood(trial) > height), curve)

    def _tally(self, cells: Array, amounts: Array) -> Array:
        return np.bincount(cells, amounts, len(self.leaving))


def turnbull(table: pd.DataFrame, entry: Array) -> tuple[Array, Array, Array]:
    """Return the two ends of each interval in which the curve falls, and its level after it."""
    left, right, cells = _cells_of(table, entry)
    curve = np.linspace(0, 1, len(right) + 1)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            previous, curve = curve, cells.refit(cells.climb(curve))
            if np.abs(np.exp(-curve) - np.exp(-previous)).max() < _TOLERANCE:
                break
    survival = np.where(curve < 20, np.exp(-curve), 0.0)
    falls = -np.diff(survival) > 1e-4 / table["count"].sum()
    left = np.where(left == np.nextafter(right, -np.inf), right, left)
    return left[falls], right[falls], survival[1:][falls]


def _cells_of(table: pd.DataFrame, entry: Array) -> tuple[Array, Array, _Cells]:
    time, count = table["time"].to_numpy(), table["count"].to_numpy(float)
    failed, lower = table["event"].to_numpy(), table["lower"].to_numpy()
    just_before = np.nextafter(time, -np.inf)
    lower = np.where(np.isnan(lower), just_before, np.where(lower == 0, -np.inf, lower))
    late = entry > 0
    entry = np.where(failed, np.minimum(entry, just_before), entry)
    lower = np.where(late, np.maximum(lower, entry), lower)

    # The curve can fall only in a cell from a left end to a right end with no end between them.
    lefts = np.unique(np.where(failed, lower, time))
    rights = np.unique(np.concatenate([time[failed], entry[late]]))
    rights = rights[rights > lefts[0]]
    nearest, first_right = np.unique(np.searchsorted(lefts, rights) - 1, return_index=True)
    left, right = lefts[nearest], rights[first_right]

    first, last, entered = (np.searchsorted(right, x, side="right") for x in (lower, time, entry))
    leaving = np.bincount(last, count * ~failed, len(right) + 1)
    leaving -= np.bincount(entered, count * late, len(right) + 1)
    return left, right, _Cells(first[failed], last[failed], count[failed], leaving)
