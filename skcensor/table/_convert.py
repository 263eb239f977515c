"""The canonical life table, and the way between it and batched rows."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcensor._schema import COVARIATE, FIELDS, OPTIONAL
from skcensor._typing import Array
from skcensor.table._account import Account
from skcensor.table._rows import Rows


def build_table(
    time: Array,
    event: Array,
    count: Array,
    others: Mapping[str, Array | None],
    is_truncated: bool = False,
) -> pd.DataFrame:
    """Return the life table of valid 1-D columns: sorted, merged, and with no idle column.

    `is_truncated` says that the column "cutoff" is no covariate.
    """
    keep = slice(None) if (count > 0).all() else count > 0
    time, event, count = time[keep].astype(float, copy=False), event[keep], count[keep]
    kept, label_keys, number_keys = {}, [], []
    covariates = [name for name in others if name not in FIELDS]
    for name in (*OPTIONAL, *covariates):
        if (values := others.get(name)) is None:
            continue
        field, values = FIELDS.get(name, COVARIATE), values[keep]
        if field.failures_only:
            values = np.where(event & (name != "lower" or values < time), values, field.blank)
        if values.dtype == object:
            labels, codes = _encode(values)
            if labels or field is COVARIATE:
                kept[name] = label_array([*labels, None])[codes]
                label_keys.append(codes)
        elif field is COVARIATE or (~np.isnan(values) & (values != field.blank)).any():
            kept[name] = values = values.astype(float, copy=False)
            # Infinity stands for NaN while rows are compared, since NaN equals nothing.
            number_keys.append(values if field is COVARIATE else np.fmin(values, np.inf))

    order, starts = _sort_rows([time, ~event, *label_keys, *number_keys])
    first = order[starts]
    units = np.add.reduceat(count[order].astype(np.int64, copy=False), starts)
    columns = {"time": time[first], "event": event[first], "count": units}
    return frame_of(columns | {name: values[first] for name, values in kept.items()}, is_truncated)


def _sort_rows(keys: list[Array]) -> tuple[Array, Array]:
    """Return the order of the rows, and where each run of equal rows starts in it.

    A later key sorts only the rows that are still tied, which with many covariates are few.
    """
    order = np.argsort(keys[0])
    is_new, ordered = np.ones(len(order) + 1, bool), keys[0][order]
    is_new[1:-1] = ordered[1:] != ordered[:-1]
    for key in keys[1:]:
        if not len(tied := np.flatnonzero(~(is_new[:-1] & is_new[1:]))):
            break
        rows = order[tied]
        order[tied] = rows = rows[np.lexsort((key[rows], np.cumsum(is_new[tied])))]
        is_new[tied[1:]] |= key[rows[1:]] != key[rows[:-1]]
    return order, np.flatnonzero(is_new[:-1])


def frame_of(columns: Mapping[str, Array], is_truncated: bool = False) -> pd.DataFrame:
    """Return arrays as a frame. Left to itself, pandas 3 would turn a label None into NaN."""
    typed = {k: pd.Series(a, dtype=object) if a.dtype == object else a for k, a in columns.items()}
    frame = pd.DataFrame(typed, copy=False)
    # The keywords that read these columns again, since their headings alone would not.
    if is_truncated:
        frame.attrs["cutoff"] = "cutoff"
    if covariates := [name for name in columns if _is_covariate(name, is_truncated)]:
        frame.attrs["covariates"] = covariates
    if "cause" in columns:
        frame.attrs["cause"] = "cause"
    return frame


def with_unit(table: pd.DataFrame, unit: str | None) -> pd.DataFrame:
    """Return `table`, which now knows the unit of its times."""
    if unit is not None:
        table.attrs["unit"] = unit
    return table


def with_notes(table: pd.DataFrame, source: Any) -> pd.DataFrame:
    """Give `table` what the frame that it came from knows of its times and of its file."""
    notes = source.attrs if isinstance(source, pd.DataFrame) else {}
    if isinstance(notes.get("unit"), str):
        table.attrs["unit"] = notes["unit"]
    if notes.get("rounded") is False:
        table.attrs["rounded"] = False
    table.attrs.update(origin_of(source))
    # Once rows have been taken out or added, the account no longer holds.
    if isinstance(account := notes.get("reading"), Account) and account.n_rows == len(source):
        table.attrs["reading"] = account
    return table


def origin_of(source: Any) -> dict[str, Any]:
    """Return the attrs which say that a table stands for totals, or for a whole warranty chart."""
    notes = source.attrs if isinstance(source, pd.DataFrame) else {}
    if notes.get("exposure") is True:
        return {"exposure": True}
    chart = notes.get("chart")
    is_whole = isinstance(chart, dict) and np.sum(source.get("count", 0)) == chart.get("units")
    return {"chart": chart} if is_whole else {}


def covariates_of(table: pd.DataFrame) -> list[str]:
    """Return the names of a life table's covariates."""
    return [name for name in table.columns if _is_covariate(name, has_cutoff(table))]


def has_ages(table: pd.DataFrame) -> bool:
    """Return whether the rows are units at their ages, and not totals of exposure."""
    return not table.attrs.get("exposure")


def has_cutoff(table: Any) -> bool:
    """Return whether a life table is right-truncated."""
    return isinstance(table, pd.DataFrame) and "cutoff" in table.attrs and "cutoff" in table


def _is_covariate(name: str, is_truncated: bool) -> bool:
    return not (
        name in FIELDS or name.startswith("removed_") or (is_truncated and name == "cutoff")
    )


def rows_of(table: pd.DataFrame) -> Rows:
    """Return a life table as a batch of one, row for row, without its labels and covariates."""
    names = [name for name in ("time", "event", "count", "lower", "entry") if name in table]
    names += ["cutoff"] if has_cutoff(table) else []
    if len(names) < table.shape[1]:
        columns = {name: table[name].to_numpy(float, copy=True)[None] for name in names}
    else:
        # One conversion of the whole frame takes a fifth of the time of looking up its columns.
        columns = dict(zip(table.columns, table.to_numpy(float).T.copy()[:, None], strict=True))
    failed = columns["count"] * columns["event"]
    optional = {name: columns.get(name) for name in ("lower", "entry", "cutoff")}
    return Rows(columns["time"], failed, columns["count"] - failed, **optional)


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
        {
            "lower": twice(stacked("lower", np.nan)) if has_lower else None,
            "entry": twice(stacked("entry")) if has_entry else None,
            "group": twice(np.repeat(label_array(rows_by_label), sizes)) if has_group else None,
        },
    )


def sorted_groups(table: pd.DataFrame, column: str = "group") -> list[Any]:
    """Return the known labels in a column: numbers by size, then the rest by their text."""
    if column not in table.columns:
        return []
    return _encode(table[column].to_numpy(dtype=object))[0]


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
