"""The failures to come among units in service."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr

from skcensor._advice import advise, argument
from skcensor._parallel import draw_entropy
from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.bayes import Posterior
from skcensor.bayes._internal import credible_limits
from skcensor.estimators._core import Core
from skcensor.estimators._state import Fitted
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.inference._internal import (
    Reruns,
    confidence_quantiles,
    count_limits,
    normal_scores,
    tail_probabilities,
)
from skcensor.likelihoods._internal import Condition
from skcensor.quantities._internal import (
    ExpectedFailures,
    Fleet,
    check_points,
    check_reached,
    fleets_of,
    log_mean_hazard,
)

_N_DRAWS = 10_000
# Beyond this the sums of binomials run out of digits.
_MOST_UNITS = 10**12


class Forecast(Core):
    """The method that counts future failures."""

    def predict_failures(
        self,
        horizon: Any,
        *,
        ages: Any = None,
        level: float = 0.95,
        group: Hashable | None = None,
        under: str | None = None,
        at: Any = None,
        cause: Any = None,
    ) -> pd.DataFrame:
        """Forecast how many units in service will fail within each horizon.

        The limits allow for chance and for the uncertainty in the parameters. The same data
        give the same limits. A failed unit is not replaced. Thousands of distinct ages are merged
        into bins, which changes the expected number by less than 0.01%.

        Parameters
        ----------
        horizon : float or array-like
            The further time for which every unit runs.
        ages : array-like, dict or DataFrame, optional
            The age of each unit, with 0 for a new one; or a dict from age to count; or a frame
            with `age`, and perhaps `count`, `group` and covariates. By default, all the withdrawn
            units of the fitted data, which go on at the stress that they had.
        level : float, default 0.95
        under : {"use", "test"}, optional
            The stress from now on. With "use", the survivors of a test take its exposure with them
            into normal use. By default they stay on test, and `ages` are in normal use.
        group, at, cause
            As for `predict_survival`. Without `ages`, `group` picks that group's survivors.

        Returns
        -------
        DataFrame
            `expected`, `lower` and `upper`, by horizon. The limits are whole numbers, and belong
            to the interval. After a Bayesian fit, `expected` is the posterior mean.

        See Also
        --------
        predict_withdrawn : When the survivors will fail, and not how many.

        References
        ----------
        Hong, Y., Meeker, W. Q. and McCalley, J. D. (2009). Prediction of remaining life of power
        transformers based on left truncated and right censored lifetime data. The Annals of Applied
        Statistics 3(2), 857-879. It treats the same problem, and is not the source of these limits.

        Examples
        --------
        >>> from skcensor import LifetimeModel
        >>> from skcensor.schemes import TypeI
        >>> model = LifetimeModel("exponential").fit([120, 340, 410, 650], TypeI(700, n_units=200))
        >>> model.predict_failures(700).round(1)
                 expected  lower  upper
        horizon
        700.0         3.9    0.0   11.0
        """
        fitted, probabilities = self._state(), tail_probabilities(level, "two-sided")
        horizons = check_points(horizon, "horizon").ravel()
        asked = Condition(group, "use" if under is None else under, at, cause)
        sample = fitted.likelihood.sample
        fleets, labels = fleets_of(fitted.structure, sample, ages, asked, under == "use")
        if ages is None and not len(fleets[0].age):
            raise DataError(
                "Every unit has failed, so there are no survivors to forecast. Give the "
                + argument("ages")
                + " of the units in service."
            )
        with np.errstate(all="ignore"):
            rows = [self._forecast(fleet, horizons, probabilities) for fleet in fleets]
        index = pd.Index(horizons, name="horizon")
        if labels is not None:
            index = pd.concat([pd.Series(0, index)] * len(labels), keys=labels).index
        frame = pd.DataFrame(np.concatenate(rows), index, ["expected", "lower", "upper"])
        return frame

    def _forecast(self, fleet: Fleet, horizons: Array, probabilities: Array) -> Array:
        fitted, result = self._state(), np.zeros((len(horizons), 3))
        if not len(fleet.age):
            return result
        if fleet.count.sum() > _MOST_UNITS:
            raise DataError(
                f"There are {fleet.count.sum():.3g} units in service, and a forecast takes at most "
                f"{_MOST_UNITS:.0e}. Check the counts."
            )
        check_reached(fleet.age, fleet.hazards(fitted.values, 0.0), "ages")
        rows = np.flatnonzero(horizons > 0)
        fleet = fleet.binned(fitted.values, horizons[rows])
        targets = [ExpectedFailures(fleet, float(horizons[k])) for k in rows]
        if not targets:
            return result
        scores, posterior = normal_scores(probabilities), fitted.posterior
        result[rows, 0] = [_expected(target, fitted) for target in targets]
        saw_nothing = fitted.method.name == "weibayes" and not self.table_["event"].any()
        if saw_nothing:
            # The estimate is as for one failure, and the rate's upper limits are exponential.
            factors = -log_ndtr(-scores)[:, None]
            hazards = (factors * fleet.hazards(fitted.values, t.horizon) for t in targets)
            quantiles = np.array([log_mean_hazard(x, fleet.count) for x in hazards])
        elif posterior is None:
            quantiles = self._quantiles_by_likelihood(targets, scores)
        else:
            quantiles = _posterior_quantiles(posterior, targets, scores)
        for k, target, smooth in zip(rows, targets, quantiles, strict=True):
            within = fleet.hazards(fitted.values, target.horizon)
            result[k, 1:] = count_limits(within, fleet.count, smooth, scores, probabilities)
        if saw_nothing:
            result[:, 1] = 0
        return result

    def _quantiles_by_likelihood(self, targets: list[ExpectedFailures], scores: Array) -> Array:
        """Return the expected numbers' confidence limits, or failing that a posterior's."""
        fitted = self._state()

        def by_default_priors() -> Array:
            posterior = self._sample(fitted.likelihood, None, "auto", _N_DRAWS, 4, random_state=0)
            return _posterior_quantiles(posterior, targets, scores)

        # A threshold's likelihood ratio is irregular, and before it there is none at all.
        if fitted.structure.space.has_role("threshold").any():
            return by_default_priors()
        # This is the seed of the default limits, whose simulated tests then serve here too.
        entropy = draw_entropy(np.random.default_rng(0))
        reruns = Reruns([self._rerun_design()], [entropy], 0, progress="auto")
        quantiles = confidence_quantiles(fitted.maximum_likelihood(), reruns, targets, scores)
        if (lost := np.isnan(quantiles).any(axis=1)).any():
            outcome = "come from the posterior under the default priors."
            try:
                quantiles[lost] = by_default_priors()[lost]
            except EstimationError:
                outcome = "are NaN. Give proper priors with " + advise("prior") + "."
            listed = ", ".join(f"{targets[k].horizon:g}" for k in np.flatnonzero(lost))
            lead = f"The likelihood cannot bound the failures within {listed}, so those limits "
            warn(lead + outcome, FitWarning)
        return quantiles


def _expected(target: ExpectedFailures, fitted: Fitted) -> float:
    if fitted.posterior is None:
        return float(target.evaluate(fitted.values))
    draws = target.evaluate(fitted.posterior._values)
    return float(np.average(draws, weights=fitted.posterior.weights))


def _posterior_quantiles(
    posterior: Posterior, targets: list[ExpectedFailures], scores: Array
) -> Array:
    draws = np.array([target.smooth(posterior._values) for target in targets])
    weights = None if posterior.weights is None else np.asarray(posterior.weights)
    return credible_limits(draws, weights, ndtr(scores)).T
