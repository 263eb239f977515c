"""Checks that the formulas of a user's family describe one distribution."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skcensor._typing import Array

# Not round numbers, so that they miss the kinks of a piecewise density.
_PROBABILITIES = np.array([0.013, 0.11, 0.31, 0.53, 0.71, 0.89, 0.987])
BOUNDED_HINT = "If its lifetimes have a bounded range, declare that, as in support = (0, 1)."


def check_formulas(family: Any, params: Sequence[float], both_signs: bool = False) -> None:
    """Raise a ValueError if the family contradicts itself at these parameter values.

    With `both_signs`, a `mu` on the whole line must also be allowed to be negative.
    """
    fault = _fault(family, params)
    for k, p in enumerate(family.parameters):
        if p.name == "mu" and p.lower == -np.inf and (both_signs or (fault and params[k] <= 0)):
            size = abs(params[k]) or 1.0
            above, below = ([*params[:k], x, *params[k + 1 :]] for x in (size, -size))
            if not _fault(family, above) and _fault(family, below):
                raise refuse(
                    family,
                    params if fault else below,
                    "its formulas hold only for a positive mu, but the plain name 'mu' stands for "
                    'a location, which may be any number. List Parameter("mu") in its place, or '
                    'Parameter("mu", role="scale") if it is measured in the unit of time.',
                )
    if fault:
        raise refuse(family, params, fault)


def refuse(family: Any, params: Sequence[float], fault: str) -> ValueError:
    """Return the error for a fault that shows at these parameter values."""
    where = ", ".join(f"{p.name}={x:.6g}" for p, x in zip(family.parameters, params, strict=True))
    return ValueError(f"{family!r} is not a valid family at {where}: {fault}")


def _fault(family: Any, params: Sequence[float]) -> str | None:
    with np.errstate(all="ignore"):
        t = family.ppf(_PROBABILITIES, *params)
        # Where the density has a pole at an end, a quantile can round to that end.
        inside = np.ones(len(t), bool)
        for end in family._ends(*params):
            inside &= ~(np.abs(t - end) < 1e-7 * abs(end))
        t = t[inside]
        fault = _end_fault(family, params)
        if fault or len(t) < 2:
            return fault
        fault = _distribution_fault(family, t, _PROBABILITIES[inside], params)
        fault = fault or _density_fault(family, t, params) or _derivative_fault(family, t, params)
        if not fault and hasattr(family, "standard"):
            fault = _location_scale_fault(family, t, params)
        return fault


def _end_fault(family: Any, params: Sequence[float]) -> str | None:
    """Look for probability left over at an end of a declared range."""
    low, high = family._ends(*params) if family._edges else family._guarded_range
    for end, inward, tail in [(low, 1, family.cdf), (high, -1, family.sf)]:
        if np.isfinite(end) and end != 0:
            gap = 1e-12 * abs(end)
            t = end + inward * gap
            if not tail(t, *params) < 1e-4 + 1e4 * gap * family.pdf(t, *params):
                return (
                    f"its distribution function is {family.cdf(t, *params):.6g} at the end "
                    f"{end:g} of its support. It must rise from 0 to 1 within that range."
                )
    return None


def _distribution_fault(family: Any, t: Array, p: Array, params: Sequence[float]) -> str | None:
    far = t[-1] + (t[-1] - t[0]) * np.array([1.0, 10.0])
    hint = "" if family.support[1] != np.inf else f" {BOUNDED_HINT}"
    for name, cdf in [
        ("cdf", family.cdf),
        ("sf", lambda *args: 1 - family.sf(*args)),
        ("logsf", lambda *args: -np.expm1(family.logsf(*args))),
        ("logcdf", lambda *args: np.exp(family.logcdf(*args))),
    ]:
        if not np.allclose(cdf(t, *params), p, rtol=0, atol=1e-5):
            return (
                f"its {name} does not match its quantiles. The distribution function must rise "
                "from 0 to 1, and all of cdf, sf, logsf, logcdf and ppf that you give must agree."
                + hint
            )
    if np.any(family.cdf(far, *params) > 1 + 1e-6):
        return "its distribution function passes 1. Check the formula, and its constant." + hint
    return None


def _density_fault(family: Any, t: Array, params: Sequence[float]) -> str | None:
    gaps = np.diff(t)
    low, high = family._ends(*params)
    step = 1e-4 * np.minimum(np.r_[t[0] - low, gaps], np.r_[gaps, high - t[-1]])
    later, earlier = t + step, t - step
    slope = (family.cdf(later, *params) - family.cdf(earlier, *params)) / (later - earlier)
    for density in (np.exp(family.logpdf(t, *params)), family.pdf(t, *params)):
        wrong = ~np.isclose(density, slope, rtol=1e-3, atol=0)
        if wrong.any():
            i = np.argmax(wrong)
            return (
                f"its density and distribution function disagree. At t={t[i]:.6g} the density is "
                f"{density[i]:.6g}, but the distribution function has slope {slope[i]:.6g}. "
                "Check both formulas, and the density's constant."
            )
    return None


def _derivative_fault(family: Any, t: Array, params: Sequence[float]) -> str | None:
    """Compare each order of derivative with differences of the order below."""
    q, step = len(params), 1e-6
    shifts = step * np.vstack([np.zeros(q), np.eye(q), -np.eye(q)])
    columns = [
        _shifted(p.lower, p.upper, x, shift[:, None])
        for p, x, shift in zip(family.parameters, params, shifts.T, strict=True)
    ]
    times = np.tile(t, (len(shifts), 1))
    failed, withdrawn = np.ones_like(times), np.full_like(times, 2)
    given = family.derivatives(times, failed, withdrawn, *columns)
    if given is None:
        return None
    value, gradient, hessian = given
    terms = failed * family.logpdf(times, *columns) + withdrawn * family.logsf(times, *columns)
    for name, actual, expected in [
        ("value", value, terms.sum(axis=-1)),
        ("gradient", gradient[0], (value[1 : q + 1] - value[q + 1 :]) / (2 * step)),
        ("Hessian", hessian[0], (gradient[1 : q + 1] - gradient[q + 1 :]) / (2 * step)),
    ]:
        if not np.allclose(actual, expected, rtol=1e-3, atol=1e-4 * (1 + np.abs(expected).max())):
            return (
                f"the {name} from its derivatives method does not match logpdf and logsf. "
                "Differentiate with respect to log(parameter - lower), or remove the method."
            )
    return None


def _location_scale_fault(family: Any, t: Array, params: Sequence[float]) -> str | None:
    """Check what the fast path for location-scale families takes for granted."""
    location, scale = family.location_scale(*params)
    if not np.allclose(family.from_location_scale(location, scale), params):
        return "from_location_scale does not undo location_scale."
    path = [
        _shifted(p.lower, p.upper, x, np.array([-1, 0, 1]) / (i + 2))
        for i, (p, x) in enumerate(zip(family.parameters, params, strict=True))
    ]
    locations, scales = np.broadcast_arrays(*family.location_scale(*path))
    lines = np.array([locations, np.log(scales)])
    if not np.allclose(lines[:, 0] + lines[:, 2], 2 * lines[:, 1], rtol=1e-9, atol=1e-7):
        return (
            "the location and the log of the scale are not linear in the logs of the positive "
            "parameters and in the unbounded ones. Subclass Family instead."
        )
    step = 1e-5
    z = ((np.log(t) if family.positive else t) - location) / scale + np.c_[[0, step, -step]]
    failed, withdrawn = np.ones_like(z), np.full_like(z, 2)
    terms = failed * family.standard.logpdf(z) + withdrawn * family.standard.logsf(z)
    value, slope, curvature = family.standard.derivatives(z, failed, withdrawn)
    for actual, expected in [
        (family.standard.logsf(z[0]), family.logsf(t, *params)),
        (family.standard.log_terms(z, failed, withdrawn), terms),
        (value, terms),
        (slope[0], (value[1] - value[2]) / (2 * step)),
        (curvature[0], (slope[1] - slope[2]) / (2 * step)),
    ]:
        if not np.allclose(actual, expected, rtol=1e-3, atol=1e-4):
            return (
                "the logsf, log_terms or derivatives of its standard distribution do not match "
                "its density and survival function."
            )
    return None


def _shifted(lower: float, upper: float, value: float, shift: Array) -> Array:
    """Move a parameter by `shift` in its unconstrained coordinate."""
    if np.isinf(lower):
        return value + shift if np.isinf(upper) else upper - (upper - value) * np.exp(-shift)
    if np.isinf(upper):
        return lower + (value - lower) * np.exp(shift)
    return lower + (upper - lower) / (1 + (upper - value) / (value - lower) * np.exp(-shift))
