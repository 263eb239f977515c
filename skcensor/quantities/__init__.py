"""Things to estimate, beyond the parameters themselves."""

from skcensor.quantities._quantities import (
    Function,
    Hazard,
    Incidence,
    Mean,
    Quantile,
    Quantity,
    StressStrength,
    Survival,
)

__all__ = [
    "Function",
    "Hazard",
    "Incidence",
    "Mean",
    "Quantile",
    "Quantity",
    "StressStrength",
    "Survival",
]
