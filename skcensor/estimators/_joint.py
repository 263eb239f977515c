"""The model of several groups tested as one pool."""

from collections.abc import Iterable, Mapping
from typing import Any

from skcensor._advice import advise
from skcensor._typing import Seed
from skcensor.estimators._comparison import GroupComparison, compare_groups
from skcensor.estimators._composite import Composite
from skcensor.estimators._layout import Layout
from skcensor.estimators._limits import Effort
from skcensor.exceptions import DataError
from skcensor.inference._internal import SignificanceResult
from skcensor.likelihoods._internal import Groups, Node
from skcensor.table._internal import sorted_groups


class JointModel(Composite):
    """Two or more groups, with every unit's group known.

    A group's own parameters are named like `scale[A]`. A bare name in `fixed` or `prior` covers
    all groups.

    Parameters
    ----------
    family : str, Family, model or dict, default "loglogistic"
        The life in each group. The model may be a `RegressionModel`, a `StepStressModel` or a
        `CompetingRisksModel`. A dict gives each group its own.
    shared : str or sequence of str, default ()
        The parameters that the groups have in common. "coef" means every coefficient.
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

    _kind = Groups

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

    def compare_groups(
        self,
        quantity: Any = "B10",
        *,
        method: str = "auto",
        level: float = 0.95,
        n_resamples: int = 2000,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> GroupComparison:
        """Say whether one group is better than another, by how much, and how surely.

        Parameters
        ----------
        quantity : str or Quantity, default "B10"
            One number that each group has, such as "MTTF", ``Survival(500)`` or "shape".
        method, level, n_resamples, n_jobs, random_state
            As for `conf_int`, but "hpd" gives "credible" limits. With several pairs, `level` is
            the confidence that all their limits hold at once.

        Returns
        -------
        DataFrame
            `ratio`, `lower`, `upper` and `pvalue`, with a row such as "B / A" for each pair. It
            prints as sentences. `pvalue` is below 1 - `level` just when the limits exclude 1.

        See Also
        --------
        likelihood_ratio_test : Tests whether the groups differ in any way at all.

        Examples
        --------
        >>> from skcensor import JointModel
        >>> data = {"time": [10, 25, 40, 90, 160, 350], "group": list("AAABBB")}
        >>> JointModel("exponential").fit(data).compare_groups("MTTF")["ratio"].round(1).to_dict()
        {'B / A': 8.0}
        """
        effort = Effort(n_resamples, self.n_draws, n_jobs, random_state)
        return compare_groups(self, quantity, method, level, effort)

    def likelihood_ratio_test(  # type: ignore[override]
        self,
        parameters: Iterable[str] | str | None = None,
        *,
        assumption: str | None = None,
        shared: Iterable[str] | str | None = None,
        fixed: Mapping[str, float] | None = None,
        n_resamples: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> SignificanceResult:
        """Test that the groups are alike, in some `parameters` or by default in all.

        `parameters` is another name for `shared`. The other arguments and the result are those of
        `LifetimeModel.likelihood_ratio_test`.
        """
        if parameters is not None and shared is not None:
            raise ValueError("parameters and shared mean the same, so give only one of them.")
        return super().likelihood_ratio_test(
            assumption,
            shared=shared if parameters is None else parameters,
            fixed=fixed,
            n_resamples=n_resamples,
            n_jobs=n_jobs,
            random_state=random_state,
        )

    def _node(self, layout: Layout) -> Node:
        groups = layout.planned_groups if layout.table is None else sorted_groups(layout.table)
        if groups is None:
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
        return self._labelled(groups, layout)
