"""How often each limit of the totals of `predict_returns` misses, by unit-by-unit simulation.

Every unit of twelve past and three future shipments gets a life. The past makes a Nevada chart,
the fit to it forecasts, and the rest of those lives say what then comes back under warranty.
"""

import contextlib

import numpy as np
import pandas as pd

from benchmarks.coverage_common import print_table
from skcensor import LifetimeModel
from skcensor.exceptions import EstimationError
from skcensor.table import warranty_table

LEVEL, PAST, COMING, PERIODS, WARRANTY, SIZE = 0.9, 12, 3, 6, 15, 500
# Shape and scale. Each forecast meets many futures, which takes noise out of its chance to miss.
DESIGNS, N_CHARTS, FUTURES = [(1.5, 370), (0.7, 600)], 400, 20


def misses(shape, scale, rng):
    """Return the returns so far, and the share of futures below and above each total's limits."""
    # The chart ends at the time 0, and units enter service in the middle of their period.
    sent = np.arange(PAST + COMING).repeat(SIZE)
    start = sent - PAST + 0.5
    end = start + scale * rng.weibull(shape, len(start))
    is_back, counts = end <= 0, np.zeros((PAST, PAST))
    np.add.at(counts, (sent[is_back], np.floor(end[is_back] + PAST).astype(int)), 1)
    table = warranty_table([SIZE] * PAST, pd.DataFrame(counts), warranty=WARRANTY)
    model = LifetimeModel("weibull").fit(table)
    forecast = model.predict_returns(PERIODS, shipments=[SIZE] * COMING, level=LEVEL)
    start = start[~is_back]
    hazards = (np.maximum(-start, 0) / scale) ** shape
    lives = scale * (hazards + rng.standard_exponential((FUTURES, len(start)))) ** (1 / shape)
    end = np.where(lives <= WARRANTY, start + lives, np.inf)
    totals = (end[..., None] <= np.arange(1, PERIODS + 1)).sum(axis=1)
    lower, upper = forecast["total_lower"].to_numpy(), forecast["total_upper"].to_numpy()
    # A limit that is NaN counts as a miss.
    return is_back.sum(), [np.mean(~(totals >= lower), 0), np.mean(~(totals <= upper), 0)]


def charts(n_jobs, memory):
    """Promise that neither side misses more often than it may, within four standard errors."""
    rng, rows, broken, allowed = np.random.default_rng(0), [], [], (1 - LEVEL) / 2
    for shape, scale in DESIGNS:
        runs = []
        for _ in range(N_CHARTS):
            with contextlib.suppress(EstimationError):
                runs.append(misses(shape, scale, rng))
        seen, shares = zip(*runs, strict=True)
        share, error = np.mean(shares, axis=0), np.std(shares, axis=0) / np.sqrt(len(runs))
        for k in (0, PERIODS - 1):
            sides = (f"{share[side, k]:.3f} ± {error[side, k]:.3f}" for side in (0, 1))
            facts = {"Shape": shape, "Fits": len(runs), "Returns so far": f"{np.mean(seen):.0f}"}
            sides = dict(zip(["Below", "Above"], sides, strict=True))
            rows.append(facts | {"Periods": k + 1} | sides)
        if (share > allowed + 4 * error).any():
            broken.append(f"the total of returns misses {share.round(3)}")
    print_table(f"Each side may miss {allowed:.3f}.", rows)
    return broken
