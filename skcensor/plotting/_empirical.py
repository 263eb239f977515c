"""The survival curve that a life table shows with no model."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.nonparametric._internal import StepCurve
from skcensor.table._internal import has_ages, has_cutoff, rows_of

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


def has_steps(table: pd.DataFrame) -> bool:
    """Whether the table shows the share that has failed by each age, with no model."""
    return has_ages(table) and not has_cutoff(table)


def require_ages(table: pd.DataFrame) -> None:
    if not has_ages(table):
        raise DataError(
            "Totals of exposure hold no ages to draw. They give only a constant failure rate."
        )


def require_steps(table: pd.DataFrame) -> None:
    require_ages(table)
    if not has_steps(table):
        raise DataError(
            "Failures up to a cutoff do not show what share of all units has failed, so this plot "
            "has no points. The survival plot draws the fit alone."
        )


def empirical_steps(table: pd.DataFrame) -> Steps:
    """Return the Kaplan-Meier curve, or Turnbull's if a failure is known only to an interval.

    If every unit entered late, it is the survival among those that reached the first entry.
    """
    curve = StepCurve.of(rows_of(table))
    levels = curve.levels
    steps = Steps(
        curve.name, curve.left, curve.right, levels[:-1], levels[1:], curve.start, curve.end
    )
    return steps._take(steps.before > 0)
