"""Print the table of docs/performance.md: python -m benchmarks.speed [SECTION ...]

The exit status is 1 if a ratio has fallen past its floor, to about half of what is usual.
"""

import argparse
import sys
import warnings

from benchmarks import (
    speed_causes,
    speed_curves,
    speed_default,
    speed_estimators,
    speed_fits,
    speed_reading,
    speed_regression,
    speed_reruns,
    speed_rows,
    speed_simulation,
    speed_startup,
    speed_wrappers,
)
from skcensor.exceptions import SkcensorWarning

SECTIONS = {
    "main": speed_fits.main_job,
    "rows": speed_rows.kinds_of_row,
    "default": speed_rows.default_limits,
    "profile": speed_default.beside_profile,
    "families": speed_fits.families,
    "structures": speed_fits.structures,
    "wrappers": speed_wrappers.wrappers,
    "causes": speed_causes.causes,
    "regression": speed_regression.regressions,
    "reading": speed_reading.reading,
    "kaplan-meier": speed_curves.kaplan_meier,
    "posteriors": speed_simulation.posteriors,
    "reruns": speed_reruns.reruns,
    "estimators": speed_estimators.estimators,
    "studies": speed_simulation.studies,
    "startup": speed_startup.startup,
    "thesis": speed_simulation.thesis,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    names = parser.parse_args().sections or SECTIONS
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    warnings.simplefilter("ignore", SkcensorWarning)
    print("| Work | skcensor | Beside | Ratio |\n|---|--:|---|--:|")
    passed = True
    for name in names:
        for row in SECTIONS[name]():
            print(f"| {' | '.join(row.cells())} |", flush=True)
            passed &= row.passes
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
