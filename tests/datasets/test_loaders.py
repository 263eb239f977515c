import json
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from skcensor import datasets

FITS = json.loads((Path(__file__).parents[1] / "data" / "reference_values.json").read_text())[
    "fits"
]
SIZES = {
    "load_class_b_insulation": (17, 40, "Nelson and Hahn (1972)"),
    "load_glass_capacitors": (32, 64, "Zelen (1959)"),
    "load_cable_insulation": (25, 40, "Lawless"),
    "load_carbon_fibers": (100, 100, "Nichols and Padgett"),
    "load_carbon_fibers_adaptive": (60, 100, "Sewailem"),
    "load_fiber_strength": (132, 132, "Badar and Priest"),
    "load_fly_ash_bricks": (50, 50, "Teza"),
    "load_pike_rats": (17, 19, "Pike"),
    "load_poison_survival": (48, 48, "Box and Cox"),
    "load_solar_lighting": (31, 35, "Han and Kundu"),
}


def withdrawals(table):
    return table[~table["event"]].drop(columns="event").to_numpy().tolist()


@pytest.mark.parametrize("name", datasets.__all__)
def test_sizes_credit_and_fresh_copies(name):
    n_failures, n_units, source = SIZES[name]
    data = getattr(datasets, name)()
    assert data.table.query("event")["count"].sum() == n_failures
    assert len(data.times) == (len(data.table) if data.scheme is None else n_failures)
    assert data.table["count"].sum() == n_units
    assert source in data.DESCR
    data.times[:] = data.times[::-1]
    assert not pd.DataFrame(getattr(datasets, name)().times).equals(pd.DataFrame(data.times))


@pytest.mark.parametrize("threshold", [1.60, 3.66])
def test_the_adaptive_tests_withdraw_as_the_reference_says(threshold):
    reference = next(f for f in FITS if f["data"] == f"carbon_fibers_adaptive_{threshold:.2f}")
    table = datasets.load_carbon_fibers_adaptive(threshold).table
    assert withdrawals(table) == reference["withdrawn"]


@pytest.mark.parametrize("n_failures", [20, 40, 60, 132])
def test_the_joint_tests_withdraw_as_the_reference_says(n_failures):
    reference = next(f for f in FITS if f["name"].endswith(f"first {n_failures} failures"))
    table = datasets.load_fiber_strength(n_failures).table
    assert sorted(withdrawals(table)) == sorted(reference["withdrawn"])


def test_cables_and_solar_lights():
    cables = datasets.load_cable_insulation()
    assert Counter(cables.times["group"]) == {"I": 13, "II": 12}
    assert withdrawals(cables.table) == [[67.7, 15, None]]
    solar = datasets.load_solar_lighting()
    assert withdrawals(solar.table) == [[6, 4]]
    assert (solar.times < solar.change_time).sum() == 16


def test_tests_that_were_never_published():
    with pytest.raises(ValueError, match=r"1\.60 or 3\.66"):
        datasets.load_carbon_fibers_adaptive(2.0)
    for n_failures in (0, 2.5, 133):
        with pytest.raises(ValueError, match="n_failures"):
            datasets.load_fiber_strength(n_failures)
