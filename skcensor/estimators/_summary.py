"""The report on a fit, as text and as HTML."""

from __future__ import annotations

import html
import math
import textwrap

import pandas as pd


class Summary(str):
    """A report that prints as text in a terminal and shows as a table in a notebook."""

    _html: str
    _table: pd.DataFrame
    _cells: pd.DataFrame
    _caption: str

    @classmethod
    def of(
        cls, title: str, facts: dict[str, str], table: pd.DataFrame, level: float, side: str
    ) -> Summary:
        width = max(map(len, facts)) + 2
        lines = [
            textwrap.fill(
                value, 96, initial_indent=name.ljust(width), subsequent_indent=" " * width
            )
            for name, value in facts.items()
        ]
        cells = table.drop(columns="method").rename_axis(None).map(five_digits)
        # Only the parameters have a standard error.
        cells.iloc[:, 1] = cells.iloc[:, 1].replace("nan", "")
        what = "intervals" if side == "two-sided" else f"{side} bounds"
        methods = " and ".join(table["method"].unique())
        caption = f"{100 * level:g}% {methods} {what}" if len(table) else ""
        if (table["estimate"] == math.inf).any():
            caption += ". A life is infinite where too few units can fail, or the tail has no mean"
        body = ["", cells.to_string(), caption] if len(table) else []
        summary = cls("\n".join([title, *lines, *body]))
        rows = "".join(
            f'<tr><th style="text-align:left">{html.escape(name)}</th>'
            f'<td style="text-align:left">{html.escape(value)}</td></tr>'
            for name, value in facts.items()
        )
        summary._html = (
            f"<div><p><strong>{html.escape(title)}</strong></p><table>{rows}</table>"
            f"{cells.to_html(escape=True)}<p>{html.escape(caption)}</p></div>"
        )
        summary._table, summary._cells, summary._caption = table, cells, caption
        return summary

    def to_frame(self) -> pd.DataFrame:
        """Return the estimates, their standard errors, their limits and the interval method."""
        return self._table.copy()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def five_digits(value: float) -> str:
    """Write 118720 in full, and keep exponents for what is far larger or very small."""
    text = f"{value:.5g}"
    return f"{float(text):.0f}" if 1e5 <= abs(float(text)) < 1e9 else text
