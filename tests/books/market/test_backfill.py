import numpy as np
import pytest

from tests.books.markets import book_of, held, market, told
from varzoo.books.book import Book

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")


def test_a_young_asset_has_a_stand_in_with_its_risk_and_its_correlation():
    whole = market(2000)[["US", "INDEX"]]
    young = whole.copy()
    young.iloc[:1600, 0] = np.nan
    lines = held(("US", 1000), ("INDEX", -1000), size="amount")
    book, truth = book_of(young, lines), Book(whole, lines)
    assert len(book.pnl) == 2000
    np.testing.assert_allclose(book.pnl.iloc[1600:], truth.pnl.iloc[1600:])
    assert book.pnl.iloc[:1600].std() == pytest.approx(truth.pnl.std(), rel=0.1)
    assert "'US' (50.0% of the gross exposure) lacks a price on 1,600 of 2,000 days" in told(
        book, "history-backfilled"
    )


def test_a_young_share_does_not_cut_the_history_of_foreign_cash():
    prices = market(300)
    prices.iloc[:-30, 0] = np.nan
    assert len(Book(prices, held(("US", 1, "USD"), ("CASH", 1e6, "EUR"))).pnl) == 300
