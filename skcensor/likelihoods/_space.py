"""The parameters of a model, and the unconstrained coordinates in which we work on them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit, log_expit

from skcensor._advice import argument
from skcensor._numerics import Link
from skcensor._typing import Array
from skcensor.families import Parameter

_CLOSED_LINKS = {"fraction": Link(0.0), "threshold": Link()}


class ParameterSpace:
    """Free, fixed and implied parameters.

    A coordinate is the log of a positive parameter and the logit of a bounded one. Mixture weights
    break a stick: each takes a share of what the earlier ones left, and the last is implied.

    A fraction can be 1 and a threshold 0. Their coordinates, the log of the one and the other
    itself, have `closed_ends`. A `narrowed` space has none: it is for densities, not maxima.
    """

    def __init__(
        self, declared: Sequence[Parameter], fixed: Mapping[str, float] | None = None
    ) -> None:
        self.declared = {parameter.name: parameter for parameter in declared}
        self.fixed = self.check_values({} if fixed is None else fixed, "fixed")
        weights = [p.name for p in declared if p.role == "weight"]
        open_weights = [name for name in weights if name not in self.fixed]
        self.implied = open_weights[-1] if open_weights else None
        self.free_weight = 1 - sum(self.fixed.get(name, 0.0) for name in weights)
        if weights and (self.free_weight <= 0 if open_weights else abs(self.free_weight) > 1e-9):
            raise ValueError(
                f"The fixed weights add up to {1 - self.free_weight:g}, but all the weights "
                "together must make 1. Leave one out, and it takes the rest."
            )
        self.parameters = tuple(
            p for p in declared if p.name not in self.fixed and p.name != self.implied
        )
        self.names = tuple(p.name for p in self.parameters)
        self.is_narrowed = False
        self.links = [_CLOSED_LINKS.get(p.role) or Link(p.lower, p.upper) for p in self.parameters]
        self.closed_ends: tuple[Array, Array] | None = None
        if any(p.role in _CLOSED_LINKS for p in self.parameters):
            roles = np.array([p.role for p in self.parameters])
            low, high = roles == "threshold", roles == "fraction"
            self.closed_ends = np.where(low, 0, -np.inf), np.where(high, 0, np.inf)

    def __len__(self) -> int:
        return len(self.parameters)

    def expand(self, name: str, keyword: str | None = None) -> list[str]:
        """Return the declared parameters that `name` means: a bare name covers all groups."""
        if name in self.declared:
            return [name]
        matches = [known for known in self.declared if known.startswith(f"{name}[")]
        if not matches:
            lead = "The model has no" if keyword is None else argument(keyword) + " has an unknown"
            hint = " A Weibull's beta is shape, and its eta is scale."
            raise ValueError(
                lead
                + f" parameter {name!r}. The parameters are: {', '.join(self.declared)}."
                + hint * (str(name).lower() in ("beta", "eta", "β", "η"))
            )
        return matches

    def check_values(self, values: Mapping[str, float], keyword: str) -> dict[str, float]:
        """Expand the names of a user's dict of values, and check each value against its range."""
        if not hasattr(values, "items"):
            raise ValueError(f"{keyword} must be a dict such as {{'scale': 1.0}}; got {values!r}.")
        checked: dict[str, float] = {}
        # A group's own entry comes last, so that it overrides a bare name.
        for key, value in sorted(values.items(), key=lambda item: item[0] in self.declared):
            for name in self.expand(key, keyword):
                low, high = self.declared[name].lower, self.declared[name].upper
                whole = self.declared[name].role == "weight" and value == 1
                if not (self.declared[name]._admits(value) or whole):
                    raise ValueError(
                        argument(keyword)
                        + f" gives {name} = {value!r}, but it must be a number between "
                        f"{low:g} and {high:g}."
                    )
                checked[name] = float(value)
        return checked

    def narrowed(self, bounds: Mapping[str, tuple[float, float]]) -> ParameterSpace:
        """Return the space in which the named free parameters have these narrower ranges."""
        declared = dict(self.declared)
        for name, (low, high) in bounds.items():
            old = declared[name]
            declared[name] = replace(old, lower=max(low, old.lower), upper=min(high, old.upper))
        if declared == self.declared and self.closed_ends is None:
            return self
        space = ParameterSpace(list(declared.values()), self.fixed)
        space.is_narrowed, space.closed_ends = True, None
        space.links = [Link(p.lower, p.upper) for p in space.parameters]
        return space

    def values(self, u: Array) -> dict[str, Array]:
        """Return every parameter by name, fixed and implied too, each of shape u.shape[:-1]."""
        values = {name: np.full(u.shape[:-1], value) for name, value in self.fixed.items()}
        left: Array | float = self.free_weight
        for k, parameter in enumerate(self.parameters):
            if parameter.role == "weight":
                room = self._room(parameter, left)
                values[parameter.name] = parameter.lower + room * expit(u[..., k])
                # Not left - weight, which would lose a small last weight to rounding.
                left = (left - parameter.lower - room) + room * expit(-u[..., k])
            else:
                values[parameter.name] = self.links[k].from_line(u[..., k])
        if self.implied is not None:
            values[self.implied] = np.broadcast_to(left, u.shape[:-1])
        return values

    def has_role(self, role: str) -> Array:
        """Return which free parameters, (p,), have this role."""
        return np.array([p.role == role for p in self.parameters], bool)

    def centred_values(self, u: Array) -> dict[str, Array]:
        """Return the same with the family's parameters at the centre of any covariates."""
        return self.values(u)

    def natural(self, u: Array) -> Array:
        """Return the free parameters, (..., p)."""
        values, theta = self.values(u), np.empty(u.shape)
        for k, name in enumerate(self.names):
            theta[..., k] = values[name]
        return theta

    def unconstrained(self, theta: Array) -> Array:
        """Invert `natural`. A value outside its range gives NaN."""
        u = np.empty(np.shape(theta))
        left: Array | float = self.free_weight
        with np.errstate(all="ignore"):
            for k, parameter in enumerate(self.parameters):
                if parameter.role == "weight":
                    share = (theta[..., k] - parameter.lower) / self._room(parameter, left)
                    u[..., k] = Link(0, 1).to_line(share)
                    left = left - theta[..., k]
                else:
                    u[..., k] = self.links[k].to_line(theta[..., k])
        return u

    def coordinates(self, values: Mapping[str, Array | float]) -> Array:
        """Invert `values`."""
        theta = np.empty((*np.broadcast_shapes(*map(np.shape, values.values())), len(self)))
        for k, name in enumerate(self.names):
            theta[..., k] = values[name]
        return self.unconstrained(theta)

    def log_jacobian(self, u: Array) -> Array:
        """Return log |d natural / d u|, which turns a density on parameters into one on `u`."""
        total = np.zeros(u.shape[:-1])
        left: Array | float = self.free_weight
        for k, parameter in enumerate(self.parameters):
            x = u[..., k]
            if parameter.role == "weight":
                room = self._room(parameter, left)
                total += np.log(room) + log_expit(x) + log_expit(-x)
                left = (left - parameter.lower - room) + room * expit(-x)
            else:
                total += self.links[k].log_slope(x)
        return total

    @staticmethod
    def _room(weight: Parameter, left: Array | float) -> Array:
        room = np.minimum(weight.upper, left) - weight.lower
        return np.where(room > 0, room, math.nan)
