"""Elementary functions on the log scale that keep their relative accuracy."""

from collections.abc import Callable

import numpy as np

from skcensor._typing import Array

LOG_2 = float(np.log(2))
# exp of this is still finite.
MAX_EXPONENT = 700.0


def replace_where(value: Array, mask: Array, function: Callable[..., Array], *args: Array) -> Array:
    """Overwrite `value` with `function(*args)`, computed only on the elements in `mask`."""
    if not mask.any():
        return value
    value = np.asarray(value)
    mask = np.broadcast_to(mask, value.shape)
    value[mask] = function(*(np.broadcast_to(arg, value.shape)[mask] for arg in args))
    return value


def either(
    mask: Array, if_true: Callable[..., Array], if_false: Callable[..., Array], *args: Array
) -> Array:
    """Like `np.where`, for branches too costly to compute on every element."""
    value = np.empty(np.broadcast_shapes(mask.shape, *(arg.shape for arg in args)))
    return replace_where(replace_where(value, mask, if_true, *args), ~mask, if_false, *args)


def softplus(z: Array) -> Array:
    """Return log(1 + exp(z)), several times faster than `np.logaddexp`."""
    value = np.asarray(np.minimum(z, MAX_EXPONENT))
    np.log1p(np.exp(value, out=value), out=value)
    return np.maximum(value, z, out=value)


def inverse_softplus(x: Array) -> Array:
    """Return log(exp(x) - 1)."""
    return x + np.log(-np.expm1(-x))


def log_complement(log_p: Array) -> Array:
    """Return log(1 - p) from log p."""
    # log(-expm1(x)) is accurate near 0, and log1p(-exp(x)) far from it (Mächler, 2012).
    value = np.log(-np.expm1(log_p))
    return replace_where(value, np.less(log_p, -4), lambda x: np.log1p(-np.exp(x)), log_p)
