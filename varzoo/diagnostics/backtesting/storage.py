"""A backtest's tables in a netCDF file."""

import json
from dataclasses import asdict
from typing import Any

import pandas as pd
import xarray as xr

from varzoo.data.files import netcdf
from varzoo.data.files.writing import StrPath
from varzoo.diagnostics.backtesting.plan import Settings
from varzoo.inference.draws import Groups
from varzoo.notes import Note
from varzoo.old_formats import backtests as old_backtests

Parts = tuple[pd.DataFrame, pd.DataFrame, Settings, dict[str, Any]]
"""The forecasts, the windows, the settings, and what is known of the data and models."""


def write_backtest(path: StrPath, parts: Parts) -> None:
    """Write the file. Each window's notes are kept as one string of JSON."""
    table, log, settings, about = parts
    log = log.assign(notes=log["notes"].map(_notes_as_json))
    tree = xr.DataTree.from_dict({"forecasts": _stored(table), "windows": _stored(log)})
    tree.attrs = netcdf.file_attrs("backtest", {"settings": asdict(settings), "about": about})
    netcdf.write_file(path, tree)


def backtest_parts(header: dict[str, Any], groups: Groups) -> Parts:
    """Undo `write_backtest`."""
    table = _restored(groups["forecasts"])
    log = _restored(old_backtests.saved_windows(groups["windows"]))
    log["notes"] = log["notes"].map(_notes_from_json)
    saved = header["settings"]
    sequences = {name: tuple(value) for name, value in saved.items() if isinstance(value, list)}
    return table, log, Settings(**saved | sequences), header["about"]


def _notes_as_json(notes: tuple[Note, ...]) -> str:
    return json.dumps([note.to_saved() for note in notes])


def _notes_from_json(text: str) -> tuple[Note, ...]:
    return tuple(map(Note.from_saved, json.loads(text)))


def _restored(group: xr.Dataset) -> pd.DataFrame:
    columns = {name: column.values for name, column in group.items() if name != "day"}
    return pd.DataFrame(columns, netcdf.restore_index(group["day"]))


def _stored(table: pd.DataFrame) -> xr.Dataset:
    columns = {name: ("row", column.to_numpy()) for name, column in table.items()}
    return xr.Dataset({**columns, "day": netcdf.store_index(table.index, "row")})
