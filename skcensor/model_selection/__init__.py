"""Choosing among families and priors: cross-validation, evidence and information criteria."""

from skcensor.model_selection._compare import compare
from skcensor.model_selection._comparison import Comparison
from skcensor.model_selection._search import PriorSearchCV
from skcensor.model_selection._split import LifeTestKFold

__all__ = ["Comparison", "LifeTestKFold", "PriorSearchCV", "compare"]
