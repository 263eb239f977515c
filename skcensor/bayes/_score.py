"""The log predictive density of held-out units."""

import numpy as np
from scipy.special import logsumexp

from skcensor._typing import Array, Values
from skcensor.likelihoods._internal import Sample, Structure

_BLOCK = 2**16


def log_predictive(
    structure: Structure, values: Values, weights: Array | None, sample: Sample
) -> float:
    """Sum, over the units of one test, the log of each one's mean likelihood over the draws."""
    size = len(next(iter(values.values())))
    weights = np.full(size, 1 / size) if weights is None else weights
    draws = {name: x[None, :, None] for name, x in values.items()}
    total, per_block = 0.0, max(1, _BLOCK // size)
    for label, terms in sample.terms.items():
        for kind in terms.kinds:
            for first in range(0, kind.count.shape[-1], per_block):
                term = kind.part(slice(first, first + per_block))
                with np.errstate(all="ignore"):
                    life = structure.subdistribution(draws, label, term.covariates)
                    logs = term.log_chance(life)[0].T
                    means = logsumexp(np.where(np.isnan(logs), -np.inf, logs), axis=1, b=weights)
                total += float(term.count[0, 0] @ means)
    return total
