import json

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest

from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.storage._tables import read_columns, write_columns
from skcensor.table import life_table, read_table, to_units, write_table
from skcensor.table._inputs import read_record
from tests.table.helpers import read, rows

FRAME = pd.DataFrame(
    {
        "Hours": [7, 5, 5, 5, 9, 6],
        "Status": list("FFFFSF"),
        "Mode": ["seal", "wear", "wear", "wear", None, None],
        "Temp (C)": [150, 170, 150, 170, 150, 150],
        "maker": [*"ABABA", "=B"],
    }
)
KEPT = ["Temp (C)", "maker"]


def test_they_survive_all_that_happens_to_a_table(tmp_path):
    table = life_table(FRAME, covariates=KEPT, cause="Mode")
    assert list(table.columns) == ["time", "event", "count", "cause", *KEPT]
    assert rows(table) == [
        (5, True, 1, "wear", 150, "A"),
        (5, True, 2, "wear", 170, "B"),
        (6, True, 1, None, 150, "=B"),
        (7, True, 1, "seal", 150, "A"),
        (9, False, 1, None, 150, "A"),
    ]
    write_table(table, tmp_path / "test.csv")
    for same in (
        life_table(to_units(table).iloc[::-1]),
        read_table(tmp_path / "test.csv", covariates=KEPT, cause="cause"),
        life_table(read_columns(json.loads(json.dumps(write_columns(table))), True)),
        read_record(table, covariates=KEPT, cause=True).table,
        read_record(FRAME, covariates=KEPT, cause=True).table,
    ):
        pd.testing.assert_frame_equal(same, table)


def test_numbered_levels_stay_levels():
    frame = pd.DataFrame({"time": [1, 2], "oven": pd.Categorical([7, 8])})
    assert to_units(life_table(frame, covariates=["oven"]))["oven"].dtype == object


def test_removed_units_share_their_rows_stress_and_have_no_cause():
    table = life_table(time=[1], removed=[2], cause=["a"], covariates={"volts": [3]})
    assert rows(table) == [(1, True, 1, "a", 3), (1, False, 2, None, 3)]


def test_failures_alone_carry_theirs_to_the_scheme():
    data = {"time": [2, 1], "qty": [2, 1], "volts": [3, 4], "mode": ["a", "b"]}
    record = read_record(data, covariates=["volts"], cause=True)
    assert record.table is None
    assert {k: list(v) for k, v in record.others.items()} == {
        "cause": list("aab"),
        "volts": [3, 3, 4],
    }


@pytest.mark.parametrize("blank", ["", "none", "-", "Censored", "NA"])
def test_a_cause_gives_the_status(blank):
    table = read(f"Hours;Mode;kV\n5;seal;1,5\n6;Unknown;2\n7;{blank};2", cause=1, covariates=["kV"])
    assert rows(table) == [(5, 1, 1, "seal", 1.5), (6, 1, 1, None, 2), (7, 0, 1, None, 2)]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"x": [1, np.nan, 2]}, "row 1, column 'x' is empty.*missing"),
        ({"x": ["a", "b", " "]}, "row 2, column 'x' is empty.*missing"),
        ({"x": [1, np.inf, 2]}, "row 1, column 'x'.*finite"),
        ({"x": ["150", "17O", "190"]}, "row 1, column 'x' is '17O'.*not a number"),
        ({"y": [1, 2, 3]}, "'x' names no column"),
        ({"x": [1, 2, 3], "mode": list("aab")}, "row 2, column 'mode' is 'b'.*withdrawal"),
        ({"x": [1, 2, 3], "mode": ["censored", "a", ""]}, "row 0, column 'mode'.*a failure"),
    ],
)
def test_a_bad_cell_is_named(columns, message):
    data = {"time": [1, 2, 3], "event": [1, 1, 0], "mode": ["a", "a", None]} | columns
    with pytest.raises(DataError, match=message):
        life_table(data, covariates=["x"], cause="mode")


@pytest.mark.parametrize("twin", ["Wear out", "wearout", "wear out "])
def test_causes_that_look_alike(twin):
    with pytest.warns(SkcensorWarning, match=f"'wear out' and '{twin}'"):
        life_table(time=[1, 2], cause=["wear out", twin])


def test_series_in_another_order_are_refused():
    volts = pd.Series([3.0, 4, 5], index=list("abc"))
    time = pd.Series([9.0, 7, 2], index=list("abc"))
    for data, covariates in [
        (time.to_frame("time"), {"volts": volts[::-1]}),
        ({"time": time, "volts": volts[::-1]}, ["volts"]),
        (time.to_numpy(), {"volts": volts, "amps": volts[::-1]}),
    ]:
        with pytest.raises(DataError, match="same index in different orders"):
            life_table(data, covariates=covariates)
    assert life_table(time, covariates={"volts": volts})["volts"].tolist() == [5, 4, 3]


def test_categories_of_other_libraries_are_labels():
    arrow = pyarrow.table({"time": [1, 2], "oven": pyarrow.array([7, 8]).dictionary_encode()})
    frame = polars.DataFrame(
        {"time": [1, 2], "oven": polars.Series(["7", "8"], dtype=polars.Categorical)}
    )
    for data in (arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype), frame):
        assert life_table(data, covariates=["oven"])["oven"].dtype == object
    assert life_table([1, 2], covariates=arrow.select(["oven"]))["oven"].tolist() == [7, 8]
