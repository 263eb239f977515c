"""HTML from text. Whatever is not already `Html` is escaped."""

import base64
import html
import re
from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import Any

import pandas as pd

# Control characters, and those that would turn the text after them round.
_UNSEEN = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NO_REQUESTS = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup, as opposed to text."""


def tag(name: str, *content: Any, **attributes: str) -> Html:
    """Return an element. A trailing underscore is dropped from an attribute, as in `class_`."""
    written = "".join(f' {key.rstrip("_")}="{_text(value)}"' for key, value in attributes.items())
    inside = "".join(part if isinstance(part, Html) else _text(part) for part in content)
    return Html(f"<{name}{written}>" + ("" if name == "img" else f"{inside}</{name}>"))


def section(heading: str, *content: Html, **attributes: str) -> Html:
    return tag("section", tag("h2", heading), *content, Html("\n"), **attributes)


def bullets(texts: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", text) for text in texts if text))


def facts(named: Mapping[str, str]) -> Html:
    return tag("dl", *(Html(tag("dt", name) + tag("dd", text)) for name, text in named.items()))


def table(cells: pd.DataFrame, caption: str) -> Html:
    """Return a table that scrolls by itself where the screen is too narrow for it."""
    head = tag(
        "tr",
        tag("td", cells.columns.name or ""),
        *(tag("th", name, scope="col") for name in cells.columns),
    )
    rows = (
        tag("tr", tag("th", label, scope="row"), *(tag("td", cell) for cell in row))
        for label, *row in cells.itertuples(name=None)
    )
    whole = tag("table", tag("thead", head), tag("tbody", *rows))
    return Html(tag("div", whole, class_="table") + tag("p", caption, class_="note"))


def figure(svg: bytes, caption: str, is_wide: bool) -> Html:
    """Return a picture as an image, in which a browser runs and fetches nothing."""
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    return tag(
        "figure",
        tag("img", src=source, alt=caption),
        tag("figcaption", caption),
        class_="wide" * is_wide,
    )


def document(title: str, *content: Html) -> bytes:
    style = Html(files(__package__).joinpath("style.css").read_text("utf-8"))
    page = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_NO_REQUESTS}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,">{tag("title", title)}\n{tag("style", style)}</head>\n'
        f"{tag('body', tag('main', tag('h1', title), *content))}</html>\n"
    )
    # A file's name need not be valid Unicode.
    return page.encode("utf-8", "backslashreplace")


def _text(value: Any) -> str:
    return html.escape(_UNSEEN.sub(lambda match: ascii(match[0])[1:-1], str(value)))
