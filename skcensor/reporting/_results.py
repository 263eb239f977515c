"""A summary's rows as a manager would read them: in words, with units and few digits."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from skcensor.estimators._internal import LifeTestModel, Summary, in_figures, in_words
from skcensor.quantities._internal import Target, resolve
from skcensor.table._internal import has_ages

_LIMITS = {
    "two-sided": ["Lower limit", "Upper limit"],
    "lower": ["At least"],
    "upper": ["At most"],
}


class Row(NamedTuple):
    """One result. `figures` holds its estimate and its one or two limits, as text."""

    target: Target
    words: str
    estimate: float
    figures: list[str]
    spread: str

    def sentence(self, level: float, side: str, is_bound: bool) -> str:
        """Return the result in words. An estimate that `is_bound` rests on no failure."""
        estimate, *limits = self.figures
        ends = ["at least"] * (side != "upper") + ["at most"] * (side != "lower")
        found = [f"{end} {x}" for end, x in zip(ends, limits, strict=True) if _is_figure(x)]
        span = "".join(found)
        if len(found) == 2:
            span = f"between {limits[0].partition(' ')[0]} and {limits[1]}"
        sure = f"With {100 * level:g}% confidence"
        if is_bound and span:
            return f"{sure}, the {self.words} is {span}."
        if self.estimate == math.inf:
            estimate += ", since too few units ever fail, or some last very long"
        first = f"The {self.words} is {'about ' * math.isfinite(self.estimate)}{estimate}. "
        return first + (f"{sure} it is {span}." if span else "No finite limit was found.")


def rows_of(model: LifeTestModel, summary: Summary, asked: Iterable[Any], side: str) -> list[Row]:
    """Return a row for each of these quantities, once, by however many names it was asked for."""
    structure, frame, rows = model._state().structure, summary.to_frame(), {}
    time_unit = model.table_.attrs.get("unit", "")
    for target in resolve(list(asked), structure):
        words, unit = in_words(target, structure, time_unit)
        if not has_ages(model.table_):
            # A constant rate has no age.
            words = re.sub(
                r"^failure rate at (time )?\S+" + f"( {re.escape(time_unit)})?" * bool(time_unit),
                "failure rate",
                words,
            )
            words = re.sub("^mean life", "MTBF", words)
        estimate, spread, lower, upper = frame.loc[target.label].iloc[:4]
        limits = None if side == "upper" else lower, None if side == "lower" else upper
        figures = in_figures(estimate, *limits, unit)
        # A limit at 0 lies as far off as the number is large, which leaves it two digits.
        spread = in_figures(spread, 0, None, unit)[0] if math.isfinite(spread) else ""
        key = target.label if target.label in model.params_ else words
        rows[key] = Row(target, words, estimate, figures, spread)
    return list(rows.values())


def cells_of(rows: list[Row], side: str, spread: str = "") -> pd.DataFrame:
    """Return a table. With the heading of their `spread` the rows are parameters, and are named."""
    labels = [row.words[:1].upper() + row.words[1:] for row in rows]
    cells = pd.DataFrame([row.figures for row in rows], labels, ["Estimate", *_LIMITS[side]])
    if spread:
        cells[spread] = [row.spread for row in rows]
        cells["Symbol"] = [row.target.label for row in rows]
    return cells


def _is_figure(text: str) -> bool:
    return text.lstrip("-")[:1].isdigit()
