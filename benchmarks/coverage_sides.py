"""How often each limit of the default 90% interval misses. Each should miss 0.05 within 0.015."""

import contextlib
import warnings
import zlib

import numpy as np
from joblib import Memory, Parallel, delayed

from benchmarks.coverage_common import error, print_table
from benchmarks.coverage_designs import BORDERS, TUNING
from benchmarks.coverage_fresh import FRESH
from skcensor._parallel import draw_entropy
from skcensor.exceptions import EstimationError
from skcensor.inference._cut_offs import Reruns
from skcensor.inference._fit import Fit
from skcensor.inference._intervals import likelihood_limits, limits_and_doubts
from skcensor.inference._trust import warn_if_irregular
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.likelihoods._sample import stack_samples
from skcensor.quantities._targets import resolve

MISS, TOLERANCE = 0.05, 0.015
N_RESAMPLES, BLOCK = 99, 250
EVERY = {**FRESH, **TUNING, **BORDERS}


def models(n_jobs, memory):
    return _sides(FRESH, n_jobs, memory)


def tuning(n_jobs, memory):
    """The designs that shaped the rule can show nothing about it, so they hold no promise."""
    _sides(TUNING, n_jobs, memory)
    return []


def borders(n_jobs, memory):
    return _sides(BORDERS, n_jobs, memory)


def _sides(names, n_jobs, memory):
    """Print a row for each population and quantity, and return the promises broken."""
    blocks = {
        (name, k): range(EVERY[name].n_runs // BLOCK)
        for name in names
        for k in range(len(EVERY[name].tests))
    }
    work, rows, broken = Memory(memory, verbose=0).cache(_block), [], []
    results = iter(Parallel(n_jobs)(delayed(work)(*d, b) for d in blocks for b in blocks[d]))
    for name, k in blocks:
        runs = [run for _ in blocks[name, k] for run in next(results)]
        methods, warned, misses = zip(*(run for run in runs if run is not None), strict=True)
        test, noise = EVERY[name].tests[k], error(MISS, len(misses))
        each = zip(EVERY[name].truths, np.mean(misses, 0), np.mean(warned, 0), strict=True)
        for quantity, (own, profile), share in each:
            rows.append(
                {
                    "Model": name,
                    "Test": test if isinstance(test, str) else "adaptive",
                    "Quantity": quantity,
                    "Runs": f"{len(runs):,}",
                    "Lower": own[0],
                    "Upper": own[1],
                    "±": noise,
                    "`profile`": profile.max(),
                    "Method": f"`{max(sorted(set(methods)), key=methods.count)}`",
                    "Warned": f"{share:.0%}",
                    "No fit": f"{1 - len(misses) / len(runs):.0%}",
                }
            )
            if np.abs(own - MISS).max() > TOLERANCE + 2.5 * noise and share < 0.5:
                broken.append(f"{name}, {test}: the limits of {quantity} miss {own.round(3)}")
    print_table("How often each limit misses.", rows)
    return broken


def _block(name, k, number):
    """Return for each run the method, which quantities warned, and its misses; None if no estimate.

    Each test is fitted and given its method as a user's would be. The limits are then
    found for all at once, by the function behind `conf_int`, which is several times quicker.
    """
    population, models = EVERY[name], []
    rng = np.random.default_rng([zlib.crc32(name.encode()), k, number])
    for _ in range(BLOCK):
        data = population.run(population.tests[k], rng)
        # With one of two causes or components never seen, it would be another model.
        if data and all(data[0][label].nunique() == 2 for label in population.of_failures):
            with contextlib.suppress(EstimationError), warnings.catch_warnings(action="ignore"):
                models.append(population.model().fit(*data))
    # Each fit measures covariates from its own data's centre, so such fits cannot share a batch.
    is_apart = models[0]._state().structure.has_own_covariates
    batches = [[model] for model in models] if is_apart else [models]
    runs = [run for batch in batches for run in _limits(population, batch, rng)]
    return runs + [None] * (BLOCK - len(models))


def _limits(population, models, rng):
    quantities, truths = zip(*population.truths.values(), strict=True)
    fits, methods = [m._state().maximum for m in models], [m._default_interval() for m in models]
    structure, tails = fits[0].structure, np.array([MISS, 1 - MISS])
    sample = stack_samples([fit.likelihood.sample for fit in fits])
    columns = ("u", "value", "covariance", "ok", "n_iter")
    arrays = (np.concatenate([getattr(fit, column) for fit in fits]) for column in columns)
    batch, targets = Fit(Likelihood(structure, sample), *arrays), resolve(quantities, structure)

    profile = likelihood_limits("profile", batch, targets, tails)
    default, warned = np.empty_like(profile), np.zeros(profile.shape, bool)
    for method in sorted(set(methods)):
        rows = np.flatnonzero(np.array(methods) == method)
        designs = [models[b]._rerun_design() for b in rows]
        reruns = Reruns(designs, [draw_entropy(rng) for _ in rows], N_RESAMPLES)
        default[rows], doubts = limits_and_doubts(method, batch.take(rows), targets, tails, reruns)
        warned[rows] = np.any([np.isnan(default[rows]), *doubts.values()], axis=0)
    irregular = [[_warns(*run, tails)] for run in zip(fits, methods, strict=True)]
    warned = warned.any(axis=2) | irregular
    limits, truths = np.stack([default, profile], axis=2), np.array(truths)[:, None]
    misses = np.stack([limits[..., 0] > truths, limits[..., 1] < truths], axis=-1)
    return zip(methods, warned, misses, strict=True)


def _warns(fit, method, tails):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_if_irregular(fit, method, tails)
    return bool(caught)
