"""Which columns of a table give the dates of its rows, and which only number them."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from varzoo.data.files.grid import DATED, EMPTY, NUMERIC
from varzoo.data.tables.dates import Stamps, compose, duration, numeric_dates, read_dates
from varzoo.data.tables.table import Table
from varzoo.data.text import vocabulary
from varzoo.data.text.numerals import LARGEST, matches
from varzoo.data.text.spellings import TIME, split_time
from varzoo.data.text.vocabulary import fold, says, says_only, words
from varzoo.data.window import Window
from varzoo.display import counted
from varzoo.errors import InputError
from varzoo.notes import Note

_PARTS = (
    {"year", "yr", "jahr", "annee", "ano", "anno"},
    {"month", "monat", "mois", "mes", "mese"},
    {"day", "tag", "jour", "dia", "giorno"},
)
_UNMISTAKABLE = ("YYYYMMDD", "years and months")
_GROUPED = "[0-9][., '][0-9]{3}[., ']"
_NOT_DATES = frozenset({"data", "dt", "ts"})
"""Words for a date that other columns bear too."""
_SAMPLE_ROWS = 500
"""Enough rows to tell dates and row numbers from values, without parsing a long column twice."""
_DISORDER = 0.1
"""A file is in order, either way, if at most this share of its steps go the other way."""


@dataclass(frozen=True)
class Timeline:
    """The columns that order a table.

    Attributes
    ----------
    dates
        The column of dates; several where tables stand side by side; none if there are no dates.
    spent
        These, and the other columns that hold no data: row numbers, times, parts of dates.
    """

    dates: list[int]
    spent: set[int]

    def date_column(self, column: int) -> int | None:
        """The dates that belong to a column of values: the nearest to its left."""
        return max((at for at in self.dates if at < column), default=min(self.dates, default=None))


def find_timeline(table: Table) -> Timeline:
    counters = {at for at in table.layout.numeric[:3] if _is_counter(table, at)}
    if counters == set(table.layout.numeric):
        counters = set()
    dates = _text_dates(table) or _numeric_dates(table, counters)
    parts = _date_parts(table) if not table.layout.dated else []
    return Timeline(parts[:1] or dates, {*counters, *dates, *parts, *table.layout.dated})


def unreadable_dates(table: Table, timeline: Timeline) -> str | None:
    """Where a table with no usable dates has a column that claims to hold them."""
    if timeline.dates:
        return None
    for at in [*table.texts, *table.layout.numeric]:
        if at not in timeline.spent and says_only(table.header.labels[at], vocabulary.DATE):
            plain = fold(table.header.labels[at]) not in _NOT_DATES
            if plain or at in table.texts:
                return table.locator(at, table.rows)(0)
    return None


def read_times(
    table: Table, column: int, valued: np.ndarray, dayfirst: bool | None, window: Window
) -> tuple[np.ndarray, Stamps]:
    """Which rows have a date, and those dates. A bad one far from the window is passed over."""
    try:
        kept = _dated_rows(table, column, valued)
        return kept, _stamps(table, column, table.rows[kept], dayfirst)
    except InputError:
        if window == Window():
            raise
        kept = _is_dated(table, column)
        local, offset = _stamps(table, column, table.rows[kept], dayfirst, lenient=True)
        kept[kept] = real = ~np.isnat(local)
        if not _lie_outside(window, local[real], np.cumsum(kept)[valued & ~kept]):
            raise
        return kept, Stamps(local[real], offset[real])


def _lie_outside(window: Window, ticks: np.ndarray, places: np.ndarray) -> bool:
    """Whether rows placed just before these ticks must, by the file's order, miss the window."""
    inside = window.holds(ticks, spare=1)
    if not inside.any() or _DISORDER < (ticks[1:] < ticks[:-1]).mean() < 1 - _DISORDER:
        return False
    before = np.maximum(places - 1, 0)
    after = np.minimum(places, len(ticks) - 1)
    is_earlier = ticks < ticks[inside].min()
    return not (inside[before] | inside[after] | (is_earlier[before] != is_earlier[after])).any()


