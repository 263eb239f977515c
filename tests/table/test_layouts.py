import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import CensoredData, logistic

from skcensor import LifetimeModel
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.table import life_table, read_table, to_units, write_table
from tests.table.helpers import read, rows

FILES = Path(__file__).parent / "files"


# The Weibull shape and scale are from R's survreg or SciPy.
@pytest.mark.parametrize(
    ("name", "keywords", "expected"),
    [
        ("units_heading", {}, (1.58675, 2703.77)),
        ("count_heading", {}, (1.40255, 1148.85)),
        ("two_lists", {}, (1.44865, 991.616)),
        ("blank_lower", {}, (0.97767, 146.378)),
        ("bounds_and_entry", {"entry": "T"}, (4.12011, 71.8975)),
        ("entry_heading", {}, (5.84201, 70.2590)),
        ("in_service", {}, (1.22926, 820.730)),
        ("censoring_codes", {}, (0.71357, 24.7734)),
        ("open_upper_inf", {}, (1.39428, 29.3915)),
        ("open_upper_na", {}, (1.39428, 29.3915)),
        ("start_end", {}, (1.75208, 338.758)),
        ("suspended_at_zero", {}, (1.59717, 52.7047)),
        ("dates", {"as_of": "2026-06-30"}, (1.92718, 545.144)),
        ("blank_mode", {"event": "Mode", "failure": "Bearing"}, (2.75511, 1060.95)),
    ],
)
@pytest.mark.filterwarnings("ignore:The failure times look rounded to steps of 100")
def test_a_file_and_its_frame_give_the_right_fit(name, keywords, expected):
    table, frame = read_table(FILES / f"{name}.csv", **keywords), pd.read_csv(FILES / f"{name}.csv")
    pd.testing.assert_frame_equal(life_table(frame, **keywords), table)
    model = LifetimeModel("weibull").fit(table if keywords else frame)
    assert model.params_.tolist() == pytest.approx(expected, rel=2e-5)


MIXED = [(5, True, 1, 0), (8, True, 1, 6), (9, True, 1, None), (12, False, 1, None)]


@pytest.mark.parametrize(
    "text",
    [
        "lower,upper\n,5\n6,8\n9,9\n12,",
        "L,R\n0,5\n6,8\n9,9\n12,Inf",
        "left;right\n-Inf;5\n6;8\n9;9\n12;NA",
        "Lower (h),Upper (h),status\n,5,1\n6,8,1\n9,9,1\n12,,0",
        "lower_time,upper_time\n,5\n6,8\n9,9\n12,\n0,",
        "Start time,End time\n*,5\n6,8\n9,9\n12,*",
        "lower,upper,censoring\n5,,LEFT\n6,8,interval\n9,,Exact\n,12,Right-censored",
        "lower,time,type\n,5,Left censored\n6,8,Interval censored\n,9,Failed\n,12,Suspended",
        "lower,time,status\n,5,L\n6,8,I\n,9,E\n,12,R",
    ],
)
def test_every_kind_of_row(text):
    assert rows(read(text)) == MIXED


def test_scipys_censored_data():
    data = CensoredData(uncensored=[9], left=[5], right=[12], interval=[[6, 8]])
    assert rows(life_table(data)) == MIXED
    assert rows(life_table(CensoredData([3, 3]))) == [(3, True, 2)]
    with pytest.raises(DataError, match="left-censored failure needs a positive"):
        LifetimeModel("logistic").fit(CensoredData([1, 2, 4], left=[-3]))


def test_a_blank_lower_bound():
    assert rows(life_table(lower=[None], time=[5])) == [(5, True, 1)]
    assert rows(life_table(lower=[None], upper=[5], entry=[2])) == [(5, True, 1, 2, 2)]


