"""Jets: arrays that remember how they came from a model's coordinates.

A formula written with `+`, `*`, `np.exp`, `np.log`, `np.where` and the functions below takes arrays
or jets alike. Each step records only its own first and second partial derivatives, and
`chain_rule.py` puts them together. So no formula needs derivative code of its own.

A jet's value has three axes: the tests of a batch, the nodes of a quadrature rule, and the rows.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import special

from skcensor._typing import Array

# The second partial derivative in two inputs. None stands for the jet itself.
Curvature = tuple[Any, "Jet | None", "Jet | None"]

_numbers = itertools.count()
# With more columns than this, a linear predictor is one coordinate and not a sum of products.
_FEW_COLUMNS = 2


class Jet:
    """A value, with its partial derivatives in the jets that it was computed from."""

    def __init__(
        self,
        value: Array,
        inputs: Sequence[Jet] = (),
        slopes: Sequence[Any] = (),
        curvatures: Sequence[Curvature] = (),
    ) -> None:
        self.value, self.inputs, self.slopes, self.curvatures = value, inputs, slopes, curvatures
        # A jet's number is higher than those of its inputs.
        self.shape, self.number = value.shape, next(_numbers)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Jet):
            return Jet(self.value + other.value, (self, other), (1.0, 1.0))
        return self if _is(other, 0) else Jet(self.value + other, (self,), (1.0,))

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, Jet):
            return Jet(self.value - other.value, (self, other), (1.0, -1.0))
        return self if _is(other, 0) else Jet(self.value - other, (self,), (1.0,))

    def __rsub__(self, other: Any) -> Any:
        return Jet(other - self.value, (self,), (-1.0,))

    def __neg__(self) -> Any:
        return Jet(-self.value, (self,), (-1.0,))

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Jet):
            return self if _is(other, 1) else Jet(self.value * other, (self,), (other,))
        cross = (2.0 if other is self else 1.0, self, other)
        return Jet(self.value * other.value, (self, other), (other.value, self.value), [cross])

    def __truediv__(self, other: Any) -> Any:
        return self * (np.exp(-np.log(other)) if isinstance(other, Jet) else 1 / other)  # type: ignore[call-overload]

    __radd__, __rmul__ = __add__, __mul__

    def __lt__(self, other: Any) -> Array:
        return self.value < value_of(other)

    def __le__(self, other: Any) -> Array:
        return self.value <= value_of(other)

    def __gt__(self, other: Any) -> Array:
        return self.value > value_of(other)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any) -> Any:
        name = ufunc.__name__
        if name in _COMPARISONS:
            return ufunc(*map(value_of, args))
        if name in _OPERATORS and not isinstance(args[0], Jet):
            return getattr(self, f"__r{_OPERATORS[name]}__")(args[0])
        if name in _OPERATORS:
            return getattr(operator, _OPERATORS[name])(*args)
        return _FUNCTIONS[name](*args) if name in _FUNCTIONS else NotImplemented

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        return _where(*args) if function is np.where else NotImplemented


class Variable(Jet):
    """Coordinate number `axis` of each test."""

    def __init__(self, u: Array, axis: int) -> None:
        super().__init__(u[:, axis, None, None])
        self.axis = axis


class Predictor(Jet):
    """Rows of a design matrix, (B, 1, R, q), times coefficients that each have one coordinate."""

    def __init__(self, coefficients: Sequence[Jet], design: Array) -> None:
        weights = np.concatenate([jet.value for jet in coefficients], axis=1)
        self.design = design[:, 0]
        super().__init__((self.design @ weights).swapaxes(1, 2), coefficients)


class Exponential(Jet):
    """exp(x). Its log is x again at no cost, so a link and its inverse cancel."""

    def __init__(self, x: Jet) -> None:
        self.inputs, self.shape, self.number = (x,), x.shape, next(_numbers)

    @cached_property
    def value(self) -> Array:  # type: ignore[override]
        return np.exp(self.inputs[0].value)

    @cached_property
    def slopes(self) -> Sequence[Any]:  # type: ignore[override]
        return (self.value,)

    @cached_property
    def curvatures(self) -> Sequence[Curvature]:  # type: ignore[override]
        return [(self.value, self.inputs[0], self.inputs[0])]


def value_of(x: Any) -> Array:
    """Return a jet's value, or an array as it is."""
    return x.value if isinstance(x, Jet) else x


def has_jets(arguments: Any) -> bool:
    """Tell whether any of the arguments is a jet."""
    return any(isinstance(x, Jet) for x in arguments)


def compose(
    value: Array, inputs: Sequence[Any], first: Sequence[Any], second: Sequence[Any]
) -> Any:
    """Return a function of some inputs, given its gradient and its Hessian's upper triangle.

    Inputs that are not jets are constants.
    """
    used = [k for k, x in enumerate(inputs) if isinstance(x, Jet)]
    pairs = zip(second, itertools.combinations_with_replacement(inputs, 2), strict=True)
    curvatures = [(h, a, b) for h, (a, b) in pairs if isinstance(a, Jet) and isinstance(b, Jet)]
    return Jet(value, [inputs[k] for k in used], [first[k] for k in used], curvatures)


