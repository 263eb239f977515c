"""Coordinates in which a change of the unit of time is a mere shift, however a family is written.

In S = exp(-lam * t**beta), log(lam) = -beta * log(scale). So in log(lam) and log(beta) the
likelihood is a curved ridge, which narrows as the times move away from 1. A parameter whose power
of time d(θ) depends on the others is therefore searched and differenced as the log of a scale,

    v = u / d(θ),

which gains log(c) when times are multiplied by c. Other coordinates stay as they are.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from skcensor._numerics import Bounds, Objective
from skcensor._typing import Array
from skcensor.families._internal import Dimensions
from skcensor.likelihoods._internal import Likelihood, Structure

# For each coordinate concerned: the dimensions, its place in them, and the parameters' names.
_Places = dict[int, tuple[Dimensions, int, list[str]]]
_KNOWN: WeakKeyDictionary[Structure, tuple[_Places, _Places]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class LogScales(Objective):
    """An objective as a function of v. The coordinates marked in `hold`, (B, p), are left alone."""

    objective: Objective
    structure: Structure
    hold: Array | None = None

    @classmethod
    def of(cls, objective: Objective, hold: Array | None = None) -> LogScales | None:
        """Return a likelihood, or an objective built on one, in v; None if it has no need."""
        inner = getattr(objective, "posterior", objective)
        inner = getattr(inner, "likelihood", inner)
        if isinstance(inner, Likelihood) and any(_places(inner.structure)):
            return cls(objective, inner.structure, hold)
        return None

    def __len__(self) -> int:
        return len(self.objective)

    def take(self, index: Array) -> LogScales:
        hold = None if self.hold is None else self.hold[index]
        return replace(self, objective=self.objective.take(index), hold=hold)

    def value(self, u: Array) -> Array:
        return self.objective.value(self.outward(u))

    def step_sizes(self, u: Array) -> Array:
        u = self.outward(u)
        sizes = step_sizes(self.structure, u, self.objective.step_sizes(u))
        return np.where(np.isin(np.arange(u.shape[-1]), self.axes), 1.0, sizes)

    def bounds(self) -> Bounds | None:
        return self.objective.bounds()

    @property
    def axes(self) -> list[int]:
        """The coordinates in which v is not u."""
        return list(_places(self.structure)[0])

    def inward(self, u: Array) -> Array:
        """Return v, given points of shape (B, p) or (B, K, p)."""
        return u / self._powers(u)

    def outward(self, v: Array) -> Array:
        """Return u."""
        return v * self._powers(v)

    def jacobian(self, v: Array) -> Array:
        """Return du / dv, (B, p, p)."""
        steps = 1e-5 * np.eye(v.shape[1])
        rise = self._powers(v[:, None] + steps) - self._powers(v[:, None] - steps)
        return (rise * v[:, None] / 2e-5 + self._powers(v)[:, None] * np.eye(v.shape[1])).mT

    def inverse_jacobian(self, v: Array) -> Array:
        """Return dv / du."""
        # The Jacobian is D + N with D diagonal and N D⁻¹ N = 0, so its inverse is D⁻¹ - D⁻¹ N D⁻¹.
        powers = self._powers(v)
        return (2 * np.eye(v.shape[1]) - self.jacobian(v) / powers[..., None]) / powers[:, None]

    def log_volume(self, v: Array) -> Array:
        """Return log |du / dv|."""
        return np.log(np.abs(self._powers(v))).sum(axis=-1)

    def inward_covariance(self, v: Array, covariance: Array) -> Array:
        """Return the covariance of v, given that of u."""
        inverse = self.inverse_jacobian(v)
        return inverse @ covariance @ inverse.mT

    @np.errstate(all="ignore")
    def _powers(self, x: Array) -> Array:
        # The parameters within a power have no dimension, so `x` may be u or v.
        values, powers = self.structure.space.values(x), np.ones(x.shape)
        for axis, (dimensions, k, names) in _places(self.structure)[0].items():
            powers[..., axis] = dimensions.power(k, [values[name] for name in names])
        if self.hold is None:
            return powers
        return np.where(self.hold if x.ndim == 2 else self.hold[:, None], 1.0, powers)


def in_log_scales(objective: Objective, u: Array) -> tuple[Objective, Array]:
    """Return an objective and its points in v, or as they are if that is the same."""
    scales = LogScales.of(objective)
    return (objective, u) if scales is None else (scales, scales.inward(u))


def from_log_scales(objective: Objective, v: Array) -> Array:
    """Return points of an objective from `in_log_scales` in the model's own coordinates."""
    return objective.outward(v) if isinstance(objective, LogScales) else v


def step_sizes(structure: Structure, u: Array, sizes: Array | None = None) -> Array:
    """Return large steps in `u`, where a time or a rate that may be negative has its own unit."""
    sizes = structure.step_sizes(u) if sizes is None else sizes
    for axis, (dimensions, k, names) in _places(structure)[1].items():
        values, j = structure.space.values(u), int(dimensions.timed.argmax())
        params, sizes = [values[name] for name in names], sizes.copy()
        log_scale = dimensions.links[j].to_line(params[j]) / dimensions.power(j, params)
        # A rate may be large beside that unit. A location's own size says nothing.
        least = np.abs(params[k]) * (dimensions.stretch[k] < 0)
        sizes[..., axis] = np.maximum(np.exp(dimensions.stretch[k] * log_scale), least)
    return sizes


def spans(likelihood: Likelihood, u: Array) -> Array:
    """Return how far each of the model's own coordinates moves in a large step of v."""
    sizes = step_sizes(likelihood.structure, u, likelihood.step_sizes(u))
    is_varied = np.isin(np.arange(u.shape[-1]), list(_places(likelihood.structure)[0]))
    # When a power grows by a factor of e, so does u = d(θ) v.
    return np.where(is_varied, np.maximum(np.abs(u), 1), sizes)


def has_dimension(structure: Structure) -> Array:
    """Return which free parameters, (p,), are found to change with the unit of time."""
    found = set()
    for branch in structure.branches:
        family, names = branch.family._unwrapped(list(branch.names))
        if (dimensions := family._dimensions) is not None:
            found |= set(np.array(names)[dimensions.timed | (dimensions.stretch != 0)])
    return np.array([name in found for name in structure.space.names], bool)


def _places(structure: Structure) -> tuple[_Places, _Places]:
    """Return the free coordinates whose power varies, and those that a change of unit stretches."""
    if structure not in _KNOWN:
        varied, stretched = _KNOWN[structure] = {}, {}
        for branch in structure.branches:
            family, names = branch.family._unwrapped(list(branch.names))
            if (dimensions := family._dimensions) is None:
                continue
            has_scale = any(own.role == "scale" for own in family.parameters)
            for k, (name, own) in enumerate(zip(names, family.parameters, strict=True)):
                if name not in structure.space.names:
                    continue
                axis, row = structure.space.names.index(name), dimensions.powers[k]
                free = structure.space.parameters[axis]
                # A prior may have bounded the parameter, and so changed its coordinate.
                if (free.lower, free.upper) != (own.lower, own.upper):
                    continue
                # The structure already measures a location on the whole line by the scale.
                is_measured = own.role == "location" and has_scale and not family.positive
                if dimensions.stretch[k] and not is_measured:
                    stretched[axis] = dimensions, k, names
                elif row[1:].any() and row.min() * row.max() >= 0:
                    varied[axis] = dimensions, k, names
    return _KNOWN[structure]
