"""The information that one unit at risk brings, in the model's unconstrained coordinates."""

from collections.abc import Callable, Hashable
from functools import partial

import numpy as np

from skcensor._typing import Array, Values
from skcensor.likelihoods._internal import Mixture, Structure

# A central difference of the fourth order, which stays accurate for narrow distributions.
_STEP = 2e-5
_OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
_WEIGHTS = np.array([1.0, -8.0, 8.0, -1.0]) / 12


def at_instants(
    structure: Structure, values: Values, group: Hashable | None, time: Array, log_width: Array
) -> Array:
    """Return hazard x width x (d log hazard)(d log hazard)' at each time, (times, p * p)."""

    def log_hazard(component: int | None, at: Values) -> Array:
        life = structure.distribution(at, group, "test")
        if component is None:
            return life.log_hazard(time)
        own = structure.member(at, component).logpdf(time)
        return _log_weight(structure, at, component) + own - life.logsf(time)

    parts = [
        share * _outer_scores(structure, values, partial(log_hazard, component), log_width)
        for component, share in _causes(structure)
    ]
    return np.sum(parts, axis=0)


def over_intervals(
    structure: Structure, values: Values, group: Hashable | None, start: Array, end: Array
) -> Array:
    """Return the information in the fate of a unit between inspections, (intervals, p * p)."""

    def log_survives(at: Values) -> Array:
        life = structure.distribution(at, group, "test")
        return life.logsf(end) - life.logsf(start)

    def log_fails(component: int | None, at: Values) -> Array:
        life = structure.distribution(at, group, "test")
        if component is None:
            return life.log_between(start, end) - life.logsf(start)
        own = structure.member(at, component).log_between(start, end)
        return _log_weight(structure, at, component) + own - life.logsf(start)

    total = _outer_scores(structure, values, log_survives, 0.0)
    for component, share in _causes(structure):
        total += share * _outer_scores(structure, values, partial(log_fails, component), 0.0)
    return total


def _causes(structure: Structure) -> list[tuple[int | None, float]]:
    """Return what may be recorded of a failure, a component or None, and the chance of each."""
    if not isinstance(structure, Mixture):
        return [(None, 1.0)]
    causes: list[tuple[int | None, float]] = [(None, 1 - structure.labelled)]
    causes += [(k, structure.labelled) for k in range(len(structure.groups))]
    return [cause for cause in causes if cause[1] > 0]


def _log_weight(structure: Structure, values: Values, component: int) -> Array:
    assert isinstance(structure, Mixture)
    return np.log(values[structure.weight_names[component]])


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
