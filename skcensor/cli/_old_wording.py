"""The library's messages name Python keywords. Here they come to name flags."""

import ast
import re
import shlex

_SAME_NAME = (
    *("time", "event", "count", "removed", "lower", "entry", "group", "decimal", "thousands"),
    *("sep", "encoding", "header", "skip_footer", "comment", "layout", "sheet", "fixed", "shared"),
    *("prior", "threshold", "stop_time", "change_time", "set_size", "max_duration", "criterion"),
    *("removals", "truth", "labelled", "level", "sizes", "family"),
)
_FLAGS = {name: f"--{name.replace('_', '-')}" for name in _SAME_NAME} | {
    "failure": "--failure-code",
    "method": "--interval",
    "n_components": "--components",
    "n_draws": "--draws",
    "n_failures": "--failures",
    "n_resamples": "--resamples",
    "n_units": "--units",
}
_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = rf"{_TEXT}|-?\d+(?:\.\d+)?|True|False|None|\.\.\.|\{{[^{{}}]*\}}"
# The last choice passes over quoted text, which is the user's own.
_KEYWORD = re.compile(
    rf"\b({'|'.join(_FLAGS)})=({_VALUE})?"
    rf"|\b({'|'.join(name for name in _FLAGS if '_' in name)})\b"
    r"|^(decimal|thousands|sep|fixed|prior|removals|truth|sizes|criterion)"
    r"(?= must| gives| has| is| would)"
    rf"|(?<!\w)(?:{_TEXT})"
)
# Advice that is a piece of Python, and what it is on the command line.
_PHRASES = {
    r",? (?:to|in) read_table or life_table": "",
    r"life_table\(\.\.\., (failure=.*?)\) or read_table\(\.\.\., failure=\.\.\.\)": r"\1",
    r"from_scipy\(scipy\.stats\.(\w+)\)": r"'scipy:\1'",
    r"Give it n_units, as in TypeII.*": "Give --units.",
    r"add `\| TypeI\(stop_time\)` to the scheme": "give --stop-time",
    r"Pass them too: life_table\(.*": "Add a column `removed` to the file.",
    r"give the scheme too, as in fit\(.*": "give --stop-time and --units.",
    r"Give a frame with (`time` and `group` columns), and the scheme as Joint.*": (
        r"The file needs \1; --group names one with another heading."
    ),
    r"(?:give the|needs its) scheme as Joint\(scheme, sizes.*": "give --sizes, as in A=20,B=20.",
    r"(?:the scheme as |as )?Joint\(scheme, sizes\)": "--sizes",
    r"Under a Joint scheme": "With --sizes",
    r"Use JointModel, or the scheme without Joint": "Use --model joint, or leave out --sizes",
    r"A Joint scheme runs": "--sizes gives",
    r"\b[Aa] JointModel": "--model joint",
    r"\b[Aa] MixtureModel": "--model mixture",
    r"pass a frame with the columns `time` and `group`": "name their column with --group",
    r"([Pp])ass a life table with": r"\1ass a file with a status and",
    r"Use '(profile|credible)'": r"Use --interval \1",
    r"with compare, and look at plot_probability": "with skcensor compare, and look at --plot",
    r"\bin removals\.": "in --removals.",
    r"^decimal and thousands": "--decimal and --thousands",
    r"^times must": "The times of --withdraw-at or --inspect-at must",
    r", or use scheme\.apply [^.]*": "",
    r" The number of units comes first: .*": "",
    r"time limit: scheme \| TypeI\(stop_time\)": "time limit with --stop-time",
    r"a proper prior\.": "a proper prior with --prior.",
    r"^t holds": "--survival-at or --hazard-at holds",
    r"\b(in|out of) truth\b": r"\1 --truth",
    r", or ' ' for spaces": ", or the word tab or space",
}


def by_pattern(message: str) -> str:
    """Return a message of the library as the command line should say it."""
    for pattern, replacement in _PHRASES.items():
        message = re.sub(pattern, replacement, message)
    return _KEYWORD.sub(_flag, message)


def _flag(match: re.Match[str]) -> str:
    keyword, value = match[1] or match[3] or match[4], match[2]
    if keyword is None:
        return match[0]
    flag = _FLAGS[keyword]
    if match[1] and value is None and match.string[match.end() :][:1].isalnum():
        # A value that is no literal must not run into the flag.
        return f"{flag} "
    if value in (None, "..."):
        return flag
    if (keyword, value) == ("event", "True"):
        return "--all-failed"
    if value == "False" and keyword != "failure":
        return f"--no-{keyword}"
    if value.startswith("{"):
        return f"{flag} " + re.sub(r"[{}' ]", "", value).replace(":", "=").replace("...", "VALUE")
    try:
        text = str(ast.literal_eval(value)) if value[0] in "'\"" else value.lower()
    except (SyntaxError, ValueError):
        return match[0]
    if keyword == "sep":
        text = {"\t": "tab", " ": "space"}.get(text, text)
    # A bare full stop or comma would be lost in the sentence.
    word = f"'{text}'" if text in (".", ",") else shlex.quote(text)
    return f"{flag}={word}" if text.startswith("-") else f"{flag} {word}"
