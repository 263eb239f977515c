"""What is known of a test, from which a model takes its groups, causes and covariates."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

import pandas as pd

from skcensor.likelihoods._internal import Structure
from skcensor.schemes._internal import Design, SeparateDesign
from skcensor.table._internal import label_array, sorted_groups


@dataclass(frozen=True, eq=False)
class Layout:
    """A record's life `table`; or the `names` in a truth; or the `source` that draws samples.

    `labelled` is the chance that a simulated failure's component or cause is recorded.
    """

    design: Design | None = None
    table: pd.DataFrame | None = None
    names: tuple[str, ...] = ()
    source: Structure | None = None
    labelled: float = 1.0

    @property
    def planned_groups(self) -> list[Hashable] | None:
        """The groups whose sizes the design sets, if it sets any."""
        design = self.design
        if isinstance(design, SeparateDesign) and "group" in design.by:
            return sorted_groups(design.table_of_keys())
        return None if design is None or design.sizes is None else in_order(design.sizes)

    def recorded(self, column: str) -> tuple[float, float]:
        """Return the chances that a failure, and that a survivor, has a label in a column."""
        if (table := self.table) is None:
            return self.labelled, 0.0
        failed, count = table["event"].to_numpy(), table["count"].to_numpy()
        is_known = table[column].notna().to_numpy() if column in table else False
        shares = [
            float((count * (rows & is_known)).sum() / total)
            if (total := count[rows].sum())
            else None
            for rows in (failed, ~failed)
        ]
        is_named = column == "cause" or column in table
        return float(is_named) if shares[0] is None else shares[0], shares[1] or 0.0

    def labels_in_names(self, stems: Iterable[str], depth: int) -> list[Hashable]:
        """Return the last label of the names that have `depth` of them after one of the `stems`.

        So ``coef[volts][wear][A]`` has two after ``coef[volts]``, and ``weight[A]`` is one's own.
        """
        found, longest_first = [], sorted(stems, key=len, reverse=True)
        for name in self.names:
            stem = next((x for x in longest_first if f"{name}[".startswith(f"{x}[")), None)
            stem = name.partition("[")[0] if stem is None else stem
            labels = name[len(stem) + 1 : -1].split("][", depth - 1) if name != stem else []
            if len(labels) == depth or (labels and stem == "weight"):
                found.append(labels[-1])
        # 1, 2, ... are numbers, as in a fit.
        return in_order(int(x) if re.fullmatch("0|-?[1-9][0-9]*", x) else x for x in found)

    def within(self, labels: Iterable[Hashable]) -> Layout:
        """Return the layout for the models inside these labels, whose names do not have them."""
        ends = [f"[{label}]" for label in labels] if self.names else []
        names = (x for x in self.names if not x.startswith("weight["))
        cut = (next((x.removesuffix(end) for end in ends if x.endswith(end)), x) for x in names)
        return replace(self, names=tuple(cut))


def in_order(labels: Iterable[Hashable]) -> list[Hashable]:
    """Return the distinct labels in the order that a fit gives them."""
    return sorted_groups(pd.DataFrame({"group": pd.Series(label_array(labels), dtype=object)}))
