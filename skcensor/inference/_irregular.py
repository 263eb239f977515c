"""What must be said where a fraction or a threshold puts a fit beyond the usual theory."""

from __future__ import annotations

from typing import TYPE_CHECKING

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import FitWarning
from skcensor.likelihoods._internal import Likelihood

if TYPE_CHECKING:
    from skcensor.families import Parameter


def explain_pole(likelihood: Likelihood) -> str:
    """Say why a fit whose threshold ran into the first failure has no estimate."""
    reason = (
        "The likelihood has no maximum: it rises without bound as the threshold nears the first "
        "failure. That happens when failures crowd in just after the first, as with a Weibull "
        "shape near or below 1."
    )
    if (bounded := likelihood.bounded) is not None and all(bounded.starts_level):
        reason = (
            "The likelihood has no smooth maximum: it rises until the threshold meets a failure, "
            "at a time that moves with the other parameters."
        )
        if any(threshold.branches[0].family._edges for threshold in bounded.thresholds):
            return (
                reason.replace("the threshold", "an end of the family's range")
                + " Fit each stress level by itself, or choose a family whose range is fixed."
            )
    return (
        f"{reason} Estimate by "
        + advise("method", "spacings")
        + ", hold the threshold with "
        + advise("fixed", {"threshold": ...}, python="fixed={'threshold': ...}")
        + ", or fit the family without one."
    )


def at_closed_end(likelihood: Likelihood, u: Array) -> list[Parameter]:
    """Return the fractions that are 1 and the thresholds that are 0 at the point `u`, (p,)."""
    parameters = likelihood.structure.space.parameters
    # Both ends lie at 0 in the coordinates.
    return [p for p, x in zip(parameters, u, strict=True) if x == 0 and p._closed_end is not None]


def warn_of_ends(likelihood: Likelihood, u: Array) -> None:
    """Warn that an estimate lies on the edge of its range."""
    for p in at_closed_end(likelihood, u):
        lacking = "units that never fail" if p.role == "fraction" else "a time free of failures"
        warn(
            f"The estimate of {p.name} is {p._closed_end:g}, the end of its range: these data show "
            f"no sign of {lacking}. The fit is that of the family without it, and the standard "
            "errors are only rough.",
            FitWarning,
        )
