"""What an engineer would notice in the finished table."""

import numpy as np
import pandas as pd
import pytest

from skcensor import LifetimeModel, RegressionModel
from skcensor.exceptions import FitWarning, SkcensorWarning
from skcensor.schemes import Complete, TypeI
from skcensor.table import life_table, read_table, to_units, write_table
from tests.table.helpers import read, rows

RUNOUTS = [31.5, 77.0, 120.5, 260.0, 500.0, 500.0, 500.0, 500.0]


@pytest.mark.parametrize(
    "data",
    [
        RUNOUTS,
        np.array(RUNOUTS),
        {"Hours": RUNOUTS[:5], "Qty": [1, 1, 2, 1, 9]},
        {"Hours": RUNOUTS, "Status": ["F"] * 8},
    ],
)
def test_failures_that_pile_up_at_the_end(data):
    with pytest.warns(SkcensorWarning, match="tied at the last time, 500.*survivors") as caught:
        LifetimeModel("weibull").fit(data)
    assert sum("survivors" in str(warning.message) for warning in caught) == 1


def test_a_pile_after_one_failure_or_at_the_end_of_one_level():
    with pytest.warns(SkcensorWarning, match="4 failures are tied"):
        life_table(RUNOUTS[3:])
    data = {"Hours": [*RUNOUTS, 300, 720, 910], "Oven": [190] * 8 + [150] * 3}
    for keywords in ({"group": "Oven"}, {"covariates": ["Oven"]}):
        with pytest.warns(SkcensorWarning, match="tied at the last time, 500"):
            life_table(data, **keywords)


def test_a_scheme_says_whether_there_were_survivors():
    for scheme in (Complete(8), TypeI(500, 30)):
        scheme.transform(RUNOUTS)
    TypeI(400).apply(RUNOUTS)
    with pytest.warns(SkcensorWarning, match="tied at the last time"):
        TypeI(500, 8).transform(RUNOUTS)


def test_a_confirmed_table_is_not_judged_again(tmp_path):
    table = life_table(RUNOUTS, event=True)
    write_table(table, tmp_path / "table.csv")
    for same in (life_table(table), read_table(tmp_path / "table.csv")):
        assert same.equals(table)


def test_ties_all_along_are_rounding():
    life_table({"Months": [1, 2, 3, 4, 5], "Qty": [2, 4, 6, 5, 4]})


def test_a_status_the_wrong_way_round():
    data = {"Hours": RUNOUTS, "Status": [0, 0, 0, 0, 1, 1, 1, 1]}
    with pytest.warns(SkcensorWarning, match="wrong way round"):
        life_table(data)
    assert life_table(data, failure=0)["event"].sum() == 4


@pytest.mark.parametrize("word", ["Abbruch", "time up"])
def test_one_cause_only_at_the_end(word):
    data = {"Hours": RUNOUTS[:6], "Mode": ["leak", "crack", "leak", "crack", word, word]}
    with pytest.warns(SkcensorWarning, match=f"'{word}'.*survivors"):
        life_table(data, cause="Mode")
    assert life_table(data, cause="Mode", event=True)["event"].all()


LOG = pd.DataFrame(
    {
        "unit": np.repeat(["a", "b", "c"], 3),
        "Miles": [900, 2100, 3000, 400, 1700, 2500, 1300, 1900, 4100],
        "Status": list("FFS") * 3,
    }
)


@pytest.mark.parametrize(
    ("heading", "log"),
    [
        ("Truck", LOG[LOG["Status"] == "F"]),
        ("Asset tag", LOG[LOG["Status"] == "F"].iloc[::-1]),
        *((name, LOG[LOG["Status"] == "F"]) for name in ("Machine ID", "Tail number", "Turbine")),
        ("Serial", LOG.sort_values("Miles")),
        ("Machine", LOG.sample(frac=1, random_state=1)),
    ],
)
def test_a_repair_log(heading, log):
    log = log.rename(columns={"unit": heading})
    with pytest.warns(SkcensorWarning, match=f"'{heading}'.*repair log"):
        life_table(log)
    life_table(log, ignore=heading)


