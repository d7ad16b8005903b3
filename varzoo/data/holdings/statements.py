"""Read the holdings in a broker's or a fund's statement, among whatever else the file has."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from varzoo.data.files.grid import DATED, EMPTY, NUMERIC, TEXT, Grid
from varzoo.data.files.provenance import Reading
from varzoo.data.files.sources import Source, load
from varzoo.data.files.workbooks import number_format
from varzoo.data.holdings import kinds
from varzoo.data.holdings.lines import (
    EXPECTED,
    FRACTION,
    HALF_UNIT,
    Statement,
    as_statement,
    currency_or_dollars,
)
from varzoo.data.holdings.repeats import HELD, TITLE, TOTAL
from varzoo.data.holdings.sections import (
    Fact,
    Section,
    facts_outside,
    holdings_among,
    sections_of,
)
from varzoo.data.holdings.vocabulary import SIZES, number_role
from varzoo.data.tables.header import Header
from varzoo.data.tables.layout import Layout
from varzoo.data.tables.table import Table, grids_of
from varzoo.data.text import vocabulary
from varzoo.data.text.numerals import as_written
from varzoo.display import amount, counted, listed, quoted
from varzoo.errors import InputError
from varzoo.notes import Note, gather, subject_of

OUTSIDE = "(outside)"
"""The `section` of what is stated outside the tables of holdings."""
_LEAST_TOTAL = 0.2
"""A stated total is at least this share of the lines' sum. Leverage can make it far under 1."""
_TITLE_ROWS = 20
"""The rows above a table that are searched for a unit, such as "values in thousands"."""
_MOST_FRACTIONS = 5
"""Weights headed as percent whose sizes sum to no more are fractions, leverage and all."""
_LONGEST_NAME = 60
"""A row that starts with a longer text, and has no size, is a footnote and not a spoilt holding."""


def read_holdings(
    source: Source, decimal: str | None = None, encoding: str | None = None
) -> Statement:
    """`decimal` and `encoding` may be meant for a file of prices, so they only break a tie."""
    content = load(source)
    reading = Reading(aloud=False)
    is_unicode = (
        isinstance(content, bytes) and content.decode("utf-8", "ignore").encode() == content
    )
    if is_unicode:
        encoding = None
    grids = grids_of(content, None, encoding, reading)
    sheet, sections = find_sheet(grids, reading)
    grid = grids[sheet]
    best, *others = holdings_among(sections)
    parts = [statement_of(table_of(grid, best, reading, sheet), content, decimal)]
    read = [best]
    for section in others:
        if {"quantity", "amount"} <= section.roles or section.roles == best.roles:
            part = statement_of(table_of(grid, section, Reading(), sheet), content, decimal)
            if _assets(part).isdisjoint(name for each in parts for name in _assets(each)):
                parts.append(part)
                read.append(section)
                continue
        first, last = grid.row_numbers[section.rows[[0, -1]]]
        reading.notes.append(
            Note(
                f"Rows {first} to {last} of the holdings are another table, which is not read. If "
                "it holds something more, put those lines in the main table.",
                code="table-not-read",
                subject="holdings",
            )
        )
    reading.skip(sum(len(k.rows) for k in sections if k.is_trades and k is not best), "of trades")
    lines = pd.concat([k.lines.assign(section=k.lines["section"] + str(id(k))) for k in parts])
    lines = _with_facts(lines, list(facts_outside(grid, sections, read)), reading)
    sums = lines["total"] == TOTAL
    reading.skip(sums.sum(), "of totals")
    held = lines[lines["total"] == HELD]
    if held.empty:
        held = lines[~sums]
    used = held[list(SIZES)].notna().idxmax(axis=1).unique()
    headline = (
        f"Read {counted(len(held), 'holding')} ({listed(held['asset'], 3)}) from "
        f"{listed(label for size, label in parts[0].labels.items() if size in used)}"
    )
    about = reading.attach(pd.Series(), headline, held.index, kind="holdings", sheet=sheet).attrs
    notes = gather(*(part.notes for part in parts), reading.notes)
    return replace(parts[0], lines=lines.reset_index(drop=True), notes=notes, **about)


def _assets(part: Statement) -> set[tuple[str, str]]:
    held = part.lines[part.lines["total"] == HELD]
    return {(line.account, line.asset) for line in held.itertuples()}


