"""Labels in CSV: text stays text in a spreadsheet, and comes back as it was."""

from __future__ import annotations

import re
from typing import Any

from skcensor.table._numbers import MISSING

# The first cell of a row that a spreadsheet's user adds under the data.
SUMMARY = re.compile(r"(?:grand )?totals?|sum|summe|mean|average|median|std ?dev", re.IGNORECASE)
# Some spreadsheets take the full-width signs too.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
# A spreadsheet that splits lines at another separator, or ends them at a return, begins a cell
# in the middle of a label, whatever the quotes say.
_INNER_FORMULA = r"""(?=['"\s]*[=+\-@\uff1d\uff0b\uff0d\uff20])"""
_UNGUARDED = re.compile(rf"(?<=[;|\t\r\n]){_INNER_FORMULA}")
_GUARDED = re.compile(rf"(?<=[;|\t\r\n])'{_INNER_FORMULA}")
# Stands for a carriage return inside a label while lines are split. Unicode assigns it to nothing.
RETURN = "\ufdd0"


def escape_cell(cell: Any) -> Any:
    """Put an apostrophe before text that would be taken for a formula, a number or a gap.

    Anything that is not text, such as a negative number, is returned as it is.
    """
    if not isinstance(cell, str):
        return cell
    return "'" * _needs_escape(cell) + _UNGUARDED.sub("'", cell)


def read_text_back(cell: Any) -> Any:
    """Undo `escape_cell`."""
    if type(cell) is not str:
        return cell
    text = _GUARDED.sub("", cell.replace(RETURN, "\r"))
    return text[1:] if text.startswith("'") and _needs_escape(text) else text


def read_label(cell: Any) -> Any:
    """Return the label that a cell of a file stands for: a number, a gap, or text."""
    typed = _typed(cell) if isinstance(cell, str) else cell
    return read_text_back(typed)


def _needs_escape(text: str) -> bool:
    # Looking past apostrophes keeps the labels =A and '=A apart.
    bare = text.lstrip("'")
    if _FORMULA.match(bare) or SUMMARY.fullmatch(bare.rstrip(": ")):
        return True
    return not isinstance(_typed(bare), str)


def _typed(text: str) -> Any:
    """Read 7 as a number, but not 007 or 1.10, which are names."""
    if text.casefold() in MISSING:
        return None
    if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text):
        return int(text)
    if re.fullmatch(r"-?[0-9.]+(?:e[-+][0-9]+)?", text):
        try:
            return float(text) if repr(float(text)) == text else text
        except ValueError:
            return text
    return {"True": True, "False": False}.get(text, text)
