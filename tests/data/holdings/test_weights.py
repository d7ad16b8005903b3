import io
import warnings

import pandas as pd
import pytest
from openpyxl import Workbook

from tests.data.helpers import read
from tests.helpers import warns
from varzoo import VarzooWarning, read_book
from varzoo.data.holdings.weights import read_weights, weights_in
from varzoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::varzoo.errors.VarzooWarning")


@pytest.mark.parametrize(
    "text",
    [
        "A,0.75\nB,0.5\nC,-0.25",
        "A 0.75\nB 0.5\nC -0.25",
        "asset,weight\nA,75%\nB,50%\nC,(25%)\nTotal,100%",
        "Titel;Gewicht in %\nA;75,0\nB;50,0\nC;-25,0",
        "Name,Ticker,Price,Weight\nAa,A,5,0.75\nBb,B,6,0.5\nCc,C,7,-0.25",
        ",0\nA,0.75\nB,0.5\nC,-0.25",
        '"","asset","w"\n"1","A",0.75\n"2","B",0.5\n"3","C",-0.25',
        "asset,side,weight\nA,Long,0.75\nB,Long,0.5\nC,Short,0.25",
        "A,B,C\n0.75,0.5,-0.25",
        ",A,B,C\n0,0.75,0.5,-0.25",
        ",A,B,C\nweight (%),75,50,-25",
        "Asset,A,B,C\nWeight,75%,50%,-25%",
    ],
)
def test_weights(text):
    assert read(text, read_weights).to_dict() == {"A": 0.75, "B": 0.5, "C": -0.25}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7203,0.6\n0005,0.4", {"7203": 0.6, "0005": 0.4}),
        ("BP,0.3\nNA,0.2\nTotal,0.4", {"BP": 0.3, "NA": 0.2, "Total": 0.4}),
        ("BP,1", {"BP": 1}),
    ],
)
def test_weights_with_odd_names(text, expected):
    assert read(text, read_weights).to_dict() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,0.5\nA,0.5", "'A' has two weights"),
        ("A,A\n0.5,0.5", "'A' has two weights"),
        ("asset,weight\nA,\nB,0.5\nC,0.5", "row 2.: no quantity"),
        ("A,0.5\nB,0.5\nC,", "row 3.: no quantity"),
        ("asset,weight\nA,half\nB,0.3\nC,0.2", "row 2.: 'half'"),
        ("A,0.5\n,0.3\nC,0.2", "row 2: no name"),
        ("0.5\n0.5", "Cannot tell"),
        ("asset,note,weight\nA,Long,0.6\nB,Short,0.4", "row 3.* is short"),
    ],
)
def test_bad_weights(text, message):
    with pytest.raises(InputError, match=message):
        read(text, read_weights)


@pytest.mark.parametrize(
    "text",
    [
        'World Fund\nHoldings as of,"Jun 30, 2023"\nLaunch Date,"Jan 04, 2010"\n'
        'Units,"1,200.00"\nCash,"-"\n \nTicker,Name,Market Value,Weight (%),Notional Weight,Price\n'
        'A,Aa,"5,500.00",55.00,1,9\nB,Bb,"4,000.00",40.00,1,8\n-,Cash,500.00,5.00,1,1\n \n'
        '"Holdings may change.\n(c) 2023 A manager, 10 High Street."',
        "Fund Name:,World Fund,,,\nTicker Symbol:,WF,,,\nHoldings:,As of 30-Jun-2023,,,\n,,,,\n"
        "Name,Ticker,SEDOL,Weight,Shares Held\nAa,A,2046251,55,900\nBb,B,B7TL820,40,80\n"
        "Cash,,,5,7\n,,,,\nPast performance is no guide to the future.,,,,",
        "date,fund,company,ticker,shares,weight (%)\n06/30/2023,WF,Aa,A,9,55.00%\n"
        '06/30/2023,WF,Bb,B,8,40.00%\n06/30/2023,WF,Cash,,7,5.00%\n"Read the prospectus."',
        'Fondsposition per,"30.Juni2023"\n \nEmittententicker,Name,Gewichtung (%),Kurs\n'
        'A,Aa,"55,00","9,5"\nB,Bb,"40,00","8,5"\n-,Cash,"5,00","1,0"\n ',
    ],
)
def test_a_funds_holdings(text):
    assert read(text, read_weights).to_dict() == {"A": 0.55, "B": 0.4, "Cash": 0.05}


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("weight %", (2, 1.5), (0.02, 0.015)),
        ("Weight (%)", (51, -50), (0.51, -0.5)),
        ("weight (per cent)", (6, 3), (0.06, 0.03)),
        ("weight (bps)", (600, 300), (0.06, 0.03)),
        ("weight\n,%", (6, 3), (0.06, 0.03)),
        ("Percentage", (6, 3), (0.06, 0.03)),
        ("weight_pct", (0.6, 0.4), (0.006, 0.004)),
        ("weight", (2, 1.5), (2, 1.5)),
        ("weight", (60, 40), (0.6, 0.4)),
        ("weight", (30, -20), (0.3, -0.2)),
        ("weight (fraction)", (30, -20), (30, -20)),
        ("weight", ("2%", "1.5%"), (0.02, 0.015)),
    ],
)
def test_a_portfolio_and_a_book_read_the_same_weights(header, cells, expected, tmp_path):
    path = tmp_path / "weights.csv"
    path.write_text(f"asset,{header}\nA,{cells[0]}\nB,{cells[1]}\n")
    prices = pd.DataFrame({"A": 10.0, "B": 20.0}, pd.bdate_range("2024", periods=5))
    warnings.simplefilter("ignore", VarzooWarning)
    assert read_weights(path).tolist() == pytest.approx(expected)
    assert read_book(prices, path, value=1).lines["value"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("shown", "expected"), [("0.0%", [2, 1.5]), ("General", [0.02, 0.015])])
def test_a_workbooks_format_tells_what_it_stores(shown, expected, tmp_path):
    book = Workbook()
    for row in ["asset", "Weight (%)"], ["A", 2], ["B", 1.5]:
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = shown
    book.save(tmp_path / "weights.xlsx")
    assert read_weights(tmp_path / "weights.xlsx").tolist() == expected


def test_prices_tell_a_firm_called_total_from_a_sum_and_without_them_a_warning_does():
    text = "asset,weight\nA,0.3\nB,0.2\nTotal,0.5"
    assert list(weights_in(io.StringIO(text), assets=["A", "B"]).index) == ["A", "B"]
    assert weights_in(io.StringIO(text), assets=["A", "B", "Total"])["Total"] == 0.5
    with warns("ambiguous-total", match="may be a sum or a firm. It is kept"):
        assert read_weights(io.StringIO(text))["Total"] == 0.5


def test_a_percent_sign_that_a_workbook_only_writes_beside_the_number(tmp_path):
    book = Workbook()
    for row in ["asset", "weight"], ["A", 6], ["B", 3]:
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = '0.0"%"'
    book.save(tmp_path / "weights.xlsx")
    assert read_weights(tmp_path / "weights.xlsx").tolist() == [0.06, 0.03]
