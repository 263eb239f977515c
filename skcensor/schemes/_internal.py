"""What other packages use from this one. Users must not rely on it."""

from skcensor.schemes._arguments import read_count, read_removals, read_sizes, write_removals
from skcensor.schemes._assume import assume_design, design_by_row
from skcensor.schemes._design import (
    AnyDesign,
    Design,
    PoolDesign,
    RowDesign,
    SeparateDesign,
    compile_scheme,
)
from skcensor.schemes._handover import take_over
from skcensor.schemes._plans import BinomialPlan, FailurePlan, TimePlan
from skcensor.schemes._record import design_for, table_for
from skcensor.schemes._run import likely_rows, run_by_row, run_design
from skcensor.schemes._simulate import LifeOf, checked_width
from skcensor.schemes._stop import NEVER, AtFailure, AtTime, Either, failures_allowed, fold, leaves
from skcensor.schemes._tabulate import LATEST, planned_removals
from skcensor.schemes._units import failure_times
