"""A backtest's notes keep their codes, through checkpoints, files and old formats."""

import json
from dataclasses import dataclass

import pandas as pd
import pytest
import xarray as xr

import varzoo as vz
from tests.helpers import codes, student_returns
from varzoo.contract.introspection.causality import LooksAhead
from varzoo.diagnostics.backtesting.checkpoint import Checkpoint
from varzoo.notes import Advice, Note

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
RETURNS = pd.Series(student_returns(400))
SMALL = {"window": 200, "refit_every": 50, "seed": 1, "draws": 10, "cores": 1}


@dataclass(frozen=True)
class Troubled(vz.Normal):
    """Is caught looking ahead in its first window, and has notes in the others."""

    def sample(self, data, sampling):
        if data.index[0] == 0:
            raise LooksAhead("It looks ahead.")
        return super().sample(data, sampling)

    def findings(self, draws, data):
        return [
            Note("Stale.", "own-stale", advice=Advice("Pass last.", "Pass --last.")),
            Note(
                "Diverged.",
                "own-diverged",
                "serious",
                "sampler",
                advice=Advice("Raise target_accept.", argument="target_accept"),
            ),
            Note("Cramped.", "own-cramped", advice=Advice("Raise components.")),
            "Plain.",
            "Plainer.",
        ]


@pytest.fixture
def result(tmp_path):
    return vz.backtest({"mine": Troubled()}, RETURNS, checkpoint=tmp_path / "run.jsonl", **SMALL)


def test_each_code_is_counted_apart_and_keeps_only_advice_for_a_backtest(result):
    notes = {note.code: note for note in result.notes}
    assert len(notes) == len(result.notes)
    assert {"look-ahead", "window-failed", "own-stale", "own-diverged"} < notes.keys()
    assert notes.keys() & {"chains-disagree", "few-effective-draws"}
    assert notes["own-stale"] == (
        "3 of 4 windows came with a caveat. The first, of mine: Stale. Pass last."
    )
    assert notes["own-stale"].for_command(()).endswith("Stale. Pass --last.")
    assert (notes["own-diverged"].severity, notes["own-diverged"].subject) == ("serious", "mine")
    assert notes["own-cramped"].endswith("Raise components.")
    assert notes["own-finding"].endswith(": Plain. Plainer.")
    assert "target_accept" not in " ".join([*result.notes, *result.windows["message"]])
    assert result.verdict().startswith("It looks ahead.\n")


def resumed(tmp_path, monkeypatch):
    monkeypatch.setattr(Checkpoint, "record", None)  # any task run again would now fail
    return vz.backtest({"mine": Troubled()}, RETURNS, checkpoint=tmp_path / "run.jsonl", **SMALL)


def test_notes_come_back_whole(result, tmp_path, monkeypatch):
    result.save(tmp_path / "run.nc")
    for again in vz.load(tmp_path / "run.nc"), resumed(tmp_path, monkeypatch):
        assert list(map(vars, again.notes)) == list(map(vars, result.notes))
        pd.testing.assert_frame_equal(again.windows, result.windows)


def test_the_messages_of_format_3_become_notes(result, tmp_path, monkeypatch):
    header, (number, windows) = map(json.loads, (tmp_path / "run.jsonl").read_text().splitlines())
    windows[-1]["status"] = "ok"
    for window in windows:
        del window["notes"]
    lines = header | {"varzoo_checkpoint": 3}, [number, windows]
    (tmp_path / "run.jsonl").write_text("\n".join(map(json.dumps, lines)))
    resumed(tmp_path, monkeypatch).save(tmp_path / "run.nc")
    tree = xr.load_datatree(tmp_path / "run.nc", engine="h5netcdf")
    del tree["windows"]["notes"]
    tree.attrs["varzoo_format"] = 3
    tree.to_netcdf(tmp_path / "old.nc", engine="h5netcdf")
    for old in resumed(tmp_path, monkeypatch), vz.load(tmp_path / "old.nc"):
        expected = ["look-ahead", "window-failed", "window-unconverged", "saved-note"]
        assert codes(old.notes) == expected
        assert old.windows["message"].equals(result.windows["message"])
