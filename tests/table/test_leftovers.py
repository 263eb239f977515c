import json
import warnings

import numpy as np
import pandas as pd
import pytest

from skcensor import LifetimeModel
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.table import life_table
from tests.table.helpers import read

PLAIN = {"Hours": [410, 520, 640, 700, 850, 900]}
BASE = PLAIN | {"Status": list("FFSFFS")}


@pytest.mark.parametrize(
    ("base", "cells", "advice"),
    [
        (BASE, [1, 2, 1, 1, 3, 40], "count='Q'"),
        (BASE, [0, 120.5, 0, 300, 80, 0], "entry='Q'"),
        (BASE, [300, None, None, 600, 700, None], "lower='Q' with upper='Hours'"),
        (PLAIN, [500, 600, np.inf, 800, 900, np.inf], "lower='Hours' with upper='Q'"),
        (PLAIN, [1000, 1000, 1000, None, None, None], "suspension_times='Q'"),
        (PLAIN, [1000] * 6, "suspension_times='Q'"),
        (PLAIN, [0, 12, 0, 0, 3, 10], "removed='Q'"),
        (PLAIN, ["usé", "bon", "fendu", "bon", "usé", "bon"], "event='Q'"),
        (BASE, ["Left", "Exact", "Right", "Exact", "Left", "Right"], "event='Q'"),
    ],
)
def test_a_column_that_could_change_the_answer_is_named(base, cells, advice):
    frame = pd.DataFrame(base | {"Q": cells})
    for call in (life_table, LifetimeModel("weibull").fit, lambda f: read(f.to_csv(index=False))):
        with pytest.warns(SkcensorWarning, match=f"column 'Q'.*{advice}") as caught:
            call(frame)
        assert len(caught) == 1
    for ignore in (["Q"], "q", True):
        assert life_table(frame, ignore=ignore).equals(life_table(base))


@pytest.mark.parametrize("base", [PLAIN, BASE])
@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Serial", [17, 4, 230, 8, 99, 51]),
        ("No.", [1, 2, 3, 4, 5, 6]),
        ("#", [1, 2, 3, 4, 5, 6]),
        ("Specimen #", [204, 201, 207, 202, 209, 203]),
        ("Seriennummer", [48213, 10977, 55120, 73002, 91840, 20511]),
        ("Work order number", [48213, 10977, 55120, 73002, 91840, 20511]),
        ("Lot no", [7, 8] * 3),
        ("Q", ["P-01", "P-07", "P-03", "P-11", "P-12", "P-20"]),
        ("Tested by", ["Ann", "Bo"] * 3),
        ("Supplier", ["Acme", "Bolt"] * 3),
        ("Rig", [1, 2] * 3),
        ("Remarks", ["", "noisy", "", "", "", ""]),
        ("Q", pd.date_range("2025-01-01", periods=6)),
        ("Q", [None] * 6),
    ],
)
def test_no_false_alarm(base, heading, cells):
    frame = pd.DataFrame(base | {heading: cells})
    assert life_table(frame).equals(life_table(base))
    assert read(frame.to_csv(index=False)).equals(life_table(base))


@pytest.mark.parametrize("heading", ["Q", "Temperature", "Cycle no", "Status code", "Year"])
@pytest.mark.parametrize(
    "cells",
    [
        [1, 2, 3, 4, 5, 6],
        [48213, 10977, 55120, 73002, 91840, 20511],
        [85, 125] * 3,
        [85] * 6,
        [0] * 6,
        [-40, -20.5] * 3,
        [None, None, 7, None, None, None],
        [t / 24 for t in PLAIN["Hours"]],
    ],
)
def test_numbers_get_a_warning_whatever_their_values(heading, cells):
    frame = pd.DataFrame(BASE | {heading: cells})
    for call in (life_table, lambda f: read(f.to_csv(index=False))):
        with pytest.warns(SkcensorWarning, match=f"column '{heading}' is not used"):
            assert call(frame).equals(life_table(BASE))


@pytest.mark.parametrize("base", [{}, PLAIN, BASE])
@pytest.mark.parametrize("n_columns", [2, 8, 30])
def test_a_wide_sheet_gets_one_short_message(base, n_columns):
    rng = np.random.default_rng(n_columns)
    wide = {f"Reading of gauge {j}": rng.integers(10, 99, 6) * (j + 1) for j in range(n_columns)}
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            life_table(base | wide)
        except DataError as error:
            caught.append(warnings.WarningMessage(error, DataError, "", 0))
    [message] = [str(each.message) for each in caught]
    assert len(message) <= 600
    assert "='Reading of gauge 0' if" in message
    assert not message.endswith("...")


def test_the_likeliest_reading_is_first():
    for cells, first in [([1, 2, 1, 1, 3, 40], "count"), ([90, 120, 0, 300, 80, 410], "entry")]:
        with pytest.warns(SkcensorWarning, match=f"pass {first}='Q'"):
            life_table(BASE | {"Q": cells})


def test_right_truncation_is_named():
    with pytest.warns(SkcensorWarning, match="Right truncation.*cutoff=.Cut-off"):
        life_table(PLAIN | {"Cut-off": [1000] * 6})


def test_a_model_may_leave_a_tables_own_columns_unused():
    table = life_table(BASE, covariates={"x": [3, 1.5, 2, 7, 4, 5]}, cause=[1, 2, None, 2, 1, None])
    assert LifetimeModel("weibull").fit(table).table_.equals(life_table(BASE))


def test_pooling_is_a_warning_for_a_stress_or_for_lives_that_differ():
    with pytest.warns(SkcensorWarning, match=r"stress.*covariates=\['Temp \(C\)'\]"):
        life_table(BASE | {"Temp (C)": [150, 170] * 3})
    time = np.arange(1.5, 41)
    with pytest.warns(SkcensorWarning, match="lives differ.*group='Q'"):
        life_table({"time": time, "Q": np.repeat(["A", "B"], 20)})
    life_table({"time": time, "Q": np.tile(["A", "B"], 20)}, event=True)


def test_a_rare_value_in_a_long_column_is_seen():
    counts = np.ones(50_000, dtype=int)
    counts[12_345] = 900
    with pytest.warns(SkcensorWarning, match="count='Q'"):
        life_table({"time": np.arange(1.5, 50_001), "event": counts == 1, "Q": counts})


def test_the_account():
    text = "Serial,Hours,Status,Qty,Lot,Cost\nP1,5,F,1,a,3\nP2,7,S,9,a,4"
    account = read(text, ignore="Cost").attrs["reading"]
    assert str(account).splitlines() == [
        "Read 'Hours' as time, 'Status' as event, 'Qty' as count.",
        "Ignored: 'Cost'.",
        "Pooled: 'Lot'.",
        "Not used: 'Serial'.",
        "10 units: 1 failed and 9 survived.",
    ]
    assert json.loads(json.dumps(account))["roles"][0] == {"column": "Hours", "role": "time"}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Q", ["10%", "25 %"]),
        ("Q", ["$10", "$12.50"]),
        ("ID (mm)", [2.5, 2.7]),
        ("Series resistance", [2.5, 2.7]),
        ("Asset age", [3, 8]),
        ("Units no", [10, 25]),
    ],
)
def test_amounts_that_could_pass_for_names(heading, cells):
    with pytest.warns(SkcensorWarning, match="is not used, but could change"):
        life_table(BASE | {heading: cells * 3})


def test_a_slip_in_a_time_is_not_taken_for_another_layout():
    with pytest.raises(DataError, match=r"'about 410': that is not a number\.$"):
        read("Hours,Status,Qty\nabout 410,F,1\n" + "620,F,2\n" * 6)
