"""What a life test can be expected to give, and which plan gives most."""

from skcensor.study._planning._change_time import OptimalChangeTime, optimal_change_time
from skcensor.study._planning._demonstration import (
    AcceptancePlan,
    DemonstrationPlan,
    acceptance_plan,
    demonstration_plan,
)
from skcensor.study._planning._expected import (
    ExpectedDuration,
    expected_duration,
    expected_information,
)
from skcensor.study._planning._precision import expected_precision, required_units
from skcensor.study._planning._removals import OptimalRemovals, optimal_removals
from skcensor.study._planning._replacement import OptimalReplacement, optimal_replacement
from skcensor.study._planning._stress_plan import OptimalStressPlan, optimal_stress_plan

__all__ = [
    "AcceptancePlan",
    "DemonstrationPlan",
    "ExpectedDuration",
    "OptimalChangeTime",
    "OptimalRemovals",
    "OptimalReplacement",
    "OptimalStressPlan",
    "acceptance_plan",
    "demonstration_plan",
    "expected_duration",
    "expected_information",
    "expected_precision",
    "optimal_change_time",
    "optimal_removals",
    "optimal_replacement",
    "optimal_stress_plan",
    "required_units",
]
