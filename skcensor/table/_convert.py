"""The canonical life table, and the way between it and batched rows."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor.table._rows import Rows


def build_table(
    time: Array,
    event: Array,
    count: Array,
    lower: Array | None = None,
    entry: Array | None = None,
    group: Array | None = None,
) -> pd.DataFrame:
    """Return the life table of valid 1-D columns: sorted, merged, and with no idle column."""
    keep = count > 0
    time, event, count = time[keep], event[keep], count[keep].astype(np.int64)
    keys = {"time": time.astype(float, copy=False), "event": ~event}
    labels: list[Any] = []
    if group is not None:
        labels, codes = _encode(group[keep])
        if labels:
            keys["group"] = codes
    if lower is not None:
        # Infinity stands for "exact" while rows are compared, since NaN equals nothing.
        lower = np.where(event & (lower[keep] < time), lower[keep], np.inf)
        if np.isfinite(lower).any():
            keys["lower"] = lower
    if entry is not None and entry[keep].any():
        keys["entry"] = entry[keep].astype(float)

    order = np.lexsort(tuple(keys.values())[::-1])
    is_new = np.zeros(len(order), dtype=bool)
    is_new[:1] = True
    for key in keys.values():
        ordered = key[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    starts = np.flatnonzero(is_new)
    first = order[starts]

    columns: dict[str, Any] = {
        "time": keys["time"][first],
        "event": event[first],
        "count": np.add.reduceat(count[order], starts),
    }
    if "lower" in keys:
        columns["lower"] = np.where(np.isinf(keys["lower"]), np.nan, keys["lower"])[first]
    if "entry" in keys:
        columns["entry"] = keys["entry"][first]
    if labels:
        # Without the dtype, pandas 3 would turn text into its own type and None into NaN.
        columns["group"] = pd.Series(label_array([*labels, None])[codes[first]], dtype=object)
    return pd.DataFrame(columns, copy=False)


def rows_of(table: pd.DataFrame) -> Rows:
    """Return a life table as a batch of one, row for row. Groups are ignored."""
    if "group" in table.columns:
        table = table.drop(columns="group")
    # One conversion of the whole frame takes a fifth of the time of looking up its columns.
    columns = dict(zip(table.columns, table.to_numpy(float).T.copy()[:, None], strict=True))
    failed = columns["count"] * columns["event"]
    optional = (columns.get(name) for name in ("lower", "entry"))
    return Rows(columns["time"], failed, columns["count"] - failed, *optional)


def table_of(rows_by_label: Mapping[Any, Rows], replicate: int = 0) -> pd.DataFrame:
    """Return one replicate as a life table. The label None is "group unknown"."""
    parts = list(rows_by_label.values())
    sizes = [rows.time.shape[1] for rows in parts]

    def stacked(name: str, default: float = 0.0) -> Array:
        arrays = [getattr(rows, name) for rows in parts]
        return np.concatenate(
            [
                np.full(size, default) if array is None else array[replicate]
                for array, size in zip(arrays, sizes, strict=True)
            ]
        )

    def twice(values: Array) -> Array:
        return np.concatenate([values, values])

    has_lower = any(rows.lower is not None for rows in parts)
    has_entry = any(rows.entry is not None for rows in parts)
    has_group = any(label is not None for label in rows_by_label)
    return build_table(
        twice(stacked("time")),
        np.arange(2 * sum(sizes)) < sum(sizes),
        np.rint(np.concatenate([stacked("failed"), stacked("withdrawn")])),
        twice(stacked("lower", np.nan)) if has_lower else None,
        twice(stacked("entry")) if has_entry else None,
        twice(np.repeat(label_array(rows_by_label), sizes)) if has_group else None,
    )


def sorted_groups(table: pd.DataFrame) -> list[Any]:
    """Return the known group labels: numbers by size, then the rest by their text."""
    if "group" not in table.columns:
        return []
    return _encode(table["group"].to_numpy(dtype=object))[0]


def label_array(labels: Iterable[Hashable]) -> Array:
    """Return labels as a 1-D object array, even if some are tuples."""
    return np.fromiter(labels, dtype=object)


def _encode(group: Array) -> tuple[list[Any], Array]:
    """Return the sorted labels and each row's place among them. Unknown comes last."""
    codes, labels = pd.factorize(group)
    order = sorted(range(len(labels)), key=lambda i: _label_key(labels[i]))
    places = np.append(np.argsort(order), len(labels)).astype(np.intp)
    return [labels[i] for i in order], places[codes]


def _label_key(label: Any) -> tuple[int, Any, str]:
    if isinstance(label, numbers.Real):
        return 0, label, ""
    return 1, str(label), type(label).__name__
