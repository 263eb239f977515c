"""A ranking of models as a paper prints it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skcensor._latex import Column, Table, check_labels, check_page, escape, number, render
from skcensor._validation import check_choice, check_count
from skcensor.inference._internal import STATISTICS
from skcensor.quantities._internal import as_list

_HEADINGS = {"model": "Model", "n_params": "$k$", "log_likelihood": r"$\log L$", "weight": "Weight"}
_HEADINGS |= {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "ks": "KS", "ad": "AD", "cvm": "CvM"}
_HEADINGS |= {f"{name}_pvalue": "$p$" for name in STATISTICS}


class Comparison(pd.DataFrame):
    r"""What `compare` returns when given `statistics`: a DataFrame with its own `to_latex`.

    Examples
    --------
    >>> from skcensor.model_selection import compare
    >>> ranking = compare(["weibull", "exponential"], [1.2, 1.9, 2.3, 3.1, 4.4], statistics=[])
    >>> print(ranking.to_latex(columns=["aic"], digits=1).splitlines()[5])
    weibull & $18.7$ \\
    """

    @property
    def _constructor(self) -> type[Comparison]:
        return Comparison

    def to_latex(  # type: ignore[override]
        self,
        *,
        columns: Sequence[str] | None = None,
        digits: int = 3,
        caption: str | None = None,
        label: str | None = None,
        labels: Mapping[Any, str] | None = None,
        width: float = 345,
    ) -> str:
        """Return the table for booktabs, with a note of the models that have no fit.

        The arguments are those of `skcensor.study.Study.to_latex`.
        """
        check_page(label, width)
        digits = check_count(digits, "digits", minimum=0)
        labels = check_labels(labels, [caption, "model", *self.index, *self.columns])
        known = [name for name in self.columns if name != "reason"]
        shown = [check_choice(name, "column", known) for name in as_list(columns)] or known

        def name_of(name: Any) -> str:
            return "{}" + labels[name] if name in labels else _HEADINGS.get(name) or escape(name)

        def cell(name: Any, value: Any) -> str:
            # Beside the others, a weight that rounds to nothing needs no power of ten.
            value = round(value, digits) if name == "weight" else value
            return number(np.nan if pd.isna(value) else value, digits)

        def column(name: Any) -> Column:
            # A group keeps a statistic beside its p-value, if the table is set in parts.
            test, cells = str(name).removesuffix("_pvalue"), [[cell(name, x)] for x in self[name]]
            if test not in STATISTICS:
                return Column([name_of(name)], cells)
            return Column(["Value" if name == test else name_of(name)], cells, group=name_of(test))

        notes = []
        if any(str(name).endswith("_pvalue") for name in shown) and "n_resamples" in self.attrs:
            notes.append(f"Each $p$-value is from {self.attrs['n_resamples']:,} simulated tests.")
        if "reason" in self and len(unfitted := self.index[self["reason"] != ""]):
            notes.append(f"No fit: {', '.join(map(name_of, unfitted))}.")
        models = Column([name_of("model")], [[name_of(name)] for name in self.index], "l")
        table = Table([models], [column(name) for name in shown], {}, " ".join(notes))
        title = None if caption is None else labels.get(caption) or escape(caption)
        return render([table], width, title, label)
