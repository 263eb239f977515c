"""Coordinates in which covariates are centred and scaled, whatever units the user gave them in."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from skcensor._numerics import Link
from skcensor._typing import Array, Values
from skcensor.families import Family, LocationScaleFamily, Parameter
from skcensor.likelihoods._covariates import Covariates
from skcensor.likelihoods._distributions import Plain
from skcensor.likelihoods._space import ParameterSpace
from skcensor.table._internal import label_array

# With the reference this many spreads from the data, a scale there can overflow.
_FAR = 20.0
_MOST_PROBED = 5
_MOST_KEPT = 1000


class CentredSpace(ParameterSpace):
    """Parameters on the user's scale, with coordinates that suit the data.

    A coefficient's coordinate is the coefficient times its entry in `spreads`. A parameter in
    `shears` has its usual coordinate plus a weighted sum of coefficients, which makes it that
    parameter at the centre of the data. Where the centre is far away, `values` holds that as well.
    A threshold is its own coordinate, so it is multiplied by the exponential of that sum instead.
    """

    def __init__(
        self,
        declared: Sequence[Parameter],
        fixed: Mapping[str, float] | None,
        spreads: Mapping[str, float],
        shears: Mapping[str, Mapping[str, float]],
    ) -> None:
        super().__init__(declared, fixed)
        self.spreads, self.shears = dict(spreads), dict(shears)
        self._arrange()

    def narrowed(self, bounds: Mapping[str, tuple[float, float]]) -> ParameterSpace:
        plain = super().narrowed(bounds)
        if plain is self:
            return self
        space = copy.copy(self)
        vars(space).update(vars(plain))
        if any(space.declared[name] != self.declared[name] for name in self.shears):
            space.shears = {}
        space._arrange()
        return space

    def values(self, u: Array) -> dict[str, Array]:
        values = self.centred_values(u)
        for name, (k, link) in self._sheared.items():
            if self.is_far:
                values[at_centre(name)] = values[name]
            with np.errstate(over="ignore"):
                values[name] = link.from_line(self._moved(k, u[..., k], -self._shear(name, values)))
        return values

    def centred_values(self, u: Array) -> dict[str, Array]:
        return super().values(u / self._factors)

    def unconstrained(self, theta: Array) -> Array:
        u = super().unconstrained(theta) * self._factors
        values: dict[str, Array | float] = {
            name: theta[..., k] for k, name in enumerate(self.names)
        }
        values.update(self.fixed)
        for name, (k, _) in self._sheared.items():
            u[..., k] = self._moved(k, u[..., k], self._shear(name, values))
        return u

    def coordinates(self, values: Mapping[str, Array | float]) -> Array:
        u = super().coordinates(values)
        for name, (k, link) in self._sheared.items():
            if at_centre(name) in values:
                u[..., k] = link.to_line(np.asarray(values[at_centre(name)]))
        return u

    def log_jacobian(self, u: Array) -> Array:
        plain = u / self._factors
        values, total = super().values(plain), -np.log(self._factors).sum()
        for name, (k, _) in self._sheared.items():
            plain[..., k] -= (shear := self._shear(name, values))
            total = total - shear if self._is_plain_time(k) else total
        return super().log_jacobian(plain) + total

    def from_centre(self, values: Values) -> dict[str, Array]:
        """Return the values on the user's scale, given the family's parameters at the centre."""
        moved = {**values, **{name: np.asarray(x) for name, x in self.fixed.items()}}
        for name, (k, link) in self._sheared.items():
            if self.is_far:
                moved[at_centre(name)] = values[name]
            u = self._moved(k, link.to_line(values[name]), -self._shear(name, moved))
            moved[name] = link.from_line(u)
        return moved

    def _arrange(self) -> None:
        # A coefficient that a prior bounds has a log or a logit, which needs no scaling.
        unbounded = (p.lower == -math.inf and p.upper == math.inf for p in self.parameters)
        pairs = zip(self.names, unbounded, strict=True)
        self._factors = np.array([self.spreads.get(name, 1.0) if u else 1.0 for name, u in pairs])
        self._sheared = {
            p.name: (k, self.links[k])
            for k, p in enumerate(self.parameters)
            if p.name in self.shears
        }
        self.is_far = any(
            sum(abs(weight) / self.spreads[name] for name, weight in weights.items()) > _FAR
            for weights in self.shears.values()
        )

    def _is_plain_time(self, k: int) -> bool:
        return self.parameters[k].role == "threshold" and not self.is_narrowed

    def _moved(self, k: int, u: Array, shear: Array | float) -> Array:
        return np.where(u == 0, 0.0, u * np.exp(shear)) if self._is_plain_time(k) else u + shear

    def _shear(self, name: str, values: Mapping[str, Array | float]) -> Array | float:
        return sum(weight * values[other] for other, weight in self.shears[name].items())


def at_centre(name: str) -> str:
    """Return the key of a parameter's value at the centre of the data."""
    return f"_{name} at the centre"


