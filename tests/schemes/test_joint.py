"""Records of joint tests."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skcensor import schemes as s
from skcensor.exceptions import DataError
from skcensor.schemes._design import compile_scheme
from skcensor.schemes._record import table_for
from tests.schemes.cases import N_UNITS, SCHEMES, SIZES, brief
from tests.schemes.oracle import run_test

PLAN = s.ProgressiveTypeII([3, 7])
FAILURES = {"time": [2, 1], "group": ["B", "A"]}


def removed(a, b):
    return FAILURES | {"removed_A": a, "removed_B": b}


@pytest.mark.parametrize(
    ("inner", "record", "expected"),
    [
        (s.TypeII(2), FAILURES, "1:F1A 2:F1B 2:W3A 2:W7B"),
        (s.TypeI(5) | s.TypeII(3), FAILURES, "1:F1A 2:F1B 5:W3A 5:W7B"),
        (s.TypeI(5), [], "5:W4A 5:W8B"),
        (s.AdaptiveProgressiveTypeII([3, 7], 0.5), FAILURES, "1:F1A 2:F1B 2:W3A 2:W7B"),
        (PLAN, removed([2, 1], [5, 2]), "1:F1A 1:W1A 1:W2B 2:F1B 2:W2A 2:W5B"),
        (PLAN, removed([0, 1], [0, 2]), "1:F1A 1:W1A 1:W2B 2:F1B 2:W2A 2:W5B"),
        (PLAN & s.TypeI(5), removed([0, 3], [0, 0]), "1:F1A 1:W3A 2:F1B 5:W7B"),
        (s.BinomialRemovals(2, 0.5, 12), removed([0, 3], [7, 0]), "1:F1A 1:W3A 2:F1B 2:W7B"),
        (s.FirstFailure(s.TypeII(2), 2), FAILURES, "1:F1A 1:W1A 2:F1B 2:W2A 2:W7B"),
        (s.ProgressiveInterval([1.5, 3], [0], None), FAILURES, "1.5:F1A 3:F1B 3:W3A 3:W7B"),
    ],
)
def test_worked_tables(inner, record, expected):
    assert brief(s.Joint(inner, SIZES).transform(record)) == expected


@pytest.mark.parametrize(
    ("inner", "record", "message"),
    [
        (PLAN, FAILURES, "time 1.*`removed_A`, `removed_B`"),
        (PLAN, removed([2, 1], [4, 2]), "group 'B' do not add up"),
        (PLAN, removed([0, 4], [0, 0]), "group 'A' do not add up"),
        (PLAN, removed([0, 1], [0, 1]), "withdraws 2 units and the scheme 3"),
        (PLAN, FAILURES | {"removed_A": [0, 3], "removed_C": [0, 0]}, "removed_C"),
        (s.BinomialRemovals(2, 0.5, 12), FAILURES, "random"),
        (s.BinomialRemovals(3, 0.5, 12), removed([0, 1], [0, 1]), "needs 3 failure times"),
        (s.ProgressiveTypeI([1.5, 3], [2], 12), FAILURES, "time 1.5.*life table"),
        (s.ProgressiveInterval([1.5, 3], [2], 12), [1, 1], "group of every failure"),
        (s.TypeII(2), [1, 2], "no group"),
        (s.TypeII(2), {"time": [1, 2], "group": ["A", "b"]}, "got 'b'"),
        (s.TypeII(5), {"time": [1] * 5, "group": ["A"] * 5}, "5 failed.* 4 were on test"),
        (s.TypeII(2), FAILURES | {"event": [1, 1], "count": [6, 6]}, "groups have"),
        (s.TypeII(2), {"time": [1, 2], "removed": [0, 10]}, "group of every unit"),
    ],
)
def test_refusals(inner, record, message):
    with pytest.raises(DataError, match=message):
        s.Joint(inner, SIZES).transform(record)


def test_labels_need_not_be_text():
    record = pd.DataFrame({"time": [1, 2], "group": [10, 2], "removed_10": [3, 0], "removed_2": 0})
    table = s.Joint(PLAN, pd.Series({10: 4, 2: 8})).transform(record)
    assert table["group"].tolist() == [10, 10, 2, 2]


def test_wrappers_nest_either_way():
    inside = compile_scheme(s.FirstFailure(s.Joint(s.TypeII(2), {"A": 2, "B": 4}), 2))
    outside = compile_scheme(s.Joint(s.FirstFailure(s.TypeII(2), 2), SIZES) | s.TypeI(1))
    for design in (inside, outside):
        assert (design.sizes, design.n_units, design.n_sets) == (SIZES, 12, 6)


def test_apply_checks_the_sizes():
    with pytest.raises(DataError, match="'A': 6"):
        s.Joint(PLAN, SIZES).apply({"time": range(1, 13), "group": ["A", "B"] * 6})


@pytest.mark.parametrize("name", [name for name in SCHEMES if name != "sets-of-fixed"])
def test_every_run_is_accepted_as_a_record(name):
    scheme, rng = s.Joint(SCHEMES[name], SIZES), np.random.default_rng(0)
    groups = rng.permutation(np.repeat(list(SIZES), list(SIZES.values()))).tolist()
    for _ in range(2):
        tied = np.ceil(10 * rng.weibull(2, N_UNITS)) / 10
        sample = pd.DataFrame({"time": tied, "group": groups})
        for table in (scheme.apply(sample, rng), run_test(scheme, tied, rng, groups)):
            assert_frame_equal(table_for(table, scheme)[0], table)