def _is_dated(table: Table, column: int) -> np.ndarray:
    kind = NUMERIC if column in table.layout.numeric else DATED
    return table.grid.types[table.rows, column] == kind


def _dated_rows(table: Table, column: int, valued: np.ndarray) -> np.ndarray:
    """Which rows have a date in `column`. A row with a value must, unless it is a footer."""
    dated = _is_dated(table, column)
    stray = np.flatnonzero(valued & ~dated)
    if not len(stray):
        return dated
    locate = table.locator(column, table.rows)
    if dated[stray[0] :].any():
        raise InputError(f"{locate(stray[0])} is not a date. Correct the cell, or remove the row.")
    cells = table.grid.column(column, table.rows[stray])
    if matches(cells, "^$|[0-9]").any():
        table.reading.notes.append(
            Note(
                f"Left out {counted(len(stray), 'row')} at the end with a value but no date, from "
                f"row {table.grid.row_numbers[table.rows[stray[0]]]}.",
                code="undated-rows",
            )
        )
    return dated


def _stamps(
    table: Table, column: int, rows: np.ndarray, dayfirst: bool | None, lenient: bool = False
) -> Stamps:
    """The dates and times of `rows`, which all have one."""
    locate = table.locator(column, rows)
    if column in table.layout.dated:
        stamps = read_dates(
            table.grid.column(column, rows), dayfirst, locate, table.reading, lenient
        )
    else:
        stamps = Stamps(_numbers_as_dates(table, column, rows), np.zeros(len(rows)))
        if np.isnat(stamps.local).any() and not lenient:
            raise InputError(f"{locate(int(np.isnat(stamps.local).argmax()))} is not a date.")
    return stamps._replace(local=stamps.local + _time_of_day(table, column + 1, rows))


def _numbers_as_dates(table: Table, column: int, rows: np.ndarray) -> np.ndarray:
    parts = _date_parts(table)
    if parts:
        values = [table.numbers(at, rows).values for at in parts] + [np.ones(len(rows))]
        return compose(*(np.nan_to_num(part).clip(0, 9999).astype(np.int64) for part in values[:3]))
    values_ = table.numbers(column, rows).values
    found = None
    if not np.isnan(values_).any():
        found = numeric_dates(values_, labelled=True)
    if found is None:
        odd = int(np.argmax(np.abs(values_ - np.median(values_))))
        raise InputError(f"{table.locator(column, rows)(odd)} is not a date. Correct the cell.")
    if not found[1].startswith("YYYY"):
        table.reading.mention(f"dates were read as {found[1]}")
    return found[0]


def _time_of_day(table: Table, column: int, rows: np.ndarray) -> np.ndarray:
    """Times kept in their own column, just after the dates."""
    if column >= table.grid.width or column in table.layout.dated:
        return duration(np.zeros(1))
    cells = table.grid.column(column, rows)
    if words(table.header.labels[column]) == ["time"]:
        cells = pc.replace_substring_regex(
            cells, r"^([0-9]{1,2})([0-9]{2})([0-9]{2})$", r"\1:\2:\3"
        )
    if not matches(cells, TIME).all():
        return duration(np.zeros(1))
    times = pc.dictionary_encode(cells)
    seconds = np.array([split_time(time)[0] for time in times.dictionary.to_pylist()])
    return duration(np.nan_to_num(seconds)[np.asarray(times.indices)])


