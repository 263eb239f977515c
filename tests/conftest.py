import os

import numpy as np
import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(autouse=True)
def repeatable_entropy(monkeypatch):
    """Give calls with no seed streams that differ from each other, but not from run to run."""
    root, make = np.random.SeedSequence(0), np.random.default_rng

    def default_rng(seed=None):
        return make(root.spawn(1)[0] if seed is None else seed)

    monkeypatch.setattr(np.random, "default_rng", default_rng)


@pytest.fixture
def few_reruns(monkeypatch):
    """Calibrate with a tenth of the usual reruns, where the limits' precision is not at stake."""
    from skcensor.estimators import _limits

    check = _limits.check_count
    monkeypatch.setattr(_limits, "check_count", lambda *given: min(check(*given), 199))
    monkeypatch.setattr(_limits, "warn_if_unresolved", lambda *given: None)
