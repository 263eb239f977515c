"""Tests that are passed or failed: to show a reliability, or to accept a lot."""

import bisect
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, betaincc, betaincinv

from skcensor._advice import advise, argument, python_only
from skcensor._numerics import Link
from skcensor._typing import Array
from skcensor._validation import check_count, is_number
from skcensor.estimators._internal import Core, Layout
from skcensor.exceptions import DataError
from skcensor.families import Family
from skcensor.schemes._internal import read_count
from skcensor.study._truth import as_model

MOST_UNITS = 10**12
_MOST_ALLOWED = 5000


@dataclass(frozen=True)
class DemonstrationPlan:
    """The result of `demonstration_plan`.

    Attributes
    ----------
    n_units : int
        The units to put on test.
    test_time : float
        How long each must run.
    n_failures : int
        The goal is shown if no more than these fail.
    confidence : float
        The confidence that a pass gives: at least what was asked for, as units come whole.
    params : dict
        The parameters of a product that only just meets the goal. The plan rests on them. It is
        empty if the test lasts as long as the goal, for then the plan suits any family.

    Examples
    --------
    >>> from skcensor.study import demonstration_plan
    >>> plan = demonstration_plan("weibull", 0.9, at=1000)
    >>> plan.n_units, plan.test_time, round(plan.confidence, 4)
    (22, 1000.0, 0.9015)
    """

    n_units: int
    test_time: float
    n_failures: int
    confidence: float
    params: dict[str, float]


def demonstration_plan(
    model: Any,
    reliability: float,
    at: float,
    *,
    confidence: float = 0.9,
    n_failures: int = 0,
    n_units: int | None = None,
    test_time: float | None = None,
) -> DemonstrationPlan:
    """Find the units, or the test time, needed to show a reliability at a confidence.

    A product that only just meets the goal passes the test with a chance of at most
    1 - `confidence`.

    Parameters
    ----------
    model : estimator, str or Family
        One population, with all but one of its parameters known, such as
        ``LifetimeModel("weibull", fixed={"shape": 2})``. The goal sets the last one. A fitted model
        lends its estimates of all but the scale, which are then taken as known.
    reliability : float
        The share of units that must survive, such as 0.9.
    at : float
        The age that they must survive.
    confidence : float, default 0.9
    n_failures : int, default 0
        The failures allowed.
    n_units : int, optional
        The units available. The test time is then found.
    test_time : float, optional
        The time available. The units are then found. With neither, the test time is `at`.

    Returns
    -------
    DemonstrationPlan
        With `n_units` and `test_time`.

    Raises
    ------
    DataError
        If no plan can show the goal.

    See Also
    --------
    expected_information : How precisely a test will estimate the parameters.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> from skcensor.study import demonstration_plan
    >>> model = LifetimeModel("weibull", fixed={"shape": 2})
    >>> demonstration_plan(model, 0.9, at=1000, test_time=2000).n_units
    6
    >>> round(demonstration_plan(model, 0.9, at=1000, n_units=10, n_failures=1).test_time)
    1974
    """
    reliability, confidence = (
        read_share(reliability, "reliability"),
        read_share(confidence, "confidence"),
    )
    allowed = check_count(n_failures, "n_failures", minimum=0)
    family, known, rough = _read_model(as_model(model))
    at = _time(at, "at", family)
    if n_units is not None and test_time is not None:
        raise DataError(
            "Give " + argument("n_units") + " or " + argument("test_time") + ", and not both: "
            "the plan finds the one from the other."
        )
    if n_units is None:
        time = at if test_time is None else _time(test_time, "test_time", family)
        borderline = None if time == at else _Borderline(family, known, rough, reliability, at)
        chance = 1 - reliability if borderline is None else borderline.chance_by(time)
        n_units = _units_needed(chance, allowed, confidence, time)
    else:
        if (n_units := read_count(n_units, "n_units")) <= allowed:
            raise DataError(
                f"With {allowed} failures allowed, a test of {n_units} units cannot be failed, so "
                "it shows nothing. Put more units on test, or allow fewer failures."
            )
        borderline = _Borderline(family, known, rough, reliability, at)
        time = borderline.time_for(betaincinv(allowed + 1, n_units - allowed, confidence))
        chance = borderline.chance_by(time)
    reached = float(betainc(allowed + 1, n_units - allowed, chance))
    return DemonstrationPlan(
        n_units, time, allowed, reached, borderline.params if borderline else {}
    )


