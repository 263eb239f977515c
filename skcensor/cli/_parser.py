"""argparse with short errors, and the readers of the flags' values."""

import argparse
import ast
import difflib
import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

from skcensor._advice import did_you_mean

# A name may hold commas and signs of its own, as in shape[a=1,b]=2.
_PAIR = re.compile(r"\s*(.+?)\s*=\s*([^,=\[\]]+)(?:,|$)", re.DOTALL)
_PROFILE = re.compile(r"\s*([^=]+?)\s*=\s*(ramp|steps)\s*(\([^()]*\))\s*(?:,|$)", re.IGNORECASE)


class UsageError(Exception):
    """The flags are wrong. The message already speaks of flags."""


class Parser(argparse.ArgumentParser):
    """Raises its errors, takes no abbreviations, and lets no flag override itself."""

    def __init__(self, *, epilog: str, **options: Any) -> None:
        super().__init__(
            epilog=f"examples:\n{epilog}",
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **options,
        )
        self.register("action", None, _Once)
        self.set_defaults(parser=self)

    def error(self, message: str) -> NoReturn:
        raise UsageError(
            f"{message.removeprefix('argument ').rstrip('.')}. See {self.prog} --help."
        )

    def known_flags(self) -> set[str]:
        """Return the flags of this command, with their dashes."""
        return set(self._option_string_actions)

    def takes_value(self, flag: str) -> bool:
        """Whether a value follows one of the known flags."""
        return self._option_string_actions[flag].nargs != 0

    def parse_command(self, argv: Sequence[str] | None) -> argparse.Namespace:
        """Parse, and blame what is left over on the command that it was given to."""
        flags, rest = self.parse_known_args(argv)
        if rest:
            word = next((word.partition("=")[0] for word in rest if word.startswith("--")), rest[0])
            known = flags.parser.known_flags() - {word}
            close = difflib.get_close_matches(word, known, n=1, cutoff=0.75)
            hint = f" (did you mean {close[0]}?)" if close and word.startswith("-") else ""
            if not word.startswith("-"):
                hint = " (put quotes around a value that has spaces or a *)"
            flags.parser.error(f"unknown argument {word}{hint}")
        return flags


class _Once(argparse.Action):
    def __call__(self, parser: Any, flags: Any, value: Any, option_string: Any = None) -> None:
        given = vars(flags).setdefault("_seen", set())
        if self.dest in given:
            parser.error(f"{option_string} is given twice")
        given.add(self.dest)
        setattr(flags, self.dest, value)


def flag_value(flags: argparse.Namespace, name: str) -> Any:
    """Return what a flag gave, or None if it was not given or the command has no such flag."""
    return getattr(flags, name.replace("-", "_"), None)


def was_given(flags: argparse.Namespace, name: str) -> bool:
    """Whether a flag that has a default was typed."""
    return name in vars(flags).get("_seen", ())


def refuse(flags: argparse.Namespace, names: Iterable[str], why: str) -> None:
    """Raise an error if one of these flags was given, since it would be ignored."""
    for name in names:
        if flag_value(flags, name) is not None:
            raise UsageError(f"--{name} {why}.")


def choose(text: str, names: Iterable[str]) -> str:
    """Read one of some names. The word "list" prints them, and ends the command."""
    name, names = text.strip().lower(), list(names)
    if name == "list":
        print("\n".join(names))
        raise SystemExit
    if name not in names:
        raise argparse.ArgumentTypeError(
            f"{text!r} is unknown.{did_you_mean(name, names)} Choose from: {', '.join(names)}"
        )
    return name


def number(wanted: str, is_valid: Callable[[float], bool]) -> Callable[[str], float]:
    """Return a reader of one number."""

    def read(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if math.isnan(value) or not is_valid(value):
            raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}")
        return value

    return read


def whole(minimum: int) -> Callable[[str], int]:
    """Return a reader of one whole number."""

    def read(text: str) -> int:
        if not re.fullmatch("[0-9]{1,100}", text.strip()) or int(text) < minimum:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {minimum} up")
        return int(text)

    return read


