"""The range of a family's lifetimes."""

import math
from typing import Any


def widest_support(positive: bool) -> tuple[float, float]:
    """Return the positive numbers, or the whole line."""
    return 0.0 if positive else -math.inf, math.inf


def as_support(declared: Any) -> tuple[float, float]:
    """Check a family's `support`."""
    try:
        low, high = map(float, declared)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise ValueError(
            "A family's support is its lowest and its highest lifetime, as in support = (0, 1) or "
            f"(1, np.inf); got {declared!r}."
        )
    return low, high
