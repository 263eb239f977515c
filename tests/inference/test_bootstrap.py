import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import LifetimeModel, LogLogisticAPT2, datasets, life_table
from skcensor.exceptions import FailedReplicatesWarning, FitWarning
from skcensor.quantities import Function
from skcensor.schemes import ProgressiveTypeII, TypeI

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


def test_other_tables_resample_their_units():
    rng = np.random.default_rng(0)
    time, event = rng.exponential(size=60), rng.random(60) < 0.7
    model = LifetimeModel("exponential").fit(life_table(time=time, event=event))
    found = model.conf_int(method="bootstrap-percentile", n_resamples=20_000, random_state=0)
    picks = rng.integers(60, size=(20_000, 60))
    by_hand = time[picks].sum(axis=1) / event[picks].sum(axis=1)
    tails = [np.mean(by_hand < found[side].iloc[0]) for side in ("lower", "upper")]
    # Two runs of 20,000 differ with a standard error of 0.0016.
    np.testing.assert_allclose(tails, [0.025, 0.975], atol=4 * 0.0016)


def test_too_few_replicates_for_the_level_get_a_warning(carbon):
    with pytest.warns(FitWarning, match="Raise n_resamples"):
        carbon.conf_int(method="bootstrap-percentile", n_resamples=100, level=0.999)
