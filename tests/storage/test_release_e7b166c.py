"""Files that the release e7b166c wrote. Never write them again: every release must open these.

`e7b166c-answers.json` has what each model answered in that release, before it was saved.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skcensor import load, save
from tests.release.cases import Chen

FIXTURES = Path(__file__).parent / "fixtures/e7b166c"
ANSWERS = json.loads(FIXTURES.with_name("e7b166c-answers.json").read_text())


def document(path):
    return json.loads(path.read_text())


def test_there_is_a_file_of_every_model_and_method_of_that_release():
    saved = {path.stem: document(path) for path in FIXTURES.glob("*.json")}
    assert set(saved) == set(ANSWERS)
    assert len({file["model"] for file in saved.values()}) == 11
    assert len({file["results"]["method"] for file in saved.values()}) == 7


def has_all_of(new, old):
    """A model, or one inside it, may have gained arguments."""
    if isinstance(old, dict):
        return all(key in new and has_all_of(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(has_all_of, new, old))
    return new == old


@pytest.mark.parametrize("name", ANSWERS)
def test_a_file_opens_whole(name, tmp_path):
    saved = document(FIXTURES / f"{name}.json")
    model, results = load(FIXTURES / f"{name}.json", families=[Chen()]), saved["results"]
    assert type(model).__name__ == saved["model"]
    assert list(model.params_.items()) == list(
        zip(results["names"], results["values"], strict=True)
    )
    assert_allclose(model.covariance_, results["covariance"], rtol=1e-12)
    assert model.log_likelihood_ == pytest.approx(results["log_likelihood"], rel=1e-12)

    save(model, tmp_path / "again.json")
    again = document(tmp_path / "again.json")
    assert has_all_of(again["arguments"], saved["arguments"])
    for part in ("scheme", "table", "warnings"):
        assert again.get(part) == saved.get(part)
    assert again["results"]["posterior"] == results["posterior"]
    pd.testing.assert_series_equal(
        load(tmp_path / "again.json", families=[Chen()]).params_, model.params_
    )


@pytest.mark.filterwarnings("ignore::skcensor.exceptions.SkcensorWarning")
@pytest.mark.parametrize("name", ANSWERS)
def test_a_loaded_model_answers_as_it_did(name):
    model, answers = load(FIXTURES / f"{name}.json", families=[Chen()]), ANSWERS[name]
    survival = model.predict_survival(model.table_["time"].median())
    assert_allclose(np.ravel(survival), answers["survival"], rtol=1e-9)
    # Causes that fail in intervals are integrated to 2e-7.
    assert model.score(model.table_) == pytest.approx(answers["score"], rel=2e-7)
    # These may need a new maximum, and a Hessian by differences.
    limits = model.conf_int(method="wald")[["lower", "upper"]].to_numpy()
    assert np.abs((limits - answers["wald"]) / np.diff(limits)).max() < 1e-5
