"""The model of a constant-stress accelerated test, or of any life that depends on covariates."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Tags

from skcensor._advice import advise, argument
from skcensor._schema import FIELDS
from skcensor._typing import Array, Seed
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
from skcensor.estimators._layout import Layout
from skcensor.estimators._state import Fitted
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import Leaf, Node, Regression, Varying, columns_of, moved_by
from skcensor.schemes._internal import SeparateDesign
from skcensor.table._internal import covariates_of, has_cutoff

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
        From column to relation: "linear", "log", "reciprocal", "categorical", "arrhenius-celsius"
        or "eyring-celsius". The last two may end in "-kelvin" or "-fahrenheit" instead, and their
        coefficient is an activation energy in eV. A list means "linear" for numbers and
        "categorical" for the rest. By default, every column of `X`.
    use : dict, optional
        The covariates in normal use. Without it the family's parameters are those at zero on each
        relation's scale and at each first level, and a prediction needs `at`.
    effects : dict, optional
        Other parameters that depend on covariates, as in ``{"shape": {"stress": "log"}}``. The log
        of a positive parameter, or the logit of a fraction, gains ``shape_coef[stress]`` times
        ``g(x) - g(use)``.
    profiles : dict, optional
        From a label to a `skcensor.stress.Ramp` or `Steps`. Where a unit has that label in place of
        a number, its stress follows the profile, and exposure adds up.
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

    # For models that were pickled before these arguments existed.
    effects: Mapping[str, Any] | None = None
    profiles: Mapping[str, Any] | None = None

    def __init__(
        self,
        family: Any,
        covariates: Mapping[str, str] | Sequence[str] | None = None,
        *,
        use: Any = None,
        effects: Mapping[str, Any] | None = None,
        profiles: Mapping[str, Any] | None = None,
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
        self.effects = effects
        self.profiles = profiles
        self._set_options(fixed, method, prior, loss, sampler, n_draws, random_state, criterion)

    def predict(self, X: Any) -> Array:
        """Return the median life for each row of `X`. After a Bayesian fit, its posterior mean."""
        structure, covariates = self._state().structure, self._features()
        standard = covariates.standardize(covariates.read(self._like_features(X), "X")[0])

        def medians(rows: Array) -> Array:
            half = np.full(len(rows), 0.5)
            return self._expect(
                lambda v: structure.life_on_test(v, None, rows).quantile(half), "quantile"
            )

        size = len(standard) if self._state().posterior is None else _ROWS_AT_ONCE
        return np.concatenate(
            [medians(standard[k : k + size]) for k in range(0, len(standard), size)]
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inputs = tags.input_tags
        inputs.one_d_array = inputs.positive_only = False
        inputs.two_d_array = inputs.sparse = inputs.categorical = inputs.string = True
        tags.target_tags.positive_only = True
        return tags

    def _fit(self, times: Any, scheme: Any, weights: Any) -> None:
        super()._fit(times, scheme, weights)
        if is_outcome(scheme):
            self._features().columns = names = list(as_features(times).columns)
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
        names = self._names(features.columns)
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

    def _columns_in(self, times: Any, is_fitted: bool) -> dict[str, Any]:
        others: Iterable[Any] = ()
        if (
            self.covariates is None
            and isinstance(times, pd.DataFrame | Mapping)
            and "time" in times
        ):
            own = {*FIELDS, "cutoff"} if has_cutoff(times) else FIELDS
            others = (name for name in times if name not in own)
        return {"covariates": self._names(others)}

    def _relations(self, columns: Iterable[Any]) -> dict[str, str | None]:
        """Return the relation of each covariate. `columns` stand in where none are named."""
        if not (
            relations := _as_relations(columns if self.covariates is None else self.covariates)
        ):
            raise DataError(
                "A regression needs at least one covariate. Name the columns with "
                + advise("covariates", {"temperature": "arrhenius-celsius"})
                + "."
            )
        return relations

    def _effects(self) -> dict[str, dict[str, str | None]]:
        if not isinstance(self.effects, Mapping | None):
            raise DataError(
                argument("effects") + " must be a dict from a parameter to its covariates, such as "
                f"{{'shape': {{'stress': 'log'}}}}; got {self.effects!r:.80}."
            )
        effects = {name: _as_relations(own) for name, own in (self.effects or {}).items()}
        return {name: own for name, own in effects.items() if own}

    def _names(self, columns: Iterable[Any]) -> list[str]:
        """Return all the columns that the model reads."""
        each = (self._relations(columns), *self._effects().values())
        return list(dict.fromkeys(name for own in each for name in own))

    def _node(self, layout: Layout) -> Node:
        design = layout.design
        table = self._planned(design) if layout.table is None else layout.table
        columns, node = covariates_of(table), Leaf.of(self._get_family())
        covariates = Features(
            self._relations(columns),
            columns_of(table, self._names(columns)),
            self.use,
            effects=self._effects(),
            profiles=self.profiles,
            times=table["time"].to_numpy(),
        )
        is_as_given = design is None and set(columns) == set(covariates.names)
        covariates.columns = columns if is_as_given else covariates.names
        return Regression.of(_with_effects(node, covariates), covariates)

    def _planned(self, design: Any) -> pd.DataFrame:
        """Return a table with the covariates of each test in a plan."""
        keys = [name for name in getattr(design, "by", ()) if name != "group"]
        needed = self._names(keys or ["stress"])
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
        return design.table_of_keys()

    def _publish(self, fitted: Fitted, table: pd.DataFrame, scheme: Any) -> None:
        super()._publish(fitted, table, None if is_outcome(scheme) else scheme)
        names = self._features().columns
        self.n_features_in_, self.feature_names_in_ = len(names), np.array(names, object)

    def _features(self) -> Features:
        covariates = self._state().structure.covariates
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


def _as_relations(given: Any) -> dict[str, str | None]:
    if isinstance(given, Mapping):
        return {column_name(key): relation for key, relation in given.items()}
    listed = [given] if isinstance(given, str) or not np.iterable(given) else given
    return dict.fromkeys(map(column_name, listed))


def _with_effects(leaf: Leaf, covariates: Features) -> Node:
    node: Node = leaf
    for name, places in covariates.places.items():
        leaf.open_space().expand(name, "effects")
        if name in moved_by(leaf):
            raise DataError(
                f"The {name} already follows the life that the covariates stretch. Name those in "
                + argument("covariates")
                + ", and not in "
                + argument("effects")
                + "."
            )
        node = Varying.of(node, covariates, name, places)
    return node