def test_two_lists():
    expected = [(120, True, 1), (340, True, 1), (700, False, 2), (800, False, 1)]
    assert rows(life_table(failure_times=[120, 340], suspension_times=[700, 700, 800])) == expected
    for header in ("Failures,Suspensions", "Failed,Censored", "Failure times,Suspension times"):
        assert rows(read(f"{header}\n120,700\n340,700\n,800")) == expected
    assert rows(read("Failed at,Suspension time\n120,\n,700\n,700\n340,\n,800")) == expected
    assert read("Failure times,Suspensions\n120,2\n340,0\n400,5")["count"].sum() == 10
    with pytest.warns(SkcensorWarning, match="1,400 units.*suspension_times='Suspensions'"):
        read("Hours,Suspensions\n120,700\n340,700")


@pytest.mark.parametrize(
    ("start", "end", "keywords"),
    [
        ("2025-03-04", "2025-03-14", {}),
        ("04/03/2025", "14/03/2025", {}),
        ("3/4/25 6:00 PM", "3/14/25 18:00", {}),
        ("4.3.2025", "14.3.2025 00:00:00", {}),
        ("04-Mar-2025", "March 14, 2025", {}),
        (20250304, 20250314, {}),
        ("03/04/2025", "2025-03-14", {"dayfirst": False}),
        ("2025-03-04T01:00+01:00", "2025-03-13 19:00 -0500", {}),
        (dt.date(2025, 3, 4), pd.Timestamp("2025-03-14"), {}),
        (np.datetime64("2025-03-04"), np.datetime64("2025-03-14"), {}),
        (90, 100, {}),
    ],
)
def test_dates(start, end, keywords):
    assert rows(life_table(start=[start], end=[end], **keywords)) == [(10, True, 1)]


@pytest.mark.parametrize(("start", "end"), [("04.03.2025", "14.03.2025"), (45720, 45730)])
def test_dates_that_look_like_numbers(start, end):
    text = f"Install date,Failure date,entry\n{start},{end},0.5\n{start},,0.5"
    assert read(text, as_of="2025-03-24")["time"].tolist() == [10, 20]


def test_a_life_across_a_change_of_the_clocks():
    start = pd.Series(pd.to_datetime(["2025-03-29 12:00"] * 2)).dt.tz_localize("Europe/Berlin")
    end = pd.Series(pd.to_datetime(["2025-03-30 12:00", None])).dt.tz_localize("Europe/Berlin")
    table = life_table(start=start, end=end, as_of="2025-03-31 12:00", unit="hours")
    assert rows(table) == [(23, True, 1), (47, False, 1)]


def test_a_date_or_a_reason_may_be_the_status():
    text = "Hours,Failure date\n5,2025-01-01\n7,"
    with pytest.raises(DataError, match="event='Failure date'"):
        read(text)
    assert rows(read(text, event="Failure date")) == [(5, True, 1), (7, False, 1)]
    text = "In,Removed,Why\n2025-01-01,2025-01-05,Defekt\n2025-01-01,2025-01-07,Umbau\n2025-01-01,,"
    with pytest.raises(DataError, match="start='In' with end='Removed'"):
        read(text)
    dates = {"start": "In", "end": "Removed", "as_of": "2025-01-09"}
    with pytest.warns(SkcensorWarning, match="event='Why'"):
        read(text, **dates)
    with pytest.warns(SkcensorWarning, match="empty cells"):
        assert read(text, event="Why", failure="Defekt", **dates)["event"].sum() == 1


def test_numbers_failed_and_suspended():
    table = read("Hours,Number failed,Number suspended\n5,2,0\n7,0,9")
    assert rows(table) == [(5, True, 2), (7, False, 9)]


