"""Files that could be read in two ways get a message, and its advice gives the right table."""

import numpy as np
import pandas as pd
import pytest

from skcensor._advice import message_of
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.table import life_table
from tests.table.helpers import read, rows
from tests.table.test_properties import offers

HOURS = [410, 520, 640, 700, 850, 900]
FAILED = np.array([1, 1, 0, 1, 1, 0], dtype=bool)
PLAIN = {"Hours": HOURS}
BASE = PLAIN | {"Status": np.where(FAILED, "F", "S")}
TRUTH = [(time, failed, 1) for time, failed in zip(HOURS, FAILED, strict=True)]


def offered(data, **keywords):
    """Return the readings that the first message offers. Warnings are errors in this suite."""
    with pytest.raises((DataError, SkcensorWarning)) as caught:
        (read if isinstance(data, str) else life_table)(data, **keywords)
    return offers(message_of(caught.value))


@pytest.mark.parametrize(
    ("heading", "failed", "survived", "advice"),
    [
        ("Specimen broke", "yes", "no", {"event": "Specimen broke", "failure": "yes"}),
        ("Unit OK", 0, 1, {"event": "Unit OK", "failure": 0}),
        ("Zensiert", 0, 1, {"event": "Zensiert", "failure": 0}),
        ("Status", "Removed", "In service", {"failure": "removed"}),
        ("Status", "Removed", "Installed", {"failure": "removed"}),
        ("Status", "C", "S", {"failure": "c"}),
        ("Status", "S", "N", {"failure": "s"}),
        ("Status", "", "S", {"failure": ""}),
        ("Runout", "", "x", {"failure": ""}),
        ("Censored", 2, 1, {"failure": 2}),
    ],
)
def test_the_advice_on_a_status_gives_the_right_table(heading, failed, survived, advice):
    data = {"Failure time": HOURS, heading: np.where(FAILED, failed, survived)}
    assert advice in offered(data)
    assert rows(life_table(data, **advice)) == TRUTH


@pytest.mark.parametrize(
    ("heading", "failed", "survived"),
    [("Claim no", "R77", ""), ("Unit condition", "cracked", "good"), ("Note", "", "test stopped")],
)
def test_a_faint_sign_of_survivors_is_a_warning_and_no_error(heading, failed, survived):
    with pytest.warns(SkcensorWarning, match=f"event='{heading}'"):
        life_table(PLAIN | {heading: np.where(FAILED, failed, survived)})


def test_a_status_in_words_is_read_under_a_heading_that_names_the_unit():
    assert rows(life_table(PLAIN | {"Sample fate": BASE["Status"]})) == TRUTH


def test_short_codes_may_be_the_missing_status():
    data = {"Hours": HOURS, "Q": ["GEB"] * 4 + ["DL"] * 2}
    with pytest.warns(SkcensorWarning, match="event='Q'"):
        life_table(data)
    life_table(data | BASE)


@pytest.mark.parametrize("heading", ["Zensiert", "is_alive", "Passed", "Not failed"])
@pytest.mark.parametrize("dtype", [int, bool])
def test_flags_under_a_survivors_heading_need_their_code(heading, dtype):
    data = PLAIN | {heading: (~FAILED).astype(dtype)}
    assert {"event": heading, "failure": 0} in offered(data, event=heading)
    assert rows(life_table(data, event=heading, failure=0)) == TRUTH


def test_codes_of_censoring_are_not_taken_for_failure_modes():
    with pytest.raises(DataError, match="Exact, Right, Left and Interval"):
        life_table(PLAIN | {"Status": [0, 1, -1, 0, 0, 1]})


def test_two_columns_of_words_are_not_offered_as_numbers_of_units():
    data = PLAIN | {"Failed": list("ynynyn"), "Censored": list("nynyny")}
    assert offered(data) == [{"event": "Failed"}, {"event": "Censored"}]


