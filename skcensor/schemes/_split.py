"""Splitting a record among separate tests, and joining their life tables."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import pandas as pd

from skcensor._advice import message_of
from skcensor._schema import FIELDS
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.schemes._design import PartialDesigns
from skcensor.table._internal import Record, build_table, frame_of, label_array


def split_table(partials: PartialDesigns, table: pd.DataFrame) -> dict[Hashable, pd.DataFrame]:
    """Return the life table of each test. It is empty if the test has no row."""
    columns = {name: table[name].to_numpy() for name in table.columns}
    places = _places(partials, columns, len(table))
    return {key: _tidied(columns, places == k) for k, key in enumerate(partials.parts)}


def split_record(partials: PartialDesigns, record: Record) -> dict[Hashable, Record]:
    """Return the failures of each test, less the columns that its key gives."""
    columns = record.others if record.groups is None else {"group": record.groups, **record.others}
    places, parts = _places(partials, columns, len(record.failures)), {}
    for k, key in enumerate(partials.parts):
        own = places == k
        others = {name: x[own] for name, x in columns.items() if name not in partials.by}
        removed = record.removed and {name: x[own] for name, x in record.removed.items()}
        parts[key] = Record(None, record.failures[own], others.pop("group", None), removed, others)
    return parts


def join_tables(partials: PartialDesigns, tables: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
    """Return the life table of all the tests, in which each row carries its test's key."""
    parts = []
    for key, table in tables.items():
        columns = {name: table[name].to_numpy() for name in table.columns}
        for name, value in partials.values_of(key).items():
            columns[name] = label_array([value] * len(table))
        parts.append(columns)
    joined = {
        name: np.concatenate([part.get(name, _blanks(name, len(part["time"]))) for part in parts])
        for name in dict.fromkeys(name for part in parts for name in part)
    }
    for name in set(partials.by) - {"group"}:
        if all(type(partials.values_of(key)[name]) in (int, float) for key in tables):
            joined[name] = joined[name].astype(float)
    return build_table(joined.pop("time"), joined.pop("event"), joined.pop("count"), joined)


@contextmanager
def naming(key: Hashable) -> Iterator[None]:
    """Say in which test a record goes wrong."""
    try:
        yield
    except DataError as error:
        raise DataError(f"In the test {key!r}: " + message_of(error)) from None


def _places(partials: PartialDesigns, columns: Mapping[str, Array], n_rows: int) -> Array:
    """Return the number of each row's test."""
    if not n_rows:
        return np.zeros(0, int)
    for name in partials.by:
        if name not in columns or pd.isna(columns[name]).any():
            raise DataError(
                f"Separate tells its tests apart by `{name}`, so every row needs a value in a "
                "column of that name."
            )
    keys = [tuple(partials.values_of(key).values()) for key in partials.parts]
    # A label matches by its spelling too, as 1 does "1".
    known = {tuple(map(str, key)): k for k, key in enumerate(keys)}
    known |= {key: k for k, key in enumerate(keys)}
    codes, found = pd.factorize(label_array(zip(*(columns[c] for c in partials.by), strict=True)))
    places = [known.get(key, known.get(tuple(map(_spelled, key)), -1)) for key in found]
    if -1 in places:
        stray = zip(partials.by, found[places.index(-1)], strict=True)
        raise DataError(
            f"The record has units with {', '.join(f'{c} {_spelled(x)}' for c, x in stray)}, and "
            f"the scheme has no such test. Its keys are {list(partials.parts)}."
        )
    return np.array(places)[codes]


def _spelled(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _tidied(columns: Mapping[str, Array], rows: Array) -> pd.DataFrame:
    own = {name: values[rows] for name, values in columns.items()}
    if not rows.any():
        return frame_of(own)
    return build_table(own.pop("time"), own.pop("event"), own.pop("count"), own)


def _blanks(name: str, n_rows: int) -> Array:
    return np.full(n_rows, FIELDS[name].blank if name in FIELDS else None)