def test_further_columns_of_dates():
    text = "Installed,Failed on,Seen\n2025-01-01,2025-01-11,2025-01-03\n2025-01-01,,2025-01-21"
    assert rows(read(text, as_of="Seen")) == [(10, True, 1), (20, False, 1)]
    assert read(text, as_of="2025-01-31", entry="Seen")["entry"].tolist() == [2, 20]
    with pytest.warns(SkcensorWarning, match="as_of='Seen'"):
        read(text, as_of="2025-01-31")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"start": ["03/04/2025"], "end": ["05/06/2025"]}, "dayfirst=True.*dayfirst=False"),
        ({"start": ["13/04/2025"], "end": ["05/16/2025"]}, "mix two orders"),
        ({"start": ["2025-02-30"], "end": ["2025-03-01"]}, "row 0.*not a date"),
        ({"start": ["2025-03-02"], "end": ["2025-03-01"]}, "row 0.*before the start"),
        ({"start": ["2025-03-02"], "end": ["2025-03-02"]}, "time of day"),
        ({"start": ["2025-03-02"], "end": [None]}, "as_of="),
        ({"start": ["2025-03-02"], "end": [None], "as_of": "soon"}, "as_of='soon'.*not a date"),
        ({"start": ["2025-03-02"], "end": [None], "as_of": "2025-01-01"}, "starts after as_of"),
        ({"start": ["2025-01-02"], "end": ["2025-03-02"], "as_of": "2025-02-02"}, "after as_of="),
        ({"start": ["2025-03-02"], "end": ["2025-03-04 10:00Z"]}, "no time zone"),
        ({"start": ["2025-03-02"], "end": ["2025-03-04"], "unit": "km"}, "unit='km'.*hours"),
        ({"start": ["2025-03-02"]}, "needs end="),
        ({"time": [1], "as_of": "2025-03-02"}, "is for dates"),
        ({"time": ["2025-03-02"]}, "start= and end="),
        ({"time": [1], "lower": [0], "upper": [1]}, "two ways"),
        ({"upper": [1]}, "needs lower="),
        ({"lower": [None], "upper": [np.inf]}, "at least one bound"),
        ({"lower": [3], "upper": [2]}, "above the upper"),
        ({"lower": [3], "upper": [None], "event": [1]}, "status is a failure"),
        ({"time": [3, 4], "event": ["interval", "right"]}, "two different bounds"),
        ({"time": [3, 4], "event": ["failed", "left"]}, "do not show"),
        ({"time": [0, 4], "event": [1, 0]}, "positive"),
        ({"failure_times": [1], "count": [2]}, "one column"),
        ({"failure_times": [1], "suspension_times": [2, -1]}, "row 1.*'suspension_times'"),
        ({"data": {"Time (h)": [48]}, "unit": "days"}, "only rename"),
        ({"data": {"time": [5, np.inf], "lower": [1, 7]}}, "lower='lower' with upper='time'"),
    ],
)
def test_what_cannot_be_read_says_why(keywords, message):
    with pytest.raises(DataError, match=message):
        life_table(**keywords)


def test_durations_and_their_unit(tmp_path):
    frame = pd.DataFrame({"time": pd.to_timedelta([36, 90], unit="h"), "status": [1, 0]})
    with pytest.raises(DataError, match=r"durations.*unit='hours'"):
        LifetimeModel().fit(frame)
    table = life_table(frame, unit="days")
    write_table(to_units(table), tmp_path / "test.csv")
    for same in (
        table,
        read_table(tmp_path / "test.csv"),
        read(frame.to_csv(index=False), unit="days"),
        read("time,status\n36:00:00,1\n90:00:00,0", unit="days"),
        life_table(time=[dt.timedelta(1.5), dt.timedelta(3.75)], event=[1, 0], unit="days"),
    ):
        assert rows(same) == [(1.5, True, 1), (3.75, False, 1)]
        assert same.attrs["unit"] == "days"


def test_known_words_are_never_offered_the_wrong_way_round():
    with pytest.raises(DataError, match=r"failure='failed' if the rest .'parked'") as error:
        read("Hours,Status\n5,Failed\n7,Parked")
    assert "failure='parked'" not in str(error.value)
    with pytest.warns(SkcensorWarning, match="upside down"):
        read("Hours,Status\n5,Failed\n7,In service", failure="in service")


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_frames_of_other_libraries(library):
    module = pytest.importorskip(library)
    make = module.DataFrame if library == "polars" else module.table
    data = {"Hours": [5.0, 7.0], "Mode": ["seal", None], "lower": [1, None], "qty": [1, 3]}
    assert rows(life_table(make(data))) == [(5, True, 1, 1), (7, False, 3, None)]
    day = dt.datetime(2025, 1, 1, tzinfo=dt.UTC)
    dates = make({"Start date": [day, day], "End date": [day + dt.timedelta(2), None]})
    assert rows(life_table(dates, as_of="2025-01-04")) == [(2, True, 1), (3, False, 1)]
    assert rows(life_table(make({"time": [dt.timedelta(2)]}), unit="h")) == [(48, True, 1)]


