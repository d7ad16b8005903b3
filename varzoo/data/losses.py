"""Read losses, such as an insurer's claims."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from varzoo.data.files.grid import DATED, NUMERIC
from varzoo.data.files.sources import Source
from varzoo.data.tables.asset_series import in_order, index_of, wide_panel
from varzoo.data.tables.columns import COLUMN_OPTION, ChosenColumn, choose_named, value_columns
from varzoo.data.tables.series_file import SeriesFile, names_in
from varzoo.data.tables.table import Table
from varzoo.data.text import vocabulary
from varzoo.data.text.numerals import is_mostly_numeric
from varzoo.data.text.vocabulary import Role, meaning, says
from varzoo.data.window import Day
from varzoo.display import listed
from varzoo.errors import InputError
from varzoo.notes import Note


def read_losses(
    source: Source,
    *,
    column: str | None = None,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    start: Day = None,
    end: Day = None,
    last: int | None = None,
) -> pd.Series:
    """Read a file of losses, such as insurance claims.

    Parameters
    ----------
    source, sheet, dayfirst, decimal, encoding, start, end, last
        As for `read_returns`.
    column
        The column of losses, which are positive amounts. None takes the one headed as a loss, a
        claim or an amount, or the only one of numbers.

    Returns
    -------
    pandas.Series
        The amounts as the file has them, oldest first. Dates may repeat. `attrs["reading"]` says
        what was read. Fit them with `kind="losses"`, or with `Claims`.
    """
    file = SeriesFile.open(
        source,
        sheet=sheet,
        dayfirst=dayfirst,
        decimal=decimal,
        encoding=encoding,
        start=start,
        end=end,
        last=last,
    )
    table = file.table
    timeline = file.timeline
    choice = _loss_column(table, value_columns(table, timeline.spent), names_in(column))
    if timeline.dates and _lacks_dates(table, timeline.dates[0], choice.column):
        if start is not None or end is not None:
            raise InputError("Some losses have no date, so they cannot be chosen by date.")
        file = replace(file, timeline=replace(timeline, dates=[]))
        table.reading.notes.append(
            Note(
                "Some losses have no date, so all were read without dates.",
                code="undated-rows",
                subject=choice.name,
            )
        )
    whole = wide_panel(table, file.timeline, [choice], dayfirst, file.window)[0][0]
    whole = in_order(whole, table.reading)
    series = whole.take(np.flatnonzero(file.window.between(whole.ticks))[-(last or 0) :])
    file.note_choice([whole], len(series.ticks))
    negatives = int((series.values < 0).sum())
    if negatives:
        table.reading.notes.append(
            Note(
                f"{negatives:,} of the {len(series.values):,} losses are negative, the first "
                f"{series.where(int(np.argmax(series.values < 0)))}. A loss is a positive number: "
                "these count as gains.",
                code="negative-losses",
                subject=series.name,
            )
        )
    losses = pd.Series(series.values, index_of(series.ticks), name=series.name)
    if series.percent:
        return file.describe(losses, [series], "losses in percent", "losses", "percent")
    return file.describe(losses, [series], "losses", "losses")


def _loss_column(table: Table, columns: list[int], names: list[object]) -> ChosenColumn:
    if names:
        found = [choice.column for choice in choose_named(table, columns, names, None)]
    else:
        found = _likely_losses(table, columns)
    if len(found) > 1:
        raise InputError(
            f"Which column holds the losses: {listed(map(table.header.name, found))}? Choose one "
            f"with {COLUMN_OPTION}."
        )
    return ChosenColumn(found[0], table.header.name(found[0]))


def _likely_losses(table: Table, columns: list[int]) -> list[int]:
    labels = table.header.labels
    # A column of losses full of typing errors must be refused, not passed over for another.
    spoilt = [
        at
        for at in table.texts
        if says(labels[at], vocabulary.LOSS)
        and is_mostly_numeric(table.grid.column(at, table.rows))
    ]
    columns = [
        at for at in columns + spoilt if meaning(labels[at]).role is not Role.OTHER
    ] or columns
    amounts = [at for at in columns if says(labels[at], vocabulary.AMOUNT)]
    losses = [at for at in columns if says(labels[at], vocabulary.LOSS)]
    # Beside "Amount", a column headed "Claim" is the claim's number or count.
    named = [at for at in losses if not (amounts and says(labels[at], vocabulary.CLAIM))]
    return [at for at in losses if at in amounts] or named or amounts or columns


def _lacks_dates(table: Table, date_column: int, column: int) -> bool:
    """Whether a loss inside the table has an empty date."""
    dates, losses = table.grid.types[table.rows][:, [date_column, column]].T
    last = np.flatnonzero((dates == NUMERIC) | (dates == DATED)).max(initial=0)
    return bool(((dates < NUMERIC) & (losses == NUMERIC))[:last].any())
