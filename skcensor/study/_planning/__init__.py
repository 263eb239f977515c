"""What a life test can be expected to give, and which plan gives most."""

from skcensor.study._planning._change_time import OptimalChangeTime, optimal_change_time
from skcensor.study._planning._demonstration import DemonstrationPlan, demonstration_plan
from skcensor.study._planning._expected import (
    ExpectedDuration,
    expected_duration,
    expected_information,
)
from skcensor.study._planning._removals import OptimalRemovals, optimal_removals

__all__ = [
    "DemonstrationPlan",
    "ExpectedDuration",
    "OptimalChangeTime",
    "OptimalRemovals",
    "demonstration_plan",
    "expected_duration",
    "expected_information",
    "optimal_change_time",
    "optimal_removals",
]
