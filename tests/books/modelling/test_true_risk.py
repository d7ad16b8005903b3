"""A book's risk against what else is known of it: one line's own, its worth, and its lines'."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import varzoo as vz
from tests.books.markets import HEDGE, book_of, broken_hedge, held, market, priced, quick, told
from tests.helpers import codes, warns

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")

DISAGREEMENT = {"lines-disagree", "lines-raise-risk"}

BRIEF = {"draws": 200, "tune": 200, "chains": 2, "seed": 1, "cores": 1}
Z = norm.ppf(0.99)


@pytest.mark.parametrize("position", [1e6, -1e6])
def test_one_line_has_the_risk_of_its_series(position):
    returns = vz.load_sample("sp500").loc[:"2018-02-05"].tail(1001)
    book = book_of(np.exp(returns.cumsum()), held(("sp500", position), size="amount"))
    ours, alone = book.fit(**BRIEF), vz.fit(returns.iloc[1:], **BRIEF)
    for horizon in 1, 20:
        table, other = ours.risk(0.99, horizon=horizon), alone.risk(0.99, 0.9, horizon, position)
        error = np.hypot(table["mcse"], other["mcse"])
        assert ((table["predictive"] - other["predictive"]).abs() < 4 * error).all()


@pytest.mark.parametrize("model", [None, vz.Normal(), vz.Historical()])
def test_a_long_book_cannot_lose_more_than_it_holds(model):
    returns = np.random.default_rng(0).standard_t(3, (400, 2)).clip(-9, 9) * 0.08
    returns[-1] = -0.5
    fit = book_of(priced(returns), {"0": 1, "1": 2}).fit(model, **BRIEF)
    table = fit.risk(0.999, horizon=20)
    assert 0.7 < table["of_value"].min() <= table["upper"].max() / fit.book.value <= 1


@pytest.mark.slow
def test_a_broken_hedge_shows_in_the_total_and_in_the_parts():
    books = [broken_hedge(seed, 30) for seed in range(8)]
    fits = [book.fit(**BRIEF) for book, _ in books]
    assert np.mean([fit.value_at_risk() for fit in fits]) > 0.75 * Z * books[0][1]
    assert max(fit.components().loc["C", "share"] for fit in fits) < 0.2


def test_a_leg_that_turns_wild_is_told_and_no_limit_passes_on_the_slow_total():
    book, truth = broken_hedge(0, 5, 0.98, 3)
    fit, slow = book.fit(**BRIEF), quick(book)
    assert fit.value_at_risk() > 0.5 * Z * truth
    for each in fit, slow:
        assert DISAGREEMENT & {*codes(each.risk().attrs["notes"])}
    assert slow.limits(f"VaR={1.2 * slow.value_at_risk():.0f}")["status"].item() == "unknown"
    calm = broken_hedge(0, 5, 0.98)[0]
    assert not DISAGREEMENT & {*codes(quick(calm).risk().attrs["notes"])}


def test_the_lines_view_of_a_day_uses_no_later_one():
    prices = broken_hedge(1, 30)[0].prices
    whole, early = (book_of(prices, HEDGE, end=end).observed(None) for end in (None, "2021-06"))
    assert early.capital_base.shift.any()
    np.testing.assert_allclose(
        early.capital_base.shift, whole.capital_base.shift[: len(early)], atol=1e-9
    )


@pytest.fixture(scope="module")
def young():
    prices = market(1000)[["US", "INDEX"]]
    prices.iloc[:-131, 0] = np.nan
    return book_of(prices, held(("US", 1000), ("INDEX", -1000), size="amount"))


def test_a_young_assets_interval_is_that_of_its_real_days(young):
    options = {"draws": 2000, "chains": 1, "seed": 1}
    tables = (
        young.fit(vz.Normal(), **options).risk(0.99),
        vz.Normal().fit(young.pnl[young.real_days], kind="pnl", **options).risk(0.99),
    )
    ours, direct = ((table["upper"] - table["lower"]).iloc[0] for table in tables)
    assert ours == pytest.approx(direct, rel=0.15)


def test_only_real_days_are_backtested_and_counted_as_history(young):
    result = young.backtest(vz.NormalML(), window=100, draws=10, cores=1, seed=1)
    np.testing.assert_allclose(result.forecasts["return"].unique(), young.pnl.iloc[-30:])
    safe = book_of(young.prices, held(("US", 9), ("INDEX", -9), ("CASH", 9999), size="amount"))
    with warns("limit-history-short", match="130 days of real prices"):
        assert quick(safe).limits("ucits")["status"].item() == "unknown"


def test_a_small_lines_later_prices_do_not_reach_back_into_a_backtest():
    prices, lines = market()[["US", "INDEX"]], held(("US", 10), ("INDEX", 1000), size="amount")
    prices.iloc[:400, 0] = np.nan
    other = prices.assign(US=prices["US"] * (1 + 0.01 * (-1) ** np.arange(len(prices))))
    first, second = (book_of(k, lines).observed(None, real=True).values for k in (prices, other))
    assert (len(first), first[:400].tolist()) == (600, pytest.approx(second[:400]))


def test_prices_a_day_apart_are_named():
    prices = market()[["US", "INDEX"]]
    late = book_of(prices.assign(US=prices["US"].shift()), {"US": 27, "INDEX": 1})
    assert "'US' follows 'INDEX' a day late" in told(late, "dates-misaligned")
    fit = quick(late)
    assert fit.limits(f"VaR={1.1 * fit.value_at_risk():.0f}")["status"].item() == "unknown"
    early = {"US": prices["US"].shift(-1, freq="D"), "INDEX": prices["INDEX"]}
    assert "'US' run from Sunday to Thursday" in told(
        book_of(early, {"US": 1, "INDEX": 1}), "dates-misaligned"
    )
    assert not book_of(prices, {"US": 1, "INDEX": 1}).notes


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Kolkata", "Australia/Sydney"])
def test_local_midnights_written_in_utc_keep_their_days(zone, tmp_path):
    prices = market()["US"].rename("Close").rename_axis("Date")
    prices.tz_localize(zone).tz_convert("UTC").to_csv(tmp_path / "US.csv")
    np.testing.assert_array_equal(vz.read_book(tmp_path, {"US": 1}).pnl.index, prices.index[1:])


@pytest.mark.parametrize(("rows", "times"), [(slice(-4, -3), 0.7), (slice(-5, None), 2 / 3)])
def test_a_bad_tick_or_a_split_gets_the_warning_that_the_series_gets(rows, times, tmp_path):
    prices = market()["US"].rename_axis("Date")
    prices.iloc[rows] *= times
    prices.to_csv(tmp_path / "US.csv")
    (warning,) = vz.read_returns(tmp_path / "US.csv").attrs["reading"]["warnings"]
    before, _, after = warning.partition(" (row")
    assert before + after.partition(")")[2] in vz.read_book(tmp_path, {"US": 1}).notes


@pytest.mark.parametrize("benchmark", [{"INDEX": 1e6}, {"INDEX": 0.001}, "INDEX"])
def test_a_benchmark_is_scaled_to_the_fund(benchmark):
    lines = held(("INDEX", 3000), ("CASH", -2000), size="amount")
    assert quick(book_of(market(), lines)).limits("ucits", benchmark)[
        "used"
    ].item() == pytest.approx(1.5)


def test_a_leveraged_or_stale_benchmark_is_refused():
    prices = market()
    prices.iloc[-30:, 0] = np.nan
    for benchmark, table, message in (
        (pd.Series({"INDEX": 2.0}, name="weight"), prices, "leveraged"),
        ({"INDEX": 1, "CASH": -2000}, prices, "leveraged"),
        ("US", prices, "stale"),
        ("US", prices.ffill(), "stale"),
    ):
        with pytest.raises(vz.InputError, match=message):
            quick(book_of(table, {"INDEX": 1})).limits("ucits", benchmark)


def test_a_rules_days_and_years_are_counted_by_dates():
    returns = {"BTC": np.random.default_rng(0).normal(0, 0.03, 300)}
    fit = quick(book_of(priced(returns, days=pd.date_range("2020", periods=301)), {"BTC": 1}))
    with warns("limit-history-short", match="1 year of history, and the fit has 0.8"):
        row = fit.limits("ucits").iloc[0]
    assert (row["horizon"], row["risk"]) == (28, fit.value_at_risk(0.99, 28))
