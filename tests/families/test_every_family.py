"""What holds for any family. A new one joins by being registered."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from skcensor import families
from skcensor.families._checks import check_formulas
from skcensor.families._registry import FAMILIES, get_family
from tests.families.catalogue import Frechet, Gompertz, typical_values

OTHERS = [Gompertz(), Frechet(), families.from_scipy(stats.invweibull)]
EVERY = [make() for make in FAMILIES.values()] + OTHERS
OF_TIME = ["logpdf", "pdf", "logsf", "sf", "logcdf", "cdf"]


@pytest.fixture(params=EVERY, ids=lambda family: family.name)
def family(request):
    return request.param


@pytest.fixture
def params(family):
    values = typical_values(family.name)
    return [values[p.name] for p in family.parameters]


def test_density_integrates_to_the_distribution_function(family, params):
    p = np.array([1e-6, 0.1, 0.5, 0.9, 0.999])
    t = family.ppf(p, *params)
    masses = [integrate.quad(family.pdf, *t[i : i + 2], args=tuple(params))[0] for i in range(4)]
    assert_allclose(masses, np.diff(p), rtol=1e-8)
    assert_allclose(family.cdf(t, *params), p, rtol=1e-9)
    assert_allclose(family.sf(t, *params), 1 - p, rtol=1e-9)


def test_mean_against_quadrature(family, params):
    median = family.ppf(0.5, *params)
    expected = sum(
        integrate.quad(lambda t: t * family.pdf(t, *params), *ends)[0]
        for ends in [(0 if family.positive else -np.inf, median), (median, np.inf)]
    )
    assert_allclose(family.mean(*params), expected, rtol=1e-7)
    assert_allclose(families.Family.mean(family, *params), expected, rtol=1e-7)


def test_limits_at_the_ends_of_time(family, params):
    t = [0.0, -1.0, np.inf, np.nan] if family.positive else [-np.inf, -np.inf, np.inf, np.nan]
    assert_array_equal(family.sf(t, *params), [1, 1, 0, np.nan])
    assert_array_equal(family.logsf(t, *params), [0, 0, -np.inf, np.nan])
    assert_array_equal(family.cdf(t, *params), [0, 0, 1, np.nan])
    assert_array_equal(family.pdf(t[1:], *params), [0, 0, np.nan])
    first = family._ends(*params)[0]
    assert_array_equal(family.ppf([0, 1, -0.1, 1.1], *params), [first, np.inf, np.nan, np.nan])


@pytest.mark.parametrize("method", [*OF_TIME, "ppf", "inverse_cumulative_hazard"])
def test_broadcasting_matches_one_at_a_time(family, params, method):
    rng = np.random.default_rng(0)
    x = rng.uniform(0.01, 0.99, (2, 1, 3)) * (1 if method == "ppf" else 4)
    # The first parameter stays a plain number, as a fixed one does.
    batch = [params[0], *(value * rng.uniform(0.9, 1.1, (2, 2, 1)) for value in params[1:])]
    for array in (x, *batch[1:]):
        array.flags.writeable = False
    function = getattr(family, method)
    assert_allclose(function(x, *batch), np.vectorize(function)(x, *batch), rtol=1e-12)
    assert function(np.empty(0), *params).shape == (0,)


def test_formulas_and_derivatives_agree_with_differences(family, params):
    assert check_formulas(family, params) is None


def test_a_start_reproduces_the_quartiles(family, params):
    quartiles = family.ppf([0.25, 0.5, 0.75], *params)
    y = np.log(quartiles) if family.positive else quartiles
    start = family.start(y[1:2], (y[2:] - y[:1]) / np.log(9))[0]
    assert_allclose(family.cdf(quartiles, *start), [0.25, 0.5, 0.75], atol=0.03)


def test_starts_are_valid_for_any_data(family):
    center, spread = (x.ravel() for x in np.meshgrid([-21.0, 0, 21], [1e-4, 0.005, 1, 10]))
    for start in family.start(center, spread):
        for p, value in zip(family.parameters, start, strict=True):
            assert value.shape == center.shape
            assert np.all((p.lower < value) & (value < p.upper))


def test_pickle_repr_and_equality(family):
    namespace = {**vars(families), "stats": stats, type(family).__name__: type(family)}
    for copy in (pickle.loads(pickle.dumps(family)), eval(repr(family), namespace)):
        assert copy == family
        assert hash(copy) == hash(family)
    assert sum(family == other for other in EVERY) == 1


@pytest.mark.parametrize("name", [*FAMILIES, "scipy:invweibull"])
def test_name_leads_back_to_the_family(name):
    assert get_family(name).name == name


@pytest.mark.parametrize("name", FAMILIES)
def test_inverse_hazard_from_tiny_to_huge(name):
    family, params = get_family(name), typical_values(name).values()
    hazard = np.array([1e-250, 1e-20, 1e-6, 0.6, 0.8, 5, 39, 45, 400, 650, 1200])
    # Just after a range that starts above 0, a time has no digits for so small a hazard, and
    # Pareto's time for the largest, exp(1200 / shape), is beyond the floats.
    hazard = hazard[3:-1] if family._edges else hazard
    t = family.inverse_cumulative_hazard(hazard, *params)
    assert_allclose(-family.logsf(t, *params), hazard, rtol=1e-10)


@pytest.mark.parametrize("name", FAMILIES)
def test_check_family_passes_every_built_in_one(name):
    assert families.check_family(name) is None
    assert families.check_family(name, typical_values(name)) is None


def test_get_family_takes_classes_and_scipy_distributions():
    assert get_family(Gompertz) == Gompertz()
    assert get_family(stats.fisk) == families.from_scipy(stats.fisk)


@pytest.mark.parametrize(
    ("bad", "error", "message"),
    [
        ("weibul", ValueError, "Did you mean 'weibull'"),
        ("scipy:ttest_ind", ValueError, "no continuous distribution"),
        (None, TypeError, "The names are: .*loglogistic"),
        (stats.fisk(2), TypeError, "frozen"),
    ],
)
def test_get_family_refuses(bad, error, message):
    with pytest.raises(error, match=message):
        get_family(bad)


@pytest.mark.parametrize("params", [(1.3, 2.0), (0.01, 0.4)])
def test_many_hazards_are_inverted_with_no_formula(params):
    class Chen(families.Family):
        parameters = ("lam", "beta")

        def logpdf(self, t, lam, beta):
            return np.log(lam * beta * t ** (beta - 1)) + t**beta + self.logsf(t, lam, beta)

        def logsf(self, t, lam, beta):
            return -lam * np.expm1(t**beta)

    hazard = np.r_[0, np.inf, np.nan, 1e-90, 500, np.random.default_rng(0).exponential(size=5000)]
    exact = np.log1p(hazard / params[0]) ** (1 / params[1])
    assert_allclose(Chen().inverse_cumulative_hazard(hazard, *params), exact, rtol=1e-12)
