"""The steps of one life table's survival curve."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skcensor._typing import Array
from skcensor.nonparametric._product_limit import under_observation
from skcensor.nonparametric._turnbull import cells_of
from skcensor.table._internal import Rows


@dataclass(frozen=True, eq=False)
class StepCurve:
    """The cumulative hazard goes up by `rise` between `left` and `right`, and is level elsewhere.

    It is 0 at `start`. At an exact failure `left` is `right`. `variance` holds Greenwood's terms,
    which Turnbull's estimate does not have.
    """

    rows: Rows
    start: float
    left: Array
    right: Array
    rise: Array
    variance: Array | None

    @classmethod
    def of(cls, rows: Rows) -> Self:
        """Return Kaplan and Meier's curve, or Turnbull's if a failure lies in an interval."""
        time, failed = rows.time[0], rows.failed[0]
        start = float(min(0 if rows.entry is None else rows.entry.min(), time[0]))
        if rows.lower is not None and not np.isnan(rows.lower).all():
            left, right, cells = cells_of(rows)
            falls = (rise := cells.maximum()[0]) > 0
            return cls(rows, start, left[falls].clip(start), right[falls], rise[falls], None)
        time, at_risk, failed = (x[failed > 0] for x in (time, under_observation(rows)[0], failed))
        first = np.flatnonzero(np.diff(time, prepend=-np.inf))
        time, at_risk, failed = time[first], at_risk[first], np.add.reduceat(failed, first)
        with np.errstate(divide="ignore"):
            odds = failed / (at_risk - failed)
        return cls(rows, start, time, time, np.log1p(odds), odds / at_risk)

    @property
    def name(self) -> str:
        return "Turnbull" if self.variance is None else "Kaplan-Meier"

    @property
    def end(self) -> float:
        return float(self.rows.time[0, -1])

    @property
    def levels(self) -> Array:
        """The survival at the start, and after each step."""
        return np.exp(-np.append(0.0, np.cumsum(self.rise)))

    def survival(self, times: Array) -> Array:
        """Return the curve, which is taken as straight across an interval in which it falls."""
        levels, done = self.levels, np.searchsorted(self.right, times, "right")
        left, right = np.append(self.left, np.inf)[done], np.append(self.right, np.inf)[done]
        with np.errstate(all="ignore"):
            share = np.where(times > left, (times - left) / (right - left), 0)
        return levels[done] + share * np.diff(levels, append=levels[-1])[done]

    def given(self, age: float) -> Self:
        """Return the curve of the units that outlive `age`."""
        if age < self.start:
            return self
        keep = self.right > age
        left, right, rise = self.left[keep], self.right[keep], self.rise[keep]
        if len(left) and left[0] < age:
            lost = -np.expm1(-rise[0]) * (age - left[0]) / (right[0] - left[0])
            rise[0] += np.log1p(-lost)
        variance = None if self.variance is None else self.variance[keep]
        return replace(
            self, start=age, left=left.clip(age), right=right, rise=rise, variance=variance
        )

    def first_gap(self) -> tuple[float, float] | None:
        """Return the first span after the start in which no unit was under observation."""
        if self.rows.entry is None:
            return None
        order = np.argsort(self.rows.entry[0])
        entry = self.rows.entry[0, order][1:]
        reached = np.maximum.accumulate(self.rows.time[0, order])[:-1]
        gaps = np.flatnonzero(entry > np.maximum(reached, self.start))
        return (float(reached[gaps[0]]), float(entry[gaps[0]])) if len(gaps) else None
