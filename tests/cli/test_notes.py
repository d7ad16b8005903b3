"""How a command shows its notes."""

import json
import threading
import warnings

import pandas as pd
import pytest

from tests.cli.test_commands import run  # noqa: F401
from tests.cli.test_files import BOOK, QUICK, command  # noqa: F401
from varzoo.cli.output import Output
from varzoo.diagnostics.backtesting.executors import run_all
from varzoo.errors import InputError
from varzoo.notes import Advice, Note, warn, warn_all

SERIOUS = Note("Wrong.", "own-a", "serious", advice=Advice("Pass x.", "Pass --x.", needs="--x"))
CAUTION = Note("Perhaps.", "own-b", "caution", "SPY")
ROUTINE = [Note("Read.", "own-c", "info"), Note("Chosen.", "own-d", "info")]


@pytest.fixture
def told(capsys):
    def told(notes, flags=(), **options):
        with Output(True, 1, 1, **options) as out:
            out.flags = flags
            for note in notes:
                warn(note)
            assert capsys.readouterr().err == ""
        printed = capsys.readouterr()
        return printed.err.splitlines(), json.loads(printed.out)

    return told


def test_notes_come_at_the_end_worst_first_and_routine_ones_fold(told):
    lines, answer = told([*ROUTINE, CAUTION, SERIOUS, CAUTION.about("Normal"), CAUTION])
    assert lines == [
        "Note: Wrong. [serious: own-a]",
        "Note: Perhaps. [caution: own-b]",
        "Note: 2 routine notes, which --all-notes shows. [info: own-c, own-d]",
    ]
    assert answer["notes"] == ["Wrong.", "Perhaps.", "Read.", "Chosen."]
    assert answer["note_details"][1] == CAUTION.details()
    assert [each["text"] for each in answer["note_details"]] == answer["notes"]
    assert told(ROUTINE[:1])[0] == ["Note: Read. [info: own-c]"]
    assert len(told(ROUTINE, all_notes=True)[0]) == 2


def test_advice_names_only_a_flag_that_the_command_has(told):
    assert told([SERIOUS], {"--x"})[1]["notes"] == ["Wrong. Pass --x."]


def test_a_silenced_note_stays_in_the_json(told):
    lines, answer = told([CAUTION], silenced=["own-b"])
    assert (lines, answer["notes"]) == ([], ["Perhaps."])


def test_notes_are_printed_before_an_error(capsys):
    def fail():
        with Output(False, 1, 1):
            warn_all([CAUTION])
            raise InputError

    with pytest.raises(InputError):
        fail()
    assert tuple(capsys.readouterr()) == ("", "Note: Perhaps. [caution: own-b]\n")


def test_another_threads_note_is_heard_and_a_librarys_warning_is_no_note():
    with pytest.warns(RuntimeWarning, match="overflow"), Output(True, 1, 1) as out:  # noqa: PT031
        thread = threading.Thread(target=warn, args=[CAUTION])
        thread.start()
        thread.join()
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
    assert out.notes == [CAUTION]


def test_an_empty_cluster_is_told_of_at_once(capsys):
    class Empty:
        def nthreads(self):
            return {}

        def get_executor(self, pure):
            assert "[caution: no-workers]" in capsys.readouterr().err
            raise InputError

    with Output(True, 1, 1) as out, pytest.raises(InputError):
        next(run_all(abs, {0: 0}, 1, Empty()))
    assert (capsys.readouterr().err, out.notes[0].code) == ("", "no-workers")


def test_a_books_routine_lines_fold_into_one_even_with_a_breach(command):  # noqa: F811
    asked = f"book {BOOK} {QUICK} --limit VaR=1 --output out.csv"
    _, err = command(asked, 3)
    assert "holdings-read, revaluation-method" in err.splitlines()[-1]
    assert "Read 1 holding" not in err
    _, err = command(f"{asked} --all-notes --silence revaluation-method", 3)
    assert "Read 1 holding" in err
    assert "revaluation-method" not in err
    sheet = pd.read_csv("out-notes.csv", index_col="code")
    assert sheet.at["revaluation-method", "severity"] == "info"
    assert "holdings-read" in command(f"{asked} --silence holding-read", 2)[1]


@pytest.mark.slow
def test_a_note_is_not_told_again_after_a_trade(command):  # noqa: F811
    notes = command(f"book {BOOK} {QUICK} --last 100 --limit ucits --trade US=1 --json", 4)[0]
    bare = [note.removeprefix("After the trade: ") for note in notes["notes"]]
    assert len(bare) == len(set(bare))


@pytest.mark.parametrize(
    "text",
    [
        "risk prices.csv --column US",
        "portfolio prices.csv --column US --column INDEX",
        "compare prices.csv --column US --model normal+ewma --method loo",
        "backtest prices.csv --column US --refit-every 200",
        "report prices.csv --column US --model historical",
        f"book {BOOK}",
    ],
    ids=lambda text: text.split()[0],
)
@pytest.mark.slow
def test_raising_draws_as_advised_ends_the_note(command, text):  # noqa: F811
    def slow_chains(draws):
        answer, _ = command(f"{text} --model normal --seed 1 --cores 1 --json --draws {draws}")
        codes = "chains-disagree", "few-effective-draws"
        return [each["text"] for each in answer["note_details"] if each["code"] in codes]

    assert {text[-14:] for text in slow_chains(25)} == {"Raise --draws."}
    assert not slow_chains(1000)
