"""Tables for LaTeX that know nothing of life tests."""

from skcensor._latex.tables import Column, Table, check_labels, check_page, render
from skcensor._latex.text import escape, number, width_of

__all__ = [
    "Column",
    "Table",
    "check_labels",
    "check_page",
    "escape",
    "number",
    "render",
    "width_of",
]
