"""Quantities bound to a model: one number each, as a function of the parameter values."""

import copy
import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from skcensor._numerics import Link
from skcensor._typing import Array, Values
from skcensor.families import Parameter
from skcensor.likelihoods._internal import (
    Aged,
    Condition,
    Distribution,
    Earliest,
    FromCause,
    Structure,
)


class Target(ABC):
    """One number to estimate, on three scales that increase together.

    `evaluate` is the natural scale. `linked` is its log or logit, on which `wald-log` works.
    `smooth` is the scale on which it is nearest to linear in the coordinates; methods that do not
    depend on the scale work there.
    """

    # Whether it is infinite over a whole region of the parameters, as a heavy tail's mean is.
    can_be_infinite = False
    # The sign of that infinity on the smooth scale.
    infinite_side = 1

    def __init__(self, label: str, lower: float = -math.inf, upper: float = math.inf) -> None:
        self.label, self.lower, self.upper = label, lower, upper
        self.link = Link(lower, upper)

    @property
    def is_constant(self) -> bool:
        """Whether it is known to be the same at all parameter values."""
        return False

    @abstractmethod
    def evaluate(self, values: Values) -> Array: ...

    def linked(self, values: Values) -> Array:
        return self.link.to_line(self.evaluate(values))

    def smooth(self, values: Values) -> Array:
        return self.linked(values)

    def from_smooth(self, x: Array) -> Array:
        return self.link.from_line(x)


class ParameterTarget(Target):
    def evaluate(self, values: Values) -> Array:
        return values[self.label]


class ClosedParameterTarget(ParameterTarget):
    """A fraction or a threshold. Its smooth scale stays finite at the end that it can reach."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter.name, parameter.lower, parameter.upper)
        self.scale = Link(0.0) if parameter.role == "fraction" else Link()

    def smooth(self, values: Values) -> Array:
        return self.scale.to_line(self.evaluate(values))

    def from_smooth(self, x: Array) -> Array:
        return np.clip(self.scale.from_line(x), self.lower, self.upper)


def life_of(
    structure: Structure, values: Values, condition: Condition, given: Array | None = None
) -> Distribution:
    """Return one of a model's lifetimes; with `given`, that of the units that reach that age."""
    life = structure.distribution(values, condition)
    if given is None:
        return life
    return Aged(life, given)


class LifeTarget(Target):
    """A feature of one lifetime distribution of the model, at a time or a probability."""

    # The role of a parameter that can make it infinite on the smooth scale.
    _infinite_with = ""

    def __init__(
        self,
        label: str,
        structure: Structure,
        condition: Condition,
        point: float,
        given: float | None = None,
    ) -> None:
        self.structure, self.condition, self.point = structure, condition, np.array(point)
        if any(p.role == self._infinite_with for p in structure.space.parameters):
            self.can_be_infinite = True
        self.given = None if given is None else np.array(given)
        super().__init__(label, *self._range())

    def of(self, structure: Structure) -> Self:
        """Return the same feature of another model."""
        twin = copy.copy(self)
        twin.structure = structure
        return twin

    def _life(self, values: Values) -> Distribution:
        return life_of(self.structure, values, self.condition, self.given)

    def _range(self) -> tuple[float, float]:
        return self._start, self._end

    @property
    def _end(self) -> float:
        """The time by which everything has failed."""
        declared = self.structure.family._guarded_range
        return declared[1] if declared and self.structure.plain_until == math.inf else math.inf

    @property
    def _start(self) -> float:
        """The time before which nothing fails."""
        if self.given is not None:
            return float(self.given)
        return 0.0 if self.structure.family.positive else -math.inf


class QuantileTarget(LifeTarget):
    _infinite_with = "fraction"

    @property
    def is_constant(self) -> bool:
        return float(self.point) in (0, 1)

    def evaluate(self, values: Values) -> Array:
        return self._life(values).quantile(self.point)


class MeanTarget(LifeTarget):
    can_be_infinite = True

    def evaluate(self, values: Values) -> Array:
        return self._life(values).mean()

    def _range(self) -> tuple[float, float]:
        return min(self._start, 0.0), self._end if self.given is None else math.inf


class HazardTarget(LifeTarget):
    _infinite_with, infinite_side = "threshold", -1

    def evaluate(self, values: Values) -> Array:
        return np.exp(self.linked(values))

    def linked(self, values: Values) -> Array:
        return self._life(values).log_hazard(self.point)

    def _range(self) -> tuple[float, float]:
        return 0.0, math.inf


class SurvivalTarget(LifeTarget):
    """The smooth scale is -z for a location-scale family, and -log H otherwise."""

    _infinite_with = "threshold"

    @property
    def is_constant(self) -> bool:
        return bool(not self._start < self.point < self._end)

    def evaluate(self, values: Values) -> Array:
        return np.exp(self._life(values).logsf(self.point))

    def linked(self, values: Values) -> Array:
        life = self._life(values)
        return life.logsf(self.point) - life.logcdf(self.point)

    def smooth(self, values: Values) -> Array:
        life = self._life(values)
        if life.standard is not None:
            return -life.standardized(self.point)
        hazard = life.cumulative_hazard(self.point)
        if np.all(hazard > 1e-290):
            return -np.log(hazard)
        return -np.where(hazard > 1e-290, np.log(hazard), life.logcdf(self.point))

    def from_smooth(self, x: Array) -> Array:
        space = self.structure.space
        standard = self._life(space.values(np.zeros(len(space)))).standard
        inner = np.exp(-np.exp(-x) if standard is None else standard.logsf(-x))
        return np.where(np.isinf(x), x > 0, inner)

    def _range(self) -> tuple[float, float]:
        return 0.0, 1.0


