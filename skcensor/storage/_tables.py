"""The life table of a saved model."""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._schema import FIELDS, OPTIONAL
from skcensor._typing import Array
from skcensor.storage._fields import column, member, read_floats, write_floats
from skcensor.storage._values import read_value, write_value
from skcensor.table._internal import Note, build_table, covariates_of, label_array, with_unit

_NOTES = ("unit", "exposure", "chart")


def write_columns(table: pd.DataFrame) -> dict[str, Any]:
    """Return the table, a list for each column."""
    node = {name: _write_column(cells) for name, cells in table.items()}
    covariates = {
        name: {"labels" if table[name].dtype == object else "numbers": node.pop(name)}
        for name in covariates_of(table)
    }
    extras = {"covariates": covariates, **{k: table.attrs.get(k) for k in _NOTES}}
    node |= {"rounded": False} if table.attrs.get("rounded") is False else {}
    return node | {name: value for name, value in extras.items() if value}


def read_columns(node: dict[str, Any], positive: bool) -> pd.DataFrame:
    """Invert `write_columns`.

    The readers of users' frames are left out on purpose: what they guess and tidy may change from
    release to release, and a saved table must not.
    """
    event = np.array(column(node, "event", bool), dtype=bool)
    count = np.array(column(node, "count", int), dtype=np.int64)
    time = read_floats(node, "time", event.shape)
    others = {
        name: _read_column(node, name, FIELDS[name].holds == "label", event.shape)
        for name in OPTIONAL
        if name in node
    }
    if "cutoff" in node:
        others["cutoff"] = read_floats(node, "cutoff", event.shape)
        if not (event & (time <= others["cutoff"])).all():
            raise ValueError("the table has a row that is no failure before its cutoff")
    for name in member(node, "covariates", dict) if "covariates" in node else ():
        cells = member(node["covariates"], name, dict)
        kind = "labels" if "labels" in cells else "numbers"
        others[name] = _read_column(cells, kind, kind == "labels", event.shape)
    if not len(event) or any(len(c) != len(event) for c in (count, *others.values())):
        raise ValueError("the table's columns are empty, or differ in length")
    if not np.isfinite(time).all() or count.min() < 1 or (positive and time.min() < 0):
        raise ValueError("the table has an impossible time or count")
    unit = member(node, "unit", str) if "unit" in node else None
    table = with_unit(build_table(time, event, count, others, "cutoff" in node), unit)
    if node.get("rounded") is False:
        table.attrs["rounded"] = False
    if node.get("exposure") is True:
        table.attrs["exposure"] = True
    if "chart" in node:
        table.attrs["chart"] = _read_chart(member(node, "chart", dict))
    return table


def _read_chart(node: dict[str, Any]) -> Note:
    chart = Note({name: column(node, name, int) for name in ("shipped", "returns")})
    chart |= {name: member(node, name, int) for name in ("units", "new")}
    chart |= {"last": member(node, "last", str), "own_period": member(node, "own_period", bool)}
    if len(chart["shipped"]) != len(chart["returns"]):
        raise ValueError("the chart's shipments and returns differ in length")
    chart["warranty"] = None if node.get("warranty") is None else member(node, "warranty", float)
    return chart


def _write_column(cells: pd.Series) -> Any:
    return write_floats(cells) if cells.dtype.kind == "f" else write_value(cells.tolist())


def _read_column(node: dict[str, Any], key: str, labels: bool, shape: tuple[int, ...]) -> Array:
    if labels:
        return label_array(read_value(member(node, key, list)))
    return read_floats(node, key, shape)
