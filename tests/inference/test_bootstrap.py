import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import JointModel, LifetimeModel, LogLogisticAPT2, MixtureModel, datasets, life_table
from skcensor.exceptions import FailedReplicatesWarning, FitWarning
from skcensor.quantities import Function
from skcensor.schemes import ProgressiveTypeII, TypeI, TypeII

METHODS = ["bootstrap-percentile", "bootstrap-t", "bootstrap-bca"]


@pytest.fixture(scope="module")
def carbon():
    data = datasets.load_carbon_fibers_adaptive(1.60)
    return LogLogisticAPT2().fit(data.times, data.scheme)


@pytest.mark.parametrize("method", METHODS)
def test_exponential_limits_follow_the_gamma_law_of_the_estimate(method):
    """Studentised limits are exact here, and BCa is to third order."""
    model = LifetimeModel("exponential").fit(np.arange(1.0, 11), ProgressiveTypeII("1*10"))
    found = model.conf_int(method=method, n_resamples=100_000, random_state=0).iloc[0]
    ratio = found[["lower", "upper"]].to_numpy(float) / found["estimate"]
    pivots = ratio if method == "bootstrap-percentile" else 1 / ratio[::-1]
    # The Monte Carlo error of each tail is 0.0005; BCa's estimated corrections make it 0.0009.
    error = 0.0009 if method == "bootstrap-bca" else 0.0005
    np.testing.assert_allclose(stats.gamma.cdf(10 * pivots, 10), [0.025, 0.975], atol=4 * error)


def test_one_seed_gives_one_result_whatever_the_workers(carbon):
    def run(**options):
        rate = Function(lambda scale: 1 / scale, "rate")
        return carbon.conf_int(["shape", rate], method="bootstrap-bca", n_resamples=2500, **options)

    expected = run(random_state=3)
    pd.testing.assert_frame_equal(run(random_state=3, n_jobs=2), expected, check_exact=True)
    with joblib.parallel_config("threading"):
        found = run(random_state=np.random.default_rng(3), n_jobs=3)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert not run(random_state=4).equals(expected)
    assert run(random_state=np.random.RandomState(1)).equals(
        run(random_state=np.random.RandomState(1))
    )


def test_replicates_with_no_failures_are_counted():
    model = LifetimeModel("exponential").fit([0.4, 0.9], TypeI(1, n_units=10))
    with pytest.warns(FailedReplicatesWarning, match=r"\d+ of 4000 bootstrap replicates"):
        found = model.conf_int(method="bootstrap-percentile", n_resamples=4000, random_state=0)
    chance = np.exp(-10 / model.params_["scale"])
    # Four binomial standard errors.
    assert abs(found.attrs["n_failed"] - 4000 * chance) < 4 * np.sqrt(4000 * chance * (1 - chance))


def test_a_bare_table_is_rerun_as_the_progressive_test_that_it_shows():
    times, scheme = np.array([1.0, 2, 3.5, 4, 7]), ProgressiveTypeII([2, 0, 1, 0, 3])
    with_scheme, bare = (
        LifetimeModel().fit(times, scheme),
        LifetimeModel().fit(scheme.transform(times)),
    )
    options = {"method": "bootstrap-t", "random_state": 0}
    pd.testing.assert_frame_equal(bare.conf_int(**options), with_scheme.conf_int(**options))


def test_groups_that_ended_apart_are_rerun_apart():
    """With nothing shared, the exponential scale of a Type-II group follows a gamma law."""
    a, b = np.sort(np.random.default_rng(0).exponential(size=(2, 50)))
    table = life_table(
        time=np.r_[np.minimum(a, a[7]), b],
        event=np.r_[a <= a[7], b > 0],
        group=np.repeat(["A", "B"], 50),
    )
    model = JointModel("exponential").fit(table)
    found = model.conf_int(method="bootstrap-percentile", n_resamples=4000, random_state=0)
    assert found.attrs["test"] == (
        "separate tests; A: a Type-II test of 50 units, stopped at failure 8; "
        "B: a complete test of 50 units (assumed from the table)"
    )
    ratio = found[["lower", "upper"]].to_numpy(float) / found[["estimate"]].to_numpy()
    # The Monte Carlo error of each tail is 0.0025.
    tails = stats.gamma.cdf([[8], [50]] * ratio, [[8], [50]])
    np.testing.assert_allclose(tails, [[0.025, 0.975]] * 2, atol=4 * 0.0025)


@pytest.mark.parametrize("scheme", [None, TypeII(30, 100)])
def test_a_mixtures_survivors_keep_their_labels(scheme):
    """With every unit labelled, the weight is a binomial share."""
    rng = np.random.default_rng(0)
    group = np.repeat(["A", "B"], [40, 60])
    life = rng.exponential(np.where(group == "A", 1, 1.3))
    end = np.sort(life)[29]
    table = life_table(time=np.minimum(life, end), event=life <= end, group=group)
    model = MixtureModel("exponential").fit(table, scheme)
    found = model.conf_int("weight[A]", method="bootstrap-percentile", random_state=0).iloc[0]
    # The share moves in steps of 0.01, and its simulated quantiles have an error of 0.003.
    expected = stats.binom(100, 0.4).ppf([0.025, 0.975]) / 100
    np.testing.assert_allclose([found["lower"], found["upper"]], expected, atol=0.0101)


def test_too_few_replicates_for_the_level_get_a_warning(carbon):
    with pytest.warns(FitWarning, match="Raise n_resamples"):
        carbon.conf_int(method="bootstrap-percentile", n_resamples=100, level=0.999)
