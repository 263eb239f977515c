"""Whether one group is better than another, by how much, and how surely."""

import html
import math
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from skcensor._validation import check_level, noting_warnings
from skcensor.estimators._limits import Effort, Limits
from skcensor.estimators._words import in_figures, in_words, kind_of, p_in_words
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.inference._internal import BAYESIAN, BOOTSTRAPS
from skcensor.quantities._internal import ContrastTarget, LifeTarget, Target, evaluate_all, resolve

# The smallest tail that a formula is asked for. A simulation resolves less.
_SMALLEST_TAIL = 1e-12


class GroupComparison(pd.DataFrame):
    """A frame that prints as sentences. Whatever is made from it is a plain frame."""

    _metadata = ["sentences"]  # noqa: RUF012
    sentences: list[str]

    def __repr__(self) -> str:
        return "\n".join(textwrap.fill(sentence, 96) for sentence in self.sentences)

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(text)}</p>" for text in self.sentences) + self.to_html()


def compare_groups(
    model: Limits, quantity: Any, method: str, level: float, effort: Effort
) -> GroupComparison:
    """Return the ratio of a quantity for each pair of groups.

    For m pairs, each has limits at the level 1 - (1 - level) / m, and m times its own p-value.
    By Bonferroni's inequality all the limits then hold at once with a chance of at least `level`.
    """
    fitted, level = model._state(), check_level(level)
    structure, each = fitted.structure, _one_each(model, quantity)
    pairs = list(combinations(range(len(each)), 2))
    targets: list[Target] = [ContrastTarget(each[b], "/", each[a]) for a, b in pairs]
    # All the limits of the search for a p-value must come from the same random numbers.
    seed: Any = next(x for x in (effort.random_state, model.random_state, 0) if x is not None)
    seed = seed if isinstance(seed, Integral) else int(model._generator(seed).integers(2**63))
    effort, tail = replace(effort, random_state=seed), (1 - level) / len(pairs) / 2
    method = "credible" if method == "hpd" else method
    method, limits, attrs = model._limits(targets, method, 1 - 2 * tail, "two-sided", effort)

    def limit(target: Target, z: float) -> float:
        with warnings.catch_warnings(), noting_warnings(alone=True):
            warnings.simplefilter("ignore", SkcensorWarning)
            side, quiet = "upper" if z > 0 else "lower", replace(effort, progress=False)
            return float(model._limits([target], method, ndtr(abs(z)), side, quiet)[1].item())

    if fitted.posterior is None:
        ratios = evaluate_all(targets, fitted.values)
    elif method in BAYESIAN:
        # Of the posterior's centres, only the median of B / A is 1 over that of A / B.
        ratios = np.array([limit(target, 0) for target in targets])
    else:
        ratios = evaluate_all(targets, structure.space.values(fitted.maximum_likelihood().u[0]))
    simulates = method in (*BAYESIAN, *BOOTSTRAPS, "calibrated")
    draws = effort.n_draws / 10 if method in BAYESIAN else effort.n_resamples
    smallest = min(1 / (draws + 1) if simulates else _SMALLEST_TAIL, tail * 0.999)
    pvalues = [
        _pvalue(partial(limit, target), own, tail, smallest, 0.02 if simulates else 1e-4)
        for target, own in zip(targets, limits, strict=True)
    ]
    names = [(structure.groups[b], structure.groups[a]) for a, b in pairs]
    frame = GroupComparison(
        np.column_stack([ratios, limits, np.minimum(np.multiply(pvalues, len(pairs)), 1)]),
        pd.Index([f"{b} / {a}" for b, a in names], object, name="pair"),
        ["ratio", "lower", "upper", "pvalue"],
    )
    what, _ = in_words(each[0], structure, model.table_.attrs.get("unit", ""), with_group=False)
    frame.attrs.update(attrs, method=method, quantity=what)
    is_life = kind_of(each[0]) in ("quantile", "mean")
    frame.sentences = [
        _sentence(*pair, what, is_life, level, *row)
        for pair, row in zip(names, frame.to_numpy(), strict=True)
    ] + [f"These limits and p-values allow for comparing {len(pairs)} pairs."] * (len(pairs) > 1)
    frame.sentences += _crossings(model, each)
    return frame


