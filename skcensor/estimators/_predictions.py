"""Point predictions from a fitted model."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from skcensor._typing import Array, Values
from skcensor._validation import check_choice
from skcensor.estimators._core import Core
from skcensor.likelihoods._internal import Distribution, Populations
from skcensor.quantities._internal import check_points

_FEATURES: dict[str, Callable[[Distribution, Array], Array]] = {
    "survival": lambda life, t: np.exp(life.logsf(t)),
    "density": lambda life, t: np.exp(life.logpdf(t)),
    "hazard": lambda life, t: np.exp(life.log_hazard(t)),
    "cumulative hazard": lambda life, t: life.cumulative_hazard(t),
    "quantile": lambda life, p: life.quantile(p),
    "mean life": lambda life, zero: life.mean() + zero,
}
# Where these two are ruled by a few draws, it is because they are next to nothing.
_BOUNDED = ("survival", "density")


class Predictions(Core):
    """The predict_* methods. After a Bayesian fit each is a posterior mean."""

    def predict_survival(self, t: Any, *, group: Hashable | None = None, under: str = "use") -> Any:
        """Return the chance of surviving past `t`.

        Parameters
        ----------
        t : float or array-like
        group : label, optional
            Without it a mixture gives the population, and a joint model a column per group.
        under : {"use", "test"}, default "use"
            For a step-stress model: normal use, or the stress pattern of the test.

        Returns
        -------
        float, ndarray, Series or DataFrame
            Shaped as `t`; a Series keeps its index. After a Bayesian fit, the posterior mean.
        """
        return self._predict("survival", t, group, under)

    def predict_hazard(self, t: Any, *, group: Hashable | None = None, under: str = "use") -> Any:
        """Return the failure rate at `t` among the survivors. See `predict_survival`."""
        return self._predict("hazard", t, group, under)

    def predict_cumulative_hazard(
        self, t: Any, *, group: Hashable | None = None, under: str = "use"
    ) -> Any:
        """Return minus the log of the survival at `t`. See `predict_survival`."""
        return self._predict("cumulative hazard", t, group, under)

    def predict_density(self, t: Any, *, group: Hashable | None = None, under: str = "use") -> Any:
        """Return the density of the lifetime at `t`. See `predict_survival`."""
        return self._predict("density", t, group, under)

    def predict_quantile(self, p: Any, *, group: Hashable | None = None, under: str = "use") -> Any:
        """Return the time by which the share `p` has failed. See `predict_survival`."""
        return self._predict("quantile", p, group, under)

    def predict_mean(self, *, group: Hashable | None = None, under: str = "use") -> Any:
        """Return the mean life, which is infinite where it does not exist.

        See `predict_survival`.
        """
        return self._predict("mean life", 0.0, group, under)

    def _predict(self, name: str, where: Any, group: Hashable | None, under: str) -> Any:
        feature, argument = _FEATURES[name], "p" if name == "quantile" else "t"
        structure = self._state().structure
        check_choice(under, "value of under", ["use", "test"])
        points = check_points(where, argument, structure.family.positive)

        def of(label: Hashable | None) -> Array:
            return self._expect(
                lambda values: feature(
                    structure.distribution(values, label, under), points.ravel()
                ),
                None if name in _BOUNDED else name,
            ).reshape(points.shape)

        if group is None and isinstance(structure, Populations) and structure.groups:
            return self._by_group(np.stack([of(g) for g in structure.groups], -1), where, argument)
        result = of(group)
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

    def _by_group(self, result: Array, where: Any, argument: str) -> Any:
        """Label a result whose last axis runs over the groups."""
        groups = pd.Index(self._state().structure.groups, name="group", tupleize_cols=False)
        if result.ndim == 1:
            return pd.Series(result, groups)
        if result.ndim > 2:
            return result
        index = where.index if isinstance(where, pd.Series) else pd.Index(where, name=argument)
        return pd.DataFrame(result, index, groups)
