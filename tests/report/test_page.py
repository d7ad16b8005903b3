import json
import re

import numpy as np
import pandas as pd
import pytest

import varzoo as vz
from tests.books.markets import book_of, held, market
from tests.report.pages import HOSTILE, Page, noise, written
from varzoo.cli import main
from varzoo.notes import Advice, Note
from varzoo.report.contents import contents
from varzoo.report.exposure import Exposure

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")
QUICK = [vz.NormalML(), vz.Historical()]
QUICK_FLAGS = "--model", "normal-ml", "--model", "historical"


def percentages(page):
    """Those on the first screen that are not confidence levels."""
    return set(re.findall(r"[\d.]+%", page["summary"])) - {"97.5%", "99%"}


def prices(path, returns, name="Close"):
    (100 * np.exp(returns.cumsum())).rename(name).to_csv(path)
    return path


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([*map(str, arguments), "--seed", "1", "--cores", "1", "--json"])
        out, err = capsys.readouterr()
        assert stopped.value.code == 0, err
        return json.loads(out), Page(tmp_path / "report.html")

    return run


def test_the_first_screen_of_a_position_is_in_money_and_plain_words(position_page, crash):
    page, fit = position_page, vz.fit(crash, seed=1, cores=1)
    assert page["holding"] == "A long position of 1,000,000 in sp500, with data to 6 Feb 2018."
    assert f"{fit.value_at_risk(position=1e6):,.0f}" in page["VaR"]
    assert f"{fit.expected_shortfall(0.99, position=1e6):,.0f}" in page["ES"]
    assert "High: the VaR was lower on" in page["year"]
    assert f"was {-1e6 * np.expm1(crash.min()):,.0f}, on 5 Feb 2018" in page["year"]
    assert re.search("is up, from .* Mainly from .*larger recent moves", page["why"])
    assert not percentages(page)
    assert not re.search("ESS|R-hat|elpd|posterior|p =", page["summary"])
    for rival in "GJR-GARCH", "Filtered historical simulation", "Historical simulation":
        assert rival in page["table"]


def test_a_books_page_adds_components_stress_and_limits(book_and_page):
    book, page = book_and_page
    fit = book.fit(vz.NormalML(), seed=1, cores=1)
    assert f"{fit.value_at_risk():,.0f} USD" in page["VaR"]
    assert "with today's holdings held fixed" in page["held"]
    assert "No: 1 of 2 exceeded. VaR=10m allows 10,000,000" in page["limits"]
    for amount in *fit.components()["ES"], -book.worst(1)["pnl"].iloc[0]:
        assert f" {amount:,.0f} " in page["table"]


def test_names_stay_text_and_the_page_needs_nothing_else(book_page, tmp_path):
    signals = noise(80, name=HOSTILE).abs().to_frame()
    named = written(noise(80, name=HOSTILE), tmp_path, signals=signals)
    assert named["h1"] == named["title"] == f"Risk report: {HOSTILE}"
    for page in named, book_page:
        assert HOSTILE in page["table"]
        assert not page.tags & {"script", "link", "img"}
        assert "src" not in page.attributes


def test_the_command_titles_the_page_after_the_file_and_keeps_its_json(run, tmp_path):
    answer, page = run("report", prices(tmp_path / "SAP.DE.csv", noise(200)), *QUICK_FLAGS)
    assert page["h1"] == "Risk report: SAP.DE"
    assert (answer["model"], answer["volatility"]) == ("normal-ml", "none")
    assert (answer["output"], answer["n_observations"]) == ("report.html", 199)
    assert f"{answer['risk'][2]['predictive']:.2%}" in page["VaR"]
    assert page["meaning"] in answer["verdict"]
    assert "historical" in page["table"]
    assert "GJR-GARCH" not in page["body"]


@pytest.mark.parametrize(
    ("header", "name"),
    [("Adj Close", "x"), ("PnL", "x"), ("Loss", "x"), ("IBM.Close", "IBM"), ("FX PnL", "FX PnL")],
)
def test_a_header_that_names_nothing_gives_way_to_the_file(header, name, tmp_path):
    path = prices(tmp_path / "x.csv", noise(50), header)
    assert Exposure.of_series(vz.read_returns(path, kind="prices"), None).name == name


@pytest.mark.slow
def test_the_command_takes_holdings(run, tmp_path):
    market(80).to_csv(tmp_path / "prices.csv")
    held(("US", 100, "USD")).to_csv(tmp_path / "fund.csv", index=False)
    answer, page = run("report", "prices.csv", "--holdings", "fund.csv", *QUICK_FLAGS)
    assert page["h1"] == "Risk report: fund"
    assert any("held fixed" in note for note in answer["notes"])
    assert "UCITS absolute" in page["table"]
    assert "limits" not in page["summary"]  # nobody said that they bind


