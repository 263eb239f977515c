"""Inference for life tests in which units are withdrawn before they fail."""

from skcensor._version import __version__
from skcensor.estimators._joint import JointModel
from skcensor.estimators._mixture import MixtureModel
from skcensor.estimators._presets import (
    BurrIIIJoint,
    BurrXIIStepStress,
    LengthBiasedLogLogisticAPT2,
    LogLogisticAPT2,
    LogLogisticMixture,
)
from skcensor.estimators._single import LifetimeModel
from skcensor.estimators._step_stress import StepStressModel
from skcensor.inference._hypotheses import SignificanceResult
from skcensor.storage._models import load, save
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
