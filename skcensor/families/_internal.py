"""What other packages use from this one. Users must not rely on it."""

from skcensor.families._dimensions import Dimensions
from skcensor.families._jets import has_jets_in, location_scale_axes, time_direction
from skcensor.families._parameter import Edge
from skcensor.families._registry import FAMILIES, WRAPPERS, get_family, has_name
from skcensor.families._scipy import scipy_distribution
