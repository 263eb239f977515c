"""How often the goodness-of-fit tests reject a true model."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone

from benchmarks.coverage_common import error, print_table
from skcensor import JointModel, LifetimeModel, MixtureModel, StepStressModel, life_table
from skcensor.exceptions import EstimationError, FailedReplicatesWarning
from skcensor.schemes import (
    AdaptiveProgressiveTypeII,
    Complete,
    Joint,
    ProgressiveHybrid,
    ProgressiveInterval,
    ProgressiveTypeII,
    TypeI,
    TypeII,
)
from skcensor.study import simulate

ALPHA, N_RUNS = 0.05, 1000
# With 99 resamples a p-value can be exactly 0.05, so an exact test has exactly that level.
N_RESAMPLES = 99
STATISTICS = ["ks", "ad", "cvm"]
PLAN = "0*5, 2*5, 0*10"
ONE = {"shape": 2, "scale": 1}
TWO = {"shape": 2, "scale[A]": 1, "scale[B]": 2}
LOGLOGISTIC, WEIBULL = LifetimeModel("loglogistic"), LifetimeModel("weibull")


def _rounded(rng):
    return np.maximum((10 * rng.weibull(2, 100)).round(), 1)


def _field(rng):
    life, age = rng.weibull(2, 60), rng.uniform(0.2, 1.5, 60)
    return life_table(time=np.minimum(life, age), event=life <= age)


def _late_entry(rng):
    entry = rng.uniform(0, 1, 60)
    life, end = np.sqrt(entry**2 + rng.exponential(size=60)), entry + rng.uniform(0.3, 1.5, 60)
    return life_table(time=np.minimum(life, end), event=life <= end, entry=entry)


def _own_inspections(rng):
    life, visits = rng.weibull(2, 60), np.cumsum(rng.uniform(0.1, 0.5, (60, 5)), axis=1)
    passed = (visits < life[:, None]).sum(axis=1)
    edges = np.column_stack([np.zeros(60), visits, visits[:, -1]])
    lower, time = (edges[np.arange(60), passed + k] for k in (0, 1))
    return life_table(time=time, lower=np.where(passed < 5, lower, np.nan), event=passed < 5)


def _apart(rng):
    life, end = rng.weibull(2, 60) * np.repeat([1, 2], 30), np.repeat([0.8, 3], 30)
    return life_table(time=np.minimum(life, end), event=life <= end, group=np.repeat([1, 2], 30))


# In place of a truth, a function draws the data unit by unit, and the fit gets no scheme.
CASES = {
    "Log-logistic, 30 complete": (LOGLOGISTIC, ONE, Complete(30)),
    "Log-logistic, adaptive, 20 of 30": (LOGLOGISTIC, ONE, AdaptiveProgressiveTypeII(PLAN, 0.7)),
    "Weibull, Type-I, 30 units": (WEIBULL, ONE, TypeI(0.8, n_units=30)),
    "Weibull, progressive hybrid, 30 units": (WEIBULL, ONE, ProgressiveHybrid(PLAN, 1.0)),
    "Weibull, 5 inspections, 60 units": (
        WEIBULL,
        ONE,
        ProgressiveInterval([0.3, 0.6, 0.9, 1.2, 1.5], [2, 2, 2, 0, 0], 60),
    ),
    "Joint Weibull, progressive, 20 of 30": (
        JointModel("weibull", shared="shape"),
        TWO,
        Joint(ProgressiveTypeII(PLAN), sizes={"A": 15, "B": 15}),
    ),
    "Weibull mixture, Type-II, 35 of 40": (
        MixtureModel("weibull", shared="shape"),
        {**TWO, "weight[A]": 0.5},
        TypeII(35, n_units=40),
    ),
    "Weibull step-stress, progressive hybrid, 30 units": (
        StepStressModel("weibull", change_time=0.6),
        {**ONE, "acceleration": 2},
        ProgressiveHybrid(PLAN, 1.0),
    ),
    "Weibull, 100 lives in whole units": (WEIBULL, _rounded, None),
    "Weibull, field data, 60 units": (WEIBULL, _field, None),
    "Weibull, late entry, 60 units": (WEIBULL, _late_entry, None),
    "Weibull, 60 units with their own inspections": (WEIBULL, _own_inspections, None),
    "Joint Weibull, stopped apart, 60 units": (JointModel("weibull", shared="shape"), _apart, None),
}


def levels(n_jobs, memory):
    """Promise that no test rejects more often than it says, within four standard errors."""
    results = Parallel(n_jobs)(
        delayed(_rejections)(*case, seed) for seed, case in enumerate(CASES.values())
    )
    rows, broken = [], []
    for name, rejected in zip(CASES, results, strict=True):
        shares = dict(zip(STATISTICS, rejected.mean(axis=0), strict=True))
        rows.append({"Model and scheme": name, **shares, "No estimate": N_RUNS - len(rejected)})
        limit = ALPHA + 4 * error(ALPHA, len(rejected))
        broken += [f"{s} rejects {x:.3f} of: {name}" for s, x in shares.items() if x > limit]
    print_table(f"Level {ALPHA}, {N_RUNS:,} runs, ±{error(ALPHA, N_RUNS):.3f}.", rows)
    return broken


def _rejections(model, truth, scheme, seed):
    """Return whether each statistic rejects, a row for each run that has an estimate."""
    rng, rejected = np.random.default_rng(seed), []
    # A worker process does not inherit the filter of the main one.
    with warnings.catch_warnings(action="ignore", category=FailedReplicatesWarning):
        for _ in range(N_RUNS):
            data = (
                truth(rng) if scheme is None else simulate(model, truth, scheme, random_state=rng)
            )
            try:
                fitted = clone(model).fit(data, scheme)
            except EstimationError:
                continue
            options = {"n_resamples": N_RESAMPLES, "random_state": rng}
            pvalues = [fitted.goodness_of_fit(name, **options).pvalue for name in STATISTICS]
            rejected.append(np.array(pvalues) <= ALPHA)
    return np.array(rejected)
