import numpy as np
import pandas as pd
import pytest

from tests.books.markets import book_of, held, market, priced, quick, told
from varzoo import InputError
from varzoo.books.book import Book

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")


@pytest.mark.parametrize("filled", [False, True])
def test_a_seven_day_asset_adds_its_weekend_to_monday(filled):
    shares = market(200)[["US"]]
    days = pd.date_range(shares.index[0] - pd.Timedelta(days=70), shares.index[-1])
    coin = priced({"BTC": np.random.default_rng(1).normal(0, 0.03, len(days) - 1)}, days=days)
    prices = coin.join(shares)
    book = book_of(prices.ffill() if filled else prices, {"US": 10, "BTC": 5})
    both = prices.loc[shares.index]
    expected = both.pct_change().iloc[1:] @ (both.iloc[-1] * [5, 10])
    np.testing.assert_allclose(book.pnl[expected.index], expected)
    assert len(book.pnl) == 250  # the younger share does not cut the coin's weekdays
    assert len(Book(prices, {"BTC": 1}).pnl) == len(days) - 1


def test_a_stale_price_is_named_and_is_never_a_run_of_zeros():
    prices = market()[["US", "INDEX"]]
    prices.iloc[-60:, 0] = np.nan
    small = book_of(prices, held(("US", 10), ("INDEX", 1000), size="amount"))
    assert small.date == prices.index[-1]
    assert f"'US' on {prices.index[-61]:%Y-%m-%d}" in told(small, "stale-last-price")
    assert (small.pnl - 1000 * prices.INDEX.pct_change()).iloc[-60:].std() > 0.08
    large = book_of(prices, held(("US", 1000), ("INDEX", 1000), size="amount"))
    assert large.date == prices.index[-61]
    assert "prices of 'US' end by then" in told(large, "valued-on-earlier-day")
    with pytest.raises(InputError, match="limits could be checked only as of"):
        quick(large).limits("VaR=5")
    assert "'US' (100.0% of the gross exposure) has not moved" in told(
        book_of(prices.ffill(), {"US": 1}), "stale-last-price"
    )
