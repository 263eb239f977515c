"""Families with no scale parameter, against the same distributions written with one."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize, stats

from skcensor import LifetimeModel, life_table
from skcensor.exceptions import EstimationError
from skcensor.families import Family
from skcensor.schemes import TypeII
from skcensor.study import monte_carlo
from tests.properties import written

UNITS = [1e-6, 1, 37, 1e9]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(("shape", "n"), [(0.4, 200), (3, 6), (15, 40)])
def test_a_power_weibull_has_the_textbook_estimates_and_information(shape, n, unit):
    y = np.log(unit * np.random.default_rng(n).weibull(shape, n))
    z = y - y.mean()
    beta = optimize.brentq(lambda b: 1 / b - np.average(z, weights=np.exp(b * z)), 0.01, 100)
    weights = np.exp(beta * z)
    mean = np.average(y, weights=weights)
    variance = 1 / (n / beta**2 + n * np.average((y - mean) ** 2, weights=weights))
    model = LifetimeModel(written.PowerWeibull()).fit(np.exp(y))
    assert model.params_["beta"] == pytest.approx(beta, rel=1e-6)
    assert model.std_errors_["beta"] == pytest.approx(np.sqrt(variance), rel=1e-4)
    low, high = model.conf_int("lam", method="wald-log", level=0.5).loc["lam", ["lower", "upper"]]
    error = (np.log(high) - np.log(low)) / 2 / stats.norm.ppf(0.75)
    assert error == pytest.approx(np.sqrt(1 / n + mean**2 * variance), rel=1e-4)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("family", "twin"),
    [
        (written.RateGompertz(), "gompertz"),
        (written.SignedGompertz(), "gompertz"),
        (written.PowerLogLogistic(), "loglogistic"),
        (written.Logistic(), "logistic"),
    ],
)
def test_limits_are_those_of_the_built_in_family(family, twin, unit):
    life = unit * np.random.default_rng(2).weibull(4, 35)
    table = life_table(time=np.minimum(life, unit), event=life < unit)
    for method in ("wald", "profile"):
        found, right = (
            LifetimeModel(f).fit(table).conf_int("B20", method=method)[["lower", "upper"]]
            for f in (family, twin)
        )
        np.testing.assert_allclose(found, right, rtol=1e-4)


@pytest.mark.parametrize("unit", UNITS)
def test_a_peak_beside_two_long_ridges_is_found(unit):
    times = np.array([0.31, 0.52, 0.58, 0.66, 0.71, 0.8, 0.93, 1.02, 1.2, 1.45, 1.9])
    family = written.MarshallOlkin()

    def loss(x):
        with np.errstate(all="ignore"):
            return np.nan_to_num(-family.logpdf(times, *np.exp(x)).sum(), nan=1e9, neginf=1e9)

    best = optimize.differential_evolution(loss, [(-2, 3), (-9, 4), (-9, 9)], seed=0, tol=1e-9)
    found = LifetimeModel(family).fit(unit * times).log_likelihood_ + len(times) * np.log(unit)
    assert found == pytest.approx(-best.fun, abs=1e-5)


@pytest.mark.parametrize("unit", UNITS)
def test_rounding_error_on_a_ridge_is_not_taken_for_a_peak(unit):
    # These log times are skewed to the right. The family's come nearest in its log-logistic limit.
    times = stats.invweibull.ppf(np.arange(0.5, 40) / 40, 4)
    table = life_table(time=unit * np.minimum(times, 1.2), event=times < 1.2)
    held = [LifetimeModel(written.MarshallOlkin(), fixed={"tilt": x}) for x in (1, 1e-2, 1e-4)]
    heights = [model.fit(table).log_likelihood_ for model in [*held, LifetimeModel("loglogistic")]]
    assert heights == sorted(heights)
    with pytest.raises(EstimationError, match="no maximum"):
        LifetimeModel(written.MarshallOlkin()).fit(table)


def test_a_parameter_that_overflows_is_not_called_a_missing_maximum():
    times = 1e9 * stats.weibull_min.ppf(np.arange(0.5, 20) / 20, 60)
    with pytest.raises(EstimationError, match="unit that brings them near 1"):
        LifetimeModel(written.PowerWeibull()).fit(times)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_a_family_that_no_change_of_unit_preserves_is_fitted_too(unit):
    @dataclass
    class Lindley(Family):
        parameters = ("theta",)

        def logpdf(self, t, theta):
            return np.log(theta**2 / (1 + theta)) + np.log1p(t) - theta * t

        def logsf(self, t, theta):
            return np.log1p(theta * t / (1 + theta)) - theta * t

    times = unit * np.array([0.2, 0.7, 1.1, 1.9, 3.4])
    m = times.mean()
    theta = 4 / (m - 1 + np.sqrt((m - 1) ** 2 + 8 * m))
    assert LifetimeModel(Lindley()).fit(times).params_["theta"] == pytest.approx(theta, rel=1e-6)


def test_a_study_covers_as_that_of_the_built_in_family():
    def coverage(family, truth):
        study = monte_carlo(
            LifetimeModel(family), truth, TypeII(15, n_units=25), quantities="B10",
            intervals=["wald-log"], n_replicates=200, random_state=0,
        )  # fmt: skip
        return study.intervals["coverage"].item()

    expected = coverage("weibull", {"shape": 3, "scale": 1e6})
    assert coverage(written.PowerWeibull(), {"lam": 1e-18, "beta": 3}) == expected
