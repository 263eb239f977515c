"""Maximum likelihood for a batch of tests, and the reason wherever there is no maximum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skcensor._advice import advise
from skcensor._numerics import Objective, rounding_error
from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.inference._irregular import explain_pole, warn_of_ends
from skcensor.inference._log_scales import LogScales, from_log_scales, in_log_scales
from skcensor.inference._newton import PRECISE, QUICK, Maximum, maximize
from skcensor.likelihoods._internal import WAYS_OUT, Likelihood, Structure

# A standard error this wide, in the objective's step sizes, calls for a second look.
_DOUBTFUL = 8.0
# With this share of rounding error in its curvature, a peak is not known to be one.
_MOSTLY_NOISE = 0.1
# A peak this little below the highest lies within every 95% profile interval.
_RIVAL = 1.92
# A start near a limiting family is seldom further than this below that limit.
_LIMIT_GAP = 0.5
# Before a search gives up, each coordinate is held this far from each guess.
_SCAN_OFFSETS = np.array([-8, -4, -2, 2, 4, 8])
# The cost of that scan goes as the rows times the cube of the number of parameters.
_AFFORDABLE = 30_000
# The log of a parameter at which a formula is about to overflow.
_OVERFLOW = 650.0
# The most terms that are fitted at once. A row may have one for every pair of parameters.
_BLOCK = 2**20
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


def blocks(likelihood: Likelihood) -> list[Array]:
    """Split the tests into runs that take a bounded memory to fit, whatever the model."""
    p = len(likelihood.structure.space)
    step = max(1, _BLOCK // (likelihood.sample.n_rows * max(1, p // 2) + p**2))
    return np.split(np.arange(len(likelihood)), range(step, len(likelihood), step))


def fit_batch(likelihood: Likelihood, start: Array | None = None) -> Fit:
    """Fit every test, from the data alone or from a `start`, (p,) or (B, p), that is near."""
    structure, sample, size = likelihood.structure, likelihood.sample, len(likelihood)
    if len(runs := blocks(likelihood)) > 1:
        starts = (
            None if start is None else np.broadcast_to(start, (size, start.shape[-1]))[b]
            for b in runs
        )
        fits = map(fit_batch, map(likelihood.take, runs), starts)
        arrays = [(x.u, x.value, x.covariance, x.ok, x.n_iter) for x in fits]
        return Fit(likelihood, *map(np.concatenate, zip(*arrays, strict=True)))
    blocked = np.zeros(size, bool)
    for mask, _ in structure.reasons_for_no_estimate(sample):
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
        top = maximize(part, np.broadcast_to(start, (size, p))[rows])
        _confirm(part, top)
        collapsed = _collapsed(part, top)
        _record(fit, rows, top, np.arange(len(rows)), collapsed)
        rows = rows[~top.settled | collapsed | _may_be_local(part, top)]
    if len(rows):
        top, best, collapsed = _maximize_from_guesses(_subset(likelihood, rows), QUICK)
        _record(fit, rows, top, best, collapsed)
    _put_in_order(fit)
    return fit


def fit_one(likelihood: Likelihood) -> Fit:
    """Fit one test precisely, or raise an `EstimationError` that says why there is no maximum."""
    structure = likelihood.structure
    for mask, reason in structure.reasons_for_no_estimate(likelihood.sample):
        if mask[0]:
            raise EstimationError(reason)
    top, best, collapsed = _maximize_from_guesses(likelihood, PRECISE)
    at_pole = likelihood.at_pole(top.u)
    if at_pole[best[0]]:
        raise EstimationError(explain_pole(likelihood))
    if collapsed[best[0]]:
        raise EstimationError(
            "From every start a component collapsed onto a few failures, where the likelihood is a "
            "spike and not an estimate. Use fewer components, share a parameter with "
            + advise("shared")
            + ", label some failures, or give proper priors with "
            + advise("prior")
            + "."
        )
    if not top.converged[best[0]]:
        reason = _explain(likelihood, top.u[best[0]], top.value[best[0]])
        raise EstimationError(reason + _local_maximum(structure, top, best[0], collapsed))
    if (top.value[collapsed & ~at_pole] > top.value[best[0]]).any():
        warn(
            "From some starts a component collapsed onto a few failures. Such a spike has a higher "
            "likelihood but is no estimate, so this fit is the best of the other starts.",
            FitWarning,
        )
    arrays = (top.u, top.value, top.covariance, top.converged, top.n_iter)
    fit = Fit(likelihood, *(array[best] for array in arrays))
    _put_in_order(fit)
    _check_rivals(fit, top, collapsed)
    warn_of_ends(likelihood, fit.u[0])
    return fit


class LocalMaxima(NamedTuple):
    """The searches from all the guesses, (B, S, p). A spike has no height.

    Where a search ran off along a ridge, `onward` is a step further; elsewhere it is the end.
    """

    starts: Array
    ends: Array
    onward: Array
    heights: Array


def local_maxima(likelihood: Likelihood) -> LocalMaxima:
    """Maximise from every guess."""
    structure, sample = likelihood.structure, likelihood.sample
    starts = structure.starts(sample)
    top, _, collapsed = _maximize_from_guesses(likelihood, QUICK)
    with np.errstate(all="ignore"):
        each = likelihood.take(np.arange(len(starts)).repeat(starts.shape[1]))
        axis, push, variance = _flattest(each, top.u, top.covariance)
        moved = (top.u - starts.reshape(top.u.shape)) / each.step_sizes(top.u)
        moved = moved[np.arange(len(axis)), axis]
        runs_off = ~top.converged & (variance > _DOUBTFUL**2) & (np.abs(moved) > 2)
        onward = top.u + np.where(runs_off[:, None], np.sign(moved)[:, None] * push, 0)
    ends = (structure.relabel(u, sample).reshape(starts.shape) for u in (top.u, onward))
    heights = np.where(collapsed, -np.inf, top.value).reshape(starts.shape[:2])
    return LocalMaxima(starts, next(ends), next(ends), heights)


def search_coarsely(
    objective: Objective, u: Array, sweeps: int = 2, hold: Array | None = None
) -> Array:
    """Improve poor starts, (B, p), by trying long steps along one coordinate after another."""
    if (scales := LogScales.of(objective, hold)) is not None:
        return scales.outward(search_coarsely(scales, scales.inward(u), sweeps, hold))
    u, rows = u.copy(), np.arange(len(u))
    for k in list(range(u.shape[1])) * sweeps:
        trials = np.repeat(u[:, None, :], len(_SEARCH_OFFSETS), axis=1)
        sizes = objective.step_sizes(u) if hold is None else objective.step_sizes(u) * ~hold
        trials[..., k] += _SEARCH_OFFSETS * sizes[:, k, None]
        u = trials[rows, objective.value(trials).argmax(axis=1)]
    return u


def _maximize_from_guesses(
    likelihood: Likelihood, tolerance: float
) -> tuple[Maximum, Array, Array]:
    """Return all the searches, the best one of each test, and which ones collapsed."""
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
    if n_starts > 1 and len(sample.parts) == len(structure.groups) > 1:
        _combine_groups(likelihood, top, tolerance)
    _confirm(repeated, top)
    if p and _has_users_family(structure):
        _scan_for_peaks(likelihood, starts[:, 0], top, tolerance)
    collapsed = _collapsed(repeated, top)
    # A search that ran off wins if it got higher: the proper maximum is then only a local one.
    rank = np.where(collapsed, -np.inf, top.value + 1e-5 * top.converged)
    return top, np.arange(size) * n_starts + rank.reshape(size, -1).argmax(axis=1), collapsed


def _scan_for_peaks(likelihood: Likelihood, guess: Array, top: Maximum, tolerance: float) -> None:
    """Where the highest search ran off, look for a higher peak along every parameter's profile.

    Each coordinate is held at points on both sides of the guess while the others move, and is then
    let go. A peak so found takes the place of the test's lowest search, if it beats the highest.
    """
    heights = (top.value + 1e-5 * top.converged).reshape(len(guess), -1)
    first, p = np.arange(len(guess)) * heights.shape[1], guess.shape[1]
    # Two shapes often give two peaks, which one small fit can afford to look for in any case.
    is_small = len(guess) == 1 and p**3 * likelihood.sample.n_rows < _AFFORDABLE
    always = is_small and tolerance == PRECISE and len(likelihood.structure.family.parameters) > 2
    rows = np.flatnonzero(~top.converged[first + heights.argmax(axis=1)] | always)
    if not len(rows):
        return
    offsets = np.tile(np.kron(np.eye(p), _SCAN_OFFSETS[:, None]), (len(rows), 1))
    tests = rows.repeat(len(offsets) // len(rows))
    each, hold = likelihood.take(tests), offsets != 0
    objective, v = in_log_scales(each, guess[tests])
    with np.errstate(all="ignore"):
        v = search_coarsely(objective, v + offsets * objective.step_sizes(v), hold=hold)
    v = maximize(objective, v, hold=hold, max_iter=15).u
    found = maximize(each, from_log_scales(objective, v), tolerance=tolerance, max_iter=40)
    _confirm(each, found)
    peaks = np.where(found.converged & ~_collapsed(each, found), found.value, -np.inf)
    best = np.arange(len(rows)) * len(_SCAN_OFFSETS) * p + peaks.reshape(len(rows), -1).argmax(1)
    wins = peaks[best] > heights[rows].max(axis=1)
    for name, array in vars(found).items():
        getattr(top, name)[(first + heights.argmin(axis=1))[rows[wins]]] = array[best[wins]]


def _has_users_family(structure: Structure) -> bool:
    """Whether some family's peaks and limits are unknown to us."""
    return not all(f._unwrapped(list(f.parameters))[0]._is_built_in for f in structure.families)


