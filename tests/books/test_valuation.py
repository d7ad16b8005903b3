"""Value and revalued history, against plain pandas."""

import numpy as np
import pandas as pd
import pytest

from tests.books.markets import book_of, held, market, quick, told
from tests.helpers import codes, warns
from varzoo import Historical, InputError
from varzoo.books.book import Book

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")

HEDGED = held(
    ("US", 1000, "USD"),
    ("SAP.DE", 800, "EUR"),
    ("VOD.L", 2000, "GBp"),
    ("NESN.SW", -500, "CHF"),
    ("INDEX", -70, "USD"),
    ("CASH", 50_000, "EUR"),
    ("CASH", -20_000, "USD"),
)


def in_dollars(p):
    pound = p.EURUSD / p.EURGBP
    each = [p.US, p["SAP.DE"] * p.EURUSD, p["VOD.L"] / 100 * pound, p["NESN.SW"] / p.USDCHF]
    return pd.concat([*each, p.INDEX, p.EURUSD, p.US * 0 + 1], axis=1)


@pytest.mark.parametrize("currency", ["USD", "EUR", "GBP"])
def test_a_hedged_book_in_several_currencies_agrees_with_pandas(currency):
    raw = market()
    raw.iloc[[50, 51, 300], 1] = raw.iloc[[70, 300], 5] = np.nan  # holidays
    adjusted = raw.copy()
    adjusted.iloc[:200, 0] *= 0.97  # a dividend
    adjusted["US"] *= 0.5  # adjusted from a later day
    book = Book(pd.concat({"Close": raw, "Adj Close": adjusted}, axis=1), HEDGED, currency)

    raw, adjusted = raw.ffill(), adjusted.ffill()
    base = {"USD": raw.US * 0 + 1, "EUR": raw.EURUSD, "GBP": raw.EURUSD / raw.EURGBP}[currency]
    values = HEDGED["quantity"].to_numpy() * in_dollars(raw).iloc[-1].to_numpy() / base.iloc[-1]
    pnl = in_dollars(adjusted).div(base, axis=0).pct_change().iloc[1:] @ values
    assert book.value == pytest.approx(values.sum(), rel=1e-12)
    np.testing.assert_allclose(book.lines["value"], values, rtol=1e-12)
    np.testing.assert_allclose(book.pnl, pnl, atol=1e-7)
    assert (book.pnl.index == pnl.index).all()
    fit = book.fit(Historical(), draws=20, seed=1)
    assert fit.value_at_risk(0.99) == pytest.approx(-pnl.nsmallest(6).iloc[-1])
    assert fit.expected_shortfall(0.99) == pytest.approx(-pnl.nsmallest(6).mean())
    assert "asynchronous-closes" in codes(book.notes)


@pytest.mark.parametrize("name", ["USDEUR", "usd/eur", "EUR=X", "USDEUR=X", "USD_EUR"])
def test_a_rate_may_be_quoted_the_other_way_round(name):
    prices = market(50)
    flipped = prices.assign(**{name: 1 / prices.pop("EURUSD")})
    np.testing.assert_allclose(Book(flipped, HEDGED).pnl, Book(market(50), HEDGED).pnl)


def test_a_missing_rate_or_price_names_the_line():
    with pytest.raises(InputError, match=r"from CHF to USD for 'NESN.SW' \(line 4\).*USDCHF"):
        Book(market(50).drop(columns="USDCHF"), HEDGED)
    with pytest.raises(InputError, match=r"no prices for 'SAP' \(line 2\).*nearest are 'SAP.DE'"):
        Book(market(50), {"US": 1, "SAP": 1})
    with pytest.raises(InputError, match="no price for 'US'"):
        Book(market(50).assign(US=np.nan), HEDGED)
    with pytest.raises(InputError, match="needs positive prices, not returns"):
        Book(market(50).pct_change(), {"US": 1})


def test_currencies_come_from_tickers_where_none_is_stated():
    prices = market(50)
    book = book_of(prices, {"US": 1, "SAP.DE": 1, "VOD.L": 1})
    assert book.value == pytest.approx(in_dollars(prices).iloc[-1, :3].sum())
    assert "hundredths of GBP for 'VOD.L'; USD for 'US'" in told(book, "currency-guessed")
    with pytest.raises(InputError, match=r"'US' .line 1.: could be quoted in USD or in EUR"):
        Book(prices, {"US": 1, "SAP.DE": 1}, "EUR")
    london = Book(prices, {"VOD.L": 100})
    assert (london.currency, london.value) == ("GBP", pytest.approx(prices["VOD.L"].iloc[-1]))
    assert book_of(prices[["US"]], {"US": 1}, "EUR").notes == []


