"""The one statement of what a row of a life table adds to a log-likelihood.

    a failure at t              log f(t)
    a withdrawal at t           log S(t)
    a failure in (a, t]         log(S(a) - S(t))
    any of them, seen from e    that, less log S(e)
    a failure, seen if by c     that, less log(S(e) - S(c)) in place of log S(e)

See Lawless (2003), section 2.2 and 2.4. A row adds its term once for each of its units.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._distributions import Subdistribution
from skcensor.table._internal import Rows


@dataclass(frozen=True, eq=False)
class Term:
    """The rows of one kind: exact failures, withdrawals, or failures after `lower`.

    The arrays have shape (B, 1, rows), to broadcast against parameters of shape (B, K, 1), and the
    covariates have one more axis.
    """

    is_failure: bool
    count: Array
    time: Array
    lower: Array | None
    entry: Array | None
    covariates: Array | None
    cutoff: Array | None

    def log_chance(self, life: Subdistribution) -> Array:
        """Return the log-likelihood of one unit of each row, (B, K, rows): an array or a jet."""
        if self.lower is not None:
            result = life.log_between(self.lower, self.time)
        else:
            result = life.logpdf(self.time) if self.is_failure else life.logsf(self.time)
        if self.cutoff is not None:
            since = np.zeros_like(self.cutoff) if self.entry is None else self.entry
            return result - life.population.log_between(since, self.cutoff)
        if self.entry is None:
            return result
        is_late = self.entry > 0
        since = np.where(is_late, self.entry, self.time)
        return result - np.where(is_late, life.population.logsf(since), 0.0)

    def total(self, life: Subdistribution) -> Array:
        """Sum over the units, (B, K). A row of no units adds 0, even times infinity."""
        logs = self.log_chance(life)
        total = np.einsum("bkr,br->bk", logs, self.count[:, 0])
        if np.isnan(total).any():
            total = np.einsum("bkr,br->bk", np.where(self.count > 0, logs, 0.0), self.count[:, 0])
        return total

    def part(self, rows: Array | slice) -> Term:
        """Return some of the rows."""
        columns = (self.count, self.time, self.lower, self.entry, self.covariates, self.cutoff)
        return Term(self.is_failure, *(None if x is None else x[:, :, rows] for x in columns))  # type: ignore[arg-type]


class Terms:
    """Rows sorted by kind, so that each function sees only its own rows."""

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
        if rows.lower is None:
            return Terms(replace(rows, entry=None))
        exact = replace(rows, failed=rows.failed * np.isnan(rows.lower), lower=None, entry=None)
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
        count = rows.failed * ~np.isnan(rows.lower)
        lower = rows.lower if rows.entry is None else np.maximum(rows.lower, rows.entry)
        # A row of no units still needs an interval that can be evaluated.
        return self._term(True, count, np.where((count > 0) | (lower < rows.time), lower, 0.0))

    def _term(self, is_failure: bool, count: Array, lower: Array | None = None) -> Term | None:
        rows, used = self.rows, count.any(axis=0)
        if not used.any():
            return None
        columns = (count, rows.time, lower, rows.entry, rows.covariates, rows.cutoff)
        term = Term(is_failure, *(None if x is None else x[:, None] for x in columns))  # type: ignore[arg-type]
        return term if used.all() else term.part(np.flatnonzero(used))
