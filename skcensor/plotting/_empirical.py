"""The survival curve that a life table shows with no model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor.table._summary import kaplan_meier

# Far finer than a plot can show.
_TOLERANCE = 1e-7
# The last digits come slowly, so the rounds end after about this many rows' worth of work.
_MOST_WORK, _FEWEST_ROUNDS, _MOST_ROUNDS = 10**8, 3000, 30_000
_MOST_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Steps:
    """The curve falls from `before` to `after` between `left` and `right`, and is level elsewhere.

    It runs from `start`, where it is `height`, to `end`. At an exact failure `left` is `right`.
    """

    name: str
    left: Array
    right: Array
    before: Array
    after: Array
    start: float
    end: float
    height: float = 1.0

    def scaled(self, height: float) -> Self:
        return replace(self, before=self.before * height, after=self.after * height, height=height)

    def until(self, end: float) -> Self:
        return replace(self._take(self.right <= end), end=min(end, self.end))

    def thinned(self) -> Self:
        """Drop the steps that no eye could tell from their neighbours, but none in the tails."""
        if len(self.right) <= _MOST_STEPS:
            return self
        middle = (self.before + self.after) / 2
        with np.errstate(divide="ignore"):
            cell = np.floor(100 * (np.log(middle) - np.log1p(-middle)))
        return self._take(np.append(cell[1:] != cell[:-1], True))

    def outline(self) -> tuple[Array, Array]:
        """Return the corners of the curve."""
        levels = np.append(self.height, self.after)
        times = np.column_stack([self.left, self.right]).ravel()
        return np.concatenate([[self.start], times, [self.end]]), np.repeat(levels, 2)

    def _take(self, keep: Array) -> Self:
        left, right, before, after = (
            a[keep] for a in (self.left, self.right, self.before, self.after)
        )
        return replace(self, left=left, right=right, before=before, after=after)


def empirical_steps(table: pd.DataFrame) -> Steps:
    """Return the Kaplan-Meier curve, or Turnbull's if a failure is known only to an interval.

    If every unit entered late, it is the survival among those that reached the first entry.
    """
    time = table["time"].to_numpy()
    entry = table["entry"].fillna(0).to_numpy() if "entry" in table else np.zeros(len(table))
    start = float(min(entry.min(), time.min()))
    if "lower" in table and table["lower"].notna().any():
        name, (left, right, after) = "Turnbull", _turnbull(table, entry)
        left = np.maximum(left, start)
    else:
        name, (right, after) = "Kaplan-Meier", kaplan_meier(table)
        left = right
    return Steps(name, left, right, np.append(1.0, after)[:-1], after, start, float(time.max()))


def _turnbull(table: pd.DataFrame, entry: Array) -> tuple[Array, Array, Array]:
    """Share each failure among the cells that can hold it, refit the product limit, and repeat."""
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

    def cells_by(times: Array) -> Array:
        return np.searchsorted(right, times, side="right")

    def tally(cells: Array, units: Array) -> Array:
        return np.bincount(cells, units, len(right) + 1)

    first, last, units = cells_by(lower[failed]), cells_by(time[failed]), count[failed]
    leaving = tally(cells_by(time[~failed]), count[~failed])
    leaving = leaving - tally(cells_by(entry[late]), count[late])
    others = np.cumsum(leaving[::-1])[::-1][1:]
    survival = np.linspace(1, 0.5, len(right) + 1)
    for _ in range(np.clip(_MOST_WORK // len(table), _FEWEST_ROUNDS, _MOST_ROUNDS)):
        weight = units / np.maximum(survival[first] - survival[last], 1e-290)
        failures = -np.diff(survival) * np.cumsum(tally(first, weight) - tally(last, weight))[:-1]
        at_risk = np.cumsum(failures[::-1])[::-1] + others
        # Short of 1, so that units that enter after all others have failed still have a share.
        hazard = np.clip(failures / np.maximum(at_risk, 1e-9), 0, 1 - 1e-12)
        previous, survival = survival, np.append(1.0, np.cumprod(1 - hazard))
        if np.abs(survival - previous).max() < _TOLERANCE:
            break
    falls = failures > 1e-3
    left = np.where(left == np.nextafter(right, -np.inf), right, left)
    return left[falls], right[falls], np.where(survival > 1e-11, survival, 0.0)[1:][falls]