@dataclass(frozen=True)
class AcceptancePlan:
    """The result of `acceptance_plan`.

    Attributes
    ----------
    n_units : int
        The units to put on test.
    test_time : float
        How long each must run.
    n_failures : int
        The lot is accepted if no more than these fail.
    producer_risk, consumer_risk : float
        The chances that a good lot is rejected, and that a bad one is accepted. Units come whole,
        so they are at most what was asked for.

    Examples
    --------
    >>> from skcensor.study import acceptance_plan
    >>> plan = acceptance_plan("weibull", good=0.99, bad=0.94, at=1000)
    >>> plan.chance_to_pass([0.94, 0.97, 0.99]).round(3).tolist()
    [0.098, 0.579, 0.975]
    """

    n_units: int
    test_time: float
    n_failures: int
    producer_risk: float
    consumer_risk: float
    _chance_to_fail: Callable[[float], float] = field(repr=False, compare=False)

    def chance_to_pass(self, reliability: Any) -> Any:
        """Return the chance that a lot is accepted, for each reliability at the age `at`."""
        given = np.asarray(reliability)
        if given.dtype.kind not in "fiu" or not ((given >= 0) & (given <= 1)).all():
            raise DataError(
                f"A reliability lies from 0 to 1. For 90%, write 0.9; got {reliability!r:.80}."
            )
        chance = np.vectorize(self._chance_to_fail, [float])(given)
        return betaincc(self.n_failures + 1, self.n_units - self.n_failures, chance)


def acceptance_plan(
    model: Any,
    good: float,
    bad: float,
    at: float,
    *,
    producer_risk: float = 0.05,
    consumer_risk: float = 0.1,
    test_time: float | None = None,
) -> AcceptancePlan:
    """Find the smallest test that is likely to accept a good lot, and to reject a bad one.

    Parameters
    ----------
    model : estimator, str or Family
        As for `demonstration_plan`. It matters only if `test_time` is not `at`.
    good, bad : float
        The reliabilities of a lot that should be accepted, and of one that should be rejected.
    at : float
        The age at which those reliabilities hold.
    producer_risk : float, default 0.05
        The largest chance of rejecting a good lot.
    consumer_risk : float, default 0.1
        The largest chance of accepting a bad lot.
    test_time : float, optional
        How long each unit runs. By default, until `at`.

    Returns
    -------
    AcceptancePlan
        With `n_units`, `n_failures` and `chance_to_pass`.

    Raises
    ------
    DataError
        If no plan can tell the two lots apart.

    Examples
    --------
    >>> from skcensor.study import acceptance_plan
    >>> plan = acceptance_plan("weibull", good=0.99, bad=0.94, at=1000)
    >>> plan.n_units, plan.n_failures
    (110, 3)
    """
    if (good := read_share(good, "good")) <= (bad := read_share(bad, "bad")):
        raise DataError(
            argument("good") + " must be above " + argument("bad") + ": they are the shares that "
            f"survive, such as 0.99 and 0.94; got {good:g} and {bad:g}."
        )
    producer_risk = read_share(producer_risk, "producer_risk")
    consumer_risk = read_share(consumer_risk, "consumer_risk")
    if max(producer_risk, consumer_risk) > 0.5:
        raise DataError(
            "A risk is the chance of the wrong decision, so it is at most 0.5. For a confidence "
            f"of 90%, write 0.1; got {max(producer_risk, consumer_risk):g}."
        )
    family, known, rough = _read_model(as_model(model))
    at = _time(at, "at", family)
    time = at if test_time is None else _time(test_time, "test_time", family)
    chance_to_fail = partial(_chance_to_fail, (family, known, rough), at, time)
    of_good, of_bad = chance_to_fail(good), chance_to_fail(bad)
    # A lot passes with the chance P(Binomial(n, p) <= c) = 1 - I_p(c + 1, n - c). The consumer's
    # risk sets the least n for each c, and that rises with c. So the first c that also meets the
    # producer's risk gives the smallest test (Guenther, 1969).
    for allowed in range(_MOST_ALLOWED + 1):
        n_units = _units_needed(of_bad, allowed, 1 - consumer_risk, time)
        rejected = betainc(allowed + 1, n_units - allowed, [of_good, of_bad]).tolist()
        if rejected[0] <= producer_risk:
            risks = rejected[0], 1 - rejected[1]
            return AcceptancePlan(n_units, time, allowed, *risks, chance_to_fail)
    raise DataError(
        f"By {time:g} a unit of the good lot fails with the chance {of_good:.6g}, and one of the "
        f"bad lot with {of_bad:.6g}. To tell those apart takes over {n_units:,} units. Move "
        + argument("good")
        + " and "
        + argument("bad")
        + " apart, or change the test time."
    )


def _chance_to_fail(model: tuple[Family, Any, Any], at: float, time: float, goal: float) -> float:
    """Return the chance of failing by `time`, for a unit with the reliability `goal` at `at`."""
    if time == at or goal in (0, 1):
        return 1 - goal
    return _Borderline(*model, goal, at).chance_by(time)


