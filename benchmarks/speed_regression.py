"""Accelerated tests and large regressions, beside SurPyval, lifelines and R."""

import lifelines
import numpy as np
import pandas as pd
import surpyval

from benchmarks import peers
from benchmarks.measure import Row, fastest, peak_megabytes, race, speedup
from benchmarks.speed_fits import RESAMPLES, bootstrap
from skcensor import RegressionModel
from skcensor.schemes import Separate, TypeI
from skcensor.study import simulate

_SURVREG = """
library(survival)
d <- read.csv(commandArgs(TRUE)[1])
repeats <- as.integer(commandArgs(TRUE)[2])
model <- reformulate(grep("^x", names(d), value = TRUE), "Surv(time, event)")
fit <- function() survreg(model, d, weights = count, dist = "FAMILY")
seconds <- min(replicate(3, system.time(for (i in 1:repeats) fit())[["elapsed"]])) / repeats
cat(seconds, format(coef(fit())[[2]], digits = 12))
"""


def regressions():
    yield from _four_levels()
    yield from _many_rows()


def _four_levels():
    """The plan and the estimates are those of a published test of 165 devices."""
    model = RegressionModel("lognormal", {"celsius": "arrhenius-celsius"}, use=10)
    sizes = {10: 30, 40: 100, 60: 20, 80: 15}
    plan = Separate({level: TypeI(5000, n) for level, n in sizes.items()}, by="celsius")
    table = simulate(model, {"mu": 12.26, "sigma": 0.98, "coef": 0.63}, plan, random_state=0)
    energy = model.fit(table).params_.iloc[-1]
    coded = table[["time", "event", "count"]].assign(x=11604.518 / (table["celsius"] + 273.15))
    time, censored, count = peers.surpyval_data(table)
    centred = coded[["x"]] - coded["x"].mean()
    energies = {
        "SurPyval": lambda: (
            -surpyval.LogNormalAFT.fit(time, centred.values, censored, count).params[-1]
        ),
        "lifelines": lambda: (
            lifelines.LogNormalAFTFitter().fit(coded, "time", "event", weights_col="count")
        ).params_["mu_", "x"],
    }
    for fit in energies.values():
        peers.agree(fit(), energy)
    ours, *theirs = race(lambda: model.fit(table), *energies.values())
    seconds, name = min(zip(theirs, energies, strict=True))
    work = "Accelerated test, 165 units"
    yield speedup(f"{work}: one `fit`", ours, f"{name} fit", seconds, 8)
    if r_seconds := _survreg(coded, "lognormal", 200, energy):
        yield speedup(f"{work}: one `fit`", ours, "R `survreg` fit", r_seconds, 0.12)
        ours = fastest(bootstrap(model)) / RESAMPLES
        yield speedup(f"{work}: bootstrap replicate", ours, "R `survreg` fit", r_seconds, 30)


def _many_rows():
    frame, work = _field(10), "Regression, 100,000 rows, 10 covariates"
    model = RegressionModel("weibull")
    slope = model.fit(frame).params_["coef[x0]"]

    def peer():
        fitter = lifelines.WeibullAFTFitter().fit(frame.drop(columns="count"), "time", "event")
        return fitter.params_["lambda_", "x0"]

    peers.agree(peer(), slope)
    ours, theirs = race(lambda: model.fit(frame), peer)
    yield speedup(work, ours, "lifelines fit", theirs, 4)
    if r_seconds := _survreg(frame, "weibull", 1, slope):
        yield speedup(work, ours, "R `survreg` fit", r_seconds, 4)
    few, many = (peak_megabytes(lambda data=data: model.fit(data)) for data in (frame, _field(40)))
    work = "Peak memory of that fit with 40 covariates"
    yield Row(work, f"{many:.0f} MB", f"10 covariates, {few:.0f} MB", many / few, 4, at_most=True)


def _field(n_covariates, n_rows=100_000):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n_rows, n_covariates))
    life = rng.weibull(2, n_rows) * np.exp(x @ np.linspace(-0.3, 0.3, n_covariates))
    end = rng.uniform(0, 3, n_rows)
    frame = pd.DataFrame(x, columns=[f"x{k}" for k in range(n_covariates)])
    return frame.assign(time=np.minimum(life, end), event=life <= end, count=1)


def _survreg(table, family, repeats, slope):
    found = peers.run_in_r(_SURVREG.replace("FAMILY", family), table, repeats)
    if found is not None:
        peers.agree(found[1], slope)
    return found and found[0]
