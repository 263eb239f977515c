"""How many failures a model's least informed part rests on, however many there are in all."""

from collections.abc import Iterator

import numpy as np

from skcensor._typing import Array
from skcensor.likelihoods._internal import Likelihood
from skcensor.table._internal import Rows, join_rows


def fewest_informative(likelihood: Likelihood) -> Array:
    """Return that number for each test: infinite, if no part of the model stands apart."""
    sample = likelihood.sample
    counts = [np.full(len(sample), np.inf)]
    if likelihood.structure.change_times or any(
        rows.lower is not None or rows.covariates is not None for rows in sample
    ):
        rows = join_rows(list(sample))
        counts += [*_outside_one_interval(rows), *_at_rarest_level(rows)]
        for change in likelihood.structure.change_times:
            early = rows.time <= change
            counts += [(rows.failed * side).sum(axis=1) for side in (early, ~early)]
    return np.min(counts, axis=0)


def _outside_one_interval(rows: Rows) -> Iterator[Array]:
    """Where nearly all units fail in one interval, or before a first look, the others tell."""
    if rows.lower is not None:
        left_censored = (rows.failed * (rows.lower == 0)).sum(axis=1)
        fullest = (rows.failed * ~np.isnan(rows.lower)).max(axis=1)
        yield (rows.failed + rows.withdrawn).sum(axis=1) - np.maximum(left_censored, fullest)


def _at_rarest_level(rows: Rows) -> Iterator[Array]:
    """Count the failures at each value of the covariates that take two, as a level's code does."""
    if rows.covariates is None:
        return
    used, n_failures = rows.failed + rows.withdrawn > 0, rows.failed.sum(axis=1)
    is_first_level = used
    for column in np.moveaxis(rows.covariates, -1, 0):
        seen = np.broadcast_to(column, used.shape)[used]
        low, high = seen.min(), seen.max()
        if low < high and ((seen == low) | (seen == high)).all():
            at_high = (rows.failed * (column == high)).sum(axis=1)
            yield np.minimum(at_high, n_failures - at_high)
            # The levels of one category never meet, and the first is where all their codes are low.
            if not (is_first_level | (column == low))[used].all():
                is_first_level = used
            is_first_level = is_first_level & (column == low)
            yield (rows.failed * is_first_level).sum(axis=1)
