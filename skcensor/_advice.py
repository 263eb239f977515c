"""Messages that carry their advice as data, so that each interface can spell it in its own way."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

# Other tools' words for our choices.
_MEANT = {
    "fisher": ["wald-log"],
    "fisher-matrix": ["wald-log"],
    "likelihood-ratio": ["profile"],
    "one-sided": ["lower", "upper"],
}


class Advice(NamedTuple):
    """A setting that a message recommends. A `value` of ``...`` is left to the user."""

    keyword: str
    value: Any = ...


class Message(str):
    """Text for Python users, which remembers the advice in it. Join the pieces with ``+``.

    Any exception or warning can hold one. An f-string would keep only the text.
    """

    pieces: tuple[tuple[str, Advice | None], ...] = ()

    @classmethod
    def of(cls, *pieces: tuple[str, Advice | None]) -> Message:
        message = cls("".join(text for text, _ in pieces))
        message.pieces = pieces
        return message

    def __add__(self, other: str) -> Message:
        return Message.of(*self.pieces, *_pieces(other))

    def __radd__(self, other: str) -> Message:
        return Message.of(*_pieces(other), *self.pieces)


def advise(keyword: str, value: Any = ..., *, python: str | None = None) -> Message:
    """Return ``keyword=value`` as advice. `python` is its spelling where that is another."""
    text = f"{keyword}=" + ("" if value is ... else repr(value))
    return Message.of((text if python is None else python, Advice(keyword, value)))


def argument(keyword: str) -> Message:
    """Return the bare name of an argument, as in "level must lie between 0 and 1"."""
    return advise(keyword, python=keyword)


def python_only(text: str) -> Message:
    """Return words that other interfaces leave out."""
    return advise("", python=text)


def join(separator: str, texts: Iterable[str]) -> Message:
    """Do what `str.join` does, and keep the advice."""
    pieces = [piece for text in texts for piece in ((separator, None), *_pieces(text))]
    return Message.of(*pieces[1:])


def message_of(problem: BaseException) -> str:
    """Return the text of an error or a warning, with its advice if it has any."""
    first = problem.args[0] if problem.args else None
    return first if isinstance(first, Message) else str(problem)


def advice_in(message: str) -> list[Advice]:
    """Return the settings that a message recommends, in its order."""
    return [advice for _, advice in _pieces(message) if advice and advice.keyword]


def respell(message: str, spell: Callable[[Advice], str | None]) -> str:
    """Return a message with its advice as `spell` writes it; where that gives None, as it is."""

    def written(text: str, advice: Advice | None) -> str:
        spelled = None if advice is None else spell(advice) if advice.keyword else ""
        return text if spelled is None else spelled

    return "".join(written(*piece) for piece in _pieces(message))


def _pieces(text: str) -> tuple[tuple[str, Advice | None], ...]:
    return text.pieces if isinstance(text, Message) else ((text, None),)


def did_you_mean(typed: str, choices: Sequence[str]) -> str:
    """Return a sentence, after a space, that names the choices that may be meant; or else ""."""
    typed = typed.lower().replace("_", "-").replace(" ", "-")
    close = [x for x in choices if x in _MEANT.get(typed, ()) or x.startswith(f"{typed}-")]
    close = close or difflib.get_close_matches(typed, choices, n=1)
    return f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
