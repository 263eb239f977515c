"""The models and tables behind the entries of the reference values."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from skcensor import JointModel, LifetimeModel, MixtureModel, StepStressModel, datasets, life_table

REFERENCE = json.loads((Path(__file__).parents[1] / "data/reference_values.json").read_text())

_TIMES = {
    "carbon_fibers": datasets.load_carbon_fibers,
    "carbon_fibers_adaptive_1.60": lambda: datasets.load_carbon_fibers_adaptive(1.60),
    "carbon_fibers_adaptive_3.66": lambda: datasets.load_carbon_fibers_adaptive(3.66),
    "fly_ash_bricks": datasets.load_fly_ash_bricks,
    "poison_survival": datasets.load_poison_survival,
    "solar_lighting": datasets.load_solar_lighting,
    "cable_insulation": datasets.load_cable_insulation,
    "fiber_strength": datasets.load_fiber_strength,
}


def table_of_entry(entry):
    """Build the table from the entry's own list of withdrawals, not from a scheme."""
    times = _TIMES[entry["data"]]().times
    failures = times if isinstance(times, pd.DataFrame) else pd.DataFrame({"time": times})
    for gauge in ("10mm", "20mm"):
        if gauge in entry["name"]:
            failures = failures.loc[failures["group"] == gauge, ["time"]]
    if entry["data"] in ("fly_ash_bricks", "fiber_strength"):
        n_withdrawn = sum(row[1] for row in entry["withdrawn"])
        failures = failures.sort_values("time", kind="stable").head(len(failures) - n_withdrawn)
    rows = [{**row, "event": True, "count": 1} for row in failures.to_dict("records")]
    for time, count, *group in entry["withdrawn"]:
        rows.append({"time": time, "event": False, "count": count})
        rows[-1].update({"group": group[0]} if group else {})
    return life_table(pd.DataFrame(rows))


def model_of_entry(entry):
    family = entry["family"].split()[0]
    fixed = {"scale": 1.0} if "fixed at 1" in entry["name"] + entry["family"] else None
    if "step-stress" in entry["family"]:
        return StepStressModel(family, entry["change_time"], fixed=fixed)
    if "mixture" in entry["family"]:
        return MixtureModel(family, fixed=fixed)
    if "joint" in entry["family"]:
        return JointModel(family, shared="shape", fixed=fixed)
    return LifetimeModel(family, fixed=fixed)


def assert_close(series, expected, rtol):
    assert set(series.index) == set(expected)
    np.testing.assert_allclose(series[list(expected)], list(expected.values()), rtol=rtol)
