"""Bind the quantities that a user names to a model."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise, argument
from skcensor._typing import Array, Values
from skcensor._validation import warn
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.likelihoods._internal import Condition, Conditions, Structure
from skcensor.quantities._kinds import (
    ClosedParameterTarget,
    ContrastTarget,
    FunctionTarget,
    HazardTarget,
    IncidenceTarget,
    LifeTarget,
    MeanTarget,
    ParameterTarget,
    QuantileTarget,
    StressStrengthTarget,
    SurvivalTarget,
    Target,
)
from skcensor.quantities._quantities import (
    Contrast,
    Function,
    Hazard,
    Incidence,
    Mean,
    Quantile,
    Quantity,
    StressStrength,
    Survival,
)

__all__ = ["Target", "check_points", "evaluate_all", "resolve"]


def resolve(quantities: Any, structure: Structure) -> list[Target]:
    """Return a target per row of a result. None means the free parameters."""
    listed = structure.space.names if quantities is None else as_list(quantities)
    return [target for quantity in listed for target in _resolve_one(quantity, structure)]


def as_list(quantities: Any) -> list[Any]:
    """Return none, one or several quantities as a list."""
    if isinstance(quantities, Iterable) and not isinstance(quantities, str):
        return list(quantities)
    return [] if quantities is None else [quantities]


def with_at(quantities: Any, change: Callable[[Any], Any]) -> Any:
    """Return quantities with a change made to each `at`. Anything else comes back as it is."""
    if isinstance(quantities, list | tuple):
        return [with_at(quantity, change) for quantity in quantities]
    if isinstance(quantities, Contrast):
        left, right = with_at([quantities.left, quantities.right], change)
        return Contrast(left, quantities.operator, right)
    one: Any = quantities
    if isinstance(quantities, Quantity) and getattr(one, "at", None) is not None:
        return replace(one, at=change(one.at))
    return quantities


def evaluate_all(targets: list[Target], values: Values, scale: str = "evaluate") -> Array:
    """Evaluate the targets on one of their scales, along a new last axis."""
    shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
    result = np.empty((*shape, len(targets)))
    with np.errstate(all="ignore"):
        for k, target in enumerate(targets):
            result[..., k] = getattr(target, scale)(values)
    return result


def check_points(points: Any, name: str, positive: bool = True) -> Array:
    """Return times ("t"), probabilities ("p"), a "horizon", or ages under any other name."""
    try:
        if np.asarray(points).dtype.kind in "mM":
            raise TypeError
        array = np.asarray(points, dtype=float)
    except (TypeError, ValueError):
        raise DataError(
            f"{name} must be a number or an array of numbers; got {points!r}."
        ) from None
    if name == "p":
        bad, rule = ~((array >= 0) & (array <= 1)), "a probability: for 10%, write 0.1"
    elif name not in ("t", "horizon"):
        bad, rule = ~((array >= 0) & (array < np.inf)), "a finite age from 0 up"
    else:
        bad = np.isnan(array) | (positive & (array < 0))
        rule = "a time from 0 up" if positive else "a time"
    if bad.any():
        flags = advise("survival_at") + " or " + advise("hazard_at")
        subject = advise("text", flags if name == "t" else advise("quantile"), python=name)
        raise DataError(subject + f" holds {array[bad][0]:g}, but must be {rule}.")
    return array


def check_same_rows(inputs: Mapping[str, Any]) -> None:
    """Question pandas objects that are paired by position, if their indexes say otherwise."""
    indexed = [(k, x.index) for k, x in inputs.items() if isinstance(x, pd.Series | pd.DataFrame)]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if len(index) != len(first) or index.equals(first):
            continue
        way_out = "Align them, or pass .to_numpy() to pair them by position."
        if index.isin(first).all():
            raise DataError(
                f"{first_name} and {name} have the same index in different orders. {way_out}"
            )
        # The index 0, 1, 2, ... is only the position.
        if not any(x.equals(pd.RangeIndex(len(x))) for x in (first, index)):
            warn(f"{first_name} and {name} have different indexes. {way_out}", SkcensorWarning)


def conditions_of(structure: Structure, asked: Condition) -> Conditions:
    """Return the lifetimes that a user's keywords stand for."""
    has_levels = structure.covariates is not None and not structure.change_times
    if has_levels and asked.under == "test" and asked.at is None:
        raise DataError(
            advise("under", "test")
            + " is for a step-stress model. Here each unit had covariates of its own, so name "
            "those of one level with " + advise("at") + "."
        )
    return structure.conditions(asked)


def by_cause(structure: Structure, asked: Condition) -> Conditions:
    """Return the conditions of an incidence: with no cause named, those of each cause in turn."""
    if not structure.causes:
        raise DataError(
            "An incidence belongs to a cause, so it needs "
            + advise("model", "competing-risks", python="a CompetingRisksModel")
            + "."
        )
    found = conditions_of(structure, asked)
    if asked.cause is not None:
        return found
    return found.for_each("cause", [(k,) for k in structure.causes], structure.cause_labels)


