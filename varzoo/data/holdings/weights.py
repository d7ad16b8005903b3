"""A portfolio's weights: holdings that have them, or a bare list of names and numbers."""

from collections.abc import Collection
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from varzoo.data.files.grid import TEXT, Grid
from varzoo.data.files.provenance import Reading
from varzoo.data.files.sources import Source, load
from varzoo.data.holdings.lines import FRACTION
from varzoo.data.holdings.problems import named, refuse
from varzoo.data.holdings.repeats import AMBIGUOUS, SUM_TOLERANCE, TOTAL
from varzoo.data.holdings.sections import holdings_among, sections_of
from varzoo.data.holdings.statements import find_sheet, statement_of, table_of
from varzoo.data.holdings.vocabulary import number_role, text_role
from varzoo.data.tables.header import read_header
from varzoo.data.tables.layout import find_layout
from varzoo.data.tables.table import check_decimal, grids_of
from varzoo.data.text import vocabulary
from varzoo.data.text.numerals import matches
from varzoo.data.text.vocabulary import says
from varzoo.display import counted, listed, quoted
from varzoo.errors import InputError
from varzoo.notes import Note, subject_of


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
        Weights by asset name, negative for a short position. Percentages become fractions: those
        with a sign, under a header that says percent, or whose sizes add up to more than 10 under
        a plain "weight". Nothing else is rescaled, and a row of totals is left out.
        ``attrs["reading"]`` says what was read.

    Examples
    --------
    >>> import varzoo as vz
    >>> from io import StringIO
    >>> file = StringIO('''asset,weight
    ... IBM,75%
    ... INTC,50%
    ... IXIC,-25%
    ... ''')
    >>> vz.read_weights(file).to_dict()
    {'IBM': 0.75, 'INTC': 0.5, 'IXIC': -0.25}
    """
    return weights_in(source, sheet, decimal, encoding)


def weights_in(
    source: Source,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    money: bool = False,
    assets: Collection[str] | None = None,
) -> pd.Series:
    """As `read_weights`. Weights that are `money` are never taken as percent for being large.

    `assets` are those that have prices, which tells a firm called Total from a sum.
    """
    check_decimal(decimal)
    content = load(source)
    reading = Reading()
    grids = grids_of(content, sheet, encoding, reading)
    if not any(holdings_among(sections_of(grid), ["weight"]) for grid in grids.values()):
        name = max(grids, key=lambda name: (says(name or "", vocabulary.WEIGHT), len(grids[name])))
        grids = {name: _with_header(grids[name])}
    found, sections = find_sheet(grids, reading, ["weight"])
    section = holdings_among(sections, ["weight"])[0]
    labels = [_as_written(k) if money and _is_weight(k) else k for k in section.labels]
    table = table_of(grids[found], section._replace(labels=labels), reading, found)
    statement = statement_of(replace(table, decimal=decimal), content, decimal)
    label = statement.labels["weight"]
    percent = statement.percent
    reading.notes += statement.notes
    lines = _without_totals(statement.lines, assets, reading)
    refuse(lines, [])
    # Two exchanges may share a ticker. Such lines go by their next name.
    names = lines["asset"].mask(lines["asset"].duplicated(keep=False), lines["names"].str[-1])
    weights = pd.Series(lines["weight"].array, pd.Index(names, name="asset"), float, "weight")
    if weights.index.has_duplicates:
        twice = weights.index[weights.index.duplicated()][0]
        raise InputError(f"{quoted(twice)} has two weights. Keep one row per asset.")
    if weights.isna().any():
        raise InputError(f"{quoted(weights.isna().idxmax())} has no weight. Write 0 for none.")
    percent |= label not in labels  # its cells had the sign
    headline = f"Read {counted(len(weights), 'weight')}"
    if percent:
        headline += " in percent"
    return reading.attach(
        weights,
        f"{headline} ({listed(weights.index, 3)}) that sum to {weights.sum():.6g}",
        weights.index,
        column=label.partition(f" {FRACTION}")[0],
        sheet=table.sheet,
        kind="weights",
        unit="percent" if percent else "fraction",
    )


def _without_totals(
    lines: pd.DataFrame, assets: Collection[str] | None, reading: Reading
) -> pd.DataFrame:
    """Where no prices can tell, a row that adds up is a firm only if it brings the sum to 1."""
    held = lines[lines["total"] != TOTAL]
    weights = held["weight"]
    ambiguous = held["total"] == AMBIGUOUS
    adds_up = np.isclose(weights, weights.cumsum() / 2, rtol=SUM_TOLERANCE)
    if assets is not None:
        held = held[~ambiguous | held["asset"].isin(assets)]
    elif (ambiguous & adds_up).any():
        ambiguous &= adds_up
        is_firm = np.isclose(weights.sum(), 1)
        fate = "kept, since the weights sum to 1 with it" if is_firm else "left out as a total"
        reading.notes.append(
            Note(
                f"{named(held[ambiguous].itertuples())} may be a sum or a firm. It is {fate}.",
                code="ambiguous-total",
                subject=subject_of(held["asset"][ambiguous]),
            )
        )
        held = held[~ambiguous | is_firm]
    reading.skip(len(lines) - len(held), "of totals")
    return held


def _is_weight(label: str) -> bool:
    return (number_role(label) or ("",))[0] == "weight"


def _as_written(label: str) -> str:
    if says(label, vocabulary.PERCENT):
        return label
    return f"{label} {FRACTION}"


def _weight_header(label: str) -> str:
    """A header for weights that keeps what `label` says of their unit."""
    if says(label, vocabulary.PERCENT):
        return "weight %"
    return f"weight {FRACTION}"


def _with_header(grid: Grid) -> Grid:
    """A bare list, or a row of names above one of numbers, as a statement with a header."""
    layout = find_layout(grid, Reading())
    labels = read_header(grid, layout).labels
    numeric = layout.numeric
    texts = [at for at in range(grid.width) if at not in (*numeric, *layout.dated)]
    texts = [at for at in texts if (grid.types[layout.rows, at] == TEXT).any()]
    named = [at for at in numeric if says(labels[at], vocabulary.WEIGHT - {"w"})]
    if len(layout.rows) == 1 and any(labels) and not named and not (len(numeric) == 1 and texts):
        cells = zip(labels, grid.stored_row(layout.rows[0]), strict=False)
        rows = [pair for at, pair in enumerate(cells) if pair[0] and (at or at in numeric)]
        numbers = np.full(len(rows) + 1, grid.row_numbers[layout.rows[0]])
        title = "" if 0 in numeric else grid.cell(layout.rows[0], 0)
        header = ["asset", _weight_header(title)]
        return replace(Grid.from_rows([header, *rows], grid.delimiter), row_numbers=numbers)
    if not texts and matches(grid.column(numeric[0], layout.rows), "^[0-9]+$").all():
        texts = numeric[:1]  # some exchanges' tickers are numbers
        numeric = numeric[1:]
    found = named or [at for at in numeric if at or not texts]
    if len(found) != 1 or not texts:
        raise InputError(
            "Cannot tell the weights and their names. Expected a row of name and weight per "
            "asset, or a row of names above one of weights. Head the weights 'weight'."
        )
    header = [""] * len(labels)
    for at in texts:
        if not text_role(labels[at]):
            header[at] = labels[at]
    header[texts[0]] = "asset"
    label = labels[found[0]]
    header[found[0]] = label if _is_weight(label) else _weight_header(label)
    first = layout.start if any(labels) else 0
    body = Grid.from_rows([header, *map(grid.stored_row, range(first, len(grid)))], grid.delimiter)
    return replace(body, row_numbers=np.append(0, grid.row_numbers[first:]))
