"""The model of units that can fail in several ways."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Seed
from skcensor.estimators._composite import Composite
from skcensor.estimators._layout import Layout
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import Node, Series
from skcensor.table._internal import sorted_groups

_WITHOUT_CAUSES = {"time", "event", "count", "lower", "entry", "group", "cutoff"}


class CompetingRisksModel(Composite):
    """Units that fail from whichever of several independent causes strikes first.

    The `cause` column of the data names each failure's cause, and is blank where that is unknown.
    Predictions are for all causes acting, or with ``cause=`` for only some.

    Parameters
    ----------
    family : str, Family, StepStressModel, RegressionModel or dict, default "weibull"
        The life under each cause alone. A dict gives each cause its own.
    shared : str or sequence of str, default ()
        The parameters that the causes have in common. "coef" means every coefficient.
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`. A parameter is named as in ``"shape[surge]"``, and a bare name
        covers every cause.

    Attributes
    ----------
    causes_ : list
        The causes' labels. The other attributes are those of `LifetimeModel`.

    See Also
    --------
    MixtureModel : For units that are each open to only one failure mode.
    skcensor.plotting.plot_incidence : Checks the split among the causes.

    References
    ----------
    Therneau, T., Crowson, C. and Atkinson, E. Multi-state models and competing risks. A vignette of
    the R package survival.

    Examples
    --------
    >>> import pandas as pd
    >>> from skcensor import CompetingRisksModel
    >>> frame = pd.DataFrame({"time": [1, 2, 3, 6], "cause": ["surge", "wear", "surge", None]})
    >>> model = CompetingRisksModel("exponential").fit(frame.assign(event=[1, 1, 1, 0]))
    >>> model.params_.round(3).to_dict()
    {'scale[surge]': 6.0, 'scale[wear]': 12.0}
    >>> model.predict_incidence(float("inf")).round(3).to_dict()
    {'surge': 0.667, 'wear': 0.333}
    """

    _kind = Series

    def __init__(
        self,
        family: Any = "weibull",
        *,
        shared: Iterable[str] | str = (),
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
        self.shared = shared
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)

    def _columns_in(self, times: Any, is_fitted: bool) -> dict[str, Any]:
        # A table has no such column if no cause is known, and a dict can still name them.
        is_absent = isinstance(times, pd.DataFrame) and set(times) <= _WITHOUT_CAUSES
        is_named = is_fitted or isinstance(self.family, Mapping)
        return {**super()._columns_in(times, is_fitted), "cause": not (is_absent and is_named)}

    def _node(self, layout: Layout) -> Node:
        chance = layout.recorded("cause")[0]
        if layout.table is not None:
            causes = sorted_groups(layout.table, "cause")
            problem: str = (
                "No failure has a known cause. Give a frame with a column of causes, or for one "
                "life with no causes use " + advise("model", "single", python="LifetimeModel") + "."
            )
        elif layout.source is None:
            causes = self._labels_in_names(layout)
            problem = (
                argument("truth") + " names no cause. Name them as in scale[surge] and scale[wear]."
            )
        elif (source := layout.source.series) is not None:
            causes, chance, problem = list(source.labels), source.recorded[0], ""
        else:
            raise ValueError(
                "A CompetingRisksModel needs each failure's cause, and the model that draws the "
                "samples has none. Give a truth that describes the causes."
            )
        if not causes and not isinstance(self.family, Mapping):
            raise DataError(problem)
        return self._labelled(causes, layout, (chance, 0.0))