def test_a_short_position_has_the_headline_of_risk_and_a_test_of_the_rises(run, tmp_path):
    jumps_up = pd.Series(np.random.default_rng(0).exponential(0.01, 2000) - 0.01, noise(2000).index)
    asked = prices(tmp_path / "p.csv", jumps_up), "--position", -1000
    answer, page = run("report", *asked, *QUICK_FLAGS)
    alone = run("risk", *asked, "--model", "normal-ml", "--level", 0.99)[0]
    assert answer["risk"][2] == pytest.approx(alone["risk"][0])
    assert "A short position of 1,000" in page["holding"]
    assert "understated the risk" in page["held"]
    assert "Do not rely" in page["held"]
    assert f"was {1000 * np.expm1(jumps_up.tail(261).max()):.2f}," in page["year"]
    long = written(jumps_up, tmp_path, model=QUICK, level=0.95)["held"]
    assert "too cautious" in long
    assert "Do not rely" not in long


def test_the_mirrored_default_is_the_model_that_gives_the_headline(crash, monkeypatch):
    entered = {}
    monkeypatch.setattr(
        "varzoo.report.contents.contest", lambda _, models, *__: entered.update(models)
    )
    exposure = Exposure.of_series(crash, -1e6)
    found = contents(exposure, None, 0.99, 1, seed=1, cores=1)
    [(model, var)] = entered.values()
    headline = found.risk.loc[("VaR", 0.99)]
    assert exposure.loss(var) == pytest.approx(headline["predictive"])
    mirrored = model.fit(-crash, seed=2, cores=1).value_at_risk()
    assert abs(exposure.loss(mirrored) - headline["predictive"]) < 4 * 2**0.5 * headline["mcse"]


def test_a_pareto_tail_is_put_on_the_side_where_a_short_position_loses(tmp_path):
    returns = noise(99)
    page = written(returns, tmp_path, model=vz.GPDTail(), position=-1e6)
    fit = vz.GPDTail().fit(np.log1p(-np.expm1(returns)), seed=1, cores=1)
    assert f"{fit.value_at_risk(position=1e6):,.0f}" in page["VaR"]
    assert "A short position of 1,000,000" in page["holding"]


@pytest.mark.parametrize(
    ("data", "options", "said"),
    [
        (noise(120, "W"), {"horizon": 2}, ["next 2 weeks", "Only one-week forecasts"]),
        (noise(120, scale=3e4), {"kind": "pnl"}, ["in its own money", "Too little data"]),
        (noise(120, name="DGS10"), {"kind": "levels"}, ["Falls in DGS10", "the fall over"]),
        (noise(120), {"kind": "levels", "position": -5e4}, ["loses 50,000 for each unit", "rises"]),
        (noise(120).abs().to_numpy() * 1e6, {"kind": "losses"}, ["the next loss exceeds"]),
        (noise(30).to_numpy(), {}, ["untested", "the last 30 days", "Read with the"]),
        (noise(120, scale=1), {"unit": "percent"}, ["the next day exceeds 2."]),
    ],
)
def test_every_kind_of_data_is_told_in_its_own_terms(data, options, said, tmp_path):
    page = written(data, tmp_path, model=QUICK, **options)
    for words in said:
        assert words in page["summary"]
    assert bool(percentages(page)) == ("kind" not in options)
    assert not re.search(r"\bnan\b|None\b(?![,)])", page["body"])


def test_a_book_with_no_risk_says_so(tmp_path):
    page = written(book_of(market(300), held(("CASH", 5000, "USD"))), tmp_path)
    assert "shows no market risk" in page["meaning"]
    assert "Backtest" not in page["body"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "pnl", "position": 1}, "money already"),
        ({"position": 0}, "position is 0"),
        ({"limits": "ucits"}, "for a book"),
        ({"model": "normal"}, "Expected a Model"),
        ({"level": 2}, "level"),
    ],
)
def test_a_bad_request_leaves_no_file(options, cause, tmp_path):
    with pytest.raises(vz.InputError, match=cause):
        written(noise(100), tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_the_file_that_was_read_is_not_overwritten(tmp_path):
    path = prices(tmp_path / "p.csv", noise(100))
    before = path.read_bytes()
    with pytest.raises(vz.InputError, match="would overwrite"):
        vz.write_report(vz.read_returns(path), path)
    assert path.read_bytes() == before


class Advised(vz.NormalML):
    def findings(self, draws, data):
        return [
            Note("Slow.", "few-effective-draws", advice=Advice("Raise draws.", argument="draws")),
            Note(
                "Odd.",
                "own-b",
                subject="sampler",
                advice=Advice("Raise target_accept.", argument="target_accept"),
            ),
            Note("Grave.", "own-c", "serious", advice=Advice("Lower level.", "Lower --level.")),
        ]


def test_the_page_leads_with_the_worst_note_and_advises_only_what_its_maker_can_do(tmp_path):
    page = written(noise(600), tmp_path, model=[Advised(), vz.Historical()])
    assert page["cautions"] == "Grave. Lower level. Slow. Odd."
    assert "Raise" not in page["body"]


def test_the_commands_page_advises_flags(run):
    _, page = run("report", "--sample", "sp500", "--last", 90, "--model", "normal", "--draws", 10)
    assert "Raise --draws." in page["cautions"]
