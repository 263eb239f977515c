"""Warnings for intervals that a fraction or a threshold makes unreliable."""

import numpy as np
from scipy.special import ndtri

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor._validation import warn
from skcensor.exceptions import FitWarning
from skcensor.inference._fit import Fit
from skcensor.inference._profile import search_profile
from skcensor.likelihoods._internal import at_centre, onset_power
from skcensor.quantities._internal import resolve

# With a density that starts more steeply than this, a threshold's estimate is not nearly normal.
_REGULAR_POWER = 2.0
# The methods that follow the likelihood up to the end of a range, and so allow for that end.
_BY_LIKELIHOOD = ("profile", "r-star", "calibrated")


def warn_if_irregular(fit: Fit, method: str, probabilities: Array) -> None:
    """Warn where this method's limits for one fit cannot be trusted."""
    if fit.likelihood.bounded is not None:
        with np.errstate(all="ignore"):
            reason = _reason(fit, method, np.abs(ndtri(probabilities)).max())
        if reason:
            warn(f"The {method} limits cannot be trusted here: " + reason, FitWarning)


def _reason(fit: Fit, method: str, root: float) -> str | None:
    structure, bounded = fit.structure, fit.likelihood.bounded
    assert bounded is not None
    values = structure.space.centred_values(fit.u[0])
    credible = "Use " + advise("method", "credible") + "."
    for threshold, level in zip(bounded.thresholds, bounded.starts_level, strict=True):
        steep = not onset_power(values, threshold) > _REGULAR_POWER
        # Where the density starts level the threshold is a location, which calibration suits.
        if steep and not (level and method == "calibrated"):
            return (
                f"failures begin so abruptly after {threshold.name} (as with a Weibull shape of 2 "
                "or less) that the usual theory fails. " + credible
            )

    closed = [p for p in structure.space.parameters if p._closed_end is not None]
    targets = resolve([p.name for p in closed], structure)
    reported = structure.space.values(fit.u[0])
    for target in targets:
        # Far from the covariates on test, a threshold can be out of range. Not at their centre.
        if at_centre(target.label) in reported:
            target.label = at_centre(target.label)
    q = np.arange(len(closed)).repeat(2)
    found = search_profile(fit, targets, 0 * q, q, np.tile([-root, root], len(closed)))
    reach = [t.from_smooth(x) for t, x in zip(targets, found.limit.reshape(-1, 2), strict=True)]
    for threshold, level in zip(bounded.thresholds, bounded.starts_level, strict=True):
        upper = [2 * [p.name for p in closed].index(threshold.name) + 1]
        is_open = (~np.isfinite(found.limit[upper]) | fit.likelihood.at_pole(found.u[upper]))[0]
        if is_open and not level:
            return (
                f"the data do not rule out a {threshold.name} at the first failure, where the "
                "likelihood has no bound. " + credible
            )
    for p, target, limits in zip(closed, targets, reach, strict=True):
        is_reached = np.abs(limits - p._closed_end) <= 1e-12 * target.evaluate(reported)
        if method not in _BY_LIKELIHOOD and is_reached.any():
            return (
                f"the data do not rule out a {p.name} of {p._closed_end:g}, the end of its range. "
                "Use " + advise("method", "profile") + "."
            )
    return None
