"""Files that the first release wrote. Never write them again: every release must open these."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skcensor import load
from skcensor.bayes import GammaPrior, Linex, LogisticPrior, Metropolis
from skcensor.schemes import AdaptiveProgressiveTypeII
from skcensor.storage._envelope import seal, unseal
from skcensor.storage._models import MODELS
from skcensor.storage._values import CLASSES, read_value, write_value
from tests.estimators.references import REFERENCE, assert_close
from tests.storage.values import VALUES

FIXTURES = Path(__file__).parent / "fixtures/v1"
# The same format, of the classes that came later.
ADDED = FIXTURES.with_name("v1-added")
# The file, and its entry among the reference values.
FITS = {
    "lifetime": ("carbon, adaptive T=1.60", "weibull"),
    "joint": ("fibers, joint Type-II, first 20 failures", "burr3"),
    "mixture": ("cables, free scales", "loglogistic"),
    "step-stress": ("solar lighting", "weibull"),
    "loglogistic-apt2": ("carbon, adaptive T=1.60", "loglogistic-mu-sigma"),
    "length-biased-apt2": ("bricks, complete", "length-biased-loglogistic"),
    "loglogistic-mixture": ("cables, free scales", "loglogistic"),
    "burr12-step-stress": ("solar lighting, scale fixed at 1", "burr12"),
    "burr3-joint": ("fibers, joint Type-II, first 20 failures", "burr3"),
}


def reference(name):
    (entry,) = (e for e in REFERENCE["fits"] if (e["name"], e["family"].split()[0]) == FITS[name])
    return entry


def test_there_is_a_file_of_every_model():
    paths = [*(FIXTURES / f"{name}.json" for name in FITS), *ADDED.glob("*.json")]
    assert {type(load(path)).__name__ for path in paths} == set(MODELS)


def test_a_regression_against_survreg():
    # R's survreg gave these for the Class B insulation.
    model = load(ADDED / "regression.json")
    assert model.params_.tolist() == pytest.approx([10.76077, 0.5967875, 0.8552581], rel=1e-5)
    assert model.table_.attrs["unit"] == "hours"


def test_causes_under_steps_against_the_closed_form():
    # Before time 4 the ten units ran for 33.5 in all, and after it for 19.3.
    model = load(ADDED / "competing-risks.json")
    expected = {"scale[a]": 33.5 / 2, "scale[b]": 33.5 / 2}
    expected |= {f"acceleration[{cause}]": (3 / 19.3) / (2 / 33.5) for cause in "ab"}
    assert model.params_.to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("name", FITS)
def test_maximum_likelihood(name):
    model, entry = load(FIXTURES / f"{name}.json"), reference(name)
    assert_close(model.params_, entry["params"], rtol=1e-5)
    assert_close(model.std_errors_, entry["std_errors"], rtol=1e-3)
    assert model.log_likelihood_ == pytest.approx(entry["log_likelihood"], abs=1e-5)


def test_a_loaded_model_gives_profile_intervals():
    model = load(FIXTURES / "loglogistic-apt2.json")
    assert model.scheme_ == AdaptiveProgressiveTypeII("30, 0*58, 10", 1.6)
    limits = model.conf_int(method="profile")[["lower", "upper"]]
    expected = list(reference("loglogistic-apt2")["profile_95"].values())
    np.testing.assert_allclose(limits, expected, rtol=1e-5)


@pytest.mark.parametrize("hint", ["absent", "in other coordinates"])
@pytest.mark.parametrize("name", FITS)
def test_the_natural_values_are_enough(name, hint, tmp_path):
    document = unseal((FIXTURES / f"{name}.json").read_bytes())
    working = document["results"].pop("working")
    if hint != "absent":
        document["results"]["working"] = {**working, "point": [2 * u for u in working["point"]]}
    (tmp_path / "model.json").write_bytes(seal(document))
    plain, exact = load(tmp_path / "model.json"), load(FIXTURES / f"{name}.json")
    assert plain.params_.equals(exact.params_)
    assert plain.covariance_.equals(exact.covariance_)
    pd.testing.assert_frame_equal(*(m.conf_int(method="wald") for m in (plain, exact)), rtol=1e-4)


def test_bayes_against_quadrature():
    model = load(FIXTURES / "bayes-loglogistic-apt2.json")
    (entry,) = (e for e in REFERENCE["posteriors"] if e["prior"].startswith("logistic(0, 1)"))
    assert model.prior == {"mu": LogisticPrior(0, 1), "sigma": GammaPrior(1, 1)}
    assert model.loss == Linex(2)
    assert isinstance(model.random_state, np.random.Generator)
    # 600 draws, worth about 400, of deviation 0.055: the Monte Carlo error is 0.003.
    for name in ("mu", "sigma"):
        assert model.params_[name] == pytest.approx(entry[name]["estimate"]["linex(2)"], abs=0.012)


@pytest.mark.parametrize(
    ("name", "sampler"),
    [("bayes-weighted", "importance"), ("bayes-metropolis", Metropolis(200, 8))],
)
def test_bayes_against_the_conjugate_posterior(name, sampler):
    model = load(FIXTURES / f"{name}.json")
    assert model.sampler == sampler
    assert model.prior["scale"].mean() == 75
    saved = json.loads((FIXTURES / f"{name}.json").read_text())["results"]["posterior"]
    mean = np.average(saved["draws"]["scale"], weights=saved["weights"])
    assert model.predict_mean() == pytest.approx(mean, rel=1e-12)
    # Six failures in 529 hours on test. The Monte Carlo error is 27.6 / sqrt(400) = 1.4.
    exact = stats.invgamma(5 + 6, scale=300 + 529)
    assert model.params_["scale"] == pytest.approx(exact.mean(), abs=4 * 1.4)


def test_every_type_of_value():
    lines = "".join((folder / "values.jsonl").read_text() for folder in (FIXTURES, ADDED))
    saved = dict(map(json.loads, lines.splitlines()))
    assert set(CLASSES) <= set(saved) == set(VALUES)
    for name, value in VALUES.items():
        for node in (saved[name], write_value(value)):
            loaded = read_value(node)
            assert (type(loaded), repr(loaded)) == (type(value), repr(value))
