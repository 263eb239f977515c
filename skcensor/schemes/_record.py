"""From what the user has, and a scheme, to a life table."""

import warnings
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from skcensor._advice import advise, python_only
from skcensor._validation import HOW_TO_SPLIT, MAX_ROWS, in_cross_validation, model_downstream, warn
from skcensor.exceptions import DataError, FitWarning
from skcensor.schemes._agreement import (
    check_table,
    may_be_part,
    rows_from_counts,
    rows_from_failures,
)
from skcensor.schemes._arguments import read_counts, swap_runs
from skcensor.schemes._design import (
    AnyDesign,
    Design,
    PartialDesign,
    PartialDesigns,
    PoolDesign,
    SeparateDesign,
    partial_design,
)
from skcensor.schemes._groups import (
    A_TABLE_WITH,
    joint_table,
    mixture_table,
    number_groups,
    table_with_unknown_survivors,
)
from skcensor.schemes._plans import BinomialPlan, TimePlan
from skcensor.schemes._split import join_tables, naming, split_record, split_table
from skcensor.schemes._stop import NEVER
from skcensor.schemes._units import run_units
from skcensor.table._internal import (
    Record,
    Rows,
    build_table,
    doubt_last_ties,
    has_cutoff,
    read_record,
    table_of,
    with_notes,
)


def table_for(
    times: Any, scheme: Any, *, positive: bool = True, covariates: Any = (), cause: bool = False
) -> tuple[pd.DataFrame, Design | None]:
    """Return the life table of any input to `fit`, and the design if there is a scheme.

    The keywords are those of `read_record`.
    """
    options = {"positive": positive, "covariates": covariates, "cause": cause}
    try:
        table, design = _table_for(times, scheme, options)
    except DataError as error:
        if hint := _swapped_runs(times, scheme, options):
            raise DataError(hint) from error
        raise
    return with_notes(table, times), design


def _table_for(
    times: Any, scheme: Any, options: dict[str, Any]
) -> tuple[pd.DataFrame, Design | None]:
    if scheme is None:
        return read_record(times, **options).to_table(), None
    partial = partial_design(scheme)
    if isinstance(partial, PartialDesigns):
        table = _read_apart(times, partial, options)
        return table, checked_design(partial, table)
    table, design = _read(times, partial, options)
    return table, design or checked_design(partial, table)


def _swapped_runs(times: Any, scheme: Any, options: dict[str, Any]) -> str | None:
    """Return advice if the record fits the removals once their runs are turned round."""
    params = scheme.get_params() if isinstance(scheme, BaseEstimator) else {}
    for name, text in params.items():
        if name.endswith("removals") and isinstance(text, str) and swap_runs(text) != text:
            for meant in (swap_runs(text, of="0"), swap_runs(text)):
                with suppress(DataError), warnings.catch_warnings(action="ignore"):
                    _table_for(times, clone(scheme).set_params(**{name: meant}), options)
                    return (
                        f"The record does not fit the removals {text!r}, in which a run is "
                        "value*repeats. It does fit "
                        + advise("removals", meant)
                        + ". Pass that if it is what you meant."
                    )
    return None


def design_for(scheme: Any, table: pd.DataFrame) -> Design:
    """Return the design of a table that is known to agree with its scheme."""
    return _design_of(partial_design(scheme), table)


def transform_record(
    times: Any, partial: PartialDesign | PartialDesigns
) -> tuple[pd.DataFrame, bool]:
    """Return the life table, and whether it is the whole test and not just a part of it."""
    options = _columns_named(times)
    if (model := model_downstream()) is not None:
        wanted = model._record_options(times)
        covariates = dict.fromkeys([*options["covariates"], *wanted.pop("covariates", ())])
        options["positive"] = wanted["positive"]
        # A later step may yet add the columns that the model lacks here.
        with suppress(DataError):
            return _transformed(times, partial, options | wanted | {"covariates": list(covariates)})
    return _transformed(times, partial, options)


def _transformed(
    times: Any, partial: PartialDesign | PartialDesigns, options: dict[str, Any]
) -> tuple[pd.DataFrame, bool]:
    if isinstance(partial, PartialDesigns):
        table, whole = _read_apart(times, partial, options), []
        for key, part in split_table(partial, table).items():
            with naming(key):
                whole.append(_is_whole(partial.parts[key], part))
        return table, all(whole)
    table, design = _read(times, partial, options)
    return table, design is not None or _is_whole(partial, table)


