"""The best levels of stress for an accelerated test, and their shares of the units."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize

from skcensor._advice import advise, argument
from skcensor._typing import Array
from skcensor._validation import check_choice, is_number, warn
from skcensor.estimators._internal import Core, JointModel
from skcensor.exceptions import DataError, EstimationError, FitWarning
from skcensor.likelihoods._internal import Condition, Covariate, describe_settings
from skcensor.schemes import Separate, TypeI
from skcensor.schemes._internal import compile_scheme, read_count
from skcensor.study._planning._apart import one_pool
from skcensor.study._planning._criterion import WHY_SINGULAR, Criterion
from skcensor.study._planning._exact import expect
from skcensor.study._planning._grid import Grid
from skcensor.study._truth import as_model, at_truth

# A level gets a warning if its chance of no failure is above this.
_RISKY = 0.05
# With several stresses many plans tie, and some are singular. This much of log D parts them.
_TIE_BREAK = 1e-3


@dataclass(frozen=True, eq=False)
class OptimalStressPlan:
    """The result of `optimal_stress_plan`.

    Attributes
    ----------
    scheme : Separate
        The test, ready for `expected_precision`, `required_units`, `monte_carlo` or `fit`.
    value : float
        Its criterion, such as the variance of B10: the smaller, the better.
    levels : DataFrame
        A row for each level: its stresses, `n_units`, `share`, `expected_failures`, and
        `chance_of_none`, the chance that none of its units fails.

    Examples
    --------
    >>> from skcensor import RegressionModel
    >>> from skcensor.study import optimal_stress_plan
    >>> model = RegressionModel("exponential", {"volts": "log"}, use=10)
    >>> best = optimal_stress_plan(model, {"scale": 9000, "coef[volts]": -4}, 100, 200, 40)
    >>> best.levels["n_units"].tolist()
    [84, 16]
    """

    scheme: Separate
    value: float
    levels: pd.DataFrame


def optimal_stress_plan(
    model: Any,
    truth: Mapping[str, float],
    n_units: int,
    stop_time: float,
    highest: float | Mapping[str, float],
    *,
    criterion: Any = "B10",
    kind: str = "optimum",
    labelled: float = 1.0,
) -> OptimalStressPlan:
    """Find the constant stresses to test at, and the units for each, that give most precision.

    One level is at the `highest` stresses. Each stress adds one lower level, which is searched for
    between normal use and those.

    Parameters
    ----------
    model : RegressionModel
        With `use`. It may have `effects`, or stand inside a mixture or competing risks.
    truth : dict
        The values of the parameters to plan for.
    n_units : int
        The units at all levels together.
    stop_time : float
        The time at which every level stops.
    highest : float or dict
        The harshest value of each stress at which the model still holds.
    criterion : "D", "A" or a quantity, default "B10"
        As for `optimal_removals`. A quantity is at normal use unless it says otherwise.
    kind : {"optimum", "compromise", "equal"}, default "optimum"
        The last two add a level halfway, on the relation's scale, so that the relation can be
        checked. The compromise gives it 20% of the units. The equal plan shares them all equally.
    labelled : float, default 1.0
        As for `expected_information`.

    Returns
    -------
    OptimalStressPlan
        With `scheme`, `value` and `levels`.

    Raises
    ------
    EstimationError
        If no such plan can estimate all the free parameters.

    Warns
    -----
    FitWarning
        If a level has more than a 5% chance of no failure, or if the test needs no acceleration.

    Examples
    --------
    >>> from skcensor import RegressionModel
    >>> from skcensor.study import optimal_stress_plan
    >>> model = RegressionModel("weibull", {"temp": "arrhenius-celsius"}, use=50)
    >>> truth = {"shape": 1.667, "scale": 11_543, "coef[temp]": 0.7264}
    >>> optimal_stress_plan(model, truth, 300, 183, 120).levels[["temp", "n_units"]].round()
        temp  n_units
    0   95.0      212
    1  120.0       88
    """
    check_choice(kind, "kind of plan", ("optimum", "compromise", "equal"))
    n_units, model = read_count(n_units, argument("n_units")), as_model(model)
    region = _Region(model, truth, stop_time, _read_highest(model, highest), labelled)
    if n_units < (n_levels := len(region.names) + 1 + (kind != "optimum")):
        raise DataError(
            f"This plan has {n_levels} levels, so " + argument("n_units") + " must be at least "
            f"that; got {n_units}."
        )
    measure = Criterion(criterion, region.structure, region.values)
    places, shares = _search(region, measure, kind, n_units)
    plan: dict[tuple[float, ...], int] = {}
    for place, n in zip(places, _whole_units(shares, n_units), strict=True):
        level = region.rounded(region.stresses(place))
        plan[level] = plan.get(level, 0) + n
    plan = dict(sorted(plan.items(), key=lambda item: region.hazard(item[0])))
    information = np.sum([n * region.information(level) for level, n in plan.items()], axis=0)
    if (log_value := measure.log_value(information)[0]) == np.inf:
        raise EstimationError("The information is singular under every plan: " + WHY_SINGULAR)

    units, hazards = np.array([(n, region.hazard(level)) for level, n in plan.items()]).T
    levels = pd.DataFrame(list(plan), columns=region.names).assign(
        n_units=list(plan.values()),
        share=units / n_units,
        expected_failures=units * -np.expm1(-hazards),
        chance_of_none=np.exp(-units * hazards),
    )
    for level, chance in zip(plan, levels["chance_of_none"], strict=True):
        if chance > _RISKY:
            warn(
                f"The level {describe_settings(zip(region.names, level, strict=True))} has a "
                f"{chance:.0%} chance of no failure at all. The fit may then have no estimate, and "
                "the plan's precision is too hopeful. Test more units, or for longer.",
                FitWarning,
            )
    if plan.get(region.use, 0) > 0.9 * n_units:
        warn(
            "Enough units fail in normal use that this plan puts nearly all of them there. By this "
            "criterion the test needs no acceleration. Check " + argument("stop_time") + ".",
            FitWarning,
        )
    return OptimalStressPlan(region.scheme(plan), float(np.exp(log_value)), levels)


class _Region:
    """The stresses to choose from. A place runs from 0 in use to 1, on each relation's scale."""

    def __init__(
        self, model: Core, truth: Any, stop_time: float, highest: dict[str, float], labelled: float
    ) -> None:
        self.names, self.top, self.stop_time = list(highest), tuple(highest.values()), stop_time
        self.one_unit = one_pool(compile_scheme(TypeI(stop_time, 1)))

        def corners(others: Array) -> list[tuple[float, ...]]:
            """The highest level, and that with each stress in turn at its other value."""
            return [self.top, *map(tuple, np.where(np.eye(len(others)), others, self.top).tolist())]

        def built(others: Array) -> tuple[Any, ...]:
            scheme = self.scheme(dict.fromkeys(corners(others), 1))
            return at_truth(model, truth, scheme, labelled=labelled)[:2]

        # A model reads its `use` only once it has some levels.
        nearby = built(np.array([1.01 * x or 0.01 for x in self.top]))[0]
        self.each: list[Covariate] = nearby.covariates.each
        for c in self.each:
            if c.levels or c.use is None or c.use == highest[c.name]:
                raise DataError(
                    f"The levels of {c.name} lie between its normal "
                    + advise("use")
                    + " and its "
                    + argument("highest")
                    + ", so it needs two different numbers for those, and a "
                    "relation that is not categorical."
                )
        self.use = tuple(float(c.use) for c in self.each)
        self.structure, self.values = built(np.array(self.use))
        self.information = cache(self._information)
        for name, relieved in zip(self.names, corners(np.array(self.use))[1:], strict=True):
            if self.hazard(relieved) > self.hazard(self.top) * (1 + 1e-9):
                raise DataError(
                    f"Fewer units fail at {name} = {highest[name]:g} than in normal use. Check "
                    + argument("highest")
                    + ", and the sign of the coefficient in "
                    + argument("truth")
                    + ": it is negative under the log and linear relations if "
                    "stress shortens life, and positive under Arrhenius's."
                )

    def scheme(self, plan: Mapping[tuple[float, ...], int]) -> Separate:
        tests = {level: TypeI(self.stop_time, n) for level, n in plan.items()}
        if len(self.names) > 1:
            return Separate(tests, by=self.names)
        return Separate({level[0]: test for level, test in tests.items()}, by=self.names[0])

    def stresses(self, place: Array) -> tuple[float, ...]:
        return tuple(map(_stress_at, self.each, self.top, np.clip(place, 0, 1)))

    def rounded(self, level: Sequence[float]) -> tuple[float, ...]:
        """Keep the four digits of each stress's range that a lab could set."""
        return tuple(
            min((a, b, round(x, 3 - math.floor(math.log10(abs(b - a))))), key=lambda y: abs(y - x))
            for x, a, b in zip(level, self.use, self.top, strict=True)
        )

    def hazard(self, level: tuple[float, ...]) -> float:
        """Return a unit's cumulative hazard at the stop."""
        life = self.structure.distribution(self.values, self._condition(level))
        with np.errstate(all="ignore"):
            return float(life.cumulative_hazard(np.array(float(self.stop_time))))

    def _information(self, level: tuple[float, ...]) -> Array:
        grid = Grid(self.structure, self.values, self.one_unit, True, self._condition(level))
        return expect(grid).information[0]

    def _condition(self, level: tuple[float, ...]) -> Condition:
        return Condition(at=tuple(zip(self.names, level, strict=True)))


