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
from skcensor.bayes._losses import (
    AbsoluteError,
    DeGroot,
    GeneralEntropy,
    KLoss,
    Linex,
    MinimumExpected,
    Precautionary,
    SquaredError,
)
from skcensor.bayes._metropolis import Metropolis
from skcensor.bayes._posterior import Posterior

__all__ = [
    "AbsoluteError",
    "BetaPrior",
    "DeGroot",
    "FlatPrior",
    "GammaPrior",
    "GeneralEntropy",
    "KLoss",
    "Linex",
    "LogNormalPrior",
    "LogisticPrior",
    "Metropolis",
    "MinimumExpected",
    "NormalPrior",
    "Posterior",
    "Precautionary",
    "ReciprocalPrior",
    "SquaredError",
    "UniformPrior",
]