def listed(read: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    """Return a reader of values with commas between them."""
    return lambda text: [read(part.strip()) for part in text.split(",")]


def repeated(read: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    """Return a reader like `listed`, for which 5*3 stands for 5,5,5."""

    def read_run(text: str) -> list[Any]:
        value, star, times = text.partition("*")
        return [read(value)] * (whole(1)(times) if star else 1)

    return lambda text: [value for run in listed(read_run)(text) for value in run]


def pairs(read: Callable[[str], Any]) -> Callable[[str], list[tuple[str, Any]]]:
    """Return a reader of NAME=VALUE,NAME=VALUE."""

    def read_all(text: str) -> list[tuple[str, Any]]:
        found = list(_PAIR.finditer(text))
        if not found or "".join(match[0] for match in found) != text:
            raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE,NAME=VALUE")
        return [(match[1], read(match[2])) for match in found]

    return lambda text: read_all(text.strip())


def as_dict(entries: list[tuple[str, Any]] | None, flag: str) -> dict[str, Any] | None:
    """Return what `pairs` read, over all the uses of a flag."""
    names = [name for name, _ in entries or ()]
    for name in names:
        if names.count(name) > 1:
            raise UsageError(f"{flag} gives {name} twice.")
    return None if entries is None else dict(entries)


finite = number("a number", math.isfinite)
positive = number("a positive number", lambda x: 0 < x < math.inf)
share = number("between 0 and 1 (for 90%, write 0.9)", lambda x: 0 < x < 1)
chance = number("a chance from 0 to 1", lambda x: 0 <= x <= 1)


def share_failed(text: str) -> float:
    """Read the share that a quantile stands for, as 0.1 or as B10."""
    if match := re.fullmatch(r"[bl](\d\d?(?:\.\d+)?)", text.strip(), re.IGNORECASE):
        text = f"{match[1]}e-2"
    return number("between 0 and 1, or a name such as B10", lambda x: 0 < x < 1)(text)


def _one_or_more(read: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: listed(read)(text) if "," in text else read(text)


def _number_or_text(text: str) -> Any:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        return float(text)
    return text.strip()


def _mapping_or(
    read: Callable[[str], Any], read_value: Callable[[str], Any]
) -> Callable[[str], Any]:
    return lambda text: as_dict(pairs(read_value)(text), repr(text)) if "=" in text else read(text)


def _effects(text: str) -> dict[str, dict[str, str | None]]:
    effects: dict[str, dict[str, str | None]] = {}
    for part in text.split(","):
        if not (match := re.fullmatch(r"\s*(\w+)\s*:\s*([^=]+?)\s*(?:=\s*(\S+)\s*)?", part)):
            raise argparse.ArgumentTypeError(
                f"{part!r} is not of the form NAME:COLUMN=RELATION, as in shape:volts=log"
            )
        if match[2] in effects.setdefault(match[1], {}):
            raise UsageError(f"--effects gives {match[1]}:{match[2]} twice.")
        effects[match[1]][match[2]] = match[3]
    return effects


def _profiles(text: str) -> dict[str, Any] | None:
    """Read labels with a Ramp or Steps each, written as in Python. No code is run."""
    from skcensor import stress
    from skcensor.exceptions import DataError

    found, entries = list(_PROFILE.finditer(text)), []
    try:
        if not found or "".join(match[0] for match in found) != text:
            raise ValueError
        for match in found:
            call: Any = ast.parse(f"f{match[3]}", mode="eval").body
            named = {word.arg: ast.literal_eval(word.value) for word in call.keywords}
            kind = getattr(stress, match[2].title())
            entries.append((match[1], kind(*map(ast.literal_eval, call.args), **named)))
    except DataError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    except (SyntaxError, TypeError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not of the form slow=Ramp(RATE,start=X,end=X),"
            "stepped=Steps([T,T],[X,X,X])"
        ) from None
    return as_dict(entries, "--profiles")


# The readers of a model's own flags, by the form that the help shows.
FORMS: dict[str, Callable[[str], Any]] = {
    "K": whole(1),
    "NAME": str.strip,
    "NAME,NAME": listed(str),
    "T,T": _one_or_more(positive),
    "X,X": listed(finite),
    "COLUMN[=RELATION]": _mapping_or(listed(str), str.strip),
    "NAME:COLUMN[=RELATION]": _effects,
    "LABEL=PROFILE": _profiles,
    "CAUSE=FAMILY": lambda text: as_dict(pairs(str.strip)(text), repr(text)),
    "COLUMN=VALUE": lambda text: as_dict(pairs(_number_or_text)(text), repr(text)),
    "[COLUMN=]VALUE": _mapping_or(
        number("a number, or of the form COLUMN=VALUE,COLUMN=VALUE", math.isfinite), _number_or_text
    ),
}
