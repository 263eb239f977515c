"""Jeffreys's prior: the root of the determinant of a test's expected information.

With h the cumulative hazard and s the gradient of the log hazard, the information is

    I = ∫ E[units at risk at h] · s s' dh

(Andersen, Borgan, Gill and Keiding, Statistical models based on counting processes, VI.1). On that
scale all lifetimes are standard exponential. So the first factor depends on the parameters only
through H, the cumulative hazard at the time at which the scheme acts. A Gauss rule for it is
tabulated against H, and a value of the prior then takes a few hazards.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import betainc, expit

from skcensor._numerics import cholesky
from skcensor._typing import Array, Values
from skcensor.exceptions import EstimationError
from skcensor.likelihoods._internal import ON_TEST, Likelihood, Structure
from skcensor.schemes._internal import (
    AnyDesign,
    AtTime,
    FailurePlan,
    PoolDesign,
    RowDesign,
    SeparateDesign,
    failures_allowed,
    leaves,
    planned_removals,
)

_STEP, _MOST_SETS, _BLOCK = 1e-5, 2000, 2048
# The draws of a test that a polynomial is fitted to, and the error in log density allowed it.
_FITTED, _TOLERANCE = 128, 0.002


class Jeffreys(str):
    """The word "jeffreys", which knows the test that it is the prior of."""

    design: AnyDesign


def for_test(prior: Any, likelihood: Likelihood, design: AnyDesign | None) -> Any:
    """Return the prior, having told it of the test if it is Jeffreys's."""
    if type(prior) is not str or prior != "jeffreys":
        return prior
    if not likelihood.sample.is_plain:
        raise _refusal("needs exact failure times, of units that were watched from new")
    bound = Jeffreys(prior)
    bound.design = likelihood.structure.rerun_design(design, likelihood.sample)
    return bound


def _refusal(reason: str) -> EstimationError:
    return EstimationError(
        f"Jeffreys's prior {reason}. Write the prior that you want as a JointPrior, or use the "
        "default priors."
    )


class JeffreysDensity:
    """The log density, up to a constant, as a function of the parameters' values."""

    def __init__(self, structure: Structure, design: AnyDesign) -> None:
        roles = {p.role for p in structure.space.declared.values()}
        if structure.space.has_role("threshold").any() or roles & {"fraction", "weight"}:
            raise _refusal(
                "needs a regular information, which a threshold, a limited fraction or a mixture "
                "does not have"
            )
        is_profiled = structure.covariates is not None and structure.covariates.profiled
        if is_profiled or (structure.has_own_covariates and structure.sets_groups):
            raise _refusal("is not available for a regression in several groups or under profiles")
        if isinstance(design, SeparateDesign) and design.by not in ((), ("group",)):
            # A plan names its tests by their covariates.
            levels = structure.sample_of(design.table_of_keys()).pooled().covariates
            if levels is not None:
                design = RowDesign.of(
                    SeparateDesign(dict(enumerate(design.pools.values()))), levels[0]
                )
        self.structure = structure
        self.pools = [_Pool.of(structure, *found) for found in _pools(design)]

    @np.errstate(all="ignore")
    def __call__(self, values: Values) -> Array:
        space = self.structure.space
        u = space.coordinates(values)
        is_many = u.ndim == 3 and u.shape[1] >= 4 * _FITTED and len(space) < 4
        result = _by_polynomial(self._in_blocks, u) if is_many else self._in_blocks(u)
        return result - space.log_jacobian(u)

    def _in_blocks(self, u: Array) -> Array:
        flat = u.reshape(-1, u.shape[-1])
        blocks = [self._log_root(flat[k : k + _BLOCK]) for k in range(0, len(flat), _BLOCK)]
        total = np.concatenate([[], *blocks]).reshape(u.shape[:-1])
        # Where the hazards overflow the prior is unknown, which is no wall.
        return np.where(np.isfinite(total), total, np.nan)

    def _log_root(self, u: Array) -> Array:
        space, steps = self.structure.space, _STEP * self.structure.step_sizes(u)
        offsets = np.eye(len(space))[:, None] * steps
        points = space.values(u), space.values(np.array([u + offsets, u - offsets])[:, :, None])
        scores = np.concatenate([x for pool in self.pools for x in pool.scores(*points)], axis=1)
        # I = A'A for the weighted scores A, so the root of its determinant is the product of the
        # norms from Gram and Schmidt's process, which keeps twice the digits that I would.
        total = -np.log(2 * steps).sum(axis=1)
        for k, column in enumerate(scores):
            square = np.einsum("nk,nk->k", column, column)
            total += np.log(square) / 2
            scores[k + 1 :] -= (
                column * (np.einsum("pnk,nk->pk", scores[k + 1 :], column) / square)[:, None]
            )
        return total


