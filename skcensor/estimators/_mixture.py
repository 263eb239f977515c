"""The model of a population with several components."""

import itertools
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.metadata_routing import UNUSED

from skcensor._advice import advise, argument
from skcensor._typing import Array, Seed, Values
from skcensor._validation import check_count
from skcensor.estimators._composite import Composite
from skcensor.estimators._layout import Layout
from skcensor.estimators._predictions import with_columns
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import MAX_LABELS, UNLABELLED, Condition, Mixture, Node
from skcensor.quantities._internal import check_points
from skcensor.table._internal import Rows, sorted_groups


class MixtureModel(Composite):
    """A population of several components, with their weights estimated.

    The `group` column gives a unit's component where that is known. Components with no labelled
    unit are numbered from 1, in the order of their medians. The last weight is implied, and can be
    asked for as a quantity.

    Parameters
    ----------
    family : str, Family, model or dict, default "loglogistic"
        The life of each component, as for `JointModel`. A dict names the components.
    n_components : int, optional
        By default as many as there are labels, and at least 2 if a failure has no label.
    shared : str or sequence of str, default ()
        The parameters that the components have in common.
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`.

    Attributes
    ----------
    groups_ : list
        The components' labels. The other attributes are those of `LifetimeModel`.

    See Also
    --------
    JointModel : For groups of known sizes.
    CompetingRisksModel : For units that are each open to every failure mode.

    References
    ----------
    Bhavsar, S. S. and Patel, M. N. (2022). Bayesian inference of progressive Type-II censored data
    using mixture of log logistic distributions. Statistics and Applications 20(1), 229-246.

    Examples
    --------
    >>> from skcensor import MixtureModel
    >>> from skcensor.datasets import load_cable_insulation
    >>> data = load_cable_insulation()
    >>> model = MixtureModel("loglogistic").fit(data.times, data.scheme)
    >>> print(model.params_["weight[I]"].round(3))
    0.327
    """

    _kind = Mixture
    __metadata_request__predict_proba: ClassVar = {"t": UNUSED, "event": UNUSED}

    def __init__(
        self,
        family: Any = "loglogistic",
        *,
        n_components: int | None = None,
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
        self.n_components = n_components
        self.shared = shared
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)

    def predict_proba(self, t: Any, *, event: bool = True, at: Any = None) -> Any:
        """Return the chance that a unit belongs to each component.

        Parameters
        ----------
        t : float or array-like
        event : bool, default True
            True for a unit that failed at `t`, and False for one that is still running then.
        at : dict, optional
            The unit's covariates, in a mixture of regressions. By default, normal use.

        Returns
        -------
        Series or DataFrame
            With a column per component.
        """
        structure = self._state().structure
        assert structure.mixture is not None
        mixture, covariates = structure.mixture, None
        if not isinstance(event, bool | np.bool_):
            raise ValueError(
                f"event must be True (a failure) or False (a survivor); got {event!r}."
            )
        points = check_points(t, "t", structure.family.positive)
        under = "use" if structure.has_own_covariates else "test"
        if len(each := structure.conditions(Condition(under=under, at=at)).each) > 1:
            raise DataError(argument("at") + " must give one value for each covariate.")
        if structure.covariates is not None and structure.has_own_covariates:
            covariates = structure.covariates.standard_at(each[0].at)
        rows = Rows(points.ravel(), np.ones(1), np.ones(1), covariates=covariates)

        def shares(values: Values) -> Array:
            result = structure.label_shares(values, mixture, UNLABELLED, rows, event)
            return result.reshape(*result.shape[:-2], -1)

        result = self._expect(shares).reshape(*points.shape, len(structure.groups))
        if np.isnan(result).any():
            time = points[np.isnan(result).any(axis=-1)][0]
            raise DataError(f"No component gives such a unit at t = {time:g} a finite density.")
        return with_columns(result, t, "t", structure.group_labels)

    def _node(self, layout: Layout) -> Node:
        if layout.planned_groups is not None:
            raise DataError(
                advise("text", "With " + advise("sizes"), python="Under a Joint or Separate scheme")
                + " the groups' sizes are set by design, so there are no weights to estimate. "
                "Use "
                + advise("model", "joint", python="JointModel")
                + ", or "
                + advise(
                    "text", "leave out " + advise("sizes"), python="the scheme of one population"
                )
                + "."
            )
        recorded, fewest = layout.recorded("group"), 2
        if layout.table is not None:
            labels, fewest = sorted_groups(layout.table), 1 if recorded[0] == 1 else 2
        elif layout.source is not None and (source := layout.source.mixture) is not None:
            recorded = source.recorded
            labels = list(source.labels[: None if recorded[0] else self.n_components])
        else:
            labels = self._labels_in_names(layout)
        return self._labelled(self._completed(labels, fewest), layout, recorded)

    def _completed(self, labels: list[Hashable], fewest: int) -> list[Hashable]:
        """Number the components that have no label."""
        count = max(len(labels), fewest)
        if self.n_components is not None:
            count = check_count(self.n_components, "n_components")
            named = list(self.family) if isinstance(self.family, Mapping) else None
            if count < len(labels) or (named is not None and count != len(named)):
                raise DataError(
                    argument("n_components") + f" is {count}, but there are {len(named or labels)} "
                    f"labels: {', '.join(map(str, named or labels)):.300}. Leave "
                    + argument("n_components")
                    + " out, or merge labels."
                )
        taken = {str(label) for label in labels}
        numbers = (k for k in itertools.count(1) if str(k) not in taken and k not in labels)
        return [*labels, *itertools.islice(numbers, min(count - len(labels), MAX_LABELS + 1))]
