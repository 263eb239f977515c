"""Inference for life tests in which units are withdrawn before they fail."""

from skcensor._version import __version__
from skcensor.estimators._internal import (
    BurrIIIJoint,
    BurrXIIStepStress,
    JointModel,
    LengthBiasedLogLogisticAPT2,
    LifetimeModel,
    LogLogisticAPT2,
    LogLogisticMixture,
    MixtureModel,
    StepStressModel,
)
from skcensor.inference._internal import SignificanceResult
from skcensor.storage._internal import load, save
from skcensor.table import life_table, read_table, to_units, write_table

__all__ = [
    "BurrIIIJoint",
    "BurrXIIStepStress",
    "JointModel",
    "LengthBiasedLogLogisticAPT2",
    "LifetimeModel",
    "LogLogisticAPT2",
    "LogLogisticMixture",
    "MixtureModel",
    "SignificanceResult",
    "StepStressModel",
    "__version__",
    "life_table",
    "load",
    "read_table",
    "save",
    "to_units",
    "write_table",
]
