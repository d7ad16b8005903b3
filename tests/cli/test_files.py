"""No command writes over a file that it needs, and none that cannot write gives a traceback."""

import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from tests.books.markets import held, market
from tests.cli.test_commands import run  # noqa: F401
from tests.processes import posix_only, with_file_limit
from varzoo.cli import app, book
from varzoo.cli.files import Reads, Writes, role_of

QUICK = "--model normal-ml --seed 1 --cores 1"
BOOK = "prices.csv --holdings held.csv"


@pytest.fixture
def command(run, tmp_path, monkeypatch):  # noqa: F811
    """Runs a command in a folder with prices, the same in a folder, holdings and `other.csv`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    prices = market(300)
    prices.to_csv("prices.csv")
    Path("folder").mkdir()
    prices["US"].to_csv("folder/US.csv")
    held(("US", 100, "USD")).to_csv("held.csv", index=False)
    shutil.copy("held.csv", "other.csv")
    return lambda text, status=0: run(*text.split(), status=status)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(command, text, cause="would overwrite"):
    before = contents()
    out, err = command(text, 2)
    (line,) = err.splitlines()  # so nothing was read first
    assert cause in line
    assert (out, contents()) == ("", before)


@pytest.mark.parametrize(
    "text",
    [
        "risk prices.csv --save prices.csv",
        "risk prices.csv --save folder/../prices.csv",
        "risk ~/prices.csv --save prices.csv",
        "risk prices.csv --save ~/prices.csv",
        "risk prices.csv --signal held.csv --signal other.csv --save other.csv",
        "risk prices.csv --events other.csv --save other.csv",
        "claims prices.csv --save prices.csv",
        "portfolio prices.csv --weights other.csv --save other.csv",
        "backtest prices.csv --weights other.csv --checkpoint other.csv",
        "backtest prices.csv --plot prices.csv",
        "evaluate prices.csv --plot prices.csv",
        "report prices.csv -o prices.csv",
        f"report {BOOK} -o held.csv",
        f"book {BOOK} --output held.csv",
        f"book {BOOK} --curve other.csv --output other.csv",
        f"book {BOOK} --benchmark other.csv --output other.csv",
        f"book {BOOK} --trade other.csv --output other.csv",
        "book folder --holdings held.csv --output folder/US.csv",
    ],
)
def test_an_output_that_is_an_input_is_refused(command, text):
    assert_refused(command, text)


@posix_only
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_to_an_input_is_refused(command, link):
    link("prices.csv", "report.html")
    link("folder/US.csv", "out-pnl.csv")
    assert_refused(command, "report prices.csv")
    assert_refused(command, "risk report.html --save prices.csv")
    assert_refused(command, "book folder --holdings held.csv --output out.csv")


def test_a_sample_and_standard_input_are_inputs_too(command, monkeypatch):
    monkeypatch.setattr("varzoo.data.samples.sample_path", lambda _: Path("other.csv"))
    assert_refused(command, "risk --sample sp500 --save other.csv")
    with open("prices.csv") as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        assert_refused(command, "risk - --save prices.csv")


def test_two_outputs_may_not_share_a_file(command, monkeypatch):
    assert_refused(command, "backtest prices.csv --save x --checkpoint ./x", "Two outputs")
    assert_refused(command, f"book {BOOK} --output x.csv --save x-run.csv", "Two outputs")
    with open("other.csv", "a") as redirected, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", redirected)
        assert_refused(command, "risk prices.csv --save other.csv", "standard output")


def test_an_output_that_cannot_be_written_is_refused_before_any_work(command):
    assert_refused(command, "risk prices.csv --save absent/fit.nc", "Cannot write")
    assert_refused(command, "risk prices.csv --save folder", "Cannot write")


def test_an_earlier_output_among_the_prices_is_replaced(command):
    for _ in range(2):
        command(f"book folder --holdings held.csv --save folder/fit.nc {QUICK}")


@pytest.mark.parametrize("name", ["risk.csv", "risk.xlsx"])
def test_yesterdays_tables_among_the_prices_are_replaced(command, name):
    for _ in range(2):
        command(f"book folder --holdings held.csv --output folder/{name} {QUICK}")
    assert_refused(command, f"book folder --holdings folder/{name} --output folder/{name}")


def test_a_table_that_an_earlier_run_left_is_named(command):
    assert "earlier-tables" not in command(f"book {BOOK} --output o.csv --limit VaR=50% {QUICK}")[1]
    assert "'o-limits.csv'. [caution" in command(f"book {BOOK} --output o.csv {QUICK}")[1]


def test_every_csv_of_a_book_is_foreseen(command):
    before = set(contents())
    asked = "--trade US=1 --stress --replay 2019-03 --replay 2019-04 --shock US=-5% --limit VaR=50%"
    command(f"book {BOOK} {asked} --output out.csv {QUICK}")
    given = dict.fromkeys(["trade", "stress", "shock", "limit"], True) | {"replay": "ab"}
    foreseen = set(book._spreadsheets(Path("out.csv"), given))
    assert set(contents()) - before == foreseen - {Path("out-sensitivities.csv")}


def test_the_json_lists_the_inputs_and_no_output(command):
    shutil.copy("held.csv", "fit.nc")
    asked = "--trade ~/other.csv --limit VaR=3x --benchmark INDEX --save fit.nc"
    answer, _ = command(f"book {BOOK} {asked} {QUICK} --json")
    assert answer["run"]["files"] == ["prices.csv", "held.csv", "~/other.csv"]


NOT_FILES = {
    *("column", "var", "es", "sheet", "start", "end", "next_day", "replay"),
    *("kind", "unit", "decimal", "encoding", "model", "names", "volatility", "method"),
    *("currency", "proxy", "leave_out", "shock", "limit", "title", "scheduler", "silence"),
}
"""Every other option that takes text must say whether it is read or written."""


@pytest.mark.parametrize("name", sorted(typer.main.get_command(app).commands))
def test_every_option_that_may_be_a_path_declares_its_role(name):
    (function,) = (k.callback for k in app.registered_commands if k.callback.__name__ == name)
    for parameter in inspect.signature(function, eval_str=True).parameters.values():
        takes = str(getattr(parameter.annotation, "__origin__", ""))
        if "Path" in takes:
            assert isinstance(role_of(parameter), Writes), parameter.name
        elif "str" in takes and parameter.name not in NOT_FILES:
            assert isinstance(role_of(parameter), Reads), parameter.name


RISK = f"risk --sample sp500 --last 600 {QUICK}"


def varzoo(text, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([sys.executable, "-m", "varzoo", *text.split()], text=True, **streams)


@pytest.fixture
def full():
    if not Path("/dev/full").is_char_device():
        pytest.skip("no /dev/full")
    with open("/dev/full", "w") as device:
        yield device


@pytest.mark.slow
@pytest.mark.parametrize("text", ["--version", "--help", "models", "models --json", RISK])
def test_a_full_standard_output_is_one_line(full, text):
    done = varzoo(text, stdout=full)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("Error: Cannot write")
    assert done.stderr.count("Error") == 1


@pytest.mark.slow
def test_a_full_standard_error_does_not_cost_the_answer(full):
    done = varzoo(RISK, stderr=full)
    assert (done.returncode, "The model gives" in done.stdout) == (0, True)


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("text", ["--help", "models", f"{RISK} --json"])
def test_a_closed_pipe_ends_quietly(text):
    reader, writer = os.pipe()
    os.close(reader)
    done = varzoo(text, stdout=writer)
    os.close(writer)
    assert (done.returncode, "Error" in done.stderr) == (1, False)


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("output", ["--checkpoint run.jsonl", "--plot run.pdf", "--save run.nc"])
def test_a_full_disk_under_a_backtest_is_one_line(tmp_path, output):
    text = f"-m varzoo backtest --sample sp500 --last 500 --refit-every 100 {QUICK} {output}"
    done = with_file_limit(3000, "-B", *text.split(), cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith(f"Error: Cannot write {output.split()[1]}")
    assert "Traceback" not in done.stderr
