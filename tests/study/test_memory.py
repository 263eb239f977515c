import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest
import scipy
from scipy import stats

import skcensor
from skcensor import LifetimeModel, MixtureModel, StepStressModel
from skcensor.bayes import GammaPrior, Linex
from skcensor.exceptions import SkcensorWarning
from skcensor.families import Family
from skcensor.quantities import Function, Survival
from skcensor.schemes import AdaptiveProgressiveTypeII, TypeII
from skcensor.study import _work, monte_carlo
from tests.study.cases import SCHEME, TRUTH, assert_identical, mixed_study


@pytest.fixture
def computed(monkeypatch):
    """The pieces that were worked out, and not read."""
    pieces, run_task = [], _work._run_task

    def spy(task, *settings):
        pieces.extend(task)
        return run_task(task, *settings)

    monkeypatch.setattr(_work, "_run_task", spy)
    return pieces


def run(memory, models="weibull", truth=TRUTH, schemes=SCHEME, **options):
    options = {"n_replicates": 6, "n_resamples": 40, "random_state": 0} | options
    return monte_carlo(models, truth, schemes, memory=memory, **options)


def bayes(**options):
    return {"models": LifetimeModel("weibull", **({"method": "bayes", "n_draws": 200} | options))}


def rayleigh(table):
    class Rayleigh(Family):
        parameters = ("scale",)

        def logpdf(self, t, scale):
            return (
                np.log(table["power"] / t)
                + table["power"] * np.log(t / scale)
                + self.logsf(t, scale)
            )

        def logsf(self, t, scale):
            return -((t / scale) ** table["power"])

    return {"models": Rayleigh, "truth": {"scale": 1}}


def function(f):
    return {"quantities": Function(f, "f", bounds=(0, np.inf))}


def test_an_interrupted_study_resumes_to_the_same_result(tmp_path, monkeypatch, computed):
    whole, spy = mixed_study(), _work._run_task
    n_pieces = len(computed)

    def interrupted(task, *settings):
        if len(computed) >= 3:
            raise KeyboardInterrupt
        return spy(task, *settings)

    computed.clear()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(_work, "_run_task", interrupted)
        mixed_study(memory=tmp_path)
    assert 0 < len(computed) < n_pieces
    for _ in range(2):
        assert_identical(mixed_study(memory=str(tmp_path)), whole)
        assert len(computed) == n_pieces


def test_more_replicates_and_more_models_reuse_what_there_is(tmp_path, computed):
    run(tmp_path, {"a": "weibull"}, n_replicates=2500)
    computed.clear()
    options = {"models": {"renamed": "weibull", "b": LifetimeModel("weibull", fixed={"scale": 1})}}
    study = run(tmp_path, n_replicates=4000, **options)
    assert [(p.job.model, p.chunk) for p in computed] == [("b", 0), ("renamed", 1), ("b", 1)]
    assert_identical(study, run(None, n_replicates=4000, **options))


MIXTURE = {"models": MixtureModel(), "truth": TRUTH | {"weight[1]": 0.5}, "schemes": TypeII(60, 60)}
STEP = {"truth": TRUTH | {"acceleration": 2}, "schemes": TypeII(60, 60)}
BOOTSTRAP = {"intervals": "bootstrap-t"}
CHANGES = {
    "seed": ({}, {"random_state": 1}),
    "replicates": ({}, {"n_replicates": 7}),
    "truth": ({}, {"truth": TRUTH | {"shape": 2 + 1e-12}}),
    "family": ({}, {"models": "loglogistic"}),
    "scheme": tuple({"schemes": AdaptiveProgressiveTypeII("1*9", t)} for t in (1e8, 1e9)),
    "level": ({}, {"level": 0.9}),
    "method": ({}, {"intervals": "wald-log"}),
    "quantity": ({"quantities": Survival(1)}, {"quantities": Survival(1 + 1e-14)}),
    "resamples": (BOOTSTRAP, BOOTSTRAP | {"n_resamples": 41}),
    "labelled": (MIXTURE, MIXTURE | {"labelled": 1 - 1e-9}),
    "change time": tuple(STEP | {"models": StepStressModel("weibull", t)} for t in (0.7, 0.8)),
    "draws": (bayes(), bayes(n_draws=201)),
    "sampler": (bayes(), bayes(sampler="independence")),
    "loss": (bayes(loss=Linex(1)), bayes(loss=Linex(2))),
    "prior": tuple(bayes(prior={"shape": GammaPrior(2, b)}) for b in (1, 2)),
    "scipy prior": tuple(bayes(prior={"shape": stats.gamma(a)}) for a in (2, 3)),
    "lambda": (function(lambda shape: shape + 1), function(lambda shape: shape + 2)),
    "lambda, far out": (
        function(lambda shape: np.minimum(shape, 1e200)),
        function(lambda shape: np.minimum(shape, 1e201)),
    ),
    "what a lambda looks up": tuple(
        function(lambda shape, held=None, table=table: table["k"] * shape)
        for table in ({"k": 1}, {"k": 2})
    ),
    "what a family looks up": (rayleigh({"power": 2}), rayleigh({"power": 3})),
}


