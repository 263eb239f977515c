"""The same fits in other packages. Each is checked against ours before it is timed."""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import lifelines
import numpy as np
import surpyval
from scipy import stats

from benchmarks.measure import race
from skcensor import LogLogisticAPT2, to_units
from skcensor.schemes import AdaptiveProgressiveTypeII
from skcensor.study import simulate

TRUTH = {"shape": np.pi / np.sqrt(3), "scale": 1.0}
SCHEME = AdaptiveProgressiveTypeII("0*10, 2*10, 0*10", threshold=1.0)
TABLE = simulate(LogLogisticAPT2(), TRUTH, SCHEME, random_state=0)

_SURVREG = """
library(survival)
d <- read.csv(commandArgs(TRUE)[1])
repeats <- as.integer(commandArgs(TRUE)[2])
model <- Surv(time, event) ~ 1
if (!is.null(d$lower)) model <- Surv(lower, time, type = "interval2") ~ 1
fit <- function() survreg(model, d, weights = count, dist = "loglogistic")
seconds <- min(replicate(3, system.time(for (i in 1:repeats) fit())[["elapsed"]])) / repeats
cat(seconds, format(1 / fit()$scale, digits = 12))
"""


def agree(found, expected, rtol=1e-3):
    np.testing.assert_allclose(found, expected, rtol=rtol, err_msg="The peer found another answer")


def surpyval_data(table):
    return table["time"].to_numpy(), 1 - table["event"].to_numpy(int), table["count"].to_numpy()


def censored_data(table):
    units = to_units(table)
    return stats.CensoredData.right_censored(units["time"], ~units["event"])


@cache
def fastest_python_fit():
    """Return the name of the fastest Python fit of the standard test, and a call of it."""
    (time, censored, count), data = surpyval_data(TABLE), censored_data(TABLE)
    shapes = {
        "SurPyval": lambda: surpyval.LogLogistic.fit(time, censored, count).params[1],
        "SciPy": lambda: stats.fisk.fit(data, floc=0)[0],
        "lifelines": lambda: (
            lifelines.LogLogisticFitter().fit(time, 1 - censored, weights=count).beta_
        ),
    }
    for shape in shapes.values():
        agree(shape(), LogLogisticAPT2().fit(TABLE).params_["shape"])
    _, name = min(zip(race(*shapes.values()), shapes, strict=True))
    return f"{name} fit", shapes[name]


def surpyval_posterior(table):
    """Return a call of SurPyval's posterior."""
    data = surpyval_data(table)
    return lambda: surpyval.LogLogistic.fit_bayes(*data)


def survreg(table, repeats):
    """Return the seconds of one fit in R, or None where R or its survival package is missing."""
    found = run_in_r(_SURVREG, table, repeats)
    if found is not None:
        agree(found[1], LogLogisticAPT2().fit(table).params_["shape"])
    return found and found[0]


def run_in_r(code, table, repeats):
    """Return the numbers that a script prints, given a table's file and a count; or None."""
    if shutil.which("Rscript") is None:
        return None
    if subprocess.run(["Rscript", "-e", "library(survival)"], capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "fit.R"), Path(folder, "table.csv")
        script.write_text(code)
        table.astype({"event": int}).to_csv(data, index=False)
        output = subprocess.check_output(["Rscript", script, data, str(repeats)], text=True)
    return [float(number) for number in output.split()]
