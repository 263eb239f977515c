"""First guesses at a family's parameters, from the centre and spread of the data."""

import functools
import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from skcensor._typing import Array
from skcensor.families._parameter import Parameter

# The cumulative hazards at the quartiles, and the distance between those of a standard logistic.
QUARTILE_HAZARDS = -np.log([0.75, 0.5, 0.25])
LOGISTIC_IQR = 2 * math.log(3)
# The grid for each shape, by how many shapes there are: a few hundred points in all.
_LOG_SHAPES: dict[int, list[float]] = {
    1: np.arange(-4, 12.1, 0.125).tolist(),
    2: np.arange(-2, 5.1, 0.5).tolist(),
    **{n: [-1.0, 0.0, 1.5] for n in (3, 4, 5)},
}


@np.errstate(over="ignore")
def guesses_from_roles(family: Any, center: Array, spread: Array) -> list[tuple[Array, ...]]:
    """Guess without evaluating the family: a shape may be near 1, or widen or narrow it."""
    dimensions, guesses = family._dimensions, []
    # The guesses are made in the unit in which the data are of size 1, where that can be undone.
    unit = 0 * center if dimensions is None else center if family.positive else np.log(spread)
    if dimensions is not None:
        center, spread = (0 * center, spread) if family.positive else (center / spread, spread**0)
    for shape in (np.ones_like(spread), 1 / spread, spread):
        guess = [_guess(p, family.positive, center, spread, shape) for p in family.parameters]
        moved = guess if dimensions is None else dimensions.rescaled(guess, unit)
        triples = zip(family.parameters, moved, guess, strict=True)
        guesses.append(tuple(x if p.start is None else given for p, x, given in triples))
    return guesses


def _guess(p: Parameter, positive: bool, center: Array, spread: Array, shape: Array) -> Array:
    if p.start is not None:
        return np.full_like(center, p.start)
    if p.role == "location":
        # Among positive times a `loc` is a threshold, which must lie before all of them.
        value = np.zeros_like(center) if positive and p.name == "loc" else center
    elif p.role == "scale":
        value = (np.exp(center) if positive else spread) ** _scale_exponent(p)
    else:
        return _inside(p, shape)
    return np.where((p.lower < value) & (value < p.upper), value, _inside(p, np.ones_like(center)))


def _scale_exponent(p: Parameter) -> int:
    return -1 if p.name == "rate" else 1


def _inside(p: Parameter, size: Array) -> Array:
    """Map positive numbers onto the range of a parameter, with 1 in the middle."""
    if math.isinf(p.lower):
        return np.log(size) if math.isinf(p.upper) else p.upper - 1 / size
    if math.isinf(p.upper):
        return p.lower + size
    return p.lower + (p.upper - p.lower) * size / (1 + size)


@np.errstate(over="ignore")
def match_quartiles(family: Any, center: Array, spread: Array) -> list[tuple[Array, ...]]:
    """Pick the shapes that give the data's spread, then the scale that gives their centre.

    The list is empty unless the family can follow a change of unit: by its dimensions, or by one
    scale, with a location just if it is on the whole line.
    """
    dimensions = family._dimensions if family.positive else None
    roles = sorted(p.role for p in family.parameters if p.role in ("scale", "location"))
    if dimensions is None and roles != (["scale"] if family.positive else ["location", "scale"]):
        return []
    grid, median, width, oddness = (
        _tabulate if isinstance(family, Hashable) else _tabulate.__wrapped__
    )(family)
    if len(median) == 0:
        return []
    # On the whole line the scale sets the spread, which leaves nothing to tell the shapes by.
    misfit = np.abs(np.log(spread[..., None] / width)) if family.positive else 0 * spread[..., None]
    best = np.argmin(misfit + 0.02 * oddness, axis=-1)
    if dimensions is not None:
        return [tuple(dimensions.rescaled(list(grid[:, best]), center - median[best]))]
    scale = np.exp(center - median[best]) if family.positive else spread / width[best]
    start = []
    for p, column in zip(family.parameters, grid, strict=True):
        if p.role == "scale":
            value = scale ** _scale_exponent(p)
        else:
            value = center - scale * median[best] if p.role == "location" else column[best]
        start.append(np.where((p.lower < value) & (value < p.upper), value, column[best]))
    return [tuple(start)]


@functools.lru_cache(maxsize=64)
def _tabulate(family: Any) -> tuple[Array, Array, Array, Array]:
    """Return a grid of parameters at unit scale, with the centre and spread at each point."""
    is_unit = [p.role in ("scale", "location") for p in family.parameters]
    is_free = [p.start is None or p.role == "scale" for p in family.parameters]
    if family.positive and (dimensions := family._dimensions) is not None:
        # One parameter sets the unit. In that unit any other with a dimension is a shape.
        is_unit = list(np.arange(len(is_unit)) == dimensions.timed.argmax())
        is_free = list(is_free | dimensions.timed | (dimensions.stretch != 0))
    varied = [free and not unit for free, unit in zip(is_free, is_unit, strict=True)]
    steps = _LOG_SHAPES.get(sum(varied), [0.0])
    logs = np.array(list(itertools.product(*(steps if v else [0.0] for v in varied)))).T
    grid = np.array(
        [
            _inside(p, np.exp(x)) if free else 0 * x + p.start
            for p, x, free in zip(family.parameters, logs, is_free, strict=True)
        ]
    )
    with np.errstate(all="ignore"):
        quartiles = family.inverse_cumulative_hazard(QUARTILE_HAZARDS[:, None], *grid)
        first, median, third = np.log(quartiles) if family.positive else quartiles
        width = (third - first) / LOGISTIC_IQR
        usable = np.isfinite(width) & (width > 0) & (np.abs(median) < 300)
    return grid[:, usable], median[usable], width[usable], np.abs(logs).sum(axis=0)[usable]
