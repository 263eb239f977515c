"""Likelihood-ratio tests of the relation between stress and life, and of one shape at all stresses.

The alternatives free the scale, and then the shape, at each level of the test (Nelson, 1990,
chapter 9). With k levels of r failures each, that statistic exceeds chi-squared by about
k / r, against a deviation of sqrt(2 k). Where that matters, the alternatives are smooth instead.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.linalg import orth
from scipy.special import chdtrc

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import EstimationError
from skcensor.inference._fit import Fit, fit_batch
from skcensor.inference._hypotheses import (
    Reruns,
    SignificanceResult,
    likelihood_ratio,
    simulated_result,
)
from skcensor.inference._resampling import Resampler
from skcensor.likelihoods._internal import (
    Exposure,
    Groups,
    Keyed,
    Label,
    Likelihood,
    Node,
    Regression,
    Sample,
    Steps,
    Structure,
    Varying,
    moved_by,
)
from skcensor.table._internal import Rows, select_rows

_MOST_LEVELS, _FEW_LEVELS = 60, 4
# A log life so long that no unit fails.
_ENDLESS = 300.0
_NAMES = {"relation": "likelihood ratio of the relation", "shape": "likelihood ratio of one shape"}
_TOO_FEW = {
    "relation": "The relation cannot be tested: it needs failures at more levels than it has "
    "coefficients and a scale to fit them with.",
    "shape": "One shape cannot be tested: that needs a family with a free shape, and at least two "
    "levels whose failures determine it.",
}
# Each test's statistic and its degrees of freedom, (2, B).
_Ratios = Callable[[Fit], Array]


def check_stress_model(
    fit: Fit, assumption: str, reruns: Reruns | None = None
) -> SignificanceResult:
    """Test the "relation", or one "shape"."""
    structure, name = fit.structure, _NAMES[assumption]
    if not structure.has_own_covariates:
        if assumption == "shape":
            raise ValueError("A test of one shape needs units at several constant stresses.")
        return likelihood_ratio(fit, _with_free_steps(fit), reruns)
    if structure.covariates is not None and structure.covariates.profiled:
        raise ValueError(
            "Units on a profile have no one level, so there is no such test. Rank other relations "
            "with compare, and look at plot_residuals."
        )
    for node in _exposures(structure):
        if not moved_by(node) or any(k.held is not None for k in _scales(node)):
            raise ValueError(
                "The levels can only be fitted on their own if the family has a free scale or "
                "location. Rank other models with compare."
            )
    ratios: _Ratios = partial(_by_level, assumption=assumption)
    if _has_thin_levels(fit):
        null = structure if assumption == "relation" else _smooth(fit, False)
        ratios = partial(_between, null=null, wider=_smooth(fit, assumption == "shape"))
        name += ", against a smooth alternative"
    statistic, df = ratios(fit)[:, 0]
    if df < 1:
        raise EstimationError(_TOO_FEW[assumption])
    if np.isnan(statistic):
        raise EstimationError("The levels cannot be fitted on their own, so there is no test.")
    pvalue = float(chdtrc(df, statistic))
    if reruns is None:
        return SignificanceResult(name, float(statistic), pvalue, int(df))
    design, n_resamples, rng, n_jobs = reruns
    chunks = Resampler(structure, fit.u[0], design).run(ratios, n_resamples, rng, n_jobs, "auto")
    statistics, dfs = np.concatenate(list(chunks), axis=1)
    # Replicates differ in their levels with failures, so they are ranked by their own p-values.
    surprises = 1 / np.maximum(chdtrc(np.where(dfs < 1, np.nan, dfs), statistics), 1e-300)
    result = simulated_result(name, 1 / max(pvalue, 1e-300), surprises, design.describe())
    return replace(result, statistic=float(statistic), df=int(df))


def _with_free_steps(fit: Fit) -> Structure:
    """Return the model with an acceleration for each step in place of the relation."""

    def freed(node: Node) -> Node:
        if not isinstance(node, Steps):
            return node
        steps, key = Steps.of(_apart(node, None), node.change_times), node.own[0].key
        labels = {"group": key.group, "component": key.component, "cause": key.cause}
        return replace(steps, own=tuple(keyed.under(**labels) for keyed in steps.own))

    own = fit.structure
    wider = own if own.covariates is None else Structure(own.root.rebuilt(freed))
    if len(wider.space) <= len(own.space):
        raise ValueError(
            "There is no relation to test: that needs "
            + advise("stresses")
            + ", and three steps unless the coefficient is fixed."
        )
    for applies, reason in wider.reasons_for_no_estimate(fit.likelihood.sample):
        if applies[0]:
            raise EstimationError(f"The relation cannot be tested. {reason.split(', so')[0]}.")
    return wider


def _has_thin_levels(fit: Fit) -> bool:
    structure, rows = fit.structure, fit.likelihood.sample.pooled()
    assert structure.covariates is not None and rows.covariates is not None
    if structure.covariates.n_levels > _MOST_LEVELS:
        return True
    n_levels = len(np.unique(rows.covariates[0, rows.failed[0] > 0], axis=0))
    k = n_levels * len(structure.branches)
    return n_levels > _FEW_LEVELS and (rows.failed.sum() / k) ** 2 < 2 * k


def _smooth(fit: Fit, with_shape: bool) -> Structure:
    """Return the model with a quadratic relation, and `with_shape` with linear shapes as well."""
    structure, covariates = fit.structure, fit.structure.covariates
    assert covariates is not None
    numeric = [k for k in range(len(covariates.labels)) if not covariates.owner(k).levels]
    # With many columns the squares must do.
    pairs = [
        p for p in combinations_with_replacement(numeric, 2) if len(numeric) < 4 or p[0] == p[1]
    ]
    # The levels at which each set of coefficients was tested: groups need not share theirs.
    tested: dict[tuple[str, ...], list[Any]] = {}
    for branch in structure.branches:
        for label, rows in fit.likelihood.sample.parts.items():
            if label.group == branch.label.group and rows.covariates is not None:
                x = rows.covariates[0, (rows.failed + rows.withdrawn)[0] > 0]
                tested.setdefault(tuple(branch.node.names), []).append(x)

    def widened(node: Node) -> Node:
        if not isinstance(node, Regression):
            return node
        products = _new_products(np.vstack(tested[tuple(node.names)])[:, : len(node.own)], pairs)
        child, slope = node.children[0], replace(node.own[0], held=None)
        varied = {x.varied for x in node.walk() if isinstance(x, Varying)}
        for keyed in node.leaf.own if with_shape else ():
            if keyed.held is None and keyed.name not in {*moved_by(node), *varied}:
                places = {label: k for k, label in enumerate(covariates.labels)}
                child = Varying.of(child, covariates, keyed.name, places)
        squares = tuple(slope.under(covariate=pair) for pair in products)
        return Regression(node.own + squares, (child,), covariates, (*node.columns, *products))

    return Structure(structure.root.rebuilt(widened))


def _new_products(x: Array, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the pairs of columns whose product is not spanned by the columns and earlier ones."""
    basis, products = orth(np.column_stack([np.ones(len(x)), x])), []
    for i, j in pairs:
        rest = (column := x[:, i] * x[:, j]) - basis @ (basis.T @ column)
        if (size := np.linalg.norm(rest)) > 1e-6 * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / size])
            products.append((i, j))
    return products


