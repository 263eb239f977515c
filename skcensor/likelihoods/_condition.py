"""Which of a model's lifetimes is meant."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from skcensor._validation import check_choice


@dataclass(frozen=True)
class Condition:
    """This group, under this stress, with these covariates, for this cause. None is the default.

    It first holds what the user typed. `Structure.conditions` checks that, and returns conditions
    in standard form, where `at` is a tuple of (column, value) pairs and `cause` a tuple of labels.
    """

    group: Hashable | None = None
    under: str = "use"
    at: Any = None
    cause: Any = None

    def __post_init__(self) -> None:
        check_choice(self.under, "value of under", ["use", "test"])

    @property
    def suffix(self) -> str:
        """What follows the name of a quantity in its label."""
        labels = [*([] if self.group is None else [self.group]), *(self.cause or ())]
        settings = (
            f"{k}={v:.12g}" if isinstance(v, float) else f"{k}={v}" for k, v in self.at or ()
        )
        return (
            (f"[{', '.join(map(str, labels))}]" if labels else "")
            + (f" at {', '.join(settings)}" if self.at else "")
            + (" on test" if self.under == "test" else "")
        )


ON_TEST, IN_USE = Condition(under="test"), Condition()


class Conditions(NamedTuple):
    """The lifetimes that one request stands for. With `columns`, a result has a column for each."""

    each: list[Condition]
    columns: pd.Index | None = None

    def for_each(self, field: str, values: Iterable[Any], labels: pd.Index) -> Conditions:
        """Return these for each group or cause in turn, under one more level of columns."""
        each = [replace(c, **{field: value}) for value in values for c in self.each]
        if self.columns is not None:
            labels = pd.concat([pd.Series(0, self.columns)] * len(labels), keys=labels).index
        return Conditions(each, labels)


class CurveSpec(NamedTuple):
    """A curve that a plot of the model shows. One that `is_aside` is only there for comparison."""

    name: str | None
    condition: Condition = IN_USE
    is_aside: bool = False
    has_band: bool = True
