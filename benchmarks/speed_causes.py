"""Competing risks beside SurPyval, and how the cost of a forecast grows."""

from functools import partial

import numpy as np
from surpyval.univariate.competing_risks import ParametricCompetingRisks

from benchmarks import peers
from benchmarks.measure import Row, duration, race, speedup
from benchmarks.speed_fits import replicate_row
from skcensor import CompetingRisksModel, LifetimeModel
from skcensor.schemes import ProgressiveInterval, TypeI
from skcensor.study import simulate

TRUTH = {"shape[a]": 0.8, "scale[a]": 3.0, "shape[b]": 3.0, "scale[b]": 2.0}


def causes():
    yield from _rows("competing risks", TypeI(2, n_units=50))
    inspections = ProgressiveInterval([0.5, 1, 1.5, 2, 2.5], [2, 2, 2, 2, 0], 80)
    yield from _rows("competing risks, inspected", inspections)

    model = LifetimeModel("weibull").fit([3, 5, 6, 8, 9, 9.5], TypeI(10, n_units=1700))
    small, large = (dict.fromkeys(range(20), count) for count in (50, 50_000_000))
    few, many = race(*(partial(model.predict_failures, 5, ages=ages) for ages in (small, large)))
    beside = f"1,000 units of the same ages, {duration(few)}"
    yield Row("Forecast: 10⁹ units of 20 ages", duration(many), beside, many / few, 2, at_most=True)


def _rows(label, scheme):
    table = simulate(CompetingRisksModel(), TRUTH, scheme, random_state=0)
    time, left, count = peers.surpyval_data(table)
    if "lower" in table:
        lower = table["lower"].fillna(table["time"]).to_numpy()
        left = np.where(left == 1, 1, np.where(lower == 0, -1, 2))
        time = np.column_stack([np.where(lower == 0, time, lower), time])
    peer = partial(ParametricCompetingRisks.fit, time, table["cause"].to_numpy(), left, count)
    model = CompetingRisksModel().fit(table, scheme)
    peers.agree(peer().cif(1.5, "a"), model.predict_incidence(1.5, cause="a"))
    ours, theirs = race(partial(CompetingRisksModel().fit, table), peer)
    yield speedup(f"One fit: {label}", ours, "SurPyval fit", theirs, 4)
    yield replicate_row(f"Replicate: {label}", model, "SurPyval fit", peer, 300)
