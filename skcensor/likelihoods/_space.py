"""The parameter map: from the free coordinates, in which we work, to every parameter's value."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import log_expit

from skcensor._advice import argument
from skcensor._numerics import Link, Variable, expit
from skcensor._typing import Array, Values
from skcensor.families import Parameter
from skcensor.likelihoods._keys import at_centre

# With normal use this many spreads from the data, a scale there can overflow.
_FAR = 20.0


class ParameterSpace:
    """Free, fixed and implied parameters.

    A coordinate is the log of a positive parameter and the logit of a bounded one. Mixture weights
    break a stick: each takes a share of what the earlier ones left, and the last is implied.

    A fraction can be 1 and a threshold 0. Their coordinates, the log of the one and the other
    itself, have `closed_ends`. A `restricted` space has none: it is for densities, not maxima.

    Covariates are centred and scaled, whatever their units. A coefficient's coordinate is the
    coefficient times its entry in `spreads`. A parameter in `centring` has the coordinate of its
    value at the centre of the data, which on its link scale is

        its value in normal use + sum of weight * coefficient.

    A threshold is multiplied by the exponential of that sum instead. Where the centre is far from
    normal use, `values` holds those parameters at the centre as well.
    """

    def __init__(
        self,
        declared: Sequence[Parameter],
        fixed: Mapping[str, float] | None = None,
        spreads: Mapping[str, float] | None = None,
        centring: Mapping[str, Mapping[str, float]] | None = None,
        is_restricted: bool = False,
    ) -> None:
        self.declared = {parameter.name: parameter for parameter in declared}
        self.fixed = self.check_values(fixed, "fixed") if fixed else {}
        self.spreads, self.centring = dict(spreads or {}), dict(centring or {})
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
        self.axes = {name: k for k, name in enumerate(self.names)}
        self.is_restricted = is_restricted
        self.links = [Link(p.lower, p.upper) if is_restricted else p._link for p in self.parameters]
        self.closed_ends: tuple[Array, Array] | None = None
        if not is_restricted and any(p._closed_end is not None for p in self.parameters):
            low, high = self.has_role("threshold"), self.has_role("fraction")
            self.closed_ends = np.where(low, 0, -np.inf), np.where(high, 0, np.inf)
        # A coefficient that a prior bounds has a log or a logit, which needs no scaling.
        self._factors = {
            k: self.spreads[p.name]
            for k, p in enumerate(self.parameters)
            if p.name in self.spreads and p.lower == -p.upper == -math.inf
        }
        self._centred = {name: self.axes[name] for name in self.centring if name in self.axes}
        self.is_far = any(
            sum(abs(weight) / self.spreads[name] for name, weight in weights.items()) > _FAR
            for weights in self.centring.values()
        )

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

    def restricted(self, bounds: Mapping[str, tuple[float, float]]) -> ParameterSpace:
        """Return the space in which the named free parameters have these narrower ranges."""
        declared = dict(self.declared)
        for name, (low, high) in bounds.items():
            old = declared[name]
            declared[name] = replace(old, lower=max(low, old.lower), upper=min(high, old.upper))
        if declared == self.declared and self.closed_ends is None:
            return self
        # Bounds in normal use are none at the centre.
        is_kept = all(declared[name] == self.declared[name] for name in self.centring)
        centring = self.centring if is_kept else None
        return ParameterSpace(list(declared.values()), self.fixed, self.spreads, centring, True)

    def values(self, u: Array) -> dict[str, Array]:
        """Return every parameter by name, fixed and implied too, each of shape u.shape[:-1]."""
        values = self.centred_values(u)
        for name, k in self._centred.items():
            if self.is_far:
                values[at_centre(name)] = values[name]
            with np.errstate(over="ignore"):
                in_use = self._moved(k, u[..., k], -self._offset(name, values))
                values[name] = self.links[k].from_line(in_use)
        return values

    def centred_values(self, u: Array) -> dict[str, Array]:
        """Return the same with the family's parameters at the centre of any covariates."""
        return self._from_coordinates(lambda k: u[..., k], u.shape[:-1])

    def jets(self, u: Array) -> dict[str, Array]:
        """Return the values at points (B, p) as jets. The fixed ones are arrays."""
        return self.marked(self._from_coordinates(lambda k: Variable(u, k), (len(u), 1, 1)))

    def marked(self, centred: Values) -> dict[str, Array]:
        """Return centred values under the keys that tell a node that they are."""
        return {**centred, **{at_centre(name): centred[name] for name in self._centred}}

    def _from_coordinates(self, at: Callable[[int], Any], shape: tuple[int, ...]) -> dict[str, Any]:
        values = {name: np.full(shape, value) for name, value in self.fixed.items()}
        left: Any = self.free_weight
        for k, parameter in enumerate(self.parameters):
            x = at(k) / self._factors[k] if k in self._factors else at(k)
            if parameter.role == "weight":
                room = self._room(parameter, left)
                values[parameter.name] = parameter.lower + room * expit(x)
                # Not left - weight, which would lose a small last weight to rounding.
                left = (left - parameter.lower - room) + room * expit(-x)
            else:
                values[parameter.name] = self.links[k].from_line(x)
        if self.implied is not None:
            values[self.implied] = left if hasattr(left, "shape") else np.full(shape, left)
        return values

    def has_role(self, role: str) -> Array:
        """Return which free parameters, (p,), have this role."""
        return np.array([p.role == role for p in self.parameters], bool)

    def natural(self, u: Array) -> Array:
        """Return the free parameters, (..., p)."""
        values, theta = self.values(u), np.empty(u.shape)
        for k, name in enumerate(self.names):
            theta[..., k] = values[name]
        return theta

    def unconstrained(self, theta: Array) -> Array:
        """Invert `natural`. A value outside its range gives NaN."""
        if not self.names:
            return np.empty(np.shape(theta))
        return self.coordinates(dict(zip(self.names, np.moveaxis(theta, -1, 0), strict=True)))

    def coordinates(self, values: Mapping[str, Array | float]) -> Array:
        """Invert `values`."""
        u, known = self.centred_coordinates(values), {**values, **self.fixed}
        with np.errstate(all="ignore"):
            for name, k in self._centred.items():
                if at_centre(name) in values:
                    u[..., k] = self.links[k].to_line(np.asarray(values[at_centre(name)]))
                else:
                    u[..., k] = self._moved(k, u[..., k], self._offset(name, known))
        return u

    def centred_coordinates(self, values: Mapping[str, Array | float]) -> Array:
        """Invert `centred_values`."""
        u = np.empty((*np.broadcast_shapes(*set(map(np.shape, values.values()))), len(self)))
        left: Array | float = self.free_weight
        with np.errstate(all="ignore"):
            for k, parameter in enumerate(self.parameters):
                x = np.asarray(values[parameter.name], float)
                if parameter.role == "weight":
                    share = (x - parameter.lower) / self._room(parameter, left)
                    u[..., k], left = Link(0, 1).to_line(share), left - x
                else:
                    u[..., k] = self.links[k].to_line(x) * self._factors.get(k, 1.0)
        return u

    def log_jacobian(self, u: Array) -> Array:
        """Return log |d natural / d u|, which turns a density on parameters into one on `u`."""
        total = np.full(u.shape[:-1], -sum(map(math.log, self._factors.values()), 0.0))
        values = self.centred_values(u) if self._centred else {}
        left: Array | float = self.free_weight
        for k, parameter in enumerate(self.parameters):
            x = u[..., k]
            if parameter.name in self._centred:
                x = x - (offset := self._offset(parameter.name, values))
                total -= offset if self._is_a_time(k) else 0
            if parameter.role == "weight":
                room = self._room(parameter, left)
                total += np.log(room) + log_expit(x) + log_expit(-x)
                left = (left - parameter.lower - room) + room * expit(-x)
            else:
                total += self.links[k].log_slope(x)
        return total

    def _is_a_time(self, k: int) -> bool:
        return self.parameters[k].role == "threshold" and not self.is_restricted

    def _moved(self, k: int, u: Array, offset: Array | float) -> Array:
        return np.where(u == 0, 0.0, u * np.exp(offset)) if self._is_a_time(k) else u + offset

    def _offset(self, name: str, values: Mapping[str, Array | float]) -> Array | float:
        return sum(weight * values[other] for other, weight in self.centring[name].items())

    @staticmethod
    def _room(weight: Parameter, left: Any) -> Any:
        room = np.minimum(weight.upper, left) - weight.lower
        return np.where(room > 0, room, math.nan)
