"""The range of a family's lifetimes."""

import math
from typing import Any


def widest_support(positive: bool) -> tuple[float, float]:
    """Return the positive numbers, or the whole line."""
    return 0.0 if positive else -math.inf, math.inf


def as_support(declared: Any) -> tuple[Any, Any]:
    """Check a family's `support`. An end is a number, or the name of a parameter."""
    try:
        low, high = (end if isinstance(end, str) else float(end) for end in declared)
    except (TypeError, ValueError):
        low = high = math.nan
    first, last = fixed_range((low, high))
    if isinstance(declared, str) or low == high or not first < last:
        raise ValueError(
            "A family's support is its lowest and its highest lifetime, as in support = (0, 1), "
            f"(1, np.inf) or ('scale', np.inf); got {declared!r}."
        )
    return low, high


def fixed_range(support: tuple[Any, Any]) -> tuple[float, float]:
    """Return the range within which the support lies, whatever the parameters."""
    low, high = support
    return 0.0 if isinstance(low, str) else low, math.inf if isinstance(high, str) else high
