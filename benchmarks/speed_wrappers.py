"""A threshold and limited failure, beside the Python packages that have them."""

from functools import partial

import lifelines
import numpy as np
import surpyval
from scipy import stats

from benchmarks import peers
from benchmarks.measure import race, speedup
from benchmarks.speed_fits import replicate_row
from skcensor import LifetimeModel
from skcensor.schemes import TypeI

_GRID = np.arange(0.5, 100) / 100


def wrappers():
    scheme = TypeI(230, n_units=100)
    table = scheme.apply(stats.weibull_min.ppf(_GRID, 2.5, 100, 100))
    data, censored = peers.surpyval_data(table), peers.censored_data(table)
    thresholds = {
        "SurPyval": lambda: surpyval.Weibull.fit(*data, offset=True).gamma,
        "SciPy": lambda: stats.weibull_min.fit(censored, 2, loc=90, scale=100)[1],
    }
    yield from _rows("threshold", "shifted-weibull", table, scheme, thresholds)

    scheme = TypeI(200, n_units=200)
    table = scheme.apply(np.r_[stats.weibull_min.ppf(_GRID, 1.5, 0, 80), np.full(100, 1e9)])
    time, left, count = peers.surpyval_data(table)
    cure = partial(lifelines.MixtureCureFitter, lifelines.WeibullFitter())
    fractions = {
        "SurPyval": lambda: surpyval.Weibull.fit(time, left, count, lfp=True).lfp_p,
        "lifelines": lambda: 1 - cure().fit(time, 1 - left, weights=count).cured_fraction_,
    }
    yield from _rows("limited failure", "limited-weibull", table, scheme, fractions)


def _rows(label, family, table, scheme, rivals):
    """Compare one fit and one replicate with the fastest rival. Each gives the parameter."""
    model = LifetimeModel(family).fit(table, scheme)
    for rival in rivals.values():
        peers.agree(rival(), model.params_.iloc[-1])
    ours, *theirs = race(partial(LifetimeModel(family).fit, table), *rivals.values())
    seconds, name = min(zip(theirs, rivals, strict=True))
    yield speedup(f"One fit: {label}", ours, f"{name} fit", seconds, 4)
    yield replicate_row(f"Replicate: {label}", model, f"{name} fit", rivals[name], 300)