def with_ages(points: Array, given: Any, are_times: bool = False) -> tuple[Array, Array]:
    """Pair the points off with the ages that the units have reached."""
    ages = check_points(given, "given")
    try:
        points, ages = np.broadcast_arrays(points, ages)
    except ValueError:
        raise DataError(
            argument("given") + f" holds {ages.size} ages for {points.size} points. Give one age, "
            "or one for each."
        ) from None
    # A curve that starts at 0 plainly counts from new.
    passed = (points < ages) | (points <= ages).all()
    if are_times and passed.any() and (points > 0).all():
        t, age = points[passed][0], ages[passed][0]
        warn(
            "Times count from new, and a unit with " + advise("given", float(age)) + " is sure "
            f"to have reached {t:g}. For {t:g} more, ask for the time {age + t:g}.",
            SkcensorWarning,
        )
    return points, ages


def check_reached(ages: Array, at_age: Array, name: str) -> None:
    """Refuse an age at which the fitted model's cumulative hazard, or its rise, is not finite."""
    if (beyond := ~np.isfinite(at_age)).any():
        raise DataError(
            argument(name) + f" holds {ages[beyond][0]:g}, an age that no unit reaches under the "
            "fitted model. Check its unit of time."
        )


def _resolve_one(quantity: Any, structure: Structure) -> list[Target]:
    match quantity:
        case str() if not _is_parameter(quantity, structure) and (meant := _named(quantity)):
            targets = _resolve_one(meant, structure)
            for target, condition in zip(
                targets, structure.conditions(Condition()).each, strict=True
            ):
                target.label = quantity + condition.suffix
            return targets
        case str():
            return [
                ParameterTarget(p.name, p.lower, p.upper)
                if p._closed_end is None
                else ClosedParameterTarget(p)
                for p in map(structure.space.declared.__getitem__, structure.space.expand(quantity))
            ]
        case Survival():
            return _of_lifetimes(SurvivalTarget, quantity, "t", structure)
        case Hazard():
            return _of_lifetimes(HazardTarget, quantity, "t", structure)
        case Quantile():
            return _of_lifetimes(QuantileTarget, quantity, "p", structure)
        case Mean():
            return _of_lifetimes(MeanTarget, quantity, None, structure)
        case Incidence():
            return _of_lifetimes(IncidenceTarget, quantity, "t", structure)
        case StressStrength():
            return [_stress_strength(quantity, structure)]
        case Function():
            return [FunctionTarget(quantity.f, str(quantity.name), structure, quantity.bounds)]
        case Contrast():
            left, right = (_resolve_one(q, structure) for q in (quantity.left, quantity.right))
            if len(left) != len(right) and 1 not in (len(left), len(right)):
                raise ValueError(f"A contrast cannot pair {len(left)} rows with {len(right)}.")
            return [
                ContrastTarget(left[k % len(left)], quantity.operator, right[k % len(right)])
                for k in range(max(len(left), len(right)))
            ]
    called = isinstance(quantity, type) and issubclass(quantity, Quantity)
    raise ValueError(
        f"Call {quantity.__name__}, as in Mean() or Survival(100)."
        if called
        else "A quantity is a parameter's name, a name such as 'B10', 'median' or 'MTTF', or "
        "Survival(t), Hazard(t), Quantile(p), Mean() or "
        f"Function(f, name) from skcensor.quantities; got {quantity!r}."
    )


def _is_parameter(name: str, structure: Structure) -> bool:
    return any(name == known.partition("[")[0] for known in structure.space.declared)


def _named(name: str) -> Quantity | None:
    """Return the quantity that engineers know by this name, such as B10 or MTTF."""
    word = name.strip().lower().removesuffix(" life")
    if match := re.fullmatch(r"[bl](\d\d?(?:\.\d+)?)", word):
        return Quantile(float(match[1]) / 100)
    return (
        Mean() if word in ("mean", "mttf", "mtbf") else Quantile(0.5) if word == "median" else None
    )


def _of_lifetimes(
    kind: type[LifeTarget], quantity: Any, field: str | None, structure: Structure
) -> list[Target]:
    asked = quantity._condition()
    conditions = (
        by_cause(structure, asked) if kind is IncidenceTarget else conditions_of(structure, asked)
    ).each
    points = np.zeros(1)
    if field is not None:
        points = check_points(getattr(quantity, field), field, structure.family.positive)
    ages: list[Any] = [None] * points.size
    if getattr(quantity, "given", None) is not None:
        check_same_rows({str(field): getattr(quantity, str(field), None), "given": quantity.given})
        points, given = with_ages(points, quantity.given, field == "t")
        ages = given.ravel().tolist()
    name = kind.__name__.removesuffix("Target").lower()

    def label(condition: Condition, point: float, age: float | None) -> str:
        head = f"{name}({point:.12g})" if field else name if age is None else "mean remaining"
        return head + condition.suffix + ("" if age is None else f" given {age:.12g}")

    return [
        kind(label(condition, point, age), structure, condition, point, age)
        for condition in conditions
        for point, age in zip(points.ravel().tolist(), ages, strict=True)
    ]


def _stress_strength(quantity: StressStrength, structure: Structure) -> Target:
    if not structure.sets_groups or None in vars(quantity).values():
        raise DataError(
            "StressStrength compares two groups of a JointModel, as in "
            "StressStrength(strength='A', stress='B')."
        )
    strength, stress = (structure.conditions(Condition(g)).each[0] for g in vars(quantity).values())
    if strength == stress:
        raise DataError(
            f"StressStrength has {stress.group!r} as both strength and stress. Name two of the "
            f"groups: {', '.join(map(str, structure.groups))}."
        )
    return StressStrengthTarget(structure, strength, stress)
