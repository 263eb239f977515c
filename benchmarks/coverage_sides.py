"""How often each limit of the default 90% interval misses. Each should miss 0.05 within 0.015."""

import contextlib
import warnings
import zlib
from collections import Counter

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed

from benchmarks.coverage_common import error, print_table
from benchmarks.coverage_designs import BORDERS, POPULATIONS, TESTS
from skcensor._parallel import draw_entropy
from skcensor.exceptions import EstimationError
from skcensor.inference._calibrated import Reruns, calibrated_limits
from skcensor.inference._fit import Fit
from skcensor.inference._intervals import likelihood_limits
from skcensor.inference._trust import warn_if_irregular
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.likelihoods._stacking import stack_samples
from skcensor.quantities._targets import resolve

MISS, TOLERANCE = 0.05, 0.015
N_RUNS, N_RESAMPLES, BLOCK = 2000, 99, 250
# Each of these runs takes a second.
FEWER_RUNS = {("Competing risks", "inspected"): 1000}
EVERY = {**POPULATIONS, **BORDERS}


def models(n_jobs, memory):
    return _sides(POPULATIONS, n_jobs, memory)


def borders(n_jobs, memory):
    return _sides(BORDERS, n_jobs, memory)


def _sides(names, n_jobs, memory):
    """Print a row for each population and quantity, and return the promises broken."""
    blocks = {
        (name, k): range(FEWER_RUNS.get((name, test), N_RUNS) // BLOCK)
        for name in names
        for k, test in enumerate(EVERY[name].tests)
    }
    work, cells = Memory(memory, verbose=0).cache(_block), []
    results = iter(Parallel(n_jobs)(delayed(work)(*d, b) for d in blocks for b in blocks[d]))
    for name, k in blocks:
        runs = [run for _ in blocks[name, k] for run in next(results)]
        methods, warned, misses = zip(*(run for run in runs if run is not None), strict=True)
        test, method = EVERY[name].tests[k], Counter(methods).most_common(1)[0][0]
        common = {
            "model": name,
            "test": test if isinstance(test, str) else TESTS[0],
            "mark": "" if method == "calibrated" else f" `{method}`",
            "warned": np.mean(warned),
            "lost": 1 - len(misses) / len(runs),
            "allowed": TOLERANCE + 2.5 * error(MISS, len(misses)),
        }
        for quantity, (own, profile) in zip(EVERY[name].truths, np.mean(misses, 0), strict=True):
            cells.append({**common, "quantity": quantity, "own": own, "profile": profile.max()})
    frame = pd.DataFrame(cells)
    tests = [test for test in TESTS if test in set(frame["test"])]
    parts = frame.groupby(["model", "quantity"], sort=False)
    print_table(f"{N_RUNS:,} runs, ±{error(MISS, N_RUNS):.3f}.", [_row(x, tests) for _, x in parts])
    return [
        f"{x.model}, {x.test}: the limits of {x.quantity} miss {x.own.round(3)}"
        for x in frame.itertuples()
        if np.abs(x.own - MISS).max() > x.allowed and x.warned < 0.5
    ]


def _row(cells, tests):
    texts = {x.test: f"{x.own[0]:.3f}, {x.own[1]:.3f}{x.mark}" for x in cells.itertuples()}
    return {
        "Model": cells["model"].iloc[0],
        "Quantity": cells["quantity"].iloc[0],
        **{test.capitalize(): texts.get(test, "") for test in tests},
        "`profile`": cells["profile"].max(),
        "Warned": f"{cells['warned'].max():.0%}",
        "No fit": f"{cells['lost'].max():.0%}",
    }


def _block(name, k, number):
    """Return for each run the method, whether it warned, and its misses; None if no estimate.

    Each test is fitted and given its method as a user's would be. The calibrated limits are then
    found for all at once, by the function behind `conf_int`, which is several times quicker.
    """
    population, models = EVERY[name], []
    quantities, truths = zip(*population.truths.values(), strict=True)
    rng = np.random.default_rng([zlib.crc32(name.encode()), k, number])
    for _ in range(BLOCK):
        data = population.run(population.tests[k], rng)
        # With one of two causes or components never seen, it would be another model.
        if data and all(data[0][label].nunique() == 2 for label in population.of_failures):
            with contextlib.suppress(EstimationError), warnings.catch_warnings(action="ignore"):
                models.append(population.model().fit(*data))
    fits, methods = [m._state().maximum for m in models], [m._default_interval() for m in models]
    structure, tails = fits[0].structure, np.array([MISS, 1 - MISS])
    sample = stack_samples([fit.likelihood.sample for fit in fits])
    columns = ("u", "value", "covariance", "ok", "n_iter")
    arrays = (np.concatenate([getattr(fit, column) for fit in fits]) for column in columns)
    batch, targets = Fit(Likelihood(structure, sample), *arrays), resolve(quantities, structure)

    profile = likelihood_limits("profile", batch, targets, tails)
    default, warned = (
        profile.copy(),
        [_warns(*run, tails) for run in zip(fits, methods, strict=True)],
    )
    if len(rows := np.flatnonzero(np.array(methods) == "conditional")):
        default[rows] = likelihood_limits("conditional", batch.take(rows), targets, tails)
    if len(rows := np.flatnonzero(np.array(methods) == "calibrated")):
        designs = [models[b]._rerun_design() for b in rows]
        reruns = Reruns(designs, [draw_entropy(rng) for _ in rows], N_RESAMPLES)
        with np.errstate(all="ignore"):
            default[rows], how = calibrated_limits(batch.take(rows), targets, tails, reruns)
        for place, b in enumerate(rows):
            warned[b] |= any(how.doubts(place)) or np.isnan(default[b]).any()
    limits, truths = np.stack([default, profile], axis=2), np.array(truths)[:, None]
    misses = np.stack([limits[..., 0] > truths, limits[..., 1] < truths], axis=-1)
    return [*zip(methods, warned, misses, strict=True), *[None] * (BLOCK - len(models))]


def _warns(fit, method, tails):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_if_irregular(fit, method, tails)
    return bool(caught)
