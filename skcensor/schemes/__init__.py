"""Censoring schemes: who is withdrawn from a life test, and when it stops."""

from skcensor.schemes._at_failures import (
    AdaptiveProgressiveTypeII,
    BalancedJoint,
    BinomialRemovals,
    ProgressiveHybrid,
    ProgressiveTypeII,
)
from skcensor.schemes._at_times import ProgressiveInterval, ProgressiveTypeI
from skcensor.schemes._base import FirstOf, LastOf, Scheme
from skcensor.schemes._conventional import Complete, TypeI, TypeII
from skcensor.schemes._separate import Separate
from skcensor.schemes._wrappers import FirstFailure, Joint

__all__ = [
    "AdaptiveProgressiveTypeII",
    "BalancedJoint",
    "BinomialRemovals",
    "Complete",
    "FirstFailure",
    "FirstOf",
    "Joint",
    "LastOf",
    "ProgressiveHybrid",
    "ProgressiveInterval",
    "ProgressiveTypeI",
    "ProgressiveTypeII",
    "Scheme",
    "Separate",
    "TypeI",
    "TypeII",
]
