import numpy as np
import pandas as pd
import pytest

from skcensor import CompetingRisksModel, JointModel, MixtureModel, RegressionModel, StepStressModel
from skcensor.stress import Ramp, Steps

RNG = np.random.default_rng(0)
VOLTS = np.tile([20.0, 30.0, 40.0], 40)
UNITS = pd.DataFrame(
    {
        "time": 900 * (VOLTS / 10) ** -3 * RNG.weibull(2, 120),
        "volts": VOLTS,
        "size": RNG.choice([1.0, 2.0], 120),
        "path": np.tile(["slow", "30", "two steps"], 40),
        "group": np.repeat(["A", "B"], 60),
        "cause": RNG.choice(["surge", "wear"], 120),
    }
)
LAW = "--covariates volts=log --use volts=10"
BY_VOLTS = RegressionModel("weibull", {"volts": "log"}, use=10)
PATHS = {"slow": Ramp(0.1, start=15), "two steps": Steps([5, 9], [30, 35, 45])}


@pytest.mark.parametrize(
    ("flags", "columns", "model"),
    [
        (
            f"{LAW} --effects shape:volts=log,shape:size",
            "volts size",
            RegressionModel(
                "weibull",
                {"volts": "log"},
                use={"volts": 10},
                effects={"shape": {"volts": "log", "size": "linear"}},
            ),
        ),
        (
            "--covariates path=log --use 10 "
            "--profiles 'slow=ramp(0.1, start=15), two steps=Steps([5,9],[30,35,45])'",
            "path",
            RegressionModel("weibull", {"path": "log"}, use=10, profiles=PATHS),
        ),
        (f"--model joint {LAW}", "volts group", JointModel(BY_VOLTS)),
        (f"--model mixture {LAW}", "volts group", MixtureModel(BY_VOLTS)),
        (
            f"--model joint --cause cause {LAW} --shared shape",
            "volts group cause",
            JointModel(CompetingRisksModel(BY_VOLTS), shared="shape"),
        ),
        (
            "--model mixture --cause cause --change-time 20",
            "group cause",
            MixtureModel(CompetingRisksModel(StepStressModel("weibull", 20))),
        ),
    ],
)
def test_flags_build_the_model(flags, columns, model, shell):
    units = UNITS[["time", *columns.split()]]
    units.to_csv("units.csv", index=False)
    found = shell.json(f"fit units.csv --family weibull --interval wald {flags}")["params"]
    assert found == pytest.approx(model.fit(units).params_.to_dict())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--effects shape:volts", "is for --model regression"),
        (f"{LAW} --effects shape", "NAME:COLUMN=RELATION"),
        (f"{LAW} --effects shape:a,shape:a=log", "twice"),
        (f"{LAW} --profiles slow=0.1", "not of the form"),
        (f"{LAW} --profiles 'slow=Ramp(speed=1)'", "not of the form"),
        (f"{LAW} --profiles 'a=Steps([9,5],[1,2,3])'", "rising order"),
    ],
)
def test_bad_flags(flags, words, shell):
    assert words in shell.error(f"fit times.csv {flags}")