class Effects:
    """How coded covariates move the log life, for a family whose parameters come first in `u`.

    `coded`, (n, q), are the rows on test. A standard row is a coded one less `centre`, over
    `spread`. Centring is only a change of coordinates if the family can absorb a change in the
    unit of time. Where it cannot, `centre` is 0.
    """

    def __init__(
        self,
        family: Family,
        covariates: Covariates,
        plain: ParameterSpace,
        coded: Array,
        may_centre: bool = True,
    ) -> None:
        self.family, self.names, q = family, covariates.coefficients, len(covariates.coefficients)
        self.covariates = covariates
        self._rows_at: dict[Hashable, Array] = {}
        own = [parameter.name for parameter in family.parameters]
        self.direction = time_direction(family)
        thresholds = {p.name for p in family.parameters if p.role == "threshold"}
        moves = self.direction or (
            _probed_direction(family) if thresholds - plain.fixed.keys() else ()
        )
        moved = {n: d for n, d in zip(own, moves or (), strict=False) if d}
        is_centred = may_centre and bool(moved) and not moved.keys() & plain.fixed
        levels = [p.name for p in family.parameters if p.role in ("scale", "location")]
        # Whether the family has what a linear model calls an intercept.
        self.has_intercept = is_centred or (
            not (moved and may_centre) and bool(set(levels) - plain.fixed.keys())
        )
        low, high = coded.min(axis=0), coded.max(axis=0)
        self.centre = np.where(low == high, low, coded.mean(axis=0)) * is_centred
        self.centre[q:] = 0
        spread = np.maximum(high - self.centre, self.centre - low)
        self.spread = np.where(spread > 0, spread, np.where(low == 0, 1.0, np.abs(low)))
        self.spread[q:] = 1
        weights = {n: c for n, c in zip(self.names, self.centre.tolist(), strict=False) if c}
        self.space = CentredSpace(
            list(plain.declared.values()),
            plain.fixed,
            dict(zip(self.names, self.spread.tolist(), strict=False)),
            {n: {k: d * c for k, c in weights.items()} for n, d in moved.items() if weights},
        )
        self.is_free = np.array([n not in plain.fixed for n in self.names] + [False], bool)
        self.is_free = self.is_free[: coded.shape[1]]
        held = [plain.fixed.get(name, 0.0) for name in self.names] + [1.0]
        # What each column of a standard row is multiplied by, if that is not estimated.
        self.held = np.array(held[: coded.shape[1]]) * self.spread

    def standardize(self, coded: Array) -> Array:
        return (coded - self.centre) / self.spread

    def standard_at(self, at: tuple[tuple[str, Any], ...] | None) -> Array:
        """Return the standard row of a condition's `at`. None is normal use."""
        if at is None:
            return self.standardize(np.zeros(len(self.centre)))
        if at not in self._rows_at:
            if len(self._rows_at) > _MOST_KEPT:
                self._rows_at.clear()
            columns = {name: label_array([value]) for name, value in at}
            self._rows_at[at] = self.standardize(self.covariates.code(columns)[0])
        return self._rows_at[at]

    def life(self, values: Values, standard: Array) -> tuple[Plain, Array]:
        """Return a member of the family, and how much longer the log life is at standard rows."""
        names = [parameter.name for parameter in self.family.parameters]
        is_far = any(at_centre(name) in values for name in names)
        member = Plain(self.family, [values.get(at_centre(name), values[name]) for name in names])
        coded = standard * self.spread + (0 if is_far else self.centre)
        shift = coded[..., -1] if coded.shape[-1] > len(self.names) else np.zeros(())
        for k, name in enumerate(self.names):
            shift = shift + values[name] * coded[..., k]
        return member, shift

    def guess(self, at_the_centre: Values, slopes: Array) -> dict[str, Array]:
        """Return values from the family's, and from the multipliers of a standard row, (B, q)."""
        coefficients = dict(zip(self.names, (slopes / self.spread).T, strict=False))
        return self.space.from_centre({**at_the_centre, **coefficients})


def coefficients_named(names: Sequence[str]) -> list[Parameter]:
    return [Parameter(name, lower=-math.inf, role="acceleration") for name in names]


def time_direction(family: Family) -> tuple[float, ...] | None:
    """Return how the family's coordinates move when log life, or life on the whole line, gains 1.

    That is None for a family with no such parameter.
    """
    links = [Link(p.lower, p.upper) for p in family.parameters]
    if isinstance(family, LocationScaleFamily):
        ends = family.from_location_scale(np.array([0.0, 1.0]), np.ones(2))
        rises = [
            np.diff(link.to_line(x + np.zeros(2)))[0] for link, x in zip(links, ends, strict=True)
        ]
        return tuple(round(float(rise), 12) for rise in rises)
    has_threshold = any(p.role == "threshold" for p in family.parameters)
    return None if has_threshold else _probed_direction(family)


def _probed_direction(family: Family) -> tuple[float, ...] | None:
    """Find the same by trial, with a threshold on the log scale."""
    links = [Link(p.lower, p.upper) for p in family.parameters]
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
