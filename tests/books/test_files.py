"""Holdings as they are exported, prices as a table or a folder, and the command."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.books.markets import held, market
from tests.helpers import codes
from varzoo import InputError, __version__
from varzoo.books.book import Book
from varzoo.books.files import read_book
from varzoo.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")

PRICES = market(300).round(4)
PRICES.iloc[-1] = [100, 50, 2000, 80, 4000, 1.25, 0.8, 0.625]
# Each holds 10,000 USD of US, is short 2,500 USD of SAP.DE, and has 500 USD in cash.
EXPORTS = {
    "plain": "asset,quantity,currency\nUS,100,USD\nSAP.DE,-40,EUR\nCASH,500,USD\n",
    "lots and sides": (
        "Symbol,Side,Qty,Trade Date,Cost Basis\nUS,Long,60,2020-01-02,5000\n"
        "SAP.DE,Short,40,2020-01-03,1900\nus,Long,40,2020-02-03,3500\nCash,,500,,\n"
        "Total,,640,,\n"
    ),
    "fund": (
        'World Fund\nHoldings as of,"Jun 30, 2023"\nShares Outstanding,"1,200.00"\nCash,"-"\n \n'
        "Ticker,Name,Asset Class,Market Value,Weight (%),Shares,Price,Currency,Market Currency\n"
        'US,US INC,Equity,"10,000.00",125.00,100.00,100.00,USD,USD\n'
        'SAP.DE,SAP,Equity,"(2,500.00)",-31.25,(40.00),62.50,USD,EUR\n'
        "EUR,EUR CASH,Cash and/or Derivatives,500.00,6.25,400.00,1.25,USD,EUR\n \n"
        '"Holdings are subject to change, and are not advice."\n'
    ),
    "fund by value": (
        "Ticker,Market Value,% of Net Assets,Currency\nUS,10000,125%,USD\n"
        "SAP.DE,-2500,-31.25%,EUR\nCash,500,6.25%,USD\nTotal,8000,100%,\n"
    ),
    "broker": (
        '"Positions for account X as of 09:15 PM ET"\n\n'
        "Symbol,Description,Quantity,Price,Market Value,Day Change %,Security Type\n"
        'US,US INC,100,$100.00,"$10,000.00",1.2%,Equity\n'
        'SAP.DE,SAP,-40,$62.50,"-$2,500.00",0.3%,Equity\n'
        "Cash & Cash Investments,--,--,--,$500.00,0%,Cash and Money Market\n"
        'Account Total,--,--,--,"$8,000.00",1.1%,--\n'
    ),
    "german": (
        "Depotübersicht\nBezeichnung;ISIN;Stück;Kurs;Währung;Kurswert in EUR\nAktien\n"
        "US;US0000000001;100;100,00;USD;8.000,00\nSAP.DE;DE0007164600;-40;50,00;EUR;-2.000,00\n"
        "Liquidität;;;;EUR;400,00\nSumme;;;;;6.400,00\n"
    ),
    "long and short columns": "Symbol,Long Qty,Short Qty\nUS,100,0\nSAP.DE,,40\nUSD,500,\n",
    "letters for sides": "Symbol,Pos,Shares,Term\nUS,L,100,Short\nSAP.DE,S,40,Long\nCASH,,500,\n",
    "dollar signs": 'asset,amount,ccy\nUS,"$10,000",USD\nSAP.DE,"($2,500)",EUR\nCASH,$500,USD\n',
    "lots under their sums": (
        "Statement,Data,Title,Activity\n"
        "Positions,Header,Detail,Currency,Symbol,Quantity,Value\n"
        "Positions,Data,Summary,USD,US,100,10000\nPositions,Data,Lot,USD,US,100,10000\n"
        "Positions,Data,Summary,EUR,SAP.DE,-40,-2000\nPositions,Total,,USD,,,7500\n"
        "Positions,Data,Summary,USD,Cash,500,500\n"
    ),
    "sections": (
        "Name,Value\nUS,10000\nSAP.DE,-2500\nTotal equities,7500\nName,Value\nCASH,500\n,8000\n"
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_holdings_as_they_are_exported(name):
    book = read_book(PRICES, io.StringIO(EXPORTS[name]), "USD")
    np.testing.assert_allclose(book.lines["value"], [10_000, -2500, 500])
    assert book.lines["currency"].tolist()[:2] == ["USD", "EUR"]
    assert not {"value-mismatch", "unusual-implied-volatility"} & {*codes(book.notes)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,quantity\nUS,1\nINDEX,\n", "'INDEX' .row 3.: no quantity"),
        ("asset,quantity\nUS,1\nINDEX,ten\nCASH,5\n", "row 3.: 'ten'"),
        ("asset,quantity\nUS,1\n,7\n", "row 3: no name"),
        ("asset,quantity\nUS,1,000\nINDEX,2\nCASH,3\n", "fields"),
        ("asset,price\nUS,1\n", "no header above"),
        ("asset,side,quantity\nUS,Long,-1\n", "Long beside a positive size"),
        ("asset,side,quantity\nUS,flat,1\n", "row 2.* says 'flat'"),
        ("asset,quantity,book\nUS,1,long\nINDEX,1,short\n", "row 3.* is short"),
        ("date,asset,qty\n2020-01,US,1\n2020-01,INDEX,1\n2020-02,US,1\n2020-02,INDEX,1", "recur"),
        ("asset,quantity,currency\nCHF,1,USD\n", "no prices for 'CHF'"),
        ("symbol,quantity,value,type\nXYZ,10,950,Cash\n", "no prices for 'XYZ'"),
        ("asset,quantity,currency\nUS,1,dollars\n", "not a currency"),
        ("asset,quantity,currency\nUS,1,USD\nUS,1,EUR\n", "two currencies"),
        ("asset,quantity\nUS  250117C00150000,1\n", "needs its price"),
        ("asset,quantity\nUS 01/17/2025 150.00 P,1\n", "needs its price"),
        ("asset,quantity\nUS 17JAN25 150 C,1\n", "needs its price"),
        ("asset,name,quantity\nUS,CALL US INC $150 EXP 01/17/25,1\n", "needs its price"),
        ("asset,quantity,type\nUS,1,Option\n", "lacks its right"),
        ("asset,quantity,strike\nINDEX,1,\nUS,1,150\n", r"'US' \(row 3\): this option lacks"),
    ],
)
def test_doubtful_holdings_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_book(PRICES, io.StringIO(text))


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("weight\nUS,60%\nINDEX,-2%", [0.6, -0.02]),
        ("weight\nUS,60\nINDEX,-2", [0.6, -0.02]),
        ("Weight (%)\nUS,2\nINDEX,-2", [0.02, -0.02]),
        ("Weight (%)\nUS,2%\nINDEX,-2%", [0.02, -0.02]),
        ("weight\nUS,6\nINDEX,-5", [6, -5]),
    ],
)
def test_weights_in_percent(text, weights):
    book = read_book(PRICES, io.StringIO(f"asset,{text}"), value=1000)
    np.testing.assert_allclose(book.lines["value"] / 1000, weights)


def test_names_that_only_look_like_something_else():
    prices = PRICES.rename(columns={"US": "TOTAL", "INDEX": "7203", "SAP.DE": "USD", "VOD.L": "NA"})
    text = "asset,name,quantity\n7203,S&P 500 Covered Call ETF,2\nTOTAL,,3\nUSD,Chips,1\nNA,,1\n"
    assert read_book(prices, io.StringIO(text)).lines["value"].tolist() == [8000, 300, 50, 2000]


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}])
def test_a_table_and_a_folder_read_as_frames_do(style, tmp_path):
    lines, folder = held(("US", 5, "USD"), ("SAP.DE", -4, "EUR")), tmp_path / "prices"
    prices = PRICES.rename_axis("Date").drop(PRICES.index[7])
    prices.iloc[20, 0] = np.nan
    prices.to_csv(tmp_path / "table.csv", **style)
    book = read_book(tmp_path / "table.csv", lines, end="2019-12")
    np.testing.assert_allclose(book.pnl, Book(prices, lines, end="2019-12-31").pnl)
    folder.mkdir()
    bars = {
        name: pd.DataFrame({"High": 1.01 * p, "Low": p, "Close": p, "Adj Close": p**0.9}).dropna()
        for name, p in prices.items()
    }
    for name, table in bars.items():
        table.iloc[::-1].to_csv(folder / f"{name}.csv", **style)
    (folder / "INDEX.csv").write_text("not held, and so not read")
    book, same = read_book(folder, lines), Book(bars, lines)
    assert book.value == pytest.approx(250)
    np.testing.assert_allclose(book.pnl, same.pnl)
    np.testing.assert_allclose(book.signals, same.signals)


@pytest.fixture
def run(tmp_path, capsys):
    PRICES.rename(columns={"US": "=1+1"}).to_csv(tmp_path / "prices.csv")
    text = "asset,quantity,group\n=1+1,100,@a\nSAP.DE,-40,b;=2\nCASH,500,#N/A!\n"
    (tmp_path / "held.csv").write_text(text)

    def run(*options, command="book"):
        files = [str(tmp_path / "prices.csv"), "--holdings", str(tmp_path / "held.csv")]
        with pytest.raises(SystemExit) as stop:
            main([command, *files, "--seed", "1", "--cores", "1", *map(str, options)])
        return stop.value.code, *capsys.readouterr()

    return run


def test_the_command_with_the_default_model(run):
    status, out, _ = run("--json")
    answer = json.loads(out)
    assert (status, answer["value"], answer["currency"]) == (0, pytest.approx(8000), "USD")
    assert [row["asset"] for row in answer["components"]] == ["=1+1", "SAP.DE", "CASH"]
    es = next(row for row in answer["risk"] if (row["measure"], row["level"]) == ("ES", 0.99))
    assert sum(row["ES"] for row in answer["components"]) == pytest.approx(es["predictive"])
    assert es["of_value"] == pytest.approx(es["predictive"] / 8000)


def test_a_breach_has_its_own_status_and_still_answers(run):
    status, out, _ = run("--model", "normal-ml", "--limit", "VaR=1", "--json")
    assert (status, json.loads(out)["breach"]) == (3, True)
    assert run("--model", "normal-ml", "--limit", "VaR=50%")[0] == 0
    assert run("--limit", "VaR")[0] == 2


def test_limits_are_checked_after_a_trade_too_and_the_status_is_the_books_own(run):
    risk = json.loads(run("--model", "normal-ml", "--json", "--level", "0.99")[1])["risk"][0]
    asked = "--trade", "INDEX=500%", "--limit", f"VaR={1.2 * risk['predictive']:.0f}"
    status, printed, _ = run("--model", "normal-ml", "--json", *asked)
    answer = json.loads(printed)
    assert [answer[k][0]["status"] for k in ("limits", "limits_after_trade")] == [
        "within",
        "breach",
    ]
    assert answer["limits_after_trade"][0]["risk"] == answer["what_if"][1]["after"]
    assert (status, answer["breach"]) == (0, False)


def test_every_amount_is_typed_in_one_way(run):
    short, full = (
        run("--model", "normal-ml", "--json", "--trade", f"INDEX={k}", "--limit", f"VaR={k}")[1]
        for k in ("2k", "2,000")
    )
    assert json.loads(short)["what_if"] == json.loads(full)["what_if"]
    assert json.loads(short)["limits"][0]["allowed"] == 2000


def test_every_table_is_printed_and_written_with_names_as_text(run, tmp_path):
    asked = (
        "--model normal-ml --stress --replay 2019-03:2019-04 --shock INDEX=-10% --trade INDEX=-5%"
    )
    status, out, _ = run(*asked.split(), "--output", tmp_path / "out.xlsx")
    assert status == 0
    for phrase in "worth 8,000 USD", "With the trade", "worst twelve", "2019-04-30", "INDEX -10%":
        assert phrase in out
    sheets = openpyxl.load_workbook(tmp_path / "out.xlsx")
    cells = [cell for sheet in sheets for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert not {"f", "e"} & {cell.data_type for cell in cells}
    run("--model", "normal-ml", "--output", tmp_path / "out.csv")
    parts = pd.read_csv(tmp_path / "out-components.csv")
    assert parts.iloc[:2, :2].to_numpy().tolist() == [["'=1+1", "'@a"], ["SAP.DE", "b;'=2"]]
    assert parts["value"].tolist() == pytest.approx([10_000, -2500, 500])


def test_what_is_left_out_shows_and_has_its_own_status(run):
    asked = "--model", "normal-ml", "--leave-out", "SAP.DE", "--limit", "VaR=50%"
    status, out, _ = run(*asked)
    assert (status, "within" in out, "UNKNOWN" in out) == (4, False, True)
    assert "LEFT OUT: 'SAP.DE', worth -2,500" in out.strip().splitlines()[0]
    assert json.loads(run(*asked, "--json")[1])["breach"] is None


@pytest.mark.slow
def test_every_output_says_what_was_run(run, tmp_path):
    asked = "--model normal-ml --horizon 2 --replay 2019-03 --shock INDEX=-10% --trade INDEX=7"
    answer = json.loads(run(*asked.split(), "--json", "--output", tmp_path / "out.xlsx")[1])["run"]
    sheet = dict(openpyxl.load_workbook(tmp_path / "out.xlsx")["run"].values)
    assert answer["files"] == [str(tmp_path / "prices.csv"), str(tmp_path / "held.csv")]
    for each in answer, sheet:
        assert (each["seed"], each["last_date"]) == (1, f"{PRICES.index[-1]:%Y-%m-%d}")
        assert asked in each["command"]
    assert (sheet["horizon"], sheet["trade"], sheet["release"]) == (2, "INDEX=7", __version__)
    assert ("2019-03-29" in sheet["replay_1"], "INDEX -10%" in sheet["shock"]) == (True, True)
    assert f"varzoo {__version__} with seed 1" in run("--model", "normal-ml")[1]
