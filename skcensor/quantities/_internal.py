"""What other packages use from this one. Users must not rely on it."""

from skcensor.quantities._kinds import ContrastTarget, FunctionTarget, LifeTarget, Target
from skcensor.quantities._targets import as_list, check_points, evaluate_all, resolve
