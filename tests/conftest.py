import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture
def few_reruns(monkeypatch):
    """Calibrate with a tenth of the usual reruns, where the limits' precision is not at stake."""
    from skcensor.estimators import _limits

    check = _limits.check_resolves
    monkeypatch.setattr(_limits, "check_resolves", lambda *given: min(check(*given), 199))
