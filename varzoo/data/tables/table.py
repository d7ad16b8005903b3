"""A table found in a source, and its columns as numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from varzoo.data.files.decoding import decode
from varzoo.data.files.delimited import read_delimited, resplit
from varzoo.data.files.grid import DATED, NUMERIC, TEXT, Grid
from varzoo.data.files.provenance import Reading
from varzoo.data.files.sources import Source, load
from varzoo.data.files.workbooks import PARQUET, WORKBOOKS, read_parquet, read_sheets
from varzoo.data.tables.calendars import unfold
from varzoo.data.tables.header import Header, read_header
from varzoo.data.tables.layout import Layout, find_layout
from varzoo.data.text.numerals import (
    DECIMAL_OPTION,
    Locate,
    Numbers,
    Numerals,
    matches,
    plain_numbers,
)
from varzoo.data.text.vocabulary import fold, words
from varzoo.display import listed, quoted
from varzoo.errors import InputError
from varzoo.notes import Advice, Note, subject_of

_DECLARES_MISSING = r"missing|no ?data|not available|fehlend|manquant|faltante|mancant|ontbrek"
_TITLE_ROWS = 40
"""So many rows above a table are read as its title. A long disclaimer says nothing more of it."""
_SAMPLE_ROWS = 300
"""About a year of rows shows how a column moves, and a wide table is still judged quickly."""
_NOTE_ROWS = 100
"""So many rows above and below a table are searched for its codes for missing values."""


@dataclass(frozen=True, eq=False)
class Table:
    """A grid with its layout and header, and the account of reading it so far.

    `compounds` says that it was a calendar whose yearly totals show simple returns.
    """

    grid: Grid
    layout: Layout
    header: Header
    reading: Reading
    decimal: str | None
    sheet: str | None
    compounds: bool = False
    file_name: str = ""

    @property
    def rows(self) -> np.ndarray:
        return self.layout.rows

    @cached_property
    def texts(self) -> list[int]:
        """The columns of text."""
        filled = np.flatnonzero((self.grid.types[self.rows] >= NUMERIC).any(axis=0)).tolist()
        return sorted(set(filled) - {*self.layout.numeric, *self.layout.dated})

    @cached_property
    def preamble(self) -> str:
        """The titles and notes above the table: the rows that leave most columns empty."""
        rows = (self.grid.row(row) for row in range(min(self.layout.start, _TITLE_ROWS)))
        filled = ([cell for cell in row if cell] for row in rows if row != self.header.labels)
        return " ".join(" ".join(row) for row in filled if len(row) <= max(1, self.grid.width / 2))

    def sample(self, column: int) -> np.ndarray:
        """A column's latest few hundred numbers, to judge it by. Empty if they are spoilt."""
        rows = self.rows[self.grid.types[self.rows, column] == NUMERIC][-_SAMPLE_ROWS:]
        try:
            numerals = self._numerals(column, rows)
            return numerals.read(self.decimal or numerals.evidence() or ".").values
        except InputError:
            return np.empty(0)

    def locator(self, column: int, rows: np.ndarray) -> Locate:
        def locate(position: int) -> str:
            row = rows[position]
            return (
                f"{quoted(self.grid.cell(row, column))} in row {self.grid.row_numbers[row]} of "
                f"{quoted(self.header.name(column))}"
            )

        return locate

    def numbers(self, column: int, rows: np.ndarray) -> Numbers:
        """A column's values on `rows`: NaN where missing, an error where not a number."""
        types = self.grid.types[rows, column]
        dirty = (types == TEXT) | (types == DATED)
        if dirty.any() and self.header.labels[column].lower() in ("ret", "retx"):
            dirty &= ~matches(self.grid.column(column, rows), "^[A-EST]$")  # CRSP's missing codes
        if dirty.any():
            raise InputError(
                f"{self.locator(column, rows)(int(dirty.argmax()))} is not a number. Correct the "
                "cell, or leave it empty if the value is missing."
            )
        values = np.full(len(rows), np.nan)
        present = types == NUMERIC
        values[present], percent = self._read(column, rows[present])
        coded = np.isin(values, self._missing_codes)
        if coded.any():
            self.reading.mention(f"{values[coded][0]:g} is declared to mean missing")
            values[coded] = np.nan
        return Numbers(values, percent)

    def _read(self, column: int, rows: np.ndarray) -> Numbers:
        if self.decimal != ",":
            plain = plain_numbers(self.grid.column(column, rows))
            if plain is not None:
                return Numbers(plain, False)
        numerals = self._numerals(column, rows)
        decimal = self.decimal or numerals.evidence() or self._guess(numerals, column, rows)
        if decimal == ",":
            self.reading.mention("numbers have a decimal comma")
        # Under "PnL (USD m)", "0.8 m" only repeats the unit.
        scales = numerals.scales
        scaled = len(scales) > 1 or scales.isdisjoint(words(self.header.labels[column]))
        if scaled and any(scales):
            self.reading.mention("a k, m or bn after a number was multiplied out")
        return numerals.read(decimal, scaled)

    def _numerals(self, column: int, rows: np.ndarray) -> Numerals:
        return Numerals(self.grid.column(column, rows), self.locator(column, rows))

    def _guess(self, numerals: Numerals, column: int, rows: np.ndarray) -> str:
        """The decimal mark of a column whose every cell reads both ways."""
        commas = numerals.ambiguous(",")
        points = numerals.ambiguous(".")
        if not len(commas) and not len(points):
            return "."
        if self._decimal_elsewhere:
            return self._decimal_elsewhere
        dotted = any(self.grid.cell(rows[0], at).count(".") == 2 for at in self.layout.dated)
        # Among 950 and 480, 1.234 may well be over a thousand.
        bare = self.grid.column(column, np.delete(rows, points))
        mixed = self.grid.delimiter != "," and matches(bare, "^-?[1-9][0-9]{0,2}$").sum() > 1
        if not len(commas) and self.grid.delimiter != ";" and not (dotted or mixed):
            return "."
        unclear = commas if len(commas) else points
        example = self.locator(column, rows)(int(unclear[0]))
        raise InputError(
            f"{example} could have a decimal mark or a thousands separator: pass {DECIMAL_OPTION}."
        )

    @cached_property
    def _decimal_elsewhere(self) -> str | None:
        marks = {
            self._numerals(at, self.rows[self.grid.types[self.rows, at] == NUMERIC]).evidence()
            for at in self.layout.numeric
        } - {None}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def _missing_codes(self) -> list[float]:
        """Codes from a line such as "Missing data are indicated by -99.99 or -999"."""
        around = [*range(min(self.layout.start, _NOTE_ROWS)), *self.layout.below[:_NOTE_ROWS]]
        lines = (fold(" ".join(self.grid.row(row))) for row in around)
        return [
            float(code.replace(",", "."))
            for line in lines
            if re.search(_DECLARES_MISSING, line)
            for code in re.findall(r"(?<![\w.-])(?:-[0-9]+|99+)(?:[.,][0-9]+)?(?![\w%])", line)
        ]


