"""Small made-up markets."""

import io

import numpy as np
import pandas as pd

from varzoo.books.book import Book
from varzoo.books.files import read_book
from varzoo.models.yardsticks.classical import NormalML
from varzoo.notes import listening


def priced(returns, start=100.0, days=None):
    """Prices that have exactly these simple returns."""
    returns = pd.DataFrame(returns)
    levels = np.vstack([np.ones(returns.shape[1]), (1 + returns).cumprod()]) * start
    days = pd.bdate_range("2019-01-01", periods=len(levels)) if days is None else days
    return pd.DataFrame(levels, days, returns.columns)


def market(days=600, seed=0):
    """Shares in three currencies and an index, with rates quoted either way round."""
    rng = np.random.default_rng(seed)
    common = rng.normal(0, 0.01, days)
    names = ["US", "SAP.DE", "VOD.L", "NESN.SW"]
    shares = {name: common + rng.normal(0, 0.008, days) for name in names} | {"INDEX": common}
    rates = {name: rng.normal(0, 0.006, days) for name in ("EURUSD", "USDCHF", "EURGBP")}
    return priced(shares | rates, np.array([150, 120, 7000, 90, 4000, 1.1, 0.9, 0.85]))


def held(*lines, size="quantity"):
    return pd.DataFrame(lines, columns=["asset", size, "currency", "group"][: len(lines[0])])


def book_of(*arguments, **options):
    """A book whose notes are read from `notes`, and not from warnings."""
    with listening():
        return Book(*arguments, **options)


def told(book, code):
    """The text of the book's notes of one kind."""
    return " ".join(note for note in book.notes if note.code == code)


def quick(book):
    return book.fit(NormalML(), draws=20, chains=1, seed=1, cores=1)


def ending_at(closes, days=300, seed=0):
    """Independent prices whose last closes are these."""
    returns = np.random.default_rng(seed).normal(0, 0.01, (days, len(closes)))
    prices = priced(pd.DataFrame(returns, columns=list(closes)))
    return prices / prices.iloc[-1] * list(closes.values())


def statement(prices, text, *arguments, **options):
    """The book of a file whose rows are parted by " | "."""
    with listening():
        return read_book(prices, io.StringIO(text.replace(" | ", "\n")), *arguments, **options)


HEDGE = pd.Series({"A": 5e6, "B": -5e6, "C": 2e6}, name="amount")


def broken_hedge(seed, days, correlation=0.5, wilder=1.0):
    """A book whose legs have changed in its last days, and its true standard deviation since."""

    def covariance(rho, times):
        sizes = np.array([0.015 * times, 0.015, 0.01])
        return np.array([[1, rho, 0], [rho, 1, 0], [0, 0, 1]]) * np.outer(sizes, sizes)

    rng, after = np.random.default_rng(seed), covariance(correlation, wilder)
    spells = (covariance(0.98, 1), 1000), (after, days)
    returns = np.vstack([rng.multivariate_normal(np.zeros(3), *spell) for spell in spells])
    prices = priced(pd.DataFrame(returns, columns=HEDGE.index))
    return book_of(prices, HEDGE), np.sqrt(HEDGE @ after @ HEDGE)
