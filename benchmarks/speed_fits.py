"""One fit, its intervals and its bootstrap, for each family and structure."""

from functools import partial

import numpy as np
import surpyval
from scipy import optimize, special, stats

from benchmarks import peers
from benchmarks.measure import Row, duration, fastest, peak_megabytes, race, speedup
from benchmarks.peers import SCHEME, TABLE, agree
from skcensor import (
    BurrIIIJoint,
    BurrXIIStepStress,
    LifetimeModel,
    LogLogisticAPT2,
    LogLogisticMixture,
    datasets,
    life_table,
)
from skcensor.families import Family, from_scipy
from skcensor.schemes import ProgressiveTypeII, TypeI, TypeII

RESAMPLES = 10_000


class Gompertz(Family):
    """A user's family, with no more than it must have."""

    parameters = ("shape", "scale")

    def pdf(self, t, shape, scale):
        return shape / scale * np.exp(t / scale - shape * np.expm1(t / scale))

    def cdf(self, t, shape, scale):
        return -np.expm1(-shape * np.expm1(t / scale))


class LengthBiased(stats.rv_continuous):
    """SciPy lacks this family, so it is written here in SciPy's way."""

    def _argcheck(self, c):
        return c > 1

    def _pdf(self, x, c):
        return c * x**c / (1 + x**c) ** 2 * np.sinc(1 / c)

    def _sf(self, x, c):
        return special.betainc(1 - 1 / c, 1 + 1 / c, 1 / (1 + x**c))

    def _ppf(self, q, c):
        return (1 / special.betaincinv(1 - 1 / c, 1 + 1 / c, 1 - q) - 1) ** (1 / c)

    def _fitstart(self, data):
        return 2.0, 0.0, 1.0


def bootstrap(model):
    """Return the public call that simulates and fits `RESAMPLES` replicates."""
    options = {"method": "bootstrap-percentile", "n_resamples": RESAMPLES, "progress": False}
    return lambda: model.conf_int(**options, random_state=0)


def replicate_row(label, model, peer_name, peer, floor):
    ours, theirs = race(bootstrap(model), peer)
    return speedup(label, ours / RESAMPLES, peer_name, theirs, floor)


def main_job():
    name, peer = peers.fastest_python_fit()
    times = TABLE["time"][TABLE["event"]].to_numpy()
    model = LogLogisticAPT2().fit(times, SCHEME)
    ours, theirs = race(lambda: LogLogisticAPT2().fit(times, SCHEME), peer)
    yield speedup("One `fit`", ours, name, theirs, 5)
    yield replicate_row("Bootstrap replicate", model, name, peer, 1000)
    if r_seconds := peers.survreg(TABLE, 200):
        ours = fastest(bootstrap(model)) / RESAMPLES
        yield speedup("Bootstrap replicate", ours, "R `survreg` fit", r_seconds, 70)

    # SurPyval keeps what it has computed, so each run gets a fit of its own.
    fits = [surpyval.LogLogistic.fit(*peers.surpyval_data(TABLE)) for _ in range(100)]

    def their_profile():
        fit = fits.pop()
        return [fit.param_cb(name, method="lr") for name in ("beta", "alpha")]

    agree(their_profile(), model.conf_int(method="profile")[["lower", "upper"]])
    ours, theirs = race(lambda: model.conf_int(method="profile"), their_profile)
    yield speedup("Profile intervals", ours, "SurPyval `param_cb`", theirs, 20)

    life, leaves = stats.fisk.rvs(2, size=(2, 10**6), random_state=0)
    large = life_table(time=np.minimum(life, 2 * leaves), event=life <= 2 * leaves)
    if r_seconds := peers.survreg(large, 1):
        ours = fastest(lambda: LogLogisticAPT2().fit(large))
        yield speedup("Fit of a million rows", ours, "R `survreg`", r_seconds, 5)

    models = [LogLogisticAPT2().fit(times, TypeII(30, n)) for n in (50, 100_000)]
    few, many = np.array(race(*map(bootstrap, models))) / RESAMPLES
    work = "Replicate, 30 failures of 100,000 units"
    yield Row(work, duration(many), f"of 50 units, {duration(few)}", many / few, 2.5, at_most=True)
    small, big = (
        peak_megabytes(lambda n=n: model.conf_int(method="bootstrap-t", n_resamples=n))
        for n in (2000, 20_000)
    )
    work = "Memory, 20,000 replicates"
    yield Row(work, f"{big:.1f} MB", f"2,000, {small:.1f} MB", big / small, 2, at_most=True)


