"""The reference pages are the public interface. What they list may be added to, never changed."""

import inspect
import json
import pydoc
import re
from pathlib import Path

import pytest
import typer

import varzoo as vz
from tests import releases
from tests.interface import API, CALLS, signature
from varzoo.cli import app

DOCS = Path(__file__).parents[1] / "docs"
RELEASES = Path(__file__).parent / "fixtures" / "releases"


@pytest.mark.parametrize(("name", "documented"), CALLS, ids=[name for name, _ in CALLS])
def test_the_reference_gives_the_real_signature(name, documented):
    assert signature(name) == documented


def test_every_listed_call_is_in_the_form_that_is_tested():
    assert len(re.findall(r"^\s*[-*] `[\w.]+\(", API, re.M)) == len(dict(CALLS))


@pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda folder: folder.name)
def test_the_reference_still_lists_what_was_released(release):
    calls = (release / "calls.txt").read_text(encoding="utf-8").splitlines()
    assert {call.partition("(")[0] for call in calls} <= dict(CALLS).keys()
    attributes = json.loads((release / "attributes.json").read_text(encoding="utf-8"))
    named = set(re.findall(r"[`.](\w+)", API))
    assert {name for names in attributes.values() for name in names} <= named


def test_the_reference_lists_every_export():
    exported = {name for name in vz.__all__ if not inspect.ismodule(getattr(vz, name))}
    for module in "plots", "distributions":
        exported |= {f"{module}.{name}" for name in getattr(vz, module).__all__}
    assert exported <= set(re.findall(r"`([\w.]+)", API))


def test_the_reference_lists_every_flag_and_no_other():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for c in commands for p in c.params for flag in (*p.opts, *p.secondary_opts)}
    documented = re.findall(r"`(--[a-z-]+)", (DOCS / "commands.md").read_text(encoding="utf-8"))
    assert set(documented) - {"--help", "--version"} == {f for f in flags if f.startswith("--")}


@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
@pytest.mark.parametrize(
    "owner", ["fit", "filtered", "tail", "pooled", "held", "result", "book", "book_fit", "total"]
)
def test_help_and_completion_show_only_what_the_reference_lists(owner):
    result = releases.example(owner)
    documented = set(re.findall(r"[`.](\w+)", API))
    completed = {name for name in dir(result) if not name.startswith("_")}
    in_help = set(
        re.findall(r"^ \|  ([a-z]\w*)\(self", pydoc.plain(pydoc.render_doc(result)), re.M)
    )
    assert in_help
    assert completed | in_help <= documented
