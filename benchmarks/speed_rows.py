"""Interval-censored and late-entry rows, one small fit beside R, and the default limits."""

import numpy as np
import surpyval

from benchmarks import peers
from benchmarks.measure import Row, duration, fastest, race, speedup
from benchmarks.peers import SCHEME, TABLE
from benchmarks.speed_default import afresh
from skcensor import LifetimeModel, LogLogisticAPT2, life_table
from skcensor.schemes import TypeI


def kinds_of_row():
    rng, n = np.random.default_rng(0), 100_000
    life, (before, after) = np.exp(rng.logistic(size=n) / 2), rng.uniform(0.7, 1, (2, n))
    exact, found = life_table(time=life), life_table(time=life / after, lower=life * before)
    late = life_table(time=life, entry=life * rng.uniform(0, 0.5, n))
    fits = (lambda table=table: LogLogisticAPT2().fit(table) for table in (exact, found, late))
    plain, intervals, entries = race(*fits)
    for work, ours, floor in (("interval", intervals, 8), ("late-entry", entries, 5)):
        beside = f"exact rows, {duration(plain)}"
        yield Row(f"100,000 {work} rows", duration(ours), beside, ours / plain, floor, True)
    if r_seconds := peers.survreg(found, 1):
        yield speedup("100,000 interval rows", intervals, "R `survreg`", r_seconds, 2)
    if r_seconds := peers.survreg(TABLE, 200):
        times = TABLE["time"][TABLE["event"]].to_numpy()
        ours = fastest(lambda: LogLogisticAPT2().fit(times, SCHEME))
        yield speedup("One `fit`", ours, "R `survreg`", r_seconds, 0.2)


def default_limits():
    from matplotlib.figure import Figure

    from skcensor.plotting import plot_probability

    # Half of 60 evenly spaced lifetimes fail before the stop, so the default is r-star.
    lives = np.sqrt(-np.log1p(-np.arange(0.5, 60) / 60))
    scheme = TypeI(np.sqrt(np.log(2)), n_units=60)
    model = LifetimeModel("weibull").fit(scheme.apply(lives), scheme)
    assert (model.conf_int()["method"] == "r-star").all()
    # SurPyval keeps what it has computed, so each run gets a fit of its own.
    fits = [surpyval.Weibull.fit(*peers.surpyval_data(model.table_)) for _ in range(100)]

    def theirs():
        fit = fits.pop()
        return [fit.param_cb(name, method="lr") for name in ("beta", "alpha")]

    peers.agree(theirs(), model.conf_int(method="profile")[["lower", "upper"]])
    ours, plot, peer = race(
        afresh(model), lambda: plot_probability(model, ax=Figure().subplots()), theirs
    )
    yield speedup("Default limits", ours, "SurPyval `param_cb`", peer, 15)
    yield speedup("Probability plot, default band", plot, "SurPyval `param_cb`", peer, 1)
