"""From a likelihood and a prior to draws: for one test with checks, or for many at once."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import qmc

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor._validation import check_choice, check_count, warn
from skcensor.bayes._diagnostics import MAX_R_HAT, Diagnostics, kish_size
from skcensor.bayes._importance import (
    Effort,
    Weighted,
    holding_size,
    independence_chains,
    weigh,
    weigh_better,
)
from skcensor.bayes._joint import JointPrior
from skcensor.bayes._metropolis import Metropolis, random_walk, walk_size
from skcensor.bayes._posterior import Posterior
from skcensor.bayes._proposal import Proposal
from skcensor.bayes._propriety import open_tails, too_few_failures
from skcensor.bayes._summaries import resample
from skcensor.bayes._tails import Tails
from skcensor.bayes._target import LogPosterior, at_odds, proposal_at_modes
from skcensor.exceptions import EstimationError, PosteriorWarning
from skcensor.likelihoods._internal import (
    Likelihood,
    never_ended,
    stack_samples,
    threshold_ranges,
)

SAMPLERS = ("auto", "independence", "metropolis", "importance")

# A study, which averages over its replicates, can put up with less than one analysis can.
_ANALYSIS = Effort(goal=0.45, pilot=4000, max_rounds=8, max_thin=8)
_STUDY = Effort(goal=0.1, pilot=1000, max_rounds=2, max_thin=1)
_AT_NODES = Effort(goal=0.3, pilot=1000, max_rounds=4, max_thin=1)
# An unlabelled mixture has minor modes that a small pilot misses, and then it looks too good.
_MANY_MODES = Effort(goal=0.6, pilot=12_000, max_rounds=8, max_thin=8)
# The fewest draws from which a proposal is judged.
_FEWEST = 1000
# Replicates times draws in one block of a study; more would fall out of the processor's cache.
_BLOCK = 2**16
_CHAINS_IN_A_STUDY = 4
# A second peak is a rival if it has this share of the posterior.
_RIVAL = 0.01
# For E-Bayes, the draws at each setting of the hyperpriors, and the range of the settings' number.
_PER_NODE, _FEWEST_NODES, _MOST_NODES = 250, 8, 256


@dataclass(frozen=True, eq=False)
class Draws:
    """Posterior draws for a batch of tests.

    Attributes
    ----------
    values
        Every parameter by name, (B, K). NaN where not `ok`.
    weights
        (B, K), adding up to 1 for each test; None for chains.
    ok
        (B,): False where the posterior is improper or has no mode.
    ess
        (B,): a cheap estimate of the effective sample size.
    nodes
        For E-Bayes, (B, J, d): the draws are then J runs, each with this share of the hyperpriors
        below its d settings.
    """

    values: dict[str, Array]
    weights: Array | None
    ok: Array
    ess: Array
    nodes: Array | None = None

    @property
    def n_strata(self) -> int:
        return 1 if self.nodes is None else self.nodes.shape[1]


def check_sampler(sampler: Any) -> str | Metropolis:
    """Return the name of a sampler, or the options of the random walk."""
    if isinstance(sampler, Metropolis):
        return sampler
    return Metropolis() if check_choice(sampler, "sampler", SAMPLERS) == "metropolis" else sampler


def sample_posterior(
    likelihood: Likelihood,
    prior: Any,
    *,
    n_draws: int,
    sampler: Any = "auto",
    n_chains: int = 4,
    rng: np.random.Generator,
) -> Posterior:
    """Sample one test's posterior. Refuse an improper one, and warn if the draws mix badly."""
    sampler = check_sampler(sampler)
    n_chains = check_count(n_chains, "n_chains")
    n_draws = check_count(n_draws, "n_draws", minimum=n_chains)
    target, modes = checked_target(likelihood, prior)
    steps = math.ceil(n_draws / n_chains)
    size = max(steps * n_chains, _FEWEST)
    weighted, thin = weigh(target, modes, size, rng), 1
    effort = _MANY_MODES if target.prior.unlabelled else _ANALYSIS
    if weighted.quality[0] < effort.goal:
        weighted, thin = weigh_better(target, modes, weighted, size, effort, rng)
    if weighted.efficiency[0] == 0:
        raise EstimationError(_NO_MODE)
    log_mass = target.prior.log_mass()
    evidence = None if log_mass is None else float(weighted.log_evidence[0]) - log_mass
    tails = Tails(likelihood, prior, modes)
    _check_rivals(target, modes, weighted)

    def posterior_of(u: Array, name: str, weights: Array | None = None) -> Posterior:
        diagnostics = Diagnostics(n_chains if weights is None else 1, weights)
        return Posterior(likelihood.structure, target.values(u), diagnostics, name, evidence, tails)

    def walk(options: Metropolis) -> Posterior:
        chains = _walk(target, modes, weighted, n_chains, steps, options, rng)
        return posterior_of(_in_sequence(chains[0], n_draws), "metropolis")

    if sampler == "importance":
        weights = weighted.weights[0, :n_draws] + 1e-300
        result = posterior_of(weighted.u[0, :n_draws], "importance", weights / weights.sum())
        flaw = _flaw_of_weights(result)
    elif isinstance(sampler, Metropolis):
        result = walk(sampler)
        flaw = _flaw_of_chains(result)
    else:
        states = independence_chains(weighted, n_chains, rng)[:, :, : steps * thin : thin]
        result = posterior_of(weighted.u[0, _in_sequence(states[0], n_draws)], "independence")
        # Even weights prove that the chain mixes, and spare us the slower diagnostics.
        even = weighted.quality[0] > _ANALYSIS.goal / 2
        flaw = (
            None if even and holding_size(states)[0] > _enough(n_draws) else _flaw_of_chains(result)
        )
        # A random walk cannot pass between the modes of an unlabelled mixture, and would hide that.
        if flaw and sampler == "auto" and not even and not target.prior.unlabelled:
            result = max(result, walk(Metropolis()), key=_worst_ess)
            flaw = _flaw_of_chains(result)
    if flaw:
        warn(
            f"The {result.sampler} sampler mixed badly: {flaw}. Do not trust these draws. Ask for "
            "more of them, give more informative priors, or hold a parameter with "
            + advise("fixed")
            + ".",
            PosteriorWarning,
        )
    return result