def scaled(t: Array, log_factor: Any) -> Any:
    """Return t exp(log_factor), for t > 0 if the factor is a jet."""
    if isinstance(log_factor, Jet):
        return Exponential(log_factor + np.log(t))
    return t * np.exp(log_factor)


def linear_predictor(coefficients: Sequence[Any], design: Array) -> Any:
    """Return the sum of each coefficient times its column of the design, (..., q)."""
    free = [k for k, x in enumerate(coefficients) if isinstance(x, Jet)]
    terms = []
    if len(free) > _FEW_COLUMNS and design.ndim == 4:
        columns = design if len(free) == design.shape[-1] else design[..., free]
        terms.append(Predictor([coefficients[k] for k in free], columns))
    else:
        free = []
    terms += [x * design[..., k] for k, x in enumerate(coefficients) if k not in free]
    return reduce(operator.add, terms) if terms else np.zeros(())


def expit(x: Any) -> Any:
    """Return 1 / (1 + exp(-x))."""
    if not isinstance(x, Jet):
        return special.expit(x)
    value, rest = special.expit(x.value), special.expit(-x.value)
    return compose(value, [x], [value * rest], [value * rest * (rest - value)])


def log1mexp(x: Any) -> Any:
    """Return log(1 - exp(x)), for x <= 0."""
    rest = -np.expm1(value_of(x))
    if not isinstance(x, Jet):
        return np.log(rest)
    slope = np.exp(x.value) / -rest
    return compose(np.log(rest), [x], [slope], [slope / rest])


def log_exprel(x: Any) -> Any:
    """Return log((exp(x) - 1) / x), which is 0 at 0."""
    v = value_of(x)
    size = np.maximum(np.abs(v), 1e-300)
    value = np.maximum(v, 0) + np.log(-np.expm1(-size) / size)
    if not isinstance(x, Jet):
        return value
    # These are the mean and the variance of a density on (0, 1) in proportion to exp(x s).
    is_small = size < 1e-2
    v = np.where(is_small, 1.0, v)
    mean, variance = -1 / np.expm1(-v) - 1 / v, 1 / v**2 - 0.25 / np.sinh(v / 2) ** 2
    square = x.value**2
    mean = np.where(is_small, 0.5 + x.value * (1 / 12 - square / 720), mean)
    return compose(value, [x], [mean], [np.where(is_small, 1 / 12 - square / 240, variance)])


def logsumexp(terms: Sequence[Any]) -> Any:
    """Return log(sum(exp(terms))), several times faster than `np.logaddexp`."""
    # With the shares w_k = exp(x_k) / sum exp(x), the gradient is the mean of the terms' own. The
    # Hessian is the mean of theirs, plus the covariance of their gradients (Louis, 1982).
    values = [value_of(term) for term in terms]
    top = np.maximum(reduce(np.maximum, values), -1e300)
    parts = [np.exp(value - top) for value in values]
    total = reduce(np.add, parts)
    if not (used := [k for k, term in enumerate(terms) if isinstance(term, Jet)]):
        return top + np.log(total)
    inputs, shares = [terms[k] for k in used], [parts[k] / total for k in used]
    if len(used) == len(terms) == 2:
        gap = Jet(total, inputs, (1.0, -1.0))
        return Jet(top + np.log(total), inputs, shares, [(shares[0] * shares[1], gap, gap)])
    squares = [(share, x, x) for share, x in zip(shares, inputs, strict=True)]
    return Jet(top + np.log(total), inputs, shares, [*squares, (-1.0, None, None)])


def logsumexp_of_nodes(x: Jet) -> Jet:
    """Return the same over the nodes of a quadrature rule. The slope holds each node's share."""
    top = np.maximum(x.value.max(axis=1, keepdims=True), -1e300)
    shares = np.exp(x.value - top)
    total = shares.sum(axis=1, keepdims=True)
    shares /= total
    return Jet(top + np.log(total), [x], [shares], [(shares, x, x), (-1.0, None, None)])


def _is(x: Any, number: float) -> bool:
    return not getattr(x, "ndim", 0) and bool(x == number)


def _log(x: Jet) -> Any:
    if isinstance(x, Exponential):
        return x.inputs[0]
    return Jet(np.log(x.value), (x,), (1 / x.value,), [(-1.0, None, None)])


def _log1p(x: Jet) -> Jet:
    return Jet(np.log1p(x.value), (x,), (1 / (1 + x.value),), [(-1.0, None, None)])


def _expm1(x: Jet) -> Jet:
    slope = np.exp(x.value)
    return compose(np.expm1(x.value), [x], [slope], [slope])


def _where(mask: Array, chosen: Any, other: Any) -> Any:
    if (is_all := np.all(mask)) or not np.any(mask):
        return chosen if is_all else other
    value = np.where(mask, value_of(chosen), value_of(other))
    sides = [(x, 1.0 * side) for x, side in ((chosen, mask), (other, ~mask)) if isinstance(x, Jet)]
    return Jet(value, *zip(*sides, strict=True))


_COMPARISONS = ("less", "less_equal", "greater", "greater_equal")
_OPERATORS = {"add": "add", "subtract": "sub", "multiply": "mul"}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": Exponential,
    "expm1": _expm1,
    "log": _log,
    "log1p": _log1p,
    "minimum": lambda a, b: _where(value_of(a) <= value_of(b), a, b),
}
