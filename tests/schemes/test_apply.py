"""Running a test on a complete sample."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from skcensor import schemes as s
from skcensor.exceptions import DataError
from skcensor.table import life_table
from tests.schemes.cases import brief
from tests.schemes.oracle import run_test


def random_rule(rng, depth):
    if depth == 0:
        return rng.choice([s.TypeI, s.TypeII])(int(rng.integers(1, 7)))
    return rng.choice([s.FirstOf, s.LastOf])(random_rule(rng, depth - 1), random_rule(rng, 0))


def test_any_stop_rule_gives_the_oracles_table_on_tied_lifetimes():
    rng = np.random.default_rng(0)
    for _ in range(100):
        scheme, lifetimes = random_rule(rng, rng.integers(5)), rng.integers(1, 7, 8)
        assert_frame_equal(scheme.apply(lifetimes), run_test(scheme, lifetimes, rng))


def test_a_unit_tied_with_the_last_failure_is_withdrawn():
    assert brief(s.TypeII(2).apply([3, 1, 3, 3])) == "1:F1 3:F1 3:W2"


def test_the_seed_decides_and_the_input_is_left_alone():
    scheme, lifetimes = s.ProgressiveTypeII("3*10"), np.arange(40.0, 0, -1)
    table = scheme.apply(lifetimes, random_state=1)
    assert_frame_equal(scheme.apply(lifetimes, random_state=1), table)
    assert not scheme.apply(lifetimes, random_state=np.random.RandomState(2)).equals(table)
    assert lifetimes.tolist() == list(range(40, 0, -1))


def test_only_failures_keep_their_group_outside_a_joint_test():
    sample = life_table(time=[1, 2, 3], group=["a", "b", "a"], count=[1, 1, 2])
    assert brief(s.TypeII(2).apply(sample)) == "1:F1a 2:F1b 2:W2"


@pytest.mark.parametrize(
    ("scheme", "sample", "message"),
    [
        (s.ProgressiveTypeII([1, 1]), [1, 2], "needs 4 lifetimes; got 2"),
        (s.TypeI(1), [], "1 to 10,000,000 units"),
        (s.TypeI(1), {"time": [1], "count": [10**9]}, "1 to 10,000,000 units"),
        (s.TypeII(3), [1, 2], "failure 3, but only 2 units"),
        (s.TypeII(1), {"time": [1, 2], "event": [1, 0]}, "already censored"),
        (s.FirstFailure(s.Complete(), 2), [1, 2, 3], "sets of 2"),
    ],
)
def test_unfit_samples_are_refused(scheme, sample, message):
    with pytest.raises(DataError, match=message):
        scheme.apply(sample)
