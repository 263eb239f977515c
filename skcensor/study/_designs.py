"""The schemes of a study, in the terms in which a paper lists them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcensor.schemes._internal import (
    NEVER,
    AtFailure,
    Either,
    FailurePlan,
    PoolDesign,
    leaves,
    write_removals,
)

_COLUMNS = (
    "n_units",
    "n_failures",
    "set_size",
    "threshold",
    "stop_time",
    "removals",
    "is_complete",
)


def describe_designs(designs: Mapping[Hashable, Any]) -> pd.DataFrame:
    """Return a row for each design, or life table. `is_complete` is whether it says all."""
    index = pd.Index(list(designs), dtype=object, name="scheme", tupleize_cols=False)
    frame = pd.DataFrame([_row(design) for design in designs.values()], index, _COLUMNS)
    return frame.astype(dict.fromkeys(_COLUMNS[:3], "Int64"))


def _row(design: Any) -> dict[str, Any]:
    if isinstance(design, pd.DataFrame):
        n_units, n_failures = design["count"].sum(), design["count"][design["event"]].sum()
        return {"n_units": n_units, "n_failures": n_failures, "is_complete": False}
    row: dict[str, Any] = {"n_units": design.n_units, "is_complete": False}
    if not isinstance(design, PoolDesign):
        return row
    stops = [leaf for leaf in leaves(design.stop) if leaf != NEVER]
    failures = [leaf.number for leaf in stops if isinstance(leaf, AtFailure)]
    times = [leaf.time for leaf in stops if not isinstance(leaf, AtFailure)]
    row["n_failures"] = max(failures, default=None if times else design.n_sets)
    row["stop_time"] = max(times, default=np.nan)
    row["set_size"] = design.set_size if design.set_size > 1 and not design.balanced else None
    if isinstance(plan := design.plan, FailurePlan):
        last = design.n_sets - len(plan.removals) - 1 - plan.removals.sum()
        row["removals"] = write_removals(np.append(plan.removals, last))
    row["threshold"] = design.threshold if design.threshold < np.inf else np.nan
    # With both an m and a stop time, a reader takes the test to end at the first of them.
    waits = isinstance(design.stop, Either) and design.stop.last
    is_plain = max(len(failures), len(times)) < 2 and not waits and design.sizes is None
    return row | {"is_complete": is_plain and (plan is None or "removals" in row)}
