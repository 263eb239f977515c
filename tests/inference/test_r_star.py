"""The modified likelihood root, against values found without it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

from skcensor import JointModel, LifetimeModel, life_table
from skcensor.exceptions import FitWarning
from skcensor.inference import _r_star
from skcensor.quantities import Function, Survival
from skcensor.schemes import TypeI, TypeII
from skcensor.study import monte_carlo

TIMES = np.array([210.0, 340, 520, 580, 710])
ASKED = ["shape", "scale", "B10", Survival(500)]
# The 90% limits with the three covariances by quadrature.
EXACT = np.array([[0.68543, 3.0855], [1284.9, 14212], [248.25, 980.77], [0.81661, 0.96608]])


def stopped():
    return LifetimeModel("weibull").fit(TIMES, TypeI(800, 30))


def limits(model, quantities=None, method="r-star", **options):
    frame = model.conf_int(quantities, method=method, level=0.9, **options)
    return frame[["lower", "upper"]].to_numpy(copy=True)


def off_by(found, right):
    """Return the errors as shares of the interval's width on the log scale."""
    return np.abs(np.log(found / right)) / np.diff(np.log(right))


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_the_limits_are_those_by_quadrature(seed):
    # The seed moves a limit by 0.0005 of the width, and the profile's are off by 0.02 to 0.16.
    assert off_by(limits(stopped(), ASKED, random_state=seed), EXACT).max() < 0.002


def test_a_gamma_shape_has_the_limits_of_an_exponential_family():
    """For a canonical parameter u is Wald's statistic, times a ratio of nuisance informations."""
    n, gap = len(TIMES), np.log(TIMES.mean()) - np.log(TIMES).mean()
    best = optimize.brentq(lambda k: np.log(k) - special.digamma(k) - gap, 0.01, 1e3)

    def profile(k):
        return stats.gamma.logpdf(TIMES, k, scale=TIMES.mean() / k).sum()

    def r_star(k, minus):
        r = np.sign(k - best) * np.sqrt(2 * (profile(best) - profile(k)))
        u = (k - best) * np.sqrt(n * (special.polygamma(1, best) - 1 / best) * k / best)
        return r + np.log(u / r) / r - minus

    model = LifetimeModel("gamma").fit(TIMES)
    # At 0.6 the upper bound lies below the estimate, and at 0.76 next to it, where u / r is 0 / 0.
    for level in (0.05, 0.6, 0.76, 0.95):
        right = optimize.brentq(r_star, 0.1, 100, args=(stats.norm.ppf(level),))
        found = model.conf_int("shape", method="r-star", level=level, side="upper")
        assert_allclose(found["upper"], right, rtol=2e-3)


def test_a_ratio_of_exponential_means_has_nearly_the_exact_limits():
    table = life_table(time=[*TIMES, 90, 150, 400], group=[*"AAAAABBB"])
    model = JointModel("exponential").fit(table)
    ratio = Function(lambda **x: x["scale[A]"] / x["scale[B]"], "ratio")
    exact = TIMES.mean() / (640 / 3) / stats.f(10, 6).ppf([[0.95, 0.05]])
    assert off_by(limits(model, ratio), exact).max() < 0.002
    assert off_by(limits(model, ratio, "profile"), exact).max() > 0.02


def test_the_limits_follow_an_increasing_function():
    cubed = Function(lambda shape, scale: shape**3 + shape, "cubed")
    shape, found = limits(stopped(), ["shape", cubed])
    assert_allclose(found, shape**3 + shape, rtol=1e-3)


def test_one_simulation_serves_a_fitted_model(monkeypatch):
    model, calls, draw = stopped(), [], _r_star.chunk_generator
    monkeypatch.setattr(_r_star, "chunk_generator", lambda *key: calls.append(key) or draw(*key))
    frame = model.conf_int()
    model.conf_int("B10", side="lower")
    model.predict_failures(100)
    assert len(calls) == 1
    assert set(frame["method"]) == {"r-star"}
    assert "30 units" in frame.attrs["test"]
    # Another seed gets tests of its own.
    assert not model.conf_int(random_state=1).equals(frame)
    assert model.conf_int().equals(frame)


def test_tests_that_are_not_kept_are_drawn_again_alike(monkeypatch):
    monkeypatch.setattr(_r_star, "chunk_size", lambda rows: 150)
    kept = limits(stopped(), ASKED)
    monkeypatch.setattr(_r_star, "_TERMS_KEPT", 1)
    assert_array_equal(limits(stopped(), ASKED), kept)
    assert off_by(kept, EXACT).max() < 0.002


def test_where_u_has_the_wrong_sign_a_limit_is_calibrated_and_says_so(monkeypatch):
    slopes = _r_star._Simulated.slopes

    def turned(self, at, progress):
        found = slopes(self, at, progress)
        found[(at.q == 1) & (at.width > 0), :, -1] *= -1
        return found

    expected = limits(stopped())
    expected[1, 1] = limits(stopped(), method="calibrated", n_resamples=200)[1, 1]
    monkeypatch.setattr(_r_star._Simulated, "slopes", turned)
    with pytest.warns(FitWarning, match="r-star limits of scale are calibrated"):
        assert_allclose(limits(stopped(), n_resamples=200), expected, rtol=1e-6)


def test_each_side_holds_in_a_study():
    """With 1,000 runs the error is 0.007."""
    study = monte_carlo(
        "loglogistic",
        {"shape": 2, "scale": 1},
        TypeII(5, 16),
        quantities="shape",
        intervals="r-star",
        level=0.9,
        n_replicates=1000,
        random_state=0,
    )
    for side in ("too_low", "too_high"):
        assert abs(study.intervals[side].item() - 0.05) < 3 * 0.007


def test_many_parameters_are_differenced_in_blocks_with_the_same_result(monkeypatch):
    """Each group is a test of its own, with exact chi-square limits."""
    time = np.random.default_rng(0).exponential(size=(16, 5))
    table = life_table(time=time.ravel(), group=np.repeat([*"ABCDEFGHIJKLMNOP"], 5))
    monkeypatch.setattr("skcensor.inference._constrained._BLOCK", 3 * 16**3)
    exact = 2 * time.sum(axis=1, keepdims=True) / stats.chi2(10).ppf([0.95, 0.05])
    assert off_by(limits(JointModel("exponential").fit(table)), exact).max() < 0.002


def test_quantities_in_blocks_have_the_same_limits_and_a_bar(monkeypatch, capsys):
    together = limits(stopped(), ASKED)
    monkeypatch.setattr("skcensor.estimators._limits._BLOCK", 12)
    assert_allclose(limits(stopped(), ASKED, progress=True), together, rtol=1e-9)
    assert "quantities" in capsys.readouterr().err
