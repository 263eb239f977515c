"""The door for everything that `fit` takes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from skcensor._typing import Array
from skcensor._validation import MAX_ROWS
from skcensor.exceptions import DataError
from skcensor.table._columns import Columns, read_data
from skcensor.table._review import doubt_last_ties
from skcensor.table._source import Column
from skcensor.table._times import check_times


@dataclass(frozen=True, eq=False)
class Record:
    """A whole life table, or else failures that still need their scheme.

    Attributes
    ----------
    table
        The life table, if the input says which units failed and which left. The other
        attributes are then empty.
    failures
        The failure times in the order of the input, repeated by `count`.
    groups
        The label of each failure, None where it is missing.
    removed
        The units withdrawn at each failure, by the text after "removed_".
    others
        The `cause` and the covariates of each failure, if they were asked for.
    """

    table: pd.DataFrame | None = None
    failures: Array = field(default_factory=lambda: np.empty(0))
    groups: Array | None = None
    removed: dict[str, Array] | None = None
    others: dict[str, Array] = field(default_factory=dict)

    def to_table(self) -> pd.DataFrame:
        """Return the life table that the input gives with no scheme."""
        if self.table is not None:
            return self.table
        groups = {} if self.groups is None else {"group": self.groups}
        return Columns(
            {"time": self.failures, **groups, **self.others}, self.removed or {}
        ).to_table()


def read_record(
    times: Any,
    *,
    positive: bool = True,
    covariates: Any = (),
    cause: bool = False,
    has_scheme: bool = False,
) -> Record:
    """Read and check the first argument of `fit`.

    `positive=False` lets times be zero or negative, for a family on the whole line. A model
    asks for the `covariates` that it needs by name, or hands them over as a frame or a mapping of
    arrays. `cause=True` asks for the column of causes. What is not asked for is pooled.
    With `has_scheme`, times alone are not yet the whole table, so their ties are not judged.
    """
    if times is None:
        raise DataError("Expected failure times or a life table, but got None.")
    if (
        not (len(covariates) or cause)
        and type(times) is np.ndarray
        and times.ndim == 1
        and times.dtype.kind in "fiu"
    ):
        failures = check_times(Column("time", times), times.astype(float), positive)
        if not has_scheme:
            doubt_last_ties(failures)
        return Record(failures=failures)
    wanted = {"covariates": covariates, "cause": cause}
    columns = read_data(
        times, wanted, positive=positive, has_scheme=has_scheme, is_signed=not positive
    )
    if _is_whole_table(columns):
        return Record(table=columns.to_table())
    arrays, removed = dict(columns.arrays), dict(columns.removed_by_group)
    if (count := arrays.pop("count", None)) is not None:
        rows = np.repeat(np.arange(len(count)), count)
        # A row's withdrawals follow the last of its failures.
        is_last = np.diff(rows, append=-1) != 0
        arrays = {name: values[rows] for name, values in arrays.items()}
        removed = {text: units[rows] * is_last for text, units in removed.items()}
    return Record(None, arrays.pop("time"), arrays.pop("group", None), removed or None, arrays)


def _is_whole_table(columns: Columns) -> bool:
    if columns.arrays.keys() & {"event", "removed", "lower", "entry"} or columns.is_truncated:
        return True
    if (count := columns.arrays.get("count")) is None:
        return False
    # Neither withdrawals away from a failure nor a vast count fit in a list of failures.
    return count.sum() > MAX_ROWS or any(
        units[count == 0].any() for units in columns.removed_by_group.values()
    )
