import enum
import hashlib
import json
import os
import pickle
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats
from sklearn.exceptions import NotFittedError

from skcensor import JointModel, LifetimeModel, StepStressModel, load, save
from skcensor.exceptions import DataError
from skcensor.schemes import TypeII

FIXTURES = Path(__file__).parent / "fixtures/v1"
TEXT = (FIXTURES / "lifetime.json").read_text()
TIMES = [1.2, 2.1, 2.9, 3.3, 4.4, 5.2]


def resealed(document):
    """The checksum by the recipe in docs/saving.md."""
    body = {key: value for key, value in document.items() if key != "sha256"}
    text = json.dumps(body, sort_keys=True, separators=(",", ":"))
    return json.dumps({**body, "sha256": hashlib.sha256(text.encode()).hexdigest()})


@pytest.fixture
def load_text(tmp_path):
    def load_text(content):
        path = tmp_path / "model.json"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path)

    return load_text


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(json.loads(TEXT), indent="\t", sort_keys=True),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").encode("utf-16"),
        resealed(json.loads(TEXT)),
    ],
    ids=["indented", "bom", "utf-16", "recipe"],
)
def test_layout_is_harmless(content, load_text):
    assert load_text(content).params_["shape"] == pytest.approx(2.881486, rel=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time\n1\n", "use read_table"),
        ("[1, 2]", "not a saved model"),
        pytest.param("[" * 100_000, "not valid JSON", id="deep"),
        (pickle.dumps([1]), "pickle"),
        *(
            pytest.param(TEXT.replace(old, new, 1), message, id=new)
            for old, new, message in [
                ("0.39", "0.38", "checksum"),
                ('"weibull"', '"gamma"', "checksum"),
                ('"sha256"', '"sha"', "checksum"),
                ("0.39", "1e999", "checksum"),
                ("0.39", "NaN", "NaN is not a JSON number"),
                ('"version": 1', '"version": 1, "version": 1', "twice"),
                ('"version": 1', '"version": 2', "format version 2.*upgrade skcensor"),
                ('"version": 1', '"version": true', "damaged: its format version"),
            ]
        ),
    ],
)
def test_a_damaged_or_foreign_file(content, message, load_text):
    with pytest.raises(DataError, match=f"Cannot load .*model.json: .*{message}"):
        load_text(content)


def test_a_file_cut_anywhere(load_text):
    for end in range(1, len(TEXT) - 1, 53):
        with pytest.raises(DataError, match="damaged"):
            load_text(TEXT[:end])


def places(node, path=()):
    for key in node if isinstance(node, dict) else range(min(len(node), 1)):
        yield (*path, key)
        if isinstance(node[key], dict | list):
            yield from places(node[key], (*path, key))


@pytest.mark.parametrize("name", ["joint", "bayes-loglogistic-apt2"])
def test_nonsense_under_a_good_checksum_is_refused_or_does_not_touch_the_fit(name, load_text):
    original = load(FIXTURES / f"{name}.json")
    text = (FIXTURES / f"{name}.json").read_text()
    refused = 0
    for *parents, key in places(json.loads(text)):
        for wrong in ("gone", "x", {}, -1):
            node = changed = json.loads(text)
            for parent in parents:
                node = node[parent]
            if wrong == "gone":
                del node[key]
            else:
                node[key] = wrong
            try:
                model = load_text(resealed(changed))
            except DataError:
                refused += 1
            else:
                assert model.params_.equals(original.params_), (parents, key, wrong)
    assert refused > 100


@pytest.mark.parametrize(
    "node",
    [
        {"type": "os.system", "arguments": {"command": "true"}},
        {"type": "Posterior", "arguments": {}},
        {"type": "scipy", "name": "test", "items": [], "arguments": {}},
        {"type": "family", "name": "scipy:test"},
        {"type": "Generator", "state": {"bit_generator": "seed"}, "seed_sequence": None},
        {"type": "RandomState", "state": {"bit_generator": "MT19937", "state": {"pos": 9999}}},
        {"type": "array", "dtype": "U999999999", "shape": [1], "items": ["a"]},
    ],
)
def test_a_file_can_name_only_what_is_listed(node, load_text):
    document = json.loads(TEXT)
    document["arguments"]["prior"] = node
    with pytest.raises(DataError, match="damaged"):
        load_text(resealed(document))


def unsavable():
    class Mine(LifetimeModel): ...

    class MyScheme(TypeII): ...

    class MyDistribution(type(stats.expon)): ...

    def fitted(**options):
        return LifetimeModel("weibull", method="mle", **options).fit(TIMES)

    lines = list(enum.Enum("Line", "A B")) * 3
    joint = JointModel("exponential").fit(pd.DataFrame({"time": TIMES, "group": lines}))
    edited = fitted()
    edited.params_["shape"] = 2.0
    stepped = StepStressModel("exponential", 3).fit(TIMES)
    return [
        (LifetimeModel(), NotFittedError, "not fitted"),
        ("model.json", TypeError, r"save\(model, path\)"),
        (Mine().fit(TIMES), TypeError, "subclass of your own"),
        (fitted(prior={"shape": MyDistribution(name="expon")()}), TypeError, "MyDistribution"),
        (LifetimeModel().fit(TIMES, MyScheme(6, 9)), TypeError, "model's scheme: .*MyScheme"),
        (joint, TypeError, "group labels: .*Line"),
        (fitted().set_params(family="loglogistic"), ValueError, "changed after the fit"),
        (fitted().set_params(fixed={"shape": 1}), ValueError, "changed after the fit"),
        (stepped.set_params(change_time=3.1), ValueError, "changed after the fit"),
        (edited, ValueError, "params_ no longer"),
    ]


@pytest.mark.filterwarnings("ignore:loss is not used")
def test_what_cannot_be_saved_leaves_the_old_file(tmp_path):
    path = tmp_path / "model.json"
    path.write_text("old")
    for model, error, message in unsavable():
        with pytest.raises(error, match=message):
            save(model, path)
    assert os.listdir(tmp_path) == ["model.json"]
    assert path.read_text() == "old"


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "model.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*model\.json"):
        save(LifetimeModel().fit(TIMES), path)
    assert os.listdir(tmp_path) == ["model.json"]
    assert path.read_text() == "old"


def test_paths(tmp_path):
    with pytest.raises(FileNotFoundError):
        load(tmp_path / "none.json")
    with pytest.raises(TypeError, match="path must be"):
        load(3)
