"""Distances between the Kaplan-Meier curve and the fitted one, with bootstrap p-values."""

from functools import partial

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.inference._fit import Fit
from skcensor.inference._hypotheses import SignificanceResult, simulated_result
from skcensor.inference._resampling import Resampler
from skcensor.likelihoods._internal import Distribution
from skcensor.nonparametric._internal import product_limit
from skcensor.schemes._internal import AnyDesign
from skcensor.table._internal import Rows

STATISTICS = {"ks": "Kolmogorov-Smirnov", "ad": "Anderson-Darling", "cvm": "Cramér-von Mises"}


def goodness_of_fit(
    fit: Fit,
    design: AnyDesign,
    statistic: str,
    n_resamples: int,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> SignificanceResult:
    """Rank the distance of one fit among those of tests simulated at it and refitted."""
    sample = fit.likelihood.sample
    if any(rows.entry is not None for rows in sample):
        raise DataError(
            "There is no goodness-of-fit test for data with late entry, because no scheme"
            " says how to simulate them. Rank families with "
            + advise("command", "compare", python="compare")
            + ", and look at "
            + advise("plot", python="plot_probability")
            + "."
        )
    inspected = design.inspections
    if inspected is None and not sample.is_plain:
        raise DataError(
            "A goodness-of-fit test needs exact failure times, or inspections that are "
            "the same for all units. Rank families with "
            + advise("command", "compare", python="compare")
            + ", and look at "
            + advise("plot", python="plot_probability")
            + "."
        )
    measure = partial(distances, statistic=statistic, inspected=inspected)
    resampler = Resampler(fit.structure, fit.u[0], design)
    replicates = np.concatenate(list(resampler.run(measure, n_resamples, rng, n_jobs, "auto")))
    observed = float(measure(fit)[0])
    return simulated_result(STATISTICS[statistic], observed, replicates, design.describe())


def distances(fit: Fit, statistic: str, inspected: Array | None = None) -> Array:
    """Return each test's distance, or NaN where it has no estimate.

    A joint test takes the largest Kolmogorov-Smirnov distance of its groups, and the sum of the
    others. A mixture is judged as one population.
    """
    structure, sample = fit.structure, fit.likelihood.sample
    with np.errstate(all="ignore"):
        values = structure.space.values(fit.u[:, None, :])
        parts = [
            _distance(rows, structure.distribution(values, condition), statistic, inspected)
            for condition, rows in structure.strata(sample)
        ]
    return np.where(fit.ok, np.max(parts, 0) if statistic == "ks" else np.sum(parts, 0), np.nan)


def _distance(rows: Rows, life: Distribution, statistic: str, inspected: Array | None) -> Array:
    at_risk = rows.at_risk()
    n_units = at_risk[:, 0]
    after = 1 - product_limit(rows)
    # Nothing is known beyond the last unit, so rows of padding fall back onto its time.
    last = np.where(at_risk > 0, rows.time, rows.time[:, :1]).max(axis=1, keepdims=True)
    if inspected is not None:
        seen = (rows.time[:, None, :] <= inspected[:, None]).sum(axis=2)
        observed = np.take_along_axis(np.pad(after, ((0, 0), (1, 0))), seen, axis=1)
        fitted = -np.expm1(life.logsf(inspected + np.zeros_like(last)))
        gap = np.where(inspected <= last, observed - fitted, 0)
        if statistic == "ks":
            return np.abs(gap).max(axis=1)
        weight = np.diff(fitted, prepend=0) / (fitted * (1 - fitted) if statistic == "ad" else 1)
        return n_units * np.nansum(gap**2 * weight, axis=1)

    time = np.minimum(rows.time, last)
    logsf = life.logsf(time)
    fitted, before = -np.expm1(logsf), np.pad(after[:, :-1], ((0, 0), (1, 0)))
    if statistic == "ks":
        return np.maximum(after - fitted, fitted - before).max(axis=1) * (n_units > 0)
    # Between rows the Kaplan-Meier curve is level, so the integrals have closed forms. Once every
    # unit is accounted for it stays at 1, and the integral runs on to infinity.
    finished, end = after[:, -1] == 1, fitted[:, -1]
    if statistic == "cvm":
        start = np.pad(fitted[:, :-1], ((0, 0), (1, 0)))
        total = ((fitted - before) ** 3 - (start - before) ** 3).sum(axis=1) / 3
        return n_units * (total + finished * (1 - end) ** 3 / 3)
    logcdf = life.logcdf(time)
    rise, fall = np.diff(logcdf, axis=1), np.diff(logsf, axis=1, prepend=0)
    total = np.where(before[:, 1:] > 0, before[:, 1:] ** 2 * rise, 0).sum(axis=1)
    total -= np.where(before < 1, (1 - before) ** 2 * fall, 0).sum(axis=1) + end
    return n_units * (total + np.where(finished, -logcdf[:, -1] - (1 - end), 0))
