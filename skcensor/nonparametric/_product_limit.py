"""The Kaplan-Meier and Aalen-Johansen estimates, row by row, for a batch of life tables."""

import numpy as np

from skcensor._typing import Array
from skcensor.table._internal import Rows


def under_observation(rows: Rows) -> Array:
    """Return the units at risk before each row, less those that have yet to enter.

    A unit is at risk in (entry, time], and always at its own failure.
    """
    if rows.entry is None:
        return rows.at_risk()
    entry = np.minimum(rows.entry, np.nextafter(rows.time, -np.inf))
    late = (rows.failed + rows.withdrawn) * (rows.entry > 0)
    # The stable sort keeps the rows in their order, and each before the entries at its time.
    order = np.argsort(np.hstack([rows.time, entry]), axis=1, kind="stable")
    entered = np.take_along_axis(np.hstack([0 * late, late]), order, axis=1).cumsum(axis=1)
    waiting = (entered[:, -1:] - entered)[order < late.shape[1]].reshape(late.shape)
    return rows.at_risk() - waiting


def product_limit(rows: Rows) -> Array:
    """Return the survival just after each row. A failure in an interval counts at its end."""
    return np.cumprod(1 - rows.failed / np.maximum(under_observation(rows), 1), axis=1)


def aalen_johansen(rows: Rows, failed_by_cause: Array) -> Array:
    """Return the share of units that each cause has taken, just after each row.

    `rows` holds the failures of all causes. `failed_by_cause`, like the result, is (causes, tables,
    rows). Failures that it leaves out count as one more cause.
    """
    before = np.pad(product_limit(rows)[:, :-1], ((0, 0), (1, 0)), constant_values=1)
    return np.cumsum(failed_by_cause * before / np.maximum(under_observation(rows), 1), axis=-1)