def run_on_sample(
    lifetimes: Any, partial: PartialDesign | PartialDesigns, rng: np.random.Generator
) -> pd.DataFrame:
    """Return the life table of one test on units with these lifetimes."""
    if isinstance(partial, PartialDesign):
        return _run_one(read_record(lifetimes, has_scheme=True), partial, rng)
    records = _by_key(lifetimes, partial)
    if records is None:
        whole = read_record(
            lifetimes, covariates=_with_keys((), partial), has_scheme=True
        ).to_table()
        # The key gives these columns back.
        parts = split_table(partial, whole).items()
        read = {key: Record(part.drop(columns=list(partial.by))) for key, part in parts}
    else:
        read = {key: read_record(record, has_scheme=True) for key, record in records.items()}
    tables = {}
    for key, record in read.items():
        with naming(key):
            tables[key] = _run_one(record, partial.parts[key], rng)
    return join_tables(partial, tables)


def _run_one(record: Record, partial: PartialDesign, rng: np.random.Generator) -> pd.DataFrame:
    record = _complete_sample(record)
    if not len(record.failures):
        raise DataError(f"apply needs the lifetimes of 1 to {MAX_ROWS:,} units.")
    design = partial.design(len(record.failures))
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


def _design_of(partial: PartialDesign | PartialDesigns, table: pd.DataFrame) -> Design:
    if isinstance(partial, PartialDesign):
        return partial.design(int(table["count"].sum()))
    tables = split_table(partial, table)
    parts: dict[Hashable, AnyDesign] = {}
    for key, part in tables.items():
        with naming(key):
            if not len(part):
                raise DataError(
                    "The table has none of its units. Add them, or leave this test out."
                )
            parts[key] = _design_of(partial.parts[key], part)
    return SeparateDesign(parts, partial.by, tables)


def checked_design(partial: PartialDesign | PartialDesigns, table: pd.DataFrame) -> Design:
    """Return the design of a table, or say why the scheme could not have produced it."""
    design = _design_of(partial, table)
    if isinstance(design, PoolDesign):
        check_table(design, table)
        return design
    for key, part in (design.tables or {}).items():
        with naming(key):
            check_table(design.pools[key], part)
    return design


def _is_whole(partial: PartialDesign, table: pd.DataFrame) -> bool:
    """Refuse a table that is neither a record of the scheme nor a part of one."""
    if not len(table):
        return False
    try:
        checked_design(partial, table)
    except DataError:
        if table["count"].sum() < (partial.n_units or np.inf) and may_be_part(partial, table):
            return False
        raise
    return True


def _columns_named(times: Any) -> dict[str, Any]:
    """Return the keywords that keep the covariates and causes which a frame says it has."""
    attrs = times.attrs if isinstance(times, pd.DataFrame) else {}
    covariates = [name for name in attrs.get("covariates", ()) if name in times]
    has_causes = isinstance(times, pd.DataFrame | Mapping) and "cause" in times
    # With no status beside them, the causes are needed to tell which units failed.
    cause = has_causes and ("cause" in attrs or "event" not in times)
    return {"covariates": covariates, "cause": cause}


def _read_apart(times: Any, partials: PartialDesigns, options: dict[str, Any]) -> pd.DataFrame:
    records, tables = _by_key(times, partials), {}
    if records is not None:
        rest = [name for name in options["covariates"] if name not in partials.by]
        for key, given in records.items():
            with naming(key):
                tables[key] = _read(given, partials.parts[key], options | {"covariates": rest})[0]
        return join_tables(partials, tables)
    covariates = _with_keys(options["covariates"], partials)
    record = _record_of_test(times, options | {"covariates": covariates})
    is_joint = any(part.sizes for part in partials.parts.values())
    if record.table is not None or (record.removed is not None and not is_joint):
        return record.to_table()
    for key, part in split_record(partials, record).items():
        with naming(key):
            tables[key] = _tabulated(part, partials.parts[key])[0]
    return join_tables(partials, tables)


