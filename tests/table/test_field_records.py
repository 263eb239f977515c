"""Templates, running totals and lists of returns, which must not give a wrong number in silence."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from skcensor.cli import main
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.table import life_table, warranty_table
from tests.table.helpers import read

MONTHS = pd.period_range("2024-01", periods=14, freq="M").astype(str)
AGES = np.arange(10) - np.arange(10)[:, None]
COUNTS = np.where(AGES >= 0, np.random.default_rng(1).poisson(4, (10, 10)), np.nan)
CHART = pd.DataFrame(COUNTS, MONTHS[:10], MONTHS[:10])
TABLE = warranty_table(1000, CHART)
RETURNS = "Sold,Failed\n2024-01-01,2024-01-11\n2024-01-06,2024-01-21\n"
DATES = {"start": "Sold", "end": "Failed"}


def text_of(chart):
    return chart.assign(Shipped=1000).to_csv(index_label="Month")


def only_warning(job, *args, **keywords):
    with pytest.warns(SkcensorWarning) as caught:
        job(*args, **keywords)
    (message,) = [str(warning.message) for warning in caught]
    assert len(message) <= 600
    return message


@pytest.mark.parametrize("step", [1, -1])
def test_blank_coming_months_are_left_out(step):
    table = read(text_of(CHART.reindex(columns=MONTHS[::step])) + "2024-11\n2024-12\n")
    assert table.equals(TABLE)
    assert table.attrs["chart"] == TABLE.attrs["chart"]
    assert "blank columns from 2024-11 on" in " ".join(table.attrs["reading"]["notes"])


def test_planned_shipments_are_left_out_with_them():
    with pytest.warns(SkcensorWarning, match="after the last period"):
        assert warranty_table(1000, CHART.reindex(MONTHS, columns=MONTHS)).equals(TABLE)


@pytest.mark.parametrize("width", [11, 14])
@pytest.mark.parametrize("warranty", [None, 24])
def test_coming_months_of_zeros(width, warranty):
    chart = CHART.reindex(columns=MONTHS[:width], fill_value=0)
    message = only_warning(warranty_table, 1000, chart, warranty=warranty)
    assert "from 2024-11 on" in message
    assert "warranty=" not in message


def test_a_quiet_month_may_be_real():
    sparse = pd.DataFrame([[1, 0, 1, 0], [None, 0, 1, 0]], [0, 1], [1, 2, 3, 4])
    table = warranty_table(500, sparse)
    assert table["time"].max() == 4.5
    with pytest.warns(SkcensorWarning, match="blank from 4 on"):
        assert warranty_table(500, sparse.replace(0, np.nan)).equals(table)


def test_no_returns_are_due_once_all_cover_has_ended():
    chart = CHART.where(AGES <= 2).iloc[:3].fillna(0)
    assert warranty_table(1000, chart, warranty=2)["time"].max() == 2


def test_running_totals(tmp_path, capsys):
    totals = CHART.cumsum(axis=1)
    assert "cumulative=True" in only_warning(read, text_of(totals))
    assert read(text_of(totals), cumulative=True).equals(TABLE)
    assert warranty_table(1000, totals.reindex(columns=MONTHS), cumulative=True).equals(TABLE)
    as_given = warranty_table(1000, totals, cumulative=False)
    assert as_given["count"][as_given["event"]].sum() == totals.sum().sum()
    with pytest.raises(DataError, match="cannot fall"):
        warranty_table(1000, CHART, cumulative=True)
    (tmp_path / "c.csv").write_text(text_of(totals))
    command = ["fit", str(tmp_path / "c.csv"), "--family", "weibull", "--interval", "wald"]
    assert main([*command, "--cumulative"]) == 0
    assert f"{np.nansum(COUNTS):.0f} failed" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("freq", "last"), [("MS", "Oct 2024"), ("7D", "the week of 2024-03-04"), ("D", "2024-01-10")]
)
def test_the_last_period_is_no_day(freq, last):
    days = pd.date_range("2024-01-01", periods=10, freq=freq)
    chart = pd.DataFrame(COUNTS, days, days)
    assert warranty_table(1000, chart).attrs["chart"]["last"] == last
    assert read(text_of(chart)).attrs["chart"]["last"] == last


def test_returns_with_no_survivors():
    message = only_warning(read, RETURNS, **DATES, as_of="2024-01-31")
    assert "survivors" in message
    assert "cutoff='2024-01-31'" in message
    read(RETURNS, **DATES, as_of="2024-01-31", event=True)
    read(RETURNS + "2024-01-09,\n", **DATES, as_of="2024-01-31")


@pytest.mark.parametrize(
    "day", ["2024-01-31", dt.date(2024, 1, 31), np.datetime64("2024-01-31", "ns"), 20240131]
)
def test_one_date_as_the_cutoff(day):
    table = read(RETURNS, **DATES, as_of="2024-01-31", cutoff=day)
    assert table[["time", "cutoff"]].to_numpy().tolist() == [[10, 30], [15, 25]]


@pytest.mark.parametrize("age", [40, 40.0, "40", "40.0"])
def test_one_age_as_the_cutoff(age):
    expected = life_table([1.5, 2.5], cutoff=[40, 40])
    assert life_table([1.5, 2.5], cutoff=age).equals(expected)
    for text in ("Days\n1.5\n2.5", "Days\n1,5\n2,5", "1.5 2.5"):
        assert read(text, cutoff=age).equals(expected)
    assert read(RETURNS, **DATES, cutoff=age)["cutoff"].tolist() == [40, 40]


def test_a_column_goes_before_an_age():
    text = "Days,Until\n0.5,7\n0.75,8"
    assert read(text, cutoff=1)["cutoff"].tolist() == [7, 8]
    assert read(text, cutoff=1.0, ignore=True)["cutoff"].tolist() == [1, 1]
    with pytest.raises(DataError, match="names no column"):
        read(text, cutoff="Untill")
    with pytest.raises(DataError, match="will not do: that is before"):
        read(text, cutoff=0.6, ignore=True)


@pytest.mark.parametrize("heading", ["Watched until", "observed until"])
def test_a_cutoff_is_offered_where_it_fits(heading):
    assert f"pass cutoff='{heading}'" in only_warning(read, f"Days,{heading}\n5,9.5\n7,8.5\n3,6")
    assert "cutoff" not in only_warning(read, f"Days,{heading}\n5,9.5\n7,6.5\n3,6")


def test_columns_beside_totals():
    text, totals = (
        "{},{},Failures\n1200,95000,31\n800,61000,7",
        {"count": "Failures", "exposure": 1},
    )
    assert read(text.format("Drive count", "Drive hours"), **totals).attrs["unit"] == "hours"
    for scaled in ("Million drive hours", "Drive hours (x1000)", "1000 hours"):
        assert "unit" not in read(text.format("Units", scaled), **totals).attrs
    message = only_warning(read, text.format("Capacity", "Drive hours"), **totals)
    assert "covariates=" in message
    assert not any(f"{refused}=" in message for refused in ("removed", "entry", "lower"))
