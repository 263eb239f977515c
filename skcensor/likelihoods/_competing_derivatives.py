"""Analytic derivatives for the failures whose cause, or whose time, is not known.

Such a failure happened in one of several ways: from one of the causes, at one of the nodes of a
quadrature rule. Its score is the mean of theirs. Its Hessian is the mean of theirs, plus the
covariance of their scores.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement, pairwise

import numpy as np

from skcensor._numerics import Derivatives
from skcensor._typing import Array
from skcensor.likelihoods._cause import Cause
from skcensor.likelihoods._earliest import Earliest
from skcensor.likelihoods._jets import Jet
from skcensor.likelihoods._quadrature import fixed_rule, start_of
from skcensor.likelihoods._terms import Term

# Where a rule with half the nodes differs by more than this, the fixed rule is not to be trusted.
_AGREED = 1e-4


def blend_derivatives(
    parts: Sequence[Cause], life: Earliest, causes: Sequence[int], u: Array, term: Term
) -> Derivatives:
    """Differentiate failures that came from one of `causes`. `life` has parameters of shape (B, 1).

    The value is NaN for a test that needs a finer rule.
    """
    pieces = _smooth_pieces(life, term)
    ways = [_way(parts, life, cause, u, term, ends) for cause in causes for ends in pieces]
    shape = (len(u), -1, term.count.shape[1])
    logs, coarse = (np.concatenate([way[k] for way in ways], axis=1) for k in (0, 1))
    used = np.broadcast_to(term.count > 0, logs[:, 0].shape)
    top = logs.max(axis=1)
    shares = np.exp(logs - top[:, None])
    total = shares.sum(axis=1)
    is_rough = used & (np.abs((shares * coarse).sum(axis=1) / total - 1) > _AGREED)
    value = (np.where(used, top + np.log(total), 0) * term.count).sum(axis=1)
    shares = np.where(used[:, None], shares / total[:, None], 0)

    def gathered(arrays: list[Array]) -> Array:
        """Return an entry of every way's jets, (B, ways, rows), and 0 where it has no share."""
        joined = np.concatenate([x.reshape(shape) for x in arrays], axis=1)
        return joined if np.isfinite(joined.sum()) else np.where(shares > 0, joined, 0)

    slope = np.hstack([part.jet_slope for part in parts])
    hessian = np.zeros((len(u), slope.shape[1], slope.shape[1]))
    first: list[Array] = []
    weights = shares * term.count[:, None]
    for k, part in enumerate(parts):
        own = range(len(first), len(first) + part.jet_slope.shape[1])
        first += [gathered([way[2][k].first[i] for way in ways]) for i in range(len(own))]
        for n, (i, j) in enumerate(combinations_with_replacement(own, 2)):
            second = gathered([way[2][k].second[n] for way in ways])
            hessian[:, i, j] = hessian[:, j, i] = np.einsum("bnr,bnr->b", weights, second)
    scores = np.stack(first, axis=1)
    means = np.einsum("bnr,binr->bir", shares, scores)
    spread = (scores - means[:, :, None]).reshape(*means.shape[:2], -1)
    hessian += (spread * weights.reshape(len(u), 1, -1)) @ spread.swapaxes(1, 2)
    gradient = (means * term.count[:, None]).sum(axis=2)
    return (
        np.where(is_rough.any(axis=1), np.nan, value),
        gradient @ slope.T,
        slope @ hessian @ slope.T,
    )


def entry_derivatives(part: Cause, u: Array, term: Term) -> Derivatives:
    """Differentiate minus the log chance that one cause spared these units until they entered."""
    assert term.entry is not None
    is_late = term.entry[:, 0] > 0
    time = np.where(is_late, term.entry[:, 0], term.time[:, 0])
    coded = None if term.covariates is None else term.covariates[:, 0]
    count = np.broadcast_to(-term.count * is_late, (len(u), time.shape[1]))
    return part.jet(u, time, coded, False).total(count, part.jet_slope)


def _smooth_pieces(life: Earliest, term: Term) -> list[tuple[Array, Array] | None]:
    """Split the intervals where the stress changes. An exact time is one piece with no ends."""
    if term.lower is None:
        return [None]
    lower = np.where(term.lower[:, 0] == 0, start_of(life), term.lower[:, 0])
    upper = np.fmin(term.time[:, 0], life.end(lower))
    changes, edges = np.array([*life.change_times, np.inf]), [lower]
    while len(edges) == 1 or ((edges[-1] < upper) & (term.count > 0)).any():
        edges.append(np.fmin(changes[np.searchsorted(changes[:-1], edges[-1], "right")], upper))
    return list(pairwise(edges))


def _way(
    parts: Sequence[Cause],
    life: Earliest,
    cause: int,
    u: Array,
    term: Term,
    ends: tuple[Array, Array] | None,
) -> tuple[Array, Array, list[Jet]]:
    """Return one cause's log chances, (B, nodes, rows), a coarser rule's factors, and the jets."""
    time = np.broadcast_to(term.time, (len(u), *term.time.shape[1:]))
    logs, coarse = np.zeros(time.shape), np.ones(1)
    if ends is not None:
        time, logs, coarse = fixed_rule(life.lives[cause], *ends)
        time, logs = time.swapaxes(0, 1), logs.swapaxes(0, 1)
    flat = time.reshape(len(u), -1)
    coded = None if term.covariates is None else np.tile(term.covariates[:, 0], (time.shape[1], 1))
    jets = [part.jet(u, flat, coded, k == cause) for k, part in enumerate(parts)]
    # The rule's weights hold the cause's own density already.
    counted = (jet for k, jet in enumerate(jets) if k != cause or term.lower is None)
    logs = sum((jet.value.reshape(time.shape) for jet in counted), logs)
    return logs, coarse[None, :, None], jets
