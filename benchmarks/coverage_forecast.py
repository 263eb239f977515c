"""How often each limit of `predict_failures` misses, with about six failures among 1,700 units.

Every unit's life is drawn and watched to its present age. The fitted model then forecasts, and
the survivors are run on.
"""

import contextlib

import numpy as np
from scipy.optimize import brentq

from benchmarks.coverage_common import LEVEL, print_table
from skcensor import LifetimeModel, life_table
from skcensor.exceptions import EstimationError

SHAPE, FAILURES, HORIZONS = 2.0, 6, np.array([300, 3000])
# Each forecast meets this many futures, which takes most of the noise out of its chance to miss.
N_FLEETS, FUTURES = 700, 50
# The ages run from 100 to 2,000 hours, with fewer units at each.
AGES = np.repeat(np.arange(100.0, 2001, 100), np.arange(161, 8, -8))


def misses(ages, scale, rng):
    """Return the share of one fleet's futures below and above the limits, (2, horizons)."""
    lives = scale * rng.weibull(SHAPE, len(ages))
    table = life_table(time=np.minimum(lives, ages), event=lives <= ages)
    forecast = LifetimeModel("weibull").fit(table).predict_failures(HORIZONS, level=LEVEL)
    running = ages[lives > ages]
    hazards = (running / scale) ** SHAPE + rng.standard_exponential((FUTURES, len(running)))
    left = scale * hazards ** (1 / SHAPE) - running
    counts = (left[..., None] <= HORIZONS).sum(axis=1)
    lower, upper = forecast["lower"].to_numpy(), forecast["upper"].to_numpy()
    # A limit that is NaN counts as a miss.
    return np.mean(~(counts >= lower), axis=0), np.mean(~(counts <= upper), axis=0)


def fleets(n_jobs, memory):
    """Promise that neither side misses more often than it may, within four standard errors."""
    scale = brentq(lambda s: -np.expm1(-((AGES / s) ** SHAPE)).sum() - FAILURES, 1e3, 1e6)
    rng, runs, rows, allowed = np.random.default_rng(0), [], [], (1 - LEVEL) / 2
    for _ in range(N_FLEETS):
        with contextlib.suppress(EstimationError):
            runs.append(misses(AGES, scale, rng))
    share, error = np.mean(runs, axis=0), np.std(runs, axis=0) / np.sqrt(len(runs))
    for k, horizon in enumerate(HORIZONS):
        expected = -np.diff(np.exp(-((np.array([AGES, AGES + horizon]) / scale) ** SHAPE)), axis=0)
        rows.append(
            {
                "Horizon": f"{horizon:,} h",
                "Failures to come": f"{expected.sum():.0f}",
                "Below `lower`": f"{share[0, k]:.3f} ± {error[0, k]:.3f}",
                "Above `upper`": f"{share[1, k]:.3f} ± {error[1, k]:.3f}",
            }
        )
    print_table(f"{len(runs)} fleets with a fit. Each side may miss {allowed:.3f}.", rows)
    return [f"the forecast misses {share.round(3)}"] if (share > allowed + 4 * error).any() else []
