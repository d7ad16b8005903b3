"""Calendar grids, and dates that are written as numbers."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.data.helpers import read, walk
from varzoo.data.returns import read_returns
from varzoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.errors.VarzooWarning")

MONTHS = pd.date_range("2021", periods=31, freq="MS")
PERCENT = pd.Series(np.random.default_rng(0).normal(1, 3, 31).round(2), MONTHS)
NAMES = [
    "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "ENE FEB MAR ABR MAY JUN JUL AGO SEP OCT NOV DIC",
    " ".join(f"{month}月" for month in range(1, 13)),
    " ".join(f"{month}월" for month in range(1, 13)),
    " ".join(map(str, range(1, 13))),
]


def folded(series, by, names=NAMES[0]):
    grid = series.groupby([getattr(series.index, by), series.index.month]).first().unstack()
    return grid.set_axis(names.split()[: grid.shape[1]], axis=1).rename_axis(by)


@pytest.mark.parametrize("names", NAMES)
@pytest.mark.parametrize("turn", [lambda g: g, lambda g: g[::-1], lambda g: g.T])
def test_years_by_months(names, turn):
    returns = read(turn(folded(PERCENT, "year", names)).to_csv())
    assert list(returns.index) == list(MONTHS)
    np.testing.assert_allclose(returns, PERCENT / 100)


@pytest.mark.parametrize("turn", [lambda g: g, lambda g: g.T])
def test_a_total_that_compounds_shows_simple_returns(turn):
    grid = folded(PERCENT, "year")
    compounded = grid.assign(YTD=(100 * (1 + grid / 100).prod(axis=1) - 100).round(1))
    text = turn(compounded).to_csv(sep=";", decimal=",")
    np.testing.assert_allclose(read(text), np.log1p(PERCENT / 100))
    summed = grid.assign(Total=grid.sum(axis=1).round(1))
    summed.loc["Average"] = summed.mean()
    np.testing.assert_allclose(read(turn(summed).to_csv()), PERCENT / 100)


def test_years_written_as_floats_and_months_from_right_to_left():
    grid = folded(PERCENT, "year").reset_index().astype(float)
    for table in grid, grid.iloc[:, ::-1], grid.iloc[:, [0, *range(12, 0, -1)]]:
        np.testing.assert_allclose(read(table.to_csv(index=False)), PERCENT / 100)


def test_months_after_a_decimal_comma():
    text = "Datum;Kurs\n" + "".join(f"2000,{month:02};14{month:02},5\n" for month in range(1, 13))
    assert list(read(text).index.month) == list(range(2, 13))


def test_a_title_says_what_the_grid_holds():
    profits = read("Monthly P&L, 2021 to 2023\n" + folded(PERCENT, "year").to_csv())
    assert (profits.attrs["kind"], profits.tolist()) == ("pnl", PERCENT.tolist())


def test_a_fund_above_its_benchmark():
    months = ",".join(NAMES[0].split())
    fund, index = (",".join(f"{value}%" for value in PERCENT[at : at + 12]) for at in (0, 12))
    text = f"Year,,{months}\n2021,Fund,{fund}\n,Index,{index}\n2022,Fund,{index}\n,Index,{fund}"
    returns = read(text)
    assert list(returns) == ["Fund", "Index"]
    np.testing.assert_allclose(returns["Fund"], PERCENT[:24] / 100)


@pytest.mark.parametrize("turn", [lambda g: g, lambda g: g.T])
def test_days_by_months(turn):
    prices = pd.Series(walk(150).round(2), pd.bdate_range("2023-01-02", periods=150))
    text = turn(folded(prices, "day", NAMES[3])).to_csv(na_rep="-")
    returns = read("Dólar observado 2023\n\n" + text)
    assert list(returns.index) == list(prices.index[1:])
    np.testing.assert_allclose(returns, np.diff(np.log(prices)))
    with pytest.raises(InputError, match="no year"):
        read(text)


def test_a_block_of_days_for_each_year():
    prices = pd.Series(walk(400).round(2), pd.bdate_range("2022-01-03", periods=400))
    text = "\n".join(f"Year {y}\n" + folded(prices[y], "day").to_csv() for y in ("2023", "2022"))
    np.testing.assert_allclose(read(text), np.diff(np.log(prices)))


def test_futures_by_delivery_month_are_not_a_calendar():
    curve = pd.DataFrame({name: walk(40) for name in NAMES[0].split()})
    assert read(curve.set_index(pd.bdate_range("2024", periods=40)).to_csv()).shape == (39, 12)


@pytest.mark.parametrize(
    ("spell", "freq"),
    [
        (lambda d: f"{d:%Y.%m}", "MS"),
        (lambda d: float(f"{d:%Y.%m}"), "MS"),
        (lambda d: f"{d.year}.{d.quarter}", "QS"),
        (lambda d: round(d.year + (d.month - 1) / 12, 3), "MS"),
        (lambda d: int(d.timestamp()) * (1000 if d.day < 15 else 1_000_000), "D"),
        (lambda d: int(d.timestamp()) * (1 if d.day < 15 else 1000), "D"),
    ],
)
@pytest.mark.parametrize("head", ["Date,P\n", ""])
def test_dates_as_numbers(spell, freq, head):
    dates = pd.date_range("2000", periods=25, freq=freq)
    text = head + "".join(f"{spell(d)},{p}\n" for d, p in zip(dates, walk(25), strict=True))
    assert list(read(text).index) == list(dates[1:])


@pytest.mark.parametrize("freq", ["D", "M", "Q", "W", "h"])
def test_periods_in_parquet(freq):
    periods = pd.period_range("2023-01-02", periods=9, freq=freq, name="Date")
    content = pd.DataFrame({"Close": walk(9)}, periods).to_parquet()
    assert list(read_returns(io.BytesIO(content)).index) == list(periods.to_timestamp()[1:])


def test_a_sheet_of_contents_is_passed_over():
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        listed = {"Sheet": list("ABCDEF"), "Series": range(2, 8), "Latest": ["1/31/2024"] * 6}
        pd.DataFrame(listed).to_excel(book, sheet_name="Contents", index=False)
        prices = pd.Series(walk(9), pd.bdate_range("2024", periods=9), name="Price")
        prices.to_excel(book, sheet_name="Data 1")
    assert read_returns(io.BytesIO(content.getvalue())).attrs["reading"]["sheet"] == "Data 1"


@pytest.mark.parametrize("spelling", ["%d-%b", "%b %d", "%y-%b-%d"])
def test_a_day_is_not_taken_for_a_two_digit_year(spelling):
    days = pd.bdate_range("2024-01-02", periods=40).strftime(spelling)
    with pytest.raises(InputError, match="do not show their year"):
        read("Date,Close\n" + "".join(f"{day},{100.5 + at}\n" for at, day in enumerate(days)))