def test_pounds_beside_a_london_ticker_are_doubted_or_settled_by_the_stated_value():
    prices, lines = market(50), held(("VOD.L", 100, "GBP"))
    last = prices["VOD.L"].iloc[-1]
    with pytest.raises(InputError, match="could be in GBP or in GBX"):
        Book(prices, lines)
    with warns("quote-convention-assumed", match="write GBX"):
        assert Book(prices / 100, lines).value == pytest.approx(last)
    assert Book(prices, lines.assign(market_value=1.02 * last)).value == pytest.approx(last)
    assert book_of(prices, lines.assign(market_value=100 * last)).notes == []
    with pytest.raises(InputError, match="No reading"):
        Book(prices, lines.assign(market_value=10 * last))


def test_an_amount_is_in_its_lines_currency_unless_its_header_says_otherwise():
    prices = market(50)
    euro, moves = prices.EURUSD.iloc[-1], (prices["SAP.DE"] * prices.EURUSD).pct_change().iloc[1:]
    for lines, value in (
        (held(("SAP.DE", 1000, "EUR"), size="amount"), 1000 * euro),
        (held(("SAP.DE", 1000, "EUR"), size="Market Value (USD)"), 1000),
        (held(("SAP.DE", 1000, "EUR"), size="value in base currency"), 1000),
        (held(("SAP.DE", 1000), size="amount"), 1000),
    ):
        book = book_of(prices, lines, "USD")
        np.testing.assert_allclose(book.pnl, value * moves)
        assert ("amount is taken to be in" in told(book, "currency-guessed")) == (
            "USD" not in lines.columns[1]
        )


def test_weights_are_shares_of_the_value_and_are_not_rescaled():
    prices = market(50)[["US", "INDEX"]]
    weights = pd.Series({"US": 1.0, "INDEX": -0.9}, name="weight")
    expected = prices.pct_change().iloc[1:] @ weights
    for given, value in (weights, 5e6), (100 * weights, 5e6), (weights, None):
        book = book_of(prices, given, value=value)
        np.testing.assert_allclose(book.pnl, (value or 100) * expected)
        assert ("net-value-assumed" in codes(book.notes)) == (value is None)
        assert "the other 90.0% counts as cash" in told(book, "weights-remainder")
    with pytest.raises(InputError, match="weights or quantities"):
        Book(prices, {"US": 0.6, "INDEX": 0.4})


@pytest.mark.parametrize("short", [-1000, -3000])
def test_the_net_value_may_be_zero_or_negative(short):
    book = Book(market(), held(("US", 1000), ("INDEX", short), size="amount"))
    table = quick(book).risk()
    assert book.value == 1000 + short
    assert (table["predictive"] > 0).all()
    assert table["of_value"].isna().all()


@pytest.mark.parametrize(
    "lines", [[("US", 70), ("US", -70)], [("US", 30), ("TWIN", -10)], [("CASH", 5000)]]
)
def test_a_perfect_hedge_or_cash_has_no_risk(lines):
    prices = market()
    fit = Book(prices.assign(TWIN=3 * prices.US), held(*lines)).fit()
    assert fit.value_at_risk() == fit.expected_shortfall(horizon=10) == 0
    assert not fit.risk()["upper"].any()
    assert not fit.components()[["VaR", "ES", "ES_error"]].to_numpy().any()
    assert not fit.book.stressed()["predictive"].any()
    assert not fit.limits("VaR=1")["breach"].any()


def test_foreign_cash_alone_carries_its_rate():
    prices = market(50)
    book = Book(prices, held(("CASH", 1000, "CHF")), "USD")
    francs = 1 / prices.USDCHF
    np.testing.assert_allclose(book.pnl, 1000 * francs.iloc[-1] * francs.pct_change().iloc[1:])


def test_nothing_after_the_end_is_seen():
    prices = market()
    prices.iloc[:100, 1] = np.nan
    book = Book(prices, HEDGED, start="2019-03-01", end=prices.index[400], last=350)
    same = Book(prices.iloc[:401], HEDGED, start="2019-03-01", last=350)
    assert (book.date, book.value, len(book.pnl)) == (prices.index[400], same.value, 350)
    pd.testing.assert_series_equal(book.pnl, same.pnl)


def test_an_unadjusted_split_is_named():
    prices = market()
    prices.iloc[300:, 0] /= 2
    assert "'US' jumps -5" in told(book_of(prices, HEDGED), "possible-split")


def test_the_signal_is_the_range_weighted_by_size_where_enough_lines_have_one():
    prices = market(50)
    bars = {
        name: pd.DataFrame({"High": close * np.exp(width), "Low": close, "Close": close})
        for name, close, width in (("US", prices.US, 0.01), ("INDEX", prices.INDEX, 0.03))
    }
    bars["INDEX"] = bars["INDEX"].drop(prices.index[20])
    lines = held(("US", 3000), ("INDEX", -1000), size="amount")
    np.testing.assert_allclose(Book(bars, lines).signals["range"], 0.015)
    assert Book(bars | {"US": prices.US}, lines).signals is None
