"""How far life tables lie from their fitted distributions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from skcensor._typing import Array
from skcensor.inference._fit import Fit
from skcensor.likelihoods._internal import Distribution, Label, Sample
from skcensor.nonparametric._internal import product_limit
from skcensor.table._internal import Rows, merge_rows

Comparison: TypeAlias = Callable[[Rows, Distribution, str], Array]

# With late entry the curves start once this many units have entered, or half of all.
_ENOUGH_UNITS = 10
# The probabilities at which failures in intervals of their own are compared.
_GRID = 200


def comparison_for(sample: Sample, inspections: Array | None) -> Comparison:
    """Choose how to compare curves from the observed data, so that all replicates get the same."""
    if inspections is None and all(rows.lower is None for rows in sample):
        return _of_exact_times
    if inspections is None or any(r.entry is not None or r.covariates is not None for r in sample):
        return _spread_out
    return partial(_at_inspections, inspected=inspections)


def distances(fit: Fit, statistic: str, compare: Comparison) -> Array:
    """Return each test's distance, or NaN where it has no estimate.

    Of several lifetimes, take the largest Kolmogorov-Smirnov distance, and the sum of the others.
    """
    structure, sample = fit.structure, fit.likelihood.sample
    with np.errstate(all="ignore"):
        values = structure.space.values(fit.u[:, None, :])
        if any(rows.covariates is not None for rows in sample):
            groups = (
                (structure.group_of(Label(k)), x.pooled()) for k, x in sample.split("group").items()
            )
            lives = [
                (rows, structure.life_on_test(values, g, rows.covariates)) for g, rows in groups
            ]
        else:
            lives = [(r, structure.distribution(values, c)) for c, r in structure.strata(sample)]
        parts = [compare(rows, life, statistic) for rows, life in lives]
    return np.where(fit.ok, np.max(parts, 0) if statistic == "ks" else np.sum(parts, 0), np.nan)


def _of_exact_times(rows: Rows, life: Distribution, statistic: str) -> Array:
    if rows.covariates is not None:
        rows = _residuals(rows, life)
        return _of_steps(rows, -rows.time, None, statistic)
    rows = _failures_first(rows)
    if rows.entry is None:
        return _of_steps(rows, life.logsf(rows.time), life.logcdf(rows.time), statistic)
    start = _start_of_curves(rows)
    before = np.where(start > 0, life.logsf(start), 0.0)
    later = (rows.time > start) | (start == 0)
    rows = replace(rows, failed=rows.failed * later, withdrawn=rows.withdrawn * later)
    return _of_steps(rows, np.minimum(life.logsf(rows.time) - before, 0), None, statistic)


def _of_steps(rows: Rows, logsf: Array, logcdf: Array | None, statistic: str) -> Array:
    """Compare the Kaplan-Meier curve with the fitted one, which is given at each row."""
    at_risk = rows.at_risk()
    n_units, after = at_risk[:, 0], 1 - product_limit(rows)
    # Nothing is known beyond the last unit, so rows of padding fall back onto its row.
    last = np.maximum((at_risk > 0).sum(axis=1, keepdims=True) - 1, 0)
    place = np.minimum(np.arange(at_risk.shape[1]), last)
    logsf = np.take_along_axis(logsf, place, axis=1)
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
    logcdf = np.log(fitted) if logcdf is None else np.take_along_axis(logcdf, place, axis=1)
    rise, fall = np.diff(logcdf, axis=1), np.diff(logsf, axis=1, prepend=0)
    total = np.where(before[:, 1:] > 0, before[:, 1:] ** 2 * rise, 0).sum(axis=1)
    total -= np.where(before < 1, (1 - before) ** 2 * fall, 0).sum(axis=1) + end
    return n_units * (total + np.where(finished, -logcdf[:, -1] - (1 - end), 0))


def _at_inspections(rows: Rows, life: Distribution, statistic: str, inspected: Array) -> Array:
    place, width = np.searchsorted(inspected[:-1], rows.time), len(inspected)
    failed, withdrawn = (_tally(place, units, width) for units in (rows.failed, rows.withdrawn))
    counted = Rows(np.broadcast_to(inspected, failed.shape), failed, withdrawn)
    at_risk, fitted = counted.at_risk(), -np.expm1(life.logsf(counted.time))
    gap = np.where(at_risk > 0, 1 - product_limit(counted) - fitted, 0)
    return _on_grid(gap, fitted, at_risk[:, 0], statistic)


def _spread_out(rows: Rows, life: Distribution, statistic: str) -> Array:
    """Compare with the fitted curve the one that shares out each unit over where it may fail.

    The shares follow the fit, so this is one step of Turnbull's iteration from there. Unlike that
    estimate it runs across all tables at once. Each time is taken as its fitted probability.
    """
    entered = 0.0 if rows.entry is None else np.where(rows.entry > 0, life.logsf(rows.entry), 0.0)

    def chance_by(time: Array) -> Array:
        return np.nan_to_num(-np.expm1(np.minimum(life.logsf(time) - entered, 0)), nan=1.0)

    units, upper = rows.failed + rows.withdrawn, chance_by(rows.time)
    lower = upper
    if rows.lower is not None:
        bounded = np.where(rows.lower == 0, 0.0, chance_by(rows.lower))
        lower = np.where(np.isnan(rows.lower), upper, bounded)
    top = np.where(units > 0, upper, 1e-300).max(axis=1, keepdims=True)
    # On a grid from 0 to `top`, a unit's share rises in a straight line from `low` to `high`.
    low = np.hstack([lower, upper]) / top * _GRID
    high = np.maximum(np.hstack([upper, np.ones_like(upper)]) / top * _GRID, low + 1e-4)
    slope = np.hstack([rows.failed, rows.withdrawn]) / (high - low)
    knots, slope_changes = np.hstack([low, high]), np.hstack([slope, -slope])
    place, grid = np.minimum(knots, _GRID).astype(int), np.arange(1, _GRID + 1)
    rate, offset = (
        _tally(place, x, _GRID + 1)[:, :-1].cumsum(1)
        for x in (slope_changes, slope_changes * knots)
    )
    n_units, fitted = units.sum(axis=1), top * grid / _GRID
    gap = (rate * grid - offset) / np.maximum(n_units, 1)[:, None] - fitted
    return _on_grid(np.where(fitted < 1 - 1e-9, gap, 0), fitted, n_units, statistic)


def _on_grid(gap: Array, fitted: Array, n_units: Array, statistic: str) -> Array:
    if statistic == "ks":
        return np.abs(gap).max(axis=1)
    weight = np.diff(fitted, prepend=0) / (fitted * (1 - fitted) if statistic == "ad" else 1)
    return n_units * np.nansum(gap**2 * weight, axis=1)


def _residuals(rows: Rows, life: Distribution) -> Rows:
    """Return the hazard that each unit was seen to bear, which is a standard exponential life."""
    hazard = life.cumulative_hazard(rows.time)
    if rows.entry is not None:
        hazard = hazard - np.where(rows.entry > 0, life.cumulative_hazard(rows.entry), 0.0)
    order = np.argsort(hazard, axis=1, kind="stable")
    columns = (np.take_along_axis(x, order, axis=1) for x in (hazard, rows.failed, rows.withdrawn))
    return _failures_first(Rows(*columns))


def _failures_first(rows: Rows) -> Rows:
    """Put withdrawals after the failures that they tie with, where rounding or groups did not."""
    tied = rows.time[:, 1:] == rows.time[:, :-1]
    if not (tied & (rows.withdrawn[:, :-1] > 0)).any():
        return rows
    nobody = np.zeros_like(rows.failed)
    return merge_rows([replace(rows, withdrawn=nobody), replace(rows, failed=nobody)])


def _start_of_curves(rows: Rows) -> Array:
    """Return the age from which enough units were watched, (tables, 1). It is alike in all."""
    assert rows.entry is not None
    order = np.argsort(rows.entry[0])
    entered = np.cumsum((rows.failed[0] + rows.withdrawn[0])[order])
    enough = np.searchsorted(entered, min(_ENOUGH_UNITS, entered[-1] / 2))
    return np.full((len(rows), 1), rows.entry[0, order[enough]])


def _tally(place: Array, amounts: Array, width: int) -> Array:
    cells = place + width * np.arange(len(place))[:, None]
    return np.bincount(cells.ravel(), amounts.ravel(), len(place) * width).reshape(-1, width)
