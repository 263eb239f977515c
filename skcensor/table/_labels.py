"""Groups, causes and covariates: the columns that tell units apart."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skcensor._advice import advise
from skcensor._typing import Array
from skcensor.exceptions import DataError
from skcensor.table._convert import label_array
from skcensor.table._numbers import Notation, looks_numeric, read_numbers
from skcensor.table._source import Column, doubt
from skcensor.table._status import NOTHING, SURVIVED, code_of

_UNKNOWN = {
    *("unknown", "unk", "not known", "unknown cause", "cause unknown", "?", "??", "???", "masked"),
    *("undetermined", "not determined", "unidentified", "not identified", "undiagnosed", "tbd"),
    *("unspecified", "not recorded", "to be determined", "pending", "under investigation"),
}


def read_labels(column: Column) -> Array:
    """Return text and numbers as labels, with None for the empty cells."""
    try:
        rows, labels = pd.factorize(column.cells)
    except TypeError:
        raise DataError(f"The labels in {column} must be text or numbers.") from None
    return label_array([*map(_clean, labels), None])[rows]


def read_causes(column: Column, event: Array | None) -> tuple[Array, Array | None]:
    """Return each failure's cause, None if unknown; and the status, which blanks may give."""
    rows, labels = pd.factorize(read_labels(column))
    codes = [*map(code_of, labels), ""]

    def among(words: set[str]) -> Array:
        return np.array([code in words for code in codes])[rows]

    # A lone letter may well be the name of a cause.
    survived, letter = among(SURVIVED - {"c", "s"}), among({"c", "s"})
    blank, zero = among(NOTHING), among({"0"})
    if event is None:
        if zero.any() and not (blank | survived).any():
            doubt(
                f"The {column} is read as the status too, with 0 for a unit that did not fail. "
                "If 0 is a cause, pass " + advise("event", True) + "."
            )
            blank = zero
        elif not (blank | survived).any() and not {"a", "b"} & set(codes):
            column.refuse(
                letter,
                "that may be a cause, or a unit that did not fail. Leave a survivor's cause "
                "empty, or pass " + advise("event", True) + " if every row is a failure",
            )
        event = ~(blank | survived) if (blank | survived).any() else None
    else:
        column.refuse(survived & event, "the row's status is a failure. Mend one of the two")
        for mark in (zero, letter):
            if not (mark & event).any():
                blank |= mark
        column.refuse(
            ~event & ~(blank | survived),
            "only a failure has a cause, and this row is a withdrawal. Leave it empty, or mend "
            "the status",
        )
    rows[blank | survived | among(_UNKNOWN)] = -1
    warn_of_twins(column.cells[rows >= 0], "causes")
    return label_array([*labels, None])[rows], event


def read_covariate(column: Column, notation: Notation, decimal: str) -> Array:
    """Return a covariate as floats, as labels, or as floats beside the labels of profiles."""
    values = column.cells
    if values.dtype.kind in "mM":
        raise DataError(f"The covariate in {column} must be numbers or labels, not dates.")
    if values.dtype.kind not in "fiu" or column.is_category:
        values = read_labels(column)
        column.refuse(pd.isna(values), "the covariate is missing. Fill it in, or delete the row")
        rows, labels = pd.factorize(values)
        numeric = np.array([looks_numeric(label) for label in labels], dtype=bool)[rows]
        if column.is_category or 2 * numeric.sum() <= len(values):
            warn_of_twins(labels, "levels")
            return values
        decimal = decimal if decimal == "," else notation.decimal_mark([column])
        # Words may name stress profiles, which only the model knows. A lone one is likelier a slip.
        if (~numeric).sum() > 1 and all(str(word)[0].isalpha() for word in values[~numeric]):
            numbers = read_numbers(replace(column, cells=np.where(numeric, values, "")), decimal)
            return np.where(numeric, numbers.astype(object), values)
        column.refuse(~numeric, "that is not a number, as the column's other cells are")
    values = read_numbers(column, decimal)
    column.refuse(np.isnan(values), "the covariate is missing. Fill it in, or delete the row")
    column.refuse(np.isinf(values), "a covariate must be finite")
    return values


def warn_of_twins(cells: Array, what: str) -> None:
    """Warn of two labels that are probably one."""
    spellings: dict[str, str] = {}
    for label in pd.unique(cells):
        if not isinstance(label, str):
            continue
        # A point between two digits is part of a number.
        text = unicodedata.normalize("NFKC", label).casefold()
        first = spellings.setdefault(re.sub(r"\s|\u3002|\.(?!\d)|(?<=[^\W\d])\.", "", text), label)
        if first != label:
            how = "case, spaces, full stops or the width of letters"
            how = "letter case" if first.casefold() == label.casefold() else how
            read = f"two {what}. If they are one, spell them alike"
            read = "one" if first.strip() == label.strip() else read
            doubt(
                f"The labels {first!r} and {label!r} differ only in {how}, and are read as {read}."
            )
            return


def _clean(label: Any) -> Any:
    if isinstance(label, str):
        return str(label).strip() or None
    if isinstance(label, np.number | np.bool_):
        label = label.item()
    # pandas turns the labels 1 and 2 into floats as soon as one label is missing.
    return int(label) if isinstance(label, float) and label.is_integer() else label
