"""A file of series, parsed once: its series, the rows asked for, and the account of the result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from varzoo.data.files.grid import NUMERIC
from varzoo.data.files.provenance import Reading
from varzoo.data.files.sources import Source
from varzoo.data.tables.asset_series import (
    AssetSeries,
    check_repeats,
    index_of,
    read_panel,
    ticks_of,
)
from varzoo.data.tables.table import Table, open_table
from varzoo.data.tables.timeline import Timeline, find_timeline, unreadable_dates
from varzoo.data.text import vocabulary
from varzoo.data.text.vocabulary import says
from varzoo.data.window import END_OPTION, START_OPTION, Day, Window
from varzoo.display import counted, listed, quoted, when
from varzoo.errors import InputError
from varzoo.notes import Note, subject_of

_FEWEST_DATED = 5
"""A sheet with fewer dated values is too short to fit, and is taken for a list of contents."""
_FEWEST_UNDATED = 30
"""With no dates, it takes more rows to tell a series from a table of facts."""


@dataclass(frozen=True)
class SeriesFile:
    """A table, the columns that date it, and which of its rows are wanted."""

    table: Table
    timeline: Timeline
    dayfirst: bool | None
    window: Window
    name: str | None = None
    why_cut: str = "other rows were left out, as asked"

    @classmethod
    def open(
        cls,
        source: Source,
        *,
        sheet: str | int | None = None,
        dayfirst: bool | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        start: Day = None,
        end: Day = None,
        last: int | None = None,
    ) -> Self:
        window = Window.of(start, end, last)
        table = open_table(source, sheet, decimal, encoding, _holds_a_series)
        name = None
        if isinstance(source, str | Path) and source != "-":
            name = Path(source).name
        table = replace(table, file_name=(name or "").rsplit(".", 1)[0])
        table.reading.skip(len(table.layout.totals), "of totals")
        table.reading.skip(len(table.layout.below), "below the table")
        return cls(table, find_timeline(table), dayfirst, window, name)

    @property
    def reading(self) -> Reading:
        return self.table.reading

    def afresh(self) -> Self:
        """The same file with an empty account, to read something else from."""
        return replace(self, table=replace(self.table, reading=Reading()))

    def panel(self, column: object, kind: str | None) -> list[AssetSeries]:
        """The whole history of each series asked for: it tells best what the values are."""
        cell = unreadable_dates(self.table, self.timeline)
        if cell:
            raise InputError(f"{cell} is not a date that varzoo knows. Write dates as 2024-01-31.")
        if not self.timeline.dates:
            self.reading.mention("there are no dates, so the first row is taken as the oldest")
        names = names_in(column)
        panel = read_panel(self.table, self.timeline, names, kind, self.dayfirst, self.window)
        for series in self._inside(panel, lead=0):
            check_repeats(series)
        return panel

    def wanted(self, panel: list[AssetSeries], lead: int = 0) -> list[AssetSeries]:
        """The rows in the window. With a `lead` of 1, the last N rows are those of N changes."""
        cut = self._inside(panel, lead)
        for series in cut:
            check_repeats(series)
        kept = [series for series in cut if len(series.ticks) > lead]
        if self.window == Window() or not (kept or panel[0].dated):
            return cut
        self.note_choice(panel, len(ticks_of(kept)) if kept else 0)
        empty = [series.name for series in cut if len(series.ticks) <= lead]
        if empty:
            self.reading.notes.append(
                Note(
                    f"Left out {listed(empty)}: no data in the rows chosen.",
                    code="series-left-out",
                    subject=subject_of(empty),
                )
            )
        return kept

    def note_choice(self, whole: list[AssetSeries], chosen: int) -> None:
        """Say that only some rows were used, or refuse if none were."""
        ticks = ticks_of(whole)
        if not chosen:
            first, last = (when(pd.Timestamp(tick)) for tick in ticks[[0, -1]])
            raise InputError(
                f"Too few rows lie between {START_OPTION} and {END_OPTION}. The file runs from "
                f"{first} to {last}."
            )
        if chosen < len(ticks):
            self.reading.mention(self.why_cut)

    def _inside(self, panel: list[AssetSeries], lead: int) -> list[AssetSeries]:
        if self.window == Window():
            return panel
        panel = [series.take(self.window.between(series.ticks)) for series in panel]
        ticks = ticks_of([series.take(slice(lead, None)) for series in panel])
        if self.window.last is None or len(ticks) <= self.window.last:
            return panel
        first = ticks[-self.window.last]
        return [
            series.take(slice(max(np.searchsorted(series.ticks, first) - lead, 0), None))
            for series in panel
        ]

    def describe[T: (pd.Series, pd.DataFrame)](
        self, result: T, panel: list[AssetSeries], what: str, kind: str, unit: str | None = None
    ) -> T:
        """`result`, with the account of reading `panel` in its attrs."""
        header = self.table.header
        sheet = self.table.sheet
        names = [series.name for series in panel]
        index = index_of(ticks_of(panel))
        fields = list(dict.fromkeys(header.name(series.column) for series in panel))
        if len(panel) == 1:
            of = "" if names == fields else f" of {quoted(names[0])}"
            headline = f"Read {len(index):,} {what}{of} from {quoted(fields[0])}"
        else:
            field = f" from {quoted(fields[0])}" if len(fields) == 1 else ""
            noun = "assets" if kind in ("prices", "returns") else "series"
            headline = (
                f"Read {what} of {len(names):,} {noun} ({listed(names, 3)}){field} in "
                f"{counted(len(index), 'row')}"
            )
        date_column = None
        if self.timeline.dates:
            date_column = header.labels[self.timeline.dates[0]]
        if sheet:
            headline += f" on sheet {quoted(sheet)}"
        return self.reading.attach(
            result,
            headline,
            index,
            file=self.name,
            column=fields[0] if len(fields) == 1 else fields,
            date_column=date_column,
            sheet=sheet,
            kind=kind,
            unit=unit,
        )


def names_in(column: object) -> list[object]:
    """The names in a `column=` argument."""
    if column is None:
        return []
    if isinstance(column, Iterable) and not isinstance(column, str):
        return list(column)
    return [column]


def _holds_a_series(table: Table) -> bool:
    """A sheet of contents has dates and numbers too, but few rows with both."""
    dates = find_timeline(table).dates
    columns = [at for at in table.layout.numeric if at not in dates]
    valued = (table.grid.types[table.rows][:, columns] == NUMERIC).any(axis=1)
    rows = table.rows[valued]
    if says(table.sheet or "", vocabulary.WEIGHT):
        return False
    if dates:
        return len(table.grid.column(dates[0], rows).unique()) >= _FEWEST_DATED
    return len(rows) >= _FEWEST_UNDATED
