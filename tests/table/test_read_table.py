import io
import itertools

import pandas as pd
import pytest

from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.table import read_table
from skcensor.table._files import read_frame
from tests.table.helpers import read, rows

CLEAN = "time,status,qty,group\n85.5,F,1,Müller\n1200.25,S,9,B\n"
EXPECTED = [(85.5, True, 1, "Müller"), (1200.25, False, 9, "B")]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_line_ends_and_separators(encoding):
    texts = [CLEAN, GERMAN, *(CLEAN.replace(",", sep) for sep in ("\t", "|", "   ", " , "))]
    for text, end in itertools.product(texts, ["\n", "\r\n", "\r"]):
        assert rows(read(text.replace("\n", end).encode(encoding))) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "Rig 4, 2024\nTemperature,85\nTime:,10:30\nDuration,1000 h\n\n" + CLEAN,
        "Life test,,,\n,,,\n" + CLEAN + ",,,\n\n",
        "# logger 2.1\n" + CLEAN.replace("\n", "\n \n"),
        "sep=;\n" + GERMAN,
        CLEAN.replace("group\n", "group\n(h),,[pcs],\n"),
        CLEAN.replace("time,status,qty", " TIME (h) ,Status,Quantity").replace("F", " f "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("1200.25", '"1,200.25"'),
        CLEAN.replace("85.5", "8.55E+01"),
        CLEAN.replace("85.5", "\uff18\uff15\uff0e\uff15"),
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        GERMAN.replace("1200", "1.200"),
        GERMAN.replace("1200", "1\u202f200"),
        GERMAN.replace("1200,25", "1'200.25").replace("85,5", "85.5"),
        ',"group",qty,time,note\n,Müller,1,85.5,"a; b,\nc"\n,"B",9,1200.25 +,\n',
        "Failure time  Status  Qty  Group\n  85.5  F  1  Müller\n1200.25  S  9  B",
    ],
)
def test_a_file_as_people_save_it(text):
    assert rows(read(text)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("5", [5]),
        ("2.5\n1.5\n", [1.5, 2.5]),
        ("Report 17\nStress\n1.5\n2.5", [1.5, 2.5]),
        ("1.5, 2.5, 3", [1.5, 2.5, 3]),
        ("120,340,560", [120, 340, 560]),
        ("1,5 2,5 3,5", [1.5, 2.5, 3.5]),
        ("1,5; 2,5; 3", [1.5, 2.5, 3]),
        ("Times\n1.1 1.2 1.3 1.4\n1.5 1.6", [1.1, 1.2, 1.3, 1.4, 1.5, 1.6]),
        (" ".join(map(str, range(1, 1201))), list(range(1, 1201))),
        ("time\n1,5\n2,25", [1.5, 2.25]),
        ("Time, h\n1,5\n2,25", [1.5, 2.25]),
        ("Time (h, nominal)\n1,5\n2,25", [1.5, 2.25]),
        ("0,39\n1,5", [0.39, 1.5]),
        ("1,5\n2", [1.5, 2]),
        ("Failure time\n987\n1 234", [987, 1234]),
        ("id,time\n1,120\n2,130", [120, 130]),
        ("unit,hours\n1,120\n2,130", [120, 130]),
        ("unit hours\n1 120\n2 130", [120, 130]),
        (",time\n0,5.5\n1,6.5\n2,7", [5.5, 6.5, 7]),
        ("time\n", []),
    ],
    ids=lambda value: str(value)[:25],
)
def test_failure_times_alone_are_a_complete_sample(text, times):
    assert rows(read(text)) == [(time, True, 1) for time in times]


def test_a_status_with_no_header():
    expected = [(120, True, 1), (130, False, 1)]
    for text in ("120,F\n130,S", "Failure times\n120 failed\n130 running", "120\n130+"):
        assert rows(read(text)) == expected
    for text in ("120,1\n130,0", "time,\n120,1\n130,0"):
        with pytest.warns(SkcensorWarning, match="event=1.*removed=1"):
            assert rows(read(text)) == expected
    assert rows(read("120,1\n130,0", event=1)) == expected
    assert rows(read("120,0\n130,1", failure=0)) == expected