def _with_facts(lines: pd.DataFrame, facts: list[Fact], reading: Reading) -> pd.DataFrame:
    """With the total that the file states elsewhere, and its cash if no line holds any."""
    names = [name for each in lines["names"][lines["total"] == HELD] for name in each]
    has_cash = any(kinds.is_cash(name) for name in names)
    cash = [fact for fact in facts if fact.value and not (fact.is_total or has_cash)]
    cash = [fact for fact in cash if not kinds.is_owed(fact.label)]
    # One sum may be stated several times, but each currency has its own.
    named = [fact for fact in cash if not vocabulary.says(fact.label, kinds.CASH)]
    cash = named or cash[:1]
    cash += [fact for fact in facts if kinds.is_owed(fact.label) and fact.value]
    for fact in cash:
        reading.notes.append(
            Note(
                f"{quoted(fact.label)} in row {fact.row}, {amount(fact.value)}, is stated outside "
                "the table of holdings, and counts as cash.",
                code="cash-outside-table",
                subject=fact.label,
            )
        )
    # A fund's "Net Asset Value" may be that of one share.
    least = _LEAST_TOTAL * abs(lines["amount"][lines["total"] == HELD].sum())
    whole = [fact for fact in facts if fact.is_total and fact.value > least > 0]
    rows = [_as_line(fact) for fact in cash + whole[:1]]
    texts = dict.fromkeys(lines.select_dtypes(exclude="number"), "")
    if not rows:
        return lines
    return pd.concat([lines, pd.DataFrame(rows)]).fillna(texts)


def _as_line(fact: Fact) -> dict[str, object]:
    return {
        "asset": fact.label,
        "names": (fact.label,),
        "aliases": (),
        "amount": fact.value,
        "paid_in": fact.currency,
        "where": f"row {fact.row}",
        "section": OUTSIDE,
        "total": TOTAL if fact.is_total else HELD,
        "kind": "cash",
        "rounding": HALF_UNIT,
    }


def find_sheet(
    grids: dict[str | None, Grid], reading: Reading, sizes: Iterable[str] = SIZES
) -> tuple[str | None, list[Section]]:
    """The first sheet that has holdings, and all its tables."""
    found = {sheet: sections_of(grid) for sheet, grid in grids.items()}
    holdings = {sheet: holdings_among(sections, sizes) for sheet, sections in found.items()}
    best = {sheet: sections[0] for sheet, sections in holdings.items() if sections}
    if not best:
        raise InputError(f"Found no header above any holdings. {EXPECTED}")
    sheet, *others = sorted(best, key=lambda sheet: best[sheet].is_trades)
    if others:
        reading.notes.append(
            Note(
                f"The holdings are those on sheet {quoted(sheet)}, and not those on "
                f"{listed(others)}.",
                code="table-not-read",
                subject=subject_of(others),
            )
        )
    return sheet, found[sheet]


def table_of(grid: Grid, section: Section, reading: Reading, sheet: str | None) -> Table:
    rows = _rows(grid, section, reading)
    none = np.empty(0, int)
    labels = section.labels
    spilled = (grid.types[rows, grid.widths[section.rows[0] - 1] :] == NUMERIC).any(axis=1)
    if grid.delimiter and spilled.any():
        raise InputError(
            f"Row {grid.row_numbers[rows[spilled][0]]} has more fields than the header. If a "
            "number holds the separator, as 1,234.5 does, put it in quotes."
        )
    above = " ".join(
        " ".join(grid.row(row)) for row in range(min(section.rows[0] - 1, _TITLE_ROWS))
    )
    unit = re.search(
        r"(?i)(?:values?|amounts?|figures)\b[^.]{0,20}\b(in (?:thousands|millions))", above
    )
    if unit:
        labels = [
            f"{k} {unit[1]}" if section.numeric.get(at) == "amount" else k
            for at, k in enumerate(labels)
        ]
    layout = Layout(section.rows[0], rows, none, none, list(section.numeric), [])
    return Table(grid, layout, Header(labels, [], [""] * len(labels)), reading, None, sheet)


_UNIT = re.compile(r"[(\[]?[$€£¥%][)\]]?")


def _rows(grid: Grid, section: Section, reading: Reading) -> np.ndarray:
    """The section's rows, less titles and notes."""
    sizes = [at for at, role in section.numeric.items() if role in SIZES]
    kept = []
    has_size = (grid.types[section.rows][:, sizes] == NUMERIC).any(axis=1)
    for at, row in enumerate(section.rows):
        if has_size[at]:
            kept.append(row)
            continue
        first, *rest = filter(None, grid.row(row))
        is_ticker = re.fullmatch(r"[A-Z0-9^][A-Z0-9.=/&-]*", first)
        is_total = vocabulary.says_only(first, vocabulary.TOTAL)
        repeated = [" ".join(cell.split()) for cell in grid.row(row)] == section.labels
        spoilt = (
            any(re.search(r"\d|^#", grid.cell(row, k)) for k in sizes)
            and len(first) < _LONGEST_NAME
        )
        if all(map(_UNIT.fullmatch, [first, *rest])) and not kept:
            reading.skip(1, "of units")
            continue
        # Where the rows have a price and a value too, a lone word is a heading.
        if not rest and len(section.numeric) >= 3:
            is_ticker = None
        if not (is_total or repeated) and (is_ticker or (rest and (spoilt or has_size[at:].any()))):
            kept.append(row)  # to be refused by name
            continue
        reading.skip(1, "of titles or notes")
        is_short = len(first.split()) <= 3 and re.fullmatch(r"[^:]*\w", first)
        if is_short and not (is_total or repeated):
            reading.notes.append(
                Note(
                    f"{quoted(first)} in row {grid.row_numbers[row]} of the holdings has no size, "
                    "and was taken as a title.",
                    code="row-taken-as-title",
                    severity="info" if kinds.names_a_class(first) else None,
                    subject=first,
                )
            )
    return np.array(kept, dtype=int)


