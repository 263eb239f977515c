"""The plain reasons why a life table has no maximum-likelihood estimate."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.likelihoods._covariates import describe_settings
from skcensor.likelihoods._identifiability import (
    design_of,
    endless_directions,
    has_intercept,
    with_intercept,
)
from skcensor.likelihoods._model import Branch, Model
from skcensor.likelihoods._nodes import Regression, Steps
from skcensor.likelihoods._sample import Sample, each_against_rest
from skcensor.schemes._internal import LATEST
from skcensor.table._internal import Rows

# Which tests of a batch have no maximum, and why.
Reason = tuple[Array, str]

WAYS_OUT = (
    "hold a parameter with " + advise("fixed") + ", or give proper priors with " + advise("prior")
)
NEVER_ENDS = (
    "The test never ends: it waits for more failures than there are units that can fail. Give it a "
    "time limit"
    + advise("text", " with " + advise("stop_time"), python=", as in scheme | TypeI(stop_time)")
    + "."
)


def reasons_for_no_estimate(model: Model, sample: Sample) -> list[Reason]:
    """Check the whole test, and then each branch for the parameters that only it informs."""
    if not len(model.space):
        return []
    reasons: list[Reason] = [
        (
            sample.n_failures() == 0,
            "There are no failures, so the likelihood keeps rising with the lifetime and "
            "has no maximum. For a lower bound on an exponential life, or a Weibull one of known "
            "shape, use " + advise("method", "weibayes") + ". Or run the test for longer, or give "
            "proper priors with " + advise("prior") + ".",
        )
    ]
    if any(family._wrapped is not None for family in model.families):
        reasons.append((never_ended(sample), NEVER_ENDS))
    is_mixed = model.branches[0].label.component is not None
    unknown = [rows for label, rows in sample.parts.items() if is_mixed and label.component is None]
    if any(rows.failed.any() for rows in unknown):
        return reasons
    for branch in model.branches:
        if branch.titles and (own := model.own_parameters(branch)):
            reasons.append((sample.terms[branch.label].n_failures == 0, _no_failure(branch, own)))
    for branch, rows in _own_rows(model, sample):
        own, node = model.own_parameters(branch), branch.node
        found = [_at_one_time(rows)] if len(set(own) & set(branch.names)) > 1 else []
        # A survivor of unknown component may bound the life at another stress.
        if set(own) & set(node.names) and not unknown:
            if isinstance(node, Regression):
                found.append(_endless(node, rows, own))
            elif isinstance(node, Steps):
                found += _in_too_few_steps(node, rows, own)
        reasons += [(mask, branch.lead + reason) for mask, reason in found]
    return reasons


def never_ended(sample: Sample) -> Array:
    """Return the simulated tests that waited for a failure which never came."""
    return np.any([rows.time[:, -1] >= LATEST for rows in sample], axis=0)


def _own_rows(model: Model, sample: Sample) -> Iterator[tuple[Branch, Rows]]:
    """Yield the rows that each branch's own likelihood has, if it has one."""
    if sample.is_truncated:
        return
    if not model.causes:
        yield from ((branch, sample.parts[branch.label]) for branch in model.branches)
        return
    size = len(model.causes)
    for first in range(0, len(model.branches), size):
        branches = model.branches[first : first + size]
        parts = [sample.parts[branch.label] for branch in branches]
        rest = [rows] if (rows := sample.parts.get(branches[0].label.at("cause", None))) else []
        if all(rows.lower is None for rows in parts) and not any(r.failed.any() for r in rest):
            yield from zip(branches, each_against_rest([*parts, *rest], size), strict=True)


def _no_failure(branch: Branch, own: list[str]) -> str:
    lost = f"so {' and '.join(own):.300} cannot be estimated. "
    if branch.label.cause is not None:
        return (
            f"No failure is known to be{branch.where}, {lost}Leave that cause out, "
            + WAYS_OUT
            + "."
        )
    reason = (
        f"There are no failures{branch.where}, {lost}Share parameters with "
        + advise("shared")
        + ", "
        + WAYS_OUT
        + "."
    )
    is_plain_group = branch.label.component is None and branch.node is branch.node.leaf
    if is_plain_group and branch.family.name in ("exponential", "weibull"):
        reason += " For a lower bound on its life, fit that group alone with "
        reason += (
            advise("method", "weibayes")
            + " and a known shape" * (branch.family.name == "weibull")
            + "."
        )
    return reason


def _at_one_time(rows: Rows) -> Reason:
    # Two failures in the first two rows clear most tests, with no pass over the others.
    time, failed, found = rows.time, rows.failed, np.zeros(len(rows), bool)
    second = min(1, time.shape[1] - 1)
    tests = np.flatnonzero(
        (failed[:, 0] * failed[:, second] == 0) | (time[:, 0] == time[:, second])
    )
    if len(tests):
        # In any order of the rows: no unit is later than some failure, and no failure is earlier.
        time, failed = time[tests], failed[tests]
        first = np.take_along_axis(time, failed.argmax(axis=1)[:, None], axis=1)
        found[tests] = (
            np.vecdot(failed, time != first) + np.vecdot(rows.withdrawn[tests], time > first) == 0
        )
    return (
        found,
        "All failures are at one time and nothing was seen later, so the likelihood keeps rising "
        "as the spread shrinks and has no maximum. Record the times more finely, " + WAYS_OUT + ".",
    )


