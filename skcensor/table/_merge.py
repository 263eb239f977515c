"""Putting batches of life tables together, and taking rows out of them."""

from collections.abc import Sequence

import numpy as np

from skcensor._typing import Array
from skcensor.table._rows import Rows

# What a column holds for the rows of a part that lacks it.
_ABSENT = {"time": 0, "failed": 0, "withdrawn": 0, "lower": np.nan, "entry": 0, "covariates": 0}


def merge_rows(parts: Sequence[Rows]) -> Rows:
    """Return the rows of all the parts in order of time. Ties keep the order of the parts."""
    if len(parts) == 1:
        return parts[0]
    rows = join_rows(parts)
    order = np.argsort(rows.time, axis=1, kind="stable")
    return rows.map(lambda column: column[np.arange(len(order))[:, None], order])


def join_rows(parts: Sequence[Rows]) -> Rows:
    """Return the rows of one part after another, for sums that need no order."""
    columns = {
        name: np.hstack(
            [np.full_like(r.time, fill) if vars(r)[name] is None else vars(r)[name] for r in parts]
        )
        for name, fill in _ABSENT.items()
        if any(vars(rows)[name] is not None for rows in parts)
    }
    return Rows(**columns)


def select_rows(rows: Rows, mask: Array) -> Rows:
    """Return the same rows of every table, by a flat mask."""
    return rows.map(lambda column: column[:, mask])
