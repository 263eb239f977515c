"""Fits of LimitedFailure and Shifted, against references and likelihoods written with SciPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from skcensor import (
    JointModel,
    LifetimeModel,
    RegressionModel,
    StepStressModel,
    life_table,
    load,
    save,
)
from skcensor.bayes import UniformPrior
from skcensor.datasets import load_pike_rats
from skcensor.exceptions import DataError, EstimationError, FailedReplicatesWarning, FitWarning
from skcensor.families import LimitedFailure, Shifted
from skcensor.inference._fit import fit_batch
from skcensor.likelihoods._likelihood import Likelihood
from skcensor.quantities import Hazard, Mean, Quantile, Survival
from skcensor.schemes import TypeI, TypeII
from skcensor.study import simulate
from skcensor.study._truth import at_truth
from tests.families.catalogue import Gompertz
from tests.schemes.catalogue import example_schemes
from tests.schemes.oracle import run_exits

RATS = load_pike_rats().table
CIRCUITS = Path(__file__).parents[3] / "shared" / "checks" / "ic_limited_failure.csv"
GRID = np.arange(0.5, 60) / 60
CUT = stats.chi2.ppf(0.95, 1) / 2


def log_likelihood(table, shape, scale, threshold=0.0, fraction=1.0):
    def cdf(t):
        return fraction * -np.expm1(-((np.maximum(t - threshold, 0) / scale) ** shape))

    time, event = table["time"].to_numpy(), table["event"].to_numpy()
    lower, entry = (np.array(table.get(k, x), float) for k, x in [("lower", np.nan), ("entry", 0)])
    with np.errstate(all="ignore"):
        x = (time - threshold) / scale
        density = fraction * shape / scale * x ** (shape - 1) * np.exp(-(x**shape))
        failure = np.where(np.isnan(lower), density, cdf(time) - cdf(np.maximum(lower, entry)))
        logs = np.log(np.where(event, failure, 1 - cdf(time)) / (1 - cdf(entry)))
    return np.nan_to_num(table["count"].to_numpy() @ logs, nan=-np.inf)


def climb(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": 3000}
    best = optimize.minimize(lambda x: -function(*x), start, method="Nelder-Mead", options=options)
    return best.x, -best.fun


def stopped(lives, stop, **columns):
    return life_table(time=np.minimum(lives, stop), event=lives <= stop, **columns)


def test_the_rats_match_the_reference():
    model = LifetimeModel(Shifted("weibull")).fit(RATS)
    assert_allclose(model.params_, [2.71148, 108.383, 122.026], rtol=1e-5)
    assert model.log_likelihood_ == pytest.approx(-87.32425, abs=1e-5)


@pytest.mark.skipif(not CIRCUITS.exists(), reason="the published check data are absent")
def test_the_circuits_match_the_reference():
    model = LifetimeModel(LimitedFailure("weibull")).fit(pd.read_csv(CIRCUITS))
    assert_allclose(model.params_, [0.495976, 28.3672, 0.00674445], rtol=1e-5)
    assert model.log_likelihood_ == pytest.approx(-293.03289, abs=1e-5)
    assert model.predict_mean() == model.predict_quantile(0.01) == np.inf


@pytest.mark.parametrize("kind", ["entry", "both"])
@pytest.mark.parametrize(("name", "added"), [("shifted", "threshold"), ("limited", "fraction")])
def test_late_entry_and_intervals(name, added, kind):
    rng = np.random.default_rng(0)
    lives = 10 * rng.weibull(2.5, 300) + 20 * (name == "shifted")
    lives[(rng.random(300) < 0.5) & (name == "limited")] = np.inf
    entry = np.floor(rng.uniform(0, np.quantile(lives, 0.3), 300))
    lives, entry = lives[lives > entry], entry[lives > entry]
    lower = np.where((lives <= 35) & (kind != "entry"), np.floor(lives), np.nan)
    table = stopped(np.where(np.isnan(lower), lives, lower + 1), 35, entry=entry, lower=lower)
    model = LifetimeModel(f"{name}-weibull").fit(table)
    start = [2.5, 10, 19 if name == "shifted" else 0.5]
    best, top = climb(lambda a, b, c: log_likelihood(table, a, b, **{added: c}), start)
    assert_allclose(model.params_, best, rtol=1e-5)
    assert model.log_likelihood_ == pytest.approx(top, abs=1e-7)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma"])
def test_a_distant_threshold_is_found_as_a_near_one_is(name):
    lives = 2000 * stats.gamma.ppf(GRID, 5) / 5
    near, far = (LifetimeModel(Shifted(name)).fit(lives + shift) for shift in (2000, 50_000))
    assert_allclose(far.params_ - near.params_, [0, 0, 48_000], atol=1e-4, rtol=1e-8)
    assert_allclose(far.std_errors_, near.std_errors_, rtol=1e-3)


@pytest.mark.parametrize("name", ["weibull", "gamma", "loglogistic"])
def test_an_unbounded_likelihood_says_so(name):
    with pytest.raises(EstimationError, match=r"without bound.*method='spacings'.*fixed="):
        LifetimeModel(Shifted(name)).fit(50 + stats.weibull_min.ppf(GRID, 0.5))


@pytest.mark.parametrize("name", ["weibull", "gamma"])
@pytest.mark.parametrize(
    ("wrap", "end", "data"),
    [
        (Shifted, 0, 100 - stats.gamma.ppf(GRID, 2)),
        (LimitedFailure, 1, stats.weibull_min.ppf(GRID, 2)),
        (LimitedFailure, 1, stopped(stats.gumbel_l.ppf(GRID, 10), 10)),
    ],
)
def test_a_maximum_on_the_edge_is_the_plain_fit(name, wrap, end, data):
    with pytest.warns(FitWarning, match=f"is {end}, the end of its range"):
        model = LifetimeModel(wrap(name)).fit(data)
    assert_allclose(model.params_, [*LifetimeModel(name).fit(data).params_, end], rtol=1e-6)
    assert end in model.conf_int(method="profile").iloc[-1, 1:3].tolist()
    with pytest.warns(FitWarning, match="cannot be trusted.*end of its range"):
        model.conf_int("shape", method="wald")


def test_the_shifted_exponential_has_its_closed_forms():
    lives = 50 + stats.expon.ppf(GRID)
    model, excess = LifetimeModel("shifted-exponential").fit(lives), lives.mean() - lives[0]
    assert_allclose(model.params_, [excess, lives[0]], rtol=1e-7)
    with pytest.warns(FitWarning, match="cannot be trusted.*abruptly"):
        limits = model.conf_int("threshold", method="profile").iloc[0, 1:3]
    assert_allclose(lives[0] - limits.astype(float), [excess * np.expm1(CUT / 60), 0], atol=1e-6)


def test_profile_limits_of_a_threshold_lie_on_the_cut_off():
    model = LifetimeModel("shifted-weibull").fit(RATS)
    found = model.conf_int(["threshold", Survival(100)], method="profile").iloc[:, :3].to_numpy()
    assert (found[0, 1], found[1, 0], found[1, 2]) == (0, 1, 1)
    _, at_upper = climb(lambda a, b: log_likelihood(RATS, a, b, found[0, 2]), [2, 90])
    hazard = -np.log(found[1, 1])
    _, at_lower = climb(lambda a: log_likelihood(RATS, a, 100 / hazard ** (1 / a)), [5])
    assert_allclose([at_upper, at_lower], model.log_likelihood_ - CUT, atol=1e-3)


def test_an_infinite_estimate_can_have_a_finite_lower_limit():
    table = stopped(stats.weibull_min.ppf(GRID, 2) / (np.arange(60) % 5 > 0).clip(1e-9), 1.3)
    model = LifetimeModel("limited-weibull").fit(table)
    found = model.conf_int([Quantile(0.9), Mean()], method="profile").iloc[:, :3].to_numpy()
    assert (found[:, [0, 2]] == np.inf).all()

    def at_quantile(shape, fraction):
        scale = found[0, 1] / (-np.log1p(-0.9 / min(max(fraction, 0.901), 1))) ** (1 / shape)
        return log_likelihood(table, shape, scale, fraction=min(max(fraction, 0.901), 1))

    def at_mean(shape):
        return log_likelihood(table, shape, found[1, 1] / stats.weibull_min.mean(shape))

    heights = [climb(at_quantile, [2, 0.95])[1], climb(at_mean, [2])[1]]
    assert_allclose(heights, model.log_likelihood_ - CUT, atol=1e-3)


def test_limits_far_beyond_the_data_and_before_the_threshold():
    table = stopped(stats.weibull_min.ppf(GRID, 2) / (np.arange(60) % 5 > 0).clip(1e-9), 1.3)
    found = LifetimeModel("limited-weibull").fit(table).conf_int(Survival(100), method="profile")
    # A fraction of 1 is within the region, and then nothing lasts so long.
    assert found["lower"].item() == 0 < found["estimate"].item()
    model = LifetimeModel("shifted-weibull").fit(RATS)
    estimate, lower, upper = model.conf_int(Hazard(100), method="profile").iloc[0, :3]
    assert estimate == lower == 0
    _, height = climb(lambda a: log_likelihood(RATS, a, 100 * (a / upper / 100) ** (1 / a)), [5])
    assert height == pytest.approx(model.log_likelihood_ - CUT, abs=1e-3)


def test_the_default_interval_reaches_the_end_of_the_range():
    table = stopped(stats.weibull_min.ppf(GRID, 2) / (np.arange(60) % 5 > 0).clip(1e-9), 1.2)
    model = LifetimeModel("limited-weibull").fit(table)
    found = model.conf_int(["fraction", Mean()], n_resamples=200)
    assert found["upper"].tolist() == [1, np.inf]
    assert found["lower"].iloc[1] == model.conf_int(Mean(), method="profile")["lower"].item() < 2


def test_a_likelihood_that_may_reach_the_pole_warns():
    model = LifetimeModel("shifted-weibull").fit(50 + stats.weibull_min.ppf(GRID[3::6], 3))
    with pytest.warns(FitWarning) as caught:
        model.conf_int("scale", method="profile")
    distrust, missing = (str(warning.message) for warning in caught)
    assert "cannot be trusted" in distrust and "no limit for scale" in missing


def test_the_posterior_of_a_threshold_matches_quadrature():
    model = LifetimeModel("shifted-weibull", method="bayes", n_draws=6000, random_state=0).fit(RATS)
    threshold, shape = np.meshgrid(np.arange(0.25, 143, 0.5), np.geomspace(0.3, 20, 60))
    age, failed = RATS["time"].to_numpy() - threshold[..., None], RATS["event"] * RATS["count"]
    # The scale is integrated out by hand.
    logs = 16 * np.log(shape) + (shape - 1) * (np.log(age) @ failed.to_numpy())
    logs -= 17 * np.log(age ** shape[..., None] @ RATS["count"].to_numpy())
    expected = np.average(threshold, weights=np.exp(logs - logs.max()))
    # The draws are worth more than 2,000 independent ones, so this is four standard errors.
    assert model.params_["threshold"] == pytest.approx(expected, abs=4 * 38 / 2000**0.5)


def test_a_threshold_past_the_first_failure_is_refused():
    with pytest.raises(EstimationError, match="a unit had failed by 143"):
        LifetimeModel("shifted-weibull", prior={"threshold": UniformPrior(150, 200)}).fit(RATS)
    with pytest.raises(DataError, match="a failure at 143"):
        LifetimeModel("shifted-weibull", fixed={"threshold": 150}).fit(RATS)


def test_a_shifted_exponential_under_steps_starts_at_the_first_failure():
    times = 20 + stats.expon.ppf(GRID)
    before, after = np.minimum(times, 21) - times[0], np.maximum(times - 21, 0)
    scale = before.sum() / (times <= 21).sum()
    expected = [scale, times[0], scale * (times > 21).sum() / after.sum()]
    assert_allclose(StepStressModel("shifted-exponential", 21).fit(times).params_, expected, 1e-6)


def test_a_stress_scales_the_threshold_too():
    lives, stress = 50_000 + stats.weibull_min.ppf(GRID, 3, 0, 2000), np.arange(60) % 3
    frame = pd.DataFrame({"time": lives * np.exp(-0.5 * stress), "v": stress})
    model = RegressionModel("shifted-weibull", ["v"]).fit(frame)

    def height(shape, scale, threshold, slope):
        at_use = life_table(time=frame["time"].to_numpy() * np.exp(-slope * stress))
        return log_likelihood(at_use, shape, scale, threshold) - slope * stress.sum()

    best = model.params_.to_numpy()
    assert height(*best) == pytest.approx(model.log_likelihood_, abs=1e-8)
    assert all(height(*x) < height(*best) for x in best * (1 + 1e-4 * np.r_[np.eye(4), -np.eye(4)]))
    limits = model.conf_int("threshold", method="profile", level=0.8)
    assert limits["lower"].item() < 50_000 < limits["upper"].item()


def test_groups_share_a_threshold_and_steps_keep_one():
    lives = 20 + stats.weibull_min.ppf(GRID, 3, scale=np.array([[5], [9]]))
    tables = [life_table(time=row) for row in lives]
    joint = JointModel("shifted-weibull", shared=["shape", "threshold"])
    joint.fit(pd.DataFrame({"time": lives.ravel(), "group": np.repeat(["a", "b"], 60)}))
    best, _ = climb(
        lambda k, a, b, c: log_likelihood(tables[0], k, a, c) + log_likelihood(tables[1], k, b, c),
        [3, 5, 9, 20],
    )
    assert_allclose(joint.params_, best, rtol=1e-5)

    def stepped(shape, scale, threshold, factor):
        aged = tables[1].assign(time=np.maximum(times, 28 + factor * (times - 28)))
        return log_likelihood(aged, shape, scale, threshold) + (times > 28).sum() * np.log(factor)

    times = np.minimum(lives[1], 28 + (lives[1] - 28) / 3)
    model = StepStressModel("shifted-weibull", 28).fit(times)
    assert_allclose(model.params_, climb(stepped, [3, 9, 20, 3])[0], rtol=1e-4)


@pytest.mark.parametrize("name", example_schemes(12, lambda p: p))
def test_units_that_never_fail_under_every_scheme(name):
    truth, rng = {"shape": 2, "scale": 1, "fraction": 0.7}, np.random.default_rng(0)
    scheme = example_schemes(12, lambda p: np.round(stats.weibull_min.ppf(p, 2), 4))[name]
    structure, values, design = at_truth("limited-weibull", truth, scheme)
    rows = structure.simulate(values, design, 2000, rng).pooled()
    fast = (rows.failed * (rows.time < 1e99)).sum(axis=1)
    slow = []
    for _ in range(150):
        lives = np.where(rng.random(design.n_units) < 0.7, rng.weibull(2, design.n_units), 1e99)
        slow.append(sum(e and t < 1e99 for t, e, *_ in run_exits(scheme, lives, rng, None)))
    # Four standard errors of the difference between the mean numbers of failures.
    assert abs(fast.mean() - np.mean(slow)) <= 4 * fast.std() * (1 / 2000 + 1 / 150) ** 0.5 + 1e-2


def test_a_test_that_never_ends_is_refused_or_counted():
    truth, scheme = {"shape": 2, "scale": 1, "fraction": 0.5}, TypeII(38, n_units=40)
    with pytest.raises(DataError, match=r"never ends.*TypeI"):
        simulate("limited-weibull", truth, scheme, random_state=0)
    table = simulate("limited-weibull", truth, scheme | TypeI(5), random_state=0)
    assert table["time"].max() == 5
    model = LifetimeModel("limited-weibull", fixed={"fraction": 0.55})
    model.fit(stats.weibull_min.ppf(GRID[1::3], 2), TypeII(20, n_units=40))
    with pytest.warns(FailedReplicatesWarning):
        found = model.conf_int(method="bootstrap-percentile", n_resamples=400, random_state=0)
    chance = stats.binom.cdf(19, 40, 0.55)
    assert abs(found.attrs["n_failed"] - 400 * chance) < 4 * (400 * chance * (1 - chance)) ** 0.5


@pytest.mark.parametrize("family", ["shifted-weibull", Shifted("weibull"), Shifted(Gompertz())])
def test_saving(family, tmp_path):
    model = LifetimeModel(family).fit(RATS)
    save(model, tmp_path / "model.json")
    again = load(tmp_path / "model.json", families=[Gompertz()])
    assert again.family == family
    assert again.predict_survival(200) == model.predict_survival(200)


def test_a_batch_finds_each_interior_maximum_of_the_profile():
    truth = {"shape": 2.5, "scale": 2000, "threshold": 50_000}
    structure, values, design = at_truth("shifted-weibull", truth, TypeII(15, n_units=15))
    sample = structure.simulate(values, design, 40, np.random.default_rng(0))
    fit, time = fit_batch(Likelihood(structure, sample)), sample.pooled().time[:, None, :]
    y = np.log(time - time[..., :1] * (1 - np.geomspace(1, 1e-9, 150)[:, None]))
    top, y = y[..., -1], y - y[..., -1:]
    low, high = np.full(top.shape, -5.0), np.full(top.shape, 8.0)
    for _ in range(30):
        shape = np.exp((low + high) / 2)
        powers = np.exp(shape[..., None] * y)
        rises = 1 / shape + y.mean(axis=2) > (powers * y).sum(axis=2) / powers.sum(axis=2)
        low, high = np.where(rises, np.log(shape), low), np.where(rises, high, np.log(shape))
    profile = 15 * (np.log(shape / powers.mean(axis=2)) + (shape - 1) * y.mean(axis=2) - top - 1)
    # The profile ends by rising into the pole, so a peak is any point above the next.
    peaks = np.where(np.diff(profile) < 0, profile[:, :-1], -np.inf).max(axis=1)
    assert fit.ok.tolist() == np.isfinite(peaks).tolist()
    assert_allclose(fit.value[fit.ok], peaks[fit.ok], atol=5e-3)
