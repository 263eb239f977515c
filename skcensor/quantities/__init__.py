"""Things to estimate, beyond the parameters themselves."""

from skcensor.quantities._quantities import Function, Hazard, Mean, Quantile, Quantity, Survival

__all__ = ["Function", "Hazard", "Mean", "Quantile", "Quantity", "Survival"]
