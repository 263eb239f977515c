"""The test behind a table, and its simulators against tests that are run unit by unit."""

import math
from dataclasses import replace

import numpy as np
import pytest

from skcensor import life_table
from skcensor.schemes import Joint, ProgressiveTypeII, TypeI, TypeII
from skcensor.schemes._assume import assume_design, design_by_row
from skcensor.schemes._design import compile_scheme
from skcensor.schemes._run import run_by_row, run_design
from skcensor.table._convert import rows_of
from tests.schemes.oracle import run_exits

NAN = math.nan


class Weibull:
    """Of shape 2."""

    def __init__(self, scale):
        self.scale = scale

    def cumulative_hazard(self, t):
        return (t / self.scale) ** 2

    def inverse_cumulative_hazard(self, hazard):
        return self.scale * np.sqrt(hazard)


def behind(table):
    if "group" not in table:
        return assume_design({None: rows_of(table)})
    return assume_design({label: rows_of(part) for label, part in table.groupby("group")})


def figures(rows):
    """Sums that tell apart where the units of each table fail, leave, enter and are found."""
    lower = np.zeros_like(rows.time) if rows.lower is None else np.nan_to_num(rows.lower, nan=-1)
    entry = np.zeros_like(rows.time) if rows.entry is None else rows.entry
    lower = np.where(rows.lower is None, -1, np.maximum(lower, np.where(lower < 0, -1, entry)))
    failed, left = rows.failed, rows.withdrawn
    terms = [failed, failed * rows.time, left * rows.time, failed * lower, failed * entry]
    return np.stack([term.sum(axis=1) for term in [*terms, failed * (lower == 0)]], axis=1)


def by_hand(exits):
    """The same from (time, failed, lower, entry) for each unit. A lower bound of -1 is exact."""
    time, failed, lower, entry = np.array(exits, float).reshape(-1, 4).T
    terms = [failed, failed * time, (1 - failed) * time, failed * lower, failed * entry]
    return [term.sum() for term in [*terms, failed * (lower == 0)]]


def assert_same_law(found, expected):
    """Means and mean squared deviations agree within 4.5 standard errors."""
    found, expected = np.asarray(found), np.asarray(expected)
    for power in (1, 2):
        a, b = ((x - expected.mean(axis=0)) ** power for x in (found, expected))
        error = np.sqrt(a.var(axis=0) / len(a) + b.var(axis=0) / len(b))
        np.testing.assert_array_less(np.abs(a.mean(axis=0) - b.mean(axis=0)), 4.5 * error + 1e-9)


def walk(start, chances, rng):
    """Return the first of the times from `start` on at which a unit leaves."""
    leaving = (time for time, p in chances.items() if time >= start and rng.random() < p)
    return next(leaving, math.inf)


def follow(units, rng, find=lambda life, unit: (life, -1)):
    """Run units of (entry, end), with Weibull lives of scale 5."""
    exits = []
    for number, (entry, end) in enumerate(units):
        while (life := 5 * math.sqrt(rng.exponential())) <= entry:
            pass
        time, lower = find(life, number) if life <= end else (end, -1)
        exits.append((time, life <= end, lower if lower < 0 else max(lower, entry), entry))
    return by_hand(exits)


def check(table, one_test):
    rng = np.random.default_rng(0)
    (rows,) = run_design(behind(table), lambda _: Weibull(5), 6000, rng).values()
    assert (np.diff(rows.time) >= 0).all() and np.isfinite(rows.time).all()
    assert ((rows.failed + rows.withdrawn).sum(axis=1) == table["count"].sum()).all()
    assert_same_law(figures(rows), [one_test(rng) for _ in range(1500)])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({}, "a complete test of 4 units"),
        ({"time": [1, 2, 2, 2], "event": [1, 1, 0, 0]}, "a Type-II test of 4 units, stopped at f"),
        ({"time": [1, 1, 2, 2], "event": [1, 0, 1, 0]}, "a progressive Type-II test of 4 units"),
        (
            {"time": [1, 2, 5, 5], "event": [1, 1, 0, 0]},
            "a Type-I test of 4 units, stopped at time",
        ),
        ({"time": [5, 5, 5, 5], "event": [0, 0, 0, 0]}, "a Type-I test of 4 units"),
        ({"event": [1, 0, 1, 0]}, "field data on 4 units, each with its own censoring time"),
        ({"entry": [0, 1, 1, 2]}, "field data on 4 units, each with its own entry age and"),
        (
            {"lower": [0, 1, 0, 1.5]},
            "field data on 4 units, each with its own censoring time and i",
        ),
        ({"lower": [0, 0, 0, 0]}, "field data on 4 units, each with its own single inspection"),
        (
            {"time": [2, 6, 10, 10], "lower": [0, 4, NAN, NAN], "event": [1, 1, 0, 0]},
            "a Type-I test of 4 units with 5 inspections, stopped at time 10",
        ),
    ],
)
def test_a_table_shows_its_test(columns, words):
    design = behind(life_table(**{"time": [1, 2, 3, 4], **columns}))
    assert design.describe().startswith(words) and design.describe().endswith("from the table)")
    assert design.is_progressive == design.stops_at_failure == ("II" in words or not columns)


