"""Advice is data, so that the command line can spell it as flags."""

import ast
import re
import shlex
from pathlib import Path

import pytest

import skcensor
from skcensor._advice import advise, argument, python_only
from skcensor.cli._flags import parsers
from skcensor.cli._wording import flag_for, in_flags

FLAGS = set().union(*(parser.known_flags() for parser in parsers().values()))


def literal_advice(source):
    """Return the sentences in some code that hold `keyword=` where a flag gives that keyword."""
    tree, exempt = ast.parse(source), set()
    for node in ast.walk(tree):
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        is_for_python = isinstance(node, ast.keyword) and node.arg == "python"
        if (
            is_docstring
            or is_for_python
            or getattr(getattr(node, "func", 0), "id", 0) == "python_only"
        ):
            exempt.update(ast.walk(node))
    return [
        node.value
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in exempt
        # Within brackets it belongs to a whole call, which only Python could make.
        for keyword in re.findall(r"(?<=\s)(\w+)=(?!=)", re.sub(r"\w\(.*\)|\w\(.*", "", node.value))
        + re.findall(r"^(\w+)=(?=\S* )", node.value)
        if flag_for(keyword) in FLAGS
    ]


def test_no_message_in_the_library_spells_its_own_advice():
    root = Path(skcensor.__file__).parent
    found = {
        str(path.relative_to(root)): literal_advice(path.read_text("utf-8"))
        for path in root.rglob("*.py")
        if path.parent.name != "cli"
    }
    assert {path: texts for path, texts in found.items() if texts} == {}


def test_that_search_finds_what_it_should():
    assert literal_advice('raise ValueError(f"{n} groups. Pick one with group={name!r}.")')
    assert literal_advice('warn("n_units= is missing")')
    assert not literal_advice('warn("Pick one with " + advise("group", python="it, or group=1"))')


@pytest.mark.parametrize(
    ("advice", "spelled"),
    [
        (advise("method", "profile"), "--interval profile"),
        (advise("method", "bayes"), "--method bayes"),
        (advise("n_components", 2), "--components 2"),
        (advise("event", True), "--all-failed"),
        (advise("ignore", True), "--ignore-rest"),
        (advise("ignore", ["a", "b"]), "--ignore a --ignore b"),
        (advise("entry", False), "--no-entry"),
        (advise("failure", ["a,b", "-1"]), "--failure-code a,b --failure-code=-1"),
        (advise("sep", "\t"), "--sep tab"),
        (advise("decimal", ","), "--decimal ','"),
        (advise("time", "it's $HOME"), "--time 'it'\"'\"'s $HOME'"),
        (advise("fixed", {"scale[A]": 1, "shape": 2.5}), "--fixed 'scale[A]=1,shape=2.5'"),
        (advise("header", None) + python_only(" in read_table"), "--header none"),
    ],
)
def test_advice_can_be_typed(advice, spelled):
    assert in_flags(advice) == spelled
    parsers()[""].parse_command(["fit", "file.csv", *shlex.split(spelled)])


def test_a_flag_of_another_command_or_of_none():
    message = "Give " + advise("prior") + ", " + advise("n_jobs", 2) + " or " + argument("level")
    assert (
        in_flags(message, "compare")
        == "Give skcensor fit --prior, n_jobs=2 or skcensor fit --level"
    )


def test_the_users_own_words_are_left_as_they_are():
    message = "The column 'time=3' is not n_units. Pass " + advise("time", "n_units")
    assert in_flags(message) == "The column 'time=3' is not n_units. Pass --time n_units"
