"""The result of a simulation study."""

import html
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from skcensor._validation import check_choice, check_count
from skcensor.study import _latex
from skcensor.study._request import as_list

_MAIN_COLUMNS = {"estimates": ("truth", "mean", "bias", "mse"), "intervals": ("length", "coverage")}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What `monte_carlo` returns. A column ending in `_se` is a Monte Carlo standard error.

    Attributes
    ----------
    estimates : DataFrame
        A row per `scheme`, `model`, `estimator` and `quantity`, with `truth`, `mean`, `bias`,
        `mse`, `risk` (the mean loss against the truth) and `posterior_risk` (the mean of the loss
        that each posterior expects). The `n_failed` replicates with no estimate, and the
        `n_infinite` with an infinite one, are left out of those figures.
    intervals : DataFrame
        A row per `scheme`, `model`, `method` and `quantity`, with the mean `length`, `lower` and
        `upper`, the `coverage`, and the shares that lay wholly below the truth (`too_low`) and
        above it (`too_high`). The `n_failed` replicates with no interval are left out. The
        `n_infinite` unbounded intervals count in the coverage, but not in the length.
        `n_failed_resamples` counts the bootstrap's own failures, over all replicates.
    n_replicates : int
    level : float
    simulated_from : dict
        For each scheme, the name of the model that its samples came from.

    Examples
    --------
    >>> from skcensor.schemes import TypeII
    >>> from skcensor.study import monte_carlo
    >>> study = monte_carlo("exponential", {"scale": 2}, TypeII(10, n_units=20), random_state=0)
    >>> study.estimates[["estimator", "quantity", "truth", "mean", "mse"]].round(1)
      estimator quantity  truth  mean  mse
    0       mle    scale    2.0   2.0  0.4
    """

    estimates: pd.DataFrame
    intervals: pd.DataFrame
    n_replicates: int
    level: float
    simulated_from: dict[Hashable, Hashable]

    def to_latex(
        self,
        table: str | None = None,
        *,
        columns: Sequence[str] | None = None,
        digits: int = 4,
        errors: bool = False,
        caption: str | None = None,
        label: str | None = None,
    ) -> str:
        r"""Return the results as LaTeX, for a document with ``\usepackage{booktabs}``.

        Parameters
        ----------
        table : {"estimates", "intervals"}, optional
            By default both, one after the other.
        columns : list of str, optional
            The figures to show. By default the main ones, with the risks if there are Bayes
            estimates, and the counts of failed and infinite replicates if there are any.
        digits : int, default 4
            Decimal places.
        errors : bool, default False
            Put the Monte Carlo error in brackets after each figure that has one.
        caption, label : str, optional
            With either, each table is a float. The caption is plain text, like all labels. If
            there are two tables, the second's label ends in ``-intervals``.

        Returns
        -------
        str
        """
        digits = check_count(digits, "digits", minimum=0)
        if label is not None and not re.fullmatch(r"[\w:./-]+", label):
            raise ValueError(f"label may hold letters, digits and _ : . / -; got {label!r}.")
        frames = self._frames()
        if table is not None:
            frames = {table: getattr(self, check_choice(table, "table", _MAIN_COLUMNS))}
        known = dict.fromkeys(name for frame in frames.values() for name in frame.columns[4:])
        asked = [check_choice(name, "column", known) for name in as_list(columns)]
        parts: list[str] = []
        for kind, frame in frames.items():
            shown = [name for name in asked if name in frame] if asked else _main(kind, frame)
            if shown:
                own = f"{label}-{kind}" if label and parts else label
                keys = list(frame.columns[:4])
                parts.append(
                    _latex.table(
                        frame, keys, shown, digits=digits, errors=errors, caption=caption, label=own
                    )
                )
        return "\n".join(parts)

    def __repr__(self) -> str:
        tables = (x.to_string(index=False, max_rows=40, float_format=_short) for x in self._views())
        return "\n\n".join([self._title(), *tables])

    def _repr_html_(self) -> str:
        tables = (x.to_html(index=False, max_rows=40, float_format=_short) for x in self._views())
        return "\n".join([f"<p>{html.escape(self._title())}</p>", *tables])

    def _title(self) -> str:
        return f"Study of {self.n_replicates:,} replicates, with intervals of level {self.level:g}"

    def _frames(self) -> dict[str, pd.DataFrame]:
        return {kind: frame for kind in _MAIN_COLUMNS if len(frame := getattr(self, kind))}

    def _views(self) -> list[pd.DataFrame]:
        """Return the main columns with their errors, less any name that all rows share."""
        views = []
        for kind, frame in self._frames().items():
            names = [name for name in frame.columns[:2] if len(set(frame[name])) > 1]
            figures = [x for name in _main(kind, frame) for x in (name, f"{name}_se") if x in frame]
            views.append(frame[[*names, *frame.columns[2:4], *figures]])
        return views


def _main(kind: str, frame: pd.DataFrame) -> list[str]:
    is_bayes = kind == "estimates" and (frame["estimator"] != "mle").any()
    counts = [name for name in ("n_failed", "n_infinite") if frame[name].any()]
    return [*_MAIN_COLUMNS[kind], *(("risk", "posterior_risk") if is_bayes else ()), *counts]


def _short(value: float) -> str:
    return f"{value:.4g}"
