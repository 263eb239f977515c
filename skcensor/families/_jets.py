"""A family's log f and log S as jets, so that models can be built on it by arithmetic alone.

Its derivatives are in the parameters on their link scales, u. Those in time follow from them. Let y
be log t, or t on the whole line, and let the family have a direction d in which

    g(y + c; u + c d) = g(y; u),

for g either log S or the log density of y. A rise in y is then a fall in u along d.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, wraps
from typing import Any, TypeVar

import numpy as np

from skcensor._numerics import Addend, Exponential, Jet, Link, compose, log1mexp, value_of
from skcensor._typing import Array

_T = TypeVar("_T")
_MOST_PROBED = 5
_ONE, _NONE = np.float64(1), np.float64(0)


def _remembered(function: Callable[..., _T]) -> Callable[..., _T]:
    """Keep a fact about each family. A user's own may have no hash, and then goes by identity."""
    by_value = lru_cache(maxsize=256)(function)
    by_identity = lru_cache(maxsize=256)(lambda held, *args: function(held.family, *args))

    @wraps(function)
    def known(family: Any, *args: Any) -> _T:
        try:
            hash(family)
        except TypeError:
            return by_identity(_Identity(family), *args)
        return by_value(family, *args)

    return known


class _Identity:
    def __init__(self, family: Any) -> None:
        self.family = family

    def __hash__(self) -> int:
        return id(self.family)

    def __eq__(self, other: Any) -> bool:
        return self.family is other.family


def formula_on_jets(name: str, family: Any, t: Any, *params: Any) -> Any:
    """Return `logpdf`, `logsf` or `logcdf`, where the time or some parameters are jets."""
    counts = (_ONE, _NONE) if name == "logpdf" else (_NONE, _ONE)
    terms, y = _row_terms(family, t, *counts, params)
    if name == "logpdf":
        return terms - y if family.positive else terms
    return log1mexp(terms) if name == "logcdf" else terms


def addends(
    family: Any, t: Any, failed: Array, withdrawn: Array, params: Sequence[Any]
) -> Iterator[Addend]:
    """Yield terms that add up to the sum of ``failed * logpdf + withdrawn * logsf``."""
    is_alike = not isinstance(t, Jet) and all(x.shape[-1] == 1 for x in params)
    if is_alike and location_scale_axes(family) is None and not (family.positive and t.min() <= 0):
        # One distribution serves all the rows, so the family can sum over them itself.
        size = max(len(value_of(x)) for x in (t, *params))
        data = (np.broadcast_to(x[:, 0], (size, t.shape[-1])) for x in (t, failed, withdrawn))
        value, gradient, hessian = family.derivatives(*data, *(value_of(x)[:, 0] for x in params))
        first, second = (x.T[..., None, None] for x in (gradient, hessian[:, *_upper(len(params))]))
        yield 1.0, compose(value[:, None, None], _on_links(family, params), first, second)
        return
    terms, y = _row_terms(family, t, failed, withdrawn, params)
    yield 1.0, terms
    if family.positive:
        yield -failed, y


def _row_terms(
    family: Any, t: Any, failed: Any, withdrawn: Any, params: Sequence[Any]
) -> tuple[Any, Any]:
    """Return ``failed * log g(y) + withdrawn * log S``, for the density g of y; and y."""
    impossible = None
    if family.positive and not isinstance(t, Exponential) and not value_of(t).min() > 0:
        # Before a threshold every unit survives, and none can fail.
        begun = t > 0
        impossible = np.where(~begun & (failed > 0), -np.inf, 0.0)
        t, failed, withdrawn = np.where(begun, t, 1.0), failed * begun, withdrawn * begun
    y, u = np.log(t) if family.positive else t, _on_links(family, params)
    if (axes := location_scale_axes(family)) is not None:
        location, log_scale = (
            sum((w * x for w, x in zip(row[1:], u, strict=True) if w), row[0]) for row in axes
        )
        terms = _standard_terms(family.standard, y - location, log_scale, failed, withdrawn)
    else:
        shape = np.broadcast_shapes(*(x.shape for x in (y, *params)))
        at = np.broadcast_to(value_of(y), shape)
        value, first, second = family._derivatives_by_row(
            at, failed, withdrawn, *map(value_of, params)
        )
        if isinstance(y, Jet):
            u = [x - d * y if d else x for x, d in zip(u, time_direction(family), strict=True)]  # type: ignore[arg-type]
        terms = compose(value, u, first, second)
    return (terms if impossible is None else terms + impossible), y


