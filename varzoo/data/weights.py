"""Read a portfolio's weights."""

from collections import Counter
from typing import Literal

import numpy as np
import pandas as pd

from varzoo.data.files.account import counted, listed, quoted
from varzoo.data.files.grid import NUMERIC
from varzoo.data.files.sources import Source
from varzoo.data.tables.table import Table, open_table
from varzoo.data.tables.timeline import find_timeline
from varzoo.data.text import positions, vocabulary
from varzoo.data.text.numerals import matches
from varzoo.data.text.vocabulary import says, says_only
from varzoo.errors import InputError

_TICKER = frozenset({"ticker", "symbol", "tic", "ric", "code", "emittententicker"})
_FULL_NAME = frozenset({"name", "company", "description", "nom", "nombre", "nome", "bezeichnung"})
_EXPECTED = "Expected a row of name and weight per asset, or a row of names above one of weights."


def read_weights(
    source: Source,
    *,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read portfolio weights: a row of name and weight per asset, or names above one row.

    Parameters
    ----------
    source, sheet, decimal, encoding
        As for `read_returns`.

    Returns
    -------
    pandas.Series
        Weights by asset name, negative for a short position. Percentages become fractions; nothing
        else is rescaled. ``attrs["reading"]`` says what was read.
    """
    table = open_table(source, sheet, decimal, encoding, _suits)
    column = None if _is_wide(table) else _weight_column(table)
    weights, percent = _wide(table) if column is None else _long(table, column)
    if weights.index.has_duplicates:
        twice = weights.index[weights.index.duplicated()][0]
        raise InputError(f"{quoted(twice)} has two weights. Keep one row per asset.")
    if weights.isna().any():
        raise InputError(f"{quoted(weights.isna().idxmax())} has no weight. Write 0 for none.")
    name = None if column is None else table.header.name(column)
    # A spreadsheet stores 60% as 0.6, whatever the header says.
    if name and says(name, vocabulary.PERCENT) and weights.abs().sum() > 5:
        percent = True
    # A fund's list of holdings adds up to 100, with or without a sign to say so.
    percent |= name is not None and table.grid.width > 3 and abs(weights.sum() - 100) < 2
    weights = (weights / 100 if percent else weights).rename("weight").rename_axis("asset")
    headline = f"Read {counted(len(weights), 'weight')}{' in percent' if percent else ''}"
    return table.reading.attach(
        weights,
        f"{headline} ({listed(weights.index, 3)}) that sum to {weights.sum():.6g}",
        weights.index,
        column=name,
        sheet=table.sheet,
        kind="weights",
        unit="percent" if percent else "fraction",
    )


def _suits(table: Table) -> bool:
    labels = [table.sheet or "", *table.header.labels]
    return any(says(label, vocabulary.WEIGHT - {"%"}) for label in labels)


def _is_wide(table: Table) -> bool:
    labels = [table.header.labels[at] for at in table.layout.numeric]
    has_weight_column = any(says(label, vocabulary.WEIGHT - {"w"}) for label in labels)
    is_one_asset = len(labels) == 1 and table.texts
    return len(table.rows) == 1 and any(labels) and not has_weight_column and not is_one_asset


def _wide(table: Table) -> tuple[pd.Series, bool]:
    labels, skipped = table.header.labels, {*table.texts[:1], *table.layout.dated} & {0}
    columns = [at for at, label in enumerate(labels) if label and at not in skipped]
    cells = [table.numbers(at, table.rows) for at in columns]
    if len({cell.percent for cell in cells if abs(cell.values[0]) > 0}) > 1:
        raise InputError("Only some weights have a percent sign. Write them all in one way.")
    weights = pd.Series([cell.values[0] for cell in cells], [labels[at] for at in columns])
    return weights, any(cell.percent for cell in cells)


def _weight_column(table: Table) -> int:
    labels, spent = table.header.labels, find_timeline(table).spent
    columns = [at for at in table.layout.numeric if at not in spent]
    if not table.texts:  # Some exchanges' tickers are numbers.
        columns = [at for at in table.layout.numeric if at != table.layout.numeric[0]]
        codes = table.grid.column(table.layout.numeric[0], table.rows)
        columns = columns if matches(codes, "^[0-9]+$").all() else []
    for words in (vocabulary.WEIGHT - vocabulary.PERCENT, vocabulary.WEIGHT):
        columns = [at for at in columns if says(labels[at], words)] or columns
    columns = [at for at in columns if says_only(labels[at], vocabulary.WEIGHT)] or columns
    if len(columns) != 1 or (table.layout.dated and not table.texts):
        found = listed(map(table.header.name, table.layout.numeric))
        raise InputError(
            f"Cannot tell the weights and their names among {found}. {_EXPECTED} Head the weights "
            "'weight'."
        )
    return columns[0]


def _long(table: Table, column: int) -> tuple[pd.Series, bool]:
    labels, layout = table.header.labels, table.layout
    options = [at for at in layout.numeric if at != column and says(labels[at], vocabulary.ASSET)]
    key = max(
        table.texts + options or layout.numeric[:1],
        key=lambda at: (says(labels[at], _TICKER), says(labels[at], vocabulary.ASSET)),
    )
    # A last asset with no weight looks like a note, but for being short.
    unweighted = [row for row in layout.below[:1] if _is_next_asset(table, row, key, -1)]
    if layout.start and not any(labels) and _is_next_asset(table, layout.start - 1, key, 1):
        title = quoted(table.grid.cell(layout.start - 1, key))
        table.reading.warnings.append(f"{title} has no weight, and was taken as a title.")
    totals = layout.totals[table.grid.types[layout.totals, column] == NUMERIC]
    rows = np.sort(np.concatenate([layout.rows, totals, unweighted]).astype(int))
    values, percent = table.numbers(column, rows)
    # Total is also a company, so its row is a total only if it adds up.
    is_total = np.isin(rows, totals)
    is_total &= np.isclose(values, np.nansum(values[~is_total]), rtol=0.01)
    is_total &= not np.isclose(np.nansum(values), [1, 100]).any()
    table.reading.skip(is_total.sum(), "of totals")
    table.reading.skip(len(layout.below), "below the table")
    rows, values = rows[~is_total], values[~is_total]
    for at in set(table.texts) - {key}:
        short = matches(table.grid.column(at, rows), "(?i)^(?:short|sell)$") & (values > 0)
        if short.any() and not (values < 0).any() and not says(labels[at], positions.TERM):
            raise InputError(
                f"{table.locator(at, rows)(int(short.argmax()))} stands beside a positive weight. "
                "Write a short position as negative, or remove that column."
            )
    names = _names(table, key, rows)
    if "" in names:
        row = table.grid.row_numbers[rows[names.index("")]]
        raise InputError(f"The weight in row {row} has no name. {_EXPECTED}")
    return pd.Series(values, names), percent


def _names(table: Table, key: int, rows: np.ndarray) -> list[str]:
    """A fund's cash has no ticker, and two exchanges may share one. Such rows go by full name."""

    def texts(column: int) -> list[str]:
        return [" ".join(name.split()) for name in table.grid.column(column, rows).to_pylist()]

    names, labels = texts(key), table.header.labels
    spare = [at for at in table.texts if at != key and says(labels[at], _FULL_NAME)]
    counts = Counter(names)
    unclear = {name for name in names if counts[name] > 1 or not any(map(str.isalnum, name))}
    if not spare or not unclear:
        return names
    table.reading.note(f"rows with no ticker of their own are named by {quoted(labels[spare[0]])}")
    pairs = zip(names, texts(spare[0]), strict=True)
    return [full if name in unclear else name for name, full in pairs]


def _is_next_asset(table: Table, row: int, key: int, step: int) -> bool:
    """Whether a row holds a short name, and touches the table, which lies one `step` away."""
    numbers, name = table.grid.row_numbers, table.grid.cell(row, key)
    is_name = any(map(str.isalnum, name)) and len(name.split()) <= 3 and ":" not in name
    return is_name and numbers[row + step] == numbers[row] + step
