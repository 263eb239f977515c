"""Analytic derivatives of a mixture's log-likelihood, from those of its components."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from skcensor._numerics import Derivatives
from skcensor._typing import Array
from skcensor.likelihoods._distributions import log_sum
from skcensor.likelihoods._jets import add_up, observed_jet
from skcensor.likelihoods._members import Member, observed_derivatives
from skcensor.likelihoods._sample import Sample
from skcensor.likelihoods._space import ParameterSpace
from skcensor.likelihoods._terms import Term


def mixture_derivatives(
    members: Sequence[Member], space: ParameterSpace, names: Sequence[str], u: Array, sample: Sample
) -> Derivatives:
    """Differentiate the labelled rows, the unlabelled ones and the late entries in turn."""
    weights, parts = _log_weights(space, names, u), []
    for member, weight, terms in zip(members, weights, sample.terms, strict=False):
        n_units = terms.n_failures + np.einsum("br->b", terms.rows.withdrawn)
        parts += [observed_derivatives(member, u, terms), _times(n_units, weight)]
    blended = [] if sample.unknown is None else list(sample.terms[-1].kinds)
    # Late entrants were picked from the survivors of the whole population.
    entries = [term for terms in sample.terms if terms.entries for term in terms.entries.kinds]
    blended += [replace(term, count=-term.count) for term in entries]
    return add_up(parts + [_blend(members, weights, u, term) for term in blended])


def _log_weights(space: ParameterSpace, names: Sequence[str], u: Array) -> list[Derivatives]:
    """Differentiate the log of each weight, which takes a share of what the earlier ones left."""
    values, share, result = space.values(u), expit(u), []
    passed = np.zeros(len(space))
    for name in names:
        own = np.array([name == free for free in space.names], float)
        involved = (passed + own) * (name not in space.fixed)
        hessian = (involved * share * (share - 1))[:, :, None] * np.eye(len(space))
        result.append((np.log(values[name]), own - involved * share, hessian))
        passed += own
    return result


def _blend(
    members: Sequence[Member], weights: list[Derivatives], u: Array, term: Term
) -> Derivatives:
    """Differentiate the log of the weighted sum of the components' chances."""
    jets = [observed_jet(term, partial(member.jet, u)) for member in members]
    logs = [jet.value + weight[0][:, None] for jet, weight in zip(jets, weights, strict=True)]
    used = term.count != 0
    total = np.where(used, log_sum(logs), 0.0)
    shares = [np.where(used, np.exp(log - total), 0.0) for log in logs]
    parts, scores = [], []
    for member, weight, jet, share in zip(members, weights, jets, shares, strict=True):
        count, jet = share * term.count, jet.only(share > 0)
        parts += [jet.total(count, member.slope), _times(np.einsum("br->b", count), weight)]
        scores.append(np.stack(jet.first, -1) @ member.slope.T + weight[1][:, None])
    _, gradient, hessian = add_up(parts)
    # Not knowing a unit's component loses the variance of its score among the components.
    for k, (share, score) in enumerate(zip(shares, scores, strict=True)):
        for other_share, other_score in zip(shares[:k], scores, strict=False):
            gap = score - other_score
            hessian += (gap * (share * other_share * term.count)[..., None]).swapaxes(1, 2) @ gap
    return np.einsum("br,br->b", total, term.count), gradient, hessian


def _times(count: Array, each: Derivatives) -> Derivatives:
    return count * each[0], count[:, None] * each[1], count[:, None, None] * each[2]