class _Borderline:
    """The lifetime that only just meets the goal."""

    def __init__(
        self,
        family: Family,
        known: dict[str, float],
        rough: dict[str, float],
        goal: float,
        at: float,
    ) -> None:
        self.family, self.at = family, at
        free = [p for p in family.parameters if p.name not in known] or list(family.parameters)
        # What stretches or shifts time is the one that the goal can set.
        rank = {"location": 0 if not family.positive or _has_no_scale(family) else 2, "scale": 1}
        self.unknown = min(free, key=lambda p: (rank.get(p.role, 3), p.role != "power"))
        self.known = rough | known
        if missing := [p.name for p in free if p is not self.unknown and p.name not in self.known]:
            held = ", ".join(f"{name!r}: ..." for name in missing)
            raise DataError(
                f"To trade units for test time, the {' and '.join(missing)} of the {family.name} "
                "family must be known. Hold "
                + ("it" if len(missing) == 1 else "them")
                + " with "
                + advise(
                    "fixed",
                    dict.fromkeys(missing, ...),
                    python=f"LifetimeModel(family, fixed={{{held}}})",
                )
                + ", or test for just as long as the goal says."
            )
        self.link = Link(self.unknown.lower, self.unknown.upper)
        reach = 700 if math.isfinite(min(-self.unknown.lower, self.unknown.upper)) else 1e300
        self.line = np.sinh(np.linspace(-1, 1, 20_001) * np.arcsinh(reach))
        excess = self._hazard(at, self.line) + math.log(goal)
        self.line, excess = self.line[~np.isnan(excess)], excess[~np.isnan(excess)]
        self.falls_short = excess > 0
        if not len(crossings := np.flatnonzero(np.diff(self.falls_short))):
            raise DataError(
                f"No value of {self.unknown.name} gives a reliability of {goal:g} at {at:g}, so "
                "the fixed parameters settle the question with no test. Check them, and the goal."
            )
        low, high = self.line[crossings[0] : crossings[0] + 2]
        self.point = brentq(
            lambda x: math.exp(-self._hazard(at, x)) - goal, low, high, xtol=1e-15, maxiter=500
        )

    @property
    def params(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._values(self.point).items()}

    def chance_by(self, time: float) -> float:
        """Return the chance that a unit fails by this time."""
        hazard = float(self._hazard(time, self.point))
        if (self._hazard(time, self.line[self.falls_short]) < hazard * (1 - 1e-6)).any():
            raise DataError(
                f"A test to {time:g} cannot show the goal: with {self.unknown.name} unknown, a "
                f"product can do worse at {self.at:g} and yet better there. Hold "
                f"{self.unknown.name} with " + advise("fixed") + ", and leave the scale free."
            )
        return abs(math.expm1(-hazard))

    def time_for(self, chance: float) -> float:
        """Return the time by which a unit fails with this chance."""
        hazard, values = np.array(-math.log1p(-chance)), self._values(self.point).values()
        with np.errstate(all="ignore"):
            time = float(self.family.inverse_cumulative_hazard(hazard, *values))
        if not math.isfinite(time):
            raise DataError(
                f"No test time is long enough: with so few units each must have a chance of "
                f"{chance:.3g} to fail, and this lifetime never gets there. Put more units on test."
            )
        return time

    def _values(self, point: Any) -> dict[str, Array]:
        values = self.known | {self.unknown.name: self.link.from_line(np.asarray(point))}
        return {p.name: np.asarray(values[p.name]) for p in self.family.parameters}

    def _hazard(self, time: float, point: Any) -> Any:
        with np.errstate(all="ignore"):
            return -self.family.logsf(np.array(time), *self._values(point).values())


def _has_no_scale(family: Family) -> bool:
    return all(p.role != "scale" for p in family.parameters)


def _read_model(model: Core) -> tuple[Family, dict[str, float], dict[str, float]]:
    """Return the family, its fixed parameters, and the estimates of a fitted model."""
    is_fitted = model.__sklearn_is_fitted__()
    family, structure = model._get_family(), None
    # A model that needs groups or covariates has no structure without them.
    with suppress(DataError):
        structure = model._state().structure if is_fitted else model._structure_for(Layout())
    if structure is None or set(structure.space.declared) != {p.name for p in family.parameters}:
        raise DataError(
            "A demonstration or acceptance plan is for one population under one stress"
            + python_only(", such as LifetimeModel('weibull', fixed={'shape': 2})")
            + ". For an accelerated test, divide the test time by the acceleration."
        )
    return family, dict(structure.space.fixed), model.params_.to_dict() if is_fitted else {}


def _units_needed(chance: float, allowed: int, confidence: float, time: float) -> int:
    def is_enough(n_units: int) -> bool:
        # The slack lets the test time of a plan give back its number of units.
        return bool(betainc(allowed + 1, n_units - allowed, chance) >= confidence * (1 - 1e-10))

    if allowed >= MOST_UNITS or not is_enough(MOST_UNITS):
        raise DataError(
            f"No number of units can show this goal in a test that ends at {time:g}: a unit that "
            f"only just meets it has a chance of {chance:.3g} to fail by then. Test for longer."
        )
    return bisect.bisect_left(range(MOST_UNITS), True, allowed + 1, key=is_enough)


def read_share(value: Any, name: str) -> float:
    if not is_number(value) or not 0 < value < 1:
        hint = ": no number of units can show it to be 1" if is_number(value) and value == 1 else ""
        raise DataError(
            argument(name) + f" must lie between 0 and 1{hint}. For 90%, write 0.9; got {value!r}."
        )
    return float(value)


def _time(value: Any, name: str, family: Family) -> float:
    if not is_number(value) or not math.isfinite(value) or (family.positive and value <= 0):
        kind = "positive" if family.positive else "finite"
        raise DataError(argument(name) + f" must be one {kind} time; got {value!r}.")
    return float(value)
