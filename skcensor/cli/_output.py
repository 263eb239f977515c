"""What the commands write: text for people, JSON for programs, and files."""

import json
import math
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcensor.cli._parser import UsageError
from skcensor.cli._wording import harmless


def print_text(*blocks: str) -> None:
    """Print paragraphs, whatever their labels hold and whatever the terminal can show."""
    text = harmless("\n\n".join(block for block in blocks if block))
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def print_json(report: Mapping[str, Any]) -> None:
    """Print one strict JSON object, in which a number that is not finite is null."""
    print(json.dumps(_plain(report), indent=2, allow_nan=False))


def as_facts(facts: Mapping[str, Any]) -> str:
    """Return names and values in two columns."""
    width = max(map(len, facts)) + 2
    return "\n".join(f"{name:<{width}}{value}" for name, value in facts.items())


def as_table(frame: pd.DataFrame, form: str = "{:.5g}") -> str:
    """Return a frame of numbers as text, with blanks where it has none."""
    cells = frame.astype(object).map(
        lambda x: "" if x is None else (form if isinstance(x, float) else "{}").format(x)
    )
    return cells.rename_axis(None).to_string()


def check_targets(source: str | None, **targets: str | None) -> None:
    """Refuse, before any long work, a file that cannot be written or must not be."""
    taken = {} if source in (None, "-") else {_identity(str(source)): "the data file"}
    for flag, name in targets.items():
        if name is None:
            continue
        path = Path(name).expanduser()
        if name == "-" or path.is_dir():
            raise UsageError(f"--{flag} needs the name of a file; got {name!r}.")
        if not path.parent.is_dir():
            raise UsageError(f"--{flag} {name}: there is no folder {path.parent}.")
        if (identity := _identity(name)) in taken:
            raise UsageError(f"--{flag} {name} would overwrite {taken[identity]}.")
        taken[identity] = f"the file of --{flag}"


def _identity(name: str) -> Any:
    path = Path(name).expanduser()
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else os.path.realpath(path)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return {str(label): _plain(row) for label, row in value.iterrows()}
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA:
        return None
    return value if isinstance(value, int | str) else str(value)
