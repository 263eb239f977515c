"""Writing a life table as CSV."""

from __future__ import annotations

import os
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

from skcensor.table._columns import read_data
from skcensor.table._convert import has_ages
from skcensor.table._escape import RETURN, escape_cell


def write_table(table: Any, path: str | os.PathLike[str]) -> None:
    """Write a life table as a CSV file that `read_table` gives back exactly.

    Covariates come back if `read_table` is given their names.
    A label that a spreadsheet would take for a formula gets an apostrophe before it, which
    `read_table` takes off again. If the writing fails, a file already at `path` stays whole.

    Parameters
    ----------
    table : DataFrame
        A life table, or anything that `life_table` accepts.
    path : str or path-like
        Where to write.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skcensor.table import life_table, write_table
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "test.csv")
    ...     write_table(life_table(["85", "120+"], group=["=A", "B"]), path)
    ...     print(path.read_text())
    time,event,count,group
    85.0,1,1,'=A
    120.0,0,1,B
    """
    if Path(path).suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
        raise ValueError(f"write_table writes CSV, so {os.fspath(path)!r} should end in .csv.")
    text = table_to_csv(table)
    # Excel needs the byte-order mark to know UTF-8, and other programs are better off without.
    write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def table_to_csv(table: Any) -> str:
    """Return the text that `write_table` writes."""
    frame = read_data(table, {}, positive=False).to_table()
    frame["event"] = frame["event"].astype(int)
    if not has_ages(frame):
        frame["time"], frame["event"] = (
            frame["time"] * frame["count"],
            frame.pop("count") * frame["event"],
        )
        frame = frame.rename(columns={"time": "exposure", "event": "failures"})
    for name in frame.columns[frame.dtypes == "object"]:
        frame[name] = [_as_cell(label) for label in frame[name]]
    names = list(frame.columns)
    if "unit" in frame.attrs:
        names[0] = f"{names[0]} ({frame.attrs['unit']})"
    text = frame.to_csv(index=False, header=list(map(_as_cell, names)), lineterminator="\n")
    return str(text).replace(f"{RETURN}\n", "\r")


def _as_cell(label: Any) -> str:
    # The csv module puts quotes around a line feed, but not around a bare return.
    text = "" if label is None else str(escape_cell(label))
    return text.replace("\r", f"{RETURN}\n")


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise, before any long work, the error that `write_atomically` would end with."""
    target = Path(path).expanduser()
    if target.is_dir():
        target.write_bytes(b"")
    elif target.is_file() or not target.exists():
        try:
            tempfile.TemporaryFile(dir=target.resolve().parent).close()
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace a file in one step, so that it is never seen half written."""
    target = Path(path).expanduser()
    if target.exists() and not target.is_file():
        # A pipe or a device cannot be replaced, and a directory raises its usual error.
        target.write_bytes(content)
        return
    target = target.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        # The user knows nothing of the draft's name.
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