def _may_be_local(likelihood: Likelihood, top: Maximum) -> Array | bool:
    """Return the tests in which a guess near one of the family's limits rivals the maximum."""
    structure, sample = likelihood.structure, likelihood.sample
    if not structure.has_open_limits:
        return False
    return likelihood.value(structure.starts(sample)).max(axis=1) > top.value - _LIMIT_GAP


def _try_again(likelihood: Likelihood, top: Maximum, tolerance: float) -> None:
    """Give searches that began outside the model, or tired, a coarse search and more steps."""
    rows = np.flatnonzero(~top.settled & ~_collapsed(likelihood, top))
    if not len(rows):
        return
    part = likelihood.take(rows)
    again = maximize(part, search_coarsely(part, top.u[rows], sweeps=3), tolerance=tolerance)
    again.n_iter += top.n_iter[rows]
    for name, array in vars(again).items():
        getattr(top, name)[rows] = array


def _combine_groups(likelihood: Likelihood, top: Maximum, tolerance: float) -> None:
    """Maximise once more from each group's best maximum, since those need not share a start."""
    structure, tests = likelihood.structure, np.arange(len(likelihood))
    ends = top.u.reshape(len(tests), -1, top.u.shape[1])
    heights = (top.value + 1e-5 * top.converged).reshape(ends.shape[:2])
    u = ends[tests, heights.argmax(axis=1)]
    for branch in structure.branches:
        own = np.isin(structure.space.names, structure.own_parameters(branch))
        trials = np.hstack([u[:, None], np.where(own, ends, u[:, None])])
        values = likelihood.value(trials)
        values[:, 0] += 1e-4
        u = trials[tests, values.argmax(axis=1)]
    rows = np.flatnonzero((u != ends[tests, heights.argmax(axis=1)]).any(axis=1))
    if len(rows):
        again = maximize(likelihood.take(rows), u[rows], tolerance=tolerance)
        lowest = rows * ends.shape[1] + heights[rows].argmin(axis=1)
        for name, array in vars(again).items():
            getattr(top, name)[lowest] = array


