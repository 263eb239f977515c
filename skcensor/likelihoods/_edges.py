"""Where the range of a threshold ends: the one range that depends on the data."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from skcensor._typing import Array, Values
from skcensor.families import Family
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._space import ParameterSpace
from skcensor.table._internal import Rows


class Layout(Protocol):
    """What is needed here of a structure."""

    space: ParameterSpace
    group_names: list[list[str]]

    @property
    def plain_until(self) -> float: ...

    @property
    def families(self) -> list[Family]: ...


class Threshold(NamedTuple):
    """A free threshold, with its place among the coordinates and the groups that have it."""

    name: str
    axis: int
    groups: list[int]


def thresholds(structure: Layout) -> list[Threshold]:
    """Return the thresholds that are to be estimated."""
    return [
        Threshold(
            p.name, k, [g for g, names in enumerate(structure.group_names) if p.name in names]
        )
        for k, p in enumerate(structure.space.parameters)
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


def threshold_ceiling(
    structure: Layout, sample: Sample, threshold: Threshold
) -> tuple[Array, Array]:
    """Return what `first_failure` does, for the rows that bound a threshold.

    Where time is rescaled, the bound moves with the other parameters and is given as infinite.
    """
    firsts, excesses = np.array(
        [first_failure(sample.groups[g]) for g in threshold.groups]
    ).swapaxes(0, 1)
    first = firsts.min(axis=0)
    return np.where(first <= structure.plain_until, first, np.inf), excesses.min(axis=0)


def threshold_ceilings(structure: Layout, sample: Sample) -> dict[str, float]:
    """Return the highest value that each threshold can take in any test of a batch."""
    return {
        threshold.name: float(threshold_ceiling(structure, sample, threshold)[0].max())
        for threshold in thresholds(structure)
    }


def time_to_failure(
    structure: Layout, values: Values, threshold: Threshold, hazard: float
) -> Array:
    """Return how long after a threshold the units that can fail reach a cumulative hazard."""
    names = structure.group_names[threshold.groups[0]]
    family, params = structure.families[threshold.groups[0]]._unwrapped(
        [values[name] for name in names]
    )
    return family.inverse_cumulative_hazard(np.array(hazard), *params)


def onset_power(structure: Layout, values: Values, threshold: Threshold) -> Array:
    """Return k, where the chance of failure just after the threshold grows as the time to the k.

    It is the shape of a Weibull or a gamma. Below 1 the density has a pole at the threshold.
    """
    early, earlier = (time_to_failure(structure, values, threshold, h) for h in (1e-7, 1e-14))
    with np.errstate(all="ignore"):
        return np.log(1e7) / np.log(early / earlier)
