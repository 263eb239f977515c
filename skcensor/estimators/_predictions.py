"""Point predictions from a fitted model."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcensor._typing import Array, Values
from skcensor.estimators._core import Core
from skcensor.estimators._stresses import doubt_fractions
from skcensor.likelihoods._internal import Condition, Distribution
from skcensor.quantities._internal import (
    by_cause,
    check_points,
    check_reached,
    check_same_rows,
    conditions_of,
    life_of,
    with_ages,
)

_FEATURES: dict[str, Callable[[Distribution, Array], Array]] = {
    "survival": lambda life, t: np.exp(life.logsf(t)),
    "density": lambda life, t: np.exp(life.logpdf(t)),
    "hazard": lambda life, t: np.exp(life.log_hazard(t)),
    "cumulative hazard": lambda life, t: life.cumulative_hazard(t),
    "quantile": lambda life, p: life.quantile(p),
    "mean life": lambda life, zero: life.mean() + zero,
}
# Where these are ruled by a few draws, it is because they are next to nothing.
_BOUNDED = ("survival", "density", "incidence")


class Predictions(Core):
    """The predict_* methods. After a Bayesian fit each is a posterior mean."""

    def predict_survival(
        self,
        t: Any,
        *,
        group: Hashable | None = None,
        under: str = "use",
        at: Any = None,
        cause: Any = None,
        given: Any = None,
    ) -> Any:
        """Return the chance of surviving past `t`.

        Parameters
        ----------
        t : float or array-like
        group : label, optional
            Without it a mixture gives the population, and a joint model a column per group.
        under : {"use", "test"}, default "use"
            For a step-stress model: normal use, or the stress pattern of the test.
        at : dict or DataFrame, optional
            The covariates or the stress, in place of those in normal use. A frame gives one
            result for each of its rows.
        cause : label or list of labels, optional
            For competing risks: the only causes that act.
        given : float or array-like, optional
            An age that the unit has reached already: the chance is then P(T > t | T > given).
            `t` still counts from new. An array is paired off with `t`.

        Returns
        -------
        float, ndarray, Series or DataFrame
            Shaped as `t`; a Series keeps its index. After a Bayesian fit, the posterior mean.

        See Also
        --------
        conf_int : Its limits, with ``Survival(t)``.
        predict_quantile : Its inverse, such as the B10 life.
        """
        return self._predict("survival", t, Condition(group, under, at, cause), given)

    def predict_hazard(
        self,
        t: Any,
        *,
        group: Hashable | None = None,
        under: str = "use",
        at: Any = None,
        cause: Any = None,
    ) -> Any:
        """Return the failure rate at `t` among the survivors. See `predict_survival`."""
        return self._predict("hazard", t, Condition(group, under, at, cause))

    def predict_cumulative_hazard(
        self,
        t: Any,
        *,
        group: Hashable | None = None,
        under: str = "use",
        at: Any = None,
        cause: Any = None,
    ) -> Any:
        """Return minus the log of the survival at `t`. See `predict_survival`."""
        return self._predict("cumulative hazard", t, Condition(group, under, at, cause))

    def predict_density(
        self,
        t: Any,
        *,
        group: Hashable | None = None,
        under: str = "use",
        at: Any = None,
        cause: Any = None,
    ) -> Any:
        """Return the density of the lifetime at `t`. See `predict_survival`."""
        return self._predict("density", t, Condition(group, under, at, cause))

    def predict_quantile(
        self,
        p: Any,
        *,
        group: Hashable | None = None,
        under: str = "use",
        at: Any = None,
        cause: Any = None,
        given: Any = None,
    ) -> Any:
        """Return the time by which the share `p` has failed. See `predict_survival`.

        With `given`, it is the age, counted from new, by which that share of the survivors has.
        """
        return self._predict("quantile", p, Condition(group, under, at, cause), given)

    def predict_mean(
        self,
        *,
        group: Hashable | None = None,
        under: str = "use",
        at: Any = None,
        cause: Any = None,
        given: Any = None,
    ) -> Any:
        """Return the mean life, which is infinite where it does not exist.

        With `given`, it is the mean life that remains at that age. See `predict_survival`.
        """
        return self._predict("mean life", 0.0, Condition(group, under, at, cause), given)

    def _predict(self, name: str, where: Any, asked: Condition, given: Any = None) -> Any:
        structure, argument = self._state().structure, "p" if name == "quantile" else "t"
        is_incidence = name == "incidence"
        conditions, columns = (
            by_cause(structure, asked) if is_incidence else conditions_of(structure, asked)
        )
        doubt_fractions(structure, conditions)
        points = check_points(where, argument, structure.family.positive)
        ages = None
        if given is not None:
            is_one = not points.ndim
            check_same_rows({argument: where, "given": given})
            points, ages = with_ages(points, given, name in ("survival", "incidence"))
            if is_one:
                where, argument = given, "given"
            elif np.shape(where) != points.shape:
                where = points
            ages = ages.ravel()

        def feature(condition: Condition, values: Values) -> Array:
            if is_incidence:
                return np.exp(structure.log_incidence(values, condition, points.ravel(), ages))
            return _FEATURES[name](life_of(structure, values, condition, ages), points.ravel())

        def of(condition: Condition) -> Array:
            if ages is not None:
                life = structure.distribution(self._state().values, condition)
                with np.errstate(all="ignore"):
                    check_reached(ages, life.logsf(ages), "given")
            elif name == "density" and (points == 0).any():
                # Only here can a density be infinite.
                self._expect(
                    lambda v: _FEATURES[name](structure.distribution(v, condition), np.zeros(1)),
                    name,
                )
            mean = self._expect(partial(feature, condition), None if name in _BOUNDED else name)
            return mean.reshape(points.shape)

        if columns is not None:
            return with_columns(np.stack([of(c) for c in conditions], -1), where, argument, columns)
        result = of(conditions[0])
        if isinstance(where, pd.Series):
            return pd.Series(result, where.index)
        if isinstance(where, pd.DataFrame):
            return pd.DataFrame(result, where.index, where.columns)
        return result[()]

    def _expect(self, function: Callable[[Values], Array], name: str | None = None) -> Array:
        """Return a vector function of the values at the estimate, or its posterior mean."""
        fitted = self._state()
        with np.errstate(all="ignore"):
            if fitted.posterior is None:
                return np.asarray(function(fitted.values))
            return fitted.posterior._mean(function, name)


def with_columns(result: Array, where: Any, argument: str, columns: pd.Index) -> Any:
    """Label a result whose last axis runs over `columns`, and whose others follow `where`."""
    if result.ndim == 1:
        return pd.Series(result, columns)
    if result.ndim > 2:
        return result
    index = where.index if isinstance(where, pd.Series) else pd.Index(where, name=argument)
    return pd.DataFrame(result, index, columns)
