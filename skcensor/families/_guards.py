"""What is done around every family's formulas, so that a family need only state them."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from skcensor._numerics import has_jets
from skcensor._typing import Array
from skcensor.families._jets import formula_on_jets
from skcensor.families._special import replace_where

# The value of each function of time before the support and after it.
_ENDS = {
    "logpdf": (-np.inf, -np.inf),
    "pdf": (0.0, 0.0),
    "logsf": (0.0, -np.inf),
    "sf": (1.0, 0.0),
    "logcdf": (-np.inf, 0.0),
    "cdf": (0.0, 1.0),
}
_RANGES = {"ppf": 1.0, "inverse_cumulative_hazard": np.inf}
_NEAR_ZERO = (1e-140, 1e-280)
GUARDED = (*_ENDS, *_RANGES, "mean")


def guard(name: str, formula: Callable[..., Array]) -> Callable[..., Array]:
    """Give a formula float arrays, silence overflow, and supply its limits at the ends."""
    n_leading = 0 if name == "mean" else 1

    @functools.wraps(formula)
    def method(family: Any, *args: Any) -> Array:
        # A subclass may call this through super() with only some of its parameters.
        miscounted = len(args) != n_leading + len(family.parameters)
        if miscounted and getattr(type(family), name) is method:
            names = ", ".join(p.name for p in family.parameters)
            raise TypeError(
                f"{type(family).__name__}.{name} needs a value for each of ({names}), in that "
                f"order; got {max(len(args) - n_leading, 0)}."
            )
        if has_jets(args):
            # A wrapper's formulas are arithmetic on those of the family within.
            on_jets = formula if family._wrapped else functools.partial(formula_on_jets, name)
            return on_jets(family, *args)
        arrays = [np.asarray(arg, dtype=float) for arg in args]
        with np.errstate(all="ignore"):
            try:
                value = formula(family, *arrays)
            except (TypeError, ValueError) as error:
                if not hasattr(error, "__notes__"):
                    error.add_note(
                        f"{type(family).__name__}.{name} is called with NumPy arrays, the "
                        "parameters in their declared order. Write it with NumPy functions: "
                        "np.exp for math.exp, np.where for if."
                    )
                raise
            ends = family._guarded_range
            if name in _ENDS and ends:
                value = _with_limits(name, family, formula, value, *arrays)
            if name != "mean" and family._edges and not miscounted:
                low, high = family._ends(*arrays[1:])
                if name in _RANGES:
                    value = np.clip(value, low, high)
                else:
                    before, after = _ENDS[name]
                    value = np.where(
                        arrays[0] < low, before, np.where(arrays[0] > high, after, value)
                    )
            if name in _RANGES:
                if ends and (ends[1] < np.inf or -np.inf < ends[0] != 0):
                    value = np.clip(value, *ends)
                outside = (arrays[0] < 0) | (arrays[0] > _RANGES[name])
                value = np.where(outside, np.nan, value) if outside.any() else value
        return np.asarray(value)[()]

    return method


def _with_limits(
    name: str, family: Any, formula: Callable[..., Array], value: Array, t: Array, *params: Array
) -> Array:
    first, last = family._guarded_range
    if t.size == 0 or (t.min() > first and t.max() < last):
        return value
    before, after = _ENDS[name]
    value = np.where(t <= first, before, np.where(t >= last, after, value))
    if not (first == 0 and name.endswith("pdf")):
        return value

    def at_zero(*params: Array) -> Array:
        # Near 0 a density goes as a power of t: it vanishes, levels off or has a pole.
        near, nearer = (formula(family, np.full_like(params[0], x), *params) for x in _NEAR_ZERO)
        level = np.isclose(nearer, near, rtol=1e-10, atol=1e-10 if name == "logpdf" else 0)
        return np.where(level, near, np.where(nearer > near, np.inf, before))

    return replace_where(value, t == 0, at_zero, *params)
