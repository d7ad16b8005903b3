import copy
import json
import pickle
import warnings

import pandas as pd
import pytest

import varzoo as vz
from tests import releases
from tests.helpers import codes, student_returns, warns
from varzoo.notes import Advice, gather, listening, warn

SLOW = vz.Note(
    "Slow.",
    "few-effective-draws",
    subject="nu",
    advice=Advice("Raise draws.", "Raise --draws.", needs="--draws"),
)


def test_a_note_is_its_sentence():
    assert isinstance(SLOW, str)
    assert SLOW == "Slow. Raise draws."
    assert json.dumps([SLOW]) == '["Slow. Raise draws."]'
    assert (SLOW.code, SLOW.severity, SLOW.subject) == ("few-effective-draws", "caution", "nu")


def in_a_table(note):
    table = pd.DataFrame({"a": [1]})
    table.attrs["notes"] = [note]
    return table.head().attrs["notes"][0]


@pytest.mark.parametrize(
    "travel",
    [
        copy.copy,
        copy.deepcopy,
        in_a_table,
        lambda note: pickle.loads(pickle.dumps(note)),  # as from a backtest's worker
        lambda note: vz.Note.from_saved(json.loads(json.dumps(note.to_saved()))),
    ],
)
def test_a_note_keeps_its_parts(travel):
    note = SLOW.about("AAPL")
    assert travel(note) == "AAPL: Slow. Raise draws."
    assert vars(travel(note)) == vars(note)


def test_a_command_gets_only_advice_that_it_can_follow():
    assert SLOW.for_command({"--draws"}) == "Slow. Raise --draws."
    assert SLOW.for_command({"--seed"}) == "Slow."


def test_notes_are_gathered_worst_first_and_once():
    routine, stuck = vz.Note("Done.", severity="info"), vz.Note("Stuck.", "unsuited-data")
    found = gather([routine, SLOW.about("AAPL"), SLOW], ["Mine.", stuck, SLOW])
    assert found == [stuck, SLOW, "Mine.", routine]
    assert found[2].code == "own-finding"


def test_the_same_trouble_of_two_assets_is_two_notes():
    assert [k.subject for k in gather([SLOW.about("A"), SLOW.about("B")])] == ["A", "B"]


def test_an_unknown_severity_is_refused():
    with pytest.raises(vz.InputError, match="serious, caution, info"):
        vz.Note("Mine.", severity="fatal")


def test_a_code_is_varzoos_or_marked_as_ones_own():
    with pytest.raises(vz.InputError, match="own-"):
        vz.Note("Mine.", "peg")


def test_a_model_may_give_one_sentence_for_its_findings():
    model = type("Terse", (vz.Normal,), {"findings": lambda *_: "One sentence."})()
    with warns("own-finding"):
        assert model.fit(student_returns(300), seed=1).notes == ["One sentence."]


def test_silence_holds_back_one_kind_until_its_block_ends():
    with warnings.catch_warnings(record=True, action="always") as record:
        with vz.silence("few-effective-draws"):
            warn(SLOW)
            warn(vz.Note("Stuck.", "chains-disagree"))
        warn(SLOW)
    assert codes(record) == ["chains-disagree", "few-effective-draws"]


def test_a_mistyped_code_is_refused_with_the_right_one():
    with pytest.raises(vz.InputError, match="nearest are chains-disagree"):
        vz.silence("chain-disagree")


def test_a_listener_hears_notes_in_place_of_warnings():
    with warnings.catch_warnings(action="error"), listening() as heard:
        warn(SLOW)
    assert heard == [SLOW]
    with warns("few-effective-draws") as record:
        warn(SLOW)
    assert record[0].filename == __file__


def test_a_sentence_that_a_user_adds_to_a_results_notes_is_printed_and_saved(tmp_path):
    with listening():
        book = vz.Book(releases.market(), {"AAA": 1}, "USD")
        book.notes.append("Checked.")
        book.fit(vz.Normal(), seed=1).save(tmp_path / "book.nc")
    assert "Note: Checked." in repr(book)
    assert "Checked." in vz.load(tmp_path / "book.nc").book.notes
