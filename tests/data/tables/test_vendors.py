"""One series of prices, and one of returns, in the forms that vendors and programs write."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import warns
from varzoo.data.returns import read_returns

pytestmark = pytest.mark.filterwarnings("error::varzoo.errors.VarzooWarning")

DAYS = pd.bdate_range("2024-01-08", periods=8)
PRICES = np.array([1234.5, 1241.25, 1229.75, 1250.5, 1248.25, 1260.75, 1255.5, 1239.25])
OTHER = np.array([51.5, 52.25, 50.75, 51.25, 53.5, 52.75, 52.5, 54.25])
RETURNS = np.array([0.0123, -0.0234, 0.0045, -0.0156, 0.0067, 0.0178, -0.0089, 0.0011])
EXPORTS = Path(__file__).parents[4] / "shared" / "data" / "exports"


def export(head, row, tail="", newest_first=False):
    """Fill a template: d date, p and q prices, c and g `p` with a decimal comma, r a return."""
    lines = [
        row.format(
            i=i,
            n=i + 1,
            d=d,
            p=p,
            q=q,
            r=r,
            pct=round(100 * r, 2),
            c=str(p).replace(".", ","),
            g=f"{p:,}".translate(str.maketrans(".,", ",.")),
            high=p + 20,
            low=p - 20,
            open=p + 7 - 3 * i,
            unix=int(d.timestamp()),
            serial=(d - pd.Timestamp("1899-12-30")).days,
        )
        for i, (d, p, q, r) in enumerate(zip(DAYS, PRICES, OTHER, RETURNS, strict=True))
    ]
    return io.StringIO(head + "\n".join(lines[:: -1 if newest_first else 1]) + "\n" + tail)


PRICE_FORMS = {
    "yahoo": ("Date,Open,High,Low,Close,Adj Close,Volume\n", "{d:%F},1,2,1,{q},{p},100"),
    "yfinance": (
        "Price,Close,High,Low,Open,Volume\nTicker,^X,^X,^X,^X,^X\nDate,,,,,\n",
        "{d:%F},{p},{high},{low},{open},5",
    ),
    "yfinance history": (
        "Date,Open,Close,Volume,Dividends,Stock Splits\n",
        "{d:%F} 00:00:00+09:00,{open},{p},5,0.0,0.0",
    ),
    "investing": (
        '\ufeff"Date","Price","Open","Vol.","Change %"\n',
        '"{d:%m/%d/%Y}","{p:,}","{open:,}","1.2M","{pct}%"',
    ),
    "investing, German": (
        '"Datum","Zuletzt","Eröffn.","Hoch","Tief","Vol.","+/- %"\n',
        '"{d:%d.%m.%Y}","{g}","1,5","2,5","1,5","","0,1%"',
    ),
    "nasdaq": ("Date,Close/Last,Volume,Open\n", "{d:%m/%d/%Y},${p},77,${open}"),
    "stooq, Polish": (
        "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n",
        "{d:%F},{open},{high},{low},{p},9",
    ),
    "stooq bulk": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n",
        "X.US,D,{d:%Y%m%d},000000,{open},{high},{low},{p},9,0",
    ),
    "German bank": (
        "Kursdaten;Beispiel AG\nWKN;123456\nZeitraum;01.01.2024 - 31.01.2024\n\n"
        "Datum;Erster;Hoch;Tief;Schlusskurs;Stücke\n",
        "{d:%d.%m.%y};1,5;2,5;1,5;{g} €;1.234",
        "\nAlle Angaben ohne Gewähr. Stand 2024\n",
    ),
    "Bundesbank": (
        ";BBEX3.D.X;BBEX3.D.X_FLAGS\nEinheit;USD;\nDimension;0;\nStand vom;05.02.2024 15:59;\n",
        "{d:%F};{c};",
    ),
    "French broker": (
        "date\touv\thaut\tbas\tclot\tvol\tdevise\t\n",
        "{d:%d/%m/%Y} 00:00\t1\t2\t1\t{p}\t5\tEUR\t",
    ),
    "Alpha Vantage": (
        "date,1. open,4. close,5. adjusted close,6. volume,8. split coefficient\n",
        "{d:%F},{open},{q},{p},9,1.0",
    ),
    "Bloomberg": (
        "Security,X US Equity\nStart Date,1/8/2024 0:00\nEnd Date,1/17/2024 0:00\nPeriod,D\n"
        "Currency,USD\n\nDate,PX_LAST,PX_VOLUME\n",
        "{d.month}/{d.day}/{d:%Y},{p},#N/A N/A",
    ),
    "Refinitiv": (
        "X.L Price History\n\nOpen,1200.5\nHigh,1300.5,10-Jan-2024\n\n"
        "Exchange Date,Close,Net,%Chg\n",
        '{d:%d-%b-%Y},"{p:,}",+1.5,+{q}%',
    ),
    "CRSP prices": ("PERMNO,date,TICKER,PRC,VOL\n", "10107,{d:%d%b%Y},X,-{p},4"),
    "Compustat": ("gvkey,iid,datadate,tic,prccd,cshtrd\n", "001690,01,{d:%Y%m%d},X,{p},4"),
    "NSE": (
        "Date ,series ,OPEN ,PREV. CLOSE ,ltp ,close ,vwap ,52W H \n",
        '{d:%d-%b-%Y},EQ,{open},{q},{q},"{p:,}",{q},{q}',
    ),
    "Binance": ("", "{unix}000,{open},{high},{low},{p},12.5,{unix}999,7.5,3,1.5,2.5,0"),
    "Binance, named": ("open_time,open,close,close_time\n", "{unix}000,{open},{p},{unix}999"),
    "TradingView": ("time,open,close,MA,RSI,MACD\n", "{unix},{open},{p},{q},{q},{r}"),
    "MetaTrader": ("", "{d:%Y.%m.%d},00:00,{open},{high},{low},{p},31"),
    "Google Finance": ("Date,Close\n", "{d.month}/{d.day}/{d:%Y} 4:00:00 PM,{p}"),
    "FRED vintage": (
        "realtime_start,realtime_end,date,value\n",
        "2024-05-01,2024-05-01,{d:%F},{p}",
    ),
    "quantmod": ('"Index" "X.Open" "X.Close" "X.Adjusted"\n', "{d:%F} {open} {q} {p}"),
    "R write.csv": ('"","date","X"\n', '"{n}",{d:%F},{p}'),
    "R write.csv2": ('"";"date";"X"\n', '"{n}";{d:%F};{c}'),
    "R write.table": ('"date" "X"\n', '"{n}" {d:%F} {p}'),
    "R row names": ("Open,Close\n", "{d:%F},{open},{p}"),
    "pandas twice": (",Unnamed: 0,Date,X\n", "{i},{i},{d:%F},{p}"),
    "pandas unnamed": (",0\n", "{d:%F},{p}"),
    "serial dates under a field": ("Price,Close\nTicker,X\nDate,\n", "{serial},{p}"),
    "digits with an unknown header": ("X,TRDDT\n", "{p},{d:%Y%m%d}"),
    "serial dates": ("Date,X\n", "{serial},{p}"),
    "serial dates, no header": ("", "{serial},{p}"),
    "parts of dates": ("Year,Month,Day,X\n", "{d.year},{d.month},{d.day},{p}"),
    "year first, two digits": ("Date,X\n", "{d:%y/%m/%d},{p}"),
    "long dates": ("Date,X\n", '"{d:%A, %B} {d.day}, {d.year}",{p}'),
    "Spanish dates": ("FECHA;CIERRE\n", "{d.day} de enero de {d.year};{c}"),
    "Japanese": ("日付,始値,終値\n", "{d.year}年{d.month}月{d.day}日,{open},{p}"),
    "Swiss": ("Datum;Kurs\n", "{d:%d.%m.%Y};CHF {p:_}"),
    "ISO with zone": ("timestamp,price\n", "{d:%F}T21:00:00.000Z,{p}"),
    "no header": ("", "{d:%F};{c}"),
    "aligned": ("Date         Close\n", "{d:%F}   {p:9}"),
    "Markdown": ("| Date | Close |\n|---|---:|\n", "| {d:%F} | {p} |"),
    "whole lines quoted": ('"Date,Close"\n', '"{d:%F},{p}"'),
    "total return index": ("Date,S&P 500 Total Return\n", "{d:%F},{p}"),
    "prices beside returns": ("Date,Return,Close\n", "{d:%F},{r},{p}"),
    "ticker with volume": ("Date,X,Volume\n", "{d:%F},{p},{n}000"),
    "totals": ("Date,X\n", "{d:%F},{p}", "Average,1245.1\nSource: a vendor, 2024\n"),
}


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("form", PRICE_FORMS)
def test_prices(form, newest_first):
    text = export(*PRICE_FORMS[form], newest_first=newest_first).read().replace("1_2", "1'2")
    returns = read_returns(io.StringIO(text))
    np.testing.assert_allclose(returns, np.diff(np.log(PRICES)))
    assert list(returns.index) == list(DAYS[1:])
    assert returns.attrs["reading"]["kind"] == "prices"


UNDATED_FORMS = {
    "bare": ("", "{p}"),
    "named": ("X\n", "{p}"),
    "decimal commas": ("", "{c}"),
    "named, decimal commas": ("Kurs\n", "{g}"),
    "thousands": ("Close\n", "{p:,}"),
    "pandas": (",0\n", "{i},{p}"),
    "numbered": ("", "{n},{p}"),
    "R": ('"","x"\n', '"{n}",{p}'),
    "days counted": ("Day,X\n", "10{n},{p}"),
    "details above": ("Rows,8\nVersion,2\nOpen,Close\n", "{open},{p}"),
}


@pytest.mark.parametrize("form", UNDATED_FORMS)
def test_prices_without_dates(form):
    returns = read_returns(export(*UNDATED_FORMS[form]))
    np.testing.assert_allclose(returns, np.diff(np.log(PRICES)))
    assert returns.index.equals(pd.RangeIndex(7))


RETURN_FORMS = {
    "fractions": ("date,return\n", "{d:%F},{r}"),
    "named by ticker": ("date,X\n", "{d:%F},{r}"),
    "pct_change of Close": ("Date,Close\n", "{d:%F},{r}"),
    "called pct_change": ("Date,pct_change\n", "{d:%F},{r}"),
    "signs": ("Datum;Rendite\n", "{d:%F};{pct} %"),
    "percent in the header": ("Date,Return (%)\n", "{d:%F},{pct}"),
    "percent in a row of units": ("Date,Fund\n,%\n", "{d:%F},{pct}"),
    "percent by size": ("Date,Fund\n", "{d:%F},{pct}"),
    "ret": ("date,ret\n", "{d:%F},{r}"),
    "log beside simple": ("Date,Simple return,Log return\n", "{d:%F},{pct},{r}"),
}


@pytest.mark.parametrize("form", RETURN_FORMS)
def test_returns(form):
    returns = read_returns(export(*RETURN_FORMS[form]))
    np.testing.assert_allclose(returns, RETURNS)
    assert list(returns.index) == list(DAYS)
    assert "taken as log returns" in returns.attrs["reading"]["summary"].lower()


SIMPLE_FORMS = {
    "CRSP": ("PERMNO,date,PRC,RET,RETX\n10107,20240105,5,C,C\n", "10107,{d:%Y%m%d},{p},{r},{q}"),
    "CRSP in lower case": ("permno,date,ret\n", "10107,{d:%F},{r}"),
    "CRSP's new format": ("PERMNO,DlyCalDt,DlyRet\n", "10107,{d:%F},{r}"),
    "CRSP's index": ("DATE,vwretd\n", "{d:%Y%m%d},{r}"),
    "French": (
        "This file was created using the 202401 CRSP database.\n\n,Mom\n",
        "{d:%Y%m%d},{pct}",
    ),
}


@pytest.mark.parametrize("form", SIMPLE_FORMS)
def test_simple_returns(form):
    returns = read_returns(export(*SIMPLE_FORMS[form]))
    np.testing.assert_allclose(returns, np.log1p(RETURNS))
    assert "taken as simple returns" in returns.attrs["reading"]["summary"].lower()
    np.testing.assert_allclose(read_returns(export(*SIMPLE_FORMS[form]), simple=False), RETURNS)


PANEL_FORMS = {
    "wide": ("Date,A,B\n", "{d:%F},{p},{q}"),
    "yfinance": (
        "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n",
        "{d:%F},{p},{q},{open},{open}",
    ),
    "yfinance by ticker": (
        "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n",
        "{d:%F},{open},{p},{open},{q}",
    ),
    "merged cells": (",Close,,Volume,\n,A,B,A,B\nDate,,,,\n", "{d:%F},{p},{q},5,6"),
    "Bloomberg": (",A,,B,\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n", "{d:%F},{p},5,{q},6"),
    "side by side": ("A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n", "{d:%F},{p},,{d:%F},{q}"),
    "Datastream": ("Name,A,B\nCode,U:A(P),U:B(P)\nCURRENCY,U$,U$\n", "{d:%d/%m/%Y},{p},{q}"),
    "suffixes": ("Date,A.Open,A.Close,B.Open,B.Close\n", "{d:%F},{open},{p},{open},{q}"),
    "tuples": ("Date,\"('Close', 'A')\",\"('Close', 'B')\"\n", "{d:%F},{p},{q}"),
    "units": ("Date,A,B\n,EUR,USD\n", "{d:%F},{p},{q}"),
    "long": ("date,ticker,open,close\n", "{d:%F},A,{open},{p}\n{d:%F},B,{open},{q}"),
    "Federal Reserve": (
        "Series Description,A,B\nUnit:,Currency,Currency\nMultiplier:,1,1\nCurrency:,EUR,NA\n"
        "Unique Identifier:,H10/RX_N.B.A,H10/RX_N.B.B\nTime Period,A,B\n",
        "{d:%F},{p},{q}",
    ),
    "Reserve Bank of Australia": (
        "F11.1 EXCHANGE RATES\nTitle,A$1=USD,Trade-weighted Index\nFrequency,Daily,Daily\n"
        "Units,USD,Index\n\nPublication date,18-Jan-2024,17-Jan-2024\nSeries ID,A,B\n",
        "{d:%d-%b-%Y},{p},{q}",
    ),
    "Bank of Japan": (
        "Main Time-series\n2024/01/18 15:00\nSeries code,A,B\nUnit,Yen,Yen\n"
        "Start of the time-series,1998/01/05,1999/01/04\nLast update,2024/01/18,2024/01/18\n",
        "{d:%Y/%m/%d},{p},{q}",
    ),
    "Bank of Canada": (
        '"TERMS"\n"See the site"\n\n"SERIES"\n"id","label","description"\n"A","A/CAD","daily"\n'
        '"B","B/CAD","daily"\n\n"OBSERVATIONS"\n"date","A","B"\n',
        '"{d:%F}","{p}","{q}"',
    ),
    "Bundesbank": (
        ";A;A_FLAGS;B;B_FLAGS\nEinheit;USD;;GBP;\nDimension;Eins;;Eins;\nDezimalstellen;4;;5;\n"
        "Stand vom;05.02.2024 15:59;;05.02.2024 15:59;\n",
        "{d:%F};{p};;{q};",
    ),
    "long, no header": ("", "A,{d:%F},{p}\nB,{d:%F},{q}"),
    "long, with sectors": ("date,sector,firm,value\n", "{d:%F},x,A,{p}\n{d:%F},x,B,{q}"),
}


@pytest.mark.parametrize("form", PANEL_FORMS)
def test_panels(form):
    returns = read_returns(export(*PANEL_FORMS[form]))
    assert list(returns) == ["A", "B"]
    np.testing.assert_allclose(returns, np.diff(np.log([PRICES, OTHER])).T)
    alone = read_returns(export(*PANEL_FORMS[form]), column="b")
    np.testing.assert_allclose(alone, returns["B"])
    assert list(read_returns(export(*PANEL_FORMS[form]), column=["B", "A"])) == ["B", "A"]


@pytest.mark.parametrize(
    "names",
    [
        ["LOW", "OPEN", "NAV"],
        ["Close Brothers", "T. Rowe Price", "Tesco"],
        ["High Yield", "Small Cap", "Value"],
        ["Value", "Index", "Low Vol"],
        ["BTC Close", "ETH Close", "Gold Close"],
        ["Stock Price", "Gold Price", "Oil Price"],
        ["7203", "6758", "NA"],
        ["N225", "^N225", "NO"],
        ["IBM.N", "DAY", "CAP"],
        ["PNL", "PL", "GAIN"],
        ["High Dividend", "Mid Cap", "Time"],
        ["AAPL", "ADJ", "MSFT"],
        ["EXPN.L", "PN.L", "PYG"],
        ["Lucro SA", "Profit Fund", "Income"],
        ["OAS", "BP", "3M"],
    ],
)
def test_assets_named_like_fields_stay_in_the_panel(names):
    returns = read_returns(export(f"Date,{','.join(names)}\n", "{d:%F},{p},{q},{high}"))
    assert list(returns) == names


def test_a_ticker_with_a_header_word_in_it_keeps_its_fields():
    head = "Date,N225.Open,N225.Close,IBM.N.Open,IBM.N.Close\n"
    returns = read_returns(export(head, "{d:%F},{open},{p},{open},{q}"))
    assert list(returns) == ["N225", "IBM.N"]
    np.testing.assert_allclose(returns, np.diff(np.log([PRICES, OTHER])).T)


@pytest.mark.parametrize("name", ["N225", "^N225", "NO", "No", "TS"])
def test_a_lone_column_of_prices_is_read_whatever_its_name(name):
    returns = read_returns(export(f"Date,{name},Volume\n", "{d:%F},{p},{n}000"))
    np.testing.assert_allclose(returns, np.diff(np.log(PRICES)))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Secu,TradeDay,close\n", "000001,{d:%F},{p}\n600019,{d:%F},{q}"),
        ("Stkcd,Trddt,Opnprc,Clsprc\n", "000001,{d:%Y%m%d},1,{p}\n600019,{d:%Y%m%d},2,{q}"),
        ("日期,股票代码,收盘,成交量\n", "{d:%F},000001,{p},{n}00\n{d:%F},600019,{q},{n}50"),
        ("Secu,Date,close\n", "000001.0,{serial},{p}\n600019.0,{serial},{q}"),
        ("", "{d:%F},000001,{p}\n{d:%F},600019,{q}"),
    ],
)
def test_numeric_stock_codes(head, row):
    returns = read_returns(export(head, row))
    assert list(returns) == ["000001", "600019"]
    np.testing.assert_allclose(returns, np.diff(np.log([PRICES, OTHER])).T)
    assert read_returns(export(head, row), column="600019").equals(returns["600019"])


def test_tables_side_by_side_keep_their_own_dates():
    text = (
        "Date,A,Date,B\n2024-01-08,10,2024-01-09,20\n2024-01-09,11,2024-01-10,22\n2024-01-10,12,,"
    )
    returns = read_returns(io.StringIO(text))
    np.testing.assert_allclose(returns, np.log([[1.1, np.nan], [12 / 11, 1.1]]))


def test_factor_file_with_a_second_table():
    text = export(
        "Made from a database.\nMissing data are indicated by -99.99 or -999.\n\n"
        ",Mkt-RF,SMB,RF\n20240105,-99.99,1.5,0.02\n",
        "{d:%Y%m%d}   ,{pct:6},{r}e2,  0.02",
        "\n Annual Factors: January-December\n,Mkt-RF,SMB,RF\n2023,21.5,-3.1,4.9\n\n"
        "Copyright 2024\n",
    ).read()
    with warns("table-not-read", match="second table starts at row 16"):
        panel = read_returns(io.StringIO(text))
    np.testing.assert_allclose(panel["Mkt-RF"], np.log1p([np.nan, *RETURNS]))
    with warns("table-not-read"):
        np.testing.assert_allclose(read_returns(io.StringIO(text), column="RF"), np.log(1.0002))


@pytest.mark.skipif(not EXPORTS.exists(), reason="needs vendors' real exports")
@pytest.mark.filterwarnings("ignore::varzoo.errors.VarzooWarning")
def test_real_exports():
    for name, expected in json.loads((EXPORTS / "expected.json").read_text("utf-8")).items():
        is_prices = expected["kind"] == "prices"
        returns = read_returns(EXPORTS / name, column=None if is_prices else expected["column"])
        reading = returns.attrs["reading"]
        for key in ("column", "date_column", "kind", "unit", "first_date", "last_date"):
            assert reading[key] == expected[key], name
        assert reading["rows_read"] == expected["valid_rows"] == len(returns) + is_prices
        assert reading["rows_skipped"] == expected["missing_rows"]
        ends = np.array([expected["first_value"], expected["last_value"]])
        if is_prices:
            assert returns.sum() == pytest.approx(np.log(ends[1] / ends[0]), abs=1e-10)
        else:
            np.testing.assert_allclose(returns.iloc[[0, -1]], np.log1p(ends / 100))