def open_table(
    source: Source,
    sheet: str | int | None,
    decimal: str | None,
    encoding: str | None,
    suits: Callable[[Table], bool],
) -> Table:
    """The table in `source`. Of several sheets, the first that `suits`, else the longest."""
    check_decimal(decimal)
    reading = Reading()
    grids = grids_of(load(source), sheet, encoding, reading)
    if None in grids:
        return _table(grids[None], reading, decimal)
    return _best_sheet(grids, decimal, suits)


def check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark cannot be {quoted(decimal)}: pass {DECIMAL_OPTION}.")


def grids_of(
    content: bytes | str, sheet: str | int | None, encoding: str | None, reading: Reading
) -> dict[Any, Grid]:
    """A workbook's sheets by name, or any other file's one grid under None."""
    if isinstance(content, bytes) and content.startswith(WORKBOOKS):
        return {name: resplit(grid) for name, grid in read_sheets(content, sheet).items()}
    if sheet is not None:
        raise InputError("This file is not a workbook, so it has no sheets. Drop sheet= (--sheet).")
    if isinstance(content, bytes) and content.startswith(PARQUET):
        return {None: resplit(read_parquet(content))}
    if not isinstance(content, str):
        content = decode(content, encoding, reading)
    return {None: resplit(read_delimited(content))}


def _table(grid: Grid, reading: Reading, decimal: str | None, sheet: str | None = None) -> Table:
    grid, compounds = unfold(grid, reading, sheet)
    layout = find_layout(grid, reading)
    return Table(grid, layout, read_header(grid, layout), reading, decimal, sheet, compounds)


def _best_sheet(
    grids: dict[str, Grid], decimal: str | None, suits: Callable[[Table], bool]
) -> Table:
    tables = []
    faults = []
    for name, grid in grids.items():
        try:
            tables.append(_table(grid, Reading(), decimal, name))
        except InputError as fault:
            faults.append((len(grid), f"Sheet {quoted(name)}: {fault}"))
    if not tables:
        _, message = max(faults, default=(0, "The workbook has no visible worksheet."))
        raise InputError(message)
    suited = [table for table in tables if suits(table)]
    if not suited:
        return max(tables, key=lambda table: len(table.rows))
    best = suited[0]
    others = [table.sheet for table in suited[1:]]
    if others:
        best.reading.notes.append(
            Note(
                f"Read sheet {quoted(best.sheet)}. There is also data on {listed(others)}.",
                code="table-not-read",
                subject=subject_of(others),
                advice=Advice(python="Choose with sheet=.", command="Choose with --sheet."),
            )
        )
    return best
