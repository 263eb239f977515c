import numpy as np
import pytest
from scipy import optimize, stats

from skcensor.bayes import GeneralEntropy, Linex
from skcensor.bayes._diagnostics import Diagnostics
from skcensor.bayes._losses import bayes_estimate, get_loss
from skcensor.bayes._summaries import credible_limits, hpd_limits

FORMULAS = {
    "squared": lambda d, x: (d - x) ** 2,
    "absolute": lambda d, x: abs(d - x),
    Linex(1.5): lambda d, x: np.exp(1.5 * (d - x)) - 1.5 * (d - x) - 1,
    Linex(-0.5): lambda d, x: np.exp(-0.5 * (d - x)) + 0.5 * (d - x) - 1,
    GeneralEntropy(2): lambda d, x: (d / x) ** 2 - 2 * np.log(d / x) - 1,
    GeneralEntropy(-1.5): lambda d, x: (d / x) ** -1.5 + 1.5 * np.log(d / x) - 1,
    "k": lambda d, x: (np.sqrt(d / x) - np.sqrt(x / d)) ** 2,
    "precautionary": lambda d, x: (d - x) ** 2 / d,
    "min-expected": lambda d, x: (d - x) ** 2 / x**2,
    "degroot": lambda d, x: (d - x) ** 2 / d**2,
}


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("loss", FORMULAS, ids=str)
def test_estimate_minimises_its_loss_and_the_risk_is_that_minimum(loss, weighted):
    rng = np.random.default_rng(0)
    x = rng.gamma(5, 0.4, (3, 501))
    weights = rng.dirichlet(np.ones(501), 3) if weighted else None
    estimate, risk = bayes_estimate(get_loss(loss), x, weights)
    for b in range(3):
        best = optimize.minimize_scalar(
            lambda d, b=b: np.average(
                FORMULAS[loss](d, x[b]), weights=weights[b] if weighted else None
            ),
            bounds=(0.2, 8),
            options={"xatol": 1e-10},
        )
        assert estimate[b] == pytest.approx(best.x, rel=1e-6)
        assert risk[b] == pytest.approx(best.fun, rel=1e-8)


@pytest.mark.parametrize("loss", FORMULAS, ids=str)
def test_monte_carlo_error_is_the_spread_of_repeated_estimates(loss):
    loss, rng = get_loss(loss), np.random.default_rng(1)
    x = rng.gamma(8, 0.4, (400, 1000))
    weights = stats.gamma.pdf(x, 12, scale=0.25) / stats.gamma.pdf(x, 8, scale=0.4)
    weights /= weights.sum(axis=1, keepdims=True)
    estimates, _ = bayes_estimate(loss, x, weights)
    errors = [
        Diagnostics(1, w).mcse(loss._influence(d, row, w))
        for d, row, w in zip(estimates[:40], x, weights, strict=False)
    ]
    # The spread of 400 estimates is known to 3.5%.
    assert np.mean(errors) == pytest.approx(estimates.std(), rel=4 * 0.035)


def test_estimates_hold_at_extreme_scales():
    x = np.random.default_rng(2).gamma(5, 0.4, 200)
    for loss in map(get_loss, ["k", "min-expected", "degroot", GeneralEntropy(40)]):
        estimate, risk = bayes_estimate(loss, x, None)
        np.testing.assert_allclose(bayes_estimate(loss, x * 1e90, None), [estimate * 1e90, risk])
    shifted = bayes_estimate(Linex(2), x + 5000, None)[0]
    assert shifted - 5000 == pytest.approx(bayes_estimate(Linex(2), x, None)[0])


def test_limits_from_weights_match_the_exact_ones():
    exact = stats.gamma(3)
    x = np.random.default_rng(3).permutation(np.linspace(0, 30, 60_001))
    weights = exact.pdf(x) / exact.pdf(x).sum()
    even = exact.ppf((np.arange(len(x)) + 0.5) / len(x))
    low = optimize.minimize_scalar(lambda p: exact.ppf(p + 0.9) - exact.ppf(p), bounds=(0, 0.1)).x
    for draws, w in [(x, weights), (even, None)]:
        batch = np.stack([draws, 2 * draws])
        limits = credible_limits(batch, w, [0.05, 0.5])
        np.testing.assert_allclose(limits, np.outer(exact.ppf([0.05, 0.5]), [1, 2]), atol=2e-3)
        # The width is flat at its minimum, so the ends are known to the root of the grid's step.
        shortest = np.outer(exact.ppf([low, low + 0.9]), [1, 2])
        np.testing.assert_allclose(hpd_limits(batch, w, 0.9), shortest, atol=0.045)


def test_limits_pass_on_missing_draws_and_allow_infinite_ones():
    x = np.array([[1, 2, 3, np.inf, np.inf], [1, 2, 3, 4, np.nan]])
    for weights in (None, np.full(5, 0.2)):
        np.testing.assert_array_equal(credible_limits(x, weights, 0.9), [np.inf, np.nan])
        np.testing.assert_array_equal(hpd_limits(x, weights, 0.5), [[1, np.nan], [3, np.nan]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Linex(0), "other than 0"),
        (lambda: GeneralEntropy(np.inf), "finite"),
        (lambda: get_loss("linex"), r"Linex\(a\)"),
        (lambda: get_loss("sqared"), "Did you mean 'squared'"),
    ],
)
def test_bad_losses_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
