"""Maximum likelihood for a batch of tests, and the reason wherever there is no maximum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skcensor._advice import advise
from skcensor._numerics import Objective
from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.inference._newton import PRECISE, QUICK, Maximum, maximize
from skcensor.likelihoods._internal import WAYS_OUT, Likelihood, Structure

# A standard error this wide, in the objective's step sizes, calls for a second look.
_DOUBTFUL = 8.0
_SEARCH_OFFSETS = np.array([0, -0.4, 0.4, -1, 1, -2.5, 2.5, -6, 6])


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates in the structure's coordinates. Only the tests marked `ok` have one."""

    likelihood: Likelihood
    u: Array
    value: Array
    covariance: Array
    ok: Array
    n_iter: Array

    def __len__(self) -> int:
        return len(self.u)

    @property
    def structure(self) -> Structure:
        return self.likelihood.structure

    def take(self, index: Array) -> Fit:
        """Return the fits at the integer positions `index`."""
        arrays = (self.u, self.value, self.covariance, self.ok, self.n_iter)
        return Fit(self.likelihood.take(index), *(array[index] for array in arrays))


def fit_batch(likelihood: Likelihood, start: Array | None = None) -> Fit:
    """Fit every test, from the data alone or from one `start`, (p,), that is near them all."""
    structure, sample, size = likelihood.structure, likelihood.sample, len(likelihood)
    blocked = np.zeros(size, bool)
    for mask, _ in structure.obstacles(sample):
        blocked |= mask
    p = len(structure.space)
    fit = Fit(
        likelihood,
        np.zeros((size, p)),
        np.full(size, -np.inf),
        np.full((size, p, p), np.nan),
        np.zeros(size, bool),
        np.zeros(size, int),
    )
    rows = np.flatnonzero(~blocked)
    if start is not None and len(rows):
        part = _subset(likelihood, rows)
        top = maximize(part, np.tile(start, (len(rows), 1)))
        _confirm(part, top)
        collapsed = _collapsed(part, top)
        _record(fit, rows, top, np.arange(len(rows)), collapsed)
        rows = rows[~top.settled | collapsed]
    if len(rows):
        top, best, collapsed = _climb_from_guesses(_subset(likelihood, rows), QUICK)
        _record(fit, rows, top, best, collapsed)
    _put_in_order(fit)
    return fit


def fit_one(likelihood: Likelihood) -> Fit:
    """Fit one test precisely, or raise an `EstimationError` that says why there is no maximum."""
    structure = likelihood.structure
    for mask, reason in structure.obstacles(likelihood.sample):
        if mask[0]:
            raise EstimationError(reason)
    top, best, collapsed = _climb_from_guesses(likelihood, PRECISE)
    if collapsed[best[0]]:
        raise EstimationError(
            "From every start a component collapsed onto a few failures, where the "
            "likelihood is a spike and not an estimate. Use fewer components, share a "
            "parameter with "
            + advise("shared")
            + ", label some failures, or give proper priors with "
            + advise("prior")
            + "."
        )
    if not top.converged[best[0]]:
        raise EstimationError(_explain(structure, top.u[best[0]], top.value[best[0]]))
    if (top.value[collapsed] > top.value[best[0]]).any():
        warn(
            "From some starts a component collapsed onto a few failures. Such a spike has a higher "
            "likelihood but is no estimate, so this fit is the best of the other starts.",
            FitWarning,
        )
    arrays = (top.u, top.value, top.covariance, top.converged, top.n_iter)
    fit = Fit(likelihood, *(array[best] for array in arrays))
    _put_in_order(fit)
    return fit


def search_coarsely(objective: Objective, u: Array, sweeps: int = 2) -> Array:
    """Improve poor starts, (B, p), by trying long steps along one coordinate after another."""
    u, rows = u.copy(), np.arange(len(u))
    for k in list(range(u.shape[1])) * sweeps:
        trials = np.repeat(u[:, None, :], len(_SEARCH_OFFSETS), axis=1)
        trials[..., k] += _SEARCH_OFFSETS * objective.step_sizes(u)[:, k, None]
        u = trials[rows, objective.value(trials).argmax(axis=1)]
    return u


