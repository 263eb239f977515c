"""The columns of a life table. Reading, checking, writing, saving and the flags follow this."""

from typing import Any, NamedTuple


class Field(NamedTuple):
    """A column, under its keyword in `life_table`.

    `holds` is "time", "status", "units", "start" (a time up to the row's own) or "label".
    `headings` are the kinds of heading that give a column this role. `blank` is the value of a
    row with nothing to say; a table in which every row has it goes without the column.
    """

    meaning: str
    holds: str
    headings: tuple[str, ...] = ()
    blank: Any = None
    failures_only: bool = False


FIELDS = {
    "time": Field("when the units failed or were withdrawn", "time"),
    "event": Field("whether they failed", "status", ("event", "censored", "unclear")),
    "count": Field("how many units the row stands for", "units", ("count", "failures")),
    "removed": Field("how many more were withdrawn then", "units", ("removed", "withdrawals")),
    "lower": Field("when they were last seen working", "start", ("lower",), float("nan"), True),
    "entry": Field("when their observation began", "start", ("entry",), 0.0),
    "group": Field("their line or component", "label", ("group",)),
    "cause": Field("the failure mode; blank if unknown", "label", failures_only=True),
}
# Other ways to give the times. A table has `time`, `event` and `lower` in their place.
TIME_FIELDS = {
    "upper": Field("the upper bound; blank for a survivor", "time"),
    "start": Field("the date on which a unit's life began", "time"),
    "end": Field("the date of its failure; blank if it still runs", "time"),
    "failure_times": Field("a list of the failure times alone", "time"),
    "suspension_times": Field("a list of the survivors' times", "time"),
}
# Any other column of a table is a covariate: floats, or labels.
COVARIATE = Field("stresses and other conditions of the units", "covariate")
# So is `cutoff`, unless the table's attrs say that it holds right truncation.
CUTOFF = Field("right truncation: the units are in the data only as they failed by then", "end")
# What a table may hold after `time`, `event` and `count`, in its order. Covariates come last.
OPTIONAL = tuple(name for name, field in FIELDS.items() if field.holds in ("start", "label"))
