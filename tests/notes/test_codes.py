"""The notes in the source, the declared codes and the docs all agree."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import varzoo as vz
from scripts import list_notes
from tests import releases
from tests.interface import CALLS, parameters, resolve
from varzoo.models.registry import PANEL_MODELS, ZOO, class_named
from varzoo.notes.codes import BY_TOPIC, CODES, OWN_FINDING

PACKAGE = Path(vz.__file__).parent
FLAGS = {command: set(flags) for command, flags in releases.flags().items() if "--json" in flags}
FLAG, ARGUMENT = r"--[a-z][a-z-]+", r"\b([a-z_]+)=(?!=)"


def calls_of(name):
    """Each call in the source, with its file."""
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == name:
                yield path.relative_to(PACKAGE).as_posix(), node


def arguments(call, kind):
    named = {each.arg: each.value for each in call.keywords}
    return dict(zip(inspect.signature(kind).parameters, call.args, strict=False)) | named


def text(node):
    """The literal text within an expression, if there is one."""
    parts = ast.walk(node) if node is not None else ()
    return " ".join(k.value for k in parts if isinstance(getattr(k, "value", None), str))


NOTES = [(file, arguments(call, vz.Note)) for file, call in calls_of("Note")]
ADVICE = [arguments(call, vz.notes.Advice) for _, call in calls_of("Advice")]


def test_every_note_has_a_declared_code_and_every_code_has_a_note():
    used = {text(note.get("code")) for file, note in NOTES if not file.startswith("notes/")}
    assert used | {OWN_FINDING} == set(CODES)
    assert len(CODES) == sum(map(len, BY_TOPIC.values()))


def test_the_docs_list_the_codes():
    written = list_notes.PAGE.read_text(encoding="utf-8")
    assert written == list_notes.page(), "Run python -m scripts.list_notes"


def test_only_advice_names_a_flag_or_an_argument():
    for file, note in NOTES:
        if not file.startswith("cli/"):
            assert not re.search(FLAG, text(note["statement"])), file
            if isinstance(note.get("advice"), ast.Constant | ast.JoinedStr):
                assert not re.search(f"{FLAG}|{ARGUMENT}", text(note["advice"])), file


def test_advice_for_python_names_only_arguments_that_exist():
    known = {each.name for name, _ in CALLS for each in parameters(resolve(name))}
    for advice in ADVICE:
        python = text(advice.get("python"))
        assert not re.search(FLAG, python)
        assert set(re.findall(ARGUMENT, python)) <= known, python


def test_advice_for_commands_names_only_flags_that_exist():
    assert len(ADVICE) > 20
    for advice in ADVICE:
        command = text(advice.get("command"))
        assert not re.search(ARGUMENT, command)
        named = {*re.findall(FLAG, command), *filter(None, [text(advice.get("needs"))])}
        assert any(named <= flags for flags in FLAGS.values()), command


@pytest.mark.parametrize("name", ZOO)
def test_the_registry_knows_which_models_are_of_several_assets(name):
    assert class_named(name).panel == (name in PANEL_MODELS)
