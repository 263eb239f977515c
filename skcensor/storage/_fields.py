"""Checked reading of JSON members, and floats that JSON has no token for."""

import math
from typing import Any

import numpy as np

from skcensor._typing import Array

_NOT_FINITE = ("inf", "-inf", "nan")


def member(node: Any, key: str, *kinds: type | None) -> Any:
    """Return `node[key]`, which must be there and, if `kinds` are given, of one of them."""
    if not isinstance(node, dict) or key not in node:
        raise ValueError(f"{key!r} is missing")
    value = node[key]
    if kinds and (None if value is None else type(value)) not in kinds:
        raise ValueError(f"{key!r} cannot be {value!r:.40}")
    return value


def column(node: Any, key: str, kind: type) -> list[Any]:
    """Return a member that is a list of one kind of item."""
    items = member(node, key, list)
    if any(type(item) is not kind for item in items):
        raise ValueError(f"{key!r} must hold only {kind.__name__} values")
    return items


def write_floats(values: Any) -> Any:
    """Return a float, or an array as nested lists, with "inf", "-inf" and "nan" as text."""
    array = np.asarray(values, dtype=float)
    if np.isfinite(array).all():
        return array.tolist()
    return [write_floats(part) for part in array] if array.ndim else repr(float(array))


def read_floats(node: Any, key: str, shape: tuple[int, ...]) -> Array:
    """Invert `write_floats`, for a member of a known shape."""
    cells = np.array(member(node, key), dtype=object)
    fits = cells.shape == shape or cells.size == math.prod(shape) == 0
    if not fits or not all(type(x) in (int, float) or x in _NOT_FINITE for x in cells.flat):
        raise ValueError(f"{key!r} must be numbers, of shape {shape}")
    return cells.astype(float).reshape(shape)
