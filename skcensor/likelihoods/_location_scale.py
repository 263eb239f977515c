"""The one fused path: exact failures and withdrawals from a plain (log-)location-scale leaf.

Let y be log t, or t on the whole line, m the location, s the log scale and z = (y - m) exp(-s).
With h(z) = failed log f0(z) + withdrawn log S0(z) and r failures in all,

    l = sum h - r s - sum failed log t            (the last sum only if y is log t)

    dl/dm = -exp(-s) sum h'       d2l/dm2   = exp(-2 s) sum h''
    dl/ds = -sum z h' - r         d2l/dm ds = exp(-s) sum (z h'' + h')
                                  d2l/ds2   = sum z (z h'' + h')

See Lawless (2003), section 5.1. Jets give the same, in more passes over the rows.
"""

import numpy as np

from skcensor._numerics import Derivatives, Link
from skcensor._typing import Array
from skcensor.families import LocationScaleFamily
from skcensor.families._internal import location_scale_axes
from skcensor.likelihoods._nodes import Leaf
from skcensor.likelihoods._space import ParameterSpace
from skcensor.likelihoods._terms import Terms


class LocationScale:
    """A leaf's m and s, as `offset` plus its coordinates times `slope`. Those lie at `axes`."""

    def __init__(self, leaf: Leaf, space: ParameterSpace) -> None:
        assert isinstance(leaf.family, LocationScaleFamily)
        self.family, table = leaf.family, np.array(location_scale_axes(leaf.family)).T
        free = [k for k, name in enumerate(leaf.names) if name in space.axes]
        self.axes = np.array([space.axes[leaf.names[k]] for k in free], int)
        self.offset, self.slope = table[0], table[1:][free]
        for keyed, slope in zip(leaf.own, table[1:], strict=True):
            if keyed.held is not None:
                link = Link(keyed.declared.lower, keyed.declared.upper)
                self.offset = self.offset + slope * link.to_line(np.array(keyed.held))
        self._pairs = np.einsum("ia,jb->abij", self.slope, self.slope).reshape(4, -1)

    def at(self, u: Array) -> tuple[Array, Array]:
        """Return the location and the log scale at the model's points (..., p)."""
        location, log_scale = (np.full(u.shape[:-1], offset) for offset in self.offset)
        for k, (in_location, in_scale) in zip(self.axes.tolist(), self.slope.tolist(), strict=True):
            if in_location:
                location += in_location * u[..., k]
            if in_scale:
                log_scale += in_scale * u[..., k]
        return location, log_scale

    def value(self, u: Array, terms: Terms) -> Array:
        location, log_scale = self.at(u)
        y, constant = self._axis(terms)
        rows = terms.rows
        # With the points last, NumPy's inner loops are long even when the table is short.
        z = y[:, :, None] - location[:, None, :]
        z *= np.exp(-log_scale)[:, None, :]
        total = self.family.standard._sum_of_terms(z, rows.failed, rows.withdrawn)
        return total - terms.n_failures[:, None] * log_scale - constant[:, None]

    def derivatives(self, u: Array, terms: Terms) -> Derivatives:
        """Return the derivatives in the coordinates at `axes`."""
        location, log_scale = self.at(u)
        y, constant = self._axis(terms)
        rate = np.exp(-log_scale)
        z = y - location[:, None]
        z *= rate[:, None]
        logs, first, second = self.family.standard.derivatives(
            z, terms.rows.failed, terms.rows.withdrawn
        )
        first_sum, first_z = np.einsum("br->b", first), np.einsum("br,br->b", first, z)
        second_z = second * z
        gradient, hessian = np.empty((2, len(u))), np.empty((4, len(u)))
        gradient[0] = -first_sum * rate
        gradient[1] = -first_z - terms.n_failures
        hessian[0] = np.einsum("br->b", second) * rate**2
        hessian[1] = hessian[2] = (np.einsum("br->b", second_z) + first_sum) * rate
        hessian[3] = np.einsum("br,br->b", second_z, z) + first_z
        p = len(self.axes)
        return (
            np.einsum("br->b", logs) - terms.n_failures * log_scale - constant,
            (self.slope @ gradient).T,
            (self._pairs.T @ hessian).T.reshape(len(u), p, p),
        )

    def _axis(self, terms: Terms) -> tuple[Array, Array]:
        """Return the times on the family's axis, and the log Jacobian of that change."""
        if self.family.positive:
            return terms.log_time, terms.log_time_of_failures
        return terms.rows.time, np.zeros(1)