def _search(region: _Region, measure: Criterion, kind: str, n_units: int) -> tuple[Array, Array]:
    """Return the places of the best levels, and their shares.

    A plan's information is n sum(share_i I(level_i)), with I that of one unit (Meeker and Escobar,
    1998, chapter 20). A point of the search holds the k low levels, then the shares that are free.
    """
    k, volume = len(region.names), Criterion("D", region.structure, region.values)
    n_free = 0 if kind == "equal" else k + 1
    middle = {"optimum": 0.0, "compromise": 0.2, "equal": 1 / (k + 2)}[kind]

    def plan_at(point: Array) -> tuple[Array, Array]:
        low, weights = point[: k * k].reshape(k, k), point[k * k :] if n_free else np.ones(k + 1)
        places = np.vstack([low, np.ones(k), (np.average(low, 0, weights[:k]) + 1) / 2])
        shares = np.append((1 - middle) * weights / weights.sum(), middle)
        return places[shares > 0], shares[shares > 0]

    def cost(point: Array) -> float:
        places, shares = plan_at(point)
        information = shares @ np.array([region.information(region.stresses(x)) for x in places])
        value = measure.log_value(information)[0]
        if value == np.inf:
            return 1e4
        return float(value + _TIE_BREAK * (k - 1) * volume.log_value(information)[0])

    # At the start each low level eases one stress, and all by the amount that does best.
    eased = (np.where(np.eye(k), x, 1) for x in np.linspace(0, 0.95, 12))
    start = min((np.append(low, [0.5] * n_free) for low in eased), key=cost)
    bounds = [(0.0, 1.0)] * k * k + [(min(1 / n_units, 0.1), 1.0)] * n_free
    options = {"eps": 1e-6, "ftol": 1e-10, "maxiter": 300}
    with warnings.catch_warnings():
        # SLSQP may pass a bound by a rounding error, which SciPy clips and reports.
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(cost, start, method="SLSQP", bounds=bounds, options=options)
    return plan_at(min(found.x, start, key=cost))


