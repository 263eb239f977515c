"""The model of a step-stress test."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Seed
from skcensor._validation import check_choice, is_number
from skcensor.estimators._base import LifeTestModel
from skcensor.estimators._layout import Layout
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import RELATIONS, Covariates, Leaf, Node, Steps


class StepStressModel(LifeTestModel):
    """A test in which the stress changes on all survivors at each `change_time`.

    Without `stresses` the test starts in normal use. In each later step units age some
    `acceleration` times as fast as in the first, and those factors are estimated too. With
    `stresses`, a relation gives the factors from one coefficient, `coef[stress]`.

    Predictions are for normal use, or with ``under="test"`` for the steps of the test. With
    `stresses`, ``at=`` gives them for any constant stress.

    Parameters
    ----------
    family : str or Family
        The lifetime in normal use.
    change_time : float or list of float
        With several, the factors are `acceleration[2]`, `acceleration[3]` and so on.
    stresses : list of float, optional
        The stress in each step, so one more than there are changes.
    relation : str, default "linear"
        How the log life depends on the stress: any of those of `RegressionModel` for numbers.
    use : float, optional
        The stress in normal use. Without it the family's parameters are those at zero on the
        relation's scale, and a prediction needs `at`.
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`, whose attributes this has too.

    See Also
    --------
    RegressionModel : For units that each stay at one stress.
    skcensor.study.optimal_change_time : When to raise the stress.

    References
    ----------
    Prakash, G. (2021). Bound lengths for Type-I progressive hybrid Burr Type-XII censored data
    under SS-PALT.

    Escobar, L. A. and Meeker, W. Q. (2006). A review of accelerated test models. Statistical
    Science 21(4), 552-577.

    Examples
    --------
    >>> from skcensor import StepStressModel
    >>> from skcensor.datasets import load_solar_lighting
    >>> data = load_solar_lighting()
    >>> model = StepStressModel("weibull", change_time=5).fit(data.times, data.scheme)
    >>> model.params_.round(2).to_dict()
    {'shape': 1.18, 'scale': 7.59, 'acceleration': 11.43}
    >>> model.set_params(stresses=[293, 353], relation="arrhenius-kelvin", use=293)
    StepStressModel(...)
    >>> model.fit(data.times, data.scheme).params_.round(2).to_dict()
    {'shape': 1.18, 'scale': 7.59, 'coef[stress]': 0.36}
    """

    # For the presets, and for models that were pickled before these arguments existed.
    stresses: Sequence[float] | None = None
    relation: str = "linear"
    use: Any = None

    def __init__(
        self,
        family: Any,
        change_time: float | Sequence[float],
        *,
        stresses: Sequence[float] | None = None,
        relation: str = "linear",
        use: Any = None,
        fixed: Mapping[str, float] | None = None,
        method: str = "auto",
        prior: Any = None,
        loss: Any = "squared",
        criterion: str = "likelihood",
        sampler: Any = "auto",
        n_draws: int = 10_000,
        random_state: Seed = None,
    ) -> None:
        self.family = family
        self.change_time = change_time
        self.stresses = stresses
        self.relation = relation
        self.use = use
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)

    def _node(self, layout: Layout) -> Node:
        times = _numbers(self.change_time)
        if not times or not all(a < b for a, b in pairwise([0, *times, math.inf])):
            raise DataError(
                argument("change_time") + " must be a positive, finite number, or a rising list "
                f"of them; got {self.change_time!r}."
            )
        return Steps.of(Leaf.of(self._get_family()), times, self._stresses(len(times)))

    def _stresses(self, n_changes: int) -> Covariates | None:
        if self.stresses is None:
            if self.relation != "linear" or self.use is not None:
                raise DataError(
                    argument("relation")
                    + " and "
                    + argument("use")
                    + " need the stress of each step, in "
                    + advise("stresses")
                    + "."
                )
            return None
        if len(stresses := _numbers(self.stresses)) != n_changes + 1:
            raise DataError(
                argument("stresses") + f" must be {n_changes + 1} numbers: one for the start and "
                f"one for each change time; got {self.stresses!r}."
            )
        relation = check_choice(self.relation, "relation", RELATIONS)
        tested = {"stress": np.array(stresses)}
        return Covariates({"stress": relation}, tested, self.use, "The list of stresses")


def _numbers(given: Any) -> list[float]:
    """Return one number or several as a list, which is empty if they are anything else."""
    is_list = isinstance(given, list | tuple | range | np.ndarray | pd.Series | pd.Index)
    items = np.array(given, object).ravel().tolist() if is_list else [given]
    return [float(item) for item in items] if all(map(is_number, items)) else []
