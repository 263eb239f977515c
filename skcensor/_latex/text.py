"""Names and numbers as LaTeX that pdflatex can set, and the room that they take."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from skcensor._advice import advise
from skcensor._validation import warn
from skcensor.exceptions import SkcensorWarning

_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
# By the names that Unicode gives the characters.
_TEXT = {
    "EN DASH": "--",
    "EM DASH": "---",
    "HYPHEN": "-",
    "FRACTION SLASH": "/",
    "LEFT SINGLE QUOTATION MARK": "`",
    "RIGHT SINGLE QUOTATION MARK": "'",
    "LEFT DOUBLE QUOTATION MARK": "``",
    "RIGHT DOUBLE QUOTATION MARK": "''",
    "LATIN SMALL LETTER SHARP S": r"\ss{}",
    "LATIN SMALL LETTER DOTLESS I": r"\i{}",
    "LATIN SMALL LETTER AE": r"\ae{}",
    "LATIN CAPITAL LETTER AE": r"\AE{}",
    "LATIN SMALL LIGATURE OE": r"\oe{}",
    "LATIN SMALL LETTER O WITH STROKE": r"\o{}",
    "LATIN CAPITAL LETTER O WITH STROKE": r"\O{}",
    "LATIN SMALL LETTER L WITH STROKE": r"\l{}",
    "LATIN CAPITAL LETTER L WITH STROKE": r"\L{}",
    "POUND SIGN": r"\pounds{}",
    "SECTION SIGN": r"\S{}",
    "GREEK SMALL LETTER OMICRON": "o",
}
_LIKE_LATIN = "ALPHA BETA EPSILON ZETA ETA IOTA KAPPA MU NU OMICRON RHO TAU CHI"
_TEXT |= {
    f"GREEK CAPITAL LETTER {name}": letter
    for name, letter in zip(_LIKE_LATIN.split(), "ABEZHIKMNOPTX", strict=True)
}
_SIGNS = (
    r"\leq \geq \neq \approx \pm \times \div \cdot \infty \to \sim \in \surd \sum \partial \ell"
)
_MATH = dict(zip("≤≥≠≈±×÷·∞→\u223c∈√∑∂\u2113", _SIGNS.split(), strict=True))
_MATH |= {"°": r"^\circ", "\u2212": "-", "\u2032": "'", "λ": r"\lambda", "Λ": r"\Lambda"}
_MATH |= {"ς": r"\varsigma", "\u2206": r"\Delta"}
# The combining marks, as accents in text and, for those that have one, in mathematics.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308", "`'^~=u.\"", strict=True))
_ACCENTS |= {"\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c", "\u0323": "d"}
_MATH_ACCENTS = {"'": "acute", "^": "hat", "~": "tilde", "=": "bar", ".": "dot", '"': "ddot"}

# Points in 10-point Computer Modern, rounded up. Other capitals take 7.6, and the rest 5.
_WIDTHS = {
    **dict.fromkeys("il.,:;'`![]", 2.8),
    **dict.fromkeys("fj -", 3.4),
    **dict.fromkeys("rst()I", 4.0),
    **dict.fromkeys("acez", 4.7),
    **dict.fromkeys("bdhknpquvxy", 5.6),
    **dict.fromkeys("mw%&#+=@", 8.3),
    **dict.fromkeys("MW", 10.3),
    **dict.fromkeys("${}^_", 0.0),
}
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|.", re.DOTALL)
_UNSEEN = re.compile(
    r"\\(wide)?(hat|tilde|bar)|\\(math|text)(rm|bf|it|sf|cal)|\\text|\\phantom|\\[^\w%&#]"
)
_RELATION = re.compile(r"[=<>+]|\\(leq?|geq?|neq?|approx|to|sim|in|pm|times|div)")


def escape(label: Any) -> str:
    """Return LaTeX that prints a label as it is."""
    text = re.sub(r"[\s\x00-\x1f\x7f]+", " ", str(label)).strip()
    pieces: list[str] = []
    for character in unicodedata.normalize("NFC", text):
        _append(pieces, character, text)
    # After a line break or a rule, these would be read as its options.
    return "{}" * text.startswith(("[", "*", "(")) + "".join(pieces)


def _append(pieces: list[str], character: str, label: str) -> None:
    name = unicodedata.name(character, "")
    parts = unicodedata.normalize("NFKD", character)
    if character.isascii():
        pieces.append(_ESCAPES.get(character, character))
    elif name in _TEXT:
        pieces.append(_TEXT[name])
    elif character in _MATH:
        pieces.append(f"${_MATH[character]}$")
    elif character in _ACCENTS and pieces:
        base, accent = pieces[-1], _ACCENTS[character]
        if base.startswith("$") and accent in _MATH_ACCENTS:
            pieces[-1] = f"$\\{_MATH_ACCENTS[accent]}{{{base[1:-1]}}}$"
        else:
            pieces[-1] = f"\\{accent}{{{base}}}"
    elif parts != character:
        kind = unicodedata.decomposition(character).split()[0] if parts else ""
        inner: list[str] = []
        for part in parts:
            _append(inner, part, label)
        script = {"<super>": r"\textsuperscript{%s}", "<sub>": r"\textsubscript{%s}"}
        pieces.append(script.get(kind, "%s") % "".join(inner))
    elif "\u0391" <= character <= "\u03c9" and name:
        letter = name.split()[-1]
        pieces.append(f"$\\{letter.lower() if character.islower() else letter.capitalize()}$")
    elif unicodedata.category(character) != "Cf":
        pieces.append(f"U+{ord(character):04X}")
        warn(
            f"pdflatex cannot set all of {label!r}, so the table shows code points such as U+00FE. "
            "Give its LaTeX in " + advise("labels", {label: "..."}) + ".",
            SkcensorWarning,
        )


def number(value: Any, digits: int) -> str:
    """Return a figure of a table."""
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


@lru_cache(maxsize=2**14)
def width_of(latex: str) -> float:
    """Return about how many points a line takes in 10-point type, erring on the high side."""
    return sum(width for _, width, _ in _tokens(latex))


def wrap(latex: str, width: float) -> list[str]:
    """Break LaTeX into lines, at spaces or signs where it can, and never inside a group."""
    if width_of(latex) <= width:
        return [latex]
    words: list[str] = []
    word = ""
    for token, _, is_outside in _tokens(latex):
        if is_outside and token == "(" and width_of(word):
            words, word = [*words, word], ""
        word += token
        is_whole = is_outside and not token.startswith("\\")
        if is_whole and (token in " ,=-/" or width_of(word) > width - 10):
            words, word = [*words, word], ""
    lines = [""]
    for one in [*words, word]:
        if lines[-1] and width_of((lines[-1] + one).rstrip()) > width:
            lines.append("{}")
        lines[-1] += one
    return [line.rstrip() for line in lines]


def _tokens(latex: str) -> Iterator[tuple[str, float, bool]]:
    """Yield each token, its width, and whether it ends outside all groups and mathematics."""
    depth, in_math = 0, False
    for token in _TOKEN.findall(latex):
        depth += (token == "{") - (token == "}")
        in_math ^= token == "$"
        if _UNSEEN.fullmatch(token) or (in_math and token == " "):
            width = 0.0
        elif in_math and _RELATION.fullmatch(token):
            width = 13.4
        elif token.startswith("\\") or (in_math and token == "-"):
            width = 10.0 if token == r"\infty" else 8.3 if token[1:] in "%&#" else 7.0
        else:
            width = _WIDTHS.get(token, 7.6 if token.isupper() else 5.0)
            width += 1.0 * (in_math and (token.isalpha() or token == ","))
        yield token, width, not depth and not in_math
