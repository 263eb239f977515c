import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import skcensor
from skcensor._registry import NAMED_MODELS
from skcensor.families._internal import FAMILIES
from skcensor.inference._internal import METHODS

PAGE = (Path(__file__).parents[2] / "docs/command-line.md").read_text("utf-8")
COMMANDS = ["fit", "compare", "simulate", "plan"]


def test_version(shell):
    assert shell.text("--version") == f"skcensor {skcensor.__version__}\n"


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_the_examples_in_the_help_run(command, shell):
    pytest.importorskip("matplotlib")
    examples = re.findall("^  skcensor (.*)", shell.text(f"{command} --help"), re.MULTILINE)
    assert len(examples) >= 2
    for line in examples:
        assert shell.text(line) or " -o " in line or " --output " in line


def test_the_commands_in_the_manual_run(shell):
    pytest.importorskip("matplotlib")
    for name, content in re.findall(r"^`(\S+\.csv)`.*\n\n```text\n([^`]*)", PAGE, re.MULTILINE):
        Path(name).write_text(content)
    blocks = "".join(re.findall("```sh\n(.*?)```", PAGE, re.DOTALL)).replace("\\\n", "")
    lines = re.findall("^skcensor (.*)", blocks, re.MULTILINE)
    outputs = [shell.text(line) for line in lines]
    assert len(outputs) >= 8
    assert re.search("```text\n(.*?)```", PAGE, re.DOTALL)[1] == outputs[1]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_every_flag(command, shell):
    flags = set(re.findall(r"--[a-z-]+[a-z](?![a-z-])", shell.text(f"{command} --help")))
    assert flags <= set(re.findall(r"--[a-z-]+", PAGE))


def test_every_keyword_of_read_table_has_a_flag(shell):
    text = shell.text("fit --help")
    # The covariates are named by the model that uses them.
    for keyword in inspect.signature(skcensor.read_table).parameters.keys() - {
        "path",
        "covariates",
    }:
        flag = "failure-code" if keyword == "failure" else keyword.replace("_", "-")
        assert f"  --{flag} " in text


def test_help_imports_no_library_and_needs_no_docstrings():
    lines = [["--version"], ["--help"], *([command, "--help"] for command in COMMANDS)]
    code = (
        f"import sys; from skcensor.cli import main; print([main(line) for line in {lines}], "
        "{'numpy', 'pandas', 'scipy', 'sklearn'} & set(sys.modules))"
    )
    root = Path(skcensor.__file__).parents[1]
    text = subprocess.check_output([sys.executable, "-OO", "-c", code], cwd=root, text=True)
    assert text.endswith(f"{[0] * len(lines)} set()\n")
    assert "Fit a model" in text
    assert "None" not in text


@pytest.mark.parametrize(
    ("flag", "names"), [("family", FAMILIES), ("interval", METHODS), ("model", NAMED_MODELS)]
)
def test_list_gives_the_librarys_names(flag, names, shell):
    assert shell.text(f"fit --{flag} list").split() == list(names)


def test_the_top_level_names_are_found_at_first_use():
    assert set(skcensor.__all__) <= set(dir(skcensor))
    for name in set(skcensor.__all__) - {"__version__"}:
        assert skcensor.__getattr__(name).__name__ == name
    assert skcensor.__getattr__("schemes") is sys.modules["skcensor.schemes"]
    assert not hasattr(skcensor, "Weibull")