def _confirm(likelihood: Likelihood, top: Maximum) -> None:
    """Push each very flat maximum along its flattest direction, and see that the search returns.

    On a ridge that levels off fast, the error of differences can look like a maximum.
    """
    with np.errstate(all="ignore"):
        objective, u = in_log_scales(likelihood, top.u)
        covariance, step_sizes = top.covariance, objective.step_sizes(u)
        if isinstance(objective, LogScales):
            covariance = objective.inward_covariance(u, covariance)
        noise = share = np.zeros(len(u))
        if u.size and _has_users_family(likelihood.structure):
            # Toward a limit, a formula as papers write it can lose most of its digits.
            noise, share = rounding_error(objective, u, covariance)
            top.converged &= ~(share > _MOSTLY_NOISE)
        variances = np.einsum("bii->bi", covariance) / step_sizes**2
        is_flat = np.einsum("bi->b", variances) > _DOUBTFUL**2
        rows = np.flatnonzero(top.converged & (is_flat | (share > _MOSTLY_NOISE / 100)))
    if not len(rows):
        return
    _, push, _ = _flattest(objective.take(rows), u[rows], covariance[rows])
    for side in (-0.5, 0.5):
        again = maximize(objective.take(rows), u[rows] + side * push, tolerance=PRECISE)
        stayed = np.abs((again.u - u[rows]) / step_sizes[rows]).max(axis=1) > 0.2
        top.converged[rows] &= ~(stayed & (again.value > top.value[rows] - 1e-7 - 10 * noise[rows]))


