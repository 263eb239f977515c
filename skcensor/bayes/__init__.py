"""Priors, losses and posteriors."""

from skcensor.bayes._densities import (
    BetaPrior,
    FlatPrior,
    GammaPrior,
    LogisticPrior,
    LogNormalPrior,
    NormalPrior,
    ReciprocalPrior,
    UniformPrior,
)
from skcensor.bayes._joint import JointPrior
from skcensor.bayes._losses import (
    AbsoluteError,
    Balanced,
    DeGroot,
    GeneralEntropy,
    KLoss,
    Linex,
    Loss,
    MinimumExpected,
    Precautionary,
    SquaredError,
)
from skcensor.bayes._metropolis import Metropolis
from skcensor.bayes._posterior import Posterior

__all__ = [
    "AbsoluteError",
    "Balanced",
    "BetaPrior",
    "DeGroot",
    "FlatPrior",
    "GammaPrior",
    "GeneralEntropy",
    "JointPrior",
    "KLoss",
    "Linex",
    "LogNormalPrior",
    "LogisticPrior",
    "Loss",
    "Metropolis",
    "MinimumExpected",
    "NormalPrior",
    "Posterior",
    "Precautionary",
    "ReciprocalPrior",
    "SquaredError",
    "UniformPrior",
]
