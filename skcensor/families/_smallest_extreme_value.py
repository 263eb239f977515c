"""The smallest extreme value distribution."""

import numpy as np

from skcensor._typing import Array
from skcensor.families._location_scale import WholeLineFamily
from skcensor.families._weibull import StandardSmallestExtreme


class SmallestExtremeValue(WholeLineFamily):
    """The distribution of the log of a Weibull lifetime: S(t) = exp(-exp((t - loc) / scale)).

    Its parameters are `loc` and `scale`, as in `scipy.stats.gumbel_l`.

    Examples
    --------
    >>> from skcensor.families import SmallestExtremeValue
    >>> SmallestExtremeValue().sf([8, 10], 10, 2).round(4)
    array([0.6922, 0.3679])
    """

    name = "smallest-extreme-value"
    _title = "smallest extreme value"
    _tested = True
    standard = StandardSmallestExtreme()

    def mean(self, *params: Array) -> Array:
        loc, scale = params
        return loc - np.euler_gamma * scale
