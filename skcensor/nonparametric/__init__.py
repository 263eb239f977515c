"""What a life table shows with no model."""

from skcensor.nonparametric._kaplan_meier import KaplanMeier

__all__ = ["KaplanMeier"]
