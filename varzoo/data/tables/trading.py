"""Prices that can give log returns: without the days on which nothing traded, and all positive."""

from dataclasses import replace

import numpy as np
import pandas as pd

from varzoo.data.arrays import log_returns
from varzoo.data.tables.asset_series import AssetSeries
from varzoo.data.tables.quality import as_one
from varzoo.data.tables.series_file import SeriesFile
from varzoo.display import counted, quoted, when
from varzoo.errors import InputError
from varzoo.notes import Note

_ORDINARY_MOVE = 0.2
"""A price that moves by more than this in a typical row is near enough to zero to reach it."""


def traded_prices(
    file: SeriesFile, whole: list[AssetSeries]
) -> tuple[list[AssetSeries], dict[str, Note]]:
    """The prices in the file's window, and a note for each asset that had days skipped."""
    traded = []
    idle = {}
    for series in (_without_midpoint_signs(file, series) for series in whole):
        is_idle = _is_idle(series.values)
        if is_idle.any():
            idle[series.name] = series.take(is_idle)
            series = series.take(~is_idle)
        traded.append(series)
    panel = file.wanted(traded, lead=1)
    notes = {}
    for series in (series for series in panel if series.name in idle):
        ticks = idle[series.name].ticks
        zeros = idle[series.name].take((ticks > series.ticks[0]) & (ticks < series.ticks[-1]))
        if len(zeros.rows):
            if len(panel) == 1:
                file.reading.skip(len(zeros.rows), "with a price of 0")
            notes[series.name] = Note(
                f"{quoted(series.name)} has a price of 0 in {counted(len(zeros.rows), 'row')}, "
                f"first {zeros.where(0)}: skipped, as there was no trading.",
                code="missing-prices",
                subject=series.name,
            )
    return panel, notes


def positive_prices(file: SeriesFile, whole: list[AssetSeries]) -> list[AssetSeries]:
    """The traded prices, or an error that says what to do about one of zero or less."""
    panel, notes = traded_prices(file, whole)
    for series in panel:
        _check_positive(series)
    if notes:
        file.reading.notes.append(as_one(list(notes.values())))
    return panel


def _without_midpoint_signs(file: SeriesFile, series: AssetSeries) -> AssetSeries:
    if file.table.header.labels[series.column].lower() != "prc" or series.values.min() >= 0:
        return series
    file.reading.mention("the minus signs that mark CRSP's bid-ask midpoints were dropped")
    return replace(series, values=np.abs(series.values))


def _is_idle(prices: np.ndarray) -> np.ndarray:
    """Which prices are zeros between ordinary ones."""
    idle = np.zeros(len(prices), dtype=bool)
    moving = np.flatnonzero(prices)
    for at in np.flatnonzero(np.diff(moving) > 1):
        around = prices[moving[max(at - 5, 0) : at + 7]]
        if around.min() > 0 and np.abs(log_returns(around)).mean() < _ORDINARY_MOVE:
            idle[moving[at] + 1 : moving[at + 1]] = True
    return idle


def _check_positive(series: AssetSeries) -> None:
    bad = np.flatnonzero(series.values <= 0)
    if not len(bad):
        return
    first = bad[0]
    last = bad[-1]
    later = len(series.values) - bad[-1] - 2
    ways = ["pass kind='levels' (--kind levels) for the risk of price changes in money"]
    if series.dated and later > 0:
        day = when(pd.Timestamp(series.ticks[last + 1]))[:16].replace(" ", "T")
        ways.insert(0, f"start later with start='{day}' (--from {day})")
    elif later > 0:
        ways.insert(0, f"start later with last={later} (--last {later})")
    elif series.dated and first > 1:
        day = when(pd.Timestamp(series.ticks[first - 1]))[:16].replace(" ", "T")
        ways.insert(0, f"stop earlier with end='{day}' (--to {day})")
    raise InputError(
        f"{quoted(series.name)} has a price of {series.values[first]:g} {series.where(first)}, and "
        f"a log return needs positive prices. You can {', or '.join(ways)}. If the price is only "
        "missing, leave its cell empty."
    )
