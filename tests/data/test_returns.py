"""Options, refusals and warnings of the readers."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.data.helpers import daily, read, walk
from tests.helpers import codes, warns
from varzoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::varzoo.errors.VarzooWarning")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,X\n01/02/2024,10\n01/03/2024,11\n01/04/2024,12", "--dayfirst.*--monthfirst"),
        ("Date,X\n13/01/2024,10\n01/14/2024,11\n01/15/2024,12", "'13/01/2024' in row 2"),
        ("Date,X\n2024-02-28,10\n2024-02-30,11\n2024-03-01,12", "'2024-02-30' in row 3"),
        ("Date,X\n2024-0l-08,10\n2024-01-09,11\n2024-01-10,12", "row 2 .* not a date"),
        ("Date,X\n2024-01-08,10\n,11\n2024-01-10,12", "row 3 .* not a date"),
        ("Date,X\nspring,10\nsummer,11\nautumn,12", "'spring'.* not a date"),
        (daily(['"1,234"', '"1,240"', '"1,229"']), "'1,234' in row 2.*--decimal"),
        (daily(["1.234", "1.240", "1.229"], delimiter=";"), "--decimal"),
        (daily(["10.5", "11,5", "12.5"], delimiter=";"), "'11,5' in row 3"),
        (daily(["999.5", "1,001.5", "998.5"]), "Row 3 has 3 fields"),
        (daily(["10,5", "11,5", "12,5"]), "Row 2 has 3 fields"),
        (daily(["$10", "€11", "$12"]), "row 3 .* same unit"),
        (daily(["1%", "-0.02", "3%"], "Return"), "row 3 .* same unit"),
        (daily([10, "(11", 12]), "unclear sign"),
        (daily([10, "1e999", 12]), "too large"),
        (daily([10, "eleven", 12]), "'eleven' in row 3"),
        (daily(["5,10 pts", "6,11 pts"], "Price,Close"), "'10 pts' in row 2"),
        (daily([10, 11, 0, 0, 0]), r"price of 0 on 2024-01-10 \(row 4\)"),
        (daily([18.3, 19.9, -37.6, 18.9, 19.6, 20.1], "WTI"), r"price of -37.6 .*\(row 4\)"),
        (daily([10, 11]) + "2024-01-09,12", "11 in row 3 and 12 on 2024-01-09"),
        (daily([10]), "one price"),
        (daily([10, '"11', 12, 13]), "quotation"),
        (daily([10, '"11', 12, 13, '14"', 15]), "quotation"),
        (daily(["1,2", "1,2"], "X,X"), "Two columns are named 'X'"),
        (daily(["3,5,2", "3,5,2"], "Open,High,Low"), "--column"),
        (daily(["10,0.01", "11,-0.02", "12,0.01", "11,-0.01"], "A,B"), "like prices.*like returns"),
        (daily([0.5, -0.3, 0.8, -0.2, 0.4], "X"), "--unit"),
        (daily([0.005, -0.003, 0.008], "Return %"), "says percent.*--unit"),
        (daily([500, -300, 800, -250], "X"), "too large for returns.*--kind pnl"),
        (daily(np.exp(np.diff(np.log(walk()))), "X"), "Gross returns"),
        (daily([5, 300, 2, 80, 1000], "X"), "--kind"),
        ("ticker,price\nA,1\nA,2\nB,5\nB,6", "no dates"),
        ("Date,Close\n", "no column of numbers"),
        ("<!DOCTYPE html><html>Too many requests", "web page"),
        ('{"Note": "limit reached"}', "JSON"),
        (" \n\n", "empty"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": "Nope"}, "no column 'Nope'. Choose from 'Close'"),
        ({"column": "Date"}, "not a number"),
        ({"kind": "losses"}, "read_losses"),
        ({"unit": "bp"}, "--unit"),
        ({"decimal": ";"}, "--decimal"),
        ({"sheet": "A"}, "not a workbook"),
        ({"unit": "percent"}, "looks like prices"),
        ({"kind": "prices", "simple": True}, "not prices"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        read(daily([10, 11, 12]), **options)


def test_options_settle_what_is_ambiguous():
    text = 'Date,X\n01/02/2024,"1,234"\n02/02/2024,"999"'
    first = read(text, dayfirst=True, decimal=".")
    second = read(text, dayfirst=False, decimal=",", kind="prices")
    assert first.attrs["reading"]["first_date"] == "2024-02-01"
    assert second.attrs["reading"]["first_date"] == "2024-01-02"
    assert [first.item(), second.item()] == pytest.approx(np.log([999 / 1234, 999 / 1.234]))
    assert read(daily([0.5, -0.3], "X"), unit="percent").tolist() == [0.005, -0.003]
    both = daily(["10,0.01", "11,0.02"], "Close,Return")
    assert read(both, kind="returns").tolist() == [0.01, 0.02]


def test_other_columns_settle_the_decimal_mark():
    text = daily(['"1,234",7.5', '"999",7.5'], "Close,Open")
    assert read(text).item() == pytest.approx(np.log(999 / 1234))


def test_dates_half_swapped_by_a_spreadsheet_are_refused():
    days = pd.bdate_range("2024-01-02", periods=30)
    rows = [f"{day:%Y-%d-%m},10" if day.day <= 12 else f"{day:%F},11" for day in days]
    with pytest.raises(InputError, match="swapped"):
        read("Date,X\n" + "\n".join(rows))


def test_size_does_not_decide_the_kind():
    assert read(daily([0.85, 0.851, 0.849, 0.853], "EURGBP")).attrs["reading"]["kind"] == "prices"
    gains = [0.01, -0.02, 1.2, 0.03, -0.01]
    assert read(daily(gains, "X")).tolist() == gains


@pytest.mark.parametrize("mark", ["", "null", ".", "#N/A", "NaN", "-", "n/a", "#DIV/0!", "ND"])
def test_a_missing_price_is_skipped_and_counted(mark):
    returns = read(daily([10, mark, 11, 12]))
    np.testing.assert_allclose(returns, np.log([1.1, 12 / 11]))
    assert returns.attrs["reading"]["rows_skipped"] == 1


def test_a_panel_keeps_each_history_whole():
    returns = read(daily(["10,", "11,", "12,20", "13,", "14,22"], "A,B"))
    np.testing.assert_allclose(returns["A"], np.diff(np.log([10, 11, 12, 13, 14])))
    np.testing.assert_allclose(returns["B"], [np.nan, np.nan, np.nan, np.log(1.1)])


def test_joined_downloads_lose_their_overlap():
    returns = read(daily([10, 11, 12]) + daily([10, 11, 12, 13]))
    np.testing.assert_allclose(returns, np.diff(np.log([10, 11, 12, 13])))
    assert returns.attrs["reading"]["rows_skipped"] == 4


def test_signs():
    cells = ["(1.5%)", "−2%", "3.5%-", "+.5%", "(4)%", "0"]
    assert read(daily(cells, "X")).tolist() == [-0.015, -0.02, -0.035, 0.005, -0.04, 0]


def test_simple_returns_are_converted():
    expected = np.log1p([0.01, -0.02])
    np.testing.assert_allclose(read(daily([0.01, -0.02], "Simple return")), expected)
    np.testing.assert_allclose(read(daily(["1%", "-2%"], "X"), simple=True), expected)
    with pytest.raises(InputError, match=r"loses 100%.*row 3"):
        read(daily(["1%", "-100%"], "X"), simple=True)


def test_intraday_times_stay_in_order_when_the_clocks_go_back():
    times = ["01:30:00-04:00", "01:00:00-05:00", "01:30:00-05:00"]
    text = "t,X\n" + "".join(f"2024-11-03 {time},{10 + i}\n" for i, time in enumerate(times))
    returns = read(text)
    np.testing.assert_allclose(returns, np.diff(np.log([10, 11, 12])))
    assert returns.index[0] == pd.Timestamp("2024-11-03 06:00")


def test_the_account_is_plain_and_safe_to_print():
    reading = read(daily([10, "", 11, 12], "X\x1b[2J")).attrs["reading"]
    assert json.loads(json.dumps(reading)) == reading
    assert reading["summary"] == (
        r"Read 3 prices from 'X\x1b[2J', 2024-01-08 to 2024-01-11. Converted to log returns; "
        "skipped 1 row with no value."
    )


def distorted(fault):
    prices = walk()
    if fault == "split":
        prices[30:] /= 2
    elif fault == "straight back":
        prices[30] *= 10
    elif fault == "does not move":
        prices[30:45] = prices[30]
    elif fault == "no value for":
        prices[30:45] = np.nan
    return daily(prices, freq={"weekly": "W", "monthly": "ME", "intraday": "h"}.get(fault, "B"))


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("split", "possible-split"),
        ("straight back", "possible-bad-tick"),
        ("does not move", "stale-prices"),
        ("no value for", "long-gap"),
        ("weekly", "not-daily"),
        ("monthly", "not-daily"),
        ("intraday", "not-daily"),
    ],
)
def test_each_distortion_gets_one_warning(fault, code):
    with warns(code, match=fault) as caught:
        returns = read(distorted(fault))
    assert returns.attrs["reading"]["warnings"] == [str(caught[0].message)]
    assert codes(returns.attrs["reading"]["warnings"]) == [code]


def test_a_live_quote_after_the_close_is_reported():
    with warns("partial-day", match="second value on 2024-01-12 14:32"):
        read(daily(walk(5)) + "2024-01-12 14:32:00,100")


def test_a_lone_ticker_can_be_asked_for():
    assert read(daily(["X,10", "X,11"], "Symbol,Close"), column="x").name == "Close"


def test_a_crash_is_not_called_an_error():
    prices = walk()
    prices[30:] *= 0.795
    prices[31:] *= 1.053
    assert read(daily(prices)).attrs["reading"]["warnings"] == []


def test_a_panel_gets_one_warning_of_a_kind():
    prices = walk() / np.where(np.arange(60) < 30, 1, 4)
    with warns("possible-split", match="'A' jumps.*same goes for 'B'") as caught:
        read(daily([f"{price},{price}" for price in prices], "A,B"))
    assert [each.message.note.subject for each in caught] == ["A, B"]
