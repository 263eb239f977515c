"""Batches of tests, joined into a single batch."""

from collections.abc import Sequence

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._sample import Sample
from skcensor.table._internal import Rows


def stack_samples(samples: Sequence[Sample]) -> Sample:
    """Return the tests of all the samples, in order. Short tables get rows of no units."""
    if len(samples) == 1:
        return samples[0]
    groups = tuple(map(_stack_rows, zip(*(sample.groups for sample in samples), strict=True)))
    if all(sample.unknown is None for sample in samples):
        return Sample(groups)
    nobody = [Rows(s.groups[0].time[:, -1:], *np.zeros((2, len(s), 1))) for s in samples]
    unknown = [sample.unknown or empty for sample, empty in zip(samples, nobody, strict=True)]
    return Sample(groups, _stack_rows(unknown))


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
