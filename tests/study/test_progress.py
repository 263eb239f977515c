import io
import sys
import types

import pytest

from skcensor import LifetimeModel, _parallel
from skcensor.study import monte_carlo, simulate
from tests.study.cases import SCHEME, TRUTH


class Terminal(io.StringIO):
    def isatty(self):
        return True


def study(**options):
    options = {"n_replicates": 150, "random_state": 0} | options
    monte_carlo("weibull", TRUTH, {"a": SCHEME, "b": SCHEME}, **options)


def bootstrap(**options):
    model = LifetimeModel().fit(simulate("weibull", TRUTH, SCHEME, random_state=0), SCHEME)
    model.conf_int(method="bootstrap-t", n_resamples=300, random_state=0, **options)


def shown(monkeypatch, stream, work, quiet_seconds=0, **options):
    monkeypatch.setattr(_parallel, "_QUIET_SECONDS", quiet_seconds)
    monkeypatch.setattr(sys, "stderr", stream)
    work(**options)
    return stream.getvalue()


@pytest.mark.parametrize("work", [study, bootstrap])
def test_the_bar_shows_on_long_work_in_a_terminal_and_stays_out_of_logs(monkeypatch, work):
    bar = shown(monkeypatch, Terminal(), work)
    assert f"{work.__name__}: 100%" in bar
    assert "300/300" in bar
    assert shown(monkeypatch, Terminal(), work, quiet_seconds=1e6) == ""
    assert shown(monkeypatch, Terminal(), work, progress=False) == ""
    assert shown(monkeypatch, io.StringIO(), work) == ""
    assert "300/300" in shown(monkeypatch, io.StringIO(), work, progress=True)


def test_the_bar_shows_in_a_notebook(monkeypatch):
    pytest.importorskip("tqdm.auto")
    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    assert "300/300" in shown(monkeypatch, io.StringIO(), study)


def test_the_bootstraps_inside_a_study_have_no_bars_of_their_own(monkeypatch):
    options = {"intervals": "bootstrap-t", "n_resamples": 40, "n_replicates": 3}
    assert "bootstrap" not in shown(monkeypatch, Terminal(), study, **options)