def _standard_terms(standard: Any, residual: Any, log_scale: Any, failed: Any, left: Any) -> Jet:
    # With z = residual / scale and h(z) = failed log f0(z) + left log S0(z), a row adds
    # l = h(z) - failed s, for s = log scale. As in survreg (Therneau and Grambsch, 2000), with r
    # the residual:
    #
    #     dl/dr = h' / scale       d2l/dr2   = h'' / scale^2
    #     dl/ds = -z h' - failed   d2l/dr ds = -(z h'' + h') / scale     d2l/ds2 = z (z h'' + h')
    s = value_of(log_scale)
    rate = np.exp(-s)
    z = value_of(residual) * rate
    value, first, second = standard.derivatives(z, failed, left)
    cross = second * z + first
    return compose(
        value - failed * s,
        [residual, log_scale],
        [first * rate, -failed - first * z],
        [second * rate**2, cross * -rate, cross * z],
    )


def _on_links(family: Any, params: Sequence[Any]) -> list[Any]:
    pairs = zip(family.parameters, params, strict=True)
    return [Link(p.lower, p.upper).to_line(x) for p, x in pairs]


@lru_cache
def _upper(size: int) -> tuple[Array, Array]:
    return np.triu_indices(size)


@_remembered
def location_scale_axes(family: Any) -> list[list[float]] | None:
    """Return the location and the log scale, each as a constant and a slope in each link."""
    if not hasattr(family, "standard") or not hasattr(family, "from_location_scale"):
        return None
    q = len(family.parameters)
    points = zip(family.parameters, np.eye(q, q + 1, 1), strict=True)
    location, scale = family.location_scale(
        *(Link(p.lower, p.upper).from_line(u) for p, u in points)
    )
    rows = np.array(np.broadcast_arrays(location, np.log(scale)))
    rows[:, 1:] -= rows[:, :1]
    # Rounding must not let a location of 1e9 leak into the log scale.
    return np.where(np.abs(rows - rows.round()) < 1e-12, rows.round(), rows).tolist()


@_remembered
def has_jets_in(family: Any, in_time: bool) -> bool:
    """Tell whether the family has derivatives in its parameters, and with `in_time` in time too."""
    if (inner := family._wrapped) is not None:
        is_own = type(family).__module__.startswith("skcensor.")
        return is_own and has_jets_in(inner, in_time or family.parameters[-1].role == "threshold")
    if location_scale_axes(family) is not None:
        return True
    one = np.ones((1, 1))
    with np.errstate(all="ignore"):
        params = [Link(p.lower, p.upper).from_line(0 * one) for p in family.parameters]
        if family.derivatives(one, one, 0 * one, *params) is None:
            return False
    return not in_time or time_direction(family) is not None


@_remembered
def time_direction(family: Any) -> tuple[float, ...] | None:
    """Return the direction d, or None for a family that has none. A threshold is on a log scale."""
    links = [Link(p.lower, p.upper) for p in family.parameters]
    if location_scale_axes(family) is not None:
        ends = family.from_location_scale(np.array([0.0, 1.0]), np.ones(2))
        rises = (np.diff(k.to_line(x + np.zeros(2)))[0] for k, x in zip(links, ends, strict=True))
        return tuple(round(float(rise), 12) for rise in rises)
    if len(links) > _MOST_PROBED:
        return None
    options = ((0.0, 1.0, -1.0) if p.upper == math.inf else (0.0,) for p in family.parameters)
    moves = np.array(list(itertools.product(*options)))
    with np.errstate(all="ignore"):
        start = family.start(np.array([-0.7]), np.array([0.5]))[0]
        # Away from special values, at which one parameter could pass for another.
        u = [link.to_line(np.ravel(x)) + 0.07 for link, x in zip(links, start, strict=True)]
        times = family.ppf(np.array([0.05, 0.2, 0.4]), *map(Link.from_line, links, u))
        before = family.logsf(times, *map(Link.from_line, links, u))
        moved = (x + 0.3 * column[:, None] for x, column in zip(u, moves.T, strict=True))
        later = times * math.exp(0.3) if family.positive else times + 0.3
        after = family.logsf(later, *map(Link.from_line, links, moved))
        fits = (np.abs(after / before - 1) < 1e-8).all(axis=-1)
    return tuple(moves[fits.argmax()].tolist()) if fits.any() else None
