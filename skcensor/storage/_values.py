"""Arguments and labels as JSON, by fixed lists of the types that a file may name.

Text, whole numbers, finite floats, booleans, None and lists stand as they are. Anything else is
an object whose "type" says what it is. Names are never taken out of these lists: old files use
them.
"""

import datetime
import math
from collections.abc import Callable, KeysView, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from inspect import signature
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
from scipy import stats

from skcensor import _registry, bayes, schemes, stress
from skcensor.families import Family
from skcensor.families._internal import get_family, scipy_distribution
from skcensor.storage._families import MissingFamilyError, read_family, write_family
from skcensor.storage._fields import member
from skcensor.storage._seeds import read_generator, write_generator
from skcensor.table._internal import label_array

MODELS: dict[str, Any] = {model.class_name: model.load() for model in _registry.MODELS}
# The schemes, priors, losses, samplers and profiles: each is given by its constructor's arguments.
CLASSES: dict[str, Any] = {
    name: getattr(package, name)
    for package in (bayes, schemes, stress)
    for name in package.__all__
    if name not in ("JointPrior", "Loss", "Posterior", "Scheme")
}
# The type, and the ways to text and back.
_AS_TEXT: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Any]]] = {
    "float": (float, repr, float),
    "decimal": (Decimal, str, Decimal),
    "fraction": (Fraction, str, lambda text: Fraction(*map(int, text.split("/")))),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "uuid": (UUID, str, UUID),
    "date": (datetime.date, str, datetime.date.fromisoformat),
    "time": (datetime.time, str, datetime.time.fromisoformat),
    "datetime": (datetime.datetime, str, datetime.datetime.fromisoformat),
    "timestamp": (pd.Timestamp, str, pd.Timestamp),
    "duration": (pd.Timedelta, str, pd.Timedelta),
}
# The type, the way to a list of its parts, and the way back from them.
_AS_ITEMS: dict[str, tuple[type, Callable[[Any], Any], Callable[..., Any]]] = {
    "tuple": (tuple, list, lambda *items: items),
    "set": (set, lambda items: sorted(items, key=repr), lambda *items: set(items)),
    "frozenset": (frozenset, lambda items: sorted(items, key=repr), lambda *i: frozenset(i)),
    "range": (range, lambda r: [r.start, r.stop, r.step], range),
    # Pairs, since keys need not be text, and their order matters.
    "dict": (dict, lambda d: map(list, d.items()), lambda *pairs: dict(pairs)),
    "timedelta": (
        datetime.timedelta,
        lambda span: [span.days, span.seconds, span.microseconds],
        datetime.timedelta,
    ),
    "period": (pd.Period, lambda period: [str(period), period.freqstr], pd.Period),
    "interval": (pd.Interval, lambda span: [span.left, span.right, span.closed], pd.Interval),
    "series": (
        pd.Series,
        lambda series: [series.to_numpy(), series.index.tolist(), series.name],
        lambda data, index, name: pd.Series(data, pd.Index(index, tupleize_cols=False), name=name),
    ),
}


def write_value(value: Any) -> Any:
    """Return `value` as JSON data, or raise a TypeError that says what cannot be saved."""
    value = _simplified(value)
    kind = type(value)
    if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
        return value
    if kind is list:
        return [write_value(item) for item in value]
    for name, (known, to_text, _) in _AS_TEXT.items():
        if kind is known:
            return {"type": name, "text": to_text(value)}
    for name, (known, to_items, _) in _AS_ITEMS.items():
        if kind is known:
            return {"type": name, "items": write_value(list(to_items(value)))}
    if (CLASSES | MODELS).get(kind.__name__) is kind:
        arguments = {name: write_value(getattr(value, name)) for name in signature(kind).parameters}
        if arguments.get("criterion") == "likelihood":
            del arguments["criterion"]
        return {"type": kind.__name__, "arguments": arguments}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufUMmO":
        return _write_array(np.asarray(value))
    if isinstance(value, np.random.Generator | np.random.RandomState):
        return write_generator(value)
    if isinstance(value, bayes.JointPrior):
        arguments = {"others": write_value(value.others), "proper": bool(value.proper)}
        return {"type": "own-prior", "name": value._title(), "arguments": arguments}
    if isinstance(value, bayes.Loss):
        return {"type": "own-loss", "name": value.name}
    if isinstance(value, Family):
        return write_family(value)
    if isinstance(getattr(value, "dist", None), stats.rv_continuous):
        return _write_frozen(value)
    raise TypeError(
        f"a file holds no code, so it cannot hold your {kind.__name__} ({value!r:.60}). Use text, "
        "numbers, dates and skcensor's own classes, or pickle the model."
    )


