import numpy as np
import pandas as pd
import pytest

from skcensor import life_table, to_units
from skcensor.exceptions import DataError
from skcensor.model_selection import LifeTestKFold


def random_table(seed):
    rng = np.random.default_rng(seed)
    event = rng.random(30) < 0.7
    return life_table(
        time=rng.integers(1, 40, 30),
        event=event,
        count=np.where(event, rng.integers(1, 3, 30), rng.integers(1, 20, 30)),
        group=rng.choice(np.array(["a", "b", None]), 30),
    )


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_folds_part_the_units_and_share_every_kind_at_every_age(seed, shuffle):
    units = to_units(random_table(seed)).sample(frac=1, random_state=seed)
    splits = list(
        LifeTestKFold(4, shuffle=shuffle, random_state=0 if shuffle else None).split(units)
    )
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(len(units)))
    assert all(sorted([*train, *test]) == list(range(len(units))) for train, test in splits)
    for age in (10, 25, 40):
        young = units.assign(young=units["time"] <= age, group=units["group"].fillna("?"))
        counts = pd.concat(
            [young.iloc[test].groupby(["event", "group"])["young"].sum() for _, test in splits],
            axis=1,
        ).fillna(0)
        assert (counts.max(axis=1) - counts.min(axis=1)).max() <= 1 + shuffle


@pytest.mark.parametrize("seed", range(3))
def test_splitting_counts_gives_the_folds_of_the_units(seed):
    table, cv = random_table(seed), LifeTestKFold(5)
    (pieces, splits), units = cv._split_units(table), to_units(table)
    for (_, of_pieces), (_, of_units) in zip(splits, cv.split(units), strict=True):
        pd.testing.assert_frame_equal(
            life_table(pieces.iloc[of_pieces]), life_table(units.iloc[of_units])
        )


def test_a_shuffle_follows_its_seed():
    units = to_units(random_table(0))
    first, again, other = (
        next(LifeTestKFold(shuffle=True, random_state=seed).split(units))[1].tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_frame_with_the_users_own_headings_is_dealt_by_status():
    frame = pd.DataFrame({"Hours": [1, 2, 3, 4], "Status": ["F", "S", "F", "S"]})
    assert [test.tolist() for _, test in LifeTestKFold(2).split(frame)] == [[0, 1], [2, 3]]


def test_impossible_folds_are_refused():
    with pytest.raises(DataError, match=r"5 folds of 2 rows.*to_units"):
        LifeTestKFold().split(life_table(time=[1], removed=[20]))
    with pytest.raises(ValueError, match="at least 2"):
        LifeTestKFold(1)
    with pytest.raises(ValueError, match="shuffle=True"):
        LifeTestKFold(random_state=0)