@pytest.mark.parametrize(
    ("text", "message", "keywords", "expected"),
    [
        ("time,status\n5,2\n7,1", "line 2.*failure=2", {"failure": 2}, [(5, 1, 1), (7, 0, 1)]),
        ('time\n"1,234"', "line 2.*thousands=','", {"thousands": ","}, [(1234, 1, 1)]),
        ("1,234\n", "line 1.*decimal=','", {"decimal": ","}, [(1.234, 1, 1)]),
        ("time;R\n1.234;0", "line 2.*thousands='.'", {"thousands": "."}, [(1234, 1, 1)]),
        ("1,5\n2,25", "decimal=','", {"decimal": ","}, [(1.5, 1, 1), (2.25, 1, 1)]),
        ("1,5\n2,25", "sep=','", {"count": 1}, [(1, 1, 5), (2, 1, 25)]),
        ("Strength, GPa\n1,5", "decimal=','", {"decimal": ","}, [(1.5, 1, 1)]),
        ("1 250\n2 500", "thousands=' '", {"thousands": " "}, [(1250, 1, 1), (2500, 1, 1)]),
        ("time,hours\n15,20", "time='time'", {"time": "hours", "ignore": 0}, [(20, 1, 1)]),
        ("time,time\n15,20", "position", {"time": 1, "ignore": 0}, [(20, 1, 1)]),
        ("id,,time\na,1,5\nb,0,6", "event=1", {"event": 1}, [(5, 1, 1), (6, 0, 1)]),
        ("Zeit;Defekt\n5;nein", "event='Defekt'", {"event": "Defekt"}, [(5, 0, 1)]),
        ("5,F,A\n7,S,B", "group=2", {"group": 2}, [(5, 1, 1, "A"), (7, 0, 1, "B")]),
        ("1.5,1.5\n1.5,1.5", "layout='list'", {"layout": "list"}, [(1.5, 1, 4)]),
        ("id,time\nA,5\n\nTotal,5", "line 4.*skip_footer=1", {"skip_footer": 1}, [(5, 1, 1)]),
        ("2024\n\ntime\n5", "line 1.*header=2", {"header": 2}, [(5, 1, 1)]),
        ("time\n5\n# 6\n5", "line 3.*not a number", {"comment": "#"}, [(5, 1, 2)]),
    ],
)
def test_an_ambiguity_is_refused_and_a_keyword_settles_it(text, message, keywords, expected):
    with pytest.raises(DataError, match=message):
        read(text)
    assert rows(read(text, **keywords)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Rig\n\ntime,status\n5,F\n\n,S", "line 6, column 'time' is empty"),
        ('time,note\n5,"a\nb"\n,c', "line 4, column 'time' is empty"),
        ('time\n5\n""\n6', "line 3.*missing"),
        ("1.5,,2.5,3", "line 1, cell 2.*missing"),
        ("time\n#DIV/0!\n5", "line 2.*not a number"),
        ("time\n5 h\n6 h", "line 2.*unit belongs in the heading"),
        ("n/a\n5\n6", "line 1.*missing"),
        (">500\n5\n6", "line 1.*not a number"),
        (",F\n5,F\n6,S", "line 1.*missing"),
        ("5\nabc\n6", "line 2.*'abc'"),
        ("time,status\n5,F\n6", "line 3.*whether"),
        ("time,status\n5,F\ntime,status\n6,S", "line 3.*not a number"),
        ("time,status\n1,5,1\n2,0", "line 2.*more cells than the header"),
        ('time,note\n1,"\n2,x\n3,"\n4,y', "quote in line 2"),
        ('time,note\n1,"a\n2,b', "line 2 has a quote"),
        ("1,5, 2,5, 3,5", "between numbers and inside"),
        ("Dear all\nsee below", "no numbers"),
        (" \n\n", "empty"),
        ("time\n5\n6\0\n7", "Line 3 has a zero byte"),
        (b"\xff\xfe5\x00\n", "not valid utf-16"),
    ],
)
def test_no_row_is_dropped_in_silence(content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_code_pages():
    russian = "time,group\n5,Линия\n".encode("cp1251")
    with pytest.warns(SkcensorWarning, match="encoding="):
        read(russian)
    assert rows(read(russian, encoding="cp1251")) == [(5, True, 1, "Линия")]
    pasted = "time,group,note\n5,Müller,".encode() + "85 °C".encode("cp1252")
    assert rows(read(pasted)) == [(5, True, 1, "Müller")]


def test_labels_in_a_file():
    table = read("time,group\n1,7\n2,7.0\n3,007\n4,1.10\n5,NA\n6,")
    assert [repr(g) for g in table["group"]] == ["7", "7", "'007'", "'1.10'", "None", "None"]


@pytest.mark.parametrize("unit", [b"1\n", b"1,"])
def test_past_ten_million_rows(unit):
    with pytest.raises(DataError, match="10,000,000 rows"):
        read(b"time\n" + unit * (10**7 + 1))


def test_an_endless_file_is_not_read_to_its_end():
    class Endless:
        def read(self, size):
            return b"1\n" * (size // 2)

    with pytest.raises(DataError, match="ten million"):
        read_table(Endless())


@pytest.mark.parametrize(
    "keywords",
    [
        {"sep": ";;"},
        {"decimal": ";"},
        {"decimal": ",", "thousands": ","},
        {"encoding": "klingon"},
        {"header": True},
        {"header": 9},
        {"skip_footer": -1},
        {"layout": "grid"},
        {"sheet": "Data"},
    ],
)
def test_a_bad_keyword_is_named(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        read(CLEAN, **keywords)


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "rig.xls"  # Text, whatever the name says.
    path.write_text(CLEAN, encoding="utf-8")
    for source in (path, str(path), io.StringIO(CLEAN)):
        assert rows(read_table(source)) == EXPECTED
    with pytest.raises(FileNotFoundError):
        read_table(tmp_path / "none.csv")
    with pytest.raises(TypeError, match="life_table"):
        read_table(pd.DataFrame())


def test_read_frame_keeps_the_order_and_adds_no_column():
    assert read_frame(io.StringIO("id,Hours\na,3\nb,1")).to_dict("list") == {"time": [3, 1]}
    frame = read_frame(io.StringIO("t;Group;removed_B\n2,5;A;1"))
    assert frame.to_dict("list") == {"time": [2.5], "group": ["A"], "removed_B": [1]}


def test_labels_that_look_alike():
    assert set(read("time,group\n1,Caf\u00e9\n2,Cafe\u0301\n")["group"]) == {"Café"}
    with pytest.warns(SkcensorWarning, match="'Nord' and 'NORD' differ only in letter case"):
        assert read("time,group\n1,Nord\n2,NORD\n")["group"].nunique() == 2
