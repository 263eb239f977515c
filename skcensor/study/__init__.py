"""Simulation studies, the tables of a real data set, and the planning of tests."""

from skcensor.study._monte_carlo import monte_carlo
from skcensor.study._planning import (
    AcceptancePlan,
    DemonstrationPlan,
    ExpectedDuration,
    OptimalChangeTime,
    OptimalRemovals,
    OptimalReplacement,
    OptimalStressPlan,
    acceptance_plan,
    demonstration_plan,
    expected_duration,
    expected_information,
    expected_precision,
    optimal_change_time,
    optimal_removals,
    optimal_replacement,
    optimal_stress_plan,
    required_units,
)
from skcensor.study._real_data import DataAnalysis, analyse
from skcensor.study._simulate import simulate
from skcensor.study._study import Study

__all__ = [
    "AcceptancePlan",
    "DataAnalysis",
    "DemonstrationPlan",
    "ExpectedDuration",
    "OptimalChangeTime",
    "OptimalRemovals",
    "OptimalReplacement",
    "OptimalStressPlan",
    "Study",
    "acceptance_plan",
    "analyse",
    "demonstration_plan",
    "expected_duration",
    "expected_information",
    "expected_precision",
    "monte_carlo",
    "optimal_change_time",
    "optimal_removals",
    "optimal_replacement",
    "optimal_stress_plan",
    "required_units",
    "simulate",
]
