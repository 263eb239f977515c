"""Data that break hand-written fits, and data that have no estimate."""

import numpy as np
import pytest
from scipy import optimize, stats

from skcensor import LifetimeModel, LogLogisticAPT2, datasets, life_table
from skcensor.exceptions import DataError, EstimationError
from skcensor.families._registry import FAMILIES, get_family
from skcensor.quantities import Quantile, Survival
from skcensor.schemes import ProgressiveInterval, ProgressiveTypeII, TypeI, TypeII
from tests.families.catalogue import typical_values
from tests.families.test_user_families import LostConstant


class Fisk(type(stats.fisk)):
    """SciPy's own log survival is log(1 - cdf), which underflows on these tables."""

    def _logsf(self, x, c):
        return stats.logistic.logsf(c * np.log(x))


SCIPY = {"loglogistic": Fisk(a=0), "weibull": stats.weibull_min, "gamma": stats.gamma}


def assert_is_the_maximum(model, life):
    """Nelder-Mead on SciPy's density, started beside the fit, must come back to it."""
    time, event, count = (model.table_[name].to_numpy() for name in ("time", "event", "count"))
    error = (model.std_errors_ / model.params_).to_numpy()

    def loss(x):
        shape, scale = model.params_.to_numpy() * np.exp(x * error)
        logs = np.where(
            event, life.logpdf(time, shape, 0, scale), life.logsf(time, shape, 0, scale)
        )
        return -count @ logs

    best = optimize.minimize(loss, [0.1, -0.1], method="Nelder-Mead", tol=1e-5)
    assert np.abs(best.x).max() < 1e-3
    assert model.log_likelihood_ == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_unit_of_time_changes_only_the_scale(name, factor, few_reruns):
    times = get_family(name).ppf(np.arange(0.5, 45) / 50, *typical_values(name).values())
    scheme = TypeII(45, n_units=50)
    plain, scaled = (LifetimeModel(name).fit(times * k, scheme) for k in (1, factor))
    assert scaled.log_likelihood_ == pytest.approx(plain.log_likelihood_ - 45 * np.log(factor))
    for key in {"shape", "sigma", "power"} & set(plain.params_.index):
        assert scaled.params_[key] == pytest.approx(plain.params_[key], rel=1e-6)
    # At an end of the range the other two warn that they do not hold.
    for method in ("auto",) if get_family(name)._edges else ("auto", "profile", "wald"):
        expected, found = (
            model.conf_int([Quantile(0.1), Survival(times[9] * k)], method=method).iloc[:, :3]
            for model, k in ((plain, 1), (scaled, factor))
        )
        np.testing.assert_allclose(found.to_numpy() / [[factor], [1]], expected, rtol=1e-4)


@pytest.mark.parametrize("name", SCIPY)
@pytest.mark.parametrize("shape", [0.1, 1, 200])
@pytest.mark.parametrize("n_units", [40, 100_000])
def test_extreme_shapes_and_heavy_censoring(name, shape, n_units, few_reruns):
    times = SCIPY[name].ppf(np.sort(np.random.default_rng(0).random(n_units))[:30], shape, 0, 50)
    model = LifetimeModel(name).fit(times, TypeII(30, n_units=n_units))
    assert_is_the_maximum(model, SCIPY[name])
    found = model.conf_int()
    assert (found["lower"] < found["estimate"]).all() and (found["estimate"] < found["upper"]).all()


@pytest.mark.parametrize("name", SCIPY)
@pytest.mark.parametrize(
    "columns",
    [
        {"time": [1, 2, 2], "event": [1, 1, 0], "count": [5000, 3, 10]},
        {"time": [5, 9], "event": [1, 0], "count": [20, 1]},
        {"time": [1, 1.0001, 1000], "event": [1, 1, 0]},
        {"time": [1e-8, 1, 1.1, 1.2, 1e8]},
    ],
    ids=["ties", "one time", "late survivor", "outliers"],
)
def test_awkward_tables_converge(name, columns):
    table = life_table(**columns, rounded=False)
    assert_is_the_maximum(LifetimeModel(name).fit(table), SCIPY[name])


@pytest.mark.parametrize("name", [name for name in FAMILIES if len(typical_values(name)) > 1])
def test_no_maximum_says_why(name):
    with pytest.raises(EstimationError, match=r"no failures.*prior="):
        LifetimeModel(name).fit([], TypeI(10, n_units=5))
    with pytest.raises(EstimationError, match="at one time and nothing was seen later"):
        LifetimeModel(name).fit([3.0, 3.0], ProgressiveTypeII([1, 4]))


@pytest.mark.parametrize("name", ["loglogistic", "weibull", "gamma", "lognormal", "logistic"])
@pytest.mark.parametrize("counts", [[4, 0, 0], [0, 0, 4], [0, 10, 0], [0, 6, 4]])
def test_counts_that_cannot_fix_two_parameters(name, counts):
    with pytest.raises(EstimationError):
        LifetimeModel(name).fit(counts, ProgressiveInterval([1, 2, 3], [0, 0, 0], n_units=10))


def test_a_held_shape_needs_only_one_failure():
    model = LifetimeModel("weibull", fixed={"shape": 2}).fit([3.0], TypeII(1, n_units=4))
    assert model.params_.to_dict() == pytest.approx({"scale": 6})


def test_a_model_with_nothing_free_can_be_scored_and_tested():
    model = LifetimeModel("exponential", fixed={"scale": 2}).fit([1.0, 3.0])
    assert model.log_likelihood_ == pytest.approx(-2 * np.log(2) - 2)
    assert model.conf_int().empty and "scale = 2" in model.summary()
    assert model.goodness_of_fit(random_state=0).pvalue > 0.5


@pytest.mark.parametrize(
    ("name", "life", "limit"),
    [
        ("burr12", stats.uniform(1, 1), "Weibull"),
        ("burr12", stats.pareto(2), "Pareto"),
        ("burr3", stats.pareto(3), "Fréchet"),
        ("burr3", stats.powerlaw(2), "power"),
    ],
)
def test_a_burr_that_only_rises_names_its_limit(name, life, limit):
    with pytest.raises(EstimationError, match=limit):
        LifetimeModel(name).fit(life.ppf(np.arange(0.5, 60) / 60))


def test_a_slip_in_a_users_density_is_named_even_if_the_fit_runs_off():
    times = stats.gompertz.ppf(np.arange(0.5, 50) / 50, 0.3, scale=1.6)
    with pytest.raises(ValueError, match="LostConstant") as caught:
        LifetimeModel(LostConstant()).fit(times)
    assert not isinstance(caught.value, EstimationError)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"mu": 1}}, "The parameters are: shape, scale"),
        ({"fixed": {"shape": -1}}, "between 0 and inf"),
        ({"fixed": {"shape": "2"}}, "must be a number"),
        ({"fixed": ["shape"]}, "must be a dict"),
        ({"method": "em"}, "auto, mle, bayes"),
        ({"parameterization": "alpha-beta"}, "mu-sigma"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        LogLogisticAPT2(**options).fit([1.0, 2.0, 4.0])


def test_bad_records():
    data = datasets.load_carbon_fibers_adaptive(1.60)
    with pytest.raises(DataError, match=r"60.*59|59.*60"):
        LogLogisticAPT2().fit(data.times[:-1], data.scheme)
    with pytest.raises(DataError, match=r"event=.*ProgressiveTypeII"):
        LogLogisticAPT2().fit([1.0, 2.0, 3.0], [1, 0, 1])
    with pytest.raises(DataError, match="no units"):
        LogLogisticAPT2().fit([])
