import io

import numpy as np
import pandas as pd
import pytest

from tests.data.helpers import daily, read, rows, walk
from tests.helpers import warns
from varzoo.books.market.files import open_prices
from varzoo.data.observations import observe
from varzoo.data.samples import load_sample, load_signals
from varzoo.data.signals import outside_signals, read_signals
from varzoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::varzoo.errors.VarzooWarning")

CLOSE, VIX = walk(), walk(step=0.07, seed=3) / 5
RANGE = np.random.default_rng(1).uniform(0.005, 0.03, 60)
HIGH, LOW = CLOSE * np.exp(RANGE / 2), CLOSE * np.exp(-RANGE / 2)


@pytest.mark.parametrize(
    "names",
    [
        "Open,High,Low,Close",
        "Eröffnung,Tageshoch,Tagestief,Schlusskurs",
        "Apertura,Máximo,Mínimo,Último",
        "ouv,+haut,+bas,clot",
        "始値,高値,安値,終値",
        "PX_OPEN,PX_HIGH,PX_LOW,PX_LAST",
        "X.Open,X.High,X.Low,X.Close",
        "OPENPRC,ASKHI,BIDLO,PRC",
        "52 Week High,High Price,Low Price,Close Price",
        "adjHigh,high,low,adjClose",
        "Open,High,Low,Volume",
        None,
    ],
)
def test_the_range(names):
    text = daily(rows(CLOSE, HIGH, LOW, CLOSE), names)
    signals = read(text if names else text.partition("\n")[2], read_signals)
    assert list(signals) == ["range"]
    np.testing.assert_allclose(signals["range"], RANGE)


def test_ranges_that_cannot_be_trusted_are_left_out_and_counted():
    high, low = HIGH.astype(object), LOW.astype(object)
    high[:25], low[30], high[31], low[32], low[33], low[34] = "", 0, LOW[31], 999, "oops", 0.97
    high[40], low[40] = HIGH[39], LOW[39]
    signals = read(daily(rows(high, low, CLOSE / 2), "High,Low,Adj Close"), read_signals)
    expected = RANGE.copy()
    expected[[*range(25), 30, 31, 32, 33, 34, 40]] = np.nan
    np.testing.assert_allclose(signals["range"], expected)
    assert "27 missing, 1 with the high below the low, 1 of zero, 1 repeating" in str(signals.attrs)


@pytest.mark.parametrize("layout", ["yfinance", "suffixes", "long"])
def test_each_asset_has_its_own_range(layout):
    days = pd.bdate_range("2024-01-08", periods=60, name="Date")
    one = pd.DataFrame({"High": HIGH, "Low": LOW, "Close": CLOSE}, days)
    wide = pd.concat({"A": one, "B": one**2}, axis=1, names=["Ticker", "Price"])
    text = {
        "yfinance": wide.swaplevel(axis=1).sort_index(axis=1),
        "suffixes": wide.set_axis(wide.columns.map("_".join), axis=1),
        "long": wide.stack("Ticker")[::-1],
    }[layout].to_csv()
    signals = read(text, read_signals)
    data = observe(read(text), panel=True, signals=signals)
    np.testing.assert_allclose(data.asset(data.names.index("B")).signals["range"], 2 * RANGE[1:])
    np.testing.assert_allclose(read(text, read_signals, column="A")["range"], RANGE)
    quotes = open_prices(io.StringIO(text), {}).fetch("B")
    np.testing.assert_allclose([quotes.range, quotes.adjusted], [2 * RANGE, CLOSE**2])


def test_without_dates_a_range_stays_with_its_own_return():
    text = "High,Low,Close\n" + "\n".join(rows(HIGH, LOW, CLOSE))
    data = observe(read(text), signals=read(text, read_signals))
    np.testing.assert_allclose(data.signals["range"], RANGE[1:])


def test_other_series_keep_their_names():
    for text in daily(VIX, "VIX"), daily(rows(CLOSE, VIX), "Close,VIX"):
        np.testing.assert_array_equal(read(text, read_signals)[["VIX"]], VIX[:, None])
    text = daily(rows(HIGH, LOW, CLOSE, VIX), "High,Low,Close,fear")
    assert list(read(text, read_signals, column=["range", "fear"])) == ["range", "fear"]
    with pytest.raises(InputError, match="a signal is positive"):
        read(daily(np.diff(CLOSE), "X"), read_signals)


def test_a_price_is_no_signal():
    with warns("no-signals"):
        signals = read(daily(CLOSE), read_signals)
    assert observe(read(daily(CLOSE)), signals=signals).signals is None
    with warns("signal-like-price"):
        read(daily(CLOSE, "IBM"), read_signals)


def test_another_files_range_is_never_the_assets_own(tmp_path):
    text = daily(rows(VIX * 1.1, VIX * 0.9, VIX), "HIGH,LOW,CLOSE")
    (tmp_path / "vix.csv").write_text(text)
    np.testing.assert_array_equal(read_signals(tmp_path / "vix.csv")["vix"], VIX)
    np.testing.assert_array_equal(outside_signals(io.StringIO(text))["CLOSE"], VIX)
    (tmp_path / "dax.csv").write_text(daily(rows(HIGH, LOW, CLOSE), "High,Low,Close"))
    np.testing.assert_allclose(outside_signals(tmp_path / "dax.csv")["dax range"], RANGE)


def test_the_samples_ranges():
    data = observe(load_sample("sp500"), signals=load_signals("sp500"))
    assert np.corrcoef(np.abs(data.values), data.signals["range"])[0, 1] > 0.7
    assert load_signals("wti").empty


def test_a_months_value_dated_on_its_first_day_is_warned_of():
    with warns("signal-look-ahead"):
        read("Month,RV\n2023-12,1.5\n2024-01,9.5\n2024-02,2.5", read_signals)
