"""Weighted draws from a proposal, its adaptation, and the independence chain made of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from skcensor._numerics import Objective
from skcensor._typing import Array
from skcensor.bayes._diagnostics import kish_size
from skcensor.bayes._proposal import Proposal, fit_proposal
from skcensor.bayes._ridge import Straightened, straighten
from skcensor.bayes._summaries import resample
from skcensor.bayes._target import LogPosterior

_FIT_POINTS = 2000


@dataclass(frozen=True)
class Effort:
    """How hard to work for draws whose `Weighted.quality` reaches `goal`."""

    goal: float
    pilot: int
    max_rounds: int
    max_thin: int


@dataclass(frozen=True, eq=False)
class Weighted:
    """Points (replicates, K, parameters), with the log of target over proposal at each."""

    u: Array
    log_ratio: Array
    weights: Array
    log_evidence: Array

    @property
    def efficiency(self) -> Array:
        """Effective draws per draw; 0 where no point had any density."""
        size = kish_size(self.weights) / self.weights.shape[1]
        return np.where(np.isfinite(self.log_evidence), size, 0)

    @property
    def quality(self) -> Array:
        """The efficiency, marked down for one large weight, at which a chain would stick."""
        largest = self.weights.max(axis=1) * self.weights.shape[1]
        return np.minimum(self.efficiency, 8 / largest)

    def take(self, index: Array | slice) -> Weighted:
        """Return the draws of the replicates at `index`."""
        return Weighted(
            self.u[index], self.log_ratio[index], self.weights[index], self.log_evidence[index]
        )


def weigh(target: Objective, proposal: Proposal, size: int, rng: np.random.Generator) -> Weighted:
    """Draw from the proposal, and evaluate the target at all the points at once."""
    # Self-normalised importance sampling (Geweke, 1989). With the ratios r = target / proposal,
    # the weights are r / Σ r, and the mean of r estimates the evidence.
    u, log_proposal = proposal.draw(size, rng)
    if isinstance(target, LogPosterior) and target.prior.swaps:
        # Then the proposal need cover only one of the mirror images of the posterior.
        log_proposal = target.log_folded(proposal, u, log_proposal)
    log_ratio = target.value(u) - log_proposal
    top = log_ratio.max(axis=1, keepdims=True)
    empty = np.isneginf(top)
    weights = np.exp(log_ratio - np.where(empty, 0, top)) + empty
    total = weights.sum(axis=1, keepdims=True)
    weights /= total
    if not weights.all():
        # Parameters may overflow at a point of no weight, and 0 times infinity would spoil a mean.
        best = u[np.arange(len(u)), weights.argmax(axis=1)]
        np.copyto(u, best[:, None], where=weights[..., None] == 0)
        log_ratio[weights == 0] = -np.inf
    return Weighted(u, log_ratio, weights, (top + np.log(total / size))[:, 0])


def weigh_better(
    target: LogPosterior,
    modes: Proposal,
    first: Weighted,
    size: int,
    effort: Effort,
    rng: np.random.Generator,
) -> tuple[Weighted, int]:
    """Replace one replicate's poor draws, `first`, by fresh ones from an adapted proposal.

    Return them and a factor of thinning: there are that many times `size`, to make up for a
    proposal that is still poor.
    """
    p = modes.center.shape[-1]
    standard = Proposal(np.ones((1, 1)), np.zeros((1, 1, p)), np.eye(p)[None, None])
    trials: list[tuple[Objective, Proposal, Weighted]] = [(target, modes, first)]
    # An unlabelled mixture has many ridges, and to follow one would lose the others.
    for ridge in [] if target.prior.unlabelled else straighten(target, modes):
        trials.append((ridge, standard, weigh(ridge, standard, effort.pilot, rng)))
    # A proposal that has not yet met the far tails looks better than it is, so the plain one
    # must win clearly.
    merits = [trial[2].efficiency[0] / (2 if trial[0] is target else 1) for trial in trials]
    density, anchor, pilot = trials[int(np.argmax(merits))]
    proposal, quality = _adapt(density, anchor, pilot, effort, rng)
    thin = int(np.clip(np.ceil(effort.goal / max(quality, 1e-9)), 1, effort.max_thin))
    draws = weigh(density, proposal, size * thin, rng)
    if isinstance(density, Straightened):
        draws = replace(draws, u=density.original(draws.u)[0])
    return draws, thin


def _adapt(
    target: Objective, anchor: Proposal, first: Weighted, effort: Effort, rng: np.random.Generator
) -> tuple[Proposal, float]:
    """Refit a proposal in rounds, to all the draws so far, and return it with its quality."""
    rounds, best, best_quality = [first], anchor, float(first.quality[0])
    for step in range(effort.max_rounds):
        if best_quality >= effort.goal:
            break
        points, weights = _pool(rounds, rng)
        proposal = fit_proposal(points, weights, min(4 + 2 * step, 12), anchor, rng)
        rounds.append(weigh(target, proposal, effort.pilot, rng))
        quality = float(rounds[-1].quality[0])
        # A later fit has seen more of the posterior, so an earlier one must be clearly better.
        if quality > 0.5 * best_quality:
            best, best_quality = proposal, quality
    return best, best_quality


def _pool(rounds: list[Weighted], rng: np.random.Generator) -> tuple[Array, Array]:
    """Return a few weighted points that stand for all the rounds."""
    pooled = []
    for each in rounds:
        # Truncation keeps one lucky point from drawing every component to itself.
        size = each.weights.shape[1]
        weights = np.minimum(each.weights[0], np.sort(each.weights[0])[-min(10, size)])
        weights = weights if weights.any() else each.weights[0]
        weights = weights / weights.sum()
        pooled.append(weights * kish_size(weights) * np.isfinite(each.log_evidence[0]) + 1e-300)
    chosen = resample(np.concatenate(pooled), _FIT_POINTS, rng.random())
    index, counts = np.unique(chosen, return_counts=True)
    return np.concatenate([each.u[0] for each in rounds])[index], counts / _FIT_POINTS


def independence_chains(draws: Weighted, n_chains: int, rng: np.random.Generator) -> Array:
    """Run Metropolis-Hastings over the proposed points, and return the index of each state.

    The result is (replicates, chains, steps). Each chain starts from a point picked by weight,
    which is a draw from the posterior already, so there is no burn-in.
    """
    # The independence sampler moves from u to v with chance min(1, r(v) / r(u)), where
    # r = target / proposal (Tierney, 1994).
    n_replicates, size = draws.log_ratio.shape
    steps = size // n_chains
    # A move is accepted when log U < its ratio minus the current one, and -log U is exponential.
    bids = draws.log_ratio + rng.standard_exponential((n_replicates, size))
    states = np.empty((n_replicates, n_chains, steps), dtype=np.intp)
    for b in range(n_replicates):
        ratio, bid = draws.log_ratio[b].tolist(), bids[b].tolist()
        for chain, start in enumerate(resample(draws.weights[b], n_chains, rng.random())):
            current, path = int(start), []
            # On floats a plain loop is faster than a NumPy call for each step.
            for move in range(chain * steps, (chain + 1) * steps):
                if bid[move] > ratio[current]:
                    current = move
                path.append(current)
            states[b, chain] = path
    return states


def holding_size(states: Array) -> Array:
    """Return a cheap effective size of independence chains, from how long each state is held."""
    # A state held for n of the N steps is a draw of weight n / N, so the size is N² / Σ n².
    flat = states.reshape(len(states), -1)
    return np.array([kish_size(np.bincount(row) / len(row)) for row in flat])
