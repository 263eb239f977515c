"""Every code block of the manual and every example runs, and the API page misses no name."""

import importlib
import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [p for p in sorted((ROOT / "examples").rglob("*.py")) if not p.name.startswith("_")]
PACKAGES = ["", ".bayes", ".datasets", ".exceptions", ".families", ".model_selection"]
PACKAGES += [".nonparametric", ".plotting", ".quantities", ".schemes", ".study"]


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, few_reruns):
    monkeypatch.chdir(tmp_path)
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda p: p.name)
def test_code_blocks_run(page):
    """A warning that the page does not catch fails the test."""
    namespace = {"__name__": "__main__"}
    for number, block in enumerate(blocks(page), 1):
        exec(compile(block, f"{page.name}, block {number}", "exec"), namespace)


@pytest.mark.filterwarnings("default::skcensor.exceptions.SkcensorWarning")
@pytest.mark.parametrize("script", EXAMPLES, ids=lambda p: p.name)
def test_examples_run(script, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [str(script)])
    monkeypatch.syspath_prepend(script.parent)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out.strip()


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_documented(package):
    module = importlib.import_module(f"skcensor{package}")
    assert f"automodule:: {module.__name__}\n" in (ROOT / "docs/api.md").read_text(encoding="utf-8")
    names = [name for name in module.__all__ if not name.startswith("__")]
    assert [name for name in names if not getattr(module, name).__doc__] == []
