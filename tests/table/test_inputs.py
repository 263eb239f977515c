import numpy as np
import pandas as pd
import pytest

from skcensor.exceptions import DataError
from skcensor.table import life_table
from skcensor.table._convert import rows_of, sorted_groups, table_of
from skcensor.table._inputs import read_record
from skcensor.table._rows import Rows
from tests.table.helpers import rows


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        iter,
        np.array,
        lambda x: np.array(x, dtype=np.uint8)[:, None],
        lambda x: np.array(x).astype(str),
        lambda x: pd.Series(x, name="whatever", index=[9, 8, 7]),
        lambda x: pd.DataFrame({"stress": x}),
        lambda x: pd.DataFrame({"Failures": x}),
        lambda x: pd.DataFrame(x),
    ],
)
def test_failure_times_keep_their_order(form):
    record = read_record(form([3, 1, 2]))
    assert record.table is None
    assert record.failures.dtype == float
    assert record.failures.tolist() == [3, 1, 2]
    assert rows(record.to_table()) == [(1, True, 1), (2, True, 1), (3, True, 1)]


def test_the_record_does_not_share_the_users_array():
    times = np.array([1.0, 2.0])
    assert not np.shares_memory(read_record(times).failures, times)
    assert not np.shares_memory(read_record(pd.Series(times, copy=False)).failures, times)


@pytest.mark.parametrize("empty", [[], np.empty(0), pd.DataFrame({"time": [], "group": []})])
def test_no_failures_is_a_record(empty):
    assert read_record(empty).failures.shape == (0,)
    assert read_record(empty).to_table().empty


def test_withdrawals_follow_the_last_failure_of_a_row():
    record = read_record({"time": [1, 2], "qty": [2, 1], "group": ["a", None], "removed_b": [3, 0]})
    assert record.failures.tolist() == [1, 1, 2]
    assert record.groups.tolist() == ["a", "a", None]
    assert record.removed["b"].tolist() == [0, 3, 0]
    assert rows(record.to_table()) == [(1, True, 2, "a"), (1, False, 3, "b"), (2, True, 1, None)]


def test_what_no_list_of_failures_can_hold_is_a_table():
    assert rows(read_record({"time": [1], "count": [10**12]}).table) == [(1, True, 10**12)]
    record = read_record({"time": [1], "count": [0], "group": ["a"], "removed_a": [3]})
    assert rows(record.table) == [(1, False, 3, "a")]


@pytest.mark.parametrize(
    "names", [("Status", "Survival_in_days"), ("cens", "time"), ("e.tdm", "x")]
)
def test_a_scikit_survival_array_goes_by_position(names):
    y = np.array([(False, 7.0), (True, 5.0)], dtype=[(names[0], "?"), (names[1], "f8")])
    assert rows(read_record(y).table) == [(5, True, 1), (7, False, 1)]


def test_times_on_the_whole_line():
    for times in (np.array([-1.0, 0.0]), {"time": [-1, 0], "event": [1, 1]}):
        assert read_record(times, positive=False).to_table()["time"].tolist() == [-1, 0]
        with pytest.raises(DataError, match="positive"):
            read_record(times)
    with pytest.raises(DataError, match="finite"):
        read_record(np.array([-np.inf]), positive=False)


def test_groups_sort_alike_in_any_order():
    labels = ["b", 10, None, 2, "A"]
    for group in (labels, labels[::-1]):
        assert sorted_groups(life_table(time=range(1, 6), group=group)) == [2, 10, "A", "b"]
    assert sorted_groups(life_table([1])) == []


def test_rows_and_tables_convert_both_ways():
    table = life_table(time=[2, 3], removed=[4, 0], lower=[1, None], entry=[0.5, 0])
    batch = rows_of(table)
    assert batch.failed.tolist() == [[1, 0, 1]]
    assert batch.withdrawn.tolist() == [[0, 4, 0]]
    pd.testing.assert_frame_equal(table_of({None: batch}), table)


def test_a_replicate_loses_its_padding_and_keeps_its_labels():
    time = np.array([[1.0, 2.0], [3.0, 3.0]])
    first = Rows(time, np.array([[1.0, 1], [1, 0]]), np.array([[0.0, 0], [2, 0]]))
    unknown = Rows(time, np.zeros((2, 2)), np.ones((2, 2)))
    assert rows(table_of({("a", 1): first, None: unknown}, replicate=1)) == [
        (3, True, 1, ("a", 1)),
        (3, False, 2, ("a", 1)),
        (3, False, 2, None),
    ]
