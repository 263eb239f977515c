"""The age at which replacing a working unit costs least in the long run."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import is_number
from skcensor.exceptions import DataError
from skcensor.likelihoods._internal import Condition, Distribution
from skcensor.quantities._internal import check_points
from skcensor.schemes import Complete
from skcensor.study._truth import as_model, at_truth

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# A smaller share of the cost than this is no saving.
_NOTHING = 1e-6


class _Costs:
    """The long-run cost per unit of time, if units are replaced at failure or at the age t.

    It is a cycle's mean cost over its mean length (Barlow and Proschan, 1965, chapter 4):

        rate(t) = (planned S(t) + failure F(t)) / integral of S from 0 to t.
    """

    def __init__(self, life: Distribution, planned: float, failure: float) -> None:
        self.life, self.planned, self.failure = life, planned, failure
        ages = life.inverse_cumulative_hazard(np.geomspace(1e-14, 40, 700))
        if not len(ages := ages[(ages > 1e-300) & (ages < 1e300)]):
            raise DataError("Under this model next to no unit fails at a positive, finite age.")
        # Even steps in log time as well, to cross any gap in which nothing fails.
        self.ages = np.unique(np.r_[0, ages, np.geomspace(ages[0], ages[-1], 300), life.kinks])
        self.served = np.append(0, np.cumsum(self._between(self.ages[:-1], self.ages[1:])))
        # A life on the whole line that ends before 0 counts as ending at 0.
        self.run_to_failure = failure / max(float(life.mean()), float(self.served[-1]))

    def rate(self, age: Array) -> Array:
        k = np.searchsorted(self.ages, age, "right") - 1
        cost = self.planned - (self.failure - self.planned) * np.expm1(self.life.logsf(age))
        return cost / (self.served[k] + self._between(self.ages[k], age))

    def _between(self, start: Array, end: Array) -> Array:
        half = (end - start) / 2
        nodes = start[..., None] + half[..., None] * (1 + _NODES)
        return half * (np.exp(self.life.logsf(nodes)) @ _WEIGHTS)


@dataclass(frozen=True)
class OptimalReplacement:
    """The result of `optimal_replacement`. It prints as a sentence.

    Attributes
    ----------
    age : float
        The age at which to replace a working unit. It is infinite if no replacement pays.
    cost_rate : float
        The long-run cost per unit of time, with that age.
    run_to_failure_rate : float
        The same if units are replaced only when they fail.
    saving : float
        The share of that cost which is saved.

    Examples
    --------
    >>> from skcensor.study import optimal_replacement
    >>> best = optimal_replacement("exponential", 1, 5, truth={"scale": 100})
    >>> best.age, round(best.cost_rate, 6), best.saving
    (inf, 0.05, 0.0)
    """

    age: float
    cost_rate: float
    run_to_failure_rate: float
    saving: float
    _costs: _Costs = field(repr=False, compare=False)

    def cost_curve(self, ages: Any = None) -> pd.Series:
        """Return the cost rate of replacing at each of these ages; by default, over the life."""
        with np.errstate(all="ignore"):
            if ages is None:
                known = self._costs.ages
                last = known[self._costs.life.cumulative_hazard(known) < 4].max()
                ages = np.linspace(0.025, 1, 196) * (3 * self.age if self.saving else last)
            ages = np.ravel(check_points(ages, "ages"))
            return pd.Series(self._costs.rate(ages), pd.Index(ages, name="age"), name="cost_rate")

    def __str__(self) -> str:
        running = f"{self.run_to_failure_rate:.4g}"
        if self.saving:
            return (
                f"Replace at age {self.age:.4g}. That costs {self.cost_rate:.4g} per unit of time, "
                f"{100 * self.saving:.3g}% less than the {running} of running to failure."
            )
        why = "the hazard does not rise, or not enough for these costs"
        if self._costs.failure <= self._costs.planned:
            why = "a failure costs no more than a planned replacement"
        return f"No replacement pays: {why}. Run to failure, at {running} per unit of time."


def optimal_replacement(
    model: Any,
    planned_cost: float,
    failure_cost: float,
    *,
    truth: Mapping[str, float] | None = None,
    group: Hashable | None = None,
    at: Any = None,
) -> OptimalReplacement:
    """Find the age at which to replace a working unit with a new one, for the least cost.

    Parameters
    ----------
    model : estimator, Family or str
        A fitted model, whose `params_` are taken as known.
    planned_cost, failure_cost : float
        The whole cost of a replacement before a failure, and of one after it.
    truth : dict, optional
        The parameters of one population, in place of a fit.
    group, at : optional
        Whose life is meant, as in `predict_survival`. By default, that in normal use.

    Returns
    -------
    OptimalReplacement
        With `age`, `cost_rate`, `saving` and `cost_curve`.

    Examples
    --------
    >>> from skcensor.study import optimal_replacement
    >>> truth = {"shape": 2.5, "scale": 1000}
    >>> best = optimal_replacement("weibull", planned_cost=1, failure_cost=5, truth=truth)
    >>> round(best.age), round(best.saving, 2)
    (493, 0.39)
    """
    for name, cost in {"planned_cost": planned_cost, "failure_cost": failure_cost}.items():
        if not is_number(cost) or not 0 < cost < math.inf:
            raise DataError(argument(name) + f" must be a positive number; got {cost!r}.")
    model = as_model(model)
    if truth is not None:
        structure, values, _ = at_truth(model, truth, Complete(1))
    elif model.__sklearn_is_fitted__():
        structure, values = model._state().structure, model._state().values
    else:
        raise DataError("Fit the model first, or give its parameters in " + advise("truth") + ".")
    condition, *others = structure.conditions(Condition(group, at=at)).each
    if others:
        raise DataError(
            f"That stands for {len(others) + 1} lives, and each has its own best age. Pick one "
            "with "
            + advise("group")
            + ", or with one value of each stress in "
            + advise("at")
            + "."
        )
    with np.errstate(all="ignore"):
        life = structure.distribution(values, condition)
        costs = _Costs(life, float(planned_cost), float(failure_cost))
        # The hazard may rise and fall, so the whole curve is scanned before its lowest dip.
        ages, running = costs.ages, costs.run_to_failure
        k = int(np.nanargmin(costs.rate(ages[1:]))) + 1
        found = minimize_scalar(
            lambda age: costs.rate(np.array(age)),
            bounds=(ages[k - 1], ages[min(k + 1, len(ages) - 1)]),
            method="bounded",
            options={"xatol": 1e-9 * ages[k]},
        )
        rate, age = min((float(costs.rate(np.array(x))), float(x)) for x in (found.x, ages[k]))
    if not rate < running * (1 - _NOTHING):
        return OptimalReplacement(math.inf, running, running, 0.0, costs)
    return OptimalReplacement(age, rate, running, 1 - rate / running, costs)
