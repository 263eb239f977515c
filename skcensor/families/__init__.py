"""Lifetime distributions, and the base classes for adding one."""

from skcensor.families._base import Family
from skcensor.families._burr3 import BurrIII
from skcensor.families._burr12 import BurrXII
from skcensor.families._conformance import check_family
from skcensor.families._exponential import Exponential
from skcensor.families._gamma import Gamma
from skcensor.families._generalized_exponential import GeneralizedExponential
from skcensor.families._generalized_gamma import GeneralizedGamma
from skcensor.families._gompertz import Gompertz
from skcensor.families._inverse_weibull import InverseWeibull
from skcensor.families._length_biased import LengthBiasedLogLogistic
from skcensor.families._limited_failure import LimitedFailure
from skcensor.families._location_scale import LocationScaleFamily, Standard
from skcensor.families._logistic import Logistic
from skcensor.families._loglogistic import LogLogistic
from skcensor.families._lognormal import LogNormal
from skcensor.families._normal import Normal
from skcensor.families._parameter import Parameter
from skcensor.families._pareto import Pareto
from skcensor.families._registry import register as _register
from skcensor.families._scipy import from_scipy
from skcensor.families._shifted import Shifted
from skcensor.families._smallest_extreme_value import SmallestExtremeValue
from skcensor.families._weibull import Weibull

__all__ = [
    "BurrIII",
    "BurrXII",
    "Exponential",
    "Family",
    "Gamma",
    "GeneralizedExponential",
    "GeneralizedGamma",
    "Gompertz",
    "InverseWeibull",
    "LengthBiasedLogLogistic",
    "LimitedFailure",
    "LocationScaleFamily",
    "LogLogistic",
    "LogNormal",
    "Logistic",
    "Normal",
    "Parameter",
    "Pareto",
    "Shifted",
    "SmallestExtremeValue",
    "Standard",
    "Weibull",
    "check_family",
    "from_scipy",
]

_register(globals()[name] for name in __all__)
