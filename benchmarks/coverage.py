"""Measure how often intervals, tests and bounds do what they say, and print Markdown tables.

Run `python -m benchmarks.coverage [SECTION ...]`. The exit status is 1 if a promise fails.
"""

import argparse
import sys
import time
import warnings

from benchmarks import (
    coverage_bayes,
    coverage_forecast,
    coverage_goodness,
    coverage_returns,
    coverage_sides,
    coverage_single,
)
from skcensor.exceptions import FailedReplicatesWarning

# Each section prints its tables, and returns the promises that it found broken.
SECTIONS = {
    "sides": coverage_sides.models,
    "tuning": coverage_sides.tuning,
    "borders": coverage_sides.borders,
    "conditional": coverage_single.small_tests,
    "thesis": coverage_single.thesis,
    "forecast": coverage_forecast.fleets,
    "returns": coverage_returns.charts,
    "goodness": coverage_goodness.levels,
    "calibration": coverage_bayes.calibration,
    "prediction": coverage_bayes.prediction,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"by default all: {', '.join(SECTIONS)}")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes; -1 for all cores")
    parser.add_argument("--memory", help="a folder for finished studies, so that a run can resume")
    flags = parser.parse_args()
    if unknown := [name for name in flags.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    # The tables give the share of the replicates that failed.
    warnings.simplefilter("ignore", FailedReplicatesWarning)
    broken = []
    for name in flags.sections or SECTIONS:
        start = time.perf_counter()
        print(f"\n## {name}", flush=True)
        broken += SECTIONS[name](n_jobs=flags.jobs, memory=flags.memory)
        print(f"\n({time.perf_counter() - start:.0f} s)", flush=True)
    for promise in broken:
        print(f"FAILED: {promise}", file=sys.stderr)
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
