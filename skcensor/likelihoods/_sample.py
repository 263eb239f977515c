"""A batch of life tests, split by group, and the terms that each adds to a log-likelihood."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._distributions import Distribution
from skcensor.table._internal import Rows


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows of each group, and for a mixture those of unknown group."""

    groups: tuple[Rows, ...]
    unknown: Rows | None = None

    def __len__(self) -> int:
        return len(self.groups[0])

    def __iter__(self) -> Iterator[Rows]:
        yield from self.groups
        if self.unknown is not None:
            yield self.unknown

    def take(self, index: Array | slice) -> Sample:
        """Return the tests at `index`. A batch of one stands for any number of copies."""
        if len(self) == 1:
            return self
        unknown = None if self.unknown is None else self.unknown.take(index)
        return Sample(tuple(rows.take(index) for rows in self.groups), unknown)

    @cached_property
    def terms(self) -> tuple[Terms, ...]:
        """The terms of each group, then those of unknown group if there are any."""
        return tuple(Terms(rows) for rows in self)

    @cached_property
    def n_rows(self) -> int:
        return sum(rows.time.shape[1] for rows in self)

    @property
    def is_plain(self) -> bool:
        """Whether there are only exact failures and withdrawals, all observed from the start."""
        return all(rows.lower is None and rows.entry is None for rows in self)

    def n_failures(self) -> Array:
        return np.sum([terms.n_failures for terms in self.terms], axis=0)

    def pooled(self) -> Rows:
        """Return all the rows in order of time, whatever their group."""
        parts = list(self)
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.hstack([rows.time for rows in parts]), axis=1, kind="stable")

        def merged(column: str, absent: float = 0.0) -> Array:
            arrays = [
                np.full_like(rows.time, absent)
                if (array := getattr(rows, column)) is None
                else array
                for rows in parts
            ]
            return np.take_along_axis(np.hstack(arrays), order, axis=1)

        return Rows(
            merged("time"),
            merged("failed"),
            merged("withdrawn"),
            merged("lower", np.nan) if any(rows.lower is not None for rows in parts) else None,
            merged("entry") if any(rows.entry is not None for rows in parts) else None,
        )


class Terms:
    """One group's rows sorted by kind of term, so that each function sees only its own rows.

    Times have shape (B, 1, rows), to broadcast against parameters of shape (B, K, 1).
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows

    @cached_property
    def n_failures(self) -> Array:
        return np.einsum("br->b", self.rows.failed)

    @cached_property
    def log_time(self) -> Array:
        return np.log(self.rows.time)

    @cached_property
    def log_time_of_failures(self) -> Array:
        return np.einsum("br,br->b", self.log_time, self.rows.failed)

    def observed(self, distribution: Distribution) -> Array | float:
        """Return the log-likelihood, (B, K), before any allowance for late entry."""
        total: Array | float = 0.0
        if self._failures:
            count, time = self._failures
            total = total + weighted_sum(distribution.logpdf(time), count)
        if self._withdrawals:
            count, time = self._withdrawals
            total = total + weighted_sum(distribution.logsf(time), count)
        if self._intervals:
            count, lower, time = self._intervals
            total = total + weighted_sum(distribution.log_between(lower, time), count)
        return total

    def entered(self, distribution: Distribution) -> Array | float:
        """Return the log chance that the late entrants lived long enough to be seen."""
        if not self._entries:
            return 0.0
        count, entry = self._entries
        return weighted_sum(distribution.logsf(entry), count)

    @cached_property
    def _failures(self) -> tuple[Array, ...]:
        rows = self.rows
        exact = rows.failed if rows.lower is None else rows.failed * np.isnan(rows.lower)
        return _used_columns(exact, rows.time)

    @cached_property
    def _withdrawals(self) -> tuple[Array, ...]:
        return _used_columns(self.rows.withdrawn, self.rows.time)

    @cached_property
    def _intervals(self) -> tuple[Array, ...]:
        rows = self.rows
        if rows.lower is None:
            return ()
        lower = rows.lower if rows.entry is None else np.maximum(rows.lower, rows.entry)
        return _used_columns(rows.failed * ~np.isnan(lower), lower, rows.time)

    @cached_property
    def _entries(self) -> tuple[Array, ...]:
        rows = self.rows
        if rows.entry is None:
            return ()
        return _used_columns((rows.failed + rows.withdrawn) * (rows.entry > 0), rows.entry)


def weighted_sum(terms: Array, count: Array) -> Array:
    """Sum (B, K, rows) terms times (B, rows) counts. A row of no units adds 0, even times inf."""
    total = np.einsum("bkr,br->bk", terms, count)
    if np.isnan(total).any():
        total = np.einsum("bkr,br->bk", np.where(count[:, None, :] > 0, terms, 0.0), count)
    return total


def _used_columns(count: Array, *times: Array) -> tuple[Array, ...]:
    used = count.any(axis=0)
    if not used.any():
        return ()
    if not used.all():
        count, times = count.compress(used, 1), tuple(time.compress(used, 1) for time in times)
    return count, *(time[:, None, :] for time in times)
