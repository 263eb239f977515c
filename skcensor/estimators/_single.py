"""The model of one population."""

from collections.abc import Mapping
from typing import Any

from skcensor._typing import Seed
from skcensor.estimators._base import LifeTestModel
from skcensor.estimators._layout import Layout
from skcensor.likelihoods._internal import Leaf, Node


class LifetimeModel(LifeTestModel):
    """One population from any family, tested under any scheme.

    Parameters
    ----------
    family : str or Family, default "loglogistic"
        A name such as "weibull", "lognormal" or "burr12", or an object from `skcensor.families`.
    fixed : dict, optional
        Parameters to hold, as in ``{"scale": 1.0}``.
    method : str, default "auto"
        "mle", "weibayes", "spacings", "bias-corrected" or "rank-regression"; or, with `prior` and
        `loss`, "bayes", "e-bayes", "lindley" or "tierney-kadane". "auto" is Bayes exactly when a
        prior is given.
    prior : dict, JointPrior or "jeffreys", optional
        From parameter to prior. Those left out get the defaults.
    loss : str or Loss, default "squared"
        The loss that `params_` minimises in a Bayesian fit.
    criterion : {"likelihood", "spacings"}, default "likelihood"
        What a posterior multiplies the prior by.
    sampler : {"auto", "independence", "metropolis", "importance"} or Metropolis
    n_draws : int, default 10_000
        The size of the posterior sample.
    random_state : int, Generator or RandomState, optional
        Seeds a Bayesian fit, and any later method that is not given a seed of its own.

    Attributes
    ----------
    params_, std_errors_ : Series
        Of the free parameters. After a Bayesian fit, Bayes estimates and posterior deviations.
    covariance_ : DataFrame
        The inverse of the observed information, or the posterior covariance.
    log_likelihood_, aic_, aicc_, bic_ : float
        At `params_`. The sample size is the number of units on test.
    table_ : DataFrame
        The life table.
    scheme_ : Scheme or None
    n_iter_ : int
        Newton steps; 0 after a Bayesian fit.
    posterior_ : Posterior
        After a Bayesian fit only.

    See Also
    --------
    JointModel : For groups that are compared.
    MixtureModel : For a population of several kinds of unit.
    RegressionModel : For units at different stresses.
    CompetingRisksModel : For several failure modes.
    skcensor.nonparametric.KaplanMeier : The curve with no family.

    References
    ----------
    Sewailem, M. F. (2019). Inference in the log-logistic distribution based on an adaptive
    progressive Type-II censoring scheme. Master's thesis, Qatar University.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> from skcensor.schemes import TypeII
    >>> model = LifetimeModel("exponential").fit([10, 25, 40], TypeII(3, n_units=6))
    >>> model.params_.round(3).to_dict()
    {'scale': 65.0}
    """

    def __init__(
        self,
        family: Any = "loglogistic",
        *,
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
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)

    def _node(self, layout: Layout) -> Node:
        return Leaf.of(self._get_family())