def families():
    location_scale, other, own = 1000, 100, 20
    cases = [
        ("log-logistic", "loglogistic", stats.fisk, [2], location_scale),
        ("Weibull", "weibull", stats.weibull_min, [2], location_scale),
        ("log-normal", "lognormal", stats.lognorm, [0.5], location_scale),
        ("exponential", "exponential", stats.expon, [], location_scale),
        ("logistic", "logistic", stats.logistic, [20], location_scale),
        ("gamma", "gamma", stats.gamma, [2], other),
        ("length-biased", "length-biased-loglogistic", LengthBiased(a=0), [3], other),
        ("Burr XII", "burr12", stats.burr12, [4, 0.8], other),
        ("Burr III", "burr3", stats.burr, [4, 0.8], other),
        ("`Family` subclass", Gompertz(), stats.gompertz, [0.3], own),
        ("`from_scipy`", from_scipy(stats.invweibull), stats.invweibull, [3], own),
    ]
    for label, family, life, shapes, floor in cases:
        yield _beside_scipy(label, family, life, shapes, SCHEME, floor)
    hybrid = (ProgressiveTypeII("0*10, 2*10, 0*10") | TypeI(1.2)) & TypeII(15)
    yield _beside_scipy(
        "Weibull, composed scheme", "weibull", stats.weibull_min, [2], hybrid, location_scale
    )


def _beside_scipy(label, family, life, shapes, scheme, floor):
    # Evenly spaced lifetimes, so that every family has a maximum.
    table = scheme.apply(life.ppf(np.arange(0.5, 50) / 50, *shapes), random_state=0)
    model, data = LifetimeModel(family).fit(table, scheme), peers.censored_data(table)
    held = {} if life is stats.logistic else {"floc": 0}
    agree(life.ppf(0.5, *life.fit(data, **held)), model.predict_quantile(0.5))
    peer = partial(life.fit, data, **held)
    return replicate_row(f"Replicate: {label}", model, "SciPy fit", peer, floor)


def structures():
    fibers = datasets.load_fiber_strength(n_failures=60)
    cables, solar = datasets.load_cable_insulation(), datasets.load_solar_lighting()
    cases = [
        ("joint, fibres", BurrIIIJoint(), fibers, _joint, np.log([3, 20, 20])),
        ("mixture, cables", LogLogisticMixture(scale=None), cables, _mixture, [2, 2, 4, 4, 0]),
        ("step-stress, solar", BurrXIIStepStress(5), solar, _step_stress, np.log([2, 0.2, 20])),
    ]
    for label, model, data, write, start in cases:
        model.fit(data.times, data.scheme)
        loss = write(data.table)
        agree(-optimize.minimize(loss, start).fun, model.log_likelihood_, rtol=1e-6)
        peer = partial(optimize.minimize, loss, start)
        floor = 100 if data is fibers else 250
        yield replicate_row(f"Replicate: {label}", model, "SciPy `minimize`", peer, floor)


def _columns(table, mask):
    return table["time"][mask].to_numpy(), table["count"][mask].to_numpy()


def _joint(table):
    event, gauges = table["event"], [table["group"] == gauge for gauge in ("10mm", "20mm")]
    parts = [(*_columns(table, g & event), *_columns(table, g & ~event)) for g in gauges]

    def loss(x):
        shape, *powers = np.exp(x)
        return -sum(
            n @ stats.burr.logpdf(t, shape, power) + r @ stats.burr.logsf(c, shape, power)
            for (t, n, c, r), power in zip(parts, powers, strict=True)
        )

    return loss


def _mixture(table):
    failures = [_columns(table, table["group"] == kind) for kind in ("I", "II")]
    c, r = _columns(table, ~table["event"])

    def loss(x):
        shapes, scales, weights = np.exp(x[:2]), np.exp(x[2:4]), special.expit([x[4], -x[4]])
        total, survival = 0, 0
        for (t, n), shape, scale, weight in zip(failures, shapes, scales, weights, strict=True):
            total += n @ (np.log(weight) + stats.fisk.logpdf(t, shape, scale=scale))
            survival += weight * stats.fisk.sf(c, shape, scale=scale)
        return -total - r @ np.log(survival)

    return loss


def _step_stress(table):
    (t, n), (c, r) = _columns(table, table["event"]), _columns(table, ~table["event"])

    def loss(x):
        shape, power, speed = np.exp(x)
        density = stats.burr12.logpdf(np.where(t > 5, 5 + speed * (t - 5), t), shape, power)
        survival = stats.burr12.logsf(5 + speed * (c - 5), shape, power)
        return -n @ (density + (t > 5) * np.log(speed)) - r @ survival

    return loss
