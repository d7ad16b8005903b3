"""Choosing rows, and prices of zero or less."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.data.helpers import daily, read, rows, walk
from tests.helpers import warns
from varzoo.data.losses import read_losses
from varzoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::varzoo.errors.VarzooWarning")


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2024-02-01", "2024-02-29"),
        ("2024-02", "2024-02"),
        ("1 Feb 2024", "29/02/2024"),
        ("01.02.2024", "20240229"),
        (date(2024, 2, 1), pd.Timestamp("2024-02-29", tz="UTC")),
    ],
)
def test_both_ends_are_included(start, end):
    returns = read(daily(walk()), start=start, end=end)
    assert returns.equals(read(daily(walk()))["2024-02-02":"2024-02-29"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "01/02/2024"}, "Write a date as"),
        ({"end": "2024-02-30"}, "Write a date as"),
        ({"start": "2024-03", "end": "2024-02"}, "Swap"),
        ({"start": "2025"}, "runs from 2024-01-08 to 2024-03-29"),
        ({"last": 0}, "last"),
    ],
)
def test_bad_windows(options, message):
    with pytest.raises(InputError, match=message):
        read(daily(walk()), **options)


def test_a_file_without_dates_has_only_last_rows():
    text = "\n".join(map(str, walk()))
    np.testing.assert_allclose(read(text, last=5), np.diff(np.log(walk()))[-5:])
    with pytest.raises(InputError, match="no dates"):
        read(text, start="2024")


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    "row",
    [
        "2024-01-15,-3.5",
        "2024-01-15,oops",
        "2024-01-12,77",
        "2024-01-32,99",
        "2024-0l-15,99",
        ",99",
    ],
)
def test_a_bad_row_matters_only_inside_the_window(row, newest_first):
    head, *lines = daily(walk()).splitlines()
    lines[5] = row
    text = "\n".join([head, *lines[:: -1 if newest_first else 1]])
    for options in {"last": 40}, {"start": "2024-02-02"}:
        assert read(text, **options).equals(read(daily(walk())).tail(40))
    for options in {}, {"last": 56}, {"end": "2024-02"}:
        with pytest.raises(InputError):
            read(text, **options)


def test_the_whole_file_settles_the_unit_of_a_short_window():
    percent = np.random.default_rng(0).normal(0, 0.3, 200)
    np.testing.assert_allclose(read(daily(percent, "X"), last=10), percent[-10:] / 100)


def test_the_last_rows_of_a_panel():
    gappy, ended = walk(seed=1), walk(seed=2)
    gappy[48:51], ended[20:] = np.nan, np.nan
    text = daily(rows(walk(), gappy, ended), "A,B,C")
    with warns("series-left-out", match="Left out 'C'"):
        assert read(text, last=10).equals(read(text).tail(10)[["A", "B"]])


def test_losses_on_one_day_count_one_by_one():
    text = "date,loss\n2023-05-01,oops\n2024-01-08,5\n2024-01-08,6\n2024-01-08,7\n2025-01-01,8"
    assert read(text, read_losses, start="2024", end="2024").tolist() == [5, 6, 7]
    assert read(text.replace("oops", "4"), read_losses, last=2).tolist() == [7, 8]


@pytest.mark.parametrize("bad", [slice(10, 11), slice(0, 5), slice(50, 60)])
def test_the_advice_on_a_price_of_zero_or_less_works(bad):
    prices = walk()
    prices[bad] = -3.5 if bad.start == 10 else 0
    with pytest.raises(InputError, match="--kind levels") as caught:
        read(daily(prices))
    assert "--kind returns" not in str(caught.value)
    option, day = re.search(r"(start|end)='(.*?)'", str(caught.value)).groups()
    kept = walk()[bad.stop :] if option == "start" else walk()[: bad.start]
    np.testing.assert_allclose(read(daily(prices), **{option: day}), np.diff(np.log(kept)))


def test_a_zero_between_ordinary_prices_is_a_day_without_trading():
    prices = walk()
    prices[[10, 11, 55]] = 0
    expected = np.diff(np.log(prices[prices > 0]))
    with warns("missing-prices", match="0 in 3 rows"):
        np.testing.assert_allclose(read(daily(prices)), expected)
    with warns("missing-prices", match="0 in 1 row,"):
        np.testing.assert_allclose(read(daily(prices), last=20), expected[-20:])
    with pytest.raises(InputError, match="price of 0"):
        read(daily([0.02, 0.01, 0.02, 0.01, 0, 0.01, 0.03, 0.02]))


def test_a_two_digit_year_is_not_the_year_24():
    with pytest.raises(InputError, match="Write a date as 2024-01-31"):
        read(daily(walk()), start="31-Jan-24")
