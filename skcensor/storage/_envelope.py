"""The outside of a model file: strict JSON with a format name, a version and a checksum."""

import hashlib
import json
from typing import Any, NoReturn

from skcensor._version import __version__
from skcensor.exceptions import DataError

FORMAT = "skcensor-model"
VERSION = 1


def seal(body: dict[str, Any]) -> bytes:
    """Return the bytes of a file that holds `body`."""
    document = {"format": FORMAT, "version": VERSION, "written_by": __version__, **body}
    return (_lay_out({**document, "sha256": _checksum(document)}) + "\n").encode("ascii")


def unseal(content: bytes) -> dict[str, Any]:
    """Return what a file holds. The errors continue the sentence "Cannot load FILE: "."""
    document = _parse(content)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(f'it is JSON, but not a saved model, which has "format": "{FORMAT}".')
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise damaged(f"its format version is {version!r:.40}")
    # A newer format may sum itself in another way, so this comes before the checksum.
    if version > VERSION:
        raise DataError(
            f"it has format version {version}, and skcensor {__version__} reads up to version "
            f"{VERSION}. Upgrade with: pip install --upgrade skcensor"
        )
    stated = document.pop("sha256", None)
    try:
        matches = stated == _checksum(document)
    except (ValueError, RecursionError):
        matches = False
    if not matches:
        raise damaged("its checksum does not match, so it has been changed since it was saved")
    return document


def damaged(cause: str) -> DataError:
    """Return the error for a file that was a saved model once."""
    return DataError(f"the file is damaged: {cause}. Use another copy, or fit the model again.")


def _parse(content: bytes) -> Any:
    if not content.strip():
        raise DataError("the file is empty.")
    try:
        return json.loads(content, parse_constant=_refuse_constant, object_pairs_hook=_no_twins)
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() in content.replace(b"\0", b""):
            raise damaged(f"it is cut short or no longer valid JSON ({error})") from None
    if content.startswith(b"\x80"):
        raise DataError("it looks like a pickle, and load reads only the JSON that save writes.")
    raise DataError(
        "it is not valid JSON, so it is damaged or was not written by save. For a file of data, "
        "use read_table."
    )


def _refuse_constant(token: str) -> NoReturn:
    raise ValueError(f"{token} is not a JSON number")


def _no_twins(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise ValueError("a key stands twice in one object")
    return members


def _checksum(document: dict[str, Any]) -> str:
    """Sum the content and not the bytes, so that editors and version control do no harm."""
    text = json.dumps(document, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode("ascii")).hexdigest()


def _lay_out(value: Any, margin: str = "") -> str:
    """Indent the objects, and keep each list on one line, so that draws do not bury the rest."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, allow_nan=False)
    inner = margin + "  "
    members = (f"{inner}{json.dumps(key)}: {_lay_out(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(members) + f"\n{margin}}}"
