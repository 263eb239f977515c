"""Families that add one parameter to another family."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from skcensor._numerics import Link
from skcensor._typing import Array
from skcensor.families._base import Family
from skcensor.families._location_scale import LocationScaleFamily
from skcensor.families._parameter import Parameter
from skcensor.families._registry import get_family


class Wrapper(Family, ABC):
    """The parameters are those of `family`, and then the added one."""

    family: Any
    _prefix: ClassVar[str]
    _added: ClassVar[Parameter]

    def __init__(self, family: Any) -> None:
        self.family = get_family(family)
        if self._added.name in [p.name for p in self.family.parameters]:
            raise ValueError(
                f"{self.family.name} already has a parameter {self._added.name!r}, so "
                f"{type(self).__name__} cannot add one."
            )
        self.name = f"{self._prefix}{self.family.name}"
        self.parameters = (*self.family.parameters, self._added)
        self.support = (self.family.support[0], np.inf)
        self.rough_start = self.family.rough_start

    def limit(self, *params: float) -> str | None:
        return self.family.limit(*params[:-1])

    def derivatives(
        self, t: Array, failed: Array, withdrawn: Array, *params: Array
    ) -> tuple[Array, Array, Array] | None:
        if not isinstance(self.family, LocationScaleFamily):
            return None
        location, scale = self.family.location_scale(*params[:-1])

        def standardize(y: Array) -> tuple[Array, Array]:
            return (y - location) / scale, 1 / scale

        z, rows, own = self._row_derivatives(standardize, t, failed, withdrawn, params[-1])
        (first, second, cross), (value, slope, bend, stretch) = rows, own
        n_failed, rate, second_z = np.einsum("br->b", failed), 1 / scale[:, 0], second * z
        first_sum, first_z = np.einsum("br->b", first), np.einsum("br,br->b", first, z)
        # In the location, the log of the scale and the added parameter.
        gradient, hessian = np.empty((len(z), 3)), np.empty((len(z), 3, 3))
        gradient[:, 0], gradient[:, 1], gradient[:, 2] = (
            -first_sum * rate,
            -first_z - n_failed,
            slope,
        )
        hessian[:, 0, 0] = np.einsum("br->b", second) * rate**2
        hessian[:, 1, 1] = np.einsum("br,br->b", second_z, z) + first_z
        hessian[:, 2, 2] = bend
        hessian[:, 0, 1] = hessian[:, 1, 0] = (np.einsum("br->b", second_z) + first_sum) * rate
        hessian[:, 0, 2] = hessian[:, 2, 0] = -np.einsum("br->b", cross) * rate
        hessian[:, 1, 2] = hessian[:, 2, 1] = -np.einsum("br,br->b", cross, z) - stretch
        axes, pairs = _axes(self.family)
        hessian = (hessian.reshape(-1, 9) @ pairs).reshape(len(z), len(params), len(params))
        return value + n_failed * np.log(rate), gradient @ axes, hessian

    @abstractmethod
    def _row_derivatives(
        self,
        standardize: Callable[[Array], tuple[Array, Array]],
        t: Array,
        failed: Array,
        withdrawn: Array,
        added: Array,
    ) -> tuple[Array, tuple[Array, ...], tuple[Any, ...]]:
        """Differentiate the terms of a location-scale family in z, and in the added coordinate c.

        `standardize` gives z and its slope. Return z; each row's derivatives in z, zz and zc; and
        the sums over rows of the terms, of their derivatives in c and cc, and of the part of the
        derivative in c that comes by way of z.
        """

    def _unwrapped(self, params: list[Any]) -> tuple[Family, list[Any]]:
        return self.family._unwrapped(params[:-1])

    @property
    def _wrapped(self) -> Family:
        return self.family

    @property
    def _guarded_range(self) -> None:
        return None

    def _arguments(self) -> dict[str, Any]:
        return {"family": self.family}


@lru_cache(maxsize=64)
def _axes(family: LocationScaleFamily) -> tuple[Array, Array]:
    """Return the slopes of the location, log scale and added coordinate in each coordinate.

    Their products in pairs, which carry a Hessian over, come second.
    """
    q = len(family.parameters)
    points = zip(family.parameters, np.eye(q, q + 1, 1), strict=True)
    location, scale = family.location_scale(
        *(Link(p.lower, p.upper).from_line(u) for p, u in points)
    )
    axes = np.zeros((3, q + 1))
    axes[0, :q], axes[2, q] = location[1:] - location[0], 1
    axes[1, :q] = np.log(scale[1:] / scale[0])
    return axes, np.kron(axes, axes)
