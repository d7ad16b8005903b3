import ast
import copy
import json
from pathlib import Path

import pytest

import varzoo as vz
from varzoo.data.kind import KINDS, kind_named

PACKAGE = Path(vz.__file__).parent
READERS = {"data/returns.py", "data/signals.py", "data/tables", "cli/evaluate.py"}
"""These ask what a file holds, which may also be prices."""


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_is_still_its_name(kind):
    name = json.loads(json.dumps(kind))
    assert (kind, f"{kind}", repr(kind)) == (name, name, repr(name))
    assert kind_named(name) is kind
    assert copy.deepcopy(kind).plural == kind.plural


@pytest.mark.parametrize("kind", KINDS)
def test_gains_and_losses_are_opposite(kind):
    assert kind.gains(2.0) == -kind.losses(2.0) == (-2.0 if kind == "losses" else 2.0)


def test_only_the_readers_compare_a_kinds_name():
    found = []
    for path in PACKAGE.rglob("*.py"):
        name = path.relative_to(PACKAGE).as_posix()
        if any(name.startswith(reader) for reader in READERS):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Compare) and "kind" in ast.unparse(node):
                constants = {k.value for k in ast.walk(node) if isinstance(k, ast.Constant)}
                found += [f"{name}:{node.lineno}"] if constants & set(KINDS) else []
    assert not found