def _crossings(model: Limits, each: list[Target]) -> list[str]:
    """Name the pairs whose order by B10 is not that by the median or the mean life."""
    fitted, lives, sentences = model._state(), {}, []
    for target in each:
        if isinstance(target, LifeTarget) and kind_of(target) != "incidence":
            with np.errstate(all="ignore"):
                life = fitted.structure.distribution(fitted.values, target.condition)
                lives[target.condition.group] = np.append(
                    life.quantile(np.array([0.1, 0.5])), life.mean()
                )
    for a, b in combinations(lives, 2):
        order = np.where(lives[b] > lives[a], 1, -1)
        order[np.isclose(lives[b], lives[a], 1e-6, 0) | np.isnan(lives[b] + lives[a])] = 0
        if later := [x for k, x in ((1, "median"), (2, "mean")) if order[0] * order[k] < 0]:
            first, second = (b, a) if order[0] > 0 else (a, b)
            sentences.append(
                f"The fitted curves of groups {a} and {b} cross: {first} has the longer B10 life, "
                f"but {second} the longer {' and '.join(later)} life. Which is better depends on "
                "the age that matters."
            )
    return sentences


def _one_each(model: Limits, quantity: Any) -> list[Target]:
    """Return the quantity in each group, if their ratios mean something."""
    fitted = model._state()
    structure, each = fitted.structure, resolve([quantity], fitted.structure)
    keys = {keyed.name: keyed.key for keyed in structure.root.parameters}
    owners = [getattr(getattr(t, "condition", keys.get(t.label)), "group", None) for t in each]
    if owners != list(structure.groups):
        raise ValueError(
            "Groups are compared by one number that each has for itself, such as 'B10', 'MTTF' or "
            f"Survival(500), with no group named. {quantity!r} gives: "
            f"{', '.join(t.label for t in each):.200}."
        )
    for target, value in zip(each, evaluate_all(each, fitted.values), strict=True):
        if not 0 < value < math.inf:
            raise DataError(
                f"A ratio needs positive, finite values, and {target.label} is {value:.4g}. "
                "Compare another quantity, such as the survival at a time."
            )
    # Groups that agree wherever the parameters are put have nothing to compare.
    moved = {k: x * (1 - 1e-3 / (1 + n)) for n, (k, x) in enumerate(fitted.values.items())}
    values = evaluate_all(each, moved | {k: fitted.values[k] for k in structure.space.fixed})
    if np.allclose(values, values[0], 1e-12, 0):
        raise ValueError(
            "The model leaves the groups nothing to differ in here. Share or fix fewer "
            "parameters, or compare another quantity."
        )
    return each


def _pvalue(
    limit: Callable[[float], float], known: Any, tail: float, smallest: float, tolerance: float
) -> float:
    """Return p = 2 Φ(-|z|), where the limit with the probability Φ(z) below it is 1.

    That is the test whose inverse is the interval (Cox and Hinkley, 1974, Theoretical Statistics,
    section 7.2): for the profile, the likelihood-ratio test. `known` holds the limits at `tail`.
    """
    edge, farthest = -float(ndtri(tail)), -float(ndtri(smallest))

    @cache
    def excess(z: float) -> float:
        ratio = known[int(z > 0)] if abs(z) == edge else limit(z)
        return float(np.log(np.clip(ratio, 1e-9, 1e9)))

    ends = [-edge, edge]
    if excess(-edge) * excess(edge) > 0:
        ends = [-math.copysign(edge, excess(edge))] * 2
        while excess(ends[1]) * excess(edge) > 0:
            if abs(ends[1]) == farthest:
                return 2 * smallest
            ends = [ends[1], float(np.clip(1.5 * ends[1], -farthest, farthest))]
    try:
        return float(2 * ndtr(-abs(brentq(excess, *ends, xtol=tolerance))))
    except ValueError:  # The method found no limit.
        return math.nan


def _sentence(b: Any, a: Any, what: str, is_life: bool, level: float, *row: float) -> str:
    ratio, lower, upper, pvalue = row
    if math.isnan(lower + upper):
        return f"No limits were found to compare the {what} of groups {b} and {a}."
    times, low, high = in_figures(ratio, lower, upper, mark=1)
    span = f"from {low} up" if upper == math.inf else f"between {low} and {high}"
    figures = (
        f"is estimated at {times} times that of {a}, and with {100 * level:g}% confidence the "
        f"ratio is {span}{'' if math.isnan(pvalue) else f' ({p_in_words(pvalue)})'}."
    )
    if lower <= 1 <= upper:
        return (
            f"The data show no clear difference in {what} between groups {b} and {a}, which does "
            f"not rule one out. That of {b} {figures}"
        )
    more = [("lower", "higher"), ("shorter", "longer")][is_life][int(lower > 1)]
    return f"Group {b} has a {more} {what} than group {a}. It {figures}"
