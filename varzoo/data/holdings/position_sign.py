"""Columns that give a position its sign: long or short, bought or sold, paid in or taken out."""

import re

import pandas as pd

from varzoo.data.holdings.kinds import CASH
from varzoo.data.holdings.repeats import TITLE
from varzoo.data.text.vocabulary import says, word_set, words
from varzoo.display import quoted

_SOLD = word_set(
    "sell sold sale withdrawal withdraw withdrawn redemption verkauf auszahlung entnahme vente "
    "retrait venta vendita verkoop sälj"
)
_BOUGHT = word_set(
    "buy bought purchase deposit reinvestment reinvest cover kauf einzahlung einlage achat compra "
    "acquisto koop köp"
)
_SHORT = word_set("short s leerverkauf court corto")
_LONG = word_set("long l b largo lungo")
_SIDE = re.compile(r"(?i)(?<![a-z])side|direction|long.*short|buy.*sell|^[lb]/?s$|richtung|^sens$")
_MAYBE_SIDE = word_set("position pos type typ exposure")
_DEAL = word_set("transaction action activity trans operation transaktion order event")
_OPINION = word_set(
    "term period duration maturity rating ratings recommendation analyst consensus signal"
)


def sign_column(texts: dict[str, pd.Series]) -> str | None:
    """The column that says whether each line adds to the holdings or takes from them."""
    for label, cells in texts.items():
        signs = {_sign(cell) for cell in cells.unique() if cell and not says(cell, CASH)}
        if _SIDE.search(label) or (
            signs - {0}
            and not says(label, _OPINION)
            and says(label, _DEAL | _MAYBE_SIDE)
            and (0 not in signs or is_ledger(cells))
        ):
            return label
    return None


def is_ledger(cells: pd.Series) -> bool:
    """Whether the rows are trades and payments, whose prices are those of their own days."""
    return any(says(cell, _SOLD | _BOUGHT) for cell in cells.unique())


def short_lines(
    texts: dict[str, pd.Series], column: str | None, negative: pd.Series, names: list[str]
) -> tuple[pd.Series, pd.Series]:
    """Which lines must be made negative, and each one's fault if its sign is not clear."""
    faults = pd.Series("", negative.index)
    if column is not None:
        said = texts[column]
        sign = said.map(_sign)
        unclear = (sign == 0) & (said != "") & ~said.map(lambda cell: says(cell, CASH))
        faults[unclear] = [
            f"{quoted(column)} says {quoted(cell)}, which neither adds nor takes away. Write Buy "
            "or Sell (or Long or Short), or remove the row if it changed no holding."
            for cell in said[unclear]
        ]
        faults[(sign > 0) & negative] = (
            f"{quoted(column)} and the sign disagree. Write Long beside a positive size, or Short."
        )
        return sign < 0, faults
    for label, cells in texts.items():
        if label not in (*names, TITLE) and not negative.any() and not says(label, _OPINION):
            faults[cells.str.lower().isin(_SOLD | {"short"})] = (
                f"{quoted(label)} says that this is short or sold, but its size is positive. If it "
                "is, name that column 'side', and if not, remove the column."
            )
    return pd.Series(False, negative.index), faults


def _sign(cell: str) -> int:
    found = set(words(cell))
    if found & _BOUGHT:  # "Buy to cover short" adds
        return 0 if found & _SOLD else 1
    if found & _SOLD or (found and found <= _SHORT | {"position"}):
        return -1
    return int(bool(found) and found <= _LONG | {"position"})
