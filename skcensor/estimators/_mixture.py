"""The model of a population with several components."""

import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils.metadata_routing import UNUSED

from skcensor._advice import advise, argument
from skcensor._typing import Array, Seed, Values
from skcensor._validation import check_count
from skcensor.estimators._base import LifeTestModel
from skcensor.estimators._core import labels_in
from skcensor.estimators._predictions import with_columns
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import Mixture, Structure
from skcensor.quantities._internal import check_points
from skcensor.schemes._internal import Design
from skcensor.table._internal import sorted_groups


class MixtureModel(LifeTestModel):
    """A population of several components from one family, with their weights estimated.

    The `group` column gives a unit's component where that is known. Components with no labelled
    unit are numbered from 1, in the order of their medians. The last weight is implied, and can be
    asked for as a quantity.

    Parameters
    ----------
    family : str or Family, default "loglogistic"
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

    def predict_proba(self, t: Any, *, event: bool = True) -> Any:
        """Return the chance that a unit belongs to each component.

        Parameters
        ----------
        t : float or array-like
        event : bool, default True
            True for a unit that failed at `t`, and False for one that is still running then.

        Returns
        -------
        Series or DataFrame
            With a column per component.
        """
        structure = self._state().structure
        assert isinstance(structure, Mixture)
        if not isinstance(event, bool | np.bool_):
            raise ValueError(
                f"event must be True (a failure) or False (a survivor); got {event!r}."
            )
        points = check_points(t, "t", structure.family.positive)

        def shares(values: Values) -> Array:
            result = structure.shares(values, points.ravel(), event)
            return result.reshape(*result.shape[:-2], -1)

        result = self._expect(shares).reshape(*points.shape, len(structure.groups))
        if np.isnan(result).any():
            time = points[np.isnan(result).any(axis=-1)][0]
            raise DataError(f"No component gives such a unit at t = {time:g} a finite density.")
        return with_columns(result, t, "t", structure.group_labels)

    def _structure_for(self, table: pd.DataFrame, design: Design | None) -> Mixture:
        _refuse_joint(design)
        failed = table["count"] * table["event"]
        known = failed[table["group"].notna()].sum() if "group" in table else 0
        labelled = known / failed.sum() if failed.any() else float("group" in table)
        structure = self._structure_with(sorted_groups(table), fewest=1 if labelled == 1 else 2)
        structure.labelled = float(labelled)
        left = table["count"] - failed
        if "group" in table and left.any():
            structure.labelled_survivors = float(left[table["group"].notna()].sum() / left.sum())
        return structure

    def _structure_under(self, names: Iterable[str], design: Design, labelled: float) -> Mixture:
        _refuse_joint(design)
        structure = self._structure_with(labels_in([*names, *(self._get_fixed() or ())]))
        structure.labelled = labelled
        return structure

    def _structure_beside(self, source: Structure, design: Design) -> Structure:
        if source.causes or not source.draws_groups:
            return super()._structure_beside(source, design)
        structure = self._structure_with(
            source.groups[: None if source.labelled else self.n_components]
        )
        structure.labelled = source.labelled
        return structure

    def _structure_with(self, groups: Sequence[Hashable], fewest: int = 2) -> Mixture:
        count = max(len(groups), fewest)
        if self.n_components is not None:
            count = check_count(self.n_components, "n_components")
        if count < len(groups):
            raise DataError(
                argument("n_components") + f" is {count}, but there are {len(groups)} labels: "
                f"{', '.join(map(str, groups))}. Leave "
                + argument("n_components")
                + " out, or merge labels."
            )
        taken = {str(label) for label in groups}
        numbers = (k for k in itertools.count(1) if str(k) not in taken and k not in groups)
        labels = [*groups, *itertools.islice(numbers, count - len(groups))]
        return Mixture(self._get_family(), labels, self.shared, self._get_fixed())


def _refuse_joint(design: Design | None) -> None:
    if design is not None and design.sizes is not None:
        raise DataError(
            advise("text", "With " + advise("sizes"), python="Under a Joint or Separate scheme")
            + " the groups' sizes are set by design, so there are no weights to estimate. "
            "Use "
            + advise("model", "joint", python="JointModel")
            + ", or "
            + advise("text", "leave out " + advise("sizes"), python="the scheme of one population")
            + "."
        )
