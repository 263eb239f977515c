"""When the units that failed would have left the test, and how all were inspected."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skcensor._typing import Array
from skcensor.table._internal import Rows

# A cumulative hazard that no standard exponential exceeds.
_CERTAIN = 50.0
# Regular inspections that found nothing are filled in, up to this many.
_MOST_INSPECTIONS = 1000


@dataclass(frozen=True, eq=False)
class Censoring:
    """The Kaplan-Meier estimate of when units leave: at `times`, each with its `chance`.

    Its weights allow for the units that failed first. They also leave a chance of never leaving,
    if the last unit was followed until it failed.
    """

    times: Array
    chance: Array

    @classmethod
    def estimate(
        cls, time: Array, left: Array, others: Array, entry: Array | None = None
    ) -> Censoring:
        """Take the units that `left` at each time, and the `others`, which would have later."""
        times, place = np.unique(time[left > 0], return_inverse=True)
        leaving, units = np.bincount(place, left[left > 0], len(times)), left + others
        staying = _total_above(time, units, times, "right")
        if entry is not None:
            late = np.where(entry > 0, units, 0)
            staying -= _total_above(entry, late * (entry < time), times, "left")
        return cls(times, leaving / (leaving + np.maximum(staying, 0)))

    def draw(self, after: Array, size: int, rng: np.random.Generator) -> Array:
        """Return (size, units) times from `after` on. Infinity is never."""
        # With H = -Σ log(1 - chance), the draw is the first time at which H passes its value just
        # before `after` by a standard exponential.
        with np.errstate(divide="ignore"):
            hazard = np.cumsum(np.minimum(-np.log1p(-self.chance), _CERTAIN))
        reached = np.append(0.0, hazard)[np.searchsorted(self.times, after)]
        reached = reached + rng.standard_exponential((size, len(after)))
        return np.append(self.times, np.inf)[np.searchsorted(hazard, reached, side="right")]


def seen_from(rows: Rows) -> Array:
    """Return when each row's failed units were last seen running: their time, if it is exact."""
    if rows.lower is None:
        return rows.time[0]
    lower = rows.lower[0] if rows.entry is None else np.maximum(rows.lower[0], rows.entry[0])
    return np.where(np.isnan(lower), rows.time[0], lower)


def common_inspections(rows: Rows) -> Array | None:
    """Return the inspections that all units shared, or None if the table shows none."""
    time, failed, withdrawn = rows.time[0], rows.failed[0] > 0, rows.withdrawn[0] > 0
    if rows.lower is None or not failed.any() or np.isnan(rows.lower[0, failed]).any():
        return None
    lower, upper = seen_from(rows)[failed], time[failed]
    entry = np.zeros(len(lower)) if rows.entry is None else rows.entry[0, failed]
    times = np.unique(np.concatenate([upper, lower[lower > entry], time[withdrawn]]))
    before = np.append(0.0, times)[np.searchsorted(times, upper)]
    if times[0] <= 0 or not np.array_equal(np.maximum(before, entry), lower):
        return None
    widths = (upper - lower)[lower > entry]
    if len(widths) and np.allclose(widths, widths[0], rtol=1e-9, atol=0):
        times = _filled_in(times, widths[0])
    if not withdrawn[time == times[-1]].any():
        # Every unit was followed until it failed: inspect once more for the simulated survivors.
        times = np.append(times, 2 * times[-1] - np.append(0, times)[-2])
    return times


def _filled_in(times: Array, period: float) -> Array:
    """Return every multiple of `period` up to the last of `times`, if all of those are some."""
    steps = np.rint(times / period)
    if steps[-1] > _MOST_INSPECTIONS or not np.allclose(steps * period, times, rtol=1e-9, atol=0):
        return times
    filled = period * np.arange(1, steps[-1] + 1)
    filled[steps.astype(int) - 1] = times
    return filled


def _total_above(values: Array, weights: Array, marks: Array, side: str) -> Array:
    """Sum the weights of the values above each mark; with side "left", at it too."""
    order = np.argsort(values)
    totals = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
    return totals[np.searchsorted(values[order], marks, "left" if side == "left" else "right")]
