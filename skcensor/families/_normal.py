"""The normal distribution."""

import numpy as np

from skcensor._typing import Array
from skcensor.families._location_scale import WholeLineFamily
from skcensor.families._lognormal import StandardNormal


class Normal(WholeLineFamily):
    """The normal distribution, on the whole line.

    Its parameters are the mean `loc` and the standard deviation `scale`, as in `scipy.stats.norm`.

    Examples
    --------
    >>> from skcensor.families import Normal
    >>> Normal().ppf([0.5, 0.975], 10, 2).round(2)
    array([10.  , 13.92])
    """

    name = "normal"
    _tested = True
    standard = StandardNormal()

    def mean(self, *params: Array) -> Array:
        loc, scale = params
        return loc + np.zeros_like(scale)
