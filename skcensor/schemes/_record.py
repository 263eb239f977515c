"""From what the user has, and a scheme, to a life table."""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._validation import MAX_ROWS
from skcensor.exceptions import DataError
from skcensor.schemes._agreement import check_table, rows_from_counts, rows_from_failures
from skcensor.schemes._arguments import read_counts
from skcensor.schemes._design import Design, Outline, outline_of
from skcensor.schemes._groups import (
    A_TABLE_WITH,
    joint_table,
    mixture_table,
    number_groups,
    table_with_unknown_survivors,
)
from skcensor.schemes._plans import BinomialPlan, TimePlan
from skcensor.schemes._stop import NEVER
from skcensor.schemes._units import run_units
from skcensor.table._internal import Record, Rows, read_record, table_of


def table_for(
    times: Any, scheme: Any, *, positive: bool = True
) -> tuple[pd.DataFrame, Design | None]:
    """Return the life table of any input to `fit`, and the design if there is a scheme.

    `positive=False` lets times be zero or negative, for a family on the whole line.
    """
    if scheme is None:
        return read_record(times, positive=positive).to_table(), None
    outline = outline_of(scheme)
    table, design = _read(times, outline, positive)
    if design is None:
        design = outline.design(int(table["count"].sum()))
        check_table(design, table)
    return table, design


def transform_record(times: Any, outline: Outline) -> pd.DataFrame:
    """Return the life table. One that may be only a part of the test passes unchecked."""
    table, design = _read(times, outline)
    if design is None and outline.n_units is not None and table["count"].sum() >= outline.n_units:
        check_table(outline.design(), table)
    return table


def run_on_sample(lifetimes: Any, outline: Outline, rng: np.random.Generator) -> pd.DataFrame:
    """Return the life table of one test on units with these lifetimes."""
    record = _complete_sample(read_record(lifetimes))
    if not len(record.failures):
        raise DataError(f"apply needs the lifetimes of 1 to {MAX_ROWS:,} units.")
    design = outline.design(len(record.failures))
    if len(record.failures) != design.n_units:
        raise DataError(
            f"The scheme puts {design.n_units} units on test, so it needs {design.n_units} "
            f"lifetimes; got {len(record.failures)}. For the failures of a test that has already "
            "run, use transform."
        )
    labels, places = number_groups(design, record)
    found = dict(zip(labels, np.bincount(places, minlength=len(labels)).tolist(), strict=True))
    if design.sizes not in (None, found):
        raise DataError(f"The sample's groups have {found} units and the scheme's {design.sizes}.")
    tables = run_units(design, record.failures[None], places, len(labels), rng)
    by_group = dict(zip(labels, tables, strict=True))
    if design.sizes is not None:
        return table_of(by_group)
    withdrawn = np.sum([rows.withdrawn for rows in tables], axis=0)
    pooled = Rows(tables[0].time, np.zeros_like(withdrawn), withdrawn, tables[0].lower)
    return table_with_unknown_survivors(by_group, pooled)


def _read(
    times: Any, outline: Outline, positive: bool = True
) -> tuple[pd.DataFrame, Design | None]:
    """Return the table, with the design that built it. A table that came ready has none."""
    if isinstance(outline.plan, TimePlan) and outline.plan.inspected and _holds_counts(times):
        design = outline.design()
        if design.sizes is not None:
            raise DataError(
                "A joint test needs the group of every failure. Pass "
                + A_TABLE_WITH
                + " the columns `lower`, `time`, `event`, `count` and `group`."
            )
        counts = read_counts(np.ravel(times), "The counts of failures in each interval")
        return table_of({None: rows_from_counts(design, counts)}), design
    record = read_record(times, positive=positive)
    if record.table is not None or (record.removed is not None and outline.sizes is None):
        return record.to_table(), None
    all_fail = outline.stop == NEVER
    if all_fail and not len(record.failures):
        raise DataError("The scheme runs until every unit has failed, and no failure is given.")
    design = outline.design(len(record.failures) * outline.set_size if all_fail else None)
    if design.sizes is not None:
        return joint_table(design, design.sizes, record), design
    if isinstance(design.plan, BinomialPlan):
        raise DataError(
            "The removals are random, so the failure times do not tell how many units left. "
            + advise(
                "text",
                "Add a column `removed` to the file.",
                python="Pass them too: life_table(time=times, removed=removals).",
            )
        )
    if record.groups is not None:
        return mixture_table(design, record), design
    return table_of({None: rows_from_failures(design, np.sort(record.failures))}), design


def _holds_counts(data: Any) -> bool:
    """Whether `data` is one column of numbers that does not call itself `time`."""
    if isinstance(data, pd.DataFrame):
        return data.shape[1] == 1 and data.columns[0] != "time"
    if isinstance(data, np.ndarray):
        return data.dtype.names is None and data.shape[1:] in ((), (1,))
    if isinstance(data, list | tuple):
        return all(np.isscalar(value) and not isinstance(value, str) for value in data)
    return isinstance(data, pd.Series | pd.Index | range) and getattr(data, "name", "") != "time"


def _complete_sample(record: Record) -> Record:
    if record.table is None and record.removed is None:
        return record
    table = record.to_table()
    if not table["event"].all() or "lower" in table or "entry" in table:
        raise DataError(
            "apply needs the exact lifetime of every unit, and this sample is already censored "
            "or truncated. It can go to fit as it is."
        )
    columns = [name for name in ("time", "count", "group") if name in table]
    return read_record(table[columns])
