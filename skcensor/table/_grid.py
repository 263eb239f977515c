"""A file as rows of cells, before anything is known of what they mean."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from skcensor._typing import Array
from skcensor.table._numbers import Notation

# Titles, the header and the separator are looked for in this many rows that are not empty.
HEAD_ROWS = 200


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of a file, as a 2-D object array with "" where a cell is empty.

    `line_of` gives the line of a row, from 1, as an editor or a spreadsheet shows it. The cells of
    a text file are all text, without spaces around it. Those of a workbook keep their types; its
    empty rows and columns are left out, and `positions` says where the other columns stood.
    """

    cells: Array
    line_of: Callable[[int], int]
    notation: Notation
    positions: list[int] | None = None

    @property
    def is_workbook(self) -> bool:
        return self.positions is not None

    def place(self, row: int) -> str:
        """Name a row in an error."""
        return f"{'row' if self.is_workbook else 'line'} {self.line_of(int(row))}"
