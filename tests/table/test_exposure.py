"""Totals of exposure, which give a constant failure rate and nothing else."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, nbinom

import skcensor
from skcensor import JointModel, LifetimeModel, MixtureModel, RegressionModel, life_table
from skcensor.cli import main
from skcensor.exceptions import DataError, SkcensorWarning
from skcensor.nonparametric import KaplanMeier
from skcensor.quantities import Hazard
from skcensor.table import read_table, to_units, write_table

TEXT = "Model,Drive days,Failures\nA,50000,2\nB,81000,0\nB,240000,7\n"
FRAME = pd.read_csv(io.StringIO(TEXT))
TABLE = life_table(FRAME, exposure="Drive days", count="Failures")


def test_mtbf_and_rate_have_chi_square_bounds():
    model = LifetimeModel("exponential").fit(TABLE)
    found = model.conf_int(["MTTF", Hazard(1)], level=0.9)[["estimate", "lower", "upper"]]
    mtbf = 2 * 371000 / np.array([18, chi2.ppf(0.95, 20), chi2.ppf(0.05, 18)])
    assert found.to_numpy() == pytest.approx(np.array([mtbf, 1 / mtbf[[0, 2, 1]]]))
    assert "9 failed in an exposure of 371,000" in model.summary()


def test_no_failures():
    model = LifetimeModel("exponential", method="weibayes")
    found = model.fit(life_table(exposure=[600, 400], count=[0, 0])).conf_int(side="lower")
    assert found["lower"].item() == pytest.approx(2000 / chi2.ppf(0.95, 2))


def test_groups_and_covariates():
    table = life_table(FRAME, exposure="Drive days", group="Model")
    assert JointModel("exponential").fit(table).conf_int()["estimate"].tolist() == pytest.approx(
        [25000, 321000 / 7]
    )
    table = life_table(FRAME.assign(x=[0, 1, 1]), exposure="Drive days", covariates=["x"])
    model = RegressionModel("exponential", {"x": "linear"}, use=0).fit(table)
    assert model.params_.tolist() == pytest.approx([25000, np.log(321 / 7 / 25)])


@pytest.mark.parametrize("table", [TABLE, to_units(TABLE), life_table(TABLE), TABLE.iloc[:2]])
@pytest.mark.parametrize(
    "model",
    [
        LifetimeModel("weibull"),
        MixtureModel("exponential"),
        LifetimeModel("exponential", method="spacings"),
        KaplanMeier(),
    ],
)
def test_all_else_refuses(model, table):
    with pytest.raises(DataError, match="hold no ages"):
        model.fit(table)


def test_a_saved_model_still_knows(tmp_path):
    skcensor.save(LifetimeModel("exponential").fit(TABLE), tmp_path / "model.json")
    model = skcensor.load(tmp_path / "model.json")
    assert model.conf_int()["method"].item() == "chi-square"
    for call in (
        model.goodness_of_fit,
        model.predict_withdrawn,
        lambda: model.predict_failures(10),
    ):
        with pytest.raises(DataError, match="hold no ages"):
            call()


def test_spares_are_negative_binomial():
    found = LifetimeModel("exponential").fit(TABLE).predict_failures(1, ages={0: 371000}, level=0.9)
    # With 10,000 draws each limit's chance has an error near 0.002, and the next count is 0.01 off.
    assert found.iloc[0].tolist() == pytest.approx([9, *nbinom.ppf([0.05, 0.95], 9, 0.5)], rel=1e-4)


@pytest.mark.parametrize(
    ("keywords", "says"),
    [
        ({"exposure": [5, 6]}, "needs the number of failures"),
        ({"data": {"h": [5, 6], "Qty": [9, 9]}, "exposure": "h"}, "needs the number of failures"),
        ({"exposure": [5], "count": [1], "time": [5]}, "time cannot go"),
        ({"exposure": [5], "count": [1], "entry": [2]}, "entry cannot go"),
        ({"exposure": [5], "count": [1], "rounded": "up"}, "rounded cannot go"),
        ({"exposure": [0, 5], "count": [1, 1]}, "row 0"),
    ],
)
def test_errors(keywords, says):
    with pytest.raises(DataError, match=says):
        life_table(**keywords)


def test_files(tmp_path, capsys):
    write_table(TABLE, path := tmp_path / "totals.csv")
    assert read_table(path, exposure="exposure").equals(TABLE)
    with pytest.warns(SkcensorWarning, match="exposure='exposure' with count='failures'"):
        read_table(path)
    path.write_text(TEXT)
    assert main(["fit", str(path), "--family", "exponential", "--exposure", "Drive days"]) == 0
    assert "Failures: 9, in a total exposure of 371,000" in capsys.readouterr().out
