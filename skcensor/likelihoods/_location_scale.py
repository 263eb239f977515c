"""The likelihood of a (log-)location-scale family, with analytic derivatives."""

import numpy as np

from skcensor._numerics import Derivatives
from skcensor._typing import Array
from skcensor.families import LocationScaleFamily
from skcensor.likelihoods._jets import Jet
from skcensor.likelihoods._terms import Terms


class LocationScale:
    """One group's location m and log scale, as an affine function of the model's coordinates.

    `probes` are the group's parameters at the origin and at each unit vector.
    """

    def __init__(self, family: LocationScaleFamily, probes: list[Array]) -> None:
        self.family = family
        location, scale = family.location_scale(*probes)
        points = np.empty((len(probes[0]), 2))
        points[:, 0], points[:, 1] = location, np.log(scale)
        self.offset, self.slope = points[0], points[1:] - points[0]
        # Rounding must not let a location of 1e9 leak into the log scale.
        self.slope[np.abs(self.slope) < 1e-12] = 0
        self._pairs = np.einsum("ia,jb->abij", self.slope, self.slope).reshape(4, -1)

    def at(self, u: Array) -> tuple[Array, Array]:
        """Return the location and the log scale at points (..., p)."""
        location, log_scale = (np.full(u.shape[:-1], offset) for offset in self.offset)
        for k, (in_location, in_scale) in enumerate(self.slope.tolist()):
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
        p = u.shape[1]
        return (
            np.einsum("br->b", logs) - terms.n_failures * log_scale - constant,
            (self.slope @ gradient).T,
            (self._pairs.T @ hessian).T.reshape(len(u), p, p),
        )

    def jet(self, u: Array, time: Array, is_failure: bool) -> Jet:
        location, log_scale = self.at(u)
        return standard_jet(self.family, location[:, None], log_scale[:, None], time, is_failure)

    def _axis(self, terms: Terms) -> tuple[Array, Array]:
        """Return the times on the family's axis, and the log Jacobian of that change."""
        if self.family.positive:
            return terms.log_time, terms.log_time_of_failures
        return terms.rows.time, np.zeros(1)


def standard_jet(
    family: LocationScaleFamily, location: Array, log_scale: Array, time: Array, is_failure: bool
) -> Jet:
    """Return each row's derivatives in its location, which may be its own, and the log scale."""
    y, rate = np.log(time) if family.positive else time, np.exp(-log_scale)
    z = y - location
    z *= rate
    counts = np.array([is_failure, not is_failure], float)
    value, first, second = family.standard.derivatives(z, *counts)
    cross, stretch = second * z + first, -first * z
    if is_failure:
        value, stretch = value - (log_scale + y if family.positive else log_scale), stretch - 1
    return Jet(value, [first * -rate, stretch], [second * rate**2, cross * rate, cross * z])
