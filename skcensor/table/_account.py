"""The account of how a file was read."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

from skcensor._typing import Array
from skcensor.table._source import Column

_FATES = {
    "ignored": "Ignored",
    "pooled": "Pooled",
    "doubtful": "Not used, but may matter",
    "unused": "Not used",
}


class Note(dict[str, Any]):
    """Plain values in a frame's attrs, which pandas would otherwise copy at every step."""

    def __deepcopy__(self, memo: Any) -> Note:
        return self


class Account(Note):
    """Which column had which role, which were left, and how many units failed and survived.

    It prints as text, and is a dict for a program.
    """

    # The length of the frame that was made of the file.
    n_rows: int | None = None

    @classmethod
    def of(
        cls,
        used: Mapping[Column, str],
        left: Mapping[Column, str],
        arrays: Mapping[str, Array],
        withdrawn: int,
        notes: list[str],
    ) -> Account:
        """Return the account of these arrays. `withdrawn` are the units in no row of their own."""
        count, event = arrays.get("count"), arrays.get("event")
        units = len(arrays["time"]) if count is None else int(count.sum())
        failed = units if event is None else int((event if count is None else count[event]).sum())
        return cls(
            roles=[{"column": _name(column), "role": role} for column, role in used.items()],
            left=[{"column": _name(column), "fate": fate} for column, fate in left.items()],
            failed=failed,
            survived=units - failed + withdrawn,
            notes=notes,
        )

    def __str__(self) -> str:
        roles = ", ".join(f"{_shown(used['column'])} as {used['role']}" for used in self["roles"])
        lines = [f"Read {roles}."]
        for fate, words in _FATES.items():
            if names := [_shown(left["column"]) for left in self["left"] if left["fate"] == fate]:
                lines.append(f"{words}: {', '.join(names)}.")
        total = self["failed"] + self["survived"]
        units = f"{total:,} unit{'s' * (total != 1)}: {self['failed']:,} failed"
        units += f" and {self['survived']:,} survived."
        if "exposure" in self:
            units = (
                f"Failures: {self['failed']:,}, in a total exposure of {self['exposure']:,.10g}."
            )
        lines.append(" ".join([units, *self["notes"]]))
        return "\n".join(textwrap.fill(line, 96, subsequent_indent="  ") for line in lines)


def _name(column: Column) -> str | int:
    return column.heading if type(column.heading) is int else str(column.heading)


def _shown(name: str | int) -> str:
    return f"column {name}" if isinstance(name, int) else repr(name)
