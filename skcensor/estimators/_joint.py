"""The model of several groups tested as one pool."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Seed
from skcensor._validation import check_count
from skcensor.estimators._base import LifeTestModel
from skcensor.estimators._core import in_order
from skcensor.exceptions import DataError
from skcensor.inference._internal import (
    SignificanceResult,
    bootstrap_likelihood_ratio,
    fit_one,
    likelihood_ratio,
)
from skcensor.likelihoods._internal import Likelihood, Populations, Structure
from skcensor.schemes._internal import Design
from skcensor.table._internal import sorted_groups


class JointModel(LifeTestModel):
    """Two or more groups from one family, with every unit's group known.

    A group's own parameters are named like `scale[A]`. A bare name in `fixed` or `prior` covers
    all groups.

    Parameters
    ----------
    family : str or Family, default "loglogistic"
    shared : str or sequence of str, default ()
        The parameters that the groups have in common.
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`.

    Attributes
    ----------
    groups_ : list
        The sorted labels. The other attributes are those of `LifetimeModel`.

    See Also
    --------
    MixtureModel : For groups whose sizes or members are not all known.
    skcensor.schemes.Joint : The scheme of groups that are tested as one pool.

    References
    ----------
    Hassan, A. S., Elsherpieny, E. A. and Aghel, W. E. (2023). Statistical inference of the Burr
    Type III distribution under joint progressively Type-II censoring.

    Examples
    --------
    >>> from skcensor import JointModel
    >>> from skcensor.datasets import load_fiber_strength
    >>> data = load_fiber_strength()
    >>> model = JointModel("weibull", shared="shape").fit(data.times, data.scheme)
    >>> list(model.params_.index)
    ['shape', 'scale[10mm]', 'scale[20mm]']
    """

    def __init__(
        self,
        family: Any = "loglogistic",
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

    def likelihood_ratio_test(
        self,
        parameters: Iterable[str] | str | None = None,
        *,
        n_resamples: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> SignificanceResult:
        """Test that the groups are alike.

        Parameters
        ----------
        parameters : str or sequence of str, optional
            The parameters that the groups share if they are alike. By default, all.
        n_resamples : int, optional
            Take the p-value from this many simulated tests, and not from the chi-squared law,
            which rejects too often when failures are few.
        n_jobs : int, optional
        random_state : int, Generator or RandomState, optional

        Returns
        -------
        SignificanceResult
            With `statistic`, `df` and `pvalue`.

        See Also
        --------
        conf_int : How far the groups differ, from a ratio or a difference of quantities.
        """
        fitted = self._state()
        wider = fitted.maximum_likelihood().structure
        null = fit_one(Likelihood(_sharing(wider, parameters), fitted.likelihood.sample))
        if n_resamples is None:
            return likelihood_ratio(null, wider)
        return bootstrap_likelihood_ratio(
            null,
            wider,
            self._rerun_design(),
            check_count(n_resamples, "n_resamples"),
            self._generator(random_state),
            n_jobs,
        )

    def _structure_for(self, table: pd.DataFrame, design: Design | None) -> Structure:
        return self._structure_with(sorted_groups(table))

    def _structure_under(self, names: Iterable[str], design: Design, labelled: float) -> Structure:
        if design.sizes is None:
            raise DataError(
                advise("model", "joint", python="A JointModel")
                + " needs the size of each group, so give "
                + advise(
                    "sizes",
                    {"A": 20, "B": 20},
                    python="the scheme as Joint(scheme, sizes={'A': 20, 'B': 20})",
                )
                + "."
            )
        return self._structure_with(in_order(design.sizes))

    def _structure_with(self, groups: Sequence[Hashable]) -> Structure:
        if len(groups) < 2:
            raise DataError(
                f"A joint model needs two or more groups, and there are {len(groups)}. "
                + advise(
                    "text",
                    "The file needs `time` and `group` columns; "
                    + advise("group")
                    + " names another",
                    python="Give a frame with `time` and `group` columns, "
                    "and the scheme as Joint(scheme, sizes)",
                )
                + ". For one population, use "
                + advise("model", "single", python="LifetimeModel")
                + "."
            )
        return Populations(self._get_family(), groups, self.shared, self._get_fixed())


def _sharing(wider: Structure, parameters: Iterable[str] | str | None) -> Structure:
    """Return the structure in which the groups share these parameters too."""
    own = [parameter.name for parameter in wider.family.parameters]
    named = (
        own if parameters is None else [parameters] if isinstance(parameters, str) else parameters
    )
    shared, fixed = [*wider.shared, *named], dict(wider.space.fixed)
    for name in set(shared) & set(own):
        held = {fixed.pop(full, None) for full in wider.space.expand(name)}
        if len(held) > 1:
            raise ValueError(
                f"The groups cannot share {name}, since "
                + advise("fixed")
                + " treats them differently."
            )
        if (value := held.pop()) is not None:
            fixed[name] = value
    null = Populations(wider.family, wider.groups, shared, fixed)
    if len(null.space) == len(wider.space):
        raise ValueError("There is nothing to test: those parameters are already shared or fixed.")
    return null
