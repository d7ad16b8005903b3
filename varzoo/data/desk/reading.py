"""Read a desk's own profit and loss, beside its own VaR and ES."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varzoo.data.desk.columns import Columns, Pair, holds_losses
from varzoo.data.files.sources import Source
from varzoo.data.kind import PNL, RETURNS
from varzoo.data.tables.asset_series import AssetSeries, spread, ticks_of
from varzoo.data.tables.series_file import SeriesFile
from varzoo.data.text import amounts
from varzoo.data.text.vocabulary import Role, meaning
from varzoo.display import counted, listed, quoted, when
from varzoo.errors import InputError
from varzoo.notes import Note

_PERCENT_APART = 20
"""Columns of which one has percent signs are in different units if this far apart in size."""
_LARGEST_FRACTION = 0.1
"""Returns that are larger on average are in percent, since no desk moves by 10% a day."""
_ENOUGH_FOR_A_LOSS = 20
"""Among this many days a true profit and loss is all but sure to be negative once."""
_ROWS_PER_SIGN_CHANGE = 20
"""A change of sign convention is rare. More than one in so many rows is noise around zero."""


class Desk(NamedTuple):
    """A desk's record, with gains positive and VaR and ES positive for a loss.

    Attributes
    ----------
    days
        The rows asked for, by the day that they forecast: "return", and "VaR_0.99", "ES_0.99" and
        so on, which are NaN where no forecast was made. ``attrs["reading"]`` says what was read.
    history
        The profit and loss under its own name, from the file's first row to the last asked for.
    columns
        The names of the columns used, by level.
    per_unit
        For returns, 100 if they are in percent and 1 if not. None for money.
    """

    days: pd.DataFrame
    history: pd.Series
    columns: dict[float, Pair]
    per_unit: float | None


def read_desk(
    source: Source,
    *,
    column: Sequence[str] = (),
    var: Sequence[str] = (),
    es: Sequence[str] = (),
    levels: Sequence[float] = (),
    horizon: int | None = None,
    made: bool = False,
    losses: bool = False,
    **how: Any,
) -> Desk:
    """Find the columns, or take those named. `how` goes to `SeriesFile.open`.

    `column` names the profit and loss and, in a table with a row per day and desk, the desk. `made`
    says that a forecast is dated the day it was made, and `losses` that losses are positive.
    """
    file = SeriesFile.open(source, **how)
    columns = Columns(file)
    pairs = columns.forecasts(var, es, levels, horizon)
    risks = {
        f"{measure}_{level}": name
        for level, pair in pairs.items()
        for measure, name in zip(("VaR", "ES"), pair, strict=True)
        if name is not None
    }
    chosen = [columns.named(name) for name in column if columns.has(name)]
    desks = [name for name in column if not columns.has(name)]
    if len(chosen) > 1:
        raise InputError(f"Test one profit and loss at a time, not {listed(chosen)}.")
    name = chosen[0] if chosen else columns.outcome(list(risks.values()))
    if name in risks.values():
        raise InputError(f"{quoted(name)} cannot be both the outcome and its forecast.")
    outcome = _series(file, name, desks)
    panel = {key: _series(file.afresh(), risk, desks) for key, risk in risks.items()}
    table = spread([outcome, *panel.values()]).set_axis(["return", *panel], axis=1)
    if not outcome.dated:
        table.index = pd.Index(ticks_of([outcome, *panel.values()]))
    table["return"] = _gains(table["return"], name, losses, file)
    for key, series in panel.items():
        table[key] = _risk(table[key], risks[key], file)
        if series.percent != outcome.percent:
            table[key] *= _unit_ratio(table[key], table["return"], series, file)
    table = _without_idle_days(table, file)
    if made:
        table[list(panel)] = table[list(panel)].shift()
        file.reading.mention("each forecast is for the row after its own")
    table = table[table.notna().any(axis=1)]
    (asked,) = file.wanted([outcome])
    wanted = table.index.isin(asked.ticks)
    days = table[np.maximum.accumulate(wanted) & np.maximum.accumulate(wanted[::-1])[::-1]].copy()
    for key, risk in risks.items():
        if key.startswith("VaR") and days[key][days["return"].notna()].isna().all():
            raise InputError(f"No row has both {quoted(name)} and a forecast in {quoted(risk)}.")
    history = table["return"].loc[: days.index[-1]].dropna().rename(" ".join([*desks, name]))
    per_unit = None
    if outcome.percent or meaning(name).role is Role.RETURN:
        in_percent = outcome.percent or history.abs().mean() > _LARGEST_FRACTION
        per_unit = 100.0 if in_percent else 1.0
    kind = PNL if per_unit is None else RETURNS
    return Desk(file.describe(days, [asked], kind.plural, str(kind)), history, pairs, per_unit)


def _series(file: SeriesFile, name: str, desks: list[str]) -> AssetSeries:
    series, *others = file.panel([name, *desks], None)
    if others:
        raise InputError(
            f"The file holds several desks: {listed(each.name for each in [series, *others])}. "
            "Choose one with --column."
        )
    return series


def _gains(values: pd.Series, name: str, losses: bool, file: SeriesFile) -> pd.Series:
    known = values.dropna()
    if amounts.running_since(name):
        raise InputError(
            f"{quoted(name)} is a running total. Give each day's own profit and loss: the "
            "difference from the day before."
        )
    if losses or holds_losses(name):
        if known.max() > 0:
            file.reading.mention(f"a positive {quoted(name)} is a loss")
            return -values
    elif len(known) >= _ENOUGH_FOR_A_LOSS and known.min() >= 0:
        raise InputError(
            f"{quoted(name)} is never negative, so it is no profit and loss. Choose another with "
            "--column, give prices as daily changes, or pass --losses if these are losses."
        )
    return values


def _risk(values: pd.Series, name: str, file: SeriesFile) -> pd.Series:
    """Positive for a loss, whichever sign the file gives it. A zero stands for no forecast."""
    known = values[values.notna() & (values != 0)]
    negative = (known < 0).to_numpy()
    if negative.all() and negative.size:
        file.reading.mention(f"{quoted(name)} is negative for a loss")
    elif negative.any():
        switches = np.flatnonzero(negative[1:] != negative[:-1]) + 1
        if len(switches) > max(2, len(known) / _ROWS_PER_SIGN_CHANGE):
            raise InputError(
                f"{quoted(name)} changes sign {len(switches):,} times, so it is no forecast of "
                "risk. Name the right column with --var or --es."
            )
        file.reading.notes.append(
            Note(
                f"{quoted(name)} changes sign, first at {when(known.index[switches[0]])}. Either "
                "sign is taken as a loss.",
                code="forecast-sign-changes",
                subject=name,
            )
        )
    return known.abs().reindex(values.index)


def _unit_ratio(risk: pd.Series, gains: pd.Series, series: AssetSeries, file: SeriesFile) -> float:
    """What puts a forecast in the outcome's units, where only one of them has percent signs."""
    factor = 0.01 if series.percent else 100.0
    # A VaR is about two standard deviations.
    usual = 2 * gains.std()
    stated = risk.median()
    if series.percent and stated < _PERCENT_APART * usual:
        return 1.0
    if not series.percent and usual < _PERCENT_APART * stated:
        return 1.0
    file.reading.mention(
        f"{quoted(series.name)} was multiplied by {factor:g}, to match percent signs"
    )
    return factor


def _without_idle_days(table: pd.DataFrame, file: SeriesFile) -> pd.DataFrame:
    """A weekend or an empty book cannot bring an exception, and would flatter the VaR."""
    forecast = table.drop(columns="return").notna().any(axis=1)
    dated = isinstance(table.index, pd.DatetimeIndex)
    weekend = table.index.day_of_week >= 5 if dated else False
    idle = (table["return"].fillna(0) == 0) & (weekend | ~forecast)
    count = int((idle & table["return"].notna()).sum())
    if count:
        file.reading.mention(
            f"left out {counted(count, 'idle row')}: zero on a weekend or with no VaR"
        )
    known = table["return"].notna()
    unknown = ~known & ~idle & known.cummax() & known[::-1].cummax()[::-1]
    if unknown.any():
        file.reading.notes.append(
            Note(
                "There is a forecast but no profit and loss on "
                f"{counted(int(unknown.sum()), 'day')}, the first at {when(unknown.idxmax())}. The "
                "traffic light counts each as an exception. If they were holidays, remove those "
                "rows.",
                code="missing-pnl",
            )
        )
    return table[~idle]
