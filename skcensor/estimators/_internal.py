"""What other packages use from this one. Users must not rely on it."""

from skcensor.estimators._base import LifeTestModel
from skcensor.estimators._competing import CompetingRisksModel
from skcensor.estimators._core import Core
from skcensor.estimators._features import is_outcome
from skcensor.estimators._joint import JointModel
from skcensor.estimators._layout import Layout
from skcensor.estimators._limits import Effort, _check_resamples
from skcensor.estimators._methods import (
    ESTIMATION_METHODS,
    ESTIMATORS,
    Approximate,
    Method,
    get_method,
)
from skcensor.estimators._mixture import MixtureModel
from skcensor.estimators._pipeline import make_pipeline
from skcensor.estimators._presets import (
    BurrIIIJoint,
    BurrXIIStepStress,
    LengthBiasedLogLogisticAPT2,
    LogLogisticAPT2,
    LogLogisticMixture,
)
from skcensor.estimators._regression import RegressionModel
from skcensor.estimators._single import LifetimeModel
from skcensor.estimators._state import Fitted
from skcensor.estimators._step_stress import StepStressModel
from skcensor.estimators._summary import Summary
from skcensor.estimators._words import in_figures, in_words, kind_of, p_in_words
