"""The families that can be asked for by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from scipy import stats

from skcensor._validation import check_choice
from skcensor.families._base import Family
from skcensor.families._burr3 import BurrIII
from skcensor.families._burr12 import BurrXII
from skcensor.families._exponential import Exponential
from skcensor.families._gamma import Gamma
from skcensor.families._length_biased import LengthBiasedLogLogistic
from skcensor.families._logistic import Logistic
from skcensor.families._loglogistic import LogLogistic
from skcensor.families._lognormal import LogNormal
from skcensor.families._scipy import from_scipy
from skcensor.families._weibull import Weibull

FAMILIES: dict[str, Callable[[], Family]] = {
    "loglogistic": LogLogistic,
    "loglogistic-mu-sigma": partial(LogLogistic, parameterization="mu-sigma"),
    "length-biased-loglogistic": LengthBiasedLogLogistic,
    "burr12": BurrXII,
    "burr3": BurrIII,
    "weibull": Weibull,
    "lognormal": LogNormal,
    "exponential": Exponential,
    "gamma": Gamma,
    "logistic": Logistic,
}


def get_family(family: Any) -> Family:
    """Return the family meant by a name, a Family, a subclass of it or a SciPy distribution.

    Every built-in family's `name` leads back to it, "scipy:invweibull" included.
    """
    if isinstance(family, str):
        if not family.startswith("scipy:"):
            return FAMILIES[check_choice(family, "family", FAMILIES)]()
        dist = vars(stats).get(family.removeprefix("scipy:"))
        if not isinstance(dist, stats.rv_continuous):
            raise ValueError(f"{family!r} names no continuous distribution in scipy.stats.")
        return from_scipy(dist)
    if isinstance(family, type) and issubclass(family, Family):
        family = family()
    if isinstance(family, Family):
        if not family.parameters:
            raise TypeError(
                f"{type(family).__name__} declares no parameters. Give the class a line such as "
                'parameters = ("shape", "scale").'
            )
        return family
    if isinstance(getattr(family, "dist", family), stats.rv_continuous | stats.rv_discrete):
        return from_scipy(family)
    raise TypeError(
        "family must be a name, a Family or a continuous SciPy distribution; "
        f"got {family!r}. The names are: {', '.join(FAMILIES)}."
    )
