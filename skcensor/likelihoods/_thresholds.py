"""Where the range of a threshold ends: the one range that depends on the data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skcensor._typing import Array, Values
from skcensor.likelihoods._model import Branch, Model
from skcensor.likelihoods._sample import Sample
from skcensor.table._internal import Rows


class Threshold(NamedTuple):
    """A free threshold, with its place among the coordinates and the branches that have it."""

    name: str
    axis: int
    branches: list[Branch]


def thresholds(model: Model) -> list[Threshold]:
    """Return the thresholds that are to be estimated."""
    return [
        Threshold(p.name, k, [branch for branch in model.branches if p.name in branch.names])
        for k, p in enumerate(model.space.parameters)
        if p.role == "threshold"
    ]


def first_failure(rows: Rows) -> tuple[Array, Array]:
    """Return the time by which the first unit had failed, and the mean time from then to the rest.

    With no failure the first is infinite. The second is always positive and finite.
    """
    first = np.where(rows.failed > 0, rows.time, np.inf).min(axis=1)
    with np.errstate(all="ignore"):
        excess = np.einsum("br,br->b", rows.failed, rows.time) / rows.failed.sum(axis=1) - first
    return first, np.where(excess > 1e-9 * first, excess, np.minimum(first, rows.time[:, -1]) / 2)


def threshold_ceiling(model: Model, sample: Sample, threshold: Threshold) -> tuple[Array, Array]:
    """Return what `first_failure` does, for the rows that bound a threshold.

    Where time is rescaled, the bound moves with the other parameters and is given as infinite.
    """
    # A failure of unknown label bounds the threshold too, if every life that it may have does.
    labels = [
        label
        for label in sample.parts
        if all(b in threshold.branches for b in model.branches if label.fits(b.label))
    ]
    firsts, excesses = np.array([first_failure(sample.parts[x]) for x in labels]).swapaxes(0, 1)
    first = firsts.min(axis=0)
    return np.where(first <= model.plain_until, first, np.inf), excesses.min(axis=0)


def threshold_ceilings(model: Model, sample: Sample) -> dict[str, float]:
    """Return the highest value that each threshold can take in any test of a batch."""
    return {
        threshold.name: float(threshold_ceiling(model, sample, threshold)[0].max())
        for threshold in thresholds(model)
    }


def time_to_failure(values: Values, threshold: Threshold, hazard: float) -> Array:
    """Return how long after a threshold the units that can fail reach a cumulative hazard."""
    branch = threshold.branches[0]
    family, params = branch.family._unwrapped([values[name] for name in branch.names])
    return family.inverse_cumulative_hazard(np.array(hazard), *params)


def onset_power(values: Values, threshold: Threshold) -> Array:
    """Return k, where the chance of failure just after the threshold grows as the time to the k.

    It is the shape of a Weibull or a gamma. Below 1 the density has a pole at the threshold.
    """
    early, earlier = (time_to_failure(values, threshold, h) for h in (1e-7, 1e-14))
    with np.errstate(all="ignore"):
        return np.log(1e7) / np.log(early / earlier)
