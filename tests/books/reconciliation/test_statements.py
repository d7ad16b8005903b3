"""Statements in brokers' layouts: each gives the true book, or is refused by name."""

import numpy as np
import pandas as pd
import pytest

import varzoo as vz
from tests.books.markets import book_of, ending_at, quick, statement, told

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")

CLOSES = {"OAK": 20, "ELM": 80, "912XY34Z5": 96, "OAT28": 104, "NQH5": 2000, "USD": 40, "CASH": 30}
CLOSES |= {"OAK.DE": 25, "OAK.L": 12, "ELM.L": 300, "OAK.PR": 500, "OAK.ZZ": 7, "OAK INC": 20}
CLOSES |= {"NO0000000001": 150, "US0000000002": 80, "BRK-B": 400, "elm.us": 80}
PRICES = ending_at(CLOSES)
RATES = ending_at(CLOSES | {"USDNOK": 10, "EURUSD": 1.25, "GBPUSD": 1.5, "USDJPY": 150})

READ = {
    "a bond by its type": ("asset,quantity,type | OAT28,5000,bond | OAK,10,stock", [5200, 200]),
    "a bond by its value": (
        "Symbol,Description,Quantity,Last Price,Current Value,Type | OAK,OAK INC,10,$20.00,$200.00,"
        "Cash | 912XY34Z5,SOME ISSUER,20000,$96.00,$19200.00,Cash",
        [200, 19200],
    ),
    "the ending value": (
        "Symbol,Quantity,Price,Beginning Value,Ending Value | OAK,10,20,100,200 | "
        "912XY34Z5,1000,96,N/A,960",
        [200, 960],
    ),
    "a fund classed as bonds": ("asset,quantity,value,type | ELM,1000,80000,Bond", [80000]),
    "bonds counted in thousands": ("asset,quantity,value,type | OAT28,5,5200,Bond", [5200]),
    "a par value": ("Name,Par Value,Market Value | OAT28,5000,5200", [5200]),
    "sales and withdrawals": (
        "Symbol,Trade Date,Price,Quantity,Transaction Type | OAK,20200102,7,50,BUY | "
        "OAK,20200302,9,20,SELL | CASH,20200101,,900,DEPOSIT | CASH,20200401,,100,WITHDRAWAL",
        [600, 800],
    ),
    "thousands in the header": ("NAME OF ISSUER,VALUE (x$1000) | OAK INC,7", [7000]),
    "thousands by the shares": (
        "ISSUER,VALUE,SHRS OR PRN AMT | OAK,7,350 | ELM,16,200",
        [7e3, 16e3],
    ),
    "thousands that are not": ("ISSUER,VALUE (x$1000),SHARES | OAK,7000,350", [7000]),
    "several quarters": (
        "ticker,periodOfReport,shares | OAK,2019-06-30,1 | ELM,2019-06-30,1 | OAK,2019-09-30,5",
        [100],
    ),
    "several accounts": (
        "Account,Symbol,Quantity,Value | 1,OAK,10,200 | 1,Total,,200 | "
        "Account,Symbol,Quantity,Value | 2,OAK,5,100 | 2,ELM,1,80 | 2,Total,,180 | "
        ",Grand Total,,380",
        [300, 80],
    ),
    "a code that has prices": ("asset,quantity,currency | USD,700,USD | OAK,1,USD", [700, 20]),
    "a share named cash": ("Ticker,Asset Class,Market Value,Quantity | CASH,Equity,300,10", [300]),
    "cash in another table": (
        "NAV,Header,Class,Prior Total,Current Total,Change | NAV,Data,Cash,1,70,69 | "
        "NAV,Data,Stock,1,200,199 | NAV,Data,Total,2,270,268 | "
        "Held,Header,Symbol,Quantity,Mult,Close Price,Value | Held,Data,OAK,10,1,20,200 | "
        "Held,Total,,,,,200 | Codes,Header,Code,Meaning | Codes,Data,A,Assignment",
        [200, 70],
    ),
    "two tables of holdings": (
        "Symbol,Shares,Value | OAK,10,200 | CUSIP,Maturity,Nominal,Price,Value | "
        "912XY34Z5,2030-01-01,1000,96,960",
        [960, 200],
    ),
    "trades below": (
        "Symbol,Shares,Share Price,Total Value | OAK,10,20,200 |  | "
        "Trade Date,Transaction Type,Symbol,Shares,Share Price,Net Amount | "
        "2019-01-03,Buy,ELM,3,5,-15",
        [200],
    ),
    "a sweep and a pending sum": (
        "Symbol,Description,Quantity,Last Price,Current Value,Type | ABCXX**,HELD IN MONEY MARKET,"
        ",,$30.00,Cash | OAK,OAK INC,10,$20.00,$200.00,Cash | Pending Activity,,,,-$5.00,",
        [30, 200, -5],
    ),
    "cash by other names": (
        "Name,Ticker,Asset Class,Shares,Market Value | OAK INC,OAK,Equity,10,200 | ZZ LIQ,ZZL,"
        "Money Market,4,404 | US DOLLAR,-,,50,50 | CASH & CASH FUND (USD),,,,6 | Collateral,,,,7",
        [200, 404, 50, 6, 7],
    ),
    "rows of nothing": (
        "Symbol,Quantity,Market Value,Security Type | OAK,10,$200.00,Equity | "
        "Futures Positions Market Value,--,$0.00,Futures | Account Total,--,$200.00,--",
        [200],
    ),
    "lots named by date": (
        "Symbol,Last Price $,Quantity,Value $ | OAK,20,10,200 |   03/15/2018,20,7,140 | "
        "  04/16/2018,20,3,60 | CASH,,,9 | TOTAL,,,209",
        [200, 9],
    ),
    "a worthless line": ("Symbol,Price,Quantity,Value | GONEQ,0.00,8,.00 | OAK,20,10,200", [200]),
    "tickers under another header": (
        "Slice,Name,Invested value,Value,Owned quantity | OAK,Oaks,1,200,10 | ELM,Elms,1,80,1 | "
        "Total,Trees,2,280,-",
        [200, 80],
    ),
    "vendors' spellings": (
        "asset,quantity | BRK/B US Equity,1 | NYSE:OAK,1 | BRK.B,1 | OAK_US_EQ,1",
        [800, 40],
    ),
    "a change named like a value": (
        "Symbol,quantity,lastPrice,amount,amountDelta | OAK,10,20,200,-3",
        [200],
    ),
    "a par value with no value": ("Name,Face Value,Price | OAT28,5000,104", [5200]),
    "a title that says short": (
        "Long positions | Symbol,Qty | ELM,1 | Short positions | Symbol,Qty | OAK,1",
        [80, -20],
    ),
    "closed positions": ("Symbol,Qty | ELM,1 | Closed positions | Symbol,Qty | OAK,1", [80]),
    "a cancelled order": ("Status,Side,Symbol,Qty | Filled,Buy,OAK,3 | Cancelled,Buy,OAK,50", [60]),
    "all accounts": ("Account,Symbol,Qty | A,OAK,1 | B,OAK,2 | All Accounts,OAK,3", [60]),
    "shares in thousands": ("Symbol,Shares (000s) | OAK,2", [40_000]),
    "thousands in a title": ("Values in thousands of USD | Symbol,Value | OAK,2", [2000]),
    "a heading like a ticker": ("Code,Units,Last $,Value $ | CHESS,,, | OAK,10,20,200", [200]),
    "amount as a count": ("Product,Amount,Closing,Value in USD | OAK,10,20,200", [200]),
}


