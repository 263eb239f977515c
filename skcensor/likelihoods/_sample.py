"""A batch of life tests, split by what is known of each unit's group, component and cause."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._keys import UNLABELLED, Label
from skcensor.likelihoods._terms import Terms
from skcensor.table._internal import Rows, join_rows, merge_rows


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows with each label. Every branch of the model has a part, if only one of no units."""

    parts: Mapping[Label, Rows]

    @classmethod
    def of(cls, rows: Rows) -> Sample:
        """Return rows that have no labels."""
        return cls({UNLABELLED: rows})

    def __len__(self) -> int:
        return len(next(iter(self)))

    def __iter__(self) -> Iterator[Rows]:
        return iter(self.parts.values())

    def map(self, function: Callable[[Rows], Rows]) -> Sample:
        """Return the sample with each part changed."""
        return Sample({label: function(rows) for label, rows in self.parts.items()})

    def take(self, index: Array | slice) -> Sample:
        """Return the tests at `index`. A batch of one stands for any number of copies."""
        return self if len(self) == 1 else self.map(lambda rows: rows.take(index))

    def split(self, kind: str) -> dict[int | None, Sample]:
        """Return the parts of each group, component or cause, less that label."""
        found: dict[int | None, dict[Label, Rows]] = defaultdict(dict)
        for label, rows in self.parts.items():
            found[getattr(label, kind)][label.at(kind, None)] = rows
        return {number: Sample(parts) for number, parts in found.items()}

    def relabelled(self, change: Callable[[Label], Label], needed: Iterable[Label] = ()) -> Sample:
        """Return the same rows under other labels. Those `needed` come first, empty or not."""
        found: dict[Label, list[Rows]] = {label: [] for label in needed}
        for label, rows in self.parts.items():
            found.setdefault(change(label), []).append(rows)
        nobody = no_units(next(iter(self)))
        return Sample({label: merge_rows(parts or [nobody]) for label, parts in found.items()})

    @cached_property
    def terms(self) -> dict[Label, Terms]:
        """The terms of each part."""
        return {label: Terms(rows) for label, rows in self.parts.items()}

    @cached_property
    def n_rows(self) -> int:
        return sum(rows.time.shape[1] for rows in self)

    @property
    def is_plain(self) -> bool:
        """Whether there are only exact failures and withdrawals, all observed from the start."""
        return all(rows.lower is rows.entry is rows.cutoff is None for rows in self)

    @property
    def is_truncated(self) -> bool:
        """Whether units are in the table only if they failed by a cutoff."""
        return any(rows.cutoff is not None for rows in self)

    def n_failures(self) -> Array:
        return np.sum([terms.n_failures for terms in self.terms.values()], axis=0)

    def pooled(self) -> Rows:
        """Return all the rows in order of time, whatever their labels."""
        return merge_rows(list(self))


def each_against_rest(parts: Sequence[Rows], size: int) -> Iterator[Rows]:
    """For each of the first parts, yield all the rows with the others' failures as withdrawals.

    They are in no order, and have their times in common.
    """
    rows, first = join_rows(parts), 0
    units = rows.failed + rows.withdrawn
    for part in parts[:size]:
        own, failed = slice(first, first := first + part.time.shape[1]), np.zeros_like(units)
        failed[:, own] = part.failed
        yield replace(rows, failed=failed, withdrawn=units - failed)


def no_units(like: Rows) -> Rows:
    """Return tables that each have one row, with nobody in it."""
    last = like.map(lambda column: column[:, -1:])
    time = last.time if last.time.size else np.ones((len(like), 1))
    nobody = np.zeros_like(time), np.zeros_like(time)
    return Rows(time, *nobody, covariates=last.covariates, cutoff=last.cutoff)


def stack_samples(samples: Sequence[Sample]) -> Sample:
    """Return the tests of all the samples, in order. Short tables get rows of no units."""
    if len(samples) == 1:
        return samples[0]
    labels = dict.fromkeys(label for sample in samples for label in sample.parts)
    return Sample(
        {
            label: _stack_rows([s.parts.get(label) or no_units(next(iter(s))) for s in samples])
            for label in labels
        }
    )


def _stack_rows(tables: Sequence[Rows]) -> Rows:
    width = max(rows.time.shape[1] for rows in tables)

    def padded(name: str, rows: Rows) -> Array:
        column = getattr(rows, name)
        if column is None:
            return np.full((len(rows), width), np.nan if name == "lower" else 0.0)
        own = column.shape[1]
        if own < width:
            column = column[:, np.arange(width).clip(max=own - 1)]
            if name in ("failed", "withdrawn"):
                column[:, own:] = 0
        return column

    names = {name for rows in tables for name, column in vars(rows).items() if column is not None}
    return Rows(**{name: np.concatenate([padded(name, rows) for rows in tables]) for name in names})
