"""Batched numerical tools that know nothing of life tests."""

from skcensor._numerics.chain_rule import Addend, Totals
from skcensor._numerics.jets import (
    Exponential,
    Jet,
    Variable,
    compose,
    expit,
    has_jets,
    linear_predictor,
    log1mexp,
    log_exprel,
    logsumexp,
    logsumexp_of_nodes,
    scaled,
    value_of,
)
from skcensor._numerics.links import Link
from skcensor._numerics.matrices import cholesky, invert_definite, invert_magnitudes
from skcensor._numerics.objective import Bounds, Derivatives, Objective, differences, rounding_error
from skcensor._numerics.roots import find_root

__all__ = [
    "Addend",
    "Bounds",
    "Derivatives",
    "Exponential",
    "Jet",
    "Link",
    "Objective",
    "Totals",
    "Variable",
    "cholesky",
    "compose",
    "differences",
    "expit",
    "find_root",
    "has_jets",
    "invert_definite",
    "invert_magnitudes",
    "linear_predictor",
    "log1mexp",
    "log_exprel",
    "logsumexp",
    "logsumexp_of_nodes",
    "rounding_error",
    "scaled",
    "value_of",
]