def _by_polynomial(function: Callable[[Array], Array], u: Array) -> Array:
    """Evaluate a smooth function at draws, (B, K, p), by a quartic fitted to the first of them.

    The function itself serves for far draws, and for all where the fit is poor.
    """
    result = np.full(u.shape[:2], np.nan)
    result[:, :_FITTED] = function(u[:, :_FITTED])
    offsets = (u - u.mean(axis=1, keepdims=True)).mT
    factors, is_sound = cholesky(offsets @ offsets.mT / u.shape[1])
    for b in np.flatnonzero(is_sound & np.isfinite(result[:, :_FITTED]).all(axis=1)):
        z = np.linalg.inv(factors[b]) @ offsets[b]
        terms: dict[tuple[int, ...], Array] = {(): np.ones(u.shape[1])}
        for degree in range(1, 5):
            for axes in combinations_with_replacement(range(len(z)), degree):
                terms[axes] = terms[axes[:-1]] * z[axes[-1]]
        basis, distance = np.array(list(terms.values())), (z**2).sum(axis=0)
        # An error matters less where the posterior is thin.
        weights = 1 / (1 + distance[:_FITTED])
        known, wanted = (basis[:, :_FITTED] * weights).T, result[b, :_FITTED] * weights
        coefficients = np.linalg.lstsq(known, wanted)[0]
        if np.std(known @ coefficients - wanted) < _TOLERANCE / 2:
            is_near = distance <= np.sort(distance[:_FITTED])[-3]
            result[b, is_near] = (coefficients @ basis)[is_near]
    rest = np.isnan(result)
    result[rest] = function(u[rest])
    return result


def _pools(design: AnyDesign, levels: Array | None = None) -> Iterator[tuple[PoolDesign, Any, Any]]:
    """Yield the tests whose informations add up, each with its group and its covariates."""
    if isinstance(design, RowDesign):
        yield from _pools(design.design, design.levels)
    elif isinstance(design, SeparateDesign):
        for key, part in design.parts.items():
            if isinstance(part, PoolDesign) and not part.sizes:
                part = replace(part, sizes={key: part.n_units})
            yield from _pools(part, levels)
    elif not isinstance(design, PoolDesign) or not isinstance(design.plan, FailurePlan | None):
        hint = ", and none was given" if design.assumed else ""
        raise _refusal(f"needs a scheme whose withdrawals are set numbers at failures{hint}")
    else:
        sizes: dict[Any, int] = design.sizes or {None: design.n_units}
        counts = [x.number for x in leaves(design.stop) if not isinstance(x, AtTime)]
        if len(sizes) > 1 and (design._withdraws or min(counts, default=np.inf) < design.n_sets):
            raise _refusal(
                "is not available where groups or levels share withdrawals or a count of failures"
            )
        for label, size in sizes.items():
            yield replace(design, n_units=size), label, None if levels is None else levels[label]


@dataclass(frozen=True, eq=False)
class _Pool:
    """Units of one lifetime, whose test or stress changes its course at `time`, if at all."""

    structure: Structure
    group: Hashable
    covariates: Array | None
    set_size: int
    time: float | None
    rule: Callable[[Array], Array]

    @classmethod
    def of(cls, structure: Structure, design: PoolDesign, group: Any, covariates: Any) -> _Pool:
        threshold = design.plan.threshold if design._withdraws else np.inf  # type: ignore[union-attr]
        stops = [x.time for x in leaves(design.stop) if isinstance(x, AtTime)]
        times = {*stops, threshold, *structure.change_times} - {np.inf}
        if len(times) > 1:
            raise _refusal(
                "is available where stops, thresholds and changes of stress name one time in all, "
                f"and here they name {len(times)}"
            )
        if design._withdraws and design.n_sets > _MOST_SETS:
            raise _refusal(f"is available for at most {_MOST_SETS:,} units if some are withdrawn")
        if structure.causes and (covariates is not None or structure.sets_groups):
            raise _refusal("is not available for competing risks in several groups or at stresses")
        time = min(times, default=None)
        allowed = [
            int(min(failures_allowed(design.stop, t), design.n_sets))
            for t in (-np.inf, -np.inf if time is None else time)
        ]
        removals = tuple(planned_removals(design, allowed[0])[0]) if design._withdraws else ()
        size = 20 if structure.causes else 10 if structure.location_scale is None else 6
        is_split = bool(structure.change_times)
        rule = _rule(design.n_sets, removals, threshold < np.inf, *allowed, size, is_split)
        group = group if structure.sets_groups else None
        return cls(structure, group, covariates, design.set_size, time, rule)

    def scores(self, centre: Values, around: Values) -> Iterator[Array]:
        """Yield differences of log hazards, times the roots of their weights: (p, nodes, K)."""
        life, moved = (
            self.structure.life_on_test(x, self.group, self.covariates) for x in (centre, around)
        )
        level = (
            np.full(1, np.inf)
            if self.time is None
            else life.cumulative_hazard(np.full(1, self.time))
        )
        log_nodes, log_weights = self.rule(np.log(self.set_size * level))
        t = life.inverse_cumulative_hazard(np.exp(log_nodes) / self.set_size)
        ways: Any = [(np.exp(log_weights), moved)]
        if self.structure.causes:
            # A failure is recorded in one of several ways, each with its own hazard.
            log_weights = log_weights - life.log_hazard(t)
            pairs = zip(
                *(self.structure.failure_distributions(x, ON_TEST) for x in (centre, around)),
                strict=True,
            )
            ways = [(p * np.exp(log_weights + a.log_hazard(t)), b) for (p, a), (_, b) in pairs]
        for weights, distribution in ways:
            up, down = distribution.log_hazard(t)
            scores = (up - down) * np.sqrt(weights)
            yield np.where(np.isfinite(scores), scores, 0.0)


