"""Random-walk Metropolis within Gibbs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skcensor._numerics import Objective
from skcensor._typing import Array
from skcensor._validation import check_count

# The best acceptance rate and step for a random walk on a one-dimensional normal.
_ACCEPTANCE = 0.44
_FIRST_STEP = 2.4


@dataclass(frozen=True)
class Metropolis:
    """The random walk within Gibbs, with its options. ``sampler="metropolis"`` is the default one.

    Each sweep updates one direction at a time. The directions are those in which the posterior
    is uncorrelated at its mode, and the steps tune themselves during the burn-in only.

    Parameters
    ----------
    burn_in : int, default=500
        Sweeps to discard at the start of each chain.
    thin : int, default=1
        Keep every `thin`-th sweep. `n_draws` counts the draws that are kept.

    Examples
    --------
    >>> from skcensor import LifetimeModel
    >>> model = LifetimeModel("exponential").fit([3, 5, 8, 13, 21, 34])
    >>> sampler = Metropolis(burn_in=100, thin=2)
    >>> model.sample_posterior(2000, sampler=sampler, random_state=0).draws.shape
    (2000, 1)
    """

    burn_in: int = 500
    thin: int = 1

    def __post_init__(self) -> None:
        check_count(self.burn_in, "burn_in", minimum=0)
        check_count(self.thin, "thin")


def random_walk(
    target: Objective,
    start: Array,
    factor: Array,
    steps: int,
    options: Metropolis,
    rng: np.random.Generator,
) -> Array:
    """Return chains (replicates, chains, steps, parameters).

    They set out from `start` (replicates, chains, parameters), and move along the columns of
    `factor` (replicates, parameters, parameters).
    """
    # A move from u to v is accepted if log U < l(v) - l(u), and -log U is the exponential `slack`
    # (Metropolis and others, 1953). In sweep n of the burn-in, each log step changes by
    # (n + 1)^-0.6 times the acceptance rate's excess over its goal (Robbins and Monro, 1951).
    u, value = start.copy(), target.value(start)
    n_replicates, n_chains, p = u.shape
    directions = factor.transpose(2, 0, 1)[:, :, None]
    step = np.full((p, n_replicates, 1), _FIRST_STEP)
    kept = np.empty((n_replicates, n_chains, steps, p))
    for sweep in range(-options.burn_in, steps * options.thin):
        jumps = step * rng.standard_normal((p, n_replicates, n_chains))
        slack = rng.standard_exponential((p, n_replicates, n_chains))
        for j in range(p):
            proposed = u + jumps[j, ..., None] * directions[j]
            proposed_value = target.value(proposed)
            accept = proposed_value + slack[j] > value
            np.copyto(u, proposed, where=accept[..., None])
            np.copyto(value, proposed_value, where=accept)
            if sweep < 0:
                gain = (sweep + options.burn_in + 2) ** -0.6
                step[j] *= np.exp(gain * (accept.mean(axis=1, keepdims=True) - _ACCEPTANCE))
        if sweep >= 0:
            kept[:, :, sweep // options.thin] = u
    return kept


def walk_size(chains: Array) -> Array:
    """Return a cheap effective size of the worst parameter, from the means of batches."""
    n_replicates, n_chains, steps, p = chains.shape
    length = max(int(np.sqrt(steps * n_chains)) // 2, 1)
    length = min(length, steps)
    batches = chains[:, :, : steps // length * length].reshape(n_replicates, -1, length, p)
    with np.errstate(all="ignore"):
        # ESS = Var(draws) / Var(overall mean) = batches · Var(draws) / Var(batch means).
        size = batches.shape[1] * batches.var(axis=(1, 2)) / batches.mean(axis=2).var(axis=1)
    return np.minimum(np.nan_to_num(size, nan=1.0).min(axis=1), n_chains * steps)
