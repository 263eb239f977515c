"""A batch of life tests, split by group."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._terms import Terms
from skcensor.table._internal import Rows, join_rows, merge_rows

_THIN = 1e-7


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

    @cached_property
    def has_thin_intervals(self) -> bool:
        """Whether some interval is so thin that S has nearly the same digits at both its ends."""
        terms = (part.intervals for part in self.terms)
        return any(
            (t.time - t.lower < _THIN * np.abs(t.time)).any(where=t.count[:, None] > 0)
            for t in terms
            if t is not None and t.lower is not None
        )

    @cached_property
    def has_only_labelled_exact_failures(self) -> bool:
        is_exact = all(rows.lower is None for rows in self.groups)
        return is_exact and (self.unknown is None or not self.unknown.failed.any())

    @cached_property
    def labelled_and_exact(self) -> Sample:
        """The withdrawals, and only those failures whose group and time are known."""
        groups = tuple(
            r if r.lower is None else replace(r, failed=r.failed * np.isnan(r.lower), lower=None)
            for r in self.groups
        )
        rest = self.unknown and replace(self.unknown, failed=0 * self.unknown.failed, lower=None)
        return Sample(groups, rest)

    @cached_property
    def each_against_rest(self) -> list[Sample]:
        """For each group, all the rows with the others' failures as withdrawals; in no order."""
        rows = join_rows(list(self))
        part = np.repeat(np.arange(len(self.terms)), [r.time.shape[1] for r in self])
        units, own = rows.failed + rows.withdrawn, range(len(self.groups))
        failures = (rows.failed * (part == k) for k in own)
        return [Sample((replace(rows, failed=f, withdrawn=units - f),)) for f in failures]

    def n_failures(self) -> Array:
        return np.sum([terms.n_failures for terms in self.terms], axis=0)

    def pooled(self) -> Rows:
        """Return all the rows in order of time, whatever their group."""
        return merge_rows(list(self))
