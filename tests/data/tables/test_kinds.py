"""Profit and loss, and levels, told apart from prices and returns."""

import numpy as np
import pandas as pd
import pytest

from tests.data.helpers import daily, read, rows, walk
from tests.helpers import warns
from varzoo.data.observations import observe
from varzoo.data.returns import read_returns
from varzoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::varzoo.errors.VarzooWarning")

PROFITS = np.random.default_rng(1).normal(0, 0.9, 60).round(3)
YIELDS = (0.3 + np.cumsum(PROFITS) / 25).round(4)
"""These cross zero."""


def kind(values):
    return values.attrs["reading"]["kind"]


@pytest.mark.parametrize("scale", [0.01, 1, 50_000])
@pytest.mark.parametrize(
    "names",
    [
        "PnL|pnl|PNL|P&L|P & L|P/L|P_L|DailyPnL|daily_pnl|dailypnl|Clean P&L (EUR)|PnL (USD m)",
        "Profit and loss|Profit/Loss|Net profit|Gain/(Loss)|GuV|G/V|Pertes et profits",
        "Pérdidas y ganancias|Utile/Perdita|当日盈亏|損益|손익",
        "PandL|Change (USD)|Tagesergebnis|Result (EUR)|Desk A (kEUR)|Rates ($m)",
    ],
)
def test_profit_and_loss_stands_as_it_is(names, scale):
    for name in names.split("|"):
        profits = read(daily(scale * PROFITS, name))
        assert observe(profits).kind == kind(profits) == "pnl", name
        np.testing.assert_array_equal(profits, scale * PROFITS)


@pytest.mark.parametrize(
    "text",
    [
        daily(rows(2 + PROFITS**2, PROFITS, PROFITS / 9), "VaR 99%,PnL,PnL %"),
        daily(rows(walk(), PROFITS, PROFITS.cumsum()), "Market value,P&L,Cumulative P&L"),
        daily(PROFITS, "PL"),
        daily([f"{profit} m" for profit in PROFITS], "PnL (USD m)"),
        daily([f"${p}" if p > 0 else f"(${-p})" for p in PROFITS], "Desk"),
        "Daily P&L by desk\n\n" + daily(PROFITS, "Rates"),
    ],
)
def test_profit_and_loss_among_other_things(text):
    assert kind(read(text)) == "pnl"
    np.testing.assert_array_equal(read(text), PROFITS)


def test_running_totals():
    np.testing.assert_allclose(read(daily(PROFITS.cumsum(), "Cum. PnL")), PROFITS[1:])
    months = pd.bdate_range("2024-01-08", periods=60).month
    to_date = pd.Series(PROFITS).groupby(months).cumsum()
    np.testing.assert_allclose(read(daily(to_date, "MTD P&L")), PROFITS[1:])
    with pytest.raises(InputError, match=r"running total.*--kind levels"):
        read(daily(PROFITS.cumsum(), "PnL"))


@pytest.mark.parametrize(
    "name", ["PnL (%)", "PnL return", "Return (USD)", "Return ($)", "Rendite", "KKR", "PNL.AS"]
)
def test_a_relative_profit_is_a_return(name):
    values = PROFITS if "%" in name else PROFITS / 100
    np.testing.assert_allclose(read(daily(values, name)), PROFITS / 100)


def test_money_declared_as_returns_is_still_money():
    with warns("read-as-pnl", match="kind='pnl'"):
        profits = read(daily(1e4 * PROFITS, "X"), kind="returns", unit="fraction")
    assert profits.attrs["kind"] == "pnl"


@pytest.mark.parametrize("shift", [0, 4])
def test_levels_give_their_changes(shift):
    names = (
        "10Y yield (%)|Yield|YTM|US10Y|10 Yr|3 Mo|DGS10|T10Y2Y|SOFR|Euribor 3M|Policy rate|Rate (%)"
        "|Umlaufrendite|Taux OAT|Rendimento BTP|10年国债收益率|BTP-Bund spread|High Yield OAS"
    )
    for name in names.split("|"):
        changes = read(daily(YIELDS + shift, name))
        assert observe(changes).kind == kind(changes) == "levels", name
        np.testing.assert_allclose(changes, np.diff(YIELDS), atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        daily([f"{value}%" for value in YIELDS + 4], "Bund"),
        daily(YIELDS + 300, "iTraxx (bp)"),
        "Government bond yields\n\n" + daily(YIELDS + 4, "Close"),
        daily(YIELDS + 4, "RIFL_N.B\nUnit:,Percent:_Per_Year"),
    ],
)
def test_levels_known_by_what_is_around_them(text):
    np.testing.assert_allclose(read(text), np.diff(YIELDS), atol=1e-12)


def test_a_files_name_can_say_that_a_bare_price_is_a_yield(tmp_path):
    for name, expected in ("10-Year Bond Yield", "levels"), ("High Yield ETF", "prices"):
        (tmp_path / f"{name}.csv").write_text(daily(YIELDS + 4, "Price"))
        assert kind(read_returns(tmp_path / f"{name}.csv")) == expected


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("High Yield", 8),
        ("Exchange rate", 1.1),
        ("Taux de change", 1.1),
        ("BP", 5),
        ("3M", 9),
        ("SOFR", 95),
        ("10Y note", 110),
        ("Bund 2.5% 2034", 25),
        ("Price ($)", 5),
    ],
)
def test_prices_named_like_levels(name, size):
    assert kind(read(daily(walk() * size / 100, name))) == "prices"


def test_a_curve_is_all_levels_and_a_mixture_is_refused():
    assert kind(read(daily(rows(YIELDS + 4, YIELDS + 5, YIELDS + 3), "1 Mo,2 Yr,X"))) == "levels"
    with pytest.raises(InputError, match=r"like prices \('SPX'\).*like levels \('US10Y'\)"):
        read(daily(rows(walk(), YIELDS + 4), "SPX,US10Y"))


@pytest.mark.parametrize("name", ["Price", "Close", "X", "DE base"])
def test_what_crosses_zero_is_never_taken_for_returns(name):
    power = (9 + 6 * np.random.default_rng(0).normal(size=100)).round(2)
    for values in power, 10 * (YIELDS - YIELDS.mean()):
        with pytest.raises(InputError, match="levels"):
            read(daily(values, name))
        np.testing.assert_allclose(read(daily(values, name), kind="levels"), np.diff(values))


def test_prices_declared_as_returns_are_refused():
    with pytest.raises(InputError, match="--kind levels"):
        read(daily([*walk(30), -3, *walk(30)]), kind="returns")


def test_a_total_that_starts_again_needs_dates():
    with pytest.raises(InputError, match="where it starts again"):
        read("PnL YTD\n100\n250\n400\n380\n20\n50", kind="pnl")
