"""The result of a simulation study."""

import html
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from skcensor._validation import check_choice, check_count, is_number
from skcensor.study._latex import render
from skcensor.study._latex_text import escape
from skcensor.study._layouts import DESIGN_HEADINGS, Layout, keys_of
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
        For each scheme, the name of the model that its samples came from. With several truths the
        keys are pairs of a truth's name and a scheme's.
    truths : dict
        The true parameters, by the name of the truth. If several were given, both frames begin
        with that name, as `truth_name`.
    designs : DataFrame
        A row per scheme, with its `n_units`, `n_failures`, `set_size`, `threshold`, `stop_time` and
        `removals`. `is_complete` says whether these describe it fully.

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
    truths: dict[Hashable, dict[str, float]] = field(default_factory=dict)
    designs: pd.DataFrame = field(default_factory=pd.DataFrame)

    def to_latex(
        self,
        table: str | None = None,
        *,
        columns: Sequence[str] | None = None,
        digits: int = 4,
        errors: bool = False,
        caption: str | None = None,
        label: str | None = None,
        layout: str = "long",
        labels: Mapping[Any, str] | None = None,
        width: float = 345,
    ) -> str:
        r"""Return the results as LaTeX, for a document with ``\usepackage{booktabs,longtable}``.

        Only a table that is too long for a page needs longtable.

        Parameters
        ----------
        table : {"estimates", "intervals"}, optional
            By default both, one after the other.
        columns : list of str, optional
            The figures to show. By default the main ones, with the risks if there are Bayes
            estimates, and the counts of failed and infinite replicates if there are any. In the
            journal layout they share a cell, and are bias and MSE, or length and coverage.
        digits : int, default 4
            Decimal places.
        errors : bool, default False
            Put the Monte Carlo error after each figure that has one.
        caption, label : str, optional
            With either, each table is numbered. The caption is plain text, like all names. If
            there are two tables, the second's label ends in ``-intervals``.
        layout : {"long", "journal"}, default "long"
            "long" has the rows of the frame. "journal" has a row for each design, and a column
            for each estimator or method, grouped by quantity.
        labels : dict, optional
            Your own LaTeX in place of a name, such as ``{"shape": r"$\beta$"}``. A key is the name
            of a quantity, estimator, method, model, scheme, truth or column, a pair (model,
            estimator or method), or the caption.
        width : float, default 345
            The width of the text, in points. The default is that of LaTeX's article class. A
            wider table gets smaller type, then wrapped names, and is then set in parts.

        Returns
        -------
        str
        """
        is_journal = check_choice(layout, "layout", ["long", "journal"]) == "journal"
        if label is not None and not re.fullmatch(r"[\w:./-]+", label, re.ASCII):
            raise ValueError(f"label may hold a-z, A-Z, digits and _ : . / -; got {label!r}.")
        if not is_number(width) or not width >= 100:
            raise ValueError(f"width must be in points, from 100 up, such as 345; got {width!r}.")
        labels = self._check_labels({} if labels is None else labels, caption)
        style = Layout(check_count(digits, "digits", minimum=0), errors, labels, self.truths)
        frames = self._frames()
        if table is not None:
            if check_choice(table, "table", _MAIN_COLUMNS) not in frames:
                raise ValueError(f"This study has no {table}, so there is no such table.")
            frames = {table: frames[table]}
        known = dict.fromkeys(
            name for x in frames.values() for name in x.columns[len(keys_of(x)) :]
        )
        asked = [check_choice(name, "column", known) for name in as_list(columns)]
        title = None if caption is None else labels.get(caption) or escape(caption)
        parts: list[str] = []
        for kind, frame in frames.items():
            usual = _MAIN_COLUMNS[kind][-2:] if is_journal else _main(kind, frame)
            if not (shown := [name for name in asked if name in frame] if asked else usual):
                continue
            level = f"Intervals of level {self.level:g}, " * (kind == "intervals")
            facts = f"{level}{self.n_replicates:,} replicates."
            laid_out = (
                [style.journal(frame, shown, self.designs, facts)]
                if is_journal
                else [style.long(frame, shown, is_narrow) for is_narrow in (False, True)]
            )
            parts.append(
                render(laid_out, width, title, f"{label}-{kind}" if label and parts else label)
            )
        return "\n".join(parts)

    def _check_labels(self, labels: Any, caption: str | None) -> Mapping[Any, str]:
        if not isinstance(labels, Mapping) or not all(isinstance(x, str) for x in labels.values()):
            raise ValueError(
                f"labels must be a dict from names to LaTeX, such as {{'shape': '$k$'}}; "
                f"got {labels!r}."
            )
        names: list[Any] = [
            caption,
            *DESIGN_HEADINGS,
            *(x for t in self.truths.values() for x in t),
        ]
        for frame in (self.estimates, self.intervals):
            keys = keys_of(frame)
            names += [name for key in keys for name in frame[key].unique()] + list(frame.columns)
            names += zip(frame["model"], frame[keys[-2]], strict=True)
        for name, latex in labels.items():
            if name not in names:
                check_choice(
                    name, "name in labels", dict.fromkeys(x for x in names if isinstance(x, str))
                )
            signs = re.sub(r"\\.", "", latex)
            is_paired = signs.count("$") % 2 == 0 and signs.count("{") == signs.count("}")
            if not is_paired or re.search(r"[%&\x00-\x1f]", signs):
                raise ValueError(
                    f"The label {latex!r} is not LaTeX that fits in a cell. Pair each $ and brace, "
                    r"write \% and \&, and use a raw string, as in r'$\beta$'."
                )
        return labels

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
            keys = keys_of(frame)
            names = [name for name in keys[:-2] if len(set(frame[name])) > 1]
            figures = [x for name in _main(kind, frame) for x in (name, f"{name}_se") if x in frame]
            views.append(frame[[*names, *keys[-2:], *figures]])
        return views


def _main(kind: str, frame: pd.DataFrame) -> list[str]:
    is_bayes = kind == "estimates" and frame["posterior_risk"].notna().any()
    counts = [name for name in ("n_failed", "n_infinite") if frame[name].any()]
    return [*_MAIN_COLUMNS[kind], *(("risk", "posterior_risk") if is_bayes else ()), *counts]


def _short(value: float) -> str:
    return f"{value:.4g}"