def test_units_that_leave_at_a_tie_leave_after_its_last_failure():
    design = behind(ProgressiveTypeII([2, 1, 4]).transform([1, 1, 3]))
    assert (design.n_units, design.stop.number, design.plan.removals.tolist()) == (10, 3, [0, 3])


@pytest.mark.parametrize(
    ("time", "event", "words"),
    [
        ([1, 3, 3, 2, 4, 4], [1, 1, 0, 1, 1, 0], "separate tests; A: a Type-II test of 22 units"),
        ([1, 3, 4, 2, 4, 4], [1, 1, 0, 1, 1, 0], "a Type-II test of 44 units in one pool"),
        ([1, 3, 5, 2, 4, 5], [1, 1, 0, 1, 1, 0], "a Type-I test of 44 units in one pool"),
        ([1, 3, 5, 2, 4, 9], [1, 1, 0, 1, 1, 0], "separate tests; A: a Type-I test of 22 units"),
        # A's stop at time 2 only happens to fall on a failure of B.
        ([1, 1, 2, 2, 4, 4], [1, 1, 0, 1, 1, 0], "separate tests; A: a Type-I test of 22 units"),
    ],
)
def test_groups_are_pooled_only_when_the_table_shows_one_pool(time, event, words):
    table = life_table(time=time, event=event, count=[1, 1, 20] * 2, group=list("AAABBB"))
    assert behind(table).describe().startswith(words)


def test_withdrawn_units_keep_their_times_and_failed_units_draw_later_ones():
    table = life_table(time=[1, 2, 3, 4, 6, 7], event=[1, 0, 1, 0, 0, 1], count=[2, 3, 1, 1, 2, 1])
    chances = {2: 3 / 8, 4: 1 / 4, 6: 2 / 3}

    def one_test(rng):
        ends = [2, 2, 2, 4, 6, 6] + [walk(time, chances, rng) for time in (1, 1, 3, 7)]
        return follow([(0, end) for end in ends], rng)

    check(table, one_test)


def test_late_entrants_keep_their_entry_ages():
    table = life_table(
        time=[2, 3, 5, 6, 6], event=[1, 0, 1, 0, 0], entry=[1, 0, 4, 0, 5], count=[1, 1, 2, 3, 2]
    )
    # At age 3, the units that enter at 4 and 5 are not yet there to leave.
    chances = {3: 1 / 4, 6: 1}

    def one_test(rng):
        drawn = [(entry, walk(time, chances, rng)) for entry, time in [(1, 2), (4, 5), (4, 5)]]
        return follow([(0, 3), *[(0, 6)] * 3, *[(5, 6)] * 2, *drawn], rng)

    check(table, one_test)


def test_a_common_follow_up_is_kept():
    entry = [0, 1, 3, 4, 6]
    table = life_table(time=[2, 1.5, 5, 5, 8], event=[0, 1, 0, 1, 0], entry=entry)
    check(table, lambda rng: follow([(age, age + 2) for age in entry], rng))