@pytest.mark.parametrize("origin", ["1904-01-01", "1960-01-01", "1970-01-01"])
def test_day_numbers_from_another_origin(origin):
    first, last = (np.array(["2025-01-01", "2025-01-31"], "M8[D]") - np.datetime64(origin)).astype(
        int
    )
    days = {"start": [first, first], "end": [first + 10, None]}
    with pytest.warns(SkcensorWarning, match="counted from 1899-12-30"):
        life_table(**days, as_of="2025-01-31")
    assert rows(life_table(**days, as_of=last)) == [(10, True, 1), (30, False, 1)]


def test_a_year_of_two_digits_may_be_first():
    for mark in "/.-":
        start, end = (text.replace("/", mark) for text in ("23/04/20", "24/02/11"))
        with pytest.raises(DataError, match="may begin with the year"):
            life_table(start=[start], end=[end])
    dates = {"start": ["23/04/20"], "end": ["24/04/21"]}
    with pytest.warns(SkcensorWarning, match="may begin with the year"):
        life_table(**dates)
    assert rows(life_table(**dates, dayfirst=True)) == [(366, True, 1)]
    assert rows(life_table(start=["23/04/20"], end=["13/05/20"])) == [(20, True, 1)]


@pytest.mark.parametrize("offset", [0, 2019, 1e6])
def test_equal_differences_are_ties(offset):
    began = np.round(offset + np.arange(1, 200) * 0.07, 2)
    table = life_table(start=began, end=np.round(began + 1.13, 2))
    assert rows(table) == [(1.13, True, 199)]


def test_zero_is_a_bound_on_the_whole_line():
    data = CensoredData([0.3, 1.1, 2.5, 0.2], interval=[[0, 0.5], [0, 2]], right=[1.5])
    frame = {"lower": [-0.8, 1.1, 2.5, 0, 0], "upper": [-0.8, 1.1, 2.5, 0.5, 2]}
    for given, same in [
        (data, data),
        (
            {"lower": [0, 0, 1, 2.5], "upper": [1, 2, 3, 2.5]},
            CensoredData([2.5], interval=[[0, 1], [0, 2], [1, 3]]),
        ),
        (frame, CensoredData.interval_censored(frame["lower"], frame["upper"])),
    ]:
        fitted = LifetimeModel("logistic").fit(given).params_
        assert fitted.tolist() == pytest.approx(logistic.fit(same), rel=1e-3)


def test_arrow_keeps_the_row_labels_of_pandas_in_a_column():
    frame = pd.DataFrame({"time": [5.0, 7, 9], "event": [1, 1, 0]}, [40, 2, 17])
    arrow = pytest.importorskip("pyarrow").Table.from_pandas(frame)
    assert life_table(arrow).equals(life_table(frame))


def test_series_of_different_rows():
    time, event = pd.Series([5.0, 7, 9, 11]), pd.Series([1, 1, 0, 0, 1])
    with pytest.warns(SkcensorWarning, match="time and event have different indexes"):
        life_table(time=time[1:], event=event[2:])
    life_table(time=time[1:], event=event[2:].reset_index(drop=True))


@pytest.mark.parametrize(
    "lines", ["24-01-10,24-06-02\n23-11-05,25-08-14", "240110,240602\n231105,250814"]
)
@pytest.mark.parametrize("keywords", [{}, {"start": 0, "end": 1}])
def test_a_short_year_first_is_refused_by_name(lines, keywords):
    with pytest.raises(DataError, match=r"year.* four digits"):
        read(f"Install date,Failure date\n{lines}", **keywords)
