"""The interval methods that need no random numbers, and the rule that chooses among them."""

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor._validation import check_choice, check_level
from skcensor.exceptions import EstimationError
from skcensor.inference._bootstrap import BOOTSTRAPS
from skcensor.inference._conditional import (
    conditional_limits,
    conditional_refusal,
)
from skcensor.inference._fit import Fit
from skcensor.inference._profile import profile_limits
from skcensor.inference._wald import wald_limits, wald_log_limits
from skcensor.likelihoods._internal import Likelihood
from skcensor.quantities._internal import Target

_LIMITS = {
    "wald": wald_limits,
    "wald-log": wald_log_limits,
    "profile": profile_limits,
    "conditional": conditional_limits,
}
BAYESIAN = ("credible", "hpd")
METHODS = ("auto", *_LIMITS, "chi-square", *BOOTSTRAPS, *BAYESIAN)

# With more failure times than this the profile interval is as good, and cheaper.
_MOST_CONDITIONAL = 500


def tail_probabilities(level: float, side: str) -> Array:
    """Return the probability at each limit that is to be computed: two, or one."""
    level = check_level(level)
    sides = {
        "two-sided": [(1 - level) / 2, (1 + level) / 2],
        "lower": [1 - level],
        "upper": [level],
    }
    return np.array(sides[check_choice(side, "side", sides)])


def takes_conditional(likelihood: Likelihood) -> Array:
    """Return the tests for which "auto" means conditional; for the others it means profile."""
    if conditional_refusal(likelihood.structure, likelihood.sample) is not None:
        return np.zeros(len(likelihood), bool)
    distinct = likelihood.sample.groups[0].n_failure_times()
    return (distinct >= len(likelihood.structure.space)) & (distinct <= _MOST_CONDITIONAL)


def likelihood_limits(method: str, fit: Fit, targets: list[Target], probabilities: Array) -> Array:
    """Return limits, (B, Q, P), by "auto" or a method without random numbers.

    They are NaN for a test with no estimate, and wherever the method gives no answer.
    """
    if method == "conditional":
        refusal = conditional_refusal(fit.structure, fit.likelihood.sample)
        if refusal is not None:
            raise EstimationError(
                f"There is no conditional interval: {refusal}. Use "
                + advise("method", "profile")
                + "."
            )
    chosen = {method: fit.ok}
    if method == "auto":
        conditional = takes_conditional(fit.likelihood)
        chosen = {"conditional": fit.ok & conditional, "profile": fit.ok & ~conditional}
    limits = np.full((len(fit), len(targets), len(probabilities)), np.nan)
    with np.errstate(all="ignore"):
        for name, mask in chosen.items():
            if targets and mask.any():
                part = fit if mask.all() else fit.take(np.flatnonzero(mask))
                limits[mask] = _LIMITS[name](part, targets, probabilities)
    return limits