def statement_of(table: Table, content: bytes | str, decimal: str | None) -> Statement:
    """One table's lines. A fault in a column that no line needs is passed over."""
    grid = table.grid
    rows = table.rows
    roles = {at: number_role(table.header.labels[at]) for at in table.layout.numeric}
    main = next(k for k in SIZES if any(role and role[0] == k for role in roles.values()))
    columns: dict[str, list[str] | np.ndarray] = {}
    signs: dict[str, list[str]] = {}
    for at, label in enumerate(table.header.labels):
        cells = list(map(as_written, grid.column(at, rows).to_pylist()))
        wordy = np.isin(grid.types[rows, at], (TEXT, DATED))
        role = roles.get(at)
        if not role:
            if wordy.any() or (label and not number_role(label)):
                columns.setdefault(label or f"column {at + 1}", cells)
            continue
        currencies = [_currency_of_cell(cell) for cell in cells]
        try:
            label, values = _numbers(table, content, at, role[0], currencies, decimal)
        except InputError:
            if role[0] in (main, "quantity", "amount"):
                raise
            continue
        if label in columns and role[0] == main:
            raise InputError(f"Two columns are named {quoted(label)}. Keep one.")
        if label not in columns:
            columns[label] = np.where(wordy, np.array(cells, object), values)
            signs[label] = currencies
    lone = np.flatnonzero(
        ((grid.types != EMPTY).sum(axis=1) == 1) & (grid.types == TEXT).any(axis=1)
    )
    titles = ["", *("".join(grid.row(row)) for row in lone.tolist())]
    columns[TITLE] = [titles[at] for at in lone.searchsorted(rows)]
    return as_statement(pd.DataFrame(columns), [f"row {n}" for n in grid.row_numbers[rows]], signs)


def _currency_of_cell(cell: str) -> str:
    if re.fullmatch(r"[-+(]?[\d.,]*\)?", cell) or not re.search(r"\d", cell):
        return ""
    if re.search(r"\d ?p$|GB[Xp]", cell):
        return "GBX"
    return currency_or_dollars(f"1 {cell}")


def _numbers(
    table: Table,
    content: bytes | str,
    at: int,
    role: str,
    currencies: list[str],
    decimal: str | None,
) -> tuple[str, np.ndarray]:
    """A column's values, and its label with whatever the cells add to it."""
    label = table.header.labels[at]
    values = np.full(len(currencies), np.nan)
    percent = False
    numeric = table.grid.types[table.rows, at] == NUMERIC
    for currency in set(currencies):  # a column may hold several currencies
        own = numeric & (np.array(currencies) == currency)
        try:
            values[own], signed = table.numbers(at, table.rows[own])
        except InputError:
            if decimal is None and table.grid.delimiter != ",":
                raise
            values[own], signed = replace(table, decimal=decimal or ".").numbers(
                at, table.rows[own]
            )
            if decimal is None:
                table.reading.mention("commas in numbers were taken to mark thousands")
        percent |= signed
    if percent and role not in ("weight", "price"):  # a bond's price is a percentage
        raise InputError(f"{quoted(label)} holds percentages. Name it 'weight'.")
    if role == "weight" and re.search(r'"[^"]*%|\\%', _format(table, content, at, values) or ""):
        return f"{label} %", values  # the sign is only written beside the number
    if role == "weight" and (percent or _shown_as_percent(table, content, at, values)):
        if percent:
            values /= 100
        return f"{label} {FRACTION}", values
    return label, values


def _format(table: Table, content: bytes | str, at: int, values: np.ndarray) -> str | None:
    if table.sheet is None or isinstance(content, str) or np.isnan(values).all():
        return None
    row = table.grid.row_numbers[table.rows[np.nanargmax(np.abs(values))]]
    return number_format(content, table.sheet, int(row), at + 1)


def _shown_as_percent(table: Table, content: bytes | str, at: int, values: np.ndarray) -> bool:
    """A spreadsheet stores a cell that shows 60% as 0.6. Only xlsx lets us read the format."""
    label = table.header.labels[at]
    if table.sheet is None:
        return False
    shown = _format(table, content, at, values)
    if shown is not None:
        return "%" in re.sub(r'"[^"]*"|\\.', "", shown)
    stored = bool(
        vocabulary.says(label, vocabulary.PERCENT) and np.nansum(abs(values)) <= _MOST_FRACTIONS
    )
    if stored:
        table.reading.notes.append(
            Note(
                f"{quoted(label)} is taken to be formatted as percent, so that 0.6 is 60%. This "
                "kind of workbook does not let varzoo check: save it as xlsx or CSV to be sure.",
                code="weight-unit-guessed",
                subject=label,
            )
        )
    return stored
