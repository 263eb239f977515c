"""What other packages use from this one. Users must not rely on it."""

from skcensor.schemes._arguments import read_count, read_removals, read_sizes, write_removals
from skcensor.schemes._design import Design, compile_scheme
from skcensor.schemes._plans import BinomialPlan, FailurePlan, TimePlan
from skcensor.schemes._record import design_from_table, table_for
from skcensor.schemes._simulate import likely_failures, simulate_rows
from skcensor.schemes._stop import NEVER, AtFailure, AtTime, failures_allowed, fold, leaves
from skcensor.schemes._tabulate import LATEST, planned_removals
from skcensor.schemes._units import run_units
