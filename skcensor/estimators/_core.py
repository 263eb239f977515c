"""Fitting, the fitted attributes and scikit-learn's conventions, for every model."""

from __future__ import annotations

import copy
from abc import ABCMeta, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import UNUSED

from skcensor._advice import advise, argument
from skcensor._typing import Array, Seed
from skcensor._validation import (
    HOW_TO_SPLIT,
    check_count,
    check_generator,
    in_cross_validation,
    noting_warnings,
    translates_keywords,
    warn,
)
from skcensor.bayes import Posterior
from skcensor.bayes._internal import (
    for_test,
    get_loss,
    nested_params,
    with_nested,
    with_settings,
)
from skcensor.estimators._features import weighted_table
from skcensor.estimators._layout import Layout
from skcensor.estimators._methods import Method, get_method
from skcensor.estimators._pooling import warn_of_pooling
from skcensor.estimators._state import Fitted
from skcensor.estimators._stresses import check_sampling_range, doubt_scales, review_stresses
from skcensor.estimators._totals import check_totals, refuse_totals
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.families import Family
from skcensor.families._internal import get_family
from skcensor.inference._internal import natural_covariance, warn_if_rounded
from skcensor.likelihoods._internal import Likelihood, Node, Structure, check_range
from skcensor.schemes._internal import AnyDesign, Design, take_over


