"""The model of a constant-stress accelerated test, or of any life that depends on covariates."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from skcensor._advice import advise, argument
from skcensor._schema import FIELDS
from skcensor._typing import Array, Seed
from skcensor._validation import check_choice, check_count
from skcensor.bayes import Posterior
from skcensor.estimators._base import LifeTestModel
from skcensor.estimators._features import (
    Features,
    as_features,
    check_pairing,
    column_name,
    indexed_like,
    is_outcome,
    weighted_table,
)
from skcensor.estimators._state import Fitted
from skcensor.estimators._stresses import (
    check_sampling_range,
    doubt_columns,
    doubt_held,
    doubt_scales,
    stress_facts,
)
from skcensor.exceptions import DataError
from skcensor.inference._internal import SignificanceResult, compare_levels
from skcensor.likelihoods._internal import Likelihood, Regression, Structure, columns_of
from skcensor.schemes._internal import SeparateDesign
from skcensor.table._internal import covariates_of

# Posterior means are taken for this many rows of X at a time.
_ROWS_AT_ONCE = 256


class RegressionModel(LifeTestModel):
    """A life that stresses or other covariates stretch: an accelerated failure time model.

    The log life gains ``coef * (g(x) - g(use))`` for each covariate x with relation g. For a family
    on the whole line, the life itself does. The family's parameters are those in normal use.

    `fit` and `score` take a record that has the covariates as columns, with or without a scheme.
    They also take ``(X, y)``, where `y` is scikit-survival's array or any other record.

    Parameters
    ----------
    family : str or Family
    covariates : dict or list, optional
        From column to relation: "linear", "log", "reciprocal", "arrhenius-celsius",
        "arrhenius-kelvin", "eyring-celsius", "eyring-kelvin" or "categorical". Under Arrhenius and
        Eyring the coefficient is an activation energy in eV. A list means "linear" for numbers
        and "categorical" for the rest. By default, every column of `X`.
    use : dict, optional
        The covariates in normal use. Without it the family's parameters are those at zero on each
        relation's scale and at each first level, and a prediction needs `at`.
    fixed, method, prior, loss, criterion, sampler, n_draws, random_state
        As for `LifetimeModel`. Coefficients are named like `coef[volts]` and `coef[supplier=B]`.

    Attributes
    ----------
    feature_names_in_ : ndarray
        The columns of `X` if they had names, or the covariates of a record.
    n_features_in_ : int
        The other attributes are those of `LifetimeModel`.

    See Also
    --------
    StepStressModel : For a stress that changes during the test.
    skcensor.plotting.plot_life_stress : Draws the relation, down to normal use.

    References
    ----------
    Escobar, L. A. and Meeker, W. Q. (2006). A review of accelerated test models. Statistical
    Science 21(4), 552-577.

    Examples
    --------
    >>> from skcensor import RegressionModel
    >>> from skcensor.datasets import load_class_b_insulation
    >>> data = load_class_b_insulation()
    >>> model = RegressionModel(
    ...     "lognormal", {"temperature_c": "arrhenius-celsius"}, use={"temperature_c": 130}
    ... )
    >>> model.fit(data.table, data.scheme).params_.round(2).to_dict()
    {'mu': 10.76, 'sigma': 0.6, 'coef[temperature_c]': 0.86}
    >>> round(model.predict_quantile(0.1)), round(model.predict_quantile(0.1, at=150))
    (21938, 6853)
    """

    def __init__(
        self,
        family: Any,
        covariates: Mapping[str, str] | Sequence[str] | None = None,
        *,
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
        self.covariates = covariates
        self.use = use
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)

    def predict(self, X: Any) -> Array:
        """Return the median life for each row of `X`. After a Bayesian fit, its posterior mean."""
        structure = self._regression()
        columns, _ = structure.covariates.read(self._like_features(X), "X")
        standard = structure.effects.standardize(structure.covariates.code(columns))

        def medians(rows: Array) -> Array:
            half = np.full(len(rows), 0.5)
            return self._expect(lambda v: structure.law(v, 0, rows).quantile(half), "quantile")

        size = len(standard) if self._state().posterior is None else _ROWS_AT_ONCE
        return np.concatenate(
            [medians(standard[k : k + size]) for k in range(0, len(standard), size)]
        )

    def likelihood_ratio_test(
        self,
        assumption: str = "relation",
        *,
        n_resamples: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> SignificanceResult:
        """Test an assumption of the model against fits that free it at each level of the test.

        A level is one combination of the covariates. One with no failures adds nothing to `df`.

        Parameters
        ----------
        assumption : {"relation", "shape"}, default "relation"
            "relation" tests the relations against a free scale at each level. "shape" tests one
            shape for all levels against a shape for each, with a free scale at each in both.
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
        skcensor.plotting.plot_residuals : The same assumptions, by eye.

        Examples
        --------
        >>> from skcensor import RegressionModel
        >>> from skcensor.datasets import load_glass_capacitors
        >>> model = RegressionModel("weibull", {"temperature_c": "linear", "voltage_v": "log"})
        >>> model.fit(load_glass_capacitors().table).likelihood_ratio_test("shape").df
        7
        """
        fit, scales = self._state().maximum_likelihood(), self._regression().level_parameters()
        check_choice(assumption, "assumption", ["relation", "shape"])
        if n_resamples is None:
            return compare_levels(fit, scales, assumption)
        count, rng = check_count(n_resamples, "n_resamples"), self._generator(random_state)
        return compare_levels(fit, scales, assumption, (self._rerun_design(), count, rng, n_jobs))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inputs = tags.input_tags
        inputs.one_d_array = inputs.positive_only = False
        inputs.two_d_array = inputs.sparse = inputs.categorical = inputs.string = True
        tags.target_tags.positive_only = True
        return tags

    def _fit(self, times: Any, scheme: Any, weights: Any) -> None:
        super()._fit(times, scheme, weights)
        covariates = self._features()
        doubt_columns(self._relations(covariates.names), covariates)
        doubt_held(self._state(), self.table_)
        if is_outcome(scheme):
            covariates.columns = names = list(as_features(times).columns)
            self.n_features_in_, self.feature_names_in_ = len(names), np.array(names, object)
            given = getattr(times, "column_names", getattr(times, "columns", [None]))
            if not all(isinstance(name, str) for name in given):
                del self.feature_names_in_

    def score(self, times: Any, scheme: Any = None, *, sample_weight: Any = None) -> float:
        """Return the mean log-likelihood per unit; after a Bayesian fit, log predictive density.

        The arguments are those of `fit`. Higher is better.
        """
        self._state()
        if is_outcome(scheme):
            times = indexed_like(self._like_features(times), times, scheme)
        return super().score(times, scheme, sample_weight=sample_weight)

    def _table_for(self, times: Any, scheme: Any, weights: Any = None) -> tuple[pd.DataFrame, Any]:
        if not is_outcome(scheme):
            return super()._table_for(times, scheme, weights)
        features = as_features(times)
        names = list(self._relations(features.columns))
        if missing := [name for name in names if name not in features]:
            raise DataError(
                f"X has no column {missing[0]}. Its columns are: {', '.join(features):.300}."
                + ' After a transformer, set_output(transform="pandas") keeps their names.'
                * ("x0" in features)
            )
        features = indexed_like(features, times, scheme)
        check_pairing(features, scheme, weights)
        # The table keeps the order of X, which a saved model has no other record of.
        chosen = features.loc[:, features.columns.isin(names)]
        return weighted_table(scheme, None, weights, self._get_family().positive, covariates=chosen)

    def _columns_in(self, times: Any) -> dict[str, Any]:
        others: Iterable[Any] = ()
        if (
            self.covariates is None
            and isinstance(times, pd.DataFrame | Mapping)
            and "time" in times
        ):
            others = (name for name in times if name not in FIELDS)
        return {"covariates": list(self._relations(others))}

    def _relations(self, columns: Iterable[Any]) -> dict[str, str | None]:
        """Return the relation of each covariate. `columns` stand in where none are named."""
        given = columns if self.covariates is None else self.covariates
        if isinstance(given, Mapping):
            relations = {column_name(key): relation for key, relation in given.items()}
        else:
            listed = [given] if isinstance(given, str) or not np.iterable(given) else given
            relations = dict.fromkeys(map(column_name, listed))
        if not relations:
            raise DataError(
                "A regression needs at least one covariate. Name the columns with "
                + advise("covariates", {"temperature": "arrhenius-celsius"})
                + "."
            )
        return relations

    def _structure_for(self, table: pd.DataFrame, design: Any) -> Structure:
        relations = self._relations(covariates_of(table))
        covariates = Features(relations, columns_of(table, relations), self.use)
        is_as_given = design is None and set(covariates_of(table)) == set(relations)
        covariates.columns = covariates_of(table) if is_as_given else list(relations)
        structure = Regression(self._get_family(), covariates, self._get_fixed())
        named = self.prior if self._method().uses_prior and isinstance(self.prior, Mapping) else ()
        structure.check_columns([k for key in named for k in structure.space.expand(key, "prior")])
        return structure

    def _structure_under(self, names: Iterable[str], design: Any, labelled: float) -> Structure:
        needed = list(self._relations(getattr(design, "by", ["stress"])))
        if not isinstance(design, SeparateDesign) or not set(needed) <= set(design.by):
            by = needed[0] if len(needed) == 1 else needed
            raise DataError(
                "A regression needs the covariates of the units on test. Give "
                + advise(
                    "text",
                    "the units at each level, as in --sizes 150=10,170=10 --separate",
                    python=f"a scheme for each level, as in Separate({{level: scheme}}, by={by!r})",
                )
                + "."
            )
        structure = self._structure_for(design.table_of_keys(), design)
        doubt_scales(structure)
        return structure

    def _structure_with(self, groups: Sequence[Hashable]) -> Structure:
        raise DataError("A regression needs a record with its " + argument("covariates") + ".")

    def _sample(self, likelihood: Likelihood, *args: Any, **keywords: Any) -> Posterior:
        check_sampling_range(likelihood)
        return super()._sample(likelihood, *args, **keywords)

    def _publish(self, fitted: Fitted, table: pd.DataFrame, scheme: Any) -> None:
        with np.errstate(all="ignore"):
            super()._publish(fitted, table, None if is_outcome(scheme) else scheme)
        names = self._features().columns
        self.n_features_in_, self.feature_names_in_ = len(names), np.array(names, object)

    def _facts(self) -> dict[str, str]:
        return stress_facts(self._regression().covariates)

    def _regression(self) -> Regression:
        structure = self._state().structure
        assert isinstance(structure, Regression)
        return structure

    def _features(self) -> Features:
        covariates = self._regression().covariates
        assert isinstance(covariates, Features)
        return covariates

    def _like_features(self, features: Any) -> pd.DataFrame:
        """Return new rows under the names of the fit. Rows without names go by position."""
        frame = as_features(features)
        if isinstance(features, dict) or list(frame) != [f"x{k}" for k in range(frame.shape[1])]:
            return frame
        if frame.shape[1] != self.n_features_in_:
            raise DataError(
                f"X has {frame.shape[1]} features, but RegressionModel is expecting "
                f"{self.n_features_in_} features as input."
            )
        return frame.set_axis(getattr(self, "feature_names_in_", frame.columns), axis=1)
