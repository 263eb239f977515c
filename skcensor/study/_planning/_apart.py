"""Planning for tests that run apart: their information adds up, and the slowest ends them."""

from dataclasses import replace

import numpy as np

from skcensor._typing import Values
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import NEEDS_SIZES, Condition, Structure
from skcensor.schemes._internal import Design, PoolDesign, SeparateDesign
from skcensor.study._planning._grid import Grid


def grids_of(
    structure: Structure, values: Values, design: Design, informed: bool = True
) -> list[tuple[Grid, Design]]:
    """Return the grid of each test that runs by itself, with the design that simulates it."""
    if isinstance(design, PoolDesign):
        return [(Grid(structure, values, design, informed), design)]
    if structure.sets_groups and design.sizes is None:
        raise DataError(NEEDS_SIZES)
    keys = design.table_of_keys()
    has_covariates = structure.sample_of(keys).pooled().covariates is not None
    grids: list[tuple[Grid, Design]] = []
    for k, (key, part) in enumerate(design.pools.items()):
        at = {name: keys[name][k] for name in np.setdiff1d(design.by, ["group"]).tolist()}
        asked = Condition(
            key if structure.sets_groups else None, "test", at if has_covariates else None
        )
        (condition,) = structure.conditions(asked).each
        grid = Grid(structure, values, replace(part, sizes=None), informed, condition)
        grids.append((grid, SeparateDesign({key: part}, design.by)))
    return grids


def one_pool(design: Design) -> PoolDesign:
    """Return the design of a search, which varies one test."""
    if isinstance(design, SeparateDesign):
        raise DataError("This search plans one test, so give it one of the schemes in Separate.")
    return design
