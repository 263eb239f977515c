"""Batched numerical tools that know nothing of life tests."""

from skcensor._numerics.links import Link
from skcensor._numerics.objective import Objective, differences
from skcensor._numerics.roots import find_root

__all__ = ["Link", "Objective", "differences", "find_root"]