def _between(fit: Fit, null: Structure, wider: Structure) -> Array:
    sample = fit.likelihood.sample
    low, high = (
        fit.value if one is fit.structure else fit_batch(Likelihood(one, sample)).value
        for one in (null, wider)
    )
    return _result(fit.ok, high - low, len(wider.space) - len(null.space))


def _by_level(fit: Fit, assumption: str) -> Array:
    structure, levels = fit.structure, list(_levels(fit.structure, fit.likelihood.sample))
    # With a scale of its own, a life with no failures at a level is fitted perfectly.
    fails = np.array([[_may_fail(level, b.label) for b in structure.branches] for level in levels])
    result = np.stack([np.full(len(fit), np.nan), np.zeros(len(fit))])
    for tests, seen in _patterns(fails):
        own = [level.take(tests) for level in levels]
        usable = np.array([_bounds_its_scale(level.pooled()) for level in own])
        for k in np.flatnonzero(usable.any(axis=1)).tolist() if assumption == "shape" else ():
            usable[k] &= _fit_levels(structure, {k: own[k]}, seen, True)[0].ok
        for some, kept in _patterns(usable):
            if kept.sum() < 2:
                continue
            chosen, rows = (
                {k: own[k].take(some) for k in np.flatnonzero(kept).tolist()},
                tests[some],
            )
            common, p = _fit_levels(structure, chosen, seen, False)
            if assumption == "shape":
                apart, q = _fit_levels(structure, chosen, seen, True)
                result[:, rows] = _result(fit.ok[rows], apart.value - common.value, q - p)
            else:
                gain = common.value - fit.value[rows]
                result[:, rows] = _result(fit.ok[rows], gain, p - len(structure.space))
    return result


