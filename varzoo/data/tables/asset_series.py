"""From chosen columns to one ordered run of values per asset, whether the table is wide or long."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from varzoo.data.files.grid import NUMERIC
from varzoo.data.files.limits import check_table
from varzoo.data.files.provenance import Reading
from varzoo.data.tables.columns import (
    ChosenColumn,
    choose_default,
    choose_named,
    named_columns,
    no_such_column,
    same_name,
    value_columns,
)
from varzoo.data.tables.dates import compose, duration, own_days
from varzoo.data.tables.keys import asset_column
from varzoo.data.tables.table import Table
from varzoo.data.tables.timeline import Timeline, read_times
from varzoo.data.text.numerals import Numbers
from varzoo.data.window import Window
from varzoo.display import listed, quoted, when
from varzoo.errors import InputError


@dataclass(frozen=True, eq=False)
class AssetSeries:
    """The values of one asset, with none missing.

    Attributes
    ----------
    name, column
        The asset's name, and where its values stand in the table.
    ticks
        Dates, or positions where there are none.
    rows
        Row numbers, for messages. 0 where the values come from no file.
    percent
        Whether the cells carry percent signs.
    """

    name: str
    column: int
    ticks: np.ndarray
    values: np.ndarray
    rows: np.ndarray
    percent: bool = False

    def take(self, which: np.ndarray | slice) -> Self:
        ticks = self.ticks[which]
        values = self.values[which]
        rows = self.rows[which]
        return replace(self, ticks=ticks, values=values, rows=rows)

    @property
    def dated(self) -> bool:
        return self.ticks.dtype.kind == "M"

    @property
    def gaps(self) -> np.ndarray:
        """Days from each value to the next."""
        if not self.dated:
            return np.empty(0)
        return np.diff(self.ticks) / np.timedelta64(1, "D")

    def where(self, position: int) -> str:
        """Such as "on 2024-01-31 (row 12)"."""
        row = self.rows[position]
        if not self.dated:
            return f"in row {row}"
        day = f"on {when(pd.Timestamp(self.ticks[position]))}"
        return f"{day} (row {row})" if row else day


def read_panel(
    table: Table,
    timeline: Timeline,
    names: Sequence[object],
    kind: str | None,
    dayfirst: bool | None,
    window: Window,
) -> list[AssetSeries]:
    """The series asked for by `names`, or all of them, each oldest first."""
    key = asset_column(table, timeline)
    columns = value_columns(table, {at for at in (*timeline.spent, key) if at is not None})
    # A file of one asset may still have a column of its ticker.
    only = {same_name(table.grid.cell(table.rows[0], at)) for at in table.texts if key is None}
    names = [name for name in names if same_name(name) not in only or named_columns(table, name)]
    assets = [name for name in names if key is not None and not named_columns(table, name)]
    fields = [name for name in names if name not in assets]
    if fields:
        choices = choose_named(table, columns, fields, kind)
    else:
        choices = choose_default(table, columns, kind)
    panel, offsets = wide_panel(table, timeline, choices, dayfirst, window)
    if key is not None:
        panel = _split(table, key, panel, assets)
    repeats: set[int] = set()
    panel = [
        _without_repeats(in_order(series, table.reading), repeats)
        for series in on_one_clock(panel, offsets, table.reading)
    ]
    table.reading.skip(len(repeats), "repeating an earlier one")
    return panel


def wide_panel(
    table: Table,
    timeline: Timeline,
    choices: list[ChosenColumn],
    dayfirst: bool | None,
    window: Window,
) -> tuple[list[AssetSeries], np.ndarray]:
    """One series per choice in the file's order, and each row number's offset from UTC."""
    panel = []
    offsets = np.zeros(table.grid.row_numbers.max() + 1)
    used, dated = np.zeros((2, len(table.rows)), dtype=bool)
    for date_column in dict.fromkeys(timeline.date_column(at) for at, _ in choices):
        block = [choice for choice in choices if timeline.date_column(choice.column) == date_column]
        kept = np.ones(len(table.rows), dtype=bool)
        ticks = np.arange(len(table.rows))
        if date_column is not None:
            types = table.grid.types[table.rows][:, [choice.column for choice in block]]
            valued = (types == NUMERIC).any(axis=1)
            kept, stamps = read_times(table, date_column, valued, dayfirst, window)
            ticks, offsets[table.grid.row_numbers[table.rows[kept]]] = stamps
        dated |= kept
        rows = table.rows[kept]
        for column, name in block:
            values, percent = _numbers(table, column, rows, ticks, window)
            if np.isnan(values).all():
                raise InputError(f"Column {quoted(name)} has no values. Choose another.")
            used[kept] |= ~np.isnan(values)
            series = AssetSeries(name, column, ticks, values, table.grid.row_numbers[rows], percent)
            panel.append(series.take(~np.isnan(values)))
    table.reading.skip((dated & ~used).sum(), "with no value")
    table.reading.skip((~dated).sum(), "with no date")
    return panel, offsets


def _numbers(
    table: Table, column: int, rows: np.ndarray, ticks: np.ndarray, window: Window
) -> Numbers:
    """The whole column or, if a cell of it is spoilt, only the part in the window."""
    try:
        return table.numbers(column, rows)
    except InputError:
        filled = np.flatnonzero(table.grid.types[rows, column] >= NUMERIC)
        inside = filled[window.holds(ticks[filled], spare=1)]
        if len(inside) in (0, len(filled)):
            raise
    values = np.full(len(rows), np.nan)
    values[inside], percent = table.numbers(column, rows[inside])
    return Numbers(values, percent)


def on_one_clock(
    panel: list[AssetSeries], offsets: np.ndarray, reading: Reading
) -> list[AssetSeries]:
    """Daily data keeps its local dates. Intraday data moves to UTC if its offset changes."""
    if not panel[0].dated:
        return panel
    days = [own_days(series.ticks, reading).astype(series.ticks.dtype) for series in panel]
    pairs = list(zip(panel, days, strict=True))
    if all(
        (day == series.ticks).all() or len(pd.unique(day)) == len(pd.unique(series.ticks))
        for series, day in pairs
    ):
        return [replace(series, ticks=day) for series, day in pairs]
    if np.ptp(np.concatenate([offsets[series.rows] for series in panel])) == 0:
        return panel
    return [
        replace(series, ticks=series.ticks - duration(offsets[series.rows])) for series in panel
    ]


def in_order(series: AssetSeries, reading: Reading) -> AssetSeries:
    if _rises(series.ticks):
        return series
    if _rises(series.ticks[::-1]):
        reading.mention("the file runs newest first and was reversed")
        return series.take(slice(None, None, -1))
    _check_not_swapped(series)
    reading.mention("the rows were sorted by date")
    return series.take(np.argsort(series.ticks, kind="stable"))


def spread(panel: list[AssetSeries]) -> pd.DataFrame:
    """Series side by side, with NaN where one has no value."""
    ticks = ticks_of(panel)
    check_table(len(ticks), len(panel))
    values = np.full((len(ticks), len(panel)), np.nan)
    for column, series in zip(values.T, panel, strict=True):
        column[np.searchsorted(ticks, series.ticks)] = series.values
    return pd.DataFrame(values, index_of(ticks), [series.name for series in panel])


def ticks_of(panel: list[AssetSeries]) -> np.ndarray:
    if len(panel) == 1:
        return panel[0].ticks
    return np.sort(pd.unique(np.concatenate([series.ticks for series in panel])))


def index_of(ticks: np.ndarray) -> pd.Index:
    if ticks.dtype.kind == "M":
        return pd.DatetimeIndex(ticks, name="date")
    return pd.RangeIndex(len(ticks))


def _rises(ticks: np.ndarray) -> bool:
    return bool((ticks[1:] >= ticks[:-1]).all())


def _check_not_swapped(series: AssetSeries) -> None:
    """A spreadsheet in another locale swaps day and month wherever the day is 12 or less."""
    dates = pd.DatetimeIndex(series.ticks)
    year, month, day = (part.to_numpy(np.int64) for part in (dates.year, dates.month, dates.day))
    mended = np.where(day <= 12, compose(year, day, month), compose(year, month, day))
    if len(dates) >= 10 and (_rises(mended) or _rises(mended[::-1])) and (day != month).any():
        swapped = (day <= 12) & (day != month)
        if swapped.sum() > 2 and not dates.normalize().has_duplicates:
            raise InputError(
                "Day and month seem swapped in some rows, as "
                f"{series.where(int(swapped.argmax()))}:"
                " the rows are in order only if they are swapped back. Check dayfirst= "
                "(--dayfirst, --monthfirst), or export the file again."
            )


def check_repeats(series: AssetSeries) -> None:
    clashes = np.flatnonzero(series.ticks[1:] == series.ticks[:-1]) + 1
    if len(clashes):
        at = clashes[0]
        raise InputError(
            f"{quoted(series.name)} has two values for one date: {series.values[at - 1]:.10g} in "
            f"row {series.rows[at - 1]} and {series.values[at]:.10g} {series.where(at)}. Remove "
            "the wrong row. If these are losses, use read_losses (--losses)."
        )


def _without_repeats(series: AssetSeries, repeats: set[int]) -> AssetSeries:
    again = np.flatnonzero(series.ticks[1:] == series.ticks[:-1]) + 1
    again = again[series.values[again] == series.values[again - 1]]
    repeats.update(series.rows[again].tolist())
    if not len(again):
        return series
    return series.take(np.delete(np.arange(len(series.ticks)), again))


def _split(
    table: Table, key: int, panel: list[AssetSeries], wanted: list[object]
) -> list[AssetSeries]:
    if len(panel) > 1:
        raise InputError(
            f"The table has a row per date and {quoted(table.header.name(key))}. Choose one of "
            f"{listed(series.name for series in panel)} with column= (--column)."
        )
    rows = np.searchsorted(table.grid.row_numbers, panel[0].rows)
    cells = pc.dictionary_encode(table.grid.column(key, rows))
    names = cells.dictionary.to_pylist()
    codes = np.asarray(cells.indices)
    check_table(1, len(names))
    if key in table.layout.numeric:  # pandas writes codes as floats if one is missing
        names = [name.removesuffix(".0") for name in names]
    if "" in names:
        blank = int(np.argmax(codes == names.index("")))
        raise InputError(f"{table.locator(key, rows)(blank)} names no asset. Fill it in.")
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    found = {
        name: replace(panel[0].take(group), name=name)
        for name, group in zip(names, groups, strict=True)
    }
    table.reading.mention(f"the assets are named in {quoted(table.header.name(key))}")
    spellings = {same_name(name): name for name in names} | {name: name for name in names}
    chosen = [spellings.get(str(name)) or spellings.get(same_name(name)) for name in wanted]
    if None in chosen:
        raise no_such_column(wanted[chosen.index(None)], names)
    return [found[name] for name in dict.fromkeys(chosen or names)]