def _endless(node: Regression, rows: Rows, own: list[str]) -> Reason:
    """Find the tests in which some coefficients can grow for ever."""
    assert rows.covariates is not None and node.covariates is not None
    free = [k for k, name in enumerate(node.names) if name in own and node.is_constant(k)]
    if not free:
        return np.zeros(len(rows), bool), ""
    x = design_of(node, rows.covariates, free, own)
    found = endless_directions(rows, with_intercept(x) if has_intercept(node, own) else x)
    moves = np.abs(found[:, -len(free) :]) > 1e-6
    applies = moves.sum(axis=1) > 0
    if len(rows) > 1 or not applies[0]:
        return applies, ""
    places = np.array(free)[moves[0]].tolist()
    names = [node.names[k] for k in places]
    failures, why = node.covariates.settings_of(rows.covariates[0, rows.failed[0] > 0]), ""
    for covariate in dict.fromkeys(node.covariates.owner(node.columns[k][0]) for k in places):
        seen = set(failures[covariate.name].tolist())
        if len(seen) == 1:
            why = (
                why
                or f"all the failures are at {describe_settings([(covariate.name, seen.pop())])}"
            )
        elif unseen := [label for label in covariate.levels if label not in seen]:
            why = why or f"there is no failure at {covariate.name} = {unseen[0]}"
    return applies, (
        f"The likelihood has no finite maximum in {' and '.join(names):.300}: "
        f"{why or 'the failures are at too few levels to bound it'}. Run the test for longer, "
        "hold a known coefficient with "
        + _hold(names[0])
        + ", or give it a proper prior with "
        + advise("prior")
        + "."
    )


def _in_too_few_steps(node: Steps, rows: Rows, own: list[str]) -> Iterator[Reason]:
    may_fail, free = _may_fail_in(node, rows), [name for name in node.names if name in own]
    roles = [keyed.declared.role for keyed in node.leaf.own if keyed.name in own]
    has_level = len(roles) > 1 or "scale" in roles or "location" in roles

    def ways_out(name: str) -> str:
        relation = ", relate the steps with " + advise("stresses") if len(node.own) > 1 else ""
        return (
            "Hold it with "
            + _hold(name)
            + relation
            + ", or give proper priors with "
            + advise("prior")
            + "."
        )

    if node.covariates is not None:
        # The failures must not all have come at the highest, or the lowest, stress reached.
        x = node.covariates.standard[:, 0]
        last = np.where(rows.failed + rows.withdrawn > 0, rows.time, -np.inf).max(axis=1)
        reached = last[:, None] > np.array([-np.inf, *node.change_times])
        lowest = [np.where(steps, x, np.inf).min(axis=1) for steps in (may_fail, reached)]
        highest = [np.where(steps, x, -np.inf).max(axis=1) for steps in (may_fail, reached)]
        stress = next(iter(node.covariates.tested.values()))[may_fail[0].argmax()]
        reason = (
            f"All the failures are at the stress {stress:g}, so {free[0]} cannot be estimated. "
        )
        is_at_an_end = (lowest[0] == highest[1]) | (highest[0] == lowest[1])
        yield is_at_an_end & has_level, reason + ways_out(free[0])
        return
    changes = [f"{time:g}" for time in node.change_times]
    for step, name in ((k, name) for k, name in enumerate(node.names, 1) if name in own):
        when = f"after the change time {changes[step - 1]}"
        when += f" and up to {changes[step]}" if step < len(changes) else ""
        what = name if len(changes) > 1 else "the acceleration"
        reason = f"There is no failure {when}, so {what} cannot be estimated. "
        yield ~may_fail[:, step], reason + ways_out(name)
    reason = (
        f"There is no failure up to the change time {changes[0]}, so life in normal use cannot be "
        "told apart from the acceleration. "
    )
    at_known_speed = may_fail @ np.array([True, *(name not in own for name in node.names)])
    yield ~at_known_speed & has_level, reason + ways_out(free[0])


def _may_fail_in(node: Steps, rows: Rows) -> Array:
    """Return which steps may hold a failure, (B, steps). An interval can straddle a change."""
    failed, steps = rows.failed > 0, []
    for start, end in pairwise((-np.inf, *node.change_times, np.inf)):
        has_begun = (rows.time <= end) | (False if rows.lower is None else rows.lower < end)
        steps.append((failed & (rows.time > start) & has_begun).any(axis=1))
    return np.stack(steps, axis=1)


def _hold(name: str) -> str:
    return advise("fixed", {name: ...}, python=f"fixed={{{name!r}: ...}}")