def _flattest(likelihood: Objective, u: Array, covariance: Array) -> tuple[Array, Array, Array]:
    """Return the least certain axis, one step along its ridge, and its variance in step sizes."""
    step_sizes, rows = likelihood.step_sizes(u), np.arange(len(u))
    variances = np.einsum("bii->bi", covariance) / step_sizes**2
    axis = variances.argmax(axis=1)
    push = covariance[rows, axis] / (variances * step_sizes)[rows, axis, None]
    return axis, push, variances[rows, axis]


def _subset(likelihood: Likelihood, rows: Array) -> Likelihood:
    return likelihood if len(rows) == len(likelihood) else likelihood.take(rows)


def _collapsed(likelihood: Likelihood, top: Maximum) -> Array:
    with np.errstate(all="ignore"):
        return likelihood.structure.collapsed(top.u, likelihood.sample) | likelihood.at_pole(top.u)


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


def _check_rivals(fit: Fit, top: Maximum, collapsed: Array) -> None:
    """Warn of a second proper maximum that the data hardly tell from the estimate."""
    close = np.flatnonzero(top.converged & ~collapsed & (top.value > fit.value[0] - _RIVAL))
    if len(close) < 2 or not fit.ok[0]:
        return
    u = fit.structure.relabel(top.u[close], fit.likelihood.sample)
    with np.errstate(all="ignore"):
        apart = (np.abs(u - fit.u) > 0.5 * np.sqrt(fit.covariance[0].diagonal())).any(axis=1)
    if apart.any():
        best = np.where(apart, top.value[close], -np.inf).argmax()
        warn(
            f"The likelihood has a second peak, only {fit.value[0] - top.value[close[best]]:.2f} "
            f"lower in log-likelihood, at {_in_words(fit.structure, u[best])}. The data hardly "
            "choose between the two. Standard errors describe the higher one alone; intervals by "
            + advise("method", "profile")
            + " span both.",
            FitWarning,
        )


def _local_maximum(structure: Structure, top: Maximum, best: int, collapsed: Array) -> str:
    heights = np.where(top.converged & ~collapsed, top.value, -np.inf)
    if heights.max() > -np.inf:
        gap = top.value[best] - heights.max()
        where = _in_words(structure, top.u[heights.argmax()])
        return f" There is a local maximum at {where}, but its log-likelihood is {gap:.2g} lower."
    return ""


def _in_words(structure: Structure, u: Array) -> str:
    with np.errstate(all="ignore"):
        values = structure.space.values(u)
    return ", ".join(f"{name} = {float(values[name]):.3g}" for name in structure.space.names)


def _explain(likelihood: Likelihood, u: Array, value: float) -> str:
    structure = likelihood.structure
    if value == -np.inf:
        return (
            "The data are impossible under this model at every parameter value tried. Check the "
            "values in " + advise("fixed") + " against the unit of time, or try another family."
        )
    if likelihood.sample.is_truncated:
        return (
            "The likelihood has no maximum: failures up to a cutoff do not show what share of all "
            "the units they are, and here the life can grow without end. Add the units that did "
            "not fail and leave out " + advise("cutoff") + ", " + WAYS_OUT + "."
        )
    with np.errstate(all="ignore"):
        values = structure.space.values(u)
        for branch in structure.branches:
            limit = branch.family.limit(*(float(values[name]) for name in branch.names))
            if limit is not None:
                return branch.lead + limit
    scales = LogScales.of(likelihood)
    if scales is not None and (np.abs(u[scales.axes]) > _OVERFLOW).any():
        return (
            f"The search ended at {_in_words(structure, u)}, near the end of the numbers that a "
            "computer holds, so a maximum may lie beyond. Give the times in a unit that brings "
            "them near 1, or write the family with a scale, as (t / scale)**beta."
        )
    if structure.space.has_role("threshold").any() and structure.covariates:
        return (
            f"The search found no smooth maximum, and ended at {_in_words(structure, u)}. The "
            "likelihood may keep rising there, or have a corner where the threshold meets an "
            "inspection or an entry. Fit the family without a threshold, " + WAYS_OUT + "."
        )
    known = " that the family's formulas can resolve" * _has_users_family(structure)
    return (
        f"The likelihood has no maximum{known}: it stays level or keeps rising beyond "
        f"{_in_words(structure, u)}. These data cannot determine so many parameters. Choose a "
        "simpler model, " + WAYS_OUT + "."
    )
