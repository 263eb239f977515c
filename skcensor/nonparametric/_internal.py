"""What other packages use from this one. Users must not rely on it."""

from skcensor.nonparametric._estimate import StepCurve
from skcensor.nonparametric._product_limit import aalen_johansen, product_limit
