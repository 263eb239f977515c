"""Whether a posterior under improper priors has finite mass."""

from __future__ import annotations

import numpy as np

from skcensor._typing import Array
from skcensor.bayes._densities import FlatPrior
from skcensor.bayes._proposal import Proposal
from skcensor.bayes._ridge import step_along
from skcensor.bayes._target import LogPosterior
from skcensor.likelihoods._internal import Reason

# A plateau this far below the mode, in log density, would need a prior over thousands of orders
# of magnitude before it held any mass, so it changes no answer.
_DEPTH = 15.0
# How far out a tail is followed. A log scale can reach further than a log shape before it
# overflows, and needs to, since a small shape stretches it.
_REACH = {"scale": 400.0, "location": 400.0}
_OTHER_REACH = 24.0


def too_few_failures(target: LogPosterior) -> list[Reason]:
    """Each improper prior takes a failure to tame: in the whole test, and in each group."""
    structure, sample, prior = target.likelihood.structure, target.likelihood.sample, target.prior
    # The rule holds for priors that are flat on the whole line of the coordinate.
    flat = [
        name
        for name in prior.improper
        if name in prior.entries
        and prior.space.declared[name].lower
        == (-np.inf if isinstance(prior.entries[name], FlatPrior) else 0)
    ]
    unassigned = structure.unassigned(sample)
    counts = [
        (branch.where, sample.terms[branch.label].n_failures, structure.own_parameters(branch))
        for branch in structure.branches
        if branch.titles and (unassigned is None or not unassigned.any())
    ]
    reasons = []
    for where, n_failures, names in [("", sample.n_failures(), flat), *counts]:
        if names := [name for name in names if name in flat]:
            seen = f"{n_failures[0]:.0f}" if n_failures[0] else "no failures"
            reason = (
                f"improper priors on {' and '.join(names)} need at least {len(names)} "
                f"failure{'s' * (len(names) > 1)}{where}, and the test has {seen}"
            )
            reasons.append((n_failures < len(names), reason))
    return reasons


def open_tails(target: LogPosterior, modes: Proposal, active: Array) -> Array:
    """Return (B, p): where the marginal density of a coordinate does not die out.

    Each coordinate with an improper prior is pushed out in doubling steps. The others follow the
    ridge, and are integrated out by Laplace's method.
    """
    center, factor = modes.center[:, 0], modes.factor[:, 0]
    space, found = target.prior.space, np.zeros(center.shape, bool)
    doubtful = np.flatnonzero(active & ~_known_proper(target))
    if not (len(doubtful) and target.prior.improper):
        return found
    axes = [space.names.index(name) for name in target.prior.improper]
    replicate, axis, sign = (x.ravel() for x in np.meshgrid(doubtful, axes, [-1.0, 1.0]))
    rays, mode = np.arange(len(axis)), center[replicate]
    column = np.einsum("nij,nj->ni", factor[replicate], factor[replicate, axis])
    sd = np.sqrt(column[rays, axis])
    unit = target.step_sizes(center)[replicate, axis]
    reach = unit * np.array([_REACH.get(p.role, _OTHER_REACH) for p in space.parameters])[axis]
    log_volume = np.log(np.einsum("bii->bi", factor)).sum(axis=1)
    top = (target.value(center[:, None])[:, 0] + log_volume)[replicate] - np.log(sd)

    distance, last, height = np.zeros(len(rays)), mode.copy(), np.zeros(len(rays))
    slope, endless = column / sd[:, None] ** 2 * sign[:, None], np.zeros(len(rays), bool)
    while len(rays):
        step = np.where(distance > 0, distance, np.minimum(4 * sd, 2 * unit))[rays]
        start = last[rays] + slope[rays] * step[:, None]
        point, _, marginal = step_along(target.take(replicate[rays]), start, last[rays], axis[rays])
        distance[rays] += step
        slope[rays], last[rays] = (point - last[rays]) / step[:, None], point
        previous, height[rays] = height[rays], marginal - top[rays]
        # Finite mass needs the density to fall faster than 1 / distance.
        level = (height[rays] > previous - np.log(2) - 0.1) & (height[rays] > -_DEPTH)
        far = (distance[rays] >= reach[rays] / 4) & ~np.isnan(marginal)
        endless[rays[far]] = level[far]
        rays = rays[(height[rays] > -_DEPTH) & (2 * distance[rays] <= reach[rays])]
    found[replicate[endless], axis[endless]] = True
    return found


def _known_proper(target: LogPosterior) -> Array:
    """Return the replicates for which theory settles it, so that no tail need be followed."""
    families, sample = target.likelihood.structure.families, target.likelihood.sample
    declared = [target.prior.space.declared[name] for name in target.prior.improper]
    usual = not target.prior.covered and all(
        p.role in ("shape", "scale", "location")
        and isinstance(target.prior.entries[p.name], FlatPrior) == (p.lower == -np.inf)
        for p in declared
    )
    stressed = any(p.role == "acceleration" for p in target.prior.space.parameters)
    if stressed or not (usual and all(f._proper_posterior for f in families) and sample.is_plain):
        return np.zeros(len(target), bool)
    parts = (sample.parts[branch.label] for branch in target.likelihood.structure.branches)
    return np.all([rows.n_failure_times() >= 3 for rows in parts], axis=0)
