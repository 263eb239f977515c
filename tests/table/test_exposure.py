"""Totals of exposure, which give a constant failure rate and nothing else."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2, nbinom

import skcensor
from skcensor import JointModel, LifetimeModel, MixtureModel, RegressionModel, life_table
from skcensor.cli import main
from skcensor.exceptions import DataError, EstimationError, FitWarning, SkcensorWarning
from skcensor.nonparametric import KaplanMeier
from skcensor.quantities import Hazard, Mean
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


def grouped(failures):
    return life_table(exposure=[9e5, 4e5, 1e5], count=failures, group=["A", "B", "B"])


@pytest.mark.parametrize("method", ["auto", "chi-square"])
@pytest.mark.parametrize("fixed", [None, {"scale[A]": 2e4}])
def test_a_group_has_its_own_chi_square_bounds(method, fixed):
    model = JointModel("exponential", fixed=fixed).fit(grouped([40, 3, 0]))
    asked = ["scale[B]", Mean(group="B"), Hazard(1, group="B")]
    found = model.conf_int(asked, method=method, level=0.9)
    mtbf = 1e6 / chi2.ppf([0.95, 0.05], [8, 6])
    expected = np.array([mtbf, mtbf, 1 / mtbf[::-1]])
    assert found[["lower", "upper"]].to_numpy() == pytest.approx(expected)
    assert set(found["method"]) == {"chi-square"}


def test_a_ratio_keeps_the_profile_and_warns_of_few_failures():
    asked = ["MTBF", Mean(group="B") / Mean(group="A")]
    model = JointModel("exponential").fit(grouped([40, 3, 0]))
    with pytest.warns(FitWarning, match="as few as 3 failures"):
        found = model.conf_int(asked)
    assert found["method"].tolist() == ["chi-square", "chi-square", "profile"]
    assert found["lower"].iloc[0] == pytest.approx(1.8e6 / chi2.ppf(0.975, 82))
    assert found.iloc[2].equals(model.conf_int(asked, method="profile").iloc[2])
    with pytest.raises(EstimationError, match="is not one"):
        model.conf_int(asked, method="chi-square")
    model.fit(grouped([40, 15, 5])).conf_int(asked)
    shared = JointModel("exponential", shared="scale").fit(grouped([40, 3, 0]))
    assert set(shared.conf_int("MTBF")["method"]) == {"profile"}


def test_a_regression_warns_of_its_rarest_level():
    frame = pd.DataFrame({"hours": 1e5, "failures": [2, 30, 40], "site": list("abc")})
    table = life_table(frame, exposure="hours", count="failures", covariates=["site"])
    with pytest.warns(FitWarning, match="as few as 2 failures"):
        RegressionModel("exponential").fit(table).conf_int()


def test_a_group_with_no_failures_is_sent_to_weibayes():
    with pytest.raises(EstimationError, match=r"group 'B'.* alone with method=.weibayes"):
        JointModel("exponential").fit(grouped([40, 0, 0]))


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
