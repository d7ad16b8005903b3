"""The examples in docstrings run as printed, and the docstring linter can fail."""

import doctest
import importlib
from pathlib import Path

import pytest

import varzoo as vz
from scripts import check_docstrings

ROOT = Path(__file__).parents[1]
SLOW = {"varzoo.diagnostics.comparing.comparison.compare", "varzoo.report.writing.write_report"}
"""The examples that take over about 3 seconds once the kernels are compiled."""


def examples():
    for path in sorted((ROOT / "varzoo").rglob("*.py")):
        if ">>>" in path.read_text(encoding="utf-8"):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            # With no globals, an example sees only what it imports, as when a user pastes it.
            for test in doctest.DocTestFinder().find(importlib.import_module(name), globs={}):
                if test.examples:
                    marks = [pytest.mark.slow] * (test.name in SLOW)
                    yield pytest.param(test, id=test.name, marks=marks)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
@pytest.mark.parametrize("example", list(examples()))
def test_the_example_prints_what_it_shows(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert example.examples[0].source == "import varzoo as vz\n"
    report = []
    failed, _ = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not failed, "".join(report)


def test_the_linter_names_each_fault_of_a_bad_docstring():
    def bad(level, horizon, position, **options) -> float:
        """The risk at `horizon`.

        Parameters
        ----------
        level, days
            Only the first is an argument.
        position
        """

    assert check_docstrings.check({"bad": bad}) == [
        "bad: Parameters does not explain `horizon`",
        "bad: Parameters does not explain `position`",
        "bad: Parameters does not explain `options`",
        "bad: Parameters names `days`, which is no argument",
        "bad: it has no Returns or Yields",
        "Calls with Examples: 0, and at least 25 are needed",
    ]


def test_the_linter_accepts_shared_entries():
    def good(draws, tune, **options) -> float:
        """The risk.

        Parameters
        ----------
        draws, tune
            The draws kept, and those discarded.
        **options
            Passed on.

        Returns
        -------
        float
            Positive for a loss.
        """

    assert not check_docstrings.problems_of(good)


def test_the_linter_wants_a_papers_model_to_cite_it(monkeypatch):
    monkeypatch.setattr(vz.Historical, "__doc__", vz.Historical.__doc__.split("References")[0])
    assert check_docstrings.problems_of(vz.Historical) == ["it has no References"]


def test_the_linter_reaches_overrides():
    assert {"Model.fit", "Claims.fit", "plots.tail"} <= check_docstrings.public_calls().keys()
