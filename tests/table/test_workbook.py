import datetime
import io
import sys
import tracemalloc
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.table import read_table
from tests.table.helpers import read, rows

FILES = Path(__file__).parent / "files"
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


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formula_time", "cell A4 holds a formula with no saved value"),
        ("formula_lower", "cell B3 holds a formula with no saved value"),
        ("error_lower", "#DIV/0!: cell B3 holds an error"),
        ("far_cell", "row 1048576"),
    ],
)
def test_a_cell_with_no_value_is_named(name, message):
    tracemalloc.start()
    with pytest.raises(DataError, match=message):
        read_table(FILES / f"{name}.xlsx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_formulas_elsewhere():
    lines = [["time", "cost"], [5, "#DIV/0!"], [7, "cheap"]]
    assert len(read(workbook(Data=lines))) == 2
    with pytest.warns(SkcensorWarning, match="'Q' is not used.*cell B2"):
        read(workbook(Data=[["time", "Q"], [5, "=A2/2"], [7, "=A3/2"]]))
    with pytest.raises(DataError, match="cell A2 holds a formula"):
        read(workbook(Data=[["Zeit"], ["=2*3"], [7], [8]]))


def test_merged_cells_fill_their_range():
    assert read_table(FILES / "merged_entry.xlsx")["entry"].tolist() == [5, 5, 5]
    book = openpyxl.Workbook()
    for line in [["Rig 4"], ["lower", "upper", "group"], ["h", "h"], [5, None, "A"], [6, 8]]:
        book.active.append(line)
    for area in ("A1:C1", "C2:C3", "A4:B4", "C4:C900"):
        book.active.merge_cells(area)
    book.save(file := io.BytesIO())
    assert rows(read(file.getvalue())) == [(5, True, 1, None, "A"), (8, True, 1, 6, "A")]


def test_dates_and_durations():
    day = datetime.datetime(2025, 1, 1)
    lines = [["Printed", day], ["Installed", "Failure date"], [day, day.replace(day=9)], [day]]
    assert rows(read(workbook(Data=lines), as_of="2025-01-31")) == [(8, 1, 1), (30, 0, 1)]
    lines = [["Duration"], [datetime.time(1, 30)], [datetime.timedelta(hours=36)]]
    assert read(workbook(Data=lines), unit="hours")["time"].tolist() == [1.5, 36]


def test_a_workbook_past_the_limits(monkeypatch):
    diagonal = workbook(Data=[{n: 1} for n in range(1, 1501)])
    with pytest.raises(DataError, match="scattered over 1,500 rows"):
        read(diagonal)
    monkeypatch.setattr("skcensor.table._workbook._MAX_BYTES", 1000)
    with pytest.raises(DataError, match="unpacks to"):
        read(diagonal)


def written(fill, **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, options) as book:
        fill(book.add_worksheet())
    return file.getvalue()


def test_a_formula_counts_only_with_a_value_of_its_own():
    def fill(sheet, values):
        sheet.write_column(0, 0, ["Hours", 40, 70])
        sheet.write(0, 1, "entry")
        for row, value in enumerate(values, 1):
            sheet.write_formula(row, 1, f"=A{row + 1}-40", None, value)

    with pytest.raises(DataError, match="cell B2 holds a formula with no saved value"):
        read(written(lambda sheet: fill(sheet, [0, 0])))
    assert read(written(lambda sheet: fill(sheet, [0, 30])))["entry"].tolist() == [0, 30]


@pytest.mark.parametrize("skip_footer", [0, 1])
@pytest.mark.parametrize("first", [{"total_string": "All"}, {"total_function": "count"}])
def test_the_totals_row_of_a_table(first, skip_footer):
    columns = [{"header": "Serial", **first}, {"header": "Days", "total_function": "max"}]
    options = {"data": [["a", 12], ["b", 30]], "columns": columns, "total_row": True}
    table = read(written(lambda sheet: sheet.add_table("B3:C6", options)), skip_footer=skip_footer)
    assert rows(table) == [(12, True, 1), (30, True, 1)]
    assert "totals row is left out" in str(table.attrs["reading"])


def test_a_sum_under_a_column():
    def fill(sheet):
        sheet.write_column(0, 0, ["Days", 12, 30])
        sheet.write_formula(3, 0, "=SUM(A2:A3)", None, 42)

    with pytest.raises(DataError, match=r"cell A4 is the total of its column.*skip_footer="):
        read(written(fill))
    assert len(read(written(fill), skip_footer=1)) == 2


@pytest.mark.parametrize("inline", [False, True])
def test_escaped_characters(inline):
    def fill(sheet):
        for row, cells in enumerate([["Days\r\n", "Group"], [1, "a\rb"], [2, "a_x000D_b"]]):
            sheet.write_row(row, 0, cells)

    assert read(written(fill, constant_memory=inline))["group"].tolist() == ["a\rb", "a_x000D_b"]


def test_dates_counted_from_1904():
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.active.append(["Installed", "Failure date"])
    book.active.append([datetime.datetime(2025, 1, 1)])
    book.save(file := io.BytesIO())
    assert rows(read(file.getvalue(), as_of="2025-01-31")) == [(30, False, 1)]
