"""Components, trades, stress tests, limits and saving."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import varzoo as vz
from tests.books.markets import held, market, priced, quick
from tests.helpers import warns
from varzoo.books.book import Book
from varzoo.books.modelling.components import Scenarios

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")

SIZES = np.array([0.01, 0.02, 0.015])
COVARIANCE = np.array([[1, 0.5, 0.6], [0.5, 1, 0.2], [0.6, 0.2, 1]]) * np.outer(SIZES, SIZES)
EXPOSURE = np.array([1e6, 4e5, -3e5])
EULER = EXPOSURE * (COVARIANCE @ EXPOSURE) / (EXPOSURE @ COVARIANCE @ EXPOSURE)
LINES = held(
    ("US", 1000, "USD", "long"),
    ("SAP.DE", 800, "EUR", "long"),
    ("INDEX", -30, "USD", "hedge"),
    ("CASH", 9000, "EUR", ""),
)


def normal(days, seed):
    return np.random.default_rng(seed).multivariate_normal(np.zeros(3), COVARIANCE, days)


def normal_book(returns):
    prices = priced(pd.DataFrame(returns, columns=list("ABC")))
    return Book(prices, pd.Series(EXPOSURE, list("ABC"), name="amount"))


@pytest.fixture(scope="module")
def fit():
    return quick(Book(market(800), LINES))


def test_components_match_the_exact_answer_on_normal_data():
    table = quick(normal_book(normal(2500, 0))).components()
    deviation, z = np.sqrt(EXPOSURE @ COVARIANCE @ EXPOSURE), norm.ppf(0.99)
    for measure, times in ("VaR", z), ("ES", norm.pdf(z) / 0.01):
        exact = times * deviation
        error = np.hypot(table[f"{measure}_error"], EULER * exact / np.sqrt(2500))
        assert (np.abs(table[measure] - EULER * exact) < 3 * error).all()
        assert (error < 0.04 * exact).all()
        np.testing.assert_allclose(table[f"{measure}_alone"], times * abs(EXPOSURE) * SIZES, 0.15)


def test_the_standard_error_is_the_scatter_between_samples():
    shares = np.array([Scenarios(normal(500, seed), EXPOSURE).shares for seed in range(60)])
    scatter = np.sqrt(((shares[:, 0] - EULER) ** 2).mean(axis=0))
    np.testing.assert_allclose(shares[:, 1:].std(axis=1).mean(axis=0), scatter, rtol=0.3)
    assert (np.abs(shares[:, 0].mean(axis=0) - EULER) < 3 * scatter / np.sqrt(60)).all()


def test_an_asset_that_has_just_turned_wild_shows_it():
    returns = normal(1000, 1)
    calm = quick(normal_book(returns)).components().loc["B"]
    returns[-15:, 1] *= 4
    wild = quick(normal_book(returns)).components().loc["B"]
    assert calm["share"] < 0.55 < 0.7 < wild["share"]


@pytest.mark.parametrize("by", ["asset", "group", "currency"])
@pytest.mark.parametrize("horizon", [1, 3])
def test_components_add_up(fit, by, horizon):
    table, totals = fit.components(0.975, by, horizon), fit.risk(0.975, horizon=horizon)
    np.testing.assert_allclose(table[["VaR", "ES"]].sum(), totals["predictive"])
    assert table["value"].sum() == pytest.approx(fit.book.value)
    gain = table["ES_alone"].sum() - table["ES"].sum()
    assert table.attrs["diversification"]["ES"] == pytest.approx(gain)
    assert gain > 0


def test_one_line_alone_is_the_whole_risk():
    row = quick(Book(market(), {"US": -10})).components().iloc[0]
    assert (row["ES_alone"], row["share"]) == (pytest.approx(row["ES"]), 1)


def test_a_line_apart_from_the_book_has_its_own_risk_whatever_the_model_says_of_the_rest():
    returns = normal(1000, 4) * [1, 0, 0]
    returns[:, 1:] = np.random.default_rng(5).normal(0, 0.001, (1000, 2))
    returns[-40:, 0] *= 4  # which a model with no filter all but ignores
    alone = quick(normal_book(returns)).components()["ES_alone"]
    np.testing.assert_allclose(alone.iloc[1:], 2.665 * 0.001 * abs(EXPOSURE[1:]), rtol=0.15)


def test_a_trade_gives_the_risk_of_the_book_after_it(fit):
    table = fit.what_if({"SAP.DE": -800, "NESN.SW": 500})
    after = pd.concat([LINES.drop(1), held(("NESN.SW", 500, "CHF", "new"))])
    np.testing.assert_allclose(table["after"], quick(Book(market(800), after)).risk()["predictive"])
    np.testing.assert_allclose(fit.what_if({"US": 0})["change"], 0, atol=1e-6)
    assert (quick(Book(market(), {"CASH": 1})).what_if({"US": 1})["change"] > 0).all()


def test_a_replay_compounds_each_line(fit):
    prices = market(800)
    worth = pd.concat(
        [prices.US, prices["SAP.DE"] * prices.EURUSD, prices.INDEX, prices.EURUSD], axis=1
    )
    moves = worth.loc["2020-03-31"] / worth.loc["2020-02-28"] - 1
    table = fit.book.replay("2020-03")
    np.testing.assert_allclose(table["pnl"], moves.to_numpy() * fit.book.lines["value"])
    assert fit.book.replay("2020-03-02").attrs["pnl"] == pytest.approx(fit.book.pnl["2020-03-02"])
    with pytest.raises(vz.InputError, match="history runs from 2019-01-02"):
        fit.book.replay("2008-09-01", "2019-06-01")


def test_the_worst_spells_are_the_worst_and_do_not_overlap(fit):
    np.testing.assert_allclose(fit.book.worst(4)["pnl"], fit.book.pnl.nsmallest(4))
    spells = fit.book.worst(6, days=10).sort_index()
    assert (spells.index[1:] > spells["end"].iloc[:-1]).all()
    for start, row in spells.iterrows():
        assert fit.book.replay(start, row["end"]).attrs["pnl"] == pytest.approx(row["pnl"])


def test_others_follow_a_shock_as_their_covariance_says():
    table = normal_book(normal(1000, 2)).shock({"a": -0.05})
    assert table.loc["A", "return"] == pytest.approx(-0.05)
    np.testing.assert_allclose(
        table["return"], -0.05 * COVARIANCE[0] / COVARIANCE[0, 0], atol=0.008
    )


def test_a_shock_to_a_rate_compounds_with_one_to_the_share():
    book = Book(market(), held(("NESN.SW", 10, "CHF"), ("CASH", 10, "CHF")), "USD")
    table = book.shock({"USDCHF": 0.25, "NESN.SW": -0.5})
    np.testing.assert_allclose(table["return"], [0.5 * 0.8 - 1, -0.2])
    assert book.shock({"INDEX": -0.1})["return"].iloc[0] == pytest.approx(-0.1, abs=0.015)


def test_stressed_risk_is_that_of_the_whole_worst_year_and_not_of_its_calm_end():
    returns = normal(1500, 3)
    returns[500:600] *= 4
    book = normal_book(returns)
    table = book.stressed(0.99, seed=1)
    year = book.pnl[table.attrs["start"] : table.attrs["end"]]
    assert len(year) in (260, 261, 262)
    worst = -book.pnl.rolling(len(year)).apply(lambda days: np.sort(days)[2], raw=True).min()
    assert table["predictive"].iloc[0] == pytest.approx(worst) == -year.nsmallest(3).iloc[-1]
    recent = Book(book.prices, book.lines[["quantity"]], last=250).stressed(0.99)
    assert recent["predictive"].iloc[0] == pytest.approx(worst)


def test_limits(fit):
    var, value = fit.value_at_risk(), fit.book.value
    table = fit.limits([f"VaR={var * 0.99:.2f}", "VaR=1,000,000", "es:97.5%:2=50%", "UCITS", "sec"])
    assert table["breach"].tolist() == [True, False, False, False, False]
    np.testing.assert_allclose(table["allowed"][1:], [1e6, value / 2, value / 5, value / 5])
    assert table["risk"].iloc[2] == fit.expected_shortfall(0.975, 2)
    assert table["used"].iloc[3] == pytest.approx(fit.value_at_risk(0.99, 20) / (value / 5))
    for wrong in "VaR", "VaR=", "VaR=2x", "VaR=1,5", "VaR:99=5", "basel":
        with pytest.raises(vz.InputError):
            fit.limits(wrong)


def test_leverage_of_three_breaches_a_relative_limit_of_two():
    lines = held(("INDEX", 3000), ("CASH", -2000), size="amount")
    row = quick(Book(market(), lines)).limits("ucits", "INDEX").loc["UCITS relative"]
    assert (row["used"], row["breach"]) == (pytest.approx(1.5), True)
    assert quick(Book(market(), {"US": -1})).limits("VaR=20%")["breach"].all()


@pytest.mark.parametrize("lines", [LINES, {"CASH": 5}])
def test_a_fit_saves_and_loads(lines, tmp_path):
    prices = market(300)
    prices.iloc[:100, 1] = prices.iloc[[200, -1], 0] = np.nan
    bars = pd.concat({"Close": prices, "High": prices * 1.01, "Low": prices}, axis=1)
    fit = quick(Book(bars, lines, start="2019-02", last=260))
    fit.save(tmp_path / "book.nc")
    loaded = vz.load(tmp_path / "book.nc")
    assert repr(loaded) == repr(fit)
    pd.testing.assert_frame_equal(loaded.components(), fit.components())
    pd.testing.assert_frame_equal(loaded.book.worst(), fit.book.worst())
    pd.testing.assert_series_equal(loaded.book.pnl, fit.book.pnl)


def test_a_backtest_says_that_the_holdings_are_fixed(fit):
    with warns("backtest-holdings-fixed"):
        result = fit.book.backtest(vz.NormalML(), window=780, draws=10, cores=1, seed=1)
    np.testing.assert_allclose(result.forecasts["return"].unique(), fit.book.pnl.iloc[780:])
