"""The checks that every built-in family passes, for users to run on their own."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skcensor._typing import Array
from skcensor.families._base import Family
from skcensor.families._checks import BOUNDED_HINT, check_formulas, refuse
from skcensor.families._registry import get_family
from skcensor.families._special import log_complement
from skcensor.families._support import fixed_range

_HAZARDS = np.array([1e-6, 0.6, 0.8, 5, 1e-20, 39, 45, 1e-250, 400, 650, 1200])
_OF_TIME = ("logpdf", "pdf", "logsf", "sf", "logcdf", "cdf")


def check_family(family: Any, params: Mapping[str, float] | Sequence[float] | None = None) -> None:
    """Run on a family the checks that the built-in ones pass.

    The density, the distribution function, the quantiles, the mean and any derivatives must agree.
    Both tails must keep their digits, from a cumulative hazard of 1e-250 to one of 1200. The
    formulas must work on arrays, and the first guesses must be in range.

    Parameters
    ----------
    family : Family
    params : dict or sequence, optional
        The values at which to check. By default, the family's first guess for ordinary data.

    Raises
    ------
    ValueError
        It names the first check that fails, and what to change.

    Examples
    --------
    >>> from skcensor.families import Weibull, check_family
    >>> check_family(Weibull(), {"shape": 0.5, "scale": 1000})
    """
    family = get_family(family)
    with np.errstate(all="ignore"):
        values = _ordinary_values(family) if params is None else _given_values(family, params)
        family, values = family._unwrapped(values)
        check_formulas(family, values, both_signs=True)
        for check in (_array_fault, _tail_fault, _mean_fault, _start_fault):
            if fault := check(family, values):
                raise refuse(family, values, fault)


def _given_values(family: Family, params: Any) -> list[float]:
    names = [p.name for p in family.parameters]
    given = dict(params.items()) if hasattr(params, "items") else None
    values: list[Any] = np.ravel(params).tolist() if given is None else [*map(given.get, names)]
    if len(values if given is None else given) != len(names) or None in values:
        raise ValueError(f"params needs a value for each of {', '.join(names)}; got {params!r}.")
    for p, value in zip(family.parameters, values, strict=True):
        if not p._admits(value):
            raise ValueError(
                f"params gives {p.name} = {value!r}, but it must be a number between "
                f"{p.lower:g} and {p.upper:g}."
            )
    return [float(value) for value in values]


def _ordinary_values(family: Family) -> list[float]:
    low, high = fixed_range(family.support)
    median = (low + high) / 2 if high - low < np.inf else np.clip(2.0, low + 2, high - 2)
    center = np.log(median) if family.positive else median
    guess = family.start(np.array([center]), np.array([0.35]))[0]
    # Moved a little, because a wrong exponent or constant can vanish at a round value such as 1.
    values = [float(np.ravel(x)[0]) for x in guess]
    moved = [x * (1.13 + 0.08 * k) for k, x in enumerate(values)]
    pairs = zip(family.parameters, moved, values, strict=True)
    return [new if p._admits(new) else old for p, new, old in pairs]


def _array_fault(family: Family, values: Sequence[Any]) -> str | None:
    p = np.array([0.2, 0.5, 0.9])
    t = family.ppf(p, *values)
    batch = [np.full((2, 1), value) for value in values]
    for name, x in [*((name, t) for name in _OF_TIME), ("ppf", p)]:
        method, given = getattr(family, name), x.copy()
        together = method(given, *batch)
        apart = [method(point, *values) for point in x]
        if not np.array_equal(given, x):
            return f"its {name} changes the array that it is given."
        if np.shape(together) != (2, 3) or not np.allclose(together, apart, rtol=1e-9, atol=0):
            return f"its {name} gives other values on arrays than on one number at a time."
    return None


def _tail_fault(family: Family, values: Sequence[Any]) -> str | None:
    median, late = family.ppf(np.array([0.5, 0.99]), *values)
    if np.isnan(family.sf(far := late + 5 * (late - median), *values)):
        return f"its survival at t={far:.6g} is NaN. {BOUNDED_HINT}"
    t = family.inverse_cumulative_hazard(_HAZARDS, *values)
    # A float cannot tell apart the times very near an end of the range, or near overflow.
    resolved = ~(np.abs(t) > 1e290)
    for end in family._ends(*values):
        if np.isfinite(end):
            resolved &= ~(np.abs(t - end) < 1e-6 * abs(end) + 1e-290)
    t, hazard = t[resolved], _HAZARDS[resolved]
    found = -family.logsf(t, *values)
    rate = np.exp(family.logpdf(t, *values) + hazard)
    step = 1e-4 * np.minimum(hazard, 1) / rate
    slope = family.logsf(t - step, *values) - family.logsf(t + step, *values)
    for what, actual, expected, tolerance in [
        ("-logsf", found, hazard, 1e-8),
        ("logcdf", family.logcdf(t, *values), log_complement(-hazard), 1e-5),
        ("the hazard from logpdf", rate, slope / ((t + step) - (t - step)), 1e-3),
    ]:
        wrong = ~np.isclose(actual, expected, rtol=tolerance, atol=1e-300)
        if wrong.any():
            i = np.argmax(wrong)
            return (
                f"it loses its digits in the {'upper' if hazard[i] > 1 else 'lower'} tail. At "
                f"t={t[i]:.6g}, {what} is {actual[i] + 0:.10g} and should be {expected[i]:.10g}. "
                "Give logpdf and logsf as formulas of their own, with np.log1p and np.expm1 in "
                "place of log(1 + x) and exp(x) - 1, and take no log of a number that underflows."
            )
    return None


def _mean_fault(family: Family, values: Sequence[Any]) -> str | None:
    given, integral = family.mean(*values), Family.mean(family, *values)
    spread = np.diff(family.ppf(np.array([0.25, 0.75]), *values))[0]
    if np.isclose(given, integral, rtol=1e-4, atol=1e-6 * spread):
        return None
    return f"its mean is {given:.6g}, but the area under its survival function is {integral:.6g}."


def _start_fault(family: Family, values: Sequence[Any]) -> str | None:
    if type(family).start is Family.start and family._dimensions is not None:
        # The guesses are ours, and at these extremes no float holds the lam of lam * t**beta.
        return None
    grid: Array = np.array(np.meshgrid([-21.0, 0, 21], [1e-4, 0.005, 1, 10])).reshape(2, -1)
    for guess in family.start(*grid):
        for p, value in zip(family.parameters, guess, strict=True):
            if not np.all((p.lower < value) & (value < p.upper)):
                return f"for some data its start method gives a {p.name} that is out of range."
    return None
