"""Prices that can give log returns: without the days on which nothing traded, and all positive."""

from dataclasses import replace

import numpy as np
import pandas as pd

from varzoo.data.arrays import log_returns
from varzoo.data.files.account import counted, listed, quoted, when
from varzoo.data.tables.series import SeriesFile
from varzoo.data.tables.tracks import Track
from varzoo.errors import InputError

_ORDINARY_MOVE = 0.2
"""A price that moves by more than this in a typical row is near enough to zero to reach it."""


def traded_prices(file: SeriesFile, whole: list[Track]) -> tuple[list[Track], dict[str, str]]:
    """The prices in the file's window, and a warning for each asset that had days skipped."""
    traded, idle = [], {}
    for track in (_without_midpoint_marks(file, track) for track in whole):
        if (is_idle := _is_idle(track.values)).any():
            idle[track.name], track = track.take(is_idle), track.take(~is_idle)
        traded.append(track)
    tracks, warnings = file.wanted(traded, lead=1), {}
    for track in (track for track in tracks if track.name in idle):
        ticks = idle[track.name].ticks
        zeros = idle[track.name].take((ticks > track.ticks[0]) & (ticks < track.ticks[-1]))
        if len(zeros.rows):
            file.reading.skip(len(zeros.rows) * (len(tracks) == 1), "with a price of 0")
            warnings[track.name] = (
                f"{quoted(track.name)} has a price of 0 in {counted(len(zeros.rows), 'row')}, "
                f"first {zeros.where(0)}: skipped, as there was no trading."
            )
    return tracks, warnings


def positive_prices(file: SeriesFile, whole: list[Track]) -> list[Track]:
    """The traded prices, or an error that says what to do about one of zero or less."""
    tracks, warnings = traded_prices(file, whole)
    for track in tracks:
        _check_positive(track)
    if warnings:
        first, *others = warnings
        also = f" The same goes for {listed(others, 5)}." if others else ""
        file.reading.warnings.append(warnings[first] + also)
    return tracks


def _without_midpoint_marks(file: SeriesFile, track: Track) -> Track:
    if file.table.header.labels[track.column].lower() != "prc" or track.values.min() >= 0:
        return track
    file.reading.note("the minus signs that mark CRSP's bid-ask midpoints were dropped")
    return replace(track, values=np.abs(track.values))


def _is_idle(prices: np.ndarray) -> np.ndarray:
    """Which prices are zeros between ordinary ones."""
    idle, moving = np.zeros(len(prices), dtype=bool), np.flatnonzero(prices)
    for at in np.flatnonzero(np.diff(moving) > 1):
        around = prices[moving[max(at - 5, 0) : at + 7]]
        if around.min() > 0 and np.abs(log_returns(around)).mean() < _ORDINARY_MOVE:
            idle[moving[at] + 1 : moving[at + 1]] = True
    return idle


def _check_positive(track: Track) -> None:
    if not len(bad := np.flatnonzero(track.values <= 0)):
        return
    first, last, later = bad[0], bad[-1], len(track.values) - bad[-1] - 2
    ways = ["pass kind='levels' (--kind levels) for the risk of price changes in money"]
    if track.dated and later > 0:
        day = when(pd.Timestamp(track.ticks[last + 1]))[:16].replace(" ", "T")
        ways.insert(0, f"start later with start='{day}' (--from {day})")
    elif later > 0:
        ways.insert(0, f"start later with last={later} (--last {later})")
    elif track.dated and first > 1:
        day = when(pd.Timestamp(track.ticks[first - 1]))[:16].replace(" ", "T")
        ways.insert(0, f"stop earlier with end='{day}' (--to {day})")
    raise InputError(
        f"{quoted(track.name)} has a price of {track.values[first]:g} {track.where(first)}, and a "
        f"log return needs positive prices. You can {', or '.join(ways)}. If the price is only "
        "missing, leave its cell empty."
    )
