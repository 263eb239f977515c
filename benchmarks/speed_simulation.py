"""Posteriors and simulation studies."""

import resource
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import emcee
import numpy as np
from arviz_stats.base import array_stats

from benchmarks import peers
from benchmarks.measure import Row, duration, fastest, once, peak_megabytes, race, speedup
from benchmarks.peers import SCHEME, TABLE, TRUTH, agree
from skcensor import LogLogisticAPT2, datasets
from skcensor.study import monte_carlo


def effective_draws(posterior):
    return posterior.summary()["ess"].min()


def draws_for(model, n_effective, **options):
    """Return the number of draws that gives this many effective ones, on average."""
    share = effective_draws(model.sample_posterior(100_000, random_state=0, **options)) / 100_000
    return int(np.ceil(n_effective / share))


def posteriors():
    data = datasets.load_carbon_fibers_adaptive(1.60)
    model = LogLogisticAPT2().fit(data.times, data.scheme)
    posterior = model.sample_posterior(random_state=0)
    ours = fastest(lambda: model.sample_posterior(random_state=0)) / effective_draws(posterior)
    for label, vectorize in (("emcee", False), ("vectorised emcee", True)):
        peer, medians = _emcee(data.table, np.log(model.params_.to_numpy()), vectorize)
        agree(medians, posterior.draws.median(), rtol=0.02)
        yield speedup("An effective posterior draw", ours, label, peer, 100)

    n_draws = draws_for(model, 2000)
    sample = partial(model.sample_posterior, n_draws, random_state=0)
    ours, peer = race(sample, peers.surpyval_posterior(data.table))
    yield speedup("Posterior of 2,000 effective draws", ours, "SurPyval `fit_bayes`", peer, 20)

    large = LogLogisticAPT2().fit(np.random.default_rng(0).lognormal(size=20_000))
    few, many = (
        peak_megabytes(lambda m=m: m.sample_posterior(random_state=0)) for m in (model, large)
    )
    work = "Memory, 10,000 draws × 20,000 rows"
    yield Row(work, f"{many:.1f} MB", f"62 rows, {few:.1f} MB", many / few, 3, at_most=True)


def _emcee(table, start, vectorize, n_walkers=32, n_steps=2000, burn_in=100):
    """Return emcee's seconds per effective draw, with the density written in plain NumPy."""
    y, event, count = np.log(table["time"].to_numpy()), *table[["event", "count"]].to_numpy(float).T

    def log_density(x):
        log_shape, log_scale = x[..., :1], x[..., 1:]
        z = np.exp(log_shape) * (y - log_scale)
        return (event * (log_shape + z) - (1 + event) * np.log1p(np.exp(z))) @ count

    sampler = emcee.EnsembleSampler(n_walkers, 2, log_density, vectorize=vectorize)
    walkers = start + 0.05 * np.random.default_rng(0).standard_normal((n_walkers, 2))

    def run():
        sampler.reset()
        sampler.run_mcmc(walkers, n_steps)

    seconds, chains = fastest(run), sampler.get_chain(discard=burn_in).T
    return seconds / array_stats.ess(chains).min(), np.exp(np.median(chains, axis=(1, 2)))


def study(n_replicates, model=None, **options):
    model = LogLogisticAPT2() if model is None else model
    options = {"n_replicates": n_replicates, "random_state": 0, "progress": False, **options}
    return monte_carlo(model, TRUTH, SCHEME, **options)


def studies():
    name, fit = peers.fastest_python_fit()
    ours, peer = race(lambda: study(100_000), fit)
    yield speedup("Study replicate with Wald intervals", ours / 1e5, name, peer, 1000)

    # Studies weigh their draws, so the effective size is that of importance sampling.
    n_draws = draws_for(LogLogisticAPT2().fit(TABLE), 1000, sampler="importance")
    bayes = LogLogisticAPT2(method="bayes", sampler="importance", n_draws=n_draws)
    ours, peer = race(
        lambda: study(2000, bayes, intervals=["credible"]), peers.surpyval_posterior(TABLE)
    )
    work = "Study replicate with 1,000 effective draws"
    yield speedup(work, ours / 2000, "SurPyval `fit_bayes`", peer, 100)

    # These ratios are small beside the drift in a machine's speed, so each long study is set
    # against the work just before and after it, and the round with the median ratio is reported.
    study(100_000, n_jobs=2)
    two, long = _flanked(lambda: study(500_000, n_jobs=2), lambda: study(1_000_000))
    yield speedup("A million replicates, two workers", two, "one worker", long, 1)
    ten_short, long = _flanked(lambda: [study(100_000) for _ in range(5)], lambda: study(1_000_000))
    short = ten_short / 10
    beside = f"100,000, {duration(short)}"
    yield Row("A million replicates", duration(long), beside, long / short, 20, at_most=True)
    with ProcessPoolExecutor(1, get_context("forkserver")) as fresh:
        peak = fresh.submit(_peak_gigabytes).result()
    yield Row(
        "Memory of that whole process", f"{1000 * peak:.0f} MB", "1 GB", peak, 1, at_most=True
    )


def _flanked(half, whole, rounds=5):
    """Return the seconds of two halves and of the whole between them, in the median round."""
    pairs = []
    for _ in range(rounds):
        before, middle, after = (once(work) for work in (half, whole, half))
        pairs.append((before + after, middle))
    return sorted(pairs, key=lambda pair: pair[1] / pair[0])[rounds // 2]


def _peak_gigabytes():
    study(1_000_000)
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def thesis():
    script = Path(__file__).parents[1] / "examples/papers/sewailem_2019.py"
    command = [sys.executable, script, "--full", "--jobs", "2"]
    seconds = once(lambda: subprocess.run(command, check=True, capture_output=True))
    work = "The whole thesis study, two workers"
    yield Row(work, duration(seconds), "10 minutes", seconds / 600, 2, at_most=True)
