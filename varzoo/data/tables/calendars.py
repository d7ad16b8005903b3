"""Calendar grids, which fold one series into years by months or days by months."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np

from varzoo.data.files.grid import DATED, NUMERIC, Grid
from varzoo.data.files.provenance import Reading
from varzoo.data.text import vocabulary
from varzoo.data.text.numerals import Numerals
from varzoo.data.text.spellings import month_named
from varzoo.data.text.vocabulary import says
from varzoo.display import quoted
from varzoo.errors import InputError

_MAX_CELLS = 200_000
"""A larger grid is not searched, cell by cell, for a calendar. A century of days is far smaller."""
_MAX_WIDTH = 400
"""Nor is a wider one, which would have more columns than a year has days."""
_HEAD = 40
"""The names of the months are looked for in this many rows, which leaves room for titles."""
_YEAR = r"(?<![\d.,])(?:1[89]|2[01])\d\d(?![\d,]|\.\d)"

Place = tuple[int, int]
"""A row and a column of the grid."""


class _Entry(NamedTuple):
    name: str
    day: date
    place: Place
    total: Place | None


class _Line(NamedTuple):
    """A row or, where the months run downwards, a column."""

    cells: list[str]
    places: list[Place]


def unfold(grid: Grid, reading: Reading, sheet: str | None) -> tuple[Grid, bool]:
    """A calendar as a column of dates and one of values, and whether its totals compound.

    Any other grid is given back as it is.
    """
    if (
        grid.types.size > _MAX_CELLS
        or grid.width < 2
        or (grid.types == DATED).sum() > len(grid) / 2
    ):
        return grid, False
    if grid.width >= _MAX_WIDTH:
        return grid, False
    head = [grid.row(row) for row in range(min(len(grid), _HEAD))]
    top = next((at for at, row in enumerate(head) if _months(row)), None)
    if top is not None:
        lines = [_line(grid, row) for row in range(len(grid))]
        if max(_months(head[top])) < grid.width - 1 and _ends_with_its_key(head[top]):
            lines = [_Line(cells[::-1], places[::-1]) for cells, places in lines]
    else:
        first_columns = list(zip(*head, strict=True))[:2]
        down = next(filter(None, map(_months, first_columns)), None)
        if down is None:
            return grid, False
        top = max(min(down) - 1, 0)
        rows = [_line(grid, row) for row in range(top, len(grid))]
        lines = [
            _Line([row.cells[at] for row in rows], [row.places[at] for row in rows])
            for at in range(grid.width)
        ]
    titles = [" ".join(filter(None, row)) for row in head[:top]]
    entries = sorted(_entries(grid, lines, " ".join([*titles, sheet or ""])))
    if len(entries) < 3:
        return grid, False
    reading.mention("the calendar grid was read as one series")
    return _column_of(grid, entries, _title(titles)), _compounds(grid, entries)


def _line(grid: Grid, row: int) -> _Line:
    return _Line(grid.row(row), [(row, column) for column in range(grid.width)])


def _ends_with_its_key(heading: list[str]) -> bool:
    """As in a table written right to left. "Year" may also head the totals."""
    order = list(_months(heading).values())
    is_descending = order[0] > order[-1]
    return is_descending and bool(heading[0]) and not says(heading[0], vocabulary.DATE)


def _months(cells: Sequence[str]) -> dict[int, int]:
    """Where a line names months or quarters in their order: the month at each position."""
    filled = [(at, cell) for at, cell in enumerate(cells) if cell]
    quarters = {}
    for at, cell in filled:
        found = re.fullmatch(r"(?i)(?:q|t|qtr) ?([1-4])|([1-4]) ?[qt]", cell)
        if found:
            quarters[at] = 3 * int(found[1] or found[2]) - 2
    if list(quarters.values()) == [1, 4, 7, 10]:
        return quarters
    named = {at: month_named(cell) for at, cell in filled}
    months = {at: month for at, month in named.items() if month}
    if not months and filled and (cells[0] == "" or says(cells[0], vocabulary.DATE)):
        numbers = {at: int(cell) for at, cell in filled if re.fullmatch(r"[01]?[0-9]", cell)}
        is_all = len(numbers) >= len(filled) - 2 and list(numbers.values()) == [*range(1, 13)]
        return numbers if is_all else {}
    order = list(months.values())
    in_turn = set(np.diff(order).tolist()) in ({1}, {-1})
    # A young year starts with January. Any other run must be longer, not to be chance.
    fewest = 3 if 1 in order else 6
    if in_turn and len(order) >= fewest:
        return months
    return {}


def _entries(grid: Grid, lines: list[_Line], title: str) -> Iterator[_Entry]:
    """The dated cells under each heading of months. A title gives its year to the days below."""
    months: dict[int, int] = {}
    years = set(re.findall(_YEAR, title))
    year = int(years.pop()) if len(years) == 1 else None
    for cells, places in lines:
        heading = _months(cells)
        valued = not heading and any(grid.types[places[at]] == NUMERIC for at in months)
        if not valued:
            named = set(re.findall(_YEAR, " ".join(cells)))
            if len(named) == 1:
                year = int(named.pop())
            months = heading or months
            continue
        keys = [cell.removesuffix(".0") for cell in cells[: min(months)] if cell]
        own = [int(key[:4]) for key in keys if re.fullmatch(rf"{_YEAR} ?[*年]?", key)]
        days = [int(key.rstrip(".")) for key in keys if re.fullmatch(r"[0-3]?[0-9]\.?", key)]
        names = [key for key in keys if not key[0].isdigit()]
        if own:
            year = own[0]
        is_rival = names and not cells[0] and not says(names[0], vocabulary.TOTAL)
        if not (own or days or (is_rival and year)):
            continue
        if year is None:
            raise InputError(
                "The table has days by months, but no year. Write the year in a row above it."
            )
        after = [at for at in range(max(months) + 1, len(cells)) if cells[at]]
        total = places[after[0]] if after and not days else None
        for at, month in months.items():
            if grid.types[places[at]] < NUMERIC:
                continue
            try:
                day = date(year, month, days[0] if days else 1)
            except ValueError:
                raise InputError(
                    f"{quoted(cells[at])} in row {grid.row_numbers[places[at][0]]} stands on a day "
                    f"that month {month} of {year} does not have. Correct the table."
                ) from None
            yield _Entry(" ".join(names), day, places[at], total)


def _title(titles: list[str]) -> str:
    """The title names the series, and may say what it is."""
    named = (" ".join(re.sub(_YEAR, "", title).split()).strip(" ,:-") for title in titles)
    return next((title for title in named if not vocabulary.says_only(title, vocabulary.DATE)), "")


def _raw(grid: Grid, place: Place) -> str:
    return grid.column(place[1], np.array([place[0]]))[0].as_py()


def _column_of(grid: Grid, entries: list[_Entry], title: str) -> Grid:
    rows = [[entry.name, str(entry.day), _raw(grid, entry.place)] for entry in entries]
    skip = int(len({entry.name for entry in entries}) == 1)
    found = Grid.from_rows(row[skip:] for row in [["Name", "Date", title or "Value"], *rows])
    numbers = grid.row_numbers[[0, *(entry.place[0] for entry in entries)]]
    # Assets are told apart by row number, so only a lone series can keep the file's own.
    if not skip:
        numbers = found.row_numbers
    return replace(found, row_numbers=numbers, delimiter=grid.delimiter, named=True)


def _compounds(grid: Grid, entries: list[_Entry]) -> bool:
    """Whether the yearly totals are nearer to the months compounded than to their sum."""
    misses = np.zeros(3)
    with suppress(InputError), np.errstate(all="ignore"):
        for total, group in groupby(entries, lambda entry: entry.total):
            places = [entry.place for entry in group]
            if total and all(grid.types[place] == NUMERIC for place in (total, *places)):
                cells = Grid.from_rows([[_raw(grid, place) for place in (total, *places)]]).cells
                numerals = Numerals(cells[:-1], str)
                whole, *parts = numerals.read(numerals.evidence() or ".").values
                ways = [unit * (np.prod(1 + np.array(parts) / unit) - 1) for unit in (1, 100)]
                misses += np.abs(np.array([sum(parts), *ways]) - whole)
    summed, *compounded = misses
    return any(miss < summed / 2 for miss in compounded)
