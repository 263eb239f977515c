"""The failures to come among units in service."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr

from skcensor._advice import advise, argument
from skcensor._parallel import draw_entropy
from skcensor._typing import Array
from skcensor._validation import check_count, is_number, warn
from skcensor.bayes import Posterior
from skcensor.bayes._internal import credible_limits
from skcensor.estimators._core import Core
from skcensor.estimators._state import Fitted
from skcensor.estimators._totals import refuse_totals
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.inference._internal import (
    Reruns,
    confidence_quantiles,
    count_limits,
    normal_scores,
    tail_probabilities,
)
from skcensor.likelihoods._internal import Condition, Sample
from skcensor.quantities._internal import (
    ExpectedFailures,
    Fleet,
    check_points,
    check_reached,
    fleet_under_warranty,
    fleets_of,
    log_mean_hazard,
)
from skcensor.table._internal import has_ages

_N_DRAWS = 10_000
# Beyond this the sums of binomials run out of digits.
_MOST_UNITS = 10**12
_MOST_PERIODS = 1000
_COLUMNS = ["expected", "lower", "upper"]


class Forecast(Core):
    """The methods that count future failures."""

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
        sample = self._sample_in_service(ages)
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
        frame = pd.DataFrame(np.concatenate(rows), index, _COLUMNS)
        return frame

    def predict_returns(
        self,
        periods: int,
        *,
        warranty: float | None = None,
        shipments: Any = None,
        cost: float | None = None,
        level: float = 0.95,
        ages: Any = None,
        group: Hashable | None = None,
        at: Any = None,
        cause: Any = None,
    ) -> pd.DataFrame:
        """Forecast the warranty claims in each coming period, and in total.

        A period is one unit of the table's time. The limits are those of `predict_failures`: they
        allow for chance and for the uncertainty in the parameters. A unit claims at most once.

        Parameters
        ----------
        periods : int
            How many periods to forecast.
        warranty : float, optional
            The age at which cover ends. By default that of the fitted chart, or else never.
        shipments : array-like, optional
            The units shipped in the first coming period, the second, and so on. Each shipment
            enters service in the middle of its period.
        cost : float, optional
            The cost of one claim.
        level : float, default 0.95
        ages, group, at
            As for `predict_failures`. ``ages=[]`` forecasts the shipments alone.
        cause : label or list of labels, optional
            Count only the claims from this cause. Every cause acts, as in `predict_incidence`.

        Returns
        -------
        DataFrame
            By period: `expected`, `lower` and `upper`; the same with the prefix ``total_`` for the
            running sum, and with ``total_cost_`` for its cost. A model with causes adds a column
            such as ``expected[seal]`` for each. The limits of a total are not sums of limits.

        See Also
        --------
        skcensor.table.warranty_table : Reads a Nevada chart.
        skcensor.plotting.plot_returns : Draws the past returns, the fit and this forecast.

        Examples
        --------
        >>> from skcensor import LifetimeModel
        >>> from skcensor.schemes import TypeI
        >>> model = LifetimeModel("exponential").fit([2, 5, 6, 9], TypeI(10, n_units=200))
        >>> model.predict_returns(3, warranty=12, shipments=[500])["expected"].round(2).tolist()
        [0.9, 1.4, 1.01]
        """
        fitted, probabilities = self._state(), tail_probabilities(level, "two-sided")
        chart, sample = self.table_.attrs.get("chart", {}), self._sample_in_service(ages)
        watched = chart.get("warranty") or np.inf
        cover = watched if warranty is None else warranty
        new = _check_plan(periods, cover, shipments, cost)
        if ages is None:
            # With exact ages, a chart's last shipment is too young to be in the table.
            new[0.0] = chart.get("new", 0)
            if cover > watched and (self.table_["time"][~self.table_["event"]] == watched).any():
                raise DataError(
                    f"The chart counts no returns beyond the age {watched:g}, so it cannot say "
                    "which older units still run. For a longer warranty, give their "
                    + argument("ages")
                    + "."
                )

        def units(cause: Any) -> Fleet:
            asked = Condition(group, "use", at, cause)
            return fleet_under_warranty(fitted.structure, sample, ages, new, asked)

        fleet, index = units(cause), pd.RangeIndex(1, periods + 1, name="period")
        if not len(fleet.age):
            ways = argument("shipments") + ", or the " + argument("ages") + " of units in service."
            raise DataError("There are no units to forecast. Give future " + ways)
        ends, age = index.to_numpy(float), np.unique(fleet.age)[:, None]
        # A horizon of 0 marks a period in which no unit is under warranty.
        live = ends * (np.minimum(age + ends, cover) > np.maximum(age + ends - 1, 0)).any(axis=0)
        with np.errstate(all="ignore"):
            each = self._forecast(fleet.claims(cover, 1), live, probabilities)
            total = self._forecast(fleet.claims(cover, np.inf), live, probabilities)
            total = total[np.maximum.accumulate((live > 0) * np.arange(periods))]
            parts = {"": each, "total_": total} | (
                {} if cost is None else {"total_cost_": cost * total}
            )
            columns = {a + b: x[:, k] for a, x in parts.items() for k, b in enumerate(_COLUMNS)}
            for one in fitted.structure.causes if cause is None else ():
                own = units([one]).claims(cover, 1).binned(fitted.values, live[live > 0])
                means = [end and _expected(ExpectedFailures(own, end), fitted) for end in live]
                columns[f"expected[{one}]"] = np.array(means)
        return pd.DataFrame(columns, index)

    def _sample_in_service(self, ages: Any) -> Sample:
        if ages is None:
            way = "Give the " + argument("ages") + " of the units in service; 0 will do for all."
            refuse_totals(self.table_, "a forecast", way)
            if self._state().likelihood.sample.is_truncated:
                raise DataError(
                    "Failures with a cutoff do not say how many units still run. Give the "
                    + argument("ages")
                    + " of the units in service."
                )
        return self._state().likelihood.sample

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
        # Totals of exposure have no test to rerun.
        if fitted.structure.space.has_role("threshold").any() or not has_ages(self.table_):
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


def _check_plan(periods: Any, warranty: Any, shipments: Any, cost: Any) -> dict[float, float]:
    """Check the terms of a forecast of returns, and give the shipments' sizes by their age now."""
    if check_count(periods, "periods") > _MOST_PERIODS:
        raise ValueError(
            argument("periods") + f" can be at most {_MOST_PERIODS:,}. A period is one unit of the "
            "table's time, so give the ages in a longer unit, such as months."
        )
    if not (is_number(warranty) and warranty > 0):
        raise ValueError(
            argument("warranty") + f" must be a positive number; got {warranty!r:.60}."
        )
    if cost is not None and not (is_number(cost) and 0 <= cost < np.inf):
        raise ValueError(argument("cost") + f" must be a number from 0 up; got {cost!r:.60}.")
    sizes = np.asarray([] if shipments is None else shipments)
    is_list = sizes.ndim == 1 and sizes.dtype.kind in "fiu"
    if not (is_list and ((sizes >= 0) & (sizes < np.inf) & (sizes == sizes.round())).all()):
        raise DataError(
            argument("shipments") + " must list a whole number of units for each coming period, as "
            f"in {advise('shipments', [1000, 1200])}; got {shipments!r:.60}."
        )
    return {-k - 0.5: float(size) for k, size in enumerate(sizes[:periods])}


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
