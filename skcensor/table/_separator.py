"""What separates the cells of a text file."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable

from skcensor._advice import advise
from skcensor.exceptions import DataError
from skcensor.table._dates import is_date_or_duration, is_duration
from skcensor.table._headings import count_roles, is_unit, kind_of
from skcensor.table._layout import HEAD_ROWS
from skcensor.table._numbers import Notation, looks_numeric

# For a file of one column: the ASCII unit separator, which no such file holds.
NO_SEPARATOR = "\x1f"
# A comma or a space may also stand inside a number, so these two come last.
_CANDIDATES = ("\t", ";", "|", ",", " ")
# Spaces do not split what is quoted, nor a heading such as "Time (1000 h)".
_SPACE_RUNS = re.compile(r'("[^"\n]*"| ?\([^()\n]*\)| ?\[[^\[\]\n]*\])|[ \t]+')
_ONE_NUMBER = re.compile(
    r"[+-]?(?:[1-9]\d{0,2}(?:[., ]\d{3})+|\d*)(?:[.,]\d+)?(?:[eE][+-]?\d+)? ?\+?"
)


def find_separator(lines: list[str], notation: Notation, names_columns: bool) -> str:
    """Return the separator of these first lines, none of them empty; " " is any run of spaces.

    `names_columns` says that the user has picked columns, so that there must be several.
    """
    tables = {sep: split_lines(lines, sep) for sep in _CANDIDATES}
    for sep, rows in tables.items():
        widths = [len(row) for row in rows if _is_plain_header(row)]
        is_table = sep != " " and len(rows) > 1 and len(rows[-1]) in widths
        if widths and (is_table or any(map(_is_split_data, rows))):
            return sep
    scores = {sep: sum(map(_is_split_data, rows)) for sep, rows in tables.items()}
    alone = [line.strip('" ') for line in lines]
    if 2 * sum(map(is_duration, alone)) > len(lines):
        return NO_SEPARATOR
    best = max(*scores.values(), sum(map(looks_numeric, alone)))
    likely = [sep for sep in _CANDIDATES if 2 * scores[sep] > best]
    if not best:
        return max(_CANDIDATES, key=lambda sep: max(map(count_roles, tables[sep])))
    if not likely:
        return NO_SEPARATOR
    if likely == [",", " "] and not any(re.search(r"(?<!\d),|,(?!\d)", line) for line in lines):
        return " "
    sep = likely[0]
    if sep in ", " and _is_one_column(lines, tables[sep], sep, notation, names_columns):
        return NO_SEPARATOR
    if sep == ",":
        _refuse_two_uses(lines)
    return sep


def split_lines(lines: Iterable[str], sep: str) -> list[list[str]]:
    """Split each line on its own."""
    if sep == " ":
        lines, sep = map(_spaces_to_tabs, lines), "\t"
    rows = (
        next(csv.reader([line], delimiter=sep, skipinitialspace=True))
        if '"' in line and len(line) < csv.field_size_limit()
        else line.split(sep)
        for line in lines
    )
    return [[cell.strip() for cell in row] for row in rows]


def with_tabs(lines: list[str]) -> list[str]:
    """Return lines of spaced columns with tabs, keeping a heading such as "Failure time" whole."""
    tabbed = [_spaces_to_tabs(line) for line in lines]
    for row, line in enumerate(tabbed[:HEAD_ROWS]):
        if _is_split_data(line.split("\t")):
            for above in range(row):
                headings = re.split(r"\s{2,}", lines[above].strip())
                if len(headings) == line.count("\t") + 1 or kind_of(lines[above]) == "time":
                    tabbed[above] = "\t".join(headings)
            break
    return tabbed


def _spaces_to_tabs(line: str) -> str:
    """Put one tab for each run of spaces between cells."""
    if '"' not in line and "(" not in line and "[" not in line:
        return re.sub("[ \t]+", "\t", line.strip())
    return _SPACE_RUNS.sub(lambda match: match[1] or "\t", line.strip())


def _is_plain_header(row: list[str]) -> bool:
    """Return whether a row has two usual headings and little else, as a title would."""
    known = count_roles(row)
    return known >= 2 and 2 * known > len(row) and kind_of(" ".join(row)) != "time"


def _is_split_data(row: list[str]) -> bool:
    if len(row) == 2 and is_unit(row[1]):
        return False
    return len(row) > 1 and (
        any(looks_numeric(cell) and cell[-1] != "," for cell in row)
        or any(map(is_date_or_duration, row))
    )


def _is_one_column(
    lines: list[str], rows: list[list[str]], sep: str, notation: Notation, names_columns: bool
) -> bool:
    """Return whether lines such as "12,5" or "1 250" are each one number."""
    whole = [_ONE_NUMBER.fullmatch(line.strip()) is not None for line in lines]
    if not any(whole):
        return False
    first = whole.index(True)
    if any(
        _is_split_data(row) for row, one in zip(rows[first:], whole[first:], strict=True) if not one
    ):
        return False
    verdict = _heads_one_column(lines[first - 1], rows[first - 1], sep) if first else None
    if verdict is not None:
        return verdict
    if sep in (notation.decimal, notation.thousands):
        return True
    if names_columns or (len(rows) == 1 and len(rows[0]) > 2):
        return False
    rows = rows[first:]
    tails = [row[-1] for row in rows if len(row) > 1]
    if not tails:
        return True
    if sep == ",":
        # No time is 0, no count is written 05, and 1,234 gets its own message later.
        if len(tails) < len(rows) or any(row[0] == "0" for row in rows):
            return True
        if any(re.match(r"0\d", tail) for tail in tails) or all(len(t) == 3 for t in tails):
            return True
        if set(tails) <= {"0", "1"}:
            return False
    example = next(line for line in lines[first:] if sep in line.strip())
    keyword = "decimal" if sep == "," else "thousands"
    ways = advise(keyword, sep) + " for one, or " + advise("sep", sep) + " for several."
    problem = f"No header shows whether {example.strip()!r:.60} is one number or several. "
    raise DataError(problem + "Pass " + ways)


def _heads_one_column(line: str, cells: list[str], sep: str) -> bool | None:
    """Return whether a header is one heading, or None if it may be "Strength, GPa" or two."""
    if len(cells) == 1 or cells[0].count("(") > cells[0].count(")"):
        return True
    if sep == " ":
        if kind_of(line) == "time":
            return True
        return False if all(map(kind_of, cells)) else None
    if ", " not in line:
        return False
    return True if is_unit(cells[-1]) else False if kind_of(cells[-1]) else None


def _refuse_two_uses(lines: list[str]) -> None:
    for line in lines:
        if re.fullmatch(r"(?:[\d.]+(?:,\d+)?\+?, +)+[\d.,+ ]*", line) and re.search(r"\d,\d", line):
            way = "or pass " + advise("sep", ",") + " if every comma separates."
            problem = f"In {line[:40]!r}, commas stand both between numbers and inside them. "
            raise DataError(problem + "Put semicolons between the numbers, " + way)