def sample_batch(
    likelihood: Likelihood,
    prior: Any,
    *,
    n_draws: int,
    sampler: Any = "auto",
    rng: np.random.Generator,
    averaged: bool = False,
    effort: Effort = _STUDY,
) -> Draws:
    """Sample the posterior of every test in a batch, in silence.

    Here "auto" is importance sampling, which gets more from each evaluation than a chain does.
    With `averaged` the draws are for E-Bayes: those of the posteriors at many settings.
    """
    sampler, n_draws = check_sampler(sampler), check_count(n_draws, "n_draws")
    if len(likelihood) > 1 and threshold_ranges(likelihood.structure, likelihood.sample):
        options = {"n_draws": n_draws, "sampler": sampler, "rng": rng, "averaged": averaged}
        return _one_by_one(likelihood, prior, **options)
    target = _target(likelihood, prior)
    modes, ok = proposal_at_modes(target)
    ok &= ~never_ended(likelihood.sample)
    for few, _ in too_few_failures(target):
        ok &= ~few
    ok &= ~open_tails(target, modes, ok).any(axis=1)
    if not averaged:
        return _draw(target, modes, ok, n_draws, sampler, effort, rng)
    # E-Bayes is ∫ estimate(h) p(h) dh over the settings h (Han, Applied Mathematical Modelling 33,
    # 2009). Each node gets a posterior of its own, since the data may all but rule it out, and
    # then no weighting of common draws would reach it.
    nodes = _nodes(len(ok), n_draws, target.prior.n_hyperpriors, rng)
    n_tests, n_nodes, _ = nodes.shape
    each = target.take(np.arange(n_tests).repeat(n_nodes))
    if n_tests == 1:
        each.likelihood = Likelihood(
            each.likelihood.structure, stack_samples([likelihood.sample] * n_nodes)
        )
    each.prior = each.prior.at_nodes(nodes.reshape(n_tests * n_nodes, -1))
    modes, found = proposal_at_modes(each, modes.center.repeat(n_nodes, axis=0))
    size = max(_PER_NODE, math.ceil(n_draws / n_nodes))
    draws = _draw(each, modes, found & ok.repeat(n_nodes), size, sampler, effort, rng)
    ok = np.asarray(draws.ok.reshape(n_tests, -1).all(axis=1))
    values = {
        k: np.where(ok[:, None], x.reshape(n_tests, -1), np.nan) for k, x in draws.values.items()
    }
    weights = None if draws.weights is None else draws.weights.reshape(n_tests, -1) / n_nodes
    ess = n_nodes / (1 / np.maximum(draws.ess, 1e-9)).reshape(n_tests, -1).mean(axis=1)
    return Draws(values, weights, ok, ess * ok, nodes)