@pytest.mark.parametrize("name", READ)
def test_a_statement_is_read_as_it_comes(name):
    book = statement(PRICES, READ[name][0])
    assert book.lines["value"].tolist() == pytest.approx(READ[name][1])
    assert "LEFT OUT" not in book.headline()


FOREIGN = {
    "values in the account's currency": (
        "Navn;Volym;Marknadsvärde;GAV;Valuta;ISIN | Eik;10;1500,00;9,00;NOK;NO0000000001 | "
        "Elm;2;1600,00;9,00;USD;US0000000002 | Kontanter;;50,00;;NOK;",
        "NOK",
        {"NOK": 1550, "USD": 1600},
    ),
    "a currency with no header": (
        "Product,ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR | "
        "Elm,US0000000002,5,80,USD,400,320 | CASH,,,,EUR,10,10",
        "EUR",
        {"USD": 320, "EUR": 10},
    ),
    "currencies in the cells": (
        "Product,Quantity,Local value | ELM,5,USD 400.00 | OAK,4,EUR 80.00",
        "EUR",
        {"USD": 320, "EUR": 80},
    ),
    "a rate that the line's own price shows": (
        "Symbol,Quantity,Price,Value (EUR) | ELM,5,80,320 | OAK,4,20,80",
        "EUR",
        {"USD": 320, "EUR": 80},
    ),
    "pounds and pence": (
        "Symbol,Quantity,Market Value | OAK.L,10,120 | ELM.L,10,30",
        "GBP",
        {"GBP": 120, "GBX": 30},
    ),
    "cash above the table": (
        "Stock value:,30.00 | Total cash:,5.00 | Total value:,35.00 | "
        "Code,Units held,Price (pence),Value (£) | ELM.L,10,300.00,30.00 | Totals,,,30.00",
        None,
        {"GBX": 30, "GBP": 5},
    ),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_the_statement_proves_its_currencies(name):
    text, currency, values = FOREIGN[name]
    book = statement(RATES, text, currency)
    assert book.lines.groupby("currency")["value"].sum().to_dict() == pytest.approx(values)
    assert book.reconciliation["difference"].abs().max() < 1e-9


@pytest.mark.parametrize(
    ("text", "currency", "message"),
    [
        ("asset,quantity | OAK.PR,1 | ELM,1", None, "from CZK to USD for 'OAK.PR'"),
        ("asset,quantity | OAK.ZZ,1 | ELM,1", None, "'OAK.ZZ'.* ending is not one"),
        ("asset,quantity | OAK.DE,1 | ELM,1", "EUR", "'ELM'.* could be quoted in USD or in EUR"),
        ("Product,Aantal,,Waarde in EUR | ELM,5,USD,320", "EUR", "from USD to EUR"),
        ("Symbol,Quantity,Price,Value (EUR) | ELM,5,80,320", "EUR", "different currencies"),
        ("Ticker,Name,Shares,Value | OAK,A SA,10,200 | OAK,B SA,10,180", None, "one ticker"),
        ("asset,quantity,value | OAK,10,200 | ELM,10,1600", None, "'ELM' .row 3.*1,600"),
        ("asset,quantity,value,type | OAK,1000,200,stock", None, "No reading"),
        ("asset,quantity,type | ELM,35,bond", None, "a bond.* or a fund"),
        ("asset,quantity,type | NQH5,1,future", None, "needs its multiplier"),
        ("asset,quantity,price,value | OAK,1,20,20 | ABC,9,6000,0", None, "no prices for 'ABC'"),
        ("asset,quantity,value | OAK,1,20 | XYZ,-500,0", None, "no prices for 'XYZ'"),
        ("asset,quantity,value | OAK,1,20 | Cash,,200 DR", None, "'200 DR'"),
        ("asset,name,quantity,price | EUR,EURO MINING INC,10,68", None, "no prices for 'EUR'"),
        ("asset,quantity,value | OAK,1,20 | Margin loan,,10", None, "named as a debt"),
        ("Margin debit balance,10 | asset,quantity,value | OAK,1,20", None, "named as a debt"),
        ("asset,Quantity 2024-10,Quantity 2024-11 | OAK,1,2", None, "Cannot tell which"),
        ("asset,name,quantity | OAK,OAK FUT JAN25,1", None, "needs its multiplier"),
        ("asset,quantity | USD,100", None, "cash, or the fund"),
        ("asset,quantity,action | OAK,9,Buy | OAK,2,Dividend", None, "'Dividend'"),
        ("asset,quantity,value | OAK,10,200 | Shares,,200 | Total,,200", None, "'Shares'"),
        (
            "asset,quantity,value | OAK,10,200 | OAK,10,200 | ELM,1,80 | Total,,280",
            None,
            "200 more",
        ),
    ],
)
def test_what_cannot_be_proved_is_refused(text, currency, message):
    with pytest.raises(vz.InputError, match=message):
        statement(PRICES, text, currency)


@pytest.mark.parametrize(
    "text",
    [
        "asset,quantity,multiplier,price | NQH5,-3,20,2000 | OAK,50,1,20",
        "asset,type,quantity,price,value,notional | NQH5,Futures,-3,2000,0,-120000 | "
        "OAK,,50,20,1000,1000",
        "asset,quantity,multiplier,underlying | March,-3,20,NQH5 | OAK,50,,",
    ],
)
def test_a_future_has_an_exposure_and_no_value(text):
    book, moves = statement(PRICES, text), PRICES.pct_change().iloc[1:]
    assert (book.value, book.lines["kind"].tolist()) == (pytest.approx(1000), ["future", "share"])
    np.testing.assert_allclose(book.pnl, -120_000 * moves["NQH5"] + 1000 * moves["OAK"])


def test_a_foreign_future_risks_its_currency_on_its_profit_alone():
    book = statement(RATES, "asset,quantity,multiplier,currency | NQH5,1,5,EUR", "USD")
    points = 5 * 2000 * RATES["NQH5"].pct_change()
    np.testing.assert_allclose(book.pnl, (1.25 * points * (1 + RATES["EURUSD"].pct_change()))[1:])
    assert book.shock({"EURUSD": -0.2, "NQH5": 0.1}).attrs["pnl"] == pytest.approx(1000)


def test_an_old_statement_is_checked_against_the_prices_of_its_day():
    prices = ending_at({"A": 10, "B": 10, "C": 10}, 900)
    prices["A"] *= np.exp(np.linspace(-3, 0, 901))
    lines = pd.DataFrame({"quantity": 10, "value": 10 * prices.iloc[300]})
    book = book_of(prices, lines)
    assert book.value == pytest.approx(300)
    assert f"prices of {prices.index[300]:%Y-%m-%d}" in told(book, "statement-date-differs")
    with pytest.raises(vz.InputError, match="'B'"):  # it has split since
        book_of(prices.assign(B=prices["B"] / 2), lines)


def test_every_problem_is_told_at_once_and_the_advice_leads_to_the_answer():
    text = (
        "Symbol,Quantity,Price,Value | OAK,100,20,2000 | OAK  190118C00020000,1,3,300 | "
        "PRIVATE,10,50,500 | ELM,10,160,1600 | Total,,,4400"
    )
    with pytest.raises(vz.InputError, match=r"(?s)3 problems.*expired.*PRIVATE.*ELM"):
        statement(PRICES, text)
    book = statement(PRICES, text, proxy={"private": "OAK", "ELM": "ELM"}, leave_out="row 3")
    moves = PRICES.pct_change().iloc[1:]
    np.testing.assert_allclose(book.pnl, 2500 * moves["OAK"] + 1600 * moves["ELM"])
    assert "worth 300 (6.82% of the book)" in book.headline()
    assert book.reconciliation["stated"].sum() == pytest.approx(4400)
    with pytest.raises(vz.InputError, match="names 'NOPE'"):
        statement(PRICES, "asset,quantity | OAK,1", leave_out=["NOPE"])
    with pytest.raises(vz.InputError, match="but not its value"):
        statement(PRICES, "asset,quantity | PRIVATE,1", proxy={"PRIVATE": "OAK"})


@pytest.mark.parametrize(
    ("rows", "leave_out", "status"),
    [
        ("Account Total,,2400", None, "unknown"),
        ("Account Total,,2000", None, "within"),
        ("PRIVATE,1,400", "PRIVATE", "unknown"),
        ("PRIVATE,1,4", "PRIVATE", "within"),
        ("PRIVATE,1,", "PRIVATE", "unknown"),
        ("OAK 17JAN25 20 P,-1,-1", "row 3", "unknown"),
    ],
)
def test_no_limit_is_met_while_something_that_matters_is_left_out(
    rows, leave_out, status, tmp_path
):
    fit = quick(
        statement(PRICES, f"asset,quantity,value | OAK,100,2000 | {rows}", leave_out=leave_out)
    )
    fit.save(tmp_path / "book.nc")
    for each in fit, vz.load(tmp_path / "book.nc"):
        assert each.limits(["VaR=50%", "VaR=1"])["status"].tolist() == [status, "breach"]


def test_lines_that_fall_short_of_their_total_are_told():
    book = statement(PRICES, "asset,quantity,value | OAK,100,2000 | Account Total,,2400")
    assert "is 2,400, but the lines come to 2,000" in told(book, "total-mismatch")
    assert "400 (16.67% of the book)" in book.headline()


def test_what_is_read_as_other_than_it_seems_is_told():
    assert "'USD'" in told(statement(PRICES, READ["a code that has prices"][0]), "taken-as-cash")
    assert "'GONEQ'" in told(statement(PRICES, READ["a worthless line"][0]), "worthless-line")
    assert "2019-09-30" in told(
        statement(PRICES, READ["several quarters"][0]), "latest-holdings-used"
    )


def test_a_bare_ticker_finds_the_listing_in_the_books_currency():
    prices = ending_at({"OAK.AX": 20, "ELM.L": 300})
    assert statement(prices, "asset,quantity | OAK,2", "AUD").value == pytest.approx(40)
    assert statement(prices, "Code,Units,Value (£) | ELM,10,30").value == pytest.approx(30)


def test_a_currency_column_that_is_the_accounts_is_found_out():
    with pytest.raises(vz.InputError, match="prices in USD, turned into EUR"):
        statement(RATES, "asset,quantity,currency,value | ELM,10,EUR,640", "EUR")
    book = statement(RATES, "asset,quantity,currency,value EUR | ELM,10,USD,640", "EUR")
    assert book.value == pytest.approx(640)


def test_a_proxied_line_agrees_with_itself_and_can_be_traded():
    text, proxy = "asset,quantity,price,value | PRIVATE,10,50,{}", {"PRIVATE": "OAK"}
    with pytest.raises(vz.InputError, match="not its quantity times its price"):
        statement(PRICES, text.format(-17), proxy=proxy)
    table = quick(statement(PRICES, text.format(500), proxy=proxy)).what_if(
        pd.Series({"PRIVATE": -0.5}, name="weight")
    )
    np.testing.assert_allclose(table["after"], table["before"] / 2)


def test_leaving_out_an_option_keeps_the_share_whose_ticker_it_bears():
    text = "Symbol,Description,Quantity | OAK,Oak Inc,10 | OAK,OAK JAN 17 2025 25 PUT,-1"
    book = statement(PRICES, text, leave_out="OAK")
    assert (book.value, "unknown value" in book.headline()) == (pytest.approx(200), True)
