"""The log posterior, its modes, and the first proposal, which stands on them."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import softmax

from skcensor._numerics import Derivatives, Objective, cholesky, differences
from skcensor._typing import Array, Values
from skcensor.bayes._diagnostics import kish_size
from skcensor.bayes._priors import ModelPrior, resolve_prior
from skcensor.bayes._proposal import Proposal
from skcensor.bayes._ridge import step_along
from skcensor.inference._internal import maximize, search_coarsely, spans
from skcensor.likelihoods._internal import Likelihood, Structure

# A mode with less of the mass than this gets no component in the proposal.
_LEAST_SHARE = 1e-4
# A value this far into a tail of its prior is at odds with it.
_SURPRISING = 0.01


class LogPosterior(Objective):
    """The unnormalised log density of the unconstrained coordinates."""

    def __init__(self, likelihood: Likelihood, prior: ModelPrior, model: Structure) -> None:
        """`model` is the structure as it was before the prior restricted its space."""
        self.likelihood, self.prior, self.model = likelihood, prior, model

    @classmethod
    def of(cls, likelihood: Likelihood, prior: Any) -> LogPosterior:
        """Return the posterior under the user's prior, in coordinates that fit its support."""
        joint = resolve_prior(prior, likelihood.structure, likelihood.sample)
        restricted = likelihood.structure.with_space(joint.space)
        return cls(Likelihood(restricted, likelihood.sample), joint, likelihood.structure)

    def __len__(self) -> int:
        return len(self.likelihood)

    def take(self, index: Array | slice) -> LogPosterior:
        return LogPosterior(self.likelihood.take(index), self.prior.take(index), self.model)

    def values(self, u: Array) -> Values:
        """Return the parameters at `u`, with interchangeable components in order."""
        with np.errstate(all="ignore"):
            return self.prior.space.values(self.relabel(u))

    def relabel(self, u: Array) -> Array:
        """Put interchangeable components in order."""
        return self.likelihood.structure.relabel(u, self.likelihood.sample)

    def log_folded(self, proposal: Proposal, u: Array, log_density: Array) -> Array:
        """Return the density of proposing `u`, given as `log_density`, or any relabelling of it."""
        space = self.prior.space
        with np.errstate(all="ignore"):
            for values in self.prior.relabellings(space.values(u)):
                twin = space.coordinates(values)
                stretch = space.log_jacobian(u) - space.log_jacobian(twin)
                other = proposal.log_density(twin) + stretch
                log_density = np.logaddexp(log_density, np.where(np.isnan(other), -np.inf, other))
        return log_density

    def at_wall(self, u: Array) -> Array:
        """Return which points, (B, p), have a neighbour that a joint prior rules out."""
        if self.prior.log_joint is None:
            return np.zeros(len(u), bool)
        steps = 0.01 * self.step_sizes(u)[:, None] * np.eye(u.shape[1])
        around = self.prior.space.values(u[:, None] + np.hstack([steps, -steps]))
        return np.asarray(np.isneginf(self.prior.log_joint(around)).any(axis=1))

    def step_sizes(self, u: Array) -> Array:
        return spans(self.likelihood, u)

    def value(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            total = self.likelihood.value(u) + self.prior.log_density(u)
        total[~(total < np.inf)] = -np.inf
        return total

    def derivatives(self, u: Array) -> Derivatives:
        with np.errstate(all="ignore"):
            data = self.likelihood.derivatives(u)
            prior = differences(self.prior.log_density, u, self.step_sizes(u), refine=True)
            value = data[0] + prior[0]
            return np.where(value < np.inf, value, -np.inf), data[1] + prior[1], data[2] + prior[2]


def proposal_at_modes(target: LogPosterior, near: Array | None = None) -> tuple[Proposal, Array]:
    """Return a t at each distinct mode, the heaviest first, and which replicates have a mode.

    `near`, (B, S, p), are the modes of like posteriors, to start from.
    """
    found = (
        _maximize_from(target, _starts(target))
        if near is None
        else _maximize_from(target, near, False)
    )
    peak, mass, center, factor = found
    heaviest = np.where(peak & np.isfinite(mass), mass, -np.inf).argmax(axis=1)
    mode = center[np.arange(len(center)), heaviest]
    odd = at_odds(target, mode)
    if len(rows := np.flatnonzero(odd.any(axis=1))):
        part = target.take(rows)
        with np.errstate(all="ignore"):
            more = _maximize_from(part, _starts_from_prior(part, mode[rows], odd[rows]))
        # The other replicates repeat their first search, which is merged with it below.
        padded = [old[:, :1].repeat(more[0].shape[1], axis=1) for old in found]
        for array, new in zip(padded, more, strict=True):
            array[rows] = new
        peak, mass, center, factor = (np.hstack(pair) for pair in zip(found, padded, strict=True))
    if target.prior.covered and len(rows := np.flatnonzero(~peak.any(axis=1))):
        found = _by_moments(target.take(rows), np.nan_to_num(mode[rows]))
        for array, new in zip((peak, mass, center, factor), found, strict=True):
            array[rows, 0] = new
    usable = peak | (~peak.any(axis=1, keepdims=True) & (not target.prior.improper))
    usable &= np.isfinite(mass)
    center = np.where(usable[..., None], center, 0.0)
    factor = np.where(usable[..., None, None], factor, np.eye(center.shape[-1]))
    modes = _distinct(np.where(usable, mass, -np.inf), center, factor)
    return _with_idle_components(modes, target), usable.sum(axis=1) > 0


def _maximize_from(
    target: LogPosterior, starts: Array, is_rough: bool = True
) -> tuple[Array, Array, Array, Array]:
    """Return for each start (B, S, p): whether it led to a peak, its log mass, centre and shape."""
    n_replicates, n_starts, p = starts.shape
    each = target.take(np.repeat(np.arange(n_replicates), n_starts))
    with np.errstate(all="ignore"):
        u = starts.reshape(-1, p)
        if is_rough and target.model.has_rough_starts(target.likelihood.sample):
            u = search_coarsely(each, u)
        top = maximize(each, u)
        if target.prior.swaps:
            top = maximize(each, each.relabel(top.u))
        factor, definite = cholesky(top.covariance)
        peak = top.converged & definite
        # A proper posterior may peak at a kink, or rise for ever into the neck of a funnel, which
        # holds no mass. A round proposal, at the kink or back at the start, will adapt.
        ran_off = ~peak & ~(np.abs(top.u - u) < 5 * each.step_sizes(u)).all(axis=1)
        value = np.where(ran_off, each.value(u[:, None])[:, 0], top.value)
        u = np.where(ran_off[:, None], u, top.u)
        plain = np.nan_to_num(each.step_sizes(u), nan=1.0)[:, :, None] * np.eye(p)
        factor = np.where(peak[:, None, None], factor, 0.3 * plain)
        mass = value + np.log(np.einsum("bii->bi", factor)).sum(axis=1)
    peak, mass = peak.reshape(-1, n_starts), mass.reshape(-1, n_starts)
    return peak, mass, u.reshape(starts.shape), factor.reshape(*starts.shape, p)


# Against a wall of the prior, as under an order, a posterior has no smooth peak. A t is then moved
# to the weighted moments of its own points, with the weights tempered while they are too uneven,
# until it stays (Cappé and others, Statistics and Computing 18, 2008).
@np.errstate(all="ignore")
def _by_moments(target: LogPosterior, start: Array) -> tuple[Array, Array, Array, Array]:
    """Do as `_maximize_from`, for one start (B, p). An improper posterior never settles."""
    p, size = start.shape[1], 256 * (1 + start.shape[1] // 3)
    standard = Proposal(np.ones((1, 1)), np.zeros((1, 1, p)), np.eye(p)[None, None])
    (z,), (log_t,) = standard.draw(size, np.random.default_rng(0))
    center, factor = start.copy(), 0.3 * target.step_sizes(start)[:, :, None] * np.eye(p)
    settled, mass = np.zeros(len(start), bool), np.full(len(start), -np.inf)
    for _ in range(25):
        if not len(rows := np.flatnonzero(~settled)):
            break
        part, u = target.take(rows), center[rows, None] + z @ factor[rows].mT
        value = part.value(u)
        logs, n_finite = value - log_t, np.isfinite(value).sum(axis=1)
        is_even = kish_size(softmax(logs, axis=1)) > size / 16
        for _ in range(30):
            weights = softmax(logs, axis=1)
            if not (is_uneven := kish_size(weights) < np.minimum(size / 8, n_finite / 2)).any():
                break
            logs[is_uneven] /= 2
        mean = np.nan_to_num(weights @ z)
        offsets = z - mean[:, None]
        root, _ = cholesky((offsets * weights[..., None]).mT @ offsets + 0.02 * np.eye(p))
        # With too few possible points to give a shape, look further.
        root = np.where(
            (n_finite > 2 * p)[:, None, None],
            root,
            (1 + (n_finite == 0))[:, None, None] * np.eye(p),
        )
        moved = center[rows] + np.einsum("bij,bj->bi", factor[rows], mean)
        is_possible = np.isfinite(part.value(moved[:, None])) | (n_finite == 0)[:, None]
        center[rows] = np.where(is_possible, moved, u[np.arange(len(rows)), value.argmax(axis=1)])
        factor[rows] = factor[rows] @ root
        mass[rows] = value.max(axis=1) + np.log(np.einsum("bii->bi", factor[rows])).sum(axis=1)
        settled[rows] = is_even & (np.abs(mean).max(axis=1) < 0.5) & (root.max(axis=(1, 2)) < 1.7)
    # A plateau ends where the parameters overflow.
    settled &= (np.linalg.norm(factor, axis=2) < 20 * target.step_sizes(start)).all(axis=1)
    return settled, mass, center, factor


def _with_idle_components(modes: Proposal, target: LogPosterior) -> Proposal:
    """Add a wide t for each mixture component that may explain next to nothing.

    Its parameters then roam over their prior: a low plain of real mass, with no mode to mark it.
    """
    structure, space = target.likelihood.structure, target.prior.space
    parts = [(modes.share, modes.center, modes.factor)]
    for k in range(len(structure.groups) if target.prior.scaled else 0):
        branches = structure.branches_of(structure.groups[k], None)
        own = {name for branch in branches for name in structure.own_parameters(branch)}
        center, factor = modes.center[:, :1].copy(), 1.5 * modes.factor[:, :1]
        for j, parameter in enumerate(space.parameters):
            if parameter.role == "weight":
                center[..., j], sd = 0.0, np.array(2.0)
            elif parameter.name in target.prior.scaled and parameter.name in own:
                _, center[..., j], sd = target.prior.scaled[parameter.name]
            else:
                continue
            factor[..., j, :], factor[..., j] = 0, 0
            factor[..., j, j] = sd
        parts.append((np.full((len(center), 1), 0.3), center, factor))
    share, center, factor = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
    return Proposal(share / share.sum(axis=1, keepdims=True), center, factor)


def _starts(target: LogPosterior) -> Array:
    """Return the guesses from the data and, since they may disagree, one from the priors."""
    structure, space = target.model, target.prior.space
    starts = structure.starts(target.likelihood.sample)
    proper = _informed(target)
    if not (proper or space.is_restricted):
        return starts
    with np.errstate(all="ignore"):
        theta = structure.space.natural(starts)
        theta = np.concatenate([theta, theta[:, :1]], axis=1) if proper else theta
        for name in proper:
            k, prior = space.names.index(name), target.prior.entries[name]
            theta[:, -1, k] = _prior_median(target, name)
            # A guess that the prior rules out gives way to the prior's median.
            allowed = np.isfinite(prior.logpdf(theta[..., k]))
            theta[..., k] = np.where(allowed, theta[..., k], theta[:, -1:, k])
        starts = space.unconstrained(theta)
    # A guess may lie at the end of a range, as a fraction of 1 does.
    return np.nan_to_num(starts, posinf=3.0, neginf=-3.0)


def _informed(target: LogPosterior) -> list[str]:
    """Return the parameters on which the user gave a proper prior."""
    return [name for name in target.prior.given if name not in target.prior.improper]


def _prior_median(target: LogPosterior, name: str) -> Array:
    parameter, prior = target.prior.space.declared[name], target.prior.entries[name]
    ends = prior._scipy("cdf", [parameter.lower, parameter.upper])
    return prior._scipy("ppf", ends.mean(axis=-1, keepdims=True))[..., 0]


def at_odds(target: LogPosterior, u: Array) -> Array:
    """Return which coordinates of the points (..., p) lie far into a tail of the user's prior."""
    space, found = target.prior.space, np.zeros(u.shape, bool)
    with np.errstate(all="ignore"):
        values = space.values(u)
        for name in _informed(target):
            below = target.prior.entries[name]._scipy("cdf", values[name][..., None])[..., 0]
            found[..., space.names.index(name)] = np.abs(below - 0.5) > 0.5 - _SURPRISING
    return found


def _starts_from_prior(target: LogPosterior, mode: Array, odd: Array) -> Array:
    """Return starts (B, S, p) that side with the prior where the mode, (B, p), is `odd`.

    One parameter is held on the way to its prior's median, while the others make the best of the
    data. Without that, the first step of a search leads straight back.
    """
    space, axes = target.prior.space, np.flatnonzero(odd.any(axis=0))
    ahead = []
    for k in axes:
        theta = space.natural(mode)
        theta[:, k] = _prior_median(target, space.names[k])
        way = np.where(np.arange(len(space)) == k, space.unconstrained(theta) - mode, 0)
        ahead += [mode + part * np.nan_to_num(way) for part in (1, 0.5, 0.2)]
    points = np.stack(ahead, axis=1).reshape(-1, len(space))
    each = target.take(np.arange(len(mode)).repeat(len(ahead)))
    axis = np.tile(axes.repeat(3), len(mode))
    return step_along(each, points, points, axis, rough=True)[0].reshape(len(mode), len(ahead), -1)


def _distinct(mass: Array, center: Array, factor: Array) -> Proposal:
    """Keep the modes that matter, once each."""
    replicates, order = np.arange(len(mass))[:, None], np.argsort(-mass, axis=1, kind="stable")
    mass, center, factor = (array[replicates, order] for array in (mass, center, factor))
    mass[:, 0] = np.where(np.isfinite(mass[:, 0]), mass[:, 0], 0.0)
    share = np.exp(mass - mass[:, :1])
    share[share < _LEAST_SHARE] = 0
    for c in range(share.shape[1] - 1):
        offsets = (center[:, c + 1 :] - center[:, c : c + 1]).transpose(0, 2, 1)
        with np.errstate(over="ignore"):
            near = (np.linalg.solve(factor[:, c], offsets) ** 2).sum(axis=1) < 1
        share[:, c + 1 :][near & (share[:, c : c + 1] > 0)] = 0
    # Laplace's estimate of a minor mode's mass is rough, so it gets more than its due.
    share = np.sqrt(share[:, used := share.any(axis=0)])
    return Proposal(share / share.sum(axis=1, keepdims=True), center[:, used], factor[:, used])