def _fit_levels(
    structure: Structure, levels: dict[int, Sample], seen: Array, with_shape: bool
) -> tuple[Fit, int]:
    """Fit each level as a group of its own. `seen` says which lives have failures at each."""
    children: dict[Hashable, Node] = {}
    parts: dict[Label, Rows] = {}
    for k, level in levels.items():
        lives = iter(seen[k].tolist())

        def at_level(node: Node, k: int = k, lives: Iterator[bool] = lives) -> Node:
            if not isinstance(node, Regression):
                return node
            return _apart(node, k, with_shape) if next(lives) else _never_failing(node, k)

        root = structure.root.rebuilt(at_level)
        for group, part in level.split("group").items():
            parts |= {x.at("group", len(children)): rows for x, rows in part.parts.items()}
            children[k, group] = root if group is None else root.children[group]
    apart = Structure(Groups((), tuple(children.values()), tuple(children)))
    return fit_batch(Likelihood(apart, Sample(parts))), len(apart.space)


def _apart(node: Exposure, level: Hashable, with_shape: bool = False) -> Node:
    """Return the life under a node, with a scale for this level and these coefficients alone."""
    scales = moved_by(node)

    def own(keyed: Keyed) -> Keyed:
        if keyed.name in scales and keyed.held is None:
            return keyed.under(covariate=(level, *node.names))
        return keyed.under(covariate=level) if with_shape else keyed

    return (node.leaf if with_shape else node.children[0]).rekeyed(own)


def _never_failing(node: Exposure, level: Hashable) -> Node:
    """Return the limit of the life under a node as its scale grows."""
    far = _ENDLESS if node.leaf.family.positive else np.exp(_ENDLESS)

    def held(keyed: Keyed) -> Keyed:
        u = np.array(
            far * moved_by(node).get(keyed.name, 0.0) * (keyed.declared.role != "threshold")
        )
        value = float(keyed.declared._link.from_line(u))
        return replace(keyed.under(covariate=(level, "idle", *node.leaf.names)), held=value)

    return node.leaf.rekeyed(held)


def _levels(structure: Structure, sample: Sample) -> Iterator[Sample]:
    """Yield the rows at each combination of the covariates."""
    assert structure.covariates is not None

    def at(standard: Array, rows: Rows) -> Rows:
        here = np.equal(rows.covariates, standard).all(axis=2)  # type: ignore[arg-type]
        used = here.sum(axis=0) > 0
        used[-1] |= not used.any()
        own = replace(rows, failed=rows.failed * here, withdrawn=rows.withdrawn * here)
        return select_rows(own, used)

    return (sample.map(partial(at, standard)) for _, standard in structure.covariates.levels)


def _may_fail(level: Sample, label: Label) -> Array:
    """Return which tests have a failure that is from a life, or may be from it as a component."""
    own = (x for key, x in level.terms.items() if key.fits(label) and key.cause == label.cause)
    return np.sum([terms.n_failures for terms in own], axis=0) > 0


def _bounds_its_scale(rows: Rows) -> Array:
    """Return which tests have a failure, and a unit that is known to have lived for a time."""
    lived = rows.withdrawn + (
        rows.failed if rows.lower is None else rows.failed * (rows.lower != 0)
    )
    return rows.failed.sum(axis=1) * lived.sum(axis=1) > 0


def _patterns(flags: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the tests, on the last axis, that have each pattern of flags, with that pattern."""
    found, place = np.unique(flags.reshape(-1, flags.shape[-1]), axis=1, return_inverse=True)
    for k, pattern in enumerate(found.T):
        yield np.flatnonzero(place.ravel() == k), pattern.reshape(flags.shape[:-1])


def _result(ok: Array, gain: Array, df: int) -> Array:
    with np.errstate(invalid="ignore"):
        statistic = np.where(ok & np.isfinite(gain), np.maximum(2 * gain, 0), np.nan)
    return np.stack([statistic, np.full(len(ok), df)])


def _exposures(structure: Structure) -> list[Any]:
    return [branch.node for branch in structure.branches]


def _scales(node: Exposure) -> list[Keyed]:
    return [keyed for keyed in node.leaf.own if keyed.name in moved_by(node)]
