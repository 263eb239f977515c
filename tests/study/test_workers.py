"""One seed gives one result, wherever the work is done."""

import os
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest

from skcensor import LifetimeModel
from skcensor.quantities import Function
from skcensor.schemes import TypeII
from skcensor.study import _work, monte_carlo
from tests.study.cases import SCHEME, TRUTH, assert_identical, mixed_study


@pytest.fixture(scope="module")
def alone():
    return mixed_study()


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:This process.*multi-threaded:DeprecationWarning")
def test_any_back_end_gives_the_same_frames(alone, backend):
    with joblib.parallel_config(backend):
        assert_identical(mixed_study(n_jobs=2), alone)


@pytest.mark.parametrize("cost", [0, 1e99])
def test_the_size_of_tasks_changes_nothing(alone, monkeypatch, cost):
    monkeypatch.setattr(_work, "_TASK_COST", cost)
    assert_identical(mixed_study(), alone)


def test_more_models_methods_and_schemes_change_no_other_row(alone):
    bayes = LifetimeModel(method="bayes", n_draws=10_000)
    options = {"n_replicates": 30, "n_resamples": 50, "random_state": 1}
    for name, model, method in [
        ("bayes", bayes, "credible"),
        ("mle", "loglogistic", "bootstrap-t"),
    ]:
        part = monte_carlo({name: model}, TRUTH, {"adaptive": SCHEME}, intervals=method, **options)
        assert len(pd.merge(part.estimates, alone.estimates)) == 2
        assert len(pd.merge(part.intervals, alone.intervals)) == 2


def test_seeds_schemes_and_chunks_have_their_own_samples():
    def means(seed, n):
        schemes = {"a": SCHEME, "b": SCHEME}
        study = monte_carlo("exponential", {"scale": 1}, schemes, n_replicates=n, random_state=seed)
        return study.estimates["mean"].tolist()

    found = [*means(0, 2000), *means(1, 2000), *means(0, 4000), *means(None, 2000)]
    assert len(np.unique(np.round(found, 12))) == 8
    assert means(np.random.default_rng(0), 2000) == found[:2]


def test_memory_does_not_grow_with_the_replicates():
    def peak(n):
        tracemalloc.start()
        try:
            monte_carlo("exponential", {"scale": 1}, TypeII(2, 2), n_replicates=n, random_state=0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # One number for each replicate would add 0.8 MB.
    assert peak(104_000) - peak(4000) < 4e5


@pytest.mark.skipif(os.name != "posix", reason="The worker ends itself with SIGKILL.")
def test_dask_gives_the_same_frames_though_a_worker_is_killed(alone, tmp_path):
    distributed = pytest.importorskip("distributed")
    parent, victim = os.getpid(), tmp_path / "victim"

    def shape_at_a_price(shape):
        """End the first worker to get here, once some results have come back."""
        import signal

        if os.getpid() != parent and any(tmp_path.glob("kept/*/*-*")):
            try:
                with open(victim, "x") as file:
                    file.write(str(os.getpid()))
            except FileExistsError:
                return shape
            os.kill(os.getpid(), signal.SIGKILL)
        return shape

    def long_study(**options):
        quantity = Function(shape_at_a_price, "shape")
        settings = {"quantities": quantity, "n_replicates": 80_000, "random_state": 0}
        return monte_carlo("loglogistic", TRUTH, SCHEME, **settings, **options)

    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster) as client, joblib.parallel_config("dask"):
        before = set(client.run(os.getpid).values())
        assert_identical(mixed_study(n_jobs=-1), alone)
        survived = long_study(n_jobs=-1, memory=tmp_path / "kept")
        client.wait_for_workers(2)
        after = set(client.run(os.getpid).values())
    assert before - after == {int(victim.read_text())}
    assert_identical(survived, long_study())
