"""Finding how failure times were rounded, judging whether it matters, and rounding others alike."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skcensor._advice import advise, python_only
from skcensor._numerics import cholesky
from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import FitWarning
from skcensor.inference._fit import Fit, fit_batch
from skcensor.likelihoods._internal import Likelihood, Sample
from skcensor.table._internal import Rows, join_rows

# The step of the rounding is sought down to this fraction of the smallest gap between failures.
_FINEST = 20
# A time may miss its mark by this much of a step, as 1/3 does when it is written 0.333.
_SLACK = 0.02
# In standard errors. A bias of this size takes a 90% interval's coverage down to 80%.
_LARGEST_MOVE = 0.75
_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class Rounding:
    """Times are recorded as the nearest `origin + step * k`, but for the withdrawals at `kept`."""

    origin: float
    step: float
    kept: Array
    positive: bool

    @classmethod
    def of(cls, sample: Sample, positive: bool, mixed: bool = False) -> Rounding | None:
        """Return the rounding behind a sample's ties, if it has any and they stand evenly.

        With `mixed`, failures in intervals may stand beside them.
        """
        rows = sample.pooled()
        if (rows.lower is not None and not mixed) or tie_size(sample)[0] <= 1:
            return None
        is_exact = True if rows.lower is None else np.isnan(rows.lower)
        times = np.unique(rows.time[(rows.failed > 0) & is_exact])
        if len(times) < 2:
            return None
        gaps = np.diff(times)
        for parts in range(1, _FINEST + 1):
            step = (times[-1] - times[0]) / np.rint(gaps / gaps.min() * parts).sum()
            # The marks are whole steps from zero, or else the middles of those steps.
            if _is_whole(np.append(times - times[0], 2 * times[0]) / step).all():
                left = np.unique(rows.time[rows.withdrawn > 0])
                kept = left[~_is_whole((left - times[0]) / step)]
                return cls(float(times[0]), float(step), kept, positive)
        return None

    def __call__(self, sample: Sample) -> Sample:
        return sample.map(self._rounded)

    def intervals(self, sample: Sample, after: float) -> Sample:
        """Return each failure as an interval of one step, which ends `after` steps past it."""

        def widened(rows: Rows) -> Rows:
            time = rows.time + after * self.step
            # A bound of 0 means "any time before", which on the whole line is another thing.
            lower = time - self.step
            lower = np.maximum(lower, 0) if self.positive else np.where(lower == 0, 1e-300, lower)
            if rows.lower is not None:
                is_exact = np.isnan(rows.lower)
                time, lower = np.where(is_exact, [time, lower], [rows.time, rows.lower])
            failures = replace(rows, time=time, lower=lower, withdrawn=0 * rows.withdrawn)
            return join_rows([failures, replace(rows, failed=0 * rows.failed)])

        return sample.map(widened)

    def _rounded(self, rows: Rows) -> Rows:
        marks = np.rint((rows.time - self.origin) / self.step)
        if self.positive or rows.entry is not None:
            # A unit is never recorded as failing before it was there.
            entry = np.zeros(1) if rows.entry is None else rows.entry
            first = np.floor((entry - self.origin) / self.step + _SLACK) + 1
            marks = np.where((entry > 0) | self.positive, np.maximum(marks, first), marks)
        time = self.origin + self.step * marks
        if len(self.kept):
            time = np.where(np.isin(rows.time, self.kept) & (rows.failed == 0), rows.time, time)
        tests, order = np.arange(len(time))[:, None], np.argsort(time, axis=1, kind="stable")
        return replace(rows, time=time).map(lambda column: column[tests, order])


def warn_if_rounded(likelihood: Likelihood, table: pd.DataFrame, fit: Fit | None = None) -> None:
    """Warn if failure times look rounded, so coarsely that to say so would move the estimate.

    `fit` is the estimate by any method; by default the maximum of the likelihood.
    """
    structure = likelihood.structure
    if table.attrs.get("rounded") is False or not len(structure.space):
        return
    if (rounding := Rounding.of(likelihood.sample, structure.family.positive, True)) is None:
        return
    move = _move_by_rounding(likelihood, fit or fit_batch(likelihood), rounding)
    if move > _LARGEST_MOVE:
        warn(
            f"The failure times look rounded to steps of {rounding.step:.6g}, but are taken as "
            f"exact. That can move the estimates by {move:.1f} standard errors. Say how they were "
            "rounded, with "
            + advise("rounded", "up")
            + " (or 'nearest' or 'down') and "
            + advise("step", float(f"{rounding.step:.6g}"))
            + python_only(" in life_table")
            + ", and fit by maximum likelihood or Bayes. If they are exact, give "
            + advise("rounded", False)
            + ".",
            FitWarning,
        )


# Let g be the gradient of the log-likelihood with each failure in its interval, less that with
# exact times, and V the covariance. One step of Newton's method moves the estimate by V g. By the
# Cauchy-Schwarz inequality no quantity then moves by more than √(gᵀ V g) of its standard errors,
# and some do. That is the length of g along the columns of V's Cholesky factor.
@np.errstate(all="ignore")
def _move_by_rounding(likelihood: Likelihood, fit: Fit, rounding: Rounding) -> float:
    """Return the larger move, for times rounded up or to the nearest step; down mirrors up."""
    steps = _STEP * cholesky(fit.covariance)[0].mT
    points = fit.u[:, None] + np.hstack([steps, -steps])
    exact, moves = likelihood.value(points), [0.0]
    # Marks in the middles of the steps cannot have been rounded up.
    for after in (0.0, 0.5) if _is_whole(np.array(rounding.origin / rounding.step)) else (0.5,):
        grouped = Likelihood(likelihood.structure, rounding.intervals(likelihood.sample, after))
        up, down = np.split((grouped.value(points) - exact)[0], 2)
        # At a threshold, one side may be out of range.
        moves.append(np.linalg.norm((up - down)[np.isfinite(up - down)]) / (2 * _STEP))
    return float(max(moves))


def tie_size(sample: Sample) -> Array:
    """Return the mean number of exact failures at each of a test's failure times."""
    rows = sample.pooled()
    if rows.lower is not None:
        rows = replace(rows, failed=rows.failed * np.isnan(rows.lower))
    return rows.failed.sum(axis=1) / np.maximum(rows.n_failure_times(), 1)


def _is_whole(steps: Array) -> Array:
    return np.abs(steps - np.rint(steps)) < _SLACK
