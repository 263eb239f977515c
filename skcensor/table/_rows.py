"""Life tables as arrays, with a leading axis of replicates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from skcensor._typing import Array

# What a column holds for the rows of a part that lacks it.
_ABSENT = {
    "time": 0,
    "failed": 0,
    "withdrawn": 0,
    "lower": np.nan,
    "entry": 0,
    "covariates": 0,
    "cutoff": 0,
}


@dataclass(frozen=True, eq=False)
class Rows:
    """A batch of life tables of one group. Every array is float, of shape (tables, rows).

    A row may hold failures and withdrawals at once. Times do not decrease along a table. Short
    tables are padded with rows of no units, whose times are still finite and valid.

    Attributes
    ----------
    time, failed, withdrawn
        When, and how many units failed and left then.
    lower
        The row's failures lie in (lower, time]. NaN is exact, and 0 is left-censored.
    entry
        The row's units were observed only from then on. 0 is from the start.
    covariates
        The row's covariates as its structure codes them, along one more axis.
    cutoff
        The row's units are in the table only because they failed by then.
    """

    time: Array
    failed: Array
    withdrawn: Array
    lower: Array | None = None
    entry: Array | None = None
    covariates: Array | None = None
    cutoff: Array | None = None

    def __len__(self) -> int:
        return len(self.time)

    def take(self, index: Array | slice) -> Rows:
        """Return the tables at `index`."""
        return self.map(lambda column: column[index])

    def map(self, function: Callable[[Array], Array]) -> Rows:
        """Apply a function to every column that the tables have."""
        columns = (self.lower, self.entry, self.covariates, self.cutoff)
        optional = (None if column is None else function(column) for column in columns)
        return Rows(function(self.time), function(self.failed), function(self.withdrawn), *optional)

    def at_risk(self) -> Array:
        """Return the units that have neither failed nor left before each row."""
        return np.cumsum((self.failed + self.withdrawn)[:, ::-1], axis=1)[:, ::-1]

    def n_failure_times(self) -> Array:
        """Return the number of distinct times at which units failed in each table."""
        latest = np.maximum.accumulate(np.where(self.failed > 0, self.time, -np.inf), axis=1)
        return (latest[:, 1:] > latest[:, :-1]).sum(axis=1) + (self.failed[:, :1] > 0).sum(axis=1)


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