def _climb_from_guesses(likelihood: Likelihood, tolerance: float) -> tuple[Maximum, Array, Array]:
    """Return all the climbs, the best one of each test, and which ones collapsed."""
    structure, sample = likelihood.structure, likelihood.sample
    starts = structure.starts(sample)
    size, n_starts, p = starts.shape
    repeated = likelihood if n_starts == 1 else likelihood.take(np.arange(size).repeat(n_starts))
    u = starts.reshape(size * n_starts, p)
    if structure.has_rough_starts(sample):
        u = search_coarsely(repeated, u)
    top = maximize(repeated, u, tolerance=tolerance)
    if not top.settled.all():
        _try_again(repeated, top, tolerance)
    _confirm(repeated, top)
    collapsed = _collapsed(repeated, top)
    # A climb that ran off wins if it got higher: the proper maximum is then only a local one.
    rank = np.where(collapsed, -np.inf, top.value + 1e-5 * top.converged)
    return top, np.arange(size) * n_starts + rank.reshape(size, -1).argmax(axis=1), collapsed


def _try_again(likelihood: Likelihood, top: Maximum, tolerance: float) -> None:
    """Give climbs that began outside the model, or tired, a coarse search and more steps."""
    rows = np.flatnonzero(~top.settled & ~_collapsed(likelihood, top))
    if not len(rows):
        return
    part = likelihood.take(rows)
    again = maximize(part, search_coarsely(part, top.u[rows], sweeps=3), tolerance=tolerance)
    again.n_iter += top.n_iter[rows]
    for name, array in vars(again).items():
        getattr(top, name)[rows] = array


def _confirm(likelihood: Likelihood, top: Maximum) -> None:
    """Push each very flat maximum along its flattest direction, and see that the climb returns.

    On a ridge that levels off fast, the error of differences can look like a maximum.
    """
    with np.errstate(all="ignore"):
        step_sizes = likelihood.step_sizes(top.u)
        variances = np.einsum("bii->bi", top.covariance) / step_sizes**2
        rows = np.flatnonzero(top.converged & (np.einsum("bi->b", variances) > _DOUBTFUL**2))
    if not len(rows):
        return
    axis = variances[rows].argmax(axis=1)
    push = top.covariance[rows, axis] / (variances * step_sizes)[rows, axis, None]
    for side in (-0.5, 0.5):
        again = maximize(likelihood.take(rows), top.u[rows] + side * push, tolerance=PRECISE)
        stayed = np.abs((again.u - top.u[rows]) / step_sizes[rows]).max(axis=1) > 0.2
        top.converged[rows] &= ~(stayed & (again.value > top.value[rows] - 1e-7))


def _subset(likelihood: Likelihood, rows: Array) -> Likelihood:
    return likelihood if len(rows) == len(likelihood) else likelihood.take(rows)


def _collapsed(likelihood: Likelihood, top: Maximum) -> Array:
    with np.errstate(all="ignore"):
        return likelihood.structure.collapsed(top.u, likelihood.sample)


def _record(fit: Fit, rows: Array, top: Maximum, best: Array, collapsed: Array) -> None:
    fit.u[rows], fit.value[rows], fit.n_iter[rows] = top.u[best], top.value[best], top.n_iter[best]
    fit.covariance[rows], fit.ok[rows] = top.covariance[best], (top.converged & ~collapsed)[best]


def _put_in_order(fit: Fit) -> None:
    """Undo label switching, and get the covariance in the new order."""
    ordered = fit.structure.relabel(fit.u, fit.likelihood.sample)
    if ordered is fit.u:
        return
    rows = np.flatnonzero(fit.ok & (ordered != fit.u).any(axis=1))
    top = maximize(fit.likelihood.take(rows), ordered[rows], tolerance=PRECISE)
    fit.u[rows], fit.covariance[rows], fit.ok[rows] = top.u, top.covariance, top.converged


def _explain(structure: Structure, u: Array, value: float) -> str:
    if value == -np.inf:
        return (
            "The data are impossible under this model at every parameter value tried. "
            "Check the values in "
            + advise("fixed")
            + " against the unit of time, or try another family."
        )
    with np.errstate(all="ignore"):
        values = structure.space.values(u)
        for k, names in enumerate(structure.group_names):
            limit = structure.family.limit(*(float(values[name]) for name in names))
            if limit is not None:
                return (f"In group {structure.groups[k]!r}: " if structure.groups else "") + limit
    where = ", ".join(f"{name} = {float(values[name]):.3g}" for name in structure.space.names)
    return (
        "The likelihood has no maximum: it stays level or keeps rising beyond "
        f"{where}. These data cannot determine so many parameters. Choose a simpler "
        "model, " + WAYS_OUT + "."
    )
