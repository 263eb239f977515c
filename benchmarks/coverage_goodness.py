"""How often the goodness-of-fit tests reject a true model."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone

from benchmarks.coverage_common import error, print_table
from skcensor import JointModel, LifetimeModel, MixtureModel, StepStressModel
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
            try:
                fitted = clone(model).fit(simulate(model, truth, scheme, random_state=rng), scheme)
            except EstimationError:
                continue
            options = {"n_resamples": N_RESAMPLES, "random_state": rng}
            pvalues = [fitted.goodness_of_fit(name, **options).pvalue for name in STATISTICS]
            rejected.append(np.array(pvalues) <= ALPHA)
    return np.array(rejected)
