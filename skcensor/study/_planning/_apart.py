"""Planning for tests that run apart: their information adds up, and the slowest ends them."""

from dataclasses import replace

import numpy as np

from skcensor._typing import Array, Values
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import NEEDS_SIZES, ON_TEST, Condition, Structure
from skcensor.schemes._internal import Design, PoolDesign, SeparateDesign
from skcensor.study._planning._exact import expect, is_exact
from skcensor.study._planning._grid import Grid
from skcensor.study._planning._simulated import Simulation


def parts_of(structure: Structure, design: Design) -> list[tuple[PoolDesign, Condition, Design]]:
    """Return each test that runs by itself, its units' condition, and the design to simulate."""
    if isinstance(design, PoolDesign):
        return [(design, ON_TEST, design)]
    if structure.sets_groups and "group" not in design.by:
        raise DataError(NEEDS_SIZES)
    keys = design.table_of_keys()
    parts: list[tuple[PoolDesign, Condition, Design]] = []
    for k, (key, part) in enumerate(design.pools.items()):
        group = keys["group"][k] if structure.sets_groups else None
        at = {name: keys[name][k] for name in design.by if name != "group"}
        asked = Condition(group, "test", at if structure.has_own_covariates else None)
        (condition,) = structure.conditions(asked).each
        parts.append((replace(part, sizes=None), condition, SeparateDesign({key: part}, design.by)))
    return parts


def grids_of(
    structure: Structure, values: Values, design: Design, informed: bool = True
) -> list[tuple[Grid, Design]]:
    """Return the grid of each test that runs by itself, with the design that simulates it."""
    return [
        (Grid(structure, values, pool, informed, condition), alone)
        for pool, condition, alone in parts_of(structure, design)
    ]


def summed(grids: list[tuple[Grid, Design]], simulation: Simulation) -> Array:
    """Return the expected sum of the grids' `per_set`: exact where it can be, or else simulated."""
    each = [
        expect(grid)[0][0] if is_exact(grid.design) else simulation.average(grid, alone)[0][:-1]
        for grid, alone in grids
    ]
    return np.sum(each, axis=0)


def one_pool(design: Design) -> PoolDesign:
    """Return the design of a search, which varies one test."""
    if isinstance(design, SeparateDesign):
        raise DataError("This search plans one test, so give it one of the schemes in Separate.")
    return design
