"""Whether the posteriors are calibrated, and whether prediction bounds reach their level."""

import numpy as np
from joblib import Parallel, delayed
from scipy import stats
from sklearn.base import clone

from benchmarks.coverage_common import LEVEL, error, print_table
from skcensor import LifetimeModel, StepStressModel
from skcensor.families._registry import FAMILIES
from skcensor.schemes import AdaptiveProgressiveTypeII, ProgressiveTypeII, TypeII
from skcensor.study import simulate
from tests.bayes.calibration import p_values, ranks

N_CALIBRATIONS, N_DRAWS = 5000, 1000
# About 30 p-values are checked, so correct samplers fail one time in 300.
LEAST_P_VALUE = 1e-4

N_PREDICTIONS, N_FUTURE = 1000, 10
ONE = {"shape": 2, "scale": 1}
# Each case has SciPy's form of its lifetimes, from which the unseen failures are drawn.
CASES = {
    "Log-logistic, adaptive, 8 of 20": (
        LifetimeModel("loglogistic"),
        ONE,
        AdaptiveProgressiveTypeII("0, 0, 3, 0, 3, 0, 0, 6", threshold=0.6),
        stats.fisk(2),
    ),
    "Weibull, Type-II, 5 of 30": (
        LifetimeModel("weibull"),
        ONE,
        TypeII(5, n_units=30),
        stats.weibull_min(2),
    ),
    "Weibull step-stress, progressive, 25 of 40": (
        StepStressModel("weibull", change_time=0.6),
        {**ONE, "acceleration": 2},
        ProgressiveTypeII("1*10, 0*14, 5"),
        stats.weibull_min(2),
    ),
}


def calibration(n_jobs, memory):
    """Promise that the posterior rank of a truth drawn from the prior is uniform."""
    results = Parallel(n_jobs)(
        delayed(ranks)(family, N_CALIBRATIONS, np.random.default_rng(seed), n_draws=N_DRAWS)
        for seed, family in enumerate(FAMILIES)
    )
    rows, broken = [], []
    for family, shares in zip(FAMILIES, results, strict=True):
        least = min(p_values(shares).values())
        inside = {name: np.mean(np.abs(x - 0.5) < LEVEL / 2) for name, x in shares.items()}
        coverage = ", ".join(f"{name} {share:.3f}" for name, share in inside.items())
        rows.append({"Family": f"`{family}`", "Least p-value": least, "Coverage": coverage})
        if not least > LEAST_P_VALUE:
            broken.append(f"the ranks of {family} are not uniform: p = {least:.1g}")
    print_table(f"{N_CALIBRATIONS:,} runs, ±{error(LEVEL, N_CALIBRATIONS):.3f}.", rows)
    return broken


def prediction(n_jobs, memory):
    """Promise the level of the bounds, within four standard errors."""
    results = Parallel(n_jobs)(
        delayed(_hits)(*case, seed) for seed, case in enumerate(CASES.values())
    )
    columns = ["Withdrawn, first", "Withdrawn, last", "Future, first", "Future, last"]
    rows, broken, se = [], [], error(LEVEL, N_PREDICTIONS)
    for name, hits in zip(CASES, results, strict=True):
        shares = dict(zip(columns, hits.mean(axis=0), strict=True))
        rows.append({"Model and scheme": name, **shares})
        broken += [
            f"{name}: {c} covers {x:.3f}" for c, x in shares.items() if abs(x - LEVEL) > 4 * se
        ]
    print_table(f"{N_PREDICTIONS:,} runs, ±{se:.3f}.", rows)
    return broken


def _hits(model, truth, scheme, life, seed):
    """Return whether the bounds hold the first and last of the survivors, and of new units."""
    rng, hits = np.random.default_rng(seed), []
    model = clone(model).set_params(n_draws=1000)
    change, factor = getattr(model, "change_time", np.inf), truth.get("acceleration", 1)
    for _ in range(N_PREDICTIONS):
        table = simulate(model, truth, scheme, random_state=rng)
        model.fit(table, scheme)
        end, count = table["time"].iloc[-1], table["count"].iloc[-1]
        age = end + (factor - 1) * max(end - change, 0)
        ages = life.isf(rng.random(count) * life.sf(age))
        unseen = ages - (1 - 1 / factor) * np.maximum(ages - change, 0)
        withdrawn = model.predict_withdrawn(orders=[1, count], random_state=rng).loc[end]
        future = model.predict_future(N_FUTURE, orders=[1, N_FUTURE], random_state=rng)
        pairs = [(withdrawn, unseen), (future, life.rvs(N_FUTURE, random_state=rng))]
        hits.append(np.concatenate([_holds(bounds, times) for bounds, times in pairs]))
    return np.array(hits)


def _holds(bounds, times):
    extremes = np.array([times.min(), times.max()])
    return (bounds["lower"].to_numpy() <= extremes) & (extremes <= bounds["upper"].to_numpy())
