import inspect
import re
from pathlib import Path

import pytest

import skcensor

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
    blocks = "".join(re.findall("```sh\n(.*?)```", PAGE, re.DOTALL)).replace("\\\n", "")
    lines = re.findall("^skcensor (.*)", blocks, re.MULTILINE)
    outputs = [shell.text(line) for line in lines]
    assert len(outputs) >= 8
    assert re.search("```text\n(.*?)```", PAGE, re.DOTALL)[1] == outputs[0]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_every_flag(command, shell):
    flags = set(re.findall(r"--[a-z-]+[a-z](?![a-z-])", shell.text(f"{command} --help")))
    assert flags <= set(re.findall(r"--[a-z-]+", PAGE))


def test_every_keyword_of_read_table_has_a_flag(shell):
    text = shell.text("fit --help")
    for keyword in list(inspect.signature(skcensor.read_table).parameters)[1:]:
        flag = "failure-code" if keyword == "failure" else keyword.replace("_", "-")
        assert f"  --{flag} " in text
