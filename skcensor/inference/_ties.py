"""Finding how failure times were rounded, and rounding simulated ones alike."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._internal import Sample
from skcensor.table._internal import Rows

# The step of the rounding is sought down to this fraction of the smallest gap between failures.
_FINEST = 20
# A time may miss its mark by this much of a step, as 1/3 does when it is written 0.333.
_SLACK = 0.02


@dataclass(frozen=True, eq=False)
class Rounding:
    """Times are recorded as the nearest `origin + step * k`, but for the withdrawals at `kept`."""

    origin: float
    step: float
    kept: Array
    positive: bool

    @classmethod
    def of(cls, sample: Sample, positive: bool) -> Rounding | None:
        """Return the rounding behind a sample's ties, if it has any and they stand evenly."""
        rows = sample.pooled()
        if rows.lower is not None or tie_size(sample)[0] <= 1:
            return None
        times = np.unique(rows.time[rows.failed > 0])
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
        unknown = None if sample.unknown is None else self._rounded(sample.unknown)
        return Sample(tuple(map(self._rounded, sample.groups)), unknown)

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


def tie_size(sample: Sample) -> Array:
    """Return the mean number of exact failures at each of a test's failure times."""
    rows = sample.pooled()
    if rows.lower is not None:
        rows = replace(rows, failed=rows.failed * np.isnan(rows.lower))
    return rows.failed.sum(axis=1) / np.maximum(rows.n_failure_times(), 1)


def _is_whole(steps: Array) -> Array:
    return np.abs(steps - np.rint(steps)) < _SLACK
