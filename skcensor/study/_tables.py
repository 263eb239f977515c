"""A frame of estimates and one of intervals, as text, HTML and LaTeX."""

import html
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from skcensor._latex import check_labels, check_page, escape, render
from skcensor._validation import check_choice, check_count
from skcensor.study._layouts import DESIGN_HEADINGS, Layout, keys_of
from skcensor.study._request import as_list

_KINDS = ("estimates", "intervals")


class Tables(ABC):
    """What a simulation study and the analysis of a data set have in common."""

    estimates: pd.DataFrame
    intervals: pd.DataFrame
    designs: pd.DataFrame
    level: float

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _note(self, kind: str) -> str:
        """Return the facts that go under a journal's table."""

    @abstractmethod
    def _main(self, kind: str, is_journal: bool = False) -> list[str]:
        """Return the figures that a table shows by default."""

    def _truths(self) -> Mapping[Hashable, Mapping[str, float]]:
        return {}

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
            journal layout they share a cell: bias and MSE, or length and coverage; for real data,
            estimate and standard error, or limits and length. "limits" is `lower` with `upper`.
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
        check_page(label, width)
        labels = check_labels(labels, [caption, *self._names()])
        style = Layout(check_count(digits, "digits", minimum=0), errors, labels, self._truths())
        frames = self._frames()
        if table is not None:
            if check_choice(table, "table", _KINDS) not in frames:
                raise ValueError(f"This study has no {table}, so there is no such table.")
            frames = {table: frames[table]}
        figures = {
            kind: [*x.columns[len(keys_of(x)) :], *["limits"] * (kind == "intervals")]
            for kind, x in frames.items()
        }
        known = dict.fromkeys(name for names in figures.values() for name in names)
        if "median" in as_list(columns) and "mean" in known and "median" not in known:
            raise ValueError("A median needs the replicates. Run with keep_replicates=True.")
        if errors and not any(name.endswith("_se") for name in known):
            raise ValueError("errors adds a study's Monte Carlo errors, so leave it out here.")
        asked = [check_choice(name, "column", known) for name in as_list(columns)]
        title = None if caption is None else labels.get(caption) or escape(caption)
        parts: list[str] = []
        for kind, frame in frames.items():
            usual = self._main(kind, is_journal)
            if not (shown := [name for name in asked if name in figures[kind]] if asked else usual):
                continue
            laid_out = (
                [style.journal(frame, shown, self.designs, self._note(kind))]
                if is_journal
                else [style.long(frame, shown, is_narrow) for is_narrow in (False, True)]
            )
            parts.append(
                render(laid_out, width, title, f"{label}-{kind}" if label and parts else label)
            )
        return "\n".join(parts)

    def _names(self) -> list[Any]:
        """Return all that a user may give LaTeX for."""
        names: list[Any] = [
            *DESIGN_HEADINGS,
            "limits",
            *(x for t in self._truths().values() for x in t),
        ]
        for frame in (self.estimates, self.intervals):
            keys = keys_of(frame)
            names += [name for key in keys for name in frame[key].unique()] + list(frame.columns)
            names += zip(frame["model"], frame[keys[-2]], strict=True)
        return names

    def __repr__(self) -> str:
        tables = (x.to_string(index=False, max_rows=40, float_format=_short) for x in self._views())
        return "\n\n".join([self._title(), *tables])

    def _repr_html_(self) -> str:
        tables = (x.to_html(index=False, max_rows=40, float_format=_short) for x in self._views())
        return "\n".join([f"<p>{html.escape(self._title())}</p>", *tables])

    def _frames(self) -> dict[str, pd.DataFrame]:
        return {kind: frame for kind in _KINDS if len(frame := getattr(self, kind))}

    def _views(self) -> list[pd.DataFrame]:
        """Return the main columns with their errors, less any name that all rows share."""
        views = []
        for kind, frame in self._frames().items():
            keys = keys_of(frame)
            names = [name for name in keys[:-2] if len(set(frame[name])) > 1]
            figures = [x for name in self._main(kind) for x in (name, f"{name}_se") if x in frame]
            views.append(frame[[*names, *keys[-2:], *figures]])
        return views


def _short(value: float) -> str:
    return f"{value:.4g}"