def _text_dates(table: Table) -> list[int]:
    labels = table.header.labels
    dated = table.layout.dated
    if len(dated) < 2:
        return dated

    def merit(at: int) -> tuple[bool, bool]:
        varies = len(table.grid.column(at, table.rows[:5000]).unique()) > 1
        return varies, says_only(labels[at], vocabulary.DATE)

    best = max(dated, key=merit)
    # Vendors' add-ins set one table beside another, each with its own dates.
    stem = re.sub(r"[._ ]?\d+$", "", labels[best])
    starts = [at for at in dated if at > best and at - 1 not in dated]
    return [best] + [
        at
        for at in starts
        if re.sub(r"[._ ]?\d+$", "", labels[at]) == stem
        or (table.grid.types[table.rows, at - 1] == EMPTY).all()
        or (says(labels[at], vocabulary.DATE) and at + 1 in table.layout.numeric and at == best + 2)
    ]


def _numeric_dates(table: Table, counters: set[int]) -> list[int]:
    columns = [at for at in table.layout.numeric if at not in counters]
    if len(columns) < 2:
        return []
    labels = table.header.labels
    named = [at for at in columns if says(labels[at], vocabulary.DATE)]
    # yfinance names its dates in a lower row of the header.
    if any(says_only(label, vocabulary.DATE) for label in table.header.stack(columns[0])):
        named = sorted({columns[0], *named})
    unnamed = [at for at in columns[:1] if _is_anonymous(labels[at])]
    found = []
    leading = columns[:1] if named else columns[:3]
    for at in dict.fromkeys([*named, *leading, columns[-1]]):
        labelled = at in named and (at == columns[0] or says_only(labels[at], vocabulary.DATE))
        values = _sample(table, at)
        if values is None:
            continue
        dates = numeric_dates(values, labelled=labelled)
        # Only dates look like 20240131, so they need no help from their header.
        if dates and (at in named or at in unnamed or dates[1] in _UNMISTAKABLE):
            found.append(at)
    return [at for at in found if at == found[0] or (labels[at] and labels[at] == labels[found[0]])]


def _date_parts(table: Table) -> list[int]:
    """Columns of years, months and perhaps days."""
    labels = {fold(table.header.labels[at]): at for at in table.layout.numeric}
    year, month, day = ([labels[name] for name in labels if name in part][:1] for part in _PARTS)
    if year and month and "date" not in labels:
        return year + month + day
    return []


def _is_anonymous(label: str) -> bool:
    return bool(re.fullmatch(r"(?i)|unnamed: ?\d+|index|level_0|x|v1|\.\.\.1|column ?1|0", label))


def _sample(table: Table, column: int) -> np.ndarray | None:
    """The first numbers of a column, if they are plain."""
    rows = table.rows[table.grid.types[table.rows, column] == NUMERIC][:_SAMPLE_ROWS]
    cells = table.grid.column(column, rows)
    if says(table.header.labels[column], vocabulary.DATE) and matches(cells, _GROUPED).any():
        values = table.sample(column)
        return values if len(values) else None
    if (
        not len(rows)
        or not matches(cells, r"^-?[0-9]{1,20}(?:[.,][0-9]+)?(?:[eE]\+?[0-9]+)?$").all()
    ):
        return None
    values = np.asarray(pc.cast(pc.replace_substring(cells, ",", "."), "float64"))
    if np.abs(values).max() <= LARGEST:
        return values
    return None


def _is_counter(table: Table, column: int) -> bool:
    """Row numbers, as R and pandas write them."""
    values = _sample(table, column)
    label = table.header.labels[column]
    if values is None or len(values) < 2 or (values != np.round(values)).any():
        return False
    steps = np.diff(values)
    if values[0] in (0, 1) and (steps == 1).all():
        return len(values) > 2 or _is_anonymous(label)
    if not table.layout.dated and numeric_dates(values, labelled=False):
        return False
    if not _is_anonymous(label):
        return says_only(label, vocabulary.DATE | {"t"}) and bool((steps == 1).all())
    if label.lower().startswith("unnamed") or (label == "" and any(table.header.labels)):
        return column == 0 or label != ""
    return column == 0 and bool((np.abs(steps) == 1).mean() > 0.8)
