from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from skcensor.exceptions import DataError
from skcensor.table import life_table, to_units
from tests.table.helpers import rows

ONE_OF_EACH = [(5.0, True, 1), (7.0, False, 1)]


def random_units(rng, n=40):
    time = rng.integers(4, 8, n).astype(float)
    event = rng.random(n) < 0.6
    return pd.DataFrame(
        {
            "time": time,
            "event": event,
            "count": rng.integers(0, 4, n),
            "lower": np.where(event & (rng.random(n) < 0.4), rng.integers(2, 4, n), np.nan),
            "entry": rng.integers(0, 2, n).astype(float),
            "group": pd.Series(rng.choice(np.array(["a", 2, None]), n), dtype=object),
        }
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_table_holds_the_same_units_whatever_their_order(seed):
    rng = np.random.default_rng(seed)
    frame = random_units(rng)
    before = frame.copy()
    table = life_table(frame)

    expected = Counter()
    for time, event, count, *rest in rows(frame):
        expected[time, event, *rest] += count
    assert {(t, e, *rest): n for t, e, n, *rest in rows(table)} == +expected
    assert len(table) == len(+expected)
    order = list(zip(table["time"], ~table["event"], strict=True))
    assert order == sorted(order)
    for same in (frame.sample(frac=1, random_state=seed), table, to_units(table)):
        pd.testing.assert_frame_equal(life_table(same), table)
    pd.testing.assert_frame_equal(frame, before)


def test_types_and_idle_columns():
    full = life_table(random_units(np.random.default_rng(0)))
    assert list(map(str, full.dtypes)) == [
        "float64",
        "bool",
        "int64",
        "float64",
        "float64",
        "object",
    ]
    assert isinstance(full.index, pd.RangeIndex)
    idle = life_table(time=[1, 2], lower=[np.nan, 2], entry=[0, None], group=[None, " "])
    assert list(idle.columns) == ["time", "event", "count"]
    assert life_table([]).dtypes.equals(idle.dtypes)


def test_removed_units_have_no_group_unless_the_heading_gives_it():
    data = {"time": [1, 2], "group": [1, 2]}
    assert rows(life_table(data, removed=[3, 0]))[1] == (1, False, 3, None)
    by_group = life_table(data | {"removed_1": [2, 0], "Removed_3": [1, 0], "R": [3, 0]})
    assert rows(by_group) == [(1, True, 1, 1), (1, False, 2, 1), (1, False, 1, 3), (2, True, 1, 2)]


def test_an_inspection_record():
    table = life_table(lower=[0, 10], time=[10, 20], count=[0, 4], removed=[2, 5])
    assert rows(table) == [(10, False, 2, None), (20, True, 4, 10), (20, False, 5, None)]


def test_labels_survive_what_pandas_does_to_them():
    table = life_table(pd.DataFrame({"time": [1, 2, 3], "group": [1, None, 2]}))
    assert [repr(label) for label in table["group"]] == ["1", "None", "2"]
    labels = pd.Series([" a", "a ", None], dtype="category")
    assert rows(life_table(time=[1, 1, 2], group=labels)) == [(1, True, 2, "a"), (2, True, 1, None)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("status", [1, 0]),
        (" Status ", ["1.0", "0.0"]),
        ("FAILED?", ["Yes", "no"]),
        ("event", ["TRUE", "false"]),
        ("event", ["T", "F"]),
        ("event", pd.array([True, False], dtype="boolean")),
        ("State", ["f", " S"]),
        ("anything", ["Failed", "Run-out"]),
        ("censored", [0, 1]),
        ("isCensored", [False, True]),
        ("censored", ["F", "T"]),
        ("censored", ["F", "S"]),
        ("suspended", ["no", "yes"]),
        ("Status (0 = failed)", [0, 1]),
        ("cens (1=event)", [1, 0]),
    ],
)
def test_status_names_and_codes(heading, cells):
    assert rows(life_table(pd.DataFrame({"time": [5, 7], heading: cells}))) == ONE_OF_EACH


@pytest.mark.parametrize(
    "heading", ["Time (h)", "TIME [1000 h]", "time_hours", "Cycles", "t", "Unit life", "Zeit"]
)
def test_time_names(heading):
    assert rows(life_table({"id": [11, 12], heading: [5, 7], "status": [1, 0]})) == ONE_OF_EACH


@pytest.mark.parametrize(
    ("data", "keywords"),
    [
        ([5, "7+"], {}),
        ([Decimal(5), Decimal(7)], {"event": np.array([1, 0])}),
        ([(5, 1), (7, 0)], {"time": 0, "event": 1}),
        ([{"time": 5, "event": 1}, {"time": 7, "event": 0}], {}),
        ({"time": [5, 7], "status": [2, 1]}, {"failure": 2}),
        ({"time": [5, 7], "censored": [1, 0]}, {"failure": 1}),
        ({"time": [5, 7], "mode": ["Crack", "other"]}, {"event": "mode", "failure": ["crack", 3]}),
        ({"hours": [5, 7], "cycles": [1, 2], "status": [1, 0]}, {"time": "Hours", "ignore": 1}),
        ({"time": [5, 7], "status": [1, 0], "qty": [3, 3]}, {"count": False}),
    ],
)
def test_other_forms_and_keywords(data, keywords):
    assert rows(life_table(data, **keywords)) == ONE_OF_EACH


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("kaputt", [1, 0, 1, 1]),
        ("x", [True, False, True, True]),
        ("code", [0, 1, 2, 3]),
        ("mark", ["x", None, "x", None]),
        ("état", ["cassé", "bon", "cassé", "bon"]),
        ("Test result", ["a", "b", "c", "d"]),
        ("notes", ["crack", "bent", "still running", "burnt"]),
    ],
)
def test_a_possible_status_is_never_taken_for_all_failures(heading, cells):
    frame = pd.DataFrame({"time": [11.0, 12, 13, 14], heading: cells})
    with pytest.raises(DataError, match=f"event='{heading}'"):
        life_table(frame)
    assert life_table(frame, event=True, ignore=heading)["event"].all()


