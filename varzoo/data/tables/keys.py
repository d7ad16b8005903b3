"""The column that names the assets of a long table."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from varzoo.data.tables.table import Table
from varzoo.data.tables.timeline import Timeline
from varzoo.data.text import vocabulary
from varzoo.data.text.numerals import matches
from varzoo.data.text.vocabulary import says, says_only
from varzoo.display import quoted
from varzoo.errors import InputError
from varzoo.notes import Note

_WHOLE = r"^[0-9]{1,12}(?:[., ][0-9]{3})*(?:[.,]0)?$"
_MOST_NAMES = 0.75
"""With more distinct values than this share of the rows, a column cannot name the assets."""
_LEAST_TOLD_APART = 0.2
"""Whatever its heading, a column names assets if this share of rows repeat a date under it."""
_MOST_DISTINCT_DATES = 0.8
"""If more of the rows have a date of their own, the table is not a long one."""
_LEAST_DISTINCT_PAIRS = 0.95
"""A code and a date pick out one row, but for a few repeats."""


def asset_column(table: Table, timeline: Timeline) -> int | None:
    """The column of tickers in a long table, where each date has a row per asset."""
    labels = table.header.labels
    coded = [at for at in table.layout.numeric if says_only(labels[at], vocabulary.ASSET | {"id"})]
    coded += _repeating_codes(table, timeline)
    columns = [at for at in sorted({*table.texts, *coded}) if at not in timeline.spent]
    codes = {at: _codes(table, at) for at in columns}
    columns = [at for at in columns if 0 < codes[at].max() < _MOST_NAMES * len(table.rows)]
    named = [at for at in columns if says(labels[at], vocabulary.ASSET)]
    if not columns or not timeline.dates:
        if named:
            raise InputError(
                f"Column {quoted(labels[named[0]])} names several assets, but there are no dates "
                "to line them up by. Add a column of dates."
            )
        return None
    dates = _codes(table, timeline.dates[0])

    def distinct(column: int) -> int:
        return len(pd.unique(dates * (codes[column].max() + 1) + codes[column]))

    best = max(columns, key=lambda at: (distinct(at), at in named, -codes[at].max()))
    gained = distinct(best) - (dates.max() + 1)
    tells_apart = gained > _LEAST_TOLD_APART * len(dates)
    if tells_apart or (best in named and (gained or _interleaved(codes[best]))):
        is_time = ":" in table.grid.cell(table.rows[0], best) and best not in named
        is_timed = vocabulary.words(labels[best]) == ["time"]
        return None if is_time or is_timed else best
    if named:
        table.reading.notes.append(
            Note(
                f"Column {quoted(labels[named[0]])} changes, but no date repeats, so the rows were "
                "read as one asset that changed its name.",
                code="asset-renamed",
                subject=labels[named[0]],
            )
        )
    return None


def _repeating_codes(table: Table, timeline: Timeline) -> list[int]:
    """Columns of whole numbers that tell apart the rows of each date, whatever their heading."""
    columns = [at for at in table.layout.numeric if at not in timeline.spent]
    if not timeline.dates or len(columns) < 2:
        return []
    dates = _codes(table, timeline.dates[0])
    if dates.max() >= _MOST_DISTINCT_DATES * len(dates):
        return []
    found = []
    for at in columns:
        cells = table.grid.column(at, table.rows)
        # Hours and half hours number the rows of a day too, but are short.
        if not matches(cells, _WHOLE).all() or not matches(cells, "[0-9]{3}").any():
            continue
        codes = _codes(table, at)
        pairs = len(pd.unique(dates * (codes.max() + 1) + codes))
        is_time = says(table.header.labels[at], vocabulary.DATE | {"hour", "minute", "hhmm"})
        if (
            pairs > _LEAST_DISTINCT_PAIRS * len(dates)
            and codes.max() < len(dates) / 3
            and not is_time
        ):
            found.append((codes.max(), at))
    return [min(found)[1]] if found else []


def _interleaved(codes: np.ndarray) -> bool:
    return np.count_nonzero(np.diff(codes)) > 2 * codes.max() + 2


def _codes(table: Table, column: int) -> np.ndarray:
    cells = pc.dictionary_encode(table.grid.column(column, table.rows))
    return np.asarray(cells.indices, dtype=np.int64)
