"""Where the range of a threshold ends: the one range that depends on the data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skcensor._typing import Array, Values
from skcensor.likelihoods._model import Branch, Model
from skcensor.likelihoods._sample import Sample
from skcensor.table._internal import Rows


class Threshold(NamedTuple):
    """A free threshold, with its place among the coordinates and the branches that have it.

    It ends the lives' range on the lower `side`, -1, or on the upper, 1.
    """

    name: str
    axis: int
    branches: list[Branch]
    side: int


def thresholds(model: Model) -> list[Threshold]:
    """Return the thresholds that are to be estimated."""
    return [
        Threshold(
            p.name, k, [b for b in model.branches if p.name in b.names], getattr(p, "side", -1)
        )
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


def last_survival(rows: Rows) -> tuple[Array, Array]:
    """Return the latest time that a unit is known to have reached, and the spread before that."""
    reached = rows.time if rows.lower is None else np.fmin(rows.time, rows.lower)
    last = np.maximum(rows.time * (rows.withdrawn > 0), reached * (rows.failed > 0)).max(axis=1)
    return last, np.where(last > 0, last, rows.time[:, -1]) / 2


def threshold_limit(model: Model, sample: Sample, threshold: Threshold) -> tuple[Array, Array]:
    """Return the time beyond which the data let a threshold go no further, and their spread there.

    Where time is rescaled, the limit moves with the other parameters and is given as infinite.
    """
    # Under an upper end, a unit of any cause must have lived. Otherwise a unit of unknown label
    # sets a limit if every life that it may have has this threshold.
    side, own = threshold.side, threshold.branches
    labels = [
        label
        for label in sample.parts
        if all(b in own for b in model.branches if label.fits(b.label))
        or (side > 0 and any(label[:2] == b.label[:2] for b in own))
    ]
    find = first_failure if side < 0 else last_survival
    times, spreads = np.array([find(sample.parts[label]) for label in labels]).swapaxes(0, 1)
    limit = side * (side * times).max(axis=0)
    return np.where(limit <= model.plain_until, limit, -side * np.inf), spreads.min(axis=0)


def threshold_ranges(model: Model, sample: Sample) -> dict[str, tuple[float, float]]:
    """Return the range that the data leave each threshold in any test of a batch."""
    ranges = {}
    for threshold in thresholds(model):
        limits = threshold_limit(model, sample, threshold)[0]
        is_lower = threshold.side < 0
        ranges[threshold.name] = (
            (0.0, float(limits.max())) if is_lower else (max(float(limits.min()), 0.0), np.inf)
        )
    return ranges


def time_to_failure(values: Values, threshold: Threshold, hazard: float) -> Array:
    """Return how far from a threshold the units that can fail reach a cumulative hazard.

    From an upper end, the hazard runs backward in time.
    """
    branch = threshold.branches[0]
    family, params = branch.family._unwrapped([values[name] for name in branch.names])
    if threshold.side > 0:
        hazard = -np.log(-np.expm1(-hazard))
    time = family.inverse_cumulative_hazard(np.array(hazard), *params)
    # A wrapper's threshold comes last, and is not in those times.
    return (
        time
        if branch.names.index(threshold.name) >= len(params)
        else np.abs(time - values[threshold.name])
    )


def onset_power(values: Values, threshold: Threshold) -> Array:
    """Return k, where the chance of failure just after the threshold grows as the time to the k.

    It is the shape of a Weibull or a gamma. Below 1 the density has a pole at the threshold.
    """
    # The distance from an end of the family's own is a difference, which has fewer digits.
    hazards = (1e-5, 1e-8) if threshold.branches[0].family._edges else (1e-7, 1e-14)
    early, earlier = (time_to_failure(values, threshold, h) for h in hazards)
    with np.errstate(all="ignore"):
        return np.log(hazards[0] / hazards[1]) / np.log(early / earlier)
