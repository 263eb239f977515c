"""The one statement of what a row of a life table adds to a log-likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._distributions import RowLaw
from skcensor.table._internal import Rows


@dataclass(frozen=True, eq=False)
class Term:
    """The rows of one kind: exact failures, withdrawals, or failures after `lower`.

    `count` has shape (B, rows). The times have shape (B, 1, rows), to broadcast against parameters
    of shape (B, K, 1), and the covariates have one more axis.
    """

    is_failure: bool
    count: Array
    time: Array
    lower: Array | None
    entry: Array | None
    covariates: Array | None

    def log_chance(self, law: RowLaw) -> Array:
        """Return the log-likelihood of one unit of each row, (B, K, rows)."""
        if self.lower is not None:
            result = law.log_between(self.lower, self.time)
        else:
            result = law.logpdf(self.time) if self.is_failure else law.logsf(self.time)
        if self.entry is None:
            return result
        return result - np.where(self.entry > 0, law.log_entered(self.entry), 0.0)

    def total(self, law: RowLaw) -> Array:
        """Sum over the units, (B, K). A row of no units adds 0, even times infinity."""
        logs = self.log_chance(law)
        total = np.einsum("bkr,br->bk", logs, self.count)
        if np.isnan(total).any():
            total = np.einsum(
                "bkr,br->bk", np.where(self.count[:, None] > 0, logs, 0.0), self.count
            )
        return total

    def part(self, rows: Array | slice) -> Term:
        """Return some of the rows."""
        lower, entry, covariates = (
            None if x is None else x[:, :, rows] for x in (self.lower, self.entry, self.covariates)
        )
        return Term(
            self.is_failure, self.count[:, rows], self.time[:, :, rows], lower, entry, covariates
        )


class Terms:
    """One group's rows sorted by kind, so that each function sees only its own rows."""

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

    @cached_property
    def kinds(self) -> list[Term]:
        rows = self.rows
        exact = rows.failed if rows.lower is None else rows.failed * np.isnan(rows.lower)
        kinds = [self._term(True, exact), self._term(False, rows.withdrawn), self.intervals]
        return [term for term in kinds if term is not None]

    @cached_property
    def exact(self) -> Terms:
        """The withdrawals and the exact failures, as though they were seen from the start."""
        rows = self.rows
        failed = rows.failed if rows.lower is None else rows.failed * np.isnan(rows.lower)
        exact = replace(rows, failed=failed, lower=None, entry=None)
        used = (exact.failed + exact.withdrawn).any(axis=0)
        return Terms(exact.map(lambda column: column[:, used]))

    @cached_property
    def entries(self) -> Terms | None:
        """The late entries as withdrawals, whose likelihood is the one to divide by."""
        rows = self.rows
        if rows.entry is None:
            return None
        late = rows.entry > 0
        time, count = np.where(late, rows.entry, rows.time), (rows.failed + rows.withdrawn) * late
        return Terms(Rows(time, np.zeros_like(count), count, covariates=rows.covariates))

    @cached_property
    def intervals(self) -> Term | None:
        rows = self.rows
        if rows.lower is None:
            return None
        lower = rows.lower if rows.entry is None else np.maximum(rows.lower, rows.entry)
        return self._term(True, rows.failed * ~np.isnan(lower), lower)

    def _term(self, is_failure: bool, count: Array, lower: Array | None = None) -> Term | None:
        rows, used = self.rows, count.any(axis=0)
        if not used.any():
            return None
        lower, entry, covariates = (
            None if x is None else x[:, None] for x in (lower, rows.entry, rows.covariates)
        )
        term = Term(is_failure, count, rows.time[:, None], lower, entry, covariates)
        return term if used.all() else term.part(np.flatnonzero(used))
