"""Batched numerical tools that know nothing of life tests."""

from skcensor._numerics.links import Link
from skcensor._numerics.matrices import cholesky, invert_definite, invert_magnitudes
from skcensor._numerics.objective import Bounds, Derivatives, Objective, differences, rounding_error
from skcensor._numerics.roots import find_root

__all__ = [
    "Bounds",
    "Derivatives",
    "Link",
    "Objective",
    "cholesky",
    "differences",
    "find_root",
    "invert_definite",
    "invert_magnitudes",
    "rounding_error",
]