def sample_averaged(
    likelihood: Likelihood, prior: Any, *, n_chains: int, **options: Any
) -> Posterior:
    """Return one test's posteriors at many settings of the hyperpriors, as one, for E-Bayes."""
    # The hierarchical posterior is a mixture of them all, so its checks cover each.
    whole = sample_posterior(likelihood, prior, n_chains=n_chains, **options)
    if not _target(likelihood, prior).prior.hierarchical:
        return whole
    draws = sample_batch(likelihood, prior, averaged=True, effort=_AT_NODES, **options)
    if not draws.ok[0] or draws.nodes is None:
        raise EstimationError("At some settings within the hyperpriors: " + _NO_MODE)
    values = {name: x[0] for name, x in draws.values.items()}
    size = len(next(iter(values.values())))
    if draws.ess[0] < size / 10:
        warn(
            f"The sampler mixed badly within the hyperpriors: the effective sample size is "
            f"{draws.ess[0]:.0f} in {size:,} draws. Do not trust them. Narrow the hyperpriors.",
            PosteriorWarning,
        )
    checks = Diagnostics(1, None if draws.weights is None else draws.weights[0])
    name = whole.sampler if draws.weights is None else "importance"
    rest = name, whole.log_evidence, whole._tails, draws.nodes[0]
    return Posterior(likelihood.structure, values, checks, *rest)


# Sobol's points, under a random digital shift and a jitter, are each uniform, so that their mean
# has no bias. They put one point in each of J equal strata of every coordinate.
def _nodes(n_tests: int, n_draws: int, d: int, rng: np.random.Generator) -> Array:
    """Return points in the unit cube, (B, J, d)."""
    size = 2 ** int(np.log2(np.clip(n_draws / _PER_NODE, _FEWEST_NODES, _MOST_NODES)))
    cells = (size * qmc.Sobol(d, scramble=False).random(size)).astype(int)
    return (
        (cells ^ rng.integers(size, size=(n_tests, 1, d))) + rng.random((n_tests, size, d))
    ) / size


