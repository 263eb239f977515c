"""What a life table shows with no model."""

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor.table._convert import rows_of


def kaplan_meier(table: pd.DataFrame) -> tuple[Array, Array]:
    """Return the distinct failure times, and the product-limit survival just after each.

    Groups are pooled, and a failure in an interval counts at the interval's end.
    """
    rows = rows_of(table)
    time, failed = rows.time[0], rows.failed[0]
    times, step = np.unique(time[failed > 0], return_inverse=True)
    failures = np.bincount(step, weights=failed[failed > 0], minlength=len(times))
    at_risk = rows.at_risk()[0][np.searchsorted(time, times)]
    if rows.entry is not None:
        # A unit is at risk in (entry, time], and always at its own failure.
        entry = np.where(
            failed > 0, np.minimum(rows.entry[0], np.nextafter(time, 0)), rows.entry[0]
        )
        order = np.argsort(entry)
        units = ((failed + rows.withdrawn[0]) * (entry > 0))[order]
        yet_to_enter = np.append(np.cumsum(units[::-1])[::-1], 0.0)
        at_risk = at_risk - yet_to_enter[np.searchsorted(entry[order], times)]
    return times, np.cumprod(1 - failures / at_risk)
