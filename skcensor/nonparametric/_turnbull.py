"""Turnbull's estimate of the survival, from failures that are known only to intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.sparse.linalg import LinearOperator, cg

from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import FitWarning
from skcensor.table._internal import Rows

_TOLERANCE, _MOST_ROUNDS = 1e-7, 200


@dataclass(frozen=True, eq=False)
class Cells:
    """The data as counts of cells, across each of which the cumulative hazard has one `rise`.

    Each row of `units` failed after `first` cells and within `last`. `survivors` were seen to
    outlive each cell. The log-likelihood is concave in the rises, late entry or not.
    """

    first: Array
    last: Array
    units: Array
    survivors: Array

    def maximum(self) -> tuple[Array, float]:
        """Return the best rises, and their log-likelihood."""
        # Where nobody survives the rise is infinite, and the failures across it are certain.
        certain = (self.survivors == 0) & (self._covering(self.units) > 0)
        keep = self._across(certain) == 0
        first, last, units = self.first[keep], self.last[keep], self.units[keep]
        # Of the cells that the same failures span, only the one with the fewest survivors rises.
        run = np.cumsum(self._tally(first, units) + self._tally(last, units))[:-1]
        used = np.lexsort((self.survivors, run))[np.diff(run, prepend=-1) > 0]
        used = used[self._covering(self.units * keep)[used] > 0]
        cells = Cells(
            used.searchsorted(first), used.searchsorted(last), units, self.survivors[used]
        )
        rise = np.where(certain, np.inf, 0.0)
        with np.errstate(all="ignore"):
            rise[used] = cells._ascend()
        return rise, cells._log_likelihood(rise[used])

    def _ascend(self) -> Array:
        rise = np.log1p(self._covering(self.units / (self.last - self.first)) / self.survivors)
        for _ in range(_MOST_ROUNDS):
            slope = self._slopes(rise)[0] / self.survivors
            if np.where(rise > 0, abs(slope), slope).max(initial=0) < _TOLERANCE:
                return rise
            rise = self._climb(self._climb(rise, is_newton=False), is_newton=True)
        warn(
            f"Turnbull's estimate did not converge in {_MOST_ROUNDS} rounds, so its steps may be "
            "misplaced. Round the ends of the intervals to fewer distinct times.",
            FitWarning,
        )
        return rise

    def _log_likelihood(self, rise: Array) -> float:
        return float(self.units @ np.log(-np.expm1(-self._across(rise))) - self.survivors @ rise)

    def _slopes(self, rise: Array) -> tuple[Array, Array]:
        """Return the slope of the log-likelihood in each cell, and the curvature of each row."""
        odds = 1 / np.expm1(self._across(rise))
        return self._covering(self.units * odds) - self.survivors, self.units * odds * (1 + odds)

    def _climb(self, rise: Array, is_newton: bool) -> Array:
        """Take a diagonal step, which finds the cells that rise, or Newton's among those."""
        slope, bend = self._slopes(rise)
        weight = (self._tally(self.first, bend) + self._tally(self.last, bend))[1:] + 1e-9
        step = -np.diff(slope, append=0) / weight
        step = self._newton_step(rise, slope, bend) if is_newton else step
        # The allowance is for rounding, which hides the gain of the last steps.
        curve, floor = np.cumsum(rise), self._log_likelihood(rise) * (1 + 1e-12)
        for k in range(30):
            trial = isotonic_regression(curve + step / 2**k, weights=weight).x.clip(0)
            trial = np.diff(trial, prepend=0)
            trial[trial < 1e-13] = 0
            if self._log_likelihood(trial) >= floor:
                return trial
        return rise

    def _newton_step(self, rise: Array, slope: Array, bend: Array) -> Array:
        # Far from the maximum there may be no curvature, and this keeps the step short there.
        damping = abs(slope) + 1e-9
        scale = (rise > 0) / np.sqrt(self._covering(bend).clip(0) + damping)

        def curvature(step: Array) -> Array:
            return scale * (
                self._covering(bend * self._across(scale * step)) + damping * scale * step
            )

        matrix = LinearOperator((len(rise),) * 2, curvature, dtype=float)
        return np.cumsum(scale * cg(matrix, scale * slope, rtol=1e-2, maxiter=100)[0])

    def _across(self, by_cell: Array) -> Array:
        total = np.append(0.0, np.cumsum(by_cell))
        return total[self.last] - total[self.first]

    def _covering(self, by_row: Array) -> Array:
        return np.cumsum(self._tally(self.first, by_row) - self._tally(self.last, by_row))[:-1]

    def _tally(self, cells: Array, amounts: Array) -> Array:
        return np.bincount(cells, amounts, len(self.survivors) + 1)


def cells_of(rows: Rows, cuts: tuple[float, ...] = ()) -> tuple[Array, Array, Cells]:
    """Return the two ends of each cell in which one table's curve can fall, and the counts.

    No cell runs across any of the `cuts`.
    """
    time, failed, withdrawn = rows.time[0], rows.failed[0], rows.withdrawn[0]
    just_before = np.nextafter(time, -np.inf)
    lower = just_before if rows.lower is None else np.where(rows.lower == 0, -np.inf, rows.lower)[0]
    entry = 0 * time if rows.entry is None else rows.entry[0]
    entry = np.where(entry > 0, np.minimum(entry, just_before), -np.inf)
    alive = np.where(failed > 0, np.maximum(np.fmin(lower, just_before), entry), time)

    # A cell runs from a left end to a right end, with no end between them.
    lefts = np.unique(np.append(alive, cuts))
    rights = np.unique(np.concatenate([time[failed > 0], entry, cuts]))
    rights = rights[rights > lefts[0]]
    nearest, first_right = np.unique(np.searchsorted(lefts, rights) - 1, return_index=True)
    left, right = lefts[nearest], rights[first_right]

    first, last, entered = (np.searchsorted(right, x, side="right") for x in (alive, time, entry))
    joined, gone = (np.bincount(x, failed + withdrawn, len(right) + 1) for x in (entered, first))
    first, last, failed = (x[failed > 0] for x in (first, last, failed))
    cells = Cells(first, last, failed, np.cumsum(joined - gone)[:-1])
    return np.where(left == np.nextafter(right, -np.inf), right, left), right, cells
