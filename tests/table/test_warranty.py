"""Nevada charts, from frames and files."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

from skcensor import LifetimeModel, life_table
from skcensor.cli import main
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.table import read_table, warranty_table

SHIPPED, COUNTS = [100, 140, 150], [[3, 3, 5], [None, 2, 4], [None, None, 4]]
RETURNS = pd.DataFrame(COUNTS, ["Jun", "Jul", "Aug"], ["Jul", "Aug", "Sep"])
TABLE = life_table(
    lower=[0, 1.5, 2.5], time=[1.5, 2.5, 3.5], count=[9, 7, 5], removed=[146, 134, 89]
)
TEXT = "Month,Shipped,{1},{2},{3}\n{0},100,3,3,5\n{1},140,,2,4\n{2},150,,,4\n"
CHART = TEXT.format("Jun", "Jul", "Aug", "Sep")


def read(text, **keywords):
    return read_table(io.StringIO(text), **keywords)


def test_reliasofts_example():
    model = LifetimeModel("weibull").fit(warranty_table(SHIPPED, RETURNS, rounded=False))
    assert model.params_.tolist() == pytest.approx([2.49278, 6.69505], rel=1e-5)


def test_a_shipments_own_period():
    table = warranty_table([50, 60], pd.DataFrame([[1, 2], [0, 3]], [1, 2], [1, 2]))
    assert table.equals(life_table(lower=[0, 0.5], time=[0.5, 1.5], count=[4, 2], removed=[57, 47]))


@pytest.mark.parametrize(
    ("labels", "unit"),
    [
        ("Nov|Dec|Jan|Feb", "months"),
        ("Nov-24|Dec-24|Jan-25|Feb-25", "months"),
        ("August\xa02024|Sept. 2024|October 2024|November 2024", "months"),
        ("2024-11|2024-12|2025-01|2025-02", "months"),
        ("11/2024|12/2024|1/2025|2/2025", "months"),
        ("202411|202412|202501|202502", "months"),
        ("01/01/2025|01/02/2025|01/03/2025|01/04/2025", "months"),
        ("2024-12-31|2025-01-31|2025-02-28|2025-03-31", "months"),
        ("45658|45689|45717|45748", "months"),
        ("2024 Q3|2024Q4|Q1 2025|Q2-25", "quarters"),
        ("2020-W52|2020-W53|2021-W01|2021-W02", "weeks"),
        ("2025-01-06|2025-01-13|2025-01-20|2025-01-27", "weeks"),
        ("2025-01-06|2025-02-03|2025-03-03|2025-03-31", None),
        ("0|1|2|3", None),
        ("Week 7|Week 8|Week 9|Week 10", None),
    ],
)
def test_labels(labels, unit):
    table = read(TEXT.format(*labels.split("|")))
    assert table.equals(TABLE)
    assert table.attrs.get("unit") == unit


@pytest.mark.parametrize(
    "text",
    [
        CHART.replace(",,,", ",0,0,").replace(",,", ",0,"),
        CHART.replace("Month", "Months"),
        CHART.replace(",,,", ",-,-,").replace(",", ";"),
        "Pump returns\nPrinted,2025-10-02\n\n" + CHART + "Source: service desk\n",
        ",Total,Jul,Aug,Sep,Units sold\nJun,11,3,3,5,100\nJul,6,,2,4,140\nAug,4,,,4,150\n"
        "Grand Total,21,3,5,13,390",
        "Month,n,2025-09,2025-08,2025-07\n2025-08,150,4\n2025-07,140,4,2\n2025-06,100,5,3,3",
    ],
)
def test_as_people_keep_it(text):
    assert read(text).equals(TABLE)
    assert read(text, layout="warranty").equals(TABLE)


@pytest.mark.parametrize("cell", ['"1,100"', "1.100", "1 100"])
def test_thousands(cell):
    assert read(CHART.replace("100", cell))["count"].sum() == 1390


def test_a_workbook_with_dates_and_sums(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    months = [dt.datetime(2025, month, 1) for month in (6, 7, 8, 9)]
    book.active.append([None, "Shipped", *months[1:], "Total"])
    for k in range(3):
        book.active.append([months[k], SHIPPED[k], *COUNTS[k], f"=SUM(C{k + 2}:E{k + 2})"])
    book.active.append(["Total", *(f"=SUM({c}2:{c}4)" for c in "BCDE")])
    book.save(tmp_path / "chart.xlsx")
    assert read_table(tmp_path / "chart.xlsx").equals(TABLE)
    book.active["D3"] = "=1+1"
    book.save(tmp_path / "chart.xlsx")
    with pytest.raises(DataError, match="cell D3"):
        read_table(tmp_path / "chart.xlsx")


def test_frames():
    whole = pd.read_csv(io.StringIO(CHART))
    assert warranty_table("Shipped", whole).equals(TABLE)
    with pytest.raises(DataError, match="warranty_table"):
        LifetimeModel("weibull").fit(whole)
    months = pd.period_range("2025-06", periods=4, freq="M")
    returns, shipped = pd.DataFrame(COUNTS, months[:3], months[1:]), pd.Series(SHIPPED, months[:3])
    assert warranty_table(shipped[::-1], returns).equals(TABLE)
    assert warranty_table(shipped, returns.iloc[:2])["count"].sum() == 390
    with pytest.warns(SkcensorWarning, match="one period before"):
        assert warranty_table(SHIPPED, RETURNS.reset_index(drop=True)).equals(TABLE)
    with pytest.raises(DataError, match="same index"):
        warranty_table(shipped, RETURNS)


def test_causes():
    table = warranty_table(SHIPPED, {"seal": RETURNS, "wear": RETURNS * 2})
    assert table.groupby("cause")["count"].sum().to_dict() == {"seal": 21, "wear": 42}
    assert table["count"].sum() == 390


@pytest.mark.parametrize(
    ("text", "keywords", "says"),
    [
        (CHART.replace("140", "5"), {}, "line 3, column 'Sep' is '4'.*than the 5 units"),
        (CHART.replace("150,", "150,1"), {}, "line 4, column 'Jul' is '1'.*before their shipment"),
        (CHART.replace(",2,", ",-2,"), {}, "line 3, column 'Aug'.*negative"),
        (CHART.replace("140", ""), {}, "line 3, column 'Shipped' is empty"),
        (CHART.replace("Sep", "Oct"), {}, "'Oct' does not follow straight after 'Aug'"),
        (CHART.replace("Jun", "May"), {}, "line 2.*no column for its first returns"),
        (CHART + ",390,3,5,13", {}, "line 5.*Label a row of totals"),
        (TEXT.format(0, 1, 2, 3) + "2,9,,,1", {}, "line 5.*has a row already"),
        ("Month,Shipped,1,2\nJan,50,1,2\nFeb,50,1,", {}, "not by age"),
        ("Month,Jul,Aug\nJun,1,2\nJul,,1", {}, "No column holds the units shipped"),
        (CHART.replace("140,", "140,1"), {"rounded": False}, "exact age 0"),
        (CHART, {"warranty": 2}, "line 2, column 'Sep'.*after the warranty's end"),
        (CHART, {"group": "Month"}, "takes no group="),
        (TEXT.format("Juin", "Juil", "Aout", "Sept"), {}, "Pass layout='warranty'. Label each"),
        (TEXT.format(0, 1, 2, 3).replace("Shipped", "N"), {}, "Pass layout='warranty'"),
        ("Hours\n1\n2", {"layout": "warranty"}, "no row of periods"),
        ("Hours\n1\n2", {"warranty": 2}, "no row of periods"),
    ],
)
def test_errors(text, keywords, says):
    with pytest.raises(DataError, match=says):
        read(text, **keywords)


def test_doubts():
    with pytest.warns(SkcensorWarning, match="'Okt' is no period"):
        assert read(CHART.replace("Sep", "Sep,Okt").replace("5\n", "5,7\n")).equals(TABLE)
    with pytest.warns(SkcensorWarning, match="line 5 on are after the last period"):
        assert read(CHART + "Oct,500").equals(TABLE)


def test_the_end_of_the_warranty():
    ages = np.arange(8) - np.arange(8)[:, None]
    blanks = pd.DataFrame(np.where((ages >= 0) & (ages <= 3), 10, np.nan))
    table = warranty_table([1000] * 8, blanks.fillna(0), warranty=3)
    assert table.iloc[-2:].fillna(0).to_numpy().tolist() == [
        [3, True, 50, 2.5],
        [3, False, 4800, 0],
    ]
    with pytest.warns(SkcensorWarning, match="not watched.*warranty=3"):
        assert warranty_table([1000] * 8, blanks)["time"].max() == 3.5
    with pytest.warns(SkcensorWarning, match="taken as true.*warranty=3"):
        warranty_table([1000] * 8, blanks.fillna(0))
    assert warranty_table([1000] * 8, blanks, warranty=np.inf)["time"].max() == 7.5


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("From,2025-01-01,to,2025-03-01\nHours,Status,Qty,Note\n5,F,1,a\n7,S,2,b", 3),
        ("Unit,Install date,Failure date\n1,20250101,20250301\n2,20250201,20250401", 2),
        ("35000 42000 43000.5 44000\n45000 46000 47000", 7),
        ("Hours,Jan,Feb\n5,1,0\n7,0,1", 2),
    ],
)
def test_other_files_are_no_charts(text, units):
    assert read(text, ignore=True)["count"].sum() == units


def test_the_command_line(tmp_path, capsys):
    (tmp_path / "chart.csv").write_text(CHART)
    flags = ["--layout", "warranty", "--no-rounded", "--warranty", "12", "--interval", "wald"]
    assert main(["fit", str(tmp_path / "chart.csv"), "--family", "weibull", *flags]) == 0
    assert "2.4928" in capsys.readouterr().out
