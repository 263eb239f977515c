import datetime
import io
import sys

import openpyxl
import pytest

from skcensor.exceptions import DataError
from tests.table.helpers import read, rows

DATA = [["Time (h)", "Failed", "Group"], [85.5, True, 1], ["120,5", False, "B"]]
EXPECTED = [(85.5, True, 1, 1), (120.5, False, 1, "B")]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_titles_margins_and_a_cover_sheet():
    titles = [[], ["Rig 4"], ["Started", datetime.datetime(2024, 1, 5)], ["Temperature", 85], []]
    content = workbook(Cover=[["Report"]], Data=titles + [[None, *line] for line in DATA], Spare=[])
    assert rows(read(content)) == EXPECTED


def test_several_sheets_need_a_choice():
    content = workbook(First=[[1.5]], Second=DATA)
    with pytest.raises(DataError, match=r"'First', 'Second'.*sheet="):
        read(content)
    assert rows(read(content, sheet="second")) == rows(read(content, sheet=1)) == EXPECTED
    with pytest.raises(DataError, match="not among the sheets: 'First'"):
        read(content, sheet="Third")


@pytest.mark.parametrize("cell", [None, "#DIV/0!", "=A3*2", datetime.time(1, 30)])
def test_a_bad_cell_is_named_by_its_row_in_the_sheet(cell):
    with pytest.raises(DataError, match="row 5, column 'Time"):
        read(workbook(Data=[[], *DATA, [cell, True]]))


def test_an_empty_or_damaged_workbook():
    with pytest.raises(DataError, match="no rows"):
        read(workbook(Data=[]))
    for content in (workbook(Data=DATA)[:500], b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600)):
        with pytest.raises(DataError, match=r"Save it as \.xlsx"):
            read(content)


def test_the_missing_extra_is_named(monkeypatch):
    content = workbook(Data=DATA)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"skcensor\[excel\]"):
        read(content)