@pytest.mark.parametrize("heading", ["Suspended", "Censored", "Units suspended at this time"])
def test_small_removals_are_not_a_list_of_times(heading):
    data = {"Failure time": [410, 520, 640], heading: [2, 3, 5]}
    assert {"removed": heading} in offered(data)
    assert life_table(data, removed=heading)["count"].sum() == 13


@pytest.mark.parametrize(
    "text",
    [
        "Failure times,Suspensions\n3,12\n5,15\n8,",
        "Hours,Withdrawn\n3,12\n5,15\n8,",
        "Hours,Still running\n3,12\n5,15\n8,",
        "Failed (h),Removed (h)\n3,12\n5,15\n8,",
    ],
)
def test_two_lists_are_offered_where_they_are_not_sure(text):
    failures, suspensions = text.split("\n")[0].split(",")
    advice = {"failure_times": failures, "suspension_times": suspensions}
    assert advice in offered(text)
    assert read(text, **advice)["event"].tolist() == [True, True, True, False, False]


def test_an_early_suspension_does_not_turn_a_list_into_counts():
    text = "Failure times,Suspensions\n120,3\n340,700\n560,800\n"
    assert read(text + "610,")["count"].sum() == 7
    with pytest.warns(SkcensorWarning, match="1,503 units, but they look like times"):
        read(text)


@pytest.mark.parametrize("names", [("Start", "End"), ("Einbaujahr", "Ausbaujahr")])
def test_two_readings_of_a_meter_are_offered(names):
    began = np.array([1000, 1900, 40, 300, 2500, 720])
    data = {names[0]: began, names[1]: began + HOURS, "Status": BASE["Status"]}
    advice = {"start": names[0], "end": names[1]}
    assert advice in offered(data)
    assert rows(life_table(data, **advice)) == TRUTH


@pytest.mark.parametrize(
    ("heading", "cells", "advice"),
    [
        ("Q", ["1 pcs", "2 pcs", "1 pcs", "1 pcs", "3 pcs", "40 pcs"], {"count": "Q"}),
        ("Q", [None, None, 12, None, None, 40], {"count": "Q"}),
        ("Q", [0, 0, 12, 3, 0, 40], {"removed": "Q"}),
        ("Unit", [1, 1, 6, 1, 1, 5], {"count": "Unit"}),
        ("No.", [1, 2, 6, 3, 9, 40], {"count": "No."}),
    ],
)
def test_counts_in_disguise(heading, cells, advice):
    assert advice in offered(BASE | {heading: cells})


def test_one_slip_does_not_hide_entry_ages():
    time = np.arange(100.5, 130)
    entry = np.r_[700.25, time[1:] * 0.61]
    assert {"entry": "Q"} in offered({"time": time, "event": time < 120, "Q": entry})


def test_a_vague_heading_may_not_be_the_time():
    assert {"time": "Standzeit"} in offered({"T": [85, 125] * 3, "Standzeit": HOURS})


def test_a_guessed_time_beside_two_dates_is_confirmed():
    dates = {"Sold": ["2025-01-10"] * 3, "Back": ["2025-03-01", "2025-04-01", None]}
    data = dates | {"Price": [20.5, 31.2, 18.0]}
    assert {"start": "Sold", "end": "Back"} in offered(data)
    assert {"start": "Sold", "end": "Back"} in offered(data, event="Back")


@pytest.mark.parametrize(
    "data",
    [
        PLAIN | {"Unit": ["hours", "days"] * 3},
        {"Time (h)": HOURS, "Entry (days)": [1, 2, 3, 4, 5, 6]},
    ],
)
def test_two_units_of_time(data):
    with pytest.warns(SkcensorWarning, match="one.*Convert them first"):
        life_table(data)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Unit", ["h", "hours"] * 3),
        ("Remarks", ["ran 3 days", "ran 5 hours"] * 3),
        ("Part type", ["steel", "alloy"] * 3),
        ("Serial no", ["a1", None, None, "c3", "d4", "e5"]),
        ("Unit", [6, 1, 2, 5, 4, 3]),
    ],
)
def test_no_false_alarm(heading, cells):
    assert life_table(PLAIN | {heading: cells}).equals(life_table(PLAIN))


