"""From a path or an open file to text."""

from __future__ import annotations

import codecs
import os
import re
from contextlib import nullcontext
from typing import Any

from skcensor._advice import advise
from skcensor._validation import MAX_ROWS
from skcensor.exceptions import DataError
from skcensor.table._escape import RETURN
from skcensor.table._times import check_size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STRAY = re.compile(r"[\udc80-\udcff]")
_QUOTED = re.compile(r'(?<![^,\n])"(?:[^"]|"")*+"(?![^,\n])')
_CHUNK = 1 << 22


def read_content(path: Any) -> bytes | str:
    """Return all that a file holds, but stop early in one that is far too long."""
    if not hasattr(path, "read") and not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"Expected a path or an open file, but got {type(path).__name__}. For data in memory, "
            "use life_table."
        )
    chunks: list[Any] = []
    n_lines = 0
    with nullcontext(path) if hasattr(path, "read") else open(os.path.expanduser(path), "rb") as f:
        while chunk := f.read(_CHUNK):
            chunks.append(chunk)
            ends: Any = ("\n", "\r") if isinstance(chunk, str) else (b"\n", b"\r")
            n_lines += max(map(chunk.count, ends))
            # Half of the lines may be empty. The exact count comes once the text is decoded.
            check_size(n_lines // 2 - MAX_ROWS // 100)
    return chunks[0][:0].join(chunks) if chunks else b""


def is_workbook(content: bytes | str) -> bool:
    """Go by the content, since a rig may well write text under the name "log.xls"."""
    return isinstance(content, bytes) and content.startswith(_WORKBOOKS)


def decode(content: bytes | str, encoding: str | None) -> tuple[str, bool]:
    """Return the text with plain line ends, and whether its code page is only a guess."""
    guessed = False
    if isinstance(content, str):
        text = content
    else:
        known = encoding or _marked_encoding(content)
        try:
            text = content.decode(known or "utf-8")
        except LookupError:
            raise ValueError(f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
        except UnicodeError as error:
            if known:
                way = "Pass its " + advise("encoding") + ", or save it as UTF-8."
                raise DataError(f"The file is not valid {known} text ({error}). " + way) from None
            text, guessed = _decode_unmarked(content), True
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"Line {line} has a zero byte, so the file is damaged, or is neither text nor an Excel "
            "workbook. Save it as CSV or .xlsx, or pass its " + advise("encoding") + "."
        )
    if "\r" in text and "\r" not in text[: text.find("\n") + 1 or None]:
        # Lines end in \n here, so a return between quotes belongs to its cell.
        text = _QUOTED.sub(lambda cell: cell[0].replace("\r", RETURN), text)
    for end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(end, "\n")
    return text, guessed


def _decode_unmarked(content: bytes) -> str:
    """Read what is not valid UTF-8. Code pages agree on digits, so only labels depend on this."""
    text = content.decode("utf-8", errors="surrogateescape")
    n_stray = len(_STRAY.findall(text))
    n_valid = len(text) - len(text.encode("ascii", errors="ignore")) - n_stray
    if n_valid < n_stray:
        return content.decode("cp1252", errors="backslashreplace")
    # UTF-8 after all, with a few bytes pasted in from Windows.
    return _STRAY.sub(
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "backslashreplace"), text
    )


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 with no mark still shows: every other byte of a number is zero.
    even, odd = content[0:4000:2].count(0), content[1:4000:2].count(0)
    if abs(odd - even) > min(len(content), 4000) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