class Core(BaseEstimator, metaclass=ABCMeta):
    """A subclass has a constructor, and says which tree of nodes it stands for."""

    # scikit-learn takes any argument not named X or y for metadata.
    __metadata_request__fit: ClassVar = {"times": UNUSED, "scheme": UNUSED}
    __metadata_request__score: ClassVar = {"times": UNUSED, "scheme": UNUSED}

    family: Any
    fixed: Mapping[str, float] | None
    method: str
    prior: Any
    loss: Any
    criterion: str = "likelihood"
    sampler: Any
    n_draws: int
    random_state: Seed
    posterior_: Posterior
    # What the fit warned of, for a report that is written later.
    _warnings: tuple[str, ...] = ()

    @translates_keywords
    def fit(self, times: Any, scheme: Any = None, *, sample_weight: Any = None) -> Self:
        """Fit the model to one life test.

        Parameters
        ----------
        times : array-like or DataFrame
            The failure times; a frame of failures with `time` and `group`; a life table, or
            anything that `life_table` accepts; or a scikit-survival structured array.
        scheme : Scheme, optional
            How the test was run. Failure times with no scheme are a complete sample. A table
            must agree with its scheme, which the bootstrap then reruns. A table from a scheme's
            `transform` brings that scheme with it.
        sample_weight : array-like, optional
            Counts: how many times each row stands in the record. Not with a scheme.

        Returns
        -------
        self

        Raises
        ------
        DataError
            If the record is not valid, or the scheme could not have produced it.
        EstimationError
            If the data do not determine an estimate.

        See Also
        --------
        skcensor.read_table : Reads a file into a life table.
        skcensor.life_table : Makes one from columns, such as times and a status.
        """
        with noting_warnings() as heard:
            self._fit(*take_over(times, scheme), sample_weight)
        self._warnings = tuple(heard)
        return self

    def _fit(self, times: Any, scheme: Any, weights: Any) -> None:
        method = self._method()
        table, likelihood, design = self._read(times, scheme, weights)
        check_totals(table, likelihood.structure, scheme, method)
        method = method.for_test(likelihood, design)
        method.check(likelihood.structure, likelihood.sample)
        try:
            if method.samples:
                posterior = self._sample(likelihood, method.prior, self.sampler, self.n_draws, 4)
                estimate = posterior.estimate(self.loss)["estimate"].to_numpy()
                fitted = self._bayesian_fit(likelihood, design, method, posterior, estimate)
            else:
                fitted = self._point_fit(likelihood, design, method)
        except EstimationError:
            # A slip in a user's formulas often shows as a likelihood with no maximum.
            structure = likelihood.structure
            start = structure.starts(likelihood.sample)[0, 0]
            structure.check_formulas(structure.space.values(start), both_signs=True)
            raise
        fitted.structure.check_formulas(fitted.values)
        warn_of_pooling(fitted.structure, table)
        warn_if_rounded(likelihood, table, fitted.estimate)
        self._review(fitted)
        self._publish(fitted, table, scheme)

    def score(self, times: Any, scheme: Any = None, *, sample_weight: Any = None) -> float:
        """Return the mean log-likelihood per unit; after a Bayesian fit, log predictive density.

        The arguments are those of `fit`. Higher is better.
        """
        fitted = self._state()
        table, _ = self._table_for(*take_over(times, scheme), sample_weight)
        _check_not_empty(table)
        _check_fold(table["time"], self.table_["time"])
        sample = fitted.structure.sample_of(table)
        if fitted.posterior is not None:
            total = fitted.posterior._log_predictive(sample)
        else:
            u = (fitted.estimate or fitted.maximum_likelihood()).u
            total = Likelihood(fitted.structure, sample).value(u[None])[0, 0]
        return float(total / table["count"].sum())

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters; with `deep` also those within `prior`, `loss` and `fixed`."""
        params = super().get_params(deep)
        if deep:
            params.update({f"prior__{k}": v for k, v in nested_params(self.prior).items()})
            params.update({f"loss__{k}": v for k, v in nested_params(self.loss).items()})
            held = self.fixed if isinstance(self.fixed, Mapping) else {}
            params.update({f"fixed__{name}": value for name, value in held.items()})
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A change within `prior`, `loss` or `fixed` makes a new one."""
        for name, changed in (
            ("prior", with_nested),
            ("loss", with_settings),
            ("fixed", _with_held),
        ):
            keys = [key for key in params if key.startswith(f"{name}__")]
            if nested := {key.removeprefix(f"{name}__"): params.pop(key) for key in keys}:
                params[name] = changed(params.get(name, getattr(self, name)), nested)
        return super().set_params(**params)

    def __sklearn_is_fitted__(self) -> bool:
        return "_fitted" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array = True
        tags.input_tags.two_d_array = False
        tags.input_tags.positive_only = True
        return tags

    def _structure_for(self, layout: Layout) -> Structure:
        """Return the model with the groups, causes and covariates of a test."""
        structure = Structure(self._tree(layout))
        if structure.has_own_covariates:
            has_priors = self._method().uses_prior and isinstance(self.prior, Mapping)
            named = (key for key in self.prior or () if has_priors)
            structure.check_columns(
                [k for key in named for k in structure.space.expand(key, "prior")]
            )
            if layout.table is None:
                doubt_scales(structure)
        return structure

    def _tree(self, layout: Layout) -> Node:
        return self._node(layout).holding(self._get_fixed() or None)

    @abstractmethod
    def _node(self, layout: Layout) -> Node:
        """Return the root of the model's tree, with none of its own `fixed` held yet."""

    def _set_options(self, *options: Any) -> None:
        """Store the constructor arguments that end every model's signature."""
        names = ("fixed", "method", "prior", "loss", "sampler", "n_draws", "random_state")
        for name, value in zip((*names, "criterion"), options, strict=False):
            setattr(self, name, value)

    def _get_family(self) -> Family:
        return get_family(self.family)

    def _get_fixed(self) -> Mapping[str, float] | None:
        return self.fixed

    def _review(self, fitted: Fitted) -> None:
        """Warn about anything in a finished fit that this kind of model should."""
        review_stresses(fitted)

    def _method(self) -> Method:
        method = get_method(self.method, self.prior, self.loss, self.criterion)
        if not method.uses_prior and get_loss(self.loss) != get_loss("squared"):
            warn(
                argument("loss")
                + f" is not used by {method.words}. Leave it out, or use "
                + advise("method", "bayes")
                + ".",
                FitWarning,
            )
        return method

    def _columns_in(self, times: Any, is_fitted: bool) -> dict[str, Any]:
        """Return the keywords that ask a record for this model's covariates or causes."""
        return {}

    def _table_for(self, times: Any, scheme: Any, weights: Any = None) -> tuple[pd.DataFrame, Any]:
        positive = self._get_family().positive
        columns = self._columns_in(times, self.__sklearn_is_fitted__())
        return weighted_table(times, scheme, weights, positive, **columns)

    def _read(
        self, times: Any, scheme: Any, weights: Any = None
    ) -> tuple[pd.DataFrame, Likelihood, Design | None]:
        table, design = self._table_for(times, scheme, weights)
        _check_not_empty(table)
        structure = self._structure_for(Layout(design, table))
        sample = structure.sample_of(table)
        check_range(structure, sample)
        return table, Likelihood(structure, sample), design

    def _sample(
        self,
        likelihood: Likelihood,
        prior: Any,
        sampler: Any,
        n_draws: int,
        n_chains: int,
        random_state: Seed = None,
    ) -> Posterior:
        check_sampling_range(likelihood)
        method = get_method(self.method, self.prior, self.loss, self.criterion)
        return method.sample(
            likelihood,
            prior,
            n_draws=check_count(n_draws, "n_draws"),
            sampler=sampler,
            n_chains=check_count(n_chains, "n_chains"),
            rng=check_generator(self.random_state if random_state is None else random_state),
        )

    def _prior_for_test(self, prior: Any) -> Any:
        """Return a prior, or else the model's own, as it stands for the fitted test."""
        fitted = self._state()
        return for_test(self.prior if prior is None else prior, fitted.likelihood, fitted.design)

    def _point_fit(self, likelihood: Likelihood, design: Design | None, method: Method) -> Fitted:
        structure = likelihood.structure
        if method.reruns:
            rng = check_generator(0 if self.random_state is None else self.random_state)
            fit = method.fit_one(likelihood, structure.rerun_design(design, likelihood.sample), rng)
        else:
            fit = method.fit_one(likelihood)
        return Fitted(likelihood, design, structure.space.values(fit.u[0]), method, fit)

    @staticmethod
    def _bayesian_fit(
        likelihood: Likelihood,
        design: Design | None,
        method: Method,
        posterior: Posterior,
        estimate: Array,
    ) -> Fitted:
        space = likelihood.structure.space
        with np.errstate(all="ignore"):
            values = space.values(space.unconstrained(estimate))
        values.update(zip(space.names, estimate, strict=True))
        return Fitted(likelihood, design, values, method, posterior=posterior)

    @np.errstate(all="ignore")
    def _publish(self, fitted: Fitted, table: pd.DataFrame, scheme: Any) -> None:
        """Replace all the fitted attributes at once, so that a failed fit leaves the old ones."""
        space = fitted.structure.space
        if fitted.posterior is None:
            fit = fitted.estimate or fitted.maximum_likelihood()
            covariance, n_iter = natural_covariance(fit)[0], int(fit.n_iter[0])
            value = fit.value if fitted.maximum else fitted.likelihood.value(fit.u[None])[0]
            log_likelihood = float(value[0])
            if hasattr(self, "posterior_"):
                del self.posterior_
        else:
            draws = np.array([fitted.posterior._values[name] for name in space.names])
            with np.errstate(all="ignore"):
                covariance = np.atleast_2d(np.cov(draws, aweights=fitted.posterior.weights))
            u = space.coordinates(fitted.values)
            log_likelihood, n_iter = float(fitted.likelihood.value(u[None, None])[0, 0]), 0
            self.posterior_ = fitted.posterior
        names, p = pd.Index(space.names, dtype=object), len(space)
        n = sum(
            float(rows.failed.sum() + rows.withdrawn.sum()) for rows in fitted.likelihood.sample
        )
        self.params_ = pd.Series(np.array([fitted.values[k] for k in space.names], float), names)
        self.std_errors_ = pd.Series(np.sqrt(covariance.diagonal()), names)
        self.covariance_ = pd.DataFrame(covariance, names, names)
        self.log_likelihood_, self.n_iter_ = log_likelihood, n_iter
        self.aic_ = 2 * p - 2 * log_likelihood
        self.aicc_ = self.aic_ + 2 * p * (p + 1) / (n - p - 1) if n > p + 1 else np.inf
        self.bic_ = p * float(np.log(n)) - 2 * log_likelihood
        self.table_, self.scheme_ = table, copy.deepcopy(scheme)
        for name in ("groups", "causes"):
            self.__dict__.pop(f"{name}_", None)
            if labels := getattr(fitted.structure, name):
                setattr(self, f"{name}_", list(labels))
        self._fitted = fitted

    def _state(self) -> Fitted:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. Call fit(times, scheme) first."
            )
        return self._fitted

    def _rerun_design(self) -> AnyDesign:
        """Return the test that simulations rerun: the scheme's, or one assumed from the table."""
        fitted = self._state()
        way = "For limits, use " + advise("method", "chi-square") + " or 'profile'."
        refuse_totals(self.table_, "a simulation of the test", way)
        return fitted.structure.rerun_design(fitted.design, fitted.likelihood.sample)


def _check_fold(held_out: pd.Series, fitted: pd.Series) -> None:
    is_an_end = held_out.max() <= fitted.min() or held_out.min() >= fitted.max()
    if is_an_end and held_out.nunique() > 1 and in_cross_validation():
        warn(
            "This fold holds the earliest or the latest times, as when the default folds cut a "
            "life table in its order, so the scores mislead. " + HOW_TO_SPLIT,
            FitWarning,
        )


def _with_held(fixed: Mapping[str, Any] | None, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return new fixed values. None sets a parameter free."""
    return {name: x for name, x in {**(fixed or {}), **changes}.items() if x is not None}


def _check_not_empty(table: pd.DataFrame) -> None:
    if not len(table):
        raise DataError(
            "The record holds no units. For a test in which nothing failed, "
            + advise(
                "text",
                "give " + advise("stop_time") + " and " + advise("n_units"),
                python="give the scheme too, as in fit([], TypeI(500, n_units=20))",
            )
            + "."
        )