def test_repeats_that_are_no_repair_log():
    hours = {"Hours": [10, 20, 30, 40, 50, 60], "Status": list("FFFFFS")}
    life_table(hours | {"Specimen": [1, 2, 3] * 2, "Group": list("AAABBB")})
    life_table(hours | {"Part no": ["X7", "X9"] * 3, "Lot ID": [4, 5] * 3})
    # One life in several spells, which only the last one ends.
    life_table({"ID": [1, 1, 2], "entry": [0, 5, 0], "time": [5, 9, 7], "event": [0, 1, 1]})


@pytest.mark.parametrize(
    "text",
    [
        "Device hours,Failures\n50000,2\n81000,3\n240000,7",
        "Site,Hours,Number of failures\nLyon,81000,3\nGraz,240000,7\nCork,50000,2",
    ],
)
def test_totals_are_exposure(text):
    with pytest.warns(SkcensorWarning, match="exposure"):
        read(text)
    assert read(text, event=True)["count"].sum() == 12


@pytest.mark.filterwarnings("ignore:The column 'Claims' is not used")
@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("Model,Hours,Failures\nA,9602,2\nB,38812,4\nC,120450,31", {"group": "Model"}),
        ("Vehicle years,Claims\n9602,2\n38812,4\n120450,31", {}),
    ],
)
def test_totals_in_rising_order(text, keywords):
    with pytest.warns(SkcensorWarning, match="exposure"):
        read(text, **keywords)


def test_a_tally_of_failures_is_no_exposure():
    assert read("Hours,Failures\n100,2\n200,7\n300,3")["count"].sum() == 12


@pytest.mark.parametrize(
    ("heading", "relation", "says"),
    [
        ("Oven [deg F]", "arrhenius-celsius", "Fahrenheit"),
        ("temp_f", "eyring-kelvin", "Fahrenheit"),
        ("T \u2109", "arrhenius-kelvin", "Fahrenheit"),
        ("Oven (\xbaC)", "arrhenius-kelvin", "Celsius"),
        ("TempK", "arrhenius-celsius", "Kelvin"),
    ],
)
def test_a_heading_states_the_scale_of_temperature(heading, relation, says):
    oven = np.repeat([700.0, 800.0], 5)
    data = {"time": np.tile([3, 5, 8, 9, 14], 2) * 800 / oven, heading: oven}
    with pytest.warns(FitWarning, match=f"says {says}, but the relation is {relation}"):
        RegressionModel("weibull", {heading: relation}).fit(data)


@pytest.mark.parametrize(
    "words",
    [
        *[("FAIL", "Censor"), ("Fail.", "Susp."), ("\uff26", "\uff33"), ("Event", "No event")],
        *[("Fractured", "Run-out"), ("Fails", "Survives"), ("Defective", "Non-defective")],
    ],
)
def test_ordinary_words_for_a_status(words):
    assert rows(life_table({"time": [5, 7], "status": words})) == [(5, True, 1), (7, False, 1)]


@pytest.mark.parametrize("twin", ["Brg. seal", "Brg seal.", "\uff22rg seal"])
def test_labels_that_look_alike(twin):
    with pytest.warns(SkcensorWarning, match="differ only in"):
        life_table(time=[1, 2], cause=["Brg seal", twin])
    life_table(time=[1, 2], cause=["1.5 mm", "15 mm"])


@pytest.mark.parametrize("causes", [["leak", None, "Müller", None], [2, 0, 1, None]])
def test_causes_survive(causes, tmp_path):
    table = life_table(time=[3, 5, 8, 9], event=[1, 1, 1, 0], cause=causes, unit="days")
    write_table(table, tmp_path / "table.csv")
    bare = pd.DataFrame(table.to_dict("list"))
    for same in (read_table(tmp_path / "table.csv"), to_units(bare), life_table(bare)):
        assert rows(same) == rows(table)
    assert "cause" not in read_table(tmp_path / "table.csv", cause=False)
