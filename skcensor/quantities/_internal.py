"""What other packages use from this one. Users must not rely on it."""

from skcensor.quantities._fleet import (
    ExpectedFailures,
    Fleet,
    fleet_under_warranty,
    fleets_of,
    log_mean_hazard,
)
from skcensor.quantities._kinds import (
    ContrastTarget,
    FunctionTarget,
    LifeTarget,
    ParameterTarget,
    Target,
    life_of,
)
from skcensor.quantities._targets import (
    as_list,
    by_cause,
    check_points,
    check_reached,
    check_same_rows,
    conditions_of,
    evaluate_all,
    resolve,
    with_ages,
    with_at,
)