@lru_cache(maxsize=32)
@np.errstate(all="ignore")
def _rule(
    n: int,
    removals: tuple[float, ...],
    adapts: bool,
    before: int,
    after: int,
    size: int,
    is_split: bool,
) -> Callable[[Array], Array]:
    """Return the map from log H to the logs of the nodes and the weights, (2, nodes, K).

    `before` and `after` are the numbers of failures that stop the test on each side of H.
    """
    knots = np.arange(-20 - np.log(n), 3.6, 0.05)
    level, shares = np.exp(knots)[:, None], expit(np.arange(-25, 12, 0.1))
    x = np.exp(np.arange(-25 - np.log(n), 4, 0.05))
    gone = np.cumsum(np.add((0, *removals), 1)) - 1
    at_risk = np.maximum(n - gone, 0.0)[: before if removals else 1]
    # The d-th death among all n lives is seen if it is of a unit on test. `walk` holds the chance
    # of each number of failures after d deaths, and the deaths by h are binomial.
    walk = np.zeros((n + 1 if removals else 0, len(at_risk)))
    walk[:1, 0] = 1
    for d in range(len(walk) - 1):
        seen = walk[d] * np.minimum(at_risk / (n - d), 1)
        walk[d + 1] = walk[d] - seen + np.append(0, seen[:-1])

    def chances(h: Array) -> Array:
        return stats.binom.pmf(np.arange(n + 1), n, -np.expm1(-h)) @ walk

    def on_test(h: Array, allowed: int) -> Array:
        if removals:
            curve = chances(x[:, None])[:, :allowed] @ at_risk[:allowed]
        else:
            curve = _undisturbed(np.array(n), np.array(allowed), x)
        return np.exp(
            PchipInterpolator(np.log(x), np.log(curve + 1e-250))(np.log(h.clip(x[0], x[-1])))
        )

    early, late = level * shares, level + x
    if adapts:
        rest = chances(level) @ _undisturbed(
            at_risk[:, None], after - np.arange(len(at_risk))[:, None], x
        )
    else:
        rest = on_test(late, after)
    nodes = [np.log(early), np.log(late)]
    weights = [0.1 * early * (1 - shares) * on_test(early, before), 0.05 * x * rest]
    if not is_split:
        nodes, weights = [np.hstack(nodes)], [np.hstack(weights)]
    table = np.concatenate(
        [_gauss(*pair, size) for pair in zip(nodes, weights, strict=True)], axis=1
    )
    return partial(_look_up, CubicSpline(knots, table, axis=2))


def _look_up(table: CubicSpline, y: Array) -> Array:
    # Below the table, what comes before H shrinks in proportion to it, and the rest stays.
    low, high = table.x[[0, -1]]
    slope = np.round(table(low, 1))[..., None]
    return table(y.clip(low, high)) + slope * (y - low).clip(-1e3, 0)


def _undisturbed(at_risk: Array, to_go: Array, h: Array) -> Array:
    """Return the mean number on test, if nobody leaves until `to_go` more have failed."""
    # A unit is on test if it lives, and fewer than `to_go` of the others have failed.
    going = betainc(np.maximum(at_risk - to_go, 1), np.maximum(to_go, 1), np.exp(-h))
    return at_risk * np.exp(-h) * np.where(to_go >= at_risk, 1, going) * (to_go > 0)


# Lanczos's recurrence gives the Jacobi matrix of a measure. Its eigenvalues are the Gauss nodes,
# and the first entries of its eigenvectors the roots of the weights (Golub and Welsch, 1969).
def _gauss(y: Array, weights: Array, size: int) -> Array:
    """Return the nodes and the log weights, (2, size, rows), of each row's discrete measure."""
    total = weights.sum(axis=1, keepdims=True)
    weights = np.where(total > 1e-200, weights / total, 1 / y.shape[1])
    jacobi, last, q = np.zeros((len(y), size + 1, size + 1)), 0 * y, np.sqrt(weights)
    for k in range(size):
        jacobi[:, k, k] = np.vecdot(q, y * q)
        r = (y - jacobi[:, k, k, None]) * q - jacobi[:, k, k - 1, None] * last
        jacobi[:, k + 1, k] = np.linalg.norm(r, axis=1)
        last, q = q, r / jacobi[:, k + 1, k, None]
    nodes, vectors = np.linalg.eigh(jacobi[:, :size, :size])
    return np.array([nodes.T, np.log((total + 1e-200) * (vectors[:, 0] ** 2 + 1e-30)).T])
