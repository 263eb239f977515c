"""Tables worked out by hand, round trips, and records that must be refused."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skcensor import schemes as s
from skcensor.exceptions import DataError
from skcensor.schemes._record import table_for
from skcensor.table import life_table, to_units
from skcensor.table._convert import table_of
from tests.schemes.cases import N_UNITS, SCHEMES, brief, simulate
from tests.schemes.oracle import run_test

PLAN = s.ProgressiveTypeII([2, 1, 4])
ADAPTIVE = s.AdaptiveProgressiveTypeII([2, 1, 4], threshold=2)
FIXED = s.ProgressiveTypeI([2, 4, 6], [3, 2, 0], 10)
INSPECTED = s.ProgressiveInterval([2, 4, 6], [3, 2], 10)
BINOMIAL = s.BinomialRemovals(3, 0.5, 10)
FIRST = s.TypeII(3, 10) | s.TypeI(5)
LAST = s.TypeII(3, 10) & s.TypeI(5)
GENERALISED = (PLAN | s.TypeI(5)) & s.TypeII(2)

WORKED = [
    (s.Complete(), [2, 1, 2], "1:F1 2:F2"),
    (s.TypeI(5, 10), [], "5:W10"),
    (s.TypeI(5, 10), [5, 1, 5], "1:F1 5:F2 5:W7"),
    (s.TypeI(5, 2), [1, 2], "1:F1 2:F1"),
    (s.TypeII(2, 10), [3, 3], "3:F2 3:W8"),
    (PLAN, [3, 1, 2], "1:F1 1:W2 2:F1 2:W1 3:F1 3:W4"),
    (PLAN, [1, 1, 1], "1:F3 1:W7"),
    (ADAPTIVE, [1, 1.5, 1.8], "1:F1 1:W2 1.5:F1 1.5:W1 1.8:F1 1.8:W4"),
    (ADAPTIVE, [1, 2, 3], "1:F1 1:W2 2:F1 2:W1 3:F1 3:W4"),
    (ADAPTIVE, [2, 2, 3], "2:F2 2:W3 3:F1 3:W4"),
    (ADAPTIVE, [1, 3, 4], "1:F1 1:W2 3:F1 4:F1 4:W5"),
    (ADAPTIVE, [3, 4, 5], "3:F1 4:F1 5:F1 5:W7"),
    (s.AdaptiveProgressiveTypeII([2, 1], 0), [1, 2], "1:F1 2:F1 2:W3"),
    (s.AdaptiveProgressiveTypeII([2, 1], np.inf), [1, 2], "1:F1 1:W2 2:F1 2:W1"),
    (FIRST, [1, 2, 3], "1:F1 2:F1 3:F1 3:W7"),
    (FIRST, [1, 2], "1:F1 2:F1 5:W8"),
    (FIRST, [1, 2, 5], "1:F1 2:F1 5:F1 5:W7"),
    (FIRST, [], "5:W10"),
    (LAST, [1, 2, 3], "1:F1 2:F1 3:F1 5:W7"),
    (LAST, [1, 2, 3, 4], "1:F1 2:F1 3:F1 4:F1 5:W6"),
    (LAST, [1, 6, 7], "1:F1 6:F1 7:F1 7:W7"),
    (LAST, [1, 2, 5, 5], "1:F1 2:F1 5:F2 5:W6"),
    (PLAN | s.TypeI(5), [1, 2, 3], "1:F1 1:W2 2:F1 2:W1 3:F1 3:W4"),
    (PLAN | s.TypeI(5), [1], "1:F1 1:W2 5:W7"),
    (s.ProgressiveHybrid([2, 1, 4], 5), [1, 5], "1:F1 1:W2 5:F1 5:W6"),
    (PLAN & s.TypeI(5), [1, 2, 3, 4], "1:F1 1:W2 2:F1 2:W1 3:F1 4:F1 5:W3"),
    (PLAN & s.TypeI(5), [1, 6, 7], "1:F1 1:W2 6:F1 6:W1 7:F1 7:W4"),
    (PLAN & s.TypeI(5), [1, 2, 3, 3, 3, 4, 4], "1:F1 1:W2 2:F1 2:W1 3:F3 4:F2"),
    (GENERALISED, [1, 2, 3], "1:F1 1:W2 2:F1 2:W1 3:F1 3:W4"),
    (GENERALISED, [1, 2], "1:F1 1:W2 2:F1 2:W1 5:W5"),
    (GENERALISED, [6, 7], "6:F1 6:W2 7:F1 7:W6"),
    (ADAPTIVE | s.TypeI(5), [1, 1.5, 2], "1:F1 1:W2 1.5:F1 1.5:W1 2:F1 2:W4"),
    (ADAPTIVE | s.TypeI(5), [1, 3, 4], "1:F1 1:W2 3:F1 4:F1 4:W5"),
    (ADAPTIVE | s.TypeI(5), [1, 3], "1:F1 1:W2 3:F1 5:W6"),
    (s.ProgressiveTypeII([7, 1]) & s.TypeII(9), [1, 2, 3], "1:F1 1:W7 2:F1 3:F1"),
    (FIXED, [], "2:W3 4:W2 6:W5"),
    (FIXED, [2, 5], "2:F1 2:W3 4:W2 5:F1 6:W3"),
    (FIXED, [1, 1, 1, 3, 3, 4], "1:F3 2:W3 3:F2 4:F1 4:W1"),
    (FIXED | s.TypeII(2), [1, 3], "1:F1 2:W3 3:F1 3:W5"),
    (FIXED & s.TypeII(2), [1, 7], "1:F1 2:W3 4:W2 7:F1 7:W3"),
    (s.ProgressiveTypeI([2, 4], [99], 5) & s.TypeII(3), [1], "1:F1 2:W4"),
    (INSPECTED, [1, 0, 2], "2:F1 2:W3 4:W2 6:F2 6:W2"),
    (INSPECTED, pd.Series([6, 1, 0]), "2:F6 2:W3 4:F1"),
    (INSPECTED, pd.Series([1, 2, 3], name="time"), "2:F2 2:W3 4:F1 4:W2 6:W2"),
    (INSPECTED, pd.DataFrame({"time": [2, 4.5, 6]}), "2:F1 2:W3 4:W2 6:F2 6:W2"),
    (INSPECTED, {"time": [2, 4, 6], "count": [1, 0, 2]}, "2:F1 2:W3 4:W2 6:F2 6:W2"),
    (s.BinomialRemovals(2, 0, 5), [1, 2], "1:F1 2:F1 2:W3"),
    (s.BinomialRemovals(2, 1, 5), [1, 2], "1:F1 1:W3 2:F1"),
    (BINOMIAL, {"time": [1, 1, 3], "removed": [2, 4, 1]}, "1:F2 1:W6 3:F1 3:W1"),
    (s.FirstFailure(PLAN | s.TypeI(5), 3), [1], "1:F1 1:W8 5:W21"),
    (s.FirstFailure(PLAN, 3) | s.TypeI(5, n_units=30), [1], "1:F1 1:W8 5:W21"),
    (s.FirstFailure(s.Complete(), 3), [1, 2], "1:F1 1:W2 2:F1 2:W2"),
    (s.FirstFailure(s.FirstFailure(s.TypeII(1, 2), 2), 3), [1], "1:F1 1:W11"),
    (PLAN, {"time": [3, 1, 1], "group": ["a", "b", None]}, "1:F1b 1:F1 1:W3 3:F1a 3:W4"),
    (FIXED, {"time": [2, 5], "group": ["a", "b"]}, "2:F1a 2:W3 4:W2 5:F1b 6:W3"),
]


@pytest.mark.parametrize(("scheme", "record", "expected"), WORKED)
def test_worked_tables(scheme, record, expected):
    table = scheme.transform(record)
    assert brief(table) == expected
    assert_frame_equal(table_for(to_units(table), scheme)[0], table)


def test_inspections_bound_each_failure():
    table = INSPECTED.transform([1, 1, 2])
    assert table.loc[table["event"], "lower"].tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("scheme", "record", "message"),
    [
        (s.ProgressiveTypeII("30, 0*58, 10"), np.arange(1, 60), "needs 60 failure times; got 59"),
        (PLAN, [1, 2, 3, 3], "needs 3 failure times; got 4"),
        (s.TypeI(5, 10), [1, 5.5], "first after the stop is at 5.5"),
        (s.TypeI(5, 2), [1, 2, 3], "only 2 units"),
        (s.TypeI(5), [1], "n_units"),
        (s.Complete(3), [1, 2], "Too few failures.* 1 of the 3 units"),
        (s.Complete(1), [1, 2], "Too many"),
        (s.Complete(), [], "no failure"),
        (FIRST, [1, 2, 3, 3], "earlier of failure 3 and time 5, here at time 3 with 3"),
        (FIRST, [1, 6], "first after the stop is at 6"),
        (LAST, [1, 2], "Too few.*later of failure 3 and time 5"),
        (LAST, [1, 2, 3, 6], "Too many"),
        (LAST, [1, 2, 6, 6], "Too many"),
        (GENERALISED, [1], "Too few"),
        (PLAN & s.TypeI(5), [1] * 8, "withdraws 3 before"),
        (FIXED, [1] * 7 + [3], "8 by time 3.*withdraws 3 before"),
        (INSPECTED, [1, 2], "needs 3 counts"),
        (INSPECTED, [1.5, 2, 3], "whole numbers.*1.5"),
        (INSPECTED, [7, 1, 0], "8 by time 4"),
        (INSPECTED, {"time": [7]}, "after the stop"),
        (BINOMIAL, [1, 2, 3], "removed=removals"),
        (BINOMIAL, {"time": [1, 2], "removed": [8, 0]}, "needs 3 failure times"),
        (PLAN, {"time": [1, 2, 3], "removed": [1, 2, 4]}, "time 1 the record withdraws 1.* 2"),
        (PLAN, {"time": [1, 2, 3], "removed": [2, 1, 5]}, "11 units and the scheme 10"),
        (PLAN, [1, np.nan, 3], "missing"),
    ],
)
def test_impossible_records_are_refused(scheme, record, message):
    with pytest.raises(DataError, match=message):
        scheme.transform(record)


@pytest.mark.parametrize(
    ("scheme", "columns", "message"),
    [
        (s.TypeII(1), {"event": [1, 0]}, "time 1 the record withdraws 0 units and the scheme 1"),
        (s.Complete(3), {"event": [1, 1]}, "2 units and the scheme 3"),
        (s.Complete(), {"entry": [0, 1]}, "enter late"),
        (s.Complete(), {"lower": [0, 1]}, "exact times"),
        (s.Complete(), {"count": [1, 10**9]}, "at most 10,000,000 failures"),
        (s.ProgressiveInterval([1, 2], [0], 2), {"lower": [0, 0]}, "one inspection"),
        (s.ProgressiveInterval([1, 2], [0], 2), {"event": [1, 1]}, "one inspection"),
        (s.BinomialRemovals(2, 0.5, 5), {"event": [0, 1], "count": [3, 2]}, "time 1 the record"),
    ],
)
def test_a_table_and_a_scheme_must_agree(scheme, columns, message):
    with pytest.raises(DataError, match=message):
        table_for({"time": [1, 2], **columns}, scheme)


def test_a_stop_time_rounded_by_a_text_file_still_agrees():
    table = life_table(time=[0.1, 0.3], event=[True, False])
    assert table_for(table, s.TypeI(0.1 * 3))[1].n_units == 2
    with pytest.raises(DataError):
        table_for(table, s.TypeI(0.3000001))


@pytest.mark.parametrize("wrong", [[1, 0, 1], np.array([2, 1, 4]), "2, 1, 4"])
def test_an_array_in_the_place_of_the_scheme_shows_both_ways_out(wrong):
    with pytest.raises(DataError, match=r"event=events.*ProgressiveTypeII\(removals\)"):
        table_for([1, 2, 3], wrong)


def test_a_part_of_a_table_passes_transform_but_not_a_fit_with_the_scheme():
    part = to_units(PLAN.transform([1, 2, 3])).iloc[::2]
    assert_frame_equal(PLAN.transform(part), life_table(part))
    with pytest.raises(DataError, match="5 units and the scheme 10"):
        table_for(part, PLAN)


@pytest.mark.parametrize("name", SCHEMES)
def test_round_trips(name):
    scheme, rng = SCHEMES[name], np.random.default_rng(0)
    rows = simulate(scheme, 6, rng)
    tables = [table_of({None: rows}, replicate) for replicate in range(len(rows))]
    for _ in range(4):
        tied = np.ceil(10 * rng.weibull(2, N_UNITS)) / 10
        tables += [run_test(scheme, tied, rng), scheme.apply(tied, rng)]
    for table in tables:
        assert_frame_equal(table_for(table, scheme)[0], table)
        if "binomial" not in name:
            failures = np.repeat(table["time"], table["count"] * table["event"])
            record = pd.DataFrame({"time": rng.permutation(np.array(failures))})
            assert_frame_equal(scheme.transform(record), table)
