"""Warnings for Bayes estimates that do not exist, or that the draws cannot give."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array, Values
from skcensor._validation import warn
from skcensor.bayes._diagnostics import MAX_TAIL_INDEX, Diagnostics
from skcensor.bayes._losses import AbsoluteError, Loss, SquaredError, log_mean_exp
from skcensor.bayes._summaries import credible_limits
from skcensor.bayes._tails import FAR, NEAR, NEAREST, Divergence, Tails
from skcensor.exceptions import PosteriorWarning
from skcensor.quantities._internal import ContrastTarget, FunctionTarget, Target

_MEDIAN = "The median (" + advise("loss", "absolute") + ")"


def suits(loss: Loss, target: Target, x: Array | float) -> bool:
    """Whether the loss is defined for a target that takes the values `x`."""
    # The range of a user's function is only a guess, so its values speak for it.
    by_values = isinstance(target, FunctionTarget | ContrastTarget)
    return not (loss.needs_positive and (np.any(x < 0) if by_values else target.lower < 0))


def check_positive(loss: Loss, target: Target, x: Array) -> None:
    """Refuse a loss that does not suit the target."""
    if not suits(loss, target, x):
        raise ValueError(
            f"The {loss.name} loss needs a positive quantity, and {target.label} can be "
            "negative. Ask for the other quantities by name, or use "
            + advise("loss", "squared", python="'squared', 'absolute' or Linex(a)")
            + "."
        )


def outgrows_powers(loss: Loss, target: Target) -> bool:
    """Whether the estimate's terms grow so fast that tails matter even with plenty of data."""
    return loss._outgrows_powers() or target.can_be_infinite


@np.errstate(all="ignore")
def check_tails(
    loss: Loss, target: Target, x: Array, weights: Array | None, tails: Tails | None
) -> Divergence | None:
    """Warn if the estimate does not exist. The values `x` stand for the bulk of the posterior."""
    depth = FAR if outgrows_powers(loss, target) else NEAR
    if found := _in_tails(_terms_of(loss, x), target, x, weights, tails, depth):
        is_shown = np.isinf(x).any() or (len(x) > 1 and _is_infinite(loss, target, found))
        _warn_of_tail(_subjects(loss, target)[0], found, _MEDIAN, bool(is_shown))
    return found


@np.errstate(all="ignore")
def missing_estimate(
    loss: Loss, target: Target, x: Array, weights: Array | None, tails: Tails
) -> str | None:
    """Say, if it is so, that this estimate does not exist."""
    found = _in_tails(_terms_of(loss, x), target, x, weights, tails, FAR)
    if found is None or not found.is_endless:
        return None
    return f"the {_subjects(loss, target)[0]} does not exist"


@np.errstate(all="ignore")
def check_estimate(
    loss: Loss,
    target: Target,
    x: Array,
    estimate: Array,
    influence: Array,
    checks: Diagnostics,
    tails: Tails | None,
) -> bool:
    """Warn about the estimate from the draws `x`, or else its risk. Return if it is infinite."""
    bounded = np.isfinite(target.upper - target.lower) and not loss.needs_positive
    if (bounded and loss._is_solved) or target.is_constant or np.isnan(x).any():
        return False
    if found := check_tails(loss, target, x, checks.weights, tails):
        return _is_infinite(loss, target, found)
    subject, risk = _subjects(loss, target)
    if np.isnan(estimate) and not loss._is_solved:
        warn(
            f"The {subject} is NaN, since the mean loss is nowhere finite. If the formula needs a "
            "positive quantity, set needs_positive = True in its class.",
            PosteriorWarning,
        )
        return False
    # These terms are centred on their mean, which a heavy tail drags along with it.
    influence = influence - np.median(influence)
    if not isinstance(loss, AbsoluteError) and checks.is_ruled_by_tail(influence):
        _warn_of_draws(subject, checks.tail_index(influence), _MEDIAN)
    elif checks.is_ruled_by_tail(costs := loss(estimate, x)):
        _warn_of_draws(risk, checks.tail_index(costs), "The estimate")
    elif found := _in_tails(
        lambda x: [np.log(loss(estimate, x))], target, x, checks.weights, tails, NEAREST
    ):
        _warn_of_tail(risk, found, "The estimate", False)
    return False


@np.errstate(all="ignore")
def check_means(
    name: str,
    function: Callable[[Values], Array],
    sizes: Array,
    worst: Array,
    checks: Diagnostics,
    tails: Tails | None,
) -> Array | bool:
    """Warn about the posterior means of a prediction's columns, and return which are infinite.

    `sizes` are their mean absolute values, and `worst` the draws of the most skewed one.
    """
    subject, is_mean_life = f"posterior mean of the {name}", name == "mean life"
    # An infinite mean speaks for itself.
    finite = np.isfinite(sizes)
    if tails is not None and finite.any():
        found = tails.divergence(
            lambda values: np.where(finite, np.log(np.abs(function(values))), -np.inf),
            np.log(sizes),
            FAR if is_mean_life else NEAR,
        )
        if found:
            infinite = found.infinite & is_mean_life
            _warn_of_tail(subject, found, _MEDIAN, bool(infinite.all()))
            return infinite
    if np.isfinite(worst).all() and checks.is_ruled_by_tail(offsets := worst - np.median(worst)):
        _warn_of_draws(subject, checks.tail_index(offsets), _MEDIAN)
    return False


def _terms_of(loss: Loss, x: Array) -> Callable[[Array], list[Array]]:
    return partial(loss._log_terms, bulk=credible_limits(x, None, [0.25, 0.75]))


def _in_tails(
    log_terms: Callable[[Array], list[Array]],
    target: Target,
    x: Array,
    weights: Array | None,
    tails: Tails | None,
    depth: float,
) -> Divergence | None:
    if tails is None or np.less(log_terms(np.array([target.lower, target.upper])), np.inf).all():
        return None
    means = log_mean_exp(np.array(log_terms(x)), weights)[:, 0]
    return tails.divergence(lambda v: np.hstack(log_terms(target.evaluate(v))), means, depth)


def _is_infinite(loss: Loss, target: Target, found: Divergence) -> bool:
    """Whether this is the mean of a mean life that is itself infinite with some chance."""
    return isinstance(loss, SquaredError) and target.can_be_infinite and bool(found.infinite[0])


def _subjects(loss: Loss, target: Target) -> tuple[str, str]:
    """Return the estimate and its risk in words."""
    if isinstance(loss, SquaredError):
        return f"posterior mean of {target.label}", f"posterior variance of {target.label}"
    under = f"of {target.label} under the {loss.name} loss"
    return f"estimate {under}", f"risk {under}"


def _warn_of_tail(subject: str, found: Divergence, sound: str, is_shown: bool) -> None:
    verdict = "does not exist" if found.is_endless else "the draws do not reach that far"
    number = "" if is_shown else "The number given leaves that tail out. "
    warn(
        f"The {subject} is ruled by the posterior's tail at {found.where}, and {verdict}. {number}"
        + sound
        + " and the intervals still hold. A prior that rules out those values would mend it.",
        PosteriorWarning,
    )


def _warn_of_draws(subject: str, index: float, sound: str) -> None:
    evidence = f" (Pareto tail index {index:.2f}, above {MAX_TAIL_INDEX})"
    warn(
        f"The {subject} is ruled by a few extreme draws{evidence * (index > MAX_TAIL_INDEX)}, so "
        "it is unreliable, if it exists at all. "
        + sound
        + " and the intervals still hold. A prior with lighter tails may mend it.",
        PosteriorWarning,
    )