@pytest.mark.parametrize("entry", [0, 1])
def test_common_inspections_with_staggered_ends(entry):
    table = life_table(
        time=[2, 2, 6, 6, 8],
        lower=[entry, NAN, 4, NAN, NAN],
        event=[1, 0, 1, 0, 0],
        count=[2, 3, 2, 1, 2],
        entry=[entry] * 5,
    )
    chances = {2: 3 / 8, 6: 1 / 3, 8: 1}

    def one_test(rng):
        ends = [2, 2, 2, 6, 8, 8] + [walk(time, chances, rng) for time in (2, 2, 6, 6)]
        units = [(entry, end) for end in ends]
        return follow(units, rng, lambda life, _: (2 * math.ceil(life / 2), life // 2 * 2))

    check(table, one_test)


def test_each_unit_keeps_the_period_of_its_own_inspections():
    table = life_table(time=[3, 4, 6], lower=[2, 1, NAN], event=[1, 1, 0], count=[1, 1, 2])

    def one_test(rng):
        borrowed = [[0, 1, 2, 3, 4, 5, 6], [0, 3, 6]]
        visits = [borrowed[0], [0, 1, 4, 6], *(borrowed[k] for k in rng.integers(2, size=2))]

        def find(life, unit):
            place = np.searchsorted(visits[unit], life)
            return visits[unit][place], visits[unit][place - 1]

        return follow([(0, 6)] * 4, rng, find)

    check(table, one_test)


def test_a_limit_of_detection_holds_for_every_unit():
    table = life_table(time=[3, 4, 7], lower=[0, NAN, NAN], event=[1, 1, 0], count=[2, 3, 2])
    check(table, lambda rng: follow([(0, 7)] * 7, rng, lambda t, _: (3, 0) if t < 3 else (t, -1)))


def test_units_that_were_inspected_once_are_again():
    table = life_table(time=[2, 4, 4, 6], lower=[0, 0, NAN, 0], event=[1, 1, 0, 1])
    ends = [2, 4, 4, 6]
    check(table, lambda rng: follow([(0, t) for t in ends], rng, lambda _, unit: (ends[unit], 0)))


@pytest.mark.parametrize("scheme", [ProgressiveTypeII([9, 0, 7, 0, 9]), TypeII(5), TypeI(2.5)])
def test_a_pool_that_draws_only_its_failures(scheme):
    scheme, rng, scales = Joint(scheme, {"A": 12, "B": 18}), np.random.default_rng(0), [3, 6]
    groups = np.repeat(["A", "B"], [12, 18])

    def one_test():
        return run_exits(scheme, rng.weibull(2, 30) * np.repeat(scales, [12, 18]), rng, groups)

    def of_group(exits, label):
        return by_hand([(time, event, -1, 0) for time, event, _, own in exits if own == label])

    tables = [one_test() for _ in range(500)]
    design = replace(compile_scheme(scheme), assumed=True)
    found = run_design(design, lambda label: Weibull(scales[label == "B"]), 4000, rng)
    for label, rows in found.items():
        assert_same_law(figures(rows), [of_group(table, label) for table in tables])


@pytest.mark.parametrize(
    "columns",
    [
        {"time": [1, 2, 3, 4], "event": [1, 0, 1, 0]},
        {"time": [1, 2, 3, 4], "event": [1, 0, 1, 0], "entry": [0, 1, 1, 0]},
        {"time": [1, 2, 3, 4], "event": [1, 0, 1, 0], "lower": [0, NAN, 2, NAN]},
        {"time": [1, 3, 3, 3], "event": [1, 0, 1, 0], "group": list("AABB")},
        {"time": [1, 4, 3, 4], "event": [1, 0, 1, 0], "group": list("AABB")},
    ],
)
def test_survivors_cost_nothing(columns):
    table = life_table(**columns, count=[3, 10**8, 3, 10**8])
    found = run_design(behind(table), lambda _: Weibull(2e4), 50, np.random.default_rng(0))
    assert sum(rows.time.shape[1] for rows in found.values()) < 60
    assert sum((rows.failed + rows.withdrawn)[7].sum() for rows in found.values()) == 2e8 + 6


@pytest.mark.parametrize("n_strata", [3, 60])
@pytest.mark.parametrize("scheme", [None, TypeI(4, 60)])
def test_each_row_fails_by_its_own_lifetime(n_strata, scheme):
    rng, scales = np.random.default_rng(0), np.linspace(2, 9, n_strata)
    strata = np.arange(60) % n_strata
    life = scales[strata] * rng.weibull(2, 60)
    order = np.argsort(life)
    rows = rows_of(life_table(time=np.arange(1.0, 61), event=life[order] < 4))
    rows.time[0] = np.minimum(life[order], 4)
    design = design_by_row(scheme and compile_scheme(scheme), rows, strata[order])
    rows, found = run_by_row(design, lambda k: Weibull(scales[k]), 2000, rng)
    assert (np.diff(rows.time) >= 0).all()
    units = np.bincount(found[5], (rows.failed + rows.withdrawn)[5])
    np.testing.assert_array_equal(units, 60 / n_strata)
    chance, trials = -np.expm1(-((4 / scales) ** 2)), 2000 * 60 / n_strata
    share = np.bincount(found.ravel(), rows.failed.ravel()) / trials
    np.testing.assert_array_less(abs(share - chance), 4.5 * np.sqrt(chance * (1 - chance) / trials))
