"""A tidy frame as a booktabs table. pandas' own writer would need Jinja2."""

import math
import numbers
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_HEADINGS = {"mse": "MSE", "n_failed": "Failed", "n_infinite": "Infinite"}


def escape(label: Any) -> str:
    """Return LaTeX that prints a label as it is."""
    text = re.sub(r"[\s\x00-\x1f\x7f]+", " ", str(label)).strip()
    text = "".join(_ESCAPES.get(character, character) for character in text)
    # After a line break or a rule, these would be read as its options.
    return "{}" + text if text.startswith(("[", "*", "(")) else text


def table(
    frame: pd.DataFrame,
    keys: Sequence[str],
    columns: Sequence[str],
    *,
    digits: int,
    errors: bool,
    caption: str | None,
    label: str | None,
) -> str:
    """Return a table in which a key is printed only where it changes."""
    lines = [
        f"\\begin{{tabular}}{{{'l' * len(keys)}{'r' * len(columns)}}}",
        r"\toprule",
        _line([_heading(name) for name in (*keys, *columns)]),
    ]
    previous: list[str] = []
    for number, row in enumerate(frame.to_dict("records")):
        labels = [escape(row[key]) for key in keys]
        if not number or (len(keys) > 1 and labels[0] != previous[0]):
            lines.append(r"\midrule")
        shown = ["" if labels[: k + 1] == previous[: k + 1] else x for k, x in enumerate(labels)]
        lines.append(_line(shown + [_cell(row, name, digits, errors) for name in columns]))
        previous = labels
    lines += [r"\bottomrule", r"\end{tabular}"]
    if caption is not None or label is not None:
        head = [r"\begin{table}", r"\centering", f"\\caption{{{escape(caption or '')}}}"]
        lines = [*head, *([f"\\label{{{label}}}"] if label else []), *lines, r"\end{table}"]
    return "\n".join(lines) + "\n"


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(name: str) -> str:
    stem = name.removesuffix("_se")
    heading = _HEADINGS.get(stem, stem.removeprefix("n_").replace("_", " ").capitalize())
    return escape(heading + (" SE" if stem != name else ""))


def _cell(row: dict[str, Any], name: str, digits: int, errors: bool) -> str:
    text, error = _number(row[name], digits), row.get(f"{name}_se", math.nan)
    return f"{text} ({_number(error, digits)})" if errors and math.isfinite(error) else text


def _number(value: Any, digits: int) -> str:
    if isinstance(value, numbers.Integral):
        return str(value)
    if not isinstance(value, float):
        return escape(value)
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    # Neither a run of digits, nor a zero that is not one.
    if value and not 0.5 * 10.0**-digits < abs(value) < 1e7:
        mantissa, exponent = f"{value:.{digits if abs(value) > 1 else 1}e}".split("e")
        return f"${mantissa} \\times 10^{{{int(exponent)}}}$"
    return f"${value:.{digits}f}$"