class IncidenceTarget(LifeTarget):
    @property
    def is_constant(self) -> bool:
        is_all = len(self.condition.cause) == len(self.structure.causes)
        return bool(self.point <= self._start or (is_all and self.point == np.inf))

    def evaluate(self, values: Values) -> Array:
        return np.exp(self._log(values))

    def linked(self, values: Values) -> Array:
        log = self._log(values)
        return log - np.log(-np.expm1(log))

    def _log(self, values: Values) -> Array:
        return self.structure.log_incidence(values, self.condition, self.point, self.given)

    def _range(self) -> tuple[float, float]:
        return 0.0, 1.0


class StressStrengthTarget(LifeTarget):
    """The chance that the life under `condition` is the longer of two."""

    def __init__(self, structure: Structure, strength: Condition, stress: Condition) -> None:
        super().__init__(f"P({strength.group} > {stress.group})", structure, strength, math.inf)
        self.stress = stress

    def evaluate(self, values: Values) -> Array:
        return self.link.from_line(self.linked(values))

    def linked(self, values: Values) -> Array:
        both = Earliest([self.structure.distribution(values, self.stress), self._life(values)])
        holds, breaks = (FromCause(both, k).logcdf(self.point) for k in (0, 1))
        return holds - np.logaddexp(breaks, both.logsf(self.point))

    def _range(self) -> tuple[float, float]:
        return 0.0, 1.0


class ContrastTarget(Target):
    def __init__(self, left: Target, operator: str, right: Target) -> None:
        self.left, self.right, self.is_ratio = left, right, operator == "/"
        if self.is_ratio:
            bounds = (0.0 if min(left.lower, right.lower) >= 0 else -math.inf, math.inf)
        else:
            bounds = (left.lower - right.upper, left.upper - right.lower)
        sides = [
            f"({t.label})" if isinstance(t, ContrastTarget) else t.label for t in (left, right)
        ]
        super().__init__(f" {operator} ".join(sides), *bounds)

    def evaluate(self, values: Values) -> Array:
        left, right = self.left.evaluate(values), self.right.evaluate(values)
        return left / right if self.is_ratio else left - right


class FunctionTarget(Target):
    """A user's function. It is tried on arrays, and called point by point if that goes wrong."""

    def __init__(
        self,
        function: Callable[..., Any],
        label: str,
        structure: Structure,
        bounds: tuple[float, float] | None,
    ) -> None:
        self.function, self.keywords = function, _keywords(function, structure)
        self.declared = list(structure.space.declared)
        super().__init__(label, *(bounds or self._guess_range(structure)))

    def evaluate(self, values: Values) -> Array:
        arrays = dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
        flat = {name: array.ravel() for name, array in arrays.items()}
        shape = next(iter(arrays.values())).shape
        size = math.prod(shape)
        if not size:
            return np.empty(shape)
        last = self._at_point(flat, -1)
        try:
            result = np.asarray(self._call(flat), float)
            # A function such as max(a, b).sum() runs on arrays, and is wrong on them.
            if result.shape == (size,) and np.isclose(result[-1], last, 1e-9, 0, equal_nan=True):
                return result.reshape(shape)
        except (TypeError, ValueError):
            pass
        return np.array([self._at_point(flat, k) for k in range(size)]).reshape(shape)

    def _at_point(self, flat: Values, index: int) -> float:
        try:
            result = self._call({name: array[index] for name, array in flat.items()})
        except KeyError as error:
            raise ValueError(
                f"The function asks for {error}. The parameters are: {', '.join(self.declared)}."
            ) from error
        except ArithmeticError:
            return math.nan
        except ValueError as error:
            if "domain" not in str(error):
                raise
            return math.nan
        if np.size(result) != 1:
            raise ValueError("A Function must give one number. Use one Function for each.")
        return float(np.asarray(result).item())

    def _call(self, values: Values) -> Any:
        if self.keywords is None:
            return self.function(values)
        return self.function(**{name: values[name] for name in self.keywords})

    def _guess_range(self, structure: Structure) -> tuple[float, float]:
        spread = np.repeat([1.0, 3.0, 10.0, 30.0], 64)[:, None]
        u = np.random.default_rng(0).standard_normal((len(spread), len(structure.space))) * spread
        with np.errstate(all="ignore"):
            seen = self.evaluate(structure.space.values(u))
        return (-math.inf if (seen < 0).any() or not (seen > 0).any() else 0.0), math.inf


def _keywords(function: Callable[..., Any], structure: Structure) -> list[str] | None:
    """Return the parameters that the function takes by name, or None if it takes a mapping."""
    if not callable(function):
        raise ValueError(f"Function takes a callable and then its name; got {function!r} first.")
    known = list(structure.space.declared)
    arguments = inspect.signature(function).parameters.values()
    if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        return known
    required = [a.name for a in arguments if a.default is a.empty]
    unknown = [name for name in required if name not in known]
    if len(required) == len(unknown) == 1:
        return None
    if unknown:
        raise ValueError(
            f"The function takes {', '.join(unknown)}, but the parameters are {', '.join(known)}. "
            "Use those names, or take one mapping, as in lambda p: p['shape']."
        )
    return [argument.name for argument in arguments if argument.name in known]