def test_row_labels_that_pandas_or_r_wrote_are_no_counts():
    frame = pd.DataFrame(BASE, index=[3, 17, 18, 40, 41, 96])
    assert rows(read(frame.to_csv())) == TRUTH


def test_data_in_the_index():
    frame = pd.DataFrame(PLAIN | {"count": [1, 1, 2, 9, 1, 1]})
    for data in (frame.set_index("count"), pd.Series([10, 10, 30]).value_counts()):
        with pytest.warns(SkcensorWarning, match="index.*reset_index"):
            life_table(data)
    indexed = frame.set_index("Hours")
    assert life_table(indexed, time=indexed.index).equals(life_table(frame))
    assert len(life_table(frame.rename_axis("Serial"))) == 6


@pytest.mark.parametrize("filler", ["2099-12-31", "9999-12-31"])
def test_a_filler_date(filler):
    with pytest.warns(SkcensorWarning, match=f"{filler}.*Leave the end of a running unit empty"):
        life_table(start=["2025-01-10"] * 2, end=["2025-03-01", filler])


def test_words_among_dates_of_failure_are_no_failures():
    def table(mark):
        return life_table(time=HOURS, event=np.where(FAILED, "2025-03-01", mark))

    assert rows(table("In service")) == rows(table("")) == TRUTH
    for mark in ("tbd", "12/31/9999"):
        with pytest.raises(DataError, match="not a date of failure"):
            table(mark)


@pytest.mark.parametrize("filler", [9999, 1e30])
def test_a_filler_bound(filler):
    with pytest.warns(SkcensorWarning, match="'upper' has.*leave it empty"):
        life_table(lower=[0, 100, 200], upper=[100, 200, filler])
    life_table(lower=[0, 10, 100], upper=[10, 100, 1000])


def test_a_dash_is_an_open_end():
    assert read("lower,upper\n-,10\n10,20\n20,\u2013").equals(read("lower,upper\n,10\n10,20\n20,"))
    dates = "Install date,Failure date\n2025-01-01,2025-01-11\n2025-01-01,-\n2025-01-02,-"
    assert rows(read(dates, as_of="2025-01-31")) == [(10, True, 1), (29, False, 1), (30, False, 1)]


def test_a_date_as_of_makes_day_numbers_dates():
    table = life_table(start=[45658, 45658], end=[45668, None], as_of="2025-01-31")
    assert rows(table) == [(10, True, 1), (30, False, 1)]


@pytest.mark.parametrize(("cell", "way"), [(">900", "as in 120+"), ("800-900", "two columns")])
def test_a_bound_in_the_time_column_has_a_way_out(cell, way):
    with pytest.raises(DataError, match=way):
        read(f"Hours\n410\n520\n{cell}")


def test_a_header_shows_the_separator_of_a_file_with_no_plain_number():
    with pytest.raises(DataError, match=r"column 'Time' is '410 h'.*unit belongs in the heading"):
        read("Time;Status\n410 h;F\n520 h;S")


def test_a_summary_beside_the_data_is_no_footer():
    beside = "Hours,Status,,Label,Figure\n410,F,,,\n520,F,,Mean,465\n640,S,,,"
    assert rows(read(beside, ignore=True)) == TRUTH[:3]
    with pytest.raises(DataError, match="'Total' looks like a summary"):
        read("Hours,Notes,Q\n410,,\n520,,\n930,,Total")


def test_a_null_in_an_arrow_dictionary_stays_unknown():
    arrow = pytest.importorskip("pyarrow")
    group = arrow.array(["A", None, "B"]).dictionary_encode()
    table = life_table(arrow.table({"time": [1, 2, 3], "group": group}))
    assert table["group"].tolist() == ["A", None, "B"]