@pytest.mark.parametrize("change", CHANGES)
def test_only_the_same_settings_are_reused(tmp_path, computed, change):
    before, after = CHANGES[change]
    run(tmp_path, **before)
    computed.clear()
    run(tmp_path, **before)
    assert not computed
    run(tmp_path, **after)
    assert computed


def test_a_function_whose_data_change_is_not_reused(tmp_path):
    table = {"k": 1}
    options = function(lambda shape: shape + table["k"] * (shape - 2))
    run(tmp_path, **options)
    table["k"] = 0.1
    assert_identical(run(tmp_path, **options), run(None, **options))


@pytest.mark.parametrize("package", [skcensor, np, scipy])
def test_another_version_reuses_nothing(tmp_path, monkeypatch, computed, package):
    run(tmp_path)
    monkeypatch.setattr(package, "__version__", "99.0.0")
    run(tmp_path)
    assert len(computed) == 2


def test_another_process_finds_the_same_pieces(tmp_path):
    script = f"""
from scipy import stats
from skcensor import LifetimeModel
from skcensor.quantities import Function
from skcensor.schemes import TypeII
from skcensor.study import monte_carlo
model = LifetimeModel(stats.fisk, prior={{"c": stats.gamma(2)}}, n_draws=200)
f = Function(lambda p: p["c"] if "c" in {{"a", "b", "c"}} else 0, "f")
options = dict(quantities=f, n_replicates=3, memory={str(tmp_path)!r})
monte_carlo(model, {{"c": 2, "scale": 1}}, TypeII(9, 9), **options)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    files = set(tmp_path.glob("*/*"))
    exec(script, {"__name__": "__main__"})
    assert set(tmp_path.glob("*/*")) == files
    assert len(files) == 3


@pytest.mark.parametrize(
    "damage", [lambda x: x[:-8], lambda x: b"", lambda x: x[:-1] + bytes([x[-1] ^ 1])]
)
def test_a_damaged_piece_is_worked_out_again(tmp_path, computed, damage):
    whole = run(tmp_path, schemes={"a": SCHEME, "b": SCHEME})
    file, _ = tmp_path.glob("*/*")
    content = file.read_bytes()
    file.write_bytes(damage(content))
    assert_identical(run(tmp_path, schemes={"a": SCHEME, "b": SCHEME}), whole)
    assert len(computed) == 3
    assert file.read_bytes() == content


def test_with_no_seed_the_directory_keeps_one(tmp_path):
    first, again, other = (run(tmp_path / name, random_state=None) for name in "aab")
    assert_identical(first, again)
    assert not first.estimates.equals(other.estimates)


def test_a_joblib_memory_keeps_and_clears(tmp_path, computed):
    memory = joblib.Memory(tmp_path, verbose=0)
    run(memory), run(memory)
    assert len(computed) == 1
    memory.clear(warn=False)
    run(memory), run(joblib.Memory(None))
    assert len(computed) == 3


def test_a_full_disk_costs_a_warning_and_not_the_study(tmp_path, monkeypatch):
    def full(self, target):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    with pytest.warns(SkcensorWarning, match="not being kept") as caught:
        study = run(tmp_path, schemes={"a": SCHEME, "b": SCHEME})
    assert len(caught) == 1
    assert not list(tmp_path.glob("*/*"))
    assert_identical(study, run(None, schemes={"a": SCHEME, "b": SCHEME}))


def test_a_file_is_no_place_for_memory(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(ValueError, match="must be a directory"):
        run(tmp_path / "file")
    assert (tmp_path / "file").read_text() == "mine"