def _stress_at(covariate: Covariate, top: float, place: float) -> float:
    def excess(x: float) -> float:
        return float(covariate.from_use(np.array(x)) / covariate.from_use(np.array(top)) - place)

    return float(brentq(excess, covariate.use, top, xtol=1e-14 * abs(top - covariate.use)))


def _whole_units(shares: Array, n_units: int) -> list[int]:
    """Round the shares to units, with at least one for each level."""
    units = np.maximum(np.floor(shares * n_units), 1).astype(int)
    while step := np.sign(n_units - units.sum()):
        owed = np.where(units + step > 0, step * (shares * n_units - units), -np.inf)
        units[owed.argmax()] += step
    return units.tolist()


def _read_highest(model: Core, highest: Any) -> dict[str, float]:
    """Return the highest value of each of the model's stresses, in its order."""
    names = model._columns_in(None, False).get("covariates")
    if not names or isinstance(model, JointModel):
        raise DataError(
            "A plan of constant stresses is for one population whose life depends on them. Give "
            + advise("covariates", python="a RegressionModel")
            + ", and plan each group by itself."
        )
    if any(
        isinstance(x, Mapping) and "categorical" in x.values() for x in model.get_params().values()
    ):
        raise DataError("A category has no levels to search between. Plan each one by itself.")
    given = dict(highest) if hasattr(highest, "items") else {names[0]: highest}
    if set(given) != set(names) or not all(
        is_number(x) and math.isfinite(x) for x in given.values()
    ):
        raise DataError(
            argument("highest") + f" must give a number for each stress: {', '.join(names)}; got "
            f"{highest!r}. The search is over constant stresses, not profiles."
        )
    return {name: float(given[name]) for name in names}
