"""Simulation studies, the tables of a real data set, and the planning of tests."""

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
from skcensor.study._real_data import DataAnalysis, analyse
from skcensor.study._simulate import simulate
from skcensor.study._study import Study

__all__ = [
    "DataAnalysis",
    "DemonstrationPlan",
    "ExpectedDuration",
    "OptimalChangeTime",
    "OptimalRemovals",
    "Study",
    "analyse",
    "demonstration_plan",
    "expected_duration",
    "expected_information",
    "monte_carlo",
    "optimal_change_time",
    "optimal_removals",
    "simulate",
]
