"""Type aliases shared by the whole package."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
# Parameter values by name. The arrays broadcast against each other.
Values: TypeAlias = Mapping[str, Array]
