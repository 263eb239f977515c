"""A check that cannot fail checks nothing."""

import runpy
import shutil
from pathlib import Path

import pytest

CHECKS = Path(__file__).parents[2] / ".ci"
TOP = """
from typing import TYPE_CHECKING
if TYPE_CHECKING:
    from skcensor.a._internal import Model
__all__ = ["Model"]
"""
MODEL = """
class _Base:
    def fit(self, times, scheme=None): ...
class Model(_Base): ...
"""
SOUND = {
    "__init__": TOP,
    "a/__init__": "",
    "a/_internal": "from skcensor.a._model import Model",
    "a/_model": MODEL,
    "b/__init__": "from skcensor.a._internal import Model",
}


def package(folder, changes):
    for name, text in (SOUND | changes).items():
        path = folder / f"skcensor/{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return folder


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({}, None),
        ({"b/_x": "from skcensor.a._model import Model"}, "imports skcensor.a._model"),
        ({"b/_x": "from skcensor.a import _model"}, "imports skcensor.a._model"),
        ({"b/_x": "def f():\n    from ..a._model import Model"}, "imports skcensor.a._model"),
        ({"a/_x": "import skcensor.a._y", "a/_y": "from . import _x"}, "import each other"),
    ],
)
def test_the_import_check(changes, problem, tmp_path):
    problems_in = runpy.run_path(CHECKS / "check_imports.py")["problems_in"]
    found = list(problems_in(package(tmp_path, changes) / "skcensor"))
    assert [problem in line for line in found] == [True] * (problem is not None)


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"a/_model": MODEL.replace("None", "None, *, weights=None")}, None),
        ({"a/_model": MODEL.replace("def fit", "def train")}, "removed"),
        ({"a/_model": MODEL.replace("scheme", "plan")}, "removed"),
        ({"a/_model": MODEL.replace("scheme", "weights=None, scheme")}, "moved"),
        ({"__init__": TOP.replace('["Model"]', "[]")}, "Model: removed"),
    ],
)
def test_the_api_check(changes, problem, tmp_path):
    pytest.importorskip("griffe")
    breakages = runpy.run_path(CHECKS / "check_api.py")["breakages"]
    old = package(tmp_path / "old", {"__init__": TOP.replace("_internal", "_model")})
    found = "\n".join(breakages(old, package(tmp_path / "new", changes)))
    assert problem in found if problem else not found


def test_the_api_check_knows_a_missing_commit():
    pytest.importorskip("griffe")
    assert runpy.run_path(CHECKS / "check_api.py")["archive_of"]("0" * 40) is None


def test_the_api_check_goes_on_past_a_missing_release(tmp_path, capsys):
    pytest.importorskip("griffe")
    old = shutil.make_archive(tmp_path / "release", "zip", package(tmp_path / "old", {}))
    new = package(tmp_path / "new", {"__init__": TOP.replace('["Model"]', "[]")})
    breakages_since = runpy.run_path(CHECKS / "check_api.py")["breakages_since"]
    breakages_since.__globals__.update(ROOT=new, archive_of={"second": old}.get)
    assert "Since second, skcensor.Model: removed" in list(breakages_since(["first", "second"]))
    assert "against first" in capsys.readouterr().out
