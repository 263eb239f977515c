"""The interval methods that rest on the likelihood, and the rule for "auto"."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor._validation import check_choice, check_level, warn
from skcensor.exceptions import EstimationError, FitWarning
from skcensor.inference._bootstrap import BOOTSTRAPS
from skcensor.inference._calibrated import calibrated_cut_offs
from skcensor.inference._conditional import (
    conditional_limits,
    conditional_refusal,
)
from skcensor.inference._cut_offs import Doubts, Reruns, limits_at_cut_offs
from skcensor.inference._fit import Fit
from skcensor.inference._profile import profile_limits
from skcensor.inference._r_star import r_star_cut_offs, suits_r_star
from skcensor.inference._scarcity import fewest_informative
from skcensor.inference._wald import wald_limits, wald_log_limits
from skcensor.likelihoods._internal import Likelihood
from skcensor.quantities._internal import Target
from skcensor.schemes._internal import AnyDesign

# From fits, targets, probabilities and reruns to the limits, (B, Q, P), and any doubts about them.
_Method = Callable[[Fit, list[Target], Array, Any], tuple[Array, Doubts]]


def _plain(limits: Callable[[Fit, list[Target], Array], Array]) -> _Method:
    return lambda fit, targets, probabilities, _: (limits(fit, targets, probabilities), {})


BY_LIKELIHOOD: dict[str, _Method] = {
    "wald": _plain(wald_limits),
    "wald-log": _plain(wald_log_limits),
    "profile": _plain(profile_limits),
    "conditional": _plain(conditional_limits),
    "r-star": partial(limits_at_cut_offs, r_star_cut_offs),
    "calibrated": partial(limits_at_cut_offs, calibrated_cut_offs),
}
# These need `Reruns`.
RERUNNING = ("auto", "r-star", "calibrated")
BAYESIAN = ("credible", "hpd")
METHODS = ("auto", *BY_LIKELIHOOD, "chi-square", *BOOTSTRAPS, *BAYESIAN)

# The borders of the rule for "auto". docs/coverage.md shows the coverage just inside each.
# With more failure times than this the profile interval is as good as the conditional, and cheaper.
_MOST_CONDITIONAL = 500
# From this many failures on, a threshold hardly disturbs the conditional interval, so long as no
# more units are withdrawn than fail.
_FEWEST_IF_ADAPTIVE = 20
# The profile's error falls as the number of parameters over the root of the number of failures.
_MANY_FAILURES = 50
# r* would take minutes with more failures than this. If a part of the model then rests on fewer
# than the second number, the profile interval warns.
_MOST_FOR_R_STAR, _TOO_FEW = 10_000, 20


def tail_probabilities(level: float, side: str) -> Array:
    """Return the probability at each limit that is to be computed: two, or one."""
    level = check_level(level)
    sides = {
        "two-sided": [(1 - level) / 2, (1 + level) / 2],
        "lower": [1 - level],
        "upper": [level],
    }
    return np.array(sides[check_choice(side, "side", sides)])


def default_methods(likelihood: Likelihood, design: AnyDesign) -> Array:
    """Return what "auto" means for each test of a design: a method that holds on each side.

    That is the conditional interval where it is exact, and the profile where every part of the
    model has so many failures that it needs no correction. Otherwise it is r*, unless a fraction, a
    threshold or a nearly empty test puts the fit beyond its theory. Then it is calibrated.
    """
    structure, sample = likelihood.structure, likelihood.sample
    n_failures, p = sample.n_failures(), len(structure.space)
    many = n_failures >= _MANY_FAILURES * p**2
    unassigned = structure.unassigned(sample)
    for branch in structure.branches:
        own = sample.terms[branch.label].n_failures + (0 if unassigned is None else unassigned)
        many &= own >= _MANY_FAILURES * len(structure.own_parameters(branch))
    if many.any():
        many &= (fewest_informative(likelihood) >= _MANY_FAILURES) | (n_failures > _MOST_FOR_R_STAR)
    methods = np.select([many, suits_r_star(likelihood)], ["profile", "r-star"], "calibrated")
    if design.stops_at_failure and conditional_refusal(structure, sample) is None:
        distinct = sample.pooled().n_failure_times()
        withdrawn = sample.pooled().withdrawn.sum(axis=1)
        holds = design.is_progressive | (n_failures >= np.maximum(_FEWEST_IF_ADAPTIVE, withdrawn))
        return np.where(
            holds & (distinct >= p) & (distinct <= _MOST_CONDITIONAL), "conditional", methods
        )
    return methods


def warn_if_scarce(likelihood: Likelihood) -> None:
    """Warn if "auto" has taken the profile for a test whose size hides a lack of information."""
    if (fewest := fewest_informative(likelihood)[0]) < _TOO_FEW:
        warn(
            f"The test is large, but a part of the model rests on only {fewest:.0f} of its units: "
            "the failures at one level or step, or the units outside one interval. The profile "
            "limits of that part may miss too often on one side. "
            + advise("method", "r-star")
            + " allows for this, but can be slow.",
            FitWarning,
        )


def likelihood_limits(
    method: str, fit: Fit, targets: list[Target], probabilities: Array, reruns: Reruns | None = None
) -> Array:
    """Return the limits of `limits_and_doubts` alone."""
    return limits_and_doubts(method, fit, targets, probabilities, reruns)[0]


def limits_and_doubts(
    method: str, fit: Fit, targets: list[Target], probabilities: Array, reruns: Reruns | None = None
) -> tuple[Array, Doubts]:
    """Return limits, (B, Q, P), by "auto" or a method of `BY_LIKELIHOOD`, and what may be amiss.

    They are NaN for a test with no estimate, and wherever the method gives no answer. "auto" takes
    the first design of `reruns` for all the tests.
    """
    if method == "conditional" and (
        why := conditional_refusal(fit.structure, fit.likelihood.sample)
    ):
        raise EstimationError(
            f"There is no conditional interval: {why}. Use " + advise("method", "auto") + "."
        )
    methods = np.full(len(fit), method)
    if method == "auto" and reruns is not None:
        methods = default_methods(fit.likelihood, reruns.designs[0])
    limits = np.full((len(fit), len(targets), len(probabilities)), np.nan)
    doubts: Doubts = {}
    with np.errstate(all="ignore"):
        for name in set(methods[fit.ok].tolist() if targets else ()):
            rows = np.flatnonzero(fit.ok & (methods == name))
            part = fit if len(rows) == len(fit) else fit.take(rows)
            own = reruns and reruns.take(rows)
            limits[rows], found = BY_LIKELIHOOD[name](part, targets, probabilities, own)
            for text, concerned in found.items():
                doubts.setdefault(text, np.zeros(limits.shape, bool))[rows] = concerned
    return limits, doubts
