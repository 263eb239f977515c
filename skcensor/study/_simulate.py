"""Run one life test on the computer."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcensor._typing import Seed, Values
from skcensor._validation import check_generator
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import NEVER_ENDS, Sample, Structure, never_ended
from skcensor.schemes._internal import Design
from skcensor.study._truth import at_truth


def simulate(
    model: Any,
    truth: Mapping[str, float],
    scheme: Any,
    *,
    labelled: float = 1.0,
    random_state: Seed = None,
) -> pd.DataFrame:
    """Return the life table of one simulated test.

    Parameters
    ----------
    model : estimator, str or Family
        A family stands for its `LifetimeModel`. The model is neither fitted nor changed.
    truth : dict
        The value of every free parameter. A bare name covers all groups. The components of a
        mixture are those that the names mention, as in ``"shape[A]"``.
    scheme : Scheme
        It must say how many units are on test. A `JointModel` needs a `Joint` scheme.
    labelled : float, default 1.0
        For a mixture, the chance that a failure's component is recorded.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    DataFrame
        A life table, which ``model.fit(table, scheme)`` takes.

    Examples
    --------
    >>> from skcensor.schemes import TypeII
    >>> from skcensor.study import simulate
    >>> table = simulate("weibull", {"shape": 2, "scale": 100}, TypeII(3, n_units=10))
    >>> table["count"].tolist()
    [1, 1, 1, 7]
    """
    structure, values, design = at_truth(model, truth, scheme, labelled=labelled)
    return structure.table_of(draw(structure, values, design, 1, check_generator(random_state)))


def draw(
    structure: Structure, values: Values, design: Design, size: int, rng: np.random.Generator
) -> Sample:
    """Run `size` tests, and refuse lifetimes that floating point cannot hold."""
    sample = structure.simulate(values, design, size, rng)
    if structure.family._wrapped is not None and never_ended(sample).all():
        raise DataError(NEVER_ENDS)
    lowest = 0 if all(family.positive for family in structure.families) else -np.inf
    for rows in sample:
        if lowest < rows.time.min() and rows.time.max() < np.inf:
            continue
        times = rows.time[rows.failed + rows.withdrawn > 0]
        if len(lost := times[~((lowest < times) & (times < np.inf))]):
            raise DataError(
                f"At this truth a simulated lifetime came out as {lost[0]:g}, beyond the range of "
                "floating point. Check the values, or choose less extreme ones."
            )
    return sample
