"""Lifetime distributions, and the base classes for adding one."""

from skcensor.families._base import Family
from skcensor.families._burr3 import BurrIII
from skcensor.families._burr12 import BurrXII
from skcensor.families._exponential import Exponential
from skcensor.families._gamma import Gamma
from skcensor.families._length_biased import LengthBiasedLogLogistic
from skcensor.families._location_scale import LocationScaleFamily, Standard
from skcensor.families._logistic import Logistic
from skcensor.families._loglogistic import LogLogistic
from skcensor.families._lognormal import LogNormal
from skcensor.families._parameter import Parameter
from skcensor.families._registry import register as _register
from skcensor.families._scipy import from_scipy
from skcensor.families._weibull import Weibull

__all__ = [
    "BurrIII",
    "BurrXII",
    "Exponential",
    "Family",
    "Gamma",
    "LengthBiasedLogLogistic",
    "LocationScaleFamily",
    "LogLogistic",
    "LogNormal",
    "Logistic",
    "Parameter",
    "Standard",
    "Weibull",
    "from_scipy",
]

_register(globals()[name] for name in __all__)
