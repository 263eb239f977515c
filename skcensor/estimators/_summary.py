"""The report on a fit, as text and as HTML."""

from __future__ import annotations

import html
import textwrap

import pandas as pd


class Summary(str):
    """A report that prints as text in a terminal and shows as a table in a notebook."""

    _html: str

    @classmethod
    def of(cls, title: str, facts: dict[str, str], table: pd.DataFrame, caption: str) -> Summary:
        width = max(map(len, facts)) + 2
        lines = [
            textwrap.fill(
                value, 96, initial_indent=name.ljust(width), subsequent_indent=" " * width
            )
            for name, value in facts.items()
        ]
        cells = table.rename_axis(None).map("{:.5g}".format)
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
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html
