"""The plain reasons why a life table has no maximum-likelihood estimate."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Protocol

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.families import Family
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._space import ParameterSpace
from skcensor.schemes._internal import LATEST
from skcensor.table._internal import Rows

# Which tests of a batch have no maximum, and why.
Obstacle = tuple[Array, str]

WAYS_OUT = (
    "hold a parameter with " + advise("fixed") + ", or give proper priors with " + advise("prior")
)
NEVER_ENDS = (
    "The test never ends: it waits for more failures than there are units that can fail. Give it a "
    "time limit"
    + advise("text", " with " + advise("stop_time"), python=", as in scheme | TypeI(stop_time)")
    + "."
)


class _Structure(Protocol):
    """What is asked here of a structure, whose own module imports this one."""

    family: Family
    groups: tuple[Hashable, ...]
    space: ParameterSpace

    def own_parameters(self, index: int) -> list[str]: ...


def common_obstacles(
    structure: _Structure, sample: Sample, by_group: bool = True
) -> list[Obstacle]:
    """Check the whole test and then, with `by_group`, each group on its own."""
    if not len(structure.space):
        return []
    obstacles: list[Obstacle] = [
        (
            sample.n_failures() == 0,
            "There are no failures, so the likelihood keeps rising with the lifetime and "
            "has no maximum. For a lower bound on an exponential life, or a Weibull one of known "
            "shape, use " + advise("method", "weibayes") + ". Or run the test for longer, or give "
            "proper priors with " + advise("prior") + ".",
        )
    ]
    if structure.family._wrapped is not None:
        obstacles.append((never_ended(sample), NEVER_ENDS))
    for k, rows in enumerate(sample.groups if by_group else ()):
        own = structure.own_parameters(k)
        where = f" in group {structure.groups[k]!r}" if structure.groups else ""
        if own and structure.groups:
            obstacles.append(
                (
                    sample.terms[k].n_failures == 0,
                    f"There are no failures{where}, so {' and '.join(own)} cannot be estimated. "
                    "Share parameters with " + advise("shared") + ", " + WAYS_OUT + ".",
                )
            )
        if len(own) > 1:
            obstacles.append(
                (
                    _at_one_time(rows),
                    f"All failures{where} are at one time and nothing was seen later, so the "
                    "likelihood keeps rising as the spread shrinks and has no maximum. Record the"
                    " times more finely, " + WAYS_OUT + ".",
                )
            )
    return obstacles


def never_ended(sample: Sample) -> Array:
    """Return the simulated tests that waited for a failure which never came."""
    return np.any([rows.time[:, -1] >= LATEST for rows in sample], axis=0)


def _at_one_time(rows: Rows) -> Array:
    tests = np.arange(len(rows))
    first = rows.time[tests, (rows.failed > 0).argmax(axis=1)]
    # Padding may stand later than the last unit.
    present = (rows.failed + rows.withdrawn)[:, ::-1] > 0
    return first >= rows.time[tests, -1 - present.argmax(axis=1)]