def read_value(node: Any, families: Sequence[Any] = ()) -> Any:
    """Invert `write_value`. `families` are the user's own, with any joint priors and losses."""
    if isinstance(node, list):
        return [read_value(item, families) for item in node]
    if not isinstance(node, dict):
        return node
    name = member(node, "type", str)
    if name in _AS_TEXT:
        return _AS_TEXT[name][2](member(node, "text", str))
    if name in _AS_ITEMS:
        return _AS_ITEMS[name][2](*read_value(member(node, "items", list), families))
    if name in CLASSES | MODELS:
        return (CLASSES | MODELS)[name](**read_arguments(node, families))
    if name == "array":
        return _read_array(node)
    if name in ("Generator", "RandomState"):
        return read_generator(node)
    if name in ("family", "own-family"):
        return read_family(node, [own for own in families if isinstance(own, Family)])
    if name == "own-prior":
        function = _find(node, families, bayes.JointPrior, "priors").log_density
        return bayes.JointPrior(function, **read_arguments(node, families))
    if name == "own-loss":
        return _find(node, families, bayes.Loss, "losses")
    if name == "scipy" and (dist := scipy_distribution(member(node, "name", str))):
        return dist(*read_value(member(node, "items", list)), **read_arguments(node))
    raise ValueError(f"it names {node.get('name', name)!r:.60}, which this release does not know")


def _find(node: Any, given: Sequence[Any], kind: type, keyword: str) -> Any:
    """Return the user's own prior or loss, of which the file holds just the name."""
    name = member(node, "name", str)
    for own in given:
        if isinstance(own, kind) and write_value(own).get("name") == name:
            return own
    raise MissingFamilyError(
        f"it was fitted with your own {kind.__name__}, {name}, and a file holds no code. Define "
        f"it, and pass it: load(path, {keyword}=[...])."
    )


def read_arguments(node: Any, families: Sequence[Any] = ()) -> dict[str, Any]:
    """Return the keyword arguments of an object."""
    arguments = member(node, "arguments", dict)
    return {name: read_value(value, families) for name, value in arguments.items()}


def _simplified(value: Any) -> Any:
    """Return a plainer value that means the same, and is spelled the same."""
    if isinstance(value, np.bool_ | np.str_ | np.float64) or (
        isinstance(value, np.integer) and not isinstance(value, np.timedelta64)
    ):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, KeysView | pd.Index | pd.api.extensions.ExtensionArray):
        return list(value)
    is_family_class = isinstance(value, type) and issubclass(value, Family)
    return get_family(value) if is_family_class or isinstance(value, stats.rv_continuous) else value


def _write_array(array: np.ndarray) -> dict[str, Any]:
    dtype, flat = array.dtype, array.ravel()
    items = flat.astype(np.int64) if dtype.kind in "Mm" else flat
    return {
        "type": "array",
        "dtype": "str" if dtype.kind == "U" else dtype.name,
        "shape": list(array.shape),
        "items": write_value((items.astype(float) if dtype.kind == "f" else items).tolist()),
    }


def _read_array(node: dict[str, Any]) -> Any:
    dtype, items = np.dtype(member(node, "dtype", str)), read_value(member(node, "items", list))
    if dtype.kind not in "biufUMmO" or not 0 <= dtype.itemsize <= 16:
        raise ValueError(f"an array cannot be of type {dtype}")
    flat = label_array(items) if dtype.kind == "O" else np.array(items, dtype)
    return flat.reshape(member(node, "shape", list))[()]


def _write_frozen(frozen: Any) -> dict[str, Any]:
    dist, known = frozen.dist, scipy_distribution(frozen.dist.name)
    if type(known) is not type(dist) or (known.a, known.b) != (dist.a, dist.b):
        raise TypeError(
            f"a file holds no code, so it cannot hold your own distribution {type(dist).__name__}. "
            "Use one from scipy.stats or skcensor.bayes, or pickle the model."
        )
    return {
        "type": "scipy",
        "name": dist.name,
        "items": write_value(list(frozen.args)),
        "arguments": {name: write_value(value) for name, value in frozen.kwds.items()},
    }
