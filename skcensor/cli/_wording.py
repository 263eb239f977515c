"""The library's advice names Python keywords. Here it comes to name flags."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

from skcensor._advice import Advice, respell
from skcensor._registry import MODEL_FLAGS
from skcensor.cli._flags import parsers

# The keywords whose flags have another name.
_RENAMED = {
    "failure": "failure-code",
    "n_draws": "draws",
    "n_failures": "failures",
    "n_resamples": "resamples",
    "n_units": "units",
    "periods": "returns",
    "random_state": "seed",
    "statistic": "goodness-of-fit",
    **{flag.keyword: name for name, flag in MODEL_FLAGS.items() if flag.keyword != "family"},
}
_WHEN_TRUE = {"event": "--all-failed", "ignore": "--ignore-rest"}
# Their values may hold commas, so each needs a flag of its own.
_REPEATED = ("failure", "ignore")
_SEPARATORS = {"\t": "tab", " ": "space"}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def in_flags(message: str, command: str = "fit") -> str:
    """Return a message of the library as this command should say it."""
    return respell(message, lambda advice: _spell(advice, command))


def flag_for(keyword: str, value: Any = ...) -> str:
    """Return the flag that would give a keyword this value."""
    if keyword == "method":
        from skcensor.inference._internal import METHODS

        return "--interval" if value in METHODS else "--method"
    if value is True and keyword in _WHEN_TRUE:
        return _WHEN_TRUE[keyword]
    name = _RENAMED.get(keyword, keyword.replace("_", "-"))
    return f"--no-{name}" if value is False and keyword != "failure" else f"--{name}"


def harmless(text: str) -> str:
    """Return text whose control characters show, so that a label cannot steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def _spell(advice: Advice, command: str) -> str | None:
    keyword, value = advice
    if keyword == "text":
        return respell(value, lambda inner: _spell(inner, command))
    if keyword == "command":
        return f"skcensor {value}"
    flag = flag_for(keyword, value)
    owners = [name for name, parser in parsers().items() if flag in parser.known_flags()]
    if not owners:
        return None
    start = flag if command in owners else f"skcensor {owners[0]} {flag}"
    if value is ... or not parsers()[owners[0]].takes_value(flag):
        return start
    values = value if keyword in _REPEATED and isinstance(value, list | tuple) else [value]
    texts = [_SEPARATORS.get(value, value)] if keyword == "sep" else map(_text, values)
    return " ".join(
        start + ("=" if text.startswith("-") else " ") + _quoted(text) for text in texts
    )


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_text(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return "VALUE" if value is ... else str(value)


def _quoted(text: str) -> str:
    """A bare full stop or comma would be lost in the sentence."""
    return f"'{text}'" if text in (".", ",") else shlex.quote(text)