def _draw(
    target: LogPosterior,
    modes: Proposal,
    ok: Array,
    n_draws: int,
    sampler: str | Metropolis,
    effort: Effort,
    rng: np.random.Generator,
) -> Draws:
    values = {name: np.full((len(ok), n_draws), np.nan) for name in target.prior.space.declared}
    by_weight = sampler in ("auto", "importance")
    weights = np.full((len(ok), n_draws), 1 / n_draws) if by_weight else None
    ess, steps = np.zeros(len(ok)), math.ceil(n_draws / _CHAINS_IN_A_STUDY)
    size = n_draws if by_weight else steps * _CHAINS_IN_A_STUDY
    # A random walk pays for each call and not for each point, so it wants large blocks.
    per_block = max(1, _BLOCK * (32 if isinstance(sampler, Metropolis) else 1) // size)
    usable = np.flatnonzero(ok)
    for first in range(0, len(usable), per_block):
        block = usable[first : first + per_block]
        part, at_modes = target.take(block), modes.take(block)
        weighted = _weigh_batch(part, at_modes, size, effort, rng)
        ok[block] = weighted.efficiency > 0
        if weights is not None:
            u, weights[block], ess[block] = (
                weighted.u,
                weighted.weights,
                kish_size(weighted.weights),
            )
        elif isinstance(sampler, Metropolis):
            u = _walk(part, at_modes, weighted, _CHAINS_IN_A_STUDY, steps, sampler, rng)
            ess[block] = walk_size(u)
        else:
            states = independence_chains(weighted, _CHAINS_IN_A_STUDY, rng)
            u = weighted.u[np.arange(len(block))[:, None, None], states]
            ess[block] = holding_size(states)
        for name, x in target.values(u).items():
            values[name][block] = x.reshape(len(block), -1)[:, :n_draws]
    for x in values.values():
        x[~ok] = np.nan
    return Draws(values, weights, ok, ess * ok)


def _one_by_one(likelihood: Likelihood, prior: Any, **options: Any) -> Draws:
    """Sample tests apart, since each one's first failure gives a threshold its own coordinates."""
    parts = [
        sample_batch(likelihood.take(slice(b, b + 1)), prior, **options)
        for b in range(len(likelihood))
    ]
    values = {name: np.vstack([part.values[name] for part in parts]) for name in parts[0].values}
    weights = [part.weights for part in parts if part.weights is not None]
    ok, ess = np.hstack([part.ok for part in parts]), np.hstack([part.ess for part in parts])
    nodes = [part.nodes for part in parts if part.nodes is not None]
    return Draws(
        values,
        np.vstack(weights) if weights else None,
        ok,
        ess,
        np.vstack(nodes) if nodes else None,
    )


_NO_MODE = (
    "The posterior has no mode that could be found. Check that the priors allow values under "
    "which the data are possible, and that they are in the data's unit of time."
)


def _target(likelihood: Likelihood, prior: Any) -> LogPosterior:
    target = LogPosterior.of(likelihood, prior)
    if not len(target.prior.space):
        raise ValueError("Every parameter is fixed, so there is no posterior to sample.")
    return target


def checked_target(likelihood: Likelihood, prior: Any) -> tuple[LogPosterior, Proposal]:
    """Return one test's posterior with its modes, or refuse it if it is improper."""
    target = _target(likelihood, prior)
    improper = target.prior.improper

    def refusal(reason: str, names: list[str]) -> EstimationError:
        return EstimationError(
            f"The posterior is improper: {reason}. Give a proper prior on {' and '.join(names)} "
            "with " + advise("prior") + ", or hold a parameter with " + advise("fixed") + "."
        )

    for few, reason in too_few_failures(target):
        if few[0]:
            raise refusal(reason, improper)
    modes, ok = proposal_at_modes(target)
    if not ok[0] and not improper:
        raise EstimationError(_NO_MODE)
    if not ok[0]:
        # What rules out a maximum of the likelihood is the likeliest cause.
        reasons = likelihood.structure.reasons_for_no_estimate(likelihood.sample)
        causes = [f". {reason.partition('. ')[0]}" for applies, reason in reasons if applies[0]]
        if isinstance(prior, JointPrior):
            causes.append(", or the JointPrior rules out all values near the data")
        raise refusal("it has no mode" + "".join(causes[:1]), improper)
    tails = open_tails(target, modes, ok)[0]
    if names := [target.prior.space.names[k] for k in np.flatnonzero(tails)]:
        raise refusal(f"the data do not rule out extreme values of {' or '.join(names)}", names)
    return target, modes


def _check_rivals(target: LogPosterior, modes: Proposal, draws: Weighted) -> None:
    """Warn if the posterior is split between a peak of the data and a peak of the prior."""
    if modes.share.shape[1] < 2 or target.prior.unlabelled:
        return
    terms, _ = modes._terms(draws.u)
    shares = np.bincount(terms[0].argmax(axis=0), draws.weights[0], modes.share.shape[1])
    pair = np.argsort(-shares)[:2]
    by_data = pair[target.likelihood.value(modes.center[:, pair])[0].argmax()]
    odd = at_odds(target, modes.center[0, by_data])
    if shares[pair[1]] < _RIVAL or not odd.any():
        return
    name = target.prior.space.names[odd.argmax()]
    first, second = target.values(modes.center[0, pair])[name]
    warn(
        f"The prior on {name} is at odds with the data, and the posterior has two peaks: about "
        f"{shares[pair[0]]:.0%} of it lies around {name} = {first:.3g}, and {shares[pair[1]]:.0%} "
        f"around {second:.3g}. An estimate may fall between them. Check the prior and its unit "
        "of time.",
        PosteriorWarning,
    )


def _weigh_batch(
    target: LogPosterior, modes: Proposal, size: int, effort: Effort, rng: np.random.Generator
) -> Weighted:
    weighted = weigh(target, modes, size, rng)
    for b in np.flatnonzero(weighted.quality < effort.goal):
        one = slice(b, b + 1)
        better, _ = weigh_better(
            target.take(one), modes.take(one), weighted.take(one), size, effort, rng
        )
        for name, array in vars(better).items():
            getattr(weighted, name)[one] = array
    return weighted


def _walk(
    target: LogPosterior,
    modes: Proposal,
    weighted: Weighted,
    n_chains: int,
    steps: int,
    options: Metropolis,
    rng: np.random.Generator,
) -> Array:
    # Flattened weights spread the starts wider than the posterior, as R-hat assumes.
    picks = [resample(np.sqrt(weights), n_chains, rng.random()) for weights in weighted.weights]
    start = weighted.u[np.arange(len(picks))[:, None], picks]
    return random_walk(target, start, modes.factor[:, 0], steps, options, rng)


def _in_sequence(chains: Array, n_draws: int) -> Array:
    """Return `n_draws` of (chains, steps, ...): chain by chain, then any odd last steps."""
    length, odd = divmod(n_draws, len(chains))
    return np.concatenate([*chains[:, :length], chains[:odd, -1]])


def _enough(n_draws: int) -> float:
    """Return the effective size below which we warn: 400, or less if few draws were asked for."""
    return min(max(n_draws / 10, 50), 400)


def _worst_ess(posterior: Posterior) -> float:
    return min(np.nan_to_num(posterior._diagnostics.ess(x)) for x in posterior._free().values())


def _flaw_of_chains(posterior: Posterior) -> str | None:
    for name, x in posterior._free().items():
        ess, r_hat = np.nan_to_num(posterior._diagnostics.ess(x)), posterior._diagnostics.r_hat(x)
        if ess < _enough(len(x)):
            return f"the effective sample size of {name} is {ess:.0f} in {len(x):,} draws"
        if r_hat > MAX_R_HAT:
            return f"the chains disagree on {name}, with an R-hat of {r_hat:.2f}"
    return None


def _flaw_of_weights(posterior: Posterior) -> str | None:
    diagnostics, ones = posterior._diagnostics, np.ones(posterior._size)
    if (ess := diagnostics.ess(ones)) < _enough(len(ones)):
        return f"the effective sample size is {ess:.0f} in {len(ones):,} draws"
    if diagnostics.is_ruled_by_tail(ones):
        return f"the Pareto tail index of the weights is {diagnostics.tail_index(ones):.2f}"
    return None
