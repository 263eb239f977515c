"""The information that one unit at risk brings, in the model's unconstrained coordinates."""

from collections.abc import Callable
from functools import partial

import numpy as np

from skcensor._typing import Array, Values
from skcensor.likelihoods._internal import Condition, Structure, Subdistribution

# A central difference of the fourth order, which stays accurate for narrow distributions.
_STEP = 2e-5
_OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
_WEIGHTS = np.array([1.0, -8.0, 8.0, -1.0]) / 12


def at_instants(
    structure: Structure, values: Values, condition: Condition, time: Array, log_width: Array
) -> Array:
    """Return hazard x width x (d log hazard)(d log hazard)' at each time, (times, p * p)."""
    return _of_failures(structure, values, condition, lambda life: life.log_hazard(time), log_width)


def over_intervals(
    structure: Structure, values: Values, condition: Condition, start: Array, end: Array
) -> Array:
    """Return the information in the fate of a unit between inspections, (intervals, p * p)."""

    def log_survives(at: Values) -> Array:
        life = structure.distribution(at, condition)
        return life.logsf(end) - life.logsf(start)

    def log_fails(life: Subdistribution) -> Array:
        return life.log_between(start, end) - life.population.logsf(start)

    failures = _of_failures(structure, values, condition, log_fails, 0.0)
    return _outer_scores(structure, values, log_survives, 0.0) + failures


def _of_failures(
    structure: Structure,
    values: Values,
    condition: Condition,
    log_chance: Callable[[Subdistribution], Array],
    log_factor: Array | float,
) -> Array:
    """Sum `_outer_scores` over the ways in which a failure may be recorded."""

    def of_way(way: int, at: Values) -> Array:
        return log_chance(structure.failure_distributions(at, condition)[way][1])

    parts = [
        share * _outer_scores(structure, values, partial(of_way, way), log_factor)
        for way, (share, _) in enumerate(structure.failure_distributions(values, condition))
    ]
    return np.sum(parts, axis=0)


def _outer_scores(
    structure: Structure,
    values: Values,
    log_chance: Callable[[Values], Array],
    log_factor: Array | float,
) -> Array:
    """Return chance x factor x (d log chance)(d log chance)', flattened."""
    u = structure.space.coordinates(values)
    step = _STEP * structure.step_sizes(u)
    points = u + _OFFSETS[:, None, None] * np.diag(step)
    around = log_chance(structure.space.values(points[:, :, None, :]))
    centre = log_chance(values)
    # Differences from the centre are exactly 0 for a parameter that plays no part.
    score = np.einsum("k,kpt->tp", _WEIGHTS, around - centre) / step
    chance = np.exp(centre + log_factor)
    outer = chance[:, None, None] * score[:, :, None] * score[:, None, :]
    # What all but cannot happen adds nothing, though its score may have overflowed.
    outer[(chance < 1e-200) | (centre == -np.inf)] = 0.0
    return outer.reshape(len(chance), -1)