def _by_key(data: Any, partials: PartialDesigns) -> dict[Hashable, Any] | None:
    """Return each test's own record, if `data` is a dict of those and not of columns."""
    if not isinstance(data, Mapping) or "time" in data or not data.keys() & partials.parts.keys():
        return None
    if data.keys() != partials.parts.keys():
        raise DataError(
            f"The record has the tests {list(data)} and the scheme {list(partials.parts)}. For "
            "a test in which nothing failed, give an empty list."
        )
    return {key: data[key] for key in partials.parts}


def _with_keys(covariates: Any, partials: PartialDesigns) -> Any:
    """Add the columns that tell the tests apart to the covariates that are asked for by name."""
    if isinstance(covariates, Mapping | pd.DataFrame):
        return covariates
    return [*covariates, *(name for name in partials.by if name not in ("group", *covariates))]


def _read(
    times: Any, partial: PartialDesign, options: dict[str, Any]
) -> tuple[pd.DataFrame, PoolDesign | None]:
    """Return the table, with the design that built it. A table that came ready has none."""
    if isinstance(partial.plan, TimePlan) and partial.plan.inspected and _holds_counts(times):
        design = partial.design()
        if design.sizes is not None:
            raise DataError(
                "A joint test needs the group of every failure. Pass "
                + A_TABLE_WITH
                + " the columns `lower`, `time`, `event`, `count` and `group`."
            )
        counts = read_counts(np.ravel(times), "The counts of failures in each interval")
        return table_of({None: rows_from_counts(design, counts)}), design
    return _tabulated(_record_of_test(times, options), partial)


def _record_of_test(times: Any, options: dict[str, Any]) -> Record:
    """Read a record that comes with a scheme."""
    record = read_record(times, **options, has_scheme=True)
    if has_cutoff(record.table):
        raise DataError("Failures with a cutoff come from no scheme. Fit without it.")
    return record


def _tabulated(record: Record, partial: PartialDesign) -> tuple[pd.DataFrame, PoolDesign | None]:
    if record.table is not None or (record.removed is not None and partial.sizes is None):
        return record.to_table(), None
    all_fail = partial.stop == NEVER
    if not all_fail and in_cross_validation():
        warn(
            "A fold of the failure times is no record of the scheme, so the scores mislead. "
            + HOW_TO_SPLIT,
            FitWarning,
        )
    if all_fail and not len(record.failures):
        raise DataError("The scheme runs until every unit has failed, and no failure is given.")
    design = partial.design(len(record.failures) * partial.set_size if all_fail else None)
    table = _table_of_failures(design, record)
    if not all_fail and "lower" not in table and table["event"].all():
        doubt_last_ties(record.failures)
    return _with_others(table, record) if record.others else table, design


def _table_of_failures(design: PoolDesign, record: Record) -> pd.DataFrame:
    if design.sizes is not None:
        return joint_table(design, design.sizes, record)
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
        return mixture_table(design, record)
    return table_of({None: rows_from_failures(design, np.sort(record.failures))})


def _with_others(table: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Give the table's failures their causes and covariates."""
    left = table[~table["event"]]
    covariates = [name for name in record.others if name != "cause"]
    if covariates and len(left):
        raise DataError(
            f"The failures do not tell the {' and '.join(covariates)} of the units that were "
            "withdrawn. Pass "
            + A_TABLE_WITH
            + " a row for those units too"
            + python_only(f", or give the scheme as Separate(..., by={covariates!r})")
            + "."
        )
    time, n_failed = record.failures, len(record.failures)
    others = {
        name: np.concatenate([values, np.full(len(left), None)]) if len(left) else values
        for name, values in record.others.items()
    }
    if "lower" in table:
        found = table[table["event"]]
        place = np.searchsorted(found["time"], time)
        time = found["time"].to_numpy()[place]
        others["lower"] = np.concatenate([found["lower"].to_numpy()[place], left["lower"]])
    if "group" in table and record.groups is not None:
        others["group"] = np.concatenate([record.groups, left["group"].to_numpy(object)])
    return build_table(
        np.concatenate([time, left["time"]]),
        np.arange(n_failed + len(left)) < n_failed,
        np.concatenate([np.ones(n_failed, np.int64), left["count"]]),
        others,
    )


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
    if not table["event"].all() or "lower" in table or "entry" in table or has_cutoff(table):
        raise DataError(
            "apply needs the exact lifetime of every unit, and this sample is already censored "
            "or truncated. It can go to fit as it is."
        )
    columns = [name for name in ("time", "count", "group") if name in table]
    return read_record(table[columns], has_scheme=True)
