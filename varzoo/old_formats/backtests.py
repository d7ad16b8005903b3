"""Backtests and checkpoints of formats 1 to 3, turned into the raw data of today's format.

Their windows have a status and a message, and no notes.
"""

import json
from typing import Any

import numpy as np
import xarray as xr

from varzoo.notes import Note

LATER_SETTINGS = {("Filtered", "prior"), ("TCopula", "correlation"), ("VolatilityPrior", "stable")}
"""The settings that a released class has gained. A checkpoint's digest of its models leaves each
out while it has its default, so that a checkpoint from before it still matches."""
_FIRST_WITH_NOTES = 4
"""The format in which windows gained their notes."""
_LOOKED_AHEAD = "LooksAhead: "
"""How those formats began the message of a window whose model looked ahead."""


def checkpoint_windows(windows: list[Any], version: int) -> list[Any]:
    """One task's windows, from a line of a checkpoint of format `version`."""
    if version >= _FIRST_WITH_NOTES:
        return windows
    return [each | {"notes": _saved_notes(each["status"], each["message"])} for each in windows]


def saved_windows(group: xr.Dataset) -> xr.Dataset:
    """The "windows" group of a saved backtest of any format."""
    if "notes" in group:
        return group
    rows = zip(group["status"].values, group["message"].values, strict=True)
    notes = [json.dumps(_saved_notes(str(status), str(message))) for status, message in rows]
    return group.assign(notes=("row", np.array(notes, dtype=object)))


def _saved_notes(status: str, message: str) -> list[dict[str, Any]]:
    """The whole message as one note, with the code that the status implies."""
    notes = []
    if status == "failed":
        notes.append(Note(message, code="window-failed"))
        if message.startswith(_LOOKED_AHEAD):
            notes.append(Note(message.removeprefix(_LOOKED_AHEAD), code="look-ahead"))
    elif status == "unconverged":
        notes.append(Note(message, code="window-unconverged"))
    elif message:
        notes.append(Note(message, code="saved-note"))
    return [note.to_saved() for note in notes]
