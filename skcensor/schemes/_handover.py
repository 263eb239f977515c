"""How a scheme travels with its life table, from one step of a pipeline to the next."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

import pandas as pd

from skcensor._advice import message_of
from skcensor._validation import in_cross_validation, warn
from skcensor.exceptions import DataError, FitWarning
from skcensor.schemes._design import partial_design
from skcensor.schemes._record import checked_design, design_for, transform_record


class Origin(str):
    """The scheme and the record that gave a table, in its ``attrs["scheme"]``.

    It is the scheme's text, since pandas compares attrs and writes them to Parquet as JSON. Those
    attrs outlive any edit of the frame, so `table` shows whether the rest still holds.
    """

    scheme: Any
    record: Any
    table: pd.DataFrame

    def __deepcopy__(self, memo: Any) -> Origin:
        # pandas copies a frame's attrs at every step.
        return self


def hand_on(times: Any, scheme: Any, is_fitting: bool = False) -> pd.DataFrame:
    """Return the life table of a record. If that is the whole test, the table carries both."""
    record = list(times) if isinstance(times, Iterator) else times
    record, _ = take_over(record, scheme)
    table, is_whole = transform_record(record, partial_design(scheme))
    if is_whole:
        origin = Origin(repr(scheme))
        origin.scheme, origin.record, origin.table = copy.deepcopy((scheme, record, table))
        table.attrs["scheme"] = origin
    elif is_fitting and not in_cross_validation():
        warn(
            f"The table is at most a part of the test {scheme!r:.200}, so the scheme has no "
            "effect on the fit. Give the whole record, or leave the scheme out.",
            FitWarning,
        )
    return table


def take_over(times: Any, scheme: Any) -> tuple[Any, Any]:
    """Return the record and the scheme behind a table from `hand_on`; any other input as it is.

    A scheme that is given as well must agree with the table, and is the one that is returned.
    """
    origin = times.attrs.get("scheme") if isinstance(times, pd.DataFrame) else None
    if not isinstance(origin, Origin) or not times.equals(origin.table):
        return times, scheme
    # The record still has the causes and covariates, and the table any attrs that were set since.
    record = origin.record if times.attrs == origin.table.attrs | {"scheme": origin} else times
    if scheme is None:
        return record, origin.scheme
    if not hasattr(scheme, "_partial_design"):
        return times, scheme
    try:
        design = checked_design(partial_design(scheme), times)
    except DataError as error:
        raise DataError(
            f"The table came from {origin:.100}, and a second scheme cannot censor it again. "
            "Join the two as a | b, or censor a complete sample with scheme.apply. "
            + message_of(error).partition(". ")[0].rstrip(".")
            + "."
        ) from None
    if repr(design) == repr(design_for(origin.scheme, times)):
        return record, scheme
    warn(
        f"The table came from {origin:.150}, and {scheme!r:.150} is another test. Both could "
        "have given it, and only the second is used. Give one scheme; a | b stops when the first "
        "of two would.",
        FitWarning,
    )
    return times, scheme
