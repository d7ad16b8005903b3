"""A file of yields by day and maturity, as the US Treasury or the ECB publishes one."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varzoo.data.files.grid import DATED, NUMERIC
from varzoo.data.files.provenance import Reading
from varzoo.data.files.sources import load
from varzoo.data.tables.dates import read_dates
from varzoo.data.tables.table import grids_of
from varzoo.data.text.numerals import Numerals
from varzoo.display import listed, quoted, when
from varzoo.errors import InputError

_TREASURY = re.compile(r"(?i)(?:dgs|bc_)?([\d.]+) ?(mo|month|yr|year|wk)s?|dgs(\d+)()")
_ECB = re.compile(r"(?i)(?:.*\bSR_|.*\.SR_)?(?=\d)(?:(\d+)Y)?(?:(\d+)M)?\)?")
_PER_YEAR = {"y": 1, "m": 12, "w": 52}
"""The periods in a year, by the first letter of their name."""
_MOST_DAILY_MOVE = 0.03
"""A larger move in a day is refused as a bad row. A true one, in a crisis, would be refused too."""
_HIGHEST_FRACTION = 0.3
"""A yield above this is in percent, since a yield of 30% is far rarer than one of 0.3%."""
_LARGEST_FRACTION_STEP = 0.003
"""So is a long yield whose typical daily change is larger, which would be 30 basis points."""
_DECIMAL_COMMA_SHARE = 0.3
"""If more of the cells have a comma, it is the decimal mark. Empty cells keep the share below 1."""


class Yields(NamedTuple):
    """`table` has fractions, by day and years to maturity. If not `par`, they are zero rates."""

    table: pd.DataFrame
    par: bool
    summary: str
    unit_is_guessed: bool = False
    """Whether values taken as fractions could as well be very low yields in percent."""


def read_curve(source: Any) -> Yields:
    """From a file, or a DataFrame by date with the columns that a file would have."""
    if isinstance(source, Yields):
        return source
    frame = source if isinstance(source, pd.DataFrame) else _from_file(source)
    if not isinstance(frame.index, pd.DatetimeIndex):
        if frame.index.dtype.kind in "iu":
            frame = frame.set_index(frame.columns[0])
        try:
            frame = frame.set_axis(pd.to_datetime(frame.index, format="ISO8601"))
        except (ValueError, TypeError):
            raise InputError(
                "The curve needs dates. Give its file, or put dates in its index."
            ) from None
    maturities = {label: _maturity(str(label).strip()) for label in frame}
    found = {label: maturity for label, maturity in maturities.items() if maturity}
    if len(found) < 2 or len({par for _, par in found.values()}) > 1:
        raise InputError(
            "A curve needs a column for each maturity: par yields named as the US Treasury does "
            f"(3 Mo, 10 Yr), or zero rates as the ECB does (3M, 10Y). "
            f"Found {listed(frame.columns)}."
        )
    table = frame[list(found)].apply(pd.to_numeric, errors="coerce").astype(float)
    table = table.set_axis([years for years, _ in found.values()], axis=1)
    table.index = pd.DatetimeIndex(table.index).tz_localize(None).normalize()
    table = table.dropna(how="all").dropna(axis=1, how="all").sort_index().sort_index(axis=1)
    if table.index.has_duplicates or table.columns.has_duplicates or len(table) < 2:
        raise InputError(
            "A curve needs several days, with one row a day and one column a maturity."
        )
    in_percent = (
        table.abs().max(axis=None) > _HIGHEST_FRACTION
        or table.iloc[:, -1].diff().abs().median() > _LARGEST_FRACTION_STEP
    )
    if in_percent:
        table /= 100
    jumps = table.ffill().diff().where(table.diff().notna()).abs().max(axis=1)
    if jumps.max() > _MOST_DAILY_MOVE:
        raise InputError(
            f"The curve jumps by {100 * jumps.max():.1f} points on {when(jumps.idxmax())}. Correct "
            "that row, and leave a missing yield empty."
        )
    par = next(iter(found.values()))[1]
    what = "par yields" if par else "continuously compounded zero rates"
    summary = (
        f"The curve is read as {what}, in {'percent' if in_percent else 'fractions'}, at "
        f"{table.shape[1]} maturities from {when(table.index[0])} to {when(table.index[-1])}."
    )
    return Yields(table, par, summary, unit_is_guessed=not in_percent)


def _maturity(label: str) -> tuple[float, bool] | None:
    """In years, and whether it is named as the Treasury's par yields are."""
    found = _TREASURY.fullmatch(label)
    if found:
        period = (found[2] or "year")[0].lower()
        return float(found[1] or found[3]) / _PER_YEAR[period], True
    found = _ECB.fullmatch(label)
    if found and any(found.groups()):
        return int(found[1] or 0) + int(found[2] or 0) / 12, False
    return None


def _from_file(source: Any) -> pd.DataFrame:
    reading = Reading()
    grid = max(grids_of(load(source), None, None, reading).values(), key=len)
    at = int((grid.types == DATED).sum(axis=0).argmax())
    rows = np.flatnonzero(grid.types[:, at] == DATED)
    if not len(rows) or not rows[0]:
        raise InputError("The curve needs a row of headers, and a column of dates.")

    def locate(position: int) -> str:
        return f"{quoted(grid.cell(rows[position], at))} in row {grid.row_numbers[rows[position]]}"

    days = pd.DatetimeIndex(read_dates(grid.column(at, rows), None, locate, reading).local)
    cells = pd.DataFrame([grid.row(row) for row in rows.tolist()], days, grid.row(rows[0] - 1))
    numbers = pd.DataFrame(np.nan, days, cells.columns)
    comma_share = cells.map(lambda cell: "," in cell).mean(axis=None)
    decimal = "," if comma_share > _DECIMAL_COMMA_SHARE else "."
    for column in range(grid.width):
        seen = grid.types[rows, column] == NUMERIC
        if seen.any():
            numerals = Numerals(grid.column(column, rows[seen]), str)
            numbers.iloc[seen, column] = numerals.read(numerals.evidence() or decimal).values
    if {"DATA_TYPE_FM", "OBS_VALUE"} <= {*cells}:  # the ECB's download has a row for each value
        return numbers["OBS_VALUE"].set_axis([days, cells["DATA_TYPE_FM"]]).unstack()
    return numbers
