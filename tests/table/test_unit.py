import pytest

from skcensor import LifetimeModel, life_table, load, save
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.schemes import ProgressiveTypeII


def test_the_unit_is_shown_and_saved(tmp_path):
    model = LifetimeModel("exponential").fit(life_table([3, 5, 9], unit="kcycles"))
    save(model, tmp_path / "model.json")
    assert "kcycles" in load(tmp_path / "model.json").summary(method="wald")


def test_removals_written_the_wrong_way_round():
    with pytest.warns(SkcensorWarning, match=r"8\*0 stands for nothing.*removals='0\*8, 1\*2'"):
        ProgressiveTypeII("8*0, 1*2")
    with pytest.raises(DataError, match=r"does fit removals='1\*3, 4'"):
        LifetimeModel().fit([1.0, 2, 3, 4], ProgressiveTypeII("3*1, 4"))
    with pytest.raises(DataError, match="needs 2 failure times"):
        LifetimeModel().fit([1.0, 2, 3], ProgressiveTypeII("3*1, 4"))
