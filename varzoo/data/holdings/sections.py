"""The tables in one file: which hold the holdings, and what the rest states of cash and totals."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from varzoo.data.files.grid import DATED, NUMERIC, TEXT, Grid
from varzoo.data.holdings.kinds import CASH, is_cash, is_near_cash, is_owed
from varzoo.data.holdings.repeats import OF_SUMS, SUMS
from varzoo.data.holdings.vocabulary import CURRENT, SIZES, number_role, text_role
from varzoo.data.text import vocabulary
from varzoo.data.text.currencies import currency_in
from varzoo.data.text.numerals import Numerals
from varzoo.data.text.vocabulary import says, word_set, words
from varzoo.errors import InputError

_TRADES = word_set(
    "proceeds commission commissions comm fee fees settlement transaction action activity "
    "execution order trade trades transactions dividends"
)
_WORTH = word_set("value assets liquidation balance")


class Section(NamedTuple):
    """A header, and the rows of the grid under it and under each of its repeats."""

    labels: list[str]
    rows: np.ndarray
    numeric: dict[int, str]
    """The role of each column of numbers that has one. "Position" may be a name or a size."""

    @property
    def roles(self) -> set[str]:
        texts = (text_role(k) for at, k in enumerate(self.labels) if at not in self.numeric)
        return {*self.numeric.values(), *(role[0] for role in texts if role)}

    @property
    def is_trades(self) -> bool:
        """Whether each row is a dated event. Lots have a date too, but also today's value."""
        values = [k for at, k in enumerate(self.labels) if self.numeric.get(at) == "amount"]
        dated = any(says(label, word_set("date datum fecha time")) for label in self.labels)
        now = any(says(label, CURRENT) for label in values)
        return dated and not now and any(says(label, _TRADES) for label in self.labels)


class Fact(NamedTuple):
    """A sum of cash, or the whole account's value, stated outside the holdings."""

    label: str
    row: int
    value: float
    currency: str
    is_total: bool


def sections_of(grid: Grid) -> list[Section]:
    """Every table of the grid, in order."""
    has_number = (grid.types == NUMERIC).any(axis=1)
    wordy = (
        ~has_number & ((grid.types == TEXT).sum(axis=1) > 1) & ~(grid.types == DATED).any(axis=1)
    )
    numbered = np.flatnonzero(has_number)
    found: dict[tuple[str, ...], list[int]] = {}
    end = len(grid)
    for row in np.flatnonzero(wordy)[::-1]:
        below = numbered[numbered.searchsorted(row) :][:1]
        labels = [" ".join(cell.split()) for cell in grid.row(row)]
        if len(below) and below[0] < end and _heads(labels, grid.types[row], grid.types[below[0]]):
            rows = range(row + 1, end)
            # Some files start every row, the header too, with the name of its table.
            tagged = labels[0] and labels[0] == grid.cell(below[0], 0)
            own = [at for at in rows if not tagged or grid.cell(at, 0) == labels[0]]
            units = grid.row(row + 1)
            if row + 1 < below[0] and set(units) == {"", "%"}:
                labels = [" ".join(k).strip() for k in zip(labels, units, strict=True)]
                own = own[1:]
            found[tuple(labels)] = own + found.get(tuple(labels), [])
            end = row
    sections = [
        Section(list(labels), np.array(rows), _numeric(labels, grid.types[rows]))
        for labels, rows in found.items()
    ]
    return sorted(sections, key=lambda section: section.rows[0])


def _heads(labels: list[str], types: np.ndarray, below: np.ndarray) -> bool:
    """Whether a row of words is a header, and not a title or a holding that lacks its numbers."""
    above = np.flatnonzero((below == NUMERIC) & (types == TEXT))
    numbers = (below[: np.flatnonzero(types)[-1] + 1] == NUMERIC).sum()
    named = len(above) > 2 or any(number_role(labels[at]) for at in above)
    return bool(named and 2 * len(above) >= numbers)


def _numeric(labels: Iterable[str], types: np.ndarray) -> dict[int, str]:
    numbers, texts = ((types == kind).sum(axis=0) for kind in (NUMERIC, TEXT))
    found = {}
    for at, label in enumerate(labels):
        role = number_role(label)
        if role and numbers[at] and (numbers[at] >= texts[at] or text_role(label) is None):
            found[at] = role[0]
    return found


def holdings_among(sections: list[Section], sizes: Iterable[str] = SIZES) -> list[Section]:
    """Those that name assets and give sizes, the fullest first. Trades count only if alone."""
    found = [each for each in sections if "asset" in each.roles and each.roles & set(sizes)]
    found = [each for each in found if not each.is_trades] or found
    return sorted(found, key=lambda each: -len(each.roles & {"quantity", "amount", "price"}))


def facts_outside(grid: Grid, sections: list[Section], read: list[Section]) -> Iterator[Fact]:
    """From rows of a label and a number, and from small tables of balances."""
    skipped = {row for each in read for row in each.rows}
    heads = {row: each for each in sections for row in each.rows if row not in skipped}
    rows = [int(k) for k in np.flatnonzero((grid.types == NUMERIC).any(axis=1)) if k not in skipped]
    with_cash = [
        heads.get(k) for k in rows if any(is_cash(c) and says(c, CASH) for c in grid.row(k))
    ]
    for row in rows:
        section = heads.get(row)
        if section is not None and section.is_trades:
            continue
        at = _value_column(grid, row, section)
        if at is None:
            continue
        head = "" if section is None else section.labels[at]
        cells = grid.row(row)
        label = next((cells[k] for k in range(at)[::-1] if grid.types[row, k] == TEXT), "")
        cash = is_cash(label) and (says(label, CASH) or says(head, CASH | word_set("balance")))
        cash |= is_owed(label) and is_near_cash(label)
        total = (SUMS | OF_SUMS).issuperset(words(label)) and says(label, SUMS | _WORTH)
        if cash or (total and (section is None or any(section is k for k in with_cash))):
            currency = currency_in(label) or currency_in(cells[at]) or currency_in(head) or ""
            with suppress(InputError):
                numerals = Numerals(grid.column(at, np.array([row])), str)
                usual = "," if grid.delimiter == ";" else "."
                value, percent = numerals.read(numerals.evidence() or usual)
                if not percent:
                    number = int(grid.row_numbers[row])
                    yield Fact(label.strip(": "), number, float(value[0]), currency, not cash)


def _value_column(grid: Grid, row: int, section: Section | None) -> int | None:
    """The row's only number or, under a header, that of today's total."""
    numbers = np.flatnonzero(grid.types[row] == NUMERIC).tolist()
    if section is None:
        return numbers[0] if len(numbers) == 1 else None

    def merit(at: int) -> int:
        label = section.labels[at]
        if says(label, vocabulary.TOTAL):
            label += " value"
        role = number_role(label)
        if role and role[0] == "amount":
            return 1 + role[1]
        return 0

    if not any(map(merit, numbers)):
        return None
    return max(numbers, key=merit)
