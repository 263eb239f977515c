"""Survivors of many different ages, gathered into a few cohorts."""

import numpy as np

from skcensor._typing import Array
from skcensor.table._internal import Rows, merge_rows, select_rows

_MOST_COHORTS = 64


def in_cohorts(rows: Rows) -> Rows:
    """Return one table with its survivors in cohorts of like age, each at the mean of its ages."""
    left = (rows.withdrawn[0] > 0) & (rows.failed[0] == 0)
    if left.sum() <= 2 * _MOST_COHORTS:
        return rows
    survivors = select_rows(rows, left)
    count, time = survivors.withdrawn[0], survivors.time[0]
    if survivors.entry is None:
        keys = _bands(time, count, _MOST_COHORTS)
    else:
        side = int(np.sqrt(_MOST_COHORTS))
        keys = _bands(time, count, side) * (side + 2) + _bands(survivors.entry[0], count, side)
    # The oldest keep their age, since it is as long as any unit was followed.
    keys[-1] = -1
    cohort = np.unique(keys, return_inverse=True)[1]
    sizes = np.bincount(cohort, count)

    def mean(ages: Array) -> Array:
        return (np.bincount(cohort, count * ages) / sizes)[None]

    entry = None if survivors.entry is None else mean(survivors.entry[0])
    cohorts = Rows(mean(time), np.zeros((1, len(sizes))), sizes[None], entry=entry)
    return merge_rows([select_rows(rows, ~left), cohorts])


def _bands(ages: Array, count: Array, n_bands: int) -> Array:
    """Number bands of which none has more than its share of the units, or of the range."""
    order, half = np.argsort(ages, kind="stable"), n_bands // 2
    by_units = np.empty(len(ages))
    by_units[order] = np.cumsum(count[order]) / count.sum()
    by_range = (ages - ages.min()) / (np.ptp(ages) or 1.0)
    return (half * by_units).astype(int) + (half * by_range).astype(int)
