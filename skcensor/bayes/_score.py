"""The log predictive density of held-out units."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp

from skcensor._typing import Array, Values
from skcensor.likelihoods._internal import Mixture, Sample, Structure
from skcensor.table._internal import Rows

_BLOCK = 2**16


def log_predictive(
    structure: Structure, values: Values, weights: Array | None, sample: Sample
) -> float:
    """Sum, over the units of one test, the log of each one's mean likelihood over the draws."""
    size = len(next(iter(values.values())))
    weights = np.full(size, 1 / size) if weights is None else weights
    total = 0.0
    for index, rows in enumerate(sample):
        exact = np.ones_like(rows.time, bool) if rows.lower is None else np.isnan(rows.lower)
        counts = {"exact": rows.failed * exact, "interval": rows.failed * ~exact}
        for kind, count in {**counts, "withdrawn": rows.withdrawn}.items():
            used = np.flatnonzero(count[0])
            per_block = max(1, _BLOCK // size)
            for first in range(0, len(used), per_block):
                block = used[first : first + per_block]
                with np.errstate(all="ignore"):
                    terms = _terms(structure, values, index, rows, block, kind)
                    means = logsumexp(np.where(np.isnan(terms), -np.inf, terms), axis=1, b=weights)
                total += float(count[0, block] @ means)
    return total


def _terms(
    structure: Structure, values: Values, index: int, rows: Rows, block: Array, kind: str
) -> Array:
    """Return the log-likelihood of one unit of each row in `block`, as (rows, draws)."""
    group = structure.groups[index] if index < len(structure.groups) else None
    life = entrant = structure.distribution(values, group, under="test")
    time = rows.time[0, block, None]
    if kind == "interval" and rows.lower is not None:
        terms = life.log_between(rows.lower[0, block, None], time)
    else:
        terms = life.logpdf(time) if kind == "exact" else life.logsf(time)
    if isinstance(structure, Mixture) and group is not None:
        terms = terms + np.log(values[structure.weight_names[index]])
        entrant = structure.distribution(values)
    if rows.entry is not None:
        entry = rows.entry[0, block, None]
        terms = terms - np.where(entry > 0, entrant.logsf(entry), 0.0)
    return terms
