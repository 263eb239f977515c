"""The model of a partially accelerated test."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from skcensor._advice import argument
from skcensor._typing import Seed
from skcensor._validation import is_number
from skcensor.estimators._base import LifeTestModel
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import StepStress, Structure


class StepStressModel(LifeTestModel):
    """A test that starts in normal use, and raises the stress on all survivors at `change_time`.

    From then on units age `acceleration` times as fast, and that factor is estimated too.
    Predictions are for normal use, or with ``under="test"`` for the test.

    Parameters
    ----------
    family : str or Family
        The lifetime in normal use.
    change_time : float
    fixed, method, prior, loss, sampler, n_draws, random_state
        As for `LifetimeModel`, whose attributes this has too.

    Examples
    --------
    >>> from skcensor import StepStressModel
    >>> from skcensor.datasets import load_solar_lighting
    >>> data = load_solar_lighting()
    >>> model = StepStressModel("weibull", change_time=5).fit(data.times, data.scheme)
    >>> model.params_.round(2).to_dict()
    {'shape': 1.18, 'scale': 7.59, 'acceleration': 11.43}
    """

    def __init__(
        self,
        family: Any,
        change_time: float,
        *,
        fixed: Mapping[str, float] | None = None,
        method: str = "auto",
        prior: Mapping[str, Any] | None = None,
        loss: Any = "squared",
        sampler: Any = "auto",
        n_draws: int = 10_000,
        random_state: Seed = None,
    ) -> None:
        self.family = family
        self.change_time = change_time
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state)

    def _structure_with(self, groups: Sequence[Hashable]) -> Structure:
        time = self.change_time
        if not is_number(time) or not 0 < time < math.inf:
            raise DataError(
                argument("change_time") + f" must be a positive, finite number; got {time!r}."
            )
        return StepStress(self._get_family(), float(time), self._get_fixed())

    def _facts(self) -> dict[str, str]:
        return {"Change time": f"{self.change_time:g}"}
