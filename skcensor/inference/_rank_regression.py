"""Rank regression: the least-squares line through the failures on probability paper."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import EstimationError
from skcensor.inference._fit import Fit
from skcensor.likelihoods._internal import Branch, Likelihood, LocationScale, Sample, Structure
from skcensor.table._internal import Rows, join_rows


def check_ranks(structure: Structure, sample: Sample) -> None:
    """Refuse a model that is not a straight line for each life, or a table that has no ranks."""
    lines = [structure.fused(branch.node) for branch in structure.branches]
    reasons = {
        "ranks the units of one life, and under stresses they have different ones": (
            structure.exposure is not None
        ),
        "fits straight lines, and a mixture is not one": structure.mixture is not None,
        "needs a family that is straight on probability paper, such as the weibull, lognormal or "
        "normal, with no threshold or limited fraction": not all(
            line and np.count_nonzero(line.slope.any(axis=0)) == len(line.axes) for line in lines
        ),
        "fits each line by itself, so it cannot share a parameter": bool(
            structure.shared.difference(structure.space.fixed)
        ),
        "needs the cause of every failure": any(
            rows.failed.any()
            for label, rows in sample.parts.items()
            if structure.causes and label.cause is None
        ),
        "needs the order of the failures, and here some lie only in an interval": any(
            rows.lower is not None and (rows.failed * ~np.isnan(rows.lower)).any()
            for rows in sample
        ),
        "has no ranks for failures with a cutoff": sample.is_truncated,
        "has no ranks for units that entered late": any(
            rows.entry is not None and rows.entry.any() for rows in sample
        ),
    }
    for reason, holds in reasons.items():
        if holds:
            raise EstimationError(f"Rank regression {reason}. Use " + advise("method", "mle") + ".")


def median_ranks(rows: Rows) -> tuple[Array, Array, Array, Array]:
    """Return each failure's test, time, plotting position and units at risk, in order of time.

    Of n units, a failure with k at risk raises the rank by (n + 1 - the rank before) / (k + 1)
    (Johnson's method). So a row of d failures multiplies n + 1 - rank by 1 - d / (k + 1), in equal
    steps. The position is Benard's approximation to the median, (rank - 0.3) / (n + 0.4).
    """
    # At a tie, the failures come before the suspensions.
    time = np.hstack([rows.time, rows.time])
    order = np.argsort(time, axis=1, kind="stable")
    time, failed, units = (
        np.take_along_axis(x, order, axis=1)
        for x in (time, *(np.hstack([rows.failed, y]) for y in (0 * rows.time, rows.withdrawn)))
    )
    at_risk = np.cumsum(units[:, ::-1], axis=1)[:, ::-1]
    n, kept = at_risk[:, :1], 1 - failed / (at_risk + 1)
    before = (n + 1) * np.cumprod(kept, axis=1) / kept
    counts = np.rint(failed).astype(int).ravel()
    row = np.arange(counts.size).repeat(counts)
    test, within = (
        row // time.shape[1],
        np.arange(1, len(row) + 1) - (counts.cumsum() - counts)[row],
    )
    n, k = n[test, 0], at_risk.ravel()[row]
    rank = n + 1 - before.ravel()[row] * (1 - within / (k + 1))
    return test, time.ravel()[row], (rank - 0.3) / (n + 0.4), k + 1 - within


def fit_ranks(likelihood: Likelihood) -> Fit:
    """Fit a line for each group and cause of every test."""
    structure, size = likelihood.structure, len(likelihood)
    check_ranks(structure, likelihood.sample)
    p = len(structure.space)
    u, covariance = np.zeros((size, p)), np.zeros((size, p, p))
    for branch in structure.branches:
        line = structure.fused(branch.node)
        assert line is not None
        rows = join_rows(list(_at_risk_of(branch, likelihood.sample)))
        u[:, line.axes], covariance[:, line.axes[:, None], line.axes] = _least_squares(line, rows)
    ok: Any = np.isfinite(u).all(axis=1)
    u[~ok] = 0
    value = likelihood.value(u[:, None])[:, 0]
    return Fit(likelihood, u, value, covariance, ok, np.zeros(size, int))


def _at_risk_of(branch: Branch, sample: Sample) -> Iterator[Rows]:
    """Yield the rows of a branch's group, with the other causes' failures as suspensions."""
    for label, rows in sample.parts.items():
        if label.group == branch.label.group:
            failed = rows.failed * (label == branch.label)
            yield Rows(rows.time, failed, rows.withdrawn + rows.failed - failed)


@np.errstate(all="ignore")
def _least_squares(line: LocationScale, rows: Rows) -> tuple[Array, Array]:
    """Minimise the sum of (y - location - scale z)^2. Return the coordinates and their covariance.

    y is a failure's log time, or its time on the whole line, and z the standard quantile of its
    position. The line passes through the means, or through (0, location) if that is held.

    Each estimate is a sum of w y. By Rényi's representation, the cumulative hazard rises to the
    j-th failure by an independent exponential of mean 1 / k_j, with k_j units at risk. That moves
    every later y by scale S(z) / f(z) times as much. So to first order the variance is

        scale^2 * sum over j of (sum over i >= j of w_i S(z_i) / f(z_i) / k_j)^2.
    """
    test, time, position, at_risk = median_ranks(rows)
    y, standard = np.log(time) if line.family.positive else time, line.family.standard
    z = standard.inverse_cumulative_hazard(-np.log1p(-position))

    def total(x: Array) -> Array:
        return np.bincount(test, x, len(rows))

    is_free: Any = line.slope.any(axis=0)
    r = np.bincount(test, minlength=len(rows))
    location, log_scale = np.outer(line.offset, np.ones(len(rows)))
    y0, z0 = (total(y) / r, total(z) / r) if is_free[0] else (location, 0 * location)
    dy, dz = y - y0[test], z - z0[test]
    w = np.nan_to_num(dz / total(dz * dz)[test]) * is_free[1]
    if is_free[1]:
        # Failures that are all tied leave a slope of rounding error.
        log_scale = np.log(total(w * dy) * (total(np.abs(dy)) > 1e-12 * r * np.abs(y0)))
    found = np.column_stack([y0 - np.exp(log_scale) * z0, log_scale]) - line.offset

    moves = np.array([1 / r[test] - z0[test] * w, w]) * (1 - position) / np.exp(standard.logpdf(z))
    sums = moves.cumsum(axis=1)
    later = (sums[:, r.cumsum()[test] - 1] - sums + moves) / at_risk
    later[0] *= np.exp(log_scale)[test]
    inverse = np.linalg.inv(line.slope[:, is_free])
    later, covariance = later[is_free].T @ inverse, np.zeros((len(rows), *inverse.shape))
    np.add.at(covariance, test, later[:, :, None] * later[:, None, :])
    return found[:, is_free] @ inverse, covariance
