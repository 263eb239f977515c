"""Simulation studies, and the planning of tests."""

from skcensor.study._monte_carlo import monte_carlo
from skcensor.study._planning import (
    DemonstrationPlan,
    ExpectedDuration,
    OptimalChangeTime,
    OptimalRemovals,
    demonstration_plan,
    expected_duration,
    expected_information,
    optimal_change_time,
    optimal_removals,
)
from skcensor.study._simulate import simulate
from skcensor.study._study import Study

__all__ = [
    "DemonstrationPlan",
    "ExpectedDuration",
    "OptimalChangeTime",
    "OptimalRemovals",
    "Study",
    "demonstration_plan",
    "expected_duration",
    "expected_information",
    "monte_carlo",
    "optimal_change_time",
    "optimal_removals",
    "simulate",
]