def test_harmless_columns_are_passed_over():
    frame = {"": [0, 1, 2], "time": [3, 4, 5], "batch": list("aab"), "note": list("xxx")}
    assert rows(life_table(frame)) == [(3, True, 1), (4, True, 1), (5, True, 1)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, np.nan], "row 1.*missing"),
        ([1, None, None], "row 1.*missing.*1 more row"),
        (np.ma.array([1.0, 2], mask=[0, 1]), "row 1.*missing"),
        (pd.Series([1, None], index=["a", "b"], dtype="Int64"), "row b.*missing"),
        ([1, np.inf], "row 1.*finite"),
        ([1, 10**400], "row 1.*finite"),
        ([1, 0], "row 1.* 0: .*positive"),
        ([1, -2.5], "row 1.*-2.5.*positive"),
        ([1, "abc"], "row 1.*'abc'.*not a number"),
        (["1_2"], "not a number"),
        ([True, False], "not a number"),
        ([1 + 2j], "not a number"),
        (["1,234"], "decimal=',' or thousands=','"),
        (["1.5", "2,5"], "'1.5' in row 0, but '2,5' in row 1"),
        (pd.to_timedelta([1, 2], unit="h"), "durations"),
        (3.0, "list or one column"),
        ("test.csv", "read_table"),
        ([[1, 2], [3]], "same number"),
        ([[5, 1], [7, 0]], "event=1"),
        ({"time": [1, 2], "removed": [0, -1]}, "row 1.*'removed' is -1.*negative"),
        ({"time": [1, 2], "removed": [0, 1.5]}, "row 1.*1.5.*whole"),
        ({"time": [1, 2], "removed": [None, 1]}, "row 0.*Write 0"),
        ({"time": [1, 2], "removed": [False, True]}, "event='removed'"),
        ({"time": [1, 2], "count": [1, 1e300]}, "row 1.*at most"),
        ({"time": [1, 2], "count": [1]}, "2 values.*has 1"),
        ({"time": [1, 2], "lower": [0, 3]}, "row 1.*'lower' is 3.*after.*2"),
        ({"time": [1, 2], "entry": [1.5, 0]}, "row 0.*'entry' is 1.5.*after.*1"),
        ({"time": [1, 2], "entry": [-1, 0]}, "row 0.*negative"),
        ({"time": [5], "lower": [1], "entry": [2]}, "before the row's entry, 2"),
        ({"time": [5], "lower": [1], "event": [0]}, "only a failure"),
        ({"time": [1, 2], "status": [1, 2]}, "'status'.*1, 2.*failure=2"),
        ({"time": [1, 2], "status": [1, None]}, "row 1.*whether"),
        ({"time": [1, 2], "cens": [1, 0]}, "failure=1 or failure=0"),
        ({"time": ["1", "2+"], "status": [1, 1]}, "row 1.*still running"),
        ({"time": [1, 2], "withdrawn": [1, 0]}, "event='withdrawn'.*removed='withdrawn'"),
        ({"time": [1, 2], "status": [1, 0], "removed": [0, 1]}, "twice"),
        ({"time": [1], "failed": [3], "censored": [2]}, "count='failed' with removed="),
        ({"hours": [1], "cycles": [2]}, "'hours', 'cycles'.*time='hours'"),
        ({"id": [1], "status": [1]}, "no column of times.*'id', 'status'"),
        ({"time": [1, 2], "status": [1, 0], "n": [5, 3]}, "count='n'"),
        ({"time": [1, 2], "status": [1, 0], "unit count": [5, 3]}, "count='unit count'"),
        ({"start": [1], "stop": [2], "event": [1]}, "entry='start'.*lower='start'"),
        ({"time": [1], "removed_a": [1]}, "group="),
        ({"time": [1], "group": ["a"], "removed_a": [1], "R": [2]}, "another total"),
    ],
)
def test_bad_input_names_its_cause(data, message):
    with pytest.raises(DataError, match=message):
        life_table(data)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"time": "hour"}, "names no column.*'time', 'status'"),
        ({"failure": "broken"}, "not in column 'status', which has 'f', 's'"),
        ({"event": True, "failure": 1}, "needs a status column"),
        ({"count": True}, "name or an array"),
        ({"count": pd.Series([1, 2], index=[1, 0])}, "different orders"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(DataError, match=message):
        life_table(pd.DataFrame({"time": [1, 2], "status": ["F", "S"]}), **keywords)


def test_pipe_and_groupby():
    frame = pd.DataFrame({"lot": list("aabb"), "h": [7, 5, 7, 5], "broke": [0, 1, 0, 1]})
    assert rows(frame.pipe(life_table, time="h", event="broke")) == [(5, True, 2), (7, False, 2)]
    tables = frame.groupby("lot")[["h", "broke"]].apply(life_table, time="h", event="broke")
    assert rows(tables.loc["b"]) == ONE_OF_EACH


def test_to_units():
    units = to_units(life_table(time=[3.0], removed=[2], group=["a"]))
    assert rows(units) == [(3, True, 1, "a"), (3, False, 1, None), (3, False, 1, None)]
    with pytest.raises(DataError, match="10,000,000,000 units"):
        to_units(life_table(time=[1.0], count=[10**10]))
